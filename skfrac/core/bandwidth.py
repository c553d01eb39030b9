"""The number of frequencies at which an estimate of d has the least expected error."""

import numpy as np
from scipy.special import digamma, polygamma, softmax

from skfrac.core.arrays import FloatArray, IntArray, blocks
from skfrac.core.spectra import Ordinates, regress_out

# The best bandwidth grows as n^(4/5) (Henry and Robinson 1996). Below √n, chance dips
# in the first few ordinates pass for short-run dynamics too often.
_WIDEST_EXPONENT = 0.8
_NARROWEST_EXPONENT = 0.5
_BIN_RATIO = 1.15


def pilot_bandwidth(n: int) -> int:
    """Return how many frequencies of n rows are searched for short-run dynamics."""
    return int(2 * n**_WIDEST_EXPONENT)


def choose_bandwidth(band: Ordinates, inflation: float) -> tuple[IntArray, FloatArray]:
    """Return how many ordinates of `band` each column should use, and the bias left.

    The bias of an estimate of d comes from the short-run spectrum, which is unknown.
    Its curvature alone is estimated too noisily to plug in, so each of a family of
    ARMA(1, 1) spectra is weighted by its posterior probability, given the pooled log
    periodogram and whatever d and scale fit best. The count minimises the square of
    their mean bias plus the variance, `inflation` / 4Σν². The bias that is returned is
    the deviation of a normal law with their mean absolute bias. A root mean square
    would be ruled by a few remote spectra.
    """
    ends = _bin_ends(len(band.j))
    sizes = np.diff(ends, prepend=0)

    def total(values: FloatArray) -> FloatArray:
        return np.add.reduceat(values, ends - sizes, axis=0)

    log_j = np.log(band.j)
    centres = total(log_j) / sizes
    frequencies = 2 * np.pi * np.exp(centres) / band.n
    shapes, log_prior = _short_run_spectra(frequencies)

    # The log of a mean of k ordinates has a known bias and variance.
    pooled = np.log(np.maximum(total(band.power()[0]), 1e-30))
    pooled -= digamma(sizes)[:, None]
    weights = 1 / np.sqrt(inflation * polygamma(1, sizes))[:, None]
    long_run = np.column_stack([np.ones(len(ends)), np.log(np.sin(frequencies / 2))])
    contrasts = regress_out(weights * shapes, weights * long_run)
    log_prior = log_prior - (contrasts**2).sum(axis=0) / 2

    widest = band.j[ends - 1] <= band.n**_WIDEST_EXPONENT
    allowed = widest & (band.j[ends - 1] >= band.n**_NARROWEST_EXPONENT) & (ends >= 3)
    if not allowed.any():
        return np.full(pooled.shape[1], ends[-1]), np.zeros(pooled.shape[1])
    counts = ends[allowed]
    mean = np.cumsum(log_j)[counts - 1] / counts
    spread = np.cumsum(log_j**2)[counts - 1] - counts * mean**2
    nu = (centres - mean[:, None]) * sizes * (ends <= counts[:, None])
    bias = nu @ shapes / (2 * spread[:, None])

    errors = np.sqrt(inflation / (4 * spread))
    chosen, left = np.empty(pooled.shape[1], dtype=int), np.empty(pooled.shape[1])
    for block in blocks(len(chosen), len(log_prior)):
        evidence = (weights * pooled[:, block]).T @ contrasts + log_prior
        posterior = softmax(evidence, axis=1)
        best = ((posterior @ bias.T) ** 2 + errors**2).argmin(axis=1)
        chosen[block] = counts[best]
        left[block] = (posterior * np.abs(bias[best])).sum(axis=1)
    return chosen, np.sqrt(np.pi / 2) * left


def _bin_ends(count: int) -> IntArray:
    """Return the ends of bins that widen with the frequency, the last at `count`."""
    steps = np.arange(np.log(count) / np.log(_BIN_RATIO) + 1)
    return np.unique(np.ceil(count / _BIN_RATIO**steps)).astype(int)


def _short_run_spectra(frequencies: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return log ARMA(1, 1) spectra, (frequencies, models), and their log prior.

    The AR and the MA root are each absent with probability ½, and otherwise uniform
    on (-1, 1). The nodes crowd towards ±1, where the spectrum changes fastest.
    """
    roots = np.sin(np.linspace(-np.pi / 2, np.pi / 2, 23)[1:-1])
    prior = np.sqrt(1 - roots**2)
    prior[len(roots) // 2] += prior.sum()
    factor = np.log(1 - 2 * np.outer(np.cos(frequencies), roots) + roots**2)
    shapes = factor[:, :, None] - factor[:, None, :]
    return shapes.reshape(len(frequencies), -1), np.log(np.outer(prior, prior)).ravel()
