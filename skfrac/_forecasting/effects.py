"""The linear effects on a series of inputs that are known ahead."""

import numpy as np

from skfrac._forecasting.model import Model
from skfrac._forecasting.series import Linear
from skfrac._forecasting.weights import recency
from skfrac.core.arrays import FloatArray


def first_slopes(Y: FloatArray, inputs: FloatArray) -> FloatArray:
    """Regress the changes of each series on those of the inputs."""
    changes = np.diff(inputs, axis=0)[:, None].repeat(Y.shape[1], axis=1)
    return _regress(np.diff(Y, axis=0), changes, Y, np.zeros(changes.shape[:0:-1]))


def refit_slopes(
    model: Model, x: FloatArray, Y: FloatArray, inputs: FloatArray
) -> FloatArray:
    """Regress the filtered series on their filtered inputs (Cochrane and Orcutt 1949).

    x is what the model's slopes and line leave of Y.
    """
    weights = np.sqrt(recency(len(Y)))
    centred = (each[:, None] - model["anchor"] * each[0] for each in inputs.T)
    errors, *F = (
        weights * Linear(model, each).later_errors() for each in (x, *centred)
    )
    return _regress(errors, np.stack(F, axis=-1), Y, model["slopes"])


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
