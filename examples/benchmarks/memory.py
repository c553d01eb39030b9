"""The error of d on series with seasons, bad prints, shifts, noise and the like.

Each cell is the RMSE of d and the coverage of its 95% interval, averaged over d of 0,
0.3, 0.6 and 1 and over 1,000 and 4,000 rows. With --data it also reads five rivers, and
with pyelw installed it times both libraries. --arfima compares ARFIMA instead, on 1,000
rows and fewer series.

The folder of --data holds the US Geological Survey's flows, from R's EGRET package, as
river_flows.csv.gz with the columns gauge, date and flow_m3s.
"""

import time
import warnings
from importlib.util import find_spec
from itertools import product

import numpy as np
import pandas as pd
from _tables import make_parser, show
from scipy.signal import lfilter

from skfrac import (
    ARFIMA,
    LocalWhittleEstimator,
    SkfracWarning,
    fractional_difference,
    local_whittle,
)

ORDERS, LENGTHS, DRAWS, BURN_IN = (0, 0.3, 0.6, 1), (1000, 4000), 200, 200
SETTINGS = {
    "`clean=False`": {"clean": False},
    "Default": {},
    '"robust"': {"method": "robust"},
    **{
        f'"{method}"': {"method": method, "bandwidth": 0.8}
        for method in ("noise", "shifts", "polynomial")
    },
}


def sine(t, period, shape, rng):
    return np.sin(2 * np.pi * (t / period + rng.random(shape[1])))


def hourly(t, shape, rng):
    waves = {24: 3, 12: 1.5, 168: 1.5}
    return sum(size * sine(t, period, shape, rng) for period, size in waves.items())


def daily(t, shape, rng):
    return 4 * sine(t, 365.25, shape, rng) - 2 * (t % 7 > 4)


def noise(t, shape, rng):
    return rng.normal(0, 2, shape)


def shifts(t, shape, rng):
    return ((rng.random(shape) < 4 / len(t)) * rng.normal(0, 2, shape)).cumsum(axis=0)


def line(t, shape, rng):
    return 6 * t / len(t) * rng.choice([-1, 1], shape[1])


def outliers(t, shape, rng):
    return (rng.random(shape) < 0.005) * rng.normal(0, 25, shape)


STRESS = {
    "nothing": {},
    "AR(1) of 0.5": {"ar": [0.5]},
    "AR(1) of 0.8": {"ar": [0.8]},
    "MA(1) of −0.6": {"ma": [-0.6]},
    "cycles of 12, 24 and 168": {"added": hourly},
    "a year and weekends": {"added": daily},
    "white noise": {"added": noise},
    "level shifts": {"added": shifts},
    "a linear trend": {"added": line},
    "outliers": {"added": outliers},
}
# No method here has a spectrum for these.
FOREIGN = {
    "AR(2) of 0.5, −0.5": {"ar": [0.5, -0.5]},
    "AR(3) of 0.3, 0.3, 0.2": {"ar": [0.3, 0.3, 0.2]},
    "AR of 0.6 at lag 12": {"ar": [0] * 11 + [0.6]},
}


def simulate(n, d, draws, rng, ar=(), ma=(), added=None):
    shocks = rng.standard_t(8, (n + BURN_IN, draws)) * np.sqrt(6 / 8)
    short_run = lfilter([1, *ma], [1, *np.negative(ar)], shocks, axis=0)[BURN_IN:]
    X = fractional_difference(short_run, -d)
    return X if added is None else X + added(np.arange(n)[:, None], X.shape, rng)


def measure(design, settings, cells, draws, rng):
    """Return each setting's RMSE, coverage, and share of d unlike the first's."""
    found = []
    for n, d in cells:
        X = simulate(n, d, draws, rng, **design)
        fits = [LocalWhittleEstimator(**own).fit(X) for own in settings.values()]
        for fit in fits:
            lower, upper = fit.conf_int().T
            covered = (lower <= d) & (d <= upper)
            rmse = np.sqrt(np.mean((fit.d_ - d) ** 2))
            found.append([rmse, covered.mean(), np.mean(fit.d_ != fits[0].d_)])
    return np.reshape(found, (len(cells), len(settings), 3)).mean(axis=0)


def compare(title, designs, settings, cells, draws, progress):
    rng = np.random.default_rng(1995)
    rows = {
        name: measure(designs[name], settings, cells, draws, rng)
        for name in progress(designs)
    }
    rows["mean"] = np.mean(list(rows.values()), axis=0)
    table = {
        name: {key: f"{a:.3f} ({b:.2f})" for key, (a, b, _) in zip(settings, row)}
        for name, row in rows.items()
    }
    show(title, table)
    return rows


def parametric(n, draws, progress):
    """Compare ARFIMA with local Whittle, inside its family of models and outside."""
    names = "nothing", "AR(1) of 0.8", "MA(1) of −0.6", "AR(2) of 0.5, −0.5"
    names += "cycles of 12, 24 and 168", "level shifts", "outliers"
    models = {
        "`ARFIMA()`": ARFIMA(),
        "Default": LocalWhittleEstimator(),
        '`"robust"`': LocalWhittleEstimator(method="robust"),
    }
    rng, rows, d = np.random.default_rng(1992), {}, np.repeat(ORDERS, draws)
    for name in progress(names):
        design, rows[name] = (STRESS | FOREIGN)[name], {}
        X = np.hstack([simulate(n, order, draws, rng, **design) for order in ORDERS])
        for key, model in models.items():
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", SkfracWarning)
                lower, upper = model.fit(X).conf_int().T
            rmse = np.sqrt(np.mean((model.d_ - d) ** 2))
            rows[name][key] = f"{rmse:.3f} ({np.mean((lower <= d) & (d <= upper)):.2f})"
    show("The series also has", rows)


def rivers(path):
    rows = {}
    for gauge, days in pd.read_csv(path, parse_dates=["date"]).groupby("gauge"):
        flow = np.log(days.set_index("date")["flow_m3s"].resample("MS").mean().dropna())
        anomaly = flow - flow.groupby(flow.index.month).transform("mean")
        rows[gauge.split()[0]] = {
            "`clean=False`": local_whittle(flow, clean=False),
            "Default": local_whittle(flow),
            "Less monthly means": local_whittle(anomaly, clean=False),
        }
    show("The d of log monthly flows", rows, 2)


def cpu_ms(task, *arguments, **options):
    start = time.process_time()
    task(*arguments, **options)
    return 1000 * (time.process_time() - start)


def speed():
    from pyelw import LW, LWLFC

    X = simulate(2520, 0.3, 400, np.random.default_rng(0), added=noise)
    peers = {
        "shifts": lambda x: LWLFC().fit(x, m=int(len(x) ** 0.8)),
        "noise-shifts": lambda x: LWLFC(noise=True).fit(x, m=int(len(x) ** 0.8)),
        "robust": lambda x: LW().fit(x),
    }
    rows = {}
    for method, peer in peers.items():
        ours = min(cpu_ms(local_whittle, X, "auto", method=method) for _ in range(2))
        theirs = sum(cpu_ms(peer, x) for x in np.ascontiguousarray(X.T))
        rows[method] = {"skfrac": ours, "pyelw": theirs, "Speed-up": theirs / ours}
    show('CPU ms on 2,520 × 400; "robust" is beside plain local Whittle', rows, 1)


def main():
    parser = make_parser(__doc__, data=True)
    parser.add_argument("--arfima", action="store_true", help="a few minutes")
    options = parser.parse_args()
    progress = iter
    if options.progress:
        from tqdm import tqdm as progress
    if options.arfima:
        parametric(*(100, 1) if options.quick else (1000, 20), progress)
        return
    cells, draws = list(product(LENGTHS, ORDERS)), DRAWS
    if options.quick:
        cells, draws = [(300, 0.3)], 2
    rows = compare("The series also has", STRESS, SETTINGS, cells, draws, progress)
    print(f"\nCleaning changes d in {rows['nothing'][1, 2]:.1%} of the clean series.")
    few = dict(list(SETTINGS.items())[:3])
    compare("Beyond every model", FOREIGN, few, cells, draws, progress)
    if options.data:
        rivers(options.data / "river_flows.csv.gz")
    if not options.quick and find_spec("pyelw"):
        speed()


if __name__ == "__main__":
    main()
