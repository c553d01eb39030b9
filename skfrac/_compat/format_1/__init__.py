"""From format 1 to format 2, and how to tell the two apart: neither has a number."""

from collections.abc import Callable
from functools import partial

import numpy as np

from skfrac._compat.format_1.forecaster import keep_direct_forecasts
from skfrac._format import UNNUMBERED, State, Versioned, migrates
from skfrac.estimators._base import SeriesTransformer
from skfrac.estimators.differencer import FractionalDifferencer
from skfrac.estimators.forecaster import FractionalForecaster
from skfrac.estimators.local_whittle import LocalWhittleEstimator
from skfrac.estimators.periodogram import TaperedPeriodogram
from skfrac.estimators.rank_selector import CointRankSelector
from skfrac.estimators.subspace import CointegratingSubspaceEstimator
from skfrac.plotting import PeriodogramDisplay
from skfrac.stats import EigenvalueRatioResult

# The parameters of format 2, which a fit has since fixed in `_settings`.
_SETTINGS: dict[type, str] = {
    FractionalDifferencer: "d keep bandwidth clean window center history",
    LocalWhittleEstimator: "bandwidth method clean diff taper taper_order "
    "polynomial_order detrend trim bounds window warmup history",
    TaperedPeriodogram: "bandwidth taper taper_order diff log window warmup history",
    CointRankSelector: "method bandwidth alpha partition output",
    CointegratingSubspaceEstimator: "bandwidth n_frequencies rank diff taper_order "
    "trim standardize output gap_scale gap_exponent refine",
    FractionalForecaster: "regressor horizon lags period exog d bandwidth "
    "cointegration cointegration_weight history",
}


def _second_if_it_has(key: str) -> Callable[[State], int]:
    return lambda state: 2 if key in state else 1


UNNUMBERED.update(
    {
        Versioned: lambda state: 2,
        SeriesTransformer: _second_if_it_has("_settings"),
        FractionalDifferencer: _second_if_it_has("clean"),
        LocalWhittleEstimator: _second_if_it_has("clean"),
        FractionalForecaster: _second_if_it_has("period"),
        EigenvalueRatioResult: _second_if_it_has("odds_bound"),
        PeriodogramDisplay: _second_if_it_has("periods"),
    }
)


@migrates(1, FractionalDifferencer, LocalWhittleEstimator)
def _leave_cycles_in(state: State) -> None:
    state["clean"] = False
    if "d_" in state:
        p = len(state["d_"])
        state.update(periods_=[()] * p, n_spikes_=np.zeros(p, int), _harmonics=None)


@migrates(1, LocalWhittleEstimator)
def _add_no_bias(state: State) -> None:
    state.update(polynomial_order=1, _bias=0.0)


@migrates(1, CointRankSelector)
def _leave_half_lives_unknown(state: State) -> None:
    if "rank_" in state:
        state["half_life_"] = np.full(state["rank_"], np.nan)
        state["_summary_fields"] = ["group", "d", "statistic", "pvalue", "detail"]


@migrates(1, CointegratingSubspaceEstimator)
def _keep_the_pvalue(state: State) -> None:
    if "pvalue_" in state:
        state["_pvalue"] = state.pop("pvalue_")


migrates(1, FractionalForecaster)(keep_direct_forecasts)


@migrates(1, EigenvalueRatioResult)
def _leave_the_odds_bound_unknown(state: State) -> None:
    state.update(odds_bound=np.nan, bound_doubt="")


@migrates(1, PeriodogramDisplay)
def _mark_no_periods(state: State) -> None:
    state["periods"] = None


def _fix_settings(names: list[str], state: State) -> None:
    if "n_features_in_" in state:
        state["_settings"] = {name: state[name] for name in names}


for _kind, _names in _SETTINGS.items():
    migrates(1, _kind)(partial(_fix_settings, _names.split()))
