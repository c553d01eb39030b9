"""The test of true long memory against level shifts and smooth trends."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from skfrac._input.parameters import is_auto, is_number
from skfrac.core.arrays import FloatArray
from skfrac.core.joint_whittle import solve_joint_whittle
from skfrac.core.spectra import Ordinates
from skfrac.stats._qu.law import EPSILONS, largest_sum, tail_probability, usual_epsilon
from skfrac.stats._shared.results import HypothesisResult
from skfrac.stats._shared.stationary import stationary_band

DEFAULT_BANDWIDTH = 0.7


@dataclass(frozen=True, repr=False, eq=False)
class SpuriousMemoryResult(HypothesisResult):
    """The outcome of `spurious_memory_test`.

    Attributes
    ----------
    statistic : float
        Qu's W, or its multivariate version.
    pvalue : float
        Small values say that the memory is spurious.
    d : ndarray of shape (p,)
        The local Whittle estimates under the null hypothesis, made jointly.
    bandwidth : int
        The count of frequencies.
    epsilon : float
        The share of them that the supremum skips.

    Examples
    --------
    >>> from skfrac import datasets, stats
    >>> x = datasets.make_arfima(1000, 0.4, random_state=0)
    >>> stats.spurious_memory_test(x).bandwidth
    125
    """

    d: FloatArray
    bandwidth: int
    epsilon: float


def spurious_memory_test(
    X: Any,
    bandwidth: float = DEFAULT_BANDWIDTH,
    *,
    epsilon: float | str = "auto",
    diff: int | str = "auto",
) -> SpuriousMemoryResult:
    """Test true long memory against level shifts or a smooth trend.

    True memory has one slope over the whole band. Shifts and trends are steep at the
    lowest frequencies and flat above them. This is Qu's test for one column, and that
    of Sibbertsen, Leschinski and Busch, with equal weights, for several.

    It is conservative in finite samples. Whatever else bends the spectrum also makes it
    reject: strong short-run dynamics, added noise, or a season, which `skfrac.diagnose`
    removes first. Several columns must not be cointegrated.

    Parameters
    ----------
    X : array-like, Series or frame of shape (n_samples,) or (n_samples, n_features)
        The series. Rows with a missing cell are dropped.
    bandwidth : int or float, default=0.7
        The Fourier frequencies to use: a count, or an exponent of the number of rows.
    epsilon : {"auto", 0.02, 0.05}, default="auto"
        The share of the band that the supremum skips. "auto" is 0.05 below 500 rows.
    diff : int or "auto", default="auto"
        Whole differences to take first. "auto" differences a column while its own
        estimate is 0.6 or more.

    Returns
    -------
    SpuriousMemoryResult
        It unpacks as ``statistic, pvalue``.

    References
    ----------
    Qu, Z. (2011). A test against spurious long memory. Journal of Business and Economic
    Statistics 29, 423-438.

    Sibbertsen, P., Leschinski, C. and Busch, M. (2018). A multivariate test against
    spurious long memory. Journal of Econometrics 203, 33-49.

    Examples
    --------
    >>> import numpy as np
    >>> from skfrac import datasets, stats
    >>> noise = datasets.make_arfima(2000, 0, random_state=0)[:, 0]
    >>> stats.spurious_memory_test(noise + (np.arange(2000) > 700)).pvalue < 0.01
    True
    """
    if not (is_auto(epsilon) or (is_number(epsilon) and epsilon in EPSILONS)):
        raise ValueError(
            f"epsilon must be 'auto', 0.02 or 0.05, whose laws are tabulated; "
            f"got {epsilon!r}."
        )
    band, orders = stationary_band(X, bandwidth, diff)
    share = usual_epsilon(band.n + orders.max()) if is_auto(epsilon) else float(epsilon)
    statistic, pvalue, d = score_band(band, share)
    return SpuriousMemoryResult(statistic, pvalue, d + orders, len(band.w), share)


def score_band(band: Ordinates, epsilon: float) -> tuple[float, float, FloatArray]:
    """Return the statistic of stationary columns, its p-value, and their memories."""
    d, z, G = solve_joint_whittle(band)
    p = len(d)
    size = (z.conj() * np.linalg.solve(G, z.T).T).real.sum(axis=1)
    statistic = largest_sum((size - p) / np.sqrt(p), band.nu, epsilon)
    return float(statistic), float(tail_probability(statistic, epsilon)), d
