"""Entities' rows with a cell for each slot of a calendar, so that lags go by date."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skfrac._input.entity_rows import EntityRows, ranges, to_bounds
from skfrac._time.calendar import DAY, YEAR_DAYS, Calendar
from skfrac.core.arrays import BoolArray, FloatArray, IntArray
from skfrac.panel.state import PanelState


@dataclass(frozen=True)
class Grid:
    """Entities end to end, and what a panel's fit says of each.

    Attributes
    ----------
    bounds : ndarray of shape (entities + 1,)
        Entity i has the cells from ``bounds[i]`` up to ``bounds[i + 1]``.
    cells : ndarray of shape (rows,)
        The cell of each row.
    values : ndarray of shape (cells, columns)
        The target and then the inputs. A slot without a row has NaN, or a target of 0
        if that is what it means.
    calendars : dict
        The entities that keep each calendar. The others have a slot for each row.
    first_slots : ndarray of shape (entities,)
        The slot of each one's first cell.
    d : ndarray of shape (entities,)
        The order of its fractional difference.
    periods : ndarray of shape (entities, 3)
        The slots in its shortest season, in its longest below a year, and in a year.
        They are 0 where it has none.
    borrows : ndarray of shape (entities,)
        Whether it has no fit of its own.
    """

    bounds: IntArray
    cells: IntArray
    values: FloatArray
    calendars: dict[Calendar, IntArray]
    first_slots: IntArray
    d: FloatArray
    periods: FloatArray
    borrows: BoolArray

    @classmethod
    def of(cls, state: PanelState, rows: EntityRows) -> "Grid":
        """Lay out the rows of some entities."""
        fit, seats = state.fit, state.place(rows.last_rows()).seats
        d, periods = np.empty(len(seats)), np.zeros((len(seats), 3))
        members: dict[Any, list[int]] = defaultdict(list)
        for batch in np.unique(seats[:, 0]).tolist():
            own = np.flatnonzero(seats[:, 0] == batch)
            estimator = fit.donor if batch < 0 else fit.batches[batch].estimator
            places = np.maximum(seats[own, 1], 0)
            calendar = estimator.context().calendar
            d[own] = estimator.d_[places]
            periods[own] = [_periods(estimator.periods_[i], calendar) for i in places]
            members[calendar] += own.tolist()
        calendars = {key: np.array(own) for key, own in members.items() if key}
        slots = np.arange(len(rows.stamps))
        for calendar, own in calendars.items():
            places = ranges(*rows.span(own))
            slots[places] = calendar.slots(rows.stamps[places])
        first, last = (
            extreme.reduceat(slots, rows.starts) for extreme in (np.minimum, np.maximum)
        )
        bounds = to_bounds(last - first + 1)
        cells = slots + (bounds[:-1] - first).repeat(np.diff(rows.bounds))
        # The clocks go back in autumn, and the cells do not.
        cells = np.maximum.accumulate(cells)
        values = np.full((bounds[-1], rows.values.shape[1]), np.nan)
        if state.template.absent == "zero":
            values[:, 0] = 0
        values[cells] = rows.values
        return cls(bounds, cells, values, calendars, first, d, periods, seats[:, 0] < 0)

    def cells_after(self, stamps: NDArray[Any]) -> IntArray:
        """Return the cells that (entities, steps) stamps after the last would have."""
        cells = self.bounds[1:, None] + np.arange(stamps.shape[1])
        for calendar, own in self.calendars.items():
            offsets = self.bounds[own] - self.first_slots[own]
            cells[own] = calendar.slots(stamps[own]) + offsets[:, None]
        return np.maximum(cells, self.bounds[1:, None])

    def wall_times(self, entities: IntArray, cells: IntArray) -> NDArray[Any]:
        """Return the local times of some entities' cells, or NaT without a calendar."""
        times = np.full(len(cells), "NaT", "M8[us]")
        slots = cells - self.bounds[entities] + self.first_slots[entities]
        for calendar, members in self.calendars.items():
            own = np.isin(entities, members)
            times[own] = calendar.wall_times(slots[own])
        return times


def _periods(found: tuple[float, ...], calendar: Calendar | None) -> list[float]:
    """Return the shortest period, the longest below a year, and the year."""
    year, usual = 0.0, []
    if calendar and calendar.points_a_day:
        year = YEAR_DAYS * calendar.slots_a_week / 7
        usual = [each for each in calendar.periods if each <= calendar.slots_a_week]
    elif calendar and DAY < calendar.step < YEAR_DAYS * DAY / 1.5:
        year = YEAR_DAYS * DAY / calendar.step
    short = sorted({*usual, *(each for each in found if not year or each < year / 2)})
    return [round(min(short, default=year)), round(max(short, default=year)), year]
