"""Forecasting each of many series on its own: difference, regress, integrate."""

from typing import Any, TypedDict

import numpy as np
from sklearn.utils.parallel import Parallel, delayed

from skfrac._forecasting.autoregression import (
    Model,
    fit_series,
    lag_matrix,
    predict_steps,
)
from skfrac._forecasting.kernels import extend, known_part
from skfrac._input.missing import Gaps, continue_series
from skfrac.core.arrays import BoolArray, FloatArray, largest_modulus
from skfrac.core.filters import difference, filter_weights

# More forecasts than this add little to an estimate of their error.
_MOST_ORIGINS = 4096


class SeriesModels(TypedDict):
    """The fit of p series. A series' differences over its `scale` feed its model."""

    d: FloatArray
    center: FloatArray
    scale: FloatArray
    models: list[Model]
    lags: int
    horizon: int


def fit_models(
    X: FloatArray,
    d: FloatArray,
    center: FloatArray,
    tried: BoolArray,
    *,
    regressor: Any,
    lags: int,
    horizon: int,
    n_jobs: int | None,
) -> tuple[SeriesModels, list[FloatArray]]:
    """Fit each column of X, and give its errors from cells that `tried` marks.

    Columns with the same marks get errors, (origins, horizon), from the same rows.
    """
    gaps = Gaps(X)
    Z = difference(gaps.close(X - center), d) * gaps.packed
    size = largest_modulus(Z)
    spread = np.sqrt(((Z / size) ** 2).sum(axis=0) / gaps.counts)
    scale = size * np.where(spread > 0, spread, 1.0)

    def task(j: int) -> Any:
        origins = np.flatnonzero(tried[gaps.observed[:, j], j])
        origins = origins[:: 1 + len(origins) // _MOST_ORIGINS]
        z = Z[: gaps.counts[j], j] / scale[j]
        return delayed(fit_series)(regressor, lags, horizon, z, d[j], origins)

    # The default's fits are too short to be worth sending to another process.
    parallel = Parallel(n_jobs, prefer="threads" if regressor is None else None)
    models, errors = zip(*parallel(map(task, range(len(d)))))
    fit = SeriesModels(
        d=d, center=center, scale=scale, models=list(models), lags=lags, horizon=horizon
    )
    return fit, [error * unit for error, unit in zip(errors, scale)]


def predict_rows(fit: SeriesModels, past: FloatArray, new: FloatArray) -> FloatArray:
    """Return for each cell of `new` the forecast of the horizon-th value after it."""
    d, lags, center = fit["d"], fit["lags"], fit["center"]
    series, gaps = continue_series(past - center, new - center)
    earlier = min(len(past), lags - 1)
    Z = difference(series, d, skip=len(past) - earlier) / fit["scale"]
    result = known_part(series, d, fit["horizon"], len(past))
    psi = filter_weights(-d, fit["horizon"])[::-1] * fit["scale"]
    for j in np.flatnonzero(gaps.counts):
        count = gaps.counts[j]
        lagged = lag_matrix(Z[: earlier + count, j], lags)[earlier:]
        result[:count, j] += predict_steps(fit["models"][j], lagged) @ psi[:, j]
    return gaps.reopen(result + center)


def forecast_rows(fit: SeriesModels, past: FloatArray) -> FloatArray:
    """Return the forecasts of the `horizon` values after each column's last."""
    series = Gaps(past).close(past - fit["center"], at_end=True)
    latest = difference(series, fit["d"], skip=len(series) - fit["lags"]) / fit["scale"]
    steps = [
        predict_steps(model, z[None, ::-1])[0]
        for model, z in zip(fit["models"], latest.T)
    ]
    future = np.column_stack(steps) * fit["scale"]
    return extend(series, fit["d"], future) + fit["center"]


def root_mean_square(errors: FloatArray) -> FloatArray:
    """Return that of each column's values, without overflow. NaN cells are skipped."""
    size = largest_modulus(np.nan_to_num(errors))
    return size * np.sqrt(np.nanmean((errors / size) ** 2, axis=0))
