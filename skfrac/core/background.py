"""The smooth spectrum beneath a periodogram, and how far a peak stands above it."""

from functools import lru_cache

import numpy as np

from skfrac.core.arrays import BoolArray, FloatArray, IntArray

# The log of an ordinate lies below the log spectrum by Euler's constant on average,
# and has this variance.
LOG_VARIANCE = np.pi**2 / 6
_BEND_SIZE = 0.4
_RIPPLE_SIZE = 0.2


class Background:
    """Ridge regression of a log periodogram at frequencies 1 … `m` of `n` rows.

    The level and the memory are free. Bends such as a real AR or MA root makes, at
    corner frequencies a factor of four apart from about ordinate `first_corner` on, and
    a few ripples are shrunk towards zero. On the log scale a few peaks barely move the
    fit.
    """

    def __init__(self, n: int, m: int, first_corner: float = 8) -> None:
        half = np.pi * np.arange(1, m + 1)[:, None] / n
        corners = 4.0 ** -np.arange(
            max(np.log(n / np.pi / first_corner) / np.log(4), 1)
        )
        sine = np.sin(half) ** 2
        bends = np.log(np.hstack([sine + corners**2 / 4, 1.02 - sine]))
        ripples = np.cos(2 * half * np.arange(2, 5))
        self._basis = np.hstack(
            [half**0, -np.log(sine), _BEND_SIZE * bends, _RIPPLE_SIZE * ripples]
        )
        prior = np.r_[1e-9, 1e-9, np.ones(self._basis.shape[1] - 2)]
        self._precision = self._basis.T @ self._basis / LOG_VARIANCE + np.diag(prior)
        self._covariance = np.linalg.inv(self._precision)
        spread = self._basis @ self._covariance
        self.variance = np.einsum("jk,jk->j", spread, self._basis)

    def fit(self, power: FloatArray) -> FloatArray:
        """Return the spectrum beneath each row of `power` (p, m), in its precision."""
        basis = self._basis.astype(power.dtype, copy=False)
        weights = (np.log(power) @ basis) @ (self._covariance / LOG_VARIANCE)
        level = weights.astype(power.dtype) @ basis.T
        level += np.euler_gamma
        return np.exp(level, out=level)

    def fit_without(
        self, power: FloatArray, holes: IntArray, used: BoolArray
    ) -> tuple[FloatArray, FloatArray]:
        """Return the spectrum from all but `holes`, and its log's variance in those.

        `holes` (p, k) holds places among the ordinates, and `used` those that count.
        """
        lost = self._basis[holes] * used[:, :, None]
        across = lost.swapaxes(1, 2)
        covariance = np.linalg.inv(self._precision - across @ lost / LOG_VARIANCE)
        logs = np.log(power) + np.euler_gamma
        sides = (logs @ self._basis)[:, :, None]
        sides -= across @ np.take_along_axis(logs, holes, axis=1)[:, :, None]
        level = np.exp((covariance @ sides)[:, :, 0] @ self._basis.T / LOG_VARIANCE)
        return level, np.where(used, (lost @ covariance * lost).sum(axis=2), np.nan)


@lru_cache(maxsize=8)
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


def line_surprise(bins: FloatArray, m: int, level: float) -> FloatArray:
    """Return the surprise at `bins` that noise reaches among m with chance `level`.

    Half that chance is spread evenly over the frequencies, and half over their logs,
    as the few slow cycles do most harm. Looking between ordinates triples the trials.
    """
    share = (1 / m + 1 / (bins * np.log(m))) / 2
    return np.log(3 / (level * share))
