"""Each entity's next rows, and their dates."""

from collections.abc import Callable, Iterable, Iterator
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skfrac._forecasting.arguments import warn_of_absent_rows
from skfrac._input.entity_rows import EntityRows, ranges
from skfrac._input.form import times_after
from skfrac._input.long import Layout
from skfrac._input.messages import warn
from skfrac.core.arrays import FloatArray, IntArray
from skfrac.panel.fitting import PanelFit
from skfrac.panel.serving import Placement

# Entities whose latest dates are these same ones go on alike.
_COMPARED_STAMPS = 512
# An entity with fewer rows may not have shown its calendar yet.
_YOUNG = 16


def plan(
    fit: PanelFit, known: EntityRows, ends: EntityRows, future: EntityRows | None
) -> Iterator[tuple[Any, IntArray, FloatArray | None]]:
    """Yield estimators that end with their entities' last rows, those, and inputs."""
    placed, warned = Placement(fit, np.arange(len(ends.stamps)), known, ends), False
    for estimator, entities in placed.origins(ends):
        periods = getattr(estimator, "periods_", [])
        each = len(periods) // len(entities)
        for place, entity in enumerate(entities.tolist() * any(periods)):
            stamps = known.stamps[placed.starts[entity] : placed.ends[entity]]
            own, whose = (
                periods[place * each : (place + 1) * each],
                f" for {ends.name(entity)!r}",
            )
            warned = warned or warn_of_absent_rows(stamps, own, whose)
        yield (
            estimator,
            entities,
            None if future is None else future.take(entities).values,
        )


def run(
    method: str,
    options: dict[str, Any],
    estimator: Any,
    entities: IntArray,
    inputs: FloatArray | None,
) -> tuple[IntArray, FloatArray]:
    """Return the entities and their (results, entities, horizon, targets)."""
    if inputs is not None:
        options = {**options, "exog": inputs}
    paths = np.asarray(getattr(estimator, method)(**options))
    shape = -1, options["horizon"], len(entities), paths.shape[-1] // len(entities)
    return entities, paths.reshape(shape).swapaxes(1, 2)


def gather(results: Iterable[tuple[IntArray, FloatArray]]) -> FloatArray:
    """Join what `run` gives, in the order of the entities."""
    entities, paths = zip(*results)
    return np.concatenate(paths, axis=1)[:, np.argsort(np.concatenate(entities))]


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
        paths[:, entities, :, places] = np.nan
        warn(
            f"{len(entities)} series have no values, such as {names[places[0]]!r} of "
            f"{ends.name(entities[0])!r}, so their forecasts are NaN. Drop those rows."
        )


def future_inputs(
    ends: EntityRows, given: EntityRows, horizon: int | None
) -> tuple[EntityRows, int]:
    """Return `horizon` rows of inputs after each entity's last date, and that count."""
    at = given.find(ends)
    starts = given.search(at, ends.stamps, "right")
    counts = given.span(at)[1] - starts
    horizon = horizon or max(int(counts.max()), 1)
    if (counts < horizon).any():
        entity = int(counts.argmin())
        raise ValueError(
            f"exog has {counts[entity]} rows for {ends.name(entity)!r} after its last "
            f"date, and {horizon} are needed, for every entity."
        )
    rows, bounds = ranges(starts, starts + horizon), ends.bounds * horizon
    return EntityRows(ends.ids, bounds, given.stamps[rows], given.values[rows]), horizon


def next_times(
    known: EntityRows,
    ends: EntityRows,
    future: EntityRows | None,
    layout: Layout,
    horizon: int,
) -> pd.Index:
    """Return, end to end, the inputs' dates or else those of each entity's calendar."""
    if future is not None:
        return _as_times(future.stamps, layout)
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
            known = _as_times(dates[last + 1 :][:horizon], layout)
            zone = getattr(beyond, "tz", None)
            return (known.tz_convert(zone) if zone else known).append(beyond)[:horizon]
    return times_after(stamps, kind, form, horizon)


def _as_times(stamps: NDArray[Any], layout: Layout) -> pd.Index:
    times = pd.Index(stamps)
    if layout["kind"] != "zoned date":
        return times
    return times.tz_localize("UTC").tz_convert(layout["form"].get("zone", "UTC"))
