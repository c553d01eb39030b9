"""Direct forecasts of one differenced series from its own lags."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from sklearn.base import clone
from sklearn.utils import get_tags

from skfrac._forecasting.kernels import shrunk_autoregression
from skfrac.core.arrays import FloatArray, IntArray
from skfrac.core.filters import difference

# The default's coefficients, or fitted regressors that between them give every step.
Model = FloatArray | list[Any]


def check_regressor(regressor: Any) -> None:
    """Refuse what cannot be cloned, fitted and asked to predict."""
    usable = all(hasattr(regressor, name) for name in ("get_params", "fit", "predict"))
    if regressor is not None and (not usable or isinstance(regressor, type)):
        raise ValueError(
            "regressor must be None or a scikit-learn regressor, such as Ridge(); got "
            f"{regressor!r}."
        )


def lag_matrix(z: FloatArray, lags: int) -> FloatArray:
    """Return a view with z_t … z_(t-lags+1) in row t, and zeros before the start."""
    return sliding_window_view(np.concatenate([np.zeros(lags - 1), z]), lags)[:, ::-1]


def fit_series(
    regressor: Any, lags: int, horizon: int, z: FloatArray, d: float, origins: IntArray
) -> tuple[Model, FloatArray]:
    """Fit a series' differences, and return the errors of forecasts from `origins`.

    The errors, (origins, horizon), are those of the integrated series, and NaN where
    there is none. Each half of the sample is forecast by a fit to the other half, since
    a flexible regressor's own residuals can be as small as it likes.
    """
    lagged = lag_matrix(z, lags)
    ahead = sliding_window_view(np.append(z[1:], np.full(horizon, np.nan)), horizon)
    # The first values of a whole difference are taken against nothing.
    start = lags - 1 + int(np.clip(np.rint(d), 0, (len(z) - horizon) // 8))
    middle, stop = (start + len(z) - horizon) // 2, len(z) - 1
    early, late = slice(start, middle), slice(middle, stop)
    errors = np.full((len(origins), horizon), np.nan)
    for fitted, held in ((early, late), (late, early)):
        chosen = (held.start <= origins) & (origins < held.stop)
        if chosen.any():
            model = _fit(regressor, lagged[fitted], ahead[fitted])
            rows = origins[chosen]
            errors[chosen] = ahead[rows] - predict_steps(model, lagged[rows])
    integrated = difference(np.nan_to_num(errors).T, -d).T
    model = _fit(regressor, lagged[start:stop], ahead[start:stop])
    return model, np.where(np.isnan(errors), np.nan, integrated)


def predict_steps(model: Model, lagged: FloatArray) -> FloatArray:
    """Return the (rows, horizon) forecasts of the differences after each row."""
    if not isinstance(model, list):
        return model[0] + lagged @ model[1:]
    lagged = lagged.copy()
    steps = np.column_stack([regressor.predict(lagged) for regressor in model])
    if not np.isfinite(steps).all():
        raise ValueError(
            f"The regressor {model[0]!r} predicted NaN or infinity. Change its "
            "parameters, or use another."
        )
    return steps


def _fit(regressor: Any, lagged: FloatArray, ahead: FloatArray) -> Model:
    if regressor is None:
        return shrunk_autoregression(lagged, ahead)
    known = ~np.isnan(ahead)
    tagged = hasattr(regressor, "__sklearn_tags__")
    if tagged and not get_tags(regressor).target_tags.single_output:
        return [clone(regressor).fit(lagged[known[:, -1]], ahead[known[:, -1]])]
    return [
        clone(regressor).fit(lagged[rows], step[rows])
        for step, rows in zip(ahead.T, known.T)
    ]
