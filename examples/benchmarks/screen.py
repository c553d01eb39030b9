"""Measure `screen_pairs`: planted pairs, the tail of its p-values, and its speed.

--data names a folder with etf_prices.csv.gz, from github.com/KatrinaJames/PortOpt.
"""

import resource
import time
import warnings

import numpy as np
import pandas as pd
from _rank_designs import autoregress, walks
from _tables import make_parser, show
from statsmodels.tsa.stattools import coint

from skfrac import SkfracWarning
from skfrac.stats import screen_pairs

LEVELS = (0.05, 0.01, 1e-3, 1e-4)


def report_planted(rng, draws, columns, planted):
    """Plant pairs of half-life 8 among walks of 1,500 rows, correlated at 0.5."""
    true, false, pvalues = [], [], []
    for _ in range(draws):
        X = walks(rng, n=(1500,), p=(columns,), correlation=0.5).X
        shocks = rng.normal(0, 0.5, (1500, planted))
        X[:, -planted:] = X[:, :planted] + autoregress(shocks, [0.5**0.125] * planted)
        pairs = screen_pairs(X)
        related = pairs["second"] - pairs["first"] == columns - planted
        true.append(np.sum(related & (pairs["qvalue"] < 0.05)))
        false.append(np.sum(~related & (pairs["qvalue"] < 0.05)))
        pvalues.append(pairs["pvalue"][~related])
    found = {"true": np.mean(true), "fewest true": min(true), "false": np.mean(false)}
    show(f"Found at a false discovery rate of 5%, of {planted}", {"mean": found}, 1)
    unrelated = pd.concat(pvalues)
    tail = {
        level: {"share over level": (unrelated < level).mean() / level}
        for level in LEVELS
    }
    show(f"The p-values of {len(unrelated):,} unrelated pairs", tail, 2)


def report_funds(rng, data):
    X = np.log(pd.read_csv(data / "etf_prices.csv.gz", index_col=0, parse_dates=True))
    start = time.process_time()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SkfracWarning)
        pairs = screen_pairs(X)
    ours = time.process_time() - start
    sample = pairs.dropna().sample(100, random_state=rng)
    tables = [
        X[[a, b]].dropna().to_numpy() for a, b in zip(sample["first"], sample["second"])
    ]
    start = time.process_time()
    for table in tables:
        coint(*table.T)
    theirs = (time.process_time() - start) / len(tables) * len(pairs)
    facts = {
        "seconds": ours,
        "coint in a loop": theirs,
        "ratio": theirs / ours,
        "peak MB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3,
        "discoveries": np.sum(pairs["qvalue"] < 0.05),
    }
    show("The funds", {f"{len(pairs):,} pairs": facts}, 1)
    show("Their strongest pairs", pairs.head(10), 4)


def main():
    parser = make_parser(__doc__, data=True)
    parser.add_argument("--draws", type=int, default=10)
    options, rng = parser.parse_args(), np.random.default_rng(2002)
    if options.data:
        report_funds(rng, options.data)
    report_planted(rng, *((1, 10, 2) if options.quick else (options.draws, 200, 20)))


if __name__ == "__main__":
    main()
