"""What the two estimators of rolling features share."""

from abc import abstractmethod
from functools import partial
from typing import Any

import numpy as np

from skfrac._input.capacity import allocate
from skfrac._input.missing import continue_series
from skfrac._input.parameters import check_auto_integer, check_choice
from skfrac._input.table import Table
from skfrac.core.arrays import FloatArray
from skfrac.core.rolling import WindowStatistic, roll
from skfrac.estimators._base import CausalFilter
from skfrac.estimators._parallel import map_columns, side_by_side

_DEFAULT_WINDOW = 256


class RollingFilter(CausalFilter):
    """A filter that gives each row a statistic of the window that ends there."""

    window: int | str
    warmup: str
    window_: int

    @abstractmethod
    def _window_statistic(self) -> WindowStatistic:
        """Return the statistic, or raise if the window cannot hold the bandwidth."""

    @abstractmethod
    def _training_values(self) -> FloatArray:
        """Return the (p, k) features of a row with too little behind it."""

    def _fit_window(self, n: int, fewest: int) -> None:
        check_choice("warmup", self.warmup, ("fill", "nan"))
        window = check_auto_integer("window", self.window, fewest)
        self.window_ = window or min(_DEFAULT_WINDOW, max(n // 2, min(n, 4 * fewest)))
        if window is not None:
            # A count too large for the default window troubles `transform` alone.
            self._window_statistic()

    def _window_words(self) -> str:
        return f"each window (window={self.window!r})"

    def _reach(self) -> int:
        return self.window_ - 1

    def _filter(self, past: FloatArray, table: Table) -> FloatArray:
        statistic = self._window_statistic()
        fill = self._training_values()
        unfitted = np.isnan(fill[:, 0])
        if self.warmup == "nan":
            fill = np.full_like(fill, np.nan)
        task = partial(_roll_columns, self.window_, statistic, table.dtype)
        n_jobs = getattr(self, "n_jobs", None)
        parts = map_columns(task, past, table.values, fill.T, n_jobs=n_jobs)
        features = side_by_side(parts)
        features[:, unfitted] = np.nan
        return features.reshape(len(table.values), -1)


def _roll_columns(
    window: int,
    statistic: WindowStatistic,
    dtype: Any,
    past: FloatArray,
    new: FloatArray,
    fill: FloatArray,
) -> FloatArray:
    advice = "Lower the bandwidth, or transform fewer rows or columns at a time."
    out = allocate((*new.shape, len(fill)), dtype, advice)
    series, gaps = continue_series(past, new)
    earlier = len(past) - np.isnan(past).sum(axis=0)
    full = np.arange(len(new))[:, None] >= window - 1 - earlier
    try:
        with np.errstate(over="raise"):
            np.copyto(out[:window], fill.T, casting="same_kind")
            roll(series, window, full & gaps.packed, statistic, out)
    except FloatingPointError:
        raise ValueError(
            f"The features overflow {np.dtype(dtype)}. Rescale X, or set log=True."
        ) from None
    return gaps.reopen(out)
