"""A fitted FractionalForecaster's results for any past, as frameworks ask for them.

Each is an array of shape (1 + 2 * len(alphas), rows, targets): the forecasts, and then
the lower and the upper bound for each alpha.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from skfrac._input.table import Table
from skfrac.core.arrays import FloatArray
from skfrac.estimators.forecaster import FractionalForecaster


def forecast_ahead(
    forecaster: FractionalForecaster,
    past: FloatArray,
    horizon: int,
    inputs: FloatArray | None,
    alphas: Sequence[float],
) -> FloatArray:
    """Forecast the rows after `past`, whose exogenous values are `inputs`."""
    count = len(forecaster._inputs)
    if not count:
        inputs = None
    elif inputs is None or inputs.shape != (horizon, count) or np.isnan(inputs).any():
        raise ValueError(
            f"The model was fitted with {count} exogenous column(s), so it needs their "
            f"values in every one of the {horizon} row(s) up to the last forecast."
        )
    return _with_bounds(partial(forecaster._steps, past, horizon, inputs), alphas)


def forecast_within(
    forecaster: FractionalForecaster, past: FloatArray, alphas: Sequence[float]
) -> FloatArray:
    """Forecast each row of `past` from the rows before it. The first has none."""
    one_step = forecaster._shallow_copy()
    one_step._horizon = 1
    table = Table.of(past, forecaster._labels)
    results = _with_bounds(partial(one_step._rows, past[:0], table), alphas)
    shifted = np.roll(results, 1, axis=1)
    shifted[:, 0] = np.nan
    return shifted


def _with_bounds(
    forecast: Callable[[float | None], FloatArray], alphas: Sequence[float]
) -> FloatArray:
    """Join the results for each alpha, of which each starts with the forecasts."""
    first, *others = [forecast(alpha) for alpha in alphas] or [forecast(None)]
    return np.concatenate([first, *(each[1:] for each in others)])
