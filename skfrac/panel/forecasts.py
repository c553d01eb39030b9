"""Each entity's next rows, and their dates."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skfrac._forecasting.arguments import warn_of_absent_rows
from skfrac._input.capacity import check_fits
from skfrac._input.entity_rows import EntityRows, ranges
from skfrac._input.form import as_stamps, as_times, times_after
from skfrac._input.long import Layout, write_long
from skfrac._input.messages import name_columns, warn
from skfrac._input.parameters import check_integer
from skfrac._input.quantiles import quantile_names
from skfrac.core.arrays import FloatArray, IntArray
from skfrac.estimators._parallel import run_tasks
from skfrac.panel.batches import Block
from skfrac.panel.serving import Placement
from skfrac.panel.state import PanelState

# Entities whose latest dates are these same ones go on alike.
_COMPARED_STAMPS = 512
# An entity with fewer rows may not have shown its calendar yet.
_YOUNG = 16


@dataclass(frozen=True)
class Future:
    """The next rows of a panel's entities.

    Attributes
    ----------
    state : PanelState
        The panel.
    numbers : ndarray of shape (entities,)
        The places in `state.ends` of the entities that go on.
    ends, rows : EntityRows
        Their last rows, and equally many next ones for each, which hold any inputs.
    times : Index
        The times of those.
    """

    state: PanelState
    numbers: IntArray
    ends: EntityRows
    rows: EntityRows
    times: pd.Index

    @classmethod
    def of(cls, state: PanelState, horizon: Any, exog: Any, width: int) -> "Future":
        """Check a forecast's arguments. Each cell is to get `width` numbers."""
        template, ends, layout = state.template, state.ends, state.layout
        inputs, given = state.inputs, None
        if horizon is not None:
            check_integer("horizon", horizon, 1, also="None")
        if inputs and exog is None:
            raise ValueError(
                f"The forecast needs the future values of {name_columns(inputs)}. Pass "
                "them as exog, a long table with a row for each entity and step."
            )
        if exog is not None and not inputs:
            raise ValueError("exog was given, but the fit had none.")
        numbers: Any = np.arange(len(ends.stamps))
        if inputs:
            given = state.read(exog, inputs).rows
            numbers, most = with_future_rows(ends, given)
            horizon, ends = horizon or most, ends.take(numbers)
        horizon = horizon or getattr(template, "horizon", 1)
        width *= len(layout["columns"]) - len(inputs)
        what = f"A forecast of {horizon:,} rows for {len(numbers):,} entities"
        check_fits((4, len(numbers), horizon, width + 2), what, "Lower the horizon.")
        zeros = getattr(template, "absent", None) == "zero"
        times = next_times(state.known, ends, layout, horizon, together=zeros)
        stamps = as_stamps(times)
        empty = np.empty((len(stamps), 0))
        rows = EntityRows(ends.ids, ends.bounds * horizon, stamps, empty)
        if given is not None:
            rows = match_inputs(state.known, ends, rows, given, inputs)
            if not np.array_equal(rows.stamps, stamps):
                times = as_times(rows.stamps, layout["kind"], layout["form"])
        return cls(state, numbers, ends, rows, times)

    @property
    def horizon(self) -> int:
        """How many rows each entity has."""
        return int(self.rows.bounds[1])

    def paths(
        self, method: str, options: dict[str, Any], n_jobs: int | None
    ) -> tuple[FloatArray, list[Any]]:
        """Return a method's (results, entities, horizon, k), and the k names."""
        state, columns = self.state, self.state.layout["columns"]
        names = [name for name in columns if name not in state.inputs]
        placed = Placement(state.fit, self.numbers, state.known, self.ends)
        task = partial(run, method, {"horizon": self.horizon, **options})
        results = run_tasks(task, plan(placed, state.ends, self.rows), n_jobs)
        paths, parts = gather(results, len(names))
        blank_empty(paths, state.known, self.ends, columns, names)
        if "quantiles" in options:
            return paths, quantile_names(names, options["quantiles"])
        return paths, [f"{n}_{part}" for n in names for part in parts] or names

    def write(self, path: FloatArray, names: list[Any]) -> Any:
        """Return (entities, horizon, k) values as a table like the training one."""
        return write_long(self.state.layout, self.ends, self.times, path, names)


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
