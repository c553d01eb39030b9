"""Whether an index tells the time, and which way it runs."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skfrac._input.dates import parse_dates
from skfrac._input.levels import check_numbers, order_of_levels
from skfrac._input.messages import STACKED
from skfrac.core.arrays import FloatArray, IntArray

Rows = slice | IntArray


@dataclass(frozen=True)
class Clock:
    """Increasing stamps, one for each row.

    `kind` is "date", "zoned date" (stamps in UTC), "period", "duration" or "integer".
    Only stamps of one kind can be compared.
    """

    stamps: NDArray[Any]
    kind: str


def read_clock(
    index: pd.Index | None, values: FloatArray, day_first: bool | None = None
) -> tuple[Clock | None, Rows]:
    """Return the clock, if any, and the rows to take for the oldest to come first."""
    if index is None:
        return None, slice(None)
    if isinstance(index, pd.MultiIndex):
        index = _time_level(index)
    rows: Rows = slice(None)
    labelled = index
    if index.hasnans:
        rows = np.flatnonzero(~index.isna())
        labelled = index[rows]
    clock = as_clock(labelled, day_first) if len(labelled) else None
    if clock is None:
        return _integer_clock(index), slice(None)
    if index.hasnans and not np.isnan(values[index.isna()]).all():
        raise ValueError(
            "A row with values has no date in the time index. Give it one, or drop it "
            "with X[X.index.notna()]."
        )
    stamps = clock.stamps
    if (stamps[1:] > stamps[:-1]).all():
        return clock, rows
    if (stamps[1:] < stamps[:-1]).all():
        rows = slice(None, None, -1) if isinstance(rows, slice) else rows[::-1]
        return Clock(stamps[::-1], clock.kind), rows
    repeated = pd.Index(stamps).duplicated()
    if repeated.any():
        raise ValueError(
            f"The time index has repeated stamps, such as {labelled[repeated][0]}. "
            f"{STACKED} If they are distinct rows in order, as trades in one second "
            "are, keep them all with X.reset_index(drop=True), oldest first. If rows "
            "are duplicated, keep one: X[~X.index.duplicated()]."
        )
    raise ValueError(
        "The time index is out of order, as if the rows were shuffled. Sort them by "
        "their parsed dates with X.sort_index(), and split them with shuffle=False or "
        "TimeSeriesSplit."
    )


def as_clock(index: pd.Index, day_first: bool | None = None) -> Clock | None:
    """Return the stamps of dates, periods or durations, in the order given."""
    if isinstance(index, pd.CategoricalIndex):
        index = pd.Index(np.asarray(index))
    if isinstance(index, pd.PeriodIndex):
        index = _period_starts(index)
    kind = index.dtype.kind
    if kind == "m":
        return Clock(pd.TimedeltaIndex(index).to_numpy(), "duration")
    dates = None
    if kind == "M":
        dates = (
            index if isinstance(index, pd.DatetimeIndex) else pd.DatetimeIndex(index)
        )
    elif kind in "OU":
        dates = parse_dates(index, day_first)
    elif kind in "iu" and index.min() >= 1600_01_01 and index.max() <= 2200_01_01:
        dates = pd.to_datetime(index.astype(str), format="%Y%m%d", errors="coerce")
        dates = None if dates.hasnans or isinstance(index, pd.RangeIndex) else dates
    if dates is None:
        return None
    if dates.tz is None:
        return Clock(dates.values, "date")
    return Clock(dates.tz_convert(None).to_numpy(), "zoned date")


def _period_starts(periods: pd.PeriodIndex) -> pd.DatetimeIndex:
    """Return when each period starts. pandas 2's own way stops at 1677 and 2262."""
    unit = "ns" if isinstance(periods.freq, pd.offsets.Nano) else "us"
    return pd.DatetimeIndex(periods.asfreq(unit, "start").asi8.view(f"M8[{unit}]"))


def _integer_clock(index: pd.Index) -> Clock | None:
    """Return increasing integers as a clock, which a history may still distrust."""
    if index.dtype.kind not in "iuf" or index.hasnans:
        return None
    if check_numbers(index) and index.dtype.kind != "f":
        return Clock(index.to_numpy(dtype=np.int64), "integer")
    return None


def _time_level(index: pd.MultiIndex) -> pd.Index:
    """Return the one level that holds dates, or else mere row numbers."""
    levels = [index.get_level_values(i) for i in range(index.nlevels)]
    dated = [level for level in levels if as_clock(level.dropna()) is not None]
    return dated[0] if len(dated) == 1 else order_of_levels(index)
