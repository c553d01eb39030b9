"""Eleven forecasting tasks on public files, as long tables with their test windows."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from skfrac.datasets import load_employment

LEVELS = np.arange(1, 10) / 10
DAILY = "madrid_transport", "madrid_bikes", "wikipedia_views"


@dataclass(frozen=True)
class Task:
    """A table with `unique_id`, `ds`, `y` and any `inputs`, and how it is judged."""

    table: pd.DataFrame
    horizon: int
    windows: int
    stride: int
    season: int
    inputs: tuple = ()
    static: tuple = ()

    def splits(self, earlier=False):
        """Yield each window's past and future rows, or those of the windows before."""
        dates = np.sort(self.table["ds"].unique())
        skipped = earlier * ((self.windows - 1) * self.stride + self.horizon)
        for window in reversed(range(self.windows)):
            stop = len(dates) - skipped - window * self.stride
            past = self.table[self.table["ds"] < dates[stop - self.horizon]]
            future = self.table[
                self.table["ds"].isin(dates[stop - self.horizon : stop])
            ]
            yield past, future[future["unique_id"].isin(past["unique_id"].unique())]

    def losses(self, past, future, quantiles):
        """Return each series' MASE and quantile loss, and how often it is below each.

        `quantiles` has a row for each of `future`, and a column for each level.
        """
        by_series = past.groupby("unique_id")["y"]
        scale = by_series.diff(self.season).abs().groupby(past["unique_id"]).mean()
        errors = future[["y"]].to_numpy() - quantiles
        pinball = np.maximum(LEVELS * errors, (LEVELS - 1) * errors).mean(axis=1)
        cells = pd.DataFrame(
            {"MASE": np.abs(errors[:, 4]), "quantile loss": 2 * pinball}
        )
        cells[LEVELS] = np.where(np.isnan(errors), np.nan, errors < 0)
        means = cells.groupby(future["unique_id"].to_numpy()).mean()
        means.iloc[:, :2] = means.iloc[:, :2].div(scale[means.index], axis=0)
        return means


def _melt(wide):
    long = wide.rename_axis(index="ds", columns="unique_id").unstack()
    return long.rename("y").reset_index()


def read_tasks(folder):
    """Return the tasks by name. Without a folder there is one, on bundled data."""
    if folder is None:
        jobs = load_employment()
        return {"employment": Task(jobs[jobs["unique_id"] < "B"], 12, 1, 12, 12)}

    def wide(name):
        return pd.read_csv(
            next(folder.glob(f"{name}.csv*")), index_col=0, parse_dates=True
        )

    def long(name, time="ds"):
        table = pd.read_csv(folder / f"{name}.csv.gz", parse_dates=[time])
        return table.rename(columns={time: "ds", "turnover": "y"})

    def m4(name):
        table = pd.read_csv(folder / f"{name}.csv.gz")
        ends = table.groupby("unique_id")["t"].transform("max")
        return table.assign(ds=table["t"] - ends).drop(columns="t")

    keys = ["unique_id", "ds", "y"]
    retail = long("retail_turnover", "date")[keys]
    recent = retail[retail["ds"] >= "2009"].groupby("unique_id").size()
    retail = retail[retail["unique_id"].isin(recent.index[recent == recent.max()])]
    juice = long("orange_juice").set_index(["unique_id", "ds"])
    # Each absent week gets a row without sales, for the rivals that count rows.
    juice = (
        juice.unstack(0).asfreq("7D").stack(future_stack=True).swaplevel().sort_index()
    )
    offers = ["price", "deal", "feature"]
    juice[offers] = juice[offers].groupby("unique_id").ffill()
    juice = juice.dropna(subset="price").reset_index()[keys + offers]
    static = ["store", "brand"]
    juice[static] = juice["unique_id"].str.split("_", expand=True)
    bikes = wide("washington_bikes").rename_axis("ds").reset_index()
    bikes = bikes.assign(
        unique_id="bikes", y=bikes["users"], rain=1.0 * (bikes["weather"] == "rain")
    )
    weather = ["holiday", "rain", "temp", "hum"]
    return {
        "madrid_transport": Task(
            _melt(wide("madrid_transport").drop(columns="total")), 28, 9, 28, 7
        ),
        "madrid_bikes": Task(_melt(wide("madrid_bikes")[:"2019"]), 28, 13, 28, 7),
        "wikipedia_views": Task(
            _melt(wide("wikipedia_views").asfreq("D").ffill()), 28, 13, 28, 7
        ),
        "etth1": Task(_melt(wide("etth1")), 48, 10, 480, 24),
        "m4_hourly": Task(m4("m4_hourly"), 48, 1, 48, 24),
        "m4_weekly": Task(m4("m4_weekly"), 13, 1, 13, 1),
        "retail_turnover": Task(retail, 24, 2, 24, 12),
        "australian_trips": Task(long("australian_trips")[keys], 8, 2, 8, 4),
        "m5_sample": Task(long("m5_sample")[keys], 28, 8, 28, 7),
        "orange_juice": Task(juice, 8, 3, 8, 1, tuple(offers), tuple(static)),
        "washington_bikes": Task(
            bikes[keys + weather], 24, 20, 216, 24, tuple(weather)
        ),
    }
