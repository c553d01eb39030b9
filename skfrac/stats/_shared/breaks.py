"""Lines and level shifts in a spread, which bias a relation that ignores them."""

from collections.abc import Sequence

import numpy as np

from skfrac.core.arrays import BoolArray, FloatArray
from skfrac.core.half_life import lag_moments
from skfrac.core.spectra import Spectra, regress_out
from skfrac.stats._shared.level_band import SHIFT_SHARE, LevelBand

# The 0.1% point of χ² with one degree of freedom.
_CRITICAL_RATIO = 10.8
# Long memory alone can pass that test, but seldom with a term of this relative size.
_LEAST_SIZE = 2.0
_BAND_EXPONENT, _MOST_FREQUENCIES = 0.8, 2048


def break_terms(n: int, shifts: Sequence[int]) -> FloatArray:
    """Return a constant, a line, and a step that starts at each of some rows."""
    steps = np.arange(n)[:, None] >= np.array(shifts, dtype=int)
    return np.column_stack([np.ones(n), np.linspace(-1, 1, n), steps])


def is_needed_term(
    without: FloatArray, net: FloatArray, size: FloatArray, n: int
) -> BoolArray:
    """Tell whether a term belongs in some spreads of n rows.

    `without` and `net` are their autocorrelations without the term and net of it, and
    `size` is its variance over the net spread's. An autocorrelation ρ is a root of
    (1 - ρ) / 2 in Johansen's problem, which gives the likelihood ratio.
    """
    ratio = n * np.log(np.maximum(1 + without, 1e-12) / np.maximum(1 + net, 1e-12))
    return (ratio > _CRITICAL_RATIO) & (size > _LEAST_SIZE)


def persistence_about_line(spreads: FloatArray) -> FloatArray:
    """Return each spread's autocorrelation, net of a line where one is needed."""
    n, persistence = len(spreads), _persistence(spreads)
    time = np.linspace(-1, 1, n)
    slopes = time @ spreads / (time @ time)
    lines = slopes**2 * time.var()
    size = lines / np.maximum(spreads.var(axis=0) - lines, 1e-100)
    if not (size > _LEAST_SIZE).any():
        return persistence
    net = _persistence(spreads - np.outer(time, slopes))
    return np.where(is_needed_term(persistence, net, size, n), net, persistence)


def find_breaks(Y: FloatArray) -> tuple[FloatArray, bool, tuple[int, ...]]:
    """Return the terms that the regression of Y's first column on the others needs.

    They are a constant, any line and any steps. Also return whether the line is among
    them, and the first rows of the steps. A jump that the columns share is no break.
    """
    n, p = Y.shape
    m = min(max(int(n**_BAND_EXPONENT), p + 1), n // 2, _MOST_FREQUENCIES)
    shifts = LevelBand(Spectra(Y), m, SHIFT_SHARE).shift_rows
    terms = break_terms(n, shifts)
    regressors = np.hstack([terms, Y[:, 1:]])
    coef = np.linalg.lstsq(regressors, Y[:, :1], rcond=None)[0]
    net, tried = Y[:, :1] - regressors @ coef, range(1, terms.shape[1])
    others = [regress_out(Y[:, :1], np.delete(regressors, i, axis=1)) for i in tried]
    size = (terms[:, tried] * coef[tried].T).var(axis=0) / max(net.var(), 1e-300)
    needed = is_needed_term(_persistence(np.hstack(others)), _persistence(net), size, n)
    kept = tuple(row for row, keep in zip(shifts, needed[1:]) if keep)
    return terms[:, np.append(True, needed)], bool(needed[0]), kept


def _persistence(X: FloatArray) -> FloatArray:
    square, lagged = map(np.diagonal, lag_moments(X))
    return lagged / np.maximum(square, 1e-300)
