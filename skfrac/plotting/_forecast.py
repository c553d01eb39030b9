"""The latest rows, the forecasts that were made of them, and the forecast to come."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skfrac._forecasting.arguments import read_future
from skfrac._input.form import describe_form, next_times
from skfrac._input.history import History
from skfrac._input.parameters import check_integer
from skfrac.core.arrays import FloatArray
from skfrac.estimators.forecaster import FractionalForecaster
from skfrac.plotting._arguments import choose_columns, column_names, fitted_on, unwrap
from skfrac.plotting._canvas import ColumnDisplay, format_time, plottable


class ForecastDisplay(ColumnDisplay):
    """The latest rows with the forecasts of them, and the forecast with its interval.

    Parameters
    ----------
    times : ndarray of shape (n_rows,)
        The times of the latest rows.
    observed, predicted : ndarray of shape (n_rows, n_columns)
        Those rows, and the forecast of each from `horizon` rows before it.
    future : ndarray of shape (horizon,)
        The times that follow.
    forecast, lower, upper : ndarray of shape (horizon, n_columns)
        The forecast for them, and the ends of its interval.
    names : list of str
        The columns' names.
    alpha : float, default=0.05
        One minus the coverage of the interval.

    Attributes
    ----------
    ax_ : Axes
        The axes, or the bottom left of several.
    axes_ : ndarray of Axes
        All of them.
    figure_ : Figure
        Their figure.

    References
    ----------
    Granger, C. W. J. and Joyeux, R. (1980). An introduction to long-memory time series
    models and fractional differencing. Journal of Time Series Analysis 1, 15-29.

    Examples
    --------
    >>> import numpy as np
    >>> from skfrac import FractionalForecaster
    >>> from skfrac.datasets import load_crude_oil
    >>> from skfrac.plotting import ForecastDisplay
    >>> prices = np.log(load_crude_oil())
    >>> forecaster = FractionalForecaster(horizon=6).fit(prices[:300])
    >>> ForecastDisplay.from_estimator(forecaster, prices[300:]).forecast.shape
    (6, 2)
    """

    def __init__(
        self,
        *,
        times: NDArray[Any],
        observed: FloatArray,
        predicted: FloatArray,
        future: NDArray[Any],
        forecast: FloatArray,
        lower: FloatArray,
        upper: FloatArray,
        names: list[str],
        alpha: float = 0.05,
    ) -> None:
        self.times = times
        self.observed = observed
        self.predicted = predicted
        self.future = future
        self.forecast = forecast
        self.lower = lower
        self.upper = upper
        self.names = names
        self.alpha = alpha

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any = None,
        *,
        exog: Any = None,
        alpha: float = 0.05,
        n_rows: int | None = None,
        columns: Any = None,
        ax: Any = None,
    ) -> "ForecastDisplay":
        """Draw what a forecaster would give after ``update(X)``. It is not changed.

        Parameters
        ----------
        estimator : FractionalForecaster
            Alone or in a pipeline or a fitted search. If it is not fitted, a clone is
            fitted to X.
        X : array-like or frame of shape (n_samples, n_features), optional
            Training rows, later rows, or both.
        exog : array-like or frame of shape (horizon, n_inputs), optional
            The future rows of the forecaster's inputs, if it has any.
        alpha : float, default=0.05
            One minus the coverage of the interval.
        n_rows : int, optional
            How many of the latest rows to draw. By default six horizons, or 60 if more.
        columns : list, optional
            Names or positions of the columns to draw. By default, the first 24.
        ax : Axes or list of Axes, optional
            As in `plot`.

        Returns
        -------
        ForecastDisplay
            The drawn display.
        """
        estimator, X = unwrap(estimator, X, (FractionalForecaster,))
        forecaster = fitted_on(estimator, X)
        context = forecaster.context()
        history, form = context.history, context.form
        if X is not None:
            table = forecaster.read(X)
            history = History.of(table) if context.alone else history.extended(table)
            form = describe_form(table) if context.alone else form
        history, labels = history.given(), forecaster.output_names(context.labels)
        rows, names = history.rows(), [context.labels[i] for i in context.inputs]
        if names or exog is not None:
            exog = read_future(exog, names, None, history, form)
        model = forecaster.resume(history.since(0))
        path, (lower, upper) = (
            model.forecast(exog=exog),
            model.forecast_interval(alpha, exog=exog),
        )
        n_rows = max(60, 6 * len(path)) if n_rows is None else n_rows
        latest = slice(-check_integer("n_rows", n_rows, 1, also="None"), None)
        places, observed = (
            choose_columns(labels, columns),
            np.delete(rows, context.inputs, axis=1),
        )
        predicted = observed - forecaster.resume(None).errors(rows)
        times = np.concatenate(history.stamps) if history.kind else np.arange(len(rows))
        future = next_times(history, form, len(path))
        if isinstance(future, pd.DatetimeIndex) and future.tz is not None:
            future = future.tz_convert(None)
        return cls(
            times=times[latest],
            observed=observed[latest, places],
            predicted=predicted[latest, places],
            future=future.to_numpy(),
            forecast=path[:, places],
            lower=lower[:, places],
            upper=upper[:, places],
            names=column_names(labels, places),
            alpha=alpha,
        ).plot(ax)

    def _draw(self, ax: Any, i: int, color: Any, shared: bool) -> Any:
        times, future = plottable(self.times), plottable(self.future)
        seen = ~np.isnan(self.observed[:, i])
        observed, accent = self.observed[seen, i], color if shared else "C1"
        (line,) = ax.plot(times[seen], observed, color=color, lw=1, label="Observed")
        if not shared:
            steps = len(future)
            label = f"Forecast {steps} row{'s' * (steps > 1)} earlier"
            ax.plot(
                times[seen],
                self.predicted[seen, i],
                "--",
                color=accent,
                lw=1,
                label=label,
            )
        # The fan opens from the last value, so that even one step has a width.
        at = np.concatenate([times[seen][-1:], future])
        forecast, lower, upper = (
            np.append(observed[-1:], path[:, i])
            for path in (self.forecast, self.lower, self.upper)
        )
        ax.plot(
            at, forecast, "o-", color=accent, ms=3, markevery=[-1], label="Forecast"
        )
        ax.fill_between(
            at,
            lower,
            upper,
            color=accent,
            alpha=0.1 if shared else 0.25,
            linewidth=0,
            label=f"{100 * (1 - self.alpha):g}% interval",
        )
        return line

    def _finish(self, ax: Any) -> tuple[str, str]:
        return format_time(ax, self.times), "Value"
