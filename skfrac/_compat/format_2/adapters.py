"""Adapters of format 2 carry no number, and lack the settings that came later."""

import numpy as np

from skfrac._format import UNNUMBERED, State, migrates
from skfrac.adapters._state import Adapter, Estimates

UNNUMBERED[Adapter] = lambda state: 2


@migrates(2, Adapter)
def _add_settings(state: State) -> None:
    # Their classes need a framework to be imported, so the state tells them apart.
    if "differencer" in state:  # mlforecast's transform
        state.update(refit=False, _estimates=None)
        if "_known" in state:
            # It took the center of each table that it was given.
            unknown = np.full(len(state["_d"]), np.nan)
            state["_estimates"] = Estimates(state["_known"], state["_d"], unknown)
    elif "regressor" in state:  # sktime's forecaster
        state.update(calendar="auto", absent="missing", _inputs=None)
    else:  # sktime's differencer
        # A pipeline's forecasts of known rows followed the actual rows.
        state.update(in_sample="one_step", _freq=None)
