"""The law of the FCVAR's trace statistic, as a gamma law with simulated moments.

The limit laws are reached slowly unless b is near 1 or above, so the moments depend on
the rows and the lags too. A level parameter has a law of its own. The first rows pin it
down, so that it tends to the law without a constant, and not to that with one.

The law of "drift" is that of series which in truth have none, as in R's urca. A true
drift makes the statistic smaller, and the test conservative.
"""

from collections.abc import Sequence
from math import log2
from pathlib import Path
from typing import Any

from scipy.special import gammaincc

from skfrac.stats._fcvar.likelihood import Design
from skfrac.stats._shared.moments import look_up_moments

TABLE = Path(__file__).with_name("moments.csv")
LAWS = ("level", "restricted", None, "drift", "trend")
TREND_COUNTS = (1, 2, 3, 6, 12)
AXES: dict[str, Sequence[Any]] = {
    "log2_rows": (7, 9, 11),
    "b": (0.05, 0.2, 0.35, 0.5, 0.65, 0.8, 1.0, 1.2, 1.5, 2.0),
    "law": (0, 1, 2, 3, 4),
    "lags": (0, 1, 2, 4),
    "1/trends": [round(1 / trends, 4) for trends in TREND_COUNTS],
}


def spare_rows(n: int, design: Design) -> int:
    """Return the rows less an equation's coefficients (Reinsel and Ahn 1992)."""
    return n - design.skip - design.p * (design.lags + 1) - design.n_others


def trace_pvalue(
    statistic: float, trends: int, b: float, n: int, design: Design
) -> float:
    """Return the upper tail of the likelihood ratio of a model fitted to n rows."""
    # Without the first rows, a level is as free as a restricted constant.
    loose = design.constant == "level" and design.skip
    law = LAWS.index(design.trend or ("restricted" if loose else design.constant))
    point = log2(n), b, law, design.lags, 1 / trends
    mean, variance = look_up_moments(TABLE, AXES, point) * trends**2
    corrected = statistic * spare_rows(n, design) / (n - design.skip)
    return float(gammaincc(mean**2 / variance, corrected * mean / variance))
