"""The typical cycle of a seasonal series, on which its far forecasts lean.

A model that is fitted to the next row carries too much of the last few rows into later
cycles. The trailing mean of each phase has the opposite fault, and a mix of the two
forecasts beats both (Bates and Granger 1969).
"""

import numpy as np

from skfrac._forecasting.kernels import delay, fading_mean
from skfrac._forecasting.seasons import Smoothing, season_starts, trailing_means
from skfrac.core.arrays import FloatArray, IntArray

# Fewer cycles do not tell which of the two forecasts is the better.
LEAST_CYCLES = 20
# The weight is fitted to forecasts this many cycles ahead.
CYCLES_AHEAD = 2
# The weight of a cycle over that of the next.
_DISCOUNT = 0.85
# The prior mean and precision of the typical cycle's weight, and its upper bound.
_EVEN, _PRECISION, _MOST = 0.5, 3.0, 0.75
# It counts half in a forecast this many cycles ahead, and hardly at all in near ones.
_HALFWAY = 0.7
# It also counts half if the latest cycles scatter this many times as widely as usual.
_UNRULY = 2.0


class TypicalCycle:
    """The trailing means of each phase, and for longer periods of what those leave.

    Attributes
    ----------
    scatter : ndarray of shape (n, p)
        The trailing RMS distance of the rows from the means of the cycle before.
    """

    def __init__(self, x: FloatArray, periods: IntArray) -> None:
        self.period = int(periods[0])
        self.parts: list[tuple[int, FloatArray, FloatArray]] = []
        for period, start in zip(periods, season_starts(periods) - 1):
            means = trailing_means(x, period, start, Smoothing(_DISCOUNT, start > 0, 0))
            # The first period holds the level. The others add only their shapes.
            sums = np.cumsum(means, axis=0) if start else np.zeros_like(means)
            level = (sums - delay(sums, period, 0.0)) / period
            self.parts.append((period, means, level))
            x = x - delay(means - level, period, 0.0)
        x[: self.period] = 0
        # It forgets a row as fast as the means do.
        keep = _DISCOUNT ** (1 / self.period)
        self.scatter: FloatArray = np.sqrt(fading_mean(x**2, keep))

    def ahead(self, horizon: int) -> FloatArray:
        """Return in row t the value for row t + `horizon`, NaN if its phase is new."""
        return self._at(np.arange(len(self.parts[0][1])), horizon)

    def path(self, horizon: int) -> FloatArray:
        """Return the values for the rows after the last, NaN where a phase is new."""
        last = np.array([len(self.parts[0][1]) - 1])
        return self._at(last, np.arange(1, horizon + 1))

    def _at(self, origins: IntArray, steps: int | IntArray) -> FloatArray:
        # Before its start, and so in row 0, a longer period's means are 0.
        total: FloatArray = np.sum(
            [
                means[np.maximum(origins - -steps % period, 0)] - level[origins]
                for period, means, level in self.parts
            ],
            axis=0,
        )
        total[origins < -steps % self.period] = np.nan
        return total


def reach(gaps: FloatArray, steps: int | IntArray, period: int) -> FloatArray:
    """Return the part of each gap to the typical cycle that so many steps may close."""
    onset = ((steps - 1) / (_HALFWAY * period)) ** 2
    return np.nan_to_num(gaps) * onset / (1 + onset)


def steadiness(scatter: FloatArray, usual: FloatArray) -> FloatArray:
    """Return weights near 0 where the means hold a shift or an outage, and else 1."""
    scale = _UNRULY * usual + 1e-300
    return 1 / (1 + (np.minimum(scatter, 1e9 * scale) / scale) ** 4)


def fit_weight(errors: FloatArray, gaps: FloatArray, horizon: int) -> FloatArray:
    """Return the shrunk slope of the errors on the gaps, of which `horizon` overlap."""
    doubt = _PRECISION * horizon * np.mean(errors**2, axis=0)
    cross = np.einsum("tp,tp->p", errors, gaps) + doubt * _EVEN
    power = np.einsum("tp,tp->p", gaps, gaps) + doubt + 1e-300
    return np.clip(cross / power, 0, _MOST)
