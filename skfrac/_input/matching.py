"""Recognising remembered rows by their values, when they come without dates."""

import numpy as np

from skfrac.core.arrays import BoolArray, FloatArray

# A run counts once the odds against its matching by chance are a million to one.
_LOG_ODDS = np.log(1e6)
_SAMPLED_ROWS = 256
_SAMPLED_COLUMNS = 16


class Matcher:
    """Compares new rows with `known` (n, p) ones, allowing for rounding error.

    `eps` is the machine epsilon of the coarser of the two dtypes.
    """

    def __init__(self, known: FloatArray, eps: float) -> None:
        self.known = known
        sample = known[:: max(1, len(known) // 32)]
        high = np.nan_to_num(np.fmax.reduce(sample, axis=0))
        low = np.nan_to_num(np.fmin.reduce(sample, axis=0))
        self.tolerance = 1e-9 * (high - low) + 4 * eps * np.maximum(high, -low)

    def same(self, a: FloatArray, b: FloatArray) -> BoolArray:
        """Tell which rows of `a` equal those of `b`, missing cells included."""
        equal = (np.abs(a - b) <= self.tolerance) | (np.isnan(a) & np.isnan(b))
        return np.all(equal, axis=-1)

    def shared_rows(self, X: FloatArray, start: int) -> int:
        """Count the leading rows of X that equal the known rows from `start` on."""
        known = self.known[start : start + len(X)]
        return int(np.append(self.same(known, X[: len(known)]), False).argmin())

    def find_run(self, X: FloatArray) -> int | None:
        """Return where among the known rows X starts, or None if it is new."""
        known = self.known
        # Written as a negation so that NaN passes this first, cheap sieve.
        starts = np.flatnonzero(~(np.abs(known[:, 0] - X[0, 0]) > self.tolerance[0]))
        starts = starts[self.same(known[starts], X[0])]
        if not len(starts):
            return None
        length = self._convincing_length(X, _LOG_ODDS + np.log(len(starts)))
        if length is not None:
            starts = starts[starts + length <= len(known)]
            starts = starts[self.same(known[starts + length - 1], X[length - 1])]
            run, latest_first = X[:length], starts[::-1].tolist()
            found = (s for s in latest_first if self.shared_rows(run, s) == length)
            last, earlier = next(found, None), next(found, None)
            # Every run stands many times in a periodic series, which X just continues.
            if last is not None and not self._has_period(last, earlier):
                return last
        whole = len(X) >= len(known) and self.shared_rows(X, 0) == len(known)
        return 0 if whole else None

    def leads_to(self, row: FloatArray) -> bool:
        """Tell whether a row is one step from the last known one, as most are not."""
        usable = self.tolerance > 0
        rows = np.vstack([self.known, row])[:, usable] / self.tolerance[usable]
        steps = np.nansum(np.abs(np.diff(rows, axis=0)), axis=1)
        apart = np.nansum(np.abs(rows[:-1] - rows[-2]), axis=1)
        persistent = 2 * np.median(steps) < np.median(apart)
        return bool(persistent and steps[-1] <= np.quantile(steps, 0.99))

    def _has_period(self, last: int, earlier: int | None) -> bool:
        """Tell whether the known rows all repeat at the distance between two starts."""
        if earlier is None:
            return False
        shifted = self.known[last - earlier :]
        return self.shared_rows(shifted, 0) == len(shifted)

    def _convincing_length(self, X: FloatArray, log_odds: float) -> int | None:
        """Return how many rows of X must match, or None if all would be too few.

        Only a change from one row to the next is evidence, so a flat stretch gives
        none. Each is worth the odds against two known changes being alike, in size
        and in the wait before them: one is enough in continuous data, and prices on a
        coarse tick need about ten.
        """
        steps = self._steps(self.known[-_SAMPLED_ROWS:])
        moves = np.flatnonzero(np.abs(steps) > 1)
        steps, waits = steps[moves], np.diff(moves, prepend=-1)
        chance = 1.0
        if len(steps) > 1:
            kinds = np.sort(steps + 4 * np.abs(steps).max() * waits)
            alike = np.searchsorted(kinds, kinds + 1) - np.arange(len(steps)) - 1
            pairs = len(steps) * (len(steps) - 1) / 2
            chance = max(alike.sum() / pairs, 1 / np.median(np.abs(steps)))
        needed = int(np.ceil(log_odds / -np.log(min(chance, 0.6))))
        size = 8
        while True:
            size *= 8
            changes = np.flatnonzero(np.abs(self._steps(X[:size])) > 1)
            if len(changes) >= needed:
                return int(changes[needed - 1]) + 2
            if size >= min(len(X), len(self.known)):
                return None

    def _steps(self, rows: FloatArray) -> FloatArray:
        """Sum up each change between rows as one number, in units of the tolerance."""
        usable = np.flatnonzero(self.tolerance > 0)
        columns = usable[:: 1 + len(usable) // _SAMPLED_COLUMNS]
        rows = rows[:, columns]
        latest = np.where(np.isnan(rows), 0, np.arange(len(rows))[:, None])
        filled = np.take_along_axis(rows, np.maximum.accumulate(latest, axis=0), axis=0)
        steps = np.nan_to_num(np.diff(filled, axis=0)) / self.tolerance[columns]
        # Unequal weights keep the changes of two columns from cancelling.
        weights = np.log(np.arange(len(columns)) + np.e)
        return steps @ (weights / weights.sum())
