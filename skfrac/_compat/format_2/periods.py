"""Under pandas 2, format 2 counted periods beyond 1677 and 2262 by their ordinals."""

from dataclasses import replace

import pandas as pd

from skfrac._format import State, migrates
from skfrac._input.history import History, View
from skfrac._input.table import Table
from skfrac._input.time_index import Clock, Rows
from skfrac.estimators._base import SeriesTransformer


class OrdinalHistory(History):
    """A history that reads the periods of new rows as ordinals too."""

    def place(self, table: Table, view: View | None = None) -> tuple[int, Table, Rows]:
        """Place a table by its ordinals."""
        return super().place(_by_ordinals(table), view)

    def extend(self, table: Table) -> tuple[History, int]:
        """Add a table by its ordinals."""
        return super().extend(_by_ordinals(table))


def _by_ordinals(table: Table) -> Table:
    index = getattr(table.source, "index", None)
    if not isinstance(index, pd.PeriodIndex):
        return table
    return replace(table, clock=Clock(index.asi8[table.rows], "period"))


@migrates(2, SeriesTransformer)
def _keep_the_ordinals(state: State) -> None:
    history = state.get("_history")
    if history is not None and history.kind == "period":
        state["_history"] = OrdinalHistory(**vars(history))
