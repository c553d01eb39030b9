"""Forecasts to learn from: those of earlier fits, which had not seen their targets."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, replace
from itertools import pairwise
from typing import Any

import numpy as np

from skfrac._input.entity_rows import EntityRows, ranges
from skfrac._input.long import Layout
from skfrac._input.messages import TooFewRowsError
from skfrac.core.arrays import BoolArray, FloatArray, IntArray
from skfrac.panel.pooled.grid import Grid
from skfrac.panel.state import PanelState

# The quantiles that every case has, after the forecast. The outermost stand for the
# least and the most that the forecaster allows, as at a floor of 0 or on a closed day.
LEVELS = (1e-6, 0.1, 0.5, 0.9, 1 - 1e-6)
POINT, LEAST, LOW, MEDIAN, HIGH, MOST = range(6)

# The earlier fits end so far from the last row, as shares of the rows held back. Each
# gives equally many cases, so the latest rows count most.
_CUTOFFS = (1.0, 0.62, 0.28)
_MOST_HELD_BACK = 0.6
# However many entities there are, the cases span so many rows and so many horizons.
_LEAST_ROWS, _LEAST_HORIZONS = 400, 12
# Forecasts of one value from many origins say little more than those from a few.
_STEPS = 8
# The share of cases in which an entity poses as new, and the fewest entities for that.
_NEW_SHARE, _FEWEST_PEERS = 0.1, 8


@dataclass(frozen=True)
class Cases:
    """Forecasts of cells of a grid.

    Attributes
    ----------
    entities, origins, steps : ndarray of shape (n,)
        Whose each is, the cell from which it was made, and how many cells ahead.
    made : ndarray of shape (n, 6)
        The forecast, and its quantiles at `LEVELS`.
    inputs : ndarray of shape (n, 3, k)
        The inputs in the cell that is forecast, and in the two before it.
    """

    entities: IntArray
    origins: IntArray
    steps: IntArray
    made: FloatArray
    inputs: FloatArray

    def take(self, which: Any) -> "Cases":
        """Return some of the cases."""
        return Cases(*(getattr(self, field.name)[which] for field in fields(self)))


@dataclass(frozen=True)
class Fold:
    """A fit to the rows before `cutoffs`, and `size` cases from there up to `stops`."""

    template: Any
    layout: Layout
    rows: EntityRows
    cutoffs: IntArray
    stops: IntArray
    size: int
    seed: int

    @property
    def reach(self) -> int:
        """The furthest step that fits between its cutoffs and its stops."""
        return int((self.stops - self.cutoffs).max()) - 1


def plan_folds(state: PanelState, horizon: int, size: int, seed: int) -> list[Fold]:
    """Choose the entities and the cutoffs that are to give `size` cases."""
    random, rows = np.random.default_rng(seed), state.known
    count = len(rows.starts)
    wanted = max(size // count, _LEAST_ROWS, _LEAST_HORIZONS * horizon)
    enough = max(4 * size // min(wanted, len(rows.stamps) // count), _FEWEST_PEERS)
    rows = rows.take(rows.by_id()[np.sort(random.permutation(count)[:enough])])
    grid = Grid.of(state, rows)
    span = min(wanted, _MOST_HELD_BACK * np.median(np.diff(grid.bounds)))
    edges = [
        np.maximum(grid.cells.searchsorted(grid.bounds[1:] - back), rows.starts)
        for back in np.rint(span * np.array([*_CUTOFFS, 0]))
    ]
    return [
        Fold(state.template, state.layout, rows, *pair, size // len(_CUTOFFS), seed + k)
        for k, pair in enumerate(pairwise(edges), start=1)
    ]


def unseen_cases(fold: Fold, horizon: int) -> Iterator[tuple[EntityRows, Grid, Cases]]:
    """Fit to a fold's earlier rows, and yield forecasts within its later ones."""
    rows, random = fold.rows, np.random.default_rng(fold.seed)
    lengths = fold.stops - fold.cutoffs
    reach = min(horizon, fold.reach)
    if reach < 1 or (fold.cutoffs == rows.starts).all():
        return
    try:
        earlier = rows.between(rows.starts, fold.cutoffs)
        state = PanelState.of(fold.template, fold.layout, earlier)
    except TooFewRowsError:
        return
    # One step from each of several equal parts of the horizon.
    parts = np.array_split(np.arange(1, reach + 1), min(_STEPS, reach))
    steps = np.array([random.choice(part) for part in parts])
    for_new = int(_NEW_SHARE * fold.size) * (len(lengths) >= _FEWEST_PEERS)
    span = fold.cutoffs, fold.stops
    yield _sample(state, rows, span, steps, fold.size - for_new, random)
    if for_new:
        # An entity poses as new by leaving out its past, and so borrows a fit.
        length = 2 * reach + 16
        starts = fold.cutoffs + random.integers(np.maximum(lengths - length, 0) + 1)
        young = rows.between(starts, np.minimum(starts + length, fold.stops))
        span = young.starts, young.stops
        yield _sample(state.lending(), young, span, steps, for_new, random)


def _sample(
    state: PanelState,
    rows: EntityRows,
    span: tuple[IntArray, IntArray],
    steps: IntArray,
    size: int,
    random: np.random.Generator,
) -> tuple[EntityRows, Grid, Cases]:
    """Draw up to `size` of the forecasts within a span of each entity's rows."""
    grid = Grid.of(state, rows)
    count = np.maximum((span[1] - span[0])[:, None] - steps, 0).sum()
    # A few more are made, as some will have no outcome.
    share = 1.2 * size / max(count, 1)

    def choose(entities: IntArray, origins: IntArray) -> BoolArray:
        # From its first value, the size of a series' errors is a mere guess.
        moved = origins > grid.bounds[entities]
        return moved & (random.random(len(origins)) < share)

    cases = forecast_cases(state, rows, grid, span, steps, choose)
    kept = np.sort(random.permutation(len(cases.steps))[:size])
    return rows, grid, cases.take(kept)


def forecast_cases(
    state: PanelState,
    rows: EntityRows,
    grid: Grid,
    span: tuple[IntArray, IntArray],
    steps: IntArray,
    choose: Callable[[IntArray, IntArray], BoolArray],
) -> Cases:
    """Return the forecasts whose origins and targets lie in a span of each entity.

    `choose` is given their entities and origins, and tells which to keep.
    """
    first, stops = span
    placed = replace(state, known=rows).place(rows.between(first, stops))
    owners = np.arange(len(first)).repeat(stops - first)
    cells, last = grid.cells[ranges(first, stops)], grid.cells[stops - 1]
    found = []
    for job in placed.jobs(state.ends):
        entities, origins = owners[job.block.rows], cells[job.block.rows]
        for start in range(0, len(steps), _STEPS):
            some = steps[start : start + _STEPS]
            made = job.estimator.ahead(job.values, some.tolist(), LEVELS)
            i, j = np.nonzero(origins[:, None] + some <= last[entities, None])
            kept = choose(entities[i], origins[i])
            i, j = i[kept], j[kept]
            place, row = (index[i] for index in np.nonzero(job.block.filled))
            found.append((entities[i], origins[i], some[j], made[row, place, :, j]))
    entities, origins, steps, made = map(np.concatenate, zip(*found))
    before = np.maximum((origins + steps)[:, None] - np.arange(3), origins[:, None])
    cases = Cases(entities, origins, steps, made, grid.values[before, 1:])
    known = np.isfinite(made).all(axis=1) & ~np.isnan(grid.values[origins + steps, 0])
    return cases.take(known)


def future_cases(grid: Grid, future: EntityRows, made: FloatArray) -> Cases:
    """Return the (entities, horizon, 6) forecasts of the rows after a grid's last."""
    count, horizon = made.shape[:2]
    # As in the forecaster, a series goes on from its last value.
    cells = np.where(np.isnan(grid.values[:, 0]), 0, np.arange(len(grid.values)))
    origins = np.maximum(np.maximum.reduceat(cells, grid.bounds[:-1]), grid.bounds[:-1])
    steps = grid.cells_after(future.stamps.reshape(count, horizon)) - origins[:, None]
    given = future.values.reshape(count, horizon, grid.values.shape[1] - 1)
    path = np.concatenate([grid.values[origins, None, 1:], given], axis=1)
    inputs = path[:, np.maximum(np.arange(1, horizon + 1)[:, None] - np.arange(3), 0)]
    return Cases(
        np.arange(count).repeat(horizon),
        origins.repeat(horizon),
        steps.ravel(),
        made.reshape(count * horizon, -1),
        inputs.reshape(count * horizon, *inputs.shape[2:]),
    )
