"""The scale on which a series is modelled: units near 1, and logs where they help."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from skfrac._forecasting.constants import Constants
from skfrac._forecasting.kernels import unit_of
from skfrac._forecasting.stages.base import Flow, Question, Stage
from skfrac.core.arrays import BoolArray, FloatArray


@dataclass(frozen=True)
class Scale(Stage):
    """Divide by `unit`, and take logs within `log_range`, which is (1, 1) for none.

    Beyond that range the curve goes on straight. So any later value can be taken, and
    no forecast grows exponentially for long. `gain` is the size of a small change in
    the series over that on the model's scale.
    """

    unit: FloatArray
    log_range: FloatArray
    gain: FloatArray

    @classmethod
    def of(cls, X: FloatArray, logs: Any, constants: Constants) -> "Scale":
        """Return the scale of series that may hold NaN, in logs for those marked.

        A zero among positive values lies far below them, like any other bad print. If
        zeros are common, the logs stop well above them.
        """
        X = (
            np.where(np.isnan(X), np.nanmedian(X, axis=0), X)
            if np.isnan(X).any()
            else X
        )
        unit = unit_of(X)
        log_range: FloatArray = np.ones((2, X.shape[1]))
        if np.any(logs):
            low = np.where(X > 0, X, np.inf).min(axis=0) / np.where(
                (X > 0).all(axis=0), 2, 200
            )
            low = np.where(
                (X > 0).all(axis=0),
                np.quantile(X, constants.log_floor, axis=0, method="lower") / 2,
                low,
            )
            low = np.where(is_positive(X, constants), low, X.mean(axis=0) / 3)
            log_range = np.where(logs, [low / unit, 2 * X.max(axis=0) / unit], 1.0)
        gain = np.sqrt(np.mean((X / unit).clip(*log_range) ** 2, axis=0))
        return cls(constants, unit, log_range, gain)

    @property
    def logs(self) -> BoolArray:
        """Which series are in logs."""
        return self.log_range[0] != self.log_range[1]

    def advance(self, flow: Flow) -> tuple[Stage, Flow]:
        """Put the rows on the model's scale."""
        X = flow.values / self.unit
        Y = self._logs(X)
        return self, replace(flow, values=Y, source=X, level=Y)

    def apply(self, X: FloatArray) -> FloatArray:
        """Return values of the series on the model's scale."""
        return self._logs(X / self.unit)

    def restore(self, Y: FloatArray) -> FloatArray:
        """Invert `apply`."""
        if (self.log_range == 1).all():
            return Y * self.unit
        inner = (Y - 1).clip(*np.log(self.log_range))
        return np.exp(inner) * (Y - inner) * self.unit

    def finish(self, values: FloatArray, question: Question) -> FloatArray:
        """Go back to the units of the series."""
        return self.restore(values)

    def for_new_series(self, first: FloatArray) -> Stage:
        """Take the units from the first values, and no logs."""
        return Scale.of(first[None], False, self.constants)

    def _logs(self, X: FloatArray) -> FloatArray:
        if (self.log_range == 1).all():
            return X
        inner = X.clip(*self.log_range)
        return np.log(inner) + X / inner


def is_positive(X: FloatArray, constants: Constants) -> BoolArray:
    """Tell which series are positive, but for a few zeros far below the rest."""
    zeros, least = (X == 0).mean(axis=0), np.where(X > 0, X, np.inf).min(axis=0)
    stray = (zeros <= constants.stray_zeros) & (10 * least > np.nanmean(X, axis=0))
    return ~(X < 0).any(axis=0) & ((zeros == 0) | stray)


def seasons_multiply(X: FloatArray, period: int, constants: Constants) -> BoolArray:
    """Tell which seasonal series to take in logs. X has no NaN.

    Logs are taken of a positive series if its swings clearly grow with the level of
    each cycle (Guerrero 1993), or if its changes from one cycle to the next are more
    likely on that scale (Box and Cox 1964).
    """
    positive, X = is_positive(X, constants), X / unit_of(X)
    X = np.where(positive, np.where(X > 0, X, X.mean(axis=0)), 1.0)

    def log_size(Y: FloatArray) -> FloatArray:
        return np.log(np.abs(np.diff(Y, axis=-2)).mean(axis=-2) + 1e-12)

    logs, cycles = np.log(X), X[len(X) % period :].reshape(-1, period, X.shape[1])
    gain = log_size(X[period:] - X[:-period]) - log_size(logs[period:] - logs[:-period])
    likelier = gain - logs[period:].mean(axis=0) > constants.log_margin

    level, swing = np.log(cycles.mean(axis=1)), log_size(cycles)
    level, swing = level - level.mean(axis=0), swing - swing.mean(axis=0)
    power = (level**2).sum(axis=0) + 1e-12
    slope = (level * swing).sum(axis=0) / power
    noise = ((swing - slope * level) ** 2).sum(axis=0) / max(len(cycles) - 2, 1)
    growing = slope > np.maximum(0.5, 2 * np.sqrt(noise / power))
    # Two cycles give one change of each phase, which cannot tell skew from growth.
    return positive & (growing | likelier) & (len(cycles) > 2)
