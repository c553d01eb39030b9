"""How fast a spread closes."""

from collections.abc import Callable

import numpy as np

from skfrac.core.arrays import FloatArray


def lag_moments(
    X: FloatArray,
    product: Callable[[FloatArray, FloatArray], FloatArray] = lambda A, B: A.T @ B,
) -> tuple[FloatArray, FloatArray]:
    """Return Σ x_(t-1) x_(t-1)' and Σ x_(t-1) x_t', about the mean of the lags.

    Another `product` can form only some of their entries.
    """
    before = X[:-1] - X[:-1].mean(axis=0)
    return product(before, before), product(before, X[1:])


def half_life(square: FloatArray, lagged: FloatArray) -> FloatArray:
    """Return the rows in which a first-order autoregression halves a deviation.

    Its coefficient is `lagged` over `square`, which are the `lag_moments` of the
    spreads. The half-life is 0 if that is not positive, and infinite from 1 on.
    """
    with np.errstate(divide="ignore"):
        rate = np.log(np.clip(lagged / np.maximum(square, 1e-300), 0, 1))
        return np.log(2) / np.abs(rate)
