"""Splitting a table by its dates, and choosing among a search's candidates."""

from skfrac.model_selection._date_split import DateSplit
from skfrac.model_selection._prefer import prefer

__all__ = ["DateSplit", "prefer"]
