"""The estimators inside scikit-learn's composites and searches."""

import numpy as np
import polars as pl
import pytest
import sklearn
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.compose import TransformedTargetRegressor, make_column_transformer
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit, cross_validate
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import StandardScaler

from skfrac import (
    CointegratingSubspaceEstimator,
    CointRankSelector,
    FractionalDifferencer,
    LocalWhittleEstimator,
    TaperedPeriodogram,
)

CHAINS = {
    "ridge": make_pipeline(FractionalDifferencer(), StandardScaler(), Ridge()),
    "boosting": make_pipeline(
        CointRankSelector(),
        FractionalDifferencer(),
        HistGradientBoostingRegressor(max_iter=3),
    ),
    "subspaces": make_pipeline(
        CointegratingSubspaceEstimator(), LocalWhittleEstimator()
    ),
    "union": make_pipeline(
        make_union(
            "passthrough",
            FractionalDifferencer(),
            LocalWhittleEstimator(),
            TaperedPeriodogram(log=True),
        ),
        StandardScaler(),
        Ridge(),
    ),
    "spectrum": make_pipeline(FractionalDifferencer(), TaperedPeriodogram()),
}
chains = pytest.mark.parametrize("chain", CHAINS.values(), ids=CHAINS)


def target(frame):
    return frame["a"].diff().shift(-1).fillna(0).to_numpy()


@pytest.mark.filterwarnings("ignore:No rows are known")
@chains
@pytest.mark.parametrize("bare", [False, True])
@pytest.mark.parametrize(
    "cv",
    [TimeSeriesSplit(3), TimeSeriesSplit(3, gap=10), None],
    ids=["split", "gap", "default"],
)
def test_chains_run_under_searches(chain, frame, bare, cv):
    X, y = frame.to_numpy() if bare else frame, target(frame)
    name = next(name for name in chain.get_params() if name.endswith("bandwidth"))
    search = GridSearchCV(chain, {name: [0.5, 0.7]}, cv=cv, error_score="raise").fit(
        X, y
    )
    assert np.isfinite(search.cv_results_["mean_test_score"]).all()
    scores = cross_validate(
        chain, X, y, cv=cv, return_train_score=True, error_score="raise"
    )
    assert np.isfinite([scores["train_score"], scores["test_score"]]).all()


@chains
@pytest.mark.parametrize(
    "form",
    [
        lambda X: X,
        lambda X: X.to_numpy(),
        lambda X: X.to_numpy("float32"),
        pl.from_pandas,
    ],
    ids=["pandas", "bare", "float32", "polars"],
)
def test_chains_have_no_seams(chain, frame, form):
    X, chain = form(frame), clone(chain)
    old = sklearn.__version__.startswith("1.6")
    if old and isinstance(X, pl.DataFrame) and "featureunion" in chain.named_steps:
        pytest.skip("In scikit-learn 1.6, a union cannot pass a polars frame through.")
    chain.fit(X[:300], target(frame)[:300])
    apply = chain[:-1].transform if hasattr(chain, "predict") else chain.transform
    whole = np.asarray(apply(X))
    for rows in (slice(300, 400), slice(300, 301), slice(200, 340)):
        tolerance = 1e-4 if whole.dtype == "float32" else 1e-8
        assert_allclose(np.asarray(apply(X[rows])), whole[rows], atol=tolerance)


@pytest.mark.parametrize("output", ["default", "pandas"])
def test_in_a_column_transformer(frame, output):
    columns = make_column_transformer(
        (FractionalDifferencer(0.4), ["a", "c"]), (FractionalDifferencer(1), "b")
    ).set_output(transform=output)
    result = columns.fit(frame[:300]).transform(frame[300:])
    alone = FractionalDifferencer([0.4, 1, 0.4]).fit(frame[:300]).transform(frame[300:])
    assert_allclose(result, alone[["a", "c", "b"]], atol=1e-10)
    assert [name[-1] for name in columns.get_feature_names_out()] == ["a", "c", "b"]


def test_in_a_feature_union(frame):
    union = make_union(FractionalDifferencer(0.4), FractionalDifferencer(1))
    result = (
        union.set_output(transform="pandas").fit(frame[:300]).transform(frame[300:])
    )
    assert result.index.equals(frame.index[300:])
    assert_allclose(result.iloc[:, 3:], frame.diff()[300:], atol=1e-10)


@pytest.mark.parametrize("d", [0.6, 1, "auto"])
def test_as_the_transformer_of_a_target(frame, d):
    y = frame["a"]
    # A feature that is the differenced target, so that a right inverse gives y back.
    X = FractionalDifferencer(d).fit(y[:300]).transform(y)
    model = TransformedTargetRegressor(
        LinearRegression(), transformer=FractionalDifferencer(d)
    )
    model.fit(X[:300], y[:300])
    assert_allclose(model.predict(X[300:]), y[300:], atol=1e-8)
