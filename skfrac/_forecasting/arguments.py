"""What the forecaster and the features are given: periods, inputs and future rows."""

from typing import Any

import numpy as np
import pandas as pd

from skfrac._forecasting.fitting import Recipe
from skfrac._input.capacity import check_fits
from skfrac._input.form import next_times
from skfrac._input.frames import foreign_frame, to_pandas
from skfrac._input.history import History
from skfrac._input.keys import as_list
from skfrac._input.messages import TooFewRowsError, name_columns, warn
from skfrac._input.parameters import (
    check_bandwidth,
    check_n_jobs,
    is_auto,
    is_integer,
    is_number,
)
from skfrac._input.table import Table, read_table
from skfrac._time.spacing import name_absent_row
from skfrac.core.arrays import FloatArray, IntArray, largest_modulus


def make_recipe(table: Table, period: Any, bandwidth: Any, n_jobs: Any) -> Recipe:
    """Check the parameters that the forecaster and the features share."""
    if not is_auto(bandwidth):
        check_bandwidth(bandwidth)
    if is_auto(period):
        return Recipe(
            bandwidth, None, table.calendar_periods, n_jobs=check_n_jobs(n_jobs)
        )
    periods = [] if period is None else as_list(period)
    if not all(is_number(length) and 1 <= length < 2**31 for length in periods):
        raise ValueError(
            "period must be 'auto', None, or one or more lengths in rows, such as 12 "
            f"or (24, 168); got {period!r}."
        )
    whole = sorted({round(length) for length in periods} - {1})
    return Recipe(bandwidth, tuple(whole), n_jobs=check_n_jobs(n_jobs))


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
    values = table.values
    if values.shape[1] != len(names):
        raise ValueError(
            f"exog has {values.shape[1]} columns, but must hold {name_columns(names)}."
        )
    if table.clock is not None and table.clock.kind == history.kind != "integer":
        later = table.clock.stamps > history.stamps[-1][-1]
        values = values[later]
        if len(values) and table.clock.stamps.dtype.kind == "M":
            _check_start(table.clock.stamps[later][0], history, form)
    if len(values) < (horizon or 1):
        raise ValueError(
            f"exog has {len(values)} future rows of {name_columns(names)}, and the "
            f"forecast needs {horizon or 1}."
        )
    missing = np.flatnonzero(np.isnan(values[:horizon]).any(axis=0))
    if len(missing):
        lacking = name_columns(names[i] for i in missing)
        raise ValueError(f"exog has missing future values in {lacking}. Fill them in.")
    return values[:horizon]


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
