"""How much each row counts in a fit."""

import numpy as np

from skfrac._forecasting.kernels import delay, fading_mean
from skfrac.core.arrays import FloatArray

# Weights rise along a line that starts from 0 this many rows before the first.
_RECENT = 100
# The weight of a square in the recent variance, over that of the next.
_DISCOUNT = 0.97


def recency(n: int) -> FloatArray:
    """Return (n, 1) weights for what may change slowly, such as a drift or a season."""
    rows = _RECENT + np.arange(n)[:, None]
    return rows / rows.mean()


def calmness(U: FloatArray) -> FloatArray:
    """Return the usual variance over the mean of itself and that before each cell.

    Without these weights, a short turbulent spell would decide a whole regression.
    """
    squares = U**2
    squares /= squares.mean(axis=0) + 1e-300
    lately = delay(fading_mean(squares - 1, _DISCOUNT), 1, 0.0) + 1
    return 2 / (1 + lately)
