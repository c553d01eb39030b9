"""The partition of columns into groups of equal memory.

A column of lower memory than the trends would count as a relation all by itself. But a
column that loads weakly on a trend has that trend's memory, and an estimate of d well
below it. So the rank's own test only proposes a split, and a test of the loading can
overrule it.
"""

import numpy as np
from scipy.special import chdtrc

from skfrac.core.arrays import FloatArray, IntArray
from skfrac.core.spectra import regress_out, stack
from skfrac.stats._shared.rank_method import RankTest
from skfrac.stats._slope.band import SlopeBand
from skfrac.stats._slope.search import Trends, TrendSearch


def group_columns(
    band: SlopeBand, search: TrendSearch
) -> tuple[list[Trends], list[RankTest]]:
    """Return the groups from the most persistent down, each with its rank.

    Also return the tests that kept a column out of a group, or let it in against its
    estimate of d. Their `columns` are that column, then the group.
    """
    left = np.arange(len(band.d))
    groups, tests = [], []
    while len(left):
        group = search.run(band, left)
        # Columns without a relation have no member of lower memory either.
        if group.rank:
            group, made = _grow(band, search, group)
            tests += made
        groups.append(group)
        left = np.setdiff1d(left, group.columns)
    return groups, tests


def _grow(
    band: SlopeBand, search: TrendSearch, whole: Trends
) -> tuple[Trends, list[RankTest]]:
    """Start a group from the most persistent column, and add those that belong."""
    left = whole.columns
    inside = np.arange(len(left)) == band.d[left].argmax()
    decisive: dict[int, list[RankTest]] = {}
    while not inside.all():
        group, outside = search.run(band, left[inside]), np.flatnonzero(~inside)
        for i, tests in zip(outside, _test_columns(band, search, group, left[outside])):
            lower = tests[0].rejected
            inside[i] = not lower or tests[-1].rejected
            decisive[int(i)] = tests if lower else []
        if not inside[outside].any():
            break
    made = [test for tests in decisive.values() for test in tests]
    return whole if inside.all() else group, made


def _test_columns(
    band: SlopeBand, search: TrendSearch, group: Trends, columns: IntArray
) -> list[list[RankTest]]:
    """Test each column's memory against the trends' and, if lower, its loading."""
    k = group.count
    moments = band.beside(
        band.w[:, group.columns] @ group.mixes[:, :k], group.d, columns
    )
    evidence = search.weigh(moments, np.eye(moments.p)[None])
    statistics, memory = evidence.against_first(k)[0], evidence.long_memory()[0]
    pvalues, gaps = search.pvalue(statistics, 1, band.m), memory[:k].mean() - memory[k:]
    results = []
    for column, odds, pvalue, gap in zip(columns.tolist(), statistics, pvalues, gaps):
        named, lower = (column, *group.columns.tolist()), pvalue < search.alpha
        tests = [RankTest("memory gap", "equal memory", odds, pvalue, lower, named)]
        if lower:
            ties = _weigh_loading(band, group, column, evidence.inflation[0])
            excess = ties - search.constants.loading * gap
            tests.append(
                RankTest("loading", "no loading", excess, np.nan, excess > 0, named)
            )
        results.append(tests)
    return results


def _weigh_loading(
    band: SlopeBand, group: Trends, column: int, inflation: float
) -> float:
    """Return the evidence, on a log scale, that a column holds the group's trends.

    A column of other memory can be tied to the group only through its relations and
    its shocks, with a lead or a lag. The reverse, that the trends' shocks hold a part
    of the column's level, says less about its memory, and counts half.
    """
    k, d = group.count, float(band.d[column])
    parts = np.c_[band.w[:, column], band.w[:, group.columns] @ group.mixes]
    levels, shocks, changes = (
        np.split(stack(band.whiten(parts, memory)), [1, k + 1], axis=1)
        for memory in (d, group.d, group.d + 1)
    )
    forward = _surprise(
        levels[0], levels[1], [levels[2], *shocks[1:], *changes[1:]], inflation
    )
    reverse = _surprise(
        shocks[0], shocks[1], [levels[0], levels[2], shocks[2]], inflation
    )
    return float(np.log1p(forward) + np.log1p(reverse) / 2)


def _surprise(
    y: FloatArray, tested: FloatArray, known: list[FloatArray], inflation: float
) -> float:
    """Return -log of the p-value that `tested` adds nothing to `known` for y."""
    k, given = tested.shape[1], np.hstack(known)
    free = len(y) - given.shape[1] - k - 1
    if free < 1:
        return 0.0
    rest = regress_out(np.hstack([y, tested]), given)
    fall = _log_size(rest[:, :1]) - _log_size(regress_out(rest[:, :1], rest[:, 1:]))
    return float(-np.log(chdtrc(k, max(free * fall / inflation, 0.0)) + 1e-300))


def _log_size(residuals: FloatArray) -> float:
    return float(np.log(np.sum(residuals**2) + 1e-300))
