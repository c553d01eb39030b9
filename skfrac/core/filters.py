"""The fractional filter (1 - L)^d and its inverse."""

import numpy as np
from scipy.signal import lfilter

from skfrac.core.arrays import FloatArray, IntArray, blocks
from skfrac.core.convolution import FEW_ROWS, convolve, stage
from skfrac.core.long_filter import NEAR_LAGS, filter_long

# From this many rows on, running sums beat the FFT, unless few rows are asked for.
_LONG = 2**13


def filter_weights(d: float | FloatArray, n: int) -> FloatArray:
    """Return π_0 … π_(n-1) of (1 - L)^d, a column for each d."""
    d = np.atleast_1d(d)
    k = np.arange(1.0, n)
    weights = np.ones((len(d), n))
    np.cumprod((k - 1 - d[:, None]) / k, axis=1, out=weights[:, 1:])
    return weights.T


def level_weight(d: FloatArray) -> FloatArray:
    """Return u(d), the weight of the mean against the first value (Shimotsu 2010)."""
    return (1 + np.cos(4 * np.pi * np.clip(d, 0.5, 0.75))) / 2


def estimate_level(mean: FloatArray, first: FloatArray, d: FloatArray) -> FloatArray:
    """Return the level to subtract before differencing by `d`.

    The mean is the better estimate of it for small d, the first value for large d.
    """
    u = level_weight(d)
    return u * mean + (1 - u) * first


def choose_center(
    X: FloatArray,
    d: float | FloatArray,
    center: str | None,
    first: FloatArray | None = None,
) -> FloatArray:
    """Return each column's level under the rule "auto", "mean", "first" or None.

    `first` gives the first values, if the series starts before X does.
    """
    first = X[0] if first is None else first
    if center is None:
        return np.zeros(X.shape[1])
    if center == "first":
        return first.copy()
    mean = np.einsum("ij->j", X) / len(X)
    return mean if center == "mean" else estimate_level(mean, first, np.asarray(d))


def difference(
    X: FloatArray,
    d: float | FloatArray,
    window: int | None = None,
    skip: int = 0,
    level: FloatArray | None = None,
) -> FloatArray:
    """Return rows `skip` onward of (1 - L)^d X, with zeros before the first row.

    `d` is one number or one for each column. `window` keeps that many weights.
    `level` (p,) is subtracted from X first, without a centred copy of the whole.
    """
    n, p = X.shape
    d = np.broadcast_to(np.asarray(d, dtype=np.float64), p)
    whole = _whole_part(d, n, window)
    length = min(window or n, n)
    long = length == n >= _LONG and n - skip > FEW_ROWS
    if not (long or whole.any()) and d.all() and (d == d[0]).all():
        return convolve(X, filter_weights(d[0], length), skip, level)
    X, Y = stage(X, skip)
    for k, plain in set(zip(whole.tolist(), (d == whole).tolist())):
        group = np.flatnonzero((whole == k) & ((d == whole) == plain))
        for block in blocks(len(group), n, 2**19):
            columns = group[block]
            rest = d[columns] - k
            rest = rest[:1] if (rest == rest[0]).all() else rest
            # Differences come first and sums last, so that the convolution, whose
            # rounding error follows the largest value, sees the tamest series.
            x = X[:, columns]
            if level is not None:
                x -= level[columns]
            x = _whole_difference(x, max(k, 0))
            start = skip if k >= 0 else 0
            if plain:
                x = x[start:]
            elif long:
                x = filter_long(x, filter_weights(rest, NEAR_LAGS), start)
            else:
                x = convolve(x, filter_weights(rest, length), start)
            Y[:, columns] = _whole_difference(x, min(k, 0))[skip - start :]
    return Y


def integrate(Z: FloatArray, d: FloatArray, window: int | None = None) -> FloatArray:
    """Invert `difference`.

    The inverse of a truncated filter is its reciprocal power series, which the
    recursion of `lfilter` applies, and not the truncated filter of -d.
    """
    if window is None or window >= len(Z):
        return difference(Z, -d)
    X = np.empty_like(Z)
    for order in np.unique(d):
        weights = np.trim_zeros(filter_weights(order, window)[:, 0], "b")
        X[:, d == order] = lfilter([1.0], weights, Z[:, d == order], axis=0)
    return X


def integrate_paths(
    Z: FloatArray, carried: FloatArray, d: FloatArray, window: int | None = None
) -> FloatArray:
    """Invert `difference` for paths Z (n, p, paths) that continue one past.

    The filter is linear, so what that past alone `carried` into the rows (n, p) is
    taken away from each path, and the rest integrated from zero.
    """
    own = (Z - carried[:, :, None]).reshape(len(Z), -1)
    return integrate(own, np.repeat(d, Z.shape[2]), window).reshape(Z.shape)


def integrate_one_step(
    forecasts: FloatArray, X: FloatArray, Z: FloatArray
) -> FloatArray:
    """Turn one-step forecasts of Z, the differences of X, into forecasts of X.

    Given the actual past the two have the same errors, since π_0 is 1.
    """
    return X + (forecasts - Z)


def invertible_rows(d: FloatArray, window: int | None, n: int, eps: float) -> IntArray:
    """Return over how many of n rows `integrate` keeps a third of the digits.

    Rounding errors grow as a power of the rows, and exponentially if truncation has
    moved a root of the filter inside the unit circle.
    """
    if np.abs(d).max() <= 1:
        return np.full(len(d), n)
    orders, which = np.unique(d, return_inverse=True)
    if window is None:
        growth = filter_weights(-np.abs(orders), n)
    else:
        growth = np.abs(integrate(np.eye(n, 1) * np.ones_like(orders), orders, window))
    tame = growth < eps ** (-2 / 3)
    return np.where(tame.all(axis=0), n, tame.argmin(axis=0))[which]


def _whole_part(d: FloatArray, n: int, window: int | None) -> IntArray:
    """Return the ordinary differences that can be split off each filter exactly."""
    nearest = np.rint(d)
    if window is not None and window < n:
        nearest = np.where((nearest == d) & (d >= 0) & (d < window), d, 0)
    return nearest.astype(int)


def _whole_difference(X: FloatArray, k: int) -> FloatArray:
    """Difference X in place k times, or sum it if k is negative."""
    for _ in range(k):
        X[1:] = X[1:] - X[:-1]
    for _ in range(-k):
        np.cumsum(X, axis=0, out=X)
    return X
