"""Corrected forecasts: of the next rows, and of held-out ones."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from skfrac._input.entity_rows import EntityRows
from skfrac.core.arrays import BoolArray, FloatArray, IntArray, blocks
from skfrac.estimators._parallel import run_tasks
from skfrac.panel.forecasts import Future
from skfrac.panel.pooled.cases import (
    LEVELS,
    POINT,
    Cases,
    forecast_cases,
    future_cases,
)
from skfrac.panel.pooled.correction import Correction
from skfrac.panel.pooled.grid import Grid
from skfrac.panel.pooled.training import Describer
from skfrac.panel.state import PanelState

# Entities are taken so many cells at a time. A case costs as much as several cells.
_CELLS, _CELLS_A_CASE = 2**20, 16


@dataclass(frozen=True)
class Corrector:
    """A correction, if one was learnt, and the features that it needs."""

    describer: Describer
    correction: Correction | None

    def __call__(
        self, rows: EntityRows, grid: Grid, cases: Cases, levels: tuple[float, ...]
    ) -> FloatArray:
        """Return the forecasts and quantiles. Those end each row of `cases.made`."""
        made = cases.made
        result = made[:, [POINT, *range(1 + len(LEVELS), made.shape[1])]]
        if self.correction is None:
            return result
        due = (cases.steps <= self.correction.reach) & np.isfinite(made).all(axis=1)
        if due.any():
            cases = cases.take(due)
            features, unit = self.describer.describe(rows, grid, cases)
            borrows = grid.borrows[cases.entities]
            result[due] = self.correction.apply(
                features, unit, borrows, made[due], levels
            )
        return result


def paths(
    future: Future, correct: Corrector, levels: tuple[float, ...], n_jobs: int | None
) -> FloatArray:
    """Return (entities, horizon, k) the forecasts of the next rows, and quantiles."""
    state, wanted = future.state, sorted({*LEVELS, *levels})
    fan = future.paths("forecast_quantiles", {"quantiles": wanted}, n_jobs)[0][0]
    point = future.paths("forecast", {}, n_jobs)[0][0]
    places = state.known.find(future.ends)

    def tasks() -> Any:
        for block in _blocks(state.known, len(places), future.horizon):
            own = fan[block][:, :, list(map(wanted.index, (*LEVELS, *levels)))]
            rows = state.known.take(places[block])
            coming = future.rows.take(np.arange(len(places))[block])
            made = np.dstack([point[block], own])
            yield correct, rows, Grid.of(state, rows), coming, made, levels

    return np.concatenate(list(run_tasks(_correct_paths, tasks(), n_jobs)))


def _correct_paths(
    correct: Corrector,
    rows: EntityRows,
    grid: Grid,
    coming: EntityRows,
    made: FloatArray,
    levels: tuple[float, ...],
) -> FloatArray:
    result = correct(rows, grid, future_cases(grid, coming, made), levels)
    result = result.reshape(*made.shape[:2], -1)
    # The forecaster gives small counts whole quantiles, and they stay whole.
    counts = (made[:, :, 1:] % 1 == 0).all(axis=(1, 2))
    result[counts, :, 1:] = np.rint(result[counts, :, 1:])
    return result


def entity_errors(
    state: PanelState, correct: Corrector, new: EntityRows, horizon: int
) -> FloatArray:
    """Return each entity's root mean squared error over new rows, or else NaN."""
    state.place(new).warn_of_holes()
    known, count = state.known.extended(new), len(new.starts)
    places, results = known.find(new), []
    for block in _blocks(known, count, len(new.stamps) // count):
        rows, own = known.take(places[block]), new.take(np.arange(count)[block])
        results.append(_errors(state, correct, rows, own, horizon))
    return np.concatenate(results)


def _errors(
    state: PanelState,
    correct: Corrector,
    rows: EntityRows,
    new: EntityRows,
    horizon: int,
) -> FloatArray:
    entities, grid = np.arange(len(new.starts)), Grid.of(state, rows)
    first = rows.search(entities, new.stamps[new.starts], "left")
    first = np.maximum(first - 1, rows.starts)
    stops = rows.search(entities, new.stamps[new.stops - 1], "right")
    reach = (grid.cells[stops - 1] - grid.cells[first]).max()

    def choose(owners: IntArray, origins: IntArray) -> BoolArray:
        return (origins - grid.cells[first[owners]]) % horizon == 0

    steps = np.arange(1, np.clip(reach, 1, horizon) + 1)
    cases = forecast_cases(state, rows, grid, (first, stops), steps, choose)
    errors = (
        grid.values[cases.origins + cases.steps, 0]
        - correct(rows, grid, cases, ())[:, 0]
    )
    norms = np.zeros(len(entities))
    np.hypot.at(norms, cases.entities, errors)
    counts = np.bincount(cases.entities, minlength=len(entities))
    return norms / np.sqrt(np.where(counts > 0, counts, np.nan))


def _blocks(known: EntityRows, count: int, cases: int) -> Any:
    """Split so many entities, each with so many cases, into sets that fit in memory."""
    cells = known.values.size // len(known.starts) + _CELLS_A_CASE * cases
    return blocks(count, cells, _CELLS)
