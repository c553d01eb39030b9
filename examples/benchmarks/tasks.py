"""Eleven forecasting tasks, with one set of defaults for all, beside the rivals.

"forecaster" is a Panel of FractionalForecaster, and "pooled" is PooledForecaster.
--chronos needs torch and chronos-forecasting, --peers needs statsforecast, and
--lightgbm needs mlforecast and lightgbm. Name tasks to run only those.
"""

import time
import warnings
from functools import cache, partial
from importlib import import_module

import numpy as np
import pandas as pd
from _tables import make_parser, show
from _tasks import DAILY, LEVELS, read_tasks
from _timing import describe_machine
from threadpoolctl import threadpool_limits

from skfrac import FractionalForecaster, Panel, PooledForecaster, SkfracWarning

KEYS = ["unique_id", "ds"]


def ours(task, past, future):
    forecaster = FractionalForecaster(exog=list(task.inputs) or None)
    panel = Panel(forecaster, columns="y").fit(past)
    inputs = future if task.inputs else None
    made = panel.forecast_quantiles(LEVELS, task.horizon, inputs)
    return future[KEYS].merge(made, how="left").drop(columns=KEYS).to_numpy()


def pooled(task, past, future, regressor=None):
    model = PooledForecaster(
        regressor,
        horizon=task.horizon,
        exog=list(task.inputs) or None,
        static=list(task.static) or None,
    )
    inputs = future if task.inputs else None
    made = model.fit(past).forecast_quantiles(LEVELS, task.horizon, inputs)
    return future[KEYS].merge(made, how="left").drop(columns=KEYS).to_numpy()


def pooled_lightgbm(task, past, future):
    """Give the pooled model LightGBM, with no setting but the rival's loss."""
    return pooled(task, past, future, lightgbm())


def lightgbm():
    boosted = import_module("lightgbm").LGBMRegressor
    return boosted(objective="l1", n_jobs=1, verbose=-1, random_state=0)


def mlforecast(task, past, future):
    """Run LightGBM on lags, trailing means, dates and inputs. It is told the season.

    Each series is standardised, and differenced by the season unless it is daily or has
    inputs. It gives no quantiles, so only its MASE counts.
    """
    library, season = import_module("mlforecast"), task.season
    means, scales = (
        library.lag_transforms,
        import_module("mlforecast.target_transforms"),
    )
    dated = past["ds"].dtype.kind == "M"
    cycle = season if season > 1 else 4
    lags = {*range(1, min(cycle, 7) + 1), cycle, 2 * cycle, 3 * cycle, 4 * cycle}
    transforms = [scales.Differences([season])] * (season != 7 and not task.inputs)
    model = library.MLForecast(
        {"y": lightgbm()},
        freq=pd.infer_freq(np.unique(past["ds"])[-20:]) if dated else 1,
        lags=sorted(lags | ({168} if season == 24 else set())),
        lag_transforms={1: [means.RollingMean(k * cycle, 1) for k in (1, 4, 13)]},
        date_features=["hour", "dayofweek", "day", "month"] * dated,
        target_transforms=[*transforms, scales.LocalStandardScaler()],
    )
    filled = past.groupby("unique_id")["y"].ffill()
    past = past.assign(y=filled).astype(dict.fromkeys(task.static, int)).dropna()
    model.fit(past, static_features=list(task.static))
    inputs = future[[*KEYS, *task.inputs]] if task.inputs else None
    made = future[KEYS].merge(model.predict(task.horizon, X_df=inputs), how="left")
    return np.where(LEVELS == 0.5, made[["y"]], np.nan)


def by_series(past, future):
    """Yield each series' past and future rows, in the order of the future."""
    earlier = past.groupby("unique_id")
    for name, rows in future.groupby("unique_id", sort=False):
        yield earlier.get_group(name), rows


@cache
def pipeline():
    import_module("torch").set_num_threads(1)
    chronos = import_module("chronos")
    return chronos.Chronos2Pipeline.from_pretrained(
        "amazon/chronos-2", device_map="cpu"
    )


def chronos(task, past, future):
    def inputs(rows):
        return {name: rows[name].to_numpy(float) for name in task.inputs}

    series = [
        {
            "target": before["y"].to_numpy(float),
            "past_covariates": inputs(before),
            "future_covariates": inputs(after),
        }
        for before, after in by_series(past, future)
    ]
    made, _ = pipeline().predict_quantiles(
        series, task.horizon, LEVELS.tolist(), context_length=2048, batch_size=32
    )
    return np.concatenate([each[0].numpy() for each in made])


def peer(name, task, past, future):
    """Run one of statsforecast's models. It is told the season, and not the inputs."""
    seasons = [24, 168] if task.season == 24 else task.season
    model = getattr(import_module("statsforecast.models"), name)
    if name == "MSTL" and task.season == 1:
        seasons = 52
    model, parts = model(seasons if name == "MSTL" else task.season), []
    names = [*(f"lo-{k}" for k in (80, 60, 40, 20)), "mean"]
    names += [f"hi-{k}" for k in (20, 40, 60, 80)]
    for before, _ in by_series(past, future):
        y = before["y"].interpolate().to_numpy()[-2048:]
        made = model.forecast(y, task.horizon, level=[20, 40, 60, 80])
        parts.append(np.column_stack([made[key] for key in names]))
    return np.concatenate(parts)


def judge(model, task, earlier):
    """Return a model's mean losses and shares over series and windows, and its time."""
    losses, seconds = [], 0.0
    for past, future in task.splits(earlier):
        future = future.sort_values(KEYS)
        start = time.process_time()
        quantiles = model(task, past, future)
        seconds += time.process_time() - start
        losses.append(task.losses(past, future, quantiles))
    return pd.concat([pd.concat(losses).mean(), pd.Series({"seconds": seconds})])


def main():
    parser = make_parser(__doc__, data=True)
    parser.add_argument("tasks", nargs="*", help="by default, all")
    parser.add_argument("--chronos", action="store_true", help="add Chronos-2")
    parser.add_argument("--peers", action="store_true", help="add AutoETS and MSTL")
    parser.add_argument(
        "--lightgbm", action="store_true", help="add it, pooled and in mlforecast"
    )
    parser.add_argument("--earlier", action="store_true", help="the windows before")
    options = parser.parse_args()
    tasks = read_tasks(options.data)
    if not set(options.tasks) <= set(tasks):
        parser.error(f"the tasks are {', '.join(tasks)}")
    models = {"forecaster": ours, "pooled": pooled}
    models |= {"Chronos-2": chronos} if options.chronos else {}
    if options.lightgbm:
        models |= {"pooled LightGBM": pooled_lightgbm, "mlforecast": mlforecast}
    models |= {
        name: partial(peer, name) for name in ("AutoETS", "MSTL") * options.peers
    }
    each = import_module("tqdm").tqdm if options.progress else list
    results = pd.DataFrame(
        {
            (label, name): judge(model, tasks[name], options.earlier)
            for name in each(options.tasks or tasks)
            for label, model in models.items()
        }
    )
    for loss in ("MASE", "quantile loss"):
        table = results.loc[loss].unstack(0, sort=False)
        logs = np.log(table)
        table.loc["geometric mean"] = np.exp(logs.mean())
        table.loc["of the three daily tasks"] = np.exp(
            logs[logs.index.isin(DAILY)].mean()
        )
        table.loc["CPU seconds"] = results.loc["seconds"].groupby(level=0).sum()
        show(loss, table.dropna(axis=1, thresh=2))
    for label in ("forecaster", "pooled"):
        shares = results[label].loc[LEVELS].T.rename(columns=str)
        dense = shares.drop("m5_sample", errors="ignore")
        shares.loc["mean, without sparse sales"] = dense.mean()
        show(f"The share of values below each quantile: {label}", shares, 2)
    print(f"\n{describe_machine()}")


if __name__ == "__main__":
    with threadpool_limits(1), warnings.catch_warnings():
        # Some tables have long gaps, of which every window would tell.
        warnings.simplefilter("ignore", SkfracWarning)
        main()
