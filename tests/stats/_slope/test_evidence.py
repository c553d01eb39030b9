from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import eigh
from scipy.signal import lfilter

from skfrac.core.spectra import Spectra, regress_out, stack
from skfrac.datasets import make_arfima, make_cointegrated
from skfrac.stats._slope.band import SlopeBand
from skfrac.stats._slope.constants import CONSTANTS
from skfrac.stats._slope.law import tabulated_law
from skfrac.stats._slope.search import TrendSearch


@pytest.fixture
def band():
    return SlopeBand(Spectra(make_cointegrated(600, 2, b=0.5, random_state=0)[0]), 150)


def test_the_root_is_johansen_s_regression_on_the_ordinates(band):
    moments = band.moments(np.arange(2))
    evidence = TrendSearch(0.05).weigh(moments, np.eye(3, 2)[None])
    z, bins = band.whiten(band.w, moments.d), moments.bins
    lag = np.repeat(np.exp(1j * np.pi * bins.middles / 150.5), bins.sizes)[:, None]
    lags = stack(np.hstack([z * lag, z * lag**2]))
    R0, R1 = (regress_out(stack(each), lags) for each in (z, z * lag / (1 - lag)))
    S01 = R0.T @ R1
    root = eigh(S01.T @ np.linalg.solve(R0.T @ R0, S01), R1.T @ R1)[0][-1]
    expected = -300 * np.log(1 - root) / np.sqrt(evidence.inflation)
    assert_allclose(evidence._root(np.array([0])), expected, rtol=1e-6)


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


def test_mixing_the_columns_changes_nothing_at_one_memory():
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
