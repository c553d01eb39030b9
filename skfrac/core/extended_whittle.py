"""Local Whittle estimates whose spectrum g_j has more terms than λ_j^(-2d).

Each minimises J = log mean(I_j / g_j) + mean(log g_j). Periodograms here are (p, m).
"""

from typing import Protocol

import numpy as np

from skfrac.core.arrays import FloatArray, blocks

# method: (whether it allows for noise, whether for shifts, the least d)
PERTURBATIONS = {
    "noise": (True, False, 0.01),
    "shifts": (False, True, -0.49),
    "noise-shifts": (True, True, 0.01),
}
# Noise is not identified at d = 0, nor shifts at d = 1.
GREATEST_D = 0.99
# How many times the signal an added term may be, at the top of the band.
_LARGEST_TERM = 1e4
_MOST_STEPS, _TOLERANCE = 100, 1e-11


class Spectrum(Protocol):
    """A family of spectra, whose parameters lie between `low` and `high`, d first."""

    low: FloatArray
    high: FloatArray

    def at(self, theta: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return g (p, m) and the gradient of log g (p, k, m) for `theta` (p, k)."""

    def bend(self, slopes: FloatArray, weights: FloatArray) -> FloatArray:
        """Return Σ_j weights_j times the Hessian of log g_j, given its gradient."""

    def starts(self, power: FloatArray) -> FloatArray:
        """Return the points from which to search, as (starts, p, k)."""


class Perturbed:
    """g_j = λ_j^(-2d) + θ_w + θ_u / (nλ_j²), with either added term or both.

    Noise is after Hurvich, Moulines and Soulier (2005), and shifts after Hou and
    Perron (2014). Each θ is searched as log(1 + θ / its least visible size), along
    which the flat valley of J is nearly straight.
    """

    def __init__(self, method: str, j: FloatArray, low: float, high: float) -> None:
        noise, shifts, _ = PERTURBATIONS[method]
        self._slope = -2 * np.log(j / j[-1])
        self._terms = np.array([0.1 * j**0, (j[0] / j) ** 2])[[noise, shifts]]
        self.low = np.r_[low, np.zeros(len(self._terms))]
        self.high = np.r_[high, np.log1p(_LARGEST_TERM / self._terms[:, -1])]

    def at(self, theta: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return g and the gradient of its log."""
        signal = np.exp(theta[:, :1] * self._slope)
        g = signal + np.expm1(theta[:, 1:]) @ self._terms
        slopes = np.empty((*theta.shape, g.shape[1]))
        np.multiply(signal, self._slope, out=slopes[:, 0])
        np.multiply(np.exp(theta[:, 1:, None]), self._terms, out=slopes[:, 1:])
        slopes /= g[:, None]
        return g, slopes

    def bend(self, slopes: FloatArray, weights: FloatArray) -> FloatArray:
        """Return the weighted Hessian of log g. That of g itself is diagonal."""
        weighted = slopes * weights[:, None]
        diagonal = weighted.sum(axis=2)
        diagonal[:, 0] = weighted[:, 0] @ self._slope
        hessian = -weighted @ slopes.swapaxes(1, 2)
        np.einsum("pkk->pk", hessian)[:] += diagonal
        return hessian

    def starts(self, power: FloatArray) -> FloatArray:
        """Return the best point of a grid in the lower and in the upper half of d."""
        counts = [20, *[40 // len(self._terms) ** 2 + 2] * len(self._terms)]
        axes = map(np.linspace, self.low, self.high, counts)
        grid = np.stack(np.meshgrid(*axes, indexing="ij"), -1).reshape(-1, len(counts))
        # Bins that widen with the frequency are fine enough for a start.
        edges = (
            np.unique(np.geomspace(1, power.shape[1] + 1, 60).round()).astype(int) - 1
        )
        middle, sizes = (edges[1:] + edges[:-1] - 1) // 2, np.diff(edges)
        g = np.exp(grid[:, :1] * self._slope[middle])
        g += np.expm1(grid[:, 1:]) @ self._terms[:, middle]
        values = np.log(np.add.reduceat(power, edges[:-1], axis=1) @ (1 / g).T)
        values += np.log(g) @ sizes / sizes.sum()
        best = values.reshape(len(power), 2, -1).argmin(axis=2).T
        return grid[best + np.array([[0], [len(grid) // 2]])]


class Polynomial:
    """log g_j = -2d log λ_j + Σ θ_k λ_j^(2k), of Andrews and Sun (2004)."""

    def __init__(self, order: int, j: FloatArray, low: float, high: float) -> None:
        powers = np.polynomial.legendre.legvander(j / j[-1], 2 * order)[:, 2::2]
        self._regressors = np.vstack([-2 * np.log(j / j[-1]), powers.T])
        self.low = np.r_[low, np.full(order, -20.0)]
        self.high = np.r_[high, np.full(order, 20.0)]

    def at(self, theta: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return g and the gradient of its log."""
        slopes = np.repeat(self._regressors[None], len(theta), axis=0)
        return np.exp(theta @ self._regressors), slopes

    def bend(self, slopes: FloatArray, weights: FloatArray) -> FloatArray:
        """Return zero, as log g is linear. So J is convex."""
        return np.zeros(1)

    def starts(self, power: FloatArray) -> FloatArray:
        """Return the regression of the log periodogram."""
        centred = self._regressors - self._regressors.mean(axis=1, keepdims=True)
        theta = np.log(np.maximum(power, 1e-30)) @ np.linalg.pinv(centred)
        return np.clip(theta, self.low, self.high)[None]


def solve_extended(
    spectrum: Spectrum, power: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return each series' d, its finite-sample standard error, and the least J.

    The variance is the first diagonal entry of (Σ s_j s_j')⁻¹, for s_j the centred
    gradient of log g_j. Where d is not identified, the error is capped at its range.
    """
    result = np.empty((3, len(power)))
    starts = np.concatenate(
        [spectrum.starts(power[block]) for block in blocks(len(power), 1, 512)], axis=1
    )
    for block in blocks(len(power), power.shape[1], 2**15):
        theta = np.concatenate(starts[:, block])
        values = _descend(spectrum, np.tile(power[block], (len(starts), 1)), theta)
        count = len(theta) // len(starts)
        best = values.reshape(-1, count).argmin(axis=0) * count + np.arange(count)
        slopes = spectrum.at(theta[best])[1]
        slopes -= slopes.mean(axis=2, keepdims=True)
        information = slopes @ slopes.swapaxes(1, 2)
        unit = np.eye(theta.shape[1])[:1].repeat(count, axis=0)
        se = np.sqrt(_newton_step(information, unit)[:, 0])
        result[:, block] = theta[best, 0], se, values[best]
    d, se, values = result
    return d, np.minimum(se, max(spectrum.high[0] - spectrum.low[0], 1)), values


def _descend(spectrum: Spectrum, power: FloatArray, theta: FloatArray) -> FloatArray:
    """Move `theta` in place to a minimum of J by projected Newton steps; return J."""
    values, active = np.full(len(theta), np.inf), np.arange(len(theta))
    trial, step = theta.copy(), np.zeros_like(theta)
    for _ in range(_MOST_STEPS):
        g, slopes = spectrum.at(trial)
        ratio = power[active] / g
        level = ratio.mean(axis=1)
        value = np.log(level) + np.log(g).mean(axis=1)
        better = value < values[active]
        theta[active[better]], values[active[better]] = trial[better], value[better]

        m = g.shape[1]
        ratio /= m * level[:, None]
        weighted = slopes * ratio[:, None]
        pull = weighted.sum(axis=2)
        gradient = slopes.mean(axis=2) - pull
        hessian = weighted @ slopes.swapaxes(1, 2) - pull[:, :, None] * pull[:, None]
        hessian += spectrum.bend(slopes, 1 / m - ratio)
        free = np.where(gradient > 0, trial > spectrum.low, trial < spectrum.high)
        hessian *= free[:, :, None] & free[:, None]
        newton = -_newton_step(hessian, gradient * free) * free
        gain = -(gradient * newton).sum(axis=1)
        newton /= np.maximum(np.abs(newton).max(axis=1, keepdims=True) / 3, 1)
        # A step that fails is retried shorter, from the best point so far.
        step = np.where(better[:, None], newton, step / 3)
        moving = np.where(better, gain > _TOLERANCE, np.abs(step).max(axis=1) > 1e-7)
        active, step = active[moving], step[moving]
        if not len(active):
            break
        trial = np.clip(theta[active] + step, spectrum.low, spectrum.high)
    return values


def _newton_step(hessian: FloatArray, gradient: FloatArray) -> FloatArray:
    """Return H⁻¹ times the gradient, with H scaled and made positive definite."""
    scale = np.sqrt(np.abs(np.einsum("pkk->pk", hessian)))
    scale = np.where(scale > 1e-100, scale, 1.0)
    roots, axes = np.linalg.eigh(hessian / scale[:, :, None] / scale[:, None])
    along = np.einsum("pki,pk->pi", axes, gradient / scale)
    return np.einsum("pki,pi->pk", axes, along / np.maximum(abs(roots), 1e-12)) / scale
