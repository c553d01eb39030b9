"""The low-frequency ordinates of a sample, net of trends and level shifts."""

from dataclasses import replace

import numpy as np
import scipy.fft

from skfrac.core.arrays import ComplexArray, FloatArray
from skfrac.core.spectra import Spectra, stack
from skfrac.core.whittle import solve_whittle
from skfrac.stats._shared.band import inverse_root
from skfrac.stats._slope.spikes import remove_spikes

_MOST_TO_DOUBLE = 1000
_MOST_DEGREES = 4
_MOST_SHIFTS = 3
_FEWEST_FOR_SHIFTS = 16
# A level shift must be rarer than about exp(-12) as an innovation, and must hold this
# share of the band's variance. Smaller jumps are mostly shocks that die away, and to
# treat one as permanent would hide the relation that undoes it.
_RARITY = 12.0
_LEAST_SHARE = 0.1


class SlopeBand:
    """The first `m` ordinates of the levels, and, if few, as many again above them.

    With Λ = 1 - exp(iλ), the DFT of a line is a multiple of exp(iλ) / Λ. So is the
    term by which the DFT of a series differs from that of its differences over Λ. To
    regress it out therefore removes a drift and also does the work of differencing, at
    any d below 1.5 and without a switch. Each further power of 1 / Λ adds 1 to that
    limit, and a level shift at row t is one more regressor, exp(itλ) / Λ.

    Attributes
    ----------
    w : ndarray of shape (at most 2m, p)
        The ordinates.
    gain : ndarray of shape (len(w),)
        log Λ, with its real part centred over the first m.
    nu : ndarray of shape (m,)
        That real part.
    d : ndarray of shape (p,)
        Each column's local Whittle estimate.
    """

    def __init__(self, spectra: Spectra, m: int, *, robust: bool = True) -> None:
        spectra = remove_spikes(spectra) if robust else spectra
        reach = 2 * m if m <= _MOST_TO_DOUBLE else m
        self._ordinates = spectra.ordinates(min(reach, spectra.n // 2))
        self.m, self.w = m, self._ordinates.w
        lag = np.exp(1j * self._ordinates.frequencies)
        self._step = 1 / (1 - lag)
        half = self._ordinates.frequencies / 2
        log_gain = np.log(2 * np.sin(half)) + 1j * (half - np.pi / 2)
        self.gain: ComplexArray = log_gain - log_gain.real[:m].mean()
        self.nu: FloatArray = self.gain.real[:m]
        self._terms = np.empty((len(lag), 0), dtype=np.complex128)
        self.d: FloatArray = np.full(spectra.p, 0.7)
        for degree in range(1, min(_MOST_DEGREES, m - 1) + 1):
            self._add_term(lag * self._step**degree)
            if self.d.max() < degree + 0.5:
                break
        if robust and m >= _FEWEST_FOR_SHIFTS:
            self._add_shifts()

    @property
    def size(self) -> int:
        """The real observations in the band, less the terms regressed out."""
        return 2 * self.m - self._terms.shape[1]

    def whiten(self, w: ComplexArray, d: float) -> ComplexArray:
        """Return Λ^d w, less its fit on the trends and shifts over the first m rows."""
        m, rows = self.m, len(w)
        weights = np.exp(d * self.gain[:rows, None])
        z, terms = w * weights, self._terms[:rows] * weights
        if terms.shape[1] > 1:
            terms /= np.linalg.norm(terms[:m], axis=0)
            terms = terms @ inverse_root((terms[:m].conj().T @ terms[:m]).real)
        else:
            terms /= np.linalg.norm(terms[:m])
        return z - terms @ (terms[:m].conj().T @ z[:m]).real

    def _add_term(self, term: ComplexArray) -> None:
        """Add a regressor, and estimate its coefficients and d in turns."""
        self._terms = np.column_stack([self._terms, term])
        for _ in range(4):
            power = replace(self._ordinates, w=self._residuals()).power()[0]
            previous, self.d = self.d, solve_whittle(power, self.nu)
            if np.abs(self.d - previous).max() < 0.1:
                break

    def _add_shifts(self) -> None:
        """Add the level shifts, unless they are many or close: that is turbulence."""
        terms, d, rows = self._terms, self.d, np.empty(0)
        while (row := self._find_shift()) is not None:
            close = np.abs(rows - row) < self._ordinates.n / 20
            if close.any() or len(rows) == _MOST_SHIFTS:
                self._terms, self.d = terms, d
                return
            rows = np.append(rows, row)
            self._add_term(np.exp(1j * row * self._ordinates.frequencies) * self._step)

    def _residuals(self) -> ComplexArray:
        """Return each column less its weighted fit, the weights set by its own d."""
        w, terms = self.w[: self.m], self._terms[: self.m]
        q = terms.shape[1]
        weights = np.exp(np.multiply.outer(2 * self.nu, self.d))
        products = (terms.conj()[:, :, None] * terms[:, None]).real.reshape(self.m, -1)
        gram = (weights.T @ products).reshape(-1, q, q) * (1 + 1e-13 * np.eye(q))
        moments = (terms.conj().T @ (weights * w)).real.T
        return w - terms @ np.linalg.solve(gram, moments[..., None])[..., 0].T

    def _find_shift(self) -> float | None:
        """Return the row at which a step explains most, if it explains enough."""
        m, n, p = self.m, self._ordinates.n, len(self.d)
        weights = np.exp(np.multiply.outer(self.gain[:m], self.d))
        z, step = self._residuals() * weights, self._step[:m, None] * weights
        root = inverse_root(stack(z).T @ stack(z) / (2 * m))
        z *= step.conj() / np.linalg.norm(step, axis=0)
        # One transform back to time gives the t-ratios of a step at every date.
        dates = min(n, scipy.fft.next_fast_len(8 * m, real=True))
        padded = np.vstack([np.zeros(p), z.conj() @ root * (dates / 2)])
        ratios = scipy.fft.irfft(padded.T, dates)
        wald = np.einsum("ij,ij->j", ratios, ratios)
        rare = p + 2 * _RARITY + 2 * np.sqrt(p * _RARITY)
        if wald.max() < max(rare, _LEAST_SHARE * 2 * m):
            return None
        return float(wald.argmax() * n / dates)
