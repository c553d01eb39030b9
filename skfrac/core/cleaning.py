"""Series without their cycles and spikes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from skfrac.core.arrays import BoolArray, FloatArray
from skfrac.core.cycles import Periods, find_cycles, remove_cycles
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
    spikes: BoolArray


def clean(
    X: FloatArray, candidates: Sequence[float] = (), *, last: bool = False
) -> Cleaned:
    """Find the cycles and spikes of each column, and take them out.

    The two searches take turns: a season's peak is no spike, and a spike can drown a
    season. `candidates` goes to `find_cycles`, and `last` to `find_spikes`.
    """
    periods = find_cycles(X, candidates)
    values = remove_cycles(X, periods)
    spikes = find_spikes(values, last=last)
    active = np.flatnonzero(spikes.any(axis=0))
    if not len(active):
        return Cleaned(values, X, periods, spikes)
    values, bridged, rest = values.copy(order="F"), X.copy(order="F"), values[:, active]
    for turn in range(1, _MOST_PASSES + 1):
        x, marked = X[:, active], spikes[:, active]
        mended = np.where(marked, x - rest + bridge(rest, marked), x)
        found = find_cycles(mended, candidates)
        plain = remove_cycles(mended, found)
        bridged[:, active], values[:, active] = mended, plain
        for column, own in zip(active, found):
            periods[column] = own
        if turn == _MOST_PASSES:
            break
        rest = x - (mended - plain)
        again = find_spikes(rest, last=last)
        changed = (again != marked).any(axis=0)
        if not changed.any():
            break
        spikes[:, active] = again
        active, rest = active[changed], rest[:, changed]
    return Cleaned(values, bridged, periods, spikes)
