"""Array types, and the blocks that keep temporaries small."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.floating[Any]]
ComplexArray = NDArray[np.complexfloating[Any, Any]]
IntArray = NDArray[np.integer[Any]]
BoolArray = NDArray[np.bool_]

BLOCK_CELLS = 2**18


def blocks(count: int, cells_each: int, cells: int = BLOCK_CELLS) -> Iterator[slice]:
    """Split `count` items of `cells_each` cells into slices of about `cells` cells."""
    size = max(1, cells // max(1, cells_each))
    for start in range(0, count, size):
        yield slice(start, min(start + size, count))


def copy_by_columns(X: FloatArray) -> FloatArray:
    """Return a copy in which each column is contiguous.

    Work on long columns is several times faster so. NumPy's own copy would read all of
    X once for each column.
    """
    if X.flags.f_contiguous:
        return X.copy(order="F")
    Y = np.empty_like(X, order="F")
    for rows in blocks(len(X), X.shape[1], max(2**15, 64 * X.shape[1])):
        Y[rows] = X[rows]
    return Y


def largest_modulus(X: FloatArray | ComplexArray) -> FloatArray:
    """Return each column's largest modulus, or 1 for a column of zeros.

    Dividing by it before squaring keeps values near 1e150 or 1e-150 in range.
    """
    size = np.abs(X).max(axis=0)
    return np.where(size > 0, size, 1.0)
