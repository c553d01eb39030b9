"""Forecast the weekly volatility of Treasury yields a quarter ahead, with intervals.

Saves volatility_forecasting.png.
"""

import numpy as np
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit

from skfrac import FractionalForecaster
from skfrac.datasets import load_treasury_yields
from skfrac.plotting import ForecastDisplay

HORIZON = 13

yields = load_treasury_yields()[["3month", "2year", "5year", "10year"]]
volatility = np.log(yields.diff().abs().resample("W").mean() + 0.005).dropna()
split = int(0.6 * len(volatility))
train, test = volatility[:split], volatility[split:]

# The score is the error of the forecasts themselves, so the search needs no target.
search = GridSearchCV(
    FractionalForecaster(horizon=HORIZON),
    {"bandwidth": [0.55, 0.65, 0.75], "cointegration": [None, "auto"]},
    cv=TimeSeriesSplit(),
)
forecaster = search.fit(train).best_estimator_
print(f"Chosen on the training weeks: {search.best_params_}")

# Row t of `predict` is made at t, so it is shifted to meet the week it is about.
errors = test - forecaster.predict(test).shift(HORIZON)
lower, upper = (end.shift(HORIZON) for end in forecaster.predict_interval(test, 0.1))
report = forecaster.summary()[["d"]].assign(
    coverage=((lower <= test) & (test <= upper))[HORIZON:].mean(),
    held_out_rmse=np.sqrt((errors**2).mean()),
    random_walk_rmse=np.sqrt((test.diff(HORIZON) ** 2).mean()),
)
print(report.round(2).to_string())

forecaster.update(test)
lower, upper = forecaster.forecast_interval(alpha=0.1)
print(f"\nMean absolute daily change in the week to {lower.index[-1]:%d %B %Y}")
for name in volatility:
    low, high = (100 * (np.exp(end[name].iloc[-1]) - 0.005) for end in (lower, upper))
    print(f"{name:>7}: {low:.1f} to {high:.1f} basis points, with 90% probability")

display = ForecastDisplay.from_estimator(forecaster, alpha=0.1, n_rows=156)
for ax in display.axes_[::2]:
    ax.set_ylabel("Log weekly volatility")
display.figure_.savefig("volatility_forecasting.png")
