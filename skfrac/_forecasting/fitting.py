"""Fitting the model of each series from its own values alone."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.utils.parallel import Parallel, delayed

from skfrac._forecasting.autoregression import choose_lags, fit_autoregression
from skfrac._forecasting.bias import DAMPING
from skfrac._forecasting.cycle import LEAST_CYCLES
from skfrac._forecasting.effects import first_slopes, refit_slopes
from skfrac._forecasting.intervals import fit_tails
from skfrac._forecasting.kernels import delay
from skfrac._forecasting.line import fit_line
from skfrac._forecasting.model import (
    BATCH_CELLS,
    Model,
    after_warmup,
    batches,
    gather,
    in_phase,
    own_periods,
    random_walks,
)
from skfrac._forecasting.periods import choose_periods
from skfrac._forecasting.regressors import choose_offsets, fit_direct
from skfrac._forecasting.seasons import season_starts, smoothing_losses
from skfrac._forecasting.series import (
    Filtered,
    shifts,
    take_out_seasons,
)
from skfrac._forecasting.shaping import (
    bend,
    choose_knees,
    first_misprint,
    missed_prints,
    print_limit,
    screen_prints,
    unbend,
    unit_of,
)
from skfrac.core.arrays import FloatArray, IntArray
from skfrac.core.filters import difference

# The inputs' slopes and the rest of the model are refitted in turn this often.
_INPUT_ROUNDS = 2
# Where the season is out, zeros are a fair guess at all but the first few lags.
_WAIT = 3
# Errors that start after a long silence are no sign that later ones are so erratic.
_MOST_SPREAD = 1.5
DIRECT_LAGS = 5
# An exact fit gets errors of this size, as a yardstick for later ones.
_ROUNDING = 1e-15


@dataclass(frozen=True)
class Recipe:
    """Checked choices. `lags` and `periods` are None where the data is to choose.

    `candidates` are the periods that the dates suggest.
    """

    bandwidth: Any
    periods: tuple[int, ...] | None = None
    candidates: tuple[float, ...] = ()
    lags: int | None = None
    regressor: Any = None
    horizon: int = 1
    n_jobs: int | None = None


def fit_model(
    X: FloatArray, inputs: FloatArray, d: FloatArray | None, recipe: Recipe
) -> Model:
    """Fit each column of X, which may hold NaN. A `d` of None is to be estimated."""
    if recipe.periods is None:
        periods = choose_periods(X, recipe.candidates)
    else:
        periods = np.tile(np.array(recipe.periods, dtype=int)[:, None], X.shape[1])
    filled = in_phase(X, periods, inputs.shape[1] > 0)
    ends = len(X) - np.isnan(X[::-1]).argmin(axis=0)
    if filled is not X:
        filled[np.arange(len(X))[:, None] >= ends] = np.nan

    def fit(columns: IntArray, cells: tuple[Any, ...]) -> Any:
        values, rows = filled[cells], cells[0]
        return delayed(_fit_batch)(
            np.asfortranarray(values),
            inputs if isinstance(rows, slice) else inputs[rows[:, 0]],
            own_periods(periods[:, columns]),
            None if d is None else d[columns],
            recipe,
        )

    # Rows of inputs are shared within a batch, so its series must end together.
    keys = np.vstack([periods, ends]) if inputs.shape[1] else periods
    default = recipe.regressor is None
    groups = list(batches(filled, keys, 0 if default else BATCH_CELLS))
    # The default's fits are too short to be worth sending to another process.
    parallel = Parallel(recipe.n_jobs, prefer="threads" if default else None)
    fits = parallel(fit(*group) for group in groups)
    return gather(
        [(columns, fit) for (columns, _), fit in zip(groups, fits)], len(ends)
    )


def _fit_batch(
    X: FloatArray,
    inputs: FloatArray,
    periods: IntArray,
    d: FloatArray | None,
    recipe: Recipe,
) -> Model:
    (n, p), default = X.shape, recipe.regressor is None
    model = random_walks(p, inputs.shape[1])
    model["unit"], model["typical"] = unit_of(X), np.median(X, axis=0)
    # A season's means need a cycle to start from, and another to be judged on.
    usable = periods[season_starts(periods) + 2 * periods - 1 <= n]
    model["periods"] = np.tile(periods[:, None], p)
    model["smoothing"] = np.zeros_like(model["periods"])
    if len(usable):
        model["knees"] = choose_knees(X / model["unit"], usable[0])
    Y = bend(X / model["unit"], model["knees"])
    model["gain"] = np.sqrt(
        np.mean((X / model["unit"]).clip(*model["knees"]) ** 2, axis=0)
    )

    if inputs.shape[1]:
        model["slopes"] = first_slopes(Y, inputs)
    for rounds_left in range(_INPUT_ROUNDS if inputs.shape[1] else 0, -1, -1):
        rest: FloatArray = Y - inputs @ model["slopes"]
        model["limit"] = print_limit(rest, periods)
        model["first"] = rest[0].copy()
        model["mend"] = first_misprint(rest, model["limit"])
        rest[0] += model["mend"]
        missed = missed_prints(rest, model["limit"])
        rest = screen_prints(rest + missed, model["limit"])
        x = fit_line(model, rest, usable, d, recipe.bandwidth, drift=default)
        U = _fit_seasons(model, difference(x, model["d"]), usable)
        used = _fit_lags(model, U - shifts(model, rest), periods, recipe.lags)
        if rounds_left:
            model["slopes"] = refit_slopes(model, x, Y, inputs)
    if missed.any():
        X = np.where(missed, unbend(Y + missed, model["knees"]) * model["unit"], X)
    if default and inputs.shape[1]:
        model["sway"] = np.std(inputs @ model["slopes"], axis=0)
    filtered = Filtered(model, X, inputs)
    if default:
        model["damping"] = np.full(p, DAMPING)
        if len(usable) and n >= LEAST_CYCLES * usable[0]:
            model |= filtered.fit_lean()
        return _fit_errors(model, filtered, used)
    return _fit_regressor(model, filtered, usable, recipe)


def _fit_seasons(model: Model, Z: FloatArray, periods: IntArray) -> FloatArray:
    """Choose each period's smoothing in turn, and return what they leave of Z."""
    model["smoothing"][:], U = 0, Z
    model["warmup"] = np.rint(model["d"]).clip(0, len(Z) // 8).astype(int)
    for k, (period, start) in enumerate(zip(periods, season_starts(periods))):
        model["smoothing"][k] = smoothing_losses(U, period, start).argmin(axis=0)
        model["warmup"][model["smoothing"][k] > 0] = start + period
        U = take_out_seasons(model, Z)[1]
    return U


def _fit_lags(
    model: Model, U: FloatArray, periods: IntArray, count: int | None
) -> FloatArray:
    """Fit the autoregression, and return the share of the rows that it uses up."""
    n, start = len(U), model["warmup"]
    lags = choose_lags(n, periods)
    if count is not None:
        lags = np.arange(1, min(count, (n - 1) // 3) + 1)
    wait = np.where(model["smoothing"].any(axis=0), min(_WAIT, lags[-1]), lags[-1])
    first = start + np.minimum(wait, (n - start) // 2)
    model["coefficients"], used = fit_autoregression(U, lags, periods, start, first)
    model["lags"][:], model["warmup"] = lags[-1], first
    return used


def _fit_regressor(
    model: Model, filtered: Filtered, periods: IntArray, recipe: Recipe
) -> Model:
    """Put a user's regressor in place of the autoregression of one series."""
    n, horizon = len(filtered.u), recipe.horizon
    lags = min(recipe.lags or DIRECT_LAGS, (n - horizon) // 3)
    wanted = recipe.lags is None or recipe.periods is not None
    periods = periods[(3 * periods <= n - horizon) & wanted]
    offsets = choose_offsets(recipe.regressor, lags, periods, horizon)
    # The first values of a whole difference are taken against nothing.
    start = lags - 1 + int(np.clip(np.rint(model["d"][0]), 0, (n - horizon) // 8))
    if model["smoothing"].any():
        start = max(start, min(model["warmup"][0], (n - horizon) // 2))
    x, u = filtered.X[:, 0], filtered.u[:, 0]
    direct, rmse = fit_direct(
        recipe.regressor, offsets, horizon, x, u, model["d"][0], start
    )
    model["direct"], model["coefficients"] = np.array([direct]), np.zeros((1, 1))
    model["lags"][:], model["warmup"][:] = offsets.max() + 1, start + 1
    return _fit_errors(model, filtered, 0.0) | {"rmse": rmse[:, None] + _ROUNDING}


def _fit_errors(model: Model, filtered: Filtered, used: float | FloatArray) -> Model:
    """Measure the one-step errors. A fit that `used` a share of them shrank them."""
    counted = after_warmup(model, len(filtered.u))
    count = counted.sum(axis=0)

    def mean(values: FloatArray) -> FloatArray:
        return np.sum(values * counted, axis=0) / np.maximum(count, 1)

    errors = np.abs(filtered.errors) + filtered.leaps + _ROUNDING
    model["usual"], rms = mean(errors), np.sqrt(mean(errors**2))
    calm = errors / delay(filtered.turbulence(1), 1, 1.0)
    spread = np.sqrt(mean(calm**2))
    model["spread"] = np.minimum(spread / rms, _MOST_SPREAD)
    model["tails"] = fit_tails(mean(calm), spread)
    model["rmse"], model["count"] = rms[None] / (1 - np.minimum(used, 0.5)), count * 1.0
    return model
