"""Columns that are analysed jointly: complete rows, and none redundant."""

from typing import Any

import numpy as np

from skfrac._input.messages import TooFewRowsError, name_columns, warn
from skfrac._input.missing import count_observed, warn_of_gaps, zone_advice
from skfrac._input.table import Table, read_table
from skfrac.core.arrays import FloatArray, largest_modulus

FEWEST_ROWS = 8


def complete_rows(table: Table, fewest: int, *, quiet: bool = False) -> FloatArray:
    """Return the rows without a missing cell, and say so if many are lost."""
    count_observed(table, fewest)
    if not table.has_missing:
        return table.values
    missing = np.isnan(table.values)
    rows = table.values[~missing.any(axis=1)]
    held = np.count_nonzero(~missing.all(axis=1))
    message = (
        f"Only {len(rows)} of {held} rows have a value in every column; "
        f"{name_columns([table.labels[missing.sum(axis=0).argmax()]])} lacks the most."
    )
    if len(rows) < fewest:
        raise TooFewRowsError(
            f"Too few rows. {message} At least {fewest} are needed.{zone_advice(table)}"
        )
    if not quiet:
        warn_of_gaps(table)
        if len(rows) < 0.9 * held:
            warn(f"{message} The other rows are not used.")
    return rows


def check_independent(X: FloatArray, table: Table) -> None:
    """Refuse constant, duplicated or exactly collinear columns, by name."""
    # Columns that are independent over some rows are independent over all of them.
    few = X[:: max(1, len(X) // (64 + 8 * X.shape[1]))]
    if _redundancy(few, table) is None:
        return
    problem = _redundancy(X, table)
    if problem is not None:
        raise ValueError(problem)


def read_system(
    X: Any, *, fewest_columns: int = 2, fewest_rows: int = FEWEST_ROWS
) -> tuple[FloatArray, list[Any]]:
    """Return the complete rows of X, oldest first, and its labels, for a joint test."""
    table = read_table(X, allow_1d=True)
    if len(table.labels) < fewest_columns:
        raise ValueError(
            f"X has {len(table.labels)} column; at least {fewest_columns} are needed."
        )
    return independent_rows(table, fewest_rows), table.labels


def independent_rows(table: Table, fewest: int = FEWEST_ROWS) -> FloatArray:
    """Return a table's complete rows, checked for a joint fit."""
    rows = complete_rows(table, max(fewest, 2 * len(table.labels) + 2))
    check_independent(rows, table)
    return rows


def _redundancy(X: FloatArray, table: Table) -> str | None:
    """Describe the columns that carry nothing of their own, if there are any."""
    p = X.shape[1]
    # Time itself goes in as a last column: a combination that equals it is constant
    # once differenced, and so as empty as a duplicate.
    X = np.column_stack([X / largest_modulus(X), np.linspace(-1, 1, len(X))])
    X -= X.mean(axis=0)
    spread = np.sqrt(np.mean(X**2, axis=0))
    constant = np.flatnonzero(spread <= 8 * np.finfo(np.float64).eps)
    if len(constant):
        names = name_columns(table.labels[i] for i in constant)
        return f"X is constant in {names}. Drop it: a constant has no memory to share."
    triangle = np.linalg.qr(X / (spread * np.sqrt(len(X))), mode="r")
    _, singular, directions = np.linalg.svd(triangle)
    # Rounding moves a standardised column by about eps / spread. Below 1e-7 a
    # relation is lost anyway, in the cross products that every test forms.
    rounding = np.abs(directions) @ (table.eps / spread)
    null = directions[singular <= np.maximum(rounding, 1e-7)]
    if not len(null):
        return None
    involved = np.abs(null).max(axis=0) > 1e-4
    names = name_columns(table.labels[i] for i in np.flatnonzero(involved[:p]))
    if involved[p]:
        return (
            f"X is exactly collinear with time in {names}. Drop {len(null)}: a "
            "straight line has no memory to share."
        )
    return (
        f"X has the duplicated or exactly collinear {names}. Drop {len(null)} of them."
    )
