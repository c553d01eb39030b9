"""The scale on which a series is modelled: units near 1, and logs where they help."""

from dataclasses import dataclass, replace

import numpy as np

from skfrac._forecasting.constants import Constants
from skfrac._forecasting.kernels import unit_of
from skfrac._forecasting.stages.base import Flow, Stage
from skfrac.core.arrays import FloatArray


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
    def fit(cls, X: FloatArray, period: int | None, constants: Constants) -> "Scale":
        """Choose the scale. Only a series with a period is considered for logs."""
        unit = unit_of(X)
        log_range: FloatArray = np.ones((2, X.shape[1]))
        if period:
            log_range = _choose_logs(X / unit, period, constants.log_margin)
        gain = np.sqrt(np.mean((X / unit).clip(*log_range) ** 2, axis=0))
        return cls(constants, unit, log_range, gain)

    def advance(self, flow: Flow) -> tuple[Stage, Flow]:
        """Put the rows on the model's scale."""
        X = flow.values / self.unit
        return self, replace(flow, values=self._logs(X), source=X)

    def apply(self, X: FloatArray) -> FloatArray:
        """Return values of the series on the model's scale."""
        return self._logs(X / self.unit)

    def restore(self, Y: FloatArray) -> FloatArray:
        """Invert `apply`."""
        if (self.log_range == 1).all():
            return Y * self.unit
        inner = (Y - 1).clip(*np.log(self.log_range))
        return np.exp(inner) * (Y - inner) * self.unit

    def for_new_series(self, first: FloatArray) -> Stage:
        """Take the units from the first values, and no logs."""
        return Scale.fit(first[None], None, self.constants)

    def _logs(self, X: FloatArray) -> FloatArray:
        if (self.log_range == 1).all():
            return X
        inner = X.clip(*self.log_range)
        return np.log(inner) + X / inner


def _choose_logs(X: FloatArray, period: int, margin: float) -> FloatArray:
    """Return (2, p) the range over which to take logs.

    Logs are taken of a positive series if its swings clearly grow with the level of
    each cycle (Guerrero 1993), or if its changes from one cycle to the next are more
    likely on that scale (Box and Cox 1964).
    """
    low, high = X.min(axis=0), X.max(axis=0)
    X = np.where(low > 0, X, 1.0)

    def log_size(Y: FloatArray) -> FloatArray:
        return np.log(np.abs(np.diff(Y, axis=-2)).mean(axis=-2) + 1e-12)

    logs, cycles = np.log(X), X[len(X) % period :].reshape(-1, period, X.shape[1])
    gain = log_size(X[period:] - X[:-period]) - log_size(logs[period:] - logs[:-period])
    likelier = gain - logs[period:].mean(axis=0) > margin

    level, swing = np.log(cycles.mean(axis=1)), log_size(cycles)
    level, swing = level - level.mean(axis=0), swing - swing.mean(axis=0)
    power = (level**2).sum(axis=0) + 1e-12
    slope = (level * swing).sum(axis=0) / power
    noise = ((swing - slope * level) ** 2).sum(axis=0) / max(len(cycles) - 2, 1)
    growing = slope > np.maximum(0.5, 2 * np.sqrt(noise / power))
    return np.where((low > 0) & (growing | likelier), [low / 2, 2 * high], 1.0)
