"""The default estimate of d on series with cycles and spikes."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skfrac import (
    FractionalDifferencer,
    LocalWhittleEstimator,
    SkfracWarning,
    local_whittle,
)
from skfrac.core.memory import METHODS
from skfrac.datasets import make_arfima


def sine(n, period, size):
    return size * np.sin(2 * np.pi * np.arange(n) / period)[:, None]


def test_a_yearly_cycle_is_not_memory():
    X = 3 * make_arfima(7300, 0.15, random_state=0) + sine(7300, 365.25, 10)
    fit = LocalWhittleEstimator().fit(X)
    assert fit.periods_ == [(365.25,)]
    assert_allclose(fit.d_, 0.15, atol=0.06)
    assert local_whittle(X, clean=False) > 0.9


@pytest.mark.parametrize("row", [0, 400, 999])
def test_one_bad_price_does_not_hide_a_walk(row):
    shocks = np.random.default_rng(0).normal(size=(1000, 1))
    prices = 500 * np.exp(0.01 * shocks.cumsum(axis=0))
    truth = local_whittle(prices)
    prices[row] *= 100
    fit = FractionalDifferencer().fit(prices)
    assert_allclose(fit.d_, truth, atol=0.02)
    assert fit.n_spikes_.tolist() == [1]
    given = FractionalDifferencer(fit.d_)
    assert_array_equal(fit.transform(prices), given.fit_transform(prices))


def test_rivers_have_the_memory_of_their_monthly_anomalies(public_file):
    flows = pd.read_csv(public_file("river_flows.csv.gz"), parse_dates=["date"])
    for _, days in flows.set_index("date").groupby("gauge"):
        flow = np.log(days["flow_m3s"].resample("MS").mean().dropna())
        anomaly = flow - flow.groupby(flow.index.month).transform("mean")
        assert abs(local_whittle(flow) - local_whittle(anomaly, clean=False)) < 0.03


@pytest.mark.parametrize("n", [120, 1000])
def test_clean_series_get_the_textbook_estimate(n):
    X = make_arfima(n, np.repeat([0, 0.3, 0.6, 1], 150), random_state=0)
    assert np.mean(local_whittle(X) != local_whittle(X, clean=False)) <= 0.01


def test_a_harmless_cycle_is_reported_but_changes_nothing():
    X = make_arfima(2100, 0.3, random_state=0) + sine(2100, 7, 1)
    fit = LocalWhittleEstimator().fit(X)
    assert fit.periods_ == [(7,)]
    assert fit.d_ == local_whittle(X, clean=False)


@pytest.mark.parametrize(
    "options",
    [
        *({"method": method} for method in METHODS),
        {"bandwidth": "auto"},
        {"taper": "cosine", "detrend": 1},
    ],
    ids=str,
)
def test_every_method_is_cleaned(options):
    X = make_arfima(1500, 0.4, n_features=4, random_state=0)
    dirty = X + sine(1500, 24, 3)
    dirty[[200, 900]] += 80
    moved = local_whittle(dirty, **options) - local_whittle(X, **options)
    assert np.median(np.abs(moved)) < 0.05


def test_missing_cells_do_not_shift_the_phase():
    X = make_arfima(3000, 0.3, n_features=5, random_state=0)
    X[np.random.default_rng(0).random(X.shape) < 0.05] = np.nan
    fit = LocalWhittleEstimator().fit(X + sine(3000, 24, 5))
    assert fit.periods_ == [(24,)] * 5
    assert_allclose(fit.d_, local_whittle(X), atol=0.06)


def test_a_day_of_the_week_has_no_memory():
    with pytest.warns(SkfracWarning, match="exact trend or cycle"):
        assert local_whittle(np.arange(100.0) % 7) == 0


@pytest.mark.parametrize(("period", "size"), [(7, 2), (24, 3), (365.25, 12)])
@pytest.mark.parametrize("d", [0.3, 0.8])
def test_rolling_d_is_not_misled_by_a_cycle_or_a_spike(period, size, d):
    X = make_arfima(3000, d, n_features=2, random_state=0)
    dirty = X + sine(3000, period, size * (1 + d)) * [1, 0]
    dirty[2500] += 200
    rolling = LocalWhittleEstimator().fit(dirty[:2000]).transform(dirty[2000:])
    truth = LocalWhittleEstimator().fit(X[:2000]).transform(X[2000:])
    assert (np.abs(rolling - truth).mean(axis=0) < [0.08, 0.01]).all()


def test_rolling_d_of_a_seasonal_series_is_causal_and_seamless():
    X = make_arfima(900, 0.3, n_features=2, random_state=0) + sine(900, 12, 3) * [0, 1]
    X[700] += 50
    fit = LocalWhittleEstimator(window=100).fit(X[:600])
    whole = fit.transform(X)
    for end in (700, 701, 702, 900):
        assert_allclose(fit.transform(X[600:end]), whole[600:end], atol=1e-9)


def test_the_score_of_seasonal_rows_peaks_at_the_true_d():
    X = make_arfima(2000, 0.3, n_features=12, random_state=0) + sine(2000, 168, 4)
    X[1800] += 100
    fit, scores = LocalWhittleEstimator().fit(X[:1400]), {}
    for d in (0.0, 0.3, 0.6, 0.9):
        fit.d_ = np.full(12, d)
        scores[d] = fit.score(X[1400:])
    assert max(scores, key=scores.get) == 0.3


def test_clean_must_be_a_flag():
    with pytest.raises(ValueError, match="clean"):
        local_whittle(np.arange(20.0), clean="yes")


def test_a_shared_season_does_not_correlate_the_estimates():
    X = make_arfima(2000, 0.3, n_features=2, random_state=0) + sine(2000, 24, 5)
    covariance = LocalWhittleEstimator().fit(X).covariance_
    assert covariance[0, 1] < 0.05 * covariance[0, 0]
