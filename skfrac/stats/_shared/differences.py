"""Fractional differences without deterministic terms, for tests at a given d."""

import numpy as np

from skfrac.core.arrays import FloatArray, largest_modulus
from skfrac.core.filters import difference, filter_weights
from skfrac.core.fourier import dft
from skfrac.core.spectra import average_periodogram, remove_trend

TRENDS = ("n", "c", "ct")


def adjusted_differences(
    Y: FloatArray, d: float | FloatArray, trend: str, fit_level: bool
) -> FloatArray:
    """Return (1 - L)^d Y less its deterministic terms (Breitung and Hassler, Remark A).

    With zeros before the first row, a level μ in Y becomes μ (1 - L)^d 1, which for
    d = 1 is a spike in the first row. `fit_level` makes that one more regressor.
    """
    x = _detrend(difference(Y - Y[0] if fit_level else Y, d), trend)
    if fit_level:
        image = filter_weights(d - 1, len(Y))
        image = _detrend(image / largest_modulus(image), trend)
        size = np.sum(image**2, axis=0)
        # Nothing is left of the regressor if the trend spans it, as for d = 0.
        x -= image * (np.sum(image * x, axis=0) / np.where(size > 1e-20, size, np.inf))
    return x


def check_variation(x: FloatArray, Y: FloatArray) -> None:
    """Refuse differences `x` of Y in which some combination is mere rounding error."""
    singular = np.linalg.svd(x / largest_modulus(Y), compute_uv=False)
    if singular[-1] <= 1e-14 * max(np.sqrt(len(x)), singular[0]):
        raise ValueError(
            "Once differenced and rid of its deterministic terms, a column of the data "
            "or a combination of columns is zero, as a pure time trend would be. "
            "Drop that column."
        )


def whiten(x: FloatArray) -> FloatArray:
    """Return uncorrelated mixtures of the columns with a mean square of 1."""
    return np.linalg.qr(x)[0] * np.sqrt(len(x))


def quietest_directions(x: FloatArray) -> FloatArray:
    """Return orthonormal weights, as columns, by rising power at low frequencies.

    If `x` is whitened, the cointegrating relations come first.
    """
    n, p = x.shape
    w = dft(x, min(max(int(n**0.4), p + 4), n // 2))
    return np.linalg.eigh(average_periodogram(w).real)[1]


def _detrend(x: FloatArray, trend: str) -> FloatArray:
    if trend == "ct":
        return remove_trend(x, 1)
    return x - x.mean(axis=0) if trend == "c" else x
