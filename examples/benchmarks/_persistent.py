"""Forecasts of persistent series beside HAR, AR(5) and the random walk.

Every model is fitted once, on the first 60% of the rows, and forecasts from each later
row. HAR and AR(5) are least squares with an intercept, fitted for each horizon.
"""

from importlib import import_module

import numpy as np
import pandas as pd

from skfrac import CointRankSelector, FractionalForecaster
from skfrac.datasets import (
    load_crude_oil,
    load_treasury_yields,
    make_arfima,
    make_cointegrated,
)

ALPHA = 0.1
# Horizons, and the lengths of HAR's trailing means.
DAILY = (1, 5, 22), (1, 5, 22)
WEEKLY = (1, 4, 13), (1, 4, 13)
MONTHLY = (1, 3, 6), (1, 5, 22)


def weekly_volatility(levels, floor):
    return np.log(levels.diff().abs().resample("W").mean() + floor).dropna()


def bundled_series():
    yields = load_treasury_yields()
    return {
        "weekly yield volatility": (weekly_volatility(yields, 0.005), *WEEKLY),
        "monthly log oil prices": (np.log(load_crude_oil()), *MONTHLY),
        "daily yields": (yields, *DAILY),
    }


def arch_series():
    """Return stock indices, their implied volatility and daily oil prices."""
    sp500, nasdaq, vix, wti = (
        np.log(import_module(f"arch.data.{name}").load().dropna().replace(0, np.nan))
        for name in ("sp500", "nasdaq", "vix", "wti")
    )
    stocks = pd.concat({"S&P 500": sp500, "NASDAQ": nasdaq}, axis=1).swaplevel(axis=1)
    return {
        "daily log stock range": (np.log(stocks["High"] - stocks["Low"]), *DAILY),
        "weekly stock volatility": (weekly_volatility(stocks["Close"], 0.001), *WEEKLY),
        "weekly oil volatility": (weekly_volatility(wti, 0.001), *WEEKLY),
        "daily log VIX": (vix, *DAILY),
        "daily log stock prices": (stocks["Close"], *DAILY),
    }


def least_squares(X, split, horizon, features):
    """Regress each column's value `horizon` rows on upon its own features."""
    forecasts = {}
    for name, x in X.items():
        design = pd.concat(features(x), axis=1).assign(one=1.0).to_numpy()
        rows = np.flatnonzero(np.isfinite(design[: split - horizon]).all(axis=1))
        slopes = np.linalg.lstsq(design[rows], x.iloc[rows + horizon], rcond=None)[0]
        forecasts[name] = design @ slopes
    return pd.DataFrame(forecasts, X.index)


def har(X, split, horizon, windows=DAILY[1]):
    return least_squares(
        X, split, horizon, lambda x: [x.rolling(w).mean() for w in windows]
    )


def over_har(X, horizon, windows, models):
    """Return each model's squared error over HAR's, the geometric mean over columns."""
    split = int(0.6 * len(X))

    def loss(forecast):
        return ((X.shift(-horizon) - forecast)[split:] ** 2).mean()

    forecasts = {
        name: FractionalForecaster(horizon=horizon, **options).fit(X[:split]).predict(X)
        for name, options in models.items()
    }
    forecasts["AR(5)"] = least_squares(
        X, split, horizon, lambda x: map(x.shift, range(5))
    )
    forecasts["random walk"] = X
    reference = loss(har(X, split, horizon, windows))
    return {
        name: np.exp(np.log(loss(forecast) / reference).mean())
        for name, forecast in forecasts.items()
    }


def coverage(X, horizon):
    """Return the share of held-out values in the interval: in all and in two fifths.

    Each column's days are ranked by the spread of its 22 changes up to that day.
    """
    split = int(0.6 * len(X))
    forecaster = FractionalForecaster(horizon=horizon).fit(X[:split])
    lower, upper = forecaster.predict_interval(X[split:], ALPHA)
    truth = X.shift(-horizon)[split:]
    inside = ((lower <= truth) & (truth <= upper)).astype(float)
    inside = inside.where(truth.notna() & lower.notna())
    rank = X.diff().rolling(22, min_periods=5).std()[split:].rank(pct=True)
    return {
        "all": np.nanmean(inside),
        "calmest fifth": np.nanmean(inside[rank <= 0.2]),
        "most turbulent fifth": np.nanmean(inside[rank > 0.8]),
    }


def real_table(series, models):
    rows = {}
    for name, (X, horizons, windows) in series:
        joint = {"CointRankSelector": {"cointegration": CointRankSelector()}}
        joint["common trends"] = {"cointegration": "auto"}
        for horizon in horizons:
            chosen = models | (joint if X.shape[1] > 1 else {})
            rows[name, horizon] = over_har(X, horizon, windows, chosen)
            rows[name, horizon]["coverage"] = coverage(X, horizon)["all"]
    return pd.DataFrame(rows.values(), rows).rename_axis(["series", "horizon"])


def simulated_coverage(draws, most):
    rows = {}
    designs = [(0.0, 0.0), (0.2, 0.0), (0.4, 0.5), (0.7, 0.0), (1.0, 0.3), (1.4, 0.0)]
    for seed, (d, ar) in enumerate(designs[:most]):
        rows[d, ar] = {}
        for n in (250, 1000):
            X = make_arfima(n + 22, d, n_features=draws, ar=ar, random_state=n + seed)
            forecaster = FractionalForecaster(horizon=22).fit(X[:n])
            lower, upper = forecaster.forecast_interval(ALPHA)
            shares = np.mean((lower <= X[n:]) & (X[n:] <= upper), axis=1)
            rows[d, ar].update({f"n={n} h={h}": shares[h - 1] for h in (1, 5, 22)})
    return pd.DataFrame(rows.values(), rows).rename_axis(["d", "ar"])


def simulated_systems(draws, most):
    """Return the error five rows ahead over that of forecasting each column alone."""
    rows, joint = {}, {"CointRankSelector": CointRankSelector(), "auto": "auto"}
    designs = [(2, 1, 1, 0.6), (3, 2, 1, 0.8), (4, 1, 1, 0.6), (4, 3, 0.5, 0.4)]
    for p, rank, d, b in [*designs, (3, 0, 1, 0.6)][:most]:
        logs = []
        for seed in range(100, 100 + draws):
            X = make_cointegrated(1000, p, rank=rank, d=d, b=b, random_state=seed)[0]
            alone, *scores = (
                FractionalForecaster(horizon=5, cointegration=how)
                .fit(X[:600])
                .score(X[600:])
                for how in (None, *joint.values())
            )
            logs.append(np.log(np.divide(scores, alone)))
        rows[p, rank, d, b] = np.exp(np.mean(logs, axis=0))
    table = pd.DataFrame(rows.values(), rows, list(joint))
    return table.rename_axis(["columns", "rank", "d", "b"])
