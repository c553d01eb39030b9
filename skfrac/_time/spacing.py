"""How far apart rows usually lie in time, and what follows from that."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skfrac.core.arrays import IntArray

_DAY = np.timedelta64(1, "D")
_WEEKS_A_YEAR = 365.25 / 7
_TRADING_DAYS = 252.0
_SAMPLED_STAMPS, _JUDGED_STEPS = 4096, 256
# Fewer may simply have come late.
FEWEST_LEFT_OUT = 3


def describe_spacing(stamps: NDArray[Any]) -> tuple[Any, str | None, IntArray]:
    """Return the longest ordinary step, any even measure, and the rows after holes.

    The measure is "time" or "weekdays" if by it the stamps never skip a row. One or
    two steps far beyond the rest are holes, as a fold taken out leaves, and a long
    weekend is an ordinary pause.
    """
    stamps = (
        stamps if stamps.dtype.kind in "Mm" else stamps.astype(np.int64, copy=False)
    )
    ticks = np.diff(stamps.view(np.int64))
    none = np.arange(0)
    if not len(ticks):
        return None, None, none
    steps, least = ticks.view((stamps[:0] - stamps[:0]).dtype), ticks.min()
    # Months differ in length, and so do days when the clocks change.
    if 2 * int(ticks.max()) < 3 * int(least):
        return steps[ticks.argmax()], "time" if len(steps) > 1 else None, none
    longest = np.sort(np.r_[least, least, ticks[ticks > least]])[-3:]
    pause = longest[longest / 4 <= longest[0]].view(steps.dtype).max()
    daily = stamps.dtype.kind == "M" and steps[ticks.argmin()] == _DAY
    weekdays = daily and (_weekdays_between(stamps) == 1).all()
    return pause, "weekdays" if weekdays else None, find_holes(stamps, pause)


def find_holes(stamps: NDArray[Any], pause: Any) -> IntArray:
    """Return the rows that follow a step much longer than `pause`."""
    return 1 + np.flatnonzero(np.diff(stamps) > 3 * pause)


def find_skips(stamps: NDArray[Any], measure: str | None, pause: Any) -> IntArray:
    """Return the rows before which a calendar of that measure lacks a row."""
    if measure == "time":
        return 1 + np.flatnonzero(2 * np.diff(stamps) > 3 * pause)
    if measure == "weekdays":
        return 1 + np.flatnonzero(_weekdays_between(stamps) > 1)
    return find_holes(stamps, pause)


def name_step(stamps: NDArray[Any], row: int) -> str:
    """Return "between … and …" for the step that ends at `row`."""
    start, end = pd.Index(stamps[row - 1 : row + 1]).astype(str)
    return f"between {start} and {end}"


def name_left_out(known: NDArray[Any], stamps: NDArray[Any]) -> str:
    """Name the first step of `known` that holds any `stamps`, if such steps hold most.

    Those rows were taken out from among the known ones, as a fold is.
    """
    rows = np.searchsorted(known, stamps).clip(max=len(known) - 1)
    rows = rows[(rows > 0) & (known[rows] > stamps)]
    most = len(rows) >= FEWEST_LEFT_OUT and 2 * len(rows) > len(stamps)
    return name_step(known, rows[0]) if most else ""


def name_absent_row(stamps: NDArray[Any], periods: Any) -> str:
    """Name a step at which an even calendar lacks a row, within the last two seasons.

    `periods` has a tuple for each column. Trading days skip too often to count as even.
    """
    longest = max((max(own, default=0) for own in periods), default=0)
    if not longest or stamps.dtype.kind not in "Mm":
        return ""
    stamps = stamps[-max(2 * int(longest), _JUDGED_STEPS) - 1 :]
    steps = np.diff(stamps)
    skips = np.flatnonzero(2 * steps > 3 * steps.min()) if len(steps) else np.arange(0)
    if not 0 < len(skips) < len(steps) / 10 or skips[-1] < len(steps) - 2 * longest:
        return ""
    return name_step(stamps, skips[-1] + 1)


def _weekdays_between(stamps: NDArray[Any]) -> IntArray:
    days = stamps.astype("M8[D]")
    return np.busday_count(days[:-1], days[1:])


def calendar_periods(stamps: NDArray[Any]) -> tuple[float, ...]:
    """Return the rows in a day, a week and a year, where those are two or more."""
    if stamps.dtype.kind not in "Mm" or len(stamps) < 3:
        return ()
    steps = np.diff(stamps[-_SAMPLED_STAMPS:]) / _DAY
    step = float(np.partition(steps, (len(steps) - 1) // 2)[(len(steps) - 1) // 2])
    if step > 1.5:
        year = 365.25 / step
        # Months and half months are uneven in days, and even in the year.
        whole = [
            count for count in (2, 3, 4, 6, 12, 24) if abs(year / count - 1) < 0.07
        ]
        year = whole[0] if whole and step != 28 else year
        return (float(year),) if year >= 2 else ()
    day = 1.0 if step > 0.9 else round(1 / step, 6)
    steps = steps[steps < 10]
    nights = np.flatnonzero(steps > max(3 * step, 1 / 6))
    if day > 1 and len(nights) > max(steps.sum() / 2, 1):
        day = float(np.median(np.diff(nights)).round())
    days_a_week = 7 * len(steps) / day / steps.sum()
    week = min(max(round(days_a_week), 1), 7)
    year = _TRADING_DAYS if 4.5 < days_a_week < 4.92 else week * _WEEKS_A_YEAR
    return tuple(sorted({rows for rows in (day, day * week, day * year) if rows >= 2}))
