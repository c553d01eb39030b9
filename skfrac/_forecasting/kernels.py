"""Forecasts of a series from forecasts of its fractional differences.

With z = (1 - L)^d x and ψ the weights of (1 - L)^(-d),

    x_(t+h) = Σ_(k=1…h) ψ_(h-k) z_(t+k) + Σ_(j≥0) w_j x_(t-j).

The second sum is known at t. The first needs a forecast of each step's difference.
"""

import numpy as np

from skfrac.core.arrays import FloatArray
from skfrac.core.convolution import convolve
from skfrac.core.filters import difference, filter_weights

# The prior precision of the first lag's coefficient at the first step, and the squared
# t-ratio from which the data overrules the prior. Both were chosen by simulation.
_PRECISION = 5.0
_EVIDENCE = 6.0


def known_part(X: FloatArray, d: FloatArray, horizon: int, skip: int) -> FloatArray:
    """Return, from row `skip` on, x_(t+horizon) if no difference after t were non-zero.

    Its weights are w_j = -Σ_(k=1…h) ψ_(h-k) π_(k+j). They apply to X and not to its
    differences, whose weights would grow with j for d > 1.
    """
    pi = filter_weights(d, len(X) + horizon)
    return convolve(X, -convolve(pi, filter_weights(-d, horizon), horizon), skip)


def extend(X: FloatArray, d: FloatArray, future: FloatArray) -> FloatArray:
    """Return the rows after X whose differences are `future`."""
    silent = difference(np.concatenate([X, np.zeros_like(future)]), d, skip=len(X))
    return difference(future - silent, -d)


def shrunk_autoregression(lagged: FloatArray, ahead: FloatArray) -> FloatArray:
    """Regress each step of `ahead` (n, h) on `lagged` (n, lags), newest lag first.

    Returns (1 + lags, h) coefficients, the intercepts first. `ahead` is NaN where a
    step lies beyond the sample.

    Differencing leaves little to predict, so least squares fits mostly noise. Each
    coefficient gets a normal prior about 0, whose standard deviation falls as one over
    the distance from lag to target (Litterman 1986). A coefficient far outside it, such
    as a seasonal one, widens its own prior. The mean, which is the drift of the series,
    is likewise kept only as far as it stands out from the noise.
    """
    n, lags = lagged.shape
    mean, noise = lagged[:, 0].mean(), lagged[:, 0].var() / n
    drift = mean - _EVIDENCE * noise / mean if mean**2 > _EVIDENCE * noise else 0.0
    missing = np.isnan(ahead)
    F, Y = lagged - drift, np.where(missing, 0.0, ahead - drift)

    late = missing[:, -1]
    lost = (missing[late].T[:, None] * F[late].T) @ F[late]
    identity = np.eye(lags)
    whole = F.T @ F
    gram = whole - lost + (1e-10 * whole.trace() + 1e-100) * identity
    cross = (Y.T @ F)[:, :, None]
    inverse = np.linalg.inv(gram)
    plain = inverse @ cross

    rows, total = n - missing.sum(axis=0), np.einsum("tk,tk->k", Y, Y)
    residual = np.maximum(total - (plain * cross).sum(axis=(1, 2)), 0)
    # One row's worth of the total keeps a saturated fit from passing for a perfect one.
    variance = ((residual + total / rows) / (np.maximum(rows - lags, 0) + 1))[:, None]
    distance = np.arange(1, ahead.shape[1] + 1)[:, None] + np.arange(lags)
    sampling = variance * np.diagonal(inverse, axis1=1, axis2=2)
    prior = np.maximum(
        1 / (_PRECISION * distance**2), plain[:, :, 0] ** 2 - _EVIDENCE * sampling
    )
    penalty = (variance / prior)[:, :, None] * identity
    slopes = np.linalg.solve(gram + penalty, cross)[:, :, 0].T
    return np.vstack([drift * (1 - slopes.sum(axis=0)), slopes])
