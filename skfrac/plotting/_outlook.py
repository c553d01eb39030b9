"""The series to draw of a forecaster or a panel: their rows and forecasts."""

from copy import copy
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skfrac._input.form import describe_form, next_times
from skfrac._input.history import History
from skfrac._input.keys import Columns
from skfrac._input.long import find_layout, read_long
from skfrac._input.table import read_table
from skfrac.core.arrays import FloatArray
from skfrac.panel.estimator import Panel
from skfrac.panel.pooled.estimator import PooledForecaster
from skfrac.plotting._arguments import (
    choose_columns,
    choose_entities,
    column_names,
    entity_name,
    fitted_on,
    rows_for,
    unwrap,
)

Dated = tuple[NDArray[Any], FloatArray]


class WideOutlook:
    """Some columns of a forecaster.

    Attributes
    ----------
    model : estimator
        A copy that has been given X.
    forecast : ndarray or frame
        What its `forecast` gives.
    labels : list
        Its targets.
    names : list of str
        The titles of the series to draw.
    lead : int
        How many rows earlier the forecasts of `past` were made.
    """

    def __init__(self, model: Any, X: Any, columns: Any, options: Any) -> None:
        self.form = model.context().form
        if X is not None and model.context().alone:
            table = model.read(X)
            history, self.form = History.of(table), describe_form(table)
            model = model.resume(history).advance(history.since(0))
        elif X is not None:
            model = copy(model).update(X)
        self.model, self.forecast = model, model.forecast(**options)
        self.labels, self.lead = _targets(model), getattr(model, "horizon", 1)
        self.places = choose_columns(self.labels, columns)
        self.names = column_names(self.labels, self.places)

    def past(self, count: int) -> Dated:
        """Return the latest times, and (times, series, 2) values and forecasts."""
        times, values = _past(self.model, count)
        return times, values[:, self.places]

    def pick(self, result: Any) -> Dated:
        """Return the times of a table like `forecast`, and (times, series, k) cells."""
        made = read_table(result)
        count = len(made.values)
        values = made.values.reshape(count, len(self.labels), -1)[:, self.places]
        if made.clock is not None and made.clock.kind != "integer":
            return made.clock.stamps, values
        times = next_times(self.model.context().history.given(), self.form, count)
        if isinstance(times, pd.DatetimeIndex) and times.tz is not None:
            times = times.tz_convert(None)
        return times.to_numpy(), values


class LongOutlook:
    """Some entities of a panel, on one axis of all their times. See `WideOutlook`.

    The past forecasts of a pooled model are those of its forecaster.
    """

    def __init__(
        self, model: Any, X: Any, columns: Any, options: Any, entities: Any
    ) -> None:
        self.model = model if X is None else copy(model).update(X)
        self.forecast = forecast = self.model.forecast(**options)
        self.panel = getattr(self.model, "forecaster_", self.model)
        self.keys = find_layout(forecast, self.panel.entity, self.panel.time, None)
        self.labels = self.keys["columns"]
        self.places = choose_columns(self.labels, columns)
        rows = read_long(forecast, self.keys, self.labels).rows
        ids = [rows.name(i) for i in range(len(rows.starts))]
        self.entities = choose_entities(ids, entities)
        self.lead = getattr(self.panel.estimator, "horizon", 1)
        self.names = [
            entity_name(entity) + f": {self.labels[i]}" * (len(self.labels) > 1)
            for entity in self.entities
            for i in self.places
        ]
        if not self.keys["entity"]:
            self.names = column_names(self.labels, self.places)

    def past(self, count: int) -> Dated:
        """Return the latest times, and (times, series, 2) values and forecasts."""
        models = map(self.panel.estimator_for, self.entities)
        return self._join([_past(model, count) for model in models])

    def pick(self, result: Any) -> Dated:
        """Return the times of a table like `forecast`, and (times, series, k) cells."""
        keys = *self.keys["entity"], self.keys["time"]
        names = [name for name in Columns(result).names if name not in keys]
        rows, parts = read_long(result, self.keys, names).rows, []
        for i in rows.index.get_indexer(self.entities):
            values = rows.values[rows.starts[i] : rows.stops[i]]
            parts.append(
                (rows.dates(i), values.reshape(len(values), len(self.labels), -1))
            )
        return self._join(parts)

    def _join(self, parts: list[Dated]) -> Dated:
        times = np.unique(np.concatenate([own for own, _ in parts]))
        shape = len(times), len(parts), len(self.places), parts[0][1].shape[2]
        joined = np.full(shape, np.nan)
        for i, (own, values) in enumerate(parts):
            joined[np.searchsorted(times, own), i] = values[:, self.places]
        return times, joined.reshape(len(times), len(self.names), -1)


def outlook_of(
    estimator: Any,
    X: Any,
    accepted: tuple[type, ...],
    *,
    columns: Any,
    entities: Any,
    **options: Any,
) -> WideOutlook | LongOutlook:
    """Return what one of the accepted estimators, or a panel of one, is to show."""
    estimator, X = unwrap(estimator, X, (*accepted, Panel, PooledForecaster))
    if isinstance(estimator, Panel):
        unwrap(estimator.estimator, None, accepted)
    elif entities is not None and not isinstance(estimator, PooledForecaster):
        raise ValueError("entities is for a Panel. Choose series with columns=[...].")
    model = fitted_on(estimator, X)
    X = X if model is estimator else None  # a clone has just been fitted to it
    if isinstance(model, Panel | PooledForecaster):
        return LongOutlook(model, X, columns, options, entities)
    return WideOutlook(model, X, columns, options)


def _targets(model: Any) -> list[Any]:
    return model.output_names(model.context().labels)


def _past(model: Any, count: int) -> Dated:
    context, table = model.context(), rows_for(model, None)
    # An ARFIMA's innovations are its errors one step ahead.
    errors = np.asarray(getattr(model, "errors", model.transform)(table))
    stop = len(context.history.given())
    latest = slice(max(stop - count, 0), stop)
    observed = np.delete(table.values, context.inputs, axis=1)
    times = np.arange(stop) if table.clock is None else table.clock.stamps
    return times[latest], np.dstack([observed, observed - errors])[latest]
