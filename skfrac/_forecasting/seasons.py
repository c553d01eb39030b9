"""Seasons: their trailing means, and holes that would put them out of phase."""

from typing import NamedTuple

import numpy as np
import scipy.fft
from scipy.signal import lfilter

from skfrac._forecasting.kernels import extend
from skfrac._forecasting.weights import recency
from skfrac.core.arrays import FloatArray, IntArray
from skfrac.core.convolution import convolve


class Smoothing(NamedTuple):
    """How a season's shape is taken from earlier cycles.

    Attributes
    ----------
    discount : float
        The weight of a cycle over that of the next.
    doubt : float
        The weight, in cycles, of the belief that there is no season.
    harmonics : int
        How many of the period's harmonics the shape keeps.
    """

    discount: float
    doubt: float
    harmonics: int


_ALL = 2**30
# Each column takes the one that forecasts it best. The first is no seasonal mean.
SMOOTHINGS = (
    Smoothing(0.0, 0.0, 0),
    Smoothing(0.3, 0.0, _ALL),
    Smoothing(0.6, 0.0, _ALL),
    Smoothing(0.85, 0.0, _ALL),
    Smoothing(0.6, 0.5, _ALL),
    Smoothing(0.85, 0.5, _ALL),
    Smoothing(0.85, 3.0, _ALL),
    Smoothing(0.97, 1.0, _ALL),
    Smoothing(0.97, 0.3, 2),
    Smoothing(0.97, 0.3, 8),
)


def season_starts(periods: IntArray) -> IntArray:
    """Return the first row of each period's means: after a cycle of the one before.

    The very first difference is taken against nothing.
    """
    return 1 + np.cumsum(periods) - periods


def trailing_means(
    Z: FloatArray, period: int, start: int, smoothing: Smoothing
) -> FloatArray:
    """Return in row t the weighted mean of rows t, t - period, … down to `start`."""
    means = np.zeros(Z.shape, order="F")
    n, p = Z[start:].shape
    if n:
        cycles = -(-n // period)
        folded = extend(Z[start:], cycles * period).T.reshape(p, cycles, period)
        sums = lfilter([1.0], [1.0, -smoothing.discount], folded, axis=1)
        weights = np.cumsum(smoothing.discount ** np.arange(cycles)) + smoothing.doubt
        means[start:] = (sums / weights[:, None]).reshape(p, -1).T[:n]
    return means


def shape_weights(period: int, harmonics: int) -> FloatArray:
    """Return the weights, by lag modulo the period, that keep those harmonics.

    They sum to zero: a season has no level, and so adds no trend to a forecast.
    """
    order = np.arange(period // 2 + 1)
    return scipy.fft.irfft((order > 0) & (order <= harmonics), period)


def expected_season(means: FloatArray, shape: FloatArray) -> FloatArray:
    """Return each row's season, as the trailing means of the cycle before foretell."""
    return convolve(means, np.vstack([np.zeros_like(shape[:1]), shape[1:], shape[:1]]))


def apply_smoothings(
    Z: FloatArray, period: int, start: int, choices: IntArray
) -> tuple[FloatArray, FloatArray]:
    """Return the trailing means and the shape weights, by each column's smoothing."""
    means, shape = np.empty(Z.shape, order="F"), np.empty((period, len(choices)))
    for choice in np.unique(choices):
        columns, smoothing = choices == choice, SMOOTHINGS[choice]
        means[:, columns] = trailing_means(Z[:, columns], period, start, smoothing)
        shape[:, columns] = shape_weights(period, smoothing.harmonics)[:, None]
    return means, shape


def smoothing_losses(Z: FloatArray, period: int, start: int) -> FloatArray:
    """Return the size of each smoothing's errors after one cycle, (smoothings, p).

    No error has seen its own row, so a freer smoothing has no advantage. Each is taken
    after a regression on the one before, as the autoregression will do that much. Later
    rows count more.
    """
    losses = np.full((len(SMOOTHINGS), Z.shape[1]), np.inf)
    for i, smoothing in enumerate(SMOOTHINGS):
        errors = Z
        if smoothing.harmonics:
            if period < 6 * smoothing.harmonics < _ALL:
                continue
            means = trailing_means(Z, period, start, smoothing)
            shape = shape_weights(period, smoothing.harmonics)[:, None]
            errors = Z - expected_season(means, shape)
        sizes = np.abs(less_first_lag(errors[start + period :]))
        losses[i] = (recency(len(sizes)) * sizes).mean(axis=0)
    return losses


def less_first_lag(E: FloatArray) -> FloatArray:
    """Return the residuals of each column from its mean and its previous row."""
    E = E - E.mean(axis=0)
    power = np.einsum("tp,tp->p", E, E) + 1e-300
    return E[1:] - np.einsum("tp,tp->p", E[1:], E[:-1]) / power * E[:-1]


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


def fill_holes(x: FloatArray, period: int) -> None:
    """Fill, in place, the NaN cells after the first value, from earlier ones alone.

    A hole repeats the cycle before it, or in the first cycle the value before it.
    """
    missing = np.isnan(x)
    first = int(missing.argmin())
    if missing[first]:
        return
    edges = first + 1 + np.flatnonzero(np.diff(missing[first:], append=False))
    for start, stop in edges.reshape(-1, 2):
        cycle = x[start - 1 : start]
        if start - first > period > 1:
            cycle = x[start - period : start]
            rise = x[start - 1] - x[start - 1 - period]
            cycle = (cycle + rise).clip(0 if cycle.min() >= 0 else -np.inf)
        x[start:stop] = np.resize(cycle, stop - start)
