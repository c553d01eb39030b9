"""The law of the statistic among unrelated random walks."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from skfrac.core.arrays import FloatArray

LEVELS = np.array([0.99, 0.9, 0.5, 0.2, 0.1, 0.05, 0.02, 0.01, 1e-3, 1e-4])
TABLE = Path(__file__).with_name("quantiles.csv")


@dataclass(frozen=True)
class Law:
    """Points that the statistic exceeds with the chances in `LEVELS`.

    `points` has the shape (counts, ratios, levels). A count is the k directions among
    which the last was chosen, or 1 for a column that was given. A ratio is the
    bandwidth over k.
    """

    counts: FloatArray
    ratios: FloatArray
    points: FloatArray

    def pvalue(self, statistic: FloatArray, k: int, m: int) -> FloatArray:
        """Return the chance of so large a statistic.

        Past the table, the points grow in proportion to k, which errs on the safe side,
        and the tail falls as exp(-statistic), as that of a Bayes factor does.
        """
        by_ratio = _interpolate(k, self.counts, self.points)
        points = _interpolate(np.log(m / k), np.log(self.ratios), by_ratio)
        points = points * max(k / self.counts[-1], 1)
        beyond = np.maximum(statistic - points[-1], 0)
        return np.exp(np.interp(statistic, points, np.log(LEVELS), left=0) - beyond)


def _interpolate(x: float, knots: FloatArray, values: FloatArray) -> FloatArray:
    place = float(np.interp(x, knots, np.arange(len(knots))))
    low = int(place)
    return values[low] + (place - low) * (values[int(np.ceil(place))] - values[low])


@cache
def tabulated_law(short_run: bool) -> Law:
    """Return the law that examples/benchmarks/rank_constants.py simulated."""
    rows = np.loadtxt(TABLE, delimiter=",")
    rows = rows[rows[:, 0] == short_run]
    counts, ratios = np.unique(rows[:, 1]), np.unique(rows[:, 2])
    return Law(counts, ratios, rows[:, 3:].reshape(len(counts), len(ratios), -1))
