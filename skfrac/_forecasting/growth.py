"""How a model's errors, and so its intervals, grow with the horizon."""

import numpy as np

from skfrac._forecasting.intervals import quantile
from skfrac._forecasting.kernels import feed_back
from skfrac._forecasting.model import Model
from skfrac._forecasting.seasons import SMOOTHINGS
from skfrac.core.arrays import FloatArray
from skfrac.core.convolution import convolve
from skfrac.core.filters import filter_weights

_DISCOUNTS = np.array([smoothing.discount for smoothing in SMOOTHINGS])
_HARMONICS = np.array([smoothing.harmonics for smoothing in SMOOTHINGS])


def error_growth(model: Model, horizon: int) -> tuple[FloatArray, FloatArray]:
    """Return the RMSE of each step, and how much of one error's tails it keeps."""
    psi = feed_back(filter_weights(-model["d"], horizon), model["coefficients"])
    count = np.maximum(model["count"], 1)
    # An error also moves the seasonal means, and so returns a period later.
    for periods, choices in zip(model["periods"], model["smoothing"]):
        periods = np.maximum(periods, 1)
        kept = np.minimum(2 * _HARMONICS[choices] / periods, 1)
        gain = kept * np.maximum(1 - _DISCOUNTS[choices], periods / (count + periods))
        echo = gain * ((np.arange(horizon)[:, None] % periods == 0) - 1 / periods)
        echo[0] = 1
        psi = convolve(psi, echo)
    variance = np.cumsum(psi**2, axis=0)
    tails = np.sqrt(np.cumsum(psi**4, axis=0)) / variance
    if "direct" in model:
        return model["rmse"][:horizon], tails
    # The mean of the differences is estimated, and its error adds up over the steps.
    variance += np.cumsum(psi, axis=0) ** 2 / count
    return model["rmse"] * np.sqrt(variance), tails


def margins(model: Model, horizon: int, alpha: float) -> FloatArray:
    """Return half the width of each step's interval, at the usual turbulence."""
    rmse, kept = error_growth(model, horizon)
    freedom = np.maximum(model["count"], 2)
    if "direct" in model:
        # These errors were measured. At step k they overlap: about one in k is news.
        freedom = np.maximum(freedom / np.arange(1, horizon + 1)[:, None], 2)
    return rmse * model["spread"] * quantile(alpha, model["tails"] * kept, freedom)
