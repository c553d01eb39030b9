"""The untruncated fractional filter of long columns, in time linear in their length.

An FFT that outgrows the cache slows down much faster than n log n. But the filter's
distant weights are a mixture of some sixty geometric decays, and the whole past enters
each of those through one running sum.
"""

import numpy as np
from scipy.signal import lfilter

from skfrac.core.arrays import FloatArray
from skfrac.core.toeplitz import banded

_STRETCH = 64
NEAR_LAGS = 2 * _STRETCH
_STEP = 0.27


def filter_long(X: FloatArray, near: FloatArray, skip: int) -> FloatArray:
    """Return rows `skip` onward of (1 - L)^d X, for |d| ≤ ½.

    `near` holds the first `NEAR_LAGS` weights, for all columns or for each. Rows are
    taken in stretches: those weights apply within a stretch and from the one before,
    and the running sums bring in the rest.
    """
    n, p = X.shape
    count, first = -(-n // _STRETCH), skip // _STRETCH
    padded = np.zeros((p, (count + 2) * _STRETCH))
    padded[:, NEAR_LAGS : NEAR_LAGS + n] = X.T
    x = padded.reshape(p, -1, _STRETCH)
    rates, shares = _decays(-near[1], n)
    lags = np.arange(_STRETCH)

    sums = np.exp(-np.outer(rates, lags[::-1])) @ x[:, :-2].transpose(0, 2, 1)
    for i, decay in enumerate(np.exp(-_STRETCH * rates)):
        sums[:, i] = lfilter([1.0], [1.0, -decay], sums[:, i])
    far = shares[:, :, None] * np.exp(-np.outer(rates, _STRETCH + 1 + lags))
    Y = sums[:, :, first:].transpose(0, 2, 1) @ far

    bands = np.array([banded(weights[::-1], _STRETCH) for weights in near.T])
    Y += x[:, first + 1 : -1] @ bands[:, -NEAR_LAGS:-_STRETCH]
    Y += x[:, first + 2 :] @ bands[:, -_STRETCH:]
    return Y.reshape(p, -1)[:, skip - first * _STRETCH : n - first * _STRETCH].T


def _decays(d: FloatArray, n: int) -> tuple[FloatArray, FloatArray]:
    """Return rates a, and for each d shares c, such that π_k = Σ c exp(-ak).

    This is the trapezoidal rule for π_k = -(sin πd / π) ∫ exp(-ak) (exp a - 1)^d da,
    with a = exp(v - exp(-v)) / n. From one stretch to n lags it errs by about 1e-13.
    """
    v = np.arange(-4.2, np.log(40 * n / _STRETCH), _STEP)
    rates = np.exp(v - np.exp(-v)) / n
    widths = _STEP * rates * (1 + np.exp(-v))
    d = d[:, None]
    return rates, -np.sin(np.pi * d) / np.pi * np.expm1(rates) ** d * widths
