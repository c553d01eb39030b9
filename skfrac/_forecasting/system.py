"""The fitted forecaster of a whole table, and how far it has read."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from skfrac._forecasting.fitting import Recipe, fit_model
from skfrac._forecasting.joint import CommonTrends, Components, fit_trends
from skfrac._forecasting.kernels import unit_of
from skfrac._forecasting.layout import Rows
from skfrac._forecasting.model import Model
from skfrac.core.arrays import BoolArray, FloatArray, IntArray


@dataclass(frozen=True)
class Joint:
    """The forecast through the parts that a `splitter` gives, and its `weight`.

    `shared` holds every row so far of the parts that draw on all series, so that a
    series which ended early can be forecast from its own last row.
    """

    splitter: CommonTrends | Components
    model: Model
    weight: float
    shared: FloatArray

    def split(self, rows: Rows) -> tuple["Joint", Rows]:
        """Return a copy whose splitter has read the rows, and their parts."""
        splitter, parts = self.splitter.split(rows.values)
        shared = np.concatenate([self.shared, parts[:, splitter.n_own :]])
        return replace(self, splitter=splitter, shared=shared), replace(
            rows, values=parts
        )


@dataclass(frozen=True)
class System:
    """All that a forecast of a table needs. Pickles name it: keep module and fields.

    Attributes
    ----------
    targets, inputs : ndarray of int
        The columns that are forecast, and those known ahead.
    standard : ndarray of shape (2, inputs)
        The inputs' means and standard deviations.
    floored, negative : ndarray of bool
        The targets that were never negative in the fit, and those that have been since.
    own : Model
        The model of each target on its own.
    joint : Joint or None
        That of the targets together.
    rows_seen : ndarray of shape (targets,)
        How many of each one's rows the stages have taken in, and need not see again.
    """

    targets: IntArray
    inputs: IntArray
    standard: FloatArray
    floored: BoolArray
    negative: BoolArray
    own: Model
    joint: Joint | None
    rows_seen: IntArray

    @classmethod
    def fit(
        cls,
        values: FloatArray,
        targets: IntArray,
        inputs: IntArray,
        d: FloatArray | None,
        recipe: Recipe,
    ) -> "System":
        """Fit each target on its own, and take in the rows unless there are inputs."""
        given = values[:, inputs]
        unit = unit_of(np.nan_to_num(given))
        spread = np.nanstd(given / unit, axis=0)
        # An input that never varied has no known effect, whatever it does later.
        standard = unit * [
            np.nanmean(given / unit, axis=0),
            np.where(spread > 1e-12, spread, np.inf),
        ]
        rows = _read(values, 0, targets, inputs, standard)
        floored = np.nanmin(rows.values, axis=0) >= 0
        seen = np.full(len(targets), 0 if len(inputs) else len(values))
        own = fit_model(rows, d, recipe)
        return cls(targets, inputs, standard, floored, ~floored, own, None, seen)

    def with_common_trends(
        self, weight: float, values: FloatArray, recipe: Recipe
    ) -> "System":
        """Add the forecast through the targets' common trends, if they have any."""
        trends = fit_trends(self.read(values, 0).values, recipe.constants)
        return (
            self.with_joint(trends, weight, values, recipe)
            if len(trends.loadings)
            else self
        )

    def with_joint(
        self,
        splitter: CommonTrends | Components,
        weight: float,
        values: FloatArray,
        recipe: Recipe,
    ) -> "System":
        """Fit the parts of the training rows too."""
        rows = self.read(values, 0)
        after, parts = splitter.split(rows.values)
        model = fit_model(replace(rows, values=parts), None, recipe)
        shared = parts[:, splitter.n_own :].copy()
        system = replace(self, joint=Joint(after, model, weight, shared))
        return system if self.rows_seen.any() else system.rewound()

    def read(self, values: FloatArray, start: Any) -> Rows:
        """Return a table's rows, of which the first is row `start` of each column."""
        return _read(values, start, self.targets, self.inputs, self.standard)

    def standardise(self, inputs: FloatArray) -> FloatArray:
        """Scale values of the inputs."""
        return _standardise(inputs, self.standard)

    def rewound(self) -> "System":
        """Return the system as it was before any row."""
        joint = self.joint and replace(
            self.joint,
            splitter=self.joint.splitter.rewound(),
            model=self.joint.model.rewound(),
            shared=self.joint.shared[:0],
        )
        own, none = self.own.rewound(), 0 * self.rows_seen
        return replace(
            self, own=own, joint=joint, negative=~self.floored, rows_seen=none
        )

    def before(self, start: Any) -> "System":
        """Return the system that rows from `start` on continue: from 0, a new one."""
        return self.rewound() if np.all(start <= 0) and self.rows_seen.any() else self

    def after(self, values: FloatArray, start: Any) -> "System":
        """Return the system after rows, of which the first is row `start`."""
        system = self.before(start)
        if len(self.inputs):
            # A later hole or missing input needs the inputs of these rows again. So it
            # stops between the last two rows in a row that are complete.
            used = values[:, np.r_[self.targets, self.inputs]]
            complete = np.isnan(used).sum(axis=1) == 0
            values = values[
                : np.flatnonzero(np.r_[True, complete[:-1] & complete[1:]])[-1]
            ]
        if not len(values):
            return system
        rows, joint = system.read(values, start), system.joint
        if joint:
            joint, parts = joint.split(rows)
            joint = replace(joint, model=joint.model.after(parts))
        return replace(
            system,
            negative=system.negative | (rows.values < 0).any(axis=0),
            own=system.own.after(rows),
            joint=joint,
            rows_seen=np.maximum(rows.last_slots() + 1, system.rows_seen),
        )

    def select(self, columns: IntArray, first: FloatArray | None) -> "System":
        """Return the system of a table whose series take the models of those `columns`.

        With their `first` values they are other series. Each is forecast on its own.
        """
        targets = np.flatnonzero(np.isin(columns, self.targets))
        own = np.searchsorted(self.targets, columns[targets])
        same = first is None
        return replace(
            self,
            targets=targets,
            floored=self.floored[own],
            negative=(self.negative if same else ~self.floored)[own],
            own=self.own.select(own, None if first is None else first[targets]),
            joint=None,
            rows_seen=self.rows_seen[own] * same,
        )


def _read(
    values: FloatArray,
    start: Any,
    targets: IntArray,
    inputs: IntArray,
    standard: FloatArray,
) -> Rows:
    X, given = (
        values if len(targets) == values.shape[1] else values[:, targets],
        values[:, inputs],
    )
    if np.ndim(start):
        start = start[:1] if (start == start[0]).all() else start[targets]
    slots = np.arange(len(values))[:, None] + start
    return Rows(
        X, slots, _standardise(given, standard), np.isnan(given).sum(axis=1) == 0
    )


def _standardise(inputs: FloatArray, standard: FloatArray) -> FloatArray:
    """Scale the inputs. A missing one keeps its last value, or else is its mean."""
    scaled = (inputs - standard[0]) / standard[1]
    if np.isnan(scaled).any():
        return pd.DataFrame(scaled).ffill().fillna(0.0).to_numpy()
    return scaled
