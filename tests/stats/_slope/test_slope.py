import weakref
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import eigh
from scipy.signal import lfilter
from scipy.stats import chi2, kstest

from skfrac import CointRankSelector
from skfrac.core.spectra import Spectra
from skfrac.datasets import (
    load_crude_oil,
    load_treasury_yields,
    make_arfima,
    make_cointegrated,
)
from skfrac.stats import SlopeRank, slope_test
from skfrac.stats._slope.band import SlopeBand
from skfrac.stats._slope.search import largest_root_pvalue
from skfrac.stats._slope.spikes import remove_spikes

seeds = st.integers(0, 2**31)
MIXING = np.array([[1.0, 0.8], [1.0, -1.1]])


def decide(X, **parameters):
    spectra = Spectra(X / X.std(axis=0))
    method = SlopeRank(**parameters)
    return method.find_rank(spectra, int(len(X) ** 0.7), method.default_alpha)


def share_related(simulate, draws=30, **parameters):
    samples = (simulate(np.random.default_rng(seed)) for seed in range(draws))
    return np.mean([decide(X, **parameters).rank > 0 for X in samples])


def slow_slope_test(X, m, rank):
    n, p = X.shape
    j = np.arange(1, m + 1)
    nu = np.log(j) - np.log(j).mean()
    w = [np.exp(2j * np.pi * i * np.arange(1, n + 1) / n) @ X for i in j]
    d = 0.0
    for _ in range(200):
        terms = [i ** (2 * d) * np.outer(z, z.conj()).real for i, z in zip(j, w)]
        H = sum(weight * term for weight, term in zip(nu, terms))
        e = eigh(H, sum(terms), eigvals_only=True)[: p - rank]
        d -= e.mean() / (2 * nu.var())
    return m * np.sum((e - e.mean()) ** 2) / nu.var(), d


@pytest.mark.parametrize(("rank", "df"), [(0, 9), (1, 5), (2, 2)])
def test_slope_test_matches_its_formula(rank, df):
    X, _ = make_cointegrated(300, 4, rank=1, d=0.45, b=0.4, random_state=0)
    statistic, d = slow_slope_test(X, 40, rank)
    result = slope_test(X, 40, rank=rank)
    assert_allclose([result.statistic, result.d], [statistic, d], rtol=1e-6)
    assert_allclose(result.pvalue, chi2.sf(statistic, df), rtol=1e-5)
    assert (result.df, result.bandwidth) == (df, 40)


@given(seeds, st.sampled_from([1e-150, 1.0, 1e150]))
def test_slope_test_ignores_mixing_units_and_offsets(seed, unit):
    rng = np.random.default_rng(seed)
    X = make_arfima(200, [0.4, 0.3, 0.0], random_state=rng)
    A = np.linalg.qr(rng.standard_normal((3, 3)))[0] * [1, 3, 10]
    mixed = slope_test((X @ A + 5) * unit)
    assert_allclose(mixed.statistic, slope_test(X).statistic, rtol=1e-6)


def test_slope_test_has_a_uniform_pvalue_without_a_relation():
    draws = (make_arfima(1000, [0.3] * 3, random_state=seed) for seed in range(300))
    assert kstest([slope_test(X).pvalue for X in draws], "uniform").pvalue > 0.001


@pytest.mark.parametrize(
    ("columns", "arguments", "message"),
    [
        (3, {"rank": 2}, "rank must be an integer from 0 to 1"),
        (3, {"bandwidth": 3}, "least allowed here is 4"),
        (3, {"bandwidth": 51}, "largest allowed is 50"),
        (1, {}, "at least 2 are needed"),
    ],
)
def test_slope_test_refuses_bad_arguments(columns, arguments, message):
    with pytest.raises(ValueError, match=message):
        slope_test(make_arfima(100, n_features=columns, random_state=0), **arguments)


@pytest.mark.parametrize("k", [2, 3, 6, 20])
def test_largest_root_law_matches_simulation(k):
    A = np.random.default_rng(k).standard_normal((10_000, k, k))
    roots = np.linalg.eigvalsh(A + A.transpose(0, 2, 1)) / 2
    largest = roots[:, -1] - roots.mean(axis=1)
    for level in (0.5, 0.1, 0.025):
        pvalue = largest_root_pvalue(np.quantile(largest, 1 - level), k)
        assert pvalue == pytest.approx(level, rel=0.2)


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


def test_spikes_are_bridged_and_nothing_else_is_touched():
    X = make_arfima(500, [1.0, 1.0], random_state=0)
    clean = Spectra(X)
    assert remove_spikes(clean) is clean
    spiked, bridged = X.copy(), X.copy()
    spiked[[100, 300], [0, 1]] += [1e4, -15]
    bridged[[100, 300]] = (X[[99, 299]] + X[[101, 301]]) / 2
    given_rows = spiked.copy()
    assert_allclose(remove_spikes(Spectra(spiked)).values(), bridged)
    assert_array_equal(spiked, given_rows)


def test_a_large_spike_does_not_hide_a_small_one_in_a_long_sample():
    X = make_arfima(50_000, [1.0, 1.0], random_state=0)
    X[[100, 30_000], 0] += [1e4, 15]
    changed = (remove_spikes(Spectra(X)).values() != X).any(axis=1)
    assert changed[[100, 30_000]].all()


@pytest.mark.parametrize("spike", [0.0, 100.0])
def test_a_sample_is_searched_for_spikes_once_and_then_let_go(spike):
    X = make_arfima(500, [1.0, 1.0], random_state=0)
    X[100] += spike
    sample = Spectra(X)
    assert remove_spikes(sample.select([0, 1])) is remove_spikes(sample)
    assert_allclose(
        remove_spikes(sample.select([1, 0])).values()[:, ::-1],
        remove_spikes(sample).values(),
    )
    cleaned = weakref.ref(remove_spikes(sample))
    del sample
    assert cleaned() is None


def with_spikes(rng):
    X = make_arfima(1000, [1.0, 1.0], correlation=0.9, random_state=rng)
    return X + 20 * (rng.random(X.shape) < 0.005)


def with_shift(rng):
    X = make_arfima(1000, [0.3, 0.3], random_state=rng)
    return X + 4 * (np.arange(1000) >= rng.integers(250, 750))[:, None]


def with_uneven_dynamics(rng):
    X = make_arfima(1000, [1.0, 1.0], correlation=0.5, random_state=rng)
    return np.column_stack([lfilter([1], [1, -0.7], X[:, 0]), X[:, 1]]) @ MIXING.T


@pytest.mark.parametrize(
    ("simulate", "guard"),
    [
        (with_spikes, "robust"),
        (with_shift, "robust"),
        (with_uneven_dynamics, "short_run"),
    ],
)
def test_each_guard_prevents_most_false_relations(simulate, guard):
    unguarded = share_related(simulate, **{guard: False})
    assert unguarded >= 0.5
    assert share_related(simulate) <= unguarded / 3


def test_the_narrow_band_finds_a_spread_that_reverts_slowly():
    def simulate(rng):
        trend, spread = rng.standard_normal((2, 4000))
        parts = [trend.cumsum(), lfilter([1], [1, -0.97], spread)]
        return np.column_stack(parts) @ MIXING.T

    draws = [decide(simulate(np.random.default_rng(seed))) for seed in range(10)]
    deciding = [decision.tests[-1].test for decision in draws if decision.rank]
    assert sum(name.startswith("slope, m=") for name in deciding) >= 3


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


@pytest.mark.parametrize("bandwidth", [None, 0.65, 0.75])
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
