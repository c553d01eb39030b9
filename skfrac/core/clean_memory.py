"""The memory of each column, apart from its cycles and spikes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields

import numpy as np

from skfrac.core.arrays import BoolArray, FloatArray, IntArray, blocks
from skfrac.core.cleaning import clean_observed
from skfrac.core.memory import (
    DIFFERENCE_FROM,
    MemoryFit,
    default_bandwidth,
    estimate_memory,
)
from skfrac.core.screen import may_have_cycles, may_have_spikes
from skfrac.core.spectra import Spectra
from skfrac.core.spikes import bridge, find_spikes
from skfrac.core.waves import without_waves

Estimate = Callable[[FloatArray], MemoryFit]

# Cleaning must move d by half its asymptotic standard error, 1 / (2√m), to count.
_PLAIN_MOVE = 0.25


@dataclass(frozen=True)
class CleanFit(MemoryFit):
    """A fit, with each column's cycles and the count of spikes left out of it.

    `periods` and `harmonics` hold a tuple for each column: the fundamental periods in
    rows, and the frequencies of their strong harmonics in cycles a row.
    """

    periods: np.ndarray
    harmonics: np.ndarray
    n_spikes: IntArray

    @classmethod
    def of(cls, fit: MemoryFit) -> "CleanFit":
        """Return the fit of columns from which nothing was left out."""
        none = np.empty(len(fit.d), dtype=object)
        none.fill(())
        return cls(
            **vars(fit),
            periods=none,
            harmonics=none.copy(),
            n_spikes=np.zeros(len(none), dtype=int),
        )


def clean_fit(
    X: FloatArray,
    spectra: Spectra,
    raw: MemoryFit,
    estimate: Estimate,
    candidates: Sequence[float],
    observed: BoolArray | None,
) -> CleanFit:
    """Improve the `raw` fit of X, made from `spectra`, where cleaning plainly moves d.

    `observed` marks the rows of the calendar on which the values of X fell.
    """
    n, fit = len(X), CleanFit.of(raw)
    suspect = may_have_spikes(X)
    diff = np.maximum(np.ceil(raw.d - DIFFERENCE_FROM), 0).astype(int)
    reach = np.maximum(raw.bandwidth, default_bandwidth(n))
    for m in np.unique(reach):
        own = np.flatnonzero(reach == m)
        suspect[own] |= may_have_cycles(spectra, X, own, m, diff[own], candidates)
    suspects = np.flatnonzero(suspect & ~raw.flat)
    for block in blocks(len(suspects), n, 2**21):
        columns = suspects[block]
        cells = None if observed is None else observed[:, columns]
        cleaned = clean_observed(X[:, columns], cells, candidates)
        for i, column in enumerate(columns):
            fit.periods[column] = cleaned.periods[i]
            fit.harmonics[column] = cleaned.harmonics[i]
        n_spikes = cleaned.spikes.sum(axis=0)
        changed = (n_spikes > 0) | fit.periods[columns].astype(bool)
        if changed.any():
            columns, n_spikes = columns[changed], n_spikes[changed]
            taken = _adopt(fit, columns, estimate(cleaned.values[:, changed]))
            fit.n_spikes[columns] = n_spikes * taken
    return fit


def window_memory(
    estimate: Estimate, harmonics: Sequence[float], d: float, windows: FloatArray
) -> FloatArray:
    """Return the d of `windows` of a series, each cleaned by its own rows alone.

    The series has memory `d`, and cycles with these `harmonics`.
    """
    plain = without_waves(windows, harmonics, d)
    fit = estimate(plain)
    suspects = np.flatnonzero(may_have_spikes(plain))
    spikes = find_spikes(plain[:, suspects], last=True)
    spiked = spikes.any(axis=0)
    if spiked.any():
        columns, spikes = suspects[spiked], spikes[:, spiked]
        rest = plain[:, columns]
        mended = windows[:, columns] - rest + bridge(rest, spikes)
        _adopt(fit, columns, estimate(without_waves(mended, harmonics, d)))
    return fit.d


def clean_held_out(X: FloatArray, harmonics: Sequence[Sequence[float]]) -> FloatArray:
    """Return rows to score without their spikes, and each column's `harmonics`.

    Nothing here depends on the d to be scored, so that scores stay comparable.
    """
    m = default_bandwidth(len(X))
    seasonal = [i for i, own in enumerate(harmonics) if len(own)]
    plain = X.copy(order="F") if seasonal else X
    pilots = {}
    for i in seasonal:
        pilot = without_waves(X[:, [i]], harmonics[i], 0.5)
        pilots[i] = estimate_memory(Spectra(pilot), m).d[0]
        plain[:, [i]] = without_waves(X[:, [i]], harmonics[i], pilots[i])
    spikes = find_spikes(plain, last=True)
    if not spikes.any():
        return plain
    mended = bridge(plain, spikes)
    for i in seasonal:
        x = X[:, [i]] - plain[:, [i]] + mended[:, [i]]
        mended[:, [i]] = without_waves(x, harmonics[i], pilots[i])
    before, after = (estimate_memory(Spectra(Y), m) for Y in (plain, mended))
    return np.where(_adopt(before, np.arange(X.shape[1]), after), mended, plain)


def _adopt(fit: MemoryFit, columns: IntArray, cleaned: MemoryFit) -> BoolArray:
    """Write `cleaned` over those of the `columns` where it differs, and mark them."""
    moved = (
        np.abs(cleaned.d - fit.d[columns]) * np.sqrt(cleaned.bandwidth) > _PLAIN_MOVE
    )
    moved |= cleaned.flat
    for field in fields(MemoryFit):
        getattr(fit, field.name)[columns[moved]] = getattr(cleaned, field.name)[moved]
    return moved
