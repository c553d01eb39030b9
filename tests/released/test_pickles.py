"""Estimators pickled by a release open in every later one, and behave the same."""

import pickle
from pathlib import Path
from runpy import run_path

import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

import skfrac

HERE = Path(__file__).parent
RECORD = run_path(str(HERE / "record.py"))


def test_this_version_is_recorded():
    assert (HERE / f"estimators-{skfrac.__version__}.pickle").exists()
    assert (HERE / f"api-{skfrac.__version__}.json").exists()


@pytest.mark.parametrize(
    "path", sorted(HERE.glob("*.pickle")), ids=lambda path: path.stem
)
def test_pickled_estimators_give_their_recorded_output(path):
    train, _, later = RECORD["sample"]()
    for pickled, dated, expected in pickle.loads(path.read_bytes()):
        estimator, X = pickle.loads(pickled), RECORD["FORMS"][dated](later)
        results = RECORD["behaviour"](estimator, X)
        for name, values in expected.items():
            assert_allclose(
                results[name],
                values,
                rtol=1e-6,
                atol=1e-6,
                err_msg=f"{estimator} {name}",
            )
        if getattr(estimator, "history", True):
            rest = estimator.update(X[:10]).transform(X[10:])
            assert_allclose(rest, expected["transform"][10:], atol=1e-6)
        assert (
            RECORD["fit"](
                clone(estimator), RECORD["FORMS"][dated](train)
            ).n_features_in_
            == 2
        )
