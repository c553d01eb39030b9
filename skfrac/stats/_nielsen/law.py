"""The variance ratio, and its law as a shifted gamma law with simulated moments."""

from collections.abc import Sequence
from math import log2
from pathlib import Path
from typing import Any

from skfrac.core.arrays import FloatArray
from skfrac.core.filters import difference
from skfrac.core.spectra import remove_trend
from skfrac.stats._shared.differences import TRENDS
from skfrac.stats._shared.moments import look_up_moments

TABLE = Path(__file__).with_name("moments.csv")
MOST_COLUMNS = 12
AXES: dict[str, Sequence[Any]] = {
    "log2_rows": (5, 7, 9, 12),
    "d": (0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0, 1.2, 1.5, 2.0),
    "trend": (0, 1, 2),
    "trends": tuple(range(1, MOST_COLUMNS + 1)),
}
# The paper's d₁.
_SUMMED = 0.1


def ratio_terms(X: FloatArray, trend: str) -> tuple[FloatArray, FloatArray]:
    """Return X'X and Y'Y / n^0.2, once X is detrended, for Y = Δ^-0.1 X."""
    if trend != "n":
        X = remove_trend(X, TRENDS.index(trend) - 1)
    Y = difference(X, -_SUMMED) / len(X) ** _SUMMED
    return X.T @ X, Y.T @ Y


def ratio_law(trends: int, d: float, n: int, trend: str) -> tuple[float, float, float]:
    """Return the statistic's skewness, mean and deviation for so many common trends."""
    point = log2(n), d, TRENDS.index(trend), trends
    mean, deviation, skewness = look_up_moments(TABLE, AXES, point)
    return skewness, trends * (1 + mean), deviation
