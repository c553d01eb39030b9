"""Cointegrating subspaces from the averaged periodogram (Chen and Hurvich 2006)."""

from dataclasses import dataclass

import numpy as np

from skfrac.core.arrays import FloatArray, IntArray, largest_modulus
from skfrac.core.memory import MemorySettings, estimate_memory
from skfrac.core.spectra import (
    Ordinates,
    Spectra,
    average_periodogram,
    regress_out,
    stack,
)
from skfrac.core.whittle import solve_whittle

# The fall in memory that the weights are best for. From 0.35 to 1 it matters little.
_TYPICAL_DROP = 0.6
# The factors on the two terms of `component_bias`, found by simulation.
_LEAKED, _SOUGHT = 0.7, 1.3


@dataclass(frozen=True)
class Decomposition:
    """Eigenvectors as rows, by falling eigenvalue, and the memory of each residual.

    `se` holds the standard errors of `d`, and `spectrum` the residuals' Ω, up to a
    factor. The last `n_given` rows are given, and are not eigenvectors.
    """

    vectors: FloatArray
    eigenvalues: FloatArray
    d: FloatArray
    se: FloatArray
    spectrum: FloatArray
    n_given: int


def decompose(
    spectra: Spectra,
    n_frequencies: int,
    m: int,
    settings: MemorySettings,
    relations: FloatArray | None = None,
) -> Decomposition:
    """Split a sample along the eigenvectors of its averaged tapered periodogram.

    Sections 4 and 6 of the paper, whose m and m_n are `n_frequencies` and `m`.
    `relations` (r, p), most persistent first, take the place of the last eigenvectors.
    """
    diff = settings.diff or 0
    w = spectra.ordinates(n_frequencies, diff=diff, taper=settings.taper).w
    given = np.empty((0, spectra.p)) if relations is None else relations
    # Each relation is made orthogonal to those of less memory, as the paper defines
    # the subspaces, and the eigenvectors are sought in the space that is left.
    axes = np.linalg.qr(given[::-1].T, mode="complete")[0].T
    given, free = axes[: len(given)][::-1], axes[len(given) :]
    size = np.abs(w).max() or 1.0
    spectrum = average_periodogram(w / size).real
    rotation = np.linalg.eigh(free @ spectrum @ free.T)[1].T[::-1]
    vectors = fix_signs(np.vstack([rotation @ free, given]))
    with np.errstate(over="ignore"):
        eigenvalues = np.mean(np.abs(w @ vectors.T) ** 2, axis=0)
    residuals = spectra.mix(vectors)
    fit = estimate_memory(residuals, m, settings)
    band = residuals.ordinates(m, diff=diff, taper=settings.taper, trim=settings.trim)
    Z = band.w / (np.abs(band.w).max() or 1.0)
    Z *= np.exp(np.outer(band.nu, fit.d - diff)) * np.exp(-0.5j * np.pi * fit.d)
    omega = average_periodogram(Z).real
    return Decomposition(vectors, eigenvalues, fit.d, fit.se, omega, len(given))


def settle_axes(
    parts: Decomposition, band: Ordinates, diff: int, rank: int, error: float
) -> FloatArray:
    """Return the vectors, with each run of like memory turned to the axes of its Ω.

    Within such a run the order is chance, and it pushes the estimates of d apart. The
    axes of Ω do not depend on the spectral slopes, so their estimates have no such
    bias. `band` holds the ordinates of the columns, differenced `diff` times, and
    `error` is the standard error of the slopes that did the sorting.
    """
    vectors, p = parts.vectors.copy(), len(parts.d)
    pending = np.split(np.arange(p), [p - rank])
    while pending:
        run = pending.pop()
        d = parts.d[run]
        if len(run) < 2:
            continue
        if d[0] - d[-1] > chance_range(len(run)) * error:
            pending += np.split(run, [np.diff(d).argmin() + 1])
        else:
            Z = band.whitened(d.mean() - diff) @ vectors[run].T
            axes = np.linalg.eigh(
                average_periodogram(Z / (np.abs(Z).max() or 1.0)).real
            )[1]
            vectors[run] = axes.T[::-1] @ vectors[run]
    return vectors


def component_bias(
    parts: Decomposition, band: Ordinates, diff: int, rank: int, error: float
) -> FloatArray:
    """Return how far each d may be too low, in a system with `rank` relations.

    A trend still holds some of the relations. If these were picked for their flatness,
    each trend pushes them down as one eigenvalue repels another: by the squared `error`
    of a d, over their gap.
    """
    k = len(parts.d) - rank
    leaked = np.abs(hidden_memory(parts, band, diff, rank))
    gaps = np.maximum(parts.d[:k].mean() - parts.d[k:], chance_range(k) * error / 2)
    sought = _SOUGHT * k * error**2 / gaps if parts.n_given else np.zeros(rank)
    return np.append(_LEAKED * leaked, sought)


def hidden_memory(
    parts: Decomposition, band: Ordinates, diff: int, rank: int
) -> FloatArray:
    """Return the rise in each trend's d once the `rank` relations are regressed out."""
    k = len(parts.d) - rank
    W = band.whitened(parts.d[:k].mean() - diff) @ parts.vectors.T
    Z = stack(W / largest_modulus(W))
    trends = np.hstack([Z[:, :k], regress_out(Z[:, :k], Z[:, k:])])
    power = np.maximum(sum(np.split(trends**2, 2)), 1e-300)
    before, after = np.split(solve_whittle(power, band.nu), 2)
    return after - before


def chance_range(k: int) -> float:
    """Return the standard errors over which sorting may spread k equal memories.

    The range of a k × k random symmetric matrix's eigenvalues seldom exceeds this.
    """
    return float(np.sqrt(8 * k) + 0.2)


def flattest_directions(
    spectra: Spectra, d: float, m: int, diff: int, rank: int
) -> FloatArray:
    """Return the `rank` combinations of least memory, the very least last.

    They have the smallest ratio of power at the low end of the band to power over all
    of it, once differenced by the trends' memory `d`. Unlike the eigenvectors of one
    matrix, those of such a ratio do not depend on how the columns are mixed.
    """
    # One difference fewer than the trends need spares the relations the leakage of
    # over-differencing. What the trends then leak has the shape of a linear drift,
    # which is projected out below.
    k = max(diff - 1, 0)
    band = spectra.ordinates(m, diff=k)
    lag = np.exp(1j * band.frequencies)[:, None]
    columns = np.hstack([lag / (1 - lag), band.w / largest_modulus(band.w)])

    def differenced(order: float) -> FloatArray:
        stacked = stack((1 - lag) ** (order - k) * columns)
        return regress_out(stacked[:, 1:], stacked[:, :1])

    _, singular, axes = np.linalg.svd(differenced(d), full_matrices=False)
    whiten = axes.T / np.maximum(singular, 1e-12 * singular[0] + 1e-300)
    directions = np.linalg.svd(
        differenced(d - _TYPICAL_DROP) @ whiten, full_matrices=False
    )[2]
    return (directions @ whiten.T)[spectra.p - rank :] / largest_modulus(band.w)


def fix_signs(vectors: FloatArray) -> FloatArray:
    """Make the first sizeable entry of each row positive.

    The usual rule, by the largest entry, would flip a (1, -1) spread between folds.
    """
    size = np.abs(vectors)
    first = np.argmax(size >= size.max(axis=1, keepdims=True) / 3, axis=1)
    return vectors * np.sign(vectors[np.arange(len(vectors)), first])[:, None]


def split_at_gaps(d: FloatArray, threshold: float, rank: int | None = None) -> IntArray:
    """Return the dimensions a_0 … a_s of the subspaces between gaps in memory.

    A given `rank` fixes a_0, and gaps then split only the relations.
    """
    gaps = d[:-1] - d[1:] > threshold
    if rank is not None:
        gaps[: len(d) - rank] = False
        if rank:
            gaps[len(d) - rank - 1] = True
    return np.diff([0, *(np.flatnonzero(gaps) + 1), len(d)])
