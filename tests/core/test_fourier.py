import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skfrac.core.decimation import Decimated
from skfrac.core.fourier import decimation_step, dft


def by_formula(X, j):
    n = len(X)
    turns = np.outer(j, np.arange(1, n + 1)) % n
    return np.exp(2j * np.pi * turns / n) @ X / np.sqrt(2 * np.pi * n)


def noise(n, p):
    return np.random.default_rng(n).standard_normal((n, p))


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize(
    ("n", "p", "m", "decimated"),
    [
        pytest.param(8, 2, 4, False, id="tiny"),
        pytest.param(255, 3, 36, False, id="waves"),
        pytest.param(600, 3, 300, False, id="fft"),
        pytest.param(601, 2, 305, False, id="fft-past-nyquist"),
        pytest.param(2519, 20, 162, True, id="products"),
        pytest.param(2520, 20, 162, True, id="period"),
        pytest.param(20_011, 3, 800, True, id="chirp"),
        pytest.param(70_001, 5, 6, True, id="several-tiles-down"),
        pytest.param(1009, 1400, 89, True, id="several-tiles-across"),
    ],
)
def test_every_road_gives_the_sum(n, p, m, decimated, order):
    X = np.asarray(noise(n, p), order=order)
    assert bool(decimation_step(n, p, m)) == decimated
    j = np.unique(np.linspace(1, m, 12).astype(int))
    w = dft(X, m)
    assert w.shape == (m, p)
    assert_allclose(w[j - 1], by_formula(X, j), rtol=0, atol=2e-12)


@given(st.integers(100, 900), st.integers(2, 12), st.integers(0, 4), st.booleans())
def test_one_decimation_serves_every_difference(n, step, diff, reverse):
    X = noise(n, 3).cumsum(axis=0)[:: -1 if reverse else 1]
    m = (n - diff) // (3 * step)
    expected = by_formula(np.diff(X, diff, axis=0), np.arange(1, m + 1))
    decimated, columns = Decimated(X, step), np.array([2, 0])
    assert_allclose(decimated.dft(m, diff), expected, rtol=0, atol=1e-10)
    assert_allclose(decimated.dft(m, diff, columns), expected[:, columns], atol=1e-10)


def test_decimation_keeps_columns_of_any_size_and_level_apart():
    X = noise(3001, 1)
    units = np.array([1e150, 1.0, 1e-150])
    w = Decimated((X + 1e6) * units, 5).dft(150)
    assert_allclose(w / units, np.tile(by_formula(X, np.arange(1, 151)), 3), atol=1e-9)


def test_aliases_of_a_fast_cycle_do_not_pass_for_a_signal():
    weekly = (np.arange(7000) % 7 == 2).astype(float)
    faint = 1e-8 * noise(7000, 1)[:, 0]
    w = Decimated(np.column_stack([weekly, weekly + faint]), 7).dft(300)
    assert not w[:, 0].any()
    assert_allclose(w[:, 1], by_formula(faint, np.arange(1, 301)), atol=1e-12)


@pytest.mark.parametrize("level", [0, 30, 500, 520, 1e5])
@pytest.mark.parametrize("n", [2520, 7007, 100_800])
def test_rounding_of_the_level_does_not_pass_for_a_signal(n, level):
    m = int(n**0.65)
    week = np.array([0.0, 0.3, 1.0, 0.7, 0.1, 0.9, 0.2])
    weekly = np.resize(week + level, (n, 1))
    decimated = Decimated(weekly, decimation_step(n, 400, m))
    assert not decimated.dft(m).any()


@pytest.mark.parametrize("level", [0, 30, 1000, 1e5])
@pytest.mark.parametrize("diff", [0, 1])
def test_the_level_costs_little_accuracy(level, diff):
    X = noise(2520, 20) + level
    expected = by_formula(np.diff(X - level, diff, axis=0), np.arange(1, 163))
    w = Decimated(X, 5).dft(162, diff)
    assert_allclose(w, expected, rtol=0, atol=2e-12 + 2e-13 * min(level, 1000))
