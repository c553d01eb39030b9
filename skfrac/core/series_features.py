"""Memory and spectral shape of many whole series, which may differ in length.

Each length needs its own DFT. The ordinates then stand side by side, padded with zeros,
and all later work is shared among the lengths.
"""

from collections.abc import Sequence
from functools import reduce
from itertools import pairwise

import numpy as np

from skfrac.core.arrays import (
    BoolArray,
    ComplexArray,
    FloatArray,
    IntArray,
    largest_modulus,
)
from skfrac.core.memory import DIFFERENCE_FROM, most_differences
from skfrac.core.spectra import Ordinates, Spectra
from skfrac.core.tapers import Taper
from skfrac.core.whittle import solve_whittle, whittle_slope

_TAPER = Taper(order=1)
# A band without power, as between the harmonics of an exact cycle, gets this share of
# the largest ordinate's.
_LEAST_POWER = 1e-20


class _Samples:
    """Series in groups of one length, numbered across the groups."""

    def __init__(self, groups: Sequence[FloatArray]) -> None:
        scaled = [X / largest_modulus(X) for X in groups]
        self.spectra = [Spectra(X) for X in scaled]
        self.variance = np.concatenate([X.var(axis=0) for X in scaled])
        self.bounds = np.cumsum([0, *(X.shape[1] for X in groups)])
        self.lengths = np.repeat([len(X) for X in groups], np.diff(self.bounds))

    def ordinates(
        self, diff: int, wanted: BoolArray
    ) -> tuple[ComplexArray, FloatArray]:
        """Return the padded DFTs of the wanted series' differences, and their noise."""
        w = np.zeros((self.lengths.max() // 2, len(wanted)), np.complex128, order="F")
        noise = np.zeros(len(wanted))
        for spectra, start, stop in zip(self.spectra, self.bounds, self.bounds[1:]):
            own = np.flatnonzero(wanted[start:stop])
            if len(own):
                band = spectra.ordinates(spectra.n // 2, diff=diff, columns=own)
                w[: len(band.j), start + own], noise[start + own] = band.w, band.noise
        return w, noise


def series_features(
    groups: Sequence[FloatArray], counts: IntArray, n_bands: int
) -> FloatArray:
    """Return a row for each column of the (n, k) arrays `groups`; NaN if it is flat.

    It holds d at each of the series' `counts` of frequencies, the log power in each
    band, and the steps between neighbouring bands.
    """
    samples = _Samples(groups)
    first = samples.ordinates(1, np.ones(len(counts), dtype=bool))
    power, flat = _band_power(samples, *first, n_bands)
    features = np.hstack([_memory(samples, first, counts), power, np.diff(power)])
    features[flat] = np.nan
    return features


def _memory(
    samples: _Samples, first: tuple[ComplexArray, FloatArray], counts: IntArray
) -> FloatArray:
    """Return what `estimate_memory` gives, with one solve for all series of a count."""
    d, pending = np.empty(counts.shape), np.ones(counts.shape, dtype=bool)
    last = np.array([most_differences(n) for n in samples.lengths.tolist()])
    for k in range(last.max() + 1):
        wanted = np.asarray(pending.any(axis=1))
        if not wanted.any():
            break
        w, noise = first if k == 1 else samples.ordinates(k, wanted)
        for m in np.unique(counts[pending]).tolist():
            series, places = np.nonzero(pending & (counts == m))
            band = Ordinates(w[:m, series], np.arange(1.0, m + 1), 0, noise[series])
            power, nu = band.power()[0], band.nu
            done = (whittle_slope(power, nu, DIFFERENCE_FROM) > 0) | (last[series] == k)
            if done.any():
                cells = series[done], places[done]
                d[cells], pending[cells] = k + solve_whittle(power[:, done], nu), False
    return d


def _band_power(
    samples: _Samples, w: ComplexArray, noise: FloatArray, n_bands: int
) -> tuple[FloatArray, BoolArray]:
    """Return the log spectrum in each band over that of white noise, and who is flat.

    `w` holds the ordinates of first differences. Tapered, they leak little, whether
    the series is noise or is smoother than a random walk.
    """
    n = samples.lengths - 1
    m, j = n // 2 - _TAPER.order, np.arange(1, len(w))
    tapered = reduce(
        np.add, (h * w[i : i + len(j)] for i, h in enumerate(_TAPER.stencil))
    )
    power = np.where(j[:, None] <= m, np.abs(tapered) ** 2, 0.0)
    peak = power.max(axis=0)
    flat = peak <= noise**2
    power[:, flat] = peak[flat] = 1.0
    # Ordinate j covers j to j + 1, and a band takes its share of those it cuts.
    edges = (m + 1.0) ** np.linspace(0, 1, n_bands + 1)[:, None]
    mean = _band_sums(power, edges) / np.diff(edges, axis=0)
    # A difference multiplies the spectrum by 4 sin²(λ/2). This is its mean in a band.
    centres, widths = np.pi * (edges[1:] + edges[:-1]) / n, np.diff(edges, axis=0) / n
    gain = 4 * np.sin(centres / 2) ** 2 + 2 * np.cos(centres) * (1 - np.sinc(widths))
    white = gain * np.where(flat, 1.0, samples.variance) / (2 * np.pi)
    return np.log(np.maximum(mean, _LEAST_POWER * peak) / white).T, flat


def _band_sums(power: FloatArray, edges: FloatArray) -> FloatArray:
    """Return the integral of each column between its own edges.

    Differences of one running total would lose a weak band to rounding.
    """
    sums = np.empty((len(edges) - 1, power.shape[1]))
    for band, (low, high) in enumerate(pairwise(edges)):
        j = np.arange(int(low.min()), min(int(high.max()), len(power)) + 1)[:, None]
        shares = np.maximum(np.minimum(j + 1, high) - np.maximum(j, low), 0)
        sums[band] = np.einsum("ij,ij->j", shares, power[j[0, 0] - 1 : j[-1, 0]])
    return sums
