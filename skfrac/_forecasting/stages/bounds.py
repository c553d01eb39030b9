"""A floor or a ceiling that a series keeps touching."""

from dataclasses import dataclass, replace

import numpy as np

from skfrac._forecasting.constants import Constants
from skfrac._forecasting.stages.base import EMPTY, Flow, Question, Stage, Trail
from skfrac.core.arrays import FloatArray


@dataclass(frozen=True)
class Bounds(Stage):
    """Keep the forecasts within the `ends`, until the series passes one."""

    ends: FloatArray
    passed: Trail = EMPTY

    @classmethod
    def fit(cls, X: FloatArray, constants: Constants) -> "Bounds | None":
        """Find the ends at which values pile up, in several separate spells."""
        ends = np.array([np.nanmin(X, axis=0), np.nanmax(X, axis=0)])
        for side, end in zip((-np.inf, np.inf), ends):
            at = end == X
            count = at.sum(axis=0)
            own = np.flatnonzero(
                (count >= max(constants.bound_share * len(X), 4)) & (end != 0)
            )
            inner = np.where(at[:, own], np.nan, X[:, own])
            nearest = (np.fmin if side < 0 else np.fmax).reduce(inner, axis=0)
            spells = (at[1:, own] > at[:-1, own]).sum(axis=0)
            kept = own[
                (count[own] > 2 * (inner == nearest).sum(axis=0)) & (spells >= 3)
            ]
            end[np.setdiff1d(np.arange(len(end)), kept)] = side
        return cls(constants, ends) if np.isfinite(ends).any() else None

    def advance(self, flow: Flow) -> tuple[Stage, Flow]:
        """Note any value beyond a bound."""
        beyond = np.stack(
            [flow.values < self.ends[0], flow.values > self.ends[1]], axis=1
        )
        passed = self.passed.then(self.passed.at(-1) + np.cumsum(beyond, axis=0))
        return replace(self, passed=passed), flow

    def finish(self, values: FloatArray, question: Question) -> FloatArray:
        """Clip the forecasts."""
        passed = self.passed.at(question.origins) > 0
        ends = np.where(passed, [[-np.inf], [np.inf]], self.ends)
        return values.clip(ends[:, 0], ends[:, 1])

    def for_new_series(self, first: FloatArray) -> None:
        """Drop out, as the ends have units."""
