"""Long memory and fractional cointegration as scikit-learn estimators."""

from skfrac import _compat as _compat
from skfrac import datasets, model_selection, plotting, stats
from skfrac._input.messages import SkfracWarning
from skfrac.estimators._update import update
from skfrac.estimators.arfima import ARFIMA
from skfrac.estimators.diagnosis import diagnose
from skfrac.estimators.differencer import (
    FractionalDifferencer,
    fractional_difference,
    fractional_weights,
)
from skfrac.estimators.forecaster import FractionalForecaster
from skfrac.estimators.local_whittle import LocalWhittleEstimator, local_whittle
from skfrac.estimators.memory_features import MemoryFeatures
from skfrac.estimators.periodogram import TaperedPeriodogram
from skfrac.estimators.rank_selector import CointRankSelector
from skfrac.estimators.series_features import SeriesFeatures
from skfrac.estimators.subspace import CointegratingSubspaceEstimator
from skfrac.estimators.vecm import FractionalVECM
from skfrac.panel.estimator import Panel
from skfrac.panel.pooled.estimator import PooledForecaster

__version__ = "0.3.0"

__all__ = [
    "ARFIMA",
    "CointRankSelector",
    "CointegratingSubspaceEstimator",
    "FractionalDifferencer",
    "FractionalForecaster",
    "FractionalVECM",
    "LocalWhittleEstimator",
    "MemoryFeatures",
    "Panel",
    "PooledForecaster",
    "SeriesFeatures",
    "SkfracWarning",
    "TaperedPeriodogram",
    "datasets",
    "diagnose",
    "fractional_difference",
    "fractional_weights",
    "local_whittle",
    "model_selection",
    "plotting",
    "stats",
    "update",
]
