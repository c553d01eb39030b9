"""Every tuned constant of the slope test, and of the default method built on it.

examples/benchmarks/rank_constants.py tries other values, and simulates the null law
that goes with them. After a change to `Constants`, run it with --law.
`examples/benchmarks/rank.py --only short real` measures a change to `JointConstants`.

The slope test's constants, its level of 3.5% and the shapes of its priors were chosen
by trial on the designs of rank.py with other seeds, and with the real systems in view.
`JointConstants` were chosen on its short designs with other seeds, and with the yield
curve and most of the real systems in view.
"""

from dataclasses import dataclass

from skfrac.stats._shared.level_band import SHIFT_SHARE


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
    shift_share: float = SHIFT_SHARE
    # The gap in a column's memory that its correlation with a group excuses: this times
    # -log(1 - R²), over the root of the frequencies.
    gap_by_correlation: float = 11.0
    # The weight of a column's part in the trends, against that of its loading on them.
    converse: float = 1 / 3


CONSTANTS = Constants()


@dataclass(frozen=True)
class JointConstants:
    """How the default joins Johansen's test to the slope test. No table rests on it."""

    # Johansen's weight falls between these values, at these frequencies per column.
    weights: tuple[float, float] = (0.9, 0.5)
    per_column: tuple[float, float] = (8, 20)
    # Between these counts of frequencies it fades out, since noise then misleads it.
    fading_frequencies: tuple[float, float] = (100, 140)
    # Between these memories of the trends it fades in, having no power below them.
    rising_memory: tuple[float, float] = (0.6, 0.9)
    # Its factor above rank 0. There the trends are the directions that revert least,
    # so that their d is too high, and the p-value too low.
    later_ranks: float = 0.75
    # The weight of each of Johansen's roots against the one before. The largest root
    # alone is best for one more relation, and the trace for many.
    discount: float = 0.5
    # The correlation of the logs of the two p-values, among unrelated series.
    correlation: float = 0.2
    # The gap in d between groups, in standard errors, that no relation overrules.
    decisive_gap: float = 3.5
    # With fewer rows than this sum, most relations of half-life 2 go unseen.
    fewest_rows: int = 50
    rows_per_column: int = 6


JOINT = JointConstants()
