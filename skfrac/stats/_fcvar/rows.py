"""A user's rows as the FCVAR takes them: series, seasonal dummies and other inputs."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from skfrac._input.messages import held_warnings
from skfrac._input.parameters import is_auto
from skfrac._input.system import independent_rows
from skfrac._input.table import Table
from skfrac._input.time_index import Clock
from skfrac.core.arrays import BoolArray, FloatArray, IntArray, largest_modulus
from skfrac.core.fcvar import Regressors
from skfrac.stats._shared.terms import (
    count_steps,
    even_step,
    find_seasons,
    seasonal_terms,
    split_exog,
)


@dataclass(frozen=True, eq=False)
class Terms:
    """Which columns are `series` and `inputs`, and the seasons' `frequencies`.

    The inputs are divided by their `units`, and then have these `means`. Seasons and
    lines count the rows from the stamp `origin`, by `step` if the clock is even.
    """

    series: IntArray
    inputs: IntArray = field(default_factory=lambda: np.arange(0))
    units: FloatArray = field(default_factory=lambda: np.empty(0))
    means: FloatArray = field(default_factory=lambda: np.empty(0))
    frequencies: FloatArray = field(default_factory=lambda: np.empty(0))
    origin: Any = None
    step: Any = None

    @classmethod
    def of(
        cls, table: Table, period: Any, exog: Any, has_line: bool
    ) -> tuple["Terms", tuple[float, ...]]:
        """Return the terms for a training table, and the periods of its seasons."""
        series, inputs = split_exog(exog, table.labels)
        known: FloatArray = np.empty((1, 0))
        # The search for seasons needs checked columns too.
        if len(inputs) or is_auto(period):
            with held_warnings():  # the fit reads these rows again, and warns then
                known = independent_rows(table)[:, inputs]
        units = largest_modulus(known)
        periods, frequencies = find_seasons(
            period, table.values[:, series], table.calendar_periods
        )
        clock = table.clock if periods or has_line else None
        origin, step = None if clock is None else clock.stamps[0], even_step(clock)
        means = (known / units).mean(axis=0)
        return cls(series, inputs, units, means, frequencies, origin, step), periods

    def rows(self, values: FloatArray, clock: Clock | None) -> "ModelRows":
        """Return rows that start with the remembered ones. The clock may end sooner."""
        numbers = np.arange(len(values))
        if clock is not None and self.origin is not None:
            stamps = clock.stamps[: len(values)]
            if self.step is None:
                numbers -= np.count_nonzero(stamps < self.origin)
            elif len(stamps):
                dated = count_steps(stamps, self.origin, self.step)
                later = dated[-1] + np.arange(1, len(values) - len(dated) + 1)
                numbers = np.append(dated, later)
        return ModelRows(self, values, numbers, np.arange(len(values)))

    def regressors(self, numbers: IntArray, inputs: FloatArray) -> Regressors:
        """Return those of some row numbers: their dummies, and then their inputs."""
        scaled = np.where(np.isnan(inputs), self.means, inputs / self.units)
        waves = seasonal_terms(numbers, self.frequencies)
        return Regressors(numbers.astype(float), np.hstack([waves, scaled]))


@dataclass(frozen=True, eq=False)
class ModelRows:
    """Rows with their `numbers` in time. The caller gave those in `own`."""

    terms: Terms
    values: FloatArray
    numbers: IntArray
    own: IntArray

    @property
    def complete(self) -> BoolArray:
        """Which rows have no missing cell. The model joins those."""
        return np.logical_not(np.isnan(self.values).any(axis=1))

    @property
    def series(self) -> FloatArray:
        """A copy of the series in the complete rows."""
        return self.values[np.ix_(self.complete, self.terms.series)]

    @property
    def known(self) -> Regressors:
        """The regressors of the complete rows."""
        inputs = self.values[:, self.terms.inputs]
        return self.terms.regressors(self.numbers, inputs).take(self.complete)

    def of_next_rows(self) -> Regressors:
        """Return for each complete row the regressors of the one after it."""
        inputs = self.values[:, self.terms.inputs]
        later = np.vstack([inputs[1:], np.full(inputs.shape[1], np.nan)])
        return self.terms.regressors(self.numbers + 1, later).take(self.complete)

    def of_future(self, inputs: FloatArray) -> Regressors:
        """Return the regressors of the rows after the last, given their inputs."""
        numbers = self.numbers[-1] + 1 + np.arange(len(inputs))
        return self.terms.regressors(numbers, inputs)

    def place(self, result: FloatArray) -> FloatArray:
        """Return a result for the complete rows as one for the caller's rows."""
        placed = np.full((len(self.values), result.shape[1]), np.nan)
        placed[self.complete] = result
        return placed[self.own]
