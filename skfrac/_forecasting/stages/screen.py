"""A screen for bad prints: values that jump far from a series' latest ones."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from skfrac._forecasting.constants import Constants
from skfrac._forecasting.stages.base import EMPTY, Flow, Stage, Trail
from skfrac.core.arrays import FloatArray, IntArray
from skfrac.core.spikes import LONGEST_RUN, bridge, find_spikes

# After this many rows without a jump, the screen has forgotten all before them.
_QUIET_ROWS = 2 * LONGEST_RUN + 2


@dataclass(frozen=True)
class Screen(Stage):
    """Replace the values that jump by more than `limit`, judged by earlier rows alone.

    No earlier row can judge the first. So a series that starts at the fit's `first`
    value gets the `first_correction` that the fit found.
    """

    limit: FloatArray
    first: FloatArray
    first_correction: FloatArray
    raw: Trail = EMPTY

    @classmethod
    def fit(cls, Y: FloatArray, periods: IntArray, constants: Constants) -> "Screen":
        """Find the limit, and whether the first value is far from the next ones."""
        limit = print_limit(Y, constants, periods)
        gap = np.median(Y[1:4], axis=0) - Y[0]
        # The next ones may be the prints.
        wider = np.median(Y[1 : 2 * LONGEST_RUN + 2], axis=0) - Y[0]
        far = np.minimum(np.abs(gap), np.abs(wider)) > limit
        return cls(constants, limit, Y[0].copy(), gap * far)

    def in_hindsight(self, Y: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return Y screened, and what was added to prints that only later rows show.

        The screen takes the end of a long run for a shift, but a fit knows better.
        """
        Y, corrections, limit = Y.copy(order="K"), np.zeros_like(Y), self.limit
        Y[0] += self.first_correction
        screened = screen_prints(Y, limit, self.constants)
        own = np.flatnonzero((np.abs(np.diff(screened, axis=0)) > limit).any(axis=0))
        if not len(own):
            return screened, corrections
        gap = _bridged(Y[:, own]) - Y[:, own]
        corrections[:, own] = gap * (
            (np.abs(gap) > limit[own]) & (screened == Y)[:, own]
        )
        return screen_prints(Y + corrections, limit, self.constants), corrections

    def advance(self, flow: Flow) -> tuple[Stage, Flow]:
        """Screen the rows, and tell the later stages of prints and shifts."""
        m, starts = len(flow.values), flow.rows[0] == 0
        raw = self.raw.then(flow.values).rows
        if starts.any():
            known = np.abs(raw[-m] - self.first) < 1e-9
            first = raw[-m] + self.first_correction * known
            np.copyto(raw[: len(raw) - m + 1], first, where=starts)
        y = screen_prints(raw, self.limit, self.constants)
        if y is raw:
            quiet = replace(self, raw=Trail(raw, _QUIET_ROWS + 1))
            return quiet, replace(flow, values=y[-m:])
        return replace(self, raw=Trail(raw, screen_reach(raw, self.limit))), replace(
            flow,
            values=y[-m:],
            shifts=self.shifts(y)[-m:],
            screened=np.minimum(np.abs(raw - y)[-m:], self.limit),
        )

    def shifts(self, Y: FloatArray) -> FloatArray:
        """Return how far each step exceeds the limit, unless the latest were as large.

        In a screened series these are true shifts, or the ends of long runs of prints.
        """
        steps, excess = np.diff(Y, axis=0, prepend=Y[:1]), np.zeros_like(Y)
        t, j = np.nonzero(np.abs(steps) > self.limit)
        if len(t):
            before = steps[np.maximum(t[:, None] - np.arange(1, 4), 0), j[:, None]]
            usual = np.median(np.abs(before), axis=1)
            far = np.maximum(self.limit[j], self.constants.print_ratio * usual)
            excess[t, j] = steps[t, j] - steps[t, j].clip(-far, far)
        return excess

    def for_new_series(self, first: FloatArray) -> None:
        """Drop out, as the limit has units."""


def screen_reach(Y: FloatArray, limit: FloatArray) -> int:
    """Return how many rows before any row of Y its screening can depend on."""
    columns, rows = np.nonzero((np.abs(np.diff(Y, axis=0)) > limit).T)
    if not len(rows):
        return _QUIET_ROWS + 1
    first = np.arange(len(rows)) - _places_in_bursts(rows, columns, _QUIET_ROWS)
    return int((rows - rows[first]).max()) + 2 * _QUIET_ROWS + 2


def print_limit(
    Y: FloatArray, constants: Constants, periods: Iterable[int] = ()
) -> FloatArray:
    """Return the step beyond which a value is taken for a bad print.

    It is well above the steps that come back a period later, unless so few do that
    it may be chance. Y may hold NaN.
    """
    steps = _steps(Y)
    large, middling = _large_and_middling(steps, constants)
    ratio = constants.print_ratio
    limit = ratio * large
    # Where prints are many, the large step is one of theirs.
    wide = np.flatnonzero(np.isfinite(large) & (large > ratio * middling))
    if len(wide):
        Z = pd.DataFrame(Y[:, wide]).ffill().bfill().to_numpy()
        calm = ratio * _large_and_middling(_steps(_bridged(Z)), constants)[0]
        limit[wide] = np.where(large[wide] > calm, calm, limit[wide])
    plain = limit
    for period in periods:
        repeated = np.minimum(steps[period:], steps[:-period])
        jumps = repeated > plain
        chance = 4 * jumps.sum(axis=0) < (steps > plain).sum(axis=0)
        repeated[jumps & chance] = 0
        limit = np.maximum(limit, 3 * repeated.max(axis=0, initial=0))
    return limit


def _steps(Y: FloatArray) -> FloatArray:
    return np.nan_to_num(np.abs(np.diff(Y, axis=0)), copy=False)


def _large_and_middling(
    steps: FloatArray, constants: Constants
) -> tuple[FloatArray, FloatArray]:
    """Return a large step, infinite if few rows move, and the median of the moves."""
    moves = (steps > 1e-12).sum(axis=0)
    few, share = constants.few_steps, constants.large_step_share
    rank = np.minimum(np.maximum(few, share * moves).astype(int), len(steps))
    ranked, columns = np.sort(steps, axis=0), np.arange(steps.shape[1])
    large = np.where(moves > few, ranked[-rank, columns], np.inf)
    return large, ranked[-(moves // 2), columns]


def _bridged(Y: FloatArray) -> FloatArray:
    return bridge(Y, find_spikes(Y))


def screen_prints(Y: FloatArray, limit: FloatArray, constants: Constants) -> FloatArray:
    """Replace each value that jumps from the latest ones by their median.

    A row is judged by earlier rows alone, so a true shift is followed one row late, or
    up to five if it is vast. Where the latest steps have all been large, the limit
    grows. Once the series is back from a print, that no longer counts among the latest.
    """
    columns, rows = np.nonzero((np.abs(np.diff(Y, axis=0)) > limit).T)
    if not len(rows):
        return Y
    screened, past = Y.copy(order="K"), Y.copy(order="K")
    held = np.zeros(Y.shape, dtype=bool)
    most = constants.most_jumps
    turns = np.minimum(_places_in_bursts(rows, columns, LONGEST_RUN), most)
    for turn in range(turns.max() + 1):
        t, j = rows[turns == turn], columns[turns == turn]
        latest = np.maximum(t[:, None] - np.arange(LONGEST_RUN + 1), 0)
        before = past[latest, j[:, None]]
        usual = np.median(np.abs(np.diff(before)), axis=1)
        far = np.maximum(limit[j], 2 * constants.print_ratio * usual)

        # A jump leads back if it ends near the value before one that was replaced.
        back = np.abs(Y[t + 1, j, None] - before[:, 1:]) <= limit[j, None]
        back &= held[latest[:, :-1], j[:, None]] & (turn < most)
        bad, length = ~back.any(axis=1), back.argmax(axis=1) + 1
        jump, lag = np.nonzero(
            ~bad[:, None] & (np.arange(LONGEST_RUN) < length[:, None])
        )
        past[latest[jump, lag], j[jump]] = before[jump, length[jump]]

        bad &= ~held[t + 1, j]
        level = np.median(before[:, :3], axis=1)
        for later, height in enumerate(constants.print_heights, 1):
            row = np.minimum(t + later, len(Y) - 1)
            bad &= np.abs(Y[row, j, None] - before[:, :3]).min(axis=1) > height * far
            new = bad & ~held[row, j]
            screened[row[new], j[new]], held[row[new], j[new]] = level[new], True
    return screened


def _places_in_bursts(rows: IntArray, columns: IntArray, apart: int) -> IntArray:
    """Count from 0 within each set of jumps that follow closely in one column."""
    first = np.r_[True, (np.diff(rows) > apart) | (np.diff(columns) != 0)]
    order = np.arange(len(rows))
    return order - np.maximum.accumulate(order * first)
