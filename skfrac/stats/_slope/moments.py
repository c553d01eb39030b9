"""All that the test reads from a sample: its cross-products, by frequency and by time.

Their size does not grow with the rows. Every array has a first axis for many systems at
once.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from math import isqrt

import numpy as np
import scipy.fft

from skfrac.core.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from skfrac.core.reduced_rank import factorise, transpose
from skfrac.stats._slope.pairs import Pairs

_BIN_RATIO = 1.25
_FEW = 4
_MULTIPLES = np.array([0, 1, 2, 4])


@dataclass(frozen=True)
class Bins:
    """Runs of the first `m` ordinates that widen with the frequency.

    `top` is the frequency of the last one, in radians per row.
    """

    m: int
    top: float

    @cached_property
    def sizes(self) -> IntArray:
        """The count of ordinates in each bin."""
        steps = np.arange(np.log(self.m) / np.log(_BIN_RATIO) + 1)
        ends = np.unique(np.ceil(self.m / _BIN_RATIO**steps).astype(int))
        return np.diff(ends, prepend=0)

    @cached_property
    def middles(self) -> FloatArray:
        """The middle ordinate of each bin."""
        return np.cumsum(sizes := self.sizes) - (sizes - 1) / 2

    @cached_property
    def gains(self) -> FloatArray:
        """The gain of a difference in each bin, which is 1 at the first ordinate."""
        half = self.top / self.m / 2
        return np.sin(self.middles * half) / np.sin(half)

    @cached_property
    def log_gains(self) -> FloatArray:
        """The logs of the gains, less their mean over the ordinates."""
        logs = np.log(self.gains)
        return logs - np.average(logs, weights=self.sizes)


@dataclass(frozen=True)
class Moments:
    """Cross-products of p columns, filtered by one memory `d`.

    Attributes
    ----------
    spectrum : complex ndarray of shape (systems, bins, p + terms, p + terms)
        Σ z_j z_j* over each bin. The deterministic terms follow the columns.
    local : ndarray of shape (systems, spells, p, p)
        The covariance of the band's time series, over spells of `spell` points.
    still_share : ndarray of shape (systems, p)
        The share of rows in which each column does not move.
    """

    spectrum: ComplexArray
    local: FloatArray
    still_share: FloatArray
    d: float
    bins: Bins
    spell: int

    @classmethod
    def of(
        cls,
        z: ComplexArray,
        terms: ComplexArray,
        still_share: FloatArray,
        d: float,
        top: float,
    ) -> "Moments":
        """Sum ordinates `z` (systems, m, p), which are free of `terms` (m, terms)."""
        count, m = z.shape[:2]
        bins = Bins(m, top)
        both = np.concatenate([z, np.broadcast_to(terms, (count, *terms.shape))], 2)
        runs = np.split(both, np.cumsum(bins.sizes)[:-1], axis=1)
        spectrum = np.stack([transpose(run) @ run.conj() for run in runs], axis=1)
        series = _in_spells(z)
        return cls(
            spectrum, transpose(series) @ series, still_share, d, bins, series.shape[2]
        )

    @classmethod
    def of_pairs(
        cls,
        z: ComplexArray,
        terms: ComplexArray,
        still_share: FloatArray,
        d: float,
        top: float,
        pairs: IntArray,
    ) -> "Moments":
        """Return a system for each of the `pairs` of columns of `z` (m, p)."""
        m, p = z.shape
        bins = Bins(m, top)
        both = np.hstack([z, terms])
        spectrum = Pairs(pairs, p, terms.shape[1]).by_run(both, bins.sizes)
        spells, spell = (series := _in_spells(z[None])[0]).shape[:2]
        local = Pairs(pairs, p).by_run(series.reshape(-1, p), np.full(spells, spell))
        return cls(spectrum, local, still_share[pairs], d, bins, spell)

    @property
    def p(self) -> int:
        """The number of columns."""
        return self.local.shape[-1]

    def take(self, which: BoolArray) -> "Moments":
        """Return some of the systems."""
        arrays = {
            name: getattr(self, name)[which]
            for name in ("spectrum", "local", "still_share")
        }
        return replace(self, **arrays)

    def directions(self, drop: float) -> FloatArray:
        """Return mixes (systems, p + terms, p), from the most persistent to the least.

        They are the generalised eigenvectors of the variance at memory d - `drop`
        against that at d, so mixing the columns does not change them. A trace of a
        trend would level off the spectrum of a strong relation. So each mix is then
        regressed on the terms and the mixes before it, at the memory that suits it.
        """
        p, grams = self.p, self._grams(drop)
        plain, low = grams[:, 0], grams[:, 1]
        fits = np.linalg.solve(low[:, p:, p:], low[:, p:, :p])
        root = transpose(np.linalg.inv(factorise(plain[:, :p, :p])))
        net = transpose(root) @ (low[:, :p, :p] - low[:, :p, p:] @ fits) @ root
        return self._refit(grams, root @ np.linalg.eigh(net)[1][..., ::-1])

    def columns(self, drop: float) -> FloatArray:
        """Return the mixes that are each column less its own fit on the terms."""
        grams, units = self._grams(drop), np.eye(self.p)[:, None, :, None]
        return np.concatenate([self._refit(grams, unit) for unit in units], axis=2)

    def _grams(self, drop: float) -> FloatArray:
        """Return the covariance at memories lower by multiples of `drop`."""
        weights = np.exp(-2 * np.outer(drop * _MULTIPLES, self.bins.log_gains))
        return self._weighted(weights).real

    def _weighted(self, weights: FloatArray | BoolArray) -> ComplexArray:
        """Return the spectrum's sum over the bins under each row of `weights`."""
        count, size, q = self.spectrum.shape[:3]
        sums = weights.astype(float) @ self.spectrum.reshape(count, size, -1).view(
            float
        )
        return sums.view(complex).reshape(count, -1, q, q)

    def _refit(self, grams: FloatArray, mixes: FloatArray) -> FloatArray:
        """Regress each mix on the terms and those before it, under its best gram."""
        terms = grams.shape[-1] - self.p
        basis = np.zeros((len(grams), 1, grams.shape[-1], terms + mixes.shape[-1]))
        basis[:, 0, self.p :, :terms] = np.eye(terms)
        basis[:, 0, : self.p, terms:] = mixes
        factors = factorise(transpose(basis) @ grams @ basis)
        best = np.diagonal(factors, axis1=2, axis2=3).argmin(axis=1)[:, None, None]
        refitted = basis @ transpose(np.linalg.inv(factors))
        return np.take_along_axis(refitted, best, axis=1)[:, 0, :, terms:]

    def power(self, mixes: FloatArray) -> FloatArray:
        """Return the periodogram of each mix, as (systems, mixes, bins) sums."""
        return _variances(self.spectrum.real, mixes)

    def excess_memory(self) -> FloatArray:
        """Return how far the columns' mean memory lies above `d`, if that is near.

        It is one Newton step toward their local Whittle estimates.
        """
        logs = self.bins.log_gains
        power = np.einsum("sbii->sib", self.spectrum.real)[:, : self.p]
        sums = power.reshape(-1, len(logs)) @ np.vander(logs, 3)
        second, first = sums.T[:2] / np.maximum(sums[:, 2], 1e-300)
        steps = -first / np.maximum(2 * (second - first**2), 1e-12)
        return steps.reshape(len(power), -1).mean(axis=1)

    def quadrature(self, mixes: FloatArray) -> FloatArray:
        """Return the mixes' squared imaginary coherencies, as (3, systems, k, k).

        They are those of the band's lowest quarter, of its upper half, and of it all.
        """
        place = self.bins.middles / self.bins.m
        parts = np.array([place <= 1 / 4, place > 1 / 2, place > 0], dtype=float)
        sums = np.moveaxis(self._weighted(parts), 1, 0)
        variances = np.einsum("psik,sik->psk", sums.real @ mixes, mixes)
        scaled = mixes / np.sqrt(np.maximum(variances, 1e-100))[:, :, None]
        return np.minimum(np.abs(transpose(scaled) @ sums.imag @ scaled), 1) ** 2

    def like_noise(self, mixes: FloatArray) -> FloatArray:
        """Return how well each mix could be mostly the columns' noise, from 0 to 1.

        Noise that is independent across columns, and a like share of each, adds that
        share to every eigenvalue of their correlations at high frequencies. So only the
        mix of the least eigenvalue can consist of it, and only if the columns hold
        something else too. Where that eigenvalue is next to nothing, the columns move
        as one, and unrelated series seldom do.
        """
        upper = self.bins.middles > self.bins.m / 2
        covariance = self._weighted(upper[None]).real[:, 0, : self.p, : self.p]
        scales = np.sqrt(np.einsum("sii->si", covariance) + 1e-300)[..., None]
        correlation = covariance / scales / transpose(scales)
        least = np.clip(np.linalg.eigvalsh(correlation)[:, :1], 0, 1)
        mixes = mixes[:, : self.p] * scales
        variances = np.einsum("sik,sik->sk", correlation @ mixes, mixes)
        share = least * np.sum(mixes**2, axis=1) / np.maximum(variances, 1e-300)
        return least * (np.minimum(share, 1) ** 2 * (1 - least)) ** 3

    def inflation(self, mixes: FloatArray) -> FloatArray:
        """Return E σ⁴ / (E σ²)² for each system, on average over the mixes.

        Volatility that changes slowly leaves that many times less information.
        """
        local = _variances(self.local, mixes[:, : self.p])
        shares = local / (local @ np.ones((local.shape[2], 1)))
        ratio = np.einsum("skb,skb->sk", shares, shares) * local.shape[2]
        return np.maximum(ratio.mean(axis=1) / (1 + 2 / self.spell), 1.0)


def _in_spells(z: ComplexArray) -> FloatArray:
    """Return the band's time series, as (systems, spells, points, p)."""
    count, m, p = z.shape
    spells = isqrt(m)
    padded = np.concatenate([np.zeros((count, 1, p)), z], axis=1)
    series = scipy.fft.irfft(padded, 2 * m // spells * spells, axis=1)
    return series.reshape(count, spells, -1, p)


def _variances(matrices: FloatArray, mixes: FloatArray) -> FloatArray:
    count, stacked, size = matrices.shape[:3]
    if size <= _FEW:
        # For many small systems, one product with the mixes' squares is fastest.
        rows = transpose(mixes).copy()
        squares = (rows[..., None] * rows[..., None, :]).reshape(count, -1, size**2)
        sums = squares @ transpose(matrices.reshape(count, stacked, -1))
    else:
        mixed = matrices.reshape(count, stacked * size, size) @ mixes
        sums = np.einsum(
            "sbik,sik->skb", mixed.reshape(count, stacked, size, -1), mixes
        )
    return np.maximum(sums, 1e-100)
