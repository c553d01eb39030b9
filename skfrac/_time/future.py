"""The times that come next, judged from the latest ones."""

from functools import lru_cache
from heapq import heapreplace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas import offsets

from skfrac._time.calendar import Calendar

_DAY = pd.Timedelta(days=1).as_unit("s")
_SAMPLED_DATES = 60
_SAMPLED_DAYS = 140


def next_numbers(stamps: NDArray[Any], count: int) -> NDArray[Any]:
    """Continue integers or durations by their usual step. 201912 is a month.

    201952 is an ISO week.
    """
    if stamps.dtype.kind == "i" and 1600 <= stamps[0] // 100 < stamps[-1] // 100 < 2200:
        years, months = np.divmod(stamps - 1, 100)
        if months.max() < 12 and np.ptp(months):
            years, months = np.divmod(_step_on(12 * years + months, count), 12)
            return 100 * years + months + 1
        if 50 <= months.max() < 53:
            fourth = (years - 1970).astype("M8[Y]").astype("M8[D]").astype(int) + 3
            mondays = _step_on(fourth - (fourth + 3) % 7 + 7 * months, count)
            weeks = pd.DatetimeIndex(mondays.astype("M8[D]")).isocalendar()
            return (
                100 * weeks["year"].astype(int) + weeks["week"].astype(int)
            ).to_numpy()
    return _step_on(stamps, count)


def _step_on(stamps: NDArray[Any], count: int) -> NDArray[Any]:
    return stamps[-1] + _usual_step(stamps) * np.arange(1, count + 1)


def next_dates(
    dates: pd.DatetimeIndex, count: int, freq: Any, holidays: Any, *, by_weekday: bool
) -> pd.DatetimeIndex:
    """Continue increasing dates on the calendar that they keep, despite any holes.

    That is `freq` while they follow it. Days and longer steps follow the wall clock
    across a change to summer time. Opening hours may differ `by_weekday`.
    """
    wall = dates.tz_localize(None)
    step, ahead = pd.Timedelta(_usual_step(wall.to_numpy())), np.arange(1, count + 1)
    follows = freq is not None and wall[-2] + freq == wall[-1]
    elapsed = _is_duration(freq) or (step < _DAY and not follows)
    if elapsed and _is_even(dates, step):
        return pd.DatetimeIndex(dates[-1] + step * ahead)
    future = _by_frequency(wall, freq, count)
    if future is None and (step < _DAY or not _is_even(wall, step)):
        if _is_even(dates, step):
            return pd.DatetimeIndex(dates[-1] + step * ahead)
        if step >= 5 * _DAY:
            future = _by_offset(wall[-_SAMPLED_DATES:], step, count)
        else:
            future = (
                _by_week(wall, count, holidays) if by_weekday and step < _DAY else None
            )
            future = _by_timetable(wall, count, holidays) if future is None else future
    if future is None:
        future = pd.DatetimeIndex(wall[-1] + step * np.arange(1, 2 * count + 2))
    if dates.tz is not None:
        summer = np.ones(len(future), dtype=bool)
        future = future.tz_localize(dates.tz, summer, "shift_forward").unique()
    future = pd.DatetimeIndex(future[future > dates[-1]][:count], freq=None)
    # Only steps of minutes inside the hour that the clocks repeat can leave too few.
    return (
        future if len(future) == count else pd.DatetimeIndex(dates[-1] + step * ahead)
    )


def _is_duration(freq: Any) -> bool:
    """Tell whether an offset is elapsed time, as 1440 minutes are and a day is not."""
    return isinstance(freq, offsets.Tick) and not isinstance(freq, offsets.Day)


def _by_frequency(
    dates: pd.DatetimeIndex, freq: Any, count: int
) -> pd.DatetimeIndex | None:
    """Continue by one of pandas' offsets, if the latest dates follow it."""
    if freq is None or dates[-2] + freq != dates[-1]:
        freq = _even_offset(dates[-_SAMPLED_DATES:].to_numpy().astype("M8[D]"))
    if freq is None:
        return None
    # The hour that the clocks skip can merge two dates, so one is spare.
    return pd.date_range(dates[-1], periods=count + 2, freq=freq, unit=dates.unit)[1:]


def _even_offset(days: NDArray[Any]) -> Any:
    """Return the offset of days that are whole months, or several weekdays, apart."""
    for shift, offset in enumerate((offsets.MonthBegin, offsets.MonthEnd)):
        months = (days + shift).astype("M8[M]")
        apart = np.unique(np.diff(months).astype(int))
        if len(apart) == 1 and apart[0] and (months == days + shift).all():
            return offset(int(apart[0]))
    apart = np.unique(np.busday_count(days[:-1], days[1:]))
    if len(apart) == 1 and apart[0] > 1 and np.is_busday(days).all():
        return offsets.BusinessDay(int(apart[0]))
    return None


def _usual_step(stamps: NDArray[Any]) -> Any:
    """Return the lower median step, which is one that occurred."""
    steps = np.sort(np.diff(stamps))
    return steps[(len(steps) - 1) // 2]


def _is_even(dates: pd.DatetimeIndex, step: pd.Timedelta) -> bool:
    """Tell whether the dates go by `step`, apart from a few short holes."""
    steps = np.diff(dates.asi8).view(f"m8[{dates.unit}]") / step.to_timedelta64()
    return bool(np.isin(steps, (1, 2, 3, 4)).all() and np.mean(steps == 1) >= 0.9)


def _commonest(values: Any) -> int:
    return int(np.bincount(values).argmax())


def _by_offset(
    dates: pd.DatetimeIndex, step: pd.Timedelta, count: int
) -> pd.DatetimeIndex | None:
    """Continue by the weekly or monthly rule that foretells the most of the dates."""
    days = dates.normalize()
    weekday, day = _commonest(days.day_of_week), _commonest(days.day)
    months = round(step / _DAY / 30.44)
    rules = [offsets.Week(round(step / _DAY / 7), weekday=weekday)]
    if step < 20 * _DAY:
        middle = _commonest(np.append(days.day[(days.day > 1) & (days.day < 28)], 15))
        halves = offsets.SemiMonthBegin, offsets.SemiMonthEnd
        rules += [half(day_of_month=middle) for half in halves]
    else:
        rules += [
            offsets.MonthEnd(months),
            offsets.DateOffset(months=months, day=day),
            offsets.BusinessMonthEnd(months),
            offsets.BusinessMonthBegin(months),
            offsets.WeekOfMonth(months, week=min((day - 1) // 7, 3), weekday=weekday),
            offsets.LastWeekOfMonth(months, weekday=weekday),
        ]
    rule, future = _best_rule(days.tolist(), rules), [days[-1]]
    if rule is None:
        return None
    for _ in range(count + 1):
        future.append(_after(future[-1], rule))
    return pd.DatetimeIndex(future[1:], dtype=days.dtype) + (dates[-1] - days[-1])


def _best_rule(days: list[pd.Timestamp], rules: list[Any]) -> Any:
    """Return the first rule with the fewest misses, unless it misses most days.

    Only the rule that leads is tried on its next day, so a wrong one costs little.
    """
    heap = [(0, place, 1) for place in range(len(rules))]
    while 2 * heap[0][0] < len(days):
        misses, place, row = heap[0]
        if row == len(days):
            return rules[place]
        misses += _after(days[row - 1], rules[place]) != days[row]
        heapreplace(heap, (misses, place, row + 1))
    return None


# pandas is slow at this, and the origins of a backtest share nearly all their dates.
@lru_cache(maxsize=4096)
def _after(date: pd.Timestamp, rule: Any) -> pd.Timestamp:
    """Return a rule's next date. One that a holiday has moved counts as the nearest."""
    near = rule.base.rollback(date), rule.base.rollforward(date)
    return min(near, key=lambda other: abs(other - date)) + rule


def _by_week(
    dates: pd.DatetimeIndex, count: int, holidays: Any
) -> pd.DatetimeIndex | None:
    """Continue in the week's open slots, if the latest dates keep to some."""
    stamps = dates[dates > dates[-1] - _SAMPLED_DAYS * _DAY].to_numpy()
    calendar = Calendar.of(stamps)
    if (
        calendar is None
        or not calendar.open
        or len(holidays)
        or np.ptp(stamps) < 21 * _DAY
    ):
        return None
    slots = calendar.slots(stamps[-1:]) + np.arange(1, count + 3)
    return pd.DatetimeIndex(calendar.wall_times(slots))


def _by_timetable(
    dates: pd.DatetimeIndex, count: int, holidays: Any
) -> pd.DatetimeIndex | None:
    """Continue on the days of the week and at the times of day that are usual."""
    dates = dates[dates > dates[-1] - _SAMPLED_DAYS * _DAY]
    days = dates.normalize()
    opened = days.unique()
    if len(opened) < 2:
        return None
    times, seen = np.unique((dates - days).to_numpy(), return_counts=True)
    usual = 2 * seen >= len(opened)
    if len(opened) == len(dates) and not usual.any():
        times = (dates - days).to_numpy()[-1:]
    elif 2 * seen[usual].sum() < len(dates):
        return None
    else:
        times = times[usual]
    passed = np.bincount(
        pd.date_range(opened[0], opened[-1], unit=dates.unit).day_of_week, minlength=7
    )
    share = np.bincount(opened.day_of_week, minlength=7) / np.maximum(passed, 1)
    week = np.where(passed > 0, 3 * share > share.max(), np.arange(7) < 5)
    coming = np.busday_offset(
        opened[-1].to_datetime64().astype("M8[D]"),
        np.arange(count // len(times) + 3),
        roll="forward",
        weekmask=week.tolist(),
        holidays=holidays,
    )
    return pd.DatetimeIndex((coming[:, None] + times).ravel())
