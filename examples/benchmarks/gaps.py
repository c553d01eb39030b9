"""Measure what relations add, as features, to a boosted forecast of each column.

For up to four columns of a system, 50 trees of depth 3 predict the change over h rows
from the column's last four changes, the others' last change, and its distance from its
means over 5 and 22 rows. They are fitted on the first 60%. Figures are the squared
error on the rest with a feature, over that without it.

The folder of --data holds the files of searches.py, spot_forward_dm.csv (Bekaert and
Hodrick 1993, in R's Ecdat) and etf_prices.csv.gz (github.com/KatrinaJames/PortOpt).
"""

import warnings

import numpy as np
import pandas as pd
from _public import log_realized_variance, read_wide
from _supervised import recent_changes, trees
from _tables import make_parser, show
from sklearn.pipeline import make_pipeline

from skfrac import CointRankSelector, FractionalDifferencer, SkfracWarning
from skfrac.datasets import load_treasury_yields


def public_systems(folder):
    """Return each system, and its longer horizon."""

    def read(name):
        return pd.read_csv(folder / f"{name}.csv", index_col=0, parse_dates=True)

    oil = {name: read(f"{name.lower()}_daily")["Price"] for name in ("Brent", "WTI")}
    stock = pd.read_csv(folder / "dow_ohlcv.csv.gz").query("ticker == 'KO'")
    indices = ["SPX", "FTSE", "GDAXI", "N225", "FCHI", "HSI"]
    return {
        "Brent and WTI": (np.log(pd.DataFrame(oil).loc[:"2019"]), 20),
        "high, low and close": (np.log(stock[["high", "low", "close"]]), 5),
        "realized variances": (log_realized_variance(folder)[indices], 10),
        "spot and forward": (np.log(read("spot_forward_dm")[["s", "f"]]), 4),
        "EWA and EWC": (np.log(read_wide(folder, "etf_prices")[["EWA", "EWC"]]), 20),
    }


def relation_features(X, split):
    """Return the rank, and each kind of feature for all rows."""
    gaps = CointRankSelector(output="gaps")
    models = {
        "spreads": CointRankSelector(output="spreads"),
        "gaps": gaps,
        "filtered gaps": make_pipeline(gaps, FractionalDifferencer(keep=0.4)),
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SkfracWarning)
        found = {
            key: model.fit(X[:split]).transform(X) for key, model in models.items()
        }
    return gaps.rank_, found


def squared_error(features, target, split, horizon, count):
    train, test = slice(22, split - horizon), slice(split, -horizon)
    fit = trees(count).fit(features.iloc[train], target.iloc[train])
    return np.mean((fit.predict(features.iloc[test]) - target.iloc[test]) ** 2)


def error_ratios(X, found, split, horizon, count):
    ratios = []
    for name in X.columns[:4]:
        x = X[name]
        plain = recent_changes(x).join(X.drop(columns=name).diff())
        plain = plain.assign(**{f"from_{k}": x - x.rolling(k).mean() for k in (5, 22)})
        task = x.shift(-horizon) - x, split, horizon, count
        without, row = squared_error(plain, *task), {}
        for kind, features in found.items():
            own = features if kind == "spreads" else features[[f"{name}_gap"]]
            # A constant cannot help, but it would change how the trees break ties.
            own = own.loc[:, own.any()]
            row[kind] = squared_error(plain.join(own), *task) / without
        ratios.append(row)
    return np.exp(np.log(pd.DataFrame(ratios)).mean())


def main():
    options = make_parser(__doc__, data=True).parse_args()
    yields = load_treasury_yields().resample("W").last()
    systems = {
        "eight Treasury yields": (
            yields.iloc[:300, :2] if options.quick else yields,
            13,
        )
    }
    if options.data:
        systems |= public_systems(options.data)
    table = {}
    for name, (X, longer) in systems.items():
        X = X.dropna().reset_index(drop=True)
        split = int(0.6 * len(X))
        rank, found = relation_features(X, split)
        for horizon in (1, longer):
            count = 2 if options.quick else 50
            table[name, rank, horizon] = error_ratios(X, found, split, horizon, count)
    table = pd.DataFrame(table).T.rename_axis(["system", "rank", "h"])
    show("Squared error with the feature, over that without", table)
    overall = {"geometric mean": np.exp(np.log(table).mean()), "worst": table.max()}
    show("Over all cells", overall)


if __name__ == "__main__":
    main()
