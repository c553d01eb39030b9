"""Each entity's next rows, and their dates."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skfrac._forecasting.arguments import warn_of_absent_rows
from skfrac._input.entity_rows import EntityRows, ranges
from skfrac._input.form import as_times, times_after
from skfrac._input.long import Layout
from skfrac._input.messages import warn
from skfrac.core.arrays import FloatArray, IntArray
from skfrac.panel.batches import Block
from skfrac.panel.serving import Placement

# Entities whose latest dates are these same ones go on alike.
_COMPARED_STAMPS = 512
# An entity with fewer rows may not have shown its calendar yet.
_YOUNG = 16


def plan(
    placed: Placement, fitted: EntityRows, future: EntityRows
) -> Iterator[tuple[Any, IntArray, FloatArray | None]]:
    """Yield estimators that end with their entities' last rows, those, and inputs."""
    warned, known = False, placed.known
    for estimator, past, entities in placed.origins(fitted):
        periods = (
            [] if estimator.context().calendar else getattr(estimator, "periods_", [])
        )
        each = len(periods) // len(entities)
        for place, entity in enumerate(entities.tolist() * any(periods)):
            stamps = known.stamps[placed.starts[entity] : placed.ends[entity]]
            own = periods[place * each : (place + 1) * each]
            whose = placed.new.name(entity)
            warned = warned or warn_of_absent_rows(stamps, own, f" for {whose!r}")
        block = Block.by_position(*future.span(entities))
        estimator = estimator.resume(replace(past, coming=block.dates(future.stamps)))
        yield (
            estimator,
            entities,
            block.pack(future.values) if future.values.size else None,
        )


def run(
    method: str,
    options: dict[str, Any],
    estimator: Any,
    entities: IntArray,
    inputs: FloatArray | None,
) -> tuple[IntArray, FloatArray, list[str] | None]:
    """Return the entities, their (results, entities, horizon, columns), and parts."""
    if inputs is not None:
        options = {**options, "exog": inputs}
    made, parts = getattr(estimator, method)(**options), None
    if method == "explain":
        labels = estimator.output_names(estimator.context().labels)
        names = made.columns[: made.shape[1] // len(labels)]
        parts = [name.removeprefix(f"{labels[0]}_") for name in names]
    paths = np.asarray(made)
    shape = -1, options["horizon"], len(entities), paths.shape[-1] // len(entities)
    return entities, paths.reshape(shape).swapaxes(1, 2), parts


def gather(results: Iterable[Any], count: int) -> tuple[FloatArray, list[str]]:
    """Join what `run` gives for `count` series, in the order of the entities.

    Also returns the names of any parts. One that an entity lacks is 0.
    """
    entities, paths, parts = zip(*results)
    names: list[str] = []
    for own in filter(None, parts):
        for before, name in pairwise(["", *own]):
            if name not in names:
                names.insert(names.index(before) + 1 if before else 0, name)
    if names:
        wide = [np.zeros((*path.shape[:-1], count, len(names))) for path in paths]
        for whole, path, own in zip(wide, paths, parts):
            whole[..., list(map(names.index, own))] = path.reshape(
                *whole.shape[:-1], -1
            )
        paths = tuple(whole.reshape(*whole.shape[:-2], -1) for whole in wide)
    return np.concatenate(paths, axis=1)[:, np.argsort(np.concatenate(entities))], names


def blank_empty(
    paths: FloatArray,
    known: EntityRows,
    ends: EntityRows,
    columns: list[Any],
    names: list[Any],
) -> None:
    """Set to NaN, with a warning, the forecasts of series that have no values."""
    first = known.first_values(known.find(ends))[:, list(map(columns.index, names))]
    entities, places = np.nonzero(np.isnan(first))
    if len(entities):
        each = paths.shape[-1] // len(names)
        for k in range(each):
            paths[:, entities, :, each * places + k] = np.nan
        warn(
            f"{len(entities)} series have no values, such as {names[places[0]]!r} of "
            f"{ends.name(entities[0])!r}, so their forecasts are NaN. Drop those rows."
        )


def with_future_rows(ends: EntityRows, given: EntityRows) -> tuple[IntArray, int]:
    """Return the entities to forecast, and how many future rows most of them have.

    One that has ended before the others, and has no future row, is left out.
    """
    at = given.find(ends)
    counts = given.span(at)[1] - given.search(at, ends.stamps, "right")
    gone = (counts == 0) & (ends.stamps < ends.stamps.max())
    if gone.any():
        name = ends.name(int(gone.argmax()))
        warn(
            f"{gone.sum():,} of the entities, such as {name!r}, "
            "have ended and have no future rows in exog, so they are left out. Give "
            "them rows to forecast them."
        )
    return np.flatnonzero(~gone), int(
        np.bincount(counts[counts > 0], minlength=2)[1:].argmax()
    ) + 1


def match_inputs(
    known: EntityRows,
    ends: EntityRows,
    future: EntityRows,
    given: EntityRows,
    names: list[Any],
) -> EntityRows:
    """Return the `given` inputs on the dates of the `future`.

    An entity that is behind the others, or skips dates itself, may have other dates.
    """
    at, horizon = given.find(ends), int(future.bounds[1])
    stops = given.span(at)[1]
    rows = given.search(at.repeat(horizon), future.stamps, "left").reshape(-1, horizon)
    found = (rows < stops[:, None]) & (
        given.stamps.take(rows, mode="clip").ravel() == future.stamps
    ).reshape(rows.shape)
    starts = given.search(at, ends.stamps, "right")
    places = known.find(ends)
    latest = ends.stamps.max()
    for entity in np.flatnonzero(~found.all(axis=1)).tolist():
        steps = np.diff(known.dates(places[entity]).view(np.int64))
        count = stops[entity] - starts[entity]
        uneven = len(steps) < 2 or 2 * steps.max() > 3 * steps.min()
        if count < horizon or not (uneven or ends.stamps[entity] < latest):
            date = pd.Index(future.dates(entity)[~found[entity]]).astype(str)[0]
            raise ValueError(
                f"exog has no row for {ends.name(entity)!r} at {date}. It has {count} "
                f"rows for that entity after its last date, and the next {horizon} "
                "are needed."
            )
        rows[entity] = starts[entity] + np.arange(horizon)
    future = replace(
        future, stamps=given.stamps[rows.ravel()], values=given.values[rows.ravel()]
    )
    missing = np.argwhere(np.isnan(future.values))
    if len(missing):
        row, column = missing[0]
        dates = pd.Index(future.stamps[missing[:1, 0]]).astype(str)
        raise ValueError(
            f"exog has missing future values, such as {names[column]!r} for "
            f"{ends.name(row // horizon)!r} at {dates[0]}. Fill them in."
        )
    return future


def next_times(
    known: EntityRows, ends: EntityRows, layout: Layout, horizon: int, *, together: bool
) -> pd.Index:
    """Return, end to end, each entity's next times, or those of all `together`."""
    if together:
        given = np.unique(known.stamps[known.stamps <= ends.stamps.max()])
        times = times_after(given, layout["kind"], layout["form"], horizon)
        return times[np.tile(np.arange(horizon), len(ends.stamps))]
    at = known.find(ends)
    spans = zip(known.span(at)[0], known.search(at, ends.stamps, "right"))
    found: dict[bytes, int] = {}
    futures: list[Any] = []
    places, dates = [], cache(lambda: np.unique(known.stamps))
    for start, stop in spans:
        stamps = known.stamps[start:stop]
        latest = stamps[-_COMPARED_STAMPS:]
        even = len(latest) >= _YOUNG and not np.ptp(np.diff(latest.view(np.int64)))
        key = (latest[-_YOUNG:] if even else latest).tobytes()
        if key not in found:
            found[key] = len(futures)
            futures.append(_continue(stamps, dates, layout, horizon))
        places.append(found[key] * horizon)
    zone = getattr(futures[0], "tz", None)
    futures = [future.tz_convert(zone) if zone else future for future in futures]
    starts = np.array(places)
    return futures[0].append(futures[1:])[ranges(starts, starts + horizon)]


def _continue(
    stamps: NDArray[Any],
    table: Callable[[], NDArray[Any]],
    layout: Layout,
    horizon: int,
) -> pd.Index:
    """Return an entity's next times. A young one keeps to the table's dates."""
    kind, form = layout["kind"], layout["form"]
    if kind == "date" and len(stamps) >= _YOUNG:
        steps = np.diff(stamps[-_COMPARED_STAMPS:])
        if steps.min() == steps.max() < np.timedelta64(28, "D"):
            return pd.Index(stamps[-1] + steps[0] * np.arange(1, horizon + 1))
    if len(stamps) < _YOUNG:
        dates = table()
        first, last = np.searchsorted(dates, stamps[[0, -1]])
        if last - first + 1 == len(stamps):
            beyond = times_after(dates, kind, form, horizon)
            known = as_times(dates[last + 1 :][:horizon], kind, form)
            zone = getattr(beyond, "tz", None)
            return (known.tz_convert(zone) if zone else known).append(beyond)[:horizon]
    return times_after(stamps, kind, form, horizon)
