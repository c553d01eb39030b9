"""The columns and index levels that say whose a row is, and when."""

from collections.abc import Sequence
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd

from skfrac._input.frames import WIDE_NUMBERS, column_cells, foreign_frame
from skfrac._input.levels import holds_recent_years, names_time
from skfrac._input.messages import header_advice, name_columns
from skfrac._input.time_index import Clock, as_clock
from skfrac.core.arrays import IntArray


class Columns:
    """A frame's columns and index levels by name, whichever library it is from.

    A level without a name goes by the key ``("level", position)``.
    """

    def __init__(self, X: Any) -> None:
        self.frame = foreign_frame(X)
        self.pandas = X.to_frame() if isinstance(X, pd.Series) else X
        self.levels: list[Any] = []
        if self.frame is None and not isinstance(self.pandas, pd.DataFrame):
            raise ValueError(
                "X must be a pandas, polars or pyarrow frame with its dates; got "
                f"{type(X).__name__}. If an earlier step dropped them, call "
                "set_output(transform='pandas') on the pipeline."
            )
        if not len(X):
            raise ValueError("X has no rows.")
        if self.frame is not None:
            self.names = list(self.frame.columns)
            return
        self.names = self.pandas.columns.tolist()
        if not self.pandas.columns.is_unique:
            copies = self.pandas.columns[self.pandas.columns.duplicated()]
            raise ValueError(f"X has the duplicated {name_columns(copies)}.")
        for i, name in enumerate(self.pandas.index.names):
            self.levels.append(name if isinstance(name, str) else ("level", i))

    def __contains__(self, name: Any) -> bool:
        return name in self.names or name in self.levels

    def key(self, name: Any, role: str) -> Any:
        """Return the key of a column, or of a level given by name or by position."""
        if name in self:
            return name
        if isinstance(name, int) and 0 <= name < len(self.levels):
            return self.levels[name]
        shown = (
            f"level {name[1]} of a MultiIndex"
            if isinstance(name, tuple)
            else repr(name)
        )
        raise ValueError(
            f"X has no column or index level for the {role}, {shown}; it has "
            f"{self.names}. The output of a Panel keeps both only with "
            "remainder='passthrough', or if they are in the index."
            + header_advice(self.names)
        )

    def get(self, key: Any) -> Any:
        """Return a column or a level, as something that pandas can take."""
        if self.frame is not None:
            return column_cells(self.frame[key])
        if key in self.names:
            return self.pandas[key]
        return self.pandas.index.get_level_values(self.levels.index(key))

    def head(self, key: Any, count: int) -> pd.Series:
        """Return the first cells of a column or a level."""
        top = (
            self.pandas.iloc[:count]
            if self.frame is None
            else self.frame.head(count).to_native()
        )
        return pd.Series(Columns(top).get(key))

    def select(self, names: Sequence[Any]) -> pd.DataFrame:
        """Return some columns as a pandas frame."""
        if self.frame is None:
            return self.pandas[list(names)]
        return pd.DataFrame({name: self.get(name) for name in names}, copy=False)

    def factorize(self, key: Any, what: str) -> tuple[IntArray, pd.Index]:
        """Return a code for each row, and the distinct values as they appear."""
        dtype = None if self.frame is None else self.frame.schema[key]
        if self.frame is not None and dtype in (nw.String, nw.Categorical, nw.Enum):
            # Text is compared in its own library, and never made into Python's strings.
            cells = self.frame[key]
            if not cells.null_count():
                distinct = cells.unique(maintain_order=True)
                numbers = list(range(len(distinct)))
                codes = cells.replace_strict(distinct.to_list(), numbers).to_numpy()
                return codes.astype(np.intp), pd.Index(column_cells(distinct))
        if self.frame is not None and dtype in WIDE_NUMBERS and what == "id":
            codes, distinct = pd.factorize(np.array(self.frame[key].to_list(), object))
        else:
            codes, distinct = pd.factorize(self.get(key))
        check_present(codes < 0, key, what)
        return codes, pd.Index(distinct)


def check_present(missing: Any, key: Any, what: str) -> None:
    """Refuse rows that lack their id or their date."""
    if missing.any():
        raise ValueError(
            f"X has no {what} in {key!r} for {missing.sum():,} of its rows, the first "
            f"at position {missing.argmax():,}. Fill that in, or drop those rows."
        )


def as_list(names: Any) -> list[Any]:
    """Return one name, or several, as a list."""
    several = isinstance(names, list | tuple | range | np.ndarray | pd.Index)
    return list(names) if several else [names]


def find_time(table: Columns, time: Any, entity: Sequence[Any] = ()) -> Any:
    """Return the key of the time: `time`, "ds", the dates, or a level of numbers."""
    if time is not None:
        return table.key(time, "time")
    if "ds" in table:
        return "ds"
    dated = [key for key in table.levels if _holds_dates(table.head(key, 64))]
    if not dated and len(table.levels) > 1:
        free = {
            key: pd.Index(table.get(key)) for key in table.levels if key not in entity
        }
        numbers = [key for key, level in free.items() if level.dtype.kind in "iuf"]
        named = [key for key in numbers if names_time(free[key].name)]
        years = [key for key in numbers if holds_recent_years(free[key])]
        dated = named or years or numbers[-1:]
    if not dated:
        heads = {name: table.head(name, 64) for name in table.names}
        # Counts such as 20,240,116 are no dates, unless they are named as the time.
        dated = [
            name
            for name, cells in heads.items()
            if cells.dtype.kind not in "iufm" and _holds_dates(cells)
        ]
    if len(dated) != 1:
        raise ValueError(
            "X has no column 'ds', and no one column or index level of dates. Name the "
            f"one that holds the time, as time=...; X has {table.names}."
            + header_advice(table.names)
        )
    return dated[0]


def _holds_dates(cells: pd.Series) -> bool:
    try:
        cells = cells.dropna()
        return bool(len(cells)) and as_clock(pd.Index(cells), True) is not None
    except ValueError:  # dates in a doubtful form, which reading them will name
        return True


def read_times(table: Columns, key: Any, day_first: bool | None = None) -> Clock:
    """Return each row's stamp, in the order given."""
    codes: Any = slice(None)
    if table.head(key, 1).dtype.kind == "M":
        times = pd.Index(table.get(key))
        check_present(times.isna(), key, "date")
    else:
        codes, times = table.factorize(key, "date")
    clock = as_clock(times, day_first)
    if clock is None and times.dtype.kind in "iuf" and not (times.to_numpy() % 1).any():
        clock = Clock(times.to_numpy(dtype=np.int64), "integer")
    if clock is None:
        raise ValueError(
            f"The time, {key!r}, must hold dates, periods, durations or whole numbers; "
            f"it has {times[:1].tolist()[0]!r}."
        )
    return Clock(clock.stamps[codes], clock.kind)
