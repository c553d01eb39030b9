"""The rows of many entities, end to end, and how two such sets combine."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skfrac.core.arrays import FloatArray, IntArray


@dataclass(frozen=True)
class EntityRows:
    """Each entity's rows, oldest first. It never changes, so threads can share it.

    Fitted panels are pickled with it: keep its module and its fields.

    Attributes
    ----------
    ids : tuple of ndarray of shape (entities,)
        An array for each column that names the entities.
    bounds : ndarray of shape (entities + 1,)
        Entity i has the rows from ``bounds[i]`` up to ``bounds[i + 1]``.
    stamps : ndarray of shape (rows,)
        The rows' times.
    values : ndarray of shape (rows, k)
        float64, NaN where missing.
    """

    ids: tuple[NDArray[Any], ...]
    bounds: IntArray
    stamps: NDArray[Any]
    values: FloatArray

    @property
    def starts(self) -> IntArray:
        """Each entity's first row."""
        return self.bounds[:-1]

    @property
    def stops(self) -> IntArray:
        """The row after each entity's last."""
        return self.bounds[1:]

    @property
    def index(self) -> pd.Index:
        """The entities' ids."""
        if len(self.ids) == 1:
            return pd.Index(self.ids[0], tupleize_cols=False)
        return pd.MultiIndex.from_arrays(self.ids)

    def name(self, entity: int) -> Any:
        """Return an entity's id, as a message would show it."""
        parts = tuple(part[entity : entity + 1].tolist()[0] for part in self.ids)
        return parts if len(parts) > 1 else parts[0]

    def dates(self, entity: int) -> NDArray[Any]:
        """Return an entity's stamps."""
        return self.stamps[self.bounds[entity] : self.bounds[entity + 1]]

    def by_id(self) -> IntArray:
        """Return the entities in the order of their ids."""
        try:
            return self.index.argsort()
        except TypeError:  # numbers among text
            return np.argsort([str(name) for name in self.index])

    def find(self, other: "EntityRows") -> IntArray:
        """Return the number here of each of another set's entities, or -1."""
        return self.index.get_indexer(other.index)

    def search(self, entities: IntArray, stamps: NDArray[Any], side: str) -> IntArray:
        """Return where each stamp falls among its entity's rows; 0 for entity -1."""
        low, high = self.span(entities)
        precedes = np.less if side == "left" else np.less_equal
        while (undecided := low < high).any():
            middle = (low + high) // 2
            before = precedes(self.stamps[np.where(undecided, middle, 0)], stamps)
            low = np.where(undecided & before, middle + 1, low)
            high = np.where(undecided & ~before, middle, high)
        return low

    def span(self, entities: IntArray) -> tuple[IntArray, IntArray]:
        """Return the entities' starts and stops, both 0 for entity -1."""
        return np.append(self.starts, 0)[entities], np.append(self.stops, 0)[entities]

    def first_values(self, entities: IntArray | None = None) -> FloatArray:
        """Return each entity's first value in each column, or NaN if it has none."""
        first = np.full((len(self.bounds), self.values.shape[1]), np.nan)
        for column, cells in enumerate(self.values.T):
            observed = np.append(np.flatnonzero(~np.isnan(cells)), len(cells))
            rows = observed[np.searchsorted(observed, self.starts)]
            found = np.flatnonzero(rows < self.stops)
            first[found, column] = cells[rows[found]]
        return first[:-1] if entities is None else first[entities]

    def take(self, entities: IntArray) -> "EntityRows":
        """Return a copy of some entities' rows."""
        return self._gather(entities, *self.span(entities))

    def between(self, starts: IntArray, stops: IntArray) -> "EntityRows":
        """Return a range of each entity's rows. One that has none is left out."""
        kept = np.flatnonzero(stops > starts)
        return self._gather(kept, starts[kept], stops[kept])

    def _gather(
        self, entities: IntArray, starts: IntArray, stops: IntArray
    ) -> "EntityRows":
        ids, rows = tuple(part[entities] for part in self.ids), ranges(starts, stops)
        bounds = to_bounds(stops - starts)
        return EntityRows(ids, bounds, self.stamps[rows], self.values[rows])

    def none(self) -> "EntityRows":
        """Return a set of the same types without any entity."""
        return self.take(np.arange(0))

    def copy(self) -> "EntityRows":
        """Return the rows in memory of their own."""
        return replace(self, stamps=self.stamps.copy(), values=self.values.copy())

    def blanked(self, k: int) -> "EntityRows":
        """Return the same dates with k empty columns."""
        return replace(self, values=np.full((len(self.stamps), k), np.nan))

    def last_rows(self) -> "EntityRows":
        """Return each entity's last row alone."""
        rows, bounds = self.stops - 1, np.arange(len(self.bounds))
        return EntityRows(self.ids, bounds, self.stamps[rows], self.values[rows])

    def over(
        self, known: "EntityRows", starts: IntArray, stops: IntArray
    ) -> tuple["EntityRows", IntArray | slice]:
        """Add a range of known rows to each entity, and say where its own rows went.

        On the same date, its own row wins.
        """
        lengths = np.diff(self.bounds)
        # A whole table that comes again is compared without listing its rows.
        adjoining = np.array_equal(starts[1:], stops[:-1])
        rows = slice(starts[0], stops[-1]) if adjoining else ranges(starts, stops)
        if (starts == stops).all() or (
            np.array_equal(stops - starts, lengths)
            and np.array_equal(known.stamps[rows], self.stamps)
        ):
            return self, slice(None)
        entities = np.arange(len(lengths))
        owners = np.r_[entities.repeat(lengths), entities.repeat(stops - starts)]
        stamps = np.concatenate([self.stamps, known.stamps[rows]])
        order = np.lexsort((stamps, owners))
        owners, stamps = owners[order], stamps[order]
        kept = np.r_[True, (owners[1:] != owners[:-1]) | (stamps[1:] != stamps[:-1])]
        order = order[kept]
        values = np.concatenate([self.values, known.values[rows]])[order]
        bounds = to_bounds(np.bincount(owners[kept], minlength=len(lengths)))
        own = np.flatnonzero(order < len(self.stamps))
        return replace(self, bounds=bounds, stamps=stamps[kept], values=values), own

    def extended(self, new: "EntityRows") -> "EntityRows":
        """Return these rows with new ones, which replace copies. Numbers are kept."""
        at = self.find(new)
        cut = self.search(at, new.stamps[new.starts], "left")
        tails = new.over(self, cut, self.span(at)[1])[0]
        added = np.flatnonzero(at < 0)
        at[added] = len(self.starts) + np.arange(len(added))
        starts, stops = (
            np.pad(end, (0, len(added))) for end in (self.starts, self.stops)
        )
        stops[at] = cut
        lengths = stops - starts
        heads = lengths.copy()
        lengths[at] += np.diff(tails.bounds)
        bounds = to_bounds(lengths)
        source = np.empty(bounds[-1], dtype=np.intp)
        source[ranges(bounds[:-1], bounds[:-1] + heads)] = ranges(starts, stops)
        later = ranges(bounds[at] + heads[at], bounds[at + 1])
        source[later] = len(self.stamps) + np.arange(len(later))
        return EntityRows(
            tuple(
                _join_ids(ours, theirs[added])
                for ours, theirs in zip(self.ids, new.ids)
            ),
            bounds,
            np.concatenate([self.stamps, tails.stamps])[source],
            np.concatenate([self.values, tails.values])[source],
        )


def to_bounds(lengths: IntArray) -> IntArray:
    """Return the bounds of ranges of these lengths, laid end to end."""
    return np.concatenate([[0], np.cumsum(lengths)])


def ranges(starts: IntArray, stops: IntArray) -> IntArray:
    """Return the integers of each range, one range after another."""
    lengths = stops - starts
    if len(lengths) and (lengths == lengths[0]).all():
        return np.add.outer(starts, np.arange(lengths[0])).ravel()
    bounds = to_bounds(lengths)
    rows = np.repeat(starts - bounds[:-1], lengths)
    rows += np.arange(bounds[-1])
    return rows


def _join_ids(ours: NDArray[Any], added: NDArray[Any]) -> NDArray[Any]:
    if not len(added) or not len(ours):
        return ours if len(ours) else added
    return np.concatenate([ours, added])
