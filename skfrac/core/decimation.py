"""The lowest Fourier ordinates of long columns, from a fraction of the rows.

The columns are smoothed and thinned, the short result is transformed, and the
smoothing is divided out. Unlike an FFT's, the cost barely depends on the factors of
n, and the one pass over the rows serves every order of differencing.

Ordinates agree with the FFT's to about 1e-12 of the largest, or to 1e-13 of the
column's level if that is more.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
import scipy.fft
from scipy.special import i0

from skfrac.core.arrays import ComplexArray, FloatArray, IntArray, blocks
from skfrac.core.toeplitz import banded, has_long_rows, sliding_products

# With three rows left for each cycle of the fastest wave, a Kaiser window 18 of them
# wide gives ordinates within about 1e-12 of the FFT's.
ROWS_PER_CYCLE = 3
_WIDTH = 18
_SHAPE = np.pi * _WIDTH * (1 - 1 / ROWS_PER_CYCLE)
_ACCURACY = 1e-13
# The level has no part in the ordinates, but 1e-13 of it stays as rounding error. Up
# to this many ranges of the first rows, that is not worth a pass to subtract it.
_MODEST_LEVEL = 2**9
_FEW_WAVES = 2**18

Transform = Callable[[FloatArray, ComplexArray], None]


def half_turns(count: IntArray, n: int) -> ComplexArray:
    """Return exp(iπ count / n), reducing the angle first so that it stays exact."""
    return np.exp(1j * np.pi / n * (count % (2 * n)))


class Decimated:
    """Every `step`-th row of X, smoothed. It holds n / (3 step) frequencies."""

    def __init__(self, X: FloatArray, step: int) -> None:
        n, first = len(X), X[0]
        fast, slow = np.ptp(X[:32], axis=0), np.ptp(X[:: n // 16], axis=0)
        modest = (np.abs(first) / _MODEST_LEVEL <= fast).all()
        # Aliases of fast swings, and rounding of slow ones and of the level, are all
        # that a periodic or polynomial column leaves in the band. They must not pass
        # for a signal.
        swings = fast + np.minimum(np.abs(first), _MODEST_LEVEL * fast) / 4
        self._error = _ACCURACY * (np.sqrt(n) * swings + slow)
        level = np.zeros_like(first) if modest else first
        self.step, self._X, self._level = step, X, level

        kernel, triangle = _smoother(step)
        lead, whole = len(kernel) - step, max(n // step, _WIDTH - 1)
        shape = -(-n // step) + _WIDTH - 1, X.shape[1]
        rows = np.empty(shape, order="C" if has_long_rows(X) else "F")
        head, middle, tail = rows[: _WIDTH - 1], rows[_WIDTH - 1 : whole], rows[whole:]
        sliding_products(X, kernel, step, middle, None if modest else level)
        # At either end, the window hangs over the sample.
        early, late = X[:lead] - level, X[whole * step - lead :] - level
        np.matmul(triangle[lead : lead + len(early), :-1].T, early, out=head)
        np.matmul(triangle[: len(late), : len(tail)].T, late, out=tail)
        self._rows = rows.T

    def dft(
        self, m: int, diff: int = 0, columns: IntArray | None = None
    ) -> ComplexArray:
        """Return `fourier.dft` of the `diff`-th differences of some or all columns."""
        chosen = slice(None) if columns is None else columns
        rows, n = self._rows[chosen], len(self._X) - diff
        transform = _transform(n, m, diff, self.step, rows.shape[1])
        w = np.empty((len(rows), m), dtype=np.complex128)
        for block in blocks(len(rows), rows.shape[1]):
            transform(rows[block], w[block])
        if diff:
            level = self._level[chosen]
            head, tail = self._X[:diff, chosen], self._X[-diff:, chosen]
            w += _end_terms(head - level, tail - level, n, m)
        error = self._error[chosen]
        faint = np.flatnonzero(np.abs(w[:, 0].real) < error)
        w[faint[np.abs(w[faint].view(np.float64)).max(axis=1) < error[faint]]] = 0
        return w.T


def _end_terms(head: FloatArray, tail: FloatArray, n: int, m: int) -> ComplexArray:
    """Return what the first and last rows add to the ordinates of n differences.

    By parts, Σ (x_(t+1) - x_t) z^t is (1/z - 1) Σ x_t z^t and a term for each end.
    """
    diff, angle = len(head), 2j * np.pi * np.arange(1, m + 1) / n
    gain = np.full(m, 1 / np.sqrt(2 * np.pi * n), dtype=np.complex128)
    ends, responses = [], []
    for k in reversed(range(diff)):
        ends += [np.diff(head, k, axis=0)[0], np.diff(tail, k, axis=0)[-1]]
        responses += [-gain, gain * np.exp((diff - k) * angle)]
        gain = gain * np.expm1(-angle)
    return (np.array(ends).T @ np.array(responses).view(np.float64)).view(np.complex128)


@lru_cache(maxsize=8)
def _smoother(step: int) -> tuple[FloatArray, FloatArray]:
    """Return the Kaiser window, and its banded matrix for the rows at the ends."""
    length = _WIDTH * step
    position = (2 * np.arange(length) + 1) / length - 1
    kernel = i0(_SHAPE * np.sqrt(1 - position**2)) / np.sinh(_SHAPE)
    return kernel, banded(kernel, _WIDTH, step)


@lru_cache(maxsize=8)
def _transform(n: int, m: int, diff: int, step: int, count: int) -> Transform:
    """Return what writes (1/z - 1)^diff Σ x_t z^t, scaled, for z = exp(2πij/n).

    It takes smoothed rows (p, count) and an array (p, m) to fill.
    """
    j, length = np.arange(1, m + 1), _WIDTH * step
    root = np.sqrt(_SHAPE**2 - (np.pi * j * length / n) ** 2)
    gain = _WIDTH * np.sinh(root) / np.sinh(_SHAPE) / root * np.sqrt(2 * np.pi * n)
    # The first smoothed row is centred on t = step - (length - 1) / 2.
    scale = half_turns((2 * step - length + 1) * j, n) / gain
    scale *= np.expm1(-2j * np.pi * j / n) ** diff
    if n == step * scipy.fft.next_fast_len(n // step) and count <= 2 * (n // step):
        return _by_period(n // step, scale)
    by_products = count * m <= _FEW_WAVES
    return (_by_products if by_products else _by_chirp)(n, step, count, scale)


def _by_period(period: int, scale: ComplexArray) -> Transform:
    """Wrap the rows that overhang the waves' common period, and take an FFT."""
    # Read backwards, the rows give the papers' sign of the exponent.
    scale = scale * half_turns(-2 * np.arange(1, len(scale) + 1), period)

    def transform(rows: FloatArray, w: ComplexArray) -> None:
        wrapped = rows[:, :period].copy(order="K")
        wrapped[:, : rows.shape[1] - period] += rows[:, period:]
        spectrum = scipy.fft.rfft(wrapped[:, ::-1])
        np.multiply(spectrum[:, 1 : len(scale) + 1], scale, out=w)

    return transform


def _by_products(n: int, step: int, count: int, scale: ComplexArray) -> Transform:
    """Fold the rows at their middle, which halves the products with the waves."""
    j, half = np.arange(1, len(scale) + 1), (count + 1) // 2
    waves = half_turns(np.outer(step * (2 * np.arange(half) - count + 1), j), n)
    waves[-1] /= 1 + count % 2
    cosines, sines = waves.real.copy(), waves.imag.copy()
    scale = scale * half_turns(step * (count - 1) * j, n)

    def transform(rows: FloatArray, w: ComplexArray) -> None:
        early, late = rows[:, :half], rows[:, : -half - 1 : -1]
        folded = early + late
        w.real = folded @ cosines
        w.imag = np.subtract(early, late, out=folded) @ sines
        w *= scale

    return transform


def _by_chirp(n: int, step: int, count: int, scale: ComplexArray) -> Transform:
    """Convolve, as jq = (j² + q² - (j - q)²) / 2 allows (Bluestein 1970)."""
    m = len(scale)
    before = half_turns(step * np.arange(count) ** 2, n)
    after = scale * half_turns(step * np.arange(1, m + 1) ** 2, n)
    chirp = half_turns(-step * np.arange(2 - count, m + 1) ** 2, n)
    response = scipy.fft.fft(chirp, scipy.fft.next_fast_len(len(chirp)))

    def transform(rows: FloatArray, w: ComplexArray) -> None:
        z = scipy.fft.fft(rows * before, len(response), overwrite_x=True)
        z *= response
        z = scipy.fft.ifft(z, overwrite_x=True)
        np.multiply(z[:, count - 1 : count - 1 + m], after, out=w)

    return transform
