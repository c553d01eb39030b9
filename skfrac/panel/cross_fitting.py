"""Features of a panel's training rows, from fits that have not seen those rows."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from skfrac._input.entity_rows import EntityRows, ranges
from skfrac._input.messages import held_warnings
from skfrac.core.arrays import FloatArray
from skfrac.estimators._parallel import run_tasks
from skfrac.estimators.protocol import FEWEST_IN_HALF
from skfrac.panel import rowwise
from skfrac.panel.state import PanelState


def cross_fit(
    state: PanelState,
    rows: EntityRows,
    features: FloatArray,
    names: list[Any],
    n_jobs: int | None,
) -> None:
    """Overwrite each half of each entity's features with those of a fit to the other.

    An entity that is too short for that keeps its own.
    """
    columns = state.layout["columns"]
    targets = [i for i, name in enumerate(columns) if name not in state.inputs]
    seen = np.flatnonzero(~np.isnan(rows.values[:, targets]).all(axis=1))
    before = seen.searchsorted(rows.bounds)
    enough = np.flatnonzero(np.diff(before) >= 2 * FEWEST_IN_HALF)
    if not len(enough):
        return
    heads = seen[(before[enough] + before[enough + 1]) // 2] - rows.starts[enough]
    places, rows = ranges(*rows.span(enough)), rows.take(enough)
    middles = rows.starts + heads
    early, late = (rows.starts, middles), (middles, rows.stops)
    for own, other in ((early, late), (late, early)):
        # The fit to all rows has given any warnings, and refused any bad input.
        with held_warnings(), suppress(ValueError):
            half = PanelState.of(
                state.template, state.layout, rows.between(*other), n_jobs
            )
            half = replace(half, fit=half.fit.rewound(), known=state.known)
            placed = half.place(rows)
            jobs = placed.jobs(half.ends, replay=True)
            tasks = (("transform", (), job, columns) for job in jobs)
            results = run_tasks(rowwise.run, tasks, n_jobs)
            made = rowwise.gather(results, len(placed.whole.stamps), names)[0]
            made, wanted = made[placed.own][ranges(*own)], places[ranges(*own)]
            features[wanted] = np.where(np.isnan(made), features[wanted], made)
