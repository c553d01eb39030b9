"""Least squares on sinusoids of any frequency, without a matrix of them."""

from math import isqrt

import numpy as np

from skfrac.core.arrays import ComplexArray, FloatArray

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
