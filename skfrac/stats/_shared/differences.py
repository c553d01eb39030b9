"""Fractional differences without deterministic terms, for tests at a given d."""

import numpy as np
from scipy.linalg import orth

from skfrac.core.arrays import FloatArray, largest_modulus
from skfrac.core.filters import difference
from skfrac.core.fourier import dft
from skfrac.core.spectra import average_periodogram

TRENDS = ("n", "c", "ct")


def adjusted_differences(
    Y: FloatArray,
    d: float | FloatArray,
    trend: str,
    fit_level: bool,
    regressors: FloatArray | None = None,
    in_levels: bool = True,
) -> FloatArray:
    """Return (1 - L)^d Y less its deterministic terms (Breitung and Hassler, Remark A).

    With zeros before the first row, a level μ in Y becomes μ (1 - L)^d 1, which for
    d = 1 is a spike in the first row. `fit_level` makes that one more regressor.
    Other `regressors` (n, k) are differenced likewise if they act `in_levels`.
    """
    n, p = Y.shape
    x = difference(Y - Y[0] if fit_level else Y, d)
    plain: list[FloatArray] = [np.vander(np.linspace(-1, 1, n), TRENDS.index(trend))]
    filtered: list[FloatArray] = [np.ones((n, 1))] if fit_level else []
    if regressors is not None:
        (filtered if in_levels else plain).append(regressors)
    orders = np.broadcast_to(d, p)
    for order in np.unique(orders):
        terms = np.hstack(plain + [difference(each, order) for each in filtered])
        if terms.size:
            # Some terms may span others, as at d = 0, or with a full set of dummies.
            basis = orth(terms / largest_modulus(terms), rcond=1e-11)
            x[:, orders == order] -= basis @ (basis.T @ x[:, orders == order])
    return x


def check_variation(x: FloatArray, Y: FloatArray) -> None:
    """Refuse differences `x` of Y in which some combination is mere rounding error."""
    singular = np.linalg.svd(x / largest_modulus(Y), compute_uv=False)
    if singular[-1] <= 1e-14 * max(np.sqrt(len(x)), singular[0]):
        raise ValueError(
            "Once differenced and rid of its deterministic terms, a column of the data "
            "or a combination of columns is zero, as a pure time trend would be. "
            "Drop that column."
        )


def whiten(x: FloatArray) -> FloatArray:
    """Return uncorrelated mixtures of the columns with a mean square of 1."""
    return np.linalg.qr(x)[0] * np.sqrt(len(x))


def quietest_directions(x: FloatArray) -> FloatArray:
    """Return orthonormal weights, as columns, by rising power at low frequencies.

    If `x` is whitened, the cointegrating relations come first.
    """
    n, p = x.shape
    w = dft(x, min(max(int(n**0.4), p + 4), n // 2))
    return np.linalg.eigh(average_periodogram(w).real)[1]
