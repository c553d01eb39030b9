"""Values that leave a column's path and come straight back."""

import numpy as np

from skfrac.core.arrays import BoolArray, FloatArray, IntArray, blocks

# In median steps: 7.6 standard deviations of white noise, or 5.4 of a walk's shocks.
_LEAST_HEIGHT = 8.0
_GROSS_HEIGHT = 32.0
_FEWEST_ROWS = 12
LONGEST_RUN = 5
_AROUND = np.arange(-2, 3)
_NEARBY_STEPS = np.r_[-9:-2, 2:9]


def find_spikes(X: FloatArray, *, last: bool = False) -> BoolArray:
    """Mark the values, alone or two in a row, that lie far from a median of five.

    Gross ones are also marked in runs and clusters of up to five. Far is measured
    against the column's usual step and against the steps nearby, so a turbulent spell
    has no spikes. Steps of zero do not count, or every sale of an intermittent series
    would be one. The last row may begin a lasting shift, and is marked only if `last`.
    """
    n, p = X.shape
    spikes = np.zeros((n, p), dtype=bool, order="F")
    if n >= _FEWEST_ROWS:
        for block in blocks(p, n):
            spikes[:, block] = _mark(np.ascontiguousarray(X[:, block].T)).T
        spikes[-1] &= last
    return spikes


def _mark(x: FloatArray) -> BoolArray:
    """Mark the spikes in `x` (p, n)."""
    p, n = x.shape
    steps = np.abs(np.diff(x))
    # Some hundreds of steps give the median closely enough. An odd stride is less
    # likely to keep time with a season.
    ranked = np.sort(steps[:, :: (n // 256) | 1])
    middle = ((ranked == 0).sum(axis=1) + ranked.shape[1] - 1) // 2
    usual = ranked[np.arange(p), middle]
    unseen = usual == 0
    usual[unseen] = steps[unseen].max(axis=1)
    lone = _lone(x, steps, usual)
    if (steps.max(axis=1) > _GROSS_HEIGHT * usual).any():
        # Within a cluster, a median of five takes the good values for the bad.
        gross = _gross(x, steps, usual)
        own = (gross & ~lone).any(axis=1)
        rest = bridge(x[own].T, gross[own].T).T
        lone[own] = gross[own] | _lone(rest, np.abs(np.diff(rest)), usual[own])
    return lone


def _lone(x: FloatArray, steps: FloatArray, usual: FloatArray) -> BoolArray:
    """Mark the values beside a large step that lie far from a median of five."""
    marked = np.zeros(x.shape, dtype=bool)
    series, time = np.nonzero(steps > _LEAST_HEIGHT * usual[:, None])
    if not len(time):
        return marked
    series, time = np.r_[series, series], np.r_[time, time + 1]

    def mirrored(values: FloatArray, offsets: np.ndarray) -> FloatArray:
        end = values.shape[1] - 1
        places = end - np.abs(end - np.abs(time[:, None] + offsets))
        return np.median(values[series[:, None], places], axis=1)

    height = np.abs(x[series, time] - mirrored(x, _AROUND))
    scale = np.maximum(usual[series], mirrored(steps, _NEARBY_STEPS))
    marked[series, time] = height > _LEAST_HEIGHT * scale
    return marked


def _gross(x: FloatArray, steps: FloatArray, usual: FloatArray) -> BoolArray:
    """Mark the values very far from a wider median, around a step that is soon undone.

    Heavy tails give such steps too, but seldom a second one that leads back.
    """
    marked, end = np.zeros(x.shape, dtype=bool), x.shape[1] - 1
    series, time = np.nonzero(steps > _GROSS_HEIGHT * usual[:, None])
    later = np.minimum(time[:, None] + np.arange(2, LONGEST_RUN + 2), end)
    gap = np.abs(x[series[:, None], later] - x[series, time, None]).min(axis=1)
    undone = gap < steps[series, time] / 4
    around = time[undone, None] + np.arange(-LONGEST_RUN, 2 * LONGEST_RUN)
    marked[series[undone, None], around.clip(0, end)] = True
    series, time = np.nonzero(marked)

    def median(values: FloatArray, reach: int) -> FloatArray:
        width = min(2 * reach + 1, values.shape[1])
        first: IntArray = (time - reach).clip(0, values.shape[1] - width)
        places = first[:, None] + np.arange(width)
        return np.median(values[series[:, None], places], axis=1)

    height = np.abs(x[series, time] - median(x, LONGEST_RUN))
    scale = np.maximum(usual[series], median(steps, 3 * LONGEST_RUN))
    marked[series, time] = height > _GROSS_HEIGHT * scale
    return marked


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
