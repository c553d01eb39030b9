"""Lines in the spectra of series, which here are the rows of an array.

A strong line leaks over its own background, so it is judged against the spectrum of
what is left once it has been regressed out.
"""

from functools import lru_cache

import numpy as np
import scipy.fft

from skfrac.core.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from skfrac.core.background import background
from skfrac.core.waves import Waves

# Power under this share of the series' largest square is rounding error.
_FLOOR = 1e-20
_MOST_STEPS = 6


def standardise(X: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the columns as rows, less their lines and over their sizes; and those."""
    x = np.subtract(X.T, X[:1].T, order="C")
    size = np.abs(x).max(axis=1, keepdims=True)
    x /= np.where(size > 0, size, 1.0)
    return _detrend(x), size


def _detrend(x: FloatArray) -> FloatArray:
    lines = _ramp(x.shape[1])[0]
    x -= (x @ lines.T) @ lines
    return x


@lru_cache(maxsize=8)
def _ramp(n: int) -> tuple[FloatArray, FloatArray, ComplexArray]:
    """Return an orthonormal level and trend, a line that rises by 1, and its DFT."""
    time = np.linspace(-0.5, 0.5, n)
    lines = np.array([np.full(n, n**-0.5), time / np.linalg.norm(time)])
    return lines, time, scipy.fft.rfft(time)[1:]


def _wanders(x: FloatArray) -> BoolArray:
    """Mark the series whose means over some four dozen stretches follow one another."""
    length = max(x.shape[1] // 48, 1)
    count = x.shape[1] // length
    means = x[:, : count * length].reshape(len(x), count, length).sum(axis=2)
    return (means[:, 1:] * means[:, :-1]).sum(axis=1) > 0.6 * (means**2).sum(axis=1)


def _regress(x: FloatArray, waves: Waves) -> tuple[ComplexArray, FloatArray, BoolArray]:
    """Return the waves' amplitudes, the rest, and whether that wanders.

    A slow cycle makes any series look as if it did, so the levels are fitted first.
    """
    wanders = np.zeros(len(x), dtype=bool)
    amplitudes = waves.amplitudes(x, wanders)
    rest = _detrend(x - waves.series(amplitudes))
    wanders = _wanders(rest)
    if wanders.any():
        amplitudes = waves.amplitudes(x, wanders)
        rest = _detrend(x - waves.series(amplitudes))
    return amplitudes, rest, wanders


class Periodogram:
    """The ordinates 1 … n/2 of series that have no linear trend.

    A series that wanders ends far from where it began, and that gap leaks into every
    ordinate. The line between its ends is taken out where that lowers the spectrum.
    """

    def __init__(self, x: FloatArray) -> None:
        self.n = n = x.shape[1]
        self.w = scipy.fft.rfft(x)[:, 1:]
        m, gap, ramp = max(int(n**0.6), 4), x[:, -1:] - x[:, :1], _ramp(n)[2]
        low = self.w[:, :m]
        change = np.log(self._power(low - gap * ramp[:m]) / self._power(low))
        self.w -= gap * (change.sum(axis=1, keepdims=True) < 0) * ramp
        self.power = self._power(self.w)

    def _power(self, w: ComplexArray) -> FloatArray:
        return w.real**2 + w.imag**2 + _FLOOR * self.n

    def ratio(self, level: FloatArray) -> FloatArray:
        """Return the power over the spectrum `level`, at frequencies 1, 1½, … n/2.

        Half-way, the difference of the two neighbours holds most of a line's power.
        """
        z = self.w / np.sqrt(level)
        ratio = np.empty((len(z), 2 * z.shape[1] - 1))
        ratio[:, ::2] = self.power / level
        ratio[:, 1::2] = self._power(z[:, 1:] - z[:, :-1]) / 2
        # The last ordinate of an even count of rows is real, so twice as spread.
        ratio[:, -1] /= 2 - self.n % 2
        return ratio


def locate(w: ComplexArray, places: IntArray, n: int) -> FloatArray:
    """Return the frequencies of peaks at `places` on the half-way grid of `w`.

    A lone line's two nearest ordinates are as the inverses of their distances from it.
    """
    power, last = np.abs(w), w.shape[1] - 1
    at = places // 2
    before, own, after = (
        np.take_along_axis(power, np.clip(at + side, 0, last), axis=1)
        for side in (-1, 0, 1)
    )
    upward = (places % 2 == 1) | (after > before)
    other = np.where(upward, after, -before)
    bins = at + 1 + other / (np.abs(other) + own + _FLOOR)
    # Near ½ a line and its mirror image cannot be told apart.
    return np.where((bins > n / 2 - 0.6) | (places == 2 * last), 0.5, bins / n)


def join(old: FloatArray, new: FloatArray, n: int) -> FloatArray:
    """Append to each row of frequencies the `new` ones that n rows can tell apart."""
    close = (np.abs(new[:, :, None] - old[:, None]) * n < 1.01).any(axis=2)
    return np.hstack([old, np.where(close, np.nan, new)])


class LineFit:
    """Sinusoids fitted to series, each with its `ratio` to the background.

    `frequencies` is as for `Waves`. With `refine` they move to where they fit best.
    `sample` is the periodogram of the rest, `level` its background, and `variance`
    that of the log of the background at each line.
    """

    def __init__(
        self, x: FloatArray, frequencies: FloatArray, *, refine: bool = False
    ) -> None:
        n, m = x.shape[1], x.shape[1] // 2
        self.waves = Waves(n, frequencies)
        self.amplitudes, self.rest, wanders = _regress(x, self.waves)
        self.frequencies = np.broadcast_to(frequencies, self.amplitudes.shape).copy()
        if refine:
            self._refine(x, wanders)
        self.sample = Periodogram(self.rest)
        self.used = ~np.isnan(self.frequencies)
        bins = np.rint(n * np.where(self.used, self.frequencies, 0)).astype(int)
        self.at = np.minimum(np.maximum(bins, 1), m) - 1
        self.level, self.variance = background(n, m).fit_without(
            self.sample.power, self.at, self.used
        )
        # At frequency ½ one coefficient is idle, and the other counts double.
        power = np.abs(self.amplitudes * n / 2) ** 2 * (1 + (self.frequencies == 0.5))
        self.ratio = power / np.take_along_axis(self.level, self.at, axis=1)

    def _refine(self, x: FloatArray, wanders: BoolArray) -> None:
        """Take Gauss-Newton steps, for as long as they would lower the rest much."""
        n, time = x.shape[1], _ramp(x.shape[1])[1]
        active, waves = np.arange(len(x)), self.waves
        for _ in range(_MOST_STEPS):
            rest, f = self.rest[active], self.frequencies[active]
            rest -= ((rest[:, -1] - rest[:, 0]) * wanders[active])[:, None] * time
            amplitudes = self.amplitudes[active]
            pull = waves.sums(rest * time) / np.where(amplitudes == 0, 1, amplitudes)
            step = np.clip(-pull.imag * 12 / (np.pi * n), -0.3, 0.3) * (f < 0.5)
            self.frequencies[active] = np.clip(f + step / n, 1.5 / n, 0.5)
            # Wandering noise is smaller at faster frequencies, as its steps show.
            gain = np.where(wanders[active, None], 2 * np.sin(np.pi * f), 1)
            noise = np.var(rest[:, 1:] - wanders[active, None] * rest[:, :-1], axis=1)
            fall = np.abs(step * gain * amplitudes) ** 2 * (n * np.pi**2 / 12)
            active = active[(fall > 2 * noise[:, None] + _FLOOR).any(axis=1)]
            if not len(active):
                break
            waves = Waves(n, self.frequencies[active])
            fit = _regress(x[active], waves)
            self.amplitudes[active], self.rest[active], wanders[active] = fit

    def regress(self, terms: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the rest's coefficient on each of `terms` (k, series, n), and its χ².

        Each ordinate is weighted by the background, and a trend is fitted alongside.
        """

        def product(a: ComplexArray, b: ComplexArray) -> FloatArray:
            return ((a * b.conj()).real / self.level).sum(axis=-1, keepdims=True)

        w, ramp = scipy.fft.rfft(terms)[..., 1:], _ramp(self.sample.n)[2]
        w -= product(w, ramp) / product(ramp, ramp) * ramp
        cross = product(w, self.sample.w)
        coefficient = cross / (product(w, w) + _FLOOR)
        return coefficient, 2 * cross * coefficient

    def excess(self) -> FloatArray:
        """Return the rest's power over its background, with NaN at the lines."""
        excess = self.sample.power / self.level
        excess[np.nonzero(self.used)[0], self.at[self.used]] = np.nan
        return excess

    def around(self, reach: int) -> FloatArray:
        """Return `excess` within `reach` of each line, as (series, lines, places)."""
        p, m = self.level.shape
        padded = np.full((p, m + 2 * reach), np.nan)
        padded[:, reach:-reach] = self.excess()
        places = self.at[:, :, None] + np.arange(2 * reach + 1)
        return padded[np.arange(p)[:, None, None], places]
