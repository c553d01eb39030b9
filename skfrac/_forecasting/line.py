"""The long run of a series: its order of differencing, its level and its drift."""

from typing import Any

import numpy as np

from skfrac._forecasting.model import Model
from skfrac._forecasting.seasons import without_seasons
from skfrac._forecasting.weights import recency
from skfrac._input.parameters import is_auto, is_integer, resolve_bandwidth
from skfrac.core.arrays import FloatArray, IntArray
from skfrac.core.filters import difference, estimate_level, filter_weights, level_weight
from skfrac.core.memory import default_bandwidth, estimate_memory
from skfrac.core.spectra import Spectra

# Beyond this order, a forecast extends the latest slope too far.
_HIGHEST_ORDER = 1.2
# A seasonal series' order is at most 1, and goes halfway there at this standard error.
_ORDER_DOUBT = 0.15
# A drift must stand out at this order at least, and raises an estimated order to it.
_DRIFT_ORDER = 0.5
# The squared t-ratio from which a drift counts. Seasonal series are mostly of things
# that grow, unlike prices, and a few cycles are too few to prove it.
_DRIFT_EVIDENCE, _GROWTH_EVIDENCE, _FEW_CYCLES = 6.0, 1.0, 100
# The least share of a clear drift that is kept.
_LASTING = 0.6
# The share of the way to the first seasonal peak that the default band may cover.
_BELOW_PEAK = 0.4


def fit_line(
    model: Model,
    Y: FloatArray,
    periods: IntArray,
    d: FloatArray | None,
    bandwidth: Any,
    *,
    drift: bool,
) -> FloatArray:
    """Set the order, the level and any `drift`, and return Y less its line."""
    n, adjusted = len(Y), without_seasons(Y, periods)
    estimated = d is None
    if d is None:
        m, constant = _band(bandwidth, n, periods), np.ptp(Y, axis=0) == 0
        fit = estimate_memory(Spectra(adjusted), m)
        model["bandwidth"], model["flat"], d = fit.bandwidth, fit.flat, fit.d
        if len(periods):
            d = np.minimum(d + (1 - d) / (1 + (_ORDER_DOUBT / fit.se) ** 4), 1)
            # An exact season is no fault, and a whole difference keeps it exact.
            d, model["flat"] = np.where(fit.flat, 1, d), constant
        # A series that has never moved gives no reason to think that it would return.
        d = np.where(constant, 1, d.clip(0, _HIGHEST_ORDER))
    if drift:
        brief = len(periods) and n <= _FEW_CYCLES * periods[0]
        evidence = _GROWTH_EVIDENCE if brief else _DRIFT_EVIDENCE
        model["drift"] = _clear_drift(adjusted, np.maximum(d, _DRIFT_ORDER), evidence)
    drifting = model["drift"] != 0
    model["d"] = d = np.where(drifting & estimated, np.maximum(d, _DRIFT_ORDER), d)
    level = Y - (model["drift"][:, None] * np.arange(n)).T
    model["center"] = estimate_level(level.mean(axis=0), adjusted[0], d)
    model["anchor"] = np.where(drifting, 1, 1 - level_weight(d))
    return level - model["center"]


def _band(bandwidth: Any, n: int, periods: IntArray) -> int | None:
    """Return the count of frequencies behind d, or None for the data to choose it.

    A season that changes spreads its peak, which would pull d down. So an exponent's
    band narrows by the factor that keeps the default band well below the first peak.
    """
    if is_auto(bandwidth):
        return None
    m = resolve_bandwidth(bandwidth, n, of="a column")
    if is_integer(bandwidth) or not len(periods):
        return m
    widest = max(_BELOW_PEAK * n / periods[0], np.sqrt(n))
    return max(int(m * min(widest / default_bandwidth(n), 1)), 2)


def _clear_drift(Y: FloatArray, d: FloatArray, evidence: float) -> FloatArray:
    """Return the slope of Y at order d, as far as it stands out from the noise.

    A slope seldom lasts if it is slight beside the steps and the series wanders about
    it. Then little over half of it is kept, as in the theta method (Assimakopoulos and
    Nikolopoulos 2000).
    """
    Z = difference(Y - Y[0], d)[1:]
    ramp = filter_weights(d - 2, len(Z))
    weights = recency(len(Z)) * ramp
    weights /= np.einsum("tp,tp->p", weights, ramp)
    slope = np.einsum("tp,tp->p", weights, Z)
    squares, signal = (Z - slope * ramp) ** 2, slope**2 + 1e-300
    # A few large steps, as at a launch, are little evidence of a slope.
    doubt = evidence * np.einsum("tp,tp->p", weights**2, squares)
    slope *= np.maximum(1 - doubt / signal, 0)
    kept = np.flatnonzero(slope)
    if len(kept):
        spectra = Spectra(Y[:, kept], detrend=1)
        about = estimate_memory(spectra, default_bandwidth(len(Y))).d
        wanders = np.interp(about, [_DRIFT_ORDER / 2, _DRIFT_ORDER], [0, 1])
        noise = squares[:, kept].mean(axis=0)
        slope[kept] *= 1 - (1 - _LASTING) * wanders * noise / (noise + signal[kept])
    return slope
