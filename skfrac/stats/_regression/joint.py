"""The joint Whittle estimate of the coefficients and of every memory."""

import numpy as np
from scipy.optimize import minimize

from skfrac.core.arrays import ComplexArray, FloatArray
from skfrac.core.curvature import inverse_hessian
from skfrac.core.memory import DIFFERENCE_FROM, estimate_memory
from skfrac.core.spectra import Spectra, stack
from skfrac.stats._regression.estimate import (
    ORDERS,
    Differences,
    Estimate,
    band_regression,
    pilot,
    with_residual,
)

_STEP = 1e-3


def joint_whittle(Y: FloatArray, m: int) -> Estimate:
    """Maximise the local Whittle likelihood of the residual and the regressors.

    This is Robinson's (2008) estimate with the phase of a fractional filter, or, if a
    regressor is not stationary, Shimotsu's (2012) exact form. Given the memories, the
    coefficients are those of a regression.
    """
    k, start = Y.shape[1] - 1, pilot(Y)
    Y = with_residual(Y, start)
    spectra = Spectra(Y)
    band, guess = spectra.ordinates(m), estimate_memory(spectra, m).d
    exact = Differences(Y, m) if guess[1:].max() >= DIFFERENCE_FROM else None
    columns = np.append(np.arange(k + 1), np.arange(1, k + 1))
    mean_log_frequency = np.log(band.frequencies).mean()

    def whitened(d: FloatArray) -> ComplexArray:
        """Return all columns at the residual's memory, and regressors at their own."""
        orders = np.append(np.full(k + 1, d[0]), d[1:])
        if exact is not None:
            return exact.at(columns, orders)
        logs = np.log(band.frequencies) - 0.5j * (np.pi - band.frequencies)
        return band.w[:, columns] * np.exp(np.outer(logs, orders))

    def loss(d: FloatArray, coef: FloatArray | None = None) -> float:
        z = whitened(d)
        if coef is None:
            coef = band_regression(z)[:k]
        Z = stack(np.column_stack([z[:, 0] - z[:, 1 : k + 1] @ coef, z[:, k + 1 :]]))
        singular = np.maximum(np.linalg.svd(Z, compute_uv=False), 1e-150)
        return float(2 * m * (np.log(singular).sum() - d.sum() * mean_log_frequency))

    low, high = ORDERS[0] + 2 * _STEP, ORDERS[1] - 2 * _STEP
    d = minimize(
        loss,
        np.clip(guess, low, high),
        jac="3-point",
        bounds=[(low, high)] * (k + 1),
        tol=1e-11,
    ).x
    z = whitened(d)
    coef, size = band_regression(z)[:k], np.linalg.norm(z, axis=0)
    covariance = inverse_hessian(
        lambda points: np.array([loss(point[k:], point[:k]) for point in points]),
        np.append(coef, d),
        _STEP * np.append(size[0] / size[1 : k + 1], np.ones(k + 1)),
    )
    d_se = float(np.sqrt(covariance[k, k]))
    return Estimate(start + coef, covariance[:k, :k], float(d[0]), d_se)
