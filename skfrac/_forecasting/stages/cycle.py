"""The typical cycle of a seasonal series, with which its far forecasts are averaged.

A model that is fitted to the next row carries too much of the last few rows into later
cycles. The trailing mean of each phase has the opposite fault, and a mix of the two
forecasts beats both (Bates and Granger 1969).
"""

from dataclasses import dataclass, replace

import numpy as np

from skfrac._forecasting.constants import Constants
from skfrac._forecasting.kernels import fading_mean
from skfrac._forecasting.stages.base import EMPTY, Flow, Question, Stage, Trail
from skfrac._forecasting.stages.season import phase_means, season_starts
from skfrac.core.arrays import FloatArray


@dataclass(frozen=True)
class TypicalCycle(Stage):
    """The trailing means of each phase, and for longer periods of what those leave.

    The first period's means hold the level. The others add only their shapes, so their
    `levels` are taken out. `scatter` is the trailing mean square of what all leave.
    """

    name = "typical_cycle"
    periods: tuple[int, ...]
    weight: FloatArray
    usual_scatter: FloatArray
    means: tuple[Trail, ...]
    levels: tuple[Trail, ...]
    scatter: Trail = EMPTY

    @classmethod
    def trial(
        cls, periods: tuple[int, ...], p: int, constants: Constants
    ) -> "TypicalCycle":
        """Return the stage at full weight, whose forecasts `weighted` needs."""
        trails = (EMPTY,) * len(periods)
        return cls(constants, periods, np.ones(p), np.full(p, np.inf), trails, trails)

    def weighted(
        self, errors: FloatArray, parts: FloatArray, step: int
    ) -> "TypicalCycle":
        """Fit the shrunk slope of the others' errors on its parts at a `step`."""
        c = self.constants
        prior = c.cycle_prior_precision * step * np.mean(errors**2, axis=0)
        cross = np.einsum("tp,tp->p", errors, parts) + prior * c.cycle_prior_mean
        power = np.einsum("tp,tp->p", parts, parts) + prior + 1e-300
        usual = np.median(np.sqrt(self.scatter.rows[1:]), axis=0)
        weight = np.clip(cross / power, 0, c.most_cycle_weight)
        return replace(self, weight=weight, usual_scatter=usual)

    def advance(self, flow: Flow) -> tuple[Stage, Flow]:
        """Note the rows, and leave them as they are."""
        x, discount = flow.values, self.constants.cycle_discount
        new, means, levels = np.arange(-len(x), 0), [], []
        starts = season_starts(np.array(self.periods)) - 1
        for period, start, mean, level in zip(
            self.periods, starts, self.means, self.levels
        ):
            before = mean.at(np.arange(-period, 0))
            made = phase_means(
                x, flow.rows - start, period, discount, start > 0, before
            )
            means.append(mean := mean.then(made, period))
            x = x - mean.at(new - period)
            if start:
                sums = Trail(np.cumsum(mean.rows, axis=0))
                level = level.then(
                    (sums.at(new) - sums.at(new - period)) / period, period
                )
                x += level.at(new - period)
            levels.append(level)
        squares = x**2 * (flow.rows >= self.periods[0])
        # It forgets a row as fast as the means do.
        scatter = fading_mean(
            squares, discount ** (1 / self.periods[0]), self.scatter.at(-1)
        )
        return replace(
            self,
            means=tuple(means),
            levels=tuple(levels),
            scatter=self.scatter.then(scatter),
        ), flow

    def part(self, question: Question) -> FloatArray | None:
        """Close part of the gap from the later stages' forecast to the cycle."""
        c, origins, steps = self.constants, question.origins, question.steps[:, None]
        if steps.max() == 1:
            return None
        gaps = sum(
            mean.at(origins - -steps % period) - level.at(origins)
            for period, mean, level in zip(self.periods, self.means, self.levels)
        ) - sum(part for name, part in question.later.items() if name != "inputs")
        seen = question.rows >= (-steps % self.periods[0])[..., None]
        onset = ((steps[..., None] - 1) / (c.cycle_onset * self.periods[0])) ** 2
        scale = c.cycle_scatter_ratio * self.usual_scatter + 1e-300
        scatter = np.minimum(np.sqrt(self.scatter.at(origins)), 1e9 * scale) / scale
        return gaps * seen * (onset / (1 + onset)) * (self.weight / (1 + scatter**4))

    def for_new_series(self, first: FloatArray) -> None:
        """Drop out, as the scatter has units."""
