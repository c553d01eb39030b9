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
        for column in np.flatnonzero(missing.any(axis=0)):
            fill_holes(trail.rows[:, column], self.period)
        if missing.any():
            X = np.where(missing, trail.rows[-len(X) :] + effect, X)
        return replace(self, filled=trail), replace(flow, values=X)

    def for_new_series(self, first: FloatArray) -> Stage:
        """Drop the slopes."""
        return replace(self, slopes=None)


def fill_holes(x: FloatArray, period: int) -> None:
    """Fill, in place, the NaN cells after the first value, from earlier ones alone.

    A hole repeats the cycle before it, or in the first cycle the value before it.
    """
    missing = np.isnan(x)
    first = int(missing.argmin())
    if missing[first]:
        return
    edges = first + 1 + np.flatnonzero(np.diff(missing[first:], append=False))
    for start, stop in edges.reshape(-1, 2):
        cycle = x[start - 1 : start]
        if start - first > period > 1:
            cycle = x[start - period : start]
            rise = x[start - 1] - x[start - 1 - period]
            cycle = (cycle + rise).clip(0 if cycle.min() >= 0 else -np.inf)
        x[start:stop] = np.resize(cycle, stop - start)
