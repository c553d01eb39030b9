"""The odds that a direction has less memory than the trends, whatever their short run.

Whittle's likelihood is averaged over a grid of spectra, once where the direction shares
the trends' long run and once where it is less persistent. The statistic is the log of
the ratio, a Bayes factor, plus what the phases between directions say. Its p-value
comes from its simulated law.
"""

import numpy as np

from skfrac.core.arrays import FloatArray
from skfrac.core.reduced_rank import factorise, log_roots, transpose
from skfrac.stats._slope.constants import Constants
from skfrac.stats._slope.moments import Moments
from skfrac.stats._slope.shapes import DIPS, FLOOR, OFFSETS, STEP, make_shapes

_LAGS = 2
# The 5% point of Johansen's largest root for two series with a constant (MacKinnon,
# Haug and Michelis 1999). It counts as even odds.
_CRITICAL_ROOT = 14.26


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
        shapes = make_shapes(moments.bins, moments.d, constants, short_run, dtype)
        power = moments.power(mixes)
        count, k, size = power.shape
        signs = np.ones((count, k, 3))
        signs[..., 1] = moments.still_share.max(axis=1, keepdims=True) ** 2
        signs[..., 2] = moments.like_noise(mixes)
        plain, fits = shapes.likelihoods(
            power.reshape(-1, size), np.repeat(self.inflation, k), signs.reshape(-1, 3)
        )
        self.memory = self._mean_memory(plain).reshape(count, k)
        fits = fits.reshape(count, k, 1 + DIPS, len(OFFSETS))
        self._fits, self._logs = fits.astype(float), np.log(fits)

    def against_those_before(self) -> FloatArray:
        """Return (systems, mixes - 1) log odds that a mix falls short of all before."""
        trends = self._logs[:, :-1]
        if trends.shape[1] > 1:
            trends = np.cumsum(trends, axis=1)
        odds = self._log_odds(trends, self._fits[:, 1:])
        drop, most = self._constants.least_drop, self._constants.most_added
        near = np.abs(self._mean_memory(self._logs[:, 0, 0]) - 1) < drop + STEP / 2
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
        prior[1:] = np.log(constants.irregular / DIPS)
        prior[:, self._moments.d + OFFSETS == 1] += np.log(constants.walks)
        walk = abs(self._moments.d + OFFSETS - 1) <= constants.least_drop / 2
        reverting = np.where(walk, 1, constants.irregular) / 2
        # Where the trends dip, a relation of lower memory may dip with them or not.
        either = (own + own[:, :, :1]).reshape(-1, len(OFFSETS))
        apart = (either @ (self._drops() / 6)).reshape(own.shape)
        apart[:, :, 0] += np.einsum("skij->skj", own[:, :, 1:]) * (reverting / DIPS)
        weights = trends + prior
        weights -= weights.max(axis=(2, 3), keepdims=True)
        np.exp(weights.clip(FLOOR, 0, out=weights), out=weights)
        totals = (np.einsum("...ij,...ij->...", weights, each) for each in (apart, own))
        return np.subtract(*map(np.log, totals))

    def _drops(self) -> FloatArray:
        """Return the prior of a relation's memory, a column for each of the trends'."""
        least, own = self._least_drop, self._moments.d + OFFSETS[:, None]
        drops = OFFSETS - OFFSETS[:, None]
        # The smallest drops are the ones that chance and the short run can imitate.
        prior = (drops >= least) * np.minimum(drops / 2 / least, 1) ** 2
        prior *= np.where(own < -2 * STEP, self._constants.irregular, 1)
        return prior / np.maximum(prior.sum(axis=0), 2.4)

    def _mean_memory(self, logs: FloatArray) -> FloatArray:
        weights = np.exp((logs - logs.max(axis=-1, keepdims=True)).clip(-50, 0))
        return self._moments.d + weights @ OFFSETS / weights.sum(axis=-1)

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
        lasting *= 1 - self._moments.still_share.max(axis=1, keepdims=True)
        # Row i, column j: what mix i shares with all the mixes after j.
        later = whole.sum(axis=2, keepdims=True) - whole.cumsum(axis=2)
        before = np.triu(later, 1).sum(axis=1)[:, 1:] / np.arange(1, whole.shape[1])
        own = np.einsum("sii->si", later)[:, 1:]
        return lasting - np.maximum(before - own, 0)

    def _root(self, systems: np.ndarray) -> FloatArray:
        """Return Johansen's largest-root statistic for the first two mixes.

        The band stands for a series of 2m rows, whose changes are regressed on its
        level and on their own lags. Unlike the spectra, this sees one mix lead another.
        It is sensitive to the order of the changes, so that is not left rounded.
        """
        bins, mixes = self._moments.bins, self.mixes[systems, :, :2]
        spectrum = self._moments.spectrum[systems]
        count, size, q = spectrum.shape[:3]
        square = (mixes[:, :, None, :, None] * mixes[:, None, :, None]).reshape(
            count, q * q, 4
        )
        spectrum = transpose(spectrum.reshape(count, size, q * q) @ square)
        reach = self._constants.least_drop / 2
        d = self._moments.d + self._moments.excess_memory()[systems]
        more = d.clip(1 - reach, 1 + reach) - self._moments.d
        spectrum = spectrum * np.exp(np.outer(2 * more, np.log(bins.gains)))[:, None]
        lag = np.exp(1j * np.pi * bins.middles / (bins.m + 0.5))
        filters = np.array([*(lag**i for i in range(1, _LAGS + 1)), lag / (1 - lag)])
        filters = np.vstack([filters, np.ones(size)])
        products = (filters[:, None] * filters.conj()).reshape(-1, size)
        gram = (spectrum.reshape(-1, size) @ products.T).real
        gram = gram.reshape(count, 2, 2, _LAGS + 2, -1).transpose(0, 3, 1, 4, 2)
        gram = gram.reshape(count, 2 * _LAGS + 4, -1)
        largest = log_roots(factorise(gram), slice(-4, -2), slice(-2, None))[:, 0]
        return 2 * bins.m * largest / np.sqrt(self.inflation[systems])
