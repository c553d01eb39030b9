"""The log-likelihood that the right model of a sample would expect, whatever it is.

A filter or a change of units shifts every model's likelihood by its Jacobian. By
Kolmogorov's formula that shift is the change in the mean log spectrum, which the mean
log periodogram estimates without any model. A likelihood less its baseline here is
free of it, and is near 0 if the model is right.
"""

import numpy as np
from scipy.linalg import convolution_matrix
from scipy.special import digamma

from skfrac.core.arrays import ComplexArray, FloatArray, IntArray, largest_modulus
from skfrac.core.spectra import Spectra
from skfrac.core.tapers import Taper

# The share of the largest ordinate below which one counts as 0. Its square is the floor
# of the likelihoods' eigenvalues, so that the two cancel on collinear columns.
_LEAST_MODULUS = 1e-6
# Untapered, the lowest ordinates of an overdifferenced series are mostly leakage from
# its ends. That is smoother than a real periodogram, and would pass for a perfect fit.
_TAPER_ORDER = 2


def column_levels(spectra: Spectra, m: int, diff: int, columns: IntArray) -> FloatArray:
    """Return each column's mean log spectrum over m frequencies of its differences."""
    w = spectra.ordinates(_reach(spectra, m, diff), diff=diff, columns=columns).w
    return _levels(w[:, :, None], m)


def system_level(spectra: Spectra, m: int, diff: int) -> float:
    """Return the mean log determinant of the spectral matrix, for each column."""
    w = spectra.ordinates(_reach(spectra, m, diff), diff=diff).w
    joint = len(w) >= spectra.p
    return float(_levels(w[:, None, :] if joint else w[:, :, None], m).mean())


def fitted_scale_gain(m: int, p: int = 1) -> float:
    """Return the gain, for each column, from fitting a covariance to m ordinates."""
    return float(np.log(m) - digamma(np.maximum(m - np.arange(p) / 2, 0.5)).mean())


def _reach(spectra: Spectra, m: int, diff: int) -> int:
    """Return the ordinates to read: m, and the taper's if the sample has them."""
    return min(m + _TAPER_ORDER, max(m, (spectra.n - diff) // 2))


def _levels(w: ComplexArray, m: int) -> FloatArray:
    """Estimate the mean of log det f / p over frequencies 1 … m, for k systems of p.

    `w` has the shape (frequencies, k, p). One frequency's periodogram is singular, but
    p neighbouring ordinates make a square matrix. Mixing the columns multiplies its
    determinant by that of the mixing, just as it does the likelihood's.
    """
    count, _, p = w.shape
    taper = Taper(order=min(_TAPER_ORDER, count - p))
    width = p + taper.order
    starts = np.unique(np.minimum(np.arange(0, count, p), count - width))
    blocks = starts[:, None] + np.arange(width)
    # Tapered ordinates are correlated. These combinations of them are not.
    basis = np.linalg.qr(convolution_matrix(taper.stencil, p))[0]
    size = largest_modulus(w.reshape(count, -1)).reshape(-1, p)
    squares = basis.T @ (w / size)[blocks].swapaxes(1, 2)
    moduli = (
        np.abs(squares[..., 0]) if p == 1 else np.linalg.svd(squares, compute_uv=False)
    )
    logs = 2 * np.log(np.maximum(moduli, _LEAST_MODULUS) * size).mean(axis=2)
    # For white noise, |det|² is a product of gamma variables (Goodman 1963).
    logs -= digamma(np.arange(1, p + 1)).mean()
    # The blocks do not cover the band evenly, so follow their power law to its centre.
    x = (np.log(blocks + 1) @ np.mean(basis**2, axis=1)) - np.log(
        np.arange(1, m + 1)
    ).mean()
    centred = x - x.mean()
    slope = centred @ logs / (centred @ centred or 1.0)
    return logs.mean(axis=0) - slope * x.mean()
