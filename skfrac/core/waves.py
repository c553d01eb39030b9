"""Least squares on sinusoids of any frequency, without a matrix of them."""

from collections.abc import Sequence
from functools import lru_cache
from math import isqrt

import numpy as np
import scipy.fft
from scipy.linalg import orth

from skfrac.core.arrays import ComplexArray, FloatArray, IntArray

# Over the sample, a wave of this many cycles is all but a parabola and a line.
_TREND_CYCLES = 0.2


class Waves:
    """Sinusoids over `n` rows, with `frequencies` in cycles a row.

    Time runs from the middle row, which makes the cosines orthogonal to the sines.
    Each wave is a product of a slow and a fast table of about √n entries.
    """

    def __init__(self, n: int, frequencies: FloatArray) -> None:
        self._n, self._frequencies = n, frequencies
        width = isqrt(n) + 1
        angle = 2j * np.pi * frequencies
        self._fast = np.exp(np.arange(width)[:, None] * angle)
        self._slow = np.exp((np.arange(0, n, width) - (n - 1) / 2)[:, None] * angle)

    def sums(self, x: FloatArray) -> ComplexArray:
        """Return Σ_t x_t exp(2πift) for each frequency f."""
        padded = np.zeros((len(self._slow), len(self._fast)))
        padded.ravel()[: self._n] = x
        within = (padded @ self._fast.view(np.float64)).view(np.complex128)
        return (within * self._slow).sum(axis=0)

    def amplitudes(self, x: FloatArray) -> ComplexArray:
        """Return the least-squares coefficients, cosine + i sine, of each wave."""
        f, n, sums = self._frequencies, self._n, self.sums(x)
        gaps = np.array([f[:, None] - f, f[:, None] + f])
        whole = np.rint(gaps)
        gaps -= whole
        apart, across = (
            np.sinc(n * gaps) / np.sinc(gaps) * (1 - whole * (n - 1) % 2 * 2)
        )
        # The ridge settles the sine or cosine that vanishes at frequency 0 or ½.
        gram = np.array([apart + across, apart - across]) + 1e-11 * np.eye(len(f))
        sides = np.array([sums.real, sums.imag])[:, :, None]
        cosine, sine = np.linalg.solve(gram, sides)[:, :, 0] * 2 / n
        return cosine + 1j * sine

    def series(self, amplitudes: ComplexArray) -> FloatArray:
        """Return the sum of the waves with these `amplitudes`."""
        slow = (self._slow.conj() * amplitudes).view(np.float64)
        return (slow @ self._fast.view(np.float64).T).ravel()[: self._n]


def fit_waves(
    x: FloatArray, frequencies: FloatArray, differenced: bool
) -> tuple[FloatArray, ComplexArray]:
    """Return the sinusoids that best fit `x` beside a trend, and their amplitudes.

    If `differenced` they are fitted to the steps of `x`, as suits a wandering series.
    """
    n = len(x)
    if differenced:
        waves = Waves(n - 1, np.concatenate([[0], frequencies]))
        gain = 2j * np.sin(np.pi * frequencies)
        amplitudes = -waves.amplitudes(x[1:] - x[:-1])[1:] / gain
        return Waves(n, frequencies).series(amplitudes), amplitudes
    waves = Waves(n, np.concatenate([[0, _TREND_CYCLES / n], frequencies]))
    amplitudes = waves.amplitudes(x)
    amplitudes[:2] = 0
    return waves.series(amplitudes), amplitudes[2:]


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
