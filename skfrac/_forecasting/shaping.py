"""What a series goes through before the linear model: logs, and a screen for prints."""

from collections.abc import Iterable

import numpy as np

from skfrac.core.arrays import FloatArray, largest_modulus

# Logs must leave errors this much smaller, in logs, to be taken.
_LOG_MARGIN = 0.05
# A bad print is this many times the size of a large step, which is one that a share
# of the steps, and at least a few, reach.
_PRINT_RATIO = 6.0
_LARGE_SHARE = 0.03
_FEW = 5
_VAST = 4.0


def unit_of(X: FloatArray) -> FloatArray:
    """Return a power of two near each column's size, which divides without rounding."""
    return np.ldexp(0.5, np.frexp(largest_modulus(X))[1])


def choose_knees(X: FloatArray, period: int) -> FloatArray:
    """Return (2, p) the range over which to take logs. It is (1, 1) for none.

    Logs are taken of a positive series if its swings clearly grow with the level of
    each cycle (Guerrero 1993), or if its changes from one cycle to the next are more
    likely on that scale (Box and Cox 1964).
    """
    low, high = X.min(axis=0), X.max(axis=0)
    X = np.where(low > 0, X, 1.0)

    def log_size(Y: FloatArray) -> FloatArray:
        return np.log(np.abs(np.diff(Y, axis=-2)).mean(axis=-2) + 1e-12)

    logs, cycles = np.log(X), X[len(X) % period :].reshape(-1, period, X.shape[1])
    gain = log_size(X[period:] - X[:-period]) - log_size(logs[period:] - logs[:-period])
    likelier = gain - logs[period:].mean(axis=0) > _LOG_MARGIN

    level, swing = np.log(cycles.mean(axis=1)), log_size(cycles)
    level, swing = level - level.mean(axis=0), swing - swing.mean(axis=0)
    power = (level**2).sum(axis=0) + 1e-12
    slope = (level * swing).sum(axis=0) / power
    noise = ((swing - slope * level) ** 2).sum(axis=0) / max(len(cycles) - 2, 1)
    growing = slope > np.maximum(0.5, 2 * np.sqrt(noise / power))
    return np.where((low > 0) & (growing | likelier), [low / 2, 2 * high], 1.0)


def bend(X: FloatArray, knees: FloatArray) -> FloatArray:
    """Take logs between the knees, and go on in straight lines beyond them.

    So any later value can be taken, and no forecast grows exponentially for long.
    """
    if (knees == 1).all():
        return X
    inner = X.clip(*knees)
    return np.log(inner) + X / inner


def unbend(Y: FloatArray, knees: FloatArray) -> FloatArray:
    """Invert `bend`."""
    if (knees == 1).all():
        return Y
    inner = (Y - 1).clip(*np.log(knees))
    return np.exp(inner) * (Y - inner)


def print_limit(Y: FloatArray, periods: Iterable[int] = ()) -> FloatArray:
    """Return the step beyond which a value is taken for a bad print.

    It is well above any step that came back a period later. Y may hold NaN.
    """
    steps = np.nan_to_num(np.abs(np.diff(Y, axis=0)), copy=False)
    moves = (steps > 1e-12).sum(axis=0)
    rank = np.minimum(np.maximum(_FEW, _LARGE_SHARE * moves).astype(int), len(steps))
    large = np.sort(steps, axis=0)[-rank, np.arange(Y.shape[1])]
    limit = np.where(moves > _FEW, _PRINT_RATIO * large, np.inf)
    for period in periods:
        repeated = np.minimum(steps[period:], steps[:-period])
        limit = np.maximum(limit, 3 * repeated.max(axis=0, initial=0))
    return limit


def first_misprint(Y: FloatArray, limit: FloatArray) -> FloatArray:
    """Return what must be added to a first value that is far from the next ones."""
    gap = np.median(Y[1:4], axis=0) - Y[0]
    return gap * (np.abs(gap) > limit)


def screen_prints(Y: FloatArray, limit: FloatArray) -> FloatArray:
    """Replace each value that leaps from the latest ones by their median.

    A row is judged by earlier rows alone, so a true shift is followed one row late, or
    two if it is vast. Where the latest steps have all been large, the limit grows.
    """
    rows, columns = np.nonzero(np.abs(np.diff(Y, axis=0)) > limit)
    if not len(rows):
        return Y
    before = Y[np.maximum(rows[:, None] - np.arange(_FEW + 1), 0), columns[:, None]]
    usual = np.median(np.abs(np.diff(before)), axis=1)
    limit = np.maximum(limit[columns], 2 * _PRINT_RATIO * usual)
    screened, bad = Y.copy(order="K"), np.ones(len(rows), dtype=bool)
    for later, factor in ((1, 1), (2, _VAST)):
        values = Y[np.minimum(rows + later, len(Y) - 1), columns, None]
        bad &= np.abs(values - before[:, :3]).min(axis=1) > factor * limit
        bad &= rows + later < len(Y)
        screened[rows[bad] + later, columns[bad]] = np.median(before[bad, :3], axis=1)
    return screened
