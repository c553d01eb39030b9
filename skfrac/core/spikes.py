"""Values that leave a column's path and come straight back."""

import numpy as np

from skfrac.core.arrays import BoolArray, FloatArray, blocks

# In median steps: 7.6 standard deviations of white noise, or 5.4 of a walk's shocks.
_LEAST_HEIGHT = 8.0
_FEWEST_ROWS = 12
_AROUND = np.arange(-2, 3)
_NEARBY_STEPS = np.r_[-9:-2, 2:9]


def find_spikes(X: FloatArray, *, last: bool = False) -> BoolArray:
    """Mark the values, alone or two in a row, that lie far from a median of five.

    Far is measured against the column's usual step and against the steps nearby, so a
    turbulent spell has no spikes. Steps of zero do not count, or every sale of an
    intermittent series would be one. The last row may begin a lasting shift, and is
    marked only if `last`.
    """
    n, p = X.shape
    spikes = np.zeros((n, p), dtype=bool, order="F")
    if n >= _FEWEST_ROWS:
        for block in blocks(p, n):
            columns, rows = _locate(np.ascontiguousarray(X[:, block].T))
            spikes[rows, block.start + columns] = True
        spikes[-1] &= last
    return spikes


def _locate(x: FloatArray) -> tuple[np.ndarray, np.ndarray]:
    """Return the series and the time of each spike in `x` (p, n)."""
    p, n = x.shape
    steps = np.abs(np.diff(x))
    # Some hundreds of steps give the median closely enough. An odd stride is less
    # likely to keep time with a season.
    ranked = np.sort(steps[:, :: (n // 256) | 1])
    middle = ((ranked == 0).sum(axis=1) + ranked.shape[1] - 1) // 2
    usual = ranked[np.arange(p), middle]
    unseen = usual == 0
    usual[unseen] = steps[unseen].max(axis=1)
    series, time = np.nonzero(steps > _LEAST_HEIGHT * usual[:, None])
    if not len(time):
        return series, time
    series, time = np.r_[series, series], np.r_[time, time + 1]

    def mirrored(values: FloatArray, offsets: np.ndarray) -> FloatArray:
        end = values.shape[1] - 1
        places = end - np.abs(end - np.abs(time[:, None] + offsets))
        return np.median(values[series[:, None], places], axis=1)

    height = np.abs(x[series, time] - mirrored(x, _AROUND))
    scale = np.maximum(usual[series], mirrored(steps, _NEARBY_STEPS))
    high = height > _LEAST_HEIGHT * scale
    return series[high], time[high]


def bridge(X: FloatArray, marked: BoolArray) -> FloatArray:
    """Return X with the marked cells on a line between their unmarked neighbours.

    `marked` broadcasts to X, so that one column of it marks whole rows.
    """
    if not marked.any():
        return X
    marked, X = np.broadcast_to(marked, X.shape), X.copy(order="K")
    for column in np.flatnonzero(marked.any(axis=0)):
        bad, good = (np.flatnonzero(marked[:, column] == v) for v in (True, False))
        X[bad, column] = np.interp(bad, good, X[good, column])
    return X
