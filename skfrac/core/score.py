"""Whittle log-likelihoods of held-out rows, on a band that those rows alone fix.

Scoring a candidate on its own band would always favour the widest. Each
likelihood comes with its baseline, which `skfrac.core.baseline` explains.
"""

from math import isqrt
from typing import NamedTuple

import numpy as np

from skfrac.core.arrays import FloatArray, largest_modulus
from skfrac.core.baseline import column_levels, fitted_scale_gain, system_level
from skfrac.core.memory import common_differences, default_bandwidth, estimate_memory
from skfrac.core.spectra import Spectra, average_periodogram
from skfrac.core.tapers import Taper

FEWEST_SCORED_ROWS = 4
_SMALLEST_EIGENVALUE = 1e-12


class Likelihood(NamedTuple):
    """A log-likelihood per column, and the one that the right model would expect."""

    value: float
    baseline: float


def score_bandwidth(n: int, p: int = 0) -> int:
    """Return ⌊√n⌋, raised to 2p for a joint score of p columns, within the sample."""
    return min(max(isqrt(n), 2 * p), n // 2)


def column_likelihoods(X: FloatArray, d: FloatArray) -> FloatArray:
    """Return (2, p): each column's log-likelihood under memory `d`, and its baseline.

    A flat column's log-likelihood is NaN.
    """
    n, m = len(X), score_bandwidth(len(X))
    spectra = Spectra(X)
    diffs = estimate_memory(spectra, default_bandwidth(n)).diff
    values, baselines = result = np.empty((2, len(d)))
    for k in np.unique(diffs):
        columns = np.flatnonzero(diffs == k)
        band = spectra.ordinates(m, diff=k, columns=columns)
        power, flat = band.power()
        level = np.mean(np.exp(np.outer(2 * band.nu, d[columns] - k)) * power, axis=0)
        log_level = np.log(level) + 2 * np.log(largest_modulus(band.w))
        values[columns] = np.where(flat, np.nan, -log_level)
        baselines[columns] = fitted_scale_gain(m) - column_levels(
            spectra, m, k, columns
        )
    return result


def system_likelihood(
    X: FloatArray, components: FloatArray, d: FloatArray
) -> Likelihood:
    """Return the log-likelihood per column if row i of `components` has memory d_i."""
    n, p = X.shape
    spectra, m = Spectra(X), score_bandwidth(n, p)
    k = common_differences(spectra, default_bandwidth(n))
    band = spectra.mix(components).ordinates(m, diff=k)
    # Weighting by exp(δν_j), not j^δ, absorbs the term 2 Σδ mean(log j).
    Z = band.w * np.exp(np.outer(band.nu, d - k))
    size = largest_modulus(Z)
    eigenvalues = np.linalg.eigvalsh(average_periodogram(Z / size).real)
    log_det = np.log(np.maximum(eigenvalues, _SMALLEST_EIGENVALUE)).sum()
    units = largest_modulus(components)
    jacobian = np.linalg.slogdet(components / units)[1] + np.log(units).sum()
    value = -(log_det + 2 * np.log(size).sum() - 2 * jacobian) / p
    baseline = fitted_scale_gain(m, p) - system_level(spectra, m, k)
    return Likelihood(float(value), baseline)


def flat_spectrum_likelihood(
    X: FloatArray, spectrum: FloatArray, diff: int, taper: Taper
) -> Likelihood:
    """Return the log-likelihood if the differences have the spectral matrix `spectrum`.

    Columns to which `spectrum` gives no power are left out.
    """
    scale = np.sqrt(np.diagonal(spectrum))
    live = scale > 0
    if not live.any():
        return Likelihood(0.0, 0.0)
    m = score_bandwidth(len(X) - diff, X.shape[1])
    spectra, scale = Spectra(X[:, live]), scale[live]
    band = spectra.ordinates(m, diff=diff, taper=taper)
    eigenvalues, axes = np.linalg.eigh(spectrum[live][:, live] / scale / scale[:, None])
    eigenvalues = np.maximum(eigenvalues, _SMALLEST_EIGENVALUE)
    observed = np.mean(np.abs(band.w / scale @ axes) ** 2, axis=0)
    value = -np.mean(np.log(eigenvalues) + 2 * np.log(scale) + observed / eigenvalues)
    # The level is read from the differences that the rows need, and moved to `diff`.
    k = common_differences(spectra, default_bandwidth(len(X)))
    log_gain = 2 * np.log(2 * np.sin(band.frequencies / 2)).mean()
    level = system_level(spectra, m, k) + (diff - k) * log_gain
    return Likelihood(float(value), float(-level - 1))


def density_baseline(X: FloatArray) -> float:
    """Return the log density per cell that the best linear forecast of X would expect.

    Kolmogorov's formula gives the variance of its errors from the whole spectrum.
    """
    spectra = Spectra(X)
    k = common_differences(spectra, default_bandwidth(len(X)))
    log_variance = np.log(2 * np.pi) + system_level(spectra, (len(X) - k) // 2, k)
    return float(-(np.log(2 * np.pi) + log_variance + 1) / 2)
