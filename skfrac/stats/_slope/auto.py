"""The default rank method: the slope test, joined by Johansen's where rows are few."""

from math import ceil, exp, log, sqrt
from typing import Any

import numpy as np
from scipy.special import gammaincc, gammainccinv

from skfrac._input.parameters import check_flag, check_integer, make_generator
from skfrac.core.rank_bootstrap import FEWEST_DRAWS, TraceTests
from skfrac.core.spectra import Spectra
from skfrac.stats._shared.rank_method import RankDecision, RankTest
from skfrac.stats._slope.constants import JOINT
from skfrac.stats._slope.grouping import group_columns
from skfrac.stats._slope.rank import SlopeRank
from skfrac.stats._slope.search import Trends

_MOST_COLUMNS, _MOST_ROWS = 12, 500


class AutoRank(SlopeRank):
    """Find the rank from two kinds of evidence: the default of `CointRankSelector`.

    One is `SlopeRank`'s, which needs many frequencies. The other is Johansen's test,
    with rows weighted against changing volatility and a wild bootstrap that allows for
    fractional trends. It has power on few rows, but noise misleads it on many. Each
    rank is tested by a weighted geometric mean of the two p-values.

    Johansen's weight is largest where there are few frequencies for each column. It is
    zero from 140 frequencies on, which is about 480 rows at the default bandwidth. It
    is also zero for over 12 columns, and for trends with a d of 0.6 or less. Where it
    raises the rank, the relations are Johansen's too.

    The method is this project's own, and rests on simulation. Its default bandwidth is
    that of `SlopeRank`, and its default level is 0.04.

    Parameters
    ----------
    robust : bool, default=True
        Whether to take out cycles, spikes and level shifts, as in `SlopeRank`.
    n_boot : int, default=399
        The most bootstrap draws for a rank. They stop once the verdict is settled.
    random_state : int, RandomState, Generator or None, default=0
        The source of the draws.

    Notes
    -----
    Johansen's test chooses its lags and whether to allow for a trend, and each of its
    roots counts half as much as the one before. Its weight is 0.9 where there are few
    frequencies for each column, and 0.5 where there are many. It fades between 100 and
    140 frequencies, or about 320 and 480 rows, and as the trends' d falls from 0.9 to
    0.6. Each further relation costs one more bootstrap.

    A doubtful split of the columns is undone if a relation needs columns from both
    sides of it. If no relation is found, there is a warning below 50 rows and 6 more
    for each column, where most relations with a half-life of 2 rows go unseen.

    References
    ----------
    Brown, M. B. (1975). A method for combining non-independent, one-sided tests of
    significance. Biometrics 31, 987-992.

    Examples
    --------
    >>> from skfrac import CointRankSelector
    >>> from skfrac.datasets import make_cointegrated
    >>> from skfrac.stats import AutoRank
    >>> X, _ = make_cointegrated(100, 2, rank=1, d=1.0, b=1.0, random_state=0)
    >>> CointRankSelector(AutoRank()).fit(X).tests_["test"].tolist()[-3:]
    ['slope', 'Johansen', 'combined']
    """

    name = "auto"
    default_alpha = 0.04
    min_drop, short_run = 0.0, True

    def __init__(
        self, *, robust: bool = True, n_boot: int = 399, random_state: Any = 0
    ) -> None:
        self.robust = robust
        self.n_boot = n_boot
        self.random_state = random_state

    def check_parameters(self) -> None:
        """Raise a ValueError for a bad parameter."""
        check_flag("robust", self.robust)
        check_integer("n_boot", self.n_boot, FEWEST_DRAWS)
        make_generator(self.random_state)

    def warnings_at_rank_zero(self, n: int, p: int) -> list[str]:
        """Say if the rows are too few to tell; see `RankMethod`."""
        needed = JOINT.fewest_rows + JOINT.rows_per_column * p
        if n >= needed:
            return []
        return [
            f"No relation was found, but {n} rows are too few to tell: {p} columns "
            f"need about {needed} for even a strong one to show. Give more rows or "
            "fewer columns. If theory gives the rank, pass it to FractionalVECM."
        ]

    def _group(
        self, spectra: Spectra, m: int, alpha: float
    ) -> tuple[list[tuple[Trends, RankDecision]], list[RankTest]]:
        """Group the columns, but undo a doubtful split that cuts through a relation."""
        band, search = self._band(spectra, m), self._search(alpha)
        groups, tests = group_columns(band, search)
        decided = [
            (each, self._decide(each, spectra.select(each.columns), m, alpha))
            for each in groups
        ]
        if len(groups) == 1 or any(decision.rank for _, decision in decided):
            return decided, tests
        gap = (groups[0].memory[0] - groups[-1].memory[0]) * sqrt(2 * band.lower_part.m)
        if gap > JOINT.decisive_gap or not _weight(spectra, m, groups[0].memory[0]):
            return decided, tests
        whole, top = search.run(band, np.arange(spectra.p)), groups[0].columns
        decision = self._decide(whole, spectra, m, alpha)
        if not decision.rank:
            return decided, tests
        # Columns of less memory are relations by themselves, without the top group.
        rank = min(decision.rank, spectra.p - len(top))
        statistic, pvalue = _trace_tests(spectra).test_exclusion(rank, top)
        outcome = statistic, pvalue, pvalue < alpha, tuple(top.tolist())
        tests.append(RankTest("exclusion", "no part in any relation", *outcome))
        return [(whole, decision)] if pvalue < alpha else decided, tests

    def _decide(
        self, trends: Trends, spectra: Spectra, m: int, alpha: float
    ) -> RankDecision:
        """Test the ranks from 0 up, if Johansen's test has any weight."""
        if not _weight(spectra, m, trends.memory[0]):
            return trends.decision
        trace, rng = _trace_tests(spectra), make_generator(self.random_state)
        odds, pvalues = trends.odds[::-1], np.array(trends.pvalues[::-1])
        tests: list[RankTest] = []
        for rank in range(len(pvalues)):
            # The slope test of any higher rank speaks against this one too.
            adjusted = pvalues[rank:] * np.arange(1, len(pvalues) - rank + 1)
            slope = odds[rank + adjusted.argmin()], min(adjusted.min(), 1.0)
            d = min(trends.memory[0], trace.trend_memory(rank))
            weight = _weight(spectra, m, d) * (JOINT.later_ranks if rank else 1.0)
            # Brown's law: -log of the geometric mean is gamma, with a mean of 1.
            variance = 1 - 2 * (1 - JOINT.correlation) * weight * (1 - weight)
            score = (1 - weight) * _minus_log(slope[1])
            # What Johansen's p-value must add for a rejection sets the level at which
            # its bootstrap may stop early.
            deficit = max(gammainccinv(1 / variance, alpha) * variance - score, 0.0)
            johansen = trace.test(
                rank,
                self.n_boot,
                rng,
                discount=JOINT.discount,
                level=exp(-deficit / max(weight, 1e-9)),
            )
            score += weight * _minus_log(johansen.pvalue)
            combined = score, gammaincc(1 / variance, score / variance)
            rows = {"slope": slope, "Johansen": johansen[:2], "combined": combined}
            tests += [
                RankTest(name, f"rank = {rank}", statistic, pvalue, pvalue < alpha)
                for name, (statistic, pvalue) in rows.items()
            ]
            if not tests[-1].rejected:
                break
        rank += bool(tests[-1].rejected)
        # A relation that the spectrum does not show is poorly estimated from it.
        unseen = rank > trends.rank and not trends.shifts
        relations = trace.vectors[:rank] if unseen else None
        return RankDecision(rank, tests, [], relations, trends.shifts)


def _weight(spectra: Spectra, m: int, d: float) -> float:
    """Return the weight of Johansen's test at rank 0, for trends of memory d."""
    n, p = spectra.n, spectra.p
    if not 1 < p <= _MOST_COLUMNS or n < 4 * p + 12:
        return 0.0
    weight = np.interp(log(m / p), np.log(JOINT.per_column), JOINT.weights)
    weight *= np.interp(m, JOINT.fading_frequencies, (1, 0))
    return float(weight * np.interp(d, JOINT.rising_memory, (0, 1)))


def _trace_tests(spectra: Spectra) -> TraceTests:
    """Thin a long sample first. Power rests on the span, and noise on the step."""
    X = spectra.values()[:: ceil(spectra.n / _MOST_ROWS)]
    return TraceTests(X, X[:, :0], weighted=True)


def _minus_log(pvalue: float) -> float:
    return -log(max(pvalue, 1e-300))
