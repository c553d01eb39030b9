"""Features, a forecast, memory and a relation, on the bundled data.

It needs only skfrac. With matplotlib it also saves quickstart.png.
"""

from importlib.util import find_spec

import numpy as np
from sklearn.compose import make_column_selector, make_column_transformer
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.metrics import mean_squared_error
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline, make_union

from skfrac import (
    CointRankSelector,
    FractionalForecaster,
    LocalWhittleEstimator,
    MemoryFeatures,
    Panel,
)
from skfrac.datasets import load_crude_oil, load_employment
from skfrac.model_selection import DateSplit

# A long table of thirty industries. The job: next month's growth in employment.
employment = load_employment()
table = employment.assign(y=100 * np.log(employment["y"]))
table["y"] = table.groupby("unique_id")["y"].diff()
growth = table.groupby("unique_id")["y"]
for lag in range(12):
    table[f"usual_lag_{lag}"] = growth.shift(lag)
for months in (3, 12):
    table[f"usual_mean_{months}"] = growth.rolling(months).mean().droplevel(0)
table["usual_month"] = table["ds"].dt.month
table["target"] = growth.shift(-1)
table = table.dropna(subset=["y", "target"])
X, y = table.drop(columns="target"), table["target"]
train = X["ds"] < "2010"

usual = make_column_transformer(("passthrough", make_column_selector("^usual_")))
memory = Panel(MemoryFeatures(), columns="y")
trees = HistGradientBoostingRegressor(max_leaf_nodes=15, early_stopping=False)
parameter = "features__panel__estimator__bandwidth"
search = GridSearchCV(
    Pipeline([("features", make_union(usual, memory)), ("trees", trees)]),
    {parameter: [0.5, 0.65, 0.8]},
    cv=DateSplit(2, test_size=60),
    scoring="neg_mean_squared_error",
)
models = {
    "lags, trailing means and the month": Pipeline(
        [("usual", usual), ("trees", trees)]
    ),
    "the same and MemoryFeatures": search,
}
print("Boosted trees on monthly growth in percent: squared error from 2010 on")
for name, model in models.items():
    predicted = model.fit(X[train], y[train]).predict(X[~train])
    print(f"  {name:<38}{mean_squared_error(y[~train], predicted):.3f}")
print(f"The search chose a bandwidth of {search.best_params_[parameter]}.")

# A forecast for every industry, with an interval.
forecaster = Panel(FractionalForecaster(horizon=24)).fit(employment)
forecast, (lower, upper) = forecaster.forecast(), forecaster.forecast_interval(0.1)
forecast = forecast.assign(lower=lower["y"], upper=upper["y"]).set_index("unique_id")
print("\nThousands of employees, with a 90% interval")
print(forecast.loc["Accommodation"].head(3).to_string(float_format="%.0f"))

# The memory d: 0 forgets a shock at once, and 1 never does.
d = Panel(LocalWhittleEstimator()).fit(employment).summary().set_index("unique_id")
print("\nThe least and the most persistent industry, with a 95% interval for d")
print(d.sort_values("d").iloc[[0, -1]][["d", "lower", "upper"]].round(2).to_string())

# Two prices that wander, and the spread between them that does not.
selector = CointRankSelector().fit(np.log(load_crude_oil()))
spread = selector.summary().loc["relation"].iloc[0]
print(f"\nOil prices have {selector.rank_} relation: {spread['detail']}")
print(f"Its d is {spread['d']:.2f}, against {selector.d_.mean():.2f} for the prices.")

if find_spec("matplotlib") is None:
    print("\nFor the figure, run `pip install matplotlib` and then this script again.")
else:
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(1, 2, figsize=(10, 3), layout="constrained")
    for ax, name in zip(axes, ["Accommodation", "Couriers and messengers"]):
        past, ahead = employment.query("unique_id == @name")[-60:], forecast.loc[name]
        ax.plot(past["ds"], past["y"], label="observed")
        ax.plot(ahead["ds"], ahead["y"], label="forecast")
        ends = ahead["lower"], ahead["upper"]
        ax.fill_between(ahead["ds"], *ends, color="C1", alpha=0.2, label="90% interval")
        ax.set(title=name, ylabel="thousands of employees")
    axes[0].legend()
    figure.savefig("quickstart.png", dpi=100)
    print("\nSaved quickstart.png")
