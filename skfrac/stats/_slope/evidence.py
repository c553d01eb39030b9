"""The odds that a direction has less memory than the trends, whatever their short run.

Each direction's spectrum is a product of three shapes, each from a grid:

- a power of the frequency, which is its memory;
- a turn at the lowest frequencies: none, a swell, or a slow autoregression's dip;
- short-run dynamics, which vanish toward frequency zero: none, an MA root as noise
  leaves, an AR root, or the pair of roots that ticks and stale prices leave.

Whittle's likelihood is averaged over the grid, once where the direction shares the
trends' long run and once where it is less persistent. The statistic is the log of the
ratio, a Bayes factor, plus what the phases between directions say. Its p-value comes
from its simulated law.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from skfrac.core.arrays import FloatArray, blocks
from skfrac.stats._slope.constants import Constants
from skfrac.stats._slope.moments import Bins, Moments, factorise, transpose

STEP = 1 / 16
# Memories, relative to that by which the columns were filtered.
_OFFSETS = STEP * np.arange(-20, 11)
_DIPS = 4
_LAGS = 2
# The 5% point of Johansen's largest root for two series with a constant (MacKinnon,
# Haug and Michelis 1999). It counts as even odds.
_CRITICAL_ROOT = 14.26
# Of a log likelihood, so that the product of two likelihoods stays a normal float.
_FLOOR = -300


def on_grid(d: float | FloatArray) -> FloatArray:
    """Round memories to the grid."""
    return STEP * np.rint(np.divide(d, STEP))


@dataclass(frozen=True)
class _Shapes:
    """Spectra as (short runs, turns, memories, bins) weights, and the short runs' odds.

    A periodogram's sum under each row of `weights` is its variance net of that shape.
    `count` is the ordinates that the band is worth, and `if_sticky` the further odds
    for a column that never moves.
    """

    weights: FloatArray
    count: float
    odds: FloatArray
    if_sticky: FloatArray


@lru_cache(maxsize=64)
def _shapes(bins: Bins, constants: Constants, short_run: bool, dtype: type) -> _Shapes:
    x, sizes = bins.gains, bins.sizes
    dips = -np.log1p((constants.slowest * 2.0 ** np.arange(_DIPS)[:, None] / x) ** 2)
    turns = np.vstack([0 * x, -dips[0] / 2, dips])

    # On a narrow band the short run stays above most dips, or it would explain them.
    above_dips = constants.slowest * 2 ** (_DIPS - 1.5) / bins.m
    lowest = max(constants.lowest_corner, min(above_dips, 0.5))
    corners = 2 ** np.arange(0.5, np.log2(lowest) - 0.25, -0.5)
    roots = np.log1p((x / x[-1] / corners[:, None]) ** 2)
    kinds = [(0 * x[None], 1.0, 0.0)]
    if short_run:
        kinds += [
            (roots, constants.dynamics, 0.0),
            (-roots, constants.dynamics / 2, 0.0),
            (roots[3:] - roots[:-3], 0.0, 0.5),
        ]
    short = np.vstack([kind[0] for kind in kinds])
    odds, if_sticky = np.vstack([[np.divide(w, len(s))] * len(s) for s, *w in kinds]).T

    logs = short[:, None, None] + turns[:, None] - 2 * np.outer(_OFFSETS, np.log(x))
    worth = 1 / (1 / sizes + constants.misfit**2)
    logs -= (logs @ worth / worth.sum())[..., None]
    weights: FloatArray = (np.exp(-logs) * worth / sizes).astype(dtype)
    return _Shapes(weights, worth.sum(), odds, if_sticky)


class Evidence:
    """The likelihoods of some `mixes` of each system in `moments`.

    With float32 as `dtype` the statistic takes half the time, and keeps three decimals.

    Attributes
    ----------
    memory : ndarray of shape (systems, mixes)
        Each one's local Whittle estimate, without regard to the short run.
    inflation : ndarray of shape (systems,)
        The factor by which changing volatility divides each log likelihood.
    """

    def __init__(
        self,
        moments: Moments,
        mixes: FloatArray,
        constants: Constants,
        short_run: bool,
        dtype: type,
    ) -> None:
        self._moments, self.mixes, self._constants = moments, mixes, constants
        self._least_drop = constants.least_drop if short_run else STEP
        self.inflation = moments.inflation(mixes)
        shapes = _shapes(moments.bins, constants, short_run, dtype)
        power = moments.power(mixes)
        power = np.maximum(power / power.max(axis=2, keepdims=True), 1e-20).astype(
            dtype
        )
        count, k, size = power.shape
        sticky = moments.sticky.max(axis=1, keepdims=True) ** 2
        odds = np.repeat(shapes.odds + sticky * shapes.if_sticky, k, axis=0)
        worth = np.repeat(shapes.count / self.inflation, k)
        parts = [
            _average(
                power.reshape(-1, size)[rows], shapes.weights, worth[rows], odds[rows]
            )
            for rows in blocks(count * k, shapes.weights.size // size, 2**17)
        ]
        plain, fits = (np.concatenate(part, dtype=float) for part in zip(*parts))
        self.memory = self._mean_memory(plain).reshape(count, k)
        # The turns are none, the swell and the dips. The first two count as one.
        fits = fits.reshape(count, k, -1, len(_OFFSETS))
        fits[:, :, 1] = fits[:, :, 0] + constants.irregular * fits[:, :, 1]
        self._fits = fits[:, :, 1:]
        self._logs = np.log(self._fits)

    def against_those_before(self) -> FloatArray:
        """Return (systems, mixes - 1) log odds that a mix falls short of all before."""
        trends = np.cumsum(self._logs[:, :-1], axis=1)
        odds = self._log_odds(trends, self._fits[:, 1:])
        drop, most = self._constants.least_drop, self._constants.most_added
        near = np.abs(on_grid(self._mean_memory(self._logs[:, 0, 0])) - 1) <= drop
        walks = np.flatnonzero(near & (abs(self._moments.d - 1) <= drop / 2))
        if len(walks) and self._moments.bins.m > 4 * _LAGS:
            rise = (self._root(walks) - _CRITICAL_ROOT) / 2 - odds[walks, 0]
            odds[walks, 0] += np.clip(rise, 0, most)
        phase = self._constants.phase * self._phase() / self.inflation[:, None]
        return odds + np.clip(phase, -most, most)

    def against_first(self, k: int) -> FloatArray:
        """Return log odds that each later mix falls short of the first `k`."""
        trends = self._logs[:, :k].sum(axis=1, keepdims=True)
        return self._log_odds(trends, self._fits[:, k:])

    def either_against_other(self) -> FloatArray:
        """Return the larger of the log odds that either of two mixes falls short."""
        return self._log_odds(self._logs, self._fits[:, ::-1]).max(axis=1)

    def _log_odds(self, trends: FloatArray, own: FloatArray) -> FloatArray:
        """Weigh a drop in memory or a dip of its own against the trends' long run."""
        constants = self._constants
        prior = np.zeros(trends.shape[2:])
        prior[1:] = np.log(constants.irregular / _DIPS)
        prior[:, np.isclose(self._moments.d + _OFFSETS, 1)] += np.log(constants.walks)
        trends = trends + prior
        # Where the trends dip, a relation of lower memory may dip with them or not.
        drops = _OFFSETS - _OFFSETS[:, None]
        # The smallest drops are the ones that chance and the short run can imitate.
        lower = (drops >= self._least_drop) * np.minimum(
            drops / 2 / self._least_drop, 1
        ) ** 2
        walk = abs(self._moments.d + _OFFSETS - 1) <= constants.least_drop / 2
        reverting = np.where(walk, 1, constants.irregular) / 2
        apart = (own + own[:, :, :1]) @ (lower * STEP / 4)
        apart[:, :, 0] += own[:, :, 1:].mean(axis=2) * reverting
        top = trends.max(axis=(2, 3), keepdims=True)
        weights = np.exp(np.maximum(trends - top, _FLOOR))
        totals = (np.einsum("...ij,...ij->...", weights, each) for each in (apart, own))
        return np.subtract(*map(np.log, totals))

    def _mean_memory(self, logs: FloatArray) -> FloatArray:
        return self._moments.d + np.exp(logs - _log_sum(logs)[..., None]) @ _OFFSETS

    def _phase(self) -> FloatArray:
        """Return how far the phases speak for a drop in each mix but the first.

        Where shocks are correlated, a small drop in memory shifts the phase most at low
        frequencies, and short-run dynamics shift it higher up. Also, a trend that
        shares shocks with a later mix looks more persistent once it is made orthogonal
        to it, so that other trends seem to fall short. Their phase gives that away too.
        """
        low, high, whole = self._moments.quadrature(self.mixes)
        lasting = np.tril(low - high, -1).sum(axis=2)[:, 1:]
        # A stale price lags too.
        lasting *= 1 - self._moments.sticky.max(axis=1, keepdims=True)
        # Row i, column j: what mix i shares with all the mixes after j.
        later = whole.sum(axis=2, keepdims=True) - whole.cumsum(axis=2)
        before = np.triu(later, 1).sum(axis=1)[:, 1:] / np.arange(1, whole.shape[1])
        own = np.einsum("sii->si", later)[:, 1:]
        return lasting - np.maximum(before - own, 0)

    def _root(self, systems: np.ndarray) -> FloatArray:
        """Return Johansen's largest-root statistic for the first two mixes.

        The band stands for a series of 2m rows, whose changes are regressed on its
        level and on their own lags. Unlike the spectra, this sees one mix lead another.
        """
        bins, mixes = self._moments.bins, self.mixes[systems, :, :2]
        spectrum = self._moments.spectrum[systems]
        count, size, q = spectrum.shape[:3]
        square = (mixes[:, :, None, :, None] * mixes[:, None, :, None]).reshape(
            count, q * q, 4
        )
        spectrum = transpose(spectrum.reshape(count, size, q * q) @ square)
        lag = np.exp(1j * np.pi * bins.middles / (bins.m + 0.5))
        filters = np.array([*(lag**i for i in range(1, _LAGS + 1)), lag / (1 - lag)])
        filters = np.vstack([filters, np.ones(size)])
        products = (filters[:, None] * filters.conj()).reshape(-1, size)
        gram = (spectrum.reshape(-1, size) @ products.T).real
        gram = gram.reshape(count, 2, 2, _LAGS + 2, -1).transpose(0, 3, 1, 4, 2)
        gram = gram.reshape(count, 2 * _LAGS + 4, -1)
        # The last rows of the factor split the changes into lags, level and the rest.
        changes = factorise(gram)[:, -2:]
        ratio = np.linalg.solve(changes[..., -2:], changes[..., -4:-2])
        largest = np.linalg.eigvalsh(ratio @ transpose(ratio))[:, -1]
        return 2 * bins.m * np.log1p(largest) / np.sqrt(self.inflation[systems])


def _average(
    power: FloatArray, weights: FloatArray, worth: FloatArray, odds: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return log likelihoods of the plain powers, and all averaged over short runs.

    With the scale profiled out, Whittle's is the variance net of a shape, to the power
    of minus the ordinates. Each row is scaled by its largest.
    """
    logs = power @ weights.reshape(-1, power.shape[1]).T
    np.log(logs, out=logs)
    logs -= logs.min(axis=1, keepdims=True)
    logs *= -worth[:, None].astype(logs.dtype)
    plain = logs[:, : len(_OFFSETS)].copy()
    floor = max(_FLOOR, np.log(np.finfo(logs.dtype).tiny) / 1.5)
    np.exp(np.maximum(logs, floor, out=logs), out=logs)
    sums = odds[:, None].astype(logs.dtype) @ logs.reshape(len(logs), len(weights), -1)
    return plain, sums


def _log_sum(logs: FloatArray) -> FloatArray:
    top = logs.max(axis=-1, keepdims=True)
    return top[..., 0] + np.log(np.exp(np.maximum(logs - top, _FLOOR)).sum(axis=-1))
