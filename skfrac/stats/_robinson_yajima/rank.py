"""Robinson and Yajima's (2002) three ways to a rank, as a rank method."""

from math import nan

import numpy as np
from scipy.special import ndtr

from skfrac._input.parameters import (
    check_alpha,
    check_bandwidth,
    check_choice,
    check_number,
    is_auto,
    resolve_bandwidth,
)
from skfrac.core.arrays import FloatArray
from skfrac.core.memory import common_differences
from skfrac.core.spectra import Spectra, to_correlation
from skfrac.stats._robinson_yajima.eigenvalues import (
    DEFAULT_BANDWIDTH,
    default_penalty,
    falling_eigenvalues,
    normalised_spectrum,
    select_rank,
    smallest_share,
    upper_bound,
    wider_bandwidth,
)
from skfrac.stats._shared.band import column_memory, inverse_root
from skfrac.stats._shared.doubts import doubt_memory, without_plain_trend
from skfrac.stats._shared.rank_method import RankDecision, RankMethod, RankTest
from skfrac.stats._shared.relations import wide_bandwidth


class RobinsonYajimaRank(RankMethod):
    """Find the rank from the eigenvalues of the spectrum at frequency zero.

    This is `eigenvalue_rank` or `eigenvalue_ratio_test` for `CointRankSelector`, on
    columns differenced until their mean d is below 0.6.

    Parameters
    ----------
    rule : {"criterion", "bound", "share"}, default="criterion"
        ``"criterion"`` minimises L(u), and has no level. The others accept rank 1, 2, …
        for as long as the upper bound (22) is below `threshold`, or the test that the
        smallest eigenvalues' share is `share` does not reject.
    matrix : {"whitened", "P", "G"}, default="whitened"
        The paper's Ĝ, of columns scaled to equal power over n^0.8 frequencies, or its
        P̂. Both take highly correlated columns for cointegrated ones. ``"whitened"``
        does not: it is Ĝ of mixtures that are also uncorrelated over that band.
    penalty : float or "auto", default="auto"
        v(n), as a multiple of the mean eigenvalue. ``"auto"`` is the default of
        `eigenvalue_rank`, or four times that for the whitened matrix.
    threshold : float, optional
        For ``"bound"``. By default 0.1 / p.
    share : float, optional
        γ, for ``"share"``. By default 0.01 / p.
    memory_bandwidth : int or float, optional
        The paper's m₁, for d. By default n^0.25 times the selector's bandwidth.

    Notes
    -----
    Nielsen and Shimotsu's (2007) rank is ``RobinsonYajimaRank(matrix="P",
    penalty=m**-0.3)``. The two agree in 95% to 100% of systems with d from 0.7 to 1.3,
    if theirs subtracts the first row. ``examples/benchmarks/relations.py`` compares
    them.

    References
    ----------
    Robinson, P. M. and Yajima, Y. (2002). Determination of cointegrating rank in
    fractional systems. Journal of Econometrics 106, 217-241.

    Examples
    --------
    >>> from skfrac import CointRankSelector
    >>> from skfrac.datasets import make_cointegrated
    >>> from skfrac.stats import RobinsonYajimaRank
    >>> X, _ = make_cointegrated(1000, 3, rank=1, b=0.8, random_state=0)
    >>> CointRankSelector(RobinsonYajimaRank(matrix="P")).fit(X).rank_
    1
    """

    name = "robinson-yajima"
    default_bandwidth = DEFAULT_BANDWIDTH

    def __init__(
        self,
        rule: str = "criterion",
        *,
        matrix: str = "whitened",
        penalty: float | str = "auto",
        threshold: float | None = None,
        share: float | None = None,
        memory_bandwidth: float | None = None,
    ) -> None:
        self.rule = rule
        self.matrix = matrix
        self.penalty = penalty
        self.threshold = threshold
        self.share = share
        self.memory_bandwidth = memory_bandwidth

    def check_parameters(self) -> None:
        """Raise a ValueError for a bad parameter."""
        check_choice("rule", self.rule, ("criterion", "bound", "share"))
        check_choice("matrix", self.matrix, ("whitened", "P", "G"))
        if not is_auto(self.penalty):
            check_number("penalty", self.penalty, 0)
        for name in ("threshold", "share"):
            if getattr(self, name) is not None:
                check_alpha(getattr(self, name), name)
        if self.memory_bandwidth is not None:
            check_bandwidth(self.memory_bandwidth, "memory_bandwidth")

    def find_rank(
        self, spectra: Spectra, m: int, alpha: float, n_jobs: int | None = None
    ) -> RankDecision:
        """Return the rank by the chosen rule."""
        spectra = without_plain_trend(spectra)
        eigenvalues = falling_eigenvalues(self._matrix(spectra, m))
        eigenvalues = eigenvalues / eigenvalues.mean()
        if self.rule == "criterion":
            rank, tests = self._by_criterion(eigenvalues, m)
        else:
            rank, tests = self._by_shares(eigenvalues, m, alpha)
        doubts = doubt_memory(spectra, "Robinson and Yajima's method")
        return RankDecision(rank, tests, doubts)

    def _matrix(self, spectra: Spectra, m: int) -> FloatArray:
        n = spectra.n
        m1 = wider_bandwidth(m, n)
        if self.memory_bandwidth is not None:
            m1 = resolve_bandwidth(self.memory_bandwidth, n, name="memory_bandwidth")
        diff = common_differences(spectra, m1)
        d = float(column_memory(spectra.ordinates(m1, diff=diff)).mean())
        G = normalised_spectrum(spectra.ordinates(m, diff=diff), d)
        if self.matrix == "P":
            return to_correlation(G)
        wide = wide_bandwidth(n, 4 * m)
        scale = normalised_spectrum(spectra.ordinates(wide, diff=diff), d)
        W = inverse_root(np.diag(np.diag(scale)) if self.matrix == "G" else scale)
        return W.T @ G @ W

    def _by_criterion(
        self, eigenvalues: FloatArray, m: int
    ) -> tuple[int, list[RankTest]]:
        if is_auto(self.penalty):
            penalty = default_penalty(eigenvalues, m)
            if self.matrix == "whitened":
                # No room need be left for eigenvalues that mere correlation shrinks.
                penalty *= 4
        else:
            penalty = float(self.penalty)
        rank, criterion = select_rank(eigenvalues, penalty)
        return rank, [
            RankTest("L(u)", f"rank = {u}", value, nan, u != rank)
            for u, value in enumerate(criterion.tolist())
        ]

    def _by_shares(
        self, eigenvalues: FloatArray, m: int, alpha: float
    ) -> tuple[int, list[RankTest]]:
        p, tests = len(eigenvalues), []
        for rank in range(1, p):
            ratio, error = smallest_share(eigenvalues, rank, m)
            if self.rule == "bound":
                statistic, pvalue = upper_bound(ratio, error, alpha), nan
                rejected = statistic >= (self.threshold or 0.1 / p)
            else:
                statistic = (ratio - (self.share or 0.01 / p)) / error
                pvalue = float(ndtr(-statistic))
                rejected = pvalue < alpha
            name = f"eigenvalue {self.rule}"
            tests.append(RankTest(name, f"rank >= {rank}", statistic, pvalue, rejected))
            if rejected:
                return rank - 1, tests
        return p - 1, tests
