"""Recognising a table that has a whole series in each row."""

import numpy as np

from skfrac._input.dates import looks_like_date
from skfrac._input.messages import warn
from skfrac._input.table import Table
from skfrac.core.arrays import FloatArray, largest_modulus

_FEWEST_COLUMNS, _FEWEST_CELLS = 24, 200
_LAGS = 4  # a fast cycle hides the correlation at lag 1
_CORNER = 128, 256  # the rows and columns that are examined
# The autocorrelation along the rows that is warned of, in a tall table and a wide one.
# Returns of stocks that are sorted by industry stay below the first.
_THRESHOLD_IF_TALL, _THRESHOLD_IF_WIDE = 0.5, 0.2


def warn_if_series_in_rows(table: Table) -> None:
    """Warn if time plainly runs along the rows of a table, and not down them."""
    evidence = _evidence(table)
    if evidence:
        warn(
            f"X seems to have a series in each row: {evidence}. This estimator takes "
            "rows for time and columns for series. For one row of features for each "
            "series, use skfrac.SeriesFeatures. Otherwise pass X.T, or give X an index "
            "of dates if its rows are time."
        )


def _evidence(table: Table) -> str | None:
    n, p = table.values.shape
    if table.clock is not None and table.clock.kind != "integer":
        return None
    corner = table.values[: _CORNER[0], : _CORNER[1]]
    if p < _FEWEST_COLUMNS or n < 3 or n * p < _FEWEST_CELLS:
        return None
    # Each column's own level and scale say nothing about the direction of time.
    Z = _standardised(corner)
    down, along = _autocorrelation(Z), _autocorrelation(_standardised(Z.T))
    dated = all(map(looks_like_date, table.labels[: _CORNER[1]]))
    if dated and down < _THRESHOLD_IF_TALL:
        return "its columns are named by dates"
    if along > max(_THRESHOLD_IF_WIDE if p > n else _THRESHOLD_IF_TALL, 2 * down):
        return f"nearby columns correlate at {along:.2f}, and nearby rows at {down:.2f}"
    return None


def _standardised(X: FloatArray) -> FloatArray:
    """Return the columns at mean 0 and length 1, with 0 for a missing cell."""
    seen = ~np.isnan(X)
    Z = np.where(seen, X, 0.0)
    Z /= largest_modulus(Z)
    Z = (Z - Z.sum(axis=0) / np.maximum(seen.sum(axis=0), 1)) * seen
    length = np.linalg.norm(Z, axis=0)
    return Z / np.where(length > 1e-12, length, np.inf)


def _autocorrelation(Z: FloatArray) -> float:
    """Return the varying columns' median autocorrelation, at its highest short lag."""
    Z = Z[:, Z.any(axis=0)]
    products = [np.einsum("ij,ij->j", Z[k:], Z[:-k]) for k in range(1, _LAGS + 1)]
    return float(np.median(products, axis=1).max()) if Z.size else 0.0
