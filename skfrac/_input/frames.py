"""Frames other than pandas', such as polars' and pyarrow's, through narwhals."""

from collections.abc import Sequence
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd

from skfrac.core.arrays import FloatArray

# NumPy has no type for these. As floats they serve as values, but not as ids.
WIDE_NUMBERS = (nw.Decimal, nw.Int128, nw.UInt128)


def foreign_frame(X: Any) -> nw.DataFrame[Any] | None:
    """Return X as a narwhals frame, or None if it is pandas' or no frame at all."""
    if isinstance(X, np.ndarray | pd.DataFrame | pd.Series | list):
        return None
    if hasattr(X, "__arrow_c_stream__") and type(X).__name__ == "RecordBatch":
        return nw.from_arrow(X, backend="pyarrow")
    frame = nw.from_native(X, pass_through=True, allow_series=True)
    if isinstance(frame, nw.LazyFrame):
        raise ValueError(
            f"X is a lazy {type(X).__name__}, and a filter needs all of its rows. "
            "Collect it first, with X.collect() in polars or X.compute() in Dask."
        )
    if isinstance(frame, nw.Series):
        return frame.to_frame()
    return frame if isinstance(frame, nw.DataFrame) else None


def date_columns(frame: nw.DataFrame[Any]) -> list[str]:
    """Return the names of the columns of dates."""
    return [
        name
        for name, dtype in frame.schema.items()
        if dtype in (nw.Date, nw.Datetime)
        or (dtype == nw.Unknown and holds_days(frame[name]))
    ]


def holds_days(column: nw.Series[Any]) -> bool:
    """Tell whether a column has dates without a time. narwhals lacks Arrow's date64."""
    arrow_type = getattr(column.to_native(), "type", None)
    return column.dtype == nw.Date or str(arrow_type) == "date64[ms]"


def to_pandas(frame: nw.DataFrame[Any]) -> tuple[pd.DataFrame, str | None]:
    """Return a frame as a pandas one, indexed by any date column, and that column."""
    dated = date_columns(frame)
    if len(dated) > 1:
        raise ValueError(f"X has the date columns {dated}. Keep one, to serve as time.")
    nested = [name for name, dtype in frame.schema.items() if dtype.is_nested()]
    if nested:
        raise ValueError(
            f"The columns {nested} hold structs or lists, and a cell must be one "
            "number. Unnest them into columns of their own, or drop them."
        )
    cells = {column.name: column_cells(column) for column in frame.iter_columns()}
    if not dated:
        return pd.DataFrame(cells), None
    index = cells.pop(dated[0])
    return pd.DataFrame(cells, index), dated[0]


def column_cells(column: Any) -> Any:
    """Return a column as an array with NaN for nulls, or its dates as an index."""
    dtype = column.dtype
    if holds_days(column):
        return pd.DatetimeIndex(column.cast(nw.Datetime("us")).to_numpy())
    if isinstance(dtype, nw.Datetime):
        if dtype.time_zone is None:
            return pd.DatetimeIndex(column.to_numpy())
        instants = column.dt.convert_time_zone("UTC").dt.replace_time_zone(None)
        dates = pd.DatetimeIndex(instants.to_numpy(), tz="UTC")
        return dates.tz_convert(dtype.time_zone)
    text = dtype in (nw.String, nw.Categorical, nw.Enum)
    if dtype in (*WIDE_NUMBERS, nw.Boolean) or (
        column.null_count() == len(column) and not text
    ):
        column = column.cast(nw.Float32 if dtype == nw.Float32 else nw.Float64)
    return column.to_numpy()


def has_nulls(frame: nw.DataFrame[Any]) -> bool:
    """Tell whether the frame marks any cell as null."""
    return any(column.null_count() for column in frame.iter_columns())


def make_frame(
    values: FloatArray, names: Sequence[Any], backend: Any, *, nulls: bool = False
) -> nw.DataFrame[Any]:
    """Return an array as a frame of a library. `nulls` turns NaN into null."""
    columns = {str(name): column for name, column in zip(names, values.T)}
    frame = nw.from_dict(columns, backend=backend)
    if not nulls:
        return frame
    return frame.with_columns(
        nw.when(~nw.col(name).is_nan()).then(nw.col(name)).alias(name)
        for name in columns
    )


def date_series(
    dates: pd.DatetimeIndex, name: str, unit: Any, zone: str | None, backend: Any
) -> nw.Series[Any]:
    """Return dates as a column of a library. Without a `unit` they are whole days."""
    instants = dates if dates.tz is None else dates.tz_convert(None)
    cells = instants.to_numpy().astype("M8[ns]" if unit == "ns" else "M8[us]")
    series = nw.from_dict({name: cells}, backend=backend)[name]
    if zone:
        series = series.dt.replace_time_zone("UTC").dt.convert_time_zone(zone)
    return series.cast(nw.Datetime(unit, zone) if unit else nw.Date())
