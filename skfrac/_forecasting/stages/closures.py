"""Flags that shut a series down, as a closed shop sells nothing."""

from dataclasses import dataclass, replace

import numpy as np

from skfrac._forecasting.constants import Constants
from skfrac._forecasting.stages.base import Flow, Question, Stage
from skfrac._input.exog import InputFacts
from skfrac.core.arrays import BoolArray, FloatArray, IntArray


@dataclass(frozen=True)
class Closures(Stage):
    """A series is 0 wherever an input `closes` it. Such rows are holes.

    `places` and `values` list the inputs' flags and categories, and `closes` has a row
    for each.
    """

    needs_inputs = True
    places: tuple[int, ...]
    values: tuple[float, ...]
    closes: BoolArray

    @classmethod
    def fit(
        cls, X: FloatArray, inputs: FloatArray, facts: InputFacts, constants: Constants
    ) -> "Closures | None":
        """Find the values under which a series was always 0, beyond chance."""
        zero, seen, flags = X == 0, ~np.isnan(X), facts.flags()
        if not flags or not zero.any():
            return None
        closes = []
        for place, value in flags:
            rows = (inputs[..., place] == value) & seen
            count, rest = rows.sum(axis=0), (seen & ~rows).sum(axis=0)
            chance = (((zero & ~rows).sum(axis=0) + 1) / (rest + 1)) ** count
            always = (zero & rows).sum(axis=0) == count
            closes.append(
                always
                & (count >= constants.least_closures)
                & (chance < constants.dormant_level)
            )
        places, values = zip(*flags)
        return (
            cls(constants, places, values, np.array(closes)) if np.any(closes) else None
        )

    def closed(self, inputs: FloatArray) -> BoolArray:
        """Return (..., p) where the series are closed."""
        places: IntArray = np.array(self.places)
        return ((inputs[..., places] == self.values) & self.closes.T).any(axis=-1)

    def advance(self, flow: Flow) -> tuple[Stage, Flow]:
        """Make holes of the closed rows."""
        return self, replace(
            flow, values=np.where(self.closed(flow.inputs), np.nan, flow.values)
        )

    def finish(self, values: FloatArray, question: Question) -> FloatArray:
        """Forecast 0 for them."""
        return values * ~self.closed(question.inputs)
