"""A few trends that many series share, from tables in which any cell may be missing."""

from typing import TypedDict

import numpy as np
import pandas as pd
from sklearn.utils.extmath import randomized_svd

from skfrac._forecasting.shaping import print_limit, screen_prints, unit_of
from skfrac.core.arrays import FloatArray, blocks

# The default share of the forecast through the trends, beside each series' own.
JOINT_SHARE = 0.8
_MOST_TRENDS = 3
# Changes over this many rows see past closing times that differ, and passing spreads.
_SPAN = 40
# A series keeps its last value for this many rows, which outlasts its holidays.
_STALE_ROWS = 5


class Trends(TypedDict):
    """Series j is `mean` + `scale` * (trends @ `loadings`), plus a remainder.

    `limit` is the step of the scaled series beyond which a value is a bad print.
    """

    mean: FloatArray
    scale: FloatArray
    limit: FloatArray
    loadings: FloatArray


def fit_trends(X: FloatArray) -> Trends:
    """Find the trends as the principal components of the series' changes.

    Those of their levels would find trends in independent random walks. A component
    counts if it stands above the largest that noise gives (Marchenko and Pastur 1967).
    """
    n, p = X.shape
    span = max(1, min(_SPAN, n // 40))
    mean, scale, limit = np.empty((3, p))
    changes = np.empty((n - span, p), order="F")
    for block in blocks(p, n):
        unit = unit_of(np.nan_to_num(X[:, block]))
        Y = _carry(X[:, block] / unit, None)
        limit[block] = print_limit(Y)
        Y = np.where(np.isnan(X[:, block]), np.nan, screen_prints(Y, limit[block]))
        moves = Y[span:] - Y[:-span]
        counts = np.maximum((~np.isnan(moves)).sum(axis=0), 1)
        size = np.sqrt(np.nansum(moves**2, axis=0) / counts)
        size[size == 0] = 1.0
        changes[:, block] = np.nan_to_num(moves / size)
        mean[block], scale[block] = np.nanmean(Y, axis=0) * unit, size * unit
        limit[block] /= size
    _, strengths, axes = randomized_svd(changes, min(_MOST_TRENDS, p), random_state=0)
    noise = (
        np.einsum("tp,tp->", changes, changes) / p * (1 + np.sqrt(p * span / n)) ** 2
    )
    count = min(int((strengths**2 > noise).sum()), p // 2 if p < 8 else p // 4)
    return Trends(mean=mean, scale=scale, limit=limit, loadings=axes[:count])


def trend_values(trends: Trends, X: FloatArray) -> FloatArray:
    """Return the (n, trends) that fit each row's cells best, from rows up to it."""
    k, p = trends["loadings"].shape
    gram, cross = np.zeros((len(X), k * k)), np.zeros((len(X), k))
    for block in blocks(p, len(X)):
        Y: FloatArray = (X[:, block] - trends["mean"][block]) / trends["scale"][block]
        Y = screen_prints(_carry(Y, _STALE_ROWS), trends["limit"][block])
        loadings = trends["loadings"][:, block]
        gram += ~np.isnan(Y) @ (loadings[:, None] * loadings).reshape(k * k, -1).T
        cross += np.nan_to_num(Y) @ loadings.T
    # A row with too few cells to tell the trends apart leaves them near their means.
    gram = gram.reshape(-1, k, k) + 0.01 * np.eye(k)
    values = np.linalg.solve(gram, cross[:, :, None])[:, :, 0]
    values[np.isnan(X).all(axis=1)] = np.nan
    return values


def common_part(trends: Trends, values: FloatArray) -> FloatArray:
    """Return what those values of the trends add to each series."""
    return values @ (trends["loadings"] * trends["scale"])


def _carry(X: FloatArray, rows: int | None) -> FloatArray:
    return pd.DataFrame(X).ffill(limit=rows).to_numpy() if np.isnan(X).any() else X
