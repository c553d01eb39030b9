"""The joint estimate of the columns' memories."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from skfrac._format import Versioned
from skfrac._input.messages import warn
from skfrac._input.parameters import normal_margin
from skfrac.core.arrays import FloatArray, IntArray
from skfrac.core.joint_whittle import joint_information, solve_joint_whittle
from skfrac.stats._shared.band import memory_variance
from skfrac.stats._shared.stationary import stationary_band

_FREQUENCIES_A_COLUMN = 3
# The weight of the columns for each frequency in the variance, found by simulation.
_CROWDING = 4.0


@dataclass(frozen=True, eq=False)
class MultivariateWhittleResult(Versioned):
    """The outcome of `multivariate_whittle`.

    Attributes
    ----------
    d : ndarray of shape (p,)
        The memory of each column as given.
    se : ndarray of shape (p,)
        The paper's asymptotic standard errors. They are too small on a few frequencies
        a column, which `conf_int` allows for.
    covariance : ndarray of shape (p, p)
        The asymptotic covariance of `d`.
    diff : ndarray of shape (p,)
        The whole differences taken of each column, and added back.
    bandwidth : int
        The count of frequencies.

    Examples
    --------
    >>> from skfrac import datasets, stats
    >>> X = datasets.make_arfima(1000, [0.1, 0.4], random_state=0)
    >>> stats.multivariate_whittle(X).conf_int().shape
    (2, 2)
    """

    d: FloatArray
    se: FloatArray
    covariance: FloatArray = field(repr=False)
    diff: IntArray
    bandwidth: int

    def conf_int(self, alpha: float = 0.05) -> FloatArray:
        """Return an interval for each d, with `se` scaled up to its finite-sample size.

        That allows for the chance coherence of many columns on few frequencies.

        Parameters
        ----------
        alpha : float, default=0.05
            One minus the coverage.

        Returns
        -------
        ndarray of shape (p, 2)
            The lower and upper ends.
        """
        log_j = np.log(np.arange(1, self.bandwidth + 1))
        excess = 4 * self.bandwidth * memory_variance(log_j - log_j.mean())
        # Chance coherence matters most to a column that has little true coherence, and
        # so a variance near the 1 / 4m of a lone estimate.
        crowding = 1 + _CROWDING * (len(self.d) - 1) * 4 * self.se**2
        margin = normal_margin(alpha) * self.se * np.sqrt(excess * crowding)
        return np.column_stack([self.d - margin, self.d + margin])


def multivariate_whittle(
    X: Any, bandwidth: float = 0.65, *, diff: int | str = "auto"
) -> MultivariateWhittleResult:
    """Estimate the memories of all columns jointly.

    Where the columns are correlated, this has less variance than estimating each alone.
    It assumes that they are not cointegrated, and warns if cycles or spikes matter.

    Parameters
    ----------
    X : array-like or frame of shape (n_samples, n_features)
        The series. Rows with a missing cell are dropped.
    bandwidth : int or float, default=0.65
        The Fourier frequencies to use: a count, or an exponent of the number of rows.
    diff : int or "auto", default="auto"
        Whole differences to take first. "auto" differences a column while its own
        estimate is 0.6 or more.

    Returns
    -------
    MultivariateWhittleResult
        The estimates and their covariance.

    References
    ----------
    Shimotsu, K. (2007). Gaussian semiparametric estimation of multivariate fractionally
    integrated processes. Journal of Econometrics 137, 277-310.

    Examples
    --------
    >>> from skfrac import datasets, stats
    >>> X = datasets.make_arfima(4000, [0.1, 0.4], random_state=0)
    >>> stats.multivariate_whittle(X).conf_int().round(2)
    array([[0.09, 0.23],
           [0.27, 0.42]])
    """
    band, orders = stationary_band(X, bandwidth, diff)
    d, _, G = solve_joint_whittle(band)
    m = len(band.w)
    if m < _FREQUENCIES_A_COLUMN * len(d):
        warn(
            f"With {len(d)} columns and only {m} frequencies, the joint standard "
            "errors are too small. Take fewer columns or a wider band, or estimate "
            "each column alone with LocalWhittleEstimator."
        )
    covariance = np.linalg.inv(m * joint_information(G))
    se = np.sqrt(np.diagonal(covariance))
    return MultivariateWhittleResult(d + orders, se, covariance, orders, m)
