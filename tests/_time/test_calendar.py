"""Slots, and the rules by which dates come back, against pandas' own calendar."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from pandas.tseries.holiday import USFederalHolidayCalendar

from skfrac._time.calendar import Calendar
from skfrac._time.dates import DateRules

FREQUENCIES = "5min h bh D B W-WED 2W 4W SMS MS ME BME WOM-3FRI QS YE"


@pytest.mark.parametrize("freq", FREQUENCIES.split())
def test_each_date_of_a_frequency_has_the_next_slot(freq):
    stamps = pd.date_range("2001-01-01", periods=200, freq=freq).to_numpy()
    kept = np.delete(np.arange(200), [7, 50, 51, 130])
    slots = Calendar.of(stamps[kept]).slots(stamps)
    assert_array_equal(slots - slots[0], np.arange(200))


def test_irregular_times_keep_no_calendar():
    seconds = np.random.default_rng(0).integers(1, 40_000, 300).cumsum()
    assert Calendar.of(pd.to_datetime(seconds, unit="s").to_numpy()) is None


@pytest.mark.parametrize("seed", range(5))
def test_rows_absent_at_random_close_no_weekday(seed):
    days = pd.date_range("2022", periods=300).to_numpy()
    assert Calendar.of(days[np.random.default_rng(seed).random(300) < 0.5]).open == b""


def days_of(name, years=("2015", "2024-12-31")):
    days, rules = pd.date_range(*years), DateRules()
    numbers, places = rules.occurrences(
        int(days.as_unit("s").asi8[0] // 86400), len(days)
    )
    (rule,) = (rule for rule in np.unique(numbers) if rules.name(rule) == name)
    return days[np.sort(places[numbers == rule])]


@pytest.mark.parametrize(
    ("name", "holiday"),
    [
        ("the fourth Thursday of November", "Thanksgiving Day"),
        ("the last Monday of May", "Memorial Day"),
        ("4 July, as observed", "Independence Day"),
    ],
)
def test_rules_give_the_federal_holidays(name, holiday):
    named = USFederalHolidayCalendar().holidays("2015", "2024-12-31", return_name=True)
    days = days_of(name)
    assert days[days.day_of_week < 5].tolist() == named.index[named == holiday].tolist()


def test_rules_about_easter_and_the_end_of_the_month():
    assert days_of("Easter -2")[-2:].strftime("%F").tolist() == [
        "2023-04-07",
        "2024-03-29",
    ]
    assert days_of("the last day of each month").is_month_end.sum() == 120
    friday = days_of("the day after the fourth Thursday of November")
    assert friday.equals(
        days_of("the fourth Thursday of November") + pd.Timedelta("1D")
    )
