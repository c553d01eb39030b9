"""A fitted FractionalForecaster's results for any past, as frameworks ask for them.

Each is an array of shape (1 + 2 * len(alphas), rows, targets): the forecasts, and then
the lower and the upper bound for each alpha.
"""

from collections.abc import Sequence
from itertools import chain

import numpy as np

from skfrac._input.history import Past
from skfrac.core.arrays import FloatArray
from skfrac.estimators.forecaster import FractionalForecaster


def remembered_rows(forecaster: FractionalForecaster) -> FloatArray:
    """Return the rows of the fit."""
    history = forecaster.context().history
    assert history is not None
    return history.rows()


def forecast_ahead(
    forecaster: FractionalForecaster,
    past: FloatArray,
    horizon: int,
    inputs: FloatArray | None,
    alphas: Sequence[float],
) -> FloatArray:
    """Forecast the rows after `past`, whose exogenous values are `inputs`."""
    count = len(forecaster.context().inputs)
    if not count:
        inputs = None
    elif inputs is None or inputs.shape != (horizon, count) or np.isnan(inputs).any():
        raise ValueError(
            f"The model was fitted with {count} exogenous column(s), so it needs their "
            f"values in every one of the {horizon} row(s) up to the last forecast."
        )
    model = forecaster.resume(Past.of_rows(past))
    bounds = (model.forecast_interval(a, horizon=horizon, exog=inputs) for a in alphas)
    return np.array([model.forecast(horizon, inputs), *chain(*bounds)])


def forecast_within(
    forecaster: FractionalForecaster, past: FloatArray, alphas: Sequence[float]
) -> FloatArray:
    """Forecast each row of `past` from the rows before it. The first has none."""
    model = forecaster.resume(None).at_horizon(1)
    bounds = (model.predict_interval(past, alpha) for alpha in alphas)
    shifted = np.roll([model.predict(past), *chain(*bounds)], 1, axis=1)
    shifted[:, 0] = np.nan
    return shifted
