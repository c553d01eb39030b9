"""The bias of a series' latest errors, which its forecasts carry on for a while.

A model that was fitted once errs to one side for as long as a new slope or level lasts.
Adding that error back is an intercept correction (Clements and Hendry 1996).
"""

from dataclasses import dataclass, replace

import numpy as np

from skfrac._forecasting.kernels import fading_mean, filter_forecast
from skfrac._forecasting.stages.base import EMPTY, Flow, Question, Stage, Trail
from skfrac.core.arrays import FloatArray, IntArray


@dataclass(frozen=True)
class Bias(Stage):
    """Follow the mean of the errors from row `warmup` on, as far as it stands out.

    Its variance comes from the same errors, so no single one can make it count.
    """

    name = "short_run"
    warmup: IntArray
    mean: Trail = EMPTY
    square: Trail = EMPTY
    bias: Trail = EMPTY

    def advance(self, flow: Flow) -> tuple[Stage, Flow]:
        """Note the errors, and leave them as they are."""
        errors = flow.values * (flow.rows >= self.warmup)
        discount, evidence = self.constants.bias_discount, self.constants.bias_evidence
        mean = fading_mean(errors, discount, self.mean.at(-1))
        square = fading_mean(errors**2, discount**2, self.square.at(-1))
        variance = square * (1 - discount) / (1 + discount)
        shrinkage = (evidence * variance + 1e-300) / (mean**2 + 1e-300)
        bias = self.bias.then(mean * np.maximum(1 - shrinkage, 0))
        return replace(
            self, mean=self.mean.then(mean), square=self.square.then(square), bias=bias
        ), flow

    def part(self, question: Question) -> FloatArray:
        """Let the bias go on, and die away."""
        steps = np.arange(len(question.response) + 1.0)[:, None]
        return filter_forecast(
            self.bias, self.constants.bias_damping**steps, 1, question
        )

    def for_new_series(self, first: FloatArray) -> Stage:
        """Count all errors but the first."""
        return replace(self, warmup=np.ones_like(self.warmup))
