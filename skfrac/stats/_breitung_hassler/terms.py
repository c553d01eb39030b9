"""A user's sample and its deterministic terms (Breitung and Hassler, Remark A)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from skfrac._input.capacity import check_fits
from skfrac._input.messages import warn
from skfrac._input.parameters import check_choice, check_flag, is_auto
from skfrac._input.system import independent_rows
from skfrac._input.table import Table, read_table
from skfrac.core.arrays import FloatArray, largest_modulus
from skfrac.stats._shared.differences import (
    TRENDS,
    adjusted_differences,
    check_variation,
)
from skfrac.stats._shared.work import check_finishes


@dataclass(frozen=True)
class Terms:
    """What is regressed out of the differences; see `adjusted_differences`."""

    trend: str
    fit_level: bool
    regressors: FloatArray | None = None
    in_levels: bool = True

    def differences(self, Y: FloatArray, d: FloatArray) -> FloatArray:
        """Return (1 - L)^d Y less the terms."""
        return adjusted_differences(
            Y, d, self.trend, self.fit_level, self.regressors, self.in_levels
        )

    def checked_differences(self, Y: FloatArray, d: FloatArray) -> FloatArray:
        """Return those of a user's sample, with a warning if a level spoils them."""
        x = self.differences(Y, d)
        check_variation(x, Y)
        outlying = x[0] ** 2 > 100 * np.mean(x[1:] ** 2, axis=0)
        if not self.fit_level and outlying.any():
            warn(
                "The data starts far from zero, so its first difference is an outlier "
                "that distorts the test. Pass fit_level=True to remove the level."
            )
        return x


def read_sample(
    X: Any, trend: Any, fit_level: Any, regressors: Any, regressors_in: Any
) -> tuple[FloatArray, list[Any], Terms]:
    """Return X's complete rows at unit size, its labels, and those rows' terms."""
    check_choice("trend", trend, TRENDS)
    check_choice("regressors_in", regressors_in, ("levels", "differences"))
    level = trend != "n" if is_auto(fit_level) else check_flag("fit_level", fit_level)
    table = read_table(X, allow_1d=True)
    Y = independent_rows(table)
    if regressors is not None:
        regressors = _align(regressors, table)
        _check_size(*regressors.shape)
    terms = Terms(trend, level, regressors, regressors_in == "levels")
    return Y / largest_modulus(Y), table.labels, terms


def _check_size(n: int, k: int) -> None:
    if not 0 < 2 * k <= n:
        raise ValueError(
            f"regressors must have from 1 to {n // 2} columns for {n} rows; got {k}."
        )
    what, advice = f"Removing {k:,} regressors from {n:,} rows", "Pass fewer."
    check_fits((4, n, k), what, advice)
    check_finishes(4.0 * n * k**2, what, advice)


def _align(regressors: Any, table: Table) -> FloatArray:
    """Return the regressors' rows that go with the table's complete rows."""
    X, indexed = table.source, (pd.DataFrame, pd.Series)
    try:
        values = np.asarray(regressors, dtype=np.float64)
    except (TypeError, ValueError):
        raise ValueError(
            "regressors must hold numbers. Turn categories into dummies first, as "
            "pandas.get_dummies does."
        ) from None
    if values.ndim not in (1, 2) or len(values) != len(X):
        raise ValueError(
            f"regressors must have a row for each of the {len(X)} rows of the data; "
            f"got the shape {values.shape}."
        )
    dated = isinstance(regressors, indexed) and not isinstance(
        regressors.index, pd.RangeIndex
    )
    if dated and isinstance(X, indexed) and not regressors.index.equals(X.index):
        raise ValueError("regressors must have the index of the data. Reindex them.")
    complete = ~np.isnan(table.values).any(axis=1)
    values = values.reshape(len(values), -1)[table.rows][complete]
    if not np.isfinite(values).all():
        raise ValueError("regressors must be finite in every row that the test uses.")
    return values / largest_modulus(values)
