"""Entities side by side, as the columns of one estimator.

An estimator treats each column alone, so entities of one length and calendar can
share one. Common trends need the entities on one axis of dates instead.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import repeat
from typing import Any

import numpy as np

from skfrac._input.entity_rows import EntityRows, ranges
from skfrac._input.system import FEWEST_ROWS
from skfrac._time.calendar import Calendar
from skfrac._time.spacing import calendar_periods
from skfrac.core.arrays import BoolArray, FloatArray, IntArray, blocks

_BATCH_CELLS = 2**21
# Entities whose table of dates would be emptier than this share no common trends.
_LEAST_DENSITY = 0.1


@dataclass(frozen=True)
class Batch:
    """A fitted estimator, whose columns are those of `entities`, one after another.

    If they are laid out `by_date`, its state holds a row for each of `dates`. Fitted
    panels are pickled with it: keep its module and its fields.
    """

    entities: IntArray
    estimator: Any
    by_date: bool = False
    dates: Any = None

    def member(self, places: int | IntArray) -> Any:
        """Return a copy of the estimator for the entities at some rising places."""
        k = self.estimator.n_features_in_ // len(self.entities)
        columns = k * np.reshape(places, (-1, 1)) + np.arange(k)
        return self.estimator.for_columns(columns.ravel())


@dataclass(frozen=True)
class Block:
    """Where rows of a long table lie in a wide one.

    `filled` (entities, rows) marks their cells, and `rows` lists them in its order.
    """

    filled: BoolArray
    rows: IntArray

    @classmethod
    def by_position(
        cls, starts: IntArray, stops: IntArray, *, at_end: bool = False
    ) -> "Block":
        """Lay each range of rows from the top of its columns, or up to their end."""
        lengths = stops - starts
        filled = np.arange(lengths.max()) < lengths[:, None]
        return cls(filled[:, ::-1] if at_end else filled, ranges(starts, stops))

    @classmethod
    def by_date(
        cls, long: EntityRows, starts: IntArray, stops: IntArray, dates: Any = None
    ) -> tuple["Block", Any]:
        """Give a row to each of `dates`, by default the ranges'. Return those too."""
        rows = ranges(starts, stops)
        dates = np.unique(long.stamps[rows]) if dates is None else dates
        places = np.searchsorted(dates, long.stamps[rows])
        filled = np.zeros((len(starts), len(dates)), dtype=bool)
        filled[np.arange(len(starts)).repeat(stops - starts), places] = True
        return cls(filled, rows), dates

    def pack(self, values: FloatArray) -> FloatArray:
        """Return the wide table, with NaN in the other cells."""
        (m, n), k = self.filled.shape, values.shape[1]
        if k == 1 and len(self.rows) == m * n:
            return values[:, 0][self.rows].reshape(m, n).T
        wide = np.full((m, k, n), np.nan)
        for column in range(k):
            wide[:, column][self.filled] = values[self.rows, column]
        return wide.reshape(m * k, n).T

    def dates(self, stamps: Any) -> Any:
        """Return (rows, entities) any dates of the cells, and NaT in the others."""
        if stamps.dtype.kind != "M":
            return None
        dates = np.full(self.filled.shape, "NaT", stamps.dtype)
        dates[self.filled] = stamps[self.rows]
        return dates.T

    def unpack(self, wide: FloatArray) -> FloatArray:
        """Return the rows of a wide result that has some columns for each entity."""
        m, n = self.filled.shape
        if wide.shape[1] == m and wide.size == len(self.rows):
            return wide.T.reshape(-1, 1)
        by_entity = wide.T.reshape(m, wide.shape[1] // m, n)
        cells = np.empty((len(self.rows), by_entity.shape[1]))
        for column in range(cells.shape[1]):
            cells[:, column] = by_entity[:, column][self.filled]
        return cells


def plan_batches(
    estimator: Any, long: EntityRows, zone: Any
) -> Iterator[tuple[IntArray, Any]]:
    """Yield the entities that can share a fit, and the periods of their calendar.

    An estimator that is `dated` gets the calendar itself, if there is one. The periods
    are None if the entities are to be laid out by date.
    """
    ordered, lengths = long.by_id(), np.diff(long.bounds)
    counts = np.add.reduceat(~np.isnan(long.values), long.starts, dtype=np.int32)
    layout = estimator.traits.layout
    if layout == "dates":
        if getattr(estimator, "exog", None) is not None:
            raise ValueError(
                "In a Panel, common trends run across the entities, and exog is each "
                "entity's own, so the two cannot be combined. Drop one."
            )
        if getattr(estimator, "absent", None) == "zero":
            raise ValueError(
                "In a Panel, absent='zero' cannot be combined with common trends. Add "
                "the rows of zeros to the table."
            )
        # The others borrow. If there are no others, the fit says why.
        enough = counts[ordered].max(axis=1) >= min(FEWEST_ROWS, counts.max())
        yield from ((part, None) for part in _overlapping(long, ordered[enough]))
        return
    groups: dict[tuple[Any, ...], list[int]] = defaultdict(list)
    # A system is an entity's own, and so are its inputs and its complete rows.
    alone = np.full(len(lengths), is_system(estimator))
    if layout == "complete columns":
        alone = counts.min(axis=1) < lengths
    keys = list(
        zip(
            lengths.tolist(),
            counts.max(axis=1).tolist(),
            _calendars(estimator, long, zone),
        )
    )
    for entity in ordered.tolist():
        groups[(*keys[entity], entity if alone[entity] else -1)].append(entity)
    for (length, _, periods, _), members in groups.items():
        for share in blocks(len(members), length * long.values.shape[1], _BATCH_CELLS):
            yield np.array(members[share]), periods


def is_system(estimator: Any) -> bool:
    """Tell whether an estimator needs one entity's columns, and no others."""
    return bool(estimator.traits.layout == "system")


def like_lengths(
    entities: IntArray, lengths: IntArray, *, alone: bool
) -> Iterator[IntArray]:
    """Split entities into sets whose lengths differ at most twofold, or into ones."""
    sizes = np.frexp(lengths[entities])[1]
    for size in np.unique(sizes).tolist():
        group = entities[sizes == size]
        for share in blocks(len(group), 2**size, 1 if alone else _BATCH_CELLS):
            yield group[share]


def _calendars(estimator: Any, long: EntityRows, zone: Any) -> Iterator[Any]:
    """Yield each entity's calendar or its periods. Few differ in their steps."""
    if getattr(estimator, "absent", None) == "zero":
        # An entity that seldom has a row does not show the calendar.
        yield from repeat(Calendar.of(np.unique(long.stamps), zone, closes=False) or ())
    found: dict[Any, Any] = {}
    ticks = long.stamps.view(np.int64)
    for start, stop in zip(long.starts.tolist(), long.stops.tolist()):
        steps = ticks[start + 1 : stop] - ticks[start : stop - 1]
        even = len(steps) > 1 and (steps == steps[0]).all()
        key: Any = (even, steps[0] if even else hash(steps.tobytes()))
        if estimator.traits.dated:
            key = *key, ticks[start] % steps[0] if even else ticks[start]
        if key not in found:
            stamps = long.stamps[start:stop]
            calendar = estimator.traits.dated and Calendar.of(stamps, zone)
            found[key] = calendar or calendar_periods(stamps)
        yield found[key]


def _overlapping(long: EntityRows, entities: IntArray) -> Iterator[IntArray]:
    """Halve a set of entities by their time until each part fills its dates."""
    starts, stops = long.span(entities)
    rows = ranges(starts, stops)
    if len(rows) >= _LEAST_DENSITY * len(entities) * len(np.unique(long.stamps[rows])):
        yield entities
        return
    by_time = np.argsort(long.stamps[(starts + stops) // 2], kind="stable")
    for half in np.array_split(by_time, 2):
        yield from _overlapping(long, entities[np.sort(half)])


def batch_labels(
    estimator: Any, long: EntityRows, entities: IntArray, columns: list[Any]
) -> list[Any]:
    """Return names for a batch's columns, by which warnings and errors are clear."""
    if is_system(estimator):
        return columns
    names = [long.name(entity) for entity in entities]
    return [f"{column} of {name}" for name in names for column in columns]
