"""Finding periods, and forecasting with them."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from skfrac import FractionalForecaster
from skfrac._forecasting.stages.season import phase_means
from skfrac.datasets import load_treasury_yields, make_arfima


def seasonal(n, *periods, p=1, d=0.4, size=3, seed=0):
    """Return long-memory noise plus a random shape for each period and column."""
    rng = np.random.default_rng(seed)
    X = make_arfima(n, d, n_features=p, random_state=rng)
    for period in periods:
        X += size * rng.normal(size=(period, p))[np.arange(n) % period]
    return X


def error(X, horizon, **options):
    path = FractionalForecaster(**options).fit(X[:-horizon]).forecast(horizon)
    return np.nanmean((np.asarray(path) - np.asarray(X[-horizon:])) ** 2)


def test_trailing_means_match_a_loop():
    Z = make_arfima(30, 0.0, n_features=2, random_state=0)
    means = phase_means(Z, np.arange(30)[:, None] - 3, 4, 0.6, 0.5)
    for t in range(3, 30):
        same_phase = Z[t:2:-4]
        weights = 0.6 ** np.arange(len(same_phase))
        assert_allclose(means[t], weights @ same_phase / (weights.sum() + 0.5))


@pytest.mark.parametrize(
    ("n", "periods"),
    [
        (50, (12,)),
        (300, (7,)),
        (400, (52,)),
        (900, (24, 168)),
        (500, (17,)),
        (900, (48,)),
    ],
)
def test_periods_are_found_without_dates(n, periods):
    found = FractionalForecaster().fit(seasonal(n, *periods, p=10)).periods_
    assert found.count(periods) >= 8


@pytest.mark.parametrize("d", [0.0, 0.4, 1.0])
def test_series_without_seasons_get_no_period(d):
    X = make_arfima(500, d, n_features=200, random_state=1)
    assert FractionalForecaster().fit(X).periods_.count(()) >= 196


def test_dates_reveal_a_season_too_weak_to_be_sure_of_without():
    X = seasonal(60, 12, p=100, size=0.8)
    dated = pd.DataFrame(X, pd.date_range("2010", periods=60, freq="MS"))
    plain, helped = (FractionalForecaster().fit(each).periods_ for each in (X, dated))
    assert helped.count((12,)) > plain.count((12,)) + 10


def test_a_faint_week_in_yields_is_passed_over():
    assert FractionalForecaster().fit(load_treasury_yields()["10year"]).periods_ == [()]


@pytest.mark.parametrize(("n", "periods"), [(62, (12,)), (1000, (24, 168))])
def test_seasons_cost_little_more_than_the_noise(n, periods):
    X, noise = seasonal(n, *periods, p=30), seasonal(n, p=30)
    assert error(X, 12) < 1.8 * error(noise, 12) < error(X, 12, period=None) / 2


def test_a_slow_smooth_cycle_keeps_only_its_first_harmonics():
    noise = make_arfima(1200, 0.1, n_features=6, random_state=0)
    X = noise + 3 * np.sin(2 * np.pi * np.arange(1200) / 365)[:, None]
    assert error(X, 100, period=365) < 1.3 * noise.var()


def test_an_exact_season_with_sharp_peaks_is_continued_exactly():
    X = np.tile([*np.linspace(-1, 1, 11), 40], 4)[:, None]
    assert_allclose(
        FractionalForecaster(period=12).fit(X[:30]).forecast(18), X[30:], atol=1e-9
    )


def test_a_season_that_grows_with_the_level_goes_on_growing():
    X = 100 * np.exp(
        0.02 * np.arange(144)[:, None] + seasonal(144, 12, p=8, size=15) / 100
    )
    path = FractionalForecaster().fit(X[:120]).forecast(24)
    assert np.abs(path / X[120:] - 1).mean() < 0.03


def test_holes_do_not_shift_the_phase():
    X = seasonal(600, 24, p=5)
    holed = X.copy()
    holed[:576][np.random.default_rng(0).random((576, 5)) < 0.04] = np.nan
    holed[573:576] = np.nan
    assert error(holed, 24) < 1.4 * error(X, 24)


@settings(max_examples=12)
@given(st.integers(0, 99), st.integers(1, 30), st.integers(1, 59))
def test_each_row_of_predict_is_the_forecast_from_that_row(seed, horizon, t):
    X = np.exp(seasonal(260, 4, 28, p=2, d=seed / 100, seed=seed) / 20)
    X[np.random.default_rng(seed).integers(5, 250, 6), 0] = np.nan
    X[230, 1] *= 100
    fitted = FractionalForecaster(horizon=horizon, period=(4, 28)).fit(X[:200])
    rows = [fitted.predict(X[200:]), *fitted.predict_interval(X[200:])]
    fitted.update(X[200 : 201 + t])
    for row, path in zip(rows, [fitted.forecast(), *fitted.forecast_interval()]):
        assert_allclose(np.where(np.isnan(row[t]), np.nan, path[-1]), row[t], rtol=1e-8)


def test_each_column_is_forecast_as_it_would_be_alone():
    X = np.hstack([seasonal(300, 12, p=2), seasonal(300, 7, d=1), seasonal(300, p=2)])
    X[:200, 1] = X[:40, 3] = np.nan
    together = FractionalForecaster(horizon=9).fit(X)
    for j, x in enumerate(X.T):
        alone = FractionalForecaster(horizon=9).fit(x[~np.isnan(x), None])
        for ours, theirs in zip(
            together.forecast_interval(), alone.forecast_interval()
        ):
            assert_allclose(ours[:, j], theirs[:, 0], atol=1e-9)


def test_a_count_of_lags_is_kept():
    X = seasonal(600, 24)
    assert FractionalForecaster(lags=7).fit(X).lags_ == 7
    assert FractionalForecaster().fit(X).lags_ > 24


def test_m4_hourly(public_file):
    long = pd.read_csv(public_file("m4_hourly.csv.gz"))
    X = long.pivot(index="t", columns="unique_id", values="y").dropna(axis=1).to_numpy()
    train, truth = X[:-48], X[-48:]
    path = FractionalForecaster().fit(train).forecast(48)
    naive = np.tile(train[-24:], (2, 1))
    ratios = np.abs(path - truth).mean(axis=0) / np.abs(naive - truth).mean(axis=0)
    assert np.median(ratios) < 0.7


def test_a_season_that_changes_is_not_taken_for_its_multiple():
    rng = np.random.default_rng(0)
    shapes = lfilter([0.1], [1, -0.995], rng.standard_normal((300, 24, 10)), axis=0)
    X = shapes.reshape(-1, 10) + rng.standard_normal((7200, 10))
    found = FractionalForecaster().fit(X).periods_
    assert [periods[0] for periods in found] == 10 * [24]


def test_the_wide_peak_of_a_changing_season_is_kept_out_of_the_order():
    shocks = np.random.default_rng(0).standard_normal((2, 40, 10))
    sine, cosine = 4 * lfilter([1], [1, -0.9], shocks, axis=1).repeat(24, axis=1)
    angles = 2 * np.pi * np.arange(960)[:, None] / 24
    X = make_arfima(960, 0.8, n_features=10, random_state=1)
    X += sine * np.sin(angles) + cosine * np.cos(angles)
    fitted = FractionalForecaster(period=24).fit(X)
    assert fitted.bandwidth_ < 960 / 24
    assert fitted.d_.mean() == pytest.approx(0.8, abs=0.2)
