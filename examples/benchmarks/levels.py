"""The size of every public test, and the coverage of every interval.

Each entry runs on data for which its null hypothesis is true, at a nominal 5% or 95%.
A draw counts against it if it rejects, or misses the truth, and gives no warning.
Name entries, or the beginnings of their names, to run only those.
"""

import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
from _tables import make_parser, show
from scipy.stats import binom

from skfrac import (
    CointegratingSubspaceEstimator,
    CointRankSelector,
    LocalWhittleEstimator,
    SkfracWarning,
    stats,
)
from skfrac.datasets import make_arfima, make_cointegrated

LEVEL, Z = 0.05, 1.96
LENGTHS = (250, 2000)


class Design(NamedTuple):
    """`p` columns of memory `d`, with `rank` relations of memory `d` - `b`."""

    n: int
    p: int
    d: float
    correlation: float = 0.0
    rank: int = 0
    b: float = 0.0
    ar: float = 0.0

    def draw(self, rng):
        """Return a sample, and the truth about its relations if it has any."""
        shocks = {"correlation": self.correlation, "ar": self.ar, "random_state": rng}
        if not self.rank:
            return make_arfima(self.n, self.d, n_features=self.p, **shocks), None
        system = {"rank": self.rank, "d": self.d, "b": self.b}
        return make_cointegrated(self.n, self.p, **system, **shocks)

    @property
    def component_d(self):
        """The memory of the trends, then of the relations."""
        return self.d - self.b * (np.arange(self.p) >= self.p - self.rank)


def unrelated(widths, memories=(0.3, 1.0), correlations=(0.0, 0.7)):
    return [Design(*key) for key in product(LENGTHS, widths, memories, correlations)]


def related(*shapes):
    """Return designs for each (columns, rank), stationary and not."""
    keys = product(LENGTHS, shapes, [(0.4, 0.4), (1.0, 0.6)], (0.0, 0.7))
    return [Design(n, p, d, rho, r, b) for n, (p, r), (d, b), rho in keys]


SINGLE = unrelated([1], (0.0, 0.3, 0.7, 1.0, 1.4), [0.0])
UNRELATED = unrelated([2, 3, 8])


@dataclass(frozen=True)
class Entry:
    """`errs(X, design, truth)` tells if a test rejects, or which intervals miss."""

    errs: Callable
    designs: list[Design]
    least: float = 0.02
    most: float = 0.09


def size(pvalue, designs, *, conservative=False):
    """Return the entry of a test whose p-value is `pvalue(X, design)`."""
    return Entry(
        lambda X, design, _: pvalue(X, design) <= LEVEL,
        designs,
        least=0.0 if conservative else 0.02,
    )


def coverage(misses, designs):
    return Entry(misses, designs, most=0.10)


def plain(test, **options):
    return lambda X, design: test(X, **options).pvalue


def at_true_d(test, **options):
    return lambda X, design: test(X, design.d, **options).pvalue


def at_true_rank(test):
    return lambda X, design: test(X, design.d, rank=design.rank).pvalue


def too_many_relations(method, X, design, truth):
    return CointRankSelector(method, alpha=LEVEL).fit(X).rank_ > design.rank


def components_miss(estimator, X, design, truth):
    fit = estimator.fit(X)
    return np.abs(fit.component_d_ - design.component_d) > Z * fit.component_se_


def memory_misses(options, X, design, truth):
    low, high = LocalWhittleEstimator(**options).fit(X).conf_int(LEVEL).T
    return (design.d < low) | (design.d > high)


def least_share(design):
    """Return the share of all but the largest eigenvalue of G."""
    return (design.p - 1) * (1 - design.correlation) / design.p


def share_pvalue(X, design):
    if design.rank:
        return stats.eigenvalue_ratio_test(X, design.rank).pvalue
    return stats.eigenvalue_ratio_test(
        X, design.p - 1, share=least_share(design)
    ).pvalue


def bound_misses(X, design, truth):
    return stats.eigenvalue_ratio_test(X, design.p - 1).odds_bound < least_share(design)


ENTRIES = {
    **{
        f"memory_equality_test {name}": size(
            plain(stats.memory_equality_test, statistic=name),
            UNRELATED + related((2, 1), (3, 1)),
            conservative=name != "tilde",
        )
        for name in ("hat", "tilde", "bar", "joint")
    },
    "eigenvalue_ratio_test": size(
        share_pvalue, UNRELATED + related((2, 1), (3, 1)), conservative=True
    ),
    "eigenvalue_ratio_test odds_bound": coverage(
        bound_misses, unrelated([2, 3, 8], correlations=[0.7])
    ),
    **{
        f"fractional_score_test {name}": size(
            at_true_d(stats.fractional_score_test, statistic=name), SINGLE
        )
        for name in ("breitung-hassler", "tanaka", "robinson", "reg", "fdf")
    },
    "trace_test": size(at_true_rank(stats.trace_test), UNRELATED + related((3, 1))),
    "bierens_test": size(at_true_rank(stats.bierens_test), UNRELATED + related((3, 1))),
    "subspace pvalue_": size(
        lambda X, design: CointegratingSubspaceEstimator().fit(X).pvalue_, UNRELATED
    ),
    "subspace component_se_": coverage(
        partial(components_miss, CointegratingSubspaceEstimator()),
        UNRELATED + related((2, 1), (6, 3)),
    ),
    **{
        f"hausman_test {name}": size(
            plain(stats.hausman_test, statistic=name), UNRELATED, conservative=True
        )
        for name in ("X", "X*", "X**")
    },
    "slope_test": size(
        lambda X, design: stats.slope_test(X, rank=design.rank).pvalue,
        UNRELATED + related((3, 1)),
    ),
}


def simulate(entry, design, draws, seed=0):
    """Return the shares of draws that err, that err unwarned, and that warn.

    Where a draw has several intervals, the first two are those of the worst.
    """
    rng, errors, warned = np.random.default_rng([seed, design.n, design.p]), [], []
    for _ in range(draws):
        X, truth = design.draw(rng)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", SkfracWarning)
            errors.append(np.atleast_1d(entry.errs(X, design, truth)))
        warned.append([bool(caught)])
    errors, warned = np.array(errors), np.array(warned)
    return (
        errors.mean(axis=0).max(),
        (errors & ~warned).mean(axis=0).max(),
        warned.mean(),
    )


def holds(entry, silent, warned, draws):
    """Tell whether a cell is within the entry's bounds, but for sampling error."""
    most = binom.ppf(0.95, draws, entry.most) / draws
    least = binom.ppf(0.05, draws, entry.least) / draws if entry.least else 0
    return silent <= most and silent + warned >= least


def main():
    parser = make_parser(__doc__)
    parser.add_argument("names", nargs="*", help="by default, every entry")
    parser.add_argument("--draws", type=int, default=400, help="for each cell")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    names = [name for name in ENTRIES if name.startswith((*options.names,) or "")]
    if not names:
        sys.exit(f"No such entry. There are: {', '.join(ENTRIES)}.")
    draws = 2 if options.quick else options.draws
    for name in names:
        entry = ENTRIES[name]
        designs = entry.designs[:1] if options.quick else entry.designs
        cells = pd.DataFrame(
            [simulate(entry, design, draws, options.seed) for design in designs],
            pd.MultiIndex.from_tuples(designs, names=Design._fields),
            ["errs", "unwarned", "warned"],
        )
        show(name, cells)


if __name__ == "__main__":
    main()
