"""Count how often each method finds the true cointegrating rank.

First the default and Johansen's test meet the designs that the default was built for,
short systems and real ones.
Then all methods meet systems of equal and of mixed memory, of error
correction, and under stress. The default's constants were chosen on other seeds.

_rank_designs.py defines the designs:

- Error correction: a walk, and the same walk plus an AR(1) with a half-life of 5 to 50
  rows, in 500 to 2,500 rows.
- Equal memory: 2 to 6 mixed columns of 500 to 4,000 rows, with d from 0.4 to 1.3,
  relations whose memory is at least 0.3 lower, correlated shocks and mild AR terms.
- Mixed memory: two or three such blocks side by side, at least 0.4 apart in memory.
- Short samples: walks unless a d is given, and autoregressive spreads whose shocks are
  0.7 as large, all mixed at random. The shocks are Student's t₇, correlated at 0 or
  0.4, with moving volatility and ARMA(1, 1) terms within ±0.2.
- Placebos: real series from periods that do not overlap.

The folder of --data is optional. It holds spot_forward_dm.csv (R's Ecdat), voting.csv
(R's FCVAR), money_denmark.csv, money_finland.csv and parity_uk.csv (R's urca),
labour_canada.csv (R's vars), etf_prices.csv.gz (github.com/KatrinaJames/PortOpt) and
dow_ohlcv.csv.gz (github.com/szrlee/Stock-Time-Series-Analysis).

--only methods sets all methods side by side. "breitung-hassler" does well on fractional
systems, but finds few autoregressive spreads, and "fcvar" and "nielsen" are the
reverse. --only stress adds volatility clusters, outliers, and short and wide samples.
"""

import time
import warnings
from functools import partial

import numpy as np
import pandas as pd
from _rank_designs import (
    ERROR_CORRECTION,
    SHORT,
    SHORT_UNRELATED,
    STRESS,
    UNRELATED,
    goals,
    mixed_memory,
    read_stocks,
    real_systems,
    short_placebo,
)
from _tables import make_parser, show
from statsmodels.tsa.vector_ar.vecm import coint_johansen
from threadpoolctl import threadpool_limits

from skfrac import CointRankSelector
from skfrac.stats import johansen_test, subspace_distance
from skfrac.stats._shared.rank_method import RANK_METHODS

DEFAULT, SLOPE, JOHANSEN = "auto", "slope", "Johansen"
SELECTORS = {
    DEFAULT: CointRankSelector(),
    "auto, no partition": CointRankSelector(partition=False),
    **{name: CointRankSelector(name) for name in RANK_METHODS if name != DEFAULT},
}
# statsmodels has no critical values for more columns.
MOST_COLUMNS = {JOHANSEN: 12} | {k: v.max_columns for k, v in RANK_METHODS.items()}
# These get a part of the draws.
SLOWER = {"fcvar": 4, "johansen": 4}


def johansen(X):
    """Return the rank by trace tests at 5% with one lag, and all vectors as rows."""
    result = coint_johansen(X, det_order=0, k_ar_diff=1)
    rejected = result.lr1[:-1] > result.cvt[:-1, 1]
    return np.argmin(np.append(rejected, False)), result.evec.real.T


def measure(draw, method):
    """Return a method's rank, and its distance from the true space if it is right."""
    if draw.X.shape[1] > (MOST_COLUMNS.get(method) or np.inf):
        return np.nan, np.nan
    with warnings.catch_warnings():
        # A method that doubts its assumptions still answers, and the answer counts.
        warnings.simplefilter("ignore")
        if method == JOHANSEN:
            rank, vectors = johansen(draw.X)
        else:
            fitted = SELECTORS[method].fit(draw.X)
            rank, vectors = fitted.rank_, fitted.cointegrating_vectors_
    if not draw.rank or (rank != draw.rank and method != JOHANSEN):
        return rank, np.nan
    return rank, subspace_distance(vectors[: draw.rank], draw.vectors)


def run(name, design, count, methods, options):
    """Return a row for each draw of a design and each method."""
    rows, draws = [], range(count)
    if options.progress:
        from tqdm import tqdm

        draws = tqdm(draws, name)
    for i in draws:
        draw = design(np.random.default_rng([options.seed, i, *name.encode()]))
        facts = (i, *draw.X.shape, draw.drop, draw.rank)
        chosen = (method for method in methods if not i % SLOWER.get(method, 1))
        rows += [(*facts, method, *measure(draw, method)) for method in chosen]
    names = ["draw", "rows", "columns", "drop", "true", "method", "rank", "distance"]
    results = pd.DataFrame(rows, columns=names).dropna(subset="rank")
    error = results["rank"] - results["true"]
    return results.assign(right=100.0 * (error == 0), high=100.0 * (error > 0))


def right(results):
    return results.groupby("method", sort=False)["right"].mean().to_dict()


def report_goals(options):
    rows, methods = {}, (DEFAULT, SLOPE, JOHANSEN)
    for name, goal in goals(options.data).items():
        main = name in ("error correction", "equal memory", "mixed memory")
        count = options.draws * (3 if main and not options.quick else 1)
        results = run(name, goal.design, count, methods, options)
        rows[name] = {"draws": str(count), "goal": goal.right, **right(results)}
        if main:
            report_detail(name, results)
    show("Percent right; without a relation, the rest are false alarms", rows, 1)


def report_detail(name, results):
    """Show the default's errors by rows, and its space beside Johansen's."""
    own = (
        results[results["method"] == DEFAULT].groupby("rows")[["right", "high"]].mean()
    )
    distances = results.pivot(index=["rows", "draw"], columns="method")["distance"]
    medians = distances.dropna().groupby("rows").median().add_prefix("sine, ")
    show(f"{name}: the default by rows", own.join(medians))


def report_short(options):
    others = {
        "100 to 250 rows, mixed memory": partial(
            mixed_memory, n=(100, 150, 250), rank=0
        ),
        "60 to 300 weeks, placebo of yields": short_placebo,
    }
    methods = DEFAULT, SLOPE, JOHANSEN
    for title, designs in {
        "Percent of short systems in which a relation is found": SHORT,
        "Percent of false alarms in short systems": SHORT_UNRELATED,
        "Percent of false alarms in harder short systems": others,
    }.items():
        rows = {}
        for name, design in designs.items():
            results = run(name, design, options.draws, methods, options)
            found = 100 * (results["rank"] > 0)
            rows[name] = found.groupby(results["method"], sort=False).mean()
        table = pd.DataFrame(rows).T
        show(title, pd.concat([table, table.mean().to_frame("mean").T]), 1)


def report_real(options):
    ranks = {}
    for name, X in list(real_systems(options.data).items())[
        : 1 if options.quick else None
    ]:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            ranks[name] = {
                "rows, columns": "{}, {}".format(*X.shape),
                **{each: SELECTORS[each].fit(X).rank_ for each in (DEFAULT, SLOPE)},
                "johansen_test": johansen_test(X).rank,
                "johansen_test, d=1": johansen_test(X, d=1).rank,
                JOHANSEN: johansen(X.to_numpy())[0],
            }
    show("The rank of real systems with a known relation", ranks)
    if options.data:
        stocks = read_stocks(options.data).set_index(["ticker", "date"])
        fits = [
            CointRankSelector().fit(np.log(stock.to_numpy()))
            for _, stock in stocks.groupby("ticker")
        ]
        out = sum(not fit.cointegrating_vectors_[:, -1].any() for fit in fits)
        print(f"\nVolume stays out of the relations of {out} of {len(fits)} stocks.")


def report_speed(options):
    rows, rng = {}, np.random.default_rng(options.seed)
    for shape in (
        [(300, 3)]
        if options.quick
        else [(300, 5), (500, 5), (100_000, 10), (2520, 400)]
    ):
        X = rng.standard_normal(shape).cumsum(axis=0)
        rows[f"{shape[0]:,} by {shape[1]}"] = {
            DEFAULT: seconds(partial(CointRankSelector().fit, X)),
            JOHANSEN: seconds(partial(coint_johansen, X, 0, 1)),
        }
    show("Seconds on unrelated walks, the best of three", rows, 4)


def seconds(call):
    times = []
    for _ in range(3):
        start = time.process_time()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            call()
        times.append(time.process_time() - start)
    return min(times)


def report_methods(options):
    chosen, methods = goals(None), (*SELECTORS, JOHANSEN)
    names = ["equal memory", "mixed memory", "error correction", "unrelated walks"]
    rows = {
        name: right(run(name, chosen[name].design, options.draws, methods, options))
        for name in (names[2:3] if options.quick else names)
    }
    show(f"Percent right by method, in {options.draws} draws", pd.DataFrame(rows), 1)


def report_stress(options):
    designs = {**ERROR_CORRECTION, **UNRELATED}
    for name, design in {} if options.quick else STRESS.items():
        designs |= {name: design, f"{name}, no relation": partial(design, rank=0)}
    rows = {
        name: right(run(name, design, options.draws, (DEFAULT, JOHANSEN), options))
        for name, design in designs.items()
    }
    show(f"Percent right under stress, in {options.draws} draws", rows, 1)


REPORTS = {
    "goals": report_goals,
    "short": report_short,
    "real": report_real,
    "speed": report_speed,
    "methods": report_methods,
    "stress": report_stress,
}


def main():
    parser = make_parser(__doc__, data=True)
    parser.add_argument("--only", nargs="+", choices=REPORTS, default=REPORTS)
    parser.add_argument("--draws", type=int, default=300, help="of each design")
    parser.add_argument("--seed", type=int, default=2002)
    options = parser.parse_args()
    options.draws = 1 if options.quick else options.draws
    with threadpool_limits(1):
        for name in options.only:
            REPORTS[name](options)


if __name__ == "__main__":
    main()
