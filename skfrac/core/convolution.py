"""Causal linear convolution of columns, by the cheapest road for its shape.

A filter of up to 256 weights that the columns share takes banded matrix products.
Others take an overlap-save FFT, unless the job is small enough for direct sums.
"""

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from skfrac.core.arrays import FloatArray, blocks, copy_by_columns
from skfrac.core.toeplitz import banded, sliding_products

FEW_ROWS = 8
_SHORT_FILTER = 256
_CACHED_CELLS = 2**16
_LONG_COLUMN = 2**13
# Below this many products in a few columns, setting up a faster road costs more.
_FEW_COLUMNS, _FEW_PRODUCTS = 3, 2**18


def convolve(
    X: FloatArray, weights: FloatArray, skip: int = 0, level: FloatArray | None = None
) -> FloatArray:
    """Return rows `skip` onward of y_t = Σ_k weights_k x_(t-k), zeros before row 0.

    `weights` is (length, 1) for one filter or (length, p) for a filter a column.
    `level` (p,) is subtracted from X first.
    """
    weights = weights[: len(X)]
    unused = max(0, skip - len(weights) + 1)
    X, skip = X[unused:], skip - unused
    if len(X) - skip <= FEW_ROWS:
        return _by_dot_products(_less(X, level), weights, skip)
    if X.shape[1] <= _FEW_COLUMNS and X[skip:].size * len(weights) <= _FEW_PRODUCTS:
        return _directly(_less(X, level), weights, skip)
    if len(weights) <= _SHORT_FILTER and weights.shape[1] == 1:
        return _by_matrix_products(X, weights[:, 0], skip, level)
    return _by_fft(X, weights, skip, level)


def stage(X: FloatArray, skip: int) -> tuple[FloatArray, FloatArray]:
    """Return X, and an array to fill column by column with rows `skip` onward.

    Picking long columns one by one out of rows would read all of X each time, so they
    are first moved to that array. Read a column before writing it.
    """
    n, p = X.shape
    if skip or n < _LONG_COLUMN or X.flags.f_contiguous:
        return X, np.empty((n - skip, p), order="F")
    X = copy_by_columns(X)
    return X, X


def _less(X: FloatArray, level: FloatArray | None) -> FloatArray:
    return X if level is None else X - level


def _by_dot_products(X: FloatArray, weights: FloatArray, skip: int) -> FloatArray:
    """Make one pass over the filter for each of a few rows, as in production."""
    Y = np.empty((len(X) - skip, X.shape[1]))
    for t in range(skip, len(X)):
        past = X[t::-1][: len(weights)]
        Y[t - skip] = np.einsum("kp,kp->p", past, weights[: len(past)])
    return Y


def _directly(X: FloatArray, weights: FloatArray, skip: int) -> FloatArray:
    """Sum the products column by column. `skip` is less than the filter's length."""
    Y = np.empty((len(X) - skip, X.shape[1]), order="F")
    lead = np.zeros(len(weights) - 1 - skip)
    for j in range(X.shape[1]):
        column = np.concatenate([lead, X[:, j]])
        Y[:, j] = np.convolve(column, weights[:, j % weights.shape[1]], "valid")
    return Y


def _by_matrix_products(
    X: FloatArray, weights: FloatArray, skip: int, level: FloatArray | None
) -> FloatArray:
    """Apply one short filter. `skip` is less than its length."""
    Y = np.empty_like(X, shape=(len(X) - skip, X.shape[1]))
    head = len(weights) - 1
    if head > skip:
        triangle = banded(weights, head)[skip:head]
        np.matmul(triangle, _less(X[:head], level), out=Y[: head - skip])
    sliding_products(X, weights[::-1], 1, Y[head - skip :], level)
    return Y


def _by_fft(
    X: FloatArray, weights: FloatArray, skip: int, level: FloatArray | None
) -> FloatArray:
    """Apply long filters by overlap-save. `skip` is less than their length."""
    n, p = X.shape
    overlap, rows = len(weights) - 1, n - skip
    count = max(1, rows // max(8 * overlap, 512))
    size = scipy.fft.next_fast_len(-(-rows // count) + overlap, real=True)
    step, lead = size - overlap, overlap - skip
    shared = weights.shape[1] == 1
    if shared:
        response = scipy.fft.rfft(weights.T, size)
    X, Y = stage(X, skip)
    for columns in blocks(p, count * size, _CACHED_CELLS):
        padded = np.zeros((columns.stop - columns.start, count * step + overlap))
        padded[:, lead : lead + n] = X[:, columns].T
        if level is not None:
            padded[:, lead : lead + n] -= level[columns, None]
        spectrum = scipy.fft.rfft(sliding_window_view(padded, size, axis=1)[:, ::step])
        if not shared:
            response = scipy.fft.rfft(weights[:, columns].T, size)
        spectrum *= response[:, None]
        segments = scipy.fft.irfft(spectrum, size, overwrite_x=True)[:, :, overlap:]
        Y[:, columns] = segments.reshape(len(padded), -1)[:, :rows].T
    return Y
