"""Covariances from the curvature of a likelihood at its maximum."""

from collections.abc import Callable

import numpy as np

from skfrac.core.arrays import FloatArray


def inverse_hessian(
    loss: Callable[[FloatArray], FloatArray], x: FloatArray, steps: FloatArray
) -> FloatArray:
    """Return the inverse of the Hessian of minus a log-likelihood, by differences.

    `loss` takes a row for each point. A direction in which it does not curve upwards
    gets a huge variance, as the data says nothing about it.
    """
    size = len(x)
    i, j = np.triu_indices(size)
    moves = np.diag(steps)
    plus, minus = moves[i] + moves[j], moves[i] - moves[j]
    values = loss(x + np.vstack([plus, -plus, minus, -minus])).reshape(4, -1)
    hessian = np.empty((size, size))
    hessian[i, j] = hessian[j, i] = np.array([1, 1, -1, -1]) @ values / 4
    eigenvalues, axes = np.linalg.eigh(hessian)
    floor = 1e-10 * np.abs(eigenvalues).max() + 1e-100
    return (axes / np.maximum(eigenvalues, floor)) @ axes.T * np.outer(steps, steps)
