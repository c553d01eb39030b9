"""Forecasts as sums of linear filters of the past.

Each part of the model pushes on row t + k with the force Σ_j a_(k+j) v_(t-j), where v
is known at t, and a push moves the series i rows later by ψ_i. So its share of the
forecast of row t + h is

    Σ_(k=1…h) ψ_(h-k) Σ_j a_(k+j) v_(t-j),

which is one convolution over all t for a fixed h, and two over all h for a fixed t.
"""

from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from skfrac.core.arrays import FloatArray
from skfrac.core.convolution import convolve


class Push(NamedTuple):
    """A part of the forecast: v, of which `reach` rows count, and a and ψ by lag."""

    values: FloatArray
    weights: FloatArray
    reach: int
    response: FloatArray

    def ahead(self, horizon: int) -> FloatArray:
        """Return in row t the share of the forecast of row t + `horizon`."""
        weights = self._weights(self.reach + horizon)
        return convolve(
            self.values, convolve(weights, self.response[:horizon], horizon)
        )

    def path(self, horizon: int) -> FloatArray:
        """Return the shares of the forecasts of the rows after the last."""
        latest = self.values[-self.reach :]
        silent = extend(latest, len(latest) + horizon)
        force = convolve(silent, self._weights(len(silent)), len(latest))
        return convolve(force, self.response[:horizon])

    def _weights(self, count: int) -> FloatArray:
        return extend(self.weights[:count], count)


def extend(X: FloatArray, rows: int) -> FloatArray:
    """Return X with zeros below it, to that many rows."""
    longer = np.zeros((rows, X.shape[1]), order="F")
    longer[: len(X)] = X
    return longer


def delay(X: FloatArray, rows: int, fill: float | FloatArray = np.nan) -> FloatArray:
    """Return X moved down by that many rows."""
    moved = np.full_like(X, fill)
    moved[rows:] = X[: max(len(X) - rows, 0)]
    return moved


def fading_mean(X: FloatArray, discount: float) -> FloatArray:
    """Return m_t = discount m_(t-1) + (1 - discount) x_t, which starts from 0."""
    return lfilter([1 - discount], [1, -discount], X, axis=0)


def feed_back(X: FloatArray, coefficients: FloatArray) -> FloatArray:
    """Return y_t = x_t + Σ_k coefficients_k y_(t-k). Row 0 of them is zero."""
    polynomials = -coefficients[: len(X)].T
    polynomials[:, 0] = 1
    if len(X) == 1:
        return X
    return np.array([lfilter([1.0], a, x) for a, x in zip(polynomials, X.T)]).T
