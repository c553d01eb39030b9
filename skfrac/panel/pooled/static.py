"""The attributes that never change within an entity, as numbers for a regressor."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from skfrac._input.entity_rows import EntityRows
from skfrac._input.keys import Columns
from skfrac._input.long import LongTable

# Each category is a feature, so only the commonest are told apart.
_MOST_CATEGORIES = 32


def read_static(long: LongTable, names: list[Any]) -> pd.DataFrame:
    """Return a row of attributes for each entity of a table, by its id."""
    table, rows, columns = Columns(long.source), long.rows, {}
    for name in names:
        if name not in table:
            raise ValueError(
                f"X lacks the static column {name!r}; it has {table.names}."
            )
        codes, values = pd.factorize(table.get(name))
        codes = codes[long.order]
        highest = np.maximum.reduceat(codes, rows.starts)
        lowest = np.minimum.reduceat(
            np.where(codes < 0, len(values), codes), rows.starts
        )
        if (lowest < highest).any():
            i = int((lowest < highest).argmax())
            one, other = pd.Index(values)[[lowest[i], highest[i]]].tolist()
            raise ValueError(
                f"The static column {name!r} changes within entity {rows.name(i)!r}, "
                f"as from {one!r} to {other!r}. Give it one value, or if it is known "
                "ahead, name it in exog instead."
            )
        columns[name] = pd.Series(values).reindex(highest).array
    return pd.DataFrame(columns, rows.index)


@dataclass(frozen=True)
class StaticEncoder:
    """The mean and spread of each number, and the categories of each other attribute.

    Fitted models are pickled with it: keep its module and its fields.
    """

    moments: dict[Any, tuple[float, float]]
    categories: dict[Any, list[Any]]

    @classmethod
    def fit(cls, static: pd.DataFrame, ids: list[Any]) -> "StaticEncoder":
        """Learn from the training entities. Columns among the `ids` are categories."""
        moments, categories = {}, {}
        for name, cells in static.items():
            if cells.dtype.kind in "fiub" and name not in ids:
                cells = cells.astype(float)
                moments[name] = float(cells.mean()), float(cells.std(ddof=0)) or 1.0
            else:
                counts = cells.astype(object).value_counts().items()
                ranked = sorted(counts, key=lambda pair: (-pair[1], str(pair[0])))
                categories[name] = [value for value, _ in ranked[:_MOST_CATEGORIES]]
        return cls(moments, categories)

    @property
    def names(self) -> list[str]:
        """The names of the features."""
        return [f"static_{name}" for name in self.moments] + [
            f"static_{name}_is_{value}"
            for name, values in self.categories.items()
            for value in values
        ]

    def transform(self, static: pd.DataFrame, rows: EntityRows) -> EntityRows:
        """Return a row for each entity. A missing or unseen value has features of 0."""
        columns = [np.empty((len(static), 0))]
        for name, (mean, spread) in self.moments.items():
            numbers = pd.to_numeric(static[name], errors="coerce").astype(float)
            if (text := static[name][numbers.isna() & static[name].notna()]).size:
                raise ValueError(
                    f"The static column {name!r} holds {text.iloc[0]!r}, but it held "
                    "numbers in the fit."
                )
            scores = ((numbers - mean) / spread).to_numpy()
            columns.append(np.where(np.isfinite(scores), scores, 0))
        for name, values in self.categories.items():
            columns += [static[name].isin([value]).to_numpy() for value in values]
        return replace(rows.last_rows(), values=np.column_stack(columns))
