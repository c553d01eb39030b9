"""A user's settings for the FCVAR, checked, and the table of its rank tests."""

from dataclasses import dataclass, replace
from math import nan
from typing import Any

import numpy as np
import pandas as pd

from skfrac._input.capacity import check_fits
from skfrac._input.messages import TooFewRowsError
from skfrac._input.parameters import (
    check_auto_integer,
    check_choice,
    is_auto,
    is_number,
)
from skfrac.core.arrays import FloatArray
from skfrac.core.fcvar import Regressors
from skfrac.core.johansen import TREND_TERMS
from skfrac.stats._fcvar.law import TREND_COUNTS, trace_pvalue
from skfrac.stats._fcvar.likelihood import CONSTANTS, Design
from skfrac.stats._fcvar.search import (
    HIGHEST_ORDER,
    LOWEST_ORDER,
    Orders,
    Sample,
    choose_lags,
    maximise,
)

MOST_COLUMNS = max(TREND_COUNTS)
_MOST_LAGS, _MOST_AUTO_LAGS = 24, 8
_ROWS_PER_COEFFICIENT = 5


@dataclass(frozen=True, eq=False)
class Settings:
    """The parameters that the estimator, the test and the rank method share.

    `regressors` are those of the rows to be fitted.
    """

    lags: int | None
    orders: Orders
    constant: str | None
    skip: int | None
    trend: str | None = None
    regressors: Regressors | None = None

    @classmethod
    def check(
        cls, lags: Any, d: Any, b: Any, constant: Any, n_initial: Any, trend: Any = None
    ) -> "Settings":
        """Return the settings, or raise a ValueError for a bad one."""
        given_d = _check_order("d", d, ["auto"], HIGHEST_ORDER)
        given_b = _check_order("b", b, ["auto", "free"], given_d or HIGHEST_ORDER)
        if check_choice("trend", trend, (None, *TREND_TERMS)) and constant != "level":
            raise ValueError(
                f"trend={trend!r} and constant={constant!r} both set the deterministic "
                "terms. Give one of them."
            )
        return cls(
            check_auto_integer("lags", lags, 0, _MOST_LAGS),
            Orders(given_d, given_b, is_auto(b) or (given_d or nan) == given_b),
            check_choice("constant", constant, CONSTANTS),
            check_auto_integer("n_initial", n_initial),
            None if trend == "level" else trend,
        )

    @property
    def testable(self) -> bool:
        """Whether the law of the rank tests is tabulated."""
        tied = self.constant == "restricted" and self.orders.tied
        return tied or self.constant in ("level", None)

    def initial_rows(self, lags: int) -> int:
        """Return the first rows, which the likelihood takes as given."""
        return (lags + 1) * self._ordinary if self.skip is None else self.skip

    @property
    def _ordinary(self) -> bool:
        return self.orders.d == 1 and self.orders.tied

    def require_law(self) -> None:
        """Refuse settings whose rank tests would have no p-values."""
        if not self.testable:
            raise ValueError(
                f"The rank tests have no tabulated law for constant={self.constant!r} "
                "with these d and b. Test the rank with constant='level'."
            )

    def pose(self, X: FloatArray, n_jobs: int | None = None) -> tuple[Sample, Design]:
        """Return independent columns as a sample, and the model with its lags."""
        n, p = X.shape
        if p > MOST_COLUMNS:
            raise ValueError(
                f"X has {p} columns, but the FCVAR takes at most {MOST_COLUMNS}, since "
                "its coefficients grow as their square. Choose fewer with "
                "stats.screen_pairs, or use CointRankSelector()."
            )
        extra = 2 * bool(self.trend) + self._design(p, 0).n_others
        most = (n - (self.skip or 0) - extra) // (_ROWS_PER_COEFFICIENT * p) - 1
        lags = min(max(most, 0), _MOST_AUTO_LAGS) if self.lags is None else self.lags
        design = self._design(p, lags)
        fewest = design.skip + p * (lags + 2) + 1 + extra
        if n < fewest:
            terms = f", and {extra} other regressors," if extra else ""
            raise TooFewRowsError(
                f"Too few rows: {p} columns with lags={lags} and n_initial="
                f"{design.skip}{terms} need at least {fewest}, and n_samples={n}."
            )
        check_fits(
            (lags + 10, n, p + 1 + extra), "The FCVAR", "Give it fewer lags or rows."
        )
        sample = Sample(X, self.constant, n_jobs, from_first=self._ordinary)
        if self.lags is None and lags:
            design = self._design(p, choose_lags(sample, design, self.orders))
        return sample, design

    def _design(self, p: int, lags: int) -> Design:
        skip = self.initial_rows(lags)
        constant = self.constant
        if constant == "level" and self._ordinary and skip > lags:
            # A level then acts only as a constant in the relations, or as part of a
            # drift. Those have a closed form, where a search for the level can run off
            # to infinity along a common trend and miss the maximum.
            constant = None if self.trend else "restricted"
        return Design(
            p, lags, constant, skip, trend=self.trend, regressors=self.regressors
        )


class RankTable:
    """The model's maximum at each rank from 0 to p, and its test against full rank.

    `values` has a row for each rank, and the columns of `rank_frame`.
    """

    def __init__(
        self, X: FloatArray, settings: Settings, n_jobs: int | None = None
    ) -> None:
        self.X, self.settings, p = X, settings, X.shape[1]
        self.sample, self.design = settings.pose(X, n_jobs)
        self.maxima = maximise(
            self.sample, self.design, settings.orders, list(range(p + 1))
        )
        d, b = settings.orders.at(np.array([fit.free for fit in self.maxima])).T
        likelihoods = np.array([fit.log_likelihood for fit in self.maxima])
        ratios = np.append(2 * np.maximum(likelihoods[p] - likelihoods[:p], 0), nan)
        self.values = np.column_stack([d, b, likelihoods, ratios, np.full(p + 1, nan)])
        if settings.testable:
            self.values[:p, 4] = [self.pvalue(rank) for rank in range(p)]

    def pvalue(self, rank: int, excess: float = 1.0) -> float:
        """Return the p-value of a rank's statistic, once divided by `excess`."""
        _, b, _, statistic, _ = self.values[rank]
        trends = self.design.p - rank
        return trace_pvalue(statistic / excess, trends, b, len(self.X), self.design)

    def rank(self, alpha: float) -> int:
        """Return the least rank that its test does not reject."""
        return int(np.argmin(self.values[:, 4] < alpha))

    def refit(self, X: FloatArray) -> "RankTable":
        """Return the table for other rows, with the same lags."""
        settings = replace(self.settings, lags=self.design.lags)
        return RankTable(X, settings, self.sample.n_jobs)


def rank_frame(values: FloatArray) -> pd.DataFrame:
    """Return the values of a `RankTable` with their labels."""
    columns = ["d", "b", "log_likelihood", "statistic", "pvalue"]
    return pd.DataFrame(values, pd.RangeIndex(len(values), name="rank"), columns)


def _check_order(name: str, value: Any, words: list[str], high: float) -> float | None:
    if isinstance(value, str) and value in words:
        return None
    if not is_number(value) or not LOWEST_ORDER <= value <= high:
        raise ValueError(
            f"{name} must be {', '.join(map(repr, words))} or a number from "
            f"{LOWEST_ORDER:g} to {high:g}, with b no larger than d; got {value!r}."
        )
    return float(value)
