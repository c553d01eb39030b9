"""The periods that help to forecast each column.

A season that changes from one cycle to the next has no sharp lines in the spectrum, but
still repeats its surprises a period later. So the lengths that calendars give are tried
by autocorrelation, all columns at once, and `core.cleaning` is asked for any others.
"""

from typing import Any

import numpy as np
import scipy.fft

from skfrac._forecasting.constants import Constants
from skfrac._forecasting.kernels import less_first_lag, unit_of
from skfrac._forecasting.stages.screen import print_limit
from skfrac._forecasting.stages.season import without_seasons
from skfrac.core.arrays import FloatArray, IntArray
from skfrac.core.cleaning import clean
from skfrac.core.cycles import Periods


def choose_periods(
    X: FloatArray, candidates: tuple[float, ...], c: Constants, year: float = 0.0
) -> list[Periods]:
    """Return each column's periods, shortest first. A year of weeks is 52.

    Only inner cells may be NaN. If the `year` of that many rows has a stage of its own,
    neither it nor its harmonics count as periods.
    """
    periods = np.zeros((c.most_periods, X.shape[1]))
    Y = _without_holes(X)
    Y = Y / unit_of(Y)
    periods[:2] = known = _known_periods(Y, candidates, c)
    young = len(Y) < c.nested_cycles * known[1]
    periods[:2, young] = known[1, young], 0 * known[1, young]
    asked = np.flatnonzero(known[0] == 0)
    for j, cycles in zip(asked, _other_periods(Y[:, asked], candidates, c)):
        found = _fundamentals(
            [cycle for cycle in cycles if not _is_yearly(cycle, year)]
        )
        periods[: len(found), j] = found[: c.most_periods]
    # A slow cycle beside a season shows in the means of that season's cycles.
    for base in (
        np.unique(known[0][known[0] > 0])
        if len(Y) >= c.slow_cycle_rows and not candidates
        else ()
    ):
        asked = np.flatnonzero(known[0] == base)
        means = Y[len(Y) % base :, asked].reshape(-1, base, len(asked)).mean(axis=1)
        for j, cycles in zip(asked, _other_periods(means, (), c)):
            found = _fundamentals(
                [*known[:, j][known[:, j] > 0], *(base * cycle for cycle in cycles)],
                keep=base,
            )
            periods[: len(found), j] = found[: c.most_periods]
    return [tuple(filter(None, own)) for own in periods.T.tolist()]


def _fundamentals(cycles: list[float], keep: int = 0) -> list[float]:
    """Return the cycles without those that a longer one holds already.

    One that fits five times or more into it is a season of its own, as the day is.
    """
    found: list[float] = []
    for cycle in sorted(cycles, reverse=True):
        times = np.divide(found, cycle)
        holds = np.abs(times - np.rint(times)) < 0.05 * times
        own = cycle == keep or (cycle >= 5 and cycle % 1 == 0 and (times >= 5).all())
        if round(cycle) not in map(round, found) and (own or not holds.any()):
            found.append(round(cycle, 2))
    return found[::-1]


def _is_yearly(cycle: float, year: float) -> bool:
    return 0.5 < year / cycle < 12.5 and abs(year / cycle - round(year / cycle)) < 0.2


def _other_periods(
    Y: FloatArray, candidates: tuple[float, ...], c: Constants
) -> list[Periods]:
    """Return the cycles that the spectrum shows, unless they are faint."""
    if not Y.size:
        return []
    cleaned = clean(Y, candidates)
    steps = np.diff(cleaned.values, axis=0).var(axis=0)
    marked = (cleaned.bridged - cleaned.values).var(axis=0) > c.faint_season * steps
    return [cycles * int(keep) for cycles, keep in zip(cleaned.periods, marked)]


def _known_periods(
    Y: FloatArray, candidates: tuple[float, ...], c: Constants
) -> IntArray:
    """Return (2, p) a period of the calendar and a multiple of it, or zeros."""
    lengths = np.rint(candidates or c.common_periods + c.rare_periods).astype(int)
    lengths = lengths[(lengths > 1) & (2 * lengths < len(Y))]
    evidence = c.suggested_period_t if candidates else c.guessed_period_t
    known = np.zeros((2, Y.shape[1]), dtype=int)
    first = lengths if candidates else lengths[np.isin(lengths, c.common_periods)]
    known[0] = _best_period(Y, first, 1, evidence, c)
    for base in lengths:
        columns = np.flatnonzero(known[0] == base)
        longer = lengths[(lengths % base == 0) & (lengths > base)]
        if len(columns) and len(longer):
            rest = without_seasons(Y[:, columns], np.array([base]))
            # Without dates only a week stands beside a day. Any other multiple shows
            # that the shorter length was a harmonic.
            rivals = (longer != 7 * base) & (not candidates)
            rare = rivals & ~np.isin(longer, c.common_periods)
            multiple = _best_period(rest, longer, base, c.suggested_period_t, c, rare)
            beside = ~np.isin(multiple, longer[rivals])
            known[1, columns] = multiple * beside
            known[0, columns] = np.where(beside, base, multiple)
    return known


def _best_period(
    Y: FloatArray,
    lengths: IntArray,
    step: int,
    evidence: float,
    c: Constants,
    rare: Any = False,
) -> IntArray:
    """Return the length at whose multiples each column's surprises repeat, or 0.

    It must do better than the lengths a `step` to either side. A multiple of the true
    period does as well as it, so the best gives way to a divisor that comes near it.
    A season that changes repeats at all its multiples, so the `rare` lengths must also
    do better than `step`, whose place they would take.
    """
    if not len(lengths):
        return np.zeros(Y.shape[1], dtype=int)
    correlation = _autocorrelation(Y, c)
    n = len(correlation) - 1
    trials = lengths + step * np.array([0, -1, 1])[:, None]
    lags = np.minimum(trials[..., None] * np.arange(1, c.period_multiples + 1), n)
    pairs = np.maximum((1 - lags / n).sum(axis=-1, keepdims=True), 1e-9)
    mean, *beside = correlation[lags].sum(axis=2) / pairs
    # Bartlett's variance, if nothing is correlated beyond the first few lags.
    variance = (1 + 2 * (correlation[1:4] ** 2).sum(axis=0)) / (n * pairs[0])
    clear = mean > np.maximum(
        evidence * np.sqrt(variance), c.faint_season if step == 1 else 0
    )
    clear &= mean >= np.maximum(*beside)
    clear[rare] &= (correlation[lengths] > correlation[step])[rare]
    ratio = lengths[(mean * clear).argmax(axis=0)] / lengths[:, None]
    enough = c.divisor_share * np.where(ratio % 7, 1, 0.5) * (mean * clear).max(axis=0)
    near = clear & (ratio % 1 == 0) & (mean >= enough)
    return np.where(near.any(axis=0), lengths[near.argmax(axis=0)], 0)


def _autocorrelation(Y: FloatArray, c: Constants) -> FloatArray:
    """Return that of the changes, clipped and regressed on the one before, by lag."""
    limit = print_limit(Y, c)
    E = np.diff(Y, axis=0).clip(-limit, limit)
    E -= E.mean(axis=0)
    limit = 3 * np.abs(E).mean(axis=0)
    E = E.clip(-limit, limit) * (limit > 1e-12)
    E = less_first_lag(E)
    size = scipy.fft.next_fast_len(2 * len(E) + 1, real=True)
    products = scipy.fft.irfft(np.abs(scipy.fft.rfft(E.T, size)) ** 2, size).T
    return products[: len(E) + 1] / (products[0] + 1e-300)


def _without_holes(X: FloatArray) -> FloatArray:
    """Draw lines across holes, since closing them would shift a season's phase."""
    missing, rows = np.isnan(X), np.arange(len(X))
    X = X.copy(order="F") if missing.any() else X
    for j in np.flatnonzero(missing.any(axis=0) & ~missing.all(axis=0)):
        X[:, j] = np.interp(rows, rows[~missing[:, j]], X[~missing[:, j], j])
    return X
