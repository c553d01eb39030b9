"""An FCVAR at its maximum: coefficients, standard errors, forecasts and half-lives."""

from collections.abc import Callable
from dataclasses import dataclass
from math import log, pi

import numpy as np

from skfrac.core.arrays import FloatArray, IntArray, largest_modulus
from skfrac.core.curvature import inverse_hessian
from skfrac.core.fcvar import Regressors, apply_model, respond
from skfrac.core.reduced_rank import transpose
from skfrac.core.spectra import regress_out
from skfrac.stats._fcvar.likelihood import (
    Design,
    ReducedRank,
    cross_products,
    factorise,
)
from skfrac.stats._fcvar.search import Maximum, Orders, Sample

Refit = tuple[FloatArray, FloatArray]

LONGEST_PATH = 5000
_SIZEABLE = 0.1
_ORDER_STEP, _LEVEL_STEP = 1e-3, 1e-2


@dataclass(frozen=True)
class Model:
    """A fitted model of (X / `units` - `offset`) `mixing`, in arrays and numbers.

    `weights` (lags + 2, p + 1, p) turn the terms of those columns and of a column of
    ones into errors, once `drift` is added. So are any `line` (2, p) times the terms of
    a line, and `effects` (k, p) times the other regressors.
    `root` is a factor of the errors' covariance.
    """

    d: float
    b: float
    weights: FloatArray
    drift: FloatArray
    root: FloatArray
    units: FloatArray
    offset: FloatArray
    mixing: FloatArray
    unmixing: FloatArray
    line: FloatArray | None = None
    effects: FloatArray | None = None

    def residuals(self, X: FloatArray, known: Regressors) -> FloatArray:
        """Return each row less its forecast from those before it."""
        return self._errors(X, 0, known) @ self.unmixing * self.units

    def next_rows(
        self, X: FloatArray, known: Regressors, ahead: Regressors
    ) -> FloatArray:
        """Return each row's forecast of a next one, with the regressors `ahead`."""
        rows = known.then(ahead.take(slice(-1, None)))
        errors = self._errors(X, 1, rows)[1:]
        # Where X skips rows, the next of its own has other regressors than those.
        if self.line is not None:
            errors += np.outer(ahead.times - rows.times[1:], self.line[0])
        if self.effects is not None:
            errors += (ahead.others - rows.others[1:]) @ self.effects
        later = np.vstack([X[1:], self.offset * self.units])
        return later - errors @ self.unmixing * self.units

    def responses(self, horizon: int, orthogonal: bool) -> FloatArray:
        """Return the responses to shocks, as (horizon + 1, column, shock)."""
        shocks = np.eye(len(self.units))
        if orthogonal:
            triangle = np.linalg.qr(self.root.T @ self.unmixing, mode="r")
            shocks = triangle * np.sign(np.diag(triangle))[:, None]
        paths = self._impulse(shocks @ self.mixing, horizon + 1) @ self.unmixing
        sizes = self.units if orthogonal else self.units / self.units[:, None, None]
        return np.moveaxis(paths * sizes, 0, 2)

    def log_densities(self, X: FloatArray, known: Regressors) -> FloatArray:
        """Return the log density of each row, given those before it."""
        z = np.linalg.solve(self.root, self._errors(X, 0, known).T)
        log_size = np.linalg.slogdet(self.root.T @ self.unmixing)[1]
        log_size += np.log(self.units).sum()
        return -(len(z) * log(2 * pi) + np.sum(z**2, axis=0)) / 2 - log_size

    def forecast(self, X: FloatArray, horizon: int, known: Regressors) -> FloatArray:
        """Return the rows after X that would have no errors. `known` covers both."""
        shocks = -self._errors(X, horizon, known)[None, len(X) :]
        return (self._respond(shocks)[0] @ self.unmixing + self.offset) * self.units

    def forecast_error(self, horizon: int) -> FloatArray:
        """Return the standard deviation of the forecasts' errors, (horizon, p)."""
        paths = self._impulse(self.root.T, horizon) @ self.unmixing
        return np.sqrt(np.sum(paths**2, axis=0).cumsum(axis=0)) * self.units

    def half_lives(self, relations: FloatArray, most: int) -> FloatArray:
        """Return the rows until a shock to each relation (r, p) has first halved.

        The shock moves the columns as their errors usually move together. One that
        lasts over `most` rows has an infinite half-life.
        """
        weights = relations * self.units
        weights = weights / largest_modulus(weights.T)[:, None] @ self.unmixing.T
        shocks, lives = weights @ self.root @ self.root.T, np.full(len(weights), np.inf)
        horizon, most = 16, min(most, LONGEST_PATH)
        while np.isinf(lives).any() and horizon < 4 * most:
            paths = self._impulse(shocks, min(horizon, most))
            for i, path in enumerate(np.einsum("rtp,rp->rt", paths, weights)):
                if t := int(np.argmax(path <= path[0] / 2)):
                    points = np.array([path[t - 1], path[0] / 2, path[t]])
                    # In logs, an autoregression's decay is a straight line.
                    above, half, below = np.log(points) if path[t] > 0 else points
                    lives[i] = t - 1 + (above - half) / (above - below)
            horizon *= 4
        return lives

    def _errors(self, X: FloatArray, extra: int, known: Regressors) -> FloatArray:
        """Return the errors of X and of `extra` further rows at the offset."""
        Y = np.zeros((len(X) + extra, X.shape[1] + 1))
        Y[: len(X), :-1], Y[:, -1] = (X / self.units - self.offset) @ self.mixing, 1.0
        errors = apply_model(Y, self.d, self.b, self.weights) + self.drift
        if self.line is not None:
            (terms,) = known.line_terms(np.array([self.d]), np.array([self.b]))
            errors += terms.T @ self.line
        return errors if self.effects is None else errors + known.others @ self.effects

    def _impulse(self, first: FloatArray, horizon: int) -> FloatArray:
        shocks = np.zeros((len(first), horizon, first.shape[1]))
        shocks[:, 0] = first
        return self._respond(shocks)

    def _respond(self, shocks: FloatArray) -> FloatArray:
        return respond(shocks, self.d, self.b, self.weights[:, :-1])


class Coefficients:
    """The parameters at a maximum, in the units of the sample's X.

    The relations (r, p) have an identity matrix in their leading columns, and
    `adjustment` is (p, r). Each returns to `equilibrium` plus `slope` for each row
    since the first. `effects` (p, k) are those of the other regressors.
    """

    def __init__(
        self, sample: Sample, design: Design, orders: Orders, maximum: Maximum
    ) -> None:
        self._sample, self._design, self._orders = sample, design, orders
        self._maximum, p, r, units = maximum, design.p, maximum.rank, sample.units
        pair, level = orders.at(maximum.free[None]), maximum.level[None]
        self._products = cross_products(sample.values, pair, design)
        self._leaders = _leading_columns(self._span(self._products, level)[1][0, :, :p])
        beta = self._relate(self._products, level)[1][0]
        beta[:, self._leaders] = np.eye(r)
        ratios = units[:, None] / units
        self._per_leader = ratios[:, self._leaders]
        self._in_leader = ratios[self._leaders]
        self.relations = beta[:, :p] * self._in_leader
        self.level = (maximum.level @ sample.unmixing + sample.offset) * units
        constant = beta[:, p:].sum(axis=1) * units[self._leaders]
        self.equilibrium = self.relations @ self.level - constant
        if design.constant == "restricted" and sample.has_level:
            # Of the levels that give these constants, take that nearest the offset.
            shift = np.linalg.pinv(beta[:, :p]) @ beta[:, p]
            self.level = self.level - shift * units
        self.slope = -constant * (design.trend == "trend")
        if design.trend:
            # The drift can stand in for the level, which then says little of this.
            mean = (
                sample.values.mean(axis=0) @ sample.unmixing + sample.offset
            ) * units
            assert design.regressors is not None
            middle = design.regressors.times.mean()
            self.equilibrium = self.relations @ mean - self.slope * middle

        lags, _, levels, left = design.groups
        beta[:, :p] = beta[:, :p] @ sample.unmixing.T
        self._variables = np.hstack([lags, levels @ beta.T, left])
        self._spreads = slice(lags.shape[1], lags.shape[1] + r)
        coef, root = (part[0] for part in self._regress(self._products, level))
        self._pull = np.linalg.solve(root, coef[self._spreads].T)
        self.adjustment = (coef[self._spreads] @ sample.unmixing).T * self._per_leader
        by_lag = sample.mixing @ coef[: p * design.lags].reshape(-1, p, p)
        self.lag_coefs = transpose(by_lag @ sample.unmixing) * ratios
        factor = root.T @ sample.unmixing * units
        with np.errstate(over="ignore", invalid="ignore"):
            self.covariance = factor.T @ factor
        weights = design.shifted(left - self._variables[:, :-p] @ coef, level)[0]
        effects = weights[len(weights) - design.n_others :]
        self.model = Model(
            float(pair[0, 0]),
            float(pair[0, 1]),
            weights[: design.width].reshape(-1, p + 1, p),
            weights[design.width],
            root,
            units,
            sample.offset,
            sample.mixing,
            sample.unmixing,
            weights[design.width + 1 :][:2] if design.trend else None,
            effects if design.n_others else None,
        )
        self.effects = -(effects @ sample.unmixing * units).T

    def standard_errors(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return those of (d, b), of the relations and of the adjustment.

        The adjustment's, and a second row for (d, b), take the relations as known.
        """
        p, r = self._design.p, self._maximum.rank
        others = self._variables[:, : self._spreads.stop]
        variance = self._variance_from_orders_and_level(self._adjust)
        noise = np.sum((self.model.root.T @ self._sample.unmixing) ** 2, axis=0)
        regression = np.outer(self._variances(others)[self._spreads], noise)
        adjustment = np.sqrt(variance[2:].reshape(r, p) + regression).T

        # The information on a relation's free entries is what the levels of those
        # columns add to the other regressors, times α'Ω⁻¹α.
        followers = np.setdiff1d(np.arange(p), self._leaders)
        levels = self._design.groups[2][:, :p] @ self._sample.unmixing[:, followers]
        constant = self._design.groups[2][:, p:]
        free = self._variances(np.hstack([levels, constant, others]))[: p - r]
        weakness = np.sum(np.linalg.pinv(self._pull) ** 2, axis=1)
        moved = self._variance_from_orders_and_level(self._relate)
        relations = moved[2:].reshape(r, -1 if r else p)[:, :p]
        relations[:, self._leaders] = 0.0
        relations[:, followers] += np.outer(weakness, free)
        return (
            np.sqrt([moved[:2], variance[:2]]),
            np.sqrt(relations) * self._in_leader,
            adjustment * self._per_leader,
        )

    def _span(self, products: FloatArray, level: FloatArray) -> Refit:
        """Return `log_det`, and some relations among X / units, with any constant."""
        p, r = self._design.p, self._maximum.rank
        fit = ReducedRank(products, self._design, level, np.full(len(level), r))
        beta = fit.relations()[:, :r]
        beta[..., :p] = beta[..., :p] @ self._sample.mixing.T
        return fit.log_det, beta

    def _relate(self, products: FloatArray, level: FloatArray) -> Refit:
        """Return the same, with an identity matrix in the leading columns."""
        log_det, beta = self._span(products, level)
        return log_det, np.linalg.solve(beta[..., self._leaders], beta)

    def _adjust(self, products: FloatArray, level: FloatArray) -> Refit:
        """Return `log_det` and the adjustment of X / units, at the fitted relations."""
        coef, root = self._regress(products, level)
        log_det = 2 * np.log(np.einsum("gii->gi", root)).sum(axis=1)
        return log_det, coef[:, self._spreads] @ self._sample.unmixing

    def _regress(
        self, products: FloatArray, level: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Return the coefficients at the fitted relations, and the errors' factor."""
        p = self._design.p
        factor = factorise(products, self._design.shifted(self._variables, level))
        upper = transpose(factor)[:, :-p]
        return np.linalg.solve(upper[..., :-p], upper[..., -p:]), factor[:, -p:, -p:]

    def _variances(self, weights: FloatArray) -> FloatArray:
        """Return the diagonal of (Z'Z)⁻¹, for the regressors that `weights` make."""
        weights = self._design.shifted(weights, self._maximum.level[None])
        inverse = np.linalg.inv(factorise(self._products, weights)[0])
        rows = len(self._sample.values) - self._design.skip
        return np.sum(inverse**2, axis=0) / rows

    def _variance_from_orders_and_level(
        self, estimate: Callable[[FloatArray, FloatArray], Refit]
    ) -> FloatArray:
        """Return the variance that they give to d, b and a flattened `estimate`.

        With its variance when they are known, that makes up the inverse Hessian.
        """
        sample, design, maximum = self._sample, self._design, self._maximum
        k = len(maximum.free)
        axes = self.model.root.T[: design.p if design.constant == "level" else 0]
        steps = np.append(np.full(k, _ORDER_STEP), np.full(len(axes), _LEVEL_STEP))

        def refit(moves: FloatArray) -> Refit:
            pairs = self._orders.at(maximum.free + moves[:, :k])
            products = cross_products(sample.values, pairs, design, sample.n_jobs)
            log_det, values = estimate(products, maximum.level + moves[:, k:] @ axes)
            values = np.hstack([pairs, values.reshape(len(moves), values[0].size)])
            return -sample.log_likelihood(log_det, design), values

        if not len(steps):
            return np.zeros_like(refit(np.empty((1, 0)))[1][0])
        covariance = inverse_hessian(lambda moves: refit(moves)[0], 0 * steps, steps)
        up, down = np.split(refit(np.vstack([np.diag(steps), -np.diag(steps)]))[1], 2)
        slopes = (up - down) / (2 * steps[:, None])
        return np.einsum("ia,ij,ja->a", slopes, covariance, slopes)


def _leading_columns(relations: FloatArray) -> IntArray:
    """Return for each relation the first column that takes a sizeable part of its own.

    Simply the first r would be singular for two pairs that stand side by side.
    """
    rest, leaders = np.linalg.qr(relations.T)[0].T, []
    for _ in relations:
        size = np.linalg.norm(rest, axis=0)
        leaders.append(np.argmax(size >= _SIZEABLE * size.max()))
        rest = regress_out(rest, rest[:, leaders[-1:]])
    return np.sort(np.array(leaders, dtype=int))
