"""The cost of twenty cutoffs without refitting, against one fit and forecast.

With --data it also reads two large public panels: pjm_load.csv.gz and m4_hourly.csv.gz.
"""

import warnings
from functools import partial

import pandas as pd
from _tables import make_parser, show
from _timing import best_times, describe_machine

from skfrac import FractionalForecaster, Panel, SkfracWarning
from skfrac.datasets import load_crude_oil, load_employment, load_treasury_yields
from skfrac.model_selection import backtest


def tasks(options):
    model = FractionalForecaster()
    yield "Two oil prices", model, load_crude_oil(), 6
    if options.quick:
        return
    yield "Eight yields", model, load_treasury_yields(), 5
    yield "Employment", Panel(model), load_employment(), 12
    if options.data:
        load = pd.read_csv(options.data / "pjm_load.csv.gz", parse_dates=["ds"])
        yield "PJM load", Panel(model), load, 24
        m4 = pd.read_csv(options.data / "m4_hourly.csv.gz")
        m4["t"] += m4["t"].max() - m4.groupby("unique_id")["t"].transform("max")
        yield "M4 hourly", Panel(model, time="t"), m4, 24


def fit_and_forecast(model, X, horizon):
    return model.fit(X).forecast(horizon)


def main():
    options, rows = make_parser(__doc__, data=True).parse_args(), {}
    settings = {"n_origins": 2 if options.quick else 20, "refit": False}
    for name, model, X, horizon in tasks(options):
        calls = [
            partial(fit_and_forecast, model, X, horizon),
            partial(backtest, model, X, horizon=horizon, **settings),
        ]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", SkfracWarning)
            once, many = 1000 * best_times(calls, 1 if options.quick else 3)
        rows[name] = {"Rows": f"{len(X):,}", "One fit": round(once)}
        rows[name] |= {"Backtest": round(many), "Ratio": many / once}
    show("CPU ms", rows, 1)
    print(f"\n{describe_machine()}")


if __name__ == "__main__":
    main()
