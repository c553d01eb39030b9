"""The rank from the slope of the spectrum."""

from collections.abc import Sequence

import numpy as np

from skfrac._input.parameters import check_flag, check_number, resolve_bandwidth
from skfrac.core.spectra import Spectra
from skfrac.stats._shared.rank_method import RankDecision, RankMethod, RankTest
from skfrac.stats._slope.band import SlopeBand, without_cycles_and_spikes
from skfrac.stats._slope.constants import CONSTANTS
from skfrac.stats._slope.grouping import group_columns
from skfrac.stats._slope.search import Trends, TrendSearch

# The bins of further frequencies would add time, and next to no weight.
_MOST_BY_DEFAULT = 2048


class SlopeRank(RankMethod):
    """Find the rank from the shape of the spectrum, which needs a few hundred rows.

    It orders the directions of the system from the most persistent to the least, and
    takes ever more of them for common trends until the next has less memory than those
    before it. That one and the rest are the relations. A relation may be fractional, or
    an autoregression that reverts slowly. The statistic is the log of a Bayes factor,
    and its p-value comes from its law among unrelated random walks. It allows for a
    linear drift and for changing volatility.

    The method is this project's own, and rests on simulation. Its default bandwidth is
    0.8, up to 2,048 frequencies, and its default level 0.035. It takes up to 500
    columns; `screen_pairs` searches wider tables.

    Parameters
    ----------
    min_drop : float, default=0.0
        Count only relations whose estimated memory is this much below the trends'.
    short_run : bool, default=True
        Whether to guard against short-run dynamics, noise, ticks and stale prices. A
        difference that vanishes toward frequency zero is then no relation, and neither
        is a drop in memory of less than about 0.15.
    robust : bool, default=True
        Whether to take out cycles, to bridge values that spike and return, and to
        regress out up to three large level shifts.

    Notes
    -----
    The spectrum of a series of memory d falls as λ^(-2d) near frequency zero. Common
    trends share that slope. A fractional relation has a flatter one, and an
    autoregressive spread levels off. The test has three steps:

    - Spikes are bridged and cycles are regressed out. So are a drift and up to three
      large level shifts, from the lowest n^0.8 Fourier ordinates.
    - The directions of the system are ordered by their persistence.
    - For k = 2, 3, … the statistic is the log of the odds that direction k is less
      persistent than those before it. The first rejection leaves k - 1 trends. The
      tests share their level, except where the next direction is a relation.

    The odds average Whittle's likelihood over the drop in memory, the speed of an
    autoregression, and each direction's own short-run dynamics. Changing volatility
    discounts the evidence. Where the first trend looks like a random walk, Johansen's
    largest root can add a bounded amount. So can a phase shift between directions that
    lasts to low frequencies, while one that only shows higher up counts against.

    Measurement noise makes the mix of the columns that moves least look like a relation
    without memory. The guard against that halves the false alarms, and weakens the
    evidence for true relations whose spread is nearly white. With ``short_run=False``,
    noise and ticks mislead the test.

    References
    ----------
    Robinson, P. M. (2008). Diagnostic testing for cointegration. Journal of
    Econometrics 143, 206-225.

    Examples
    --------
    >>> from skfrac import CointRankSelector
    >>> from skfrac.datasets import make_cointegrated
    >>> from skfrac.stats import SlopeRank
    >>> X, _ = make_cointegrated(4000, 4, rank=2, b=[0.3, 0.9], random_state=0)
    >>> CointRankSelector(SlopeRank()).fit(X).rank_
    2
    >>> CointRankSelector(SlopeRank(min_drop=0.5)).fit(X).rank_
    1
    """

    name = "slope"
    default_bandwidth = 0.8
    default_alpha = 0.035
    max_columns = 500

    def __init__(
        self, *, min_drop: float = 0.0, short_run: bool = True, robust: bool = True
    ) -> None:
        self.min_drop = min_drop
        self.short_run = short_run
        self.robust = robust

    def check_parameters(self) -> None:
        """Raise a ValueError for a bad parameter."""
        check_number("min_drop", self.min_drop, 0)
        check_flag("short_run", self.short_run)
        check_flag("robust", self.robust)

    def prepare(self, spectra: Spectra, periods: Sequence[float] = ()) -> Spectra:
        """Take out cycles and spikes, if `robust`; see `RankMethod.prepare`."""
        return without_cycles_and_spikes(spectra, periods) if self.robust else spectra

    def find_rank(
        self, spectra: Spectra, m: int, alpha: float, n_jobs: int | None = None
    ) -> RankDecision:
        """Return the rank of a sample; see `RankMethod.find_rank`."""
        spectra = self.prepare(spectra)
        trends = self._search(alpha).run(self._band(spectra, m), np.arange(spectra.p))
        return self._decide(trends, spectra, m, alpha)

    def _group(
        self, spectra: Spectra, m: int, alpha: float
    ) -> tuple[list[tuple[Trends, RankDecision]], list[RankTest]]:
        """Return each group of one memory with its rank, and the grouping's tests."""
        groups, tests = group_columns(self._band(spectra, m), self._search(alpha))
        return [(each, each.decision) for each in groups], tests

    def _decide(
        self, trends: Trends, spectra: Spectra, m: int, alpha: float
    ) -> RankDecision:
        return trends.decision

    def _band(self, spectra: Spectra, m: int) -> SlopeBand:
        share = CONSTANTS.shift_share if self.robust else None
        return SlopeBand(self.prepare(spectra), m, share)

    def _search(self, alpha: float) -> TrendSearch:
        return TrendSearch(alpha, self.min_drop, self.short_run)


def default_count(n: int, p: int) -> int:
    """Return the frequencies that the method takes from n rows of p columns."""
    m = resolve_bandwidth(SlopeRank.default_bandwidth, n, low=p + 1)
    return min(m, _MOST_BY_DEFAULT)
