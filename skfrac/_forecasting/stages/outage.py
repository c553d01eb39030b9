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
        rim = np.minimum(
            np.maximum.accumulate(level), np.maximum.accumulate(level[::-1])[::-1]
        )
        deep = (level < c.outage_depth * rim) & (X >= 0).all(axis=0)
        span, usual = np.zeros((2, p), dtype=int), np.zeros(p)
        for j in np.flatnonzero(deep.any(axis=0)):
            # The level is a mean, so the slopes of the valley reach past its rows.
            valleys = np.cumsum(level[:, j] >= (1 + c.outage_depth) / 2 * rim[:, j])
            own = np.flatnonzero(valleys == valleys[deep[:, j]][-1])
            low = own[X[own, j] < 2 * c.outage_depth * rim[own[-1], j]]
            once = valleys[deep[:, j]][0] == valleys[own[0]]
            if not (once and len(low) and low[0] > 2 * period and 3 * len(own) < n):
                continue
            during = X[low[0] : low[-1] + 1, j]
            # The ordinary days between two short peaks are no lower than those before.
            before = np.median(X[: low[0], j][-len(during) :])
            # Nor is a weekend lower than the one before, which may be the first rows.
            earlier = X[
                max(low[0] - periods[-1], 0) : max(low[-1] + 1 - periods[-1], 0), j
            ]
            if 0 < len(earlier) <= periods[-1]:
                before = min(before, earlier.mean())
            if during.mean() < c.outage_depth * min(rim[own[-1], j], 2 * before):
                span[:, j], usual[j] = (low[0], low[-1] + 1), rim[own[-1], j]
        return cls(constants, span, usual) if usual.any() else None

    def advance(self, flow: Flow) -> tuple[Stage, Flow]:
        """Leave out the collapse."""
        within = (flow.rows >= self.span[0]) & (flow.rows < self.span[1])
        values = np.where(within & (flow.values < self.usual), np.nan, flow.values)
        return self, replace(flow, values=values)

    def for_new_series(self, first: FloatArray) -> None:
        """Drop out, as it was the series' own."""
