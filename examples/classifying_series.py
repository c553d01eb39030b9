"""Tell short Treasury yields from long ones by their memory, and search a bandwidth.

Each sample is a whole series: the daily values of one maturity in one year. Years
differ in length, so X is a list. The features ignore levels and units.
"""

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skfrac import SeriesFeatures
from skfrac.datasets import load_treasury_yields
from skfrac.model_selection import prefer

yields = load_treasury_yields()[:"2016"]
maturities = {"3month": "short", "6month": "short", "7year": "long", "10year": "long"}
samples = [
    (rows[maturity].to_numpy(), kind, year)
    for year, rows in yields.groupby(yields.index.year)
    for maturity, kind in maturities.items()
]
X, y, years = map(list, zip(*samples))

name, default = "seriesfeatures__bandwidth", SeriesFeatures().bandwidth
search = GridSearchCV(
    make_pipeline(SeriesFeatures(n_bands=0), StandardScaler(), LogisticRegression()),
    {name: [0.5, 0.65, 0.8, 0.9, default]},
    cv=GroupKFold(5),  # the series of one year resemble each other
    refit=prefer({name: default}),
).fit(X, y, groups=years)

results = search.cv_results_
for params, score in zip(results["params"], results["mean_test_score"]):
    print(f"bandwidth {params[name]}: {score:.0%} of held-out series are right")
print("Chosen:", search.best_params_[name])

d = SeriesFeatures(0.9, n_bands=0).fit_transform(X)[:, 0]
for kind in ("short", "long"):
    print(f"Mean d of {kind} yields: {d[np.array(y) == kind].mean():.2f}")
