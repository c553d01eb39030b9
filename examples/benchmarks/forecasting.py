"""The default forecaster's accuracy, coverage and cost, with one set of defaults.

--data adds the public benchmarks, --peers statsforecast's MSTL and AutoETS on them, and
--arch the series of the arch package. Name parts to run only those.
"""

import time
import tracemalloc
from functools import partial
from importlib import import_module

import _persistent
import numpy as np
import pandas as pd
from _public import log_realized_variance, read_long, read_series, read_wide
from _tables import make_parser, show

from skfrac import FractionalForecaster
from skfrac.datasets import load_employment, load_treasury_yields, make_arfima

ORDERS = {"default": {}, "d=0": {"d": 0}, "d=1": {"d": 1}}
PARTS = "competitions", "hourly", "persistent", "coverage", "simulated", "cost"


def timed(function, *arguments):
    start = time.process_time()
    return function(*arguments), time.process_time() - start


def side_by_side(series):
    """Return arrays as the columns of one, ending in its last row."""
    rows = max(map(len, series))
    return np.column_stack([np.r_[np.full(rows - len(x), np.nan), x] for x in series])


def contests(folder):
    """Return for each: series, horizon, the peers' periods, and the lag of the MASE."""
    if folder is None:
        jobs = load_employment().groupby("unique_id").y
        return {"employment": ([x.to_numpy() for _, x in jobs][:4], 24, [12], 12)}
    retail = [
        x for x in read_series(folder, "retail_turnover", "turnover") if len(x) > 120
    ]
    return {
        "M4 hourly": (read_series(folder, "m4_hourly"), 48, [24, 168], 24),
        "M4 weekly": (read_series(folder, "m4_weekly"), 13, [52], 1),
        "retail": (retail, 24, [12], 12),
        "retail, 72 months": ([x[-96:] for x in retail], 24, [12], 12),
    }


def ours(options, series, horizon):
    return FractionalForecaster(**options).fit(side_by_side(series)).forecast(horizon)


def seasonal_naive(lag, series, horizon):
    return np.column_stack([np.resize(x[-lag:], horizon) for x in series])


def peer(name, periods, series, horizon):
    model = getattr(import_module("statsforecast.models"), name)
    # AutoETS has one season, and like R's ets is given none beyond 24 rows.
    season = periods[0] if periods[0] <= 24 else 1
    model = model(periods if name == "MSTL" else season)
    return np.column_stack([model.forecast(x, horizon)["mean"] for x in series])


def competitions(options):
    """Hold out the last rows of each series, and give no model its dates."""
    errors, times = {}, {}
    for name, (series, horizon, periods, lag) in contests(options.data).items():
        train = [x[:-horizon] for x in series]
        truth = np.column_stack([x[-horizon:] for x in series])
        scale = np.array([np.abs(x[lag:] - x[:-lag]).mean() for x in train])
        models = {label: partial(ours, chosen) for label, chosen in ORDERS.items()}
        models["seasonal naive"] = partial(seasonal_naive, lag)
        for label in ("MSTL", "AutoETS") * options.peers:
            peer(label, periods, train[:1], horizon)
            models[label] = partial(peer, label, periods)
        errors[name], times[name] = {}, {}
        for label, model in models.items():
            forecast, seconds = timed(model, train, horizon)
            errors[name][label] = np.mean(np.abs(forecast - truth) / scale)
            times[name][label] = 1000 * seconds / len(series)
        fitted = FractionalForecaster(horizon=horizon).fit(side_by_side(train))
        lower, upper = fitted.forecast_interval(_persistent.ALPHA)
        errors[name]["coverage"] = np.mean((lower <= truth) & (truth <= upper))
    show("MASE, and coverage of the default's 90% interval", errors)
    show("Milliseconds a series, to fit and forecast", times, 2)


def path_errors(forecaster, X, origins, horizon):
    """Return the (origins, horizon) squared errors of a forecaster as it updates."""
    errors, known = [], 0
    for t in origins:
        future = X[t : t + horizon]
        forecaster.update(X[known:t])
        path = forecaster.forecast(len(future))
        squares = np.mean((path - future).to_numpy() ** 2, axis=1)
        errors.append(np.r_[squares, np.full(horizon - len(future), np.nan)])
        known = t
    return np.array(errors)


def day_ahead_error(X, **options):
    """Fit to the first 60%, and score every later row at every third of 24 steps."""
    split = int(0.6 * len(X))
    forecasters = (FractionalForecaster(horizon=h, **options) for h in range(2, 24, 3))
    return -np.mean([each.fit(X[:split]).score(X[split:]) for each in forecasters])


def hourly(options):
    """Run ETTh1 as Das et al. (2023) do, and power prices with and without inputs."""
    if options.data is None:
        return
    X = read_wide(options.data, "etth1")[:14400]
    X = (X - X[:8640].mean()) / X[:8640].std(ddof=0)
    origins, errors = range(11520, 14400 - 95, options.stride), {}
    for label, chosen in ORDERS.items():
        fitted = FractionalForecaster(**chosen).fit(X[:8640])
        errors[label] = path_errors(fitted, X, origins, 720)
    V = np.vstack([X, np.full((720, X.shape[1]), np.nan)])
    errors["seasonal naive"] = np.array(
        [
            np.mean((np.tile(V[t - 24 : t], (30, 1)) - V[t : t + 720]) ** 2, 1)
            for t in origins
        ]
    )
    rows = {
        f"ETTh1, {steps} steps: MSE": {
            label: np.nanmean(squares[:, :steps].mean(axis=1))
            for label, squares in errors.items()
        }
        for steps in (96, 720)
    }
    for market in ("nord_pool", "germany"):
        X = read_wide(options.data, f"power_prices_{market}")
        rows[f"power prices, {market}: with inputs over without"] = {
            label: day_ahead_error(X, exog=X.columns.drop("price"), **chosen)
            / day_ahead_error(X[["price"]], **chosen)
            for label, chosen in ORDERS.items()
        }
    show("Hourly series", rows)


def persistent(options):
    series = _persistent.bundled_series() | (
        _persistent.arch_series() if options.arch else {}
    )
    if options.data is not None:
        series["log realized variance"] = (
            log_realized_variance(options.data),
            *_persistent.DAILY,
        )
    if options.quick:
        X, horizons, windows = series["monthly log oil prices"]
        series = {"monthly log oil prices": (X, horizons[:1], windows)}
    table = _persistent.real_table(options.each(series.items()), ORDERS)
    show("Squared error over HAR's, and coverage of the default's 90% interval", table)


def coverage(options):
    series = {"daily yields": load_treasury_yields()[-500 * options.quick :]}
    if options.data is not None:
        closes = read_long(options.data, "dow_ohlcv", "ticker", "date", "close")
        series["the Dow's log prices"] = np.log(closes)
    rows = {
        f"{name}, {horizon} ahead": _persistent.coverage(X, horizon)
        for name, X in series.items()
        for horizon in (1, 5, 22)
    }
    show("Coverage of the 90% interval", rows)


def simulated(options):
    systems, paths, designs = (1, 2, 1) if options.quick else (20, 1000, None)
    table = _persistent.simulated_coverage(paths, designs)
    show(f"Coverage of the 90% interval on {paths} ARFIMA series", table)
    table = _persistent.simulated_systems(systems, designs)
    show(f"Error with cointegration over that without, in {systems} systems", table)


def cost(options):
    def run(X, horizon):
        return FractionalForecaster(horizon=horizon).fit(X).forecast()

    rows = {}
    for n, p, horizon, period in [
        (960, 400, 48, 24),
        (960, 400, 720, 24),
        (2520, 400, 22, 1),
        (25200, 400, 22, 1),
        (2520, 4000, 22, 1),
    ][: 1 if options.quick else None]:
        X = make_arfima(n, 0.4, n_features=2 if options.quick else p, random_state=0)
        X += np.sin(2 * np.pi * np.arange(n) / period)[:, None]
        seconds = timed(run, X, horizon)[1]
        tracemalloc.start()
        run(X, horizon)
        peak = tracemalloc.get_traced_memory()[1] / X.nbytes
        tracemalloc.stop()
        rows[(*X.shape, horizon)] = {"seconds": seconds, "peak over the input": peak}
    table = pd.DataFrame(rows.values(), rows).rename_axis(
        ["rows", "columns", "horizon"]
    )
    show("A fit and a forecast", table, 2)


def main():
    parser = make_parser(__doc__, data=True)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}")
    parser.add_argument("--peers", action="store_true", help="needs statsforecast")
    parser.add_argument("--arch", action="store_true", help="needs arch")
    parser.add_argument("--stride", type=int, default=1, help="between ETTh1's origins")
    options = parser.parse_args()
    if not set(options.parts) <= set(PARTS):
        parser.error(f"the parts are {', '.join(PARTS)}")
    options.each = import_module("tqdm").tqdm if options.progress else list
    for part in options.parts or PARTS:
        globals()[part](options)


if __name__ == "__main__":
    main()
