"""From a shop's long table through a search to quantiles and the features' importances.

The shop is simulated. Drinks sell in the heat and soups in the cold, beyond a mild
temperature, and promotions make sales both higher and less sure.
"""

import numpy as np
import pandas as pd
from sklearn.inspection import permutation_importance
from sklearn.model_selection import GridSearchCV

from skfrac import PooledForecaster
from skfrac.model_selection import DateSplit

rng, days = np.random.default_rng(0), pd.date_range("2024-01-01", periods=300)
weather = pd.Series(15 + 7 * rng.standard_normal(len(days)), days)
keys = pd.MultiIndex.from_product([range(16), days], names=["item", "day"])
shop = keys.to_frame(index=False).assign(
    aisle=lambda rows: np.where(rows["item"] % 2, "drinks", "soups"),
    celsius=lambda rows: rows["day"].map(weather),
    promo=rng.random(len(keys)) < 0.15,
)
warmth = (shop["celsius"] - 15) * np.where(shop["aisle"] == "drinks", 1, -1)
lift = 0.08 * warmth.clip(lower=0) + 0.3 * (shop["day"].dt.day_of_week > 4)
lift += shop["promo"] * rng.normal(0.5, 0.25, len(shop))
shop["sold"] = rng.poisson((20 + 5 * shop["item"]) * np.exp(lift))
past, coming = shop[shop["day"] < days[-14]], shop[shop["day"] >= days[-14]]

model = PooledForecaster(
    horizon=14,
    target="sold",
    exog=["celsius", "promo"],
    static="aisle",
    entity="item",
    max_samples=8000,
)
grid = [{"forecaster__bandwidth": [0.5, 0.8]}, {"regressor__max_depth": [3]}]
search = GridSearchCV(model, grid, cv=DateSplit(2, test_size=14)).fit(past)
model = search.best_estimator_
print(f"The search chose {search.best_params_}. The trust is {model.trust_:.2f}.")

for name, each in [("forecaster alone", model.forecaster_), ("pooled", model)]:
    errors = each.forecast(exog=coming)["sold"] - coming["sold"].to_numpy()
    print(f"Mean absolute error, {name}: {errors.abs().mean():.1f}")
print(
    model.forecast_quantiles([0.1, 0.5, 0.9], exog=coming)
    .head()
    .round({"sold_q10": 0, "sold_q50": 0, "sold_q90": 0})
)

features, errors = model.training_table(past)
found = permutation_importance(
    model.regressor_, features[-400:], errors[-400:], n_repeats=1, random_state=0
)
print("\nWhat the correction rests on")
print(
    pd.Series(found.importances_mean, features.columns).nlargest(5).round(2).to_string()
)
