"""What the forecaster and its features share: a fitted system that keeps its state."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from skfrac._forecasting import findings
from skfrac._forecasting.arguments import (
    check_periods,
    read_rules,
    split_columns,
    warn_of_omitted_zeros,
)
from skfrac._forecasting.forecasts import Forecasts
from skfrac._forecasting.layout import Reader
from skfrac._forecasting.peers import Peers
from skfrac._forecasting.recipe import Recipe
from skfrac._forecasting.stages.encoding import Encoding
from skfrac._forecasting.stages.memory import LongMemory
from skfrac._forecasting.stages.scale import Scale
from skfrac._forecasting.system import System
from skfrac._input.exog import InputFacts
from skfrac._input.form import describe_form, zone_of
from skfrac._input.history import History, Past
from skfrac._input.missing import usable_columns, warn_of_gaps, widen
from skfrac._input.parameters import (
    check_bandwidth,
    check_choice,
    check_n_jobs,
    is_auto,
)
from skfrac._input.system import FEWEST_ROWS
from skfrac._input.table import Entities, Table
from skfrac._time.calendar import Calendar
from skfrac.core.arrays import FloatArray, IntArray
from skfrac.estimators._base import CausalFilter
from skfrac.estimators._column_memory import warn_of_flat
from skfrac.estimators._fitted import as_fitted
from skfrac.estimators.protocol import Context

Self = TypeVar("Self", bound="ForecastingFilter")


class ForecastingFilter(CausalFilter):
    """A filter whose stages have taken in the remembered rows, and go on from there."""

    _system: System
    period: Any
    exog: Any
    calendar: Any
    absent: str
    bandwidth: Any
    n_jobs: int | None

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

    @as_fitted
    def ahead(
        self, X: Any, horizons: Sequence[int], quantiles: Sequence[float] = ()
    ) -> FloatArray:
        """Give the forecasts from each row of X at several horizons, and quantiles.

        Parameters
        ----------
        X : array-like or frame of shape (n_samples, n_features)
            Training rows, later rows, or both.
        horizons : sequence of int
            How many rows ahead.
        quantiles : sequence of float, optional
            The levels.

        Returns
        -------
        ndarray of shape (n_samples, n_targets, 1 + n_quantiles, n_horizons)
            Oldest row first. The forecast comes before its quantiles.
        """
        past, whole, own = self._surround(self._read(X))
        made = self._forecasts(past, whole).by_slot(horizons, quantiles)
        return self._widen(made[len(past) :][own].swapaxes(1, 3)).swapaxes(1, 3)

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
        twin._system = self._system.after(past)
        return twin

    @as_fitted
    def context(self) -> Context:
        """Return what the fit has seen, with its calendar.

        Returns
        -------
        Context
            As for any estimator.
        """
        return replace(super().context(), calendar=self._system.reader.calendar)

    def pool(self, table: Table) -> tuple[Any, ...]:
        """Return what a panel's entities have in common, column by column.

        Parameters
        ----------
        table : Table
            A sample of the entities, side by side.

        Returns
        -------
        tuple
            For `Entities.peers`. The estimator need not be fitted, and is not changed.
        """
        reader, past, recipe = self._prepare(table)
        rows, places = reader.read(past), reader.targets % reader.width
        return tuple(
            Peers.fit(rows.select(np.flatnonzero(places == place)), recipe)
            if place in places
            else None
            for place in range(reader.width)
        )

    def _prepare(self, table: Table) -> tuple[Reader, Past, Recipe]:
        """Check the parameters that the forecaster and the features share."""
        if not is_auto(self.bandwidth):
            check_bandwidth(self.bandwidth)
        zeros = check_choice("absent", self.absent, ("missing", "zero")) == "zero"
        entities, p = table.entities, len(table.labels)
        width = len(entities.columns) if entities else p
        # The panel has seen to it that each input has values.
        named = Table.of(np.zeros((1, width)), entities.columns) if entities else table
        own, inputs = split_columns(named, self.exog)
        if entities is None:
            dates, names = _dates_of(table), [table.labels[i] for i in inputs]
            zone = zone_of(
                table.clock.kind if table.clock else None, describe_form(table)
            )
            calendar = (
                None
                if dates is None
                else Calendar.of(dates[:, 0], zone, closes=not zeros)
            )
            facts = (
                InputFacts.of(table.values[:, inputs], names, self._categories)
                if names
                else None
            )
            entities = Entities(table.labels, dates, calendar, zone, facts)
        calendar, rules = entities.calendar, read_rules(self.calendar, entities.dates)
        if zeros and calendar is None:
            raise ValueError(
                "absent='zero' needs dates that keep to a calendar, to tell which rows "
                "are absent. Give X a time index, or add the rows of zeros yourself."
            )
        if rules and rules.names and not (calendar and calendar.points_a_day):
            raise ValueError(
                "calendar names dates, which needs rows that are dated by the day or "
                "finer. Otherwise give those dates as a column of exog."
            )
        targets = (np.arange(0, p, width)[:, None] + own).ravel()
        periods, year = check_periods(self.period, calendar)
        recipe = Recipe(
            self.bandwidth,
            periods,
            calendar.periods if calendar else table.calendar_periods,
            calendar,
            rules,
            year,
            entities.facts,
            entities.peers,
            n_jobs=check_n_jobs(self.n_jobs),
        )
        reader = Reader(targets, width, inputs, calendar, 0.0 if zeros else np.nan)
        if entities.dates is not None and not zeros:
            warn_of_omitted_zeros(
                _targets_of(table, reader), entities.dates, entities.zone
            )
        return reader, Past.of_rows(table.values, dates=entities.dates), recipe

    @abstractmethod
    def _steps(self) -> tuple[int, ...]:
        """Return the horizons that are scored."""

    def _widen(self, values: Any, fill: Any = np.nan) -> Any:
        """Spread values of the fitted targets, on the last axis, over all targets."""
        targets = self._target_columns()
        live = np.searchsorted(targets, self._system.reader.targets)
        return widen(values, live, len(targets), fill)

    def _describe(self) -> None:
        """Set the public attributes from the system."""
        own = self._system.own
        self.d_ = self._widen(own.collect(lambda group: group.chain[LongMemory].d))
        periods = self._widen(own.collect(findings.periods_of), None)
        self.periods_ = [own or () for own in periods]

    def _usable(self, table: Table, reader: Reader) -> tuple[Table, IntArray, Reader]:
        """Return the targets, the places of those long enough, and their reader."""
        targets = _targets_of(table, reader)
        live = usable_columns(targets, FEWEST_ROWS)
        return targets, live, replace(reader, targets=reader.targets[live])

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

    def _extend(self, history: History, table: Table) -> None:
        (history, changed), system = history.extend(table), self._system
        if history.last_given is None:
            seen = int(system.rows_seen.min())
            seen *= seen <= changed
            system = system.after(history.since(seen))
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
        return self._system.reader.input_columns(self.n_features_in_).ravel()

    def _rows_seen(self) -> IntArray:
        system = self._system
        return widen(
            system.rows_seen, system.reader.targets, self.n_features_in_, 2**62
        )

    def _forecasts(self, past: FloatArray, table: Table) -> Forecasts:
        rows = np.concatenate([past, table.values]) if len(past) else table.values
        history = self._past_rows()
        dates = None if history is None else history.dates_up_to(len(past), table)
        dates = _dates_of(table) if dates is None and not len(past) else dates
        return Forecasts(
            self._system, Past.of_rows(rows, table.start - len(past), dates=dates)
        )

    def _findings(self) -> dict[str, Any]:
        """Return the summary's columns on each target's dates and inputs."""
        own, calendar, found = self._system.own, self._system.reader.calendar, {}
        if calendar and calendar.points_a_day and self.calendar is not None:
            found["dates"] = [
                each or () for each in self._widen(own.collect(findings.dates_of), None)
            ]
        encoding = own.groups[0].chain.find(Encoding)
        if encoding and not encoding.in_holes:
            found["multiplies"] = self._widen(
                own.collect(lambda g: g.chain[Scale].logs), False
            )
            for term, slopes in zip(
                encoding.facts.terms, own.collect(findings.slopes_of)
            ):
                found[f"slope_{term}"] = self._widen(slopes)
        return found


def _dates_of(table: Table) -> Any:
    dated = table.clock is not None and table.clock.stamps.dtype.kind == "M"
    return table.clock.stamps[:, None] if table.clock and dated else None


def _targets_of(table: Table, reader: Reader) -> Table:
    return table.select(reader.targets) if len(reader.inputs) else table
