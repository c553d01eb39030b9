"""A fitted FractionalForecaster's results for any past, as frameworks ask for them.

Each is an array of shape (1 + 2 * len(alphas), rows, targets): the forecasts, and then
the lower and the upper bound for each alpha.
"""

from collections.abc import Sequence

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
    results = [forecaster._path(past, horizon, inputs)]
    for alpha in alphas:
        results.extend(forecaster._path_bounds(past, horizon, inputs, alpha))
    return np.array(results)


def forecast_within(
    forecaster: FractionalForecaster, past: FloatArray, alphas: Sequence[float]
) -> FloatArray:
    """Forecast each row of `past` from the rows before it. The first has none."""
    one_step = forecaster._shallow_copy()
    one_step._horizon = 1
    table = Table.of(past, forecaster._labels)
    results = [one_step._filter(past[:0], table)]
    for alpha in alphas:
        results.extend(one_step._row_bounds(past[:0], table, alpha))
    shifted = np.roll(results, 1, axis=1)
    shifted[:, 0] = np.nan
    return shifted
