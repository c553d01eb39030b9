"""Costantini and Cerqueti (2006): Bierens' nonparametric test for any memory d."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from skfrac._input.capacity import check_fits
from skfrac._input.parameters import (
    check_flag,
    check_integer,
    check_number,
    check_orders,
    is_auto,
)
from skfrac._input.system import read_system
from skfrac.core.arrays import FloatArray, largest_modulus
from skfrac.core.fourier import dft
from skfrac.core.memory import estimate_memory
from skfrac.core.spectra import Spectra
from skfrac.stats._costantini_cerqueti.law import (
    DRAWS_OFF_TABLE,
    LEVELS,
    least_root_cdf,
    quantiles,
)
from skfrac.stats._shared.differences import (
    adjusted_differences,
    check_variation,
    quietest_directions,
    whiten,
)
from skfrac.stats._shared.doubts import HigherRankDoubt, doubt_memory, pilot_memory
from skfrac.stats._shared.rank_method import RankDecision, RankMethod, RankTest
from skfrac.stats._shared.results import HypothesisResult
from skfrac.stats._shared.work import check_finishes

# Shrinking the columns by n^-0.3 turns n⁻²A⁻¹ into n^-0.8 A⁻¹. That still vanishes
# for the trends, so the limit law stands, and it pulls the relations' roots lower.
_SHRINKAGE = 0.3


@dataclass(frozen=True, repr=False, eq=False)
class BierensResult(HypothesisResult):
    """The outcome of `bierens_test`.

    Attributes
    ----------
    statistic : float
        The (p - `rank`)-th largest root. Small values reject.
    pvalue : float
        The lower tail of the simulated limit law.
    eigenvalues : ndarray of shape (p,)
        The roots of equation (24), largest first.
    critical_values : dict
        The statistic's lower 0.01, 0.05 and 0.1 points, by level.
    A, B : ndarray of shape (p, p)
        The matrices of equations (6) and (7).
    n_weights : int
        The number of cosine weights in use.

    Examples
    --------
    >>> import numpy as np
    >>> from skfrac import datasets, stats
    >>> prices = np.log(datasets.load_crude_oil())
    >>> result = stats.bierens_test(prices, 1)
    >>> result.A.shape
    (2, 2)
    """

    eigenvalues: FloatArray
    critical_values: dict[float, float] = field(repr=False)
    A: FloatArray = field(repr=False)
    B: FloatArray = field(repr=False)
    n_weights: int


def bierens_test(
    X: Any,
    d: Any,
    *,
    rank: int = 0,
    n_weights: int | None = None,
    fit_level: bool = True,
    standardize: bool = True,
) -> BierensResult:
    """Test that series of memory `d` have cointegrating rank `rank`, against more.

    This is Bierens' lambda-min test on Costantini and Cerqueti's matrices. It needs no
    model of short memory, and ignores a drift in Δ^d X. It has no power against a
    relation whose memory is lower by 0.5 or less, and is conservative when such a
    relation is among those of the null hypothesis.

    Parameters
    ----------
    X : array-like or DataFrame of shape (n, p)
        The series. Rows with a missing cell are skipped.
    d : float, sequence or mapping
        The memory of all columns, or of each.
    rank : int, default=0
        The rank under the null hypothesis, from 0 to p - 1.
    n_weights : int, optional
        The paper's m, the number of cosine weights: at least p, and by default p + 1.
    fit_level : bool, default=True
        Whether the columns have unknown levels, where the paper has them start from
        zero.
    standardize : bool, default=True
        Whether to scale each column of Δ^d X to unit variance. Without it the roots
        depend on units.

    Returns
    -------
    BierensResult
        ``statistic``, ``pvalue``, ``critical_values``, the ``eigenvalues`` (p,), and
        the matrices ``A`` and ``B`` (p, p).

    Notes
    -----
    The result's `A` and `B` are the paper's matrices (6) and (7), and its `eigenvalues`
    the roots of (24). The paper stops at their law, (25). The test is that of Bierens
    (1997): under rank r, the (p - r)-th largest root is distributed as the least root
    of (25), and small values reject. The code also departs from the paper in these
    ways:

    - The integrals in (11) and (12) are left out. G = H = 0 meets their conditions, and
      any other choice vanishes in the limit.
    - The weights are cos(2kπ(t - ½)/n), which sum to exactly zero and cancel a drift.
    - The term n⁻²A⁻¹ depends on units, which is why the columns are standardised.

    Quantiles of the law for up to 10 weights ship in a table, made from 400,000 draws
    by ``python -m skfrac.stats._costantini_cerqueti.table``. Others come from 20,000
    seeded draws on first use. A p-value below 0.001 is extrapolated.

    References
    ----------
    Costantini, M. and Cerqueti, R. (2006). Fractional nonparametric cointegration
    analysis. Working paper.

    Bierens, H. J. (1997). Nonparametric cointegration analysis. Journal of
    Econometrics 77, 379-404.

    Examples
    --------
    >>> from skfrac.datasets import make_cointegrated
    >>> from skfrac.stats import bierens_test
    >>> X, _ = make_cointegrated(2000, 2, rank=1, d=1.4, b=1.4, random_state=0)
    >>> [bierens_test(X, 1.4, rank=r).pvalue < 0.05 for r in (0, 1)]
    [True, False]
    """
    check_flag("fit_level", fit_level)
    check_flag("standardize", standardize)
    Y, labels = read_system(X, fewest_columns=1)
    n, p = Y.shape
    rank = check_integer("rank", rank, 0, p - 1)
    m = _count_weights(n_weights, n, p)
    units = largest_modulus(Y)
    Y = Y / units
    x = adjusted_differences(Y, check_orders(d, labels), "c", fit_level)
    check_variation(x, Y)
    a, b = _weighted_means(x / x.std(axis=0) if standardize else x * units, m)
    roots = _roots(a, b, n)
    statistic = float(roots[p - rank - 1])
    points = dict(zip(LEVELS.tolist(), quantiles(p - rank, m).tolist()))
    return BierensResult(
        statistic=statistic,
        pvalue=least_root_cdf(statistic, p - rank, m),
        eigenvalues=roots,
        critical_values={level: points[level] for level in (0.01, 0.05, 0.1)},
        A=a.T @ a,
        B=b.T @ b,
        n_weights=m,
    )


class BierensRank(RankMethod):
    """Find the rank by lambda-min tests of rank 0, 1, ….

    This is `bierens_test` for `CointRankSelector`. The roots depend on the units of
    the differences, which are therefore whitened and scaled by n^-0.3. The test is
    weak: it misses most relations whose memory is lower by 0.5 or less, and warns if
    it plainly has.

    Parameters
    ----------
    d : float or "auto", default="auto"
        The memory. ``"auto"`` is the mean of the columns' local Whittle estimates.
    n_weights : int, optional
        The number of cosine weights: at least the number of columns in a group, and
        by default one more.

    Notes
    -----
    Whitening and scaling are not the paper's. They leave the limit law unchanged, and
    raise the power.

    References
    ----------
    Costantini, M. and Cerqueti, R. (2006). Fractional nonparametric cointegration
    analysis. Working paper.

    Examples
    --------
    >>> from skfrac import CointRankSelector
    >>> from skfrac.datasets import make_cointegrated
    >>> from skfrac.stats import BierensRank
    >>> X, _ = make_cointegrated(2000, 3, rank=1, d=1.3, b=1.3, random_state=0)
    >>> CointRankSelector(BierensRank(n_weights=5)).fit(X).rank_
    1
    """

    name = "bierens"

    def __init__(
        self, d: float | str = "auto", *, n_weights: int | None = None
    ) -> None:
        self.d = d
        self.n_weights = n_weights

    def check_parameters(self) -> None:
        """Raise a ValueError for a bad parameter."""
        if not is_auto(self.d):
            check_number("d", self.d, -4, 4)
        if self.n_weights is not None:
            check_integer("n_weights", self.n_weights, 1, also="None")

    def find_rank(
        self, spectra: Spectra, m: int, alpha: float, n_jobs: int | None = None
    ) -> RankDecision:
        """Return the first rank that is not rejected."""
        n, p = spectra.n, spectra.p
        count = _count_weights(self.n_weights, n, p)
        given = None if is_auto(self.d) else float(self.d)
        doubts = doubt_memory(spectra, "Bierens' test", given=given)
        d = float(estimate_memory(spectra, m).d.mean()) if given is None else given
        x = whiten(adjusted_differences(spectra.values(), d, "c", fit_level=True))
        roots = _roots(*_weighted_means(x * n**-_SHRINKAGE, count), n)
        tests = []
        for rank in range(p - 1):
            root = float(roots[p - rank - 1])
            pvalue = least_root_cdf(root, p - rank, count)
            tests.append(
                RankTest("lambda-min", f"rank = {rank}", root, pvalue, pvalue < alpha)
            )
            if pvalue >= alpha:
                return RankDecision(rank, tests, doubts + _doubt_power(x, rank))
        return RankDecision(p - 1, tests, doubts)


def _count_weights(n_weights: Any, n: int, p: int) -> int:
    # The cosine of frequency π is zero at every half-integer.
    most = (n - 1) // 2
    m = min(p + 1, most)
    if n_weights is not None:
        m = check_integer("n_weights", n_weights, p, most, also="None")
    what = f"The lambda-min test of {p:,} columns with {m:,} weights"
    advice = "Take fewer columns or weights, or CointRankSelector(method='slope')."
    check_fits((6, p, m + DRAWS_OFF_TABLE), what, advice)
    check_finishes(4.0 * (n + 10 * m) * p**2, what, advice)
    return m


def _weighted_means(x: FloatArray, m: int) -> tuple[FloatArray, FloatArray]:
    """Return a_k and b_k of (8) and (9) as rows, for F_k = cos(2kπ(t - ½)/n).

    `x` is Δ^d Y. The integrals of (11) and (12) are left out: G = H = 0 meets their
    conditions, and any other choice vanishes in the limit.
    """
    n, p = x.shape
    k = np.arange(1, m + 1)[:, None]
    w = dft(np.hstack([x.cumsum(axis=0), x]), m)
    sums = np.sqrt(2 * np.pi) * (w * np.exp(-1j * np.pi * k / n)).real
    return sums[:, :p] * np.sqrt(8) * np.pi * k / n, sums[:, p:] * np.sqrt(2)


def _roots(a: FloatArray, b: FloatArray, n: int) -> FloatArray:
    """Solve det[A - λ(B + n⁻²A⁻¹)] = 0, equation (24), largest root first.

    With A = V S² V', the 1/λ are the squared singular values of b V / S stacked on
    1/(n S²). That never forms A⁻¹, which cointegration makes huge.
    """
    _, s, axes = np.linalg.svd(a, full_matrices=False)
    s = np.maximum(s, max(1e-16 * s[0], 1e-300))
    stacked = np.vstack([b @ axes.T / s, np.diag(s.clip(1e-75, 1e75) ** -2 / n)])
    singular = np.linalg.svd(stacked, compute_uv=False)[::-1]
    return singular.clip(1e-150, 1e150) ** -2


def _doubt_power(x: FloatArray, rank: int) -> list[str]:
    """Return a doubt if a relation beyond the `rank` found plainly has less memory."""
    sums = (x @ quietest_directions(x)[:, rank:]).cumsum(axis=0)
    d = pilot_memory(Spectra(sums)).d
    drop = d[1:].mean() - d[0]
    if drop < 0.2:
        return []
    doubt = (
        f"Bierens' test found rank {rank}, but a further combination of the columns "
        f"has memory lower by about {drop:.2f}. The test has little power against a "
        "drop below 1, and almost none below 0.5. Try method='slope'."
    )
    return [HigherRankDoubt(doubt)]
