"""The latest rows, the forecasts that were made of them, and the forecast to come."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from skfrac._input.parameters import check_alpha, check_integer
from skfrac._input.quantiles import check_quantiles
from skfrac.core.arrays import FloatArray
from skfrac.estimators.arfima import ARFIMA
from skfrac.estimators.forecaster import FractionalForecaster
from skfrac.plotting._canvas import ColumnDisplay, format_time, plottable
from skfrac.plotting._outlook import outlook_of


class ForecastDisplay(ColumnDisplay):
    """The latest rows, the forecasts of them, and the forecast with its uncertainty.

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
    quantiles : tuple of float, optional
        Rising levels.
    fan : ndarray of shape (horizon, n_columns, n_quantiles), optional
        Those quantiles, which are drawn in place of the interval.
    lead : int, optional
        How many rows earlier `predicted` was forecast, if not `horizon`.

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

    quantiles: tuple[float, ...] = ()
    fan: FloatArray | None = None
    lead: int | None = None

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
        quantiles: tuple[float, ...] = (),
        fan: FloatArray | None = None,
        lead: int | None = None,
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
        self.quantiles = quantiles
        self.fan = fan
        self.lead = lead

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
        horizon: int | None = None,
        quantiles: Any = None,
        entities: Any = None,
    ) -> "ForecastDisplay":
        """Draw what a forecaster would give after ``update(X)``. It is not changed.

        Parameters
        ----------
        estimator : FractionalForecaster, ARFIMA, a Panel of one, or PooledForecaster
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
        horizon : int, optional
            As in the estimator's `forecast`.
        quantiles : sequence of float, optional
            Levels to draw as a fan, paired from the outside in.
        entities : list, optional
            The ids of a panel's entities to draw. By default, the first 24.

        Returns
        -------
        ForecastDisplay
            The drawn display.
        """
        alpha = check_alpha(alpha)
        levels = () if quantiles is None else tuple(sorted(check_quantiles(quantiles)))
        outlook = outlook_of(
            estimator,
            X,
            (FractionalForecaster, ARFIMA),
            columns=columns,
            entities=entities,
            horizon=horizon,
            exog=exog,
        )
        model, options = outlook.model, {"horizon": horizon, "exog": exog}
        future, path = outlook.pick(outlook.forecast)
        lower, upper = (
            outlook.pick(bound)[1][:, :, 0]
            for bound in model.forecast_interval(alpha, **options)
        )
        fan = None
        if levels:
            fan = outlook.pick(model.forecast_quantiles(levels, **options))[1]
        steps = int((~np.isnan(path[:, :, 0])).sum(axis=0).max())
        n_rows = max(60, 6 * steps) if n_rows is None else n_rows
        times, past = outlook.past(check_integer("n_rows", n_rows, 1, also="None"))
        return cls(
            times=times,
            observed=past[:, :, 0],
            predicted=past[:, :, 1],
            future=future,
            forecast=path[:, :, 0],
            lower=lower,
            upper=upper,
            names=outlook.names,
            alpha=alpha,
            quantiles=levels,
            fan=fan,
            lead=outlook.lead,
        ).plot(ax)

    def _draw(self, ax: Any, i: int, color: Any, shared: bool) -> Any:
        seen, own = ~np.isnan(self.observed[:, i]), ~np.isnan(self.forecast[:, i])
        times, observed = plottable(self.times)[seen], self.observed[seen, i]
        (line,) = ax.plot(times, observed, color=color, lw=1, label="Observed")
        accent = color if shared else "C1"
        if not shared:
            steps = self.lead or len(self.future)
            label = f"Forecast {steps} row{'s' * (steps > 1)} earlier"
            ax.plot(
                times, self.predicted[seen, i], "--", color=accent, lw=1, label=label
            )
        # The fan opens from the last value, so that even one step has a width.
        at = np.concatenate([times[-1:], plottable(self.future)[own]])

        def path(values: FloatArray) -> FloatArray:
            return np.append(observed[-1:], values[own, i])

        marks = {"ms": 3, "markevery": [-1] if len(at) else None}
        ax.plot(at, path(self.forecast), "o-", color=accent, label="Forecast", **marks)
        bands = self._bands()
        for depth, (lower, upper, label) in enumerate(bands):
            shade = (0.1 if shared else 0.25) * (depth + 2) / (len(bands) + 1)
            style = {"color": accent, "alpha": shade, "linewidth": 0, "label": label}
            ax.fill_between(at, path(lower), path(upper), **style)
        if self.fan is not None and len(self.quantiles) % 2:
            middle = len(self.quantiles) // 2
            label = f"{100 * self.quantiles[middle]:g}% quantile"
            ax.plot(at, path(self.fan[:, :, middle]), ":", color=accent, label=label)
        return line

    def _bands(self) -> list[tuple[FloatArray, FloatArray, str]]:
        """Return the interval, or else the quantiles in pairs from the outside in."""
        if self.fan is None:
            return [(self.lower, self.upper, f"{100 * (1 - self.alpha):g}% interval")]
        shares = [f"{100 * level:g}%" for level in self.quantiles]
        return [
            (self.fan[:, :, k], self.fan[:, :, ~k], f"{shares[k]} to {shares[~k]}")
            for k in range(len(shares) // 2)
        ]

    def _finish(self, ax: Any) -> tuple[str, str]:
        return format_time(ax, self.times), "Value"
