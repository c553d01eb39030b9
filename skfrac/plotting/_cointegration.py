"""The memory of trends and spreads, and the spreads over time."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from skfrac._format import Versioned
from skfrac._input.parameters import normal_margin
from skfrac.core.arrays import FloatArray, largest_modulus
from skfrac.estimators.forecaster import FractionalForecaster
from skfrac.estimators.rank_selector import CointRankSelector
from skfrac.estimators.subspace import CointegratingSubspaceEstimator
from skfrac.estimators.vecm import FractionalVECM
from skfrac.plotting._arguments import column_names, fitted_on, rows_for, unwrap
from skfrac.plotting._canvas import (
    colors,
    format_time,
    given_axes,
    literal,
    plottable,
    pyplot,
)

_ACCEPTED = (
    CointRankSelector,
    CointegratingSubspaceEstimator,
    FractionalVECM,
    FractionalForecaster,
)
_MOST_SERIES = 24
_NAMED_WEIGHTS = 3


class CointegrationDisplay(Versioned):
    """The memory of each component by subspace, and the spreads over time.

    The further a spread's memory lies below the trends', the stronger the relation.
    Spreads are `cointegrating_vectors_` at unit length, and so in the columns' units.
    If there is no spread, the trends are drawn over time.

    Parameters
    ----------
    component_d, margin : ndarray of shape (n_components,)
        Each component's memory, and half the width of its interval.
    subspaces : list of str
        The name of each component's subspace.
    rank : int
        How many of the last components are spreads.
    weights : ndarray of shape (n_components, n_features)
        Each component's weights on the columns.
    values : ndarray of shape (n_samples, n_components)
        The components over time.
    times : ndarray of shape (n_samples,)
        The time of each row.
    names : list of str
        The columns' names.
    alpha : float, default=0.05
        One minus the coverage of the intervals.

    Attributes
    ----------
    ax_ : Axes
        The axes of the memories.
    axes_ : ndarray of Axes
        Those, and the axes of the spreads.
    figure_ : Figure
        Their figure.

    References
    ----------
    Chen, W. W. and Hurvich, C. M. (2006). Semiparametric estimation of fractional
    cointegrating subspaces. Annals of Statistics 34, 2939-2979.

    Examples
    --------
    >>> import numpy as np
    >>> from skfrac import CointRankSelector
    >>> from skfrac.datasets import load_crude_oil
    >>> from skfrac.plotting import CointegrationDisplay
    >>> prices = np.log(load_crude_oil())
    >>> CointegrationDisplay.from_estimator(CointRankSelector(), prices).subspaces
    ['Trends', 'Spreads']
    """

    def __init__(
        self,
        *,
        component_d: FloatArray,
        margin: FloatArray,
        subspaces: list[str],
        rank: int,
        weights: FloatArray,
        values: FloatArray,
        times: NDArray[Any],
        names: list[str],
        alpha: float = 0.05,
    ) -> None:
        self.component_d = component_d
        self.margin = margin
        self.subspaces = subspaces
        self.rank = rank
        self.weights = weights
        self.values = values
        self.times = times
        self.names = names
        self.alpha = alpha

    @classmethod
    def from_estimator(
        cls, estimator: Any, X: Any = None, *, alpha: float = 0.05, ax: Any = None
    ) -> "CointegrationDisplay":
        """Draw a cointegration estimator's components.

        Parameters
        ----------
        estimator : CointRankSelector, CointegratingSubspaceEstimator or FractionalVECM
            Alone or in a forecaster, a pipeline or a fitted search. If it is not
            fitted, a clone is fitted to X.
        X : array-like or frame of shape (n_samples, n_features)
            The rows whose spreads to draw. A forecaster and a VECM remember their own.
        alpha : float, default=0.05
            One minus the coverage of the intervals.
        ax : Axes or pair of Axes, optional
            As in `plot`.

        Returns
        -------
        CointegrationDisplay
            The drawn display.
        """
        estimator, X = unwrap(estimator, X, _ACCEPTED)
        system = estimator = fitted_on(estimator, X)
        if isinstance(estimator, FractionalForecaster):
            system = estimator.cointegration_
            if system is None:
                raise ValueError(
                    "This FractionalForecaster has no cointegration estimator. Give it "
                    "one, such as cointegration=CointRankSelector()."
                )
        table, weights = rows_for(estimator, X), system._weights().to_numpy()
        labels = system.context().labels
        series = np.delete(np.arange(len(labels)), system.context().inputs)
        table, rows = table.select(series), np.arange(len(table.values))
        complete = ~np.isnan(table.values).any(axis=1)
        return cls(
            component_d=system.component_d_,
            margin=normal_margin(alpha) * system.component_se_,
            subspaces=_subspace_names(system),
            rank=system.rank_,
            weights=weights,
            values=(table.values[complete] - system.mean_) @ weights.T,
            times=(rows if table.clock is None else table.clock.stamps)[complete],
            names=column_names(labels, series),
            alpha=alpha,
        ).plot(ax)

    def plot(self, ax: Any = None) -> "CointegrationDisplay":
        """Draw the picture.

        Parameters
        ----------
        ax : Axes or pair of Axes, optional
            For the memories and for the spreads. A single one gives up part of its
            place to the spreads. By default, a new figure.

        Returns
        -------
        self
            The display, with `ax_`, `axes_` and `figure_` set.
        """
        if ax is None:
            height = float(np.clip(1.5 + 0.4 * len(self.component_d), 4, 10))
            ax = pyplot().subplots(figsize=(12, height), layout="constrained")[1]
        axes = given_axes(ax, 2)
        self.axes_ = _split(axes[0]) if len(axes) == 1 else axes
        self.ax_, self.figure_ = self.axes_[0], self.axes_[0].figure
        n_trends = len(self.component_d) - self.rank
        labels = [f"trend_{i}" for i in range(n_trends)]
        labels += [f"spread_{i}" for i in range(self.rank)]
        kinds = list(dict.fromkeys(self.subspaces))
        palette = dict(zip(kinds, colors(len(kinds))))
        self._draw_memories(self.axes_[0], labels, palette)
        self._draw_series(self.axes_[1], labels, palette)
        return self

    def _draw_memories(
        self, ax: Any, labels: list[str], palette: dict[str, Any]
    ) -> None:
        for kind, color in palette.items():
            rows = np.flatnonzero(np.array(self.subspaces) == kind)
            d, margin = self.component_d[rows], self.margin[rows]
            ax.errorbar(d, rows, xerr=margin, fmt="o", color=color, label=kind)
        shown = np.arange(len(labels))[:: 1 + len(labels) // 32]
        ax.set_yticks(shown, [labels[i] for i in shown])
        ax.set(
            xlabel=f"Memory d, with its {100 * (1 - self.alpha):g}% interval",
            ylabel="Component",
            ylim=(len(labels) - 0.5, -0.5),
            title=f"Cointegrating rank {self.rank}",
        )
        ax.legend(fontsize="small")

    def _draw_series(self, ax: Any, labels: list[str], palette: dict[str, Any]) -> None:
        """Draw one series in its units, or several in lanes of equal height."""
        rows = np.arange(len(labels))[-self.rank :][-_MOST_SERIES:]
        values, times = self.values[:, rows], plottable(self.times)
        kind = "Spread" if self.rank else "Trend"
        if len(rows) == 1:
            ax.set(title=self._formula(rows[0]), ylabel=labels[rows[0]])
        else:
            lanes = -np.arange(len(rows))
            values = values - values.mean(axis=0)
            values = lanes + 0.35 * values / largest_modulus(values)
            ax.set_yticks(lanes, [labels[i] for i in rows])
            ax.set(title=f"{kind}s and their largest weights", ylabel="Scaled value")
            ax.set_ylim(lanes[-1] - 0.4, 0.7)
            place, size = ax.get_yaxis_transform(), 9 if len(rows) <= 10 else 7
            for lane, i in zip(lanes, rows):
                ax.text(
                    0.01,
                    lane + 0.36,
                    self._formula(i),
                    transform=place,
                    size=size,
                    clip_on=True,
                )
        for i, series in zip(rows, values.T):
            ax.plot(times, series, color=palette[self.subspaces[i]], linewidth=0.8)
        ax.set_xlabel(format_time(ax, self.times))
        ax.margins(x=0.01)

    def _formula(self, i: int) -> str:
        """Write a component's largest weights, in the order of the columns."""
        weights = self.weights[i]
        used = np.flatnonzero(weights)
        largest = np.sort(used[np.argsort(-np.abs(weights[used]))[:_NAMED_WEIGHTS]])
        terms = [f"{weights[j]:+.2g} × {literal(self.names[j])}" for j in largest]
        return "  ".join(terms + ["…"] * (len(used) > len(largest)))


def _subspace_names(system: Any) -> list[str]:
    """Name each component's subspace, or its kind and its group of columns."""
    p = len(system.components_)
    kinds = ["Trends"] * (p - system.rank_) + ["Spreads"] * system.rank_
    if isinstance(system, FractionalVECM):
        return kinds
    if isinstance(system, CointRankSelector):
        parts, word = system.component_groups_, "group"
        several = parts.max() > 0
    else:
        dims = system.subspace_dims_
        parts, word = np.repeat(np.arange(len(dims)), dims), "subspace"
        several = len(dims) > 2
    return [f"{k}, {word} {i}" for k, i in zip(kinds, parts)] if several else kinds


def _split(ax: Any) -> NDArray[Any]:
    """Move axes to the left of their place, and add others on the right."""
    place = ax.get_subplotspec()
    if place is None:
        left, right = ax.get_position().splitx(0.3, 0.45)[::2]
        ax.set_position(left)
        return np.array([ax, ax.figure.add_axes(right)], dtype=object)
    # Without a layout engine, nothing else makes room for the second axes' labels.
    gap = None if ax.figure.get_layout_engine() else 0.6
    halves = place.subgridspec(1, 2, width_ratios=[1, 2], wspace=gap)
    ax.set_subplotspec(halves[0])
    return np.array([ax, ax.figure.add_subplot(halves[1])], dtype=object)
