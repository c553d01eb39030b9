"""The FCVAR's likelihood, with all but the orders d and b concentrated out.

The terms are linear in the level μ: those of X - μ are those of X, less μ times those
of a column of ones. So the rows are filtered once for each pair of orders, and their
cross products then serve every rank and every level. All functions take a batch.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from joblib import Parallel, delayed

from skfrac.core.arrays import FloatArray, IntArray, blocks
from skfrac.core.fcvar import Regressors, filter_terms
from skfrac.core.reduced_rank import canonical_pairs, transpose

CONSTANTS = ("level", "restricted", "both", None)

# Relative to the diagonal, this is just above the rounding of the cross products.
_RIDGE = 1e-12
_MOST_STEPS = 60


@dataclass(frozen=True, eq=False)
class Design:
    """Which terms a model has.

    The first `skip` rows are conditioned on. The columns of `span` (p, s) span the
    relations that are allowed, and the combinations `fixed` (p, f) do not adjust.
    A `trend` of "drift" adds the left side's term of a line as a free regressor, and
    "trend" also puts its level term in the relations. `regressors` give the line, and
    any further free regressors.
    """

    p: int
    lags: int
    constant: str | None = "level"
    skip: int = 0
    span: FloatArray | None = None
    fixed: FloatArray | None = None
    trend: str | None = None
    regressors: Regressors | None = None

    @property
    def width(self) -> int:
        """The count of the terms of X and of ones, which start `cross_products`."""
        return (self.lags + 2) * (self.p + 1)

    @property
    def n_others(self) -> int:
        """The count of the seasonal dummies and other regressors."""
        return 0 if self.regressors is None else self.regressors.others.shape[1]

    @cached_property
    def groups(self) -> list[FloatArray]:
        """Weights on the columns of `cross_products` that give four sets of variables.

        They are the lags with the free regressors, the left sides that do not adjust,
        the levels with any constant or line, and the other left sides.
        """
        p = self.p
        identity = np.eye(self.width + 1 + 2 * bool(self.trend) + self.n_others)
        terms, one, line, others = np.hsplit(
            identity, self.width + np.array([0, 1, 1 + 2 * bool(self.trend)])
        )
        terms = terms.reshape(len(identity), -1, p + 1)
        lags = terms[:, 2:, :p].reshape(len(identity), -1)
        levels = terms[:, 1, :p] if self.span is None else terms[:, 1, :p] @ self.span
        if self.constant in ("restricted", "both"):
            levels = np.column_stack([levels, terms[:, 1, p]])
        if self.constant == "both":
            lags = np.column_stack([lags, one])
        if self.trend == "trend":
            levels = np.column_stack([levels, line[:, 1]])
        lags = np.hstack([lags, line[:, :1], others])
        fixed = np.empty((p, 0)) if self.fixed is None else self.fixed
        left = terms[:, 0, :p] @ np.linalg.qr(fixed, mode="complete")[0]
        return [lags, left[:, : fixed.shape[1]], levels, left[:, fixed.shape[1] :]]

    @property
    def ones(self) -> slice:
        """Where the terms of the column of ones are in `cross_products`."""
        return slice(self.p, self.width, self.p + 1)

    def shifted(self, weights: FloatArray, level: FloatArray) -> FloatArray:
        """Return for each level the weights that do to X what these do to X - level."""
        shifted = np.tile(weights, (len(level), 1, 1))
        on_terms = weights[: self.width].reshape(self.lags + 2, self.p + 1, -1)[:, :-1]
        shifted[:, self.ones] -= np.tensordot(level, on_terms, (1, 1))
        return shifted


def cross_products(
    X: FloatArray, orders: FloatArray, design: Design, n_jobs: int | None = None
) -> FloatArray:
    """Return mean cross products for each (d, b) of `orders`.

    Their columns are each term of X and of a column of ones, a plain one, the first
    two terms of any line, and the other regressors.
    """
    n, size = len(X), len(design.groups[0])
    distinct, which = np.unique(orders[:, 0] + 1j * orders[:, 1], return_inverse=True)
    Y = np.column_stack([X, np.ones(n)])
    known = design.regressors or Regressors(np.arange(float(n)), X[:, :0])
    products = np.empty((len(distinct), size, size))

    def fill(block: slice) -> None:
        pairs = distinct[block]
        Z = filter_terms(Y, pairs.real, pairs.imag, design.lags)
        parts = [Z.reshape(len(pairs), -1, n), np.ones((len(pairs), 1, n))]
        if design.trend:
            parts.append(known.line_terms(pairs.real, pairs.imag))
        parts.append(np.tile(known.others.T, (len(pairs), 1, 1)))
        Z = np.concatenate(parts, axis=1)[:, :, design.skip :]
        products[block] = Z @ transpose(Z) / (n - design.skip)

    parts = list(blocks(len(distinct), n * size))
    workers = Parallel(n_jobs if len(parts) > 1 else 1, require="sharedmem")
    workers(delayed(fill)(part) for part in parts)
    return products[which]


def factorise(products: FloatArray, weights: FloatArray) -> FloatArray:
    """Return the Cholesky factors of the variables that `weights` make."""
    moments = transpose(weights) @ products @ weights
    size = np.einsum("gii,gij->gj", products, weights**2)
    np.einsum("gii->gi", moments)[:] += _RIDGE * size + 1e-200
    return np.linalg.cholesky(moments)


class ReducedRank:
    """Johansen's reduced-rank regression at given levels and ranks.

    `log_det` is that of the errors' covariance. The work is done in the orthonormal
    coordinates that a Cholesky factor of the design's groups gives, where it is one
    singular value decomposition.
    """

    def __init__(
        self, products: FloatArray, design: Design, level: FloatArray, rank: IntArray
    ) -> None:
        self._products, self._design, self._rank = products, design, rank[:, None]
        ends = np.cumsum([0, *(group.shape[1] for group in design.groups)])
        self._slices = list(map(slice, ends, ends[1:]))
        _, fixed, levels, left = self._slices
        self._weights = design.shifted(np.hstack(design.groups), level)
        factor = factorise(products, self._weights)
        self._inverse = np.linalg.inv(factor)
        self._U, singular, self._Vt = canonical_pairs(factor, levels, left)
        self._left_out = singular * (np.arange(singular.shape[1]) >= self._rank)
        logs = 2 * np.log(np.einsum("gii->gi", factor))
        logs = np.hstack([logs[:, fixed], logs[:, left], np.log1p(self._left_out**2)])
        self.log_det: FloatArray = logs.sum(axis=1)

    def relations(self) -> FloatArray:
        """Return weights on the group of levels, a row each, the strongest first."""
        levels = self._slices[2]
        return self._Vt @ self._inverse[:, levels, levels]

    def level_step(self) -> tuple[FloatArray, FloatArray]:
        """Return a Gauss-Newton step for the level, and the fall in `log_det` foreseen.

        What the other coefficients could do in its place is projected out first
        (Kaufman 1975). Without that, the level and the adjustment would zigzag.
        """
        design, p = self._design, self._design.p
        errors, free = self._errors()
        rotated = self._inverse.copy()
        rotated[:, self._slices[2]] = self._Vt @ rotated[:, self._slices[2]]
        basis = rotated @ transpose(self._weights)
        on_terms = (transpose(errors) @ basis)[:, :, : design.width]
        # The derivative of error i in the level of column a is Σ_j slopes[i, j, a] 1_j.
        slopes = on_terms.reshape(len(basis), p, -1, p + 1)[..., :p]
        ones = self._products[:, :, design.ones]
        coordinates = (basis @ ones)[:, None] @ slopes
        gradient = np.einsum("gmi,gima->ga", errors, coordinates)
        whole = (transpose(slopes) @ ones[:, None, design.ones] @ slopes).sum(axis=1)
        explained = (coordinates * free[..., None]).reshape(len(basis), -1, p)
        curvature = whole - transpose(explained) @ explained
        # Whole differences can leave the level of a trend without any effect.
        floor = 1e-10 * np.einsum("gaa->g", whole) + 1e-20
        curvature += floor[:, None, None] * np.eye(p)
        step = np.linalg.solve(curvature, gradient[..., None])[..., 0]
        return step, np.einsum("ga,ga->g", step, gradient)

    def _errors(self) -> tuple[FloatArray, FloatArray]:
        """Return the coordinates of p whitened errors, and which each is fitted to."""
        lags, fixed, levels, left = self._slices
        count, size, _ = self._inverse.shape
        f, s = fixed.stop - fixed.start, self._left_out.shape[1]
        errors = np.zeros((count, size, self._design.p))
        errors[:, fixed, :f] = np.eye(f)
        errors[:, left, f:] = self._U
        errors[:, levels.start + np.arange(s), f + np.arange(s)] = self._left_out
        errors /= np.linalg.norm(errors, axis=1, keepdims=True)
        free = np.zeros_like(transpose(errors))
        free[:, :, lags] = free[:, f:, fixed] = 1.0
        adjusts = np.arange(self._design.p - f) < self._rank
        related = np.arange(levels.stop - levels.start) < self._rank
        free[:, f:, levels] = adjusts[:, :, None] | related[:, None]
        return errors, free


def fit_level(
    products: FloatArray,
    design: Design,
    start: FloatArray,
    rank: IntArray,
    tolerance: float,
) -> tuple[FloatArray, FloatArray]:
    """Return the least `log_det` of each model, within `tolerance`, and its level."""
    if design.constant != "level":
        level = np.zeros_like(start)
        return ReducedRank(products, design, level, rank).log_det, level
    level, step = start.copy(), np.zeros_like(start)
    least, active = np.full(len(start), np.inf), np.arange(len(start))
    gain = np.zeros(len(start))
    for _ in range(_MOST_STEPS):
        trial = level[active] + step[active]
        fit = ReducedRank(products[active], design, trial, rank[active])
        better = fit.log_det < least[active]
        moved, stayed = active[better], active[~better]
        level[moved], least[moved] = trial[better], fit.log_det[better]
        step[moved], gain[moved] = (part[better] for part in fit.level_step())
        step[stayed] /= 4
        gain[stayed] /= 4
        active = active[gain[active] > tolerance]
        if not len(active):
            break
    return least, level
