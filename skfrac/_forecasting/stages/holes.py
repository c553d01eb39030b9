"""Holes in a series whose rows must keep their places, filled from earlier rows.

A season would fall out of phase if a hole were closed, and inputs out of step.
"""

from dataclasses import dataclass, replace

import numpy as np

from skfrac._forecasting.stages.base import EMPTY, Flow, Stage, Trail
from skfrac._forecasting.stages.inputs import effect_of
from skfrac.core.arrays import FloatArray


@dataclass(frozen=True)
class Holes(Stage):
    """Fill holes from the last cycle. With `slopes`, each has its inputs' effect."""

    period: int
    slopes: FloatArray | None = None
    filled: Trail = EMPTY

    def advance(self, flow: Flow) -> tuple[Stage, Flow]:
        """Fill the rows that are NaN."""
        X, missing = flow.values, np.isnan(flow.values)
        effect = 0.0 if self.slopes is None else effect_of(flow.inputs, self.slopes)
        trail = self.filled.then(X - effect, self.period + 2, np.nan)
        if missing.any():
            fill_holes(trail.rows, self.period)
            X = np.where(missing, np.nan_to_num(trail.rows[-len(X) :]) + effect, X)
        return replace(self, filled=trail), replace(flow, values=X)

    def for_new_series(self, first: FloatArray) -> Stage:
        """Drop the slopes."""
        return replace(self, slopes=None)


def fill_holes(X: FloatArray, period: int) -> FloatArray:
    """Fill, in place, the NaN cells after each column's first value, from earlier ones.

    A hole repeats the cycle before it, raised by the change over that cycle, or in the
    first cycle the value before it. Each column's k-th hole is filled at once.
    """
    missing = np.isnan(X)
    first = missing.argmin(axis=0)
    inner = missing & (np.arange(len(X))[:, None] > first) & ~missing.all(axis=0)
    edges = np.diff(inner.T, prepend=False, append=False)
    (j, _), (starts, stops) = (each.reshape(-1, 2).T for each in np.nonzero(edges))
    ranks = np.arange(len(j)) - np.searchsorted(j, j)
    order = np.argsort(ranks, kind="stable")
    for holes in np.split(order, 1 + np.flatnonzero(np.diff(ranks[order]))):
        start, column, sizes = starts[holes], j[holes], stops[holes] - starts[holes]
        width = max(period, 1)
        cycles = X[
            np.maximum(start[:, None] + np.arange(-width - 1, 0), 0), column[:, None]
        ]
        floor = np.where(cycles[:, 1:].min(axis=1) >= 0, 0, -np.inf)[:, None]
        repeated = np.maximum(cycles[:, 1:] + cycles[:, -1:] - cycles[:, :1], floor)
        whole = (start - first[column] > period) & (period > 1)
        cycles = np.where(whole[:, None], repeated, cycles[:, -1:])
        hole = np.arange(len(holes)).repeat(sizes)
        lag = np.arange(len(hole)) - (sizes.cumsum() - sizes)[hole]
        X[start[hole] + lag, column[hole]] = cycles[hole, lag % width]
    return X
