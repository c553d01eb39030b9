"""The line that a series is taken to wander about: its level and its drift."""

from dataclasses import dataclass, replace

import numpy as np

from skfrac._forecasting.constants import Constants
from skfrac._forecasting.kernels import recency
from skfrac._forecasting.stages.base import EMPTY, Flow, Question, Stage, Trail
from skfrac.core.arrays import FloatArray
from skfrac.core.filters import difference, estimate_level, filter_weights, level_weight
from skfrac.core.memory import default_bandwidth, estimate_memory
from skfrac.core.spectra import Spectra


@dataclass(frozen=True)
class Trend(Stage):
    """A line that starts at `center` and rises by `drift` a row.

    If the series starts elsewhere than at the fit's `first` value, the line follows it
    by the share `anchor`, which is 1 where the series has no level to return to.
    """

    center: FloatArray
    first: FloatArray
    anchor: FloatArray
    drift: FloatArray
    origin: Trail = EMPTY

    @classmethod
    def fit(
        cls,
        Y: FloatArray,
        adjusted: FloatArray,
        d: FloatArray,
        drift: FloatArray,
        constants: Constants,
    ) -> "Trend":
        """Find the level of Y, which is `adjusted` without its seasons."""
        level = Y - (drift[:, None] * np.arange(len(Y))).T
        center = estimate_level(level.mean(axis=0), adjusted[0], d)
        anchor = np.where(drift != 0, 1, 1 - level_weight(d))
        return cls(constants, center, Y[0].copy(), anchor, drift)

    def advance(self, flow: Flow) -> tuple[Stage, Flow]:
        """Take the line out. Only a level that follows the series can shift."""
        Y = flow.values
        origin = self.center + self.anchor * (flow.values[0] - self.first)
        origin = np.where(flow.rows[0] == 0, origin, self.origin.at(-1))
        x = Y - (self.drift[:, None] * flow.rows.T).T - origin
        shifts = self.anchor * flow.shifts if np.ndim(flow.shifts) else 0.0
        return replace(self, origin=Trail(origin[None])), replace(
            flow, values=x, shifts=shifts
        )

    def part(self, question: Question) -> FloatArray:
        """Go on along the line."""
        rows = question.rows + question.steps[:, None, None]
        return self.origin.at(-1) + self.drift * rows

    def for_new_series(self, first: FloatArray) -> Stage:
        """Start from the first value, without a drift."""
        zeros = np.zeros(len(first))
        return Trend(self.constants, zeros, zeros, zeros + 1, zeros)


def fit_drift(
    Y: FloatArray, d: FloatArray, period: int | None, constants: Constants
) -> FloatArray:
    """Return the slope of Y at order d, as far as it stands out from the noise.

    A slope seldom lasts if it is slight beside the steps and the series wanders about
    it. Then little over half of it is kept, as in the theta method (Assimakopoulos and
    Nikolopoulos 2000).
    """
    c, brief = constants, period and len(Y) <= constants.few_cycles * period
    evidence = c.seasonal_drift_evidence if brief else c.drift_evidence
    d = np.maximum(d, c.drift_order)
    Z = difference(Y - Y[0], d)[1:]
    ramp = filter_weights(d - 2, len(Z))
    weights = recency(len(Z), c) * ramp
    weights /= np.einsum("tp,tp->p", weights, ramp)
    slope = np.einsum("tp,tp->p", weights, Z)
    squares, signal = (Z - slope * ramp) ** 2, slope**2 + 1e-300
    # A few large steps, as at a launch, are little evidence of a slope.
    threshold = evidence * np.einsum("tp,tp->p", weights**2, squares)
    slope *= np.maximum(1 - threshold / signal, 0)
    kept = np.flatnonzero(slope)
    if len(kept):
        spectra = Spectra(Y[:, kept], detrend=1)
        about = estimate_memory(spectra, default_bandwidth(len(Y))).d
        wanders = np.interp(about, [c.drift_order / 2, c.drift_order], [0, 1])
        noise = squares[:, kept].mean(axis=0)
        slope[kept] *= 1 - (1 - c.lasting_drift) * wanders * noise / (
            noise + signal[kept]
        )
    return slope
