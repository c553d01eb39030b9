"""Series that have stopped: a product that is out of stock, or no longer sold."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from skfrac._forecasting.constants import Constants
from skfrac._forecasting.kernels import extend
from skfrac._forecasting.stages.base import EMPTY, Flow, Question, Stage, Trail
from skfrac.core.arrays import FloatArray


@dataclass(frozen=True)
class Dormancy(Stage):
    """After `least_run` zeros `lag` rows apart, scale by the chance of a return.

    At the lag of a period, that finds the phases in which the series is always 0.
    A series that has come back from such a run before is as likely to be halfway
    through this one as not (Gott 1993). One that never has is taken to have ended.
    `longest_run` is the longest from which it came back.
    """

    lag: int
    least_run: FloatArray
    longest_run: FloatArray
    runs: Trail = EMPTY

    @classmethod
    def fit(
        cls, X: FloatArray, lag: int, period: int, constants: Constants
    ) -> "Dormancy":
        """Find the run too long for chance, or for a pause within a `period`."""
        zero, (share, longest_run) = X == 0, np.zeros((2, X.shape[1]))
        if zero.any() and len(X) > lag:
            runs = _runs(X, lag, 0.0)[:-lag]
            begun = runs <= np.arange(len(runs))[:, None] // lag
            longest_run = (runs * (np.abs(X[lag:]) > 0) * begun).max(axis=0)
            # The chance of a zero soon after a sale, which long runs leave alone.
            near = runs < 3
            share = (zero[lag:] & near).sum(axis=0) / (near.sum(axis=0) + 1)
        least_run = np.log(constants.dormant_level) / np.log(share.clip(1e-9, 1 - 1e-9))
        least_run = np.maximum(least_run, max(period, constants.dormant_rows))
        return cls(
            constants,
            lag,
            np.where((X < 0).any(axis=0), np.inf, least_run),
            longest_run,
        )

    def advance(self, flow: Flow) -> tuple[Stage, Flow]:
        """Count the zeros."""
        runs = _runs(flow.values, self.lag, self.runs.at(np.arange(-self.lag, 0)))
        return replace(self, runs=self.runs.then(runs, self.lag)), flow

    def finish(self, values: FloatArray, question: Question) -> FloatArray:
        """Scale the forecasts of dormant series."""
        steps = question.steps[:, None]
        if not (
            self.runs.rows[question.origins[0] - self.lag :] >= self.least_run
        ).any():
            return values
        runs = self.runs.at(question.origins - -steps % self.lag)
        steps = -(-steps[..., None] // self.lag)
        chance = steps / (steps + runs) * (self.longest_run >= self.least_run)
        return values * np.where(runs >= self.least_run, chance, 1)

    def for_new_series(self, first: FloatArray) -> None:
        """Drop out, as its zeros may come at another rate."""


def _runs(X: FloatArray, lag: int, before: Any) -> FloatArray:
    """Return the zeros, `lag` rows apart, since the last other value but NaN."""
    if (np.abs(X) > 0).all():
        return np.zeros_like(X)
    cycles = extend(X, -(-len(X) // lag) * lag).reshape(-1, lag, X.shape[1])
    counts = before + np.cumsum(cycles == 0, axis=0)
    runs = counts - np.maximum.accumulate(counts * (np.abs(cycles) > 0), axis=0)
    return runs.reshape(-1, X.shape[1])[: len(X)]
