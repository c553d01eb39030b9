"""Forecasters that version 0.1.0 pickled, put in terms of today's model.

Those have direct forecasts of each step, a fixed level, and intervals of fixed width.
Their pickles name nothing in this module.
"""

from typing import Any

import numpy as np

from skfrac._forecasting.model import random_walks, take
from skfrac._forecasting.regressors import Direct
from skfrac._forecasting.system import System, mixing_of


def upgrade(state: dict[str, Any]) -> dict[str, Any]:
    """Return the state of a forecaster from 0.1.0, fitted or not, as it is kept now."""
    state = state | {"period": None, "exog": None}
    if "_models" not in state:
        return state
    old, freedom = state.pop("_models"), state.pop("_freedom")
    horizon, p = state["rmse_"].shape
    offsets = np.tile(np.arange(old["lags"]), (horizon, 1))
    directs = [
        Direct(fitted=fitted, offsets=offsets, scale=scale, halves=[])
        for fitted, scale in zip(old["models"], old["scale"])
    ]
    model = random_walks(len(directs)) | {
        "center": old["center"],
        "anchor": np.zeros(len(directs)),
        "d": old["d"],
        "direct": np.array(directs),
    }
    estimator = state["cointegration_"]
    system = System(
        targets=np.arange(p),
        inputs=np.arange(0),
        standard=np.empty((2, 0)),
        floored=np.zeros(p, dtype=bool),
        own=take(model, slice(p))
        | {
            "rmse": state["rmse_"],
            "count": freedom[0],
            "warmup": np.full(p, 2**62),
            "typical": old["center"][:p],
        },
        parts=None if estimator is None else take(model, slice(p, None)),
        trends=None,
        mixing=None if estimator is None else mixing_of(estimator),
    )
    return state | {
        "periods_": [()] * p,
        "_system": system,
        "_horizon": horizon,
        "_targets": system["targets"],
        "_inputs": system["inputs"],
    }
