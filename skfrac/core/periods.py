"""The few periods of which a spectrum's lines are the harmonics."""

from collections.abc import Sequence
from math import inf, log
from typing import NamedTuple

YEAR = 365.25
# Seasons of quarterly, monthly, weekly, daily and hourly rows, for data without dates.
USUAL_PERIODS = (4.0, 7.0, 12.0, 24.0, YEAR / 7, 168.0, YEAR, 24 * YEAR)

# A whole period whose own line is missing is sought up to this many times a line's.
_MOST_MULTIPLE = 7
# The high harmonics of a long period lie so close that any line is near one.
_LOW_HARMONICS, _LONGEST_WHOLE = 26, 336
# A strong cycle that fits this often into a longer one is a season in its own right,
# as the day is in the week.
_NESTED = 5
# A season that drifts has side lines within this many Fourier frequencies of each
# harmonic, or this share of the way to the next.
_SIDE_BINS, _SIDE_SHARE = 1.6, 0.15
# Side lines have less than this share of the height of the strongest line.
_FAINT = 0.2
# Only so many of the strongest lines are weighed in the choice of a period.
_WEIGHED = 16


class Line(NamedTuple):
    """A sinusoid's `frequency` in cycles a row, and the `error` that it may have.

    `height` is its power over the background.
    """

    frequency: float
    error: float
    height: float = 1.0

    def harmonic(self, period: float, slack: float = 0.0) -> int:
        """Return which harmonic of `period` this is, or 0 if it is none."""
        k = round(self.frequency * period)
        if k > _LOW_HARMONICS and (period % 1 or period > _LONGEST_WHOLE):
            return 0
        return k if abs(self.frequency - k / period) <= self.error + slack else 0


def name_periods(lines: Sequence[Line], n: int, known: Sequence[float]) -> list[float]:
    """Return the periods that explain `lines`, which are given strongest first.

    Each line that no period explains yet adds the one that explains most of the rest.
    A faint line near a period's harmonics can only add a longer, `known` one.
    """
    periods: list[float] = []
    left = _merge_sides(lines, n)
    while left:
        line, others = left[0], left[1:_WEIGHED]
        options = _options(line, n, known, periods)
        faint = line.height < _FAINT * lines[0].height
        beside = [q for q in periods if faint and line.harmonic(q, _side(q, n))]
        period = max(options, key=lambda q: options[q] + _support(q, line, others))
        if not beside or (period in known and period >= 2 * max(beside)):
            periods = add_period(periods, period, n)
        left = [x for x in left[1:] if not any(x.harmonic(q, 0.5 / n) for q in periods)]
    inner = [q for period in periods for q in _nested(period, lines, n)]
    return list({*periods, *inner})


def add_period(periods: Sequence[float], period: float, n: int) -> list[float]:
    """Return the periods with one more, less those that are its overtones."""
    return [*(q for q in periods if not _is_overtone(q, period, n)), period]


def may_join(season: float, periods: Sequence[float]) -> bool:
    """Tell whether a calendar with these `periods` could have this `season` too."""
    return all(
        season % q == 0 or max(season / q, q / season) >= _NESTED for q in periods
    )


def _merge_sides(lines: Sequence[Line], n: int) -> list[Line]:
    """Fold each line into a stronger one close by.

    Side lines mean that a cycle drifts, and so put its frequency in doubt.
    """
    merged: list[Line] = []
    for line in lines:
        gaps = [abs(line.frequency - other.frequency) * n for other in merged]
        gap = min(gaps, default=inf)
        if gap < 2 * _SIDE_BINS:
            i = gaps.index(gap)
            doubt = min(0.25 + line.height / merged[i].height, gap / 2, 0.8) / n
            merged[i] = merged[i]._replace(error=max(merged[i].error, doubt))
        if gap >= _SIDE_BINS:
            merged.append(line)
    return merged


def _options(
    line: Line, n: int, known: Sequence[float], found: list[float]
) -> dict[float, float]:
    """Return the periods that a line may belong to, with the merit of each as such.

    A known period beats a whole one, and that any other. A multiple of a period found
    earlier gains, and a period of which the line is only a harmonic loses.
    """

    def merit(period: float, k: int, plain: float) -> float:
        nested = any(period % q == 0 for q in found)
        cost = (k > 1) * (0.45 + 0.1 * log(k)) * (1 if period in known else 2)
        miss = abs(line.frequency - k / period) / line.error
        return plain + 0.5 * nested - cost - 0.05 * miss

    options = {
        k / line.frequency: -(k - 1.0)
        for k in (1, 2)
        if k == 1 or k / line.frequency <= n / 2
    }
    for k in range(1, _MOST_MULTIPLE + 1):
        for unit in (1.0, *(q for q in found if q % 1 == 0)):
            period = unit * round(k / line.frequency / unit)
            if 0 < period <= n / 2 and line.harmonic(period) == k:
                options[period] = merit(period, k, 0.5)
    for period in known:
        if (k := line.harmonic(period)) and may_join(period, found):
            options[period] = merit(period, k, 1.2 if k == 1 else 0.6)
    return options


def _support(period: float, line: Line, others: list[Line]) -> float:
    """Count the `others` at harmonics of `period`, less what chance would give."""
    # Harmonics drift together, so the others may be off as the line is.
    share = line.error / line.frequency / 2
    count = 0.0
    for other in others:
        slack = share * other.frequency
        if other.harmonic(period, slack):
            count += 1 - min(2 * (other.error + slack) * period, 1)
    return count


def _nested(period: float, lines: Sequence[Line], n: int) -> list[float]:
    """Return the longest season within `period` that has most of its high harmonics."""
    if period % 1 or period < _NESTED**2:
        return []
    numbered = [(line.harmonic(period, 1 / n), line.height) for line in lines]
    high = [(k, height) for k, height in numbered if k > 2]
    total = sum(height for _, height in high)
    for count in range(_NESTED, int(period / _NESTED) + 1):
        own = 0 if period % count else sum(h for k, h in high if k % count == 0)
        if own > 2 / 3 * total:
            return [period / count]
    return []


def _side(period: float, n: int) -> float:
    return min(max(_SIDE_BINS / n, _SIDE_SHARE / period), 0.3 / period)


def _is_overtone(short: float, period: float, n: int) -> bool:
    k = Line(1 / short, 0.5 / n).harmonic(period)
    return k > 0 and (k < _NESTED or short < _NESTED or short % 1 != 0)
