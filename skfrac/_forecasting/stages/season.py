"""A season of the differences, taken out by the trailing mean of each phase."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
import scipy.fft
from scipy.signal import lfilter

from skfrac._forecasting.constants import ALL_HARMONICS, Constants
from skfrac._forecasting.kernels import extend, filter_forecast, less_first_lag, recency
from skfrac._forecasting.stages.base import EMPTY, Flow, Question, Stage, Trail
from skfrac.core.arrays import FloatArray, IntArray
from skfrac.core.convolution import convolve


@dataclass(frozen=True)
class Season(Stage):
    """One period's means from row `start` on, by each series' choice of `smoothing`."""

    period: int
    start: int
    smoothing: IntArray
    means: Trail = EMPTY

    @classmethod
    def fit(
        cls, Z: FloatArray, period: int, start: int, constants: Constants
    ) -> "Season":
        """Choose the smoothing whose errors after one cycle are the least."""
        losses = smoothing_losses(Z, period, start, constants)
        return cls(constants, period, start, losses.argmin(axis=0))

    @property
    def name(self) -> str:  # type: ignore[override]
        """The name of its part."""
        return f"season_{self.period}"

    def advance(self, flow: Flow) -> tuple[Stage, Flow]:
        """Take from each row the season that the cycle before it foretells."""
        Z, period = flow.values, self.period
        rows, means = flow.rows - self.start, np.empty(Z.shape, order="F")
        before = self.means.at(np.arange(-period, 0))
        for choice in np.unique(self.smoothing):
            own = self.smoothing == choice
            discount, prior_weight, _ = self.constants.smoothings[choice]
            own_rows = rows if rows.shape[1] == 1 else rows[:, own]
            means[:, own] = phase_means(
                Z[:, own],
                own_rows,
                period,
                discount,
                prior_weight,
                before[:, own] if np.ndim(before) else 0.0,
            )
        trail = self.means.then(means, period)
        season = convolve(
            trail.rows, _next_row(self._shape()), len(trail.rows) - len(Z)
        )
        return replace(self, means=trail), replace(flow, values=Z - season)

    def part(self, question: Question) -> FloatArray:
        """Repeat the latest shape."""
        lags = np.arange(self.period + len(question.response)) % self.period
        return filter_forecast(self.means, self._shape()[lags], self.period, question)

    def learn(self, response: FloatArray, count: FloatArray) -> FloatArray:
        """An error moves the mean of its phase, and so returns a period later."""
        discount, _, harmonics = np.array(self.constants.smoothings)[self.smoothing].T
        period, lags = self.period, np.arange(len(response))[:, None]
        kept = np.minimum(2 * harmonics / period, 1)
        gain = kept * np.maximum(1 - discount, period / (count + period))
        echo = gain * ((lags % period == 0) - 1 / period)
        echo[0] = 1
        return convolve(response, echo)

    def _shape(self) -> FloatArray:
        shapes = [shape_weights(self.period, k) for *_, k in self.constants.smoothings]
        return np.array(shapes)[self.smoothing].T


def season_starts(periods: IntArray) -> IntArray:
    """Return the first row of each period's means: after a cycle of the one before.

    The very first difference is taken against nothing.
    """
    return 1 + np.cumsum(periods) - periods


def phase_means(
    Z: FloatArray,
    rows: IntArray,
    period: int,
    discount: float,
    prior_weight: float,
    before: Any = 0.0,
) -> FloatArray:
    """Return in row t the discounted mean of rows t, t - period, … down to row 0.

    `rows` numbers them, `before` holds the means in the cycle before Z, and the means
    are shrunk towards 0 with a `prior_weight` in cycles.
    """
    (n, p), cycles = Z.shape, np.maximum(rows // period, 0)
    totals = np.cumsum(discount ** np.arange(cycles[-1].max() + 1)) + prior_weight
    Z = np.array(extend(Z, -(-n // period) * period), order="F")
    if (early := -rows[0].min()) > 0:
        Z[:n][:early] *= rows[:early] >= 0
    if np.ndim(before):
        earlier = np.maximum((rows[0] + np.arange(-period, 0)[:, None]) // period, 0)
        Z[:period] += discount * before * totals[earlier]
    sums = lfilter([1.0], [1.0, -discount], Z.T.reshape(p, -1, period), axis=1)
    return sums.reshape(p, -1).T[:n] / totals[cycles]


@lru_cache(256)
def shape_weights(period: int, harmonics: int) -> FloatArray:
    """Return the weights, by lag modulo the period, that keep those harmonics.

    They sum to zero: a season has no level, and so adds no trend to a forecast.
    """
    order = np.arange(period // 2 + 1)
    return scipy.fft.irfft((order > 0) & (order <= harmonics), period)


def smoothing_losses(
    Z: FloatArray, period: int, start: int, constants: Constants
) -> FloatArray:
    """Return the size of each smoothing's errors after one cycle, (smoothings, p).

    No error has seen its own row, so a freer smoothing has no advantage. Each is taken
    after a regression on the one before, as the autoregression will do that much. Later
    rows count more.
    """
    losses = np.full((len(constants.smoothings), Z.shape[1]), np.inf)
    Z, rows = Z[start:], np.arange(len(Z) - start)[:, None]
    weights = recency(len(Z) - period - 1, constants)[:, 0] / (len(Z) - period - 1)
    for i, (discount, prior_weight, harmonics) in enumerate(constants.smoothings):
        errors = Z[period:]
        if harmonics:
            if period < 6 * harmonics < ALL_HARMONICS:
                continue
            means = phase_means(Z, rows, period, discount, prior_weight)
            shape = shape_weights(period, harmonics)[:, None]
            errors = errors - convolve(means, _next_row(shape), period)
        losses[i] = np.einsum("t,tp->p", weights, np.abs(less_first_lag(errors)))
    return losses


def _next_row(shape: FloatArray) -> FloatArray:
    """Return the weights that give a row's season from the means before it."""
    return np.vstack([np.zeros_like(shape[:1]), shape[1:], shape[:1]])


def without_seasons(Y: FloatArray, periods: IntArray) -> FloatArray:
    """Return Y less the fixed seasonal shapes that fit its changes best."""
    if not len(periods):
        return Y
    changes = np.diff(Y, axis=0)
    n, p = changes.shape
    for period in periods:
        cycles, phase = -(-n // period), np.arange(n) % period
        sums = extend(changes, cycles * period).T.reshape(p, cycles, period).sum(axis=1)
        shape = sums / np.maximum(np.bincount(phase, minlength=period), 1)
        changes -= (shape.T - shape.mean(axis=1))[phase]
    adjusted = np.vstack([np.zeros(p), np.cumsum(changes, axis=0)])
    return adjusted + (Y - adjusted).mean(axis=0)
