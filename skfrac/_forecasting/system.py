"""Forecasts of a whole table: each series' own, mixed with one through the others."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypedDict

import numpy as np
import pandas as pd

from skfrac._forecasting.columns import Columns
from skfrac._forecasting.fitting import Recipe, fit_model
from skfrac._forecasting.kernels import delay
from skfrac._forecasting.model import Model, lent, take
from skfrac._forecasting.series import Filtered
from skfrac._forecasting.shaping import unit_of
from skfrac._forecasting.trends import Trends, common_part, fit_trends, trend_values
from skfrac._input.missing import Gaps
from skfrac.core.arrays import BoolArray, FloatArray, IntArray


class System(TypedDict):
    """All that a forecast of a table needs.

    Attributes
    ----------
    targets, inputs : ndarray of int
        The columns that are forecast, and those known ahead.
    standard : ndarray of shape (2, inputs)
        The inputs' means and standard deviations.
    floored : ndarray of bool
        The targets that were never negative.
    own : Model
        The model of the targets.
    parts : Model or None
        That of the series into which `trends` or `mixing` splits them.
    trends : Trends or None
        Their common trends. The parts are the remainders and then the trends.
    mixing : ndarray of shape (2, targets, targets) or None
        The matrices that give the parts from the targets, and the targets back.
    """

    targets: IntArray
    inputs: IntArray
    standard: FloatArray
    floored: BoolArray
    own: Model
    parts: Model | None
    trends: Trends | None
    mixing: FloatArray | None


def fit_system(
    rows: FloatArray,
    targets: IntArray,
    inputs: IntArray,
    d: FloatArray | None,
    recipe: Recipe,
) -> System:
    """Fit each target on its own."""
    X, given = _columns(rows, targets), rows[:, inputs]
    unit = unit_of(np.nan_to_num(given))
    spread = np.nanstd(given / unit, axis=0)
    # An input that never varied has no known effect, whatever it does later.
    standard = unit * [
        np.nanmean(given / unit, axis=0),
        np.where(spread > 1e-12, spread, np.inf),
    ]
    return System(
        targets=targets,
        inputs=inputs,
        standard=standard,
        floored=np.nanmin(X, axis=0) >= 0,
        own=fit_model(X, _standardise(given, standard), d, recipe),
        parts=None,
        trends=None,
        mixing=None,
    )


def add_common_trends(system: System, rows: FloatArray, recipe: Recipe) -> None:
    """Find the targets' common trends, and fit those and the remainders, if any."""
    trends = fit_trends(_columns(rows, system["targets"]))
    if len(trends["loadings"]):
        system["trends"] = trends
        _fit_parts(system, rows, recipe)


def add_components(
    system: System, rows: FloatArray, estimator: Any, recipe: Recipe
) -> None:
    """Fit the trends and spreads of a fitted cointegration estimator."""
    system["mixing"] = mixing_of(estimator)
    # A rank test's own default band is wide, and would mistake the short run for d.
    if estimator.bandwidth is not None:
        recipe = replace(recipe, bandwidth=estimator.bandwidth_)
    _fit_parts(system, rows, recipe)


def mixing_of(estimator: Any) -> FloatArray:
    """Return the matrices that split rows into an estimator's components, and back."""
    components, scale = estimator.components_, estimator.scale_
    return np.array([components.T, np.linalg.inv(components * scale).T * scale])


def lend_system(system: System, columns: IntArray, first: FloatArray | None) -> System:
    """Return the system of a table whose series take the models of those `columns`.

    With their `first` values they are other series. Each is forecast on its own.
    """
    targets = np.flatnonzero(np.isin(columns, system["targets"]))
    donors = np.searchsorted(system["targets"], columns[targets])
    own = take(system["own"], donors)
    return System(
        targets=targets,
        inputs=system["inputs"],
        standard=system["standard"],
        floored=system["floored"][donors],
        own=own if first is None else lent(own, first[targets]),
        parts=None,
        trends=None,
        mixing=None,
    )


class Forecasts:
    """What a system says of given rows. `weight` is the share of the joint forecast."""

    def __init__(self, system: System, rows: FloatArray, weight: float) -> None:
        self.system, self.weight = system, weight
        self.X, given = _columns(rows, system["targets"]), rows[:, system["inputs"]]
        inputs = (
            _standardise(given, system["standard"]),
            np.isnan(given).sum(axis=1) == 0,
        )
        self.own, self.parts = Columns(system["own"], self.X, *inputs), None
        if system["parts"] is not None:
            self.parts = Columns(system["parts"], _split(system, self.X), *inputs)

    def ahead(self, horizons: Sequence[int], alpha: float | None = None) -> FloatArray:
        """Return `Columns.ahead` for the targets, with the joint forecast mixed in."""
        result = self.own.ahead(horizons, alpha)
        if self.parts is not None:
            self._mix(result, self.parts.ahead(horizons))
        return self._floor(result)

    def path(
        self, horizon: int, inputs: FloatArray, alpha: float | None = None
    ) -> FloatArray:
        """Return `Columns.path` for the targets, with the joint forecast mixed in."""
        inputs = _standardise(inputs, self.system["standard"])
        result = self.own.path(horizon, inputs, alpha)
        if self.parts is not None and len(self.X):
            # A series that ends on another row than the last part is forecast alone.
            age = np.isnan(self.own.X[::-1]).argmin(axis=0)
            alone = age != np.isnan(self.parts.X[::-1, -1]).argmin()
            alone |= np.isnan(self.X).all(axis=0)
            self._mix(result, self.parts.path(horizon, inputs), alone)
        floored = self.system["floored"] & ~(self.X < 0).any(axis=0)
        return np.maximum(result, 0, out=result, where=floored[:, None])

    def features(self, horizons: tuple[int, ...], *, joint: bool) -> FloatArray:
        """Return each cell's surprise, scale, own and `joint` forecasts, changes."""
        k = len(horizons)

        def measure(series: Filtered) -> FloatArray:
            made = {h: series.ahead(h) for h in {1, *horizons}}
            size = series.model["usual"] * series.turbulence(1)
            low, high = (series.restore(made[1] + side * size) for side in (-1, 1))
            ahead = [series.restore(made[h]) for h in (1, *horizons * (1 + joint))]
            return np.stack([ahead[0], (high - low) / 2, *ahead[1:]], axis=-1)

        result = self.own.by_row(measure, 2 + k * (1 + joint))
        if self.parts is not None:
            self._mix(result[:, :, 2 + k :], self.parts.ahead(horizons))
        surprise = self.X - self._made_earlier(self._floor(result)[:, :, 0], 1)
        # A series' first value has no forecast to differ from.
        result[:, :, 0] = np.nan_to_num(surprise)
        return np.dstack([result, result[:, :, 2 : 2 + k] - self.X[:, :, None]])

    def errors(self, horizons: Sequence[int], start: int) -> FloatArray:
        """Return each cell from row `start` on, less the forecasts made since then.

        A series too short to have any gets the forecasts from before that row.
        """
        result = self.ahead(horizons)
        for made, horizon in zip(np.moveaxis(result, -1, 0), horizons):
            errors = self.X - self._made_earlier(made, horizon)
            made[:start] = np.nan
            since = self.X - self._made_earlier(made, horizon)
            made[:] = np.where(np.isnan(since).all(axis=0), errors, since)
        return result[start:]

    def _floor(self, result: FloatArray) -> FloatArray:
        """Raise to 0, in place, the forecasts of series that have not been below it."""
        floored = self.system["floored"] & ~np.logical_or.accumulate(self.X < 0)
        return np.maximum(result, 0, out=result, where=floored[:, :, None])

    def _made_earlier(self, forecasts: FloatArray, horizon: int) -> FloatArray:
        """Move each of the (n, p) forecasts to the row that it is about."""
        gaps = Gaps(self.own.X)
        return gaps.reopen(delay(gaps.close(forecasts), horizon))

    def _mix(self, own: FloatArray, parts: FloatArray, alone: Any = False) -> None:
        """Move forecasts, and any bounds, towards the joint forecasts, in place."""
        shift = np.empty((*own.shape[:2], parts.shape[2]))
        for k in range(parts.shape[2]):
            shift[:, :, k] = _join(self.system, parts[:, :, k]) - own[:, :, k]
        shift[:, alone] = 0
        shift *= self.weight
        own += np.nan_to_num(shift, copy=False)


def _columns(rows: FloatArray, columns: IntArray) -> FloatArray:
    return rows if len(columns) == rows.shape[1] else rows[:, columns]


def _standardise(inputs: FloatArray, standard: FloatArray) -> FloatArray:
    """Scale the inputs. A missing one keeps its last value, or else is its mean."""
    scaled = (inputs - standard[0]) / standard[1]
    if np.isnan(scaled).any():
        return pd.DataFrame(scaled).ffill().fillna(0.0).to_numpy()
    return scaled


def _fit_parts(system: System, rows: FloatArray, recipe: Recipe) -> None:
    parts = _split(system, _columns(rows, system["targets"]))
    inputs = _standardise(rows[:, system["inputs"]], system["standard"])
    system["parts"] = fit_model(parts, inputs, None, recipe)


def _split(system: System, X: FloatArray) -> FloatArray:
    if system["trends"] is not None:
        values, p = trend_values(system["trends"], X), X.shape[1]
        parts = np.empty((len(X), p + values.shape[1]), order="F")
        np.subtract(X, common_part(system["trends"], values), out=parts[:, :p])
        parts[:, p:] = values
        return parts
    assert system["mixing"] is not None
    parts = X @ system["mixing"][0]
    parts[np.isnan(X).any(axis=1)] = np.nan
    return parts


def _join(system: System, parts: FloatArray) -> FloatArray:
    if system["trends"] is not None:
        p = len(system["targets"])
        return parts[:, :p] + common_part(system["trends"], parts[:, p:])
    assert system["mixing"] is not None
    return parts @ system["mixing"][1]
