"""The rows that a filter remembers, and where new rows stand among them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skfrac._input.matching import Matcher
from skfrac._input.messages import warn
from skfrac._input.table import Table
from skfrac._input.time_index import Clock, Rows
from skfrac._time.spacing import (
    describe_spacing,
    find_holes,
    find_skips,
    name_left_out,
    name_step,
)
from skfrac.core.arrays import FloatArray, IntArray

Chunks = tuple[NDArray[Any], ...]
View = Callable[[FloatArray], FloatArray]

# A hole further back than this many rows hardly moves a filter of long memory.
_FELT_ROWS = 256


@dataclass(frozen=True)
class History:
    """Remembered rows, oldest first.

    It never changes, so threads can share it and a failed update cannot harm it.
    Fitted estimators are pickled with it: keep its module and its fields.

    Attributes
    ----------
    chunks : tuple of ndarray of shape (rows, p)
        The values, NaN where missing. Each chunk is over twice as long as the next,
        so appending a row rarely copies more than a few.
    stamps : tuple of ndarray of shape (rows,)
        The rows' times, in chunks of their own; empty if `kind` is None.
    kind : str or None
        The kind of `Clock` that the stamps come from.
    eps : float
        The machine epsilon of the training data.
    pause : stamp difference or None
        The longest ordinary step between the rows known at the fit.
    measure : str or None
        By what measure those rows are evenly spaced, if by any.
    holes : tuple of stamps
        The rows that followed a hole at the fit, and so give no warning.
    last_given : stamp or None
        The last row from `fit` or `update`, if a table of history may run past it.
    """

    chunks: Chunks
    stamps: Chunks
    kind: str | None
    eps: float
    pause: Any = None
    measure: str | None = None
    holes: tuple[Any, ...] = ()
    last_given: Any = None

    @classmethod
    def of(cls, table: Table, known: Table | None = None) -> "History":
        """Remember a copy of a table, among the rows of a `known` one on its clock."""
        values, clock = table.values.copy(order="K"), table.clock
        if clock is None:
            return cls((values,), (), None, table.eps)
        stamps, last = clock.stamps.copy(), None
        if known is not None and known.clock is not None:
            stamps, values, _ = _merge(stamps, values, known.clock.stamps, known.values)
            last = clock.stamps[-1]
        pause, measure, holes = describe_spacing(stamps)
        spacing = pause, measure, tuple(stamps[holes])
        return cls((values,), (stamps,), clock.kind, table.eps, *spacing, last)

    def __len__(self) -> int:
        return sum(map(len, self.chunks))

    def rows(self, start: int = 0, stop: int | None = None) -> FloatArray:
        """Return a range of the rows. Do not write to it."""
        return _join(_cut(self.chunks, start, len(self) if stop is None else stop))

    def given(self) -> "History":
        """Return the history up to the last row that `fit` or `update` was given."""
        if self.last_given is None or self.kind is None:
            return self
        stop = self._count_before(self.last_given) + 1
        chunks, stamps = _cut(self.chunks, 0, stop), _cut(self.stamps, 0, stop)
        return replace(self, chunks=chunks, stamps=stamps)

    def first_values(self) -> FloatArray:
        """Return each column's first value, or NaN if it has none."""
        rows = self.rows()
        if not np.isnan(rows[0]).any():
            return rows[0]
        return rows[np.isnan(rows).argmin(axis=0), np.arange(rows.shape[1])]

    def matcher(self, table: Table, known: FloatArray) -> Matcher:
        """Return a matcher of the table's rows against `known` ones."""
        return Matcher(known, max(self.eps, table.eps))

    def surround(
        self, table: Table, reach: int | None, seen: int = 0
    ) -> tuple[FloatArray, Table, Rows]:
        """Return all that is known up to the table's last row.

        That is the `reach` values before it, then the table with the remembered rows
        that fall between its own, and the places of its own rows in that. A filter
        that has `seen` the first rows gets only the later ones, if the table follows.
        """
        position, whole, own = self.place(table)
        if whole.clock is not None and self.pause is not None and reach != 0:
            felt = min(reach or _FELT_ROWS, _FELT_ROWS)
            stamps = self._leading_to(whole.clock.stamps, position, felt)
            hole = self._describe_new(stamps, find_holes(stamps, self.pause))
            if hole:
                warn(hole_warning(hole))
            elif step := self._name_left_out(whole.clock.stamps[own], position):
                warn(left_out_warning(step))
        whole = replace(whole, start=position)
        if 0 < seen <= position:
            return self.rows(seen, position), whole, own
        return self.before(position, whole, reach), whole, own

    def since(self, seen: int) -> "Past":
        """Return the rows after the first `seen`."""
        return Past.of_rows(self.rows(seen), seen, dates=self._dates(seen, len(self)))

    def dates_up_to(self, count: int, table: Table) -> Any:
        """Return the dates of `count` rows before a placed table, and of its own.

        They are (n, 1), NaT for rows that have none, or None if the history has none.
        """
        n = len(table.values)
        known = self._dates(table.start - count, table.start + len(table.values))
        if known is None:
            return None
        dates = np.full((count + n, 1), "NaT", known.dtype)
        dates[: len(known)] = known
        if table.clock is None or table.clock.stamps.dtype.kind != "M":
            return dates
        return np.concatenate([dates[:count], table.clock.stamps[:, None]])

    def _dates(self, start: int, stop: int) -> Any:
        dated = self.stamps and self.stamps[0].dtype.kind == "M"
        return _join(_cut(self.stamps, start, stop))[:, None] if dated else None

    def place(self, table: Table, view: View | None = None) -> tuple[int, Table, Rows]:
        """Return how many rows precede the table, it with those between, and its own.

        The table keeps its clock only if that can be believed. If it holds filtered
        values, `view` is that filter.
        """
        position, by_clock = self._locate(table, view)
        if not by_clock or table.clock is None:
            if position == len(self) and self._is_numbered_earlier(table, view):
                warn(
                    "The index of X is lower than that of every remembered row, so X "
                    "is filtered without a past. If X follows those rows, number it on "
                    "from them or pass X.to_numpy(). Dates leave no such doubt."
                )
                position = 0
            return position, replace(table, clock=None), slice(None)
        stamps, stop = table.clock.stamps, self._count_before(table.clock.stamps[-1])
        between = _join(_cut(self.stamps, position, stop))
        if not len(between) or np.array_equal(between, stamps[: len(between)]):
            return position, table, slice(None)
        known = self.rows(position, stop)
        stamps, values, own = _merge(stamps, table.values, between, known)
        return position, table.with_rows(values, Clock(stamps, table.clock.kind)), own

    def check_unbroken(self, table: Table, position: int) -> None:
        """Object to inverting a placed table if its dates skip rows that are unknown.

        A skip inside an even calendar is a selection of steps, and so an error. Any
        other may be a real pause.
        """
        if table.clock is None or self.pause is None:
            return
        for earlier in (1,) if self.measure is None else (0, 1):
            stamps = self._leading_to(table.clock.stamps, position, earlier)
            rows = find_skips(stamps, self.measure, self.pause)
            skip = self._describe_new(stamps, rows)
            message = (
                f"X skips rows {skip}, and each level is the sum of all differences "
                "before it. Invert every step from the last known row on, and select "
                "the ones you want afterwards. If no row exists there, pass "
                "X.to_numpy()."
            )
            if skip and not earlier:
                raise ValueError(message)
            if skip:
                warn(message)

    def before(self, position: int, table: Table, count: int | None) -> FloatArray:
        """Return enough rows before `position` to hold `count` values of each column.

        None means all rows. Columns that are empty in the table need none.
        """
        if count is None:
            return self.rows(0, position)
        wanted = ~np.isnan(table.values).all(axis=0) if table.has_missing else True
        size = count
        while True:
            rows = self.rows(max(0, position - size), position)
            short = wanted & (len(rows) - np.isnan(rows).sum(axis=0) < count)
            if size >= position or not short.any():
                return rows
            size *= 2

    def extended(self, table: Table) -> "History":
        """Return this history with a table's rows, which replace earlier copies."""
        return self.extend(table)[0]

    def extend(self, table: Table) -> tuple["History", int]:
        """Return that history, and how many rows come before the table's first."""
        position, by_clock = self._locate(table, None)
        return self._extended(table, position, by_clock), position

    def _extended(self, table: Table, position: int, by_clock: bool) -> "History":
        new, end = table.values, len(self)
        head = _cut(self.chunks, 0, position)
        if not by_clock or table.clock is None:
            rows = np.concatenate([new, self.rows(min(position + len(new), end))])
            if position + len(new) <= end:
                return replace(self, chunks=_append(head, rows))
            if self.kind not in (None, "integer"):
                warn(
                    "X has no dates but the remembered rows had, so from now on rows "
                    "are placed by their values alone. Give update a time index."
                )
            return replace(self, chunks=_append(head, rows), stamps=(), kind=None)
        stamps, later = table.clock.stamps, _join(_cut(self.stamps, position, end))
        last = None if self.last_given is None else max(self.last_given, stamps[-1])
        stamps, rows, _ = _merge(stamps, new, later, self.rows(position))
        times = _append(_cut(self.stamps, 0, position), stamps)
        return replace(self, chunks=_append(head, rows), stamps=times, last_given=last)

    def _leading_to(self, stamps: NDArray[Any], position: int, count: int) -> Any:
        earlier = _cut(self.stamps, max(0, position - count), position)
        return np.concatenate([*earlier, stamps])

    def _describe_new(self, stamps: NDArray[Any], rows: IntArray) -> str:
        """Name the first of the steps to `rows` that the fit did not see."""
        for row in rows:
            if stamps[row] not in self.holes:
                return name_step(stamps, row)
        return ""

    def _name_left_out(self, stamps: NDArray[Any], position: int) -> str:
        if position == len(self):
            return ""
        stop = self._count_before(stamps[-1]) + 1
        if np.array_equal(_join(_cut(self.stamps, position, stop)), stamps):
            return ""
        return name_left_out(
            _join(_cut(self.stamps, max(position - 1, 0), stop)), stamps
        )

    def _is_numbered_earlier(self, table: Table, view: View | None) -> bool:
        """Tell rows from before the history from a new frame numbered afresh."""
        if table.clock is None or {self.kind, table.clock.kind} != {"integer"}:
            return False
        labels = table.clock.stamps
        gap = self.stamps[0][0] - labels[-1]
        if gap <= 0 or labels[-1] == 0:
            return False
        if labels[0] > len(labels) or gap <= len(labels):
            return True
        # Differences say nothing of where they belong, and forecasts come unnumbered.
        matcher = self.matcher(table, self.rows())
        return view is None and not matcher.leads_to(table.values[0])

    def _locate(self, table: Table, view: View | None) -> tuple[int, bool]:
        """Return the table's position, and whether its clock can be believed."""
        kinds = {self.kind, table.clock.kind if table.clock else None}
        if table.clock is not None and not kinds & {None, "integer"}:
            if len(kinds) > 1:
                raise ValueError(
                    f"The index of X holds {table.clock.kind}s but the training "
                    f"rows had {self.kind}s. Give both the same type and time zone."
                )
            return self._count_before(table.clock.stamps[0]), True
        labels = table.clock.stamps if table.clock and kinds == {"integer"} else None
        agrees = False if labels is None else self._agrees(labels, table, view)
        if not agrees and len(table.values) > 1:
            known = self.rows() if view is None else view(self.rows())
            start = self.matcher(table, known).find_run(table.values)
            if start is not None:
                return start, False
        if labels is None or agrees is False:
            return len(self), False
        return self._count_before(labels[0]), True

    def _agrees(
        self, labels: NDArray[Any], table: Table, view: View | None
    ) -> bool | None:
        """Tell whether integer labels name the remembered rows; None if they may."""
        start, stop = self._count_before(labels[0]), self._count_before(labels[-1] + 1)
        # Every new frame is numbered from 0, whenever its rows were observed.
        fresh = labels[0] == 0
        if fresh and len(labels) == 1:
            return False
        if start == stop:
            # Lower labels are earlier rows only if they lead right up to ours.
            return None if start or labels[-1] + 1 == self.stamps[0][0] else False
        stamps = _join(_cut(self.stamps, start, stop))
        _, ours, theirs = np.intersect1d(stamps, labels, True, return_indices=True)
        if not len(ours):
            return None
        # The first rows settle it, and a long overlap would be slow to compare.
        ours, theirs = ours[:64], theirs[:64]
        stop = start + ours[-1] + 1
        known = (
            self.rows(start, stop) if view is None else view(self.rows(0, stop))[start:]
        )
        same = self.matcher(table, known).same(known[ours], table.values[theirs])
        # A few revised rows do not discredit labels that were plainly carried over.
        return bool(same.all() if fresh else same.mean() > 0.5)

    def _count_before(self, stamp: Any) -> int:
        # A search would convert a whole chunk if the stamp has another resolution.
        return sum(
            len(chunk) if chunk[-1] < stamp else int(np.searchsorted(chunk, stamp))
            for chunk in self.stamps
            if len(chunk)
        )


@dataclass(frozen=True)
class Past(History):
    """Rows that any table follows directly, whatever its values or its index.

    Attributes
    ----------
    start : int or ndarray of shape (p,)
        The number of the first row in each column's series. Rows before 0 are NaN.
    ends : ndarray of shape (p,), optional
        The number of each column's own last row, if some end before the others.
    dates, coming : ndarray of shape (rows, entities) or (rows, 1), optional
        The stamps of these rows, and of those that are to be given or forecast next.
    """

    start: Any = 0
    ends: Any = None
    dates: Any = None
    coming: Any = None

    @classmethod
    def of_rows(
        cls, rows: FloatArray, start: Any = 0, ends: Any = None, dates: Any = None
    ) -> "Past":
        """Wrap float64 rows, without a copy."""
        eps = float(np.finfo(np.float64).eps)
        return cls((rows,), (), None, eps, start=start, ends=ends, dates=dates)

    @property
    def last(self) -> Any:
        """The number of each column's last row."""
        return self.start + len(self) - 1 if self.ends is None else self.ends

    def surround(
        self, table: Table, reach: int | None, seen: int = 0
    ) -> tuple[FloatArray, Table, Rows]:
        """Return all the rows, since whoever gave them has chosen them."""
        table = replace(table, clock=None, start=self.start + len(self))
        return self.rows(), table, slice(None)

    def since(self, seen: int) -> "Past":
        """Return all the rows, whatever has been `seen`, as `surround` does."""
        return self

    def dates_up_to(self, count: int, table: Table) -> Any:
        """Return its own dates and the coming ones, if it has both."""
        if self.dates is None or self.coming is None:
            return None
        return np.concatenate([self.dates, self.coming])

    def _locate(self, table: Table, view: View | None) -> tuple[int, bool]:
        return len(self), False


def hole_warning(where: str) -> str:
    """Return the warning for a past that lacks rows."""
    return (
        f"No rows are known {where}, a far longer step than is usual in the training "
        "rows, so the filter takes it for a single step. If rows were left out, as by "
        "a gap between folds, pass the whole table as history=X, or give them to "
        "update first."
    )


def left_out_warning(where: str) -> str:
    """Return the warning for rows that the training rows lacked."""
    return (
        f"No rows are known to the fit {where}, where X has some, so it took that for "
        "a single step. If a splitter left them out, as KFold does, pass the whole "
        "table as history=X, or split by TimeSeriesSplit or DateSplit."
    )


def _merge(
    stamps: NDArray[Any], rows: FloatArray, others: NDArray[Any], known: FloatArray
) -> tuple[NDArray[Any], FloatArray, IntArray]:
    """Join `rows` and `known` ones by their stamps, and say where `rows` went."""
    joined, first = np.unique(np.concatenate([stamps, others]), return_index=True)
    own = np.flatnonzero(first < len(rows))
    return joined, np.concatenate([rows, known])[first], own


def _cut(chunks: Chunks, start: int, stop: int) -> Chunks:
    """Return the parts of the chunks that hold rows `start` to `stop`."""
    parts, offset = [], 0
    for chunk in chunks:
        parts.append(chunk[max(0, start - offset) : max(0, stop - offset)])
        offset += len(chunk)
    return tuple(part for part in parts if len(part)) or (chunks[0][:0],)


def _join(chunks: Chunks) -> NDArray[Any]:
    return chunks[0] if len(chunks) == 1 else np.concatenate(chunks)


def _append(chunks: Chunks, new: NDArray[Any]) -> Chunks:
    while chunks and len(chunks[-1]) <= 2 * len(new):
        chunks, new = chunks[:-1], np.concatenate([chunks[-1], new])
    return (*chunks, new)
