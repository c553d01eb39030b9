"""The five estimators in a searched Pipeline, and a long table's backtested forecast.

It needs only skfrac and its bundled data. With matplotlib it also saves quickstart.png.
"""

from importlib.util import find_spec

import numpy as np
from sklearn.linear_model import Lasso
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import FeatureUnion, make_pipeline
from sklearn.preprocessing import StandardScaler

import skfrac
from skfrac.model_selection import backtest, prefer
from skfrac.plotting import BacktestDisplay, ForecastDisplay

# The weekly volatility of three Treasury yields. Rows are time, and columns are series.
yields = skfrac.datasets.load_treasury_yields()[["2year", "5year", "10year"]]
X = np.log(yields.diff().abs().resample("W").mean() + 0.01)
X, y = X[:-1], X["10year"].diff().shift(-1)[:-1]

print("The memory d of each volatility: 0 forgets a shock at once, and 1 never does")
memory = skfrac.LocalWhittleEstimator().fit(X).summary()
print(memory[["d", "lower", "upper"]].round(2).to_string())

oil = skfrac.CointRankSelector().fit(np.log(skfrac.datasets.load_crude_oil()))
spread = oil.summary().loc["relation"].iloc[0]
print(f"\nTwo oil prices have {oil.rank_} relation: {spread['detail']}")
print(f"Its d is {spread['d']:.2f}, against {oil.d_.mean():.2f} for the prices.")

steps = [
    ("news", skfrac.FractionalDifferencer()),
    ("memory", skfrac.LocalWhittleEstimator(window=52)),
    ("spectrum", skfrac.TaperedPeriodogram(window=52, diff=1, log=True)),
    ("rank", skfrac.CointRankSelector(output="gaps")),
    ("subspace", skfrac.CointegratingSubspaceEstimator(rank=2, output="gaps")),
]
model = make_pipeline(FeatureUnion(steps), StandardScaler(), Lasso(0.04))
# The empty candidate holds the defaults, which stay unless another beats them clearly.
grid = [{}] + [{f"featureunion__{name}__bandwidth": [0.4, 0.8]} for name, _ in steps]
search = GridSearchCV(model, grid, cv=TimeSeriesSplit(3), refit=prefer({}))
print("\nNext week's change in the ten-year volatility: R2 from 2009 on")
for name, each in [("raw columns", model[1:]), ("the five estimators", search)]:
    each.fit(X[:"2008"], y[:"2008"])
    print(f"  {name:<22}{each.score(X['2009':], y['2009':]):.2f}")
print(f"The search chose {search.best_params_ or 'the default bandwidths'}.")

# A long table, with a row for each of thirty industries and each month.
jobs = skfrac.datasets.load_employment()
forecaster = skfrac.PooledForecaster(horizon=12)
table = backtest(forecaster, jobs, horizon=12, n_origins=2, quantiles=(0.1, 0.9))
error = (table["y_forecast"] / table["y"] - 1).abs().mean()
inside = table["y"].between(table["y_q10"], table["y_q90"]).mean()
print("\nEmployment up to a year ahead, from two past cutoffs")
print(f"The mean error is {error:.1%}, and {inside:.0%} lie in the 80% interval.")
print("\nThe next months, in thousands of employees")
ahead = forecaster.fit(jobs).forecast_quantiles()
print(ahead.head(3).to_string(index=False, float_format="%.0f"))

if find_spec("matplotlib") is None:
    print("\nFor the figure, run `pip install matplotlib` and then this script again.")
else:
    import matplotlib.pyplot as plt

    figure, (left, right) = plt.subplots(1, 2, figsize=(11, 3.5), layout="constrained")
    BacktestDisplay.from_table(table, ax=left)
    ForecastDisplay.from_estimator(forecaster, entities="Accommodation", ax=right)
    figure.savefig("quickstart.png", dpi=100)
    print("\nSaved quickstart.png")
