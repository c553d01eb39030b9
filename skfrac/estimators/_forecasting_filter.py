"""What the forecaster and its features share: a fitted system that keeps its state."""

from abc import abstractmethod
from typing import Any, TypeVar

import numpy as np

from skfrac._forecasting.forecasts import Forecasts
from skfrac._forecasting.stages.memory import LongMemory
from skfrac._forecasting.system import System
from skfrac._input.history import History, Past
from skfrac._input.missing import warn_of_gaps, widen
from skfrac._input.table import Table
from skfrac.core.arrays import FloatArray, IntArray
from skfrac.estimators._base import CausalFilter
from skfrac.estimators._column_memory import warn_of_flat
from skfrac.estimators._fitted import as_fitted

Self = TypeVar("Self", bound="ForecastingFilter")


class ForecastingFilter(CausalFilter):
    """A filter whose stages have taken in the remembered rows, and go on from there."""

    _system: System

    @as_fitted
    def errors(self, X: Any) -> Any:
        """Give each cell of X less its forecast: the errors behind `score`.

        Parameters
        ----------
        X : array-like or frame of shape (n_samples, n_features)
            Held-out rows.

        Returns
        -------
        ndarray of shape (n_samples, n_targets)
            Oldest row first, and NaN where no forecast was made. With several
            horizons, the root mean square over them.
        """
        past, whole, own = self._surround(self._read(X), replay=True)
        errors = self._forecasts(past, whole).errors(self._steps(), len(past))[own]
        if errors.shape[2] > 1:
            counts = (~np.isnan(errors)).sum(axis=-1)
            total = np.hypot.reduce(np.nan_to_num(errors), axis=-1)
            return self._widen(total / np.sqrt(np.where(counts > 0, counts, np.nan)))
        return self._widen(errors[:, :, 0])

    def advance(self: Self, past: Past) -> Self:
        """Return a copy whose stages have taken in rows.

        Parameters
        ----------
        past : Past
            The rows after those of `Context.rows_seen`, or else all from the first.

        Returns
        -------
        estimator
            The copy.
        """
        twin = self._shallow_copy()
        twin._system = self._system.after(past.rows(), past.start)
        return twin

    @abstractmethod
    def _steps(self) -> tuple[int, ...]:
        """Return the horizons that are scored."""

    def _target_columns(self) -> IntArray:
        return np.setdiff1d(np.arange(self.n_features_in_), self._system.inputs)

    def _widen(self, values: Any, fill: Any = np.nan) -> Any:
        """Spread values of the fitted targets, on the last axis, over all targets."""
        targets = self._target_columns()
        live = np.searchsorted(targets, self._system.targets)
        return widen(values, live, len(targets), fill)

    def _describe(self) -> None:
        """Set the public attributes from the system."""
        own = self._system.own
        self.d_ = self._widen(own.collect(lambda group: group.chain[LongMemory].d))
        periods = np.empty(own.width + 1, dtype=object)
        periods.fill(())
        for group in own.groups:
            periods[group.columns] = np.fromiter([group.periods], object)
        self.periods_ = periods[self._widen(np.arange(own.width), -1)].tolist()

    def _finish_fit(
        self, table: Table, targets: Table, *, always: bool = False
    ) -> None:
        self._describe()
        flat = self._system.own.collect(lambda group: group.chain[LongMemory].flat)
        warn_of_flat(targets, np.flatnonzero(self._widen(flat, False)), forecast=True)
        warn_of_gaps(targets)
        self._remember(table, always=always)
        if self._history is None or self._history.last_given is not None:
            self._system = self._system.rewound()
        elif len(self._system.inputs):
            self._system = self._system.after(table.values, 0)

    def _extend(self, history: History, table: Table) -> None:
        (history, changed), system = history.extend(table), self._system
        if history.last_given is None:
            seen = int(system.rows_seen.min())
            seen *= seen <= changed
            system = system.after(history.rows(seen), seen)
        # Both at once, for a thread that is reading.
        self.__dict__.update(_history=history, _system=system)

    def _lend(self: Self, columns: IntArray, first: FloatArray | None = None) -> Self:
        twin = super()._lend(columns, first)
        twin._system = self._system.select(columns, first)
        twin._describe()
        return twin

    def _reach(self) -> None:
        return None

    def _input_columns(self) -> IntArray:
        return self._system.inputs

    def _rows_seen(self) -> IntArray:
        system = self._system
        return widen(system.rows_seen, system.targets, self.n_features_in_, 2**62)

    def _forecasts(self, past: FloatArray, table: Table) -> Forecasts:
        rows = np.concatenate([past, table.values]) if len(past) else table.values
        return Forecasts(self._system, rows, table.start - len(past))
