"""What the forecaster and the features are given: periods, inputs and future rows."""

from collections import defaultdict
from collections.abc import Mapping
from copy import deepcopy
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from skfrac._input.capacity import check_fits
from skfrac._input.form import next_times
from skfrac._input.frames import foreign_frame, to_pandas
from skfrac._input.history import History
from skfrac._input.keys import as_list
from skfrac._input.messages import TooFewRowsError, name_columns, warn
from skfrac._input.parameters import (
    is_auto,
    is_integer,
    is_number,
)
from skfrac._input.table import Table, read_table
from skfrac._time.calendar import YEAR_DAYS, Calendar
from skfrac._time.dates import DateRules
from skfrac._time.spacing import name_absent_row
from skfrac.core.arrays import FloatArray, IntArray, largest_modulus
from skfrac.core.cycles import Periods

# A mapping of holidays is asked for this many years beyond the training rows.
_YEARS_AHEAD = 11
_MANY_ABSENT = 0.1


def check_periods(
    period: Any, calendar: Calendar | None
) -> tuple[Periods | None, bool]:
    """Return the periods given, or None for "auto", and whether to seek a year by date.

    A fractional period of a year is left to that.
    """
    year = calendar.slots_a_week * YEAR_DAYS / 7 if calendar else 0
    if is_auto(period):
        return None, year > 0
    periods = [] if period is None else as_list(period)
    if not all(is_number(length) and 1 <= length < 2**31 for length in periods):
        raise ValueError(
            "period must be 'auto', None, or one or more lengths in rows, such as 12 "
            f"or (24, 168); got {period!r}."
        )
    yearly = {n for n in periods if n % 1 and abs(n - year) < year / 1000}
    return tuple(sorted(float(n) for n in {*periods} - yearly if n >= 1.5)), bool(
        yearly
    )


def read_rules(calendar: Any, dates: Any) -> DateRules | None:
    """Return the rules for dates, with any that a mapping names near those `dates`."""
    if calendar is None or is_auto(calendar):
        return None if calendar is None else DateRules()
    if not isinstance(calendar, Mapping | pd.Series):
        raise ValueError(
            "calendar must be 'auto', None, or a mapping from dates to names, such as "
            f"{{'2024-12-25': 'Christmas'}}; got {calendar!r}."
        )
    if dates is not None and hasattr(calendar, "years"):
        # The holidays package fills in a year only once it is asked about it.
        calendar = deepcopy(calendar)
        years = dates[~np.isnat(dates)].astype("M8[Y]").astype(int) + 1970
        for year in range(years.min(), years.max() + _YEARS_AHEAD):
            calendar.get(date(year, 1, 1))
    named = defaultdict(list)
    for key, name in calendar.items():
        try:
            day = None if is_number(key) else pd.Timestamp(key).date()
        except (TypeError, ValueError):
            day = None
        if day is None:
            raise ValueError(
                f"calendar must map dates to names, but has the key {key!r}."
            )
        named[str(name)].append((day - date(1970, 1, 1)).days)
    return DateRules(tuple(named), tuple(map(tuple, named.values())))


def warn_of_omitted_zeros(table: Table, dates: Any, zone: Any) -> None:
    """Warn of counts that are never 0, if many of their dates have no row."""
    X = table.values
    counts = np.flatnonzero(
        (np.fmin.reduce(X, axis=0) >= 1) & ~(X[:64] % 1 > 0).any(axis=0)
    )
    # Entities of one batch have equally many rows, so a few of them tell.
    for j in counts[:3]:
        own = dates[:, j * dates.shape[1] // X.shape[1]]
        calendar = Calendar.of(own, zone) or Calendar.of(own, zone, closes=False)
        span = calendar and np.ptp(calendar.slots(own[[0, -1]])) + 1
        if (
            span
            and len(own) < (1 - _MANY_ABSENT) * span
            and not (X[:, j] % 1 > 0).any()
        ):
            warn(
                f"The counts in {name_columns([table.labels[j]])} are never 0, and "
                f"{1 - len(own) / span:.0%} of their dates have no row. Those count "
                "as unknown. If nothing was counted on them, set absent='zero'."
            )
            return


def check_horizon(horizon: int, p: int) -> None:
    """Refuse forecasts that would not fit in memory."""
    what = f"Forecasting {p:,} columns {horizon:,} rows ahead"
    check_fits((6 * p + 40, horizon), what, "Shorten the horizon.")


def score_errors(errors: FloatArray, horizon: int) -> float:
    """Return minus the mean square of the errors that are not NaN."""
    errors = errors[~np.isnan(errors)]
    if not len(errors):
        raise TooFewRowsError(
            f"Too few rows to score: no value of X has one {horizon} rows before it. A "
            f"column needs at least {horizon + 1}."
        )
    size = largest_modulus(errors)
    return -float((size * np.sqrt(np.mean((errors / size) ** 2))) ** 2)


def split_columns(table: Table, exog: Any) -> tuple[IntArray, IntArray]:
    """Return the positions of the targets, and of the inputs in the order of `exog`."""
    labels, places = table.labels, []
    if len(getattr(exog, "shape", ())) > 1 or isinstance(exog, pd.Series):
        raise ValueError(
            "exog takes the names of columns of X, not their values. Join them to X."
        )
    names = [] if exog is None else as_list(exog)
    if isinstance(exog, tuple) and exog in labels:
        names = [exog]
    for name in names:
        if name in labels:
            places.append(labels.index(name))
        elif is_integer(name) and -len(labels) <= name < len(labels):
            places.append(name % len(labels))
        else:
            raise ValueError(
                f"exog names {name!r}, but X has the {name_columns(labels)}."
            )
    inputs = np.array(list(dict.fromkeys(places)), dtype=int)
    if len(inputs) == len(labels):
        raise ValueError("exog names every column of X, which leaves none to forecast.")
    empty = inputs[np.isnan(table.values[:, inputs]).all(axis=0)]
    if len(empty):
        blank = name_columns(labels[i] for i in empty)
        raise ValueError(f"X has no values in the exog {blank}. Leave it out.")
    return np.setdiff1d(np.arange(len(labels)), inputs), inputs


def read_future(
    exog: Any,
    names: list[Any],
    horizon: int | None,
    history: History,
    form: dict[str, Any],
) -> FloatArray:
    """Return the (horizon, inputs) values of the named inputs after the history."""
    return match_future(exog, names, horizon, history, form, None)[0]


def match_future(
    exog: Any,
    names: list[Any],
    horizon: int | None,
    history: History,
    form: dict[str, Any],
    calendar: Calendar | None,
) -> tuple[FloatArray, Any]:
    """Return those values, and their dates if they are matched on a `calendar`."""
    if not names:
        raise ValueError(
            "exog was given, but the fit had none. Name its columns in the constructor."
        )
    if exog is None:
        raise ValueError(
            f"The forecast needs the future values of {name_columns(names)}. Pass them "
            "as exog, with a row for each step."
        )
    table = read_table(_input_columns(exog, names), allow_1d=True)
    values, dates = table.values, None
    if values.shape[1] != len(names):
        raise ValueError(
            f"exog has {values.shape[1]} columns, but must hold {name_columns(names)}."
        )
    if table.clock is not None and table.clock.kind == history.kind != "integer":
        later = table.clock.stamps > history.stamps[-1][-1]
        if calendar is not None:
            later &= calendar.holds(table.clock.stamps)
            dates = table.clock.stamps[later][:horizon]
        values = values[later]
        if len(values) and table.clock.stamps.dtype.kind == "M":
            _check_start(table.clock.stamps[later][0], history, form)
        if calendar is not None:
            _check_skips(dates, history, calendar)
    if len(values) < (horizon or 1):
        raise ValueError(
            f"exog has {len(values)} future rows of {name_columns(names)}, and the "
            f"forecast needs {horizon or 1}."
        )
    missing = np.flatnonzero(np.isnan(values[:horizon]).any(axis=0))
    if len(missing):
        lacking = name_columns(names[i] for i in missing)
        raise ValueError(f"exog has missing future values in {lacking}. Fill them in.")
    return values[:horizon], dates


def _check_skips(dates: Any, history: History, calendar: Calendar) -> None:
    """Refuse inputs that skip a date, unless the series itself skips some."""
    known = calendar.slots(np.concatenate(history.stamps))
    slots = np.append(known[-1], calendar.slots(dates))
    # The clocks skip slots in spring, though no time is skipped.
    apart = np.diff(np.append(history.stamps[-1][-1], dates)) / np.timedelta64(
        calendar.step, "us"
    )
    skips = np.flatnonzero((np.diff(slots) > 1) & (apart > 1))
    if len(skips) and np.ptp(known) < len(known):
        lacking = pd.Timestamp(calendar.wall_times(slots[skips[0]] + 1))
        raise ValueError(
            f"exog has no row for {lacking}. Give the inputs of every date from the "
            "last known row on, or update the forecaster first."
        )


def _input_columns(exog: Any, names: list[Any]) -> Any:
    """Pick the inputs out of a frame by their names. An array must hold just them."""
    foreign = foreign_frame(exog)
    if foreign is not None:
        exog = to_pandas(foreign)[0]
    if isinstance(exog, pd.Series):
        exog = exog.to_frame(names[0] if exog.name is None else exog.name)
    if not isinstance(exog, pd.DataFrame):
        return exog
    absent = [name for name in names if name not in exog.columns]
    if not absent:
        return exog[names]
    if all(map(is_integer, names)) and exog.shape[1] == len(names):
        return exog
    raise ValueError(f"exog lacks the future values of {name_columns(absent)}.")


def _check_start(first: Any, history: History, form: dict[str, Any]) -> None:
    """Refuse inputs that start well after the rows to be forecast."""
    coming = pd.DatetimeIndex(next_times(history, form, 5))
    coming = coming if coming.tz is None else coming.tz_convert(None)
    if first > coming[-1]:
        raise ValueError(
            f"exog starts at {pd.Timestamp(first)}, but the forecast starts at "
            f"{coming[0]}. Give its rows from then on, or update the forecaster first."
        )


def warn_of_absent_rows(stamps: Any, periods: Any, whose: str = "") -> bool:
    """Warn if an absent row shifts the season of a forecast, and say if it does."""
    if step := name_absent_row(stamps, periods):
        warn(
            f"Rows are absent{whose} {step}, which shifts the season in the forecast. "
            "Give each absent date a row of NaN, as X.asfreq does."
        )
    return bool(step)
