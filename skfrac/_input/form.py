"""Rows that come after the remembered ones, in the form of the training data."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skfrac._input.dates import written_offset
from skfrac._input.frames import date_series, foreign_frame, make_frame
from skfrac._input.history import History
from skfrac._input.table import Table, cast_result
from skfrac._time.future import next_dates, next_numbers
from skfrac._time.zones import guess_zone
from skfrac.core.arrays import FloatArray

# Enough for three weeks of a market that trades every minute.
_LATEST_STAMPS = 2**15


def describe_form(table: Table) -> dict[str, Any]:
    """Note how a table came, in values that need no frame library to unpickle."""
    source, frame = table.source, foreign_frame(table.source)
    form: dict[str, Any] = {
        "container": "array",
        "labels": table.labels,
        "dtype": table.dtype.name,
    }
    if frame is not None:
        form.update(container=str(frame.implementation), name=table.time_column)
        if table.time_column is not None:
            dtype = frame.schema[table.time_column]
            form.update(
                by_weekday=True,
                place=frame.columns.index(table.time_column),
                unit=getattr(dtype, "time_unit", None),
                zone=getattr(dtype, "time_zone", None),
            )
    elif isinstance(source, pd.DataFrame | pd.Series):
        form.update(describe_index(source.index), container="pandas")
        if isinstance(source, pd.DataFrame):
            form["header"] = list(source.columns.names)
    return form


def describe_index(index: pd.Index) -> dict[str, Any]:
    """Note how an index writes its times, and any frequency that it has."""
    form: dict[str, Any] = {"name": index.name, "digits": index.dtype.kind in "iu"}
    form["by_weekday"] = True
    if isinstance(index, pd.PeriodIndex):
        form["period"] = index.freqstr
    elif index.dtype.kind == "M":
        dates = pd.DatetimeIndex(index)
        form["zone"] = _describe_zone(dates.tz)
        freq = dates.freq
        if freq is not None and hasattr(pd.offsets, type(freq).__name__):
            options = _offset_options(freq)
            form["freq"] = type(freq).__name__, abs(freq.n), options
            form["holidays"] = np.array(options.get("holidays", ()), dtype="M8[D]")
    elif index.dtype.kind in "OU":
        form["offset"] = written_offset(index[len(index) // 2])
    return form


def _describe_zone(zone: Any) -> Any:
    """Return a zone's name if pandas reads that as the same zone, or else the zone.

    pandas 2 reads names by pytz and pandas 3 by zoneinfo, and neither joins the two.
    """
    name = getattr(zone, "key", None) or getattr(zone, "zone", None)
    same = name and type(pd.DatetimeTZDtype(tz=name).tz) is type(zone)
    return name if same else zone


def _offset_options(freq: Any) -> dict[str, Any]:
    """Return the arguments that make an offset again, in values that can be pickled."""
    options = dict(freq.kwds)
    if freq.normalize:
        options["normalize"] = True
    calendar = options.pop("calendar", None)
    if calendar is not None:
        # An offset follows its calendar, whatever its own weekmask and holidays say.
        options["weekmask"] = "".join("01"[day] for day in calendar.weekmask.tolist())
        options["holidays"] = tuple(calendar.holidays)
    return options


def zone_of(kind: str | None, form: dict[str, Any]) -> Any:
    """Return the zone of a kind of stamps that are in UTC, or else None."""
    return (
        form.get("zone") or form.get("offset") or "UTC"
        if kind == "zoned date"
        else None
    )


def as_stamps(times: pd.Index) -> NDArray[Any]:
    """Return times as a clock holds them."""
    return (times.tz_convert(None) if getattr(times, "tz", None) else times).to_numpy()


def as_times(stamps: NDArray[Any], kind: str | None, form: dict[str, Any]) -> pd.Index:
    """Return a clock's stamps as times, in their zone if they have one."""
    times = pd.Index(stamps)
    if kind != "zoned date":
        return times
    return times.tz_localize("UTC").tz_convert(form.get("zone") or "UTC")


def rows_after(
    history: History,
    form: dict[str, Any],
    values: FloatArray,
    times: pd.Index | None = None,
) -> Any:
    """Return `values` as the rows that follow the history, or as those at `times`."""
    values = cast_result(values, form["dtype"])
    if form["container"] == "array":
        return values
    times = next_times(history, form, len(values)) if times is None else times
    index = write_times(times, history.kind, form)
    if form["container"] != "pandas":
        return _foreign_rows(values, index, form)
    columns = pd.Index(form["labels"])
    if len(form.get("header", ())) == columns.nlevels:
        columns.names = form["header"]
    return pd.DataFrame(values, index, columns)


def next_times(history: History, form: dict[str, Any], count: int) -> pd.Index:
    """Continue the history's dates, durations or integers, or else number the rows."""
    if history.kind is None:
        return pd.RangeIndex(len(history), len(history) + count)
    parts = [chunk[-_LATEST_STAMPS:] for chunk in history.stamps]
    return times_after(np.concatenate(parts), history.kind, form, count)


def times_after(
    stamps: NDArray[Any], kind: str, form: dict[str, Any], count: int
) -> pd.Index:
    """Continue increasing stamps of a kind of clock."""
    stamps = stamps[-_LATEST_STAMPS:]
    if stamps.dtype.kind != "M":
        return pd.Index(next_numbers(stamps, count))
    dates, shown = pd.DatetimeIndex(stamps), None
    if kind == "zoned date":
        zone, offset = form.get("zone"), form.get("offset")
        dates = dates.tz_localize("UTC").tz_convert(zone or offset or "UTC")
        dates = dates.tz_convert(guess_zone(dates) or dates.tz)
        # Text gives an offset and no zone, so there the guess is the best name.
        shown = zone or (dates.tz if offset else "UTC")
    freq = None
    if "freq" in form:
        name, multiple, options = form["freq"]
        freq = getattr(pd.offsets, name)(multiple, **options)
    future = next_dates(
        dates,
        count,
        freq,
        form.get("holidays", ()),
        by_weekday=form.get("by_weekday", False),
    )
    return (future.tz_convert(shown) if shown else future).as_unit(dates.unit)


def write_times(index: pd.Index, kind: str | None, form: dict[str, Any]) -> pd.Index:
    """Return times as the training index wrote them, unless it was text."""
    if kind is None:
        return index
    if kind == "period":
        index = pd.PeriodIndex.from_ordinals(index.to_numpy(), freq=form["period"])
    elif "period" in form:
        index = index.to_period(pd.PeriodDtype(form["period"]).freq)
    elif kind == "date" and form.get("digits"):
        index = pd.Index(index.strftime("%Y%m%d").astype(np.int64))
    return index.rename(form["name"])


def _foreign_rows(values: FloatArray, index: pd.Index, form: dict[str, Any]) -> Any:
    backend, name = form["container"], form["name"]
    frame = make_frame(values, form["labels"], backend, nulls=True)
    if isinstance(index, pd.DatetimeIndex):
        order = list(frame.columns)
        order.insert(form["place"], name)
        dates = date_series(index, name, form["unit"], form["zone"], backend)
        frame = frame.with_columns(dates).select(order)
    return frame.to_native()
