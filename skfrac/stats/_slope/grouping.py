"""The partition of columns into groups of equal memory.

A column of lower memory than the trends would count as a relation all by itself. But a
column that loads weakly on a trend has that trend's memory, and an estimate of d well
below it. So a gap in d, or the rank's own test, only proposes a split, and the column's
ties to the group can overrule it.
"""

from itertools import chain

import numpy as np
from scipy.special import chdtrc, ndtr, ndtri

from skfrac.core.arrays import ComplexArray, FloatArray, IntArray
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
        # A member of lower memory mostly shows as a relation, but it can also hide one.
        if group.rank or np.ptp(band.lower_part.d[left]) > search.constants.least_drop:
            group, made = _grow(band, search, group)
            tests += made
        groups.append(group)
        left = np.setdiff1d(left, group.columns)
    return groups, tests


def _grow(
    band: SlopeBand, search: TrendSearch, whole: Trends
) -> tuple[Trends, list[RankTest]]:
    """Start a group from the most persistent column, and add those that belong."""
    first, *outside = whole.columns[np.argsort(-band.d[whole.columns])].tolist()
    inside = [first]
    made: dict[int, list[RankTest]] = {}
    while outside:
        group = search.run(band, np.sort(inside))
        # Among more trends, a column finds some ties by chance.
        hurdle = 1 + np.log2(group.count)
        tests, gaps = _test_columns(band, search, group, outside, hurdle)
        made |= zip(outside, tests)
        joining = [i for i, each in enumerate(tests) if not each or each[-1].rejected]
        if not joining:
            break
        # Far columns wait for the near ones, which sharpen the estimate of the trends.
        near = [i for i in joining if gaps[i] <= search.constants.least_drop]
        inside += [outside[i] for i in near or joining]
        outside = [column for column in outside if column not in inside]
    group, left = _prune(band, search, group if outside else whole)
    return group, list(chain(*(made | left).values()))


def _prune(
    band: SlopeBand, search: TrendSearch, group: Trends
) -> tuple[Trends, dict[int, list[RankTest]]]:
    """Drop the members that plainly fail beside the rest, and return their tests too.

    The first to join met trends that were still mixed with the relations.
    """
    d, drop, left = band.lower_part.d, search.constants.least_drop, {}
    for column in group.columns[np.argsort(d[group.columns])].tolist():
        if not group.rank or len(group.columns) < 3 or group.d - d[column] < drop / 2:
            break
        rest = search.run(band, group.columns[group.columns != column])
        (tests,), _ = _test_columns(band, search, rest, [column], hurdle=0)
        if tests and not tests[-1].rejected:
            group, left[column] = rest, tests
    return group, left


def _test_columns(
    band: SlopeBand,
    search: TrendSearch,
    group: Trends,
    columns: list[int],
    hurdle: float,
) -> tuple[list[list[RankTest]], FloatArray]:
    """Test the loading of each column whose memory is in doubt. Others get no test.

    The statistic of "loading" is the gap in d that a column's ties to the group allow,
    less the gap that it has. The ties must first outweigh `hurdle` least drops. Every
    column's gap is returned too.
    """
    k, low, constants = group.count, band.lower_part, search.constants
    parts = band.w[:, group.columns] @ group.mixes
    moments = band.beside(parts[:, :k], group.d, np.array(columns))
    evidence = search.weigh(moments, np.eye(moments.p)[None])
    odds = evidence.against_first(k)[0]
    pvalues = search.pvalue(odds, 1, band.m)
    # The data chose which column came first, so the test has two sides.
    lower = pvalues < search.alpha / (2 * len(columns))
    inflation = evidence.inflation[0]
    d = low.memory(parts[: low.m, :k], group.d).mean()
    # A slow autoregression has a small gap, but a significant one needs some ties too.
    gaps = np.maximum(d - low.d[columns], lower * constants.least_drop)
    # Two estimates of one d differ by chance, and a little by the short run.
    error = np.sqrt(inflation / (2 * low.m))
    chance = -ndtri(search.alpha / 2) * error
    usual = np.clip(chance, constants.least_drop / 2, constants.least_drop)
    results: list[list[RankTest]] = [[] for _ in columns]
    for i in np.flatnonzero(lower | (gaps > usual)).tolist():
        own, rivals, loading, converse = _ties(
            low, parts[: low.m], group, d, columns[i]
        )
        surprise = loading + constants.converse * converse
        allowed = constants.gap_by_correlation * own / np.sqrt(low.m)
        allowed += constants.least_drop * (np.sqrt(surprise) - rivals)
        named = (columns[i], *group.columns.tolist())
        excess = allowed / inflation**2 - constants.least_drop * hurdle - gaps[i]
        # The test that is shown is the one that put the column's memory in doubt.
        doubt = "memory gap", "equal memory", odds[i], pvalues[i]
        if not lower[i]:
            doubt = "gap in d", "equal memory", gaps[i], 2 * ndtr(-gaps[i] / error)
        results[i] = [
            RankTest(*doubt, True, named),
            RankTest("loading", "no loading", excess, np.nan, excess > 0, named),
        ]
    return results, gaps


def _ties(
    band: SlopeBand, parts: ComplexArray, group: Trends, d: float, column: int
) -> tuple[float, float, float, float]:
    """Return a column's `_shares` and `_surprises`, or zeros if the band is too narrow.

    Both take as `levels` the column and then the group's `parts`, all filtered as the
    column is.
    """
    levels = stack(band.whiten(np.c_[band.w[:, column], parts], band.d[column]))
    if len(levels) <= 3 * levels.shape[1]:
        return 0.0, 0.0, 0.0, 0.0
    return (
        *_shares(band, levels, group.columns, column),
        *_surprises(band, levels, parts, group.count, d, column),
    )


def _shares(
    band: SlopeBand, levels: FloatArray, members: IntArray, column: int
) -> tuple[float, float]:
    """Return what a group explains of a column beside its rival, and the reverse.

    The rival is the column outside the group that is most correlated with it. Shocks
    that all columns share therefore count for neither. Each share is -log(1 - R²).
    """
    others = np.setdiff1d(np.arange(len(band.d)), [column, *members])
    closeness = np.abs(band.shocks[:, column] @ band.shocks)[others]
    rival = band.shocks[:, others[np.argsort(-closeness)[:1]]]
    by_both, by_group, by_rival = (
        max(_fall(each) + np.log1p((1 - each.shape[1]) / len(each)), 0.0)
        for each in (np.c_[levels, rival], levels, np.c_[levels[:, 0], rival])
    )
    return by_both - by_rival, by_both - by_group


def _surprises(
    band: SlopeBand,
    levels: FloatArray,
    parts: ComplexArray,
    k: int,
    d: float,
    column: int,
) -> tuple[float, float]:
    """Return -log p of a column's having no loading on a group, and of the converse.

    The group's `parts` are k trends of memory `d` and then the relations. A column of
    other memory can be tied to the trends only through the relations and the shocks,
    with a lead or a lag. The converse is a part of the column in the estimated trends,
    which a relation with them leaves there.
    """
    size, count = levels.shape

    def surprise(tested: FloatArray, *known: FloatArray) -> float:
        rest = regress_out(tested, np.hstack([levels[:, k + 1 :], *known]))
        return float(-np.log(chdtrc(k, (size - 3 * count) * _fall(rest)) + 1e-300))

    shocks, changes = (stack(band.whiten(parts, d + lag)) for lag in (0, 1))
    own = stack(band.whiten(band.w[:, [column]], d))
    return (
        surprise(levels[:, : k + 1], shocks, changes),
        surprise(np.c_[own, shocks[:, :k]], levels[:, :1], shocks[:, k:]),
    )


def _fall(columns: FloatArray) -> float:
    """Return the log of the factor by which the others cut the first one's variance."""
    y = columns[:, :1]
    sizes = np.array([np.sum(y**2), np.sum(regress_out(y, columns[:, 1:]) ** 2)])
    return max(float(np.subtract(*np.log(sizes + 1e-300))), 0.0)
