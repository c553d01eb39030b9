"""Missing cells: each column is its observed values, with the gaps closed."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from skfrac._input.messages import TooFewRowsError, name_columns, warn
from skfrac._input.table import Table
from skfrac.core.arrays import BoolArray, FloatArray, IntArray, blocks


def count_observed(table: Table, fewest: int) -> IntArray:
    """Return each column's number of values, which must be at least `fewest`."""
    n, p = table.values.shape
    counts = np.full(p, n)
    if table.has_missing:
        counts -= np.isnan(table.values).sum(axis=0)
    short = np.flatnonzero(counts < fewest)
    if len(short):
        raise TooFewRowsError(
            f"Too few rows in {name_columns(table.labels[i] for i in short)}: "
            f"n_samples={counts[short].max()} without the missing cells, and at least "
            f"{fewest} are needed."
        )
    return counts


def usable_columns(table: Table, fewest: int) -> IntArray:
    """Return the columns with `fewest` values or more, and warn of the others."""
    counts = count_observed(table, 0)
    if counts.max() < fewest:
        count_observed(table, fewest)
    short = np.flatnonzero(counts < fewest)
    if len(short):
        lack = f"under {fewest} values" if counts[short].any() else "no values"
        warn(
            f"X has {lack} in {name_columns(table.labels[i] for i in short)}, so the "
            "results there are NaN. Drop such columns, as X.dropna(axis=1, "
            f"thresh={fewest}) does."
        )
    return np.flatnonzero(counts >= fewest)


def widen(values: Any, columns: IntArray, p: int, fill: Any = np.nan) -> Any:
    """Spread the last axis of `values` over those of p columns, and fill the rest."""
    if len(columns) == p:
        return values
    wide = np.full((*values.shape[:-1], p), fill, dtype=values.dtype)
    wide[..., columns] = values
    return wide


def zone_advice(table: Table) -> str:
    """Return a sentence if columns miss each other because their times of day do."""
    if table.clock is None or table.clock.stamps.dtype.kind != "M":
        return ""
    stamps, observed = table.clock.stamps[-2048:], ~np.isnan(table.values[-2048:])
    days, usual = stamps.astype("M8[D]"), {}
    for label, cells in zip(table.labels, observed.T):
        times, counts = np.unique((stamps - days)[cells], return_counts=True)
        # A change of the clocks gives a daily series two times of day.
        if 0 < len(times) <= 2:
            usual[str(pd.Timestamp(0) + times[counts.argmax()])[11:16]] = label
    if len(usual) < 2:
        return ""
    zone = " UTC" if table.clock.kind == "zoned date" else ""
    found = " and ".join(f"{usual[time]!r} at {time}{zone}" for time in list(usual)[:2])
    return (
        f" The columns are stamped at different times of day, {found}, as daily values "
        "from two time zones are. Give each series plain dates before you join them, "
        "with series.tz_localize(None) and index.normalize()."
    )


def warn_of_gaps(table: Table) -> None:
    """Warn of columns that lack over a tenth of the cells between their ends."""
    if not table.has_missing:
        return
    observed = ~np.isnan(table.values)
    interior = len(observed) - observed.argmax(axis=0) - observed[::-1].argmax(axis=0)
    share = 1 - observed.sum(axis=0) / interior
    share[share == 1] = 0  # an empty column has no interior
    gappy = np.flatnonzero(share > 0.1 + 1e-12)
    if len(gappy):
        names = name_columns(table.labels[i] for i in gappy)
        warn(
            f"Over a tenth of the cells (up to {share.max():.0%}) are missing between "
            f"the first and last value of {names}. Missing cells are skipped, so a "
            "long gap acts as a jump and can distort d. Consider using only the rows "
            f"on one side of it.{zone_advice(table)}"
        )


def observed_groups(
    table: Table, counts: IntArray
) -> Iterator[tuple[IntArray, FloatArray]]:
    """Yield sets of columns with equally many values, and those values."""
    if not table.has_missing:
        yield np.arange(len(counts)), table.values
        return
    for count in np.unique(counts):
        columns = np.flatnonzero(counts == count)
        by_column = table.values.T[columns]
        yield columns, by_column[~np.isnan(by_column)].reshape(len(columns), count).T


class Gaps:
    """The missing cells of an array, to close before a filter and reopen after it.

    `complete` says that there are known to be none, which saves the search.
    """

    def __init__(self, values: FloatArray, *, complete: bool = False) -> None:
        self.observed: BoolArray = (
            np.broadcast_to(True, values.shape) if complete else ~np.isnan(values)
        )
        self.any = not (complete or self.observed.all())
        n, p = values.shape
        self.counts: IntArray = self.observed.sum(axis=0) if self.any else np.full(p, n)

    @property
    def packed(self) -> BoolArray:
        """The cells that hold values once each column is moved to the top."""
        return np.arange(len(self.observed))[:, None] < self.counts

    def close(
        self, values: FloatArray, *, at_end: bool = False, pad: float | FloatArray = 0.0
    ) -> FloatArray:
        """Move each column's values to the top, or to the end, and pad the rest."""
        if not self.any:
            return values
        closed = np.full(values.shape, pad, order="F")
        cells = self.packed[::-1] if at_end else self.packed
        closed.T[cells.T] = values.T[self.observed.T]
        return closed

    def reopen(self, result: FloatArray) -> FloatArray:
        """Move a result (n, p, ...) from the top back to its cells, in place."""
        for column in np.flatnonzero(self.counts < len(result)):
            cells, rows = result[:, column], np.flatnonzero(self.observed[:, column])
            # From the last block up, no row is overwritten before it has moved.
            for block in reversed(list(blocks(len(rows), cells[0].size))):
                cells[rows[block]] = cells[block].copy()
            cells[~self.observed[:, column]] = np.nan
        return result


def continue_series(
    past: FloatArray,
    new: FloatArray,
    pad: float | FloatArray = 0.0,
    *,
    complete: bool = False,
) -> tuple[FloatArray, Gaps]:
    """Stack earlier rows on new ones with all gaps closed, and return the new gaps.

    Padding goes before the past and after the new rows, so that each column's new
    values start at row ``len(past)`` and follow straight on from its earlier ones.
    `complete` says that the new rows are known to have no gaps.
    """
    gaps = Gaps(new, complete=complete)
    closed = gaps.close(new, pad=pad)
    if not len(past):
        return closed, gaps
    return np.concatenate([Gaps(past).close(past, at_end=True, pad=pad), closed]), gaps
