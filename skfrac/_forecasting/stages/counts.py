"""Small counts, whose quantiles are whole numbers."""

from dataclasses import dataclass

import numpy as np

from skfrac._forecasting.constants import Constants
from skfrac._forecasting.stages.base import Flow, Stage
from skfrac.core.arrays import BoolArray, FloatArray


@dataclass(frozen=True)
class Counts(Stage):
    """Round the quantiles of series marked `small`. The forecast stays a mean."""

    small: BoolArray

    @classmethod
    def fit(cls, X: FloatArray, constants: Constants) -> "Counts | None":
        """Find the series of whole numbers that are sometimes 0."""
        small = (X == 0).any(axis=0)
        small[small] = ~((X[:, small] % 1 > 0) | (X[:, small] < 0)).any(axis=0)
        return cls(constants, small) if small.any() else None

    def advance(self, flow: Flow) -> tuple[Stage, Flow]:
        """Leave the rows as they are."""
        return self, flow

    def rounded(self, quantiles: FloatArray) -> FloatArray:
        """Return the quantiles of the counts."""
        return np.where(self.small, np.rint(quantiles), quantiles)

    def for_new_series(self, first: FloatArray) -> None:
        """Drop out, as another series need be no count."""
