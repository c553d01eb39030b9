"""Qu's statistic, the largest partial sum of local Whittle's score, and its law."""

from functools import cache
from pathlib import Path

import numpy as np
from scipy.special import ndtr, ndtri

from skfrac.core.arrays import FloatArray

TABLE = Path(__file__).with_name("quantiles.csv")
EPSILONS = (0.02, 0.05)
TAILS = np.array([999, 990, 950, 900, 750, 500, 250, 100, 50, 25, 10, 5, 1]) / 1e3


def usual_epsilon(n: int) -> float:
    """Return the share of the band that Qu (2011) advises to skip, for n rows."""
    return 0.05 if n < 500 else 0.02


def largest_sum(excess: FloatArray, nu: FloatArray, epsilon: float) -> FloatArray:
    """Return max |Σ_(j≤k) ν_j excess_j| / √Σν² over k ≥ εm, along the last axis."""
    sums = np.cumsum(nu * excess, axis=-1)[..., max(int(epsilon * len(nu)), 1) - 1 :]
    return np.abs(sums).max(axis=-1) / np.sqrt(nu @ nu)


def tail_probability(statistic: FloatArray, epsilon: float) -> FloatArray:
    """Return the chance of a larger statistic under true long memory, in the limit."""
    quantiles, scores = _read_table()[EPSILONS.index(epsilon)], -ndtri(TAILS)
    # The supremum of a Gaussian process has a Gaussian tail, which extends the table.
    slope = (scores[-1] - scores[-3]) / (quantiles[-1] - quantiles[-3])
    beyond = slope * np.maximum(statistic - quantiles[-1], 0)
    return ndtr(-np.interp(statistic, quantiles, scores) - beyond)


@cache
def _read_table() -> FloatArray:
    return np.loadtxt(TABLE, delimiter=",")[:, 1:]
