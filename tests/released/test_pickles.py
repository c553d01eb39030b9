"""Estimators pickled by a release open in every later one, and behave the same."""

import pickle
import re
import warnings
from dataclasses import replace
from pathlib import Path
from runpy import run_path

import pytest
import sklearn
from numpy.testing import assert_allclose, assert_equal
from sklearn.base import clone
from sklearn.exceptions import InconsistentVersionWarning

import skfrac
from skfrac._forecasting.constants import Constants
from skfrac._format import FORMAT

# One pickle holds scikit-learn's regressors, and some cases warn of their data.
pytestmark = pytest.mark.filterwarnings(
    "ignore::sklearn.exceptions.InconsistentVersionWarning",
    "ignore:(No rows are known|Rows are absent|With only):skfrac.SkfracWarning",
)

HERE = Path(__file__).parent
RECORD = run_path(str(HERE / "record.py"))
MODELS = run_path(str(HERE / "record_models.py"))


def scikit_learn_opens(pickled):
    """Its boosted trees need the version that made them, the oldest in CI."""
    if b"HistGradientBoosting" not in pickled:
        return True
    made_by = re.search(rb"_sklearn_version.{1,8}?(\d+\.\d+\.)", pickled, re.DOTALL)
    return sklearn.__version__.startswith(made_by[1].decode())


def recorded(kind):
    return [
        pytest.param(*case, id=f"{path.stem}: {case[0]}")
        for path in sorted(HERE.glob(f"{kind}-*.pickle"))
        for case in pickle.loads(path.read_bytes())
        if scikit_learn_opens(case[1])
    ]


def test_this_version_is_recorded():
    assert (HERE / f"estimators-{skfrac.__version__}.pickle").exists()
    assert (HERE / f"api-{skfrac.__version__}.json").exists()


@pytest.mark.parametrize(
    "path", sorted(HERE.glob("estimators-*.pickle")), ids=lambda path: path.stem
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


def load_quietly(pickled):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InconsistentVersionWarning)
        return pickle.loads(pickled)


def check_model(name, pickled, expected):
    results = MODELS["behaviour"](pickle.loads(pickled), MODELS["models"]()[name][1])
    for key, values in expected.items():
        assert_allclose(results[key], values, 1e-8, 1e-8, err_msg=key)


@pytest.mark.parametrize(("name", "pickled", "expected"), recorded("models"))
def test_pickled_models_give_their_recorded_output(name, pickled, expected):
    check_model(name, pickled, expected)
    check_model(name, pickle.dumps(pickle.loads(pickled)), expected)


def check_all_models(holding=""):
    """Check those that name a stage first, as they are the likeliest to fail."""
    for case in sorted(
        recorded("models"), key=lambda c: holding.encode() not in c.values[1]
    ):
        check_model(*case.values)


def test_no_constant_of_the_table_reaches_a_pickle(retune):
    retune(**dict.fromkeys(vars(Constants()), None))
    check_all_models()


# The stages that some release's pickles hold.
PINNED = {
    type(stage)
    for case in recorded("models")
    if hasattr(model := load_quietly(case.values[1]), "_system")
    for group in model._system.own.groups
    for stage in group.chain.stages
}


def test_the_pickles_hold_every_stage_that_has_been_released():
    names = "Autoregression Bias ErrorLaw Holes Inputs LongMemory Regressors"
    names += " RunningSlopes Scale Screen Season Trend TypicalCycle"
    names += " Bounds Closures Counts DateEffects Dormancy Encoding Outage ShapedLaw"
    names += " Shift Year"
    assert {stage.__name__ for stage in PINNED} >= set(names.split())


@pytest.mark.parametrize(
    "stage", sorted(PINNED, key=str), ids=lambda kind: kind.__name__
)
def test_a_slightly_wrong_stage_is_noticed(stage, monkeypatch):
    advance = stage.advance

    def wrong(self, flow):
        # One that forecasts from its rows misremembers them. Others pass them on wrong.
        later, changed = advance(self, replace(flow, values=1.001 * flow.values))
        keeps = later is not self and "part" in vars(stage)
        return later, advance(self, flow)[1] if keeps else changed

    monkeypatch.setattr(stage, "advance", wrong)
    with pytest.raises(AssertionError, match="Not equal to tolerance"):
        check_all_models(stage.__name__)


@pytest.mark.parametrize(("name", "pickled", "expected"), recorded("results"))
def test_pickled_results_are_whole(name, pickled, expected):
    result = pickle.loads(pickled)
    now = MODELS["describe"](result)
    assert_equal({key: now[key] for key in expected}, expected)
    assert repr(result).startswith(type(result).__name__)


def test_a_pickle_from_a_later_format_is_refused(monkeypatch):
    with monkeypatch.context() as later:
        later.setattr("skfrac._format.FORMAT", FORMAT + 1)
        pickled = pickle.dumps(skfrac.FractionalDifferencer())
    with pytest.raises(ValueError, match="Upgrade skfrac"):
        pickle.loads(pickled)
