"""Pickle fitted adapters with their output: ``python record_pickles.py FILE``.

Run it at a release, in the frameworks' environment. Never rewrite an old file.
"""

import pickle
import sys
from copy import deepcopy
from pathlib import Path

import numpy as np
import pandas as pd

from skfrac import FractionalDifferencer, FractionalForecaster

DAYS = pd.date_range("2020-01-01", periods=90, name="ds")
NOISE = np.random.RandomState(0).normal(size=(2, 90))
X = pd.DataFrame({"u": NOISE[0]}, DAYS)
Y = (50 + 0.3 * NOISE[1].cumsum() + 2 * X["u"]).rename("y")
# These years lie beyond the timestamps of pandas 2, which this environment has.
EARLY = Y.set_axis(pd.period_range("1500", periods=90, freq="Y"))
LONG = Y.reset_index().assign(unique_id="a")


def fit():
    # The main suite collects this file without the frameworks.
    from skfrac.adapters.mlforecast import FractionalDifferences
    from skfrac.adapters.sktime import SktimeDifferencer, SktimeForecaster
    from skfrac.adapters.statsforecast import FractionalModel

    transform = FractionalDifferences()
    transform.set_column_names("unique_id", "ds", "y")
    transform.fit_transform(LONG[:70])
    return {
        "early filter": FractionalDifferencer().fit(EARLY[:70]),
        "early forecasts": FractionalForecaster().fit(EARLY[:70]),
        "mlforecast": transform,
        "statsforecast": FractionalModel().fit(Y[:70].to_numpy()),
        "forecaster": SktimeForecaster().fit(Y[:70], X[:70]),
        "differencer": SktimeDifferencer().fit(Y[:70]),
    }


def use(name, model):
    """Return all the numbers that an adapter gives, in one array."""
    if name.startswith("early"):
        results = [
            model.transform(EARLY[60:]),
            model.update(EARLY[70:80]).transform(EARLY[80:]),
        ]
        if name == "early forecasts":
            results += [model.forecast(2), model.forecast(2).index.year]
    elif name == "mlforecast":
        later = LONG[70:75].rename(columns={"y": "m"})
        results = [model.inverse_transform(later)["m"], model.update(LONG[70:])["y"]]
    elif name == "statsforecast":
        results = [*model.predict(3, level=[80]).values()]
        results += model.predict_in_sample([80]).values()
    elif name == "forecaster":
        results = [model.predict([-3, 1, 2], X), model.predict_interval([-3, 1, 2], X)]
        results += [model.predict_quantiles([-3, 1, 2], X, alpha=[0.2, 0.5])]
        model.update(Y[70:80], X[70:80], update_params=False)
        results += [model.predict([1, 2], X)]
    else:
        results = [model.transform(Y[60:]), model.inverse_transform(Y[70:75])]
    return np.concatenate([np.ravel(each) for each in results])


if __name__ == "__main__":
    records = {
        name: (pickle.dumps(model), use(name, deepcopy(model)).tolist())
        for name, model in fit().items()
    }
    Path(sys.argv[1]).write_bytes(pickle.dumps(records))
