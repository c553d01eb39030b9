"""The exact likelihood of a regression with ARFIMA errors, and the climb to a peak.

The mean, the coefficients and σ² are profiled out by generalised least squares (GLS).
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag, solve_triangular
from scipy.optimize import minimize

from skfrac.core.arfima import Process
from skfrac.core.arfima_peaks import (
    coefficient_slopes,
    coefficients,
    point_bounds,
)
from skfrac.core.arrays import BoolArray, FloatArray, largest_modulus
from skfrac.core.curvature import inverse_hessian

_SLOPE_STEP, _CURVATURE_STEP = 1e-7, 1e-4
_ON_BOUND = 1e-5
# With a root near 1, a model nearly equals one across d = ½, whose d differs by 1. From
# these distances in, for AR and MA roots, it must beat that model by a log-likelihood
# that grows up to this much. Real AR roots often lie near 1, and MA roots seldom do.
_NEAR_UNIT, _MOST_CHARGE = (0.05, 0.25), 3.0
_ROUNDING = 1e-10
# The loss of a point so near several unit roots that rounding spoils its likelihood.
_HOPELESS = 1e12


class Regression(NamedTuple):
    """The GLS fit at one point, in a `Sample`'s units.

    `loss` is minus the log-likelihood, plus BIC's charge for a drift. `of_differences`
    is the same for the first differences, and so compares across samples. `restricted`
    is minus the restricted log-likelihood, which has the mean or drift integrated out.
    """

    loss: float
    of_differences: float
    restricted: float
    log_likelihood: float
    variance: float
    beta: FloatArray
    gram: FloatArray


class Sample:
    """A series and its regressors after `diff` differences, in units that are safe.

    The regressors are made orthonormal, and the series is a residual on the others.
    """

    def __init__(self, y: FloatArray, inputs: FloatArray, diff: int) -> None:
        self.diff, self.n = diff, len(y) - diff
        y, inputs = np.diff(y, diff), np.diff(inputs, diff, axis=0)
        ones = np.ones((self.n, 1))
        # The mean comes first, and a drift last, where it can be left out.
        X = np.hstack([inputs, ones] if diff else [ones, inputs])
        self.used = independent_columns(X)
        self.redundant = np.flatnonzero(~(self.used[:-1] if diff else self.used[1:]))
        self.may_drift = bool(diff and self.used[-1])
        X, self.units = X[:, self.used], largest_modulus(X)[self.used]
        Q, self.R = np.linalg.qr(X / self.units)
        self.first = Q.T @ y
        self.residual = y - Q @ self.first
        self.size = float(largest_modulus(self.residual))
        if self.may_drift:
            y, self.first[-1] = self.residual + Q[:, -1] * self.first[-1], 0
        self.columns = np.vstack([Q.T, y if self.may_drift else self.residual]).T
        self.columns[:, -1] /= self.size

    def regress(
        self, point: FloatArray, p: int, drift: bool | None = None
    ) -> Regression:
        """Return the fit at a point with p AR terms. BIC decides `drift`, if None."""
        n = self.n
        ar = coefficients(point[1 : 1 + p])
        ma = -coefficients(point[1 + p :])
        products, log_det = Process(point[0], ar, ma, n).products(self.columns)
        fits = []
        for drifts in range(1 + self.may_drift) if drift is None else [drift]:
            k = len(products) - 1 - self.may_drift + drifts
            gram, cross = products[:k, :k], products[:k, -1]
            beta = np.linalg.lstsq(gram, cross, rcond=None)[0]
            squares = products[-1, -1] - cross @ beta
            if not (squares > 0 and np.isfinite(log_det) and (np.diag(gram) > 0).all()):
                fits.append(
                    Regression(
                        _HOPELESS, _HOPELESS, _HOPELESS, -np.inf, 1.0, beta, gram
                    )
                )
                continue
            own = self._log_likelihood(squares, log_det, n)
            loss = restricted = drifts * np.log(n) / 2 - own
            if drifts or not self.diff:
                # This is the likelihood of the differences (Harville 1974).
                precision = n * gram[-drifts, -drifts]
                restricted = -self._log_likelihood(
                    squares, log_det + np.log(precision), n - 1
                )
            losses = loss, loss if self.diff else restricted, restricted
            fits.append(Regression(*losses, own, squares / n, beta, gram))
        return min(fits, key=lambda fit: fit.loss)

    def estimates(self, fit: Regression) -> FloatArray:
        """Return two rows: the mean and the coefficients, and their standard errors."""
        k, found = len(fit.beta), np.zeros((2, len(self.used)))
        back = solve_triangular(self.R[:k, :k], np.eye(k)) if k else np.eye(0)
        variances = np.diag(back @ np.linalg.pinv(fit.gram) @ back.T) * fit.variance
        found[:, np.flatnonzero(self.used)[:k]] = (
            back @ (self.first[:k] + self.size * fit.beta) / self.units[:k],
            np.sqrt(variances) * self.size / self.units[:k],
        )
        return np.roll(found, bool(self.diff), axis=1)

    def _log_likelihood(self, squares: float, log_det: float, n: int) -> float:
        log_variance = np.log(squares / n) + 2 * np.log(self.size)
        return float(-(n * (np.log(2 * np.pi) + log_variance + 1) + log_det) / 2)


@dataclass
class Peak:
    """A point of a sample's likelihood, or of its `restricted` one.

    Its first entry, d, may be `fixed`, and `drift` is as in `Sample.regress`.
    """

    sample: Sample
    point: FloatArray
    p: int
    fixed: bool
    information: FloatArray
    restricted: bool = False
    drift: bool | None = None

    @property
    def d(self) -> float:
        """The memory of the series as given."""
        return float(self.point[0] + self.sample.diff)

    @cached_property
    def fit(self) -> Regression:
        """The regression there."""
        return self.sample.regress(self.point, self.p, self.drift)

    @property
    def orders(self) -> tuple[int, int]:
        """The numbers of AR and of MA terms."""
        return self.p, len(self.point) - 1 - self.p

    @property
    def has_drift(self) -> bool:
        """Whether the differences were given a mean."""
        return self.sample.may_drift and len(self.fit.beta) == len(self.sample.R)

    def criterion(self, *, shared: bool = False) -> float:
        """Return half of the BIC, up to a constant: its sample's, or a `shared` one."""
        charge = sum(self.orders) * np.log(self.sample.n + self.sample.diff) / 2
        if not self.fixed and (shared or self.sample.diff):
            charge += self._unit_root_charge()
        return float(charge + (self.fit.of_differences if shared else self.fit.loss))

    def climb(self, tolerance: float = 0.02) -> "Peak":
        """Return the peak above this point, to a tolerance in log-likelihood."""
        free = slice(self.fixed, None)
        start, (lower, upper) = self.point[free], self._bounds()
        if not len(start):
            return self
        # SLSQP first takes the curvature to be 1, as it nearly is along these axes.
        values, vectors = np.linalg.eigh(self.information[free, free])
        axes = vectors / np.sqrt(np.abs(values) + 10)
        base, known = self._loss(start), {(0 * start).tobytes(): 0.0}

        def place(u: FloatArray) -> FloatArray:
            return np.clip(start + axes @ u, lower, upper)

        def loss(u: FloatArray) -> float:
            if u.tobytes() not in known:
                known[u.tobytes()] = self._loss(place(u)) - base
            return known[u.tobytes()]

        def slope(u: FloatArray) -> FloatArray:
            steps = np.where(place(u) > 0, -_SLOPE_STEP, _SLOPE_STEP)
            moved = np.array([self._loss(x) for x in place(u) + np.diag(steps)])
            return (moved - base - loss(u)) / steps @ axes

        walls, room = np.vstack([axes, -axes]), np.append(start - lower, upper - start)
        box = {
            "type": "ineq",
            "fun": lambda u: room + walls @ u,
            "jac": lambda u: walls,
        }
        options = {"ftol": tolerance, "maxiter": 100}
        u = minimize(
            loss, 0 * start, jac=slope, method="SLSQP", constraints=box, options=options
        ).x
        point = np.append(self.point[: self.fixed], place(u) if loss(u) < 0 else start)
        return replace(self, point=point)

    @cached_property
    def se(self) -> FloatArray:
        """The standard errors of d, ar and ma, from the observed information."""
        size, (lower, upper) = len(self.point), self._bounds()
        covariance = np.zeros((size, size))
        if len(lower):
            room = 2 * _CURVATURE_STEP
            covariance[self.fixed :, self.fixed :] = inverse_hessian(
                self._losses,
                np.clip(self.point[self.fixed :], lower + room, upper - room),
                np.full(len(lower), _CURVATURE_STEP),
            )
        parts = np.split(self.point[1:], [self.p])
        slopes = block_diag(1.0, *(coefficient_slopes(x) for x in parts if len(x)))
        return np.sqrt(np.abs(np.diag(slopes.T @ covariance @ slopes)))

    def on_bounds(self) -> BoolArray:
        """Tell which entries of the point were estimated on a bound."""
        lower, upper = point_bounds(len(self.point))
        on = np.minimum(self.point - lower, upper - self.point) < _ON_BOUND
        on[0] &= not self.fixed
        return on

    def _unit_root_charge(self) -> float:
        """Return that of an AR root that differences, or an MA root that sums."""
        diff = self.sample.diff
        partial, near = np.split(self.point[1:], [self.p])[diff], _NEAR_UNIT[diff]
        roots = np.roots(np.append(1.0, -coefficients(partial)))
        distance = np.abs(roots - 1).min(initial=near)
        return min(float(np.log(near / distance)), _MOST_CHARGE)

    def _bounds(self) -> tuple[FloatArray, FloatArray]:
        lower, upper = point_bounds(len(self.point))
        return lower[self.fixed :], upper[self.fixed :]

    def _losses(self, points: FloatArray) -> FloatArray:
        distinct, places = np.unique(points, axis=0, return_inverse=True)
        return np.array([self._loss(x) for x in distinct])[places.ravel()]

    def _loss(self, free: FloatArray) -> float:
        point = np.append(self.point[: self.fixed], free)
        fit = self.sample.regress(point, self.p, self.drift)
        return fit.restricted if self.restricted else fit.loss


def independent_columns(X: FloatArray) -> BoolArray:
    """Tell which columns are no combination of those before them."""
    X, basis, kept = X / largest_modulus(X), X[:, :0], []
    for x in X.T:
        rest = x - basis @ (basis.T @ x)
        rest -= basis @ (basis.T @ rest)
        kept.append(np.linalg.norm(rest) > _ROUNDING * np.linalg.norm(x))
        if kept[-1]:
            basis = np.column_stack([basis, rest / np.linalg.norm(rest)])
    return np.array(kept)
