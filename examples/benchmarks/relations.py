"""The accuracy of hedge ratios and of three rank tests, and the FCVAR's speed.

python examples/benchmarks/relations.py --data FOLDER

Without voting.csv in that folder, the speed is measured on a simulated system.
That file is the votingJNP2014 data of R's FCVAR package.
"""

import time
import warnings

import _plain_relations as plain
import numpy as np
import pandas as pd
from _tables import make_parser, show
from scipy.signal import lfilter

from skfrac import CointRankSelector, FractionalVECM, stats
from skfrac.datasets import make_arfima, make_cointegrated

SEED = 2_000_000
METHODS = ("averaged", "whittle", "fmnbls", "nbls")
# The memory of the regressor and of the spread, and the spread's half-life.
PAIRS = {
    "d 0.4, spread 0": (0.4, 0.0, None),
    "d 1, spread 0": (1.0, 0.0, None),
    "d 1, spread 0.6": (1.0, 0.6, None),
    "d 1, half-life 8": (1.0, 0.0, 8),
    "d 1, half-life 30": (1.0, 0.0, 30),
}


def pair(n, d, d_spread, half_life, correlation, seed):
    """Return y = x + spread, and x."""
    x, spread = make_arfima(
        2 * n, [d, d_spread], correlation=correlation, random_state=SEED + seed
    ).T
    if half_life:
        spread = lfilter([1], [1, -(0.5 ** (1 / half_life))], spread)
    return np.column_stack([x + spread, x])[n:]


def turbulent(n, seed):
    """Return two unrelated walks whose steps share a slowly changing size."""
    noise = np.random.default_rng(SEED + seed).standard_normal((n, 3))
    size = np.exp(0.1 * lfilter([1], [1, -0.98], noise[:, 2]))
    return np.cumsum(noise[:, :2] * size[:, None], axis=0)


def regressions(n, draws, cells):
    coverage, errors = {}, {}
    for name, design in list(PAIRS.items())[:cells]:
        for correlation in (0.0, 0.6):
            samples = [pair(n, *design, correlation, seed) for seed in range(draws)]
            row = f"{name}, correlation {correlation:g}"
            coverage[row], errors[row] = {}, {}
            for method in METHODS:
                fits = [
                    stats.cointegrating_regression(*X.T, method=method) for X in samples
                ]
                error, se = np.array([(fit.coef[0] - 1, fit.se[0]) for fit in fits]).T
                coverage[row][method] = np.mean(np.abs(error) < 1.96 * se)
                errors[row][method] = np.sqrt(np.mean(error**2))
            error = [np.polyfit(X[:, 1], X[:, 0], 1)[0] - 1 for X in samples]
            errors[row]["least squares"] = np.sqrt(np.mean(np.square(error)))
    show(f"Coverage of the ratio's 95% interval, {n} rows", coverage, 2)
    show("Root mean squared error of the ratio", errors)


def rank_tests(n, draws, cells):
    def unrelated(d, **options):
        return lambda seed: make_arfima(n, [d, d], random_state=SEED + seed, **options)

    designs = {
        "unrelated walks": unrelated(1.0, correlation=0.6),
        "unrelated, d 0.7": unrelated(0.7),
        "unrelated, d 0.4": unrelated(0.4),
        "unrelated, d 0.7, AR(1) of 0.5": unrelated(0.7, ar=0.5),
        "unrelated walks, changing volatility": lambda seed: turbulent(n, seed),
        "unrelated walks with drift": lambda seed: (
            unrelated(1.0)(seed) + 2 * np.arange(n)[:, None] / np.sqrt(n)
        ),
        **{name: lambda seed, p=p: pair(n, *p, 0.0, seed) for name, p in PAIRS.items()},
    }
    tests = {
        "Nielsen": stats.nielsen_test,
        "Souza": stats.souza_test,
        "FCVAR": stats.fcvar_test,
    }
    table = {}
    for name, design in list(designs.items())[:cells]:
        table[name] = {}
        for label, test in tests.items():
            outcomes = []
            for seed in range(draws):
                with warnings.catch_warnings(record=True) as caught:
                    warnings.simplefilter("always")
                    rejected = test(design(seed)).pvalue < 0.05
                outcomes.append([rejected, rejected and not caught])
            table[name][label] = "{:.2f} ({:.2f})".format(*np.mean(outcomes, axis=0))
    show(f"Rejections of rank 0 at 5% (without a warning), {n} rows", table)


def nielsen_shimotsu(n, draws):
    m, m1, table = int(n**0.55), int(n**0.65), {}
    method = stats.RobinsonYajimaRank(matrix="P", penalty=m**-0.3, memory_bandwidth=m1)
    selector = CointRankSelector(method, bandwidth=m, partition=False)
    for d in (0.7, 1.0, 1.3):
        same = []
        for seed in range(draws):
            X = make_cointegrated(n, 3, rank=seed % 3, d=d, random_state=SEED + seed)[0]
            rank = selector.fit(X).rank_
            others = (plain.nielsen_shimotsu(X, m, m1, level=v) for v in (None, X[0]))
            same.append([rank == other[0] for other in others])
        table[f"d {d:g}"] = dict(zip(["mean", "first row"], np.mean(same, axis=0)))
    show(
        "Same rank as Nielsen and Shimotsu's, by the level that theirs subtracts",
        table,
        2,
    )


def seconds(work, repeats):
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def speed(X, sizes, repeats):
    ours = seconds(lambda: stats.fcvar_test(X, lags=2), repeats)
    theirs = seconds(lambda: plain.rank_table(X, 2, 0.8), repeats)
    cells = {"skfrac": ours, "plain NumPy": theirs, "ratio": theirs / ours}
    show("CPU seconds for the rank table", {f"{len(X)} rows, 2 lags": cells})
    table = {}
    for n in sizes:
        Y = make_cointegrated(n, 3, d=0.8, b=0.8, random_state=SEED)[0]
        table[n] = {"seconds": seconds(lambda Y=Y: FractionalVECM(1, lags=1).fit(Y), 1)}
        table[n]["microseconds / n log2 n"] = 1e6 * table[n]["seconds"] / n / np.log2(n)
    show("CPU time of a fit to 3 columns with 1 lag, by rows", table, 2)


def main():
    parser = make_parser(__doc__, data=True)
    parts = ["regression", "tests", "nielsen-shimotsu", "speed"]
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    options = parser.parse_args()
    quick = options.quick
    n, cells = (100, 1) if quick else (1000, None)
    warnings.simplefilter("ignore")
    if "regression" in options.only:
        regressions(n, 1 if quick else 400, cells)
    if "tests" in options.only:
        rank_tests(n // 2, 1 if quick else 200, cells)
    if "nielsen-shimotsu" in options.only:
        nielsen_shimotsu(n, 1 if quick else 150)
    if "speed" in options.only:
        X = make_cointegrated(n // 3, 2 if quick else 3, b=1.0, random_state=SEED)[0]
        if options.data:
            X = pd.read_csv(options.data / "voting.csv")[["lib", "ir_can", "un_can"]]
        sizes = [n] if quick else [1000, 10_000, 100_000]
        speed(np.asarray(X), sizes, 1 if quick else 5)


if __name__ == "__main__":
    main()
