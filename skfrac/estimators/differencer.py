"""The fractional difference, as a transformer and as functions."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from skfrac._input.capacity import check_fits
from skfrac._input.history import History
from skfrac._input.hosts import warn_of_host
from skfrac._input.messages import name_columns
from skfrac._input.missing import (
    continue_series,
    count_observed,
    observed_groups,
    usable_columns,
    warn_of_gaps,
)
from skfrac._input.parameters import (
    check_bandwidth,
    check_choice,
    check_flag,
    check_integer,
    check_n_jobs,
    check_number,
    check_orders,
    is_auto,
)
from skfrac._input.system import FEWEST_ROWS
from skfrac._input.table import Table, read_table
from skfrac.core.arrays import FloatArray, IntArray
from skfrac.core.dickey_fuller import least_stationary_order
from skfrac.core.filters import (
    choose_center,
    difference,
    filter_weights,
    integrate_paths,
    invertible_rows,
)
from skfrac.core.score import Likelihood
from skfrac.estimators._base import CausalFilter
from skfrac.estimators._column_memory import (
    LeavesOutCycles,
    MemoryRecipe,
    estimate_columns,
    mean_likelihood,
    one_if_shared,
    warn_of_flat,
)
from skfrac.estimators._fitted import as_fitted
from skfrac.estimators._parallel import map_columns, side_by_side
from skfrac.estimators._scoring import ScoredByLikelihood
from skfrac.estimators.protocol import Traits


class FractionalDifferencer(LeavesOutCycles, ScoredByLikelihood, CausalFilter):
    """Apply (1 - L)^d to each column, for any real d, without losing a row.

    The filter remembers its training rows, so later rows are differenced as the
    continuation of the series. Column names are kept.

    Parameters
    ----------
    d : float, sequence, mapping, "auto" or "adf", default="auto"
        The order: one for all columns, or one for each by position or name. "auto" is
        max(d̂ - `keep`, 0) for the local Whittle estimate d̂. "adf" is the least order
        that passes an augmented Dickey-Fuller test at 5%, or, if none up to 5 does, the
        whole order that comes closest.
    keep : float, default=0.0
        The memory that "auto" leaves in the output. Below 0.5 it is stationary.
    bandwidth : int, float or "auto", default=0.65
        The Fourier frequencies behind d̂: a count, or an exponent of the number of rows.
    clean : bool, default=True
        Whether to leave cycles and spikes out of d̂ where they plainly
        distort it. Otherwise it is the textbook estimate. The data is never altered.
    window : int, optional
        Truncate the filter to this many weights.
    center : {"auto", "mean", "first", None}, default="auto"
        The level to subtract first, since the filter takes zeros before the first row.
        "auto" moves from the mean at d ≤ 0.5 to the first value at d ≥ 0.75.
    history : bool or frame, default=True
        Whether to remember rows. If False, each X is a series of its own. A frame with
        dates, such as all of X before it is split, also gives each row the earlier
        rows that a splitter left out. Nothing is learned from it.
    n_jobs : int, optional
        Workers among which joblib shares the columns.

    Attributes
    ----------
    d_ : ndarray of shape (n_features,)
        The order applied to each column.
    center_ : ndarray of shape (n_features,)
        The level subtracted from each column.
    bandwidth_ : int, ndarray of shape (n_features,) or None
        The frequencies behind d̂: an array if columns differ, None unless d is "auto".
    periods_ : list of n_features tuples
        The periods of each column's cycles, in rows. Empty unless d is "auto".
    n_spikes_ : ndarray of shape (n_features,)
        The spikes left out of each estimate.
    n_features_in_ : int
        The number of columns.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if all are strings.

    Notes
    -----
    A `window` bounds the cost of a new row, but the cut filter lets through a little of
    the level. ``d="adf"`` finds the least whole order that passes and bisects the step
    below it to 1/128, as fracdiff's `FracdiffStat` does between 0 and 1.

    With a high order, or a `window` and an order beyond ±1, `inverse_transform`
    magnifies rounding errors fast. It returns remembered rows exactly, and refuses more
    new rows than it can get right.

    Rows without dates are placed by their values, here and in the other filters. If X
    starts with a run of remembered rows, it is placed there, and otherwise it continues
    the history. A run must hold enough changes to make a chance match a million to one:
    two or three rows of continuous data, or about ten changes of a price on a coarse
    tick.

    An integer index counts as time where its labels agree with the remembered rows, or
    fit between or after them. A frame renumbered from 0 continues the history. Labels
    below all remembered ones may be either, so those rows get no past and a warning,
    unless they plainly carry on from the last value.

    References
    ----------
    Hosking, J. R. M. (1981). Fractional differencing. Biometrika 68, 165-176.

    Shimotsu, K. (2010). Exact local Whittle estimation of fractional integration with
    unknown mean and time trend. Econometric Theory 26, 501-540.

    Examples
    --------
    >>> import numpy as np
    >>> from skfrac import FractionalDifferencer
    >>> from skfrac.datasets import load_crude_oil
    >>> prices = np.log(load_crude_oil())
    >>> train, test = prices[:300], prices[300:]
    >>> differencer = FractionalDifferencer(keep=0.3).fit(train)
    >>> features = differencer.transform(test)
    >>> features.shape
    (93, 2)
    >>> np.allclose(differencer.inverse_transform(features), test)
    True
    """

    traits = Traits("columns", "columns", borrows_median=True)

    def __init__(
        self,
        d: Any = "auto",
        *,
        keep: float = 0.0,
        bandwidth: float | str = 0.65,
        clean: bool = True,
        window: int | None = None,
        center: str | None = "auto",
        history: Any = True,
        n_jobs: int | None = None,
    ) -> None:
        self.d = d
        self.keep = keep
        self.bandwidth = bandwidth
        self.clean = clean
        self.window = window
        self.center = center
        self.history = history
        self.n_jobs = n_jobs

    @as_fitted
    def inverse_transform(self, X: Any) -> Any:
        """Integrate differenced rows, or forecasts of them, back to the original.

        Parameters
        ----------
        X : array-like or frame of shape (n_samples, n_features)
            Differenced values. They find their place in the history as rows given to
            `transform` do.

        Returns
        -------
        ndarray or frame of shape (n_samples, n_features)
            The rows that `transform` would turn into X.

        Raises
        ------
        ValueError
            If over this many new rows rounding errors would swamp the result. That
            takes a high order, or a `window` and an order beyond ±1. Also if X
            skips rows of an even calendar that are not known.
        """
        warn_of_host(inverting=True)
        table = self._read_output(X)
        history = self._past_rows()
        if history is None:
            result = self._undo(table.values[:0], table.values, table.eps)
        else:
            result = self._undo_among(history, table)
        names = self._labels if hasattr(self, "feature_names_in_") else None
        return table.restore(result, names)

    @as_fitted
    def summary(self) -> pd.DataFrame:
        """Return each column's order and center.

        Returns
        -------
        DataFrame of shape (n_features, 2)
            A row for each column.
        """
        return self._by_column(d=self.d_, center=self.center_)

    def _likelihood(self, table: Table) -> Likelihood:
        return mean_likelihood(table, self.d_, self._harmonics)

    def _fit(self, table: Table) -> None:
        warn_of_host(inverting=False)
        keep = check_number("keep", self.keep)
        center = check_choice("center", self.center, ("auto", "mean", "first", None))
        _check_window(self.window)
        check_n_jobs(self.n_jobs)
        if not is_auto(self.bandwidth):
            check_bandwidth(self.bandwidth)
        recipe = MemoryRecipe(self.bandwidth, clean=check_flag("clean", self.clean))
        self.bandwidth_ = fit = None
        if is_auto(self.d):
            fit = estimate_columns(table, recipe, self.n_jobs)
            self.d_ = np.where(fit.flat & (fit.d == 0), 0, np.maximum(fit.d - keep, 0))
            self.bandwidth_ = one_if_shared(fit.bandwidth)
        elif isinstance(self.d, str) and self.d == "adf":
            self.d_ = self._orders_by_adf(table)
        else:
            self.d_ = check_orders(self.d, table.labels, also="'auto', 'adf', ")
            usable_columns(table, 1)
        self._keep_cleaning(fit)
        self._remember(table)
        self.center_ = self._centers(table, center)
        warn_of_gaps(table)

    def _lend(
        self, columns: IntArray, first: FloatArray | None = None
    ) -> "FractionalDifferencer":
        twin = super()._lend(columns, first)
        if first is not None and self.center is not None:
            twin.center_ = first
        return twin

    def _centers(self, table: Table, rule: str | None) -> FloatArray:
        """Return each column's level, or NaN for one that could not be fitted."""
        history, centers = self._history, np.full(len(self.d_), np.nan)
        given_table = history is not None and history.last_given is not None
        first = history.first_values() if history and given_table else None
        for columns, X in observed_groups(table, count_observed(table, 0)):
            if len(X):
                start = None if first is None else first[columns]
                centers[columns] = choose_center(X, self.d_[columns], rule, start)
        return np.where(np.isnan(self.d_), np.nan, centers)

    def _orders_by_adf(self, table: Table) -> FloatArray:
        search = partial(least_stationary_order, window=self.window, center=self.center)
        d, spread = np.full((2, len(table.labels)), np.nan)
        usable_columns(table, FEWEST_ROWS)
        for columns, X in observed_groups(table, count_observed(table, 0)):
            if len(X) >= FEWEST_ROWS:
                d[columns] = np.concatenate(map_columns(search, X, n_jobs=self.n_jobs))
                spread[columns] = np.ptp(X, axis=0)
        warn_of_flat(table, np.flatnonzero(spread == 0))
        return d

    def _orders(self) -> FloatArray:
        """Return `d_`, with 0 for a column whose center of NaN blanks it anyway."""
        return np.where(np.isnan(self.center_), 0.0, self.d_)

    def _reach(self) -> int | None:
        d, lengths = self._orders(), [] if self.window is None else [self.window - 1]
        if (d >= 0).all() and not (d % 1).any():
            lengths.append(int(d.max()))
        return min(lengths, default=None)

    def _filter(self, past: FloatArray, table: Table) -> FloatArray:
        return self._apply(past, table.values, complete=not table.has_missing)

    def _apply(
        self, past: FloatArray, new: FloatArray, *, complete: bool = False
    ) -> FloatArray:
        task = partial(_difference_columns, self.window, complete=complete)
        parts = map_columns(
            task, past, new, self._orders(), self.center_, n_jobs=self.n_jobs
        )
        return side_by_side(parts)

    def _undo_among(self, history: History, table: Table) -> FloatArray:
        """Invert a table's rows, each after all the known rows before it."""
        view = partial(self._apply, table.values[:0])
        position, whole, own = history.place(table, view)
        history.check_unbroken(whole, position)
        rows, Z = whole.values.copy(), table.values
        places = np.arange(len(rows))[own]
        limits = invertible_rows(self._orders(), self.window, len(Z), table.eps)
        done = 0
        if position < len(history) and (limits.min() < len(Z) or len(rows) > len(Z)):
            # Remembered rows need no integration, and so no limit.
            held = places[position + places < len(history)]
            known = history.rows(0, position + held[-1] + 1)
            filtered = view(known)[position + held]
            done = history.matcher(table, filtered).shared_rows(Z, 0)
            rows[held[:done]] = known[position + held[:done]]
        past = history.before(position, whole, self._reach())
        breaks = 1 + np.flatnonzero(np.diff(places[done:]) > 1)
        for run in filter(len, np.split(np.arange(done, len(Z)), breaks)):
            earlier = np.concatenate([past, rows[: places[run[0]]]])
            rows[places[run]] = self._undo(earlier, Z[run], table.eps)
        return rows[own]

    def _undo(self, past: FloatArray, Z: FloatArray, eps: float) -> FloatArray:
        """Invert the rows Z (n, p) after `past`, or many paths of them (n, p, k)."""
        d = self._orders()
        limits = invertible_rows(d, self.window, len(Z), eps)
        if limits.min() < len(Z):
            names = name_columns(
                self._labels[i] for i in np.flatnonzero(limits < len(Z))
            )
            raise ValueError(
                f"With window={self.window}, inverting {names} magnifies rounding "
                f"errors too far. Invert at most {limits.min()} new rows at a time, "
                "with update in between, or use a longer window or a lower d."
            )
        carried = self._apply(past, np.tile(self.center_, (len(Z), 1)))
        steps, gaps = continue_series(Z[:0], Z.reshape(len(Z), -1))
        paths = steps.reshape(*carried.shape, -1)
        levels = integrate_paths(paths, carried, d, self.window) + self.center_[:, None]
        return gaps.reopen(levels.reshape(steps.shape)).reshape(Z.shape)


def fractional_difference(X: Any, d: Any, *, window: int | None = None) -> Any:
    """Apply (1 - L)^d to each column, with zeros before the first row.

    Parameters
    ----------
    X : array-like, Series or frame of shape (n_samples,) or (n_samples, n_features)
        The series. It is not centred. NaN cells are skipped.
    d : float, sequence or mapping
        The order: one for all columns, or one for each by position or name.
    window : int, optional
        Truncate the filter to this many weights.

    Returns
    -------
    ndarray, Series or frame
        The differences, in the shape and container of X.

    References
    ----------
    Hosking, J. R. M. (1981). Fractional differencing. Biometrika 68, 165-176.

    Examples
    --------
    >>> from skfrac import fractional_difference
    >>> fractional_difference([1.0, 2.0, 4.0], 0.5)
    array([1.   , 1.5  , 2.875])
    """
    table = read_table(X, allow_1d=True)
    orders = check_orders(d, table.labels)
    values, center = table.values, np.zeros_like(orders)
    window, complete = _check_window(window), not table.has_missing
    result = _difference_columns(
        window, values[:0], values, orders, center, complete=complete
    )
    return table.restore_exactly(result)


def fractional_weights(d: float, n: int) -> FloatArray:
    """Return the first weights of (1 - L)^d: π_0 = 1, π_k = π_(k-1) (k - 1 - d) / k.

    Parameters
    ----------
    d : float
        The order.
    n : int
        How many weights.

    Returns
    -------
    ndarray of shape (n,)
        The weight of lag 0 first.

    References
    ----------
    Hosking, J. R. M. (1981). Fractional differencing. Biometrika 68, 165-176.

    Examples
    --------
    >>> from skfrac import fractional_weights
    >>> fractional_weights(0.5, 4)
    array([ 1.    , -0.5   , -0.125 , -0.0625])
    """
    d, n = check_number("d", d), check_integer("n", n, 1)
    check_fits((4, n), f"Computing {n:,} weights", "Ask for fewer.")
    with np.errstate(over="ignore", invalid="ignore"):
        weights = filter_weights(d, n)[:, 0]
    if not np.isfinite(weights).all():
        raise ValueError(f"The first {n:,} weights of d={d:g} overflow float64.")
    return weights


def _check_window(window: Any) -> int | None:
    return None if window is None else check_integer("window", window, 1, also="None")


def _difference_columns(
    window: int | None,
    past: FloatArray,
    new: FloatArray,
    d: FloatArray,
    center: FloatArray,
    *,
    complete: bool,
) -> FloatArray:
    series, gaps = continue_series(past, new, pad=center, complete=complete)
    level = center if center.any() else None
    return gaps.reopen(difference(series, d, window, len(past), level))
