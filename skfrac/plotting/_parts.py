"""A forecast taken apart."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from skfrac._input.keys import Columns
from skfrac.core.arrays import FloatArray
from skfrac.estimators.forecaster import FractionalForecaster
from skfrac.plotting._canvas import (
    INK,
    ColumnDisplay,
    colors,
    format_time,
    literal,
    plottable,
)
from skfrac.plotting._outlook import outlook_of


class ForecastPartsDisplay(ColumnDisplay):
    """The level of a forecast, with its other parts stacked above and below it.

    Parameters
    ----------
    future : ndarray of shape (horizon,)
        The times that are forecast.
    values : ndarray of shape (horizon, n_columns, n_parts)
        The parts, with the level first. They add up to the forecast.
    parts : list of str
        Their names.
    names : list of str
        The series' names.

    Attributes
    ----------
    ax_ : Axes
        The axes, or the bottom left of several.
    axes_ : ndarray of Axes
        All of them.
    figure_ : Figure
        Their figure.

    Examples
    --------
    >>> from skfrac import FractionalForecaster
    >>> from skfrac.datasets import load_crude_oil
    >>> from skfrac.plotting import ForecastPartsDisplay
    >>> forecaster = FractionalForecaster(horizon=6)
    >>> ForecastPartsDisplay.from_estimator(forecaster, load_crude_oil()).parts[0]
    'level'
    """

    def __init__(
        self,
        *,
        future: NDArray[Any],
        values: FloatArray,
        parts: list[str],
        names: list[str],
    ) -> None:
        self.future = future
        self.values = values
        self.parts = parts
        self.names = names

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any = None,
        *,
        horizon: int | None = None,
        exog: Any = None,
        entities: Any = None,
        columns: Any = None,
        ax: Any = None,
    ) -> "ForecastPartsDisplay":
        """Draw what `explain` would give after ``update(X)``. Nothing is changed.

        Parameters
        ----------
        estimator : FractionalForecaster, a Panel of one, or PooledForecaster
            Alone or in a pipeline or a fitted search. If it is not fitted, a clone is
            fitted to X.
        X : array-like or frame of shape (n_samples, n_features), optional
            Training rows, later rows, or both.
        horizon, exog : optional
            As in the estimator's `forecast`.
        entities : list, optional
            The ids of a panel's entities to draw. By default, the first 24.
        columns : list, optional
            Names or positions of the columns to draw. By default, the first 24.
        ax : Axes or list of Axes, optional
            As in `plot`. Series that share axes show only the level and the forecast.

        Returns
        -------
        ForecastPartsDisplay
            The drawn display.
        """
        choice = {"columns": columns, "entities": entities}
        outlook = outlook_of(
            estimator, X, (FractionalForecaster,), horizon=horizon, exog=exog, **choice
        )
        table, prefix = outlook.model.explain(horizon, exog), f"{outlook.labels[0]}_"
        future, values = outlook.pick(table)
        names = Columns(table).names
        names = names[names.index(f"{prefix}level") :][: values.shape[2]]
        parts = [name.removeprefix(prefix) for name in names]
        return cls(future=future, values=values, parts=parts, names=outlook.names).plot(
            ax
        )

    def _draw(self, ax: Any, i: int, color: Any, shared: bool) -> Any:
        own = ~np.isnan(self.values[:, i, 0])
        at, values = plottable(self.future)[own], self.values[own, i]
        if not shared and own.any():
            self._stack(ax, at, values)
        color = color if shared else INK
        ax.plot(at, values[:, 0], "--", color=color, lw=1, label="level")
        return ax.plot(
            at, values.sum(axis=1), ".-", color=color, lw=1, label="forecast"
        )[0]

    def _stack(self, ax: Any, at: NDArray[Any], values: FloatArray) -> None:
        """Draw a bar for each part that is not 0 in every series."""
        shown = 1 + np.flatnonzero(
            np.nan_to_num(self.values[:, :, 1:]).any(axis=(0, 1))
        )
        width = 0.8 * np.diff(at).min() if len(at) > 1 else 0.8
        top = bottom = values[:, 0]
        for k, color in zip(shown, colors(len(shown))):
            part, label = values[:, k], literal(self.parts[k])
            base = np.where(part > 0, top, bottom)
            ax.bar(at, part, width, base, color=color, alpha=0.7, label=label)
            top, bottom = top + np.maximum(part, 0), bottom + np.minimum(part, 0)
        ax.use_sticky_edges = False
        if len(at) == 1:
            ax.margins(x=2)

    def _finish(self, ax: Any) -> tuple[str, str]:
        return format_time(ax, self.future), "Value"
