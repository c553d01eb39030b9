"""The terms of Johansen and Nielsen's (2012) model, and the paths that it implies.

With L_b = 1 - Δ^b the model is Δ^d Y = Π Δ^(d-b) L_b Y + Σ Γ_i Δ^d L_b^i Y + ε. Its
terms are numbered 0 for the left side, 1 for the levels, and 1 + i for lag i.
"""

from typing import NamedTuple

import numpy as np

from skfrac.core.arrays import BoolArray, FloatArray
from skfrac.core.filters import difference


def filter_terms(Y: FloatArray, d: FloatArray, b: FloatArray, lags: int) -> FloatArray:
    """Return the terms of Y (n, p) at each pair of orders: (pairs, lags + 2, p, n)."""
    n, p = Y.shape
    terms = np.empty((len(d), lags + 2, p, n))
    b, gap = np.repeat(b, p), np.repeat(d - b, p)
    levels = np.tile(Y.T, (len(d), 1)).T
    if gap.any():
        levels = difference(levels, gap)
    term = difference(levels, b)
    terms[:, 0] = term.T.reshape(-1, p, n)
    terms[:, 1] = (levels - term).T.reshape(-1, p, n)
    for i in range(lags):
        term = term - difference(term, b)
        terms[:, 2 + i] = term.T.reshape(-1, p, n)
    return terms


class Regressors(NamedTuple):
    """What a model knows of some rows besides the series.

    `times` (n,) count the rows from 0, for a line. `others` (n, k) are free regressors.
    """

    times: FloatArray
    others: FloatArray

    def line_terms(self, d: FloatArray, b: FloatArray) -> FloatArray:
        """Return terms 0 and 1 of the line at each pair of orders: (pairs, 2, n).

        At d = b = 1 they are a constant and a line.
        """
        return filter_terms(self.times[:, None] + 1.0, d, b, 0)[:, :, 0]

    def then(self, later: "Regressors") -> "Regressors":
        """Return these rows followed by others."""
        return Regressors(*map(np.concatenate, zip(self, later)))

    def take(self, rows: slice | BoolArray) -> "Regressors":
        """Return some of the rows."""
        return Regressors(self.times[rows], self.others[rows])


def apply_model(Y: FloatArray, d: float, b: float, weights: FloatArray) -> FloatArray:
    """Return the sum of the terms of Y (n, c), each times its (c, p) `weights`."""
    terms = filter_terms(Y, np.array([d]), np.array([b]), len(weights) - 2)[0]
    return np.tensordot(terms, weights, ((0, 1), (0, 1)))


def respond(shocks: FloatArray, d: float, b: float, weights: FloatArray) -> FloatArray:
    """Return the paths (paths, n, p) that `apply_model` would turn into `shocks`.

    Each row takes all earlier ones, so the work grows as n². An explosive model
    may overflow, which the caller must look for.
    """
    count, n, p = shocks.shape
    filters = filter_terms(np.eye(n, 1), np.array([d]), np.array([b]), len(weights) - 2)
    by_lag = np.tensordot(filters[0, :, 0], weights, (0, 0))
    oldest_first = by_lag[:0:-1].reshape(-1, p)
    paths = shocks.reshape(count, n * p).copy()
    with np.errstate(over="ignore", invalid="ignore"):
        for end in range(p, n * p, p):
            paths[:, end : end + p] -= paths[:, :end] @ oldest_first[-end:]
    return paths.reshape(count, n, p)
