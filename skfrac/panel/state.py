"""What a fitted panel has learnt and remembers."""

from dataclasses import dataclass, replace
from typing import Any

from skfrac._input.entity_rows import EntityRows
from skfrac._input.long import Layout, LongTable, read_long, warn_of_lookalikes
from skfrac._input.messages import held_warnings
from skfrac.panel.fitting import PanelFit, fit_panel
from skfrac.panel.serving import Placement


@dataclass(frozen=True)
class PanelState:
    """A panel's fit and its rows.

    Attributes
    ----------
    template : estimator
        The unfitted estimator, of which each batch has a copy.
    layout : dict
        The names and types of the table's columns.
    fit : PanelFit
        The fitted copies.
    known : EntityRows
        The remembered rows.
    ends : EntityRows
        Each entity's last row in `fit` or `update`. Those of the fit come first.
    """

    template: Any
    layout: Layout
    fit: PanelFit
    known: EntityRows
    ends: EntityRows

    @classmethod
    def of(
        cls, template: Any, layout: Layout, rows: EntityRows, n_jobs: int | None = None
    ) -> "PanelState":
        """Return the state after a fit to part of a panel's rows.

        It does not warn, as the fit to all of them has said what there is to say.
        """
        with held_warnings():
            fit = fit_panel(template, rows, layout, None, n_jobs)
        return cls(template, layout, fit, rows, rows.last_rows())

    @property
    def inputs(self) -> list[Any]:
        """The columns that are known ahead."""
        return [self.layout["columns"][i] for i in self.fit.donor.context().inputs]

    def read(self, X: Any, columns: list[Any] | None = None) -> LongTable:
        """Check a table like that of the fit, or one with only some of its columns."""
        long = read_long(X, self.layout, columns or self.layout["columns"])
        warn_of_lookalikes(self.ends, long.rows)
        return long

    def place(self, new: EntityRows) -> Placement:
        """Put new rows among the known ones."""
        return Placement(self.fit, self.ends.find(new), self.known, new)

    def lending(self) -> "PanelState":
        """Return the state in which every entity is new, and so borrows a fit."""
        return replace(self, ends=self.ends.none())
