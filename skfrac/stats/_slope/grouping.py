"""The partition of columns into groups of equal memory.

A column that loads weakly on a trend has that trend's memory, but an estimate of d
well below it. So estimates of d only propose a split, and a test of the loading can
overrule it.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import chdtrc

from skfrac.core.arrays import FloatArray, IntArray
from skfrac.core.spectra import Spectra, regress_out, stack
from skfrac.stats._shared.rank_method import RankTest
from skfrac.stats._slope.band import SlopeBand
from skfrac.stats._slope.search import Trends, TrendSearch

_EXPONENT = 0.7
_MOST_FREQUENCIES = 1000

# Gaps in d, as multiples of m^(-1/6). Like the weights below, they were chosen by
# simulation, on other seeds than the published results.
_SEED_GAP = 0.18  # within which the top columns start a group together
_FREE_GAP = 0.05  # that any column may have
_LEVELS_GAP = 1.55  # more, for each unit of correlation with the group's levels
_SHOCKS_GAP = 0.7  # less, for each unit of correlation with its shocks
_LIKE_GAP = 0.55  # within which unrelated groups share a label

# Each tenfold fall in the p-value of a loading allows this much more.
_GAP_PER_DECADE = 1 / 14
# A column's part in the group says little about its memory, so it counts for little.
_REVERSE_WEIGHT = 0.22
_MOST_REVERSE_DECADES = 10.0


@dataclass
class _Group:
    band: SlopeBand
    columns: IntArray

    @cached_property
    def trends(self) -> Trends:
        return TrendSearch().run(self.band, self.columns)

    @property
    def d(self) -> float:
        return self.trends.directions.d


def group_columns(spectra: Spectra) -> tuple[IntArray, list[RankTest]]:
    """Label the columns 0, 1, … by memory, from the most persistent group down.

    Also return the tests that kept a column out of the group above its own, or let it
    into its own. Their `columns` are that column, then the group.
    """
    n, p = spectra.n, spectra.p
    labels = np.zeros(p, dtype=int)
    if p == 1:
        return labels, []
    m = min(int(n**_EXPONENT), _MOST_FREQUENCIES)
    band = SlopeBand(spectra, min(max(m, p + 1), n // 2))
    left = np.argsort(-band.d, kind="stable")
    groups: list[_Group] = []
    tests: list[tuple[int, RankTest]] = []
    while len(left):
        group = _grow(band, left, tests)
        left = left[~np.isin(left, group.columns)]
        merged = _merge(band, groups[-1], group) if groups else None
        groups = [*groups, group] if merged is None else [*groups[:-1], merged]
    if len(groups) > 1:
        groups.sort(key=lambda group: -group.d)
    for label, group in enumerate(groups):
        labels[group.columns] = label
    decisive = {
        (column, test.rejected): test
        for column, test in tests
        if test.rejected == (labels[list(test.columns or ())] != labels[column]).any()
    }
    return labels, list(decisive.values())


def _unit(band: SlopeBand) -> float:
    """Return the scale of gaps in d that matter, which shrinks slowly with m."""
    return float(band.m ** (-1 / 6))


def _grow(band: SlopeBand, left: IntArray, tests: list[tuple[int, RankTest]]) -> _Group:
    """Start a group from the most persistent columns, and add those that belong."""
    inside = band.d[left] >= band.d[left[0]] - _SEED_GAP * _unit(band)
    while True:
        group = _Group(band, left[inside])
        for i in np.flatnonzero(~inside):
            test = _test_column(band, group, int(left[i]))
            inside[i] = not test.rejected
            tests.append((int(left[i]), test))
        if inside.sum() == len(group.columns):
            return group


def _merge(band: SlopeBand, upper: _Group, lower: _Group) -> _Group | None:
    """Join groups of like memory, unless the gap would then pass for a relation."""
    if upper.d - lower.d > _LIKE_GAP * _unit(band):
        return None
    merged = _Group(band, np.concatenate([upper.columns, lower.columns]))
    unchanged = merged.trends.rank == upper.trends.rank + lower.trends.rank
    return merged if unchanged else None


def _test_column(band: SlopeBand, group: _Group, column: int) -> RankTest:
    """Test that a column has the memory of a group's trends.

    The statistic is its gap in d over the gap that its ties to the group allow.
    """
    gap = group.d - float(band.d[column])
    allowed = _FREE_GAP * _unit(band)
    if gap > allowed:
        allowed += _earned_gap(band, group, column, gap - allowed)
    columns = (column, *sorted(group.columns.tolist()))
    ratio = gap / allowed
    return RankTest("memory gap", "equal memory", ratio, np.nan, ratio > 1, columns)


def _earned_gap(band: SlopeBand, group: _Group, column: int, enough: float) -> float:
    """Return the gap in d that a column's ties to a group allow, or at least `enough`.

    The group's levels and the column are filtered alike, by the column's d. A column
    of other memory can be tied to the group only through its shocks, which are the
    group filtered by its own d.
    """
    h, d = len(group.columns), float(band.d[column])
    x = band.w[: band.m, [column]]
    parts = band.w[: band.m, group.columns] @ group.trends.directions.weights
    own, levels = stack(band.whiten(x, d)), stack(band.whiten(parts, d))
    shocks = stack(band.whiten(parts, group.d))
    by_levels, by_shocks = (_correlation(own, Z, band.size) for Z in (levels, shocks))
    earned = _unit(band) * max(_LEVELS_GAP * by_levels - _SHOCKS_GAP * by_shocks, 0.0)
    if earned > enough or band.size < 3 * h + 8:
        return earned
    k = h - group.trends.rank
    # The change of the shocks stands for a lead or a lag.
    changes = stack(band.whiten(parts, group.d + 1))
    known = np.hstack([shocks, changes, levels[:, k:]])
    decades = _evidence(own, levels[:, :k], known, band.size)
    known = np.hstack([own, shocks[:, k:], levels[:, k:]])
    level = stack(band.whiten(x, group.d))
    reverse = _evidence(level, shocks[:, :k], known, band.size)
    decades += _REVERSE_WEIGHT * min(reverse, _MOST_REVERSE_DECADES)
    return earned + _GAP_PER_DECADE * decades


def _correlation(y: FloatArray, regressors: FloatArray, size: int) -> float:
    """Return the multiple correlation, adjusted for the number of regressors."""
    unexplained = np.exp(-_log_ratio(y, regress_out(y, regressors)))
    adjusted = 1 - unexplained * size / max(size - regressors.shape[1], 1)
    return float(np.sqrt(max(adjusted, 0.0)))


def _evidence(y: FloatArray, tested: FloatArray, known: FloatArray, size: int) -> float:
    """Return -log10 of the p-value that `tested` adds nothing to `known` for y."""
    rest = regress_out(np.hstack([y, tested]), known)
    k = tested.shape[1]
    ratio = _log_ratio(rest[:, :1], regress_out(rest[:, :1], rest[:, 1:]))
    statistic = (size - known.shape[1] - k) * ratio
    return float(-np.log10(chdtrc(k, statistic) + 1e-300))


def _log_ratio(before: FloatArray, after: FloatArray) -> float:
    """Return the log of the factor by which a regression cut a sum of squares."""
    logs = np.log([np.sum(before**2) + 1e-300, np.sum(after**2) + 1e-300])
    return max(float(logs[0] - logs[1]), 0.0)
