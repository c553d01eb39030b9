"""The fractional difference, as a transformer and as functions."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from skfrac._input.messages import name_columns
from skfrac._input.missing import (
    continue_series,
    count_observed,
    observed_groups,
    warn_of_gaps,
)
from skfrac._input.parameters import (
    check_bandwidth,
    check_choice,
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
    integrate,
    invertible_rows,
)
from skfrac.estimators._base import CausalFilter
from skfrac.estimators._column_memory import (
    MemoryRecipe,
    estimate_columns,
    one_if_shared,
    score_columns,
    warn_of_flat,
)
from skfrac.estimators._parallel import map_columns, side_by_side


class FractionalDifferencer(CausalFilter):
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
    window : int, optional
        Truncate the filter to this many weights.
    center : {"auto", "mean", "first", None}, default="auto"
        The level to subtract first, since the filter takes zeros before the first row.
        "auto" moves from the mean at d ≤ 0.5 to the first value at d ≥ 0.75.
    history : bool, default=True
        Whether to remember rows. If False, each X is a series of its own.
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
    n_features_in_ : int
        The number of columns.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if all are strings.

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

    def __init__(
        self,
        d: Any = "auto",
        *,
        keep: float = 0.0,
        bandwidth: float | str = 0.65,
        window: int | None = None,
        center: str | None = "auto",
        history: bool = True,
        n_jobs: int | None = None,
    ) -> None:
        self.d = d
        self.keep = keep
        self.bandwidth = bandwidth
        self.window = window
        self.center = center
        self.history = history
        self.n_jobs = n_jobs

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
            takes a high order, or a `window` and an order beyond ±1.
        """
        table = self._read_output(X)
        Z, history = table.values, self._history if self.history else None
        limits = invertible_rows(self.d_, self.window, len(Z), table.eps)
        past, known = Z[:0], Z[:0]
        if history is not None:
            view = partial(self._apply, Z[:0])
            position = history.position(table, view)
            if position < len(history) and limits.min() < len(Z):
                # Remembered rows need no integration, and so no limit.
                matcher = history.matcher(table, view(history.rows()))
                known = history.rows(
                    position, position + matcher.shared_rows(Z, position)
                )
            past = history.before(position + len(known), table, self._reach())
        new = Z[len(known) :]
        result = self._undo(past, new, limits) if len(new) else new
        names = self._labels if hasattr(self, "feature_names_in_") else None
        return table.restore(np.concatenate([known, result]), names)

    def score(self, X: Any, y: Any = None) -> float:
        """Return the Whittle log-likelihood of held-out rows if their memory is `d_`.

        Parameters
        ----------
        X : array-like or frame of shape (n_samples, n_features)
            Held-out rows. They alone fix the band, so scores compare across bandwidths.
        y : None
            Ignored.

        Returns
        -------
        float
            The mean over columns. Higher is better.
        """
        return score_columns(self._read(X), self.d_)

    def summary(self) -> pd.DataFrame:
        """Return each column's order and center.

        Returns
        -------
        DataFrame of shape (n_features, 2)
            A row for each column.
        """
        check_is_fitted(self)
        return self._by_column(d=self.d_, center=self.center_)

    def _fit(self, table: Table) -> None:
        keep = check_number("keep", self.keep)
        center = check_choice("center", self.center, ("auto", "mean", "first", None))
        _check_window(self.window)
        check_n_jobs(self.n_jobs)
        if not is_auto(self.bandwidth):
            check_bandwidth(self.bandwidth)
        self.bandwidth_ = None
        if is_auto(self.d):
            fit = estimate_columns(table, MemoryRecipe(self.bandwidth), self.n_jobs)
            self.d_ = np.where(fit.flat & (fit.d == 0), 0, np.maximum(fit.d - keep, 0))
            self.bandwidth_ = one_if_shared(fit.bandwidth)
        elif isinstance(self.d, str) and self.d == "adf":
            self.d_ = self._orders_by_adf(table)
        else:
            self.d_ = check_orders(self.d, table.labels, also="'auto', 'adf', ")
        self.center_ = np.empty_like(self.d_)
        for columns, X in observed_groups(table, count_observed(table, 1)):
            self.center_[columns] = choose_center(X, self.d_[columns], center)
        warn_of_gaps(table)
        self._remember(table)

    def _orders_by_adf(self, table: Table) -> FloatArray:
        search = partial(least_stationary_order, window=self.window, center=self.center)
        d, spread = np.empty((2, len(table.labels)))
        for columns, X in observed_groups(table, count_observed(table, FEWEST_ROWS)):
            d[columns] = np.concatenate(map_columns(search, X, n_jobs=self.n_jobs))
            spread[columns] = np.ptp(X, axis=0)
        warn_of_flat(table, np.flatnonzero(spread == 0))
        return d

    def _reach(self) -> int | None:
        lengths = [] if self.window is None else [self.window - 1]
        if (self.d_ >= 0).all() and not (self.d_ % 1).any():
            lengths.append(int(self.d_.max()))
        return min(lengths, default=None)

    def _filter(self, past: FloatArray, table: Table) -> FloatArray:
        return self._apply(past, table.values, complete=not table.has_missing)

    def _apply(
        self, past: FloatArray, new: FloatArray, *, complete: bool = False
    ) -> FloatArray:
        task = partial(_difference_columns, self.window, complete=complete)
        parts = map_columns(task, past, new, self.d_, self.center_, n_jobs=self.n_jobs)
        return side_by_side(parts)

    def _undo(self, past: FloatArray, Z: FloatArray, limits: IntArray) -> FloatArray:
        if limits.min() < len(Z):
            names = name_columns(
                self._labels[i] for i in np.flatnonzero(limits < len(Z))
            )
            raise ValueError(
                f"With window={self.window}, inverting {names} magnifies rounding "
                f"errors too far. Invert at most {limits.min()} new rows at a time, "
                "with update in between, or use a longer window or a lower d."
            )
        # The filter is linear: take away what the past alone would give.
        silence = np.where(np.isnan(Z), np.nan, self.center_)
        own, gaps = continue_series(Z[:0], Z - self._apply(past, silence))
        return gaps.reopen(integrate(own, self.d_, self.window)) + self.center_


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
    return filter_weights(check_number("d", d), check_integer("n", n, 1))[:, 0]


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
