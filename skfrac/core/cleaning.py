"""Series without their cycles and spikes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from skfrac.core.arrays import BoolArray, FloatArray
from skfrac.core.cycles import Periods, find_cycles, split_cycles
from skfrac.core.spikes import bridge, find_spikes

_MOST_PASSES = 3


@dataclass(frozen=True)
class Cleaned:
    """Columns without `spikes` (`bridged`), and without cycles too (`values`).

    Either array may be the caller's own, so do not write to them.
    """

    values: FloatArray
    bridged: FloatArray
    periods: list[Periods]
    harmonics: list[Periods]
    spikes: BoolArray


def clean(
    X: FloatArray,
    candidates: Sequence[float] = (),
    *,
    last: bool = False,
    holes: BoolArray | None = None,
) -> Cleaned:
    """Find the cycles and spikes of each column, and take them out.

    The two searches take turns: a season's peak is no spike, and a spike can drown a
    season. `candidates` goes to `find_cycles`, and `last` to `find_spikes`. The values
    in `holes` are mere guesses, and are bridged as spikes are.
    """
    holes = np.zeros(X.shape, dtype=bool) if holes is None else holes
    periods = find_cycles(X, candidates)
    values, harmonics = split_cycles(X, periods)
    marked = find_spikes(values, last=last) | holes
    active = np.flatnonzero(marked.any(axis=0))
    if not len(active):
        return Cleaned(values, X, periods, harmonics, marked)
    values, bridged, rest = values.copy(order="F"), X.copy(order="F"), values[:, active]
    marked[:, active] = _giants_first(rest, marked[:, active]) | holes[:, active]
    for turn in range(1, _MOST_PASSES + 1):
        x, cells = X[:, active], marked[:, active]
        mended = np.where(cells, x - rest + bridge(rest, cells), x)
        found = find_cycles(mended, candidates)
        plain, strong = split_cycles(mended, found)
        bridged[:, active], values[:, active] = mended, plain
        for i, column in enumerate(active):
            periods[column], harmonics[column] = found[i], strong[i]
        if turn == _MOST_PASSES:
            break
        rest = x - (mended - plain)
        again = find_spikes(rest, last=last) | holes[:, active]
        changed = (again != cells).any(axis=0)
        if not changed.any():
            break
        marked[:, active] = again
        active, rest = active[changed], rest[:, changed]
    return Cleaned(values, bridged, periods, harmonics, marked & ~holes)


def _giants_first(X: FloatArray, marked: BoolArray) -> BoolArray:
    """Keep only the marks that dwarf the others, in columns that have any.

    The others may be the peaks of a season that those have drowned.
    """
    height = np.where(marked, np.abs(X - bridge(X, marked)), np.nan)
    giants = height > 10 * np.nanmedian(height, axis=0)
    return np.where(giants.any(axis=0), giants, marked)


def clean_observed(
    X: FloatArray, observed: BoolArray | None, candidates: Sequence[float]
) -> Cleaned:
    """Clean columns whose values fell on the `observed` rows of a calendar.

    Closing up a hole would shift the phase of every cycle after it, so a column with
    holes is cleaned on the calendar, unless it is mostly holes.
    """
    if observed is None:
        return clean(X, candidates, last=True)
    parts = []
    for x, cells in zip(X.T, observed.T):
        rows = np.flatnonzero(cells)
        rows = rows - rows[0] if np.ptp(rows) < 2 * len(x) else np.arange(len(x))
        calendar = np.arange(rows[-1] + 1)[:, None]
        filled, holes = np.interp(calendar, rows, x), ~np.isin(calendar, rows)
        parts.append((clean(filled, candidates, last=True, holes=holes), rows))
    return Cleaned(
        np.hstack([part.values[rows] for part, rows in parts]),
        np.hstack([part.bridged[rows] for part, rows in parts]),
        [part.periods[0] for part, _ in parts],
        [part.harmonics[0] for part, _ in parts],
        np.hstack([part.spikes[rows] for part, rows in parts]),
    )
