"""The regression of one persistent series on others, with standard errors."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from skfrac._format import Versioned
from skfrac._input.messages import name_columns, warn
from skfrac._input.parameters import (
    check_choice,
    check_flag,
    is_auto,
    normal_margin,
    resolve_bandwidth,
)
from skfrac._input.system import independent_rows
from skfrac._input.table import Table, read_table
from skfrac._input.time_index import Clock
from skfrac.core.arrays import FloatArray, largest_modulus
from skfrac.core.memory import DEFAULT_EXPONENT
from skfrac.core.spectra import regress_out, to_correlation
from skfrac.stats._regression.averaged import averaged_whittle
from skfrac.stats._regression.estimate import NARROW_EXPONENT
from skfrac.stats._regression.joint import joint_whittle
from skfrac.stats._regression.narrow_band import fully_modified, narrow_band
from skfrac.stats._shared.breaks import find_breaks
from skfrac.stats._shared.disturbances import doubt_disturbances

# Each with its default bandwidth. A wider one than 0.55 biases the averaged estimate
# where the regressors hold some of the spread too.
_METHODS = {
    "averaged": (averaged_whittle, 0.55),
    "whittle": (joint_whittle, DEFAULT_EXPONENT),
    "fmnbls": (fully_modified, NARROW_EXPONENT),
    "nbls": (narrow_band, NARROW_EXPONENT),
}
_MOST_REGRESSORS = 24
_FEWEST_ROWS = 32


@dataclass(frozen=True, eq=False)
class RegressionResult(Versioned):
    """The outcome of `cointegrating_regression`.

    Attributes
    ----------
    coef, se : ndarray of shape (k,)
        The coefficient of each regressor, and its standard error.
    intercept : float
        The mean of y less the regressors times `coef`.
    d, d_se : float
        The memory of the residual, and its standard error.
    correlation : ndarray of shape (k, k)
        The correlations among the estimates `coef`.
    names : list
        The regressors' names or positions.
    method : str
        The estimator.
    bandwidth : int
        Its count of frequencies.
    drifts : bool
        Whether a line in the spread was allowed for.
    shifts : tuple of int
        The first rows after the level shifts that were, among the complete rows.

    Examples
    --------
    >>> import numpy as np
    >>> from skfrac import datasets, stats
    >>> prices = np.log(datasets.load_crude_oil())
    >>> stats.cointegrating_regression(prices["Brent"], prices["WTI"]).names
    ['WTI']
    """

    coef: FloatArray
    se: FloatArray
    intercept: float
    d: float
    d_se: float
    correlation: FloatArray = field(repr=False)
    names: list[Any] = field(repr=False)
    method: str
    bandwidth: int
    drifts: bool = field(default=False, repr=False)
    shifts: tuple[int, ...] = field(default=(), repr=False)

    def conf_int(self, alpha: float = 0.05) -> FloatArray:
        """Return the lower and the upper bound of each coefficient.

        Parameters
        ----------
        alpha : float, default=0.05
            One minus the coverage.

        Returns
        -------
        ndarray of shape (k, 2)
            A row for each regressor.
        """
        margin = normal_margin(alpha) * self.se
        return np.column_stack([self.coef - margin, self.coef + margin])

    def summary(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return each coefficient with its standard error and interval, by name.

        Parameters
        ----------
        alpha : float, default=0.05
            One minus the coverage.

        Returns
        -------
        DataFrame of shape (k, 4)
            ``coef``, ``se``, ``lower`` and ``upper``.
        """
        index = pd.Index(self.names, name="column", tupleize_cols=False)
        cells = np.column_stack([self.coef, self.se, self.conf_int(alpha)])
        return pd.DataFrame(cells, index, ["coef", "se", "lower", "upper"])


def cointegrating_regression(
    y: Any,
    X: Any,
    *,
    method: str = "averaged",
    bandwidth: float | None = None,
    breaks: bool | str = "auto",
) -> RegressionResult:
    """Estimate the long-run relation y = intercept + X coef + a less persistent spread.

    The series may be stationary or not, and the spread may be correlated with the
    regressors, which biases least squares. That a relation exists is taken for granted:
    test it first.

    Parameters
    ----------
    y : array-like or Series of shape (n,)
        The response. If y and X both have dates or a pandas index, rows are
        matched by those.
    X : array-like or frame of shape (n,) or (n, k)
        Up to 24 regressors. Rows with a missing cell are skipped.
    method : {"averaged", "whittle", "fmnbls", "nbls"}, default="averaged"
        "whittle" estimates the coefficients and all memories jointly, as Robinson
        (2008) does, or Shimotsu (2012) if a regressor is not stationary. It is
        erratic if the spread is a slow autoregression. "averaged" is this project's
        remedy: it averages that estimate over spreads with long memory, slow
        autoregressions and both, and warns if there may be no relation. Its errors
        allow for regressors that hold some of the spread, and can be conservative
        otherwise. "nbls" is least squares on the lowest frequencies, and "fmnbls"
        corrects its bias as Nielsen and Frederiksen (2011) do. The intervals of those
        two are too narrow if the spread is correlated with the regressors.
    bandwidth : int or float, optional
        The Fourier frequencies: a count, or an exponent of n. By default 0.55 for
        "averaged", 0.65 for "whittle", and 0.4 for the others.
    breaks : bool or "auto", default="auto"
        Whether to allow for a line and for up to three large level shifts, where they
        plainly belong in the spread. "auto" does so for "averaged". The published
        methods then take the series as they are, and warn if it matters.

    Returns
    -------
    RegressionResult
        ``coef``, ``se``, ``intercept``, the residual's ``d``, and ``conf_int()``.

    Notes
    -----
    A line or a step counts as plain only if its variance is over twice that of the rest
    of the spread, since long memory alone often looks like a fainter one. A fainter
    drift that is real biases the ratio, and the interval is then too narrow.

    References
    ----------
    Robinson, P. M. (2008). Multiple local Whittle estimation in stationary systems.
    Annals of Statistics 36, 2508-2530.

    Shimotsu, K. (2012). Exact local Whittle estimation of fractionally cointegrated
    systems. Journal of Econometrics 169, 266-278.

    Nielsen, M. Ø. and Frederiksen, P. (2011). Fully modified narrow-band least squares
    estimation of weak fractional cointegration. Econometrics Journal 14, 77-120.

    Examples
    --------
    >>> import numpy as np
    >>> from skfrac.datasets import load_crude_oil
    >>> from skfrac.stats import cointegrating_regression
    >>> prices = np.log(load_crude_oil())
    >>> cointegrating_regression(prices["Brent"], prices["WTI"]).conf_int().round(1)
    array([[1. , 1.2]])
    """
    check_choice("method", method, _METHODS)
    table = _join(y, X)
    k = len(table.labels) - 1
    if k > _MOST_REGRESSORS:
        raise ValueError(
            f"X has {k} columns, and at most {_MOST_REGRESSORS} are allowed. Choose "
            "among them with stats.screen_pairs."
        )
    rows = independent_rows(table, max(_FEWEST_ROWS, 8 * (k + 1)))
    narrow, n = method.endswith("nbls"), len(rows)
    estimator, exponent = _METHODS[method]
    bandwidth = exponent if bandwidth is None else bandwidth
    low, high = (k + 1, n // 4) if narrow else (2 * k + 2, None)
    m = resolve_bandwidth(bandwidth, n, low=low, high=high)
    size = largest_modulus(rows)
    mean, spread = (rows / size).mean(axis=0), (rows / size).std(axis=0)
    Y = (rows / size - mean) / spread
    sought = is_auto(breaks) or check_flag("breaks", breaks)
    terms, drifts, shifts = find_breaks(Y) if sought else (Y[:, :0], False, ())
    net = regress_out(Y, terms) if drifts or shifts else Y
    allowed = not is_auto(breaks) or method == "averaged"
    estimate = estimator(net if allowed else Y, m)

    def differs(other: FloatArray) -> bool:
        if allowed and net is not Y:
            other = regress_out(other, terms)
        refit = estimator(other, m)
        return bool(
            ((refit.coef - estimate.coef) ** 2 > np.diag(refit.covariance)).any()
        )

    for doubt in doubt_disturbances(Y, table.labels, differs):
        warn(doubt)
    if not allowed and net is not Y and differs(net):
        warn(
            f"The spread of {name_columns(table.labels)} drifts or shifts in level, "
            "which biases the coefficients. Pass breaks=True to allow for that."
        )
    if estimate.doubtful:
        warn(
            f"What is left of {name_columns(table.labels[:1])} is not plainly less "
            f"persistent than {name_columns(table.labels[1:])}, so there may be no "
            "relation, and then the interval is too narrow. Test for one with "
            "CointRankSelector, or give more rows."
        )
    units = size[0] * spread[0] / (size[1:] * spread[1:])
    coef, se = estimate.coef * units, np.sqrt(np.diag(estimate.covariance))
    return RegressionResult(
        coef=coef,
        se=se * units,
        intercept=float(size[0] * mean[0] - (size * mean)[1:] @ coef),
        d=estimate.d,
        d_se=estimate.d_se,
        correlation=to_correlation(estimate.covariance),
        names=table.labels[1:],
        method=method,
        bandwidth=m,
        drifts=allowed and drifts,
        shifts=shifts if allowed else (),
    )


def _join(y: Any, X: Any) -> Table:
    """Return a table of y and then the columns of X, oldest row first."""
    indexed = all(isinstance(part, pd.Series | pd.DataFrame) for part in (y, X))
    response, regressors = (read_table(part, allow_1d=True) for part in (y, X))
    if len(response.labels) != 1:
        raise ValueError(
            f"y must be one series, but has {len(response.labels)} columns. It comes "
            "first: cointegrating_regression(y, X)."
        )
    labels = ["y" if response.labels == [0] else response.labels[0], *regressors.labels]
    if indexed and not y.index.equals(X.index):
        y, X = y.align(X, join="inner", axis=0)
        if not len(y):
            raise ValueError(
                "y and X have no label of their indices in common. Give both the same "
                "index, or pass y.to_numpy() to match the rows by position."
            )
        return _join(y, X)
    clocks = response.clock, regressors.clock
    if not indexed and all(clock and clock.kind != "integer" for clock in clocks):
        return _join_by_date(response, regressors, labels)
    if len(response.source) != len(regressors.source):
        raise ValueError(
            f"y has {len(response.source)} rows, but X has {len(regressors.source)}."
        )
    timed = response if regressors.clock is None else regressors
    values = np.full((len(timed.source), len(labels)), np.nan)
    values[response.rows, :1] = response.values
    values[regressors.rows, 1:] = regressors.values
    return replace(timed.with_rows(values[timed.rows], timed.clock), labels=labels)


def _join_by_date(response: Table, regressors: Table, labels: list[Any]) -> Table:
    """Return the rows of the dates that two dated tables share."""
    first, second = response.clock, regressors.clock
    assert first is not None
    assert second is not None
    if first.kind != second.kind:
        raise ValueError(
            f"y has {first.kind}s but X has {second.kind}s. Give both the same type "
            "and time zone."
        )
    stamps, left, right = np.intersect1d(first.stamps, second.stamps, True, True)
    if not len(stamps):
        raise ValueError(
            "y and X have no date in common. Give both the same dates, or pass y as "
            "an array to match the rows by position."
        )
    values = np.hstack([response.values[left], regressors.values[right]])
    return replace(response.with_rows(values, Clock(stamps, first.kind)), labels=labels)
