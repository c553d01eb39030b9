"""The public files that the forecasting and feature benchmarks read, as wide tables."""

import numpy as np
import pandas as pd


def read_wide(folder, name):
    return pd.read_csv(folder / f"{name}.csv.gz", index_col=0, parse_dates=True)


def read_long(folder, name, entity="unique_id", time="ds", value="y"):
    long = pd.read_csv(folder / f"{name}.csv.gz", parse_dates=[time])
    return long.pivot(index=time, columns=entity, values=value)


def read_series(folder, name, value="y"):
    """Return each series of a long file as an array, without its dates."""
    long = pd.read_csv(folder / f"{name}.csv.gz")
    return [x.to_numpy() for _, x in long.groupby("unique_id", sort=False)[value]]


def log_realized_variance(folder):
    """Return the 22 indices that run through the whole sample, on the days they share.

    Those are the days on which at least 20 traded. The others keep their last value.
    """
    variance = read_long(folder, "realized_variance", "symbol", "date", "rv5")
    X = np.log(variance.where(variance > 0))
    X = X.loc[:, X.count() > 5000]
    return X.ffill()[X.count(axis=1) >= 20].dropna()
