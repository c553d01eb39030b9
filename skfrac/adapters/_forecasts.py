"""A fitted FractionalForecaster's results for any past, as frameworks ask for them.

Each is an array of shape (1 + len(levels), rows, targets): the forecasts, and then the
quantile at each level.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from skfrac._input.history import Past
from skfrac._input.time_index import as_clock
from skfrac.core.arrays import FloatArray
from skfrac.estimators.forecaster import FractionalForecaster


def remembered_rows(forecaster: FractionalForecaster) -> FloatArray:
    """Return the rows of the fit."""
    history = forecaster.context().history
    assert history is not None
    return history.rows()


def interval_ends(coverages: Sequence[float]) -> list[float]:
    """Return the levels of the lower and the upper end of each interval in turn."""
    return [(1 + side * coverage) / 2 for coverage in coverages for side in (-1, 1)]


def forecast_ahead(
    forecaster: FractionalForecaster,
    past: FloatArray,
    horizon: int,
    inputs: FloatArray | None,
    levels: Sequence[float],
    times: pd.Index | None = None,
) -> FloatArray:
    """Forecast the rows after `past`, whose exogenous values are `inputs`.

    `times` are those of the past and of the rows to forecast, if they are known.
    """
    count = len(forecaster.context().inputs)
    if not count:
        inputs = None
    elif inputs is None or inputs.shape != (horizon, count) or np.isnan(inputs).any():
        raise ValueError(
            f"The model was fitted with {count} exogenous column(s), so it needs their "
            f"values in every one of the {horizon} row(s) up to the last forecast."
        )
    model = forecaster.resume(_dated(past, times))
    forecasts = model.forecast(horizon, inputs)[None]
    if not len(levels):
        return forecasts
    distinct, places = np.unique(levels, return_inverse=True)
    quantiles = model.forecast_quantiles(distinct.tolist(), horizon, inputs)
    by_level = np.moveaxis(quantiles.reshape(horizon, -1, len(distinct)), -1, 0)
    return np.concatenate([forecasts, by_level[places]])


def forecast_within(
    forecaster: FractionalForecaster,
    past: FloatArray,
    levels: Sequence[float],
    times: pd.Index | None = None,
) -> FloatArray:
    """Forecast each row of `past` from the rows before it. The first has none."""
    model = forecaster.resume(_dated(past[:0], times)).at_horizon(1)
    # A quantile is one end of an interval, and the median of one with no coverage.
    alphas = [min(round(2 * min(q, 1 - q), 15), 1 - 1e-9) for q in levels]
    bounds = {alpha: model.predict_interval(past, alpha) for alpha in set(alphas)}
    quantiles = (bounds[alpha][int(q > 0.5)] for alpha, q in zip(alphas, levels))
    shifted = np.roll([model.predict(past), *quantiles], 1, axis=1)
    shifted[:, 0] = np.nan
    return shifted


def _dated(rows: FloatArray, times: pd.Index | None) -> Past:
    """Return rows as a past, with the first of any dates. The others are to come."""
    clock = None if times is None else as_clock(times)
    if clock is None or clock.stamps.dtype.kind != "M":
        return Past.of_rows(rows)
    dates: Any = clock.stamps[:, None]
    past = Past.of_rows(rows, dates=dates[: len(rows)])
    return replace(past, coming=dates[len(rows) :])
