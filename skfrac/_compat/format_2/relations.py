"""An error-correction model of format 2 has no trend, seasons or other regressors."""

import numpy as np

from skfrac._format import State, migrates
from skfrac.estimators.vecm import FractionalVECM
from skfrac.stats._fcvar.rows import Terms


@migrates(2, FractionalVECM)
def _add_no_terms(state: State) -> None:
    absent = dict.fromkeys(("trend", "period", "exog"))
    state.update(absent)
    if "_settings" in state:
        p = state["n_features_in_"]
        state.update(
            _settings=state["_settings"] | absent,
            _terms=vars(Terms(np.arange(p))),
            _known=None,
            periods_=[()] * p,
            exog_coefs_=np.empty((p, 0)),
            equilibrium_slope_=np.zeros(state["rank_"]),
        )
