"""Pictures of fitted estimators. matplotlib is imported only when one is drawn."""

from skfrac.plotting._backtest import BacktestDisplay
from skfrac.plotting._bandwidth import BandwidthDisplay
from skfrac.plotting._cointegration import CointegrationDisplay
from skfrac.plotting._forecast import ForecastDisplay
from skfrac.plotting._parts import ForecastPartsDisplay
from skfrac.plotting._periodogram import PeriodogramDisplay
from skfrac.plotting._responses import ImpulseResponseDisplay

__all__ = [
    "BacktestDisplay",
    "BandwidthDisplay",
    "CointegrationDisplay",
    "ForecastDisplay",
    "ForecastPartsDisplay",
    "ImpulseResponseDisplay",
    "PeriodogramDisplay",
]
