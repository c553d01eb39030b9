"""The rules by which a date comes back: by month, weekday, Easter or name."""

from calendar import day_name, month_name
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from skfrac.core.arrays import FloatArray, IntArray

# Each family of rules has a range of numbers. A month has 31 of them, or 35 by weekday.
_FIXED, _OBSERVED, _NTH, _LAST, _FRIDAY, _EASTER, _MONTHLY, NAMED = np.cumsum(
    [0, 372, 372, 12 * 28, 12 * 7, 12 * 4, 120, 32]
).tolist()
_BEFORE_EASTER = 55
_ORDINALS = "first", "second", "third", "fourth"


@dataclass(frozen=True)
class DateRules:
    """Numbered rules. Those from `NAMED` on have `names`, and hold on their `days`.

    Days count from 1970. Fitted models are pickled with it and with the rules' numbers.
    """

    names: tuple[str, ...] = ()
    days: tuple[tuple[int, ...], ...] = ()

    def __len__(self) -> int:
        return NAMED + len(self.names)

    @lru_cache(8)  # noqa: B019
    def occurrences(self, first: int, count: int) -> tuple[IntArray, IntArray]:
        """Return pairs of a rule and one of `count` days from `first`, by rule."""
        day = np.arange(first, first + count)
        month, date, left = _month_and_date(day)
        weekday, fixed = (day + 3) % 7, 31 * month + date
        # A holiday on a weekend is observed on the Friday before or the Monday after.
        moved = _month_and_date(day + (weekday == 4) - (weekday == 0))
        # The day after a month's nth Thursday, such as the one after Thanksgiving.
        thursday = (date - 1) // 7
        easter = day - _easter(day.astype("M8[D]").astype("M8[Y]").astype(int) + 1970)
        families = [
            (_FIXED + fixed, True),
            (_OBSERVED + fixed, True),
            (_OBSERVED + 31 * moved[0] + moved[1], (weekday == 0) | (weekday == 4)),
            (_NTH + 28 * month + date // 7 * 7 + weekday, date < 28),
            (_LAST + 7 * month + weekday, left < 7),
            (
                _FRIDAY + 4 * month + thursday,
                (weekday == 4) & (date > 0) & (thursday < 4),
            ),
            (
                _EASTER + easter + _BEFORE_EASTER,
                (easter >= -_BEFORE_EASTER) & (easter < 65),
            ),
            (_MONTHLY + date, True),
            (_MONTHLY + 31 + 0 * date, left == 0),
            *(
                (NAMED + i + 0 * day, np.isin(day, own))
                for i, own in enumerate(self.days)
            ),
        ]
        rules, held = (
            np.array(each) for each in zip(*(np.broadcast_arrays(*f) for f in families))
        )
        order = np.argsort(rules[held], kind="stable")
        return rules[held][order], np.nonzero(held)[1][order]

    def name(self, rule: int) -> str:
        """Return a rule in words."""
        if rule >= NAMED:
            return self.names[rule - NAMED]
        if rule >= _MONTHLY:
            date = rule - _MONTHLY + 1
            return (
                "the last day of each month"
                if date == 32
                else f"day {date} of each month"
            )
        if rule >= _EASTER:
            return f"Easter {rule - _EASTER - _BEFORE_EASTER:+d}".removesuffix(" +0")
        if rule >= _FRIDAY:
            month, nth = divmod(rule - _FRIDAY, 4)
            return f"the day after {self.name(_NTH + 28 * month + 7 * nth + 3)}"
        if rule >= _LAST:
            month, weekday = divmod(rule - _LAST, 7)
            return f"the last {day_name[weekday]} of {month_name[month + 1]}"
        if rule >= _NTH:
            month, (nth, weekday) = (rule - _NTH) // 28, divmod((rule - _NTH) % 28, 7)
            return (
                f"the {_ORDINALS[nth]} {day_name[weekday]} of {month_name[month + 1]}"
            )
        month, date = divmod(rule % _OBSERVED, 31)
        observed = ", as observed" if rule >= _OBSERVED else ""
        return f"{date + 1} {month_name[month + 1]}{observed}"

    def rarity(self) -> FloatArray:
        """Return the log odds against each rule's being a holiday, over a plain date's.

        One occurrence fits several rules. These odds then pick the likeliest.
        """
        odds = np.zeros(len(self))
        odds[_OBSERVED:_NTH], odds[_NTH:_MONTHLY], odds[NAMED:] = 1.0, 1.5, -3.0
        dates = [(1, 1), (5, 1), (12, 24), (12, 25), (12, 26), (12, 31)]
        mondays = [(1, 3), (2, 3), (5, 1), (9, 1), (10, 2)]
        odds[[31 * (month - 1) + date - 1 for month, date in dates]] = -2.0
        odds[[_NTH + 28 * (month - 1) + 7 * (nth - 1) for month, nth in mondays]] = -0.5
        # The last Mondays of May and August, Thanksgiving, and the day after it.
        odds[[_LAST + 7 * 4, _LAST + 7 * 7, _NTH + 28 * 10 + 24, _FRIDAY + 43]] = -0.5
        # Holy Week, Easter Monday, Ascension and Whit Monday.
        odds[_EASTER + _BEFORE_EASTER + np.array([*range(-6, 2), 39, 50])] = -1.0
        return odds


def _month_and_date(days: IntArray) -> tuple[IntArray, IntArray, IntArray]:
    """Return the month and the date, both from 0, and the days left in the month."""
    months = days.astype("M8[D]").astype("M8[M]")
    first, following = ((months + k).astype("M8[D]").astype(int) for k in (0, 1))
    return months.astype(int) % 12, days - first, following - days - 1


def _easter(years: IntArray) -> IntArray:
    distinct, places = np.unique(years, return_inverse=True)
    starts = (
        pd.Timestamp(np.datetime64(f"{year:04d}-01-01", "s")) for year in distinct
    )
    sundays = [(start + pd.offsets.Easter()).to_datetime64() for start in starts]
    return np.array(sundays, dtype="M8[D]").astype(int)[places]
