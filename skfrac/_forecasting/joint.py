"""Splitting many series into the parts through which they are forecast jointly."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.extmath import randomized_svd

from skfrac._forecasting.constants import Constants
from skfrac._forecasting.kernels import unit_of
from skfrac._forecasting.stages.screen import print_limit, screen_prints, screen_reach
from skfrac.core.arrays import FloatArray, blocks


@dataclass(frozen=True)
class Components:
    """A cointegration estimator's trends and spreads. Each draws on all series."""

    forward: FloatArray
    back: FloatArray
    n_own = 0

    @classmethod
    def of(cls, estimator: Any) -> "Components":
        """Take the matrices from a fitted estimator."""
        components, scale = estimator.components_, estimator.scale_
        return cls(components.T, np.linalg.inv(components * scale).T * scale)

    def split(self, X: FloatArray) -> tuple["Components", FloatArray]:
        """Return the splitter after these rows, and their parts."""
        parts = X @ self.forward
        parts[np.isnan(X).any(axis=1)] = np.nan
        return self, parts

    def join(self, parts: FloatArray, series: Any = slice(None)) -> FloatArray:
        """Return some of the series that have these parts."""
        return parts @ self.back[:, series]

    def rewound(self) -> "Components":
        """Return the splitter as it was before any row."""
        return self


@dataclass(frozen=True)
class CommonTrends:
    """Series j is `mean` + `scale` * (trends @ `loadings`), plus its own remainder.

    Any cell may be missing. `limit` is the step of the scaled series beyond which a
    value is a bad print, and `recent` holds the rows that the next ones depend on.
    """

    constants: Constants
    mean: FloatArray
    scale: FloatArray
    limit: FloatArray
    loadings: FloatArray
    recent: FloatArray

    @property
    def n_own(self) -> int:
        """How many of the parts, which come first, belong to one series each."""
        return len(self.mean)

    def split(self, X: FloatArray) -> tuple["CommonTrends", FloatArray]:
        """Return the splitter after these rows, and their remainders and trends.

        The trends fit each row's cells best, from the rows up to it.
        """
        (k, p), c, known = self.loadings.shape, self.constants, len(self.recent)
        rows, reach = np.concatenate([self.recent, X]) if known else X, 0
        gram, cross = np.zeros((len(X), k * k)), np.zeros((len(X), k))
        for block in blocks(p, len(rows)):
            Y = _carry(
                (rows[:, block] - self.mean[block]) / self.scale[block], c.stale_rows
            )
            reach = max(reach, screen_reach(Y, self.limit[block]))
            Y = screen_prints(Y, self.limit[block], c)[known:]
            loadings = self.loadings[:, block]
            gram += ~np.isnan(Y) @ (loadings[:, None] * loadings).reshape(k * k, -1).T
            cross += np.nan_to_num(Y) @ loadings.T
        # A row with too few cells to tell the trends apart leaves them near 0.
        gram = gram.reshape(-1, k, k) + 0.01 * np.eye(k)
        parts = np.empty((len(X), p + k), order="F")
        parts[:, p:] = np.linalg.solve(gram, cross[:, :, None])[:, :, 0]
        parts[np.isnan(X).all(axis=1), p:] = np.nan
        np.subtract(X, parts[:, p:] @ (self.loadings * self.scale), out=parts[:, :p])
        return replace(self, recent=rows[-reach - c.stale_rows :].copy()), parts

    def join(self, parts: FloatArray, series: Any = slice(None)) -> FloatArray:
        """Return some of the series that have these parts."""
        p, loadings = self.n_own, self.loadings[:, series] * self.scale[series]
        return parts[:, :p][:, series] + parts[:, p:] @ loadings

    def rewound(self) -> "CommonTrends":
        """Return the splitter as it was before any row."""
        return replace(self, recent=self.recent[:0])


def fit_trends(X: FloatArray, c: Constants) -> CommonTrends:
    """Find the trends as the principal components of the series' changes.

    Those of their levels would find trends in independent random walks. A component
    counts if it stands above the largest that noise gives (Marchenko and Pastur 1967).
    """
    n, p = X.shape
    span = max(1, min(c.trend_span, n // 40))
    mean, scale, limit = np.empty((3, p))
    changes = np.empty((n - span, p), order="F")
    for block in blocks(p, n):
        unit = unit_of(np.nan_to_num(X[:, block]))
        Y = _carry(X[:, block] / unit, None)
        limit[block] = print_limit(Y, c)
        Y = np.where(np.isnan(X[:, block]), np.nan, screen_prints(Y, limit[block], c))
        moves = Y[span:] - Y[:-span]
        counts = np.maximum((~np.isnan(moves)).sum(axis=0), 1)
        size = np.sqrt(np.nansum(moves**2, axis=0) / counts)
        size[size == 0] = 1.0
        changes[:, block] = np.nan_to_num(moves / size)
        mean[block], scale[block] = np.nanmean(Y, axis=0) * unit, size * unit
        limit[block] /= size
    _, strengths, axes = randomized_svd(changes, min(c.most_trends, p), random_state=0)
    noise = (
        np.einsum("tp,tp->", changes, changes) / p * (1 + np.sqrt(p * span / n)) ** 2
    )
    count = min(int((strengths**2 > noise).sum()), p // 2 if p < 8 else p // 4)
    return CommonTrends(c, mean, scale, limit, axes[:count], X[:0].copy())


def _carry(X: FloatArray, rows: int | None) -> FloatArray:
    return pd.DataFrame(X).ffill(limit=rows).to_numpy() if np.isnan(X).any() else X
