"""The multivariate local Whittle estimate of Shimotsu (2007)."""

import numpy as np
from scipy.optimize import minimize

from skfrac.core.arrays import ComplexArray, FloatArray, largest_modulus
from skfrac.core.spectra import Ordinates, average_periodogram
from skfrac.core.whittle import SEARCH_RANGE, solve_whittle


def solve_joint_whittle(band: Ordinates) -> tuple[FloatArray, ComplexArray, FloatArray]:
    """Minimise log det Ĝ(d) - 2 Σd mean(log λ_j), and return d, z and Ĝ.

    z_j is w_j with each column's λ_j^(-d) and phase (π - λ_j)d/2 taken out, and Ĝ is
    the real part of the mean of z_j z_j*. Each column of both has its own scale.
    """
    w = band.w / largest_modulus(band.w)
    # With ν_j for log λ_j, the objective needs no second term.
    exponent = (band.nu - 0.5j * (np.pi - band.frequencies))[:, None]

    def whiten(d: FloatArray) -> tuple[ComplexArray, FloatArray]:
        z = w * np.exp(exponent * d)
        G = average_periodogram(z).real
        return z, G + 1e-13 * np.diag(np.diagonal(G))

    def objective(d: FloatArray) -> tuple[float, FloatArray]:
        z, G = whiten(d)
        weighted = np.linalg.solve(G, z.T).T.conj()
        return np.linalg.slogdet(G)[1], 2 * (exponent * z * weighted).real.mean(axis=0)

    d = solve_whittle(band.power()[0], band.nu)
    if len(d) > 1:
        d = minimize(
            objective,
            d,
            jac=True,
            method="L-BFGS-B",
            bounds=[SEARCH_RANGE] * len(d),
            options={"ftol": 1e-15, "gtol": 1e-9},
        ).x
    return d, *whiten(d)


def joint_information(G: FloatArray) -> FloatArray:
    """Return 2[H + I + (π²/4)(H - I)], for H the elementwise product of Ĝ and Ĝ⁻¹."""
    H, identity = G * np.linalg.inv(G), np.eye(len(G))
    return 2 * (H + identity + np.pi**2 / 4 * (H - identity))
