"""A lasting shift after the fit, in a series that would return to its old level."""

from dataclasses import dataclass, replace

import numpy as np

from skfrac._forecasting.constants import Constants
from skfrac._forecasting.stages.base import EMPTY, Flow, Question, Stage, Trail
from skfrac.core.arrays import FloatArray


@dataclass(frozen=True)
class Shift(Stage):
    """Once the mean of the last `rows` passes `limit`, move the forecasts to that mean.

    Each phase of the `period` has its own. At twice the limit they go all the way.
    """

    period: int
    rows: int
    limit: FloatArray
    past: Trail = EMPTY

    @classmethod
    def fit(
        cls, x: FloatArray, d: FloatArray, period: int, constants: Constants
    ) -> "Shift | None":
        """Set the limit beyond all means in the fit. From d = ¾ on, none is needed."""
        period = max(period, 1)
        rows = period * max(2, -(-constants.shift_rows // period))
        if len(x) < 3 * rows or (d >= 0.75).all():
            return None
        sums = np.cumsum(x, axis=0)
        furthest = np.abs(sums[rows:] - sums[:-rows]).max(axis=0) / rows
        limit = np.where(d < 0.75, constants.shift_ratio * furthest + 1e-9, np.inf)
        return cls(constants, period, rows, limit)

    def advance(self, flow: Flow) -> tuple[Stage, Flow]:
        """Note the rows, and leave them as they are."""
        return replace(self, past=self.past.then(flow.values, self.rows + 1)), flow

    def part(self, question: Question) -> FloatArray | None:
        """Close the gap from the later stages' forecast to the latest mean."""
        origins, sums = question.origins, Trail(np.cumsum(self.past.rows, axis=0))
        mean = (sums.at(origins) - sums.at(origins - self.rows)) / self.rows
        weight = np.clip(np.abs(mean) / self.limit - 1, 0, 1) * (
            question.rows >= self.rows
        )
        if not weight.any():
            return None
        # The next few rows are better told by the last ones than by a mean.
        steps, lags = question.steps[:, None], range(0, self.rows, self.period)
        latest = sum(
            self.past.at(origins - -steps % self.period - lag) for lag in lags
        ) / len(lags)
        later = sum(part for name, part in question.later.items() if name != "inputs")
        return weight * (1 - 1 / steps[..., None] ** 2) * (latest - later)

    def for_new_series(self, first: FloatArray) -> None:
        """Drop out, as the limit has units."""
