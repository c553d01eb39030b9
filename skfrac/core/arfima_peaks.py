"""Where an ARFIMA likelihood has its peaks, by Whittle's approximation.

A point is d, then the partial autocorrelations of φ(L), then those of θ(L). Any values
of them from -1 to 1 give a stationary and invertible model (Monahan 1984).
"""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from skfrac.core.arrays import BoolArray, FloatArray
from skfrac.core.fourier import dft

# The largest modulus of an inverse root of φ(L) or θ(L).
LARGEST_ROOT = 0.999
# The stationary range of d. The variance is infinite at ½.
D_RANGE = (-0.5, 0.4999)

# d, and the first two partial autocorrelations of φ(L) and of θ(L). The other peaks lie
# where a root near 1 stands in for d, and where the two polynomials nearly cancel.
_STARTS = np.array(
    [
        [0.0, 0.0, 0.0, 0.0, 0.0],
        [-0.3, 0.9, 0.0, 0.0, 0.0],
        [0.3, 0.0, 0.0, 0.8, 0.0],
        [0.0, 0.6, 0.0, 0.4, 0.0],
        [0.0, 0.97, 0.0, 0.9, 0.0],
        [0.0, -0.6, 0.0, -0.5, 0.0],
        [0.0, -0.95, 0.0, -0.9, 0.0],
        [0.0, 0.6, -0.8, 0.6, -0.7],
        [0.0, -0.6, -0.8, -0.6, -0.7],
    ]
)
_BINS = 128
_MOST_STEPS = 40
_SMALLEST_GAIN = 1e-3
# Two points are one peak if the likelihood's curvature puts them within this χ².
_SAME_PEAK = 0.5


class Start(NamedTuple):
    """A peak of the model with p AR terms, minus its log-likelihood, and curvature."""

    point: FloatArray
    p: int
    loss: float
    information: FloatArray


def coefficients(partial: FloatArray) -> FloatArray:
    """Return the c of 1 - c_1 L - …, from partial autocorrelations on the last axis."""
    c = partial.copy()
    for k in range(1, c.shape[-1]):
        c[..., :k] -= c[..., k, None] * c[..., k - 1 :: -1]
    return c * LARGEST_ROOT ** np.arange(1, c.shape[-1] + 1)


def coefficient_slopes(partial: FloatArray) -> FloatArray:
    """Return (..., i, j): the slope of coefficient j, which is linear in partial i."""
    moved = partial[..., None, :] + np.eye(partial.shape[-1])
    return coefficients(moved) - coefficients(partial)[..., None, :]


def point_bounds(size: int) -> tuple[FloatArray, FloatArray]:
    """Return the least and the greatest point."""
    lower, upper = -np.ones(size), np.ones(size)
    lower[0], upper[0] = D_RANGE
    return lower, upper


def find_starts(
    x: FloatArray, orders: list[tuple[int, int]], d: FloatArray | None
) -> Iterator[Start]:
    """Yield the distinct peaks of a model of each of the orders, at each d if given."""
    p, q = np.max(orders, axis=0)
    pool = np.zeros((len(_STARTS), 1 + p + q))
    pool[:, 0] = _STARTS[:, 0]
    pool[:, 1 : 1 + min(p, 2)] = _STARTS[:, 1:3][:, :p]
    pool[:, 1 + p : 1 + p + min(q, 2)] = _STARTS[:, 3:][:, :q]
    models, starts = [], []
    for (i, j), given in product(orders, [None] if d is None else d):
        used = np.r_[True, np.arange(p) < i, np.arange(q) < j]
        own = pool * used
        if given is not None:
            own[:, 0] = given
        starts.append(np.unique(own, axis=0))
        models.append((i, used))
    owners = np.arange(len(models)).repeat(list(map(len, starts)))
    points, free = np.vstack(starts), np.array([used for _, used in models])[owners]
    free[:, 0] = d is None
    losses, information = _descend(_Whittle(x, p), points, free)
    for model, (order, used) in enumerate(models):
        kept: list[int] = []
        members = np.flatnonzero(owners == model)
        for i in members[np.argsort(losses[members])].tolist():
            gaps = points[kept] - points[i]
            distances = np.einsum("ki,kij,kj->k", gaps, information[kept], gaps)
            if (distances > _SAME_PEAK).all():
                kept.append(i)
                curvature = information[i][used][:, used]
                yield Start(points[i, used], order, losses[i], curvature)


class _Whittle:
    """Whittle's likelihood of many points, on a periodogram averaged in bins."""

    def __init__(self, x: FloatArray, p: int) -> None:
        n, m, self.p = len(x), len(x) // 2, p
        power = np.abs(dft(x[:, None], m)[:, 0]) ** 2
        # The bins are narrow at the low frequencies, where the spectrum is steep.
        edges = np.unique((m * np.linspace(0, 1, _BINS + 1) ** 2).astype(int))
        self.counts = np.diff(edges).astype(float)
        self.power = np.add.reduceat(power, edges[:-1]) / self.counts + 1e-100
        self.frequencies = np.pi * (edges[:-1] + edges[1:] + 1) / n

    def __call__(self, points: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return minus the log-likelihood, its gradient, and the information."""
        pole = -2 * np.log(2 * np.sin(self.frequencies / 2))
        log_ar, ar_slopes = self._log_gain(points[:, 1 : 1 + self.p])
        log_ma, ma_slopes = self._log_gain(points[:, 1 + self.p :])
        log_spectrum = points[:, :1] * pole + log_ma - log_ar
        d_slopes = np.broadcast_to(pole, (len(points), 1, len(pole)))
        slopes = np.concatenate([d_slopes, -ar_slopes, ma_slopes], axis=1)
        total = self.counts.sum()
        slopes -= (slopes @ self.counts / total)[:, :, None]
        ratio = self.power * np.exp(-log_spectrum)
        level = ratio @ self.counts / total
        weighted = slopes * self.counts
        return (
            total * np.log(level) + log_spectrum @ self.counts,
            -(weighted @ (ratio / level[:, None])[:, :, None])[:, :, 0],
            weighted @ slopes.swapaxes(1, 2),
        )

    def _log_gain(self, partial: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return log |1 - Σ c_k exp(ikλ)|², and its slopes."""
        angles = np.outer(np.arange(1, partial.shape[1] + 1), self.frequencies)
        cos, sin, c = np.cos(angles), np.sin(angles), coefficients(partial)
        real, imaginary = 1 - c @ cos, -c @ sin
        gain = real**2 + imaginary**2
        slopes = (real / gain)[:, None] * cos + (imaginary / gain)[:, None] * sin
        return np.log(gain), -2 * coefficient_slopes(partial) @ slopes


def _descend(
    whittle: _Whittle, points: FloatArray, free: BoolArray
) -> tuple[FloatArray, FloatArray]:
    """Move the points to their peaks by damped Fisher scoring, all at once.

    Return their losses and information.
    """
    size = points.shape[1]
    lower, upper = point_bounds(size)
    losses, gradients, information = whittle(points)
    damping, going = np.full(len(points), 0.01), np.arange(len(points))
    for _ in range(_MOST_STEPS):
        x, slope = points[going], gradients[going]
        moves = free[going] & np.where(slope > 0, x > lower, x < upper)
        ridge = (damping[going] * whittle.counts.sum())[:, None, None] * np.eye(size)
        matrix = information[going] * moves[:, None] * moves[:, :, None] + ridge
        step = np.linalg.solve(matrix, (slope * moves)[:, :, None])[:, :, 0]
        trial = np.where(moves, np.clip(x - step, lower, upper), x)
        found = whittle(trial)
        better = found[0] < losses[going]
        for array, new in zip(
            (points, losses, gradients, information), (trial, *found)
        ):
            array[going[better]] = new[better]
        damping[going] = np.maximum(damping[going] * np.where(better, 0.3, 10), 1e-8)
        going = going[np.sum(slope * step, axis=1) > _SMALLEST_GAIN]
        if not len(going):
            break
    return losses, information
