"""Forecasts of persistent series, made on their fractional differences."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from skfrac._forecasting.autoregression import check_regressor
from skfrac._forecasting.future import describe_form, rows_after
from skfrac._forecasting.series import (
    fit_models,
    forecast_rows,
    predict_rows,
    root_mean_square,
)
from skfrac._input.history import History
from skfrac._input.missing import Gaps, count_observed
from skfrac._input.parameters import (
    check_alpha,
    check_integer,
    check_number,
)
from skfrac._input.system import FEWEST_ROWS
from skfrac._input.table import Table
from skfrac.core.arrays import FloatArray
from skfrac.core.filters import choose_center
from skfrac.core.memory import estimate_memory
from skfrac.core.spectra import Spectra
from skfrac.estimators._base import CausalFilter
from skfrac.estimators._cointegration import CointegrationTransformer
from skfrac.estimators._fitted import as_fitted
from skfrac.estimators.differencer import FractionalDifferencer

_DEFAULT_LAGS = 5


class FractionalForecaster(CausalFilter):
    """Difference each column, forecast the result from its lags, and integrate back.

    The filter carries the long memory, so the regressor has only short-run dynamics to
    learn. Each step ahead has its own direct forecast. `transform` gives what `predict`
    does, so a forecast can be a feature for another model.

    Parameters
    ----------
    regressor : scikit-learn regressor, optional
        Cloned for each column and step. It sees differences scaled to a mean square of
        1, newest lag first. The default is least squares, shrunk the more the further
        a lag is from its target, with a drift only where the data shows one.
    horizon : int, default=1
        How many rows ahead to forecast. A column's NaN cells do not count as rows.
    lags : int, default=5
        The latest differences that the regressor sees. Up to 5 shrink to fit a short
        sample; more than it can bear are an error.
    d : float, sequence, mapping, "auto" or "adf", default="auto"
        The order for each column, as in `FractionalDifferencer`.
    bandwidth : int, float or "auto", default=0.65
        The Fourier frequencies behind "auto": a count, or an exponent of the rows.
    cointegration : CointRankSelector or CointegratingSubspaceEstimator, optional
        Also forecast its trends and spreads, each with a d of its own estimated at that
        estimator's bandwidth, and map them back to the columns.
    cointegration_weight : float, default=0.5
        The share, from 0 to 1, of that forecast. The rest goes to each column's own,
        which stands alone in rows that have a missing cell.
    history : bool or frame, default=True
        Whether to remember rows. If False, each X is a series of its own. A frame with
        dates, such as all of X before it is split, also gives each row the earlier
        rows that a splitter left out. Nothing is learned from it. `forecast` follows
        the rows given to `fit` and `update` in every case.
    n_jobs : int, optional
        Workers among which joblib shares the columns to fit.

    Attributes
    ----------
    d_ : ndarray of shape (n_features,)
        The order applied to each column.
    bandwidth_ : int, ndarray of shape (n_features,) or None
        The frequencies behind it: an array if columns differ, None unless d is "auto".
    lags_ : int
        The lags in use.
    rmse_ : ndarray of shape (horizon, n_features)
        The root mean squared error at each step, when each half of the training rows
        is forecast by regressors fitted to the other half.
    regressors_ : list of list of regressors, or None
        For each column and then each component, its clones by step. None by default.
    cointegration_ : estimator or None
        The fitted clone of `cointegration`.
    component_d_ : ndarray of shape (n_features,) or None
        The order applied to each trend and spread.
    n_features_in_ : int
        The number of columns.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if all are strings.

    References
    ----------
    Granger, C. W. J. and Joyeux, R. (1980). An introduction to long-memory time series
    models and fractional differencing. Journal of Time Series Analysis 1, 15-29.

    Examples
    --------
    >>> import numpy as np
    >>> from skfrac import FractionalForecaster
    >>> from skfrac.datasets import load_crude_oil
    >>> prices = np.log(load_crude_oil())
    >>> forecaster = FractionalForecaster(horizon=3).fit(prices[:300])
    >>> forecaster.predict(prices[300:]).shape
    (93, 2)
    >>> forecaster.update(prices[300:]).forecast().index.strftime("%Y-%m").tolist()
    ['2020-02', '2020-03', '2020-04']
    """

    _history: History

    def __init__(
        self,
        regressor: Any = None,
        *,
        horizon: int = 1,
        lags: int = _DEFAULT_LAGS,
        d: Any = "auto",
        bandwidth: float | str = 0.65,
        cointegration: Any = None,
        cointegration_weight: float = 0.5,
        history: Any = True,
        n_jobs: int | None = None,
    ) -> None:
        self.regressor = regressor
        self.horizon = horizon
        self.lags = lags
        self.d = d
        self.bandwidth = bandwidth
        self.cointegration = cointegration
        self.cointegration_weight = cointegration_weight
        self.history = history
        self.n_jobs = n_jobs

    @as_fitted
    def predict(self, X: Any) -> Any:
        """Give in row t the forecast of row t + `horizon`, made from the rows up to t.

        Parameters
        ----------
        X : array-like or frame of shape (n_samples, n_features)
            Training rows, later rows, or both.

        Returns
        -------
        ndarray or frame of shape (n_samples, n_features)
            A frame, with the index of X, if X is a frame or a Series.
        """
        table = self._read(X)
        return self._hand_back(table, self._transform(table))

    @as_fitted
    def forecast(self) -> Any:
        """Forecast the `horizon` rows after those given to `fit` and `update`.

        Returns
        -------
        ndarray or frame of shape (horizon, n_features)
            The nearest row first. A frame, with the index continued, if `fit` had a
            frame or a Series.
        """
        path = self._path()
        return rows_after(self._history.given(), self._form, path)

    @as_fitted
    def forecast_interval(self, alpha: float = 0.05) -> tuple[Any, Any]:
        """Return bounds for each value of `forecast`: a Student quantile times `rmse_`.

        Parameters
        ----------
        alpha : float, default=0.05
            One minus the coverage.

        Returns
        -------
        lower, upper : ndarray or frame of shape (horizon, n_features)
            In the form that `forecast` gives.
        """
        path, margin = self._path(), self._margin(alpha)
        return (
            rows_after(self._history.given(), self._form, path - margin),
            rows_after(self._history.given(), self._form, path + margin),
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
        table = self._read(X)
        past = self._surround(table)[0]
        errors = self._errors(past, table.values, len(past))
        if not len(errors):
            errors = self._errors(past, table.values, 0)
        if not len(errors):
            count_observed(table, len(self.rmse_) + 1)
        return -float(root_mean_square(errors) ** 2)

    @as_fitted
    def summary(self) -> pd.DataFrame:
        """Return each column's order, and its error at the first and the last step.

        Returns
        -------
        DataFrame of shape (n_features, 3)
            A row for each column.
        """
        return self._by_column(
            d=self.d_, rmse_first_step=self.rmse_[0], rmse_at_horizon=self.rmse_[-1]
        )

    def _fit(self, table: Table) -> None:
        horizon = check_integer("horizon", self.horizon, 1)
        count_observed(table, 1)
        check_regressor(self.regressor)
        self._remember(table, always=True)
        weight = check_number("cointegration_weight", self.cointegration_weight, 0, 1)
        differencer = FractionalDifferencer(
            self.d, bandwidth=self.bandwidth, history=self.history, n_jobs=self.n_jobs
        )
        differencer._fit_whole(table)
        self.d_, self.bandwidth_ = differencer.d_, differencer.bandwidth_
        self._weight = weight
        self.cointegration_ = _fit_system(self.cointegration, table)
        series, d, center = self._series(table.values), self.d_, differencer.center_
        tried = ~np.isnan(series)
        self.lags_ = _resolve_lags(self.lags, horizon, int(tried.sum(axis=0).min()))
        self.component_d_ = None
        if self.cointegration_ is not None:
            tried[:] = tried.all(axis=1, keepdims=True)
            components = series[tried[:, 0], len(d) :]
            fit = estimate_memory(Spectra(components), self.cointegration_.bandwidth_)
            self.component_d_ = np.maximum(fit.d, 0)
            d = np.append(d, self.component_d_)
            center = np.append(center, choose_center(components, fit.d, "auto"))
        self._models, errors = fit_models(
            series,
            d,
            center,
            tried,
            regressor=self.regressor,
            lags=self.lags_,
            horizon=horizon,
            n_jobs=self.n_jobs,
        )
        self.regressors_ = None if self.regressor is None else self._models["models"]
        if self.cointegration_ is not None:
            errors = list(np.moveaxis(self._combine(np.stack(errors, axis=-1)), -1, 0))
        self.rmse_ = np.column_stack([root_mean_square(error) for error in errors])
        # Errors at step k overlap, so that about one in k is news.
        counts = tried[:, : len(self.d_)].sum(axis=0) - self.lags_
        self._freedom = np.maximum(counts / np.arange(1, horizon + 1)[:, None], 2)
        self._form = describe_form(table)

    def _reach(self) -> None:
        return None

    def _filter(self, past: FloatArray, table: Table) -> FloatArray:
        return self._predict(past, table.values)

    def _predict(self, past: FloatArray, new: FloatArray) -> FloatArray:
        past, new = self._series(past), self._series(new)
        return self._combine(predict_rows(self._models, past, new))

    def _path(self) -> FloatArray:
        check_is_fitted(self)
        series = self._series(self._history.given().rows())
        path = forecast_rows(self._models, series)
        # A column that has run on since the last complete row is forecast alone.
        age, p = np.isnan(series[::-1]).argmin(axis=0), len(self.d_)
        return np.where(age[:p] == age[-1], self._combine(path), path[:, :p])

    def _margin(self, alpha: float) -> FloatArray:
        return -stdtrit(self._freedom, check_alpha(alpha) / 2) * self.rmse_

    def _series(self, X: FloatArray) -> FloatArray:
        """Return the columns, and after them any components, which are not centred."""
        if self.cointegration_ is None:
            return X
        components = X @ self.cointegration_.components_.T
        components[np.isnan(X).any(axis=1)] = np.nan
        return np.hstack([X, components])

    def _combine(self, values: FloatArray) -> FloatArray:
        """Turn forecasts or errors of `_series` into those of the columns."""
        if self.cointegration_ is None:
            return values
        own, components = np.split(values, 2, axis=-1)
        scale = self.cointegration_.scale_
        joint = components @ np.linalg.inv(self.cointegration_.components_ * scale).T
        return np.where(
            np.isnan(joint), own, own + self._weight * (joint * scale - own)
        )

    def _errors(self, past: FloatArray, new: FloatArray, first: int) -> FloatArray:
        """Return, flat, the errors in `new` of forecasts made from row `first` on."""
        rows, horizon = np.concatenate([past[first:], new]), len(self.rmse_)
        gaps, errors = Gaps(rows), np.full(rows.shape, np.nan)
        forecasts = gaps.close(self._predict(past[:first], rows))
        errors[horizon:] = gaps.close(rows)[horizon:] - forecasts[:-horizon]
        errors = gaps.reopen(errors)[-len(new) :]
        return errors[~np.isnan(errors)]


def _fit_system(cointegration: Any, table: Table) -> Any:
    if cointegration is None:
        return None
    if not isinstance(cointegration, CointegrationTransformer):
        raise ValueError(
            "cointegration must be None, a CointRankSelector() or a "
            f"CointegratingSubspaceEstimator(); got {cointegration!r}."
        )
    system = clone(cointegration)
    system._fit_whole(table)
    return system


def _resolve_lags(lags: Any, horizon: int, n: int) -> int:
    """Return the lags for n rows, which leave each half of them enough to fit."""
    lags = check_integer("lags", lags, 1)
    fewest = horizon + FEWEST_ROWS - 1
    if n < fewest:
        raise ValueError(
            f"Too few rows: horizon={horizon} needs at least {fewest}, and "
            f"n_samples={n} without the missing cells."
        )
    most = (n - horizon) // 3
    if lags > max(most, _DEFAULT_LAGS):
        raise ValueError(
            f"lags={lags} is too many for {n} rows at horizon={horizon}: the largest "
            f"allowed is {max(most, _DEFAULT_LAGS)}."
        )
    return min(lags, most)
