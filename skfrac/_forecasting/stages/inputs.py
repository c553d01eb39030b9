"""The linear effects on a series of inputs that are known ahead."""

from dataclasses import dataclass, replace

import numpy as np

from skfrac._forecasting.constants import Constants
from skfrac._forecasting.kernels import recency
from skfrac._forecasting.stages.base import Flow, Question, Stage
from skfrac.core.arrays import FloatArray


@dataclass(frozen=True)
class Inputs(Stage):
    """Take out the effect of the inputs, by `slopes` of shape (inputs, p)."""

    name = "inputs"
    slopes: FloatArray

    @classmethod
    def fit(cls, Y: FloatArray, inputs: FloatArray, constants: Constants) -> "Inputs":
        """Regress the changes of each series on those of the inputs."""
        changes = np.diff(inputs, axis=0)
        changes = np.broadcast_to(changes, (len(changes), Y.shape[1], inputs.shape[2]))
        none = np.zeros(changes.shape[:0:-1])
        return cls(constants, _regress(np.diff(Y, axis=0), changes, Y, none))

    def refit(
        self, errors: FloatArray, filtered: FloatArray, Y: FloatArray
    ) -> "Inputs":
        """Regress the errors on the filtered inputs (Cochrane and Orcutt 1949)."""
        weights = np.sqrt(recency(len(Y), self.constants))
        F = weights[..., None] * filtered
        return replace(self, slopes=_regress(weights * errors, F, Y, self.slopes))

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


def _regress(
    errors: FloatArray, F: FloatArray, Y: FloatArray, slopes: FloatArray
) -> FloatArray:
    """Return new slopes on F (n, p, inputs), given the errors that `slopes` leave.

    An input of variance 1 is believed to move a series by no more than Y varies.
    """
    F = F.transpose(1, 2, 0)
    penalty = np.mean(errors**2, axis=0) / (Y.var(axis=0) + 1e-24) + 1e-6
    gram = F @ F.transpose(0, 2, 1) + penalty[:, None, None] * np.eye(len(slopes))
    cross = F @ errors.T[:, :, None] - (penalty * slopes).T[:, :, None]
    return slopes + np.linalg.solve(gram, cross)[:, :, 0].T
