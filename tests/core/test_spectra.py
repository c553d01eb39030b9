import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skfrac.core.spectra import (
    Spectra,
    average_periodogram,
    remove_trend,
    to_correlation,
)
from skfrac.core.tapers import REAL_TAPERS, Taper


def by_formula(X, j, h=1.0):
    n = len(X)
    h = np.broadcast_to(h, n)
    waves = np.exp(2j * np.pi * np.outer(j, np.arange(1, n + 1)) / n)
    return (waves * h) @ X / np.sqrt(2 * np.pi * np.sum(np.abs(h) ** 2))


@pytest.fixture(params=[120, 9001], ids=["short", "decimated"])
def X(request):
    return np.random.default_rng(0).standard_normal((request.param, 4)).cumsum(axis=0)


@pytest.mark.parametrize("diff", [0, 2])
@pytest.mark.parametrize("order", [0, 1, 3])
def test_complex_taper_is_a_product_in_time(X, order, diff):
    x = np.diff(X, diff, axis=0)
    h = ((1 - np.exp(2j * np.pi * np.arange(1, len(x) + 1) / len(x))) / 2) ** order
    band = Spectra(X).ordinates(20, diff=diff, taper=Taper(order=order), trim=3)
    j = np.arange(4, 21)
    assert_allclose(band.w, by_formula(x, j, h), atol=1e-9)
    assert_allclose(band.frequencies, 2 * np.pi * (j + order / 2) / len(x))


@pytest.mark.parametrize("name", REAL_TAPERS)
def test_real_tapers_see_demeaned_differences_at_spaced_frequencies(X, name):
    taper, x = Taper(name), np.diff(X, axis=0)
    band = Spectra(X).ordinates(20, diff=1, taper=taper, trim=3, spaced=True)
    j = [j for j in range(4, 21) if j % taper.spacing == 0]
    assert_array_equal(band.j, j)
    expected = by_formula(x - x.mean(axis=0), j, taper.weights(len(x)))
    assert_allclose(band.w, expected, atol=1e-10)


def test_mixtures_and_subsets_are_the_transforms_of_mixed_rows(X):
    B = np.random.default_rng(1).standard_normal((3, 4))
    mixed = Spectra(X).mix(B).select([2, 0])
    rows = (X @ B.T)[:, [2, 0]]
    assert_allclose(mixed.values(), rows, atol=1e-10)
    expected = by_formula(np.diff(rows, axis=0), np.arange(1, 11))
    assert_allclose(mixed.ordinates(10, diff=1).w, expected, atol=1e-9)


def test_answers_do_not_depend_on_what_was_asked_before(X):
    spectra = Spectra(X, reach=8)
    for m, diff, columns in [
        (5, 1, [3, 1]),
        (5, 0, [0, 1, 2, 3]),
        (len(X) // 40, 0, [3, 2, 1, 0]),
        (50, 1, [0, 1, 2, 3]),
        (7, 1, [2]),
    ]:
        expected = by_formula(np.diff(X[:, columns], diff, axis=0), np.arange(1, m + 1))
        band = spectra.ordinates(m, diff=diff, columns=np.array(columns))
        assert_allclose(band.w, expected, atol=1e-8)


def test_power_is_scaled_and_flags_columns_of_rounding_error(X):
    t = np.arange(len(X))
    Z = np.column_stack([1e150 * X[:, 0], 1e-150 * X[:, 0], 0.1 * t + 3, 0 * t])
    power, flat = Spectra(Z).ordinates(12, diff=1).power()
    expected = np.abs(by_formula(np.diff(X[:, 0]), np.arange(1, 13))) ** 2
    assert_array_equal(flat, [False, False, True, True])
    assert_allclose(power.T, [expected / expected.max()] * 2 + [np.ones(12)] * 2, 1e-7)


def test_remove_trend_leaves_the_least_squares_residuals(X):
    design = np.vander(np.linspace(0, 1, len(X)), 3)
    expected = X - design @ np.linalg.lstsq(design, X, rcond=None)[0]
    assert_allclose(remove_trend(X, 2), expected, atol=1e-9)
    assert_allclose(Spectra(X, detrend=2).values(), expected, atol=1e-9)


def test_summaries_of_the_ordinates(X):
    band = Spectra(X).ordinates(9)
    w = by_formula(X, np.arange(1, 10))
    G = np.mean([j * np.outer(row, row.conj()) for j, row in enumerate(w, 1)], axis=0)
    assert_allclose(average_periodogram(band.w, band.j), G, rtol=1e-8)
    scale = np.sqrt(np.diag(G).real)
    assert_allclose(to_correlation(G), G / np.outer(scale, scale))
    assert_allclose(band.whitened(1.0)[2], w[2] * 6 * np.pi / len(X))
