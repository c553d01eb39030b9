"""Far forecasts of a seasonal series lean on its typical cycle."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skfrac import FractionalForecaster
from skfrac._forecasting.chain import Chain
from skfrac._forecasting.constants import Constants
from skfrac._forecasting.stages.cycle import TypicalCycle
from skfrac.datasets import make_arfima


def loads(days, p=12, period=12):
    """Each day has a level and a peak, which come in spells of a few days."""
    daily = make_arfima(days, 0.3, ar=0.7, n_features=2 * p, random_state=0)
    daily = daily.repeat(period, axis=0)
    wave = np.sin(np.pi * np.arange(days * period) / period)[:, None] ** 2
    noise = make_arfima(days * period, 0.0, ar=0.8, n_features=p, random_state=1)
    return daily[:, :p] + wave * (10 + 3 * daily[:, p:]) + 0.1 * noise


@pytest.fixture
def fit_both(retune):
    """Return a function that fits with the lean and without it."""

    def fit(X, **options):
        leaning = FractionalForecaster(period=12, **options).fit(X)
        retune(least_cycles=len(X))
        return leaning, FractionalForecaster(period=12, **options).fit(X)

    return fit


def cycle_after(X, periods):
    """Return the stage alone at full weight, so that it forecasts its own cycle."""
    stage = TypicalCycle.trial(periods, X.shape[1], Constants(cycle_onset=1e-9))
    return Chain.of([stage], X.shape[1]).advance(X)[0]


def test_the_typical_cycle_matches_a_loop():
    x = make_arfima(80, 0.3, random_state=0)[:, 0]

    def mean(values, t, period, start, doubt):
        earlier = values[start : t + 1][::-period] if t >= start else np.zeros(0)
        weights = 0.85 ** np.arange(len(earlier))
        return weights @ earlier / (weights.sum() + doubt)

    days = np.array([mean(x, t, 3, 0, 0) for t in range(80)])
    left = x - np.r_[0, 0, 0, days[:-3]]
    weeks = np.array([mean(left, t, 12, 3, 1) for t in range(80)])
    expected = np.resize(days[-3:], 30) + np.resize(weeks[-12:], 30)
    path = cycle_after(x[:, None], (3, 12)).forecast(np.array([-1]), np.arange(2, 31))
    assert_allclose(path.ravel(), expected[1:] - weeks[-12:].mean())


@settings(max_examples=40)
@given(st.integers(1, 40), st.integers(2, 30))
def test_a_row_has_what_was_known_then(rows, horizon):
    X, step = make_arfima(40, 0.3, n_features=2, random_state=0), np.array([horizon])
    then = cycle_after(X[:rows], (4, 12)).forecast(np.array([-1]), step)[0, 0]
    now = cycle_after(X, (4, 12)).forecast(np.arange(-40, 0), step)[0, rows - 1]
    assert_allclose(now, then, atol=1e-12)
    assert (then == 0).all() == ((rows - 1 + horizon) % 4 >= rows)


@pytest.mark.parametrize(("slope", "expected"), [(-1, 0), (0.3, 0.3), (2, 0.75)])
def test_the_weight_is_a_bounded_slope(slope, expected):
    gaps, noise = make_arfima(20_000, 0.0, n_features=2, random_state=0).T[:, :, None]
    stage = cycle_after(noise, (4,)).stages[0].weighted(slope * gaps + noise, gaps, 2)
    assert_allclose(stage.weight, expected, atol=0.02)


def test_it_helps_where_the_last_days_mislead(fit_both):
    X = loads(300)
    leaning, alone = (each.score(X[2400:]) for each in fit_both(X[:2400], horizon=30))
    assert leaning / alone < 0.98


def test_a_random_walk_with_a_season_loses_little(fit_both):
    season = 5 * np.sin(np.pi * np.arange(3600) / 6)[:, None]
    X = make_arfima(3600, 1.0, n_features=20, random_state=0) + season
    leaning, alone = (each.score(X[2400:]) for each in fit_both(X[:2400], horizon=36))
    assert leaning / alone < 1.01


def test_the_next_row_does_not_lean(fit_both):
    leaning, alone = (each.forecast(2) for each in fit_both(loads(100)))
    assert_allclose(leaning[0], alone[0])
    assert (leaning[1] != alone[1]).all()


def test_the_first_tenth_of_a_cycle_hardly_leans():
    chain = Chain.of([TypicalCycle.trial((52,), 1, Constants())], 1)
    chain = chain.advance(np.ones((104, 1)))[0]
    shares = chain.forecast(np.array([-1]), np.array([1, 6, 53, 521])).ravel()
    assert_allclose(shares, [0, 0, 2 / 3, 1], atol=0.02)


def test_a_few_cycles_do_not_lean(fit_both):
    assert_allclose(*(each.forecast(30) for each in fit_both(loads(19))))


def test_a_shift_is_not_pulled_back(fit_both):
    X = loads(203)
    X[2400:] += 200
    leaning, alone = (each.update(X[2400:]).forecast(48) for each in fit_both(X[:2400]))
    assert np.abs(leaning - alone).max() < 0.02 * 200


@pytest.mark.parametrize("end", [2376, 2400], ids=["outage", "discontinued"])
def test_days_of_zeros_do_not_make_the_typical_cycle(fit_both, retune, end):
    retune(outage_depth=0)
    X = loads(200) + 100
    X[2352:end] = 0
    leaning, alone = (each.forecast(48) for each in fit_both(X))
    assert np.abs(leaning - alone).max() < 1


@pytest.mark.parametrize("horizon", [2, 12, 31])
def test_predict_leans_as_forecast_does(horizon):
    X = loads(60, 3)
    fitted = FractionalForecaster(horizon=horizon, period=(12, 84)).fit(X[:600])
    predicted = fitted.predict(X)
    assert np.isfinite(predicted).all()
    assert_allclose(predicted[-1], fitted.update(X[600:]).forecast()[-1])
