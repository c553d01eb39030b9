"""The size of every public test, and the coverage of every interval.

Each entry runs on data for which its null hypothesis is true, at a nominal 5% or 95%.
A draw counts against it if it rejects, or misses the truth, and gives no warning. That
must happen in 2% to 9% of draws, or 10% for an interval, or fewer if the method is
documented as conservative. A cell starts with 100 draws, and doubles them while chance
may have put it on its side of a bound, be that inside or outside. One that is still so
at the most draws is marked as close. The output ends with the cells that are outside.
Name entries, or their beginnings, to run only those.

The series are Gaussian, of 250 and 2,000 rows and 1 to 8 columns, stationary and not.
Their shocks are independent or correlated at 0.7, and they have relations where the
hypothesis allows them. A cell takes up to 1,600 draws, or 200 to 800 for slow methods.

These methods count as conservative:

- Bonferroni's bound, or the paper's h, widens the tests of equal memory and
  hausman_rank.
- An allowance for bias widens component_se_, equality_test, and conf_int under "auto",
  "robust" and "noise-shifts".
- The Hausman, eigenvalue ratio, Qu, Souza, Tanaka and Robinson tests reject too seldom
  in finite samples, as does bierens_test beside a relation.
- screen_pairs, johansen_test and the selector find few false relations, above all in
  stationary columns.
"""

import sys
from functools import partial

import numpy as np
import pandas as pd
from _level_study import LEVEL, Cell, Design, Entry, related, single, unrelated
from _tables import make_parser, show

from skfrac import (
    CointegratingSubspaceEstimator,
    CointRankSelector,
    FractionalForecaster,
    FractionalVECM,
    LocalWhittleEstimator,
    stats,
)

Z = 1.96
HELD_OUT = 5
UNRELATED, PAIRS = unrelated(), unrelated([2])
STATIONARY, WALKS = unrelated(memories=[0.3]), unrelated(memories=[1.0])
TRENDING = unrelated([2], [1.4])
COHERENT = unrelated(memories=[0.3], correlations=[0.7])
COHERENT_WALKS = unrelated([2], [1.0], [0.7])
# The error-correction model holds if a relation has no memory left.
SHORT_SPREADS = related((2, 1), memories=[(0.4, 0.4), (1.0, 1.0)])


def size(test, designs, hard=(), **settings):
    """Return the entry of a test whose result is `test(X, design)`."""

    def rejects(X, design, relations):
        return test(X, design).pvalue <= LEVEL

    return Entry(rejects, designs, hard, **settings)


def coverage(interval, designs, hard=(), **settings):
    """Return the entry of `interval`, which gives the truth and the two ends."""

    def misses(X, design, relations):
        truth, low, high = interval(X, design, relations)
        return ~((low <= truth) & (truth <= high))

    return Entry(misses, designs, hard, most=0.10, **settings)


def around(truth, estimate, se):
    return truth, estimate - Z * se, estimate + Z * se


def plain(test, **options):
    return lambda X, design: test(X, **options)


def at_true_rank(test, **options):
    return lambda X, design: test(X, rank=design.rank, **options)


def at_true_d(test, **options):
    return lambda X, design: test(X, design.d, **options)


def at_both(test):
    return lambda X, design: test(X, design.d, rank=design.rank)


def with_dummies(test, X, design):
    """Add monthly means and a break in level, and pass their dummies."""
    time = np.arange(design.n)
    dummies = np.column_stack([np.eye(12)[time % 12], time > 0.4 * design.n])
    shifts = dummies @ np.linspace(-5, 5, 13)
    return test(X + shifts[:, None], design.d, regressors=dummies)


def bootstrapped(X, design):
    # With 19 draws the test rejects when the sample beats them all.
    seed = np.random.default_rng(X[0].view(np.uint64))
    return stats.trace_test(X, "auto", n_bootstrap=19, random_state=seed)


def least_share(design):
    """Return the share of all but the largest eigenvalue of G, without relations."""
    return (design.p - 1) * (1 - design.correlation) / design.p


def share_test(X, design):
    if design.rank:
        return stats.eigenvalue_ratio_test(X, design.rank)
    return stats.eigenvalue_ratio_test(X, design.p - 1, share=least_share(design))


def share_bound(name, X, design, relations, **options):
    result = stats.eigenvalue_ratio_test(X, design.p - 1, **options)
    return np.float64(least_share(design)), 0, getattr(result, name)


def splits(X, design, relations):
    return len(stats.partition_by_memory(X).partition) > 1


def grid_rejects(X, design, relations):
    return stats.hausman_grid(X, [0.5, 0.8]).filter(like="pvalue").to_numpy() <= LEVEL


def subsets_reject(X, design, relations):
    return stats.hausman_rank(X, bonferroni=True).rank > 0


def efficient_interval(X, design, relations):
    result = stats.efficient_memory(X)
    return around(np.float64(design.d), result.d, result.se)


def subspaces_reject(X, design, relations):
    return CointegratingSubspaceEstimator().fit(X).pvalue_ <= LEVEL


def outer_components(X, design):
    return CointegratingSubspaceEstimator().fit(X).equality_test(0, design.p - 1)


def component_intervals(X, design, relations, refine):
    """Without `refine`, the defaults. With it, the true rank, as in a selector."""
    options = {"rank": design.rank, "refine": True} if refine else {}
    fit = CointegratingSubspaceEstimator(**options).fit(X)
    return around(design.component_d, fit.component_d_, fit.component_se_)


def too_many_relations(method, X, design, relations):
    return CointRankSelector(method, alpha=LEVEL).fit(X).rank_ > design.rank


def johansen_rejects(X, design, relations):
    return stats.johansen_test(X, n_boot=99).pvalue[design.rank] <= LEVEL


def pairs_reject(X, design, relations):
    return np.mean(stats.screen_pairs(X)["pvalue"] <= LEVEL)


def memory_interval(X, design, relations, **options):
    return design.d, *LocalWhittleEstimator(**options).fit(X).conf_int(LEVEL).T


def joint_intervals(X, design, relations):
    return design.d, *stats.multivariate_whittle(X).conf_int(LEVEL).T


def regression_interval(X, design, relations):
    result = stats.cointegrating_regression(X[:, 0], X[:, 1:])
    return -relations[0, 1:] / relations[0, 0], *np.asarray(result.conf_int()).T


def vecm_intervals(X, design, relations):
    rows = (
        FractionalVECM(1, lags=0)
        .fit(X)
        .summary()
        .loc[[("order", "d"), ("spread_0", "1")]]
    )
    truth = np.array([design.d, relations[0, 1] / relations[0, 0]])
    return truth, rows["lower"].to_numpy(), rows["upper"].to_numpy()


def true_restriction(X, design, relations):
    weights = [relations[0, 1], -relations[0, 0]]
    return FractionalVECM(1, lags=0).fit(X).test_restrictions(weights).pvalue <= LEVEL


def forecast_intervals(estimator, X, design, relations):
    """Return the first column's, at the first and the last step."""
    bounds = estimator.fit(X[:-HELD_OUT]).forecast_interval(LEVEL, horizon=HELD_OUT)
    return [each[[0, -1], 0] for each in (X[-HELD_OUT:], *bounds)]


def row_intervals(X, design, relations):
    low, high = FractionalForecaster().fit(X[:-50]).predict_interval(X[-50:], LEVEL)
    return np.mean((X[-49:] < low[:-1]) | (X[-49:] > high[:-1]))


ENTRIES = {
    **{
        f"memory_equality_test {name}": size(
            plain(stats.memory_equality_test, statistic=name),
            STATIONARY,
            WALKS + TRENDING + related((2, 1), (3, 1)),
            conservative=True,
        )
        for name in ("hat", "tilde", "bar", "joint")
    },
    "partition_by_memory": Entry(
        splits, unrelated([4], [0.3]), related((3, 1)), conservative=True
    ),
    "eigenvalue_ratio_test": size(
        share_test, STATIONARY, WALKS + related((3, 1)), conservative=True
    ),
    "eigenvalue_ratio_test odds_bound": coverage(
        partial(share_bound, "odds_bound"), COHERENT, COHERENT_WALKS
    ),
    # The paper's bound needs more frequencies than the default gives at these lengths.
    "eigenvalue_ratio_test upper_bound": coverage(
        partial(share_bound, "upper_bound"), [], COHERENT + COHERENT_WALKS
    ),
    "eigenvalue_ratio_test upper_bound, 60 frequencies": coverage(
        partial(share_bound, "upper_bound", bandwidth=60), COHERENT
    ),
    **{
        f"fractional_score_test {name}": size(
            at_true_d(stats.fractional_score_test, statistic=name),
            single(),
            conservative=name in ("tanaka", "robinson"),
        )
        for name in ("breitung-hassler", "tanaka", "robinson", "reg", "fdf")
    },
    "fractional_score_test dummies": size(
        partial(with_dummies, stats.fractional_score_test), single([0.3, 1.0])
    ),
    "trace_test": size(
        at_both(stats.trace_test), PAIRS + related((3, 1)), unrelated([8])
    ),
    "trace_test dummies": size(partial(with_dummies, stats.trace_test), PAIRS),
    "trace_test bootstrap": size(
        bootstrapped, [Design(250, 2, 0.8), Design(250, 8, 1)], slow=3
    ),
    "bierens_test": size(at_both(stats.bierens_test), UNRELATED),
    "bierens_test rank 1": size(
        at_both(stats.bierens_test), related((3, 1)), conservative=True
    ),
    "subspace pvalue_": Entry(subspaces_reject, UNRELATED),
    "subspace equality_test": size(outer_components, unrelated([3]), conservative=True),
    "subspace component_se_": coverage(
        partial(component_intervals, refine=False),
        UNRELATED + related((2, 1), (6, 3)),
        conservative=True,
    ),
    "subspace refined component_se_": coverage(
        partial(component_intervals, refine=True),
        UNRELATED + related((2, 1), (6, 3)),
        conservative=True,
    ),
    **{
        f"hausman_test {name}": size(
            plain(stats.hausman_test, statistic=name),
            STATIONARY,
            WALKS + TRENDING,
            conservative=True,
        )
        for name in ("X", "X*", "X**")
    },
    "hausman_grid": Entry(grid_rejects, unrelated([2], [0.3]), conservative=True),
    "hausman_rank": Entry(subsets_reject, unrelated([4]), conservative=True),
    "efficient_memory": coverage(efficient_interval, STATIONARY, unrelated([2], [1.0])),
    "slope_test": size(
        at_true_rank(stats.slope_test),
        STATIONARY,
        WALKS + TRENDING + related((3, 1), memories=[(0.4, 0.4)]),
    ),
    "screen_pairs": Entry(pairs_reject, unrelated([4]), conservative=True, slow=4),
    "nielsen_test": size(
        at_true_rank(stats.nielsen_test),
        WALKS,
        STATIONARY + related((3, 1), memories=[(1.0, 1.0)]),
    ),
    "souza_test": size(plain(stats.souza_test), UNRELATED, conservative=True),
    "fcvar_test": size(at_true_rank(stats.fcvar_test), PAIRS, slow=6),
    "johansen_test": Entry(
        johansen_rejects, PAIRS + SHORT_SPREADS, conservative=True, slow=6
    ),
    **{
        f"CointRankSelector {method}": Entry(
            partial(too_many_relations, method),
            unrelated([2], [1.0]),
            unrelated([4]) + related((3, 1), memories=[(1.0, 0.6)]),
            conservative=True,
            slow=4,
        )
        for method in (
            "auto",
            "slope",
            "johansen",
            "breitung-hassler",
            "bierens",
            "chen-hurvich",
            "robinson",
            "nielsen",
            "souza",
        )
    },
    **{
        f"conf_int {method}": coverage(
            partial(memory_interval, method=method), single((0.0, 0.3, 0.7, 1.17, 1.4))
        )
        for method in ("standard", "exact", "two-step", "gph")
    },
    **{
        f"conf_int {method}": coverage(
            partial(memory_interval, method=method, bandwidth="auto"),
            single([0.3, 0.7]),
            conservative=method in ("noise-shifts", "robust"),
            slow=2,
        )
        for method in ("noise", "shifts", "noise-shifts", "polynomial", "robust")
    },
    "multivariate_whittle": coverage(joint_intervals, UNRELATED),
    "spurious_memory_test": size(
        plain(stats.spurious_memory_test), single([0.3, 1.0]) + PAIRS, conservative=True
    ),
    "conf_int detrend=3": coverage(
        partial(memory_interval, detrend=3), single([0, 0.3, 1])
    ),
    "conf_int bandwidth=auto": coverage(
        partial(memory_interval, bandwidth="auto"),
        single([0.3, 1]),
        single([0.3, 1], ar=0.3),
        conservative=True,
    ),
    "cointegrating_regression": coverage(
        regression_interval, [], related((2, 1)), conservative=True, slow=2
    ),
    "FractionalVECM summary": coverage(vecm_intervals, SHORT_SPREADS, slow=8),
    "FractionalVECM test_restrictions": Entry(true_restriction, SHORT_SPREADS, slow=8),
    "FractionalVECM forecast_interval": coverage(
        partial(forecast_intervals, FractionalVECM(1, lags=0)), SHORT_SPREADS, slow=8
    ),
    "FractionalForecaster forecast_interval": coverage(
        partial(forecast_intervals, FractionalForecaster()), single([0.3, 1.0])
    ),
    "FractionalForecaster predict_interval": Entry(
        row_intervals, single([0.3, 1.0]), most=0.10, slow=3
    ),
}


def run(name, draws, seed, cells=None):
    """Print and return an entry's table."""
    entry, rows = ENTRIES[name], []
    designs = [*entry.designs, *entry.hard][:cells]
    for design in designs:
        cell = entry.settle(design, max(draws // entry.slow, 1), seed)
        close = "close" if entry.is_close(design, cell) else ""
        rows.append([*cell, entry.faults(design, cell), close])
    index = pd.MultiIndex.from_tuples(designs, names=Design._fields)
    table = pd.DataFrame(rows, index, [*Cell._fields, "outside", "close"])
    show(name, table)
    return table


def summarise(name, table):
    meets = ~table.index.isin(ENTRIES[name].hard)
    return {
        "cells": len(table),
        "least unwarned": table["unwarned"].min(),
        "most unwarned": table["unwarned"].max(),
        "most warned, assumptions met": table["warned"][meets].max(),
    }


def main():
    parser = make_parser(__doc__)
    parser.add_argument(
        "names", nargs="*", default=[""], help="by default, all entries"
    )
    parser.add_argument("--draws", type=int, default=1600, help="the most for a cell")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    names = [name for name in ENTRIES if name.startswith(tuple(options.names))]
    if not names:
        sys.exit(f"No such entry. There are: {', '.join(ENTRIES)}.")
    if options.progress:
        from tqdm import tqdm

        names = tqdm(names)
    draws, cells = (1, 1) if options.quick else (options.draws, None)
    tables = {name: run(name, draws, options.seed, cells) for name in names}
    show("Summary", {name: summarise(name, table) for name, table in tables.items()})
    every = pd.concat(tables, names=["entry"])
    outside = every[every["outside"] != ""]
    show(f"Outside the bounds: {len(outside)} of {len(every)} cells", outside)


if __name__ == "__main__":
    main()
