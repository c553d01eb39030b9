"""Nielsen's (2010) variance ratio test, as a function and as a rank method."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.linalg import eigh
from scipy.stats import pearson3

from skfrac._input.messages import name_columns, warn
from skfrac._input.parameters import (
    check_choice,
    check_integer,
    check_number,
    is_auto,
    resolve_bandwidth,
)
from skfrac._input.system import read_system
from skfrac.core.arrays import FloatArray, largest_modulus
from skfrac.core.memory import estimate_memory
from skfrac.core.spectra import Spectra
from skfrac.stats._nielsen.law import AXES, MOST_COLUMNS, ratio_law, ratio_terms
from skfrac.stats._shared.differences import TRENDS
from skfrac.stats._shared.disturbances import doubt_verdict
from skfrac.stats._shared.doubts import doubt_memory
from skfrac.stats._shared.rank_method import RankDecision, RankMethod, RankTest
from skfrac.stats._shared.results import HypothesisResult

_LEVELS = (0.01, 0.05, 0.1)


@dataclass(frozen=True, repr=False, eq=False)
class NielsenResult(HypothesisResult):
    """The outcome of `nielsen_test`.

    Attributes
    ----------
    statistic, pvalue : float
        The sum of the p - `rank` least eigenvalues, and its upper tail.
    eigenvalues : ndarray of shape (p,)
        The variance ratios times n^0.2, least first. Relations have large ones.
    critical_values : dict
        The statistic's upper 0.01, 0.05 and 0.1 points, by level.
    d : float
        The common memory behind the p-value.

    Examples
    --------
    >>> import numpy as np
    >>> from skfrac import datasets, stats
    >>> stats.nielsen_test(np.log(datasets.load_crude_oil())).eigenvalues.round(2)
    array([1.44, 2.04])
    """

    eigenvalues: FloatArray
    critical_values: dict[float, float] = field(repr=False)
    d: float


def nielsen_test(
    X: Any,
    rank: int = 0,
    *,
    d: float | str = "auto",
    trend: str = "c",
    bandwidth: float = 0.65,
) -> NielsenResult:
    """Test that nonstationary series have cointegrating rank `rank`, against more.

    The test compares each combination's variance with that of its fractional partial
    sum. It needs no lags and no model of short memory. The columns must share one
    memory, above 0.5.

    Parameters
    ----------
    X : array-like or DataFrame of shape (n, p)
        At most 12 series. Rows with a missing cell are skipped.
    rank : int, default=0
        The rank under the null hypothesis, from 0 to p - 1.
    d : float or "auto", default="auto"
        The common memory, from 0.5 to 2. Only the p-value depends on it.
    trend : {"c", "ct", "n"}, default="c"
        What to remove first: the mean, a line, or nothing.
    bandwidth : int or float, default=0.65
        The Fourier frequencies behind ``d="auto"``: a count, or an exponent of n.

    Returns
    -------
    NielsenResult
        ``statistic``, ``pvalue``, ``critical_values`` and the ``eigenvalues`` (p,).

    References
    ----------
    Nielsen, M. Ø. (2010). Nonparametric cointegration analysis of fractional systems
    with unknown integration orders. Journal of Econometrics 155, 170-187.

    Examples
    --------
    >>> from skfrac.datasets import make_cointegrated
    >>> from skfrac.stats import nielsen_test
    >>> X, _ = make_cointegrated(1000, 3, rank=1, b=0.8, random_state=0)
    >>> [nielsen_test(X, rank).pvalue < 0.05 for rank in (0, 1)]
    [True, False]
    """
    method = NielsenRank(d, trend=trend)
    method.check_parameters()
    rows, labels = read_system(X, fewest_columns=1)
    n, p = rows.shape
    if p > MOST_COLUMNS:
        raise ValueError(
            f"X has {p} columns, but the law of Nielsen's test is tabulated for at "
            f"most {MOST_COLUMNS}. Use slope_test, which takes any number."
        )
    rank = check_integer("rank", rank, 0, p - 1)
    m = resolve_bandwidth(bandwidth, n)
    spectra = Spectra(rows / largest_modulus(rows))
    result = method._tests(spectra, m)[rank]
    doubts = method._doubts(spectra, result.d) + doubt_verdict(
        spectra, labels, result, lambda other: method._tests(other, m)[rank]
    )
    for doubt in doubts:
        warn(f"In {name_columns(labels)}: {doubt}")
    return result


class NielsenRank(RankMethod):
    """Find the rank by variance ratio tests of rank 0, 1, ….

    This is `nielsen_test` for `CointRankSelector`, whose bandwidth is that of d.

    Parameters
    ----------
    d : float or "auto", default="auto"
        The common memory, from 0.5 to 2.
    trend : {"c", "ct", "n"}, default="c"
        What to remove first: the mean, a line, or nothing.

    References
    ----------
    Nielsen, M. Ø. (2010). Nonparametric cointegration analysis of fractional systems
    with unknown integration orders. Journal of Econometrics 155, 170-187.

    Examples
    --------
    >>> from skfrac import CointRankSelector
    >>> from skfrac.datasets import make_cointegrated
    >>> from skfrac.stats import NielsenRank
    >>> X, _ = make_cointegrated(1000, 3, rank=1, b=0.8, random_state=0)
    >>> CointRankSelector(NielsenRank(d=1)).fit(X).rank_
    1
    """

    name = "nielsen"
    max_columns = MOST_COLUMNS

    def __init__(self, d: float | str = "auto", *, trend: str = "c") -> None:
        self.d = d
        self.trend = trend

    def check_parameters(self) -> None:
        """Raise a ValueError for a bad parameter."""
        if not is_auto(self.d):
            check_number("d", self.d, 0.5, max(AXES["d"]))
        check_choice("trend", self.trend, TRENDS)

    def find_rank(
        self, spectra: Spectra, m: int, alpha: float, n_jobs: int | None = None
    ) -> RankDecision:
        """Return the first rank that is not rejected."""
        results, tests = self._tests(spectra, m), []
        for rank, (statistic, pvalue) in enumerate(results[:-1]):
            outcome = statistic, pvalue, pvalue < alpha
            tests.append(RankTest("variance ratio", f"rank = {rank}", *outcome))
            if pvalue >= alpha:
                break
        rank = sum(test.rejected for test in tests)
        return RankDecision(rank, tests, self._doubts(spectra, results[0].d))

    def _tests(self, spectra: Spectra, m: int) -> list[NielsenResult]:
        """Return the test of each rank from 0 to p - 1."""
        X = spectra.values()
        # Orthonormal mixtures have the same ratios, and lose no digits in products.
        X = np.linalg.qr(X if self.trend == "n" else X - X.mean(axis=0))[0]
        ratios = eigh(*ratio_terms(X, self.trend), eigvals_only=True)
        d = float(estimate_memory(spectra, m).d.mean() if is_auto(self.d) else self.d)
        results = []
        for trends in range(spectra.p, 0, -1):
            statistic = ratios[:trends].sum()
            law = ratio_law(trends, d, len(X), self.trend)
            points = dict(zip(_LEVELS, pearson3.isf(_LEVELS, *law).tolist()))
            pvalue = float(pearson3.sf(statistic, *law))
            results.append(NielsenResult(float(statistic), pvalue, ratios, points, d))
        return results

    def _doubts(self, spectra: Spectra, d: float) -> list[str]:
        if d < 0.5:
            return [
                "Nielsen's test assumes nonstationary series, with d above 0.5, but "
                f"the estimate is {d:.2f}. Use the slope method or Souza and others' "
                "test, which allow stationary series."
            ]
        given = None if is_auto(self.d) else d
        return doubt_memory(spectra, "Nielsen's test", given=given)
