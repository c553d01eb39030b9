"""What a panel does with each job's rows, and how the results are put together."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from skfrac._forecasting.arguments import score_errors
from skfrac._input.entity_rows import EntityRows
from skfrac._input.long import Layout, LongTable
from skfrac._input.messages import TooFewRowsError
from skfrac.core.arrays import BoolArray, FloatArray, IntArray
from skfrac.core.score import FEWEST_SCORED_ROWS
from skfrac.panel.batches import Block, is_system
from skfrac.panel.fitting import PanelFit
from skfrac.panel.serving import Job, Placement

Result = tuple[IntArray, list[Any], list[FloatArray]]


def run(
    method: str, arguments: tuple[Any, ...], job: Job, columns: list[Any]
) -> Result:
    """Return a job's long rows, the names of its outputs, and a method's results."""
    made = getattr(job.estimator, method)(job.values, *arguments)
    results = [
        job.block.unpack(np.asarray(wide))
        for wide in (made if isinstance(made, tuple) else [made])
    ]
    names = forecast_names(method, job.estimator, columns)
    return job.block.rows, names or _names(job.estimator, columns), results


def forecast_names(method: str, estimator: Any, columns: list[Any]) -> list[Any]:
    """Return the series, if the method forecasts a system rather than transforms it."""
    if method != "predict" or not is_system(estimator):
        return []
    return [
        name for i, name in enumerate(columns) if i not in estimator.context().inputs
    ]


def gather(results: Iterable[Result], n: int, names: list[Any]) -> list[FloatArray]:
    """Put the jobs' results into long arrays with these columns."""
    outputs: list[FloatArray] = []
    for rows, own, parts in results:
        outputs = outputs or [np.full((n, len(names)), np.nan) for _ in parts]
        for output, part in zip(outputs, parts):
            for name, cells in zip(own, part.T):
                output[:, names.index(name)][rows] = cells
    return outputs


def output_names(fit: PanelFit, columns: list[Any]) -> list[Any]:
    """Return every name that any entity's output has, longest list first."""
    lists = {tuple(_names(batch.estimator, columns)) for batch in fit.batches}
    ordered = sorted(lists, key=lambda names: (-len(names), str(names)))
    return list(dict.fromkeys(name for names in ordered for name in names))


def _names(estimator: Any, columns: list[Any]) -> list[Any]:
    """Return the names of one entity's outputs."""
    count = estimator.n_features_in_ // len(columns)
    names = estimator.output_names(columns * count)
    return names[: len(names) // count]


def invert(
    placed: Placement,
    jobs: Iterable[Job],
    long: LongTable,
    names: list[Any],
    columns: list[Any],
) -> FloatArray:
    """Return the series behind a table of output, whose dates have been placed."""
    new = long.rows
    result = np.empty((len(new.stamps), len(columns)))
    unknown = np.flatnonzero((placed.at < 0) & (placed.seats[:, 0] < 0))
    if len(unknown):
        raise ValueError(
            f"The level of the new entity {new.name(unknown[0])!r} is not known, so it "
            "cannot be restored. Give its first rows to update."
        )
    longest, usual = placed.longest_steps()
    plain = np.diff(placed.whole.bounds) == np.diff(new.bounds)
    plain &= 2 * longest <= 3 * usual
    for job in jobs:
        together = plain[job.entities] & (not is_system(job.estimator))
        if together.any():
            block = Block.by_position(*new.span(np.where(together, job.entities, -1)))
            wide = block.pack(new.values).astype(long.dtype, copy=False)
            result[block.rows] = block.unpack(job.estimator.inverse_transform(wide))
        # Systems, and entities whose dates skip or surround known rows, go one by one.
        for place in np.flatnonzero(~together).tolist():
            estimator, table = placed.dated(job, place, long.kind)
            own = _names(estimator, columns)
            rows = slice(*new.bounds[job.entities[place] :][:2])
            values = new.values[rows][:, [names.index(name) for name in own]]
            labels = estimator.get_feature_names_out().tolist()
            table = replace(table.with_rows(values, table.clock), labels=labels)
            result[rows] = estimator.inverse_transform(table)
    return result


def score(placed: Placement, jobs: Iterable[Job], kind: str) -> float:
    """Return the mean score of the entities that have rows enough."""
    given = np.zeros(len(placed.whole.stamps), dtype=bool)
    given[placed.own] = True
    scores: list[tuple[float, float]] = []
    for job in jobs:
        if job.estimator.traits.score == "errors":
            scores += _score_forecasts(job, given)
        elif job.estimator.traits.score == "columns":
            scores += _score_columns(placed, job)
        else:
            for place in range(len(job.entities)):
                estimator, table = placed.dated(job, place, kind)
                with suppress(TooFewRowsError):
                    scores.append((estimator.score(table), 1))
    if not scores:
        raise TooFewRowsError("Too few rows: no entity of X has enough to be scored.")
    values, weights = zip(*scores)
    return float(np.average(values, weights=weights))


def _score_forecasts(job: Job, given: BoolArray) -> list[tuple[float, float]]:
    """Return each entity's score from its own errors, with a weight of 1."""
    errors = job.block.unpack(job.estimator.errors(job.values))
    errors[~given[job.block.rows]] = np.nan
    parts = np.split(errors, job.block.filled.sum(axis=1).cumsum()[:-1])
    return [(score_errors(part, 1), 1) for part in parts if not np.isnan(part).all()]


def _score_columns(placed: Placement, job: Job) -> list[tuple[float, float]]:
    """Return a score that is a mean over columns already, and their entities' count."""
    block = Block.by_position(*placed.new.span(job.entities))
    values = block.pack(placed.new.values)
    scored = np.sum(~np.isnan(values), axis=0) >= FEWEST_SCORED_ROWS
    weight = scored.mean() * len(job.entities)
    return [(job.estimator.score(values), weight)] if weight else []


def summarise(fit: PanelFit, entities: EntityRows, layout: Layout) -> pd.DataFrame:
    """Stack the batches' summaries, with each row's entity in front."""
    parts, owners = [], []
    for batch in fit.batches:
        part = batch.estimator.summary().reset_index()
        if not is_system(batch.estimator):
            inputs = batch.estimator.context().inputs
            names = [c for i, c in enumerate(layout["columns"]) if i not in inputs]
            part["column"] = names * len(batch.entities)
        parts.append(part)
        owners.append(batch.entities.repeat(len(part) // len(batch.entities)))
    rows = np.concatenate(owners)
    order = np.argsort(np.argsort(entities.by_id())[rows], kind="stable")
    summary = pd.concat(parts, ignore_index=True).iloc[order].reset_index(drop=True)
    for place, (key, ids) in enumerate(zip(layout["entity"], entities.ids)):
        name = f"level_{key[1]}" if isinstance(key, tuple) else key
        summary.insert(place, name, ids[rows[order]], allow_duplicates=True)
    return summary
