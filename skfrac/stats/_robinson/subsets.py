"""Robinson (2008), section 6: the rank from tests on subsets of the columns."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from itertools import combinations
from typing import Any

import pandas as pd
from joblib import Parallel, delayed

from skfrac._format import Versioned
from skfrac._input.messages import warn
from skfrac._input.parameters import (
    check_alpha,
    check_choice,
    check_flag,
    check_n_jobs,
    check_taper,
)
from skfrac.core.memory import common_differences
from skfrac.core.spectra import Spectra
from skfrac.stats._robinson.hausman import STATISTICS, HausmanBand, read_band
from skfrac.stats._shared.band import System, column_memory
from skfrac.stats._shared.doubts import doubt_memory, without_plain_trend
from skfrac.stats._shared.rank_method import RankDecision, RankMethod, RankTest
from skfrac.stats._shared.relations import has_plain_relations
from skfrac.stats._shared.results import HypothesisResult

# Twelve columns have 4,083 subsets to test, and each further column doubles them.
MAX_COLUMNS = 12
_SUBSETS_PER_TASK = 64

Subset = tuple[int, ...]
SubsetTest = Callable[[Subset], HypothesisResult]


@dataclass(frozen=True, eq=False)
class HausmanRankResult(Versioned):
    """The outcome of `hausman_rank`.

    Attributes
    ----------
    rank : int
        The number of rejections.
    subsets : list of tuple
        The sets of columns found cointegrated, by name.
    level : float
        The level of each test.
    tests : DataFrame
        ``columns``, ``statistic``, ``pvalue`` and ``rejected`` for each test, in order.

    Examples
    --------
    >>> import numpy as np
    >>> from skfrac import datasets, stats
    >>> prices = np.log(datasets.load_crude_oil())
    >>> result = stats.hausman_rank(prices.diff())
    >>> len(result.tests)
    1
    """

    rank: int
    subsets: list[tuple[Any, ...]]
    level: float
    tests: pd.DataFrame = field(repr=False)


def hausman_rank(
    X: Any,
    bandwidth: float = 0.65,
    *,
    alpha: float = 0.05,
    statistic: str = "X**",
    bonferroni: bool = False,
    taper: str | None = None,
    bounds: tuple[float, float] | None = None,
    d: Any = None,
    n_jobs: int | None = None,
) -> HausmanRankResult:
    """Estimate the cointegrating rank by `hausman_test` on subsets of the columns.

    Pairs come first, then triples and so on, each in lexicographic order, so the order
    of the columns can matter. A subset is skipped if it contains one that was found
    cointegrated, or lies within the union of those. The rank counts the rejections.

    Parameters
    ----------
    X : array-like or DataFrame of shape (n, p)
        From 2 to 12 series. Rows with a missing cell are skipped.
    bandwidth : int or float, default=0.65
        A count of Fourier frequencies, above p, or an exponent of n.
    alpha : float, default=0.05
        The level of each test, or with `bonferroni` of all together.
    statistic : {"X", "X*", "X**"}, default="X**"
        See `hausman_test`.
    bonferroni : bool, default=False
        Whether to divide `alpha` by 2^p - p - 1, the number of subsets.
    taper, bounds, d
        See `hausman_test`.
    n_jobs : int, optional
        Workers for the subsets of one size. The result does not depend on it.

    Returns
    -------
    HausmanRankResult
        The ``rank``, the cointegrated ``subsets``, the ``level`` and the ``tests``.

    Notes
    -----
    The paper's worked case for four series has two slips, and the code follows its
    stated rule. Rejecting (1, 2), (1, 3) and then (2, 4) or (3, 4) gives rank 3, not 2.
    Triples are all open when none of the six pairs is rejected, not when all are.

    References
    ----------
    Robinson, P. M. (2008). Diagnostic testing for cointegration. Journal of
    Econometrics 143, 206-225.

    Examples
    --------
    >>> from skfrac.datasets import make_arfima
    >>> from skfrac.stats import hausman_rank
    >>> X = make_arfima(4000, d=[0.4, 0.4, 0.0], random_state=0)
    >>> X[:, 2] += 2 * X[:, 0]
    >>> hausman_rank(X, alpha=0.01).subsets
    [(0, 2)]
    """
    alpha, n_jobs = check_alpha(alpha), check_n_jobs(n_jobs)
    check_choice("statistic", statistic, STATISTICS)
    check_flag("bonferroni", bonferroni)
    system = System.read(X)
    p = len(system.labels)
    level = _level(alpha, p, bonferroni)
    fit = read_band(system, bandwidth, taper, bounds, d)
    made = search_subsets(p, partial(fit.test, statistic=statistic), level, n_jobs)
    rows: list[tuple[Any, ...]] = [
        (tuple(system.labels[i] for i in subset), *result, result.pvalue < level)
        for subset, result in made.items()
    ]
    found = [row[0] for row in rows if row[-1]]
    if found and not (taper is None and system.warn_of_leakage(len(fit.band.w))):
        for doubt in _doubt_count(system.spectra, len(found)):
            warn(doubt)
    tests = pd.DataFrame(rows, columns=["columns", "statistic", "pvalue", "rejected"])
    return HausmanRankResult(len(found), found, level, tests)


class RobinsonRank(RankMethod):
    """Find the rank by Robinson's tests on subsets of the columns.

    This is `hausman_rank` for `CointRankSelector`, on columns differenced until their
    mean d is below 0.6. It takes at most 12 columns in a group.

    Parameters
    ----------
    statistic : {"X", "X*", "X**"}, default="X**"
        See `hausman_test`. Only X** allows unequal memory.
    bonferroni : bool, default=True
        Whether to divide the level by the number of subsets.
    taper : {None, "cosine", "bartlett", "kolmogorov", "hurvich-chen"}, default=None
        A taper for the differenced columns.

    Notes
    -----
    The paper tapers where this method differences. It can overcount, since a pair of
    columns that holds part of a wider relation may be rejected too. It warns unless so
    many relations are plain.

    References
    ----------
    Robinson, P. M. (2008). Diagnostic testing for cointegration. Journal of
    Econometrics 143, 206-225.

    Examples
    --------
    >>> from skfrac import CointRankSelector
    >>> from skfrac.datasets import make_cointegrated
    >>> from skfrac.stats import RobinsonRank
    >>> X, _ = make_cointegrated(2000, 3, rank=2, b=0.8, random_state=0)
    >>> CointRankSelector(RobinsonRank(statistic="X*")).fit(X).rank_
    2
    """

    name = "robinson"
    default_bandwidth = 0.7
    max_columns = MAX_COLUMNS

    def __init__(
        self,
        statistic: str = "X**",
        *,
        bonferroni: bool = True,
        taper: str | None = None,
    ) -> None:
        self.statistic = statistic
        self.bonferroni = bonferroni
        self.taper = taper

    def check_parameters(self) -> None:
        """Raise a ValueError for a bad parameter."""
        check_choice("statistic", self.statistic, STATISTICS)
        check_flag("bonferroni", self.bonferroni)
        check_taper(self.taper)

    def find_rank(
        self, spectra: Spectra, m: int, alpha: float, n_jobs: int | None = None
    ) -> RankDecision:
        """Return the number of subsets in which no cointegration is rejected."""
        p, taper = spectra.p, check_taper(self.taper)
        level = _level(alpha, p, self.bonferroni)
        if m // taper.spacing <= p:
            raise ValueError(
                f"taper={self.taper!r} keeps {m // taper.spacing} of {m} frequencies, "
                f"and {p} columns need {p + 1}. Widen the bandwidth or drop the taper."
            )
        spectra = without_plain_trend(spectra)
        diff = common_differences(spectra, m)
        band = spectra.ordinates(m, diff=diff, taper=taper, spaced=True)
        fit = HausmanBand(band, column_memory(band), taper.inflation)
        test = partial(fit.test, statistic=self.statistic)
        tests = [
            RankTest(self.statistic, "no cointegration", value, tail, tail < level, key)
            for key, (value, tail) in search_subsets(p, test, level, n_jobs).items()
        ]
        method = f"Robinson's {self.statistic}"
        doubts = doubt_memory(spectra, method, equal=self.statistic != "X**")
        rank = sum(test.rejected for test in tests)
        return RankDecision(rank, tests, doubts or _doubt_count(spectra, rank))


def search_subsets(
    p: int, test: SubsetTest, level: float, n_jobs: int | None = None
) -> dict[Subset, HypothesisResult]:
    """Return the tests that the skipping rules call for, in their order."""
    made: dict[Subset, HypothesisResult] = {}
    found: list[set[int]] = []

    def skipped(subset: Subset) -> bool:
        return set().union(*found).issuperset(subset) or any(
            known.issubset(subset) for known in found
        )

    for size in range(2, p + 1):
        # Workers test all that is open when a size begins. The rules are then applied
        # in order, and discard what a rejection of this size has made needless.
        subsets = [s for s in combinations(range(p), size) if not skipped(s)]
        for subset, result in zip(subsets, _test_all(test, subsets, n_jobs)):
            if not skipped(subset):
                made[subset] = result
                if result.pvalue < level:
                    found.append(set(subset))
    return made


def _doubt_count(spectra: Spectra, rank: int) -> list[str]:
    """Return a doubt if several rejections may all be owed to fewer relations."""
    if rank < 2 or has_plain_relations(spectra, rank, spectra.p + 1):
        return []
    return [
        f"Robinson's search counts {rank} relations, but there are not plainly so many "
        "combinations of less memory. Subsets that each hold part of one wider "
        "relation are counted apart. Compare CointRankSelector(method='slope')."
    ]


def _test_all(
    test: SubsetTest, subsets: list[Subset], n_jobs: int | None
) -> list[HypothesisResult]:
    if len(subsets) <= _SUBSETS_PER_TASK:
        return [test(subset) for subset in subsets]
    tasks = Parallel(n_jobs=n_jobs)(
        delayed(_test_all)(test, subsets[start : start + _SUBSETS_PER_TASK], None)
        for start in range(0, len(subsets), _SUBSETS_PER_TASK)
    )
    return [result for task in tasks for result in task]


def _level(alpha: float, p: int, bonferroni: bool) -> float:
    """Return the level of each test, or refuse too many columns."""
    if p > MAX_COLUMNS:
        raise ValueError(
            f"X has {p} columns, and Robinson's search over subsets takes at most "
            f"{MAX_COLUMNS}. CointRankSelector(method='slope') takes any number."
        )
    return alpha / (2**p - p - 1) if bonferroni else alpha
