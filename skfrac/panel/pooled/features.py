"""What a regressor is told of a forecast. Nothing here has the units of a series."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from skfrac._input.exog import InputFacts
from skfrac.core.arrays import FloatArray, IntArray
from skfrac.panel.pooled.cases import HIGH, LOW, MEDIAN, Cases
from skfrac.panel.pooled.grid import Grid

Named = Iterator[tuple[str, Any]]

# The 10% and 90% quantiles of a normal law lie so many standard deviations apart.
_DECILE_RANGE = 2.56
# The unit includes this share of the usual change, as quantiles of counts may coincide.
_CHANGE_SHARE, _CHANGE_ROWS = 0.4, 256
# What stands in for the period of a series that has none, and for a lag without a cell.
_NO_PERIOD, _NEVER = 4, 10**12
# A change of level multiplies a positive series by at most this.
_MOST_GROWTH = 4.0


class Signal:
    """A value in each cell of a grid, looked up within the entity of each case."""

    def __init__(self, values: FloatArray, grid: Grid, entities: IntArray) -> None:
        starts, lengths = grid.bounds[:-1], np.diff(grid.bounds)
        self.values, self.first = values, starts[entities]
        # The sums run across entities, so each is first brought to the range 0 to 1.
        low, high = (
            np.nan_to_num(f.reduceat(values, starts)) for f in (np.fmin, np.fmax)
        )
        width = np.where(high > low, high - low, 1.0)
        scaled = (values - low.repeat(lengths)) / width.repeat(lengths)
        self.low, self.width = low[entities], width[entities]
        self.sums = np.append(0, np.nancumsum(scaled))
        self.counts = np.append(0, np.cumsum(~np.isnan(values)))

    def at(self, cells: IntArray) -> FloatArray:
        """Return the values in those cells, or NaN before the entity's first."""
        return np.where(
            cells >= self.first, self.values.take(cells, mode="clip"), np.nan
        )

    def mean(self, last: IntArray, count: Any = _NEVER) -> FloatArray:
        """Return the mean of `count` cells up to the `last`, or NaN for none."""
        stop = np.maximum(last + 1, self.first)
        start = np.maximum(last + 1 - count, self.first)
        total = self.sums[stop] - self.sums[start]
        return self.low + self.width * total / (self.counts[stop] - self.counts[start])


class Features:
    """The features of some cases, from the cells up to each one's origin.

    Most are plain forecasts, as their distance from the forecaster's median in `unit`s.

    Attributes
    ----------
    unit : ndarray of shape (n,)
        The expected size of each case's error. It is 0 if the series has never moved.
    """

    def __init__(self, grid: Grid, cases: Cases) -> None:
        self.grid, self.cases = grid, cases
        self.now, self.then = cases.origins, cases.origins + cases.steps
        short, long, self.year = grid.periods[cases.entities].T
        self.short = np.where(short > 1, short, _NO_PERIOD).astype(int)
        self.long = np.where(long > 1, long, _NO_PERIOD).astype(int)
        y = grid.values[:, 0]
        changes = np.abs(np.diff(y, prepend=np.nan))
        changes[grid.bounds[:-1]] = np.nan
        with np.errstate(invalid="ignore"):
            self.y, self.changes = self._signal(y), self._signal(changes)
            self.positive = self._signal(1.0 * (y <= 0)).mean(self.now) == 0
            self.change = np.nan_to_num(self.changes.mean(self.now, _CHANGE_ROWS))
        deciles = cases.made[:, HIGH] - cases.made[:, LOW]
        self.unit = deciles / _DECILE_RANGE + _CHANGE_SHARE * self.change

    def columns(self, facts: InputFacts | None) -> dict[str, Any]:
        """Return the features by name. One that cannot be had is 0."""
        median = self.cases.made[:, MEDIAN]
        with np.errstate(all="ignore"):
            distances = {name: made - median for name, made in self._plain_forecasts()}
            distances.update(self._movements())
            columns = {k: np.arcsinh(v / self.unit) for k, v in distances.items()}
            columns.update(self._circumstances())
            if facts:
                columns.update(self._inputs(facts))
            return {name: _tidy(values) for name, values in columns.items()}

    def _signal(self, values: FloatArray) -> Signal:
        return Signal(values, self.grid, self.cases.entities)

    def _moved(self, values: FloatArray, level: Any, earlier: Any) -> FloatArray:
        """Carry values from an earlier level to the present one."""
        growth = np.clip(level / earlier, 1 / _MOST_GROWTH, _MOST_GROWTH)
        return np.where(self.positive, values * growth, values + level - earlier)

    def _lags(self, period: Any, count: int) -> list[IntArray]:
        """Return the shortest multiples of a period that reach back to the origin."""
        cycles = -(-self.cases.steps // period)
        return [(cycles + k) * period for k in range(count)]

    def _plain_forecasts(self) -> Named:
        y, now, then, short = self.y, self.now, self.then, self.short
        last, level = y.at(now), y.mean(now, short)
        yield "last_value", last
        yield "mean_of_cycle", level
        for cycles_back in (13, 52):
            yield f"mean_of_{cycles_back}_cycles", y.mean(now, cycles_back * short)
        for name, period in (("cycle", short), ("long_cycle", self.long)):
            lags = self._lags(period, 8)
            cycles = [y.at(then - lag) for lag in lags]
            yield f"{name}_1", cycles[0]
            yield f"{name}_median_of_3", _median(cycles[:3])
            yield f"{name}_median_of_8", _median(cycles)
            shape = self._moved(_mean(cycles), level, y.mean(now, 8 * period))
            yield f"{name}_shape_at_level", shape
            earlier = y.mean(now - lags[0], short)
            yield f"{name}_1_at_level", self._moved(cycles[0], level, earlier)
            paths = [self._moved(v, last, y.at(now - k)) for v, k in zip(cycles, lags)]
            yield f"{name}_from_last_value", _median(paths)
        # A holiday looks like the quietest day of the week, at the same time of day.
        day = np.where(self.long > short, short, 1)
        week = [y.at(then - lag) for lag in self._lags(day, 7)]
        yield "lowest_of_7", np.fmin.reduce(week)
        yield "highest_of_7", np.fmax.reduce(week)
        years = [self._year_ago(k) for k in (1, 2, 3)]
        count = np.where(self._week() > 1, 4 * self.long, short)
        level = y.mean(now, count)
        moved = [
            self._moved(y.at(then - k), level, y.mean(now - k, count)) for k in years
        ]
        yield "year_1", y.at(then - years[0])
        yield "year_median_of_3_at_level", _median(moved)

    def _year_ago(self, years: int, multiple: Any = None) -> IntArray:
        """Return the lag of so many years, by default in any whole weeks."""
        multiple = self._week() if multiple is None else multiple
        lags = (np.rint(years * self.year / multiple) * multiple).astype(int)
        return np.where(lags >= self.cases.steps, lags, _NEVER)

    def _week(self) -> IntArray:
        return np.where(self.long < self.year / 2, self.long, 1)

    def _movements(self) -> Named:
        """Yield differences that have the units of the series."""
        y, now, then, short = self.y, self.now, self.then, self.short
        made, week = self.cases.made, self._week()
        level, month = y.mean(now, short), y.mean(now, 4 * short)
        yield "rise_over_cycle", level - y.mean(now - short, short)
        yield "rise_over_26_cycles", month - y.mean(now, 26 * short)
        start = y.mean(np.minimum(y.first + short - 1, now), short)
        yield "drift", (level - start) / (now - y.first + 1) * self.cases.steps
        day = np.maximum(np.rint(self.year / 365.25), 1)
        for name, lag in (
            ("weekday", self._year_ago(1)),
            ("date", self._year_ago(1, day)),
        ):
            around = [
                y.at(np.minimum(then - lag + k * week, now)) for k in (-2, -1, 1, 2)
            ]
            yield f"last_year_on_this_{name}", y.at(then - lag) - _median(around)
        width = np.where(week > 1, week, 3)
        count = np.where(week > 1, 4 * week, short)
        level, rises = y.mean(now, count), []
        for lag in map(self._year_ago, (1, 2, 3)):
            later = y.mean(np.minimum(then - lag + width // 2, now), width)
            rises.append(self._moved(later, level, y.mean(now - lag, count)) - level)
        yield "rise_last_year", rises[0]
        yield "rise_in_3_years", _mean(rises)
        yield "skew", made[:, HIGH] + made[:, LOW] - 2 * made[:, MEDIAN]
        yield (
            "height",
            made[:, MEDIAN] * (self._signal(1.0 * (y.values < 0)).mean(now) == 0),
        )
        yield "usual_change", self.change

    def _circumstances(self) -> Named:
        grid, entities, now = self.grid, self.cases.entities, self.now
        yield "log_step", np.log(self.cases.steps)
        yield "d", grid.d[entities]
        yield "borrows_fit", grid.borrows[entities]
        # A count that went on rising would let the regressor recall single events.
        yield "log_rows", np.log(np.minimum(now - self.y.first + 1, 8 * self.short))
        recent = self.changes.mean(now, 2 * self.short)
        yield "turbulence", np.arcsinh(recent / self.change)
        zeros = self._signal((self.y.values == 0) + 0 * self.y.values)
        yield "zeros_in_13_cycles", zeros.mean(now, 13 * self.short)
        times = pd.DatetimeIndex(grid.wall_times(entities, self.then))
        daily = self.year > 200
        yield "hour", (times.hour + times.minute / 60) * daily
        yield "weekday", times.day_of_week * daily
        # The day or the week of the year would let it recall single events too.
        yield "time_of_year", times.day_of_year / 366 * (self.year < 13)

    def _inputs(self, facts: InputFacts) -> Named:
        now, short = self.now, self.short
        for i, name in enumerate(facts.names):
            if facts.categories[i]:
                for code, category in enumerate(facts.categories[i]):
                    yield f"{name}_is_{category}", self.cases.inputs[:, 0, i] == code
                continue
            low, width = facts.low[i], facts.high[i] - facts.low[i] or 1.0
            x, *before = (self.cases.inputs[:, :, i].T - low) / width
            past = self._signal((self.grid.values[:, 1 + i] - low) / width)
            mean = past.mean(now)
            variance = self._signal(past.values**2).mean(now) - mean**2
            size = np.sqrt(np.maximum(variance, 1e-6))
            yield f"{name}_value", x
            for label, difference in {
                "over_mean": x - mean,
                "over_cycle": x - past.mean(now, short),
                "over_row_before": x - before[0],
                "in_2_rows_before": before[0] + before[1] - 2 * mean,
            }.items():
                yield f"{name}_{label}", np.arcsinh(difference / size)


def _tidy(values: Any) -> Any:
    """Round off what a change of units would disturb, as trees split on any of it."""
    values = np.asarray(values, dtype=float)
    return np.where(np.isfinite(values), values.round(4), 0.0)


def _mean(arrays: Sequence[FloatArray]) -> FloatArray:
    return np.nansum(arrays, axis=0) / np.sum(~np.isnan(arrays), axis=0)


def _median(arrays: Sequence[FloatArray]) -> FloatArray:
    """Return the median over arrays, skipping NaN. NumPy's own is slow at that."""
    ranked = np.sort(np.stack(arrays, axis=1))
    counts, rows = np.sum(~np.isnan(arrays), axis=0), np.arange(len(ranked))
    return (ranked[rows, (counts - 1) // 2] + ranked[rows, counts // 2]) / 2
