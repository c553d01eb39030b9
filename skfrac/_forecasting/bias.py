"""The bias of a series' latest errors, which its forecasts carry on for a while.

A model that was fitted once errs to one side for as long as a new slope or level lasts.
Adding that error back is an intercept correction (Clements and Hendry 1996).
"""

import numpy as np

from skfrac._forecasting.kernels import Push, fading_mean
from skfrac.core.arrays import FloatArray

# The bias of a step ahead over that of the step before.
DAMPING = 0.9
# The weight of an error over that of the next.
_DISCOUNT = 0.94
# The squared t-ratio from which a bias counts.
_EVIDENCE = 4.0


def running_bias(errors: FloatArray) -> FloatArray:
    """Return the mean of the errors up to each row, as far as it stands out.

    Its variance comes from the same errors, so no single one can make it count.
    """
    mean = fading_mean(errors, _DISCOUNT)
    variance = fading_mean(errors**2, _DISCOUNT**2) * (1 - _DISCOUNT) / (1 + _DISCOUNT)
    doubt = (_EVIDENCE * variance + 1e-300) / (mean**2 + 1e-300)
    return mean * np.maximum(1 - doubt, 0)


def bias_push(bias: FloatArray, damping: FloatArray, response: FloatArray) -> Push:
    """Return the part of the forecast in which a bias goes on, and dies away."""
    steps = np.arange(len(response) + 1.0)[:, None]
    return Push(bias, damping**steps, 1, response)
