"""The one door for user data: any accepted container in, the same kind out."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import validate_data

from skfrac._input.frames import foreign_frame, has_nulls, make_frame, to_pandas
from skfrac._input.messages import name_columns
from skfrac._input.time_index import Clock, Rows, read_clock
from skfrac._input.values import array_values, find_missing, frame_values
from skfrac._time.spacing import calendar_periods
from skfrac.core.arrays import FloatArray, IntArray


@dataclass(frozen=True)
class Entities:
    """What a panel tells a forecaster of the entities in a table.

    Attributes
    ----------
    columns : list
        The names of one entity's columns.
    dates : ndarray of shape (n, entities) or (n, 1), or None
        The stamps of their rows, NaT where they have none.
    calendar : Calendar or None
        The calendar that they keep.
    zone : object
        The zone of stamps that are in UTC, or None.
    facts : InputFacts or None
        The inputs, over the whole panel.
    peers : tuple
        What `pool` gave.
    """

    columns: list[Any]
    dates: Any
    calendar: Any
    zone: Any
    facts: Any
    peers: tuple[Any, ...] = ()


@dataclass(frozen=True)
class Table:
    """Checked data, and what it takes to hand a result back in the caller's form.

    Attributes
    ----------
    values : ndarray of shape (n, p)
        float64, oldest row first, NaN where missing. It may be the caller's memory.
    labels : list
        Column names, or positions if there are none.
    has_missing : bool
        Whether any cell is NaN.
    clock : Clock or None
        The time of each row of `values`.
    source : object
        The input: a frame, a Series or an array.
    rows : slice or ndarray
        The rows of the input that make up `values`.
    dtype : dtype
        The dtype of results.
    time_column : str or None
        The date column of a frame that has no index, such as polars'.
    periods : tuple of float, optional
        What `calendar_periods` gives, if it is not to come from `clock`.
    internal : bool
        Whether skfrac laid it out, as it does a panel's entities.
    start : int or ndarray of shape (p,)
        How many known rows come before it, once it has been placed among them.
    entities : Entities or None
        If it holds a panel's entities side by side, what a fit should know of them.
    """

    values: FloatArray
    labels: list[Any]
    has_missing: bool
    clock: Clock | None
    source: Any
    rows: Rows
    dtype: np.dtype[Any]
    time_column: str | None
    periods: tuple[float, ...] | None = None
    internal: bool = False
    start: Any = 0
    entities: Any = None

    @classmethod
    def of(cls, values: FloatArray, labels: list[Any]) -> "Table":
        """Wrap an undated float64 array that needs no checks."""
        missing = bool(np.isnan(values).any())
        form = values, slice(None), values.dtype, None
        return cls(values, labels, missing, None, *form, internal=True)

    def with_rows(self, values: FloatArray, clock: Clock | None) -> "Table":
        """Return a table of other rows, to compute on. It cannot `restore` them."""
        missing = bool(np.isnan(values).any())
        return replace(self, values=values, has_missing=missing, clock=clock)

    def select(self, columns: IntArray) -> "Table":
        """Return a table of some columns, to compute on."""
        table = self.with_rows(self.values[:, columns], self.clock)
        return replace(table, labels=[self.labels[i] for i in columns])

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> FloatArray:
        return np.array(self.values, dtype)

    @property
    def calendar_periods(self) -> tuple[float, ...]:
        """The rows in a day, a week and a year, by the dates: candidates for cycles."""
        if self.periods is not None:
            return self.periods
        return () if self.clock is None else calendar_periods(self.clock.stamps)

    @property
    def eps(self) -> float:
        """The machine epsilon of the input."""
        return float(np.finfo(self.dtype).eps)

    @property
    def newest_first(self) -> bool:
        """Whether the input ran backwards in time."""
        if isinstance(self.rows, slice):
            return self.rows.step == -1
        return bool(self.rows[0] > self.rows[-1])

    @property
    def is_1d(self) -> bool:
        """Whether the input was a Series or a flat array."""
        shape = getattr(self.source, "shape", None)
        return len(np.shape(self.source) if shape is None else shape) == 1

    def restore(self, result: FloatArray, names: Sequence[Any] | None = None) -> Any:
        """Return a row-for-row result in the input's order, dtype and container.

        A Series gives a frame of one column, which the next step of a pipeline needs.
        `names` default to the input's.
        """
        if isinstance(self.rows, slice):
            result = result[self.rows]
        else:
            placed = np.full((len(self.source), result.shape[1]), np.nan)
            placed[self.rows] = result
            result = placed
        if result.dtype != self.dtype:
            result = cast_result(result, self.dtype)
        if isinstance(self.source, pd.DataFrame | pd.Series):
            if names is None:
                names = getattr(self.source, "columns", self.labels)
            return pd.DataFrame(result, self.source.index, names, copy=False)
        frame = foreign_frame(self.source)
        if frame is None:
            return result
        names, nulls = self.labels if names is None else names, has_nulls(frame)
        return make_frame(result, names, frame.implementation, nulls=nulls).to_native()

    def restore_exactly(self, result: FloatArray) -> Any:
        """Return a result of the input's shape just as the input came.

        A Series stays a Series, a 1-D array 1-D, and a frame keeps its dates.
        """
        restored = self.restore(result)
        if isinstance(self.source, pd.Series):
            return restored.iloc[:, 0].rename(self.source.name)
        frame, new = foreign_frame(self.source), foreign_frame(restored)
        if frame is None or new is None:
            return restored[:, 0] if self.is_1d else restored
        if self.is_1d:
            return new[:, 0].to_native()
        return frame.with_columns(*new.iter_columns()).to_native()


def cast_result(result: FloatArray, dtype: Any) -> FloatArray:
    """Return a result in the input's dtype, unless that cannot hold it."""
    if np.nanmax(np.abs(result), initial=0) > np.finfo(dtype).max:
        raise ValueError("The result overflows float32. Pass X as float64.")
    return result.astype(dtype)


def read_table(
    X: Any, *, allow_1d: bool = False, day_first: bool | None = None
) -> Table:
    """Check X and put it in time order. Functions set `allow_1d`.

    `day_first`, if earlier data has settled it, decides how to read "01/02/2024".
    """
    if isinstance(X, Table):
        return X
    frame, time_column = None, None
    foreign = foreign_frame(X)
    if foreign is not None:
        frame, time_column = to_pandas(foreign)
    elif isinstance(X, pd.DataFrame | pd.Series):
        frame = X.to_frame() if isinstance(X, pd.Series) else X
    if frame is not None:
        values, labels = frame_values(frame), frame.columns.tolist()
    else:
        column = allow_1d and np.ndim(X) == 1
        values = array_values(np.asanyarray(X)[:, None] if column else X)
        labels = list(range(values.shape[1]))
    dtype = values.dtype
    values = values.astype(np.float64, copy=False)
    has_missing = find_missing(values, labels)
    indexed = frame is not None and (time_column is not None or foreign is None)
    clock, rows = read_clock(
        frame.index if frame is not None and indexed else None, values, day_first
    )
    return Table(values[rows], labels, has_missing, clock, X, rows, dtype, time_column)


def check_features(estimator: Any, table: Table, *, reset: bool) -> None:
    """Record the table's columns on an estimator, or compare them with the record."""
    labels = table.labels
    if len(set(labels)) < len(labels):
        names = name_columns(
            name for name, count in Counter(labels).items() if count > 1
        )
        raise ValueError(f"X has the duplicated {names}. Drop or rename the copies.")
    # scikit-learn's own inspection of a wide frame takes as long as a tenth of a fit,
    # so it is left the cases that need its errors and warnings.
    named = all(type(label) is str for label in labels)
    numbered = labels == list(range(len(labels)))
    if named or numbered:
        if reset:
            estimator.n_features_in_ = len(labels)
            vars(estimator).pop("feature_names_in_", None)
            if named:
                estimator.feature_names_in_ = np.array(labels, dtype=object)
        positions = range(estimator.n_features_in_)
        if list(getattr(estimator, "feature_names_in_", positions)) == labels:
            return
    header = table.values[:1]
    if not numbered:
        header = pd.DataFrame(header, columns=labels)
    validate_data(estimator, header, reset=reset, skip_check_array=True)
