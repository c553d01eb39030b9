"""Each entity's next rows, and their dates."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skfrac._forecasting.future import times_after
from skfrac._input.history import History
from skfrac._input.table import Table
from skfrac.core.arrays import FloatArray, IntArray
from skfrac.panel.fitting import PanelFit
from skfrac.panel.reading import Layout
from skfrac.panel.rows import EntityRows, ranges
from skfrac.panel.serving import Job, Placement

# Entities whose latest dates are these same ones go on alike.
_COMPARED_STAMPS = 512


def plan(
    fit: PanelFit, known: EntityRows, ends: EntityRows, future: EntityRows | None
) -> Iterator[tuple[Job, IntArray, FloatArray | None]]:
    """Yield jobs that end with their entities' last rows, those, and any inputs."""
    numbers = np.arange(len(ends.stamps))
    groups = [numbers]
    if fit.batches[0].by_date:  # such a job has one last date for all
        groups = [numbers[ends.stamps == last] for last in np.unique(ends.stamps)]
    for group in groups:
        placed = Placement(fit, group, known, ends.take(group))
        for job in placed.jobs(ends, all_past=True):
            entities = np.where(job.entities >= 0, group[job.entities], -1)
            yield (
                job,
                entities,
                None if future is None else future.take(entities).values,
            )


def run(
    method: str,
    options: dict[str, Any],
    job: Job,
    entities: IntArray,
    inputs: FloatArray | None,
) -> tuple[IntArray, FloatArray]:
    """Return the wanted entities and their (results, entities, horizon, targets)."""
    view = job.estimator._shallow_copy()
    rows = np.concatenate([job.past, job.table.values])
    view._history = History.of(Table.of(rows, view._labels))
    if inputs is not None:
        options = {**options, "exog": inputs}
    paths = np.asarray(getattr(view, method)(**options))
    shape = -1, options["horizon"], len(entities), paths.shape[-1] // len(entities)
    return entities[entities >= 0], paths.reshape(shape).swapaxes(1, 2)[
        :, entities >= 0
    ]


def gather(results: Iterable[tuple[IntArray, FloatArray]]) -> FloatArray:
    """Join what `run` gives, in the order of the entities."""
    entities, paths = zip(*results)
    return np.concatenate(paths, axis=1)[:, np.argsort(np.concatenate(entities))]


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
        times = pd.Index(future.stamps)
        if layout["kind"] == "zoned date":
            return times.tz_localize("UTC").tz_convert(
                layout["form"].get("zone", "UTC")
            )
        return times
    at = known.find(ends)
    spans = zip(known.span(at)[0], known.search(at, ends.stamps, "right"))
    found: dict[bytes, int] = {}
    futures: list[Any] = []
    places = []
    for start, stop in spans:
        stamps = known.stamps[start:stop]
        latest = stamps[-_COMPARED_STAMPS:]
        even = len(latest) > 8 and not np.ptp(np.diff(latest.view(np.int64)))
        key = (latest[-8:] if even else latest).tobytes()
        if key not in found:
            found[key] = len(futures)
            stamps = stamps if len(stamps) > 2 else _shared_calendar(known, stamps[-1])
            futures.append(times_after(stamps, layout["kind"], layout["form"], horizon))
        places.append(found[key] * horizon)
    zone = getattr(futures[0], "tz", None)
    futures = [future.tz_convert(zone) if zone else future for future in futures]
    starts = np.array(places)
    return futures[0].append(futures[1:])[ranges(starts, starts + horizon)]


def _shared_calendar(known: EntityRows, last: Any) -> NDArray[Any]:
    """Return the table's dates up to `last`, for an entity too new to show its own."""
    stamps = np.unique(known.stamps)
    earlier = stamps[stamps <= last]
    return earlier if len(earlier) > 2 else stamps + (last - stamps[-1])
