"""Finding and removing the cycles of each column, whatever its memory.

A cycle is a set of lines in the spectrum. All columns are screened together for peaks
above a smooth background. A column that has any is then searched alone: the peaks are
regressed out, and tested against the background of what is left, since a strong line
leaks over its own background.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import scipy.fft
from scipy.ndimage import maximum_filter1d, uniform_filter1d
from scipy.special import fdtrc

from skfrac.core.arrays import BoolArray, ComplexArray, FloatArray, IntArray, blocks
from skfrac.core.background import background, least_ratio, surprise
from skfrac.core.periods import USUAL_PERIODS, Line, name_periods
from skfrac.core.waves import Waves, fit_waves

Periods = tuple[float, ...]

FEWEST_ROWS = 16
# The chance that noise passes for a line anywhere, for a usual season, and for a
# season that the dates suggest.
_LINE_LEVEL, _USUAL_LEVEL, _DATED_LEVEL = 1e-3, 2e-4, 1e-3
# Peaks get a closer look if chance gives them at most this many times as often.
_LENIENCE = 40
_FEWEST_CYCLES = 2.4
_MOST_LINES, _MOST_ROUNDS = 48, 3
_TESTED_HARMONICS, _MOST_HARMONICS = 6, 96
# Peaks are compared with this many ordinates on either side.
_NEIGHBOURS = 10
# Power under this share of the mean is rounding error.
_FLOOR = 1e-20


def find_cycles(X: FloatArray, candidates: Sequence[float] = ()) -> list[Periods]:
    """Return the fundamental periods of each column, in rows, shortest first.

    `candidates` are periods that the dates suggest, and face an easier test. They,
    the usual seasons and whole numbers are returned exactly where the data agrees.
    """
    n, p = X.shape
    periods: list[Periods] = [()] * p
    if n < FEWEST_ROWS:
        return periods
    tests = peak_tests(n, tuple(candidates))
    for block in blocks(p, n):
        x = _standardise(X[:, block])[0]
        sample = _Periodogram(x)
        ratio = sample.ratio()
        hinted = tests.hinted_seasons(ratio)
        for i in np.flatnonzero(hinted.any(axis=1) | (ratio > tests.hint).any(axis=1)):
            lines = _find_lines(x[i], sample.wanders[i], ratio[i], hinted[i], tests)
            periods[block.start + i] = name_periods(lines, n, tests.periods)
    return periods


def remove_cycles(X: FloatArray, periods: Sequence[Periods]) -> FloatArray:
    """Return X less each column's cycles of these `periods`. Level and trend stay."""
    return split_cycles(X, periods)[0]


def split_cycles(
    X: FloatArray, periods: Sequence[Periods]
) -> tuple[FloatArray, list[Periods]]:
    """Return X less its cycles, and the frequencies of their strong harmonics."""
    seasonal = [i for i, own in enumerate(periods) if own]
    harmonics: list[Periods] = [()] * len(periods)
    if not seasonal or len(X) < FEWEST_ROWS:
        return X, harmonics
    Y = X.copy(order="F")
    for i in seasonal:
        x, scale = _standardise(X[:, [i]])
        cycles, frequencies = _fit_cycles(x[0], periods[i])
        Y[:, i] -= scale * cycles
        harmonics[i] = tuple(frequencies.tolist())
    return Y, harmonics


def _standardise(X: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the columns as rows, less their lines and over their sizes; and those."""
    x = np.subtract(X.T, X[:1].T, order="C")
    size = np.abs(x).max(axis=1)
    x /= np.where(size > 0, size, 1.0)[:, None]
    x -= x.mean(axis=1, keepdims=True)
    time = _ramp(len(X))[0]
    x -= np.einsum("pt,t->p", x, time)[:, None] / (time @ time) * time
    return x, size


@lru_cache(maxsize=16)
def _ramp(n: int) -> tuple[FloatArray, ComplexArray]:
    """Return a line that rises by 1 about zero, and its DFT."""
    time = np.linspace(-0.5, 0.5, n)
    return time, scipy.fft.rfft(time)[1:]


class _Periodogram:
    """The ordinates 1 … n/2 of rows that have no linear trend.

    A series that `wanders` ends far from where it began, and that gap leaks into every
    ordinate. The line between its ends is taken out where that lowers the spectrum.
    """

    def __init__(self, x: FloatArray) -> None:
        self.n = n = x.shape[1]
        self.w = scipy.fft.rfft(x)[:, 1:]
        low = self.w[:, : max(int(n**0.6), 4)]
        gap = (x[:, -1] - x[:, 0])[:, None]
        closed = low - gap * _ramp(n)[1][: low.shape[1]]
        gain = np.log(self._power(closed) / self._power(low)).sum(axis=1)
        log_j = np.log(np.arange(1, low.shape[1] + 1))
        log_j -= log_j.mean()
        slope = np.log(self._power(low)) @ log_j / (log_j @ log_j)
        self.wanders = (gain < 0) & (slope < -0.5) | (slope < -1.4)
        self.w -= (gap * self.wanders[:, None]) * _ramp(n)[1]
        self.power = self._power(self.w)

    def _power(self, w: ComplexArray) -> FloatArray:
        return w.real**2 + w.imag**2 + _FLOOR * self.n

    def ratio(self, level: FloatArray | None = None) -> FloatArray:
        """Return the power over the background, at frequencies 1, 1½, 2, … n/2.

        Half-way, the difference of the two neighbours holds most of a line's power.
        """
        if level is None:
            level = background(self.n, self.n // 2).fit(self.power)
        z = self.w / np.sqrt(level)
        ratio = np.empty((len(z), 2 * z.shape[1] - 1))
        ratio[:, ::2] = self.power / level
        ratio[:, 1::2] = np.abs(z[:, 1:] - z[:, :-1]) ** 2 / 2
        # The last ordinate of an even count of rows is real, so twice as spread.
        ratio[:, -1] /= 2 - self.n % 2
        return ratio


class PeakTests:
    """The thresholds for lines and for known seasons in `n` rows."""

    def __init__(self, n: int, candidates: Periods) -> None:
        self.n, m = n, n // 2
        bins = np.arange(2, 2 * m + 1) / 2
        variance = np.interp(bins, bins[::2], background(n, m).variance)
        # Half the false alarms are spread evenly over the frequencies, and half over
        # their logs, as the few slow cycles do most harm. Searching between the
        # ordinates triples the trials.
        share = (1 / m + 1 / (bins * np.log(m))) / 2
        self.needed = np.log(3 / (_LINE_LEVEL * share))
        self.hint = least_ratio(self.needed - np.log(_LENIENCE), variance / 4)
        self.hint[bins < _FEWEST_CYCLES] = np.inf

        levels = dict.fromkeys(USUAL_PERIODS, _USUAL_LEVEL)
        levels |= dict.fromkeys(map(float, candidates), _DATED_LEVEL)
        self.periods = [q for q in levels if 2 <= q <= n / 2]
        self.levels = np.array([levels[q] for q in self.periods])
        self.combs = [_harmonics((q,), n, _TESTED_HARMONICS) for q in self.periods]
        needed = self.needed.copy()
        for comb, level in zip(self.combs, self.levels):
            needed[self.place(comb[0]) + np.arange(-1, 1)] = -np.log(level)
        self.pair_limit = (needed[1::2] + 1).astype(np.float32)

    def place(self, frequencies: FloatArray) -> IntArray:
        """Return where the frequencies lie among 1, 1½, 2, … n/2."""
        places = np.rint(2 * self.n * frequencies).astype(int) - 2
        return np.minimum(np.maximum(places, 0), len(self.hint) - 1)

    def hinted_seasons(self, ratio: FloatArray) -> BoolArray:
        """Return, as (p, periods), which known seasons deserve a test."""
        hinted = np.empty((len(ratio), len(self.periods)), dtype=bool)
        for i, comb in enumerate(self.combs):
            teeth = ratio[:, self.place(comb)]
            chance = _comb_chance(teeth, np.full(len(comb), 1e-6))
            hinted[:, i] = chance < _LENIENCE / 4 * self.levels[i]
        return hinted


@lru_cache(maxsize=16)
def peak_tests(n: int, candidates: Periods) -> PeakTests:
    """Return the thresholds for n rows, made once."""
    return PeakTests(n, candidates)


def _comb_chance(ratio: FloatArray, variance: FloatArray) -> FloatArray:
    """Return the chance of so much power in the first harmonic, or in all together."""
    first = np.exp(-surprise(ratio[..., 0], variance[0]))
    together = fdtrc(2 * len(variance), 2 / variance.mean() + 1, ratio.mean(axis=-1))
    return 2 * np.minimum(first, together)


def _harmonics(periods: Periods, n: int, most: int) -> FloatArray:
    """Return the first harmonics of each period, if n rows can tell them apart."""
    frequencies: FloatArray = np.empty(0)
    for period in sorted(periods):
        own = np.arange(1, min(int(period / 2), most) + 1) / period
        frequencies = _join(frequencies, own, n)
    return frequencies


def _join(old: FloatArray, new: FloatArray, n: int) -> FloatArray:
    """Append the `new` frequencies that lie apart from the `old`."""
    apart = (np.abs(new[:, None] - old) * n > 0.9).all(axis=1)
    return np.concatenate([old, new[apart]])


class _Regression:
    """Sinusoids fitted to `x`, each with its `ratio` to the background of the rest."""

    def __init__(self, x: FloatArray, frequencies: FloatArray, wanders: bool) -> None:
        n, m = len(x), len(x) // 2
        self.fitted, self.amplitudes = fit_waves(x, frequencies, wanders)
        self.rest = x - self.fitted
        time = _ramp(n)[0]
        self.rest -= (self.rest @ time) / (time @ time) * time
        self.sample = _Periodogram(self.rest[None])
        self.wanders = bool(self.sample.wanders[0])
        self.at = np.minimum(np.maximum(np.rint(n * frequencies), 1), m).astype(int) - 1
        self.holes = np.zeros(m, dtype=bool)
        self.holes[self.at] = True
        self.level, variance = background(n, m).fit_without(
            self.sample.power[0], self.holes
        )
        self.variance = variance[self.at]
        power = np.abs(self.amplitudes * n / 2) ** 2
        # At frequency ½ one coefficient is idle, and the other counts double.
        self.ratio = power / self.level[self.at] * (1 + (frequencies == 0.5))

    def excess(self, reach: int) -> FloatArray:
        """Return the ratios of the rest within `reach` of each line, NaN in holes."""
        ratio = np.where(self.holes, np.nan, self.sample.power[0] / self.level)
        padded = np.concatenate([[np.nan] * reach, ratio, [np.nan] * reach])
        return padded[self.at[:, None] + np.arange(2 * reach + 1)]


def _find_lines(
    x: FloatArray, wanders: bool, ratio: FloatArray, hinted: BoolArray, tests: PeakTests
) -> list[Line]:
    """Return the significant lines of one series, the strongest first."""
    n = len(x)
    found: FloatArray = np.empty(0)
    rest, fit = x, None
    for _ in range(_MOST_ROUNDS):
        peaks = _peaks(ratio, tests, min(_MOST_LINES, n // 8))
        trial = _join(found, _refine(rest, peaks, wanders), n)[: n // 5]
        if len(trial) == len(found):
            break
        attempt = _Regression(x, trial, wanders)
        # A line must also stand above its neighbours, or it is part of a broad hump.
        near = np.sort(attempt.excess(_NEIGHBOURS))
        median = near[np.arange(len(trial)), np.isfinite(near).sum(axis=1) // 2]
        height = attempt.ratio / np.fmax(median, 1)
        passed = surprise(height, attempt.variance) > tests.needed[tests.place(trial)]
        passed[: len(found)] = True
        if passed.sum() == len(found):
            break
        found = trial[passed]
        fit = attempt if passed.all() else _Regression(x, found, attempt.wanders)
        rest, wanders = fit.rest, fit.wanders
        ratio = fit.sample.ratio(fit.level)[0]
        hinted = tests.hinted_seasons(ratio[None])[0]

    lines = []
    if fit is not None:
        # The bound of Cramér and Rao, against the power left beside the line: that
        # widens it where the cycle drifts.
        beside = np.fmax(np.fmax.reduce(fit.excess(2), axis=1) / 2, 1)
        errors = np.minimum(0.02 + 1.6 * np.sqrt(beside / fit.ratio), 1.0) / n
        order = np.argsort(-fit.ratio)
        lines = list(map(Line, found[order].tolist(), errors[order].tolist()))
    for i in np.flatnonzero(hinted):
        period = tests.periods[i]
        if any(line.harmonic(period) == 1 for line in lines):
            continue
        trial = _join(found, tests.combs[i], n)
        if not len(found) < len(trial) <= n / 3:
            continue
        attempt = _Regression(x, trial, wanders)
        own = slice(len(found), None)
        if _comb_chance(attempt.ratio[own], attempt.variance[own]) < tests.levels[i]:
            lines.append(Line(1 / period, 1e-12))
            found = trial
    return lines


def _peaks(ratio: FloatArray, tests: PeakTests, most: int) -> FloatArray:
    """Return the frequencies of the highest peaks that deserve a test."""
    places = np.flatnonzero(
        (ratio > tests.hint) & (ratio >= maximum_filter1d(ratio, 7))
    )
    return (places[np.argsort(-ratio[places])[:most]] + 2) / (2 * tests.n)


def _refine(x: FloatArray, frequencies: FloatArray, wanders: bool) -> FloatArray:
    """Move the frequencies to where sinusoids fit `x` best, by Gauss and Newton."""
    n = len(x)
    if not len(frequencies):
        return frequencies
    # Near ½ a line and its mirror image cannot be told apart.
    free = frequencies < 0.5 - 0.6 / n
    frequencies = np.where(free, frequencies, 0.5)
    time = _ramp(n)[0]
    for _ in range(6):
        fitted, amplitudes = fit_waves(x, frequencies, wanders)
        rest = x - fitted
        rest -= rest.mean()
        rise = rest[-1] - rest[0] if wanders else (rest @ time) / (time @ time)
        pull = Waves(n, frequencies).sums((rest - rise * time) * time) / amplitudes
        step = np.clip(-pull.imag * 12 / (np.pi * n), -0.3, 0.3) * free
        frequencies = np.minimum(frequencies + step / n, 0.5)
        if np.abs(step).max() < 0.003:
            break
    return frequencies[frequencies * n >= _FEWEST_CYCLES - 0.2]


def _fit_cycles(x: FloatArray, periods: Periods) -> tuple[FloatArray, FloatArray]:
    """Return the cycles of one series, and the frequencies of its strong harmonics."""
    n = len(x)
    frequencies = _harmonics(periods, n, _MOST_HARMONICS)[: n // 3]
    fit = _Regression(x, frequencies, True)
    # Fitting harmonics that are not there would only make holes in the spectrum.
    strong = fit.ratio > np.log(2 * len(frequencies) + 1)
    strong |= np.isin(frequencies, 1 / np.array(periods))
    if not (strong.all() and fit.wanders):
        frequencies = frequencies[strong]
        fit = _Regression(x, frequencies, fit.wanders)
    return fit.fitted + _drift(fit, frequencies, min(periods)), frequencies


def _drift(fit: _Regression, frequencies: FloatArray, shortest: float) -> FloatArray:
    """Return what a change in the cycles' size or shape adds beside their lines.

    Runs of ordinates that adjoin a line and stand well above the background are
    brought down to it.
    """
    n, m = len(fit.rest), len(fit.level)
    ratio = fit.sample.power[0] / fit.level
    bins = np.arange(1, m + 1)
    lines = np.sort(frequencies * n)
    nearest = lines[np.searchsorted((lines[1:] + lines[:-1]) / 2, bins)]
    near = np.abs(bins - nearest) <= np.minimum(nearest, n / shortest) / 4 + 0.5
    height = uniform_filter1d(ratio, 3)
    runs = np.cumsum(~(near & ((height > 2) | fit.holes)))
    drifting = np.isin(runs, runs[fit.at]) & near & (height > 2)
    if not drifting.any():
        return np.zeros(n)
    share = np.where(drifting, 1 - np.maximum(ratio, 1) ** -0.5, 0)
    return scipy.fft.irfft(np.concatenate([[0], share * fit.sample.w[0]]), n)
