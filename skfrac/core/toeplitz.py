"""Short filters as products with a banded Toeplitz matrix.

BLAS multiplies by such a matrix, zeros and all, several times faster than a loop over
the weights runs.
"""

from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import as_strided

from skfrac.core.arrays import FloatArray, blocks

_TILE_CELLS = 2**16
_MANY_COLUMNS = 16


def banded(kernel: FloatArray, count: int, step: int = 1) -> FloatArray:
    """Return `count` columns, each holding the kernel `step` rows below the last."""
    margin = np.zeros((count - 1) * step)
    padded = np.concatenate([margin, kernel, margin])
    return _windows(padded, len(margin) + len(kernel), step)[::-1].T.copy()


def has_long_rows(X: FloatArray) -> bool:
    """Tell whether the cells of a row are adjacent, and enough to vectorise over."""
    return X.shape[1] >= _MANY_COLUMNS and abs(X.strides[1]) < abs(X.strides[0])


def sliding_products(
    X: FloatArray,
    kernel: FloatArray,
    step: int,
    out: FloatArray,
    level: FloatArray | None = None,
) -> None:
    """Write Σ_k kernel_k (X[i·step + k] - level) to each row i of `out`."""
    if not len(out):
        return
    # Enough outputs to fill BLAS's registers. More would waste work on zeros.
    band = banded(kernel, min(16 if step == 1 else 8, len(out)), step)
    if level is None and min(X.strides) == X.itemsize:
        for columns in blocks(X.shape[1], len(band), _TILE_CELLS):
            _multiply(X[:, columns], band, step, out[:, columns])
        return
    # A centred or compact copy of all of X would cost more than the filter, so it is
    # made in tiles that stay in the cache, tall enough that their overlap is cheap.
    overlap = len(kernel) - step
    height = 64 * step + 4 * overlap
    if abs(X.strides[0]) < abs(X.strides[1]):
        height = max(height, _TILE_CELLS // _MANY_COLUMNS)
    for columns in blocks(X.shape[1], min(len(X), height), _TILE_CELLS):
        x = X[:, columns]
        tiles = max(1, min(x.size // _TILE_CELLS, len(X) // height))
        for first, last in pairwise(len(out) * i // tiles for i in range(tiles + 1)):
            tile = x[first * step : last * step + overlap]
            tile = tile.copy(order="K") if level is None else tile - level[columns]
            _multiply(tile, band, step, out[first:last, columns])


def _multiply(X: FloatArray, band: FloatArray, step: int, out: FloatArray) -> None:
    length, width = band.shape
    count = len(out) // width
    stacked = out[: count * width].reshape(count, width, -1)
    np.matmul(band.T, _windows(X, length, width * step)[:count], out=stacked)
    if len(out) % width:
        start = (len(out) - width) * step
        out[-width:] = band.T @ X[start : start + length]


def _windows(X: FloatArray, length: int, step: int) -> FloatArray:
    """Return a view of the runs of `length` rows that start every `step` rows."""
    shape = ((len(X) - length) // step + 1, length, *X.shape[1:])
    return as_strided(X, shape, (step * X.strides[0], *X.strides), writeable=False)
