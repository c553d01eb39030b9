"""Every tuned constant of the default rank method.

examples/benchmarks/rank_constants.py finds them again, and simulates the null law that
goes with them. After a change here, run it with --law.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Constants:
    """The table of constants. Weights are prior odds against the plainest case."""

    # The least drop in memory that the test looks for.
    least_drop: float = 0.25
    # The ordinate below which the slowest autoregressive spread levels off.
    slowest: float = 3.0
    # The lowest corner of any short-run dynamics, as a share of the band.
    lowest_corner: float = 0.125
    # The weight of short-run dynamics of each kind, against none.
    dynamics: float = 0.12
    # The weight of trends that dip or swell at the very lowest frequencies.
    irregular: float = 0.1
    # The weight of exact random walks, against any other step of the grid of d.
    walks: float = 12.0
    # The relative error of any model of the spectrum, in each bin of frequencies.
    misfit: float = 0.1
    # The value of Johansen's statistic that counts as even odds.
    even_root: float = 16.0
    # The most that it can add to the log of the odds.
    most_from_root: float = 4.0
    # The share of the band's variance that makes a jump a level shift.
    shift_share: float = 0.13
    # The gap in a column's memory that a perfect correlation with a group excuses.
    gap_by_correlation: float = 0.5
    # The further gap for each unit of log(1 - log p), p being that of no loading.
    gap_by_loading: float = 0.11


CONSTANTS = Constants()
