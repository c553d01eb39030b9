"""The linear effects on a series of inputs that are known ahead."""

from dataclasses import dataclass, replace

import numpy as np

from skfrac._forecasting.stages.base import Flow, Question, Stage
from skfrac.core.arrays import FloatArray


@dataclass(frozen=True)
class Inputs(Stage):
    """Take out the effect of the inputs, by `slopes` of shape (inputs, p)."""

    name, needs_inputs = "inputs", True
    slopes: FloatArray

    def advance(self, flow: Flow) -> tuple[Stage, Flow]:
        """Take the effect out."""
        effect = effect_of(flow.inputs, self.slopes)
        return self, replace(flow, values=flow.values - effect)

    def part(self, question: Question) -> FloatArray:
        """Return the effect of the inputs in the rows that are forecast."""
        return effect_of(question.inputs, self.slopes)

    def for_new_series(self, first: FloatArray) -> None:
        """Drop out, as the slopes have units."""


def effect_of(inputs: FloatArray, slopes: FloatArray) -> FloatArray:
    """Return (..., p) the effect of inputs of shape (..., p or 1, k)."""
    return np.einsum("...pk,kp->...p", inputs, slopes)
