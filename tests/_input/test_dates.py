"""Dates in every form that the manual lists, and the periods that they suggest."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skfrac import fractional_difference
from skfrac._input.table import read_table

DAYS = [
    *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%m/%d/%Y", "%d/%m/%Y", "%d.%m.%Y", "%m/%d/%y"),
    *("%d %b %Y", "%b %d, %Y", "%d-%b-%y", "%A, %B %d, %Y", "%Y-%m-%dT%H:%M:%SZ"),
]
WRITERS = {form: ("D", lambda i, form=form: i.strftime(form)) for form in DAYS} | {
    "dates": ("D", lambda i: i),
    "zoned": ("D", lambda i: i.tz_localize("America/New_York")),
    "offsets": ("D", lambda i: i.tz_localize("Australia/Sydney").astype(str)),
    "objects": ("D", lambda i: pd.Index(i.date)),
    "periods": ("D", lambda i: i.to_period("D")),
    "durations": ("D", lambda i: i - i[0]),
    "integers": ("D", lambda i: i.strftime("%Y%m%d").astype(int)),
    "unpadded": ("D", lambda i: pd.Index([f"{t.month}/{t.day}/{t.year}" for t in i])),
    "hours": ("h", lambda i: i.strftime("%d/%m/%Y %H:%M")),
    "twelve hours": ("h", lambda i: i.strftime("%m/%d/%Y %I:%M %p")),
    "weeks": ("W", lambda i: i.strftime("%G-W%V")),
    "months": ("MS", lambda i: i.strftime("%Y-%m")),
    "month first": ("MS", lambda i: i.strftime("%m/%Y")),
    "first of the month": ("MS", lambda i: i.strftime("%d/%m/%Y")),
    "named months": ("MS", lambda i: i.strftime("%b %Y")),
    "Stata months": ("MS", lambda i: pd.Index([f"{t.year}m{t.month}" for t in i])),
    "quarters": ("QS", lambda i: i.to_period("Q").astype(str)),
}


@pytest.mark.parametrize(("freq", "write"), WRITERS.values(), ids=WRITERS)
@settings(max_examples=12)
@given(
    start=st.dates(pd.Timestamp("1970").date(), pd.Timestamp("2040").date()),
    steps=st.lists(st.integers(1, 4), min_size=2, max_size=25),
    backwards=st.booleans(),
)
def test_dates_are_read_in_order_or_refused(freq, write, start, steps, backwards):
    dates = pd.date_range(start, periods=101, freq=freq)[np.cumsum(steps)]
    X = pd.Series(np.arange(len(dates)) ** 2.0, write(dates))
    rows = slice(None, None, -1 if backwards else 1)
    try:
        result = fractional_difference(X.iloc[rows], 1).iloc[rows]
    except ValueError as error:
        refusal = str(error)
    else:
        assert_allclose(result.iloc[1:], np.diff(X))
        return
    assert "Day and month cannot be told apart" in refusal
    assert dates.day.max() <= 12


def dated(freq, periods=600, **options):
    return pd.date_range("2020-01-06", periods=periods, freq=freq, **options)


TRADING = dated("B").delete(np.arange(10, 600, 28))


@pytest.mark.parametrize(
    ("index", "periods"),
    [
        (dated("h"), (24, 168, 8766)),
        (dated("15min"), (96, 672, 35064)),
        (dated("D", tz="Europe/London"), (7, 365.25)),
        (dated("B"), (5, 365.25 * 5 / 7)),
        (TRADING, (5, 252)),
        (dated("bh"), (8, 40, 8 * 365.25 * 5 / 7)),
        (dated("W"), (365.25 / 7,)),
        (dated("MS", 50), (12,)),
        (dated("QE", 50), (4,)),
        (dated("YS", 50), ()),
        (pd.RangeIndex(50), ()),
    ],
)
def test_the_dates_suggest_a_day_a_week_and_a_year(index, periods):
    found = read_table(pd.Series(1.0, index)).calendar_periods
    assert found == pytest.approx(periods)
