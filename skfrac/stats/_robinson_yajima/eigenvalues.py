"""Robinson and Yajima (2002), section 4: the rank from the eigenvalues of Ĝ."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import expit, logit, ndtr, ndtri

from skfrac._format import Versioned
from skfrac._input.messages import warn
from skfrac._input.parameters import (
    check_alpha,
    check_choice,
    check_integer,
    check_number,
    is_auto,
)
from skfrac.core.arrays import FloatArray
from skfrac.core.spectra import Ordinates, average_periodogram, to_correlation
from skfrac.stats._shared.band import System, column_memory, memory_variance
from skfrac.stats._shared.doubts import DOUBTED_BELOW
from skfrac.stats._shared.relations import has_plain_relations
from skfrac.stats._shared.results import HypothesisResult

DEFAULT_BANDWIDTH = 0.4
# The bound (22) is doubted if it misses this many times as often as it should.
_MOST_EXCESS = 1.6


@dataclass(frozen=True, repr=False, eq=False)
class EigenvalueRatioResult(HypothesisResult):
    """The outcome of `eigenvalue_ratio_test`.

    Attributes
    ----------
    statistic, pvalue : float
        √m (π̂_r - γ) / s_r and its upper normal tail. A small p-value is evidence
        against the rank.
    ratio : float
        π̂_r, the share of the `rank` smallest eigenvalues of Ĝ in their total.
    standard_error : float
        s_r / √m.
    upper_bound : float
        The upper confidence bound (22). Below 0.1 / p it is evidence for the rank.
        With few frequencies it is too low, and reading it then gives a warning.
    odds_bound : float
        The same bound taken on the log odds of π̂_r, which holds its level.
    bound_doubt : str
        The text of that warning, or "" if `upper_bound` is sound.
    eigenvalues, correlation_eigenvalues : ndarray of shape (p,)
        Those of Ĝ and of its correlation matrix P̂, largest first.
    spectrum : ndarray of shape (p, p)
        Ĝ of equation (20), in the units of X.
    d : float
        The common memory in use.
    bandwidth : int
        The frequencies behind Ĝ.

    Examples
    --------
    >>> import numpy as np
    >>> from skfrac import datasets, stats
    >>> prices = np.log(datasets.load_crude_oil())
    >>> result = stats.eigenvalue_ratio_test(prices.diff(), 1)
    >>> result.eigenvalues.shape
    (2,)
    """

    ratio: float
    standard_error: float
    upper_bound: float
    eigenvalues: FloatArray
    correlation_eigenvalues: FloatArray
    spectrum: FloatArray = field(repr=False)
    d: float
    bandwidth: int
    odds_bound: float = np.nan
    bound_doubt: str = field(default="", repr=False)

    def __getattribute__(self, name: str) -> Any:
        # The rest of the result is sound, so only those who read the bound are warned.
        if name == "upper_bound" and self.bound_doubt:
            warn(self.bound_doubt)
        return super().__getattribute__(name)


@dataclass(frozen=True, eq=False)
class EigenvalueRankResult(Versioned):
    """The outcome of `eigenvalue_rank`.

    Attributes
    ----------
    rank : int
        The u that minimises L(u).
    criterion : ndarray of shape (p,)
        L(0) … L(p - 1).
    eigenvalues : ndarray of shape (p,)
        Those of the chosen matrix, largest first.
    penalty : float
        The v(n) in use.
    d : float
        The common memory in use.
    bandwidth : int
        The frequencies behind Ĝ.

    Examples
    --------
    >>> import numpy as np
    >>> from skfrac import datasets, stats
    >>> prices = np.log(datasets.load_crude_oil())
    >>> result = stats.eigenvalue_rank(prices.diff())
    >>> result.rank
    1
    """

    rank: int
    criterion: FloatArray
    eigenvalues: FloatArray
    penalty: float
    d: float
    bandwidth: int


def eigenvalue_ratio_test(
    X: Any,
    rank: int = 1,
    bandwidth: float = DEFAULT_BANDWIDTH,
    *,
    memory_bandwidth: float | None = None,
    d: float | str = "auto",
    share: float | None = None,
    alpha: float = 0.05,
) -> EigenvalueRatioResult:
    """Test that the `rank` smallest eigenvalues of Ĝ are a small share of the total.

    The columns must be stationary and share one memory. The share depends on their
    units, by definition. The test is conservative. Under cointegration the share is
    zero only in the limit, so a rejection comes with a warning if it is plainly still
    falling towards frequency zero.

    Parameters
    ----------
    X : array-like or DataFrame of shape (n, p)
        Two or more series. Rows with a missing cell are skipped.
    rank : int, default=1
        The cointegrating rank in question, from 1 to p - 1.
    bandwidth : int or float, default=0.4
        The paper's m, for Ĝ: a count of Fourier frequencies, or an exponent of n.
    memory_bandwidth : int or float, optional
        The paper's m₁, for d, which should exceed m. By default m n^0.25.
    d : float or "auto", default="auto"
        The common memory. ``"auto"`` is the mean of the local Whittle estimates.
    share : float, optional
        γ, the share under the null hypothesis; the alternative is a larger one. By
        default 0.01 / p.
    alpha : float, default=0.05
        One less the confidence of the upper bound.

    Returns
    -------
    EigenvalueRatioResult
        ``statistic``, ``pvalue``, the ``ratio`` with its ``standard_error`` and
        ``odds_bound``, the ``spectrum`` Ĝ (p, p), its ``eigenvalues`` (p,) and the
        ``correlation_eigenvalues`` (p,).

    Notes
    -----
    The paper's bound (22), `upper_bound`, is too low with few frequencies, and reading
    it then gives a warning. `odds_bound` takes it on the log odds, and holds its level.

    The last factor of s_j is not squared here, as the delta method and the printed
    bound both require. The paper leaves m and m₁ open, so their defaults are this
    project's.

    References
    ----------
    Robinson, P. M. and Yajima, Y. (2002). Determination of cointegrating rank in
    fractional systems. Journal of Econometrics 106, 217-241.

    Examples
    --------
    >>> import numpy as np
    >>> from skfrac.datasets import load_crude_oil
    >>> from skfrac.stats import eigenvalue_ratio_test
    >>> returns = np.log(load_crude_oil()).diff()
    >>> eigenvalue_ratio_test(returns, rank=1).odds_bound < 0.1 / 2
    True
    """
    alpha = check_alpha(alpha)
    system = System.read(X)
    p = len(system.labels)
    rank = check_integer("rank", rank, 1, p - 1)
    share = 0.01 / p if share is None else check_alpha(share, "share")
    G, memory, m = _estimate(system, bandwidth, memory_bandwidth, d)
    eigenvalues, size = _eigenvalues_in_units(G, system.units)
    ratio, error = smallest_share(eigenvalues, rank, m)
    statistic = (ratio - share) / error
    pvalue = float(ndtr(-statistic))
    if pvalue < DOUBTED_BELOW and has_plain_relations(system.spectra, rank, m):
        warn(
            f"The share of {ratio:.3g} exceeds {share:.3g}, but X plainly has {rank} "
            "combination(s) of less memory, whose share dies out only below these "
            f"{m} frequencies. Do not reject the rank for that: use slope_test or "
            "CointRankSelector."
        )
    odds_error = error / max(ratio * (1 - ratio), 1e-300)
    bound, doubt = upper_bound(ratio, error, alpha), ""
    # The log odds are close to normal, so they tell how often the bound misses.
    level = ndtr((logit(ratio) - logit(np.clip(bound, 0, 1))) / odds_error)
    if level > _MOST_EXCESS * alpha:
        doubt = (
            f"With only {m} frequencies the paper's upper_bound is too low, and misses "
            f"in well over {100 * alpha:g}% of samples. Use odds_bound, or a wider "
            "bandwidth."
        )
    return EigenvalueRatioResult(
        statistic=statistic,
        pvalue=pvalue,
        ratio=ratio,
        standard_error=error,
        upper_bound=bound,
        eigenvalues=eigenvalues * size * size,
        correlation_eigenvalues=falling_eigenvalues(to_correlation(G)),
        spectrum=G * system.units * system.units[:, None],
        d=memory,
        bandwidth=m,
        odds_bound=float(expit(upper_bound(logit(ratio), odds_error, alpha))),
        bound_doubt=doubt,
    )


def eigenvalue_rank(
    X: Any,
    bandwidth: float = DEFAULT_BANDWIDTH,
    *,
    memory_bandwidth: float | None = None,
    d: float | str = "auto",
    matrix: str = "P",
    penalty: float | str = "auto",
) -> EigenvalueRankResult:
    """Choose the cointegrating rank by the model selection criterion L(u).

    L(u) = v (p - u) - the sum of the p - u largest eigenvalues, so the rank is the
    number of eigenvalues below v, and at most p - 1. The columns must be stationary
    and share one memory.

    Parameters
    ----------
    X : array-like or DataFrame of shape (n, p)
        Two or more series. Rows with a missing cell are skipped.
    bandwidth, memory_bandwidth, d
        See `eigenvalue_ratio_test`.
    matrix : {"P", "G"}, default="P"
        Ĝ, or its correlation matrix P̂, which does not depend on units.
    penalty : float or "auto", default="auto"
        The paper's v(n). ``"auto"`` is 0.35 m^-0.25 (1 - √(p/2m))² times the mean
        eigenvalue.

    Returns
    -------
    EigenvalueRankResult
        The ``rank``, the ``criterion`` (p,) from u = 0, and the ``eigenvalues`` (p,).

    Notes
    -----
    L(u) starts at u = 0. From u = 1, as printed, rank 0 could never be chosen. The rank
    depends on v(n), which the paper leaves open.

    References
    ----------
    Robinson, P. M. and Yajima, Y. (2002). Determination of cointegrating rank in
    fractional systems. Journal of Econometrics 106, 217-241.

    Examples
    --------
    >>> import numpy as np
    >>> from skfrac.datasets import load_crude_oil
    >>> from skfrac.stats import eigenvalue_rank
    >>> eigenvalue_rank(np.log(load_crude_oil()).diff()).rank
    1
    """
    check_choice("matrix", matrix, ("P", "G"))
    v = None if is_auto(penalty) else check_number("penalty", penalty, 0)
    system = System.read(X)
    G, memory, m = _estimate(system, bandwidth, memory_bandwidth, d)
    if matrix == "P":
        eigenvalues = falling_eigenvalues(to_correlation(G))
    else:
        eigenvalues, size = _eigenvalues_in_units(G, system.units)
        eigenvalues = eigenvalues * size * size
    if v is None:
        v = default_penalty(eigenvalues, m)
    rank, criterion = select_rank(eigenvalues, v)
    return EigenvalueRankResult(rank, criterion, eigenvalues, v, memory, m)


def wider_bandwidth(m: int, n: int) -> int:
    """Return the default m₁, which outgrows m as Assumption H asks."""
    return min(int(m * n**0.25), n // 2)


def normalised_spectrum(band: Ordinates, d: float) -> FloatArray:
    """Return Ĝ(d) of equation (20)."""
    return average_periodogram(band.whitened(d)).real


def falling_eigenvalues(G: FloatArray) -> FloatArray:
    """Return the eigenvalues, largest first, kept positive against rounding."""
    eigenvalues = np.linalg.eigvalsh(G)[::-1]
    return np.maximum(eigenvalues, max(1e-16 * eigenvalues[0], 1e-300))


def smallest_share(eigenvalues: FloatArray, rank: int, m: int) -> tuple[float, float]:
    """Return π̂_r and its standard error s_r / √m (Theorem 3)."""
    shares = eigenvalues / eigenvalues.sum()
    high, low = shares[:-rank], shares[-rank:]
    # The print squares the last factor, which the delta method does not.
    variance = low.sum() ** 2 * (high @ high) + high.sum() ** 2 * (low @ low)
    return float(low.sum()), float(np.sqrt(variance / m))


def upper_bound(ratio: float, error: float, alpha: float) -> float:
    """Return the confidence bound (22)."""
    return float(ratio - ndtri(alpha) * error)


def default_penalty(eigenvalues: FloatArray, m: int) -> float:
    """Return a v(n) that meets Assumption J, on the scale of the eigenvalues.

    Sampling error alone shrinks the least of p equal eigenvalues by about `edge`.
    """
    edge = (1 - np.sqrt(len(eigenvalues) / (2 * m))) ** 2
    return float(0.35 * m**-0.25 * edge * eigenvalues.mean())


def select_rank(eigenvalues: FloatArray, penalty: float) -> tuple[int, FloatArray]:
    """Return the minimiser of (23), and L(u). The print leaves out u = 0."""
    # Counting is exact where the sums would lose the smallest eigenvalues.
    rank = int(np.count_nonzero(eigenvalues[1:] < penalty))
    return rank, np.cumsum(penalty - eigenvalues)[::-1]


def _estimate(
    system: System, bandwidth: Any, memory_bandwidth: Any, d: Any
) -> tuple[FloatArray, float, int]:
    """Return Ĝ(d̄) of the scaled columns, d̄ and m."""
    band = system.band(bandwidth, fewest=len(system.labels))
    m = len(band.w)
    error = 0.0
    if is_auto(d):
        if memory_bandwidth is None:
            memory_bandwidth = wider_bandwidth(m, band.n)
        wider = system.band(memory_bandwidth, name="memory_bandwidth")
        d, error = column_memory(wider).mean(), memory_variance(wider.nu) ** 0.5
    d = check_number("d", d, -4, 4)
    if d - 2 * error > 0.5:
        warn(
            f"The eigenvalues of Ĝ assume stationary columns, but d is {d:.2f}, so "
            "unrelated columns may pass for related ones. Difference X first."
        )
    return normalised_spectrum(band, d), d, m


def _eigenvalues_in_units(G: FloatArray, units: FloatArray) -> tuple[FloatArray, float]:
    """Return Ĝ's eigenvalues in the units of X, over the square of a common size."""
    size = units.max()
    return falling_eigenvalues(G * (units / size) * (units / size)[:, None]), size
