"""How an estimate of memory or of rank moves with the bandwidth."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from skfrac._input.missing import count_observed
from skfrac._input.parameters import (
    check_alpha,
    check_bandwidth,
    is_number,
    resolve_bandwidth,
)
from skfrac.core.arrays import FloatArray, IntArray
from skfrac.estimators._cointegration import CointegrationTransformer
from skfrac.estimators.differencer import FractionalDifferencer
from skfrac.estimators.forecaster import FractionalForecaster
from skfrac.estimators.local_whittle import LocalWhittleEstimator
from skfrac.estimators.periodogram import TaperedPeriodogram
from skfrac.estimators.rank_selector import CointRankSelector
from skfrac.estimators.subspace import CointegratingSubspaceEstimator
from skfrac.plotting._arguments import choose_columns, column_names, rows_for, unwrap
from skfrac.plotting._canvas import INK, ColumnDisplay

_ACCEPTED = (
    LocalWhittleEstimator,
    FractionalDifferencer,
    FractionalForecaster,
    TaperedPeriodogram,
    CointegratingSubspaceEstimator,
    CointRankSelector,
)
_EXPONENTS = np.linspace(0.4, 0.8, 17).round(3)


class BandwidthDisplay(ColumnDisplay):
    """Each column's d with its interval, or the cointegrating rank, by bandwidth.

    Trust a value that holds over a wide range. A drift towards the right is the bias
    from short-run dynamics.

    Parameters
    ----------
    bandwidths : int ndarray of shape (n_bandwidths, n_columns)
        The counts of frequencies. Columns with missing cells have their own.
    estimates : ndarray of shape (n_bandwidths, n_columns)
        The estimates of d, or one column of ranks.
    names : list of str
        The columns' names, or a title for the ranks.
    lower, upper : ndarray of shape (n_bandwidths, n_columns), optional
        The ends of the intervals for d. Without them the estimates are ranks.
    alpha : float, default=0.05
        One minus the coverage of the intervals.
    chosen : int ndarray of shape (n_columns,), optional
        The estimator's own count, to mark.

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
    Robinson, P. M. (1995). Gaussian semiparametric estimation of long range
    dependence. Annals of Statistics 23, 1630-1661.

    Examples
    --------
    >>> import numpy as np
    >>> from skfrac import CointRankSelector
    >>> from skfrac.datasets import load_crude_oil
    >>> from skfrac.plotting import BandwidthDisplay
    >>> prices = np.log(load_crude_oil())
    >>> display = BandwidthDisplay.from_estimator(CointRankSelector(), prices, [60, 90])
    >>> display.estimates.ravel()  # the narrower band leaves the relation in doubt
    array([0, 1])
    """

    def __init__(
        self,
        *,
        bandwidths: IntArray,
        estimates: FloatArray | IntArray,
        names: list[str],
        lower: FloatArray | None = None,
        upper: FloatArray | None = None,
        alpha: float = 0.05,
        chosen: IntArray | None = None,
    ) -> None:
        self.bandwidths = bandwidths
        self.estimates = estimates
        self.names = names
        self.lower = lower
        self.upper = upper
        self.alpha = alpha
        self.chosen = chosen

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any = None,
        bandwidths: Any = None,
        *,
        alpha: float = 0.05,
        columns: Any = None,
        ax: Any = None,
    ) -> "BandwidthDisplay":
        """Fit a clone at each bandwidth, and draw what it estimates.

        Parameters
        ----------
        estimator : estimator
            Any of this package, fitted or not, alone or in a pipeline or a fitted
            search. The two cointegration estimators give the rank, and the others the
            local Whittle estimate of d.
        X : array-like or frame of shape (n_samples, n_features), optional
            By default, the rows that the estimator remembers.
        bandwidths : list of int or float, optional
            Counts or exponents. By default, 17 exponents from 0.4 to 0.8.
        alpha : float, default=0.05
            One minus the coverage of the intervals for d.
        columns : list, optional
            Names or positions of the columns whose d to draw. By default, the first 24.
        ax : Axes or list of Axes, optional
            As in `plot`.

        Returns
        -------
        BandwidthDisplay
            The drawn display.
        """
        estimator, X = unwrap(estimator, X, _ACCEPTED)
        table, grid = rows_for(estimator, X), _check_grid(bandwidths)
        check_alpha(alpha)
        chosen = getattr(estimator, "bandwidth_", None)
        if chosen is None and is_number(estimator.bandwidth):
            rows = int(count_observed(table, 0).max())
            chosen = resolve_bandwidth(estimator.bandwidth, rows, low=1)
        if isinstance(estimator, CointegrationTransformer):
            fits = [clone(estimator).set_params(bandwidth=m).fit(X) for m in grid]
            names = column_names(table.labels, np.arange(len(table.labels)))
            return cls(
                bandwidths=np.array([[fit.bandwidth_] for fit in fits]),
                estimates=np.array([[fit.rank_] for fit in fits]),
                names=[
                    ", ".join(names) if len(names) <= 4 else f"{len(names)} columns"
                ],
                chosen=None if chosen is None else np.array([chosen]),
            ).plot(ax)
        places = choose_columns(table.labels, columns)
        names = column_names(table.labels, places)
        frame = pd.DataFrame(table.values[:, places], columns=names)
        base = _whittle(estimator)
        fits = [clone(base).set_params(bandwidth=m).fit(frame) for m in grid]
        lower, upper = np.stack([fit.conf_int(alpha).T for fit in fits], axis=1)
        if chosen is not None:
            chosen = np.broadcast_to(chosen, len(table.labels))[places]
        return cls(
            bandwidths=np.array([np.full(len(names), fit.bandwidth_) for fit in fits]),
            estimates=np.array([fit.d_ for fit in fits]),
            names=names,
            lower=lower,
            upper=upper,
            alpha=alpha,
            chosen=chosen,
        ).plot(ax)

    def _draw(self, ax: Any, i: int, color: Any, shared: bool) -> Any:
        counts, rows = np.unique(self.bandwidths[:, i], return_index=True)
        values = self.estimates[rows, i]
        if self.lower is None or self.upper is None:
            (line,) = ax.plot(counts, values, "o-", color=color, drawstyle="steps-mid")
            ax.set_ylim(-0.3, values.max() + 1.3)
            ax.locator_params(axis="y", integer=True)
        else:
            (line,) = ax.plot(counts, values, ".-", color=color, label="Estimate")
            ax.fill_between(
                counts,
                self.lower[rows, i],
                self.upper[rows, i],
                color=color,
                alpha=min(0.2, 0.4 / len(self.names)) if shared else 0.2,
                linewidth=0,
                label=f"{100 * (1 - self.alpha):g}% interval",
            )
        if self.chosen is not None:
            ax.axvline(self.chosen[i], color=INK, ls=":", label="Bandwidth in use")
        return line

    def _finish(self, ax: Any) -> tuple[str, str]:
        from matplotlib.ticker import LogLocator, NullFormatter

        ax.set_xscale("log")
        low, high = ax.get_xlim()
        subs = (
            (1,) if high > 100 * low else (1, 2, 5) if high > 4 * low else range(1, 10)
        )
        ax.xaxis.set_major_locator(LogLocator(subs=subs))
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_formatter(NullFormatter())
        ylabel = "Cointegrating rank" if self.lower is None else "Memory d"
        return "Bandwidth (frequencies)", ylabel


def _check_grid(bandwidths: Any) -> list[Any]:
    if bandwidths is None:
        return _EXPONENTS.tolist()
    if np.ndim(bandwidths) != 1 or not len(bandwidths):
        raise ValueError(
            f"bandwidths must be a list of counts or exponents; got {bandwidths!r}."
        )
    for bandwidth in bandwidths:
        check_bandwidth(bandwidth, "Each of bandwidths")
    return list(bandwidths)


def _whittle(estimator: Any) -> LocalWhittleEstimator:
    """Return the local Whittle estimator that shares an estimator's settings."""
    if isinstance(estimator, LocalWhittleEstimator):
        # A fixed window would limit the bandwidth, and no rolling estimate is made.
        return clone(estimator).set_params(window="auto")
    if isinstance(estimator, TaperedPeriodogram):
        return LocalWhittleEstimator(
            taper=estimator.taper, taper_order=estimator.taper_order
        )
    return LocalWhittleEstimator(clean=getattr(estimator, "clean", True))
