"""Where the cells of a table fall among the steps of their series."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from skfrac._input.capacity import check_fits
from skfrac._input.history import Past
from skfrac._time.calendar import NO_SLOT, Calendar
from skfrac.core.arrays import FloatArray, IntArray


@dataclass(frozen=True)
class Rows:
    """Rows of series, and their places in time.

    Attributes
    ----------
    values : ndarray of shape (n, p)
        NaN where missing.
    numbers : ndarray of shape (n, 1) or (n, p)
        Each row's place among the rows of its series.
    slots : ndarray of shape (n, 1) or (n, p)
        Its place on the calendar, which never falls, or else its number.
    inputs : ndarray of shape (n, sets, k)
        The inputs, NaN where missing.
    owners : ndarray of shape (p,)
        Each series' set of inputs.
    absent : float
        The value of a slot without a row: NaN or 0.
    """

    values: FloatArray
    numbers: IntArray
    slots: IntArray
    inputs: FloatArray
    owners: IntArray
    absent: float = np.nan

    def of(self, values: FloatArray) -> "Rows":
        """Return other series in the same rows, which all share their inputs."""
        return replace(self, values=values, owners=np.zeros(values.shape[1], dtype=int))

    def select(self, columns: IntArray) -> "Rows":
        """Return some of the series, each with its own inputs unless all share them."""

        def pick(cells: Any, places: IntArray) -> Any:
            return cells if cells.shape[1] == 1 else cells[:, places]

        numbers, slots = pick(self.numbers, columns), pick(self.slots, columns)
        inputs = pick(self.inputs, self.owners[columns])
        owners = np.arange(len(columns)) * (inputs.shape[1] > 1)
        return Rows(
            self.values[:, columns], numbers, slots, inputs, owners, self.absent
        )

    def up_to(self, ends: IntArray) -> "Rows":
        """Return the rows as if each series had none after its number in `ends`."""
        later = self.numbers > ends
        if not later.any():
            return self
        values = np.where(later, np.nan, self.values)
        slots = np.where(later, NO_SLOT, self.slots)
        return replace(self, values=values, slots=slots)

    def last_slots(self) -> IntArray:
        """Return each series' last slot with a row."""
        return np.broadcast_to(
            self.slots.max(axis=0, initial=NO_SLOT), len(self.owners)
        )


@dataclass(frozen=True)
class Reader:
    """How the columns and the dates of a table become the rows of its targets.

    Attributes
    ----------
    targets : ndarray of int
        The columns that are forecast.
    width : int
        The columns of one entity. A panel's entities stand side by side.
    inputs : ndarray of int
        The places of the inputs among those.
    calendar : Calendar or None
        The slots of the dates. Without one, rows are counted.
    absent : float
        The value of a slot without a row: NaN or 0.
    origins : tuple of int
        The slots of row 0 by the first row and by the last, for rows without a date.
    """

    targets: IntArray
    width: int
    inputs: IntArray
    calendar: Calendar | None = None
    absent: float = np.nan
    origins: tuple[int, int] = (0, 0)

    def read(self, past: Past) -> Rows:
        """Return the targets' rows."""
        values, start, targets = past.rows(), past.start, self.targets
        if np.ndim(start):
            start = start[:1] if (start == start[0]).all() else start[targets]
        numbers = np.arange(len(values))[:, None] + start
        X = values if len(targets) == values.shape[1] else values[:, targets]
        inputs = values[:, self.input_columns(values.shape[1])]
        slots = self._slots(past.dates, numbers, self.origins[not np.all(start <= 0)])
        return Rows(X, numbers, slots, inputs, targets // self.width, self.absent)

    def future(
        self, rows: Rows, ends: IntArray, dates: Any, inputs: FloatArray
    ) -> Rows:
        """Return the rows to forecast, which follow those numbered `ends`."""
        steps = np.arange(1, len(inputs) + 1)[:, None]
        numbers = steps + (ends[:1] if (ends == ends[0]).all() else ends)
        origin = (
            rows.slots[-1, 0] - rows.numbers[-1, 0]
            if len(rows.slots)
            else self.origins[1]
        )
        unknown = np.broadcast_to(np.nan, (len(steps), len(ends)))
        return Rows(
            unknown, numbers, self._slots(dates, numbers, origin), inputs, rows.owners
        )

    def input_columns(self, count: int) -> IntArray:
        """Return (entities, k) the inputs among that many columns."""
        if not len(self.inputs):
            return self.inputs[None]
        return np.arange(0, count, self.width)[:, None] + self.inputs

    def starting_at(self, rows: Rows) -> "Reader":
        """Return a reader that has seen the training rows."""
        return replace(self, origins=(int(rows.slots[0, 0]), 0)).after(rows)

    def after(self, rows: Rows) -> "Reader":
        """Return a reader that has seen more rows."""
        return replace(
            self,
            origins=(self.origins[0], int(rows.slots[-1, 0] - rows.numbers[-1, 0])),
        )

    def _slots(self, dates: Any, numbers: IntArray, origin: int) -> IntArray:
        if self.calendar is None or not len(numbers):
            return numbers
        if dates is None:
            return numbers + origin
        slots = self.calendar.slots(
            dates[:, :1] if (dates == dates[:, :1]).all() else dates
        )
        missing = slots == NO_SLOT
        if dates.shape[1] == 1 and missing.any():
            # Rows without a date go on from the last that has one.
            known = np.maximum.accumulate(
                np.where(missing, NO_SLOT, slots - numbers[:, :1])
            )
            slots = numbers[:, :1] + np.where(known > NO_SLOT, known, origin)
            missing = missing & False
        # The clocks go back in autumn, and the slots do not.
        slots = np.where(missing, NO_SLOT, np.maximum.accumulate(slots))
        return slots if slots.shape[1] == 1 else slots[:, self.targets // self.width]


class Layout:
    """The cells that are new to each series, moved to the top of their column.

    A series `in_phase` takes a step in each slot after its `last_slot`, up to slot
    `through` or else its last value. It takes the first value of a slot that has
    several. Any other series steps from value to value.

    Attributes
    ----------
    values, inputs : ndarray
        The steps. A series with fewer than the others repeats its last value.
    padding : ndarray of shape (p,)
        How many of a series' rows are such repeats.
    lead : int
        How many steps before the first are origins too, as when a row falls in one.
    first_slot, last_slot, next_row : ndarray of shape (p,)
        The slots of its first and its last step, and the row after that.
    """

    def __init__(
        self,
        rows: Rows,
        next_row: IntArray,
        last_slot: IntArray,
        through: Any,
        *,
        in_phase: bool,
    ) -> None:
        (n, p), k = rows.values.shape, rows.inputs.shape[2]
        self.values, self.inputs, self.lead = rows.values, rows.inputs, 0
        self.padding = np.zeros(p, dtype=int)
        self._cells: tuple[IntArray, ...] = ()
        if not n:
            # The slots up to `through` may still be holes.
            nothing, n = np.full((1, 1), NO_SLOT), 1
            rows = Rows(
                np.full((1, p), np.nan),
                nothing,
                nothing,
                np.zeros((1, 1, k)),
                rows.owners,
            )
        X, series, started = rows.values, np.arange(p), last_slot > NO_SLOT
        new: Any = (
            (rows.numbers >= next_row) & (rows.slots > NO_SLOT)
            if (rows.numbers[0] < next_row).any() or rows.slots.min() == NO_SLOT
            else True
        )
        observed = ~np.isnan(X) & new
        slots, numbers = (
            np.broadcast_to(each, X.shape) for each in (rows.slots, rows.numbers)
        )
        top, bottom = observed.argmax(axis=0), n - 1 - observed[::-1].argmax(axis=0)
        first = slots[top, series]
        last = slots[bottom, series]
        lengths = observed.sum(axis=0)
        self.next_row = np.where(lengths > 0, numbers[bottom, series] + 1, next_row)
        if in_phase:
            stepping = lengths > 0 if through is None else (lengths > 0) | started
            first = np.where(started, last_slot + 1, first)
            last = last if through is None else np.broadcast_to(through, p)
            lengths = np.where(stepping, np.maximum(last - first + 1, 0), 0)
        self.first_slot, self.last_slot = first, np.where(lengths > 0, last, last_slot)
        even = (
            not in_phase
            or rows.slots is rows.numbers
            or (np.diff(rows.slots, axis=0) == 1).all()
        )
        if (
            (lengths == n).all()
            and observed.all()
            and even
            and (slots[0] == first).all()
        ):
            return
        m, self.padding = lengths.max(), lengths.max() - lengths
        check_fits((int(m), p, 16 + k), "A row for each date", "Drop any stray date.")
        if in_phase:
            steps = np.maximum(slots - first, np.where(started, -1, NO_SLOT))
            j, t = np.nonzero((new & (steps >= -1 * started) & (steps < lengths)).T)
        else:
            steps, (j, t) = np.cumsum(observed, axis=0) - 1, np.nonzero(observed.T)
        step = steps[t, j]
        self._cells, self.lead = (t, step, j), int((step < 0).any())
        final = np.nan_to_num(X[bottom, series])[:, None]
        self.values = np.where(np.arange(m) < lengths[:, None], rows.absent, final).T
        self.inputs = np.full((m, p, k), np.nan)
        # Of the cells in one slot, the first with a value is written last.
        order = np.flatnonzero(step >= 0)
        if not even:
            order = order[
                np.argsort(observed[t[order], j[order]][::-1], kind="stable") * -1 - 1
            ]
        t, step, j = t[order], step[order], j[order]
        self.values[step, j] = X[t, j]
        if k:
            self.inputs[step, j] = rows.inputs[
                t, rows.owners[j] * (rows.inputs.shape[1] > 1)
            ]

    @property
    def origins(self) -> IntArray:
        """The steps from which rows are forecast, with -1 for the last."""
        return np.arange(-len(self.values) - self.lead, 0)

    def inputs_ahead(self, steps: IntArray) -> tuple[Any, Any]:
        """Return the inputs so many steps after each origin, and which are known."""
        m, sets, k = self.inputs.shape
        if not k:
            return None, None
        padded = np.concatenate([self.inputs, np.full((1, sets, k), np.nan)])
        inputs = padded[(m + self.origins + steps[:, None]).clip(-1, m)]
        return inputs, ~np.isnan(inputs).any(axis=-1)

    def scatter(self, measures: Any, result: Any, columns: IntArray) -> None:
        """Write (k, origins, p) measures to their cells in (n, columns, k)."""
        if self._cells:
            t, steps, j = self._cells
            result[t, columns[j]] = measures[:, steps + self.lead, j].T
        else:
            result[:, columns] = np.moveaxis(measures[:, self.lead :], 0, -1)
