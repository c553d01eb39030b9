"""Every tuned constant of the default rank method.

examples/benchmarks/rank_constants.py tries other values, and simulates the null law
that goes with them. After a change here, run it with --law.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Constants:
    """The table of constants. Weights are prior odds against the plainest case."""

    # The least drop in memory that the test looks for. The grouping measures the
    # gaps between columns in it.
    least_drop: float = 0.25
    # The ordinate below which the slowest autoregressive spread levels off.
    slowest: float = 3.0
    # The weight of short-run dynamics of each kind, against none.
    dynamics: float = 0.04
    # The weight of white noise in the columns, for a mix that could consist of it.
    noise: float = 0.7
    # The weight of trends that dip at the very lowest frequencies, and of an
    # autoregressive spread among trends that are not random walks.
    irregular: float = 0.1
    # The weight of exact random walks, against any other step of the grid of d.
    walks: float = 20.0
    # The relative error of any model of the spectrum, in each bin of frequencies.
    misfit: float = 0.2
    # The most that Johansen's statistic, or the phases, can move the log of the odds.
    most_added: float = 4.0
    # The log odds for each unit of squared coherency that is out of phase.
    phase: float = 9.0
    # The share of the band's variance that makes a jump a level shift.
    shift_share: float = 0.13
    # The gap in a column's memory that its correlation with a group excuses: this times
    # -log(1 - R²), over the root of the frequencies.
    gap_by_correlation: float = 11.0
    # The weight of a column's part in the trends, against that of its loading on them.
    converse: float = 1 / 3


CONSTANTS = Constants()
