"""A wide or a long table as a backtest sees it: rows to cut by date, and outcomes."""

from abc import ABC, abstractmethod
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd

from skfrac._input.frames import foreign_frame, to_pandas
from skfrac._input.keys import Columns, as_list, read_times
from skfrac._input.long import as_frame, entity_or_none, find_layout
from skfrac._input.time_index import read_clock
from skfrac._input.values import array_values, frame_values
from skfrac.core.arrays import FloatArray, IntArray


class DatedRows(ABC):
    """The rows of a table, each with the number of its entity and of its date.

    Attributes
    ----------
    table : Columns
        The table.
    keys : list
        The columns or levels that hold the entity and the time.
    entity, date : ndarray of shape (n_samples,)
        Each row's entity, and the place of its date among `dates`.
    dates : Index
        The distinct stamps, in order.
    inputs : list
        The model's `exog`.
    """

    table: Columns
    keys: list[Any]
    entity: IntArray
    date: IntArray
    dates: pd.Index
    inputs: list[Any]

    def between(self, after: int, last: int) -> Any:
        """Return the rows of a range of dates, in the form that the model takes."""
        rows = np.flatnonzero((after < self.date) & (self.date <= last))
        frame = self.table.frame
        if frame is None:
            return self.table.pandas.iloc[rows]
        return frame[rows].to_native()

    def row_of(self, dates: IntArray) -> IntArray:
        """Return a row of each of these dates."""
        rows = np.empty(len(self.dates), dtype=int)
        rows[self.date] = np.arange(len(self.date))
        return rows[dates]

    def values(self, names: list[Any]) -> FloatArray:
        """Return some columns as numbers."""
        return frame_values(self.table.select(names))

    @abstractmethod
    def future(self, cutoff: int, horizon: int) -> Any:
        """Return the model's inputs on the dates after a cutoff."""

    @abstractmethod
    def locate(self, forecast: Any) -> tuple[IntArray, IntArray]:
        """Return the entity and the date of each row of a forecast, or -1."""

    @abstractmethod
    def label(self, rows: IntArray, targets: list[Any], which: IntArray) -> Any:
        """Return by name the columns that say whose some outcomes are, and when."""

    @abstractmethod
    def times(self, rows: IntArray) -> Any:
        """Return the times of some rows, as X writes them."""

    @abstractmethod
    def write(self, columns: dict[Any, Any]) -> Any:
        """Return columns as a frame of the library that X is from."""


class WideRows(DatedRows):
    """A table with a column for each series. Without dates, its rows are numbered."""

    def __init__(self, X: Any, inputs: list[Any]) -> None:
        self.source, self.time_column = foreign_frame(X), None
        if self.source is not None:
            X, self.time_column = to_pandas(self.source)
        elif not isinstance(X, pd.DataFrame | pd.Series):
            X = pd.DataFrame(array_values(X))
        frame = Columns(X).pandas
        blank = np.where(frame.isna().all(axis=1), np.nan, 0.0)
        clock, order = read_clock(frame.index, blank[:, None])
        frame = frame.iloc[order] if clock else frame.reset_index(drop=True)
        self.order = np.arange(len(blank))[order]
        self.dates = pd.Index(clock.stamps) if clock else frame.index
        if isinstance(frame.index, pd.MultiIndex):
            frame = frame.set_axis(self.dates)
        self.table, self.keys, self.inputs = Columns(frame), [], inputs
        self.date = np.arange(len(frame))
        self.entity = np.zeros_like(self.date)

    def future(self, cutoff: int, horizon: int) -> Any:
        return self.between(cutoff, cutoff + horizon)

    def locate(self, forecast: Any) -> tuple[IntArray, IntArray]:
        clock = read_clock(forecast.index, np.zeros((len(forecast), 1)))[0]
        dates = self.dates.get_indexer(clock.stamps if clock else forecast.index)
        return np.zeros_like(dates), dates

    def label(self, rows: IntArray, targets: list[Any], which: IntArray) -> Any:
        return {"unique_id": _repeat(targets, which), "ds": self.times(rows)}

    def times(self, rows: IntArray) -> Any:
        if self.source is None:
            return self.table.pandas.index[rows]
        if self.time_column is None:
            return rows
        return self.source[self.time_column][self.order[rows]]

    def write(self, columns: dict[Any, Any]) -> Any:
        return _write(columns, self.source)


class LongRows(DatedRows):
    """A table with a row for each entity and date."""

    def __init__(self, X: Any, inputs: list[Any], entity: Any, time: Any) -> None:
        layout, self.table = find_layout(X, entity, time, None), Columns(X)
        self.time, self.keys = layout["time"], [*layout["entity"], layout["time"]]
        self.date, dates = pd.factorize(
            read_times(self.table, self.time).stamps, sort=True
        )
        self.dates, self.inputs = pd.Index(dates), inputs
        self.entity, self.ids = self._ids(self.table).factorize(sort=True)

    def future(self, cutoff: int, horizon: int) -> Any:
        """Return a row for each date and each entity that has a row on any of them.

        A date that an entity lacks has no outcome, so its forecast is not kept. It
        borrows the inputs of the entity's row before, or else of its next one.
        """
        rows = np.flatnonzero((cutoff < self.date) & (self.date <= cutoff + horizon))
        entities, places = np.unique(self.entity[rows], return_inverse=True)
        grid = np.full((horizon, len(entities)), np.nan)
        grid[self.date[rows] - cutoff - 1, places] = rows
        rows = pd.DataFrame(grid).ffill().bfill().to_numpy(dtype=int).T.ravel()
        dated = np.tile(self.row_of(cutoff + 1 + np.arange(horizon)), len(entities))
        named = all(name in self.table.names for name in self.inputs)
        names = [*self.keys, *(self.inputs if named else self.table.names)]
        return pd.DataFrame(
            {
                name: pd.Series(self.table.get(name)).array.take(
                    dated if name == self.time else rows
                )
                for name in names
            }
        )

    def locate(self, forecast: Any) -> tuple[IntArray, IntArray]:
        table = Columns(forecast)
        stamps = read_times(table, self.time).stamps
        return self.ids.get_indexer(self._ids(table)), self.dates.get_indexer(stamps)

    def label(self, rows: IntArray, targets: list[Any], which: IntArray) -> Any:
        # An index level without a name has the key ("level", position).
        names = [f"level_{k[1]}" if isinstance(k, tuple) else k for k in self.keys]
        columns = {name: self._cells(key, rows) for name, key in zip(names, self.keys)}
        if len(targets) > 1:
            columns["column"] = _repeat(targets, which)
        return columns

    def times(self, rows: IntArray) -> Any:
        return self._cells(self.time, rows)

    def write(self, columns: dict[Any, Any]) -> Any:
        return _write(columns, self.table.frame)

    def _ids(self, table: Columns) -> pd.Index:
        parts = [np.asarray(table.get(key)) for key in self.keys[:-1]]
        parts = parts or [np.zeros(len(table.pandas))]
        return pd.MultiIndex.from_arrays(parts) if parts[1:] else pd.Index(parts[0])

    def _cells(self, key: Any, rows: IntArray) -> Any:
        if self.table.frame is None:
            return self.table.get(key).array.take(rows)
        return self.table.frame[key][rows]


def read_rows(model: Any, X: Any) -> DatedRows:
    """Return X as a long table if the model takes one, and otherwise as a wide one."""
    parameters = model.get_params()
    inputs = [
        name
        for key, names in parameters.items()
        if key.rpartition("__")[2] == "exog" and names is not None
        for name in as_list(names)
    ]
    if "entity" in parameters:
        entity = parameters["entity"]
        if "target" in parameters:  # it takes a single series too
            X = as_frame(X, parameters["target"])
            entity = entity_or_none(X, entity)
        return LongRows(X, inputs, entity, parameters["time"])
    return WideRows(X, inputs)


def _repeat(names: list[Any], which: IntArray) -> Any:
    return pd.Index(names, tupleize_cols=False).to_numpy()[which]


def _write(columns: dict[Any, Any], like: Any) -> Any:
    if like is None:
        return pd.DataFrame(columns)
    cells = {
        name: c.tolist() if isinstance(c, np.ndarray) and c.dtype == object else c
        for name, c in columns.items()
    }
    return nw.from_dict(cells, backend=like.implementation).to_native()
