"""Johansen's trace tests, with p-values from a wild bootstrap of each null model.

The scheme is Cavaliere, Rahbek and Taylor's (2014), with one change: the common trends
have an estimated memory d in place of 1. The null model of rank r is an autoregression
of the r spreads and of Δ^d of the trends. At d = 1 it nests their model.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.fft
from scipy.interpolate import CubicSpline
from scipy.special import chdtrc, gammaincc, ndtri, softmax

from skfrac.core.arrays import BoolArray, ComplexArray, FloatArray, IntArray, blocks
from skfrac.core.filters import difference
from skfrac.core.johansen import (
    VarDesign,
    choose_lags,
    choose_trend,
    volatility_weights,
)
from skfrac.core.reduced_rank import factorise, log_roots, transpose

ANY_MEMORY = (-0.4, 1.8)
FEWEST_DRAWS = 19
_KNOTS, _BATCH = 12, 50
# The standard deviation of the prior of the trends' d, which is centred on 1.
_PRIOR_STD = 0.2
_LARGEST_ROOT = 0.99
# Paths are damped by exp(-this) over the FFT's length, so that they do not wrap round.
_DAMPING = 12.0


@dataclass(frozen=True, eq=False)
class NullModel:
    """Series whose differences of `orders` (p,) follow an autoregression.

    `coefs` (lags, p, p) act on rows from the right. `shocks` and the other regressors'
    `effects` drive it, and `line` is added to its paths. Those three are (p, n).
    """

    orders: FloatArray
    coefs: FloatArray
    shocks: FloatArray
    effects: FloatArray
    line: FloatArray

    def paths(self, signs: FloatArray) -> FloatArray:
        """Return a sample (p, n) for each row of signs (draws, n) on the shocks."""
        n, size = signs.shape[1], 2 * len(self._transfer) - 2
        damping = np.exp(-_DAMPING * np.arange(n) / size)
        inputs = signs[:, None] * (self.shocks * damping) + self.effects * damping
        spectra = scipy.fft.rfft(inputs, size).transpose(2, 0, 1) @ self._transfer
        paths = scipy.fft.irfft(spectra.transpose(1, 2, 0), size)
        return paths[..., :n] / damping + self.line

    @cached_property
    def _transfer(self) -> ComplexArray:
        half = scipy.fft.next_fast_len(self.shocks.shape[1], real=True)
        lag = np.exp(-(1j * np.pi * np.arange(half + 1) + _DAMPING / 2) / half)[:, None]
        powers = lag ** np.arange(1, len(self.coefs) + 1)
        polynomial = np.eye(len(self.orders)) - np.tensordot(powers, self.coefs, 1)
        return np.linalg.inv(polynomial) * ((1 - lag) ** -self.orders)[:, None]


class TraceOutcome(NamedTuple):
    """A test of one rank, and the trends' memory in its null model."""

    statistic: float
    pvalue: float
    d: float


class TraceTests:
    """The trace tests of one sample X (n, p). Lags or a trend of None are chosen.

    `others` (n, k) are free regressors, and `weighted` weights the rows against slow
    changes in volatility. The trends' d lies in the range `memories`.

    Attributes
    ----------
    design : VarDesign
        The terms in use.
    roots, statistics : ndarray of shape (p,)
        The eigenvalues, and the trace statistic of each rank from 0.
    vectors : ndarray of shape (p, p)
        The eigenvectors as rows of weights on X, the strongest relation first.
    """

    def __init__(
        self,
        X: FloatArray,
        others: FloatArray,
        lags: int | None = None,
        trend: str | None = None,
        weighted: bool = False,
        memories: tuple[float, float] = ANY_MEMORY,
    ) -> None:
        (n, p), self._memories = X.shape, memories
        # The tests are the same for any mixture, and this one loses the fewest digits.
        self._X = (X - X.mean(axis=0)).T
        basis, triangle = np.linalg.qr(self._X.T)
        Y = basis.T * np.sqrt(n)
        weights = volatility_weights(Y, others) if weighted else np.ones(n)
        design = VarDesign(0, trend or "drift", others, weights)
        design = replace(design, lags=choose_lags(Y, design) if lags is None else lags)
        self.design = replace(design, trend=trend or choose_trend(Y, design))
        self._root_statistics = parts = self.design.root_statistics(Y[None])[0]
        self.roots = -np.expm1(-parts / (n - 1 - design.lags))
        self.statistics = np.cumsum(parts[::-1])[::-1]
        directions = self.design.directions(Y)[:, :p]
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        self.vectors = np.linalg.solve(triangle, directions.T).T * np.sqrt(n)
        self._mixes = directions @ Y
        self._known_memory: dict[int, float] = {}

    def test(
        self,
        rank: int,
        draws: int,
        rng: np.random.Generator,
        *,
        discount: float = 1.0,
        level: float | None = None,
    ) -> TraceOutcome:
        """Test a rank against all higher ones.

        Each root counts `discount` times the one before, so that 1 gives the trace and
        0 the largest root. Given a `level`, the draws stop once the verdict is settled.
        """
        null = self.null_model(rank)
        p, n = self._X.shape
        weights = discount ** np.arange(p - rank)
        statistic, drawn = float(self._root_statistics[rank:] @ weights), np.empty(0)
        cells = n * (p * (self.design.lags + 2) + self.design.others.shape[1])
        while len(drawn) < draws:
            count = min(_BATCH, draws - len(drawn))
            for block in blocks(count, cells, 2**19):
                signs = np.sign(rng.random((block.stop - block.start, n)) - 0.5)
                roots = self.design.root_statistics(null.paths(signs))
                drawn = np.append(drawn, roots[:, rank:] @ weights)
            pvalue = _gamma_tail(statistic, drawn)
            if level is not None and _is_settled(pvalue, level, len(drawn)):
                break
        return TraceOutcome(statistic, pvalue, float(null.orders[-1]))

    def test_exclusion(self, rank: int, columns: IntArray) -> tuple[float, float]:
        """Test that some columns take no part in `rank` relations.

        Return Johansen and Juselius's (1990) likelihood ratio, and its p-value.
        """
        (Z,), levels, changes = self.design.variables(self._X[None])
        Z = np.delete(Z, levels.start + columns, axis=0)
        p, rows = len(self._X), Z.shape[1]
        roots = log_roots(factorise(Z @ Z.T), slice(levels.start, -p), slice(-p, None))
        statistic = max(
            self._root_statistics[:rank].sum() - rows * roots[:rank].sum(), 0.0
        )
        # Reinsel and Ahn's (1992) correction for the coefficients in each equation.
        corrected = statistic * (1 - changes.start / rows)
        return float(statistic), float(chdtrc(rank * len(columns), corrected))

    def null_model(self, rank: int) -> NullModel:
        """Fit the model in which the first `rank` eigenvectors are the relations."""
        design, X = self.design, self._mixes
        is_trend = np.arange(len(X)) >= rank
        orders = is_trend * self.trend_memory(rank)
        has_line = (design.trend == "trend") | (is_trend & (design.trend == "drift"))
        Y, slopes, _ = _differences(X, orders, has_line)
        (p, n), k = Y.shape, design.others.shape[1]
        # A spread's lagged changes reach one row further back than its levels' lags.
        lags = design.lags + (rank > 0)
        known = np.vstack([design.others.T, _lagged(Y, lags)])
        known[len(known) - (p - rank) * (rank > 0) :] = 0.0
        used = design.weights * (np.arange(n) > design.lags)
        coefs = np.linalg.lstsq((known * used).T, (Y * used).T, rcond=None)[0]
        shocks = Y - coefs.T @ known
        # Where the filters start, a residual is mostly the missing past.
        shocks[:, 0] = 0.0
        # The other statistics do not depend on the size of a drift.
        line = slopes * np.linspace(-1, 1, n) * (design.trend == "drift")
        return NullModel(
            orders,
            _stable(coefs[k:].reshape(lags, p, p)),
            shocks,
            coefs[:k].T @ known[:k],
            line,
        )

    def trend_memory(self, rank: int) -> float:
        """Return the d of the common trends in the null model of a rank."""
        if rank not in self._known_memory:
            self._known_memory[rank] = self._estimate_memory(self._mixes[rank:])
        return self._known_memory[rank]

    def _estimate_memory(self, trends: FloatArray) -> float:
        """Return the posterior mean of d, in an autoregression of Δ^d of the trends.

        Their levels and lines are integrated out. To fit them would bias d downward.
        """
        design, (low, high), (q, n) = self.design, self._memories, trends.shape
        if low == high:
            return low
        knots, logs = np.linspace(low, high, _KNOTS), []
        for block in blocks(_KNOTS, q * n):
            orders = np.repeat(knots[block], q)
            has_line = np.full(len(orders), design.trend != "level")
            tiled = np.tile(trends, (len(orders) // q, 1))
            changes, _, volumes = _differences(tiled, orders, has_line)
            for Y, volume in zip(changes.reshape(-1, q, n), volumes[::q]):
                Z = np.vstack([design.others.T, _lagged(Y, design.lags), Y])
                Z = (Z * design.weights)[:, design.lags + 1 :]
                sizes = np.diag(factorise(Z @ Z.T))[-q:]
                logs.append(-Z.shape[1] * np.log(sizes).sum() - q * volume / 2)
        d = np.linspace(low, high, 20 * _KNOTS)
        prior = -(((d - 1) / _PRIOR_STD) ** 2) / 2
        return float(d @ softmax(CubicSpline(knots, logs)(d) + prior))


def _gamma_tail(statistic: float, drawn: FloatArray) -> float:
    """Return the upper tail of the gamma law with the draws' mean and variance.

    It fits the statistic closely (Doornik 1998), and lets a hundred draws give a
    p-value far below 0.01.
    """
    mean = max(drawn.mean(), 1e-100)
    scale = max(drawn.var(ddof=1) / mean, 1e-100)
    return float(gammaincc(mean / scale, statistic / scale))


def _is_settled(pvalue: float, level: float, draws: int) -> bool:
    """Tell whether a p-value is over four standard errors from the level."""
    found, needed = ndtri(np.clip([pvalue, level], 1e-300, 1 - 1e-12))
    return bool(abs(found - needed) > 4 * np.sqrt((1 + needed**2 / 2) / draws))


def _differences(
    X: FloatArray, orders: FloatArray, has_line: BoolArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return Δ^d of each series of X (q, n), net of a level and of any line.

    The lines' slopes over (-1, 1) are returned too, as (q, 1), and the log determinant
    of the cross products of each series' filtered terms.
    """
    q, n = X.shape
    distinct, which = np.unique(orders, return_inverse=True)
    plain = np.tile([np.ones(n), np.linspace(-1, 1, n)], (len(distinct), 1))
    Y = difference(np.vstack([X, plain]).T, np.append(orders, np.repeat(distinct, 2))).T
    Y, terms = Y[:q, None], Y[q:].reshape(-1, 2, n)[which]
    terms[~has_line, 1] = 0.0
    grams = terms @ transpose(terms) + ~has_line[:, None, None] * np.diag([0, 1])
    fits = transpose(np.linalg.solve(grams, terms @ transpose(Y)))
    return (Y - fits @ terms)[:, 0], fits[:, :, 1], np.linalg.slogdet(grams)[1]


def _lagged(Y: FloatArray, lags: int) -> FloatArray:
    """Stack lags 1, 2, … of Y (…, p, n), with zeros before the first row."""
    p, n = Y.shape[-2:]
    stacked = np.zeros((*Y.shape[:-2], lags * p, n))
    for i in range(1, lags + 1):
        stacked[..., (i - 1) * p : i * p, i:] = Y[..., :-i]
    return stacked


def _stable(coefs: FloatArray) -> FloatArray:
    """Draw all roots of an autoregression toward zero, if any is about 1 or more."""
    lags, p, _ = coefs.shape
    if not lags:
        return coefs
    companion = np.eye(lags * p, k=p)
    companion[:, :p] = coefs.reshape(-1, p)
    radius = max(np.abs(np.linalg.eigvals(companion)).max(), _LARGEST_ROOT)
    return coefs * (_LARGEST_ROOT / radius) ** np.arange(1, lags + 1)[:, None, None]
