"""Forecasts of the columns of a table with missing cells, batch by batch."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from skfrac._forecasting.model import Model, batches, in_phase, take
from skfrac._forecasting.series import Filtered
from skfrac._forecasting.shaping import bend, unbend
from skfrac.core.arrays import BoolArray, FloatArray, IntArray

# Gives (n, p, k) for a batch of series.
Measure = Callable[[Filtered], FloatArray]


class Columns:
    """Series and their model. `inputs` is finite, and `known` marks its true rows."""

    def __init__(
        self, model: Model, X: FloatArray, inputs: FloatArray, known: BoolArray
    ) -> None:
        self.model, self.inputs, self.known = model, inputs, known
        self.X = in_phase(X, model["periods"], inputs.shape[1] > 0)
        if inputs.shape[1] and self.X is not X:
            # A hole has the effect of its own row's inputs, not of the row it repeats.
            unit, knees, effect = (
                model["unit"],
                model["knees"],
                inputs @ model["slopes"],
            )
            rest = in_phase(bend(X / unit, knees) - effect, model["periods"], True)
            self.X = np.where(np.isnan(X), unbend(rest + effect, knees) * unit, X)

    def ahead(self, horizons: Sequence[int], alpha: float | None = None) -> FloatArray:
        """Return in row t the forecasts of the values that many steps later, (n, p, k).

        With `alpha` and one horizon, the lower and upper bounds follow the forecast.
        """

        def measure(series: Filtered) -> FloatArray:
            forecasts = [series.ahead(horizon) for horizon in horizons]
            if alpha is not None:
                margin = series.row_margins(horizons[0], alpha)
                forecasts += [forecasts[0] - margin, forecasts[0] + margin]
            return np.stack([series.restore(Y) for Y in forecasts], axis=-1)

        steps = [*horizons] if alpha is None else 3 * [*horizons]
        result = self.by_row(measure, len(steps))
        if self.inputs.shape[1]:
            # Where the target's inputs are not given, their effect is forecast as part
            # of the series, at the mean of the inputs.
            fixed = {name: self.model[name] for name in self.model.keys() - {"sway"}}
            blind = Columns(fixed, self.X, 0 * self.inputs, self.known)
            targets = np.arange(len(result))[:, None] + steps
            told = np.append(self.known, False).take(targets, mode="clip")
            result = np.where(told[:, None], result, blind.by_row(measure, len(steps)))
        return result

    def path(
        self, horizon: int, inputs: FloatArray, alpha: float | None = None
    ) -> FloatArray:
        """Return the forecasts of the steps after each series' last, (horizon, p, k).

        With `alpha`, the lower and upper bounds follow the forecast.
        """
        result = np.empty((horizon, self.X.shape[1], 1 if alpha is None else 3))
        for columns, _, series in self._batches(horizon):
            forecasts = [series.path(horizon, inputs)]
            if alpha is not None:
                margin = series.path_margins(horizon, alpha)
                forecasts += [forecasts[0] - margin, forecasts[0] + margin]
            result[:, columns] = np.stack(
                [series.restore(Y) for Y in forecasts], axis=-1
            )
        return result

    def by_row(self, measure: Measure, count: int) -> FloatArray:
        """Return `count` measures of each cell, NaN where a series takes no step."""
        result = np.full((*self.X.shape, count), np.nan)
        for _, cells, series in self._batches(0):
            if cells is not None:
                result[cells] = measure(series)
        return result

    def _batches(self, horizon: int) -> Iterator[tuple[IntArray, Any, Filtered]]:
        for columns, cells in batches(self.X, self.model["periods"], horizon):
            model, values = take(self.model, columns), self.X[cells]
            if len(values):
                # Series with inputs have no holes, and run to the last row.
                yield (
                    columns,
                    cells,
                    Filtered(model, values, self.inputs[-len(values) :]),
                )
            else:
                inputs = np.zeros((1, self.inputs.shape[1]))
                yield columns, None, Filtered(model, model["typical"][None], inputs)
