"""The default short-run model: one shrunk, stable autoregression for each column."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from skfrac._forecasting.constants import Constants
from skfrac._forecasting.kernels import delay, fading_mean, feed_back, filter_forecast
from skfrac._forecasting.stages.base import EMPTY, Flow, Question, Stage, Trail
from skfrac.core.arrays import BoolArray, FloatArray, IntArray, blocks
from skfrac.core.convolution import convolve


@dataclass(frozen=True)
class Autoregression(Stage):
    """Forecast by `coefficients`, one for each lag from 0, and leave the errors.

    Its lags leave out shifts of level, which do not recur as other steps do.
    """

    name = "short_run"
    coefficients: FloatArray
    lags: Trail = EMPTY

    def advance(self, flow: Flow) -> tuple[Stage, Flow]:
        """Take from each row what its lags foretell."""
        U = flow.values
        lags = self.lags.then(U - flow.shifts, len(self.coefficients))
        foretold = convolve(lags.rows, self.coefficients, len(lags.rows) - len(U))
        return replace(self, lags=lags), replace(flow, values=U - foretold)

    def part(self, question: Question) -> FloatArray:
        """Carry the latest rows on."""
        reach = len(self.coefficients)
        return filter_forecast(self.lags, self.coefficients, reach, question)

    def respond(self, response: FloatArray) -> FloatArray:
        """An error is fed back through the lags."""
        return feed_back(response, self.coefficients)


def prior_variances(
    lags: IntArray, periods: IntArray, constants: Constants
) -> FloatArray:
    """Return the prior variance of each lag's coefficient (Litterman 1986).

    It falls as the square of the distance to lag 0, or to a multiple of a period,
    and as one over that multiple.
    """
    variances = 1 / (constants.lag_precision * lags**2)
    for period in periods:
        cycles = np.maximum(np.rint(lags / period), 1)
        distance = np.abs(lags - period * cycles)
        precision = constants.seasonal_lag_precision * (1 + distance) ** 2 * cycles
        variances = np.maximum(variances, 1 / precision)
    return variances


def choose_lags(n: int, periods: IntArray, constants: Constants) -> IntArray:
    """Return the likeliest lags, to just past two cycles and the longest period."""
    near, reach = periods[periods <= constants.furthest_lag], constants.short_lags
    if len(near):
        reach = max(2 * near[0], near[-1]) + max(2, near[0] // 4)
    lags = np.arange(1, max(min(reach, (n - 1) // 3), 1) + 1)
    order = np.argsort(-prior_variances(lags, periods, constants), kind="stable")
    return np.sort(lags[order[: constants.most_lags]])


def fit_autoregression(
    U: FloatArray,
    lags: IntArray,
    periods: IntArray,
    start: IntArray,
    first: IntArray,
    constants: Constants,
) -> tuple[FloatArray, FloatArray]:
    """Regress each column's rows from `first` on upon its lags, zero before `start`.

    Returns the coefficients by lag, from lag 0, and the share of the rows that they
    use up. Each coefficient gets a normal prior about 0, which it widens if it lies far
    outside. Calm rows count more.
    """
    coefficients = np.zeros((lags[-1] + 1, U.shape[1]))
    used, prior = np.empty(U.shape[1]), prior_variances(lags, periods, constants)
    order = np.arange(len(U))[:, None]
    for block in blocks(U.shape[1], len(lags) ** 2):
        V = U[:, block] * (order >= start[block])
        weights = inverse_variances(V, constants.variance_discount) * (
            order >= first[block]
        )
        moments = np.array([_moments(v, w, lags) for v, w in zip(V.T, weights.T)])
        rows = np.minimum(_effective_rows(V, weights), len(U) - first[block])
        slopes, used[block] = _shrunk_slopes(moments, rows, prior)
        coefficients[lags, block] = slopes.T
    return stabilise(coefficients), used / (len(U) - first)


def inverse_variances(U: FloatArray, discount: float) -> FloatArray:
    """Return the usual variance over the mean of itself and that before each cell."""
    squares = U**2
    squares /= squares.mean(axis=0) + 1e-300
    return 2 / (2 + delay(fading_mean(squares - 1, discount), 1, 0.0))


def stabilise(coefficients: FloatArray) -> FloatArray:
    """Damp each explosive column by little more than makes it stable.

    Multiplying lag k's coefficient by ρ^k moves every root outwards by 1/ρ.
    """
    stable, lags = coefficients.copy(), np.arange(len(coefficients))[:, None]
    columns = np.flatnonzero(np.abs(coefficients).sum(axis=0) >= 1)
    rate = 0.01 / len(coefficients)
    while len(columns := columns[_explodes(stable[:, columns])]):
        stable[:, columns] = coefficients[:, columns] * np.exp(-rate * lags)
        rate *= 2
    return stable


def _explodes(coefficients: FloatArray) -> BoolArray:
    """Tell whether 1 - Σ φ_k z^k winds about 0 as z goes round the unit circle."""
    size = scipy.fft.next_fast_len(max(32 * len(coefficients), 1024), real=True)
    winds = np.empty(coefficients.shape[1], dtype=bool)
    for block in blocks(len(winds), size):
        values = 1 - scipy.fft.rfft(coefficients.T[block], size)
        turn = np.angle(values[:, 1:] * values[:, :-1].conj()).sum(axis=1)
        winds[block] = (np.abs(turn) > 1) | (values[:, 0].real <= 0)
    return winds


def _effective_rows(U: FloatArray, weights: FloatArray) -> FloatArray:
    """Return how many even rows these are worth, where large values come together.

    It is one over the variance of the first lag's coefficient, and at least 1.
    """
    squares = U**2 / (np.mean(U**2, axis=0) + 1e-300)
    now, before = weights[1:] * squares[1:], weights[1:] * squares[:-1]
    together = np.einsum("tp,tp->p", now, before) + 1e-100
    return np.maximum(now.sum(axis=0) * before.sum(axis=0) / together, 1)


def _moments(u: FloatArray, weights: FloatArray, lags: IntArray) -> FloatArray:
    """Return the weighted sums of the products of u and its lags."""
    padded, roots = np.concatenate([np.zeros(lags[-1]), u]), np.sqrt(weights)
    places = lags[-1] - np.append(0, lags)
    moments = np.zeros((len(places), len(places)))
    for rows in blocks(len(u), len(places), 2**20):
        span = padded[rows.start : rows.stop + lags[-1]]
        lagged = sliding_window_view(span, rows.stop - rows.start)[places]
        lagged *= roots[rows]
        moments += lagged @ lagged.T
    return moments


def _shrunk_slopes(
    moments: FloatArray, rows: FloatArray, prior: FloatArray
) -> tuple[FloatArray, FloatArray]:
    total = moments[:, 0, 0]
    moments = moments / np.where(total > 0, total, 1.0)[:, None, None]
    gram, cross, rows = moments[:, 1:, 1:], moments[:, 1:, :1], rows[:, None]
    identity, power = np.eye(len(prior)), np.diagonal(gram, axis1=1, axis2=2)

    def solve(penalty: FloatArray) -> FloatArray:
        return np.linalg.solve(gram + penalty[:, :, None] * identity, cross)[:, :, 0]

    slopes = solve(1 / (rows * prior))
    # A hundredth of the total keeps a saturated fit from passing for a perfect one.
    noise = (1.01 - (slopes * cross[:, :, 0]).sum(axis=1, keepdims=True)) / rows
    penalty = noise / np.maximum(prior, slopes**2 / 2)
    used = (power / (power + penalty)).sum(axis=1)
    return solve(penalty), used
