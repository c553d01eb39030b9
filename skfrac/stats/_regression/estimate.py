"""What the estimators share. Their Y holds the response and then the regressors."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from skfrac.core.arrays import ComplexArray, FloatArray, IntArray
from skfrac.core.exact_whittle import FilteredOrdinates
from skfrac.core.filters import level_weight
from skfrac.core.memory import default_bandwidth, estimate_memory
from skfrac.core.spectra import Spectra, stack

NARROW_EXPONENT = 0.4
ORDERS = (-0.45, 2.45)


@dataclass(frozen=True)
class Estimate:
    """Coefficients, their covariance, and the residual's memory with its error.

    It is `doubtful` if the estimator sees little sign of a relation.
    """

    coef: FloatArray
    covariance: FloatArray
    d: float
    d_se: float
    doubtful: bool = False

    @classmethod
    def of(cls, Y: FloatArray, coef: FloatArray, covariance: FloatArray) -> "Estimate":
        """Add the local Whittle estimate of the residual's memory."""
        residual = Spectra(with_residual(Y, coef)[:, :1])
        memory = estimate_memory(residual, default_bandwidth(len(Y)))
        return cls(coef, covariance, float(memory.d[0]), float(memory.se[0]))


class Differences:
    """The DFT of Δ^d of columns, each less Shimotsu's (2010) level for that d."""

    def __init__(self, Y: FloatArray, m: int) -> None:
        self._mean = Y.mean(axis=0) - Y[0]
        self._ordinates = FilteredOrdinates(Y - Y[0], m, 0, *ORDERS)

    def at(self, columns: IntArray, d: FloatArray) -> ComplexArray:
        """Return the (m, columns) ordinates."""
        return self._ordinates.at(columns, d, level_weight(d) * self._mean[columns]).T


def band_regression(w: ComplexArray) -> FloatArray:
    """Regress the first column of ordinates on the others, with real coefficients."""
    Z = stack(w)
    return np.linalg.lstsq(Z[:, 1:], Z[:, 0], rcond=None)[0]


def pilot(Y: FloatArray) -> FloatArray:
    """Return the narrow-band estimate, from which the Whittle estimates start."""
    m = max(int(len(Y) ** NARROW_EXPONENT), Y.shape[1])
    return band_regression(Spectra(Y).ordinates(m).w)


def with_residual(Y: Any, coef: FloatArray) -> Any:
    """Return the columns, or their ordinates, with the residual for the response."""
    return np.column_stack([Y[:, 0] - Y[:, 1:] @ coef, Y[:, 1:]])
