"""The slots in which a series has its rows, learnt from its dates."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import bdtr

from skfrac._time.zones import guess_zone
from skfrac.core.arrays import BoolArray, IntArray

# Times are microseconds on the wall clock, from Monday 5 January 1970.
DAY = 86_400 * 10**6
_WEEK, _MONDAY = 7 * DAY, np.datetime64("1970-01-05", "us")
YEAR_DAYS = 365.2425
_HALF_MONTH = round(YEAR_DAYS * DAY / 24)
# The slot of a cell that has no date.
NO_SLOT = -(2**62)
_SAMPLED_STAMPS = 2**16
# Dates keep a calendar if this share of them lie on it, and fill this share of it.
_REGULAR, _LEAST_DENSITY = 0.95, 0.1
# A part of the week is closed if it has under this share of the usual rows, and chance
# would seldom leave it so empty.
_CLOSED_SHARE, _CLOSED_LEVEL = 0.2, 0.004


@dataclass(frozen=True)
class Calendar:
    """An even grid of local times, of which the week's `open` ones are numbered on.

    Months are even enough: a date takes the nearest point of the grid, or the last open
    one before that. Fitted models are pickled with it: keep its module and its fields.

    Attributes
    ----------
    step, offset : int
        The microseconds between points, and those before point 0.
    open : bytes
        For each point of a week, whether it is a slot. Empty if all are.
    zone : str, tzinfo or None
        The zone of stamps that are in UTC.
    """

    step: int
    offset: int
    open: bytes = b""
    zone: Any = None

    @classmethod
    def of(
        cls, stamps: NDArray[Any], zone: Any = None, *, closes: bool = True
    ) -> "Calendar | None":
        """Return the calendar that rising dates keep, if any.

        With `closes`, parts of the week that have no rows, such as weekends, get no
        slots. Without, it is the coarsest grid that holds all dates, however sparse.
        """
        if stamps.dtype.kind != "M" or len(stamps) < 3:
            return None
        stamps = stamps[-_SAMPLED_STAMPS:]
        if zone is not None:
            guess = guess_zone(
                pd.DatetimeIndex(stamps).tz_localize("UTC").tz_convert(zone)
            )
            zone = zone if guess is None else guess.key
        times = _wall_times(stamps, zone)
        steps = _likely_steps(np.diff(times))
        finest = int(np.gcd.reduce(np.diff(times)))
        if not closes and not (
            steps and steps[0] % _HALF_MONTH == 0 and np.diff(times).min() >= 13 * DAY
        ):
            steps = [finest, *steps] if finest else steps
        for step in steps:
            calendar = cls(step, _offset(times, step), b"", zone)
            points = calendar._points(times)
            if np.mean(calendar._on_grid(times)) < _REGULAR:
                continue
            if closes and calendar.points_a_day and np.ptp(points) >= len(points):
                calendar = replace(
                    calendar, open=_find_open(points, calendar.points_a_day)
                )
            moves = np.diff(calendar._slots(points))
            regular = np.mean(moves > 0) >= _REGULAR and (
                _mode(moves) == 1 or not closes
            )
            if (
                regular
                and len(moves) >= _LEAST_DENSITY ** (1 if closes else 3) * moves.sum()
            ):
                return calendar
        return None

    @property
    def points_a_day(self) -> int:
        """The points of the grid in a day, or 0 unless that is from 1 to 1,440."""
        whole = DAY % self.step == 0 and DAY // self.step <= 1440
        return DAY // self.step if whole else 0

    @property
    def slots_a_week(self) -> int:
        """The slots in a week, if there are any points in a day."""
        return sum(self.open) or 7 * self.points_a_day

    @property
    def is_weekly(self) -> bool:
        """Whether it has a slot a week."""
        return self.step == _WEEK

    @property
    def periods(self) -> tuple[float, ...]:
        """The slots in the seasons that it suggests, where those are two or more.

        They are the day, the week and for days the fortnight, or else the year.
        """
        if self.step > DAY:
            year = round(YEAR_DAYS * DAY / self.step, 2)
            lengths = [_WEEK / self.step] if _WEEK % self.step == 0 else [year]
            lengths = [year] if self.is_weekly else lengths
        elif self.open:
            days = self._mask().reshape(7, -1).sum(axis=1)
            even = len(set(days[days > 0])) == 1
            lengths = [
                days.max() * even,
                days.sum(),
                2 * days.sum() * (self.step == DAY),
            ]
        else:
            lengths = [DAY / self.step, _WEEK / self.step, 14 * (self.step == DAY)]
        return tuple(sorted({float(length) for length in lengths if length >= 2}))

    def slots(self, stamps: NDArray[Any]) -> IntArray:
        """Return the slot of each stamp, or `NO_SLOT` for NaT."""
        missing = np.isnat(stamps)
        times = _wall_times(
            np.where(missing, _MONDAY, stamps) if missing.any() else stamps, self.zone
        )
        return np.where(missing, NO_SLOT, self._slots(self._points(times)))

    def holds(self, stamps: NDArray[Any]) -> BoolArray:
        """Tell which stamps lie on a slot."""
        times = _wall_times(stamps, self.zone)
        points = self._points(times)
        return self._on_grid(times) & (self.points(self._slots(points)) == points)

    def points(self, slots: IntArray) -> IntArray:
        """Return the point of the grid at which each slot lies."""
        if not self.open:
            return slots
        places = np.flatnonzero(self._mask())
        weeks, place = np.divmod(slots, len(places))
        return weeks * len(self.open) + places[place]

    def wall_times(self, slots: IntArray) -> NDArray[Any]:
        """Return the local time of each slot."""
        return _MONDAY + (self.offset + self.points(slots) * self.step).astype("m8[us]")

    def iso_weeks(self, slots: IntArray) -> IntArray:
        """Number weekly slots with 52 to a year. Week 53 shares the slot of week 52."""
        days = self.wall_times(np.where(slots == NO_SLOT, 0, slots)).astype("M8[D]")
        thursdays = days - (days.astype(int) + 3) % 7 + 3
        years = thursdays.astype("M8[Y]")
        weeks = np.minimum((thursdays - years).astype(int) // 7, 51)
        return np.where(slots == NO_SLOT, NO_SLOT, 52 * years.astype(int) + weeks)

    def _mask(self) -> BoolArray:
        return np.frombuffer(self.open, dtype=bool)

    def _on_grid(self, times: IntArray) -> BoolArray:
        # A holiday may move a weekly or monthly date.
        miss = np.abs(times - self.offset - self._points(times) * self.step)
        return miss < (0.35 if self.step >= _WEEK else 0.1) * self.step

    def _points(self, times: IntArray) -> IntArray:
        return (times - self.offset + self.step // 2) // self.step

    def _slots(self, points: IntArray) -> IntArray:
        if not self.open:
            return points
        numbers = np.cumsum(self._mask())
        weeks, place = np.divmod(points, len(self.open))
        return weeks * numbers[-1] + numbers[place] - 1


def _wall_times(stamps: NDArray[Any], zone: Any) -> IntArray:
    if zone is not None:
        local = pd.DatetimeIndex(stamps.ravel()).tz_localize("UTC").tz_convert(zone)
        stamps = local.tz_localize(None).to_numpy().reshape(stamps.shape)
    return stamps.astype("M8[us]").view(np.int64) - _MONDAY.view(np.int64)


def _mode(values: IntArray) -> int:
    if values.min() == values.max():
        return int(values[0])
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[counts.argmax()])


def _likely_steps(steps: IntArray) -> list[int]:
    """Return the commonest step, and for one that is uneven the grids it may be on."""
    step = _mode(steps)
    if step >= 13 * DAY and (step % _WEEK or np.mean(steps % step == 0) < 0.9):
        return [round(step / _HALF_MONTH) * _HALF_MONTH]
    likely = [step, DAY if step > DAY / 2 else np.gcd(step, DAY)]
    return [int(each) for each in dict.fromkeys(likely) if each > 0]


def _offset(times: IntArray, step: int) -> int:
    if step % _HALF_MONTH:
        return _mode(times % step)
    # A coarse offset lets series whose days of the month differ share a calendar.
    phase = np.angle(np.exp(2j * np.pi * (times % step) / step).mean()) / (2 * np.pi)
    return round(8 * phase) % 8 * step // 8


def _find_open(points: IntArray, a_day: int) -> bytes:
    """Return the week's open points. Whole days and times of day show first."""
    week = 7 * a_day
    seen = np.bincount(points % week, minlength=week).reshape(7, -1)
    weeks, rest = divmod(int(np.ptp(points)) + 1, week)
    chances = (weeks + ((np.arange(week) - points.min()) % week < rest)).reshape(7, -1)
    shares = seen / np.maximum(chances, 1)
    rate = min(shares[shares >= shares.max() / 2].mean(), 0.95)
    opened = np.ones(seen.shape, dtype=bool)
    for axis in (0, 1, ()):
        rows, tries = (
            (each * opened).sum(axis=axis, keepdims=True) for each in (seen, chances)
        )
        # A day without rows is one event, however many times it has.
        events = chances.max(axis=1, keepdims=True) if axis == 1 else tries
        unlikely = (
            bdtr(rows * events // np.maximum(tries, 1), events, rate) < _CLOSED_LEVEL
        )
        opened &= ~((rows < _CLOSED_SHARE * rate * tries) & unlikely)
    return b"" if opened.all() or not opened.any() else opened.tobytes()
