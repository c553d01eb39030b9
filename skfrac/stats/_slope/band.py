"""The low-frequency ordinates of a sample, net of cycles, spikes, drift and shifts."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy.fft
from scipy.special import chdtri

from skfrac.core.arrays import ComplexArray, FloatArray, IntArray
from skfrac.core.cleaning import clean
from skfrac.core.memory import default_bandwidth, estimate_memory
from skfrac.core.screen import may_have_cycles, may_have_spikes
from skfrac.core.spectra import Spectra, stack
from skfrac.core.waves import Waves
from skfrac.core.whittle import solve_whittle
from skfrac.stats._shared.band import inverse_root
from skfrac.stats._slope.moments import Moments
from skfrac.stats._slope.pairs import renumber
from skfrac.stats._slope.shapes import on_grid

_MOST_DEGREES = 4
_MOST_SHIFTS = 3
# From this many rows on, a search for cycles takes longer than the test itself.
_SCREENED_FROM = 2**15


class CleanSpectra(Spectra):
    """A sample without cycles and spikes. So is any selection of its columns."""


def without_cycles_and_spikes(
    spectra: Spectra, candidates: Sequence[float] = ()
) -> CleanSpectra:
    """Bridge each column's spikes, and take any column's cycles out of them all.

    One regression for all columns keeps every linear relation between them.
    """
    if isinstance(spectra, CleanSpectra):
        return spectra
    if spectra.n >= _SCREENED_FROM:
        plain = CleanSpectra(spectra.values())
        if not _may_be_disturbed(plain, candidates):
            return plain
    found = clean(spectra.values(), candidates)
    X, lines = found.bridged, np.sort(np.concatenate(found.harmonics))
    if len(lines):
        # Lines within half an ordinate of each other are one line.
        apart = np.flatnonzero(np.diff(lines) * spectra.n > 0.5) + 1
        lines = np.array([np.median(run) for run in np.split(lines, apart)])
        waves = Waves(spectra.n, lines[None])
        X = X - waves.series(waves.amplitudes(X.T, np.ones(spectra.p, dtype=bool))).T
    return CleanSpectra(X)


def _may_be_disturbed(spectra: Spectra, candidates: Sequence[float]) -> bool:
    X, m = spectra.values(), max(default_bandwidth(spectra.n), _SCREENED_FROM // 16)
    diff, columns = estimate_memory(spectra, m).diff, np.arange(spectra.p)
    return bool(
        may_have_spikes(X).any()
        or may_have_cycles(spectra, X, columns, m, diff, candidates).any()
    )


class SlopeBand:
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
        self.d: FloatArray = np.ones(spectra.p)
        self._estimate_memory()
        if shift_share is not None:
            self._add_shifts(shift_share)

    @cached_property
    def lower_part(self) -> "SlopeBand":
        """The band to m^(7/8), where plain estimates of d feel the short run less."""
        m = min(max(int(self.m ** (7 / 8)), len(self.d) + 1), self.m)
        band = SlopeBand(self._spectra, m)
        if self._shifts.size:
            band._shifts = self._shifts[:m]
            band._estimate_memory()
        return band

    @cached_property
    def shocks(self) -> FloatArray:
        """Each column filtered by its own d, as a real column of length 1."""
        z = stack(self._rest * np.exp(np.outer(self._gain, self.d)))
        return z / np.maximum(np.linalg.norm(z, axis=0), 1e-300)

    @cached_property
    def _sticky(self) -> FloatArray:
        X = self._spectra.values()
        return np.count_nonzero(X[1:] == X[:-1], axis=0) / len(X)

    def memory(self, w: ComplexArray, near: float) -> FloatArray:
        """Return local Whittle estimates for other ordinates, of memory `near` that."""
        power = np.abs(self.whiten(w, near)) ** 2 + 1e-300
        return near + solve_whittle(power, self._gain.real)

    def moments(self, columns: IntArray, d: float | None = None) -> Moments:
        """Return the columns' cross-products at memory `d`, by default their mean."""
        d = float(on_grid(self.d[columns].mean() if d is None else d))
        z, terms = self._whiten(self.w[:, columns], d)
        return Moments.of(z[None], terms, self._sticky[None, columns], d, self._top)

    def pair_moments(self, pairs: IntArray, d: float) -> Moments:
        """Return the cross-products of each pair of columns at memory `d`."""
        columns, pairs = renumber(pairs)
        z, terms = self._whiten(self.w[:, columns], d)
        return Moments.of_pairs(z, terms, self._sticky[columns], d, self._top, pairs)

    def beside(self, trends: ComplexArray, d: float, columns: IntArray) -> Moments:
        """Return the cross-products of `trends` of memory `d`, and then of `columns`.

        The columns may have any memory, so each is net of its own fit on the terms.
        """
        d = float(on_grid(d))
        own = self._rest[:, columns] * np.exp(d * self._gain[:, None])
        z = np.hstack([self.whiten(trends, d), own])
        return Moments.of(z[None], z[:, :0], self._sticky[None, columns], d, self._top)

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
                self._shifts, self.d = none, d
                return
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
