"""Rows that come after the remembered ones, in the form of the training data."""

from importlib import import_module
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skfrac._forecasting.calendar import next_dates, next_numbers
from skfrac._input.history import History
from skfrac._input.table import Table, cast_result, is_polars
from skfrac.core.arrays import FloatArray

# Enough for three weeks of a market that trades every minute.
_LATEST_STAMPS = 2**15


def describe_form(table: Table) -> dict[str, Any]:
    """Note how a table came, in values that need no pandas or polars to unpickle."""
    source = table.source
    form: dict[str, Any] = {
        "container": "array",
        "labels": table.labels,
        "dtype": table.dtype.name,
        "holidays": np.array([], dtype="M8[D]"),
    }
    if is_polars(source):
        form.update(container="polars", name=table.time_column)
        if table.time_column is not None:
            frame = source.to_frame() if table.is_1d else source
            dtype = frame.schema[table.time_column]
            form.update(
                place=frame.columns.index(table.time_column),
                unit=getattr(dtype, "time_unit", None),
                zone=getattr(dtype, "time_zone", None),
            )
    elif isinstance(source, pd.DataFrame | pd.Series):
        index = source.index
        form.update(
            container="pandas", name=index.name, digits=index.dtype.kind in "iu"
        )
        if isinstance(source, pd.DataFrame):
            form["header"] = list(source.columns.names)
        if isinstance(index, pd.PeriodIndex):
            form["period"] = index.freqstr
        elif index.dtype.kind == "M":
            dates = pd.DatetimeIndex(index)
            named = isinstance(dates.tz, ZoneInfo) or hasattr(dates.tz, "zone")
            form["zone"] = str(dates.tz) if named else dates.tz
            holidays = getattr(dates.freq, "holidays", None) or ()
            form["holidays"] = np.array(holidays, dtype="M8[D]")
    return form


def rows_after(history: History, form: dict[str, Any], values: FloatArray) -> Any:
    """Return `values` as the rows that follow the history, oldest first."""
    values = cast_result(values, form["dtype"])
    if form["container"] == "array":
        return values
    index = _next_index(history, form, len(values))
    if form["container"] == "polars":
        return _polars_frame(values, index, form)
    columns = pd.Index(form["labels"])
    if len(form.get("header", ())) == columns.nlevels:
        columns.names = form["header"]
    return pd.DataFrame(values, index, columns)


def next_times(history: History, form: dict[str, Any], count: int) -> pd.Index:
    """Continue the history's dates, durations or integers, or else number the rows."""
    if history.kind is None:
        return pd.RangeIndex(len(history), len(history) + count)
    parts = [chunk[-_LATEST_STAMPS:] for chunk in history.stamps]
    stamps: NDArray[Any] = np.concatenate(parts)[-_LATEST_STAMPS:]
    if stamps.dtype.kind != "M":
        return pd.Index(next_numbers(stamps, count))
    dates = pd.DatetimeIndex(stamps)
    if history.kind == "zoned date":
        dates = dates.tz_localize("UTC").tz_convert(form.get("zone") or "UTC")
    return next_dates(dates, count, form["holidays"]).as_unit(dates.unit)


def _next_index(history: History, form: dict[str, Any], count: int) -> pd.Index:
    """Return the next times as the training index wrote them, unless it was text."""
    index = next_times(history, form, count)
    if history.kind is None:
        return index
    if history.kind == "period":
        index = pd.PeriodIndex.from_ordinals(index.to_numpy(), freq=form["period"])
    elif "period" in form:
        index = index.to_period(pd.PeriodDtype(form["period"]).freq)
    elif history.kind == "date" and form.get("digits"):
        index = pd.Index(index.strftime("%Y%m%d").astype(np.int64))
    return index.rename(form["name"])


def _polars_frame(values: FloatArray, index: pd.Index, form: dict[str, Any]) -> Any:
    polars = import_module("polars")
    schema = [str(label) for label in form["labels"]]
    frame = polars.DataFrame(values, schema=schema, orient="row")
    if not isinstance(index, pd.DatetimeIndex):
        return frame
    instants = index if index.tz is None else index.tz_convert(None)
    dates = polars.Series(form["name"], instants.to_numpy().astype("M8[ns]"))
    dates = dates.cast(polars.Datetime(form["unit"]) if form["unit"] else polars.Date)
    if form["zone"]:
        dates = dates.dt.replace_time_zone("UTC").dt.convert_time_zone(form["zone"])
    return frame.insert_column(form["place"], dates)
