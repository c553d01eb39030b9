from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from skfrac import CointRankSelector
from skfrac.core.spectra import Spectra
from skfrac.datasets import (
    load_crude_oil,
    load_treasury_yields,
    make_arfima,
    make_cointegrated,
)
from skfrac.stats import SlopeRank
from skfrac.stats._slope.band import SlopeBand

seeds = st.integers(0, 2**31)
MIXING = np.array([[1.0, 0.8], [1.0, -1.1]])


def decide(X, **parameters):
    spectra = Spectra(X / X.std(axis=0))
    method = SlopeRank(**parameters)
    return method.find_rank(spectra, int(len(X) ** 0.8), method.default_alpha)


def share_related(simulate, draws=40, **parameters):
    samples = (simulate(np.random.default_rng(seed)) for seed in range(draws))
    return np.mean([decide(X, **parameters).rank > 0 for X in samples])


@pytest.mark.parametrize("d", [-0.2, 0.4, 0.6, 1.0, 1.4, 2.0, 2.8])
def test_band_estimates_any_memory_without_differencing(d):
    X = make_arfima(2000, d, n_features=12, random_state=0)
    X += np.linspace(0, 5, 2000)[:, None] * X.std(axis=0)
    assert SlopeBand(Spectra(X), 200).d.mean() == pytest.approx(d, abs=0.05)


@pytest.mark.parametrize("d", [0.4, 0.6, 1.0, 1.3, 2.0])
@pytest.mark.parametrize("rank", [0, 1, 3])
def test_rank_is_found_at_any_memory(d, rank):
    draws = [
        make_cointegrated(2000, 4, rank=rank, d=d, b=0.4, random_state=seed)[0]
        for seed in range(10)
    ]
    assert sum(decide(X).rank == rank for X in draws) >= 9


@given(seeds)
def test_a_drift_changes_nothing(seed):
    rng = np.random.default_rng(seed)
    X, _ = make_cointegrated(400, 3, d=0.7, random_state=rng)
    drifting = X + np.outer(np.arange(400), rng.normal(0, 0.1, 3))
    plain, drifted = (decide(Y, robust=False).tests for Y in (X, drifting))
    assert_allclose(
        [test.statistic for test in drifted],
        [test.statistic for test in plain],
        atol=1e-6,
    )


def close_walks(rng):
    return make_arfima(1000, [1.0, 1.0], correlation=0.9, random_state=rng)


def with_spikes(rng, height=20):
    return close_walks(rng) + height * (rng.random((1000, 2)) < 0.005)


def with_huge_spikes(rng):
    return with_spikes(rng, 200)


def with_season(rng):
    angles = 2 * np.pi * (np.arange(1000)[:, None] / 52 + rng.random(2))
    return make_arfima(1000, [1.0, 1.0], random_state=rng) + 15 * np.sin(angles)


def with_ticks(rng):
    return 2 * np.round(close_walks(rng) / 2)


def with_bounce(rng):
    return close_walks(rng) + rng.choice([-1, 1], (1000, 2))


def with_stale_prices(rng):
    X = close_walks(rng)
    fresh = np.maximum.accumulate(np.arange(1000) * (rng.random(1000) < 0.5))
    return np.column_stack([X[fresh, 0], X[:, 1]])


def with_shift(rng):
    X = make_arfima(1000, [0.3, 0.3], random_state=rng)
    return X + 4 * (np.arange(1000) >= rng.integers(250, 750))[:, None]


def with_uneven_dynamics(rng):
    X = make_arfima(1000, [1.0, 1.0], correlation=0.5, random_state=rng)
    return np.column_stack([lfilter([1], [1, -0.7], X[:, 0]), X[:, 1]]) @ MIXING.T


@pytest.mark.parametrize(
    ("simulate", "guard"),
    [
        (with_huge_spikes, "robust"),
        (with_season, "robust"),
        (with_shift, "robust"),
        (with_ticks, "short_run"),
        (with_bounce, "short_run"),
        (with_stale_prices, "short_run"),
        (with_uneven_dynamics, "short_run"),
    ],
)
def test_each_guard_prevents_most_false_relations(simulate, guard):
    unguarded = share_related(simulate, **{guard: False})
    assert unguarded >= 0.5
    assert share_related(simulate) <= unguarded / 3


def test_spikes_that_pass_for_noise_are_no_relation():
    assert share_related(with_spikes) <= 0.1


def test_a_spread_that_reverts_slowly_is_found():
    def simulate(rng):
        trend, spread = rng.standard_normal((2, 1000))
        parts = [trend.cumsum(), lfilter([1], [1, -(0.5**0.1)], spread)]
        return np.column_stack(parts) @ MIXING.T

    assert share_related(simulate) >= 0.9


def test_volatility_that_comes_in_bursts_is_no_relation():
    def simulate(rng):
        volatility = np.repeat(np.exp(rng.normal(0, 1.2, (10, 2))), 100, axis=0)
        return np.cumsum(rng.standard_normal((1000, 2)) * volatility, axis=0)

    assert share_related(simulate, 100, robust=False) <= 0.05


@pytest.mark.parametrize("short_run", [True, False])
@pytest.mark.parametrize("p", [2, 5])
def test_the_last_pvalue_holds_its_level_among_walks(p, short_run):
    method, rng = SlopeRank(short_run=short_run, robust=False), np.random.default_rng(p)
    samples = (Spectra(rng.normal(size=(400, p)).cumsum(axis=0)) for _ in range(250))
    pvalues = np.array([method.find_rank(X, 120, 0).tests[-1].pvalue for X in samples])
    assert 0.05 <= np.mean(pvalues < 0.1) <= 0.15
    assert 0.35 <= np.mean(pvalues < 0.5) <= 0.6


def test_min_drop_is_in_units_of_memory():
    X, _ = make_cointegrated(8000, 3, rank=1, b=0.6, random_state=0)
    assert [decide(X, min_drop=drop).rank for drop in (0.45, 0.75)] == [1, 0]


@pytest.mark.parametrize(
    "parameters",
    [{"min_drop": -0.1}, {"min_drop": "auto"}, {"short_run": 1}, {"robust": None}],
)
def test_bad_parameters_are_named(parameters):
    with pytest.raises(ValueError, match=next(iter(parameters))):
        CointRankSelector(SlopeRank(**parameters)).fit(load_crude_oil())


TOO_NARROW = pytest.mark.xfail(
    strict=True,
    reason="48 ordinates of the monthly prices leave it in doubt; 0.1.0 found it.",
)


@pytest.mark.parametrize(
    "bandwidth", [None, pytest.param(0.65, marks=TOO_NARROW), 0.75]
)
def test_brent_and_wti_share_a_trend(bandwidth, public_file):
    selector = CointRankSelector(bandwidth=bandwidth)
    assert selector.fit(np.log(load_crude_oil())).rank_ == 1
    brent, wti = (
        pd.read_csv(public_file(f"{name}_daily.csv"), index_col=0, parse_dates=True)
        for name in ("brent", "wti")
    )
    daily = pd.DataFrame({"Brent": brent.squeeze(), "WTI": wti.squeeze()})
    assert selector.fit(np.log(daily[(daily > 0).all(axis=1)])).rank_ == 1


def test_yields_are_related_only_within_a_period():
    yields = load_treasury_yields().dropna()
    assert CointRankSelector().fit(yields).rank_ >= 5
    periods = yields.to_numpy()[:6000].reshape(6, 1000, -1)
    related = [
        CointRankSelector().fit(np.column_stack([a[:, i], b[:, i]])).rank_
        for a, b in pairwise(periods)
        for i in range(8)
    ]
    assert np.mean(related) <= 0.1
