"""Estimates of d from a periodogram: local Whittle and log-periodogram regression."""

import numpy as np

from skfrac.core.arrays import FloatArray
from skfrac.core.spectra import to_correlation

# The objective has no minimum if all the power lies at one end of the band.
SEARCH_RANGE = (-2.0, 4.0)
_TOLERANCE = 1e-7
# A Halley step leaves an error of about its own cube.
_LAST_STEP = 3e-5


def log_periodogram_slope(power: FloatArray, regressor: FloatArray) -> FloatArray:
    """Regress the log of `power` (m, p) on -2 times a centred `regressor` (m,).

    Prices on a tick can give an ordinate of exactly zero, which is left out.
    """
    used = power > 1e-20 * power.max(axis=0)
    if used.all():
        return -(regressor @ np.log(power)) / (2 * regressor @ regressor)
    x = (regressor[:, None] - regressor @ used / np.maximum(used.sum(axis=0), 1)) * used
    cross = np.sum(x * np.log(np.where(used, power, 1.0)), axis=0)
    return -cross / (2 * np.maximum(np.sum(x**2, axis=0), 1e-300))


def solve_whittle(power: FloatArray, nu: FloatArray) -> FloatArray:
    """Minimise log mean(exp(2dν_j) I_j) for each column (Robinson 1995).

    The objective is convex. All columns take Halley steps together, each inside a
    bracket of its minimum that is halved whenever a step would leave it.
    """
    low, high = (np.full(power.shape[1], limit) for limit in SEARCH_RANGE)
    d = np.clip(log_periodogram_slope(power, nu), low, high)
    solution = d.copy()
    active = np.arange(len(d))
    powers_of_nu = np.vander(nu, 4, increasing=True).T
    workspace = np.empty_like(power)
    for iteration in range(100):
        weights = np.multiply(nu[:, None], 2 * d, out=workspace[:, : len(d)])
        np.exp(weights, out=weights)
        weights *= power
        moments = powers_of_nu @ weights
        # The objective's derivatives are the cumulants of ν under these weights.
        slope, second, third = moments[1:] / moments[0]
        variance = np.maximum(second - slope**2, 1e-12)
        skew = third - slope * (3 * variance + slope**2)
        correction = np.clip(1 - slope * skew / (2 * variance**2), 0.5, 2)
        halley = d - slope / (2 * variance * correction)
        low, high = np.where(slope < 0, d, low), np.where(slope > 0, d, high)
        # Bisection alone after 50 steps makes convergence certain.
        inside = (low <= halley) & (halley <= high) & (iteration < 50)
        stepped = np.where(inside, halley, (low + high) / 2)
        solution[active] = stepped
        moving = np.abs(stepped - d) > np.where(inside, _LAST_STEP, _TOLERANCE)
        if not moving.any():
            break
        d = stepped
        if not moving.all():
            active, power = active[moving], power[:, moving]
            d, low, high = d[moving], low[moving], high[moving]
    return solution


def whittle_slope(power: FloatArray, nu: FloatArray, d: float) -> FloatArray:
    """Return a number with the sign of the objective's slope at `d`, by column.

    It is negative where the estimate exceeds `d`, which it tells without solving.
    """
    return (nu * np.exp(2 * d * nu)) @ power


def whittle_standard_error(nu: FloatArray, inflation: float = 1.0) -> float:
    """Return the finite-sample standard error √(Φ / (4 Σν_j²))."""
    return float(np.sqrt(inflation / (4 * nu @ nu)))


def memory_correlation(G: FloatArray) -> FloatArray:
    """Return D⁻¹(G∘G)D⁻¹, the correlation of the columns' estimates of d.

    Proposition 1 of Robinson and Yajima (2002); D is the diagonal of G.
    """
    return to_correlation(G) ** 2
