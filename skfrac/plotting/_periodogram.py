"""The log-log periodogram, with the slope that d gives it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.base import clone

from skfrac._input.missing import count_observed
from skfrac._input.parameters import check_taper
from skfrac._input.system import FEWEST_ROWS
from skfrac._input.table import Table
from skfrac.core.arrays import BoolArray, FloatArray, largest_modulus
from skfrac.core.memory import DIFFERENCE_FROM, default_bandwidth, most_differences
from skfrac.core.spectra import Spectra
from skfrac.core.whittle import solve_whittle
from skfrac.estimators.differencer import FractionalDifferencer
from skfrac.estimators.forecaster import FractionalForecaster
from skfrac.estimators.local_whittle import LocalWhittleEstimator
from skfrac.estimators.periodogram import TaperedPeriodogram
from skfrac.estimators.rank_selector import CointRankSelector
from skfrac.estimators.subspace import CointegratingSubspaceEstimator
from skfrac.plotting._arguments import (
    choose_columns,
    column_names,
    fitted_on,
    rows_for,
    unwrap,
)
from skfrac.plotting._canvas import INK, ColumnDisplay

_ACCEPTED = (
    LocalWhittleEstimator,
    TaperedPeriodogram,
    FractionalDifferencer,
    FractionalForecaster,
    CointegratingSubspaceEstimator,
    CointRankSelector,
)
_MOST_POINTS = 1500

Curve = tuple[FloatArray, FloatArray, BoolArray]


class PeriodogramDisplay(ColumnDisplay):
    """Periodogram ordinates on log scales, with the band and the fitted slope, -2d.

    Where the points bend away from the line inside the band, short-run dynamics bias d,
    and a narrower band is called for. Dashed lines mark the cycles that the estimator
    found, whose peaks the slope disregards.

    Parameters
    ----------
    frequencies, periodogram : list of ndarray of shape (n_frequencies,)
        Each column's frequencies, in radians per row, and its ordinates.
    in_band : list of bool ndarray of shape (n_frequencies,)
        Which of them the estimate rests on.
    d : ndarray of shape (n_columns,)
        The memory of the series whose ordinates these are.
    names : list of str
        The columns' names.
    periods : list of tuple of float, optional
        The periods of each column's cycles, in rows.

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
    Geweke, J. and Porter-Hudak, S. (1983). The estimation and application of long
    memory time series models. Journal of Time Series Analysis 4, 221-238.

    Examples
    --------
    >>> import numpy as np
    >>> from skfrac import LocalWhittleEstimator
    >>> from skfrac.datasets import load_crude_oil
    >>> from skfrac.plotting import PeriodogramDisplay
    >>> prices = np.log(load_crude_oil())
    >>> display = PeriodogramDisplay.from_estimator(LocalWhittleEstimator(), prices)
    >>> display.ax_.get_title()
    'Brent: d = 0.81'
    """

    def __init__(
        self,
        *,
        frequencies: Sequence[FloatArray],
        periodogram: Sequence[FloatArray],
        in_band: Sequence[BoolArray],
        d: FloatArray,
        names: list[str],
        periods: Sequence[Sequence[float]] | None = None,
    ) -> None:
        self.frequencies = frequencies
        self.periodogram = periodogram
        self.in_band = in_band
        self.d = d
        self.names = names
        self.periods = periods

    @classmethod
    def from_estimator(
        cls, estimator: Any, X: Any = None, *, columns: Any = None, ax: Any = None
    ) -> "PeriodogramDisplay":
        """Draw the periodogram of X with an estimator's d and band.

        Parameters
        ----------
        estimator : estimator
            Any of this package, alone or in a pipeline or a fitted search. If it is not
            fitted, a clone is fitted to X. A `TaperedPeriodogram` gives just its own
            ordinates, with the local Whittle slope through them.
        X : array-like or frame of shape (n_samples, n_features), optional
            By default, the rows that the estimator remembers.
        columns : list, optional
            Names or positions of the columns to draw. By default, the first 24.
        ax : Axes or list of Axes, optional
            As in `plot`.

        Returns
        -------
        PeriodogramDisplay
            The drawn display.
        """
        estimator, X = unwrap(estimator, X, _ACCEPTED)
        if isinstance(estimator, TaperedPeriodogram):
            estimator = fitted_on(estimator if X is None else clone(estimator), X)
            places = choose_columns(estimator.context().labels, columns)
            at, power = estimator.frequencies_, estimator.periodogram_[:, places]
            curves = [(at, column, at > 0) for column in power.T]
            d = _slopes(at, power)
            suffix = f" (diff={estimator.diff})" if estimator.diff else ""
        else:
            estimator = fitted_on(estimator, X)
            places = choose_columns(estimator.context().labels, columns)
            table = rows_for(estimator, X)
            curves = [_curve(estimator, table, j) for j in places]
            d, suffix = estimator.d_[places], ""
        frequencies, periodogram, in_band = map(list, zip(*curves))
        found = getattr(estimator, "periods_", None)
        return cls(
            frequencies=frequencies,
            periodogram=periodogram,
            in_band=in_band,
            d=d,
            names=[
                name + suffix
                for name in column_names(estimator.context().labels, places)
            ],
            periods=None if found is None else [found[j] for j in places],
        ).plot(ax)

    def _title(self, i: int) -> str:
        return f"{self.names[i]}: d = {self.d[i]:.2f}"

    def _draw(self, ax: Any, i: int, color: Any, shared: bool) -> Any:
        at, power, band = self.frequencies[i], self.periodogram[i], self.in_band[i]
        ax.set(xscale="log", yscale="log")
        shown = np.arange(len(at))
        if len(at) > _MOST_POINTS:
            shown = np.unique(np.geomspace(1, len(at), _MOST_POINTS).astype(int)) - 1
        shown = shown[power[shown] > 0]
        alpha = np.where(band[shown], 0.8, 0.25) * (0.4 if shared else 1)
        if len(shown):
            ax.scatter(
                at[shown], power[shown], 8, color=color, alpha=alpha, linewidth=0
            )
        ends = at[band][[0, -1]]
        if i == 0 or not shared:
            ax.axvspan(*ends, color="0.93", zorder=0, label="Band")
        periods = self.periods[i] if self.periods else ()
        for period in periods:
            label = f"Period {period:.5g}"
            ax.axvline(2 * np.pi / period, color=color, ls="--", lw=0.8, label=label)
        flat = power[band] * at[band] ** (2 * self.d[i])
        # Whittle's level is the mean. Peaks would lift that, but not the median.
        level = (np.median(flat) / np.log(2) if periods else np.mean(flat)) or np.nan
        line = level * ends ** (-2 * self.d[i])
        return ax.plot(ends, line, color=color if shared else INK, label="Slope −2d")[0]

    def _finish(self, ax: Any) -> tuple[str, str]:
        ax.tick_params(which="minor", labelbottom=False, labelleft=False)
        return "Frequency (radians per row)", "Periodogram"


def _slopes(frequencies: FloatArray, power: FloatArray) -> FloatArray:
    """Return the local Whittle estimates from given ordinates, or 0 without a slope."""
    nu = np.log(frequencies) - np.log(frequencies).mean()
    if len(nu) < 2:
        return np.zeros(power.shape[1])
    return solve_whittle(
        np.where(power.any(axis=0), power / largest_modulus(power), 1), nu
    )


def _curve(estimator: Any, table: Table, j: int) -> Curve:
    """Return column j's frequencies, ordinates and band, as the estimator sees them."""
    count_observed(table, FEWEST_ROWS)
    x = table.values[:, j]
    x = x[~np.isnan(x), None]
    own = isinstance(estimator, LocalWhittleEstimator)
    taper = check_taper(*((estimator.taper, estimator.taper_order) if own else (None,)))
    needed = np.floor(estimator.d_[j] + 1 - DIFFERENCE_FROM)
    diff = int(np.clip(needed, 0, most_differences(len(x))))
    ordinates = Spectra(x, detrend=estimator.detrend if own else None).ordinates(
        (len(x) - diff) // 2 - taper.order, diff=diff, taper=taper
    )
    at = ordinates.frequencies
    # Leakage holds the slope of a plain periodogram at -2 however large d is. So the
    # ordinates are those of the differences, with the difference's gain taken out.
    power = np.abs(ordinates.w[:, 0]) ** 2 / (2 * np.sin(at / 2)) ** (2 * diff)
    power[:] = 0.0 if ordinates.power()[1][0] else power
    m = _band_end(estimator, j, len(x))
    rank = np.arange(1, len(at) + 1)
    trim = min(estimator.trim, m - 2, len(at) - 2) if own else 0
    return at, power, (trim < rank) & (rank <= m)


def _band_end(estimator: Any, j: int, n: int) -> int:
    """Return how many frequencies of n rows lie within the fitted band."""
    if estimator.bandwidth_ is None:
        return default_bandwidth(n)
    history = estimator.context().history
    rows = n if history is None else np.count_nonzero(~np.isnan(history.rows()[:, j]))
    share = np.divide(estimator.bandwidth_, getattr(estimator, "n_samples_", rows))
    return max(2, round(n * np.broadcast_to(share, len(estimator.d_))[j]))
