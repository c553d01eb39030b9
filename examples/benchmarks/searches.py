"""Compare searches of a bandwidth, with and without prefer, with the default one.

Each search predicts a series' next change from its last four and from one estimator's
features. It sees the first 60% of the series' last 3,000 rows. Figures are squared
errors on the rest, over those of the default bandwidth. --earlier leaves that rest out
and splits again, which is how the default level of prefer was chosen.

The folder of --data holds the files of forecasting.py, and these:

- brent_daily.csv and wti_daily.csv: US Energy Information Administration,
  github.com/datasets/oil-prices
- fred_dgs10.csv: the series DGS10 of FRED
- river_flows.csv.gz: US Geological Survey, in R's EGRET
- madrid_transport.csv and wikipedia_views.csv:
  github.com/skforecast/skforecast-datasets
- nile.csv and sealevel.csv: github.com/jrblevin/pyelw
- campito.csv: tree rings, in R's tseries
"""

import warnings
from itertools import product

import numpy as np
import pandas as pd
from _public import read_long, read_series, read_wide
from _supervised import recent_changes, trees
from _tables import make_parser, show
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

from skfrac import (
    FractionalDifferencer,
    LocalWhittleEstimator,
    SkfracWarning,
    TaperedPeriodogram,
)
from skfrac.datasets import load_crude_oil
from skfrac.model_selection import prefer

BANDWIDTHS = [0.3, 0.4, 0.5, 0.65, 0.8]
ESTIMATORS = [
    FractionalDifferencer(),
    LocalWhittleEstimator(window=128),
    TaperedPeriodogram(window=128, log=True),
]
LEVELS = [0.5, 0.2, 0.1, 0.05]  # 0.5 is a plain search


def public_series(folder):
    def column(name, label, **options):
        return pd.read_csv(folder / f"{name}.csv", **options)[label]

    variance = read_long(folder, "realized_variance", "symbol", "date", "rv5")
    rivers = read_long(folder, "river_flows", "gauge", "date", "flow_m3s")
    stocks = pd.read_csv(folder / "dow_ohlcv.csv.gz").query("ticker == 'JPM'")
    transformer = read_wide(folder, "etth1")
    logged = {
        "realized variance": variance["SPX"],
        "Brent": column("brent_daily", "Price"),
        "stock volume": read_long(folder, "dow_ohlcv", "ticker", "date", "volume")[
            "KO"
        ],
        "river flow": rivers.iloc[:, 1],
        "electric load": read_long(folder, "pjm_load").iloc[:, 0],
        "Madrid passengers": column("madrid_transport", "total"),
        "realized variance, Tokyo": variance["N225"],
        "WTI": column("wti_daily", "Price"),
        "stock range": np.log(stocks["high"] / stocks["low"]),
        "another river": rivers.iloc[:, 2],
        "another load": read_long(folder, "pjm_load").iloc[:, 1],
        "M4 hourly": pd.Series(read_series(folder, "m4_hourly")[0]),
        "M4 weekly": pd.Series(read_series(folder, "m4_weekly")[0]),
        "retail turnover": pd.Series(
            read_series(folder, "retail_turnover", "turnover")[0]
        ),
    }
    return {name: np.log(x[x > 0]) for name, x in logged.items()} | {
        "ten-year yield": column("fred_dgs10", "DGS10", na_values="."),
        "oil temperature": transformer["OT"],
        "power price": read_wide(folder, "power_prices_germany")["price"],
        "page views": column("wikipedia_views", "y"),
        "tree rings": column("campito", "width"),
        "sea level": column("sealevel", "Sea"),
        "transformer load": transformer["HUFL"],
        "Nord Pool price": read_wide(folder, "power_prices_nord_pool")["price"],
        "Nile minima": column("nile", "nile"),
        "mark to the dollar": column("spot_forward_dm", "s"),
    }


def error_ratios(x, estimator, regressor, folds):
    """Return the error after a search at each level, over that of the default."""
    X = recent_changes(x).assign(level=x, target=x.diff().shift(-1)).dropna()
    y, split = X.pop("target"), int(0.6 * len(X))
    features = make_column_transformer((estimator, ["level"]), remainder="passthrough")
    model = Pipeline([("x", features), ("scale", StandardScaler()), ("y", regressor)])
    name = f"x__{type(estimator).__name__.lower()}__bandwidth"
    search = GridSearchCV(
        model,
        {name: BANDWIDTHS},
        scoring="neg_mean_squared_error",
        cv=TimeSeriesSplit(folds),
        refit=False,
    ).fit(X[:split], y[:split])
    chosen = [
        BANDWIDTHS[prefer({name: estimator.bandwidth}, alpha=level)(search.cv_results_)]
        for level in LEVELS
    ]
    errors = {}
    for bandwidth in {estimator.bandwidth, *chosen}:
        fit = clone(model).set_params(**{name: bandwidth}).fit(X[:split], y[:split])
        errors[bandwidth] = np.mean((fit.predict(X[split:]) - y[split:]) ** 2)
    return [errors[bandwidth] / errors[estimator.bandwidth] for bandwidth in chosen]


def summarise(ratios):
    pays = ratios[0.5] < 0.99
    return pd.DataFrame(
        {
            "geometric mean": np.exp(np.log(ratios).mean()),
            "where a plain search pays": np.exp(np.log(ratios[pays]).mean()),
            "better by 1%": (ratios < 0.99).sum(),
            "worse by 1%": (ratios > 1.01).sum(),
            "worst": ratios.max(),
        }
    ).rename_axis("alpha")


def main():
    parser = make_parser(__doc__, data=True)
    parser.add_argument("--earlier", action="store_true", help="the first 60%% alone")
    options = parser.parse_args()
    series = {"Brent, monthly": np.log(load_crude_oil()["Brent"])}
    if options.data:
        series = public_series(options.data)
    regressors = [Ridge()] if options.quick else [Ridge(), trees(20)]
    tasks = list(
        product(series, ESTIMATORS[: 1 if options.quick else None], regressors)
    )
    if options.progress:
        from tqdm import tqdm

        tasks = tqdm(tasks)
    ratios = {}
    for name, estimator, regressor in tasks:
        x = series[name].dropna()[-3000:].reset_index(drop=True)
        x = x[: int(0.6 * len(x))] if options.earlier else x
        key = name, type(estimator).__name__, type(regressor).__name__
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", SkfracWarning)
            ratios[key] = error_ratios(
                x, estimator, regressor, 2 if options.quick else 5
            )
    keys = pd.MultiIndex.from_tuples(ratios, names=["series", "estimator", "regressor"])
    table = pd.DataFrame(ratios.values(), keys, LEVELS)
    show("Each search, by the level of prefer", table.rename(columns=str))
    show(f"All {len(table)} searches", summarise(table))
    by_kind = np.exp(np.log(table).groupby(["estimator", "regressor"]).mean())
    show("Geometric means", by_kind.rename(columns=str))


if __name__ == "__main__":
    main()
