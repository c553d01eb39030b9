"""The low-frequency ordinates of a sample, net of a drift and of level shifts."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy.fft
from scipy.special import chdtri

from skfrac.core.arrays import ComplexArray, FloatArray, IntArray
from skfrac.core.spectra import Spectra, stack
from skfrac.core.whittle import solve_whittle
from skfrac.stats._shared.band import inverse_root

# The share of the band's variance that makes a jump a level shift.
SHIFT_SHARE = 0.13
_MOST_DEGREES = 4
_MOST_SHIFTS = 3


class LevelBand:
    """The first `m` ordinates of the levels.

    With Λ = 1 - exp(iλ), the DFT of a line is a multiple of exp(iλ) / Λ. So is the
    term by which the DFT of a series differs from that of its differences over Λ. To
    regress it out therefore removes a drift and also does the work of differencing, at
    any d below 1.5 and without a switch. Each further power of 1 / Λ adds 1 to that
    limit, and a level shift at row t is one more regressor, exp(itλ) / Λ. Shifts are
    sought if `shift_share`, the share of the variance that one must hold, is given.

    Attributes
    ----------
    w : ndarray of shape (m, p)
        The ordinates.
    d : ndarray of shape (p,)
        Each column's local Whittle estimate.
    """

    def __init__(
        self, spectra: Spectra, m: int, shift_share: float | None = None
    ) -> None:
        self._ordinates = spectra.ordinates(m)
        self.m, self.w = m, self._ordinates.w
        self._spectra = spectra
        half = self._ordinates.frequencies / 2
        self._top = float(2 * half[-1])
        self._lag = np.exp(2j * half)
        self._step = 1 / (1 - self._lag)
        # log Λ, with its real part centred.
        self._gain = np.log(np.sin(half)) + 1j * (half - np.pi / 2)
        self._gain -= self._gain.real.mean()
        self._shifts = np.empty((m, 0), dtype=np.complex128)
        self._shift_dates: list[float] = []
        self.d: FloatArray = np.ones(spectra.p)
        self._estimate_memory()
        if shift_share is not None:
            self._add_shifts(shift_share)

    @cached_property
    def shift_rows(self) -> tuple[int, ...]:
        """The first row after each shift: that of the largest jump near its date."""
        if not self._shift_dates:
            return ()
        steps = np.diff(self._spectra.values(), axis=0)
        jumps = np.sum((steps @ inverse_root(steps.T @ steps)) ** 2, axis=1)
        rows, reach = np.arange(1, len(steps) + 1), len(steps) / self.m
        near = (np.abs(rows - date) <= reach for date in self._shift_dates)
        return tuple(sorted({int(rows[np.argmax(jumps * each)]) for each in near}))

    def whiten(self, w: ComplexArray, d: float) -> ComplexArray:
        """Return Λ^d w, less its fit on the drift and the shifts."""
        return self._whiten(w, d)[0]

    def _whiten(self, w: ComplexArray, d: float) -> tuple[ComplexArray, ComplexArray]:
        weights = np.exp(d * self._gain[:, None])
        z, terms = w * weights, self._terms(self._degree(d)) * weights
        terms /= np.linalg.norm(terms, axis=0)
        terms = terms @ inverse_root((terms.conj().T @ terms).real)
        return z - terms @ (terms.conj().T @ z).real, terms

    def _degree(self, d: float) -> int:
        return int(np.clip(d + 0.5, 1, min(_MOST_DEGREES, self.m - 1)))

    def _terms(self, degree: int) -> ComplexArray:
        powers = self._step[:, None] ** np.arange(1, degree + 1)
        return np.hstack([self._lag[:, None] * powers, self._shifts])

    def _estimate_memory(self) -> None:
        """Estimate each column's d and its regression on the terms, in turns."""
        self._rest = np.empty_like(self.w)
        columns = np.arange(len(self.d))
        for degree in range(1, self._degree(np.inf) + 1):
            moving, terms = columns, self._terms(degree)
            for _ in range(4):
                self._rest[:, moving] = rest = self._residuals(moving, terms)
                noise = self._ordinates.noise[moving]
                power = replace(self._ordinates, w=rest, noise=noise).power()[0]
                before = self.d[moving]
                self.d[moving] = solve_whittle(power, self._gain.real)
                moving = moving[np.abs(self.d[moving] - before) > 0.1]
                if not len(moving):
                    break
            columns = columns[self.d[columns] >= degree + 0.5]
            if not len(columns):
                break

    def _residuals(self, columns: IntArray, terms: ComplexArray) -> ComplexArray:
        """Return each column less its weighted fit, the weights set by its own d."""
        w, q = self.w[:, columns], terms.shape[1]
        weights = np.exp(np.multiply.outer(2 * self._gain.real, self.d[columns]))
        products = (terms.conj()[:, :, None] * terms[:, None]).real.reshape(self.m, -1)
        gram = (weights.T @ products).reshape(-1, q, q) * (1 + 1e-13 * np.eye(q))
        moments = (terms.conj().T @ (weights * w)).real.T
        return w - terms @ np.linalg.solve(gram, moments[..., None])[..., 0].T

    def _add_shifts(self, share: float) -> None:
        """Add the level shifts, unless they are many: that is turbulence."""
        none, d = self._shifts, self.d.copy()
        while (row := self._find_shift(share)) is not None:
            if self._shifts.shape[1] == _MOST_SHIFTS:
                self._shifts, self._shift_dates, self.d = none, [], d
                return
            self._shift_dates.append(row)
            shift = self._lag**row * self._step
            self._shifts = np.column_stack([self._shifts, shift])
            self._estimate_memory()

    def _find_shift(self, share: float) -> float | None:
        """Return the row at which a step explains most, if it explains enough.

        A smaller jump is mostly a shock that dies away, and to treat it as permanent
        would hide the relation that undoes it.
        """
        m, n, p = self.m, self._ordinates.n, len(self.d)
        turn, size = self._gain.imag, np.exp(np.outer(self._gain.real, self.d))
        z, step = self._rest * size, self._step[:, None] * size
        whitened = stack(z * np.exp(1j * turn * self.d.mean())[:, None])
        root = inverse_root(whitened.T @ whitened / (2 * m))
        z *= step.conj() / np.linalg.norm(step, axis=0)
        # One transform back to time gives the t-ratios of a step at every date.
        dates = min(n, scipy.fft.next_fast_len(8 * m, real=True))
        padded = np.vstack([np.zeros(p), z.conj() @ root * (dates / 2)])
        ratios = scipy.fft.irfft(padded.T, dates)
        wald = np.einsum("ij,ij->j", ratios, ratios)
        if wald.max() < max(chdtri(p, n**-3.0), share * 2 * m):
            return None
        return float(wald.argmax() * n / dates)
