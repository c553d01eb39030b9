"""The fitted forecaster of a whole table, and how far it has read."""

from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from skfrac._forecasting.fitting import fit_model
from skfrac._forecasting.joint import CommonTrends, Components, fit_trends
from skfrac._forecasting.layout import Reader, Rows
from skfrac._forecasting.model import Model
from skfrac._forecasting.recipe import Recipe
from skfrac._input.history import Past
from skfrac.core.arrays import BoolArray, FloatArray, IntArray

Self = TypeVar("Self", bound="System")


@dataclass(frozen=True)
class Joint:
    """The forecast through the parts that a `splitter` gives, and its `weight`.

    `shared` holds every row so far of the parts that draw on all series, and `slots`
    their places, so that a series which ended early can be forecast from its last row.
    """

    splitter: CommonTrends | Components
    model: Model
    weight: float
    shared: FloatArray
    slots: IntArray

    def split(self, rows: Rows) -> tuple["Joint", Rows]:
        """Return a copy whose splitter has read the rows, and their parts."""
        splitter, parts = self.splitter.split(rows.values)
        shared = np.concatenate([self.shared, parts[:, splitter.n_own :]])
        slots = np.concatenate([self.slots, rows.slots[:, :1]])
        return replace(self, splitter=splitter, shared=shared, slots=slots), rows.of(
            parts
        )

    def rewound(self) -> "Joint":
        """Return it as it was before any row."""
        fresh = self.splitter.rewound(), self.model.rewound()
        return Joint(*fresh, self.weight, self.shared[:0], self.slots[:0])


@dataclass(frozen=True)
class System:
    """All that a forecast of a table needs. Pickles name it: keep module and fields.

    Attributes
    ----------
    reader : Reader
        The table's targets, inputs and calendar.
    floored, negative : ndarray of bool
        The targets that were never negative in the fit, and those that have been since.
    own : Model
        The model of each target on its own.
    joint : Joint or None
        That of the targets together.
    peers : tuple
        For each column of a panel's entity, what its peers have in common, or None.
    rows_seen : ndarray of shape (targets,)
        How many of each one's rows the stages have taken in, and need not see again.
    """

    reader: Reader
    floored: BoolArray
    negative: BoolArray
    own: Model
    joint: Joint | None
    peers: tuple[Any, ...]
    rows_seen: IntArray

    @classmethod
    def fit(
        cls, reader: Reader, past: Past, d: FloatArray | None, recipe: Recipe
    ) -> "System":
        """Fit each target on its own, and take in the rows."""
        rows, peers = reader.read(past), recipe.peers
        floored = np.nanmin(rows.values, axis=0) >= 0
        seen = np.full(len(reader.targets), len(past))
        own = fit_model(rows, d, replace(recipe, peers=_by_target(peers, reader)))
        return cls(reader.starting_at(rows), floored, ~floored, own, None, peers, seen)

    def with_common_trends(self, weight: float, past: Past, recipe: Recipe) -> "System":
        """Add the forecast through the targets' common trends, if they have any."""
        trends = fit_trends(self.read(past).values, recipe.constants)
        return (
            self.with_joint(trends, weight, past, recipe)
            if len(trends.loadings)
            else self
        )

    def with_joint(
        self,
        splitter: CommonTrends | Components,
        weight: float,
        past: Past,
        recipe: Recipe,
    ) -> "System":
        """Fit the parts of the training rows too."""
        rows = self.read(past)
        after, parts = splitter.split(rows.values)
        model = fit_model(rows.of(parts), None, replace(recipe, peers=()))
        shared = parts[:, splitter.n_own :].copy()
        return replace(
            self, joint=Joint(after, model, weight, shared, rows.slots[:, :1])
        )

    def read(self, past: Past) -> Rows:
        """Return the targets' rows."""
        return self.reader.read(past)

    def rewound(self: Self) -> Self:
        """Return the system as it was before any row."""
        own = self.own.rewound()
        joint = self.joint and self.joint.rewound()
        none = 0 * self.rows_seen
        return replace(
            self, own=own, joint=joint, negative=~self.floored, rows_seen=none
        )

    def before(self: Self, past: Past) -> Self:
        """Return the system that some rows continue: from row 0, a new one."""
        return (
            self.rewound() if np.all(past.start <= 0) and self.rows_seen.any() else self
        )

    def after(self: Self, past: Past) -> Self:
        """Return the system once it has taken in rows."""
        system = self.before(past)
        if not len(past):
            return system
        rows, joint = system.read(past), system.joint
        if joint:
            joint, parts = joint.split(rows)
            joint = replace(joint, model=joint.model.after(parts))
        return replace(
            system,
            reader=system.reader.after(rows),
            negative=system.negative | (rows.values < 0).any(axis=0),
            own=system.own.after(rows),
            joint=joint,
            rows_seen=np.maximum(rows.numbers[-1] + 1, system.rows_seen),
        )

    def select(self: Self, columns: IntArray, first: FloatArray | None) -> Self:
        """Return the system of a table whose series take the models of those `columns`.

        With their `first` values they are other series. Each is forecast on its own.
        """
        reader = replace(
            self.reader, targets=np.flatnonzero(np.isin(columns, self.reader.targets))
        )
        own = np.searchsorted(self.reader.targets, columns[reader.targets])
        same = first is None
        lent = (
            ()
            if first is None
            else (first[reader.targets], _by_target(self.peers, reader))
        )
        return replace(
            self,
            reader=reader,
            floored=self.floored[own],
            negative=(self.negative if same else ~self.floored)[own],
            own=self.own.select(own, *lent),
            joint=None,
            rows_seen=self.rows_seen[own] * same,
        )


def _by_target(peers: tuple[Any, ...], reader: Reader) -> tuple[Any, ...]:
    return peers and tuple(peers[column % reader.width] for column in reader.targets)
