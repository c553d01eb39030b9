"""Checks for data that the FCVAR plainly cannot describe."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import chdtrc

from skfrac.core.arrays import FloatArray
from skfrac.core.fcvar import filter_terms
from skfrac.core.filters import difference
from skfrac.core.spectra import Spectra, regress_out
from skfrac.stats._fcvar.law import spare_rows
from skfrac.stats._fcvar.problem import RankTable
from skfrac.stats._fcvar.search import Maximum, maximise
from skfrac.stats._shared.disturbances import USUAL_LEVEL, doubt_disturbances
from skfrac.stats._shared.doubts import (
    HigherRankDoubt,
    LowerRankDoubt,
    doubt_memory,
    is_plain,
    pilot_memory,
)
from skfrac.stats._shared.terms import without_seasons

_MOVED_ORDER = 0.1
_LONG_MEMORY = 0.25
_PLAIN_LEVEL = 0.005
_PLAIN_EXCESS = 1.4


def doubt_model(
    table: RankTable,
    labels: Sequence[Any] | None,
    rank: int | None = None,
    waves: FloatArray | None = None,
) -> list[str]:
    """Return doubts about a given d, and about cycles or spikes that move the fit.

    `rank` is None if the tests choose it. `waves` are the seasons that the model has.
    """
    X, given = table.X / table.sample.units, table.settings.orders.d
    X = X if waves is None else without_seasons(X, waves)
    used = table.rank(USUAL_LEVEL) if rank is None else rank

    def differs(cleaned: FloatArray) -> bool:
        other = table.refit(cleaned)
        moved = abs(other.values[used, 0] - table.values[used, 0]) > _MOVED_ORDER
        return moved or (rank is None and other.rank(USUAL_LEVEL) != used)

    doubts = doubt_memory(Spectra(X), "The FCVAR", equal=False, given=given)
    return doubts + doubt_disturbances(X, labels, differs)


def doubt_rank(table: RankTable, alpha: float) -> list[str]:
    """Return a doubt if the tests reject for another cause than a relation."""
    rank, X = table.rank(alpha), table.X / table.sample.units
    if not rank:
        return []
    d = pilot_memory(Spectra(X)).d
    if table.rank(_PLAIN_LEVEL) == len(d) > 1 and d.min() > _LONG_MEMORY:
        return [
            "The FCVAR finds no common trend: it takes every column for a slow "
            f"autoregression, though their estimates of d are {d.min():.2f} or more. "
            "Its rank then says nothing of relations. Use CointRankSelector()."
        ]
    excess = _excess_variance(table, rank - 1)
    if excess > _PLAIN_EXCESS and table.pvalue(rank - 1, excess) >= alpha:
        return [
            f"The FCVAR's rank of {rank} rests on a few turbulent rows, and its tests "
            "assume a steady variance, so it may be too high. Check it with "
            "CointRankSelector(), which allows for changing volatility."
        ]
    slopes, pvalue = _drift(X, float(d.mean()))
    line = np.outer(np.arange(len(X)), slopes)
    drifts = pvalue < USUAL_LEVEL and not table.design.trend
    if drifts and table.refit(X - line).rank(alpha) < rank:
        return [
            f"The FCVAR has no drift, and its rank of {rank} falls once the columns' "
            "drift is taken out, so it may be too high. Use FractionalVECM with "
            "trend='drift' or 'trend', or CointRankSelector(), which allows for drift."
        ]
    if _lag_fits_better(table, rank):
        doubt = (
            f"The FCVAR's rank of {rank} may stand in for short-run dynamics: a lower "
            f"rank with lags={table.design.lags + 1} fits better. Check it with "
            "CointRankSelector(), which needs no model of the short run."
        )
        return [LowerRankDoubt(doubt)]
    return []


def doubt_tie(table: RankTable) -> list[str]:
    """Return the doubt to voice if another method finds more relations."""
    if not table.settings.orders.tied:
        return []
    doubt = (
        "The FCVAR finds fewer relations than the slope method. With b tied to d it "
        "looks only for spreads of short memory. Pass b='free', or give the rank."
    )
    return [HigherRankDoubt(doubt)]


def doubt_order(spectra: Spectra, d: float) -> list[str]:
    """Return a doubt if the model's estimate of d is far from the columns' own."""
    fit = pilot_memory(spectra)
    # A column that loads weakly on a trend has a low estimate, so no single one counts.
    gap = max(float(np.median(fit.d)) - d, d - fit.d.max(), 0.0)
    if fit.flat.any() or not is_plain(gap, fit.se.max()):
        return []
    return [
        f"The FCVAR puts d at {d:.2f}, but the columns' local Whittle estimates run "
        f"from {fit.d.min():.2f} to {fit.d.max():.2f}. Its lags can stand in for "
        "memory, so its d and that standard error may mislead. Give d, such as "
        f"d={np.median(fit.d):.1f}, and compare the scores."
    ]


def _lag_fits_better(table: RankTable, rank: int) -> bool:
    """Tell if a lower rank with one more lag has the lower AIC.

    BIC chose the lags at full rank, where the levels can do the work of a missing one.
    A lag can also mimic a spread of long memory, so b is freed for the comparison.
    """
    design, p = replace(table.design, lags=table.design.lags + 1), table.design.p
    if spare_rows(len(table.X), design) <= 2 * p:
        return False
    rivals = maximise(table.sample, design, table.settings.orders, list(range(rank)))

    def merit(fit: Maximum) -> float:
        return fit.log_likelihood - fit.rank * (2 * p - fit.rank) - len(fit.free)

    best, orders = max(map(merit, rivals)) - p**2, table.settings.orders
    if best <= merit(table.maxima[rank]) or not orders.tied or orders.b is not None:
        return best > merit(table.maxima[rank])
    (free,) = maximise(table.sample, table.design, replace(orders, tied=False), [rank])
    return best > merit(free)


def _excess_variance(table: RankTable, relation: int) -> float:
    """Return White's variance over the usual one, for the pull of one relation."""
    design, Y = table.design, table.sample.values - table.maxima[-1].level
    d, b = table.values[-1:, :2].T
    Z = filter_terms(Y, d, b, design.lags).reshape(-1, len(Y)).T[design.skip :]
    left, levels, lags = np.split(Z, [design.p, 2 * design.p], axis=1)
    others = Y[:, :0] if design.regressors is None else design.regressors.others
    lags = np.column_stack([lags, np.ones(len(Z)), others[design.skip :]])
    left, levels = (np.linalg.qr(regress_out(z, lags))[0] for z in (left, levels))
    U, correlations, Vt = np.linalg.svd(left.T @ levels)
    spread = levels @ Vt[relation]
    error = left @ U[:, relation] - correlations[relation] * spread
    return float(np.sum((spread * error) ** 2) / max(np.mean(error**2), 1e-300))


def _drift(X: FloatArray, d: float) -> tuple[FloatArray, float]:
    """Return the slopes of lines through columns of memory d, and their p-value."""
    n, p = X.shape
    Z = difference(np.column_stack([X - X[0], np.arange(n), np.ones(n)]), d)
    Z = regress_out(Z[:, :-1], Z[:, -1:])
    x, time = Z[:, :-1], Z[:, -1]
    explained = np.sum((time @ np.linalg.qr(x)[0]) ** 2) / (time @ time)
    return time @ x / (time @ time), float(chdtrc(p, n * explained))
