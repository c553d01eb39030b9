"""Record this version's public API and pickles, which later versions must honour."""

import inspect
import json
import pickle
import warnings
from importlib import import_module
from pathlib import Path
from runpy import run_path

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator

import skfrac
from skfrac import (
    CointegratingSubspaceEstimator,
    CointRankSelector,
    FractionalDifferencer,
    FractionalForecaster,
    LocalWhittleEstimator,
    TaperedPeriodogram,
    stats,
)
from skfrac.datasets import load_crude_oil

HERE = Path(__file__).parent
MODULES = [
    "skfrac",
    "skfrac.datasets",
    "skfrac.model_selection",
    "skfrac.plotting",
    "skfrac.stats",
]
# What `Panel` and the adapters call. It is not in the manual, and is free to change.
PROTOCOL = (
    "adopt advance ahead context for_columns output_names pool read resume traits"
)
PROTOCOL = set(PROTOCOL.split())


def sample():
    """Training rows, rows for an update, and later rows."""
    X = np.log(load_crude_oil())[:200]
    X.iloc[[30, 185], 1] = np.nan
    return X[:160], X[160:180], X[180:]


def signature(function):
    return [
        [
            each.name,
            each.kind.name,
            "required" if each.default is each.empty else repr(each.default),
        ]
        for each in inspect.signature(function).parameters.values()
    ]


def takes_arguments(thing):
    return callable(thing) and thing is not skfrac.SkfracWarning


def is_ours(member):
    member = member.fget if isinstance(member, property) else member
    return str(getattr(member, "__module__", "")).startswith("skfrac")


def long(X):
    """Two entities, by date."""
    return pd.concat({"a": X, "b": X**2}).swaplevel().sort_index()


FORMS = {True: lambda X: X, False: np.asarray, "long": long}


def fit(estimator, X):
    """Fit without the doubts that so short a sample gives some methods."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", skfrac.SkfracWarning)
        return estimator.fit(X)


def fit_example(kind):
    if kind is skfrac.Panel:
        return fit(kind(FractionalDifferencer()), long(sample()[0]))
    if kind is skfrac.PooledForecaster:
        return fit(kind(target="WTI"), long(sample()[0]))
    return fit(kind(), sample()[0])


def describe_api():
    """Map each public name to its parameters, or to None if it is not callable."""
    api = {}
    for module in map(import_module, MODULES):
        for name in module.__all__:
            thing, path = getattr(module, name), f"{module.__name__}.{name}"
            api[path] = signature(thing) if takes_arguments(thing) else None
            if not inspect.isclass(thing):
                continue
            for key, member in inspect.getmembers(thing, is_ours):
                if not key.startswith("_") and key not in PROTOCOL:
                    api[f"{path}.{key}"] = (
                        signature(member) if callable(member) else None
                    )
            if module is skfrac and issubclass(thing, BaseEstimator):
                fitted = vars(fit_example(thing))
                api.update(
                    {f"{path}.{key}": None for key in fitted if key.endswith("_")}
                )
    return api


def behaviour(estimator, later):
    """Return all that a fitted estimator tells its user, as numbers."""
    results = {"transform": estimator.transform(later), "score": estimator.score(later)}
    results["summary"] = estimator.summary().select_dtypes("float")
    for name in ("covariance_", "coherence_", "components_", "d_"):
        if hasattr(estimator, name):
            results[name] = getattr(estimator, name)
    whole = getattr(estimator, "output", "all") == "all"
    if hasattr(estimator, "inverse_transform") and whole:
        results["inverse"] = estimator.inverse_transform(results["transform"])
    if hasattr(estimator, "forecast"):
        results["interval"] = estimator.forecast_interval()
    return {name: np.asarray(value, dtype=float) for name, value in results.items()}


def record_pickles():
    methods = [getattr(stats, name) for name in stats.__all__ if name.endswith("Rank")]
    estimators = [
        FractionalDifferencer(),
        FractionalDifferencer(0.4, window=12),
        LocalWhittleEstimator(),
        LocalWhittleEstimator(method="two-step", history=False),
        TaperedPeriodogram(log=True),
        CointegratingSubspaceEstimator(),
        *(CointRankSelector(m()) for m in methods if issubclass(m, BaseEstimator)),
        FractionalForecaster(horizon=2),
        FractionalForecaster(cointegration=CointRankSelector()),
        FractionalForecaster(horizon=2, period=12, cointegration="auto"),
        LocalWhittleEstimator(method="robust", window=64),
        skfrac.MemoryFeatures([1, 3], common=True),
        skfrac.FractionalVECM(1, lags=1),
        CointRankSelector(output="gaps"),
        CointRankSelector("johansen"),
        CointegratingSubspaceEstimator(output="gaps"),
        skfrac.Panel(FractionalDifferencer()),
        skfrac.Panel(FractionalForecaster(horizon=2)),
        skfrac.Panel(CointRankSelector()),
    ]
    train, more, later = sample()
    cases = []
    for estimator in estimators:
        for dated in ["long"] if isinstance(estimator, skfrac.Panel) else [True, False]:
            form = FORMS[dated]
            fit(estimator, form(train)).update(form(more))
            expected = {
                k: v.tolist() for k, v in behaviour(estimator, form(later)).items()
            }
            cases.append((pickle.dumps(estimator, protocol=4), dated, expected))
    with (HERE / f"estimators-{skfrac.__version__}.pickle").open("xb") as file:
        pickle.dump(cases, file, protocol=4)


if __name__ == "__main__":
    record_pickles()
    run_path(str(HERE / "record_models.py"))["record"]()
    lines = [f"{json.dumps(k)}: {json.dumps(v)}" for k, v in describe_api().items()]
    path = HERE / f"api-{skfrac.__version__}.json"
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")
