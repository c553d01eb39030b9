"""Finding and removing the cycles of each column, whatever its memory.

A cycle is a set of lines in the spectrum. Peaks above a smooth background are fitted
and tested as lines, known seasons are tested by their first harmonics together, and
the lines that pass are grouped into periods.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import scipy.fft
from numpy.polynomial.legendre import legvander
from scipy.ndimage import maximum_filter1d, uniform_filter1d
from scipy.special import fdtrc

from skfrac.core.arrays import BoolArray, FloatArray, IntArray, blocks
from skfrac.core.background import background, least_ratio, line_surprise, surprise
from skfrac.core.lines import LineFit, Periodogram, join, locate, standardise
from skfrac.core.periods import USUAL_PERIODS, Line, add_period, may_join, name_periods

Periods = tuple[float, ...]

FEWEST_ROWS = 16
# The chance that noise passes for a line anywhere, for a usual season, and for a
# season that the dates suggest.
_LINE_LEVEL, _USUAL_LEVEL, _DATED_LEVEL = 1.5e-3, 7e-4, 3e-3
# A peak is fitted if chance gives it at most this many times as often as that.
_LENIENCE = 15
_FEWEST_CYCLES = 1.9
_MOST_PEAKS, _MOST_ROUNDS = 16, 3
_TESTED_HARMONICS, _MOST_HARMONICS = 6, 84
# A line is compared with this many ordinates on either side.
_NEIGHBOURS = 10
# Cycles that leave less than this share of a series, as of a day of the week, are all
# there is to it. The rest would be the error of the fit, and is made a straight line.
_EXACT = 1e-4
# How high a line must stand, and the χ² of its growth, for that to be fitted.
_GROWTH_CHI2 = 12
_BLOCK_CELLS = 2**16


def find_cycles(X: FloatArray, candidates: Sequence[float] = ()) -> list[Periods]:
    """Return the fundamental periods of each column, in rows, shortest first.

    `candidates` are periods that the dates suggest, and face an easier test. They,
    the usual seasons and whole numbers are returned exactly where the data agrees.
    """
    n, p = X.shape
    if n < FEWEST_ROWS:
        return [()] * p
    search = _search(n, tuple(candidates))
    return [
        tuple(sorted(periods))
        for block in blocks(p, n, _BLOCK_CELLS)
        for periods in search.run(standardise(X[:, block])[0])
    ]


def split_cycles(
    X: FloatArray, periods: Sequence[Periods]
) -> tuple[FloatArray, list[Periods]]:
    """Return X less its cycles, and the frequencies of their strong harmonics."""
    n, harmonics = len(X), list[Periods]([()] * len(periods))
    if not any(periods) or n < FEWEST_ROWS:
        return X, harmonics
    Y = X.copy(order="F")
    for shared in set(filter(None, periods)):
        group = np.flatnonzero([own == shared for own in periods])
        frequencies = _harmonics(shared, n, _MOST_HARMONICS)[: n // 3]
        for block in blocks(len(group), n, _BLOCK_CELLS):
            x, size = standardise(X[:, group[block]])
            cycles, strong, exact = _fit_cycles(x, frequencies, min(shared))
            Y[:, group[block]] -= (size * cycles).T
            for column, scale in zip(group[block][exact], size[exact]):
                rise = np.diff(Y[[0, -1], column])
                rise *= np.abs(rise) > _EXACT * scale
                Y[:, column] = Y[0, column] + rise * np.linspace(0, 1, n)
            for column, own in zip(group[block], strong):
                harmonics[column] = tuple(frequencies[own].tolist())
    return Y, harmonics


def _harmonics(periods: Sequence[float], n: int, most: int) -> FloatArray:
    """Return the first harmonics of each period, if n rows can tell them apart."""
    frequencies: FloatArray = np.empty((1, 0))
    for period in sorted(periods):
        own = np.arange(1, min(int(period / 2), most) + 1) / period
        frequencies = join(frequencies, own[None], n)
    return frequencies[~np.isnan(frequencies)]


class _Search:
    """The search for lines and for known seasons in series of `n` rows."""

    def __init__(self, n: int, candidates: Periods) -> None:
        self.n, m = n, n // 2
        bins = np.arange(2, 2 * m + 1) / 2
        variance = np.repeat(background(n, m).variance, 2)[:-1]
        self.needed = line_surprise(bins, m, _LINE_LEVEL)
        self.hint = least_ratio(self.needed - np.log(_LENIENCE), variance / 4)
        self.hint[bins < _FEWEST_CYCLES] = np.inf
        levels = dict.fromkeys(USUAL_PERIODS, _USUAL_LEVEL)
        levels |= dict.fromkeys(map(float, candidates), _DATED_LEVEL)
        self.periods = sorted(q for q in levels if 2 <= q <= n / _FEWEST_CYCLES)
        self.levels = np.array([levels[q] for q in self.periods])
        combs = np.arange(1, _TESTED_HARMONICS + 1) / np.array(self.periods)[:, None]
        self.combs = np.where(combs <= 0.5, combs, np.nan)

    def run(self, x: FloatArray) -> list[list[float]]:
        """Return the periods of each series."""
        sample = Periodogram(x)
        ratio = sample.ratio(background(self.n, self.n // 2).fit(sample.power))
        lines: list[list[Line]] = [[] for _ in x]
        w, active = sample.w, np.arange(len(x))
        tried: FloatArray = np.empty((len(x), 0))
        for _ in range(_MOST_ROUNDS):
            known = tried.shape[1]
            tried = join(tried, self._peaks(ratio[active], w), self.n)
            tried[np.isfinite(tried).cumsum(axis=1) > self.n // 5] = np.nan
            more = np.isfinite(tried[:, known:]).any(axis=1)
            active, tried = active[more], tried[more]
            if not len(active):
                break
            fit = LineFit(x[active], tried, refine=True)
            passed, errors = self._judge(fit)
            ratio[active] = fit.sample.ratio(fit.level)
            # A line that fails alone may yet count towards a season.
            rows, failed = np.nonzero(fit.used & ~passed)
            places = self._place(fit.frequencies[rows, failed])
            ratio[active[rows], places] = fit.ratio[rows, failed]
            for i, order in enumerate(np.argsort(-fit.ratio)):
                own = order[passed[i, order]]
                facts = (
                    a[i, own].tolist() for a in (fit.frequencies, errors, fit.ratio)
                )
                lines[active[i]] = list(map(Line, *facts))
            more = passed[:, known:].any(axis=1)
            active, tried, w = active[more], fit.frequencies[more], fit.sample.w[more]
        periods = [name_periods(own, self.n, self.periods) for own in lines]
        self._add_seasons(periods, x, ratio)
        return periods

    def _place(self, frequencies: FloatArray) -> IntArray:
        """Return where the frequencies lie among 1, 1½, 2, … n/2."""
        places = np.rint(2 * self.n * np.fmax(frequencies, 0)).astype(int) - 2
        return np.minimum(np.maximum(places, 0), len(self.hint) - 1)

    def _peaks(self, ratio: FloatArray, w: np.ndarray) -> FloatArray:
        """Return the frequencies of the highest peaks that deserve a fit."""
        high = ratio > self.hint
        if not high.any():
            return ratio[:, :0]
        high &= ratio >= maximum_filter1d(ratio, 7)
        count = min(high.sum(axis=1).max(), _MOST_PEAKS)
        places = np.argsort(-ratio * high, kind="stable")[:, :count]
        real = np.take_along_axis(high, places, axis=1)
        return np.where(real, locate(w, places, self.n), np.nan)

    def _judge(self, fit: LineFit) -> tuple[BoolArray, FloatArray]:
        """Return which lines are significant, and how far off each frequency may be."""
        near = fit.around(_NEIGHBOURS)
        # The bound of Cramér and Rao, against the power left beside the line, which
        # widens it where the cycle drifts.
        beside = np.fmax.reduce(near[:, :, _NEIGHBOURS - 2 : _NEIGHBOURS + 3], axis=2)
        spread = np.sqrt(np.fmax(beside / 2, 1) / np.maximum(fit.ratio, 1))
        errors = np.clip(1.8 * spread, 1e-5, 1.0) / self.n
        # A line must also stand above its neighbours, or it is part of a broad hump.
        middle = np.isfinite(near).sum(axis=2, keepdims=True) // 2
        median = np.take_along_axis(np.sort(near), middle, axis=2)[:, :, 0]
        evidence = surprise(fit.ratio / np.fmax(median, 1), fit.variance)
        passed = evidence > self.needed[self._place(fit.frequencies)]
        return passed & (fit.frequencies * self.n >= _FEWEST_CYCLES), errors

    def _add_seasons(
        self, periods: list[list[float]], x: FloatArray, ratio: FloatArray
    ) -> None:
        """Add each known season whose harmonics are significant, beyond `periods`."""
        teeth = np.where(
            np.isnan(self.combs), np.nan, ratio[:, self._place(self.combs)]
        )
        hinted = _comb_chance(teeth, 0 * teeth + 1e-6) < _LENIENCE * self.levels
        for k in np.flatnonzero(hinted.any(axis=0)):
            period, comb = self.periods[k], self.combs[k]
            rows = [
                i
                for i in np.flatnonzero(hinted[:, k])
                if may_join(period, periods[i]) and all(q % period for q in periods[i])
            ]
            if not rows:
                continue
            known = [_harmonics(periods[i], self.n, 2 * len(comb)) for i in rows]
            found = np.full((len(rows), max(map(len, known))), np.nan)
            for row, own in zip(found, known):
                row[: len(own)] = own
            tried = join(found, np.tile(comb, (len(rows), 1)), self.n)
            tried[np.isfinite(tried).cumsum(axis=1) > self.n // 3] = np.nan
            fit, new = LineFit(x[rows], tried), -len(comb)
            chance = _comb_chance(fit.ratio[:, new:], fit.variance[:, new:])
            for i in np.compress(chance < self.levels[k], rows):
                periods[i] = add_period(periods[i], period, self.n)


@lru_cache(maxsize=8)
def _search(n: int, candidates: Periods) -> _Search:
    return _Search(n, candidates)


def _comb_chance(ratio: FloatArray, variance: FloatArray) -> FloatArray:
    """Return the chance of so much power in the first harmonic, or in all together.

    The harmonics lie along the last axis, and those with NaN for a variance are idle.
    """
    used = np.isfinite(variance)
    count = np.maximum(used.sum(axis=-1), 1)
    height, doubt = (
        np.where(used, a, 0).sum(axis=-1) / count for a in (ratio, variance)
    )
    together = fdtrc(2 * count, 2 / np.maximum(doubt, 1e-6) + 1, height)
    return 2 * np.fmin(np.exp(-surprise(ratio[..., 0], variance[..., 0])), together)


def _fit_cycles(
    x: FloatArray, frequencies: FloatArray, shortest: float
) -> tuple[FloatArray, BoolArray, BoolArray]:
    """Return the series' cycles, their strong harmonics, and whether that is all."""
    fit = LineFit(x, frequencies[None])
    growth = _growth(fit)
    if growth.any():
        fit = LineFit(x - growth, frequencies[None])
    strong = fit.ratio > np.log(2 * len(frequencies) + 1)
    # Each line keeps as much as noise would have there. A hole would bias d.
    share = strong * (1 - np.maximum(fit.ratio, 1) ** -0.5)
    cycles = fit.waves.series(share * fit.amplitudes) + growth
    exact = np.abs(fit.rest).max(axis=1) < _EXACT / 10
    return cycles + _drift(fit, strong, shortest), strong, exact


def _growth(fit: LineFit) -> FloatArray:
    """Return the cycles times a cubic in time, in the terms that are significant.

    A season that ends larger than it began would otherwise leak over the whole band.
    """
    cycles = fit.waves.series(fit.amplitudes * (fit.ratio > _GROWTH_CHI2))
    shapes = legvander(np.linspace(-1, 1, cycles.shape[1]), 3).T[1:]
    terms = cycles * shapes[:, None]
    size, chi2 = fit.regress(terms)
    return (size * (chi2 > _GROWTH_CHI2) * terms).sum(axis=0)


def _drift(fit: LineFit, strong: BoolArray, shortest: float) -> FloatArray:
    """Return what other changes in the cycles' size or shape add beside their lines.

    Runs of ordinates near a line that stand above the background are brought down to
    it, if they adjoin a strong line or hold a peak of their own.
    """
    n, (p, m) = fit.rest.shape[1], fit.level.shape
    bins, lines = np.arange(1, m + 1), np.sort(fit.frequencies[0] * n)
    nearest = lines[np.searchsorted((lines[1:] + lines[:-1]) / 2, bins)]
    near = np.abs(bins - nearest) <= np.minimum(nearest, n / shortest) / 4 + 0.5
    excess = fit.excess()
    holes = np.isnan(excess)
    excess[holes] = 1
    high = near & (uniform_filter1d(excess, 3) > 2)
    breaks = ~(high | holes)
    breaks[:, 0] = True
    runs = np.cumsum(breaks).reshape(p, m)
    adjoining = np.zeros(runs[-1, -1] + 1, dtype=bool)
    adjoining[np.take_along_axis(runs, fit.at, axis=1)[strong]] = True
    adjoining[runs[high & (excess > np.log(20 * m))]] = True
    w = np.zeros((p, m + 1), dtype=np.complex128)
    w[:, 1:] = (adjoining[runs] & high) * (1 - np.maximum(excess, 1) ** -0.5)
    w[:, 1:] *= fit.sample.w
    return scipy.fft.irfft(w, n)
