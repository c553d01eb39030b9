"""The smooth spectrum beneath a periodogram, and how far a peak stands above it."""

from functools import lru_cache

import numpy as np

from skfrac.core.arrays import BoolArray, FloatArray

# The log of an ordinate lies below the log spectrum by Euler's constant on average,
# and has this variance.
LOG_VARIANCE = np.pi**2 / 6
_BEND_SIZE = 0.4
_RIPPLE_SIZE = 0.2
_FIRST_KNEE = 8


class Background:
    """Ridge regression of a log periodogram at frequencies 1 … `m` of `n` rows.

    The level and the memory are free. Bends such as a real AR or MA root makes, at
    frequencies a factor of four apart, and a few ripples are shrunk towards zero. On
    the log scale a few peaks barely move the fit.
    """

    def __init__(self, n: int, m: int) -> None:
        half = np.pi * np.arange(1, m + 1)[:, None] / n
        knees = 4.0 ** -np.arange(max(np.log(n / np.pi / _FIRST_KNEE) / np.log(4), 1))
        sine = np.sin(half) ** 2
        bends = np.log(np.hstack([sine + knees**2 / 4, 1.02 - sine]))
        ripples = np.cos(2 * half * np.arange(2, 5))
        self._basis = np.hstack(
            [half**0, -np.log(sine), _BEND_SIZE * bends, _RIPPLE_SIZE * ripples]
        )
        prior = np.r_[1e-9, 1e-9, np.ones(self._basis.shape[1] - 2)]
        self._precision = self._basis.T @ self._basis / LOG_VARIANCE + np.diag(prior)
        self._solver, self.variance = self._solve(self._precision)

    def _solve(self, precision: FloatArray) -> tuple[FloatArray, FloatArray]:
        spread = self._basis @ np.linalg.inv(precision)
        return spread / LOG_VARIANCE, np.einsum("jk,jk->j", spread, self._basis)

    def fit(self, power: FloatArray) -> FloatArray:
        """Return the spectrum beneath each row of `power` (p, m), in its precision."""
        solver, basis = (
            a.astype(power.dtype, copy=False) for a in (self._solver, self._basis)
        )
        level = (np.log(power) @ solver) @ basis.T
        level += np.euler_gamma
        return np.exp(level, out=level)

    def fit_without(
        self, power: FloatArray, holes: BoolArray
    ) -> tuple[FloatArray, FloatArray]:
        """Return the spectrum beneath `power` (m,), and the variance of its log."""
        lost = self._basis[holes]
        solver, variance = self._solve(self._precision - lost.T @ lost / LOG_VARIANCE)
        logs = np.where(holes, 0, np.log(power) + np.euler_gamma)
        return np.exp(self._basis @ (logs @ solver)), variance


@lru_cache(maxsize=16)
def background(n: int, m: int) -> Background:
    """Return the regression for m frequencies of n rows, made once."""
    return Background(n, m)


def surprise(ratio: FloatArray, variance: FloatArray) -> FloatArray:
    """Return minus the log chance that noise stands `ratio` times above a fit.

    A fit whose log has this `variance` is like a mean of 1 / `variance` ordinates,
    which makes the ratio an F variable.
    """
    count = 1 / variance + 0.5
    return count * np.log1p(ratio / count)


def least_ratio(surprise: FloatArray, variance: FloatArray) -> FloatArray:
    """Return the ratio that gives this `surprise`."""
    count = 1 / variance + 0.5
    return count * np.expm1(surprise / count)
