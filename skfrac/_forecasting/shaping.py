"""What a series goes through before the linear model: logs, and a screen for prints."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from skfrac.core.arrays import FloatArray, IntArray, largest_modulus
from skfrac.core.spikes import LONGEST_RUN, bridge, find_spikes

# Logs must leave errors this much smaller, in logs, to be taken.
_LOG_MARGIN = 0.05
# A bad print is this many times the size of a large step, which is one that a share
# of the steps, and at least a few, reach.
_PRINT_RATIO = 6.0
_LARGE_SHARE = 0.03
_FEW = 5
# The first, second and later values of a run are replaced if this many limits away.
_HEIGHTS = (1, 4, 64, 64, 64)
# Leaps that follow each other closely, beyond this many, are the series' new habit.
_MOST_LEAPS = 2 * LONGEST_RUN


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

    It is well above the steps that come back a period later, unless so few do that
    it may be chance. Y may hold NaN.
    """
    steps = _steps(Y)
    large, middling = _large_and_middling(steps)
    limit = _PRINT_RATIO * large
    # Where prints are many, the large step is one of theirs.
    wide = np.flatnonzero(np.isfinite(large) & (large > _PRINT_RATIO * middling))
    if len(wide):
        Z = pd.DataFrame(Y[:, wide]).ffill().bfill().to_numpy()
        calm = _PRINT_RATIO * _large_and_middling(_steps(_bridged(Z)))[0]
        limit[wide] = np.where(large[wide] > calm, calm, limit[wide])
    plain = limit
    for period in periods:
        repeated = np.minimum(steps[period:], steps[:-period])
        leaps = repeated > plain
        chance = 4 * leaps.sum(axis=0) < (steps > plain).sum(axis=0)
        repeated[leaps & chance] = 0
        limit = np.maximum(limit, 3 * repeated.max(axis=0, initial=0))
    return limit


def _steps(Y: FloatArray) -> FloatArray:
    return np.nan_to_num(np.abs(np.diff(Y, axis=0)), copy=False)


def _large_and_middling(steps: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return a large step, infinite if few rows move, and the median of the moves."""
    moves = (steps > 1e-12).sum(axis=0)
    rank = np.minimum(np.maximum(_FEW, _LARGE_SHARE * moves).astype(int), len(steps))
    ranked, columns = np.sort(steps, axis=0), np.arange(steps.shape[1])
    large = np.where(moves > _FEW, ranked[-rank, columns], np.inf)
    return large, ranked[-(moves // 2), columns]


def _bridged(Y: FloatArray) -> FloatArray:
    return bridge(Y, find_spikes(Y))


def missed_prints(Y: FloatArray, limit: FloatArray) -> FloatArray:
    """Return what must be added to the prints that only later rows give away.

    The screen takes the end of a long run for a shift, but a fit knows better.
    """
    mend = np.zeros_like(Y)
    screened = screen_prints(Y, limit)
    own = np.flatnonzero((np.abs(np.diff(screened, axis=0)) > limit).any(axis=0))
    gap = _bridged(Y[:, own]) - Y[:, own]
    mend[:, own] = gap * ((np.abs(gap) > limit[own]) & (screened == Y)[:, own])
    return mend


def first_misprint(Y: FloatArray, limit: FloatArray) -> FloatArray:
    """Return what must be added to a first value that is far from the next ones."""
    gap = np.median(Y[1:4], axis=0) - Y[0]
    # The next ones may be the prints.
    wider = np.median(Y[1 : 2 * LONGEST_RUN + 2], axis=0) - Y[0]
    return gap * (np.minimum(np.abs(gap), np.abs(wider)) > limit)


def screen_prints(Y: FloatArray, limit: FloatArray) -> FloatArray:
    """Replace each value that leaps from the latest ones by their median.

    A row is judged by earlier rows alone, so a true shift is followed one row late, or
    up to five if it is vast. Where the latest steps have all been large, the limit
    grows. Once the series is back from a print, that no longer counts among the latest.
    """
    columns, rows = np.nonzero((np.abs(np.diff(Y, axis=0)) > limit).T)
    if not len(rows):
        return Y
    screened, past = Y.copy(order="K"), Y.copy(order="K")
    held = np.zeros(Y.shape, dtype=bool)
    turns = np.minimum(_places_in_bursts(rows, columns), _MOST_LEAPS)
    for turn in range(turns.max() + 1):
        t, j = rows[turns == turn], columns[turns == turn]
        latest = np.maximum(t[:, None] - np.arange(LONGEST_RUN + 1), 0)
        before = past[latest, j[:, None]]
        usual = np.median(np.abs(np.diff(before)), axis=1)
        far = np.maximum(limit[j], 2 * _PRINT_RATIO * usual)

        # A leap leads back if it ends near the value before one that was replaced.
        back = np.abs(Y[t + 1, j, None] - before[:, 1:]) <= limit[j, None]
        back &= held[latest[:, :-1], j[:, None]] & (turn < _MOST_LEAPS)
        bad, length = ~back.any(axis=1), back.argmax(axis=1) + 1
        leap, lag = np.nonzero(
            ~bad[:, None] & (np.arange(LONGEST_RUN) < length[:, None])
        )
        past[latest[leap, lag], j[leap]] = before[leap, length[leap]]

        bad &= ~held[t + 1, j]
        level = np.median(before[:, :3], axis=1)
        for later, height in enumerate(_HEIGHTS, 1):
            row = np.minimum(t + later, len(Y) - 1)
            bad &= np.abs(Y[row, j, None] - before[:, :3]).min(axis=1) > height * far
            new = bad & ~held[row, j]
            screened[row[new], j[new]], held[row[new], j[new]] = level[new], True
    return screened


def excess_steps(Y: FloatArray, limit: FloatArray) -> FloatArray:
    """Return how far each step goes beyond the limit, unless the latest were as large.

    In a screened series these are true shifts, or the ends of a long run of prints.
    """
    steps, excess = np.diff(Y, axis=0, prepend=Y[:1]), np.zeros_like(Y)
    t, j = np.nonzero(np.abs(steps) > limit)
    before = steps[np.maximum(t[:, None] - np.arange(1, 4), 0), j[:, None]]
    far = np.maximum(limit[j], _PRINT_RATIO * np.median(np.abs(before), axis=1))
    excess[t, j] = steps[t, j] - steps[t, j].clip(-far, far)
    return excess


def _places_in_bursts(rows: IntArray, columns: IntArray) -> IntArray:
    """Count from 0 within each set of leaps that follow closely in one column."""
    first = np.r_[True, (np.diff(rows) > LONGEST_RUN) | (np.diff(columns) != 0)]
    order = np.arange(len(rows))
    return order - np.maximum.accumulate(order * first)
