"""The few periods of which a spectrum's lines are the harmonics."""

from collections.abc import Sequence
from typing import NamedTuple

YEAR = 365.25
# Seasons of quarterly, monthly, weekly, daily and hourly rows, for data without dates.
USUAL_PERIODS = (4.0, 7.0, 12.0, 24.0, YEAR / 7, 168.0, YEAR, 24 * YEAR)

# A season whose own line is missing is sought up to this many times a line's period.
_MOST_MULTIPLE = 7
# A strong cycle that fits this often into a longer one is a season in its own right,
# as the day is in the week.
_NESTED = 5
# A season that drifts has side lines within this many Fourier frequencies of each
# harmonic, or this share of the way to the next.
_SIDE_BINS, _SIDE_SHARE = 1.5, 0.07


class Line(NamedTuple):
    """A sinusoid's `frequency` in cycles a row, and the `error` that it may have."""

    frequency: float
    error: float

    def harmonic(self, period: float, slack: float = 0.0) -> int:
        """Return which harmonic of `period` this is, or 0 if it is none."""
        k = round(self.frequency * period)
        return k if abs(self.frequency - k / period) <= self.error + slack else 0


def name_periods(
    lines: Sequence[Line], n: int, known: Sequence[float]
) -> tuple[float, ...]:
    """Return the periods that explain `lines`, which are given strongest first.

    Each line that no period explains yet adds the one that explains most of the rest.
    """
    periods: list[float] = []
    left = list(lines)
    while left:
        line = left[0]
        options = _options(line, n, known, periods)
        period = max(options, key=lambda option: _support(option, line, left, known))
        own, k = options[0], line.harmonic(period)
        if k >= _NESTED and own >= _NESTED and own % 1 == 0 and not periods:
            periods.append(own)
        periods = [q for q in periods if not _is_overtone(q, period)] + [period]
        left = [
            other
            for other in left[1:]
            if not any(_explains(q, other, n) for q in periods)
        ]
    return tuple(sorted(periods))


def _options(
    line: Line, n: int, known: Sequence[float], found: list[float]
) -> list[float]:
    """Return the line's own period, and then the longer ones that it may belong to."""
    options = []
    for k in range(1, _MOST_MULTIPLE + 1):
        period = k / line.frequency
        if k > 1 and period > n / 2:
            break
        multiples = [q * max(round(period / q), 1) for q in found if q % 1 == 0]
        for choices in (known, multiples, [float(round(period))]):
            if fitting := [q for q in choices if line.harmonic(q) == k]:
                options.append(min(fitting, key=lambda q: abs(q - period)))
                break
        else:
            if k <= 2:
                options.append(period)
    return options


def _support(
    period: float, line: Line, lines: list[Line], known: Sequence[float]
) -> float:
    """Count the lines at harmonics of `period`, less those that chance would give."""
    count = sum(
        (other.harmonic(period) > 0) - min(2 * other.error * period, 1)
        for other in lines[1:]
        if other.frequency * period < 2.5 * _MOST_MULTIPLE
    )
    k = line.harmonic(period)
    plain = 0.6 if period in known else 0.5 if period % 1 == 0 else 0.0
    return count + plain - (k > 1) * (0.45 + k / 50) * (1 + (period not in known))


def _explains(period: float, line: Line, n: int) -> bool:
    side = min(max(_SIDE_BINS / n, _SIDE_SHARE / period), 0.25 / period)
    k = line.harmonic(period, side)
    # The high harmonics of a long period lie so close that any line is near one.
    return k > 0 and (k <= 2.5 * _MOST_MULTIPLE or (period % 1 == 0 and period <= 336))


def _is_overtone(short: float, period: float) -> bool:
    k = period / short
    divides = round(k) >= 1 and abs(k - round(k)) < 0.02
    return divides and (round(k) < _NESTED or short < _NESTED or short % 1 != 0)
