"""Forecasts of persistent and seasonal series, made on their fractional differences."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from skfrac._forecasting.arguments import (
    check_horizon,
    match_future,
    score_errors,
    warn_of_absent_rows,
)
from skfrac._forecasting.explanation import explain
from skfrac._forecasting.forecasts import Forecasts
from skfrac._forecasting.joint import Components
from skfrac._forecasting.model import Group
from skfrac._forecasting.recipe import Recipe
from skfrac._forecasting.stages.encoding import Encoding
from skfrac._forecasting.stages.memory import LongMemory
from skfrac._forecasting.stages.regressor import Regressors, check_regressor
from skfrac._forecasting.stages.scale import Scale
from skfrac._forecasting.system import System
from skfrac._input.capacity import check_fits
from skfrac._input.exog import encode
from skfrac._input.form import (
    as_stamps,
    as_times,
    describe_form,
    next_times,
    rows_after,
)
from skfrac._input.history import History, Past
from skfrac._input.messages import TooFewRowsError
from skfrac._input.missing import count_observed
from skfrac._input.parameters import (
    check_auto_integer,
    check_integer,
    check_number,
    check_orders,
    is_auto,
)
from skfrac._input.quantiles import check_quantiles, interval_levels, quantile_names
from skfrac._input.system import FEWEST_ROWS
from skfrac._input.table import Table
from skfrac.core.arrays import FloatArray, IntArray
from skfrac.estimators._cointegration import CointegrationTransformer
from skfrac.estimators._column_memory import one_if_shared
from skfrac.estimators._fitted import as_fitted
from skfrac.estimators._forecasting_filter import ForecastingFilter
from skfrac.estimators.differencer import FractionalDifferencer
from skfrac.estimators.protocol import Traits


class FractionalForecaster(ForecastingFilter):
    """Forecast each column from its long memory, its seasons and its latest values.

    The effects of its inputs and of the date are taken out of a column, in logs if they
    multiply. The rest is differenced by its own order d, which carries the long memory.
    Trailing means take out its seasons, and an autoregression forecasts what is left.
    Bad prints are screened out. Dated rows are placed by their dates, so an absent row
    shifts nothing. `transform` gives what `predict` does.

    Parameters
    ----------
    regressor : scikit-learn regressor, optional
        Takes the place of the autoregression, and is cloned for each column and step.
        It sees the differences less their seasonal means, scaled to a mean square of 1:
        the latest `lags`, newest first, and then three for each period. A training row
        is forecast by clones fitted to the other half of the rows.
    horizon : int, default=1
        How many rows ahead to forecast. In `predict`, NaN cells and absent dates count
        only for a column that has a period, effects of dates, or `exog`.
    lags : int or "auto", default="auto"
        The latest differences that are seen. Up to 5 shrink to fit a short sample; more
        than it can bear are an error. "auto" takes 5, and further lags about each
        period. With a number, a `regressor` sees seasonal lags only if `period` gives
        them.
    period : float, sequence of float, "auto" or None, default="auto"
        The lengths of the seasons, in rows. "auto" finds each column's from its values,
        helped by the dates if there are any. A lone fractional one is kept in phase by
        leap slots, and a year of dated days or weeks by the dates. Any other is
        rounded.
    exog : column name or list of them, optional
        Columns of X that are known ahead, by name or position. They explain the other
        columns, which are the targets, and are not forecast or scored. They may hold
        text, categories and booleans. Without a `regressor`, the strength and curve of
        their effect follow the latest rows.
    calendar : "auto", mapping or None, default="auto"
        "auto" learns which dates differ, if rows are dated by the day or finer: days of
        the year, nth weekdays, days about Easter, and days of the month. A mapping from
        dates to names, such as the holidays package gives, adds those. None seeks none.
    absent : {"missing", "zero"}, default="missing"
        What a date without a row means.
    d : float, sequence, mapping, "auto" or "adf", default="auto"
        The order for each target, as in `FractionalDifferencer`. "auto" estimates it
        without the seasons, and keeps it from 0 to 1.2. In a short seasonal series it
        is drawn towards 1, and in one with a drift it is at least 0.5. A constant
        gets 1.
    bandwidth : int, float or "auto", default=0.65
        The Fourier frequencies behind "auto": a count, or an exponent of the rows. An
        exponent's band is narrowed in a seasonal column, to stay below the season.
    cointegration : "auto" or estimator, optional
        "auto" also forecasts up to three common trends and each column's remainder, for
        any number of columns with any missing cells. With a `CointRankSelector` or a
        `CointegratingSubspaceEstimator`, its trends and spreads are forecast, each with
        a d estimated at that estimator's bandwidth, if it has one set.
    cointegration_weight : float or "auto", default="auto"
        The share, from 0 to 1, of that joint forecast: by default 0.8 for common trends
        and 0.5 for an estimator. The rest goes to each column's own, which stands alone
        in rows where an estimator lacks a cell.
    history : bool or frame, default=True
        If False, each X is a series of its own. A frame with dates holds further known
        rows, as in `FractionalDifferencer`. `forecast` always continues the rows given
        to `fit` and `update`.
    n_jobs : int, optional
        Workers among which joblib shares the columns to fit.

    Attributes
    ----------
    d_ : ndarray of shape (n_targets,)
        The order applied to each target.
    periods_ : list of tuple
        Each target's periods, in rows. A year of days is 365.25.
    bandwidth_ : int, ndarray of shape (n_targets,) or None
        The frequencies behind d: an array if columns differ, None unless d is "auto".
    lags_ : int or ndarray of shape (n_targets,)
        The furthest lag in use: an array if columns differ.
    rmse_ : ndarray of shape (horizon, n_targets)
        The root mean squared error of each target's own forecast at each step, over the
        training rows. The default model implies it; a `regressor`'s is measured.
    regressors_ : list of list of regressors, or None
        For each target and then each component, its clones by step. None by default.
    cointegration_ : estimator or None
        The fitted clone of `cointegration`, if that is an estimator.
    component_d_ : ndarray of shape (n_components,) or None
        The order applied to each trend and spread, or under "auto" to each remainder
        and then each common trend. None if there are none.
    n_features_in_ : int
        The number of columns.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if all are strings.

    References
    ----------
    Granger, C. W. J. and Joyeux, R. (1980). An introduction to long-memory time series
    models and fractional differencing. Journal of Time Series Analysis 1, 15-29.

    Litterman, R. B. (1986). Forecasting with Bayesian vector autoregressions: five
    years of experience. Journal of Business and Economic Statistics 4, 25-38.

    Examples
    --------
    >>> import numpy as np
    >>> from skfrac import FractionalForecaster
    >>> from skfrac.datasets import load_crude_oil
    >>> prices = np.log(load_crude_oil())
    >>> forecaster = FractionalForecaster().fit(prices[:300])
    >>> forecaster.predict(prices[300:]).shape
    (93, 2)
    >>> forecaster.update(prices[300:]).forecast(3).index.strftime("%Y-%m").tolist()
    ['2020-02', '2020-03', '2020-04']
    """

    _history: History
    _horizon: int

    def __init__(
        self,
        regressor: Any = None,
        *,
        horizon: int = 1,
        lags: int | str = "auto",
        period: Any = "auto",
        exog: Any = None,
        calendar: Any = "auto",
        absent: str = "missing",
        d: Any = "auto",
        bandwidth: float | str = 0.65,
        cointegration: Any = None,
        cointegration_weight: float | str = "auto",
        history: Any = True,
        n_jobs: int | None = None,
    ) -> None:
        self.regressor = regressor
        self.horizon = horizon
        self.lags = lags
        self.period = period
        self.exog = exog
        self.calendar = calendar
        self.absent = absent
        self.d = d
        self.bandwidth = bandwidth
        self.cointegration = cointegration
        self.cointegration_weight = cointegration_weight
        self.history = history
        self.n_jobs = n_jobs

    @property
    def traits(self) -> Traits:  # type: ignore[override]
        """How a `Panel` may lay out and score its entities."""
        layout: Any = "columns" if self.cointegration is None else "dates"
        return Traits(layout, "errors", dated=True)

    @as_fitted
    def predict(self, X: Any) -> Any:
        """Give in row t the forecast of row t + `horizon`, made from the rows up to t.

        With `exog`, it also uses the inputs of row t + `horizon`. Where X lacks them,
        as for its last rows, their effect is forecast along with the series.

        Parameters
        ----------
        X : array-like or frame of shape (n_samples, n_features)
            Training rows, later rows, or both.

        Returns
        -------
        ndarray or frame of shape (n_samples, n_targets)
            A frame, with the index of X, if X is a frame or a Series.
        """
        table = self._read(X)
        return self._hand_back(table, self._transform(table))

    @as_fitted
    def predict_interval(self, X: Any, alpha: float = 0.05) -> tuple[Any, Any]:
        """Return bounds for each value of `predict`, from the errors up to its row.

        Parameters
        ----------
        X : array-like or frame of shape (n_samples, n_features)
            Training rows, later rows, or both.
        alpha : float, default=0.05
            One minus the coverage.

        Returns
        -------
        lower, upper : ndarray or frame of shape (n_samples, n_targets)
            In the form that `predict` gives.
        """
        table = self._read(X)
        past, whole, own = self._surround(table)
        lower, upper = self._by_row(past, whole, interval_levels(alpha))[1:]
        return self._hand_back(table, lower[own]), self._hand_back(table, upper[own])

    @as_fitted
    def forecast(self, horizon: int | None = None, exog: Any = None) -> Any:
        """Forecast the rows after those given to `fit` and `update`.

        Parameters
        ----------
        horizon : int, optional
            How many rows. By default as many as `exog` has, or else the estimator's
            `horizon`, which is also the most that a `regressor` can give.
        exog : array-like or frame of shape (horizon, n_inputs), optional
            The inputs in those rows. A frame may have other columns too, and if it has
            dates, other rows.

        Returns
        -------
        ndarray or frame of shape (horizon, n_targets)
            The nearest row first. A frame, with the index continued, if `fit` had a
            frame or a Series.
        """
        return self._path(horizon, exog, ())[0]

    @as_fitted
    def forecast_interval(
        self, alpha: float = 0.05, *, horizon: int | None = None, exog: Any = None
    ) -> tuple[Any, Any]:
        """Return bounds for each value of `forecast`, scaled by the latest errors.

        Parameters
        ----------
        alpha : float, default=0.05
            One minus the coverage.
        horizon : int, optional
            As in `forecast`.
        exog : array-like or frame of shape (horizon, n_inputs), optional
            As in `forecast`.

        Returns
        -------
        lower, upper : ndarray or frame of shape (horizon, n_targets)
            In the form that `forecast` gives.
        """
        _, lower, upper = self._path(horizon, exog, interval_levels(alpha))
        return lower, upper

    @as_fitted
    def forecast_quantiles(
        self,
        quantiles: Any = (0.1, 0.5, 0.9),
        horizon: int | None = None,
        exog: Any = None,
    ) -> Any:
        """Return quantiles of the rows that `forecast` gives. They never cross.

        Parameters
        ----------
        quantiles : float or sequence of float, default=(0.1, 0.5, 0.9)
            The levels, each strictly between 0 and 1.
        horizon : int, optional
            As in `forecast`.
        exog : array-like or frame of shape (horizon, n_inputs), optional
            As in `forecast`.

        Returns
        -------
        ndarray or frame of shape (horizon, n_targets * n_quantiles)
            Each target's levels together, with names such as ``y_q10``.
        """
        levels = check_quantiles(quantiles)
        forecasts, inputs, times = self._future(horizon, exog)
        made = self._widen(forecasts.path(inputs, levels)[:, :, 1:].swapaxes(1, 2))
        return self._write(made, quantile_names(self._form["labels"], levels), times)

    @as_fitted
    def explain(self, horizon: int | None = None, exog: Any = None) -> Any:
        """Take the forecast apart, into parts that add up to it.

        Parameters
        ----------
        horizon : int, optional
            As in `forecast`.
        exog : array-like or frame of shape (horizon, n_inputs), optional
            As in `forecast`.

        Returns
        -------
        frame of shape (horizon, n_targets * n_parts)
            ``{column}_{part}`` for the level, each season, any year, the calendar, each
            input and the short run. A flag counts from its lower value, and any other
            input from its mean. Where effects multiply, each part is what it adds to
            those before it. After a fit to an array, it is a pandas frame.
        """
        forecasts, inputs, times = self._future(horizon, exog)
        parts = explain(forecasts, inputs, self._input_names())
        names = [f"{label}_{part}" for label in self._form["labels"] for part in parts]
        made = self._write(
            self._widen(np.stack(list(parts.values()), axis=1)), names, times
        )
        return (
            pd.DataFrame(made, columns=names) if isinstance(made, np.ndarray) else made
        )

    @as_fitted
    def score(self, X: Any, y: Any = None) -> float:
        """Return minus the mean squared error of `predict` against later rows of X.

        Parameters
        ----------
        X : array-like or frame of shape (n_samples, n_features)
            Held-out rows. If there are no more than `horizon`, they are compared with
            the forecasts of them made from the remembered rows.
        y : None
            Ignored.

        Returns
        -------
        float
            The mean over cells, in the squared units of X. Higher is better.
        """
        return score_errors(self.errors(X), self._horizon)

    @as_fitted
    def summary(self) -> pd.DataFrame:
        """Return each target's order, errors, periods, dates and slopes.

        Returns
        -------
        DataFrame
            A row for each column that is forecast. ``period=None`` leaves out periods.
            Rows of days or finer add the `dates` that differ. Inputs add a slope for
            each number and category, which is on the log of the column if it
            `multiplies`, and then is an elasticity for an input that is always
            positive.
        """
        index = pd.Index(self._form["labels"], name="column", tupleize_cols=False)
        errors = {"rmse_first_step": self.rmse_[0], "rmse_at_horizon": self.rmse_[-1]}
        periods = {} if self.period is None else {"periods": self.periods_}
        return pd.DataFrame(
            {"d": self.d_, **errors, **periods, **self._findings()}, index
        )

    @as_fitted
    def at_horizon(self, horizon: int) -> "FractionalForecaster":
        """Return a fitted copy whose `predict` and `score` look another way ahead.

        Parameters
        ----------
        horizon : int
            How many rows. With a `regressor`, no more than it was fitted for.

        Returns
        -------
        FractionalForecaster
            The copy.
        """
        most = self._horizon if self._is_direct() else np.inf
        self.horizon = self._horizon = check_integer("horizon", horizon, 1, most)
        self._settings = self._settings | {"horizon": self._horizon}
        self._describe()
        return self

    def _fit(self, table: Table) -> None:
        self._horizon = horizon = check_integer("horizon", self.horizon, 1)
        check_regressor(self.regressor)
        reader, past, recipe = self._prepare(table)
        recipe = replace(
            recipe,
            lags=check_auto_integer("lags", self.lags, 1),
            regressor=self.regressor,
            horizon=horizon,
        )
        weight = self.cointegration_weight
        if is_auto(weight):
            weight = (
                recipe.constants.joint_share if is_auto(self.cointegration) else 0.5
            )
        weight = check_number("cointegration_weight", weight, 0, 1)
        targets, live, reader = self._usable(table, reader)
        _check_size(recipe, int(count_observed(targets, 0)[live].min()), len(live))
        d = self._given_orders(targets, live)
        system = System.fit(reader, past, d, recipe)
        self.cointegration_ = None
        if is_auto(self.cointegration):
            system = system.with_common_trends(weight, past, recipe)
        elif self.cointegration is not None:
            series = (
                targets if len(live) == len(targets.labels) else targets.select(live)
            )
            self.cointegration_ = fitted = _fit_cointegration(
                self.cointegration, series
            )
            # A rank test's default band is wide, and would mistake the short run for d.
            if fitted.bandwidth is not None:
                recipe = replace(recipe, bandwidth=fitted.bandwidth_)
            system = system.with_joint(Components.of(fitted), weight, past, recipe)
        self._system = system
        self._finish_fit(table, targets, always=True)
        self._form = describe_form(table) | {"labels": targets.labels}

    def _given_orders(self, table: Table, live: IntArray) -> FloatArray | None:
        if is_auto(self.d):
            return None
        if not (isinstance(self.d, str) and self.d == "adf"):
            return check_orders(self.d, table.labels, also="'auto', 'adf', ")[live]
        differencer = FractionalDifferencer("adf", history=False, n_jobs=self.n_jobs)
        return differencer._orders_by_adf(table.select(live))

    def _describe(self) -> None:
        super()._describe()
        own, joint = self._system.own, self._system.joint

        def by_target(fact: Any) -> Any:
            counts = own.collect(fact)
            shared = one_if_shared(counts)
            return shared if isinstance(shared, int) else self._widen(counts, 0)

        def rmse(group: Group) -> FloatArray:
            scale = group.chain[Scale]
            return group.chain.rmse(self._horizon) * scale.gain * scale.unit

        def directs(group: Group) -> Any:
            return group.chain[Regressors].models

        self.lags_, self.bandwidth_ = by_target(lambda group: group.lags), None
        if is_auto(self.d):
            self.bandwidth_ = by_target(lambda group: group.chain[LongMemory].bandwidth)
        self.rmse_ = self._widen(own.collect(rmse))
        self.component_d_ = joint and joint.model.collect(
            lambda g: g.chain[LongMemory].d
        )
        self.regressors_: list[Any] | None = None
        if self._is_direct():
            models = [*self._widen(own.collect(directs), None)]
            models += [*joint.model.collect(directs)] if joint else []
            self.regressors_ = [model["fitted"] if model else [] for model in models]

    def _is_direct(self) -> bool:
        return self._system.own.groups[0].chain.find(Regressors) is not None

    def _lend(
        self, columns: IntArray, first: FloatArray | None = None
    ) -> "FractionalForecaster":
        twin = super()._lend(columns, first)
        twin.cointegration_ = None
        twin._form = self._form | {"labels": twin._names_out(twin._labels)}
        return twin

    def _names_out(self, labels: list[Any]) -> list[Any]:
        return [labels[i] for i in self._target_columns()]

    def _steps(self) -> tuple[int, ...]:
        return (self._horizon,)

    def _filter(self, past: FloatArray, table: Table) -> FloatArray:
        return self._by_row(past, table, ())[0]

    def _by_row(
        self, past: FloatArray, table: Table, levels: tuple[float, ...]
    ) -> FloatArray:
        """Return the forecasts from each row of the table, and then any quantiles."""
        forecasts = self._forecasts(past, table)
        result = forecasts.ahead([self._horizon], levels)[len(past) :]
        result[np.isnan(forecasts.X[len(past) :])] = np.nan
        return self._widen(np.moveaxis(result, -1, 0))

    def _path(self, horizon: Any, exog: Any, levels: tuple[float, ...]) -> list[Any]:
        """Return the forecasts of the rows after the last, and then any quantiles."""
        forecasts, inputs, times = self._future(horizon, exog)
        paths = self._widen(np.moveaxis(forecasts.path(inputs, levels), -1, 0))
        return [
            rows_after(self._history.given(), self._form, path, times) for path in paths
        ]

    def _write(self, values: FloatArray, names: list[str], times: Any) -> Any:
        """Return (horizon, k, targets) values as future rows, target by target."""
        form = self._form | {"labels": names, "header": ()}
        values = values.swapaxes(1, 2)
        return rows_after(
            self._history.given(), form, values.reshape(len(values), -1), times
        )

    def _input_names(self) -> list[Any]:
        reader = self._system.reader
        encoding = self._system.own.groups[0].chain.find(Encoding)
        return (
            list(encoding.facts.names)
            if encoding
            else [self._labels[i] for i in reader.inputs]
        )

    def _future(self, horizon: Any, exog: Any) -> tuple[Forecasts, FloatArray, Any]:
        """Check the arguments of a forecast. Return its source, inputs and times."""
        history, system, dates = self._history.given(), self._system, None
        calendar = system.reader.calendar
        columns = system.reader.input_columns(self.n_features_in_)
        if history.stamps and any(self.periods_) and calendar is None:
            warn_of_absent_rows(np.concatenate(history.stamps), self.periods_)
        if horizon is not None:
            horizon = check_integer("horizon", horizon, 1, also="None")
        if exog is None and not columns.size:
            check_horizon(horizon or self._horizon, len(self.d_))
            inputs = np.empty((horizon or self._horizon, 0))
        else:
            names = [self._labels[i] for i in columns.ravel()]
            exog = encode(exog, self._categories)
            inputs, dates = match_future(
                exog, names, horizon, history, self._form, calendar
            )
            check_horizon(len(inputs), len(self.d_))
        if self._is_direct() and len(inputs) > self._horizon:
            raise ValueError(
                f"horizon={len(inputs)} is beyond the {self._horizon} steps for which "
                "regressors were fitted. Fit again with that horizon."
            )
        past, times = history.since(system.rows_seen.min()), None
        if not isinstance(history, Past):
            times = next_times(history, self._form, len(inputs))
            zeros = system.reader.absent == 0 and history.kind == "date"
            if zeros and calendar and calendar.points_a_day:
                # A weekday that seldom has a row is then a day of zeros, not a closure.
                last = calendar.slots(history.stamps[-1][-1:])
                every = calendar.wall_times(last + np.arange(1, len(inputs) + 1))
                times = as_times(every.astype(times.dtype), history.kind, self._form)
            if dates is not None and not np.array_equal(dates, as_stamps(times)):
                times = as_times(dates, history.kind, self._form)
            past = replace(
                past, coming=None if past.dates is None else as_stamps(times)[:, None]
            )
        return (
            Forecasts(system, past),
            inputs.reshape(len(inputs), *columns.shape),
            times,
        )


def _fit_cointegration(cointegration: Any, table: Table) -> Any:
    if not isinstance(cointegration, CointegrationTransformer):
        raise ValueError(
            "cointegration must be None, 'auto', a CointRankSelector() or a "
            f"CointegratingSubspaceEstimator(); got {cointegration!r}."
        )
    estimator = clone(cointegration)
    estimator._fit_whole(table)
    return estimator


def _check_size(recipe: Recipe, n: int, p: int) -> None:
    """Refuse a horizon or lags that p columns, the shortest of n rows, cannot bear."""
    check_horizon(recipe.horizon, p)
    steps = 1 if recipe.regressor is None else recipe.horizon
    fewest = steps + FEWEST_ROWS - 1
    if n < fewest:
        raise TooFewRowsError(
            f"Too few rows: with a regressor, horizon={steps} needs at least {fewest}, "
            f"and n_samples={n} without the missing cells."
        )
    most = max((n - steps) // 3, recipe.constants.short_lags)
    if (recipe.lags or 0) > most:
        raise TooFewRowsError(
            f"lags={recipe.lags} is too many for {n} rows: the largest allowed is "
            f"{most}."
        )
    if recipe.lags:
        what = f"A fit with lags={recipe.lags}"
        check_fits((6, recipe.lags, recipe.lags), what, "Use lags='auto'.")
