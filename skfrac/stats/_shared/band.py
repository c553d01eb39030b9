"""The lowest Fourier ordinates of a user's system, for the semiparametric tests."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from skfrac._input.messages import name_columns, warn
from skfrac._input.parameters import resolve_bandwidth
from skfrac._input.system import read_system
from skfrac.core.arrays import ComplexArray, FloatArray, largest_modulus
from skfrac.core.spectra import Ordinates, Spectra
from skfrac.core.tapers import NO_TAPER, Taper
from skfrac.core.whittle import solve_whittle, whittle_standard_error

# A random walk passes this bar in about 3% of samples, and a stationary series in none.
_MOST_LEAKAGE = 5.0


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

    def warn_of_leakage(self, m: int) -> bool:
        """Warn if a column's overall rise swamps its `m` lowest untapered ordinates.

        That rise leaks into all of them alike, as a drift or a d above 1 makes it do.
        """
        X, band = self.spectra.values(), self.spectra.ordinates(m, diff=1)
        leakage = (X[-1] - X[0]) ** 2 / (2 * np.pi * band.n)
        own = np.mean(np.abs(band.w) ** 2, axis=0)
        above_one = column_memory(band) > 2 * np.sqrt(memory_variance(band.nu))
        swamped = np.flatnonzero(above_one | (leakage > _MOST_LEAKAGE * own))
        if len(swamped):
            warn(
                "The test assumes stationary columns, but X trends in "
                f"{name_columns(self.labels[i] for i in swamped)}, which alone can "
                "make it reject. Difference X first."
            )
        return bool(len(swamped))


def column_memory(band: Ordinates) -> FloatArray:
    """Return each column's local Whittle estimate on the band."""
    return solve_whittle(band.power()[0], band.nu)


def memory_variance(nu: FloatArray, inflation: float = 1.0) -> float:
    """Return the variance of a local Whittle estimate, to second order in 1/m.

    The last term comes from simulation, and holds within 3% from m = 15 on.
    """
    return whittle_standard_error(nu, inflation) ** 2 * (1 + 3 * inflation / len(nu))


def inverse_root(S: FloatArray | ComplexArray) -> Any:
    """Return W such that W* S W = I, for a Hermitian S of like-sized columns.

    Eigenvalues lost to rounding are raised to it, so that W is always finite.
    """
    eigenvalues, axes = np.linalg.eigh(S)
    floor = max(1e-15 * eigenvalues[-1], 1e-300)
    return axes / np.sqrt(np.maximum(eigenvalues, floor))
