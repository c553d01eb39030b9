"""The low-frequency ordinates of a sample, net of cycles, spikes, drift and shifts."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from skfrac.core.arrays import ComplexArray, FloatArray, IntArray
from skfrac.core.cleaning import clean
from skfrac.core.memory import default_bandwidth, estimate_memory
from skfrac.core.screen import may_have_cycles, may_have_spikes
from skfrac.core.spectra import Spectra, stack
from skfrac.core.waves import Waves
from skfrac.core.whittle import solve_whittle
from skfrac.stats._shared.level_band import LevelBand
from skfrac.stats._slope.moments import Moments
from skfrac.stats._slope.pairs import renumber
from skfrac.stats._slope.shapes import on_grid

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


class SlopeBand(LevelBand):
    """A `LevelBand` that gives the cross-products which the slope test reads."""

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
    def _still_share(self) -> FloatArray:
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
        return Moments.of(
            z[None], terms, self._still_share[None, columns], d, self._top
        )

    def pair_moments(self, pairs: IntArray, d: float) -> Moments:
        """Return the cross-products of each pair of columns at memory `d`."""
        columns, pairs = renumber(pairs)
        z, terms = self._whiten(self.w[:, columns], d)
        return Moments.of_pairs(
            z, terms, self._still_share[columns], d, self._top, pairs
        )

    def beside(self, trends: ComplexArray, d: float, columns: IntArray) -> Moments:
        """Return the cross-products of `trends` of memory `d`, and then of `columns`.

        The columns may have any memory, so each is net of its own fit on the terms.
        """
        d = float(on_grid(d))
        own = self._rest[:, columns] * np.exp(d * self._gain[:, None])
        z = np.hstack([self.whiten(trends, d), own])
        return Moments.of(
            z[None], z[:, :0], self._still_share[None, columns], d, self._top
        )
