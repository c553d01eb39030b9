"""The forecaster's errors against benchmarks, and its intervals' coverage."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import LinearRegression
from sklearn.tree import DecisionTreeRegressor

from skfrac import CointRankSelector, FractionalForecaster
from skfrac.datasets import load_treasury_yields, make_arfima, make_cointegrated


@pytest.mark.parametrize(("horizon", "limit"), [(1, 0.95), (4, 0.90), (13, 0.85)])
def test_yield_volatility_beats_har(horizon, limit):
    X = np.log(load_treasury_yields().diff().abs().resample("W").mean() + 0.005)
    split = int(0.6 * len(X))
    forecasts = FractionalForecaster(horizon=horizon).fit(X[:split]).predict(X[split:])
    ratios = []
    for name, x in X.items():
        means = np.column_stack([x.rolling(weeks).mean() for weeks in (1, 4, 13)])
        har = LinearRegression().fit(
            means[12 : split - horizon], x[12 + horizon : split]
        )
        truth = x.shift(-horizon)[split:]
        ours, theirs = truth - forecasts[name], truth - har.predict(means[split:])
        ratios.append((ours**2).mean() / (theirs**2).mean())
    assert np.exp(np.log(ratios).mean()) <= limit


def test_the_default_keeps_a_clear_drift_and_a_clear_season():
    noise = make_arfima(400, 0.0, random_state=0)
    drifting = np.cumsum(1 + 0.2 * noise, axis=0)
    path = FractionalForecaster(horizon=10, d=1).fit(drifting).forecast()
    assert_allclose(path[:, 0] - drifting[-1], np.arange(1, 11), rtol=0.05)
    season = np.tile(3 * noise[:12], (31, 1))
    fitted = FractionalForecaster(horizon=12, lags=12, d=0)
    assert_allclose(
        fitted.fit(season[:360] + 0.1 * noise[40:]).forecast(), season[360:], atol=0.5
    )


def test_the_default_beats_least_squares_in_short_samples():
    X = make_arfima(300, 0.4, n_features=20, random_state=0)
    shrunk, plain = (
        FractionalForecaster(regressor, horizon=3).fit(X[:100]).score(X[100:])
        for regressor in (None, LinearRegression())
    )
    assert shrunk > plain


def test_cointegration_helps_where_there_is_some():
    ratios = []
    for seed in range(8):
        X = make_cointegrated(1500, 3, rank=2, b=0.9, random_state=seed)[0]
        joint, alone = (
            FractionalForecaster(horizon=5, cointegration=system)
            .fit(X[:900])
            .score(X[900:])
            for system in (CointRankSelector(output="spreads"), None)
        )
        ratios.append(joint / alone)
    assert np.mean(ratios) < 0.97


def coverage(forecaster, X):
    horizon = forecaster.horizon
    lower, upper = forecaster.fit(X[:-horizon]).forecast_interval(0.1)
    return (lower < X[-horizon:]) & (X[-horizon:] < upper)


@pytest.mark.parametrize("d", [0.2, 0.6, 1.2])
def test_intervals_cover_arfima_series(d):
    X = make_arfima(400, d, n_features=600, ar=0.3, random_state=0)
    shares = coverage(FractionalForecaster(horizon=10), X).mean(axis=1)[[0, 4, 9]]
    assert_allclose(shares, 0.9, atol=0.04)


def test_intervals_cover_though_the_regressor_has_no_training_error():
    X = make_arfima(100, 0.4, n_features=300, random_state=0)
    tree = FractionalForecaster(DecisionTreeRegressor(random_state=0))
    assert coverage(tree, X).mean() == pytest.approx(0.9, abs=0.05)


def test_intervals_cover_in_calm_and_in_turbulent_spells():
    X = load_treasury_yields()
    lower, upper = FractionalForecaster().fit(X[:4000]).predict_interval(X[4000:], 0.1)
    truth = X.shift(-1)[4000:]
    inside = ((lower <= truth) & (truth <= upper)).to_numpy()
    rank = X.diff().rolling(22).std()[4000:].rank(pct=True).to_numpy()
    assert inside[rank < 0.2].mean() == pytest.approx(0.9, abs=0.03)
    assert inside[rank > 0.8].mean() == pytest.approx(0.9, abs=0.03)


def test_update_moves_the_width():
    steps = make_arfima(560, 0.0, random_state=0)
    steps[500:] *= 4
    X = steps.cumsum(axis=0)
    fitted = FractionalForecaster().fit(X[:500])
    calm = np.subtract(*fitted.forecast_interval())
    assert 2.5 < np.subtract(*fitted.update(X[500:]).forecast_interval()) / calm < 4.5


def test_heavy_tails_widen_the_far_bounds():
    X = np.random.default_rng(0).standard_t(4, (2000, 20))
    lower, upper = FractionalForecaster().fit(X[:1000]).predict_interval(X[1000:], 0.01)
    outside = (X[1001:] < lower[:-1]) | (X[1001:] > upper[:-1])
    assert outside.mean() == pytest.approx(0.01, abs=0.004)


def test_a_rank_tests_own_band_is_not_used_for_the_components():
    X = make_arfima(2000, 0.3, n_features=2, ar=0.6, random_state=0)
    joint = FractionalForecaster(cointegration=CointRankSelector()).fit(X)
    parts = FractionalForecaster().fit(joint.cointegration_.transform(X))
    assert_allclose(joint.component_d_, parts.d_)


@pytest.mark.parametrize(("period", "low", "high"), [(None, 0.6, 0.7), (7, 0.4, 0.55)])
def test_a_calm_spell_narrows_the_next_step_more_than_a_far_one(period, low, high):
    steps = make_arfima(2100, 0.0, n_features=20, random_state=0)
    fitted = FractionalForecaster(d=1, period=period).fit(steps[:2000].cumsum(axis=0))
    usual = np.subtract(*fitted.forecast_interval(horizon=200))
    steps[2000:] /= 10
    fitted.update(steps.cumsum(axis=0)[2000:])
    shares = (np.subtract(*fitted.forecast_interval(horizon=200)) / usual).mean(axis=1)
    # The calm rows hold 10/11 of the near mean, and 1/4 or 1/2 of the far one.
    assert shares[0] < 0.25 < low < shares[-1] < high
