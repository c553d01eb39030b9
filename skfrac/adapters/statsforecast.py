"""FractionalForecaster as a model of statsforecast."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

from skfrac._input.messages import TooFewRowsError, warn
from skfrac._input.quantiles import check_quantiles, quantile_names
from skfrac._input.table import read_table
from skfrac.adapters._forecasts import (
    forecast_ahead,
    forecast_within,
    interval_ends,
    remembered_rows,
)
from skfrac.adapters._shared import importing
from skfrac.core.arrays import FloatArray
from skfrac.estimators.forecaster import FractionalForecaster

with importing("statsforecast"):
    # The base of all its models, which gives them conformal intervals.
    from statsforecast.models import _TS

Levels = Sequence[float] | None
Results = dict[str, FloatArray]


class FractionalModel(_TS):
    """`skfrac.FractionalForecaster`, for the ``models`` of ``StatsForecast``.

    Every further column of the long table is an exogenous input. statsforecast shows a
    model no dates, so ``period="auto"`` has only the values to go by. Give `period`
    where you would give another model its ``season_length``.

    Parameters
    ----------
    alias : str, default="FractionalModel"
        The name of the model's column in the output.
    prediction_intervals : statsforecast.utils.ConformalIntervals, optional
        Gives conformal intervals in place of the forecaster's own.
    **parameters
        Those of `skfrac.FractionalForecaster` but `exog` and `history`. A `regressor`
        is fitted again if more steps are asked for than `horizon`. A series that
        is then too short for it is forecast without it, with a warning.

    Attributes
    ----------
    model_ : FractionalForecaster
        The fitted forecaster.

    Examples
    --------
    >>> import pandas as pd
    >>> from statsforecast import StatsForecast
    >>> from skfrac.adapters.statsforecast import FractionalModel
    >>> df = pd.DataFrame({"unique_id": "a", "ds": range(60), "y": [1, 5, 2] * 20})
    >>> models = [FractionalModel(alias="skfrac", period=3, d=0)]
    >>> StatsForecast(models, freq=1).forecast(df=df, h=3).round()
      unique_id  ds  skfrac
    0         a  60     1.0
    1         a  61     5.0
    2         a  62     2.0
    """

    uses_exog = True

    def __init__(
        self,
        alias: str = "FractionalModel",
        *,
        prediction_intervals: Any = None,
        **parameters: Any,
    ) -> None:
        self.alias = alias
        self.prediction_intervals = prediction_intervals
        self.forecaster = FractionalForecaster(exog=None, history=True, **parameters)

    def fit(self, y: FloatArray, X: FloatArray | None = None) -> "FractionalModel":
        """Fit to one series.

        Parameters
        ----------
        y : ndarray of shape (n_samples,)
            The series.
        X : ndarray of shape (n_samples, n_inputs), optional
            Its exogenous inputs.

        Returns
        -------
        self
            The fitted model.
        """
        model = self._fit(_rows(y, X), 1)
        self._store_cs(y, X)
        self.model_ = model
        return self

    def predict(
        self, h: int, X: FloatArray | None = None, level: Levels = None
    ) -> Results:
        """Forecast the rows after the training series.

        Parameters
        ----------
        h : int
            How many rows.
        X : ndarray of shape (h, n_inputs), optional
            The inputs in those rows.
        level : sequence of float, optional
            The coverage of each interval, in percent.

        Returns
        -------
        dict
            ``mean``, and ``lo-{level}`` and ``hi-{level}`` for each level.
        """
        model = self._reaching(h)
        results = self._ahead(model, remembered_rows(model), h, X, level)
        return self._add_predict_conformal_intervals(results, _ascending(level) or None)

    def predict_quantiles(
        self, h: int, X: FloatArray | None = None, quantiles: Any = (0.1, 0.5, 0.9)
    ) -> Results:
        """Return the forecaster's quantiles of the rows after the training series.

        ``StatsForecast`` asks only for levels, whose bounds are these same quantiles
        unless they are conformal: ``level=[80]`` gives those at 0.1 and 0.9.

        Parameters
        ----------
        h, X
            As in `predict`.
        quantiles : float or sequence of float, default=(0.1, 0.5, 0.9)
            The levels, each strictly between 0 and 1.

        Returns
        -------
        dict
            An array for each level, under names such as ``y_q10``.
        """
        model, levels = self._reaching(h), check_quantiles(quantiles)
        results = forecast_ahead(model, remembered_rows(model), h, _inputs(X), levels)
        return dict(zip(quantile_names(["y"], levels), results[1:, :, 0]))

    def predict_in_sample(self, level: Levels = None) -> Results:
        """Forecast each training row from those before it. The first is NaN.

        Parameters
        ----------
        level : sequence of float, optional
            The coverage of each interval, in percent.

        Returns
        -------
        dict
            ``fitted``, and ``fitted-lo-{level}`` and ``fitted-hi-{level}``.
        """
        model = self._reaching(1)
        return _within(model, remembered_rows(model), level)

    def forecast(
        self,
        y: FloatArray,
        h: int,
        X: FloatArray | None = None,
        X_future: FloatArray | None = None,
        level: Levels = None,
        fitted: bool = False,
    ) -> Results:
        """Fit to a series and forecast it, and keep nothing.

        Parameters
        ----------
        y : ndarray of shape (n_samples,)
            The series.
        h : int
            How many rows to forecast.
        X : ndarray of shape (n_samples, n_inputs), optional
            The inputs beside y.
        X_future : ndarray of shape (h, n_inputs), optional
            The inputs in the rows to forecast.
        level : sequence of float, optional
            The coverage of each interval, in percent.
        fitted : bool, default=False
            Whether to add what `predict_in_sample` gives.

        Returns
        -------
        dict
            As from `predict`.
        """
        twin = self.new()
        twin.model_ = self._fit(_rows(y, X), h)
        return twin.forward(y, h, X, X_future, level, fitted)

    def forward(
        self,
        y: FloatArray,
        h: int,
        X: FloatArray | None = None,
        X_future: FloatArray | None = None,
        level: Levels = None,
        fitted: bool = False,
    ) -> Results:
        """Forecast a later or longer stretch of the series, without refitting.

        Parameters
        ----------
        y : ndarray of shape (n_samples,)
            All the rows that the forecasts may use.
        h, X, X_future, level, fitted
            As in `forecast`.

        Returns
        -------
        dict
            As from `forecast`.
        """
        model = self._reaching(h)
        past = model.read(_rows(y, X)).values
        results = self._ahead(model, past, h, X_future, level)
        results = self._add_conformal_intervals(
            results, y, X, _ascending(level) or None
        )
        return results | _within(model, past, level) if fitted else results

    def _fit(self, rows: FloatArray, h: int) -> FractionalForecaster:
        model = clone(self.forecaster)
        model.exog = list(range(1, rows.shape[1])) or None
        if model.regressor is not None:
            model.horizon = max(h, model.horizon)
        return model.fit(rows)

    def _reaching(self, h: int) -> FractionalForecaster:
        """Return the fitted forecaster, with regressors for h steps if it uses any."""
        if not hasattr(self, "model_"):
            raise NotFittedError("Call fit first, or forecast, which fits by itself.")
        if self.model_.regressor is not None and h > self.model_.horizon:
            rows = remembered_rows(self.model_)
            try:
                self.model_ = self._fit(rows, h)
            except TooFewRowsError:
                # statsforecast turns to its fallback_model only while it fits.
                warn(
                    f"A series of {len(rows)} rows is too short for a regressor at "
                    f"h={h}, so it is forecast by the autoregression. To leave it to "
                    f"the fallback_model, give FractionalModel horizon={h}."
                )
                return clone(self.model_).set_params(regressor=None).fit(rows)
        return self.model_

    def _ahead(
        self,
        model: FractionalForecaster,
        past: FloatArray,
        h: int,
        X: FloatArray | None,
        level: Levels,
    ) -> Results:
        level = level if self.prediction_intervals is None else None
        results = forecast_ahead(model, past, h, _inputs(X), _ends(level))
        return _name(results, level, "mean", "")


def _rows(y: FloatArray, X: FloatArray | None) -> FloatArray:
    return np.column_stack([y] if X is None else [y, X])


def _ascending(level: Levels) -> list[float]:
    levels = [] if level is None else sorted(level)
    if not all(0 < each < 100 for each in levels):
        raise ValueError(f"Each level must lie between 0 and 100; got {level!r}.")
    return levels


def _inputs(X: FloatArray | None) -> FloatArray | None:
    return None if X is None or not X.size else read_table(X).values


def _ends(level: Levels) -> list[float]:
    return interval_ends([each / 100 for each in _ascending(level)])


def _within(model: FractionalForecaster, past: FloatArray, level: Levels) -> Results:
    results = forecast_within(model, past, _ends(level))
    return _name(results, level, "fitted", "fitted-")


def _name(results: FloatArray, level: Levels, middle: str, prefix: str) -> Results:
    """Name the results, with the bounds in statsforecast's order: lowest first."""
    levels, series = _ascending(level), results[:, :, 0]
    lower = [(f"{prefix}lo-{each}", row) for each, row in zip(levels, series[1::2])]
    upper = [(f"{prefix}hi-{each}", row) for each, row in zip(levels, series[2::2])]
    return dict([(middle, series[0]), *reversed(lower), *upper])
