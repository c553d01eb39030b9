"""Bringing new rows, each after its own past, to the estimator of their entity."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from skfrac._input.entity_rows import EntityRows, ranges, to_bounds
from skfrac._input.history import History, hole_warning, left_out_warning
from skfrac._input.messages import warn
from skfrac._input.table import Table
from skfrac._input.time_index import Clock
from skfrac._time.spacing import (
    FEWEST_LEFT_OUT,
    describe_spacing,
    find_holes,
    name_left_out,
    name_step,
)
from skfrac.core.arrays import FloatArray, IntArray
from skfrac.estimators._base import CausalFilter
from skfrac.panel.batches import Batch, Block, is_system, like_lengths
from skfrac.panel.fitting import PanelFit

_RECENT_ROWS = 16


@dataclass(frozen=True)
class Job:
    """Wide rows for one estimator, and the cells of its result that are wanted.

    `entities` gives the place among the new entities of each that the estimator has,
    or -1.
    """

    estimator: Any
    past: FloatArray
    table: Table
    block: Block
    entities: IntArray

    def alone(self, place: int) -> Any:
        """Return the estimator for one entity."""
        return Batch(self.entities, self.estimator).member(place)


class Placement:
    """New rows among the `known` ones. `numbers` are their entities' in the fit."""

    def __init__(
        self, fit: PanelFit, numbers: IntArray, known: EntityRows, new: EntityRows
    ) -> None:
        self.fit, self.known, self.new = fit, known, new
        seated = (numbers >= 0) & (numbers < len(fit.seats))
        self.seats = np.where(seated[:, None], fit.seats[numbers * seated], -1)
        self.at = known.find(new)
        self.starts = known.span(self.at)[0]
        self.cuts = known.search(self.at, new.stamps[new.starts], "left")
        self.ends = known.search(self.at, new.stamps[new.stops - 1], "right")
        self.whole, self.own = new.over(known, self.cuts, self.ends)

    def jobs(self, fitted: EntityRows, *, all_past: bool = False) -> Iterator[Job]:
        """Yield jobs that cover `whole`. `fitted` has the entities of the fit."""
        order = np.lexsort(self.seats.T[::-1])
        for entities in np.split(
            order, 1 + np.flatnonzero(np.diff(self.seats[order, 0]))
        ):
            number, places = self.seats[entities[0], 0], self.seats[entities, 1]
            batch = self.fit.batches[number]
            if number < 0:
                yield from self._borrowing(entities)
            elif batch.by_date:
                yield self._by_date(batch, fitted, entities, places)
            else:
                estimator = batch.member(places)
                reach = estimator._reach() if isinstance(estimator, CausalFilter) else 0
                past = self._past(entities, None if all_past else reach)
                yield self._job(estimator, past, entities)

    def _past(self, entities: IntArray, reach: int | None) -> FloatArray:
        starts, cuts = self.starts[entities], self.cuts[entities]
        recent = starts if reach is None else np.maximum(starts, cuts - reach)
        block = Block.by_position(recent, cuts, at_end=True)
        # A filter skips missing cells, and so reaches further back.
        if reach and np.isnan(self.known.values[block.rows]).any():
            return self._past(entities, None)
        return block.pack(self.known.values)

    def _job(self, estimator: Any, past: FloatArray, entities: IntArray) -> Job:
        block = Block.by_position(*self.whole.span(entities))
        table = Table.of(block.pack(self.whole.values), estimator._labels)
        return Job(estimator, past, table, block, entities)

    def _borrowing(self, entities: IntArray) -> Iterator[Job]:
        lengths = self.cuts - self.starts + np.diff(self.whole.bounds)
        known, own = self.known.first_values(self.at), self.whole.first_values()
        earlier = (self.cuts > self.starts)[:, None] & ~np.isnan(known) | np.isnan(own)
        first = np.nan_to_num(np.where(earlier, known, own))
        for group in like_lengths(entities, lengths, alone=is_system(self.fit.donor)):
            lent = self.fit.lend(first[group].ravel())
            yield self._job(lent, self._past(group, None), group)

    def _by_date(
        self, batch: Batch, fitted: EntityRows, entities: IntArray, places: IntArray
    ) -> Job:
        """Lay all that is known of a batch's entities on one axis of dates."""
        whole, rows = self.whole, self.known.extended(self.new)
        members = rows.find(fitted)[batch.entities]
        starts, stops = whole.span(entities)
        first, last = whole.stamps[starts].min(), whole.stamps[stops - 1].max()
        ends = rows.search(members, last, "right")
        block, dates = Block.by_date(rows, rows.span(members)[0], ends)
        wide, cut = block.pack(rows.values), np.searchsorted(dates, first)
        slots = np.full(len(members), -1)
        slots[places] = entities
        wanted = Block.by_date(whole, *whole.span(slots), dates[cut:])[0]
        table = Table.of(wide[cut:], batch.estimator._labels)
        return Job(batch.estimator, wide[:cut], table, wanted, slots)

    def dated(self, job: Job, place: int, kind: str) -> tuple[Any, Table]:
        """Return one entity's estimator, with its dated history, and its own rows."""
        entity, estimator = job.entities[place], job.alone(place)

        def table(long: EntityRows, number: int) -> Table:
            rows = slice(long.starts[number], long.stops[number])
            undated = Table.of(long.values[rows], estimator._labels)
            return replace(undated, clock=Clock(long.stamps[rows], kind))

        if self.at[entity] >= 0 and hasattr(estimator, "_history"):
            estimator._history = History.of(table(self.known, self.at[entity]))
        return estimator, table(self.new, entity)

    def longest_steps(self) -> tuple[IntArray, IntArray]:
        """Return each entity's longest step to a new row, and its usual one."""
        whole, known = self.whole, self.known
        steps = np.diff(whole.stamps, prepend=whole.stamps[:1])
        steps[whole.starts] = 0
        follows = self.cuts > self.starts
        seam = (
            whole.stamps[whole.starts[follows]] - known.stamps[self.cuts[follows] - 1]
        )
        steps[whole.starts[follows]] = seam
        longest = np.maximum.reduceat(steps, whole.starts)
        usual, stops = longest.copy(), known.span(self.at)[1]
        spaced = stops - self.starts > 1
        if spaced.any():
            starts = np.maximum(self.starts + 1, stops - _RECENT_ROWS)[spaced]
            rows, bounds = (
                ranges(starts, stops[spaced]),
                to_bounds(stops[spaced] - starts),
            )
            recent = known.stamps[rows] - known.stamps[rows - 1]
            usual[spaced] = np.minimum.reduceat(recent, bounds[:-1])
        return longest, usual

    def warn_of_holes(self) -> None:
        """Warn if new rows follow a hole that the entity's known rows do not have."""
        longest, usual = self.longest_steps()
        whole = self.whole
        for entity in np.flatnonzero(longest > 3 * usual).tolist():
            known = self.known.dates(self.at[entity])
            before = known[: self.cuts[entity] - self.starts[entity]][-1:]
            stamps = np.concatenate([before, whole.dates(entity)])
            rows = find_holes(stamps, describe_spacing(known)[0])
            rows = rows[~np.isin(stamps[rows], known)]
            if len(rows):
                step = name_step(stamps, rows[0])
                warn(hole_warning(f"for {whole.name(entity)!r} {step}"))
                return

    def warn_of_left_out(self) -> None:
        """Warn if an entity's new rows were taken out from among its known ones."""
        unknown = np.diff(self.whole.bounds) - (self.ends - self.cuts)
        inside = (self.cuts < self.known.span(self.at)[1]) & (self.ends > self.starts)
        for entity in np.flatnonzero(inside & (unknown >= FEWEST_LEFT_OUT)).tolist():
            known = self.known.dates(self.at[entity])
            if step := name_left_out(known, self.new.dates(entity)):
                warn(left_out_warning(f"for {self.new.name(entity)!r} {step}"))
                return
