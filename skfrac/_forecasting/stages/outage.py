"""A collapse that has ended, such as a lockdown or a strike, which is no season."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import uniform_filter1d

from skfrac._forecasting.constants import Constants
from skfrac._forecasting.stages.base import Flow, Stage
from skfrac.core.arrays import FloatArray, IntArray


@dataclass(frozen=True)
class Outage(Stage):
    """Make holes of the rows in `span`, if they lie below the `usual` level."""

    span: IntArray
    usual: FloatArray

    @classmethod
    def fit(
        cls, X: FloatArray, periods: tuple[int, ...], constants: Constants
    ) -> "Outage | None":
        """Find where a positive series lay far below both its earlier and later level.

        One that does so again and again has a season, or is intermittent.
        """
        c, (n, p), period = constants, X.shape, periods[0]
        level = uniform_filter1d(X, max(period, c.outage_rows), axis=0)
        # The lower of the highest levels before and after each row.
        surrounding = np.minimum(
            np.maximum.accumulate(level), np.maximum.accumulate(level[::-1])[::-1]
        )
        deep = (level < c.outage_depth * surrounding) & (X >= 0).all(axis=0)
        span, usual = np.zeros((2, p), dtype=int), np.zeros(p)
        for j in np.flatnonzero(deep.any(axis=0)):
            x, share = X[:, j], (1 + c.outage_depth) / 2
            # The level is a mean, so its low spell is longer than the collapse.
            spells = np.cumsum(level[:, j] >= share * surrounding[:, j])
            spell = np.flatnonzero(spells == spells[deep[:, j]][-1])
            normal = surrounding[spell[-1], j]
            low = spell[x[spell] < 2 * c.outage_depth * normal]
            once = spells[deep[:, j]][0] == spells[spell[0]]
            if not (once and len(low) and low[0] > 2 * period and 3 * len(spell) < n):
                continue
            rows = np.arange(low[0], low[-1] + 1)
            # The ordinary days between two short peaks are no lower than those before.
            before = np.median(x[: low[0]][-len(rows) :])
            # Nor is a weekend lower than the last, which may lie in the first rows.
            earlier = rows[rows >= periods[-1]] - periods[-1]
            if 0 < len(earlier) <= periods[-1]:
                before = min(before, x[earlier].mean())
            if x[rows].mean() < c.outage_depth * min(normal, 2 * before):
                span[:, j], usual[j] = (low[0], low[-1] + 1), normal
        return cls(constants, span, usual) if usual.any() else None

    def advance(self, flow: Flow) -> tuple[Stage, Flow]:
        """Leave out the collapse."""
        within = (flow.rows >= self.span[0]) & (flow.rows < self.span[1])
        values = np.where(within & (flow.values < self.usual), np.nan, flow.values)
        return self, replace(flow, values=values)

    def for_new_series(self, first: FloatArray) -> None:
        """Drop out, as it was the series' own."""
