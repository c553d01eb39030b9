"""Souza and others' (2018) test, as a function and as a rank method."""

from dataclasses import dataclass
from math import sqrt
from typing import Any

import numpy as np
from scipy.special import ndtr, polygamma

from skfrac._input.messages import name_columns, warn
from skfrac._input.parameters import (
    check_integer,
    check_number,
    is_auto,
    resolve_bandwidth,
)
from skfrac._input.system import read_system
from skfrac.core.arrays import FloatArray, largest_modulus
from skfrac.core.filters import choose_center, difference
from skfrac.core.memory import estimate_memory
from skfrac.core.spectra import Spectra, average_periodogram
from skfrac.core.whittle import memory_correlation, solve_whittle
from skfrac.stats._shared.disturbances import doubt_verdict
from skfrac.stats._shared.doubts import doubt_memory
from skfrac.stats._shared.rank_method import RankDecision, RankMethod, RankTest
from skfrac.stats._shared.results import HypothesisResult

_NAME = "Souza and others' test"
_BANDWIDTH = 0.7


@dataclass(frozen=True, repr=False, eq=False)
class SouzaResult(HypothesisResult):
    """The outcome of `souza_test`.

    Attributes
    ----------
    statistic, pvalue : float
        `b` over `se`, and its upper normal tail.
    b, se : float
        The fall in memory, summed over any relations, and its standard error under
        the null hypothesis.
    d : float
        The common memory in use.
    bandwidth : int
        The frequencies in use, which fill whole blocks.

    Examples
    --------
    >>> import numpy as np
    >>> from skfrac import datasets, stats
    >>> round(stats.souza_test(np.log(datasets.load_crude_oil()), 88, d=1).b, 2)
    0.41
    """

    b: float
    se: float
    d: float
    bandwidth: int


def souza_test(
    X: Any,
    bandwidth: float = _BANDWIDTH,
    *,
    d: float | str = "auto",
    block: int | None = None,
) -> SouzaResult:
    """Test that series of one memory are not cointegrated.

    A relation whose memory is lower by b makes the determinant of the differences'
    spectral matrix fall as λ^(2b) towards frequency zero. The test regresses its log
    on the log frequency. The series may be stationary or not. The paper treats two
    series of known d; the standard error here also allows for more, and for an
    estimated d. Below some 500 rows that makes the test conservative.

    Parameters
    ----------
    X : array-like or DataFrame of shape (n, p)
        Two or more series. Rows with a missing cell are skipped.
    bandwidth : int or float, default=0.7
        The Fourier frequencies: a count, or an exponent of n.
    d : float or "auto", default="auto"
        The common memory. ``"auto"`` is the mean of the local Whittle estimates.
    block : int, optional
        The neighbouring frequencies in each estimate of the spectral matrix, the
        paper's 2r + 1: at least p, and by default p + 1.

    Returns
    -------
    SouzaResult
        ``statistic``, ``pvalue``, and the fall in memory ``b`` with its ``se``.

    References
    ----------
    Souza, I. V. M., Reisen, V. A., Franco, G. C. and Bondon, P. (2018). The estimation
    and testing of the cointegration order based on the frequency domain. Journal of
    Business & Economic Statistics 36, 695-704.

    Examples
    --------
    >>> from skfrac.datasets import make_cointegrated
    >>> from skfrac.stats import souza_test
    >>> X, _ = make_cointegrated(1000, 2, d=0.4, b=0.4, random_state=0)
    >>> souza_test(X).pvalue < 0.05
    True
    """
    method = SouzaRank(d, block=block)
    method.check_parameters()
    rows, labels = read_system(X)
    n, p = rows.shape
    m = resolve_bandwidth(bandwidth, n, low=2 * method._block(p))
    spectra = Spectra(rows / largest_modulus(rows))
    result = method._test(spectra, m)
    doubts = method._doubts(spectra) + doubt_verdict(
        spectra, labels, result, lambda other: method._test(other, m)
    )
    for doubt in doubts:
        warn(f"In {name_columns(labels)}: {doubt}")
    return result


class SouzaRank(RankMethod):
    """Find the rank by dropping columns until the rest are not cointegrated.

    This is `souza_test` for `CointRankSelector`. The paper stops at two columns. With
    more, each rejection adds one to the rank and drops the column without which the
    evidence is weakest. Tests after the first are therefore conservative.

    Parameters
    ----------
    d : float or "auto", default="auto"
        The common memory. ``"auto"`` is the mean of the local Whittle estimates.
    block : int, optional
        The neighbouring frequencies in each estimate of the spectral matrix: at least
        the number of columns, and by default one more.

    References
    ----------
    Souza, I. V. M., Reisen, V. A., Franco, G. C. and Bondon, P. (2018). The estimation
    and testing of the cointegration order based on the frequency domain. Journal of
    Business & Economic Statistics 36, 695-704.

    Examples
    --------
    >>> from skfrac import CointRankSelector
    >>> from skfrac.datasets import make_cointegrated
    >>> from skfrac.stats import SouzaRank
    >>> X, _ = make_cointegrated(1000, 3, rank=1, b=0.8, random_state=0)
    >>> CointRankSelector(SouzaRank(d=1)).fit(X).rank_
    1
    """

    name = "souza"
    default_bandwidth = _BANDWIDTH
    max_columns = 24

    def __init__(self, d: float | str = "auto", *, block: int | None = None) -> None:
        self.d = d
        self.block = block

    def check_parameters(self) -> None:
        """Raise a ValueError for a bad parameter."""
        if not is_auto(self.d):
            check_number("d", self.d, -4, 4)
        if self.block is not None:
            check_integer("block", self.block, 2, also="None")

    def find_rank(
        self, spectra: Spectra, m: int, alpha: float, n_jobs: int | None = None
    ) -> RankDecision:
        """Return how many columns must go before the rest pass the test."""
        # Two blocks are the fewest that have a slope.
        fewest = 2 * self._block(spectra.p)
        if spectra.n < 2 * fewest:
            doubt = f"{_NAME} needs {2 * fewest} rows, so the rank is taken as 0."
            return RankDecision(0, [], [f"{doubt} Give more, or use method='slope'."])
        m = max(m, fewest)
        tests: list[RankTest] = []
        subsets = [list(range(spectra.p))]
        for rank in range(spectra.p - 1):
            results = [self._test(spectra.select(kept), m) for kept in subsets]
            weakest = int(np.argmin([result.statistic for result in results]))
            (statistic, pvalue), kept = results[weakest], subsets[weakest]
            outcome = statistic, pvalue, pvalue < alpha
            tests.append(
                RankTest("log determinant", f"rank = {rank}", *outcome, tuple(kept))
            )
            if pvalue >= alpha:
                break
            subsets = [[i for i in kept if i != dropped] for dropped in kept]
        rank = sum(test.rejected for test in tests)
        return RankDecision(rank, tests, self._doubts(spectra))

    def _block(self, p: int) -> int:
        if self.block is None:
            return p + 1
        return check_integer("block", self.block, p, also="None")

    def _test(self, spectra: Spectra, m: int) -> SouzaResult:
        p, size = spectra.p, self._block(spectra.p)
        m -= m % size
        auto, X = is_auto(self.d), spectra.values()
        d = float(estimate_memory(spectra, m).d.mean() if auto else self.d)
        x = difference(X, d, level=choose_center(X, d, "auto"))
        band = Spectra(x).ordinates(m)
        singular = np.linalg.svd(band.w.reshape(-1, size, p), compute_uv=False)
        log_det = 2 * np.log(np.maximum(singular, 1e-150)).sum(axis=1)
        Z = 2 * _log_gain(band.frequencies.reshape(-1, size).mean(axis=1))
        b = Z @ log_det / (Z @ Z)
        variance = polygamma(1, size - np.arange(p)).sum() / (Z @ Z)
        if auto:
            # What memory the differences have left corrects d. That estimate shares
            # the part p / 4Σν² of its variance with the slope, which is the variance
            # of the efficient estimate of the sum of the memories.
            nu = _log_gain(band.frequencies)
            left = solve_whittle(band.power()[0], nu).mean()
            d, b = d + left, b + p * left
            correlation = memory_correlation(average_periodogram(band.w).real)
            variance += (correlation.sum() - 2 * p) / (4 * nu @ nu)
        se = sqrt(variance)
        return SouzaResult(
            float(b / se), float(ndtr(-b / se)), float(b), se, float(d), m
        )

    def _doubts(self, spectra: Spectra) -> list[str]:
        return doubt_memory(spectra, _NAME, given=None if is_auto(self.d) else self.d)


def _log_gain(frequencies: FloatArray) -> FloatArray:
    """Return log |1 - exp(iλ)| less its mean."""
    logs = np.log(np.sin(frequencies / 2))
    return logs - logs.mean()
