"""A user's regressor: what it sees, and what it must not."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import LinearRegression, MultiTaskLasso
from sklearn.tree import DecisionTreeRegressor

from skfrac import FractionalForecaster
from skfrac.datasets import make_arfima


@pytest.mark.parametrize("horizon", [1, 3])
def test_training_rows_have_not_seen_their_targets(horizon):
    X = make_arfima(600, 0.0, random_state=0)
    tree = FractionalForecaster(DecisionTreeRegressor(random_state=0), horizon=horizon)
    forecasts = tree.fit_transform(X)
    assert abs(np.corrcoef(forecasts[:-horizon, 0], X[horizon:, 0])[0, 1]) < 0.1
    assert_allclose(tree.predict(X[200:400]), forecasts[200:400])


@pytest.mark.parametrize("regressor", [LinearRegression(), MultiTaskLasso(0.01)])
def test_a_regressor_sees_the_rows_a_period_before_its_target(regressor):
    X = make_arfima(1500, 0.0, random_state=0)
    for t in range(20, 1500):
        X[t] -= 0.8 * X[t - 20]
    plain, seasonal = (
        FractionalForecaster(regressor, horizon=3, period=period).fit(X[:1000])
        for period in (None, 20)
    )
    assert seasonal.score(X[1000:]) > 0.55 * plain.score(X[1000:])


@pytest.mark.parametrize(
    ("options", "count"), [({}, 8), ({"lags": 2}, 2), ({"lags": 2, "period": 12}, 5)]
)
def test_a_count_of_lags_is_all_that_it_sees_unless_a_period_is_given(options, count):
    X = make_arfima(240, 0.3, random_state=0) + np.arange(240)[:, None] % 12
    fitted = FractionalForecaster(LinearRegression(), **options).fit(X)
    assert fitted.regressors_[0][0].n_features_in_ == count


def test_a_regressor_goes_no_further_than_its_horizon():
    X = make_arfima(100, 0.4, random_state=0)
    fitted = FractionalForecaster(LinearRegression(), horizon=4).fit(X)
    assert_allclose(fitted.forecast(2), fitted.forecast()[:2])
    with pytest.raises(ValueError, match="beyond the 4 steps"):
        fitted.forecast(5)
