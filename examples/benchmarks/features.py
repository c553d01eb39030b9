"""What MemoryFeatures adds to a model that already has lags and trailing means.

Each series is standardised by its first 60%, and one model is fitted to all series
there. Figures are its squared error on the last 40% over that with the usual features
alone. --data runs the twelve public cells, and --lightgbm adds LightGBM.
"""

from importlib import import_module

import numpy as np
import pandas as pd
from _public import log_realized_variance, read_long, read_wide
from _tables import make_parser, show
from sklearn.base import clone
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import Ridge

from skfrac import FractionalDifferencer, MemoryFeatures
from skfrac.datasets import load_treasury_yields

HOURLY = (24, 168), (24, 168), (1, 6, 24)
# The joint forecast's place among a column's outputs.
JOINT = 3


def panels(folder):
    """Return for each: its table, trailing means, seasonal lags and horizons."""
    if folder is None:
        changes = load_treasury_yields().diff().abs().resample("W").mean()
        return {"weekly yield volatility": (np.log(changes + 0.005), (4, 13), (), (4,))}
    return {
        "realized variance": (
            log_realized_variance(folder),
            (5, 22, 66),
            (),
            (1, 5, 22),
        ),
        "PJM load": (read_long(folder, "pjm_load"), *HOURLY),
        "ETTh1": (read_wide(folder, "etth1")[:14400], *HOURLY),
        "M5 sales": (read_long(folder, "m5_sample"), (7, 28), (7,), (1, 7, 28)),
    }


def usual_features(X, means, periods, horizon):
    """Return five lags, the latest in the target's phases, means, hour and weekday."""
    lags = [*range(5), *(-horizon % period for period in periods)]
    features = [X.shift(lag) for lag in lags] + [X.rolling(w).mean() for w in means]
    for clock in (X.index.hour, X.index.day_of_week) if periods else ():
        features.append(np.broadcast_to(np.array(clock)[:, None], X.shape))
    return np.stack(features, axis=-1)


def held_out_error(model, features, target, train, test):
    def rows(part):
        return features[part].reshape(-1, features.shape[-1])

    fitted = clone(model).fit(rows(train), target[train].ravel())
    return np.mean((fitted.predict(rows(test)) - target[test].ravel()) ** 2)


def compare(X, means, periods, horizon, models):
    split = int(0.6 * len(X))
    X = (X - X[:split].mean()) / X[:split].std()
    usual = usual_features(X, means, periods, horizon)
    target = X.shift(-horizon).to_numpy()
    train, test = slice(max(means), split - horizon), slice(split, -horizon)

    def error(model, *added, target=target):
        features = np.concatenate([usual, *added], axis=-1)
        return held_out_error(model, features, target, train, test)

    memory, difference = (
        step.fit(X[:split]).transform(X).to_numpy().reshape(*X.shape, -1)
        for step in (MemoryFeatures(horizon, common=True), FractionalDifferencer())
    )
    # In a Pipeline the training rows come from fit_transform, which cross-fits.
    crossed = memory.copy()
    training = MemoryFeatures(horizon, common=True).fit_transform(X[:split])
    crossed[:split] = training.to_numpy().reshape(split, X.shape[1], -1)
    base = {name: error(model) for name, model in models.items()}
    row = {name: error(model, memory) / base[name] for name, model in models.items()}
    boosted, missed = models["boosted"], target - memory[:, :, JOINT]
    others = {
        "boosted, cross-fitted": error(boosted, crossed),
        "boosted, common=False": error(boosted, np.delete(memory, JOINT, axis=-1)),
        "boosted, difference only": error(boosted, difference),
        "boosted on the forecast's error": error(boosted, memory, target=missed),
        "the forecast alone": np.mean(missed[test] ** 2),
    }
    return row | {name: value / base["boosted"] for name, value in others.items()}


def main():
    parser = make_parser(__doc__, data=True)
    parser.add_argument("--lightgbm", action="store_true", help="needs lightgbm")
    options = parser.parse_args()
    each = import_module("tqdm").tqdm if options.progress else list
    trees = 5 if options.quick else 100
    models = {
        "boosted": HistGradientBoostingRegressor(
            learning_rate=0.07,
            max_iter=trees,
            max_leaf_nodes=15,
            min_samples_leaf=100,
            early_stopping=False,
        ),
        "ridge": Ridge(),
    }
    if options.lightgbm:
        models["LightGBM"] = import_module("lightgbm").LGBMRegressor(
            learning_rate=0.07,
            n_estimators=trees,
            num_leaves=15,
            min_child_samples=100,
            n_jobs=1,
            verbose=-1,
        )
    rows = {
        (name, horizon): compare(X, means, periods, horizon, models)
        for name, (X, means, periods, horizons) in each(panels(options.data).items())
        for horizon in horizons
    }
    table = pd.DataFrame(rows.values(), rows).rename_axis(["panel", "horizon"])
    table.loc[("geometric mean", ""), :] = np.exp(np.log(table).mean())
    show("Squared error with MemoryFeatures over that without", table)


if __name__ == "__main__":
    main()
