"""Time PooledForecaster on many daily series, and measure the process's peak memory.

Each entity has 500 days of sales with a weekly season and promotions, which are its
input. A fit is followed by nine quantiles, 28 days ahead. Memory includes the table,
and is not measured on Windows. The exit status is 1 if a full run misses a target.
"""

import sys
import time
from importlib import import_module

import numpy as np
import pandas as pd
from _tables import make_parser, show
from _timing import describe_machine
from threadpoolctl import threadpool_limits

from skfrac import PooledForecaster

ENTITIES, DAYS, HORIZON = 30_000, 500, 28
MOST_GB, MOST_GROWTH = 4, 15


def make_sales(entities, start, count):
    rng, days = np.random.default_rng(start), np.arange(start, start + count)
    promo = rng.random((entities, count)) < 0.1
    logs = 0.02 * rng.standard_normal(promo.shape).cumsum(axis=1)
    logs += 0.2 * np.sin(2 * np.pi * days / 7) + 0.4 * promo
    logs += np.linspace(1, 5, entities)[:, None]
    dates = np.datetime64("2022-01-01", "s") + days * np.timedelta64(1, "D")
    return pd.DataFrame(
        {
            "unique_id": np.arange(entities).repeat(count),
            "ds": np.tile(dates, entities),
            "y": rng.poisson(np.exp(logs)).ravel(),
            "promo": promo.ravel(),
        }
    )


def seconds(entities, days):
    past, future = make_sales(entities, 0, days), make_sales(entities, days, HORIZON)
    start = time.process_time()
    model = PooledForecaster(horizon=HORIZON, exog="promo").fit(past)
    model.forecast_quantiles(np.arange(1, 10) / 10, exog=future)
    return time.process_time() - start


def peak_gigabytes():
    if sys.platform == "win32":
        return np.nan
    resource = import_module("resource")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / 1e9 * (1 if sys.platform == "darwin" else 1024)


def main():
    quick = make_parser(__doc__).parse_args().quick
    entities, days = (10, 40) if quick else (ENTITIES, DAYS)
    small, large = seconds(entities // 10, days), seconds(entities, days)
    figures = {
        "CPU seconds": (large, ""),
        "time over a tenth of the entities": (large / small, f"at most {MOST_GROWTH}"),
        "peak memory, GB": (peak_gigabytes(), f"at most {MOST_GB}"),
    }
    table = pd.DataFrame(figures.values(), figures, ["Measured", "Target"])
    show(f"{entities:,} entities of {days} days", table, digits=1)
    print(f"\n{describe_machine()}")
    missed = large / small > MOST_GROWTH or peak_gigabytes() > MOST_GB
    return "A target is missed." if missed and not quick else 0


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(main())
