"""Indexes of numbers or of several levels: one series in order, or several stacked."""

import re

import numpy as np
import pandas as pd

from skfrac._input.messages import STACKED, warn

_TIME_UNIT = re.compile(
    r"year|quarter|month|week|day|date|hour|minute|second|time|period|step|season|"
    r"^(t|[ymdqwh]|yr|mo|mon|qtr|wk|doy|hr|min|yyyy|mm|dd)$",
    re.IGNORECASE,
)
_CALENDAR_WORD = re.compile(
    r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|mon|tue|wed|thu|fri|sat|sun)"
    r"[a-z]*\.?|[qmwh]\d\d?|\d\d?(:\d\d)*",
    re.IGNORECASE,
)
_PARTS_OF_A_YEAR = (4, 12, 52, 53, 365, 366)
_RESET = "If the rows are one series, oldest first, call X.reset_index(drop=True)."


def check_numbers(index: pd.Index) -> bool:
    """Tell whether numbers strictly increase. Object if they suggest a wrong order."""
    rising, unique = index.is_monotonic_increasing, index.is_unique
    if rising and (unique or index[0] == index[-1]):
        return bool(unique)
    name = "" if index.name is None else f" {index.name!r}"
    # Row numbers run backwards once a newest-first file has been reversed, and years
    # run backwards until it has been. Only a name hints at the second.
    if name and not rising:
        raise ValueError(
            f"The index{name} decreases in places. If it is time, newest first or "
            f"shuffled, call X.sort_index(). {STACKED} {_RESET}"
        )
    if not unique:
        repeats = (
            f"The index{name} repeats labels such as {index[index.duplicated()][0]}. "
            f"{STACKED} {_RESET}"
        )
        if name or _holds_years(index):
            raise ValueError(repeats)
        warn(repeats)
    elif not index.is_monotonic_decreasing:
        warn(
            "The index is shuffled, and rows are filtered in the order given. Call "
            f"X.sort_index(), and split with shuffle=False or TimeSeriesSplit. {_RESET}"
        )
    return False


def order_of_levels(index: pd.MultiIndex) -> pd.Index:
    """Return row numbers for levels such as year and month, and refuse entities."""
    levels = [index.get_level_values(i) for i in range(index.nlevels)]
    varying = [level for level in levels if level.nunique() > 1]
    numeric = all(level.dtype.kind in "iuf" for level in varying)
    if not (len(varying) == 1 and numeric):
        for place, level in enumerate(varying):
            if not _tells_time(level, outer=place == 0):
                name = "A level" if level.name is None else f"The level {level.name!r}"
                raise ValueError(
                    f"{name} of the index seems to name entities, such as "
                    f"{level[:1].tolist()[0]!r}. {STACKED} {_RESET}"
                )
    if not index.is_unique:
        raise ValueError(f"The index repeats its labels. {STACKED} {_RESET}")
    # Such levels give an order, though no stamps.
    order = np.arange(len(index))
    if len(index) > 1 and index.is_monotonic_decreasing:
        return pd.Index(order[::-1], name=tuple(index.names))
    return pd.Index(np.lexsort(varying[::-1]) if numeric and varying else order)


def names_time(name: object) -> bool:
    """Tell whether a name is that of a unit of time."""
    return _TIME_UNIT.search(str(name or "")) is not None


def holds_recent_years(level: pd.Index) -> bool:
    """Tell whether numbers are all such years as most data has."""
    return bool(level.min() >= 1800 and level.max() <= 2100)


def _holds_years(level: pd.Index) -> bool:
    return bool(level.min() >= 1000 and level.max() <= 2200)


def _tells_time(level: pd.Index, *, outer: bool) -> bool:
    if names_time(level.name):
        return True
    # Ids such as "H1", "MAR" or 1001 look like parts of a date, but for their place.
    if level.dtype.kind not in "iuf":
        words = map(str, level.unique())
        return not outer and all(map(_CALENDAR_WORD.fullmatch, words))
    if outer:
        return holds_recent_years(level)
    return level.name is None and level.max() in _PARTS_OF_A_YEAR
