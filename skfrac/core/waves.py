"""Least squares on sinusoids of any frequency, without a matrix of them."""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from math import isqrt

import numpy as np
import scipy.fft
from scipy.linalg import orth

from skfrac.core.arrays import BoolArray, ComplexArray, FloatArray, IntArray

# Over the sample, a wave of this many cycles is all but a parabola and a line.
_TREND_CYCLES = 0.05


class Waves:
    """Sinusoids to fit to series of `n` rows, which lie along the last axis.

    `frequencies`, in cycles a row, has a row for each series or one for all, and is
    padded with NaN. A level and a trend are fitted beside them. Each wave is a product
    of a slow and a fast table of about √n entries.
    """

    def __init__(self, n: int, frequencies: FloatArray) -> None:
        self._n, width = n, isqrt(n) + 1
        f = np.empty((len(frequencies), frequencies.shape[1] + 2))
        f[:, :2], f[:, 2:] = (0, _TREND_CYCLES / n), frequencies
        self._idle = np.isnan(f)
        f[self._idle] = 0.25
        self._angle = angle = np.pi * f
        # Time runs from the middle of rows 1 … n - 1, which makes the cosines
        # orthogonal to the sines.
        self._fast = _powers(0 * angle, 2 * angle, width)
        self._slow = _powers(-n * angle, 2 * width * angle, -(-n // width))

    def sums(self, x: FloatArray) -> ComplexArray:
        """Return Σ_t x_t exp(2πift) for each frequency f."""
        return self._sums(x)[:, 2:]

    def amplitudes(self, x: FloatArray, wanders: BoolArray) -> ComplexArray:
        """Return each wave's least-squares coefficients, as cosine + i sine.

        A series that `wanders` is fitted by its steps, lest its level leak into them.
        """
        y = x.copy()
        y[:, 0] = 0
        y[:, 1:] -= x[:, :-1] * wanders[:, None]
        sums = self._sums(y)
        sides, gram = np.array([sums.real, sums.imag]), self._gram
        if gram.shape[1] == 1:
            solved = np.linalg.solve(gram[:, 0], sides.swapaxes(1, 2)).swapaxes(1, 2)
        else:
            solved = np.linalg.solve(gram, sides[..., None])[..., 0]
        gain = 1 - wanders[:, None] * np.exp(2j * self._angle[:, 2:])
        return (solved[0] + 1j * solved[1])[:, 2:] / gain

    def series(self, amplitudes: ComplexArray) -> FloatArray:
        """Return the sum of the waves with these `amplitudes`."""
        slow = (self._slow[:, :, 2:].conj() * amplitudes[:, None]).view(np.float64)
        waves = slow @ self._fast.view(np.float64)[:, :, 4:].swapaxes(1, 2)
        return waves.reshape(len(waves), -1)[:, : self._n]

    def _sums(self, x: FloatArray) -> ComplexArray:
        padded = np.zeros((len(x), self._slow.shape[1], self._fast.shape[1]))
        padded.reshape(len(x), -1)[:, : self._n] = x
        within = (padded @ self._fast.view(np.float64)).view(np.complex128)
        return np.where(self._idle, 0, (within * self._slow).sum(axis=1))

    @cached_property
    def _gram(self) -> FloatArray:
        """Return the cross products of the cosines, and of the sines.

        They are half the sum and the difference of sin(rows · θ) / sin θ at θ = a ± b,
        which the addition formulas reduce to the terms of each angle alone.
        """
        rows, angle, live = self._n - 1, self._angle, ~self._idle
        s, c = np.sin(angle), np.cos(angle)
        S, C = np.sin(rows * angle) * live, np.cos(rows * angle) * live
        gap = (s**2)[:, :, None] - (s**2)[:, None]
        gap[gap == 0] = 1
        half = (
            np.array([S * s, S * c])[..., None] * np.array([C * c, C * s])[:, :, None]
        )
        gram = (half - half.swapaxes(2, 3)) / gap
        # At frequency 0 or ½ one of the two waves vanishes, and is left idle.
        edge = np.abs(s * c) < 1e-12
        twice = np.where(edge, rows * (C**2 - S**2), S * C / np.where(edge, 1, s * c))
        squares = np.array([rows + twice, rows - twice]) / 2
        np.einsum("wpkk->wpk", gram)[:] = np.where(squares < 1e-6, rows, squares)
        return gram


def _powers(start: FloatArray, step: FloatArray, count: int) -> ComplexArray:
    """Return exp(i(start + k step)) for k below `count`, along a new middle axis."""
    table = np.repeat(np.exp(1j * step)[:, None], count, axis=1)
    table[:, 0] = np.exp(1j * start)
    return np.cumprod(table, axis=1, out=table)


def without_waves(X: FloatArray, frequencies: Sequence[float], d: float) -> FloatArray:
    """Return short columns of memory `d` without any sinusoids of these frequencies.

    In few rows the waves take much of the noise with them. An ordinate that loses a
    part is scaled back up, and one that loses most is replaced by its nearest whole
    neighbour, so that the spectrum keeps its slope. The level is lost.
    """
    if not len(frequencies):
        return X
    k = int(d >= 0.5)
    Y = np.diff(X, k, axis=0)
    basis, source, gain = _projection(len(Y), tuple(frequencies))
    if not len(source):
        return X
    w = scipy.fft.rfft(Y - basis @ (basis.T @ Y), axis=0)
    gain = gain * (source / np.arange(1, len(w))) ** (d - k)
    w[1:] = w[source] * gain[:, None]
    Y = scipy.fft.irfft(w, len(Y), axis=0)
    return np.vstack([np.zeros_like(Y[0]), np.cumsum(Y, axis=0)]) if k else Y


@lru_cache(maxsize=8)
def _projection(
    n: int, frequencies: tuple[float, ...]
) -> tuple[FloatArray, IntArray, FloatArray]:
    """Return a basis of the waves, each ordinate's stand-in, and the gain for that."""
    angles = 2 * np.pi * np.outer(np.arange(n), (0, *frequencies))
    basis = orth(np.hstack([np.cos(angles), np.sin(angles)]), rcond=1e-6)
    kept = 1 - (np.abs(scipy.fft.rfft(basis, axis=0)) ** 2).sum(axis=1) / n
    whole = np.flatnonzero(kept > 0.5)
    if len(whole) < 2:
        return basis, whole[:0], kept[:0]
    source = whole[
        np.searchsorted((whole[1:] + whole[:-1]) / 2, np.arange(1, len(kept)))
    ]
    return basis, source, kept[source] ** -0.5
