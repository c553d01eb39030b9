"""Where the cells of a table fall among the steps of their series."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from skfrac.core.arrays import BoolArray, FloatArray, IntArray

# The next slot of a series that has taken in no value yet.
NEVER = -(2**62)


@dataclass(frozen=True)
class Rows:
    """Rows of series, and their places in time.

    Attributes
    ----------
    values : ndarray of shape (n, p)
        NaN where missing.
    slots : ndarray of shape (n, 1) or (n, p)
        Rising numbers, one apart for rows that follow each other directly.
    inputs : ndarray of shape (n, k)
        The standardised inputs, all finite.
    known : ndarray of shape (n,)
        The rows whose inputs were all given.
    """

    values: FloatArray
    slots: IntArray
    inputs: FloatArray
    known: BoolArray

    def select(self, columns: IntArray) -> "Rows":
        """Return some of the series."""
        slots = self.slots if self.slots.shape[1] == 1 else self.slots[:, columns]
        return replace(self, values=self.values[:, columns], slots=slots)

    def last_slots(self) -> IntArray:
        """Return each series' slot in the last row."""
        return np.broadcast_to(self.slots[-1], self.values.shape[1])


class Layout:
    """The cells from each series' `next_slot` on, moved to the top of their column.

    A series `in_phase` takes a step in each slot, and is NaN where it has no value, up
    to slot `through` or else its last value. Any other steps from value to value.

    Attributes
    ----------
    values, inputs : ndarray
        The steps. A series with fewer than the others repeats its last value.
    padding : ndarray of shape (p,)
        How many of a series' rows are such repeats.
    next_slot : ndarray of shape (p,)
        The slot after its last step.
    """

    def __init__(
        self, rows: Rows, next_slot: IntArray, through: Any, *, in_phase: bool
    ) -> None:
        X, (n, p) = rows.values, rows.values.shape
        self.values, self.inputs, self.next_slot = X, rows.inputs[:, None], next_slot
        self.padding, self._known = np.zeros(p, dtype=int), rows.known[:, None]
        self._cells: Any = None
        if not n:
            # The slots up to `through` may still be holes.
            X, n = np.full((1, p), np.nan), 1
            rows = Rows(
                X,
                np.full((1, 1), NEVER),
                np.zeros((1, rows.inputs.shape[1])),
                np.zeros(1, bool),
            )
        slots, started = rows.slots, next_slot > NEVER
        observed = ~np.isnan(X)
        if (slots[0] < next_slot).any():
            observed &= slots >= next_slot
        if through is not None and (slots[-1] > through).any():
            observed &= slots <= through
        slots, series = np.broadcast_to(slots, X.shape), np.arange(p)
        first = slots[observed.argmax(axis=0), series]
        last = slots[n - 1 - observed[::-1].argmax(axis=0), series]
        lengths = observed.sum(axis=0)
        if in_phase:
            stepping = lengths > 0 if through is None else (lengths > 0) | started
            first = np.where(started, next_slot, first)
            last = last if through is None else np.broadcast_to(through, p)
            lengths = np.where(stepping, np.maximum(last - first + 1, 0), 0)
        self.next_slot = np.where(lengths > 0, last + 1, next_slot)
        if (lengths == n).all() and observed.all():
            return
        m, self.padding = lengths.max(), lengths.max() - lengths
        steps = slots - first if in_phase else np.cumsum(observed, axis=0) - 1
        taken = (steps >= 0) & (steps < lengths) if in_phase else observed
        j, t = np.nonzero(taken.T)
        self._cells = t, steps[t, j], j
        final = np.nan_to_num(X[n - 1 - observed[::-1].argmax(axis=0), series])
        self.values = np.where(
            np.arange(m) < lengths[:, None], np.nan, final[:, None]
        ).T
        self.values[steps[t, j], j] = X[t, j]
        self.inputs = np.zeros((m, p, rows.inputs.shape[1]))
        self._known = np.zeros((m, p), dtype=bool)
        if rows.inputs.shape[1]:
            self.inputs[steps[t, j], j] = rows.inputs[t]
            self._known[steps[t, j], j] = rows.known[t]

    def inputs_ahead(self, steps: IntArray) -> tuple[Any, Any]:
        """Return the inputs so many steps after each row, and which are known."""
        if not self.inputs.shape[2]:
            return None, None
        targets = steps[:, None] + np.arange(len(self.values))
        known = self._known.take(targets, axis=0, mode="clip")
        known &= (targets < len(self.values))[..., None]
        return self.inputs.take(targets, axis=0, mode="clip"), known

    def scatter(
        self, measures: FloatArray, result: FloatArray, columns: IntArray
    ) -> None:
        """Write (k, m, p) measures of the steps to their cells in (n, columns, k)."""
        if self._cells is None:
            result[:, columns] = np.moveaxis(measures, 0, -1)
        else:
            t, steps, j = self._cells
            result[t, columns[j]] = measures[:, steps, j].T
