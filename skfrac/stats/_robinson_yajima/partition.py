"""Robinson and Yajima (2002), section 3: the fewest groups of equal memory."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from skfrac._input.parameters import check_alpha, check_choice
from skfrac.core.arrays import FloatArray, IntArray
from skfrac.stats._robinson_yajima.memory import MemoryComparison
from skfrac.stats._shared.band import System
from skfrac.stats._shared.results import HypothesisResult

# Ten columns have 115,975 partitions, and twelve over four million.
MAX_COLUMNS = 10
# The sorted search takes about p⁴ steps.
MAX_SORTED_COLUMNS = 500

Group = tuple[int, ...]
Partition = tuple[Group, ...]
GroupTest = Callable[[Group], tuple[float, float]]


@dataclass(frozen=True, repr=False, eq=False)
class PartitionResult(HypothesisResult):
    """The outcome of `partition_by_memory`.

    Attributes
    ----------
    statistic, pvalue : float
        The test of the chosen partition: the statistic of its most doubtful group,
        and the Bonferroni p-value. They are 0 and 1 if every column stands alone.
    groups : ndarray of shape (p,)
        A label for each column, 0 for the group of highest memory.
    partition : list of list
        The columns of each group, by name.
    d : ndarray of shape (p,)
        Each column's local Whittle estimate.
    alternatives : list
        The other partitions into as many groups that are not rejected, best first.
        The sorted search leaves it empty.
    tests : DataFrame
        For each number of groups tried, the partition with the largest p-value.

    Examples
    --------
    >>> import numpy as np
    >>> from skfrac import datasets, stats
    >>> prices = np.log(datasets.load_crude_oil())
    >>> result = stats.partition_by_memory(prices.diff())
    >>> result.groups
    array([0, 0])
    """

    groups: IntArray
    partition: list[list[Any]]
    d: FloatArray
    alternatives: list[list[list[Any]]] = field(repr=False)
    tests: pd.DataFrame = field(repr=False)


def partition_by_memory(
    X: Any,
    bandwidth: float = 0.65,
    *,
    alpha: float = 0.05,
    statistic: str = "hat",
    h: float | str = "auto",
    search: str = "all",
) -> PartitionResult:
    """Split the columns into the fewest groups within which d is equal.

    Partitions into 1, 2, … groups are tested until one is not rejected. If several
    are not, the one with the largest p-value is chosen. Bonferroni's inequality shares
    `alpha` among a partition's groups of two or more, and then among a group's pairs.

    Parameters
    ----------
    X : array-like or DataFrame of shape (n, p)
        Two or more stationary series. Rows with a missing cell are skipped.
    bandwidth : int or float, default=0.65
        A count of Fourier frequencies, or an exponent of n.
    alpha : float, default=0.05
        The level of the test of each partition.
    statistic : {"hat", "tilde", "bar", "joint"}, default="hat"
        See `memory_equality_test`.
    h : float or "auto", default="auto"
        See `memory_equality_test`.
    search : {"all", "sorted"}, default="all"
        ``"all"`` is the paper's search, and takes at most 10 columns. ``"sorted"``
        groups only neighbours in the order of their estimates, and takes 500.

    Returns
    -------
    PartitionResult
        ``groups`` (p,), the ``partition`` by name, its ``statistic`` and ``pvalue``,
        the estimates ``d`` (p,), the ``alternatives`` and the ``tests``.

    References
    ----------
    Robinson, P. M. and Yajima, Y. (2002). Determination of cointegrating rank in
    fractional systems. Journal of Econometrics 106, 217-241.

    Examples
    --------
    >>> from skfrac.datasets import make_arfima
    >>> from skfrac.stats import partition_by_memory
    >>> X = make_arfima(2000, d=[0.0, 0.4, 0.0, 0.4], random_state=0)
    >>> partition_by_memory(X).partition
    [[1, 3], [0, 2]]
    """
    alpha = check_alpha(alpha)
    check_choice("search", search, ("all", "sorted"))
    system = System.read(X)
    p = len(system.labels)
    if search == "all" and p > MAX_COLUMNS:
        raise ValueError(
            f"X has {p} columns, and the search over all partitions takes at most "
            f"{MAX_COLUMNS}. Pass search='sorted', or use "
            "CointRankSelector(method='slope'), which groups any number."
        )
    if p > MAX_SORTED_COLUMNS:
        raise ValueError(
            f"X has {p:,} columns, and the sorted search takes at most "
            f"{MAX_SORTED_COLUMNS}. CointRankSelector groups any number."
        )
    fit = MemoryComparison.of(system, bandwidth, statistic, h)
    test = cache(fit.test)
    order = tuple(np.argsort(-fit.d, kind="stable").tolist())

    def by_memory(partition: Partition) -> list[Group]:
        return sorted(partition, key=lambda group: -fit.d[list(group)].mean())

    def named(partition: Partition) -> list[list[Any]]:
        return [[system.labels[i] for i in group] for group in by_memory(partition)]

    rows = []
    stages = _all_stages(p) if search == "all" else _sorted_stages(order, test)
    for size, partitions in enumerate(stages, start=1):
        outcomes = {partition: _test(partition, test) for partition in partitions}
        best, *others = sorted(outcomes, key=lambda key: -outcomes[key][1])
        value, pvalue = outcomes[best][0], min(outcomes[best][1], 1.0)
        if size < p:
            rows.append((size, named(best), value, pvalue, pvalue < alpha))
        if pvalue >= alpha:
            break
    if len(best) > 1:
        fit.doubt_rejection(system)
    groups = np.empty(p, dtype=int)
    for label, group in enumerate(by_memory(best)):
        groups[list(group)] = label
    return PartitionResult(
        statistic=value,
        pvalue=pvalue,
        groups=groups,
        partition=named(best),
        d=fit.d,
        alternatives=[named(other) for other in others if outcomes[other][1] >= alpha],
        tests=pd.DataFrame(
            rows, columns=["n_groups", "partition", "statistic", "pvalue", "rejected"]
        ),
    )


def _test(partition: Partition, test: GroupTest) -> tuple[float, float]:
    """Return the most doubtful group's statistic, and s' times its p-value."""
    outcomes = [test(group) for group in partition if len(group) > 1]
    if not outcomes:
        return 0.0, 1.0
    statistic, pvalue = min(outcomes, key=lambda outcome: outcome[1])
    return statistic, len(outcomes) * pvalue


def _all_stages(p: int) -> Iterator[Iterator[Partition]]:
    """Yield, for s = 1 … p, all partitions into s groups."""
    return (_partitions(tuple(range(p)), s) for s in range(1, p + 1))


def _partitions(items: Group, s: int) -> Iterator[Partition]:
    if s == 1:
        yield (items,)
        return
    for count in range(len(items) - s + 1):
        for mates in combinations(items[1:], count):
            left = tuple(item for item in items[1:] if item not in mates)
            for rest in _partitions(left, s - 1):
                yield ((items[0], *mates), *rest)


def _sorted_stages(order: Group, test: GroupTest) -> Iterator[list[Partition]]:
    """Yield, for s = 1 … p, the best cuts of `order` into s runs for each s'.

    Dynamic programming: `least[i, k]` is the most that the least p-value can be when
    the first i columns form s runs, k of them of two or more, or -1 if they cannot.
    """
    p = len(order)
    pvalues = np.full((p + 1, p + 1), -1.0)
    for start, stop in combinations(range(p + 1), 2):
        if stop - start > 1:
            pvalues[start, stop] = test(tuple(sorted(order[start:stop])))[1]
    least = np.full((p + 1, 1), -1.0)
    least[0, 0] = np.inf
    cuts: dict[tuple[int, int], Partition] = {(0, 0): ()}
    for s in range(1, p + 1):
        before, earlier = least, cuts
        least, cuts = np.full((p + 1, s + 1), -1.0), {}
        for stop in range(s, p + 1):
            # options[start, k]: the last run is order[start:stop].
            options = np.full((stop, s + 1), -1.0)
            options[:, 1:] = np.minimum(before[:stop], pvalues[:stop, stop, None])
            options[-1, :-1] = before[stop - 1]
            least[stop] = options.max(axis=0)
            for k in np.flatnonzero(least[stop] >= 0).tolist():
                start = int(options[:, k].argmax())
                run = tuple(sorted(order[start:stop]))
                cuts[stop, k] = (*earlier[start, k - (len(run) > 1)], run)
        yield [cut for (stop, _), cut in cuts.items() if stop == p]
