"""The search for the FCVAR's orders d and b, and for its lags."""

from dataclasses import dataclass, replace
from math import log, pi

import numpy as np
from numpy.polynomial import chebyshev
from scipy.ndimage import maximum_filter, minimum_filter
from scipy.optimize import minimize
from scipy.special import chdtri

from skfrac.core.arrays import FloatArray, IntArray, blocks, largest_modulus
from skfrac.core.filters import estimate_level
from skfrac.stats._fcvar.likelihood import Design, cross_products, fit_level

LOWEST_ORDER, HIGHEST_ORDER = 0.01, 2.0
_GRID_STEPS = np.array([0.1, 0.2])
# In units of the log-likelihood: on the grid, near a peak, and at the maximum.
_ROUGH, _MIDDLING, _FINE = 5e-2, 1e-6, 1e-8
_NODES = 7
_TWIN_LEVEL = 0.01


@dataclass(frozen=True)
class Orders:
    """What is known of d and b. None is to be estimated, and `tied` sets b to d."""

    d: float | None = None
    b: float | None = None
    tied: bool = True

    @property
    def bounds(self) -> list[tuple[float, float]]:
        """The range of each free parameter: d, and then b's share of d."""
        d = [(self.b or LOWEST_ORDER, HIGHEST_ORDER)] * (self.d is None)
        return d + [(LOWEST_ORDER, 1.0)] * (self.b is None and not self.tied)

    def at(self, free: FloatArray) -> FloatArray:
        """Return a row (d, b) for each row of free parameters."""
        d = free[:, 0] if self.d is None else np.full(len(free), self.d)
        b = d if self.tied else d * free[:, -1] if self.b is None else self.b + 0 * d
        return np.column_stack([d, b])


@dataclass(frozen=True)
class Maximum:
    """Where a model's likelihood is greatest, and its value there."""

    rank: int
    free: FloatArray
    level: FloatArray
    log_likelihood: float


class Sample:
    """Rows X, as `values` = (X / `units` - `offset`) `mixing`, which are orthonormal.

    The likelihood is the same for any mixture of the columns, and cross products of
    this one lose the fewest digits. Only a level parameter can absorb an offset. It is
    the mean, or with `from_first` the first row, which then has no change.
    """

    def __init__(
        self,
        X: FloatArray,
        constant: str | None,
        n_jobs: int | None,
        *,
        from_first: bool = False,
    ) -> None:
        size = largest_modulus(X)
        self.units, self.n_jobs = size * (X / size).std(axis=0), n_jobs
        X = X / self.units
        self.has_level = constant == "level"
        self.offset = (X[0] if from_first else X.mean(axis=0)) * self.has_level
        basis, triangle = np.linalg.qr(X - self.offset)
        self.values = basis * np.sqrt(len(X))
        self.unmixing = triangle / np.sqrt(len(X))
        self.mixing = np.linalg.inv(self.unmixing)
        logs = np.log(np.abs(np.diag(self.unmixing))) + np.log(self.units)
        self._constant = np.sum(1 + log(2 * pi) + 2 * logs)

    def log_likelihood(self, log_det: FloatArray, design: Design) -> FloatArray:
        """Return the log-likelihood of X, given `log_det` for the values."""
        return -(len(self.values) - design.skip) / 2 * (log_det + self._constant)


def maximise(
    sample: Sample, design: Design, orders: Orders, ranks: list[int]
) -> list[Maximum]:
    """Return the maximum of the likelihood at each rank.

    A grid finds the local maxima. A model with lags to spare has twins, since it can
    be rewritten with a fraction of b and more lags (Carlini and Santucci de Magistris
    2019). So the maximum of largest b is taken, unless another is higher by more than
    spare lags could make it.
    """
    profile = _Profile(sample, design, orders)
    axes = list(map(_axis, orders.bounds, _GRID_STEPS))
    if not axes:
        return profile.maxima(np.empty((len(ranks), 0)), np.array(ranks), None)
    grid = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    points = grid.reshape(-1, len(axes))
    free, rank = np.repeat(points, len(ranks), axis=0), np.tile(ranks, len(points))
    parts = blocks(len(points), len(ranks) * len(design.groups[0]) ** 2, 2**21)
    rows = (slice(part.start * len(ranks), part.stop * len(ranks)) for part in parts)
    scans = [profile.loss(free[i], rank[i], None, _ROUGH) for i in rows]
    loss, level = map(np.concatenate, zip(*scans))
    margin = chdtri(design.p**2, _TWIN_LEVEL) / 2 if design.lags else 0.0
    peaks = _hopeful_peaks(loss.reshape(*grid.shape[:-1], len(ranks)), margin)
    rank, level = rank[peaks], level[peaks]
    if len(axes) == 1:
        free = profile.climb_line(axes[0], peaks // len(ranks), rank, level)
    else:
        free = np.array(list(map(profile.climb, free[peaks], rank, level)))
    found = profile.maxima(free, rank, level)
    d, b = orders.at(free).T
    # A maximum on the upper bound is no twin, and so comes last.
    found = [found[i] for i in np.lexsort([-d, -b, d > HIGHEST_ORDER - 1e-9])]
    chosen = []
    for r in ranks:
        rivals = [maximum for maximum in found if maximum.rank == r]
        enough = max(maximum.log_likelihood for maximum in rivals) - margin
        chosen.append(next(m for m in rivals if m.log_likelihood >= enough))
    return chosen


def choose_lags(sample: Sample, design: Design, orders: Orders) -> int:
    """Return the lags, up to the design's, with the least BIC at full rank.

    The search ends once two further lags have failed to lower it.
    """
    price = design.p**2 * log(len(sample.values) - design.skip) / 2
    merits: list[float] = []
    for lags in range(design.lags + 1):
        (fit,) = maximise(sample, replace(design, lags=lags), orders, [design.p])
        merits.append(fit.log_likelihood - lags * price)
        if lags >= np.argmax(merits) + 2:
            break
    return int(np.argmax(merits))


def _axis(bounds: tuple[float, float], step: float) -> FloatArray:
    return np.linspace(*bounds, max(3, round((bounds[1] - bounds[0]) / step) + 1))


def _hopeful_peaks(loss: FloatArray, margin: float) -> IntArray:
    """Return the flat places of local minima that may come within `margin` of the best.

    The last axis is the rank. Between three points, a parabola dips by at most an
    eighth of the larger rise, and four times that is allowed for.
    """
    window = (*[3] * (loss.ndim - 1), 1)
    hope = loss - (maximum_filter(loss, window) - loss) / 2
    best = loss.reshape(-1, loss.shape[-1]).min(axis=0)
    return np.flatnonzero(
        (loss == minimum_filter(loss, window)) & (hope <= best + margin)
    )


@dataclass(frozen=True)
class _Profile:
    """Minus the log-likelihood as a function of the free orders alone."""

    sample: Sample
    design: Design
    orders: Orders

    def loss(
        self,
        free: FloatArray,
        rank: IntArray,
        start: FloatArray | None,
        tolerance: float = _FINE,
    ) -> tuple[FloatArray, FloatArray]:
        """Return its values, and the levels that give them."""
        X, pairs = self.sample.values, self.orders.at(free)
        if start is None:
            start = estimate_level(X.mean(axis=0), X[0], pairs[:, :1])
        products = cross_products(X, pairs, self.design, self.sample.n_jobs)
        log_det, level = fit_level(
            products, self.design, start, rank, 2 * tolerance / len(X)
        )
        return -self.sample.log_likelihood(log_det, self.design), level

    def maxima(
        self, free: FloatArray, rank: IntArray, start: FloatArray | None
    ) -> list[Maximum]:
        """Describe the models at these points."""
        loss, level = self.loss(free, rank, start)
        return list(map(Maximum, rank.tolist(), free, level, (-loss).tolist()))

    def climb_line(
        self, axis: FloatArray, places: IntArray, rank: IntArray, level: FloatArray
    ) -> FloatArray:
        """Refine peaks on a grid of one parameter, all together. `level` follows.

        The profile is smooth, so between a peak's neighbours a polynomial through one
        batch of values stands in for it.
        """
        low, high = (axis[np.clip(places + side, 0, len(axis) - 1)] for side in (-1, 1))
        nodes = chebyshev.chebpts2(_NODES)
        centre, radius = (high + low) / 2, (high - low) / 2
        free = (centre + np.outer(nodes, radius)).reshape(-1, 1)
        start = np.tile(level, (_NODES, 1))
        loss, levels = self.loss(free, np.tile(rank, _NODES), start, _MIDDLING)
        loss, levels = loss.reshape(_NODES, -1), levels.reshape(_NODES, *level.shape)
        level[:] = levels[loss.argmin(axis=0), np.arange(len(level))]
        best = []
        for series in chebyshev.chebfit(nodes, loss, _NODES - 1).T:
            flat = chebyshev.chebroots(chebyshev.chebder(series)).real
            x = np.append(np.clip(flat, -1, 1), [-1, 1])
            best.append(x[chebyshev.chebval(x, series).argmin()])
        return (centre + radius * best)[:, None]

    def climb(self, free: FloatArray, rank: int, level: FloatArray) -> FloatArray:
        """Refine one peak on a grid of two parameters. `level` follows."""

        def objective(x: FloatArray) -> tuple[float, FloatArray]:
            points = x + 1e-4 * np.vstack([0 * x, np.eye(2), -np.eye(2)])
            loss, levels = self.loss(points, np.full(5, rank), np.tile(level, (5, 1)))
            level[:] = levels[0]
            return loss[0], (loss[1:3] - loss[3:]) / 2e-4

        near = np.column_stack([free - 2 * _GRID_STEPS, free + 2 * _GRID_STEPS])
        low, high = np.array(self.orders.bounds).T[:, :, None]
        return minimize(objective, free, jac=True, bounds=np.clip(near, low, high)).x
