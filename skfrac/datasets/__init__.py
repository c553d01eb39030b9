"""Bundled real data, and simulators."""

from skfrac.datasets._bundled import (
    load_crude_oil,
    load_employment,
    load_treasury_yields,
)
from skfrac.datasets._simulators import make_arfima, make_cointegrated

__all__ = [
    "load_crude_oil",
    "load_employment",
    "load_treasury_yields",
    "make_arfima",
    "make_cointegrated",
]
