"""Time skfrac beside its peers, and measure how time and memory grow.

Everything runs through the public estimators, on one thread, and prints as Markdown.
The exit status is 1 if a full run misses a target.

"Array" is C-ordered NumPy input, and "Frame" a DataFrame with a time index. The
speed-up uses the slower of the two, and "rffts" is that time over one scipy.fft.rfft of
the same array. With d = 1 the columns are differenced and estimated again, which pyelw
does not do. The difference and ADF jobs use center=None, and ADF window=10, so that
they give the peer's results.

At ten times the size, the limits are 15 times the time and 11 times the memory. Peak
memory is what tracemalloc sees besides the input, and includes the output. Its limit is
four times the input, or for rolling features their output plus 300 MB.
"""

import sys
import warnings
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import scipy.fft
from _tables import make_parser, show
from _timing import best_times, describe_machine, peak_bytes
from fracdiff.sklearn import Fracdiff, FracdiffStat
from pyelw import LW, TwoStepELW
from statsmodels.tsa.vector_ar.vecm import coint_johansen
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from skfrac import (
    CointRankSelector,
    FractionalDifferencer,
    LocalWhittleEstimator,
    TaperedPeriodogram,
)
from skfrac.datasets import make_arfima

WINDOW = 256
MEGABYTE = 1e6
MOST_TIME_GROWTH, MOST_MEMORY_GROWTH = 15, 11
MOST_INPUTS, MOST_ROLLING_BYTES = 4, 300 * MEGABYTE


def stationary(n, p):
    return np.ascontiguousarray(make_arfima(n, 0.3, n_features=p, random_state=0))


def walks(n, p):
    return 100 + np.random.default_rng(0).standard_normal((n, p)).cumsum(axis=0)


def cointegrated(n, p):
    rng = np.random.default_rng(1)
    trends = walks(n, p // 2) @ rng.standard_normal((p // 2, p))
    return trends + rng.standard_normal((n, p))


def fit(estimator, **parameters):
    return lambda X: estimator(**parameters).fit(X)


def fit_transform(estimator, **parameters):
    return lambda X: estimator(**parameters).fit_transform(X)


def by_column(peer):
    return lambda X: [peer().fit(x) for x in np.ascontiguousarray(X.T)]


def by_window(X):
    for x in np.ascontiguousarray(X.T):
        for end in range(WINDOW, len(x) + 1):
            LW().fit(x[end - WINDOW : end])


@dataclass
class Job:
    """One task, done by skfrac and by a peer that it must beat `floor` times over."""

    name: str
    data: Any
    shape: tuple[int, int]
    ours: Any
    peer_name: str
    peer: Any
    floor: float


whittle = fit(LocalWhittleEstimator)
two_step = fit(LocalWhittleEstimator, method="two-step")
rolling = fit_transform(LocalWhittleEstimator, window=WINDOW)
by_adf = fit(FractionalDifferencer, d="adf", window=10, center=None)
rank = fit(CointRankSelector)
johansen = partial(coint_johansen, det_order=0, k_ar_diff=1)
JOBS = [
    *(
        Job(f"local Whittle, d = {d}", data, shape, whittle, "pyelw", by_column(LW), k)
        for shape, k in (((2520, 400), 20), ((500_000, 4), 2))
        for d, data in ((0.3, stationary), (1, walks))
    ),
    Job(
        "two-step exact",
        walks,
        (2520, 40),
        two_step,
        "pyelw",
        by_column(TwoStepELW),
        10,
    ),
    Job(
        f"rolling d, window {WINDOW}", walks, (2520, 4), rolling, "pyelw", by_window, 50
    ),
    *(
        Job(
            f"difference, window {window:,}",
            walks,
            (2520, 400),
            fit_transform(FractionalDifferencer, d=0.4, window=window, center=None),
            "`Fracdiff`",
            fit_transform(Fracdiff, d=0.4, window=window),
            floor,
        )
        for window, floor in ((10, 1), (100, 2.5), (1000, 3))
    ),
    Job("d by ADF", walks, (2520, 50), by_adf, "`FracdiffStat`", fit(FracdiffStat), 20),
    Job(
        "default rank",
        cointegrated,
        (100_000, 10),
        rank,
        "`coint_johansen`",
        johansen,
        1,
    ),
]

# name: (task, data, the smaller shape, whether its cost is linear in the columns)
GROWING = {
    "local Whittle": (whittle, walks, (100_000, 20), True),
    "two-step exact": (two_step, walks, (20_000, 20), True),
    "full difference": (
        fit_transform(FractionalDifferencer),
        walks,
        (50_000, 20),
        True,
    ),
    "d by ADF": (by_adf, walks, (10_000, 20), True),
    "rolling d": (rolling, walks, (5_000, 10), True),
    "default rank": (rank, cointegrated, (100_000, 10), False),
}
LARGE = {
    "local Whittle": whittle,
    "two-step exact": two_step,
    "periodogram": fit(TaperedPeriodogram),
    "default rank": rank,
    "full difference": fit_transform(FractionalDifferencer),
}
ROLLING = {
    "rolling d": rolling,
    "rolling periodogram": fit_transform(TaperedPeriodogram, bandwidth=4),
}


def job_rows(size, rounds):
    for job in JOBS:
        X = job.data(*size(*job.shape))
        frame = pd.DataFrame(X, pd.date_range("2000", periods=len(X), freq="min"))
        calls = [(job.peer, X), (job.ours, X), (job.ours, frame.copy())]
        calls = [partial(*call) for call in calls]
        peer, array, framed, rfft = best_times(
            [*calls, partial(scipy.fft.rfft, X, axis=0)], rounds
        )
        ours = max(array, framed)
        times = (f"{1000 * t:,.1f}" for t in (peer, array, framed))
        ratios = f"{peer / ours:.1f}×", f"{job.floor}×", f"{ours / rfft:.1f}"
        cells = job.name, shape_of(X), job.peer_name, *times, *ratios
        yield cells, peer / ours >= job.floor


def growth_rows(size, rounds):
    for name, (task, data, shape, by_columns) in GROWING.items():
        n, p = size(*shape)
        shapes = [(n, p), (10 * n, p)] + [(n, 10 * p)] * by_columns
        samples = [data(*shape) for shape in shapes]
        times = best_times([partial(task, X) for X in samples], rounds)
        peaks = np.array([peak_bytes(task, X)[0] for X in samples])
        growth = np.column_stack([times[1:] / times[0], peaks[1:] / peaks[0]])
        ratios = [f"{ratio:.1f}×" for ratio in growth.ravel()] + ["", ""]
        cells = name, shape_of(samples[0]), f"{1000 * times[0]:.1f}", *ratios[:4]
        yield cells, (growth <= [MOST_TIME_GROWTH, MOST_MEMORY_GROWTH]).all()


def memory_rows(size, rounds):
    X = cointegrated(*size(1_000_000, 20))
    for name, task in (LARGE | ROLLING).items():
        rows = X[: len(X) // 4] if name in ROLLING else X
        peak, result = peak_bytes(task, rows)
        limit = MOST_INPUTS * X.nbytes
        if name in ROLLING:
            limit = result.nbytes + MOST_ROLLING_BYTES
        sizes = (f"{b / MEGABYTE:,.0f}" for b in (rows.nbytes, peak, limit))
        yield (name, shape_of(rows), *sizes), peak <= limit


TABLES = {
    "Beside the peers": (
        job_rows,
        "Job | Size | Peer | Peer ms | Array ms | Frame ms | Speed-up | Floor | rffts",
    ),
    "At ten times the size": (
        growth_rows,
        "Job | From | ms | Rows: time | Rows: memory | Columns: time | Columns: memory",
    ),
    "Peak memory": (memory_rows, "Job | Size | Input, MB | Peak, MB | Limit, MB"),
}


def shape_of(X):
    return f"{X.shape[0]:,} × {X.shape[1]}"


def main():
    options = make_parser(__doc__).parse_args()

    def size(n, p):
        return (WINDOW + 24, 2) if options.quick else (n, p)

    missed = []
    for title, (measure, header) in TABLES.items():
        rows = measure(size, 1 if options.quick else 15)
        rows = list(tqdm(rows, title, disable=not options.progress, unit=" jobs"))
        table = pd.DataFrame([cells for cells, _ in rows], columns=header.split(" | "))
        show(title, table.set_index("Job"))
        if not options.quick:
            missed += [f"{title}: {cells[0]}" for cells, met in rows if not met]
    print(f"\n{describe_machine('pyelw', 'fracdiff-modern', 'statsmodels')}")
    return "Missed: " + "; ".join(missed) if missed else 0


if __name__ == "__main__":
    # The peers call NumPy and statsmodels in ways that those have deprecated.
    for category in (FutureWarning, DeprecationWarning):
        warnings.filterwarnings("ignore", category=category, module="fracdiff")
    with threadpool_limits(1):
        sys.exit(main())
