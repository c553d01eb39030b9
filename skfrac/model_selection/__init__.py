"""Splitting a table by its dates, backtests, and choosing among candidates."""

from skfrac.model_selection._backtest import backtest
from skfrac.model_selection._date_split import DateSplit
from skfrac.model_selection._prefer import prefer

__all__ = ["DateSplit", "backtest", "prefer"]
