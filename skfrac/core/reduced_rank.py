"""Johansen's eigenproblem, for every method that needs it.

Cross products are ordered as other regressors, levels, changes. Their Cholesky factor
F gives orthonormal coordinates, in which the regression of the changes on the levels is
F[changes, changes]⁻¹ F[changes, levels]. Each of its singular values s is a root
λ = s² / (1 + s²) of det(λ S₁₁ - S₁₀ S₀₀⁻¹ S₀₁) = 0. All functions take a batch.
"""

import numpy as np

from skfrac.core.arrays import FloatArray


def transpose(matrices: np.ndarray) -> np.ndarray:
    """Transpose each matrix of a batch."""
    return matrices.swapaxes(-1, -2)


def factorise(grams: FloatArray) -> FloatArray:
    """Return Cholesky factors. A tiny ridge gives singular matrices one too."""
    unit = np.eye(grams.shape[-1])
    size = np.einsum("...ii->...", grams)[..., None, None]
    try:
        return np.linalg.cholesky(grams + (1e-13 * size + 1e-200) * unit)
    except np.linalg.LinAlgError:
        # An exact relation leaves rounding errors, which may be negative beyond that.
        values = np.linalg.eigvalsh(grams)[..., None]
        lowest = np.maximum(-values[..., :1, :], 1e-13 * abs(values[..., -1:, :]))
        return np.linalg.cholesky(grams + (2 * lowest + 1e-200) * unit)


def log_roots(factor: FloatArray, levels: slice, changes: slice) -> FloatArray:
    """Return -log(1 - λ) for each of the changes, the largest first."""
    pull = _pull(factor, levels, changes)
    squares = np.linalg.eigvalsh(pull @ transpose(pull))[..., ::-1]
    return np.log1p(np.maximum(squares, 0))


def canonical_pairs(
    factor: FloatArray, levels: slice, changes: slice
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return U, s and V' of the regression, the strongest relation first.

    The relations' weights on the levels are the rows of V' F[levels, levels]⁻¹.
    """
    U, singular, Vt = np.linalg.svd(_pull(factor, levels, changes))
    return U, singular, Vt


def _pull(factor: FloatArray, levels: slice, changes: slice) -> FloatArray:
    return np.linalg.solve(factor[..., changes, changes], factor[..., changes, levels])
