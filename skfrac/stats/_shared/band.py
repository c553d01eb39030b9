"""The lowest Fourier ordinates of a user's system, for the semiparametric tests."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from skfrac._input.messages import name_columns
from skfrac._input.parameters import resolve_bandwidth
from skfrac._input.system import read_system
from skfrac.core.arrays import ComplexArray, FloatArray, largest_modulus
from skfrac.core.spectra import Ordinates, Spectra
from skfrac.core.tapers import NO_TAPER, Taper
from skfrac.core.whittle import solve_whittle


@dataclass(frozen=True)
class System:
    """Checked and centred columns, divided by `units` so that their squares fit."""

    spectra: Spectra
    labels: list[Any]
    units: FloatArray

    @classmethod
    def read(cls, X: Any) -> "System":
        """Check X and keep its complete rows."""
        rows, labels = read_system(X)
        units = largest_modulus(rows)
        scaled = rows / units
        return cls(Spectra(scaled - scaled.mean(axis=0)), labels, units)

    def band(
        self,
        bandwidth: Any,
        *,
        fewest: int = 2,
        taper: Taper = NO_TAPER,
        name: str = "bandwidth",
    ) -> Ordinates:
        """Return `fewest` ordinates or more, and refuse a column that has none."""
        n = self.spectra.n
        m = resolve_bandwidth(bandwidth, n, low=fewest * taper.spacing, name=name)
        band = self.spectra.ordinates(m, taper=taper, spaced=True)
        flat = np.flatnonzero(band.power()[1])
        if len(flat):
            raise ValueError(
                f"X has no variation at the lowest {m} frequencies in "
                f"{name_columns(self.labels[i] for i in flat)}, so no memory to "
                "estimate. Drop it if it is a pure seasonal pattern."
            )
        return band


def column_memory(band: Ordinates) -> FloatArray:
    """Return each column's local Whittle estimate on the band."""
    return solve_whittle(band.power()[0], band.nu)


def inverse_root(S: FloatArray | ComplexArray) -> Any:
    """Return W such that W* S W = I, for a Hermitian S of like-sized columns.

    Eigenvalues lost to rounding are raised to it, so that W is always finite.
    """
    eigenvalues, axes = np.linalg.eigh(S)
    floor = max(1e-15 * eigenvalues[-1], 1e-300)
    return axes / np.sqrt(np.maximum(eigenvalues, floor))
