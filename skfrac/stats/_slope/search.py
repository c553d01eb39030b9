"""The search for the common trends: the most persistent directions of one memory."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from skfrac.core.arrays import FloatArray, IntArray
from skfrac.stats._shared.rank_method import RankDecision, RankTest
from skfrac.stats._slope.band import SlopeBand
from skfrac.stats._slope.constants import CONSTANTS, Constants
from skfrac.stats._slope.evidence import Evidence
from skfrac.stats._slope.law import Law, tabulated_law
from skfrac.stats._slope.moments import Moments


@dataclass(frozen=True)
class Trends:
    """A rank of some `columns`, and the tests that led to it.

    `mixes` has a column of weights for each direction, trends first, and `memory` is
    each one's estimate of d. `odds` and `pvalues` test the ranks from p - 2 down to 0,
    net of level shifts at the rows `shifts`.
    """

    columns: IntArray
    rank: int
    tests: list[RankTest]
    mixes: FloatArray
    memory: FloatArray
    odds: Sequence[float] = ()
    pvalues: Sequence[float] = ()
    shifts: tuple[int, ...] = ()

    @property
    def decision(self) -> RankDecision:
        """The rank as the selector takes it."""
        return RankDecision(self.rank, self.tests, shifts=self.shifts)

    @property
    def count(self) -> int:
        """The number of common trends."""
        return len(self.columns) - self.rank

    @property
    def d(self) -> float:
        """Their memory."""
        return float(self.memory[: self.count].mean())


@dataclass(frozen=True)
class TrendSearch:
    """The settings of the search. Other `constants` need their own `law`."""

    alpha: float
    min_drop: float = 0.0
    short_run: bool = True
    constants: Constants = CONSTANTS
    law: Law | None = None
    dtype: type = np.float64

    def weigh(self, moments: Moments, mixes: FloatArray | None = None) -> Evidence:
        """Return the evidence on `mixes`, by default the systems' own directions."""
        if mixes is None:
            mixes = moments.directions(self.constants.least_drop)
        return Evidence(moments, mixes, self.constants, self.short_run, self.dtype)

    def pvalue(self, statistic: FloatArray, k: int, m: int) -> FloatArray:
        """Return the p-values of statistics for the last of k directions."""
        return (self.law or tabulated_law(self.short_run)).pvalue(statistic, k, m)

    def run(self, band: SlopeBand, columns: IntArray) -> Trends:
        """Take ever more directions for trends, until one has less memory.

        The search starts from the top since many weak relations, tested together with
        one trend, look much like each other.
        """
        p, tests, rank = len(columns), [], 0
        if p == 1:
            return Trends(columns, 0, [], np.ones((1, 1)), band.d[columns])
        evidence = self.weigh(band.moments(columns))
        memory = evidence.memory[0]
        odds = evidence.against_those_before()[0]
        pvalues = [float(self.pvalue(x, k, band.m)) for k, x in enumerate(odds, 2)]
        verdicts = zip(odds, pvalues, self._rejections(pvalues))
        for k, (statistic, pvalue, rejected) in enumerate(verdicts, start=2):
            tests.append(
                RankTest("slope", f"rank = {p - k}", statistic, pvalue, rejected)
            )
            if rejected and self.min_drop:
                drop = memory[: k - 1].mean() - memory[k - 1]
                null = f"drop in memory <= {self.min_drop:g}"
                rejected = drop > self.min_drop
                tests.append(RankTest("min_drop", null, drop, np.nan, rejected))
            if rejected:
                rank = p - k + 1
                break
        found = evidence.mixes[0, :p], memory, odds.tolist(), pvalues, band.shift_rows
        return Trends(columns, rank, tests, *found)

    def _rejections(self, pvalues: list[float]) -> list[bool]:
        """Say which tests reject. They share the level, except after a rejection.

        They are taken from the last one up. Once a direction is a relation, the next
        can no longer raise a false alarm, and is as likely to be one as not.
        """
        rejected = [True]
        for count, pvalue in enumerate(reversed(pvalues), start=1):
            rejected.append(pvalue < self.alpha / (1 if rejected[-1] else count))
        return rejected[:0:-1]
