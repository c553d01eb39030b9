"""Seasonal dummies and other regressors, for the error-correction models."""

from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from skfrac._input.messages import name_columns
from skfrac._input.parameters import is_auto, is_integer, is_number
from skfrac._input.table import Table
from skfrac._input.time_index import Clock
from skfrac.core.arrays import FloatArray, IntArray, largest_modulus
from skfrac.core.cleaning import clean
from skfrac.core.spectra import regress_out

# A season that is found, and is this short, gets a dummy for each of its rows.
_SHORT_SEASON = 12
_FRACTIONAL_HARMONICS = 6
# The share of single steps in an even clock. Business days have 0.8, and count as rows.
_EVEN_SHARE = 0.85


def check_period(period: Any) -> None:
    """Refuse what is not None, "auto" or the rows in a season."""
    if not (period is None or is_auto(period) or (is_number(period) and period >= 2)):
        raise ValueError(
            f"period must be None, 'auto' or a number of at least 2; got {period!r}."
        )


def find_seasons(
    period: Any, X: FloatArray, candidates: Sequence[float]
) -> tuple[tuple[float, ...], FloatArray]:
    """Return the periods to allow for in X, and the frequencies that stand for them.

    X may have missing cells, which are bridged for the search.
    """
    check_period(period)
    if period is None:
        return (), np.empty(0)
    if not is_auto(period):
        if 2 * period > len(X):
            raise ValueError(
                f"period={period} needs two whole seasons, but X has {len(X)} rows."
            )
        return (float(period),), _harmonics(period)
    holes = np.isnan(X)
    filled = pd.DataFrame(X).interpolate(limit_direction="both").to_numpy()
    found = clean(filled / largest_modulus(filled), candidates, holes=holes)
    periods = _distinct([1 / each for own in found.periods for each in own], len(X))
    periods = np.round(1 / periods[::-1], 9)
    short = [_harmonics(q) for q in periods if q <= _SHORT_SEASON and q == round(q)]
    lines = np.concatenate([*short, *found.harmonics])
    return tuple(periods.tolist()), _distinct(lines, len(X))


def even_step(clock: Clock | None) -> Any:
    """Return the mean step of a clock that is even but for absent rows, or None."""
    if clock is None or len(clock.stamps) < 2:
        return None
    gaps = np.diff(clock.stamps)
    counts = np.round(gaps / np.sort(gaps)[len(gaps) // 2])
    step = (clock.stamps[-1] - clock.stamps[0]) / int(counts.sum())
    even = np.array_equal(
        np.diff(count_steps(clock.stamps, clock.stamps[0], step)), counts
    )
    return (
        step
        if even and counts.min() > 0 and np.mean(counts == 1) > _EVEN_SHARE
        else None
    )


def count_steps(stamps: Any, origin: Any, step: Any) -> IntArray:
    """Return the whole steps from an origin to each stamp."""
    return np.round((stamps - origin) / step).astype(int)


def row_numbers(table: Table) -> IntArray:
    """Number a table's rows from 0, and skip those that its even clock lacks."""
    step = even_step(table.clock)
    if step is None or table.clock is None:
        return np.arange(len(table.values))
    return count_steps(table.clock.stamps, table.clock.stamps[0], step)


def seasonal_terms(rows: IntArray, frequencies: FloatArray) -> FloatArray:
    """Return cosines and sines at some row numbers.

    Those of all a season's harmonics span the same space as its centred dummies.
    """
    angles = 2 * np.pi * np.outer(rows, frequencies)
    return np.hstack([np.cos(angles), np.sin(angles[:, frequencies < 0.5 - 1e-9])])


def without_seasons(X: FloatArray, terms: FloatArray) -> FloatArray:
    """Return X less its waves. They are fitted to the changes, which do not wander."""
    if not terms.size:
        return X
    known = np.column_stack([np.ones(len(X) - 1), np.diff(terms, axis=0)])
    return X - terms @ np.linalg.lstsq(known, np.diff(X, axis=0), rcond=None)[0][1:]


def split_exog(exog: Any, labels: Sequence[Any]) -> tuple[IntArray, IntArray]:
    """Return the positions of the series, and of the columns that `exog` names."""
    labels, names = list(labels), [] if exog is None else exog
    if isinstance(names, str) or is_integer(names):
        names = [names]
    listed = isinstance(names, list | tuple | pd.Index | np.ndarray)
    if not listed or getattr(names, "ndim", 1) != 1:
        raise ValueError(
            "exog must name columns of X, or give their positions; got a "
            f"{type(exog).__name__}. Join the regressors to X, and pass their names."
        )
    places = []
    for name in names:
        known = not isinstance(name, np.ndarray) and name in labels
        if not known and not (is_integer(name) and -len(labels) <= name < len(labels)):
            raise ValueError(f"exog names {name!r}, but X has the columns {labels}.")
        places.append(labels.index(name) if known else name % len(labels))
    others = np.unique(places).astype(int)
    if len(others) == len(labels):
        raise ValueError("exog names every column of X, which leaves no series.")
    return np.setdiff1d(np.arange(len(labels)), others), others


def check_unexplained(X: FloatArray, terms: FloatArray, labels: Sequence[Any]) -> None:
    """Refuse series whose changes the seasonal dummies and regressors explain fully."""
    if not terms.size:
        return
    steps = np.diff(X / largest_modulus(X), axis=0)
    steps /= np.linalg.norm(steps, axis=0)
    known = np.column_stack([np.ones(len(steps)), terms[1:] / largest_modulus(terms)])
    _, singular, mixes = np.linalg.svd(regress_out(steps, known), full_matrices=False)
    if singular[-1] < 1e-7:
        names = name_columns(compress(labels, abs(mixes[-1]) > 1e-4))
        raise ValueError(
            f"The seasonal dummies and exog leave nothing random in {names}. Drop a "
            "column, or the regressor that repeats it."
        )


def _harmonics(period: float) -> FloatArray:
    most = int(period / 2)
    most = most if period == round(period) else min(most, _FRACTIONAL_HARMONICS)
    return np.arange(1, most + 1) / period


def _distinct(frequencies: Any, n: int) -> FloatArray:
    """Sort frequencies, and merge those within half an ordinate of each other."""
    lines = np.sort(frequencies)
    runs = np.split(lines, np.flatnonzero(np.diff(lines) * n > 0.5) + 1)
    return np.array([run[len(run) // 2] for run in runs if len(run)])
