"""Format 1's forecasters: direct forecasts, a fixed level, and fixed intervals."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from skfrac._forecasting.joint import Components
from skfrac._format import State
from skfrac.core.arrays import FloatArray


@dataclass(frozen=True)
class LinearSteps:
    """The default regression of every step: a row of intercepts, then the slopes.

    Migrated forecasters are pickled with it: keep its module and its fields.
    """

    coefficients: FloatArray

    def predict(self, lagged: FloatArray) -> FloatArray:
        """Return the forecasts of all steps."""
        return self.coefficients[0] + lagged @ self.coefficients[1:]


def keep_direct_forecasts(state: State) -> None:
    """Put a forecaster's models in format 2's arrays."""
    state.update(period=None, exog=None)
    if "_models" not in state:
        return
    old, freedom = state.pop("_models"), state.pop("_freedom")
    (horizon, p), estimator = state["rmse_"].shape, state["cointegration_"]
    offsets, k = np.tile(np.arange(old["lags"]), (horizon, 1)), len(old["d"])
    directs = [
        {
            "fitted": [LinearSteps(fitted)]
            if isinstance(fitted, np.ndarray)
            else fitted,
            "offsets": offsets,
            "scale": scale,
            "halves": [],
        }
        for fitted, scale in zip(old["models"], old["scale"])
    ]
    model: dict[str, Any] = {
        **dict.fromkeys(["unit", "gain", "usual", "trust", "spread"], np.ones(k)),
        **dict.fromkeys(
            ["first", "mend", "anchor", "drift", "tails", "count"], np.zeros(k)
        ),
        **dict.fromkeys(["bandwidth", "lags"], np.zeros(k, dtype=int)),
        **dict.fromkeys(
            ["periods", "smoothing", "slopes"], np.zeros((0, k), dtype=int)
        ),
        **dict.fromkeys(["center", "typical"], old["center"]),
        "knees": np.ones((2, k)),
        "limit": np.full(k, np.inf),
        "d": old["d"],
        "flat": np.zeros(k, dtype=bool),
        "direct": np.array(directs),
        "rmse": np.zeros((1, k)),
        # No error ever counts, so the intervals keep their width.
        "warmup": np.full(k, 2**62),
    }
    own, parts = (
        {name: v[..., share] for name, v in model.items()}
        for share in (slice(p), slice(p, None))
    )
    state.update(periods_=[()] * p, _horizon=horizon)
    state["_system"] = {
        "targets": np.arange(p),
        "inputs": np.arange(0),
        "standard": np.empty((2, 0)),
        "floored": np.zeros(p, dtype=bool),
        "own": own | {"rmse": state["rmse_"], "count": freedom[0]},
        "parts": None if estimator is None else parts,
        "trends": None,
        "mixing": None
        if estimator is None
        else vars(Components.of(estimator)).values(),
    }
