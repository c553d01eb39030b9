"""What the adapters pickle, in classes that can be imported without a framework."""

from dataclasses import dataclass

import numpy as np

from skfrac._format import Versioned
from skfrac._input.entity_rows import EntityRows
from skfrac.core.arrays import BoolArray, FloatArray


class Adapter(Versioned):
    """An adapter whose pickles carry the format number."""


@dataclass(frozen=True)
class Estimates:
    """The order and the center of each series, and the rows that they came from.

    Fitted transforms are pickled with it: keep its module and its fields.
    """

    rows: EntityRows
    d: FloatArray
    center: FloatArray

    def with_unseen(self, other: "Estimates") -> "Estimates":
        """Return these estimates, and the other's for the series that they lack."""
        unseen = np.flatnonzero(self.rows.find(other.rows) < 0)
        if not len(unseen):
            return self
        return Estimates(
            self.rows.extended(other.rows.take(unseen)),
            np.append(self.d, other.d[unseen]),
            np.append(self.center, other.center[unseen]),
        )

    def orders(self, new: EntityRows) -> FloatArray:
        """Return the order of each series in `new`, or NaN for one that is unseen."""
        return np.append(self.d, np.nan)[self.rows.find(new)]

    def centers(self, new: EntityRows, *, windowed: bool) -> FloatArray:
        """Return the center of each series in `new`, or NaN if it needs its own.

        One does if it is unseen or in other units. Unless the filter is `windowed`, a
        center that is the first value only stands for the rows before the table.
        """
        center = self.center
        if not windowed:
            center = np.where(center == self.rows.first_values()[:, 0], np.nan, center)
        kept = np.append(center, np.nan)[self.rows.find(new)]
        return np.where(self._in_other_units(new), np.nan, kept)

    def saw_beyond(self, new: EntityRows) -> bool:
        """Tell whether any series was estimated on later rows than `new` has."""
        at = self.rows.find(new)
        later = self.rows.last_rows().stamps[at] > new.last_rows().stamps
        return bool(later[at >= 0].any())

    def saw_other_data(self, new: EntityRows) -> bool:
        """Tell whether any series is unlike its rows of those dates, in any units."""
        owners, ours, theirs = self._shared(new)
        counts = np.bincount(owners).clip(1)
        a, b = (x - (np.bincount(owners, x) / counts)[owners] for x in (ours, theirs))
        ab, aa, bb = (np.bincount(owners, x) for x in (a * b, a * a, b * b))
        # A scaler or a Box-Cox transform leaves the correlation far above this.
        return bool((ab < 0.8 * np.sqrt(aa * bb)).any())

    def _in_other_units(self, new: EntityRows) -> BoolArray:
        """Tell for each series whether most of its values on known dates differ."""
        owners, ours, theirs = self._shared(new)
        votes = np.where(np.isclose(ours, theirs, rtol=1e-6, atol=0), -1, 1)
        return np.bincount(owners, votes, len(new.starts)) > 0

    def _shared(self, new: EntityRows) -> tuple[np.ndarray, FloatArray, FloatArray]:
        """Return the series of each row that both have, and its value in each."""
        owners = np.arange(len(new.starts)).repeat(np.diff(new.bounds))
        at = self.rows.find(new)[owners]
        rows = self.rows.search(at, new.stamps, "left")
        found = rows < self.rows.span(at)[1]
        rows = np.where(found, rows, 0)
        ours, theirs = self.rows.values[rows, 0], new.values[:, 0]
        found &= (self.rows.stamps[rows] == new.stamps) & ~np.isnan(ours + theirs)
        return owners[found], ours[found], theirs[found]
