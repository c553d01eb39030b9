"""Forecasts as sums of linear filters of the past, and the weights of rows in a fit."""

from typing import Any

import numpy as np
from scipy.signal import lfilter

from skfrac._forecasting.constants import Constants
from skfrac._forecasting.stages.base import Question, Trail
from skfrac.core.arrays import FloatArray, largest_modulus
from skfrac.core.convolution import FEW_ROWS, convolve


def filter_forecast(
    trail: Trail, weights: FloatArray, reach: int, question: Question
) -> FloatArray:
    """Return the part of the forecasts that a linear filter of the past gives.

    From origin t the filter adds Σ_j a_(k+j) v_(t-j) to row t + k, over `reach` rows
    of v, and that moves the series i rows later by the response ψ_i. So its part of
    the forecast of row t + h is

        Σ_(k=1…h) ψ_(h-k) Σ_j a_(k+j) v_(t-j),

    which is one convolution over all t for a fixed h, and two over all h for a fixed t.
    """
    v, psi, steps = trail.rows, question.response, question.steps
    origins = np.maximum(len(v) + question.origins, 0)
    weights = extend(weights, reach + len(psi))
    parts = np.empty((len(steps), v.shape[1], len(origins))).swapaxes(1, 2)
    if len(origins) < len(steps):
        for i, origin in enumerate(origins):
            latest = v[: origin + 1][-reach:]
            force = convolve(
                extend(latest, len(latest) + len(psi)), weights, len(latest)
            )
            parts[:, i] = convolve(force, psi)[steps - 1]
        return parts
    for i, h in enumerate(steps):
        if h <= FEW_ROWS:
            taps: Any = weights[h : h + reach]
            for k in range(1, h):
                taps = taps + psi[k] * weights[h - k : h - k + reach]
        else:
            each = np.broadcast_to(weights[: reach + h], (reach + h, v.shape[1]))
            taps = convolve(each, psi[:h], h)
        made = convolve(v[: origins[-1] + 1], taps, origins[0])
        parts[i] = made if len(made) == len(origins) else made[origins - origins[0]]
    return parts


def extend(X: FloatArray, rows: int) -> FloatArray:
    """Return X cut to that many rows, or with zeros below it."""
    if len(X) >= rows:
        return X[:rows]
    longer = np.zeros((rows, X.shape[1]), order="F")
    longer[: len(X)] = X
    return longer


def delay(X: FloatArray, rows: int, fill: float | FloatArray = np.nan) -> FloatArray:
    """Return X moved down by that many rows."""
    moved = np.full_like(X, fill)
    moved[rows:] = X[: max(len(X) - rows, 0)]
    return moved


def fading_mean(X: FloatArray, discount: float, start: Any = 0.0) -> FloatArray:
    """Return m_t = discount m_(t-1) + (1 - discount) x_t, which follows `start`."""
    carried = np.broadcast_to(discount * start, X[:1].shape)
    return lfilter([1 - discount], [1, -discount], X, axis=0, zi=carried)[0]


def feed_back(X: FloatArray, coefficients: FloatArray) -> FloatArray:
    """Return y_t = x_t + Σ_k coefficients_k y_(t-k). Row 0 of them is zero."""
    if len(X) < X.shape[1]:
        Y = X.copy()
        for t in range(1, len(Y)):
            past = Y[t - 1 :: -1][: len(coefficients) - 1]
            Y[t] += np.einsum("kp,kp->p", past, coefficients[1 : len(past) + 1])
        return Y
    polynomials = -coefficients[: len(X)].T
    polynomials[:, 0] = 1
    return np.array([lfilter([1.0], a, x) for a, x in zip(polynomials, X.T)]).T


def less_first_lag(E: FloatArray) -> FloatArray:
    """Return the residuals of each column from its mean and its previous row."""
    E = E - E.mean(axis=0)
    power = np.einsum("tp,tp->p", E, E) + 1e-300
    return E[1:] - np.einsum("tp,tp->p", E[1:], E[:-1]) / power * E[:-1]


def unit_of(X: FloatArray) -> FloatArray:
    """Return a power of two near each column's size, which divides without rounding."""
    return np.ldexp(0.5, np.frexp(largest_modulus(X))[1])


def recency(n: int, constants: Constants) -> FloatArray:
    """Return (n, 1) weights for what may change slowly, such as a drift or a season."""
    rows = constants.recency_offset + np.arange(n)[:, None]
    return rows / rows.mean()
