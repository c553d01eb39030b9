"""Record pickles that reach every stage of the forecaster, panels, and every result.

`record.py` calls this at a release. Each case is a name, a pickle, and its output.
"""

import dataclasses
import pickle
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.linear_model import Ridge

import skfrac
from skfrac import stats

HERE = Path(__file__).parent
FIT, UPDATE, END, AHEAD = 230, 245, 262, 16


def shops(common=0):
    """Daily series that need each stage, and two inputs. The generator is frozen."""
    rng, n = np.random.RandomState(0), END + AHEAD
    t, noise = np.arange(n), rng.standard_normal((8, n))
    week = np.array([0.0, 1, 3, 2, 5, 9, -4])[t % 7]
    offer, walk = 1.0 * (rng.random_sample(n) < 0.2), noise[0].cumsum()
    X = pd.DataFrame(
        {
            "growing": np.exp(0.012 * t + 0.08 * week + 0.03 * noise[1]),
            "steady": 20 + week + 3 * np.sin(t * np.pi / 14) + noise[2],
            "printed": 50 + walk + 0.5 * noise[3] + 0.9 * np.maximum(t - 225, 0),
            "tied": 2 * walk + noise[4] + offer * (3 + t / 40),
            "fading": np.maximum(24 - 0.1 * t + noise[5], 0),
            "offer": offer,
            "heat": noise[6],
        },
        pd.date_range("2021-01-04", periods=n),
    )
    X.iloc[:, :5] += common * walk[:, None]
    X.iloc[[0, 100, 243, 244], 2] += 90
    X.iloc[250:, 3] += 60
    X.iloc[[60, 61, 229, 230, 244, 255], 1] = np.nan
    X.iloc[[10, 240], 3] = X.iloc[:9, 4] = X.iloc[[50, 245], 6] = np.nan
    return X


def wide(*names, common=0):
    return shops(common)[list(names)]


def long(*inputs, common=0):
    """Five entities, of which one ends early, and two that must borrow."""
    X = shops(common).rename_axis("ds").reset_index()
    table = X.melt(["ds", "offer", "heat"], var_name="unique_id", value_name="y")
    table = table[(table["unique_id"] != "tied") | (table["ds"] < X["ds"][200])]
    steady = table[table["unique_id"] == "steady"]
    young = [steady[k:].assign(unique_id=f"from {k}") for k in (FIT - 3, FIT + 5)]
    table = pd.concat([table, *young], ignore_index=True)
    if inputs:
        table = table[table["unique_id"] != "tied"]
    return table[["unique_id", "ds", "y", *inputs]]


def store():
    """Three years of daily series for the stages that read dates, flags and counts."""
    days = pd.date_range(
        end=pd.Timestamp("2021-01-03") + pd.Timedelta(days=END + AHEAD), periods=1100
    )
    rng, t = np.random.RandomState(1), np.arange(len(days))
    noise, shut = rng.standard_normal((5, len(t))), rng.random_sample(len(t)) < 0.05
    week, year = np.array([5.0, 6, 6, 7, 9, 2, -20])[t % 7], np.cos(t / 58.13)
    holiday = (days.day == 10) & (days.month % 3 == 0)
    X = pd.DataFrame(
        {
            "dated": 100 + week + 15 * year - 26 * holiday + noise[0],
            "closing": (60 + week + noise[1]) * ~shut,
            "capped": np.clip(90 + 12 * np.sin(t / 9) + 2 * noise[2], 0, 100),
            "counts": rng.poisson(0.8, len(t)) * (t < len(t) - 70),
            "shifting": 30 + noise[3] + 12 * (t > len(t) - 40),
            "collapsing": (80 + week + noise[4]) * np.where(abs(t - 700) < 25, 0.05, 1),
        },
        days,
    )
    return X.assign(offer=1.0 * shut)


def curved():
    """Entities of two kinds, on which an input acts as no line can."""
    table = long("heat").rename(columns={"heat": "offer"}).fillna({"offer": 0})
    twins = table.assign(unique_id=table["unique_id"] + " twin", y=2 * table["y"])
    table = pd.concat([table, twins], ignore_index=True)
    table["y"] += 20 * table["offer"].abs()
    return table.assign(kind=table["unique_id"].str[0])


@cache
def models():
    """Return by name an estimator, and the table for it."""
    FF, Panel = skfrac.FractionalForecaster, skfrac.Panel
    Features, inputs = skfrac.MemoryFeatures, ["offer", "heat"]
    series = "growing", "steady", "printed", "tied", "fading"
    pair, walks = wide("printed", "tied"), np.log(skfrac.datasets.load_crude_oil())
    walks = walks[: END + AHEAD].set_axis(pair.index)
    systems = pd.concat({"a": walks, "b": walks**2}, names=["unique_id", "ds"])
    pooled = skfrac.PooledForecaster(
        horizon=AHEAD, exog="offer", static="kind", max_samples=6000
    ).set_params(regressor__max_iter=10)
    return {
        "default": (FF(horizon=9), wide(*series)),
        "two seasons": (FF(horizon=9, period=(7, 28)), wide("steady", "growing")),
        "inputs": (FF(horizon=2, exog=inputs), wide("tied", "steady", *inputs)),
        "regressor": (FF(Ridge(), horizon=AHEAD), wide("steady", "printed")),
        "common trends": (FF(horizon=3, cointegration="auto"), wide(*series, common=3)),
        "spreads": (FF(cointegration=skfrac.CointRankSelector()), pair),
        "features": (Features([1, 9], common=True), wide(*series, common=3)),
        "no history": (Features(history=False), pair),
        "panel": (Panel(FF(horizon=9)), long()),
        "panel with inputs": (Panel(FF(horizon=2, exog="offer")), long("offer")),
        "panel with trends": (
            Panel(FF(horizon=2, cointegration="auto")),
            long(common=3),
        ),
        "panel of features": (Panel(Features([1, 9])), long()),
        "panel of d": (Panel(skfrac.LocalWhittleEstimator(window=64)), long()),
        "panel of spectra": (Panel(skfrac.TaperedPeriodogram(2, window=32)), long()),
        "panel of models": (Panel(skfrac.FractionalVECM(1)), systems.reset_index()),
        "error correction": (skfrac.FractionalVECM(), walks),
        "store": (FF(horizon=2), store().drop(columns="offer")),
        "store with closures": (FF(horizon=2, exog="offer"), store()),
        "arfima": (skfrac.ARFIMA(1, 0), walks),
        "seasonal correction": (
            skfrac.FractionalVECM(1, trend="drift", period=12),
            walks,
        ),
        "pooled": (pooled, curved()),
    }


def rows(table, start, stop):
    """Return a range of the days from 4 January 2021. From 0, it has any before too."""
    day = (pd.Index(table.get("ds", table.index)) - pd.Timestamp("2021-01-04")).days
    return table[((day >= start) | (start == 0)) & (day < stop)]


def behaviour(model, table):
    """Return what a model says after its fit and an update, and after a second one."""
    later, results = rows(table, UPDATE, END), {}
    results["score"] = model.score(later)
    if hasattr(model, "transform"):
        results["transform"], results["summary"] = (
            model.transform(later),
            model.summary(),
        )
        results["training rows"] = model.transform(rows(table, FIT - 12, FIT))
    if hasattr(model, "predict_interval"):
        results["bounds"] = model.predict_interval(later, 0.1)[0]
    if hasattr(model, "forecast"):
        options = {"horizon": AHEAD}
        if "offer" in table:
            options["exog"] = rows(table, END, END + AHEAD)
        else:
            results["first forecast"] = model.forecast(AHEAD)
        results["forecast"] = model.update(later).forecast(**options)
        results["interval"] = model.forecast_interval(0.1, **options)[1]
        results["quantiles"] = model.forecast_quantiles((0.2, 0.5), **options)
    return {
        name: np.asarray(
            value.select_dtypes("float") if hasattr(value, "columns") else value
        ).tolist()
        for name, value in results.items()
    }


def results():
    """Return by name the result of each test that this version has."""
    X = np.log(skfrac.datasets.load_crude_oil())[:200]
    x, steps = X["WTI"], X.diff()[1:]
    calls = {
        "bierens_test": (X, 1.0),
        "cointegrating_regression": (x, X[["Brent"]]),
        "efficient_memory": (steps,),
        "eigenvalue_rank": (steps,),
        "eigenvalue_ratio_test": (steps,),
        "fcvar_test": (X,),
        "fractional_score_test": (x, 1.0),
        "hausman_rank": (steps,),
        "hausman_test": (steps,),
        "johansen_test": (X,),
        "memory_equality_test": (steps,),
        "multivariate_whittle": (X,),
        "nielsen_test": (X,),
        "partition_by_memory": (steps,),
        "slope_test": (X,),
        "souza_test": (X,),
        "spurious_memory_test": (x,),
        "trace_test": (X, 1.0),
    }
    made = {k: getattr(stats, k)(*v) for k, v in calls.items() if hasattr(stats, k)}
    made["decision"] = stats.RankDecision(1, [stats.RankTest("t", "h", 2.0, 0.1, True)])
    if hasattr(skfrac, "FractionalVECM"):
        subspaces = skfrac.CointegratingSubspaceEstimator().fit(X)
        made["equality_test"] = subspaces.equality_test(0, 1)
        made["restriction"] = stats.RestrictionResult(1.0, 0.3, 1, -5.0)
    return made


def describe(value):
    """Return a result in plain values, which need no library to unpickle."""
    if dataclasses.is_dataclass(value):
        names = (field.name for field in dataclasses.fields(value))
        return {name: describe(getattr(value, name)) for name in names}
    if isinstance(value, pd.DataFrame):
        return describe(value.to_dict("list"))
    if isinstance(value, dict):
        return {key: describe(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return list(map(describe, value))
    return value.tolist() if hasattr(value, "tolist") else value


def write(name, cases):
    with (HERE / f"{name}-{skfrac.__version__}.pickle").open("xb") as file:
        pickle.dump(cases, file, protocol=4)


def record():
    warnings.simplefilter("ignore", UserWarning)
    made = results().items()
    write("results", [(k, pickle.dumps(v, 4), describe(v)) for k, v in made])
    if hasattr(skfrac, "Panel"):
        cases = []
        for name, (model, table) in models().items():
            model.fit(rows(table, 0, FIT)).update(rows(table, FIT, UPDATE))
            cases.append((name, pickle.dumps(model, 4), behaviour(model, table)))
        write("models", cases)
