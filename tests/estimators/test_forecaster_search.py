"""The forecaster in searches and pipelines."""

import numpy as np
import pytest
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit, cross_validate
from sklearn.pipeline import make_pipeline, make_union

from skfrac import (
    CointegratingSubspaceEstimator,
    FractionalForecaster,
)
from skfrac.datasets import load_crude_oil

OIL = np.log(load_crude_oil())


@pytest.mark.parametrize(
    "grid",
    [
        {"bandwidth": [0.5, 0.8]},
        {"lags": [1, 6]},
        {"cointegration__bandwidth": [0.5, 0.8]},
        {"cointegration_weight": [0, 1]},
        {"regressor__alpha": [1, 1000]},
    ],
    ids=lambda grid: next(iter(grid)),
)
def test_each_searched_parameter_moves_the_score(grid):
    forecaster = FractionalForecaster(
        Ridge(), cointegration=CointegratingSubspaceEstimator()
    )
    search = GridSearchCV(forecaster, grid, cv=TimeSeriesSplit(2), error_score="raise")
    first, second = search.fit(OIL).cv_results_["mean_test_score"]
    assert abs(first / second - 1) > 1e-4
    assert search.predict(OIL).shape == OIL.shape


@pytest.mark.filterwarnings("ignore:No rows are known")
@pytest.mark.parametrize("cv", [None, TimeSeriesSplit(3), TimeSeriesSplit(3, gap=6)])
@pytest.mark.parametrize("X", [OIL, OIL.to_numpy()], ids=["frame", "array"])
def test_cross_validation_needs_no_target(X, cv):
    scores = cross_validate(
        FractionalForecaster(horizon=2), X, cv=cv, return_train_score=True
    )
    walk = np.mean(OIL.diff(2) ** 2)
    assert -2 * walk < scores["test_score"].mean() < 0
    assert -2 * walk < scores["train_score"].mean() < 0


def test_forecast_is_a_feature_for_another_model():
    X, y = OIL[:-1], OIL["WTI"].shift(-1)[:-1]
    model = make_pipeline(make_union("passthrough", FractionalForecaster()), Ridge(0.1))
    model.fit(X[:300], y[:300])
    np.testing.assert_allclose(model.predict(X[300:]), model.predict(X)[300:])
    assert model.score(X[300:], y[300:]) > 0.9
