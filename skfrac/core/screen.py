"""A cheap first look for the columns that may have cycles or spikes.

Searching a column takes several times as long as estimating its d, and most columns
have nothing to find. The screen reads the ordinates that the estimate uses anyway, a
short stretch of rows for faster cycles, and the size of the steps.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import scipy.fft

from skfrac.core.arrays import BoolArray, ComplexArray, FloatArray, IntArray, blocks
from skfrac.core.background import Background, line_surprise
from skfrac.core.periods import USUAL_PERIODS
from skfrac.core.spectra import Spectra

_STRETCH = 256
# With these, about one clean column in a thousand is marked.
_LEVEL = 1e-4
# Where a known season would lie, a lower peak is enough.
_SEASON_RELIEF = 2.5
# A background that could bend lower down would bend towards a slow cycle, and hide it.
_FIRST_CORNER = 40
# The mean step of a Gaussian series is 0.8 standard deviations.
_MEAN_STEP = np.sqrt(2 / np.pi)


def may_have_spikes(X: FloatArray) -> BoolArray:
    """Mark the columns whose largest step is beyond what Gaussian steps would give."""
    n, p = X.shape
    largest, total = np.zeros((2, p))
    # Blocks that fit the cache are read once from memory, and follow its layout.
    if X.flags.f_contiguous or p < 16:
        shares = list(blocks(p, min(n, 2**15), 2**16))
        pieces = [(rows, own) for rows in blocks(n - 1, 1, 2**15) for own in shares]
    else:
        pieces = [(rows, slice(None)) for rows in blocks(n - 1, p, 2**16)]
    for rows, columns in pieces:
        x = X[rows.start : rows.stop + 1, columns]
        steps = np.subtract(x[1:], x[:-1], order="F" if p < 16 else "K")
        np.abs(steps, out=steps)
        largest[columns] = np.maximum(largest[columns], steps.max(axis=0))
        total[columns] += np.ones(len(steps)) @ steps
    return largest * _MEAN_STEP > np.sqrt(2 * np.log(1000 * n)) * (total / (n - 1))


def may_have_cycles(
    spectra: Spectra,
    X: FloatArray,
    columns: IntArray,
    m: int,
    diff: IntArray,
    candidates: Sequence[float],
) -> BoolArray:
    """Mark the `columns` with a peak among `m` ordinates, or in their last rows.

    `spectra` is the sample of X, whose columns are stationary after `diff` differences.
    """
    n, p = len(X), len(columns)
    if n <= _STRETCH:
        return np.ones(p, dtype=bool)
    marked = np.zeros(p, dtype=bool)
    for k in np.unique(diff):
        own = diff == k
        band = spectra.ordinates(min(m, (n - k) // 2), diff=k, columns=columns[own])
        marked[own] = _has_peak(band.w.T, band.n, candidates)
    # Every cycle too fast for the band fits eight times into the stretch.
    rows = min(scipy.fft.next_fast_len(max(_STRETCH, 8 * n // m), real=True), n - 1)
    stretch = X[-rows - 1 :] if p == X.shape[1] else X[-rows - 1 :, columns]
    steps = _single(np.diff(stretch, axis=0), axis=0)
    w = scipy.fft.rfft(steps.T)[:, 1:]
    return marked | _has_peak(w, rows, candidates, 6)


def _single(values: FloatArray, axis: int) -> FloatArray:
    """Return the values in single precision, scaled along `axis` to stay in range."""
    size = np.abs(values).max(axis=axis, keepdims=True)
    scaled = np.empty_like(values, dtype=np.float32)
    return np.divide(values, np.where(size > 0, size, 1), out=scaled, casting="unsafe")


def _has_peak(
    w: ComplexArray, n: int, candidates: Sequence[float], skip: int = 0
) -> BoolArray:
    """Mark the rows of `w`, the first ordinates of n rows, with a peak past `skip`."""
    m = w.shape[1]
    if w.dtype == np.complex128:
        pairs = np.ascontiguousarray(w).view(np.float64)
        w = _single(pairs, axis=1).view(np.complex64)
    power = np.abs(w) ** 2 + np.float32(1e-12)
    background, limit = _limits(max(2 ** round(np.log2(n)), 2 * m), m)
    power /= background.fit(power)
    seasons = (n / np.array([*USUAL_PERIODS, *candidates])).astype(int) - 1
    limit = limit.copy()
    seasons = seasons[(seasons >= 0) & (seasons < m - 1)]
    limit[seasons] -= _SEASON_RELIEF
    limit[:skip] = np.inf
    # A line between two frequencies shares its power between them.
    return (power[:, 1:] + power[:, :-1] > limit).any(axis=1)


@lru_cache(maxsize=16)
def _limits(n: int, m: int) -> tuple[Background, FloatArray]:
    """Return a background for m ordinates of about n rows, and the limits for pairs."""
    background = Background(n, m, _FIRST_CORNER)
    # A pair stands higher than one ordinate. And the more ordinates there are, the
    # less one peak moves d.
    allowance = np.clip(2 + 3 * np.log2(m / 80), 2, 6)
    limit = line_surprise(np.arange(1, m) + 0.5, m, _LEVEL) + allowance
    return background, limit.astype(np.float32)
