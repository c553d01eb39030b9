"""Renumbering slots, so that a season of fractional length has a whole number."""

from dataclasses import dataclass

import numpy as np

from skfrac._time.calendar import NO_SLOT, Calendar
from skfrac.core.arrays import IntArray


@dataclass(frozen=True)
class LeapSlots:
    """Skip or repeat a slot now and then, as leap years do, to keep `period` in phase.

    Given a weekly calendar, the ISO rule says when. Fitted models are pickled with it.
    """

    period: float
    weeks: Calendar | None = None

    def __call__(self, slots: IntArray) -> IntArray:
        """Return the slots with round(period) of them to a cycle."""
        if self.weeks:
            return self.weeks.iso_weeks(slots)
        leaped = np.floor(slots * (round(self.period) / self.period) + 0.5)
        return np.where(slots == NO_SLOT, NO_SLOT, leaped.clip(NO_SLOT).astype(int))
