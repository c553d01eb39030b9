"""What the date adds to a series: dates that differ, the year, a fixed season."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from skfrac._forecasting.stages.base import Flow, Question, Stage, Trail
from skfrac._time.calendar import DAY, YEAR_DAYS, Calendar
from skfrac._time.dates import DateRules
from skfrac.core.arrays import FloatArray, IntArray

# The days in a year that keeps the weekdays.
WEEKS_YEAR = 364


@dataclass(frozen=True)
class DatedStage(Stage):
    """An effect that is a function of the slot. The series must keep their places."""

    calendar: Calendar
    first_slot: Trail

    def effect(self, slots: IntArray) -> FloatArray:
        """Return (..., p) the effect in slots of shape (..., p or 1)."""
        raise NotImplementedError

    def advance(self, flow: Flow) -> tuple[Stage, Flow]:
        """Take the effect out."""
        first = np.where(flow.rows[0] == 0, flow.first_slot, self.first_slot.at(-1))
        later = replace(self, first_slot=Trail(first[None].astype(int)))
        return later, replace(flow, values=flow.values - later._at(flow.rows))

    def part(self, question: Question) -> FloatArray:
        """Return the effect in the rows that are forecast."""
        return self._at(question.rows + question.steps[:, None, None])

    def _at(self, rows: IntArray) -> FloatArray:
        first = self.first_slot.at(-1)
        return self.effect(rows + (first[:1] if (first == first[0]).all() else first))


def day_numbers(calendar: Calendar, slots: IntArray) -> IntArray:
    """Return the day of each slot, counted from 1970."""
    return (calendar.offset + calendar.points(slots) * calendar.step) // DAY + 4


def _by_series(table: Any, rows: IntArray) -> Any:
    """Look up (..., p or 1) rows in each series' column."""
    return (
        table[rows[..., 0]]
        if rows.shape[-1] == 1
        else table[rows, np.arange(table.shape[1])]
    )


def _repeated(table: FloatArray, days: Any, year: float) -> FloatArray:
    """Look up days in a table that goes on at both ends by years of that length."""
    beyond = np.maximum(days - len(table) + 1, 0) - np.maximum(-days, 0)
    years = np.sign(beyond) * np.ceil(np.abs(beyond) / year)
    days = days - np.rint(years * year).astype(int)
    return _by_series(table, days.clip(0, len(table) - 1))


@dataclass(frozen=True)
class DateEffects(DatedStage):
    """Dates that differ, by a fixed amount or by turning into the week's quietest day.

    Attributes
    ----------
    rules : DateRules
        What the numbers in `found` stand for.
    found : ndarray of shape (most, p)
        Each series' rules, strongest first, or -1. The first that holds on a day
        counts.
    amounts, shares : ndarray of shape (most, p)
        The effect of each is its amount, plus its share of the slot's `heights`.
    heights : ndarray of shape (points in a week, p)
        How far each time of the week stands above that time on the quietest day.
    """

    name = "calendar"
    rules: DateRules
    found: IntArray
    amounts: FloatArray
    shares: FloatArray
    heights: FloatArray

    @property
    def active(self) -> Any:
        """Which series have any date."""
        return self.found[0] >= 0

    def effect(self, slots: IntArray) -> FloatArray:
        """Return the effect of the rule that holds in each slot, if any does."""
        days, (most, p) = day_numbers(self.calendar, slots), self.found.shape
        # Whole years, so that the same days are asked for again.
        first = int(days.min()) // 366 * 366
        count = (int(days.max()) - first) // 366 * 366 + 366
        ranks = np.full((len(self.rules) + 1, p), most, dtype=np.int16)
        ranks[self.found, np.arange(p)] = np.arange(most)[:, None]
        rules, places = self.rules.occurrences(first, count)
        used = np.isin(rules, self.found)
        holding = np.full((count, p), most, dtype=np.int16)
        np.minimum.at(holding, places[used], ranks[rules[used]])
        rank, none = _by_series(holding, days - first), np.zeros((1, p))
        amount, share = (
            np.r_[each, none][rank, np.arange(p)]
            for each in (self.amounts, self.shares)
        )
        return amount + share * _by_series(
            self.heights, self.calendar.points(slots) % len(self.heights)
        )

    def for_new_series(self, first: FloatArray) -> None:
        """Drop out, as the amounts have units."""


@dataclass(frozen=True)
class Year(DatedStage):
    """The shape of the year, for each day from `first_day` to a year after the fit.

    A training day has the shape that the other years give, so that the later stages see
    errors as large as those to come. Days beyond the ends repeat the nearest year.

    Attributes
    ----------
    shape : ndarray of shape (days, p)
        What comes back on the same date.
    week : ndarray of shape (days, p)
        What comes back on the same weekday: how the week differs at that time of year.
    """

    name = "year"
    first_day: IntArray
    shape: FloatArray
    week: FloatArray

    @property
    def active(self) -> Any:
        """Which series have a year."""
        return self.shape.any(axis=0) | self.week.any(axis=0)

    def effect(self, slots: IntArray) -> FloatArray:
        """Return the shape on each slot's day."""
        days = day_numbers(self.calendar, slots) - self.first_day
        by_date = _repeated(self.shape, days, YEAR_DAYS)
        return by_date + _repeated(self.week, days, WEEKS_YEAR)

    def for_new_series(self, first: FloatArray) -> None:
        """Drop out, as the shape has units."""


@dataclass(frozen=True)
class Profile(DatedStage):
    """A fixed season, with a row of `shape` for each point of the calendar in it."""

    shape: FloatArray

    @property
    def name(self) -> str:  # type: ignore[override]
        """The name of its part."""
        return f"season_{len(self.shape)}"

    def effect(self, slots: IntArray) -> FloatArray:
        """Return the shape at each slot's phase."""
        points = (
            self.calendar.iso_weeks(slots)
            if self.calendar.is_weekly
            else self.calendar.points(slots)
        )
        return _by_series(self.shape, points % len(self.shape))

    def for_new_series(self, first: FloatArray) -> None:
        """Drop out. The peers lend their own."""
