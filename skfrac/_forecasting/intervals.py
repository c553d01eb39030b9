"""The size and the tails of a forecast's error, as calm and turbulence come and go."""

import numpy as np
from scipy.special import gammaln, stdtrit

from skfrac.core.arrays import FloatArray, IntArray
from skfrac.core.convolution import convolve

# The rows that hold half the weight of the near and of the far mean of past errors.
# A seasonal series' early errors, made while its means settle, say less of later ones.
_NEAR_ROWS = 10
_FAR_ROWS, _SEASONAL_FAR_ROWS = 300, 100
# One over the degrees of freedom of Student's t, and its mean modulus at variance 1.
_TAILS = np.linspace(1 / 3, 1e-3, 64)
_MEAN_MODULUS = np.sqrt((1 / _TAILS - 2) / np.pi) * np.exp(
    gammaln((1 / _TAILS - 1) / 2) - gammaln(1 / _TAILS / 2)
)


def turbulence(
    sizes: FloatArray,
    warmup: IntArray,
    trust: FloatArray,
    steps: int | FloatArray,
    skip: int,
    *,
    seasonal: bool,
) -> FloatArray:
    """Return, from row `skip` on, the expected size of the errors over the next steps.

    `sizes` are those of the one-step errors over their usual size, and so is the
    result. Volatility has long memory too, so its weights fall as a power of the lag.
    Those that reach back before row `warmup` go to the usual size, times `trust`.
    """
    lags = np.arange(len(sizes) + 1.0)[:, None]
    counts = np.maximum(lags[1:] - warmup, 0)
    sizes, counts = np.where(counts > 0, sizes, 0), counts[skip:]

    def mean(rows: int) -> FloatArray:
        total = convolve(sizes, -np.diff(rows / (rows + lags), axis=0), skip)
        seen = counts / (rows + counts)
        unseen = np.where(counts > 0, trust * (1 - seen), 1)
        return (np.maximum(total, 0) + unseen) / (seen + unseen)

    near, far = mean(_NEAR_ROWS), mean(_SEASONAL_FAR_ROWS if seasonal else _FAR_ROWS)
    return far + (near - far) / np.sqrt(1 + (steps - 1) / _NEAR_ROWS)


def fit_tails(modulus: FloatArray, rms: FloatArray) -> FloatArray:
    """Return one over the freedom of the t that has this mean modulus and spread."""
    return np.interp(modulus / np.where(rms > 0, rms, 1.0), _MEAN_MODULUS, _TAILS)


def quantile(alpha: float, tails: FloatArray, freedom: FloatArray) -> FloatArray:
    """Return how many standard deviations leave out a share `alpha` of the errors.

    The tails of the errors and the `freedom` of their estimated size both add weight.
    """
    return -stdtrit(1 / (tails + 1 / freedom), alpha / 2) * np.sqrt(1 - 2 * tails)
