"""Putting cases, their features and their outcomes into one table."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.parallel import Parallel, delayed

from skfrac._input.entity_rows import EntityRows
from skfrac._input.exog import InputFacts
from skfrac._input.long import LongTable
from skfrac._input.messages import held_warnings
from skfrac.core.arrays import FloatArray
from skfrac.panel.pooled.cases import HIGH, LOW, MEDIAN, Cases, Fold, unseen_cases
from skfrac.panel.pooled.correction import TrainingTable
from skfrac.panel.pooled.features import Features
from skfrac.panel.pooled.grid import Grid
from skfrac.panel.pooled.static import StaticEncoder, read_static
from skfrac.panel.state import PanelState
from skfrac.stats._shared.progress import Progress, show_progress

# Errors are cut off at so many units, so that no outlier sways a squared loss.
_LARGEST_ERROR = 8.0


@dataclass(frozen=True)
class Describer:
    """What it takes to give cases their features. Pickles name it: keep its fields.

    Attributes
    ----------
    facts : InputFacts
        The inputs' ranges and categories.
    encoder : StaticEncoder
        How attributes become features.
    static : EntityRows
        A row of those for each entity.
    names : list of str or None
        The features to keep, or None for all.
    """

    facts: InputFacts
    encoder: StaticEncoder
    static: EntityRows
    names: list[str] | None = None

    @classmethod
    def fit(cls, state: PanelState, long: LongTable, static: list[Any]) -> "Describer":
        """Learn the inputs and the `static` columns of a panel's training table."""
        attributes = read_static(long, static)
        encoder = StaticEncoder.fit(attributes, state.layout["entity"])
        inputs, categories = long.rows.values[:, 1:], state.layout["categories"]
        facts = InputFacts.of(inputs, state.inputs, categories)
        return cls(facts, encoder, encoder.transform(attributes, long.rows))

    def knowing(self, long: LongTable) -> "Describer":
        """Return a copy that has the attributes of a table's new entities too."""
        new = np.flatnonzero(self.static.find(long.rows) < 0)
        if not len(new):
            return self
        attributes = read_static(
            long, [*self.encoder.moments, *self.encoder.categories]
        )
        added = self.encoder.transform(attributes, long.rows).take(new)
        return replace(self, static=self.static.extended(added))

    def describe(
        self, rows: EntityRows, grid: Grid, cases: Cases
    ) -> tuple[pd.DataFrame, FloatArray]:
        """Return the features of cases on the grid of some rows, and their units."""
        features = Features(grid, cases)
        columns = features.columns(self.facts)
        places = self.static.find(rows)[cases.entities]
        columns.update(zip(self.encoder.names, self.static.values[places].T))
        table = pd.DataFrame(dict(zip(_plain_names(list(columns)), columns.values())))
        return table if self.names is None else table[self.names], features.unit


def build_table(
    describer: Describer,
    folds: list[Fold],
    horizon: int,
    n_jobs: int | None,
    progress: Progress,
) -> TrainingTable | None:
    """Return the cases of all folds, or None if the rows are too few for any."""
    made = Parallel(n_jobs, return_as="generator")(
        delayed(_tabulate)(describer, fold, horizon) for fold in folds
    )
    made = show_progress(made, len(folds), progress, "earlier fit")
    parts = [
        (*part, np.full(len(part[1]), k)) for k, own in enumerate(made) for part in own
    ]
    if not sum(len(part[1]) for part in parts):
        return None
    features, *columns = zip(*parts)
    errors, deciles, ages, borrows, numbers = map(np.concatenate, columns)
    order = np.lexsort([-ages, numbers])
    return TrainingTable(
        pd.concat(features).iloc[order].reset_index(drop=True),
        errors[order],
        deciles[order],
        numbers[order],
        borrows[order],
        min(horizon, max(fold.reach for fold in folds)),
    )


def distinct_columns(features: pd.DataFrame) -> list[str]:
    """Return the features that vary, and that are no copy of an earlier one."""
    found: dict[bytes, Any] = {}
    for name, cells in features.items():
        if cells.max() > cells.min():
            found.setdefault(cells.to_numpy().tobytes(), name)
    return list(found.values()) or list(features)


def _tabulate(describer: Describer, fold: Fold, horizon: int) -> list[tuple[Any, ...]]:
    """Return a fold's features, errors, deciles, ages, and who borrows."""
    parts = []
    with held_warnings():
        for rows, grid, cases in unseen_cases(fold, horizon):
            features, unit = describer.describe(rows, grid, cases)
            kept = unit > 0
            cases, unit = cases.take(kept), unit[kept]
            targets = cases.origins + cases.steps
            values = np.column_stack(
                [grid.values[targets, 0], cases.made[:, [LOW, HIGH]]]
            )
            scores = ((values - cases.made[:, [MEDIAN]]) / unit[:, None]).round(4)
            errors = scores[:, 0].clip(-_LARGEST_ERROR, _LARGEST_ERROR)
            ages = grid.bounds[cases.entities + 1] - targets
            borrows = grid.borrows[cases.entities]
            parts.append((features[kept], errors, scores[:, 1:], ages, borrows))
    return parts


def _plain_names(names: list[str]) -> list[str]:
    """Return distinct names without punctuation, which LightGBM and XGBoost refuse."""
    plain: dict[str, None] = {}
    for name in names:
        name = re.sub(r"\W", "_", name)
        while name in plain:
            name += "_"
        plain[name] = None
    return list(plain)
