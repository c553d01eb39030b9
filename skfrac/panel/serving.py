"""Bringing new rows, each after its own past, to the estimator of their entity."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from skfrac._input.entity_rows import EntityRows, ranges, to_bounds
from skfrac._input.history import History, Past, hole_warning, left_out_warning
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
from skfrac.panel.batches import Batch, Block, is_system, like_lengths
from skfrac.panel.fitting import PanelFit

_RECENT_ROWS = 16


@dataclass(frozen=True)
class Job:
    """An estimator that has been given its past, and the wide rows that follow.

    `block` marks the cells of its result that are wanted. `entities` gives the place
    among the new entities of each that the estimator has, or -1.
    """

    estimator: Any
    values: FloatArray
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

    def jobs(self, fitted: EntityRows, *, replay: bool = False) -> Iterator[Job]:
        """Yield jobs that cover `whole`. `fitted` has the entities of the fit.

        An estimator goes on from its state where it can, unless it is to `replay`.
        """
        for batch, entities in self._by_batch():
            if batch and batch.by_date:
                yield self._by_date(
                    replace(batch, dates=None) if replay else batch, fitted, entities
                )
                continue
            for estimator, past, own in self._estimators(
                batch, entities, self.cuts, replay
            ):
                block = Block.by_position(*self.whole.span(own))
                if estimator.traits.dated:
                    past = replace(past, coming=block.dates(self.whole.stamps))
                estimator = estimator.resume(past)
                yield Job(estimator, block.pack(self.whole.values), block, own)

    def origins(self, fitted: EntityRows) -> Iterator[tuple[Any, Past, IntArray]]:
        """Yield estimators, pasts that end with the new rows, and their entities."""
        for batch, entities in self._by_batch():
            if batch and batch.by_date:
                ends = self.new.stamps[self.new.stops[entities] - 1]
                wide, dates, seen = _on_dates(
                    batch, self.known, fitted, None, ends.max()
                )
                rows = np.searchsorted(dates, ends).repeat(self.known.values.shape[1])
                yield (
                    batch.estimator,
                    Past.of_rows(wide, seen, rows, _axis(dates[seen:])),
                    entities,
                )
            else:
                yield from self._estimators(batch, entities, self.ends, False)

    def advanced(self, fitted: EntityRows) -> PanelFit:
        """Return the fit once its states hold the new rows, which must be known."""
        batches, known, at = list(self.fit.batches), self.known, self.known.find(fitted)
        for batch, entities in self._by_batch():
            if batch is None or (seen := _rows_seen(batch)) is None:
                continue
            number, places = self.seats[entities[0], 0], self.seats[entities, 1]
            if batch.by_date:
                first = self.new.stamps[self.new.starts[entities]].min()
                last = fitted.stamps[batch.entities].max()
                wide, dates, start = _on_dates(batch, known, fitted, first, last)
                past = Past.of_rows(wide, start, dates=_axis(dates[start:]))
                batch = replace(batch, dates=dates)
            else:
                revised = (seen[places] > (self.cuts - self.starts)[entities]).any()
                past = _past(
                    known, *known.span(at[batch.entities]), seen * (not revised)
                )
            batches[number] = replace(batch, estimator=batch.estimator.advance(past))
        return replace(self.fit, batches=tuple(batches))

    def _by_batch(self) -> Iterator[tuple[Batch | None, IntArray]]:
        """Yield each batch's entities in its order, and those that have none."""
        order = np.lexsort(self.seats.T[::-1])
        for entities in np.split(
            order, 1 + np.flatnonzero(np.diff(self.seats[order, 0]))
        ):
            number = self.seats[entities[0], 0]
            yield None if number < 0 else self.fit.batches[number], entities

    def _estimators(
        self, batch: Batch | None, entities: IntArray, stops: IntArray, replay: bool
    ) -> Iterator[tuple[Any, Past, IntArray]]:
        """Yield estimators, the known rows before `stops` that they need, and whose."""
        if batch is None:
            for group, first in self._borrowers(entities):
                past = _past(self.known, self.starts[group], stops[group], 0)
                yield self.fit.lend(first), past, group
            return
        places, counts = self.seats[entities, 1], (stops - self.starts)[entities]
        seen = _rows_seen(batch)
        reach = batch.estimator.context().reach
        follows = (
            np.zeros(len(places), bool)
            if seen is None or replay
            else seen[places] <= counts
        )
        for share in filter(np.any, (follows, ~follows)):
            own = entities[share]
            skipped: Any = 0 if reach is None else np.maximum(counts[share] - reach, 0)
            if share is follows and seen is not None:
                skipped = seen[places[share]]
            past = _past(self.known, self.starts[own], stops[own], skipped)
            # A filter skips missing cells, and so reaches further back.
            if reach and np.isnan(past.rows()).any():
                past = _past(self.known, self.starts[own], stops[own], 0)
            yield batch.member(places[share]), past, own

    def _borrowers(self, entities: IntArray) -> Iterator[tuple[IntArray, FloatArray]]:
        """Yield entities that can share a lent estimator, and their first values."""
        lengths = self.cuts - self.starts + np.diff(self.whole.bounds)
        known, own = self.known.first_values(self.at), self.whole.first_values()
        earlier = (self.cuts > self.starts)[:, None] & ~np.isnan(known) | np.isnan(own)
        first = np.nan_to_num(np.where(earlier, known, own))
        for group in like_lengths(entities, lengths, alone=is_system(self.fit.donor)):
            yield group, first[group].ravel()

    def _by_date(self, batch: Batch, fitted: EntityRows, entities: IntArray) -> Job:
        """Lay all that is known of a batch's entities on one axis of dates."""
        whole, (starts, stops) = self.whole, self.whole.span(entities)
        first, last = whole.stamps[starts].min(), whole.stamps[stops - 1].max()
        wide, dates, seen = _on_dates(
            batch, self.known.extended(self.new), fitted, first, last
        )
        cut, slots = np.searchsorted(dates, first), np.full(len(batch.entities), -1)
        slots[self.seats[entities, 1]] = entities
        wanted = Block.by_date(whole, *whole.span(slots), dates[cut:])[0]
        past = Past.of_rows(wide[: cut - seen], seen, dates=_axis(dates[seen:cut]))
        estimator = batch.estimator.resume(replace(past, coming=_axis(dates[cut:])))
        return Job(estimator, wide[cut - seen :], wanted, slots)

    def dated(self, job: Job, place: int, kind: str) -> tuple[Any, Table]:
        """Return one entity's estimator, with its dated history, and its own rows."""
        entity, estimator = job.entities[place], job.alone(place)

        def table(long: EntityRows, number: int) -> Table:
            rows = slice(long.starts[number], long.stops[number])
            undated = Table.of(long.values[rows], estimator.context().labels)
            return replace(undated, clock=Clock(long.stamps[rows], kind))

        at = self.at[entity]
        history = History.of(table(self.known, at)) if at >= 0 else None
        return estimator.resume(history), table(self.new, entity)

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
            rows = ranges(starts, stops[spaced])
            bounds = to_bounds(stops[spaced] - starts)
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


def _rows_seen(batch: Batch) -> IntArray | None:
    """Return how many of each entity's rows an estimator's state holds, if any."""
    seen = batch.estimator.context().rows_seen
    return None if seen is None else seen.reshape(len(batch.entities), -1).min(axis=1)


def _past(known: EntityRows, starts: IntArray, stops: IntArray, skipped: Any) -> Past:
    """Return ranges of rows that end together, each from at least row `skipped` on."""
    count = (stops - starts - skipped).max()
    block = Block.by_position(np.maximum(starts, stops - count), stops, at_end=True)
    first = (stops - starts - count).repeat(known.values.shape[1])
    return Past.of_rows(
        block.pack(known.values), first, dates=block.dates(known.stamps)
    )


def _axis(stamps: Any) -> Any:
    return stamps[:, None] if stamps.dtype.kind == "M" else None


def _on_dates(
    batch: Batch, rows: EntityRows, fitted: EntityRows, first: Any, last: Any
) -> tuple[FloatArray, Any, int]:
    """Return a batch's wide rows up to `last`, all its dates, and how many it skips.

    It skips those that its state holds, unless rows are new from a `first` among them.
    """
    members, seen = rows.find(fitted)[batch.entities], rows.stamps[:0]
    starts = rows.span(members)[0]
    if batch.dates is not None and (first is None or first > batch.dates[-1]):
        starts, seen = rows.search(members, batch.dates[-1], "right"), batch.dates
    block, dates = Block.by_date(rows, starts, rows.search(members, last, "right"))
    return block.pack(rows.values), np.concatenate([seen, dates]), len(seen)
