"""Fitting the model of each series from its own values alone."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.utils.parallel import Parallel, delayed

from skfrac._forecasting.autoregression import choose_lags, fit_autoregression
from skfrac._forecasting.intervals import fit_tails
from skfrac._forecasting.kernels import delay, feed_back
from skfrac._forecasting.model import (
    BATCH_CELLS,
    Model,
    batches,
    gather,
    in_phase,
    own_periods,
    random_walks,
)
from skfrac._forecasting.periods import choose_periods
from skfrac._forecasting.regressors import choose_offsets, fit_direct
from skfrac._forecasting.seasons import smoothing_losses, without_seasons
from skfrac._forecasting.series import (
    Filtered,
    innovations,
    season_starts,
    take_out_seasons,
)
from skfrac._forecasting.shaping import (
    bend,
    choose_knees,
    first_misprint,
    print_limit,
    screen_prints,
    unit_of,
)
from skfrac._input.parameters import is_auto, is_integer, resolve_bandwidth
from skfrac.core.arrays import FloatArray, IntArray
from skfrac.core.convolution import convolve
from skfrac.core.filters import difference, estimate_level, filter_weights, level_weight
from skfrac.core.memory import default_bandwidth, estimate_memory
from skfrac.core.spectra import Spectra

# Beyond this order, a forecast extends the latest slope too far.
_HIGHEST_ORDER = 1.2
# A seasonal series' order is at most 1, and goes halfway there at this standard error.
_ORDER_DOUBT = 0.15
# A drift must stand out at this order at least, and raises an estimated order to it.
_DRIFT_ORDER = 0.5
# The squared t-ratio from which a drift counts. Seasonal series are mostly of things
# that grow, unlike prices, and a few cycles are too few to prove it.
_DRIFT_EVIDENCE, _GROWTH_EVIDENCE, _FEW_CYCLES = 6.0, 1.0, 100
_LASTING = 0.6
# Weights rise along a line that starts from 0 this many rows before the first.
_RECENT = 100
# Inputs' slopes are refitted this often, to forecasts this many rows ahead.
_INPUT_ROUNDS, _INPUT_STEPS = 2, 8
# Where the season is out, zeros are a fair guess at all but the first few lags.
_WAIT = 3
# Errors that start after a long silence are no sign that later ones are so erratic.
_MOST_SPREAD = 1.5
DIRECT_LAGS = 5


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
    n, p = X.shape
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
        changes = np.diff(inputs, axis=0)[:, None].repeat(p, axis=1)
        model["slopes"] = _regress(np.diff(Y, axis=0), changes, Y, model["slopes"])
    for rounds_left in range(_INPUT_ROUNDS if inputs.shape[1] else 0, -1, -1):
        rest: FloatArray = Y - inputs @ model["slopes"]
        model["limit"] = print_limit(rest, periods)
        model["first"], model["mend"] = (
            rest[0].copy(),
            first_misprint(rest, model["limit"]),
        )
        rest[0] += model["mend"]
        rest = screen_prints(rest, model["limit"])
        x = _fit_line(model, rest, usable, d, recipe)
        U = _fit_seasons(model, difference(x, model["d"]), usable)
        used = _fit_lags(model, U, periods, recipe.lags)
        if rounds_left:
            model["slopes"] = _refit_slopes(model, innovations(model, U), inputs, Y)
    filtered = Filtered(model, X, inputs)
    if recipe.regressor is None:
        return _fit_errors(model, filtered, used)
    return _fit_regressor(model, filtered, usable, recipe)


def _fit_line(
    model: Model, Y: FloatArray, periods: IntArray, d: FloatArray | None, recipe: Recipe
) -> FloatArray:
    """Set the order, the level and the drift, and return Y less its line."""
    n, adjusted = len(Y), without_seasons(Y, periods)
    estimated = d is None
    if d is None:
        m = _band(recipe.bandwidth, n, periods)
        fit = estimate_memory(Spectra(adjusted), m)
        model["bandwidth"], model["flat"], d = fit.bandwidth, fit.flat, fit.d
        if len(periods):
            d = np.minimum(d + (1 - d) / (1 + (_ORDER_DOUBT / fit.se) ** 4), 1)
            # An exact season is no fault, and a whole difference keeps it exact.
            d, model["flat"] = np.where(fit.flat, 1, d), np.ptp(Y, axis=0) == 0
        d = d.clip(0, _HIGHEST_ORDER)
    if recipe.regressor is None:
        brief = len(periods) and n <= _FEW_CYCLES * periods[0]
        evidence = _GROWTH_EVIDENCE if brief else _DRIFT_EVIDENCE
        model["drift"] = _clear_drift(adjusted, np.maximum(d, _DRIFT_ORDER), evidence)
    drifting = model["drift"] != 0
    model["d"] = d = np.where(drifting & estimated, np.maximum(d, _DRIFT_ORDER), d)
    level = Y - (model["drift"][:, None] * np.arange(n)).T
    model["center"] = estimate_level(level.mean(axis=0), adjusted[0], d)
    model["anchor"] = np.where(drifting, 1, 1 - level_weight(d))
    return level - model["center"]


def _band(bandwidth: Any, n: int, periods: IntArray) -> int | None:
    """Return the count of frequencies behind d, or None for the data to choose it.

    A season that changes spreads its peak, which would pull d down. So an exponent's
    band narrows by the factor that keeps the default band well below the first peak.
    """
    if is_auto(bandwidth):
        return None
    m = resolve_bandwidth(bandwidth, n, of="a column")
    if is_integer(bandwidth) or not len(periods):
        return m
    widest = max(n / (4 * periods[0]), np.sqrt(n))
    return max(int(m * min(widest / default_bandwidth(n), 1)), 2)


def _recency(n: int) -> FloatArray:
    """Return (n, 1) weights for what may change slowly: drifts and inputs' effects."""
    rows = _RECENT + np.arange(n)[:, None]
    return rows / rows.mean()


def _clear_drift(Y: FloatArray, d: FloatArray, evidence: float) -> FloatArray:
    """Return the slope of Y at order d, as far as it stands out from the noise.

    A slope seldom lasts if it is slight beside the steps and the series wanders about
    it. Then little over half of it is kept, as in the theta method (Assimakopoulos and
    Nikolopoulos 2000).
    """
    Z = difference(Y - Y[0], d)[1:]
    ramp = filter_weights(d - 2, len(Z))
    weights = _recency(len(Z)) * ramp
    weights /= np.einsum("tp,tp->p", weights, ramp)
    slope = np.einsum("tp,tp->p", weights, Z)
    squares, signal = (Z - slope * ramp) ** 2, slope**2 + 1e-300
    # A few large steps, as at a launch, are little evidence of a slope.
    doubt = evidence * np.einsum("tp,tp->p", weights**2, squares)
    slope *= np.maximum(1 - doubt / signal, 0)
    kept = np.flatnonzero(slope)
    if len(kept):
        about = estimate_memory(
            Spectra(Y[:, kept], detrend=1), default_bandwidth(len(Y))
        )
        noise = squares[:, kept].mean(axis=0)
        frail = (
            np.interp(about.d, [0.25, _DRIFT_ORDER], [0, 1])
            * noise
            / (noise + signal[kept])
        )
        slope[kept] *= 1 - (1 - _LASTING) * frail
    return slope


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


def _refit_slopes(
    model: Model, errors: FloatArray, inputs: FloatArray, Y: FloatArray
) -> FloatArray:
    """Regress the filtered series on their filtered inputs (Cochrane and Orcutt)."""
    counted, weights = (
        np.arange(len(Y))[:, None] >= model["warmup"],
        np.sqrt(_recency(len(Y))),
    )
    psi = feed_back(filter_weights(-model["d"], _INPUT_STEPS), model["coefficients"])
    filtered = [errors]
    for x in inputs.T:
        Z = difference(x[:, None] - model["anchor"] * x[0], model["d"])
        filtered.append(innovations(model, take_out_seasons(model, Z)[1]))
    errors, *F = (weights * convolve(counted * each, psi) for each in filtered)
    return _regress(errors, np.stack(F, axis=-1), Y, model["slopes"])


def _regress(
    errors: FloatArray, F: FloatArray, Y: FloatArray, slopes: FloatArray
) -> FloatArray:
    """Return new slopes on F (n, p, inputs), given the errors that `slopes` leave.

    An input of variance 1 is believed to move a series by no more than Y varies.
    """
    F = F.transpose(1, 2, 0)
    penalty = np.mean(errors**2, axis=0) / (Y.var(axis=0) + 1e-24) + 1e-6
    gram = F @ F.transpose(0, 2, 1) + penalty[:, None, None] * np.eye(len(slopes))
    cross = F @ errors.T[:, :, None] - (penalty * slopes).T[:, :, None]
    return slopes + np.linalg.solve(gram, cross)[:, :, 0].T


def _fit_regressor(
    model: Model, filtered: Filtered, periods: IntArray, recipe: Recipe
) -> Model:
    """Put a user's regressor in place of the autoregression of one series."""
    n, horizon = len(filtered.u), recipe.horizon
    lags = min(recipe.lags or DIRECT_LAGS, (n - horizon) // 3)
    periods = periods[3 * periods <= n - horizon]
    wanted = recipe.lags is None or recipe.periods is not None
    offsets = choose_offsets(
        recipe.regressor, lags, periods[: wanted * len(periods)], horizon
    )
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
    return _fit_errors(model, filtered, 0.0) | {"rmse": rmse[:, None]}


def _fit_errors(model: Model, filtered: Filtered, used: float | FloatArray) -> Model:
    """Measure the one-step errors. A fit that `used` a share of them shrank them."""
    counted = np.arange(len(filtered.u))[:, None] >= model["warmup"]
    count = counted.sum(axis=0)

    def mean(values: FloatArray) -> FloatArray:
        return np.sum(values * counted, axis=0) / np.maximum(count, 1)

    # An exact fit gets errors of the size of rounding, as a yardstick for later ones.
    errors = np.abs(filtered.errors) + filtered.leaps + 1e-15
    model["usual"], rms = mean(errors), np.sqrt(mean(errors**2))
    calm = errors / delay(filtered.turbulence(1), 1, 1.0)
    spread = np.sqrt(mean(calm**2))
    model["spread"] = np.minimum(spread / rms, _MOST_SPREAD)
    model["tails"] = fit_tails(mean(calm), spread)
    model["rmse"], model["count"] = rms[None] / (1 - np.minimum(used, 0.5)), count * 1.0
    return model
