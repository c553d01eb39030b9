"""The fractional difference, which carries a series' long memory."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from skfrac._forecasting.constants import Constants
from skfrac._forecasting.kernels import filter_forecast
from skfrac._forecasting.stages.base import EMPTY, Flow, Question, Stage, Trail
from skfrac._input.parameters import is_auto, is_integer, resolve_bandwidth
from skfrac.core.arrays import BoolArray, FloatArray, IntArray
from skfrac.core.filters import difference, filter_weights
from skfrac.core.memory import MemorySettings, default_bandwidth, estimate_memory
from skfrac.core.spectra import Spectra


@dataclass(frozen=True)
class LongMemory(Stage):
    """Difference by `d`, from `bandwidth` frequencies unless the series is `flat`."""

    d: FloatArray
    bandwidth: IntArray
    flat: BoolArray
    past: Trail = EMPTY

    @classmethod
    def given(cls, d: FloatArray, constants: Constants) -> "LongMemory":
        """Return the stage for orders that need no estimate."""
        return cls(
            constants, d, np.zeros(len(d), dtype=int), np.zeros(len(d), dtype=bool)
        )

    @classmethod
    def fit(
        cls,
        Y: FloatArray,
        adjusted: FloatArray,
        period: int | None,
        bandwidth: Any,
        constants: Constants,
    ) -> "LongMemory":
        """Estimate d by local Whittle, from Y `adjusted` for its seasons."""
        m = _band(bandwidth, len(Y), period, constants)
        constant = np.ptp(Y, axis=0) == 0
        fit = estimate_memory(Spectra(adjusted), m)
        d, flat = fit.d, fit.flat
        if period and fit.diff.any():
            plain = estimate_memory(Spectra(adjusted), m, MemorySettings(diff=0)).d
            d = np.where(plain < constants.plain_order, plain, d)
        if period:
            pull = 1 / (1 + (constants.order_prior_se / fit.se) ** 4)
            pull /= 1 + ((1 - d) / (constants.order_prior_t * fit.se)) ** 4
            d = np.minimum(d + (1 - d) * pull, 1)
            # An exact season is no fault, and a whole difference keeps it exact.
            d, flat = np.where(fit.flat, 1, d), constant
        # A series that has never moved gives no reason to think that it would return.
        d = np.where(constant, 1, d.clip(0, constants.highest_order))
        return cls(constants, d, fit.bandwidth, flat)

    def advance(self, flow: Flow) -> tuple[Stage, Flow]:
        """Difference the rows. Each depends on all before it, so all are kept."""
        past = self.past.then(flow.values, None)
        Z = difference(past.rows, self.d, skip=len(past.rows) - len(flow.values))
        return replace(self, past=past), replace(flow, values=Z)

    def part(self, question: Question) -> FloatArray:
        """Return where the series goes if its differences are 0 from now on."""
        n = len(self.past.rows)
        weights = filter_weights(self.d, n + len(question.response))
        return -filter_forecast(self.past, weights, n, question)

    def respond(self, response: FloatArray) -> FloatArray:
        """Integrate it. No stage before this one has any dynamics."""
        return filter_weights(-self.d, len(response))

    def for_new_series(self, first: FloatArray) -> Stage:
        """Keep d at ½ or more, at which the level follows the series' own rows."""
        return replace(self, d=np.maximum(self.d, 0.5), flat=np.zeros_like(self.flat))


def _band(
    bandwidth: Any, n: int, period: int | None, constants: Constants
) -> int | None:
    """Return the count of frequencies behind d, or None for the data to choose it.

    An exponent's band narrows by the factor that keeps the default band well below the
    first seasonal peak.
    """
    if is_auto(bandwidth):
        return None
    m = resolve_bandwidth(bandwidth, n, of="a column")
    if is_integer(bandwidth) or not period:
        return m
    widest = max(constants.band_below_peak * n / period, np.sqrt(n))
    return max(int(m * min(widest / default_bandwidth(n), 1)), 2)
