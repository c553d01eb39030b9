"""Data tapers, and what each does to the frequencies and variance of an estimate.

To add one, put an entry in `REAL_TAPERS`: a function that gives the weights for n rows,
and the spacing at which its ordinates are nearly independent. The name is then accepted
everywhere, and its effect on standard errors is computed from the weights. Add its
formula to tests/estimators/test_periodogram.py.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import comb

import numpy as np

from skfrac.core.arrays import FloatArray


def _cosine(n: int) -> FloatArray:
    return (1 - np.cos(2 * np.pi * np.arange(1, n + 1) / n)) / 2


def _bartlett(n: int) -> FloatArray:
    peak = (n + 1) // 2
    return 1 - np.abs(np.arange(1, n + 1) - peak) / peak


def _kolmogorov(n: int) -> FloatArray:
    """Convolve three boxcars, each a third of the sample long."""
    width = (n + 2) // 3
    h = np.zeros(n)
    h[0] = 1.0
    for _ in range(3):
        h = np.cumsum(h)
        h[width:] -= h[:-width].copy()
    return h


# name: (the weights for n rows, the spacing of ordinates that are nearly independent)
REAL_TAPERS: dict[str, tuple[Callable[[int], FloatArray], int]] = {
    "cosine": (_cosine, 3),
    "bartlett": (_bartlett, 2),
    "kolmogorov": (_kolmogorov, 3),
}
TAPER_NAMES = (None, "hurvich-chen", *REAL_TAPERS)


@dataclass(frozen=True)
class Taper:
    """A real taper of Velasco (1999), the complex one of Hurvich and Chen, or none.

    The complex taper is h_t = ((1 - exp(+i2πt/n)) / 2)^order; order 0 is no taper.
    """

    real: str | None = None
    order: int = 0

    @classmethod
    def named(cls, name: str | None, order: int = 1) -> "Taper":
        """Return the taper with a public name. Only the complex one has an order."""
        return cls(order=order) if name == "hurvich-chen" else cls(real=name)

    @property
    def spacing(self) -> int:
        """The step between the frequencies that an estimate of d may use."""
        return REAL_TAPERS[self.real][1] if self.real else 1

    def weights(self, n: int) -> FloatArray:
        """Return the real taper's n weights, scaled to a mean square of 1."""
        h = REAL_TAPERS[self.real][0](n) if self.real else np.ones(n)
        return h / np.sqrt(np.mean(h**2))

    @property
    def stencil(self) -> FloatArray:
        """The complex taper as weights on w_j … w_(j+order), of unit length."""
        k = self.order
        signed = np.array([(-1) ** i * comb(k, i) for i in range(k + 1)], dtype=float)
        return signed / np.sqrt(comb(2 * k, k))

    @property
    def inflation(self) -> float:
        """Φ, the factor by which correlated ordinates raise the variance of d."""
        if self.real is None:
            return (
                comb(4 * self.order, 2 * self.order)
                / comb(2 * self.order, self.order) ** 2
            )
        # Φ sums the squared correlations between ordinates a multiple of the spacing
        # apart. By Parseval that is the mean square of h² folded onto one period.
        folded = (self.weights(600 * self.spacing) ** 2).reshape(self.spacing, -1)
        return float(np.mean(folded.mean(axis=0) ** 2))


NO_TAPER = Taper()
