"""Narrow-band least squares, and its fully modified form."""

import numpy as np

from skfrac.core.arrays import ComplexArray, FloatArray
from skfrac.core.filters import choose_center, difference
from skfrac.core.memory import DIFFERENCE_FROM, estimate_memory
from skfrac.core.spectra import Spectra, stack
from skfrac.stats._regression.estimate import Estimate, band_regression, with_residual

_MEMORY_EXPONENT, _WIDE_EXPONENT = 0.6, 0.8


def narrow_band(Y: FloatArray, m: int) -> Estimate:
    """Estimate by least squares on the lowest m frequencies (Robinson 1994)."""
    coef = band_regression(Spectra(Y).ordinates(m).w)
    spectra = Spectra(with_residual(Y, coef))
    band = spectra.ordinates(max(int(len(Y) ** _MEMORY_EXPONENT), m))
    d = estimate_memory(spectra, len(band.w)).d[0]
    noise = _residual_spectrum(band.w[:, 0], band.frequencies, d)
    return Estimate.of(Y, coef, _sandwich(band.w[:m, 1:], noise[:m]))


def fully_modified(Y: FloatArray, m: int) -> Estimate:
    """Remove the bias of `narrow_band` as Nielsen and Frederiksen (2011) do.

    A wider band estimates the bias, which is then scaled to the narrow one. Series
    that are not stationary are first differenced by the residual's memory.
    """
    n, k = len(Y), Y.shape[1] - 1
    spectra = Spectra(with_residual(Y, band_regression(Spectra(Y).ordinates(m).w)))
    d = estimate_memory(spectra, int(n**_MEMORY_EXPONENT)).d
    filtered = Y
    if d[1:].max() >= DIFFERENCE_FROM and d[0] > 0:
        filtered = difference(Y, d[0], level=choose_center(Y, d[0], "auto"))
        d = d - d[0]
    wide = min(max(int(n**_WIDE_EXPONENT), 2 * m), n // 2)
    band = Spectra(filtered).ordinates(max(wide, m + k))
    coef = band_regression(band.w[:m])
    turn = np.exp(0.5j * np.outer(band.frequencies, d))[m:]
    turned = with_residual(band.w, coef)[m:] * turn
    shrink = (m / len(band.w)) ** (d[1:] - d[0])
    coef = coef - shrink * band_regression(turned)
    noise = _residual_spectrum(
        with_residual(band.w, coef)[:, 0], band.frequencies, d[0]
    )
    # The paper's asymptotic covariance leaves out the noise of the correction.
    narrow = _sandwich(band.w[:m, 1:], noise[:m]) * np.outer(1 + shrink, 1 + shrink)
    correction = _sandwich(turned[:, 1:], noise[m:]) * np.outer(shrink, shrink)
    return Estimate.of(Y, coef, narrow + correction)


def _residual_spectrum(
    w: ComplexArray, frequencies: FloatArray, d: float
) -> FloatArray:
    """Return G λ^(-2d), with the G that fits the ordinates."""
    shape = frequencies ** (-2 * d)
    return shape * np.mean(np.abs(w) ** 2 / shape)


def _sandwich(w: ComplexArray, noise: FloatArray) -> FloatArray:
    """Return the covariance of a regression on `w` whose errors have this spectrum."""
    weights = np.linalg.pinv(stack(w))
    return (weights * np.tile(noise, 2) / 2) @ weights.T
