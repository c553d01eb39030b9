"""Collections of whole series in, and one row for each of them out."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from skfrac._input.entity_rows import ranges, to_bounds
from skfrac._input.frames import foreign_frame, has_nulls, make_frame
from skfrac._input.keys import Columns
from skfrac._input.long import Layout, read_long
from skfrac._input.system import FEWEST_ROWS
from skfrac._input.values import array_values, frame_values
from skfrac.core.arrays import FloatArray, IntArray


@dataclass(frozen=True)
class WholeSeries:
    """Checked series without their missing cells, end to end.

    Attributes
    ----------
    values : ndarray
        The first sample's series, one for each channel, then the next sample's.
    lengths : ndarray of shape (n_samples, n_channels)
        The values that each series has.
    index : Index
        The samples' ids, or else their positions.
    header : list or None
        The input's columns, if it is a table with a series in each row.
    source : object
        The input.
    dtype : dtype
        The dtype of results.
    """

    values: FloatArray
    lengths: IntArray
    index: pd.Index
    header: list[Any] | None
    source: Any
    dtype: np.dtype[Any]

    def by_length(self, series: IntArray) -> Iterator[FloatArray]:
        """Yield series that are sorted by length, as an (n, k) array for each n."""
        lengths = self.lengths.ravel()
        starts = to_bounds(lengths)
        for group in np.split(series, 1 + np.flatnonzero(np.diff(lengths[series]))):
            yield self.values[starts[group, None] + np.arange(lengths[group[0]])].T

    def restore(self, result: FloatArray, names: list[str], *, as_pandas: bool) -> Any:
        """Return a row for each sample in the input's container, or else in pandas'."""
        result = result.astype(self.dtype, copy=False)
        if as_pandas or isinstance(self.source, pd.DataFrame | pd.Series):
            return pd.DataFrame(result, self.index, names)
        frame = foreign_frame(self.source)
        if frame is None:
            return result
        nulls = has_nulls(frame)
        return make_frame(result, names, frame.implementation, nulls=nulls).to_native()


def is_long(X: Any) -> bool:
    """Tell whether X is a long table, as opposed to one with a series in each row."""
    if _is_collection(X) or not _is_frame(X):
        return False
    table = Columns(X)
    if "unique_id" in table.names or "ds" in table:
        return True
    return len(table.levels) > 1 and len(table.names) < FEWEST_ROWS


def read_entities(X: Any, layout: Layout) -> WholeSeries:
    """Read each entity's columns of a long table, with the entities sorted by id."""
    long = read_long(X, layout, layout["columns"])
    rows, k = long.rows, len(layout["columns"])
    order = rows.by_id()
    offsets = len(rows.values) * np.arange(k)
    starts, stops = (ends[order, None] + offsets for ends in (rows.starts, rows.stops))
    cells = rows.values.T.ravel()[ranges(starts.ravel(), stops.ravel())]
    names = [None if isinstance(key, tuple) else key for key in layout["entity"]]
    index = rows.index[order].set_names(names)
    return _checked(cells.astype(long.dtype), stops - starts, index, None, X)


def read_rows(X: Any) -> WholeSeries:
    """Read a table with a series in each row, a 3-D array, or a list of series."""
    index = X.index if isinstance(X, pd.DataFrame | pd.Series) else None
    header: list[Any] | None = None
    if _is_collection(X):
        parts = [_one_series(x, i) for i, x in enumerate(X)]
        cells, lengths = np.concatenate(parts), np.array([[len(x)] for x in parts])
    elif isinstance(X, np.ndarray) and X.ndim == 3:
        cells = array_values(X.reshape(len(X) * X.shape[1], X.shape[2]))
        lengths = np.full(X.shape[:2], X.shape[2])
    else:
        if _is_frame(X) and len(X):
            table = Columns(X)
            cells, header = frame_values(table.select(table.names)), table.names
        else:
            cells = array_values(X)
            header = list(range(cells.shape[1]))
        lengths = np.full((len(cells), 1), cells.shape[1])
    index = pd.RangeIndex(len(lengths)) if index is None else index
    return _checked(cells.ravel(), lengths, index, header, X)


def _is_frame(X: Any) -> bool:
    if isinstance(X, pd.Series):
        return X.index.nlevels > 1
    return isinstance(X, pd.DataFrame) or foreign_frame(X) is not None


def _is_collection(X: Any) -> bool:
    """Tell whether X lists series one by one. Lists of one length make a table."""
    boxed = isinstance(X, np.ndarray | pd.Series) and X.ndim == 1 and X.dtype == object
    if not (boxed or isinstance(X, list | tuple)) or not len(X):
        return False
    if not all(hasattr(x, "__len__") and not isinstance(x, str) for x in X):
        return False
    nested = not boxed and all(isinstance(x, list | tuple) for x in X)
    return not nested or len(set(map(len, X))) > 1


def _one_series(x: Any, position: int) -> FloatArray:
    if isinstance(x, pd.Series):
        x = frame_values(x.to_frame(position))[:, 0] if len(x) else []
    cells = np.asanyarray(x)
    if cells.ndim != 1:
        raise ValueError(
            f"Each series of a list must be 1-D, but number {position} has the shape "
            f"{cells.shape}. For several channels, pass a long table or a 3-D array."
        )
    return array_values(cells[:, None])[:, 0] if len(cells) else np.empty(0, np.float32)


def _checked(
    cells: FloatArray, lengths: IntArray, index: pd.Index, header: Any, source: Any
) -> WholeSeries:
    """Refuse infinity, and close each series' gaps."""
    finite, bounds = np.isfinite(cells), to_bounds(lengths.ravel())
    if not finite.all():
        infinite = np.flatnonzero(np.isinf(cells))
        if len(infinite):
            sample = (
                np.searchsorted(bounds, infinite[0], "right") - 1
            ) // lengths.shape[1]
            raise ValueError(
                f"X holds infinity in the series {index[[sample]].tolist()[0]!r}, as "
                "the log of 0 gives. Replace it with NaN to skip those cells."
            )
        cells = cells[finite]
        lengths = np.diff(to_bounds(finite)[bounds]).reshape(lengths.shape)
    values = cells.astype(np.float64, copy=False)
    return WholeSeries(values, lengths, index, header, source, cells.dtype)
