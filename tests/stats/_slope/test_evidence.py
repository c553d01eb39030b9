from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import eigh
from scipy.signal import lfilter

from skfrac.core.spectra import Spectra, regress_out, stack
from skfrac.datasets import load_crude_oil, make_arfima, make_cointegrated
from skfrac.stats._slope.band import SlopeBand
from skfrac.stats._slope.constants import CONSTANTS
from skfrac.stats._slope.law import tabulated_law
from skfrac.stats._slope.moments import Moments
from skfrac.stats._slope.search import TrendSearch
from skfrac.stats._slope.shapes import OFFSETS, make_shapes


@pytest.fixture
def band():
    return SlopeBand(Spectra(make_cointegrated(600, 2, b=0.5, random_state=0)[0]), 150)


def test_the_root_is_johansen_s_regression_on_the_ordinates(band):
    moments = band.moments(np.arange(2))
    evidence = TrendSearch(0.05).weigh(moments, np.eye(3, 2)[None])
    z, bins = band.whiten(band.w, moments.d), moments.bins
    d = np.clip(moments.d + moments.excess_memory(), 0.875, 1.125)
    z *= np.repeat(bins.gains, bins.sizes)[:, None] ** (d - moments.d)
    lag = np.repeat(np.exp(1j * np.pi * bins.middles / 150.5), bins.sizes)[:, None]
    lags = stack(np.hstack([z * lag, z * lag**2]))
    R0, R1 = (regress_out(stack(each), lags) for each in (z, z * lag / (1 - lag)))
    S01 = R0.T @ R1
    root = eigh(S01.T @ np.linalg.solve(R0.T @ R0, S01), R1.T @ R1)[0][-1]
    expected = -300 * np.log(1 - root) / np.sqrt(evidence.inflation)
    assert_allclose(evidence._root(np.array([0])), expected, rtol=1e-6)


def test_the_root_does_not_depend_on_how_the_memory_was_rounded():
    band = SlopeBand(Spectra(np.log(load_crude_oil().to_numpy())), 119)
    below, above = (band.moments(np.arange(2), d) for d in (1.0, 1.125))
    roots = []
    for moments in (below, above):
        assert_allclose(moments.d + moments.excess_memory(), band.d.mean(), atol=0.015)
        roots.append(TrendSearch(0.05).weigh(moments)._root(np.array([0])))
    assert_allclose(*roots, rtol=0.1)


def test_the_quadrature_is_that_of_the_ordinates(band):
    moments = band.moments(np.arange(2))
    z, bins = band.whiten(band.w, moments.d), moments.bins
    place = np.repeat(bins.middles, bins.sizes) / band.m
    expected = [
        np.vdot(x, y).imag ** 2 / (np.vdot(x, x) * np.vdot(y, y)).real
        for x, y in (z[place <= 0.25].T, z[place > 0.5].T, z.T)
    ]
    assert_allclose(moments.quadrature(np.eye(3, 2)[None])[:, 0, 0, 1], expected)


@pytest.mark.parametrize(
    ("d", "ar", "sign"), [([1, 0.7], 0, 1), ([1, 1], 0.7, -1), ([1, 1, 0.4], 0, -1)]
)
def test_phases_speak_for_a_small_drop_and_against_what_imitates_one(d, ar, sign):
    def gain(seed):
        X = make_arfima(1000, d, correlation=0.9, random_state=seed)
        X[:, 0] = lfilter([1], [1, -ar], X[:, 0])
        moments = SlopeBand(Spectra(X), 250).moments(np.arange(len(d)))
        odds = [
            TrendSearch(0.05, constants=c).weigh(moments).against_those_before()[0, 0]
            for c in (CONSTANTS, replace(CONSTANTS, phase=0.0))
        ]
        return odds[0] - odds[1]

    assert sign * np.mean([gain(seed) for seed in range(10)]) > 0.5


def test_the_memories_are_near_the_local_whittle_estimates(band):
    moments = band.moments(np.arange(2))
    evidence = TrendSearch(0.05).weigh(moments, moments.columns(0.25))
    assert_allclose(evidence.memory[0], band.d, atol=0.03)


def test_mixing_the_columns_changes_nothing_at_one_memory(monkeypatch):
    # The columns' mean memory does change, both its rounded part and the rest.
    monkeypatch.setattr(Moments, "excess_memory", lambda self: np.zeros(1))
    X, _ = make_cointegrated(600, 3, b=0.5, random_state=0)
    plain, mixed = (
        TrendSearch(0.05).weigh(SlopeBand(Spectra(Y), 150).moments(np.arange(3), 1.0))
        for Y in (X, X @ np.random.default_rng(0).normal(size=(3, 3)))
    )
    assert_allclose(mixed.against_those_before(), plain.against_those_before(), 1e-5)


@pytest.mark.parametrize(("k", "m"), [(1, 2), (2, 300), (7, 40), (400, 10**5)])
def test_pvalues_fall_from_one_and_never_level_off(k, m):
    pvalues = tabulated_law(True).pvalue(np.arange(-200.0, 600), k, m)
    assert pvalues[0] == 1
    assert (np.diff(pvalues[pvalues < 1]) < 0).all()
    assert 0 < pvalues[-1] < 1e-20


def test_the_likelihoods_are_whittle_s(band):
    moments = band.moments(np.arange(2))
    bins, power = moments.bins, moments.power(np.eye(3, 2)[None])[0]
    shapes = make_shapes(bins, 1.0, CONSTANTS, False, np.float64)
    plain, _ = shapes.likelihoods(power, np.ones(2), np.ones((2, 3)))
    worth = 1 / (1 / bins.sizes + CONSTANTS.misfit**2)
    for means, found in zip(power / bins.sizes, plain):
        expected = []
        for offset in OFFSETS:
            spectrum = bins.gains ** (-2 * offset)
            spectrum *= np.average(means / spectrum, weights=worth)
            expected.append(-worth @ (np.log(spectrum) + means / spectrum))
        assert_allclose(np.diff(found), np.diff(expected), atol=1e-8)


def test_noise_in_close_columns_is_no_relation():
    def false_alarms(constants):
        search, count = TrendSearch(0.035, constants=constants), 0
        for rng in map(np.random.default_rng, range(60)):
            X = make_arfima(1000, [0.7, 0.7], correlation=0.95, random_state=rng)
            band = SlopeBand(Spectra(X + rng.normal(0, 0.6, X.shape)), 250)
            count += search.run(band, np.arange(2)).rank
        return count

    assert false_alarms(CONSTANTS) <= 6 < false_alarms(replace(CONSTANTS, noise=0.0))


@pytest.mark.parametrize(("correlation", "most"), [(0.0, 0.01), (0.999, 0.002)])
def test_only_the_difference_of_fairly_close_columns_is_like_noise(correlation, most):
    def likeness(correlation):
        X = make_arfima(4000, [1.0, 1.0], correlation=correlation, random_state=0)
        moments = SlopeBand(Spectra(X), 700).moments(np.arange(2))
        return moments.like_noise(np.array([[[1.0, 1], [1, -1], [0, 0]]]))[0]

    total, difference = likeness(0.75)
    assert total < 1e-4
    assert difference == pytest.approx(0.25 * 0.75**3, rel=0.05)
    assert likeness(correlation).max() < most


@pytest.mark.parametrize(
    ("pvalues", "rejected"),
    [
        ([0.04, 0.5], [False, False]),
        ([0.02, 0.5], [True, False]),
        ([0.04, 0.01], [True, True]),
        ([0.02, 0.5, 0.01], [False, False, True]),
    ],
)
def test_tests_share_the_level_except_after_a_rejection(pvalues, rejected):
    assert TrendSearch(0.05)._rejections(pvalues) == rejected


@given(st.integers(0, 2**31))
def test_the_moments_of_many_pairs_are_those_of_each(seed):
    rng = np.random.default_rng(seed)
    band = SlopeBand(Spectra(rng.standard_normal((200, 9)).cumsum(axis=0)), 60)
    pairs = np.array([rng.permutation(9)[:2] for _ in range(rng.integers(1, 12))])
    d = rng.choice([0.5, 1.0, 2.0])
    together = band.pair_moments(pairs, d)
    for i, pair in enumerate(pairs):
        alone = band.moments(pair, d)
        assert_allclose(together.spectrum[i], alone.spectrum[0], atol=1e-9)
        assert_allclose(together.local[i], alone.local[0], atol=1e-9)
