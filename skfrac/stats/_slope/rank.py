"""The slope test: whether the most persistent directions share one spectral slope."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import chdtrc

from skfrac._input.parameters import check_flag, check_integer, check_number
from skfrac.core.arrays import FloatArray
from skfrac.core.spectra import Spectra
from skfrac.stats._shared.band import System, column_memory
from skfrac.stats._shared.rank_method import RankDecision, RankMethod
from skfrac.stats._shared.results import HypothesisResult
from skfrac.stats._slope.band import SlopeBand
from skfrac.stats._slope.search import DEFAULT_ALPHA, TrendSearch, level_slopes


@dataclass(frozen=True, repr=False, eq=False)
class SlopeTestResult(HypothesisResult):
    """The outcome of `slope_test`. It unpacks as ``statistic, pvalue``.

    Attributes
    ----------
    statistic, pvalue : float
        The spread of the trends' slopes, and its upper tail under the χ² law.
    df : int
        The degrees of freedom.
    d : float
        The memory of the common trends.
    slopes : ndarray of shape (n_features,)
        The eigenvalues at that d, in rising order. A trend's is near 0, and a
        relation's is positive.
    bandwidth : int
        The count of frequencies.

    Examples
    --------
    >>> import numpy as np
    >>> from skfrac import datasets, stats
    >>> prices = np.log(datasets.load_crude_oil())
    >>> result = stats.slope_test(prices.diff())
    >>> result.df
    2
    """

    df: int
    d: float
    slopes: FloatArray
    bandwidth: int


def slope_test(X: Any, bandwidth: float = 0.7, *, rank: int = 0) -> SlopeTestResult:
    """Test a cointegrating rank against any higher one, by spectral slopes.

    Let G = Re Σ j^(2d) I_j and H = Re Σ ν_j j^(2d) I_j, where I_j is the periodogram
    and ν_j is log j less its mean. The generalised eigenvalues e of (H, G) are the
    slopes of the spectrum in p directions. The test keeps the k = p - `rank` smallest,
    sets d so that their mean is 0, and refers m Σ e² / var ν to χ² with
    k(k + 1)/2 - 1 degrees of freedom. Mixing the columns does not change it.

    The test is this project's own, and its null distribution rests on simulation. It
    takes the columns as they are: difference them first if d is 0.6 or more, and note
    that a column of lower memory counts as a relation. `CointRankSelector` sees to
    both.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_features)
        Two or more series of one memory. Rows with a missing cell are skipped.
    bandwidth : int or float, default=0.7
        The Fourier frequencies m: a count, or an exponent of the number of rows.
    rank : int, default=0
        The rank under the null hypothesis, from 0 to `n_features` - 2.

    Returns
    -------
    SlopeTestResult
        The statistic and its p-value, with the slopes and d.

    References
    ----------
    Robinson, P. M. (2008). Diagnostic testing for cointegration. Journal of
    Econometrics 143, 206-225. It defines G and H, and tests the sum of the slopes.

    Examples
    --------
    >>> import numpy as np
    >>> from skfrac.datasets import load_crude_oil
    >>> from skfrac.stats import slope_test
    >>> result = slope_test(np.log(load_crude_oil()).diff().dropna())
    >>> result.df, result.pvalue < 0.01
    (2, True)
    """
    system = System.read(X)
    p = system.spectra.p
    k = p - check_integer("rank", rank, 0, p - 2)
    band = system.band(bandwidth, fewest=p + 1)
    nu, m = band.nu, len(band.j)
    start = float(column_memory(band).mean())
    found = level_slopes(lambda d: band.w * np.exp(d * nu)[:, None], nu, k, start, 1e-9)
    statistic = float(m * k * found.slopes[:k].var() / nu.var())
    df = k * (k + 1) // 2 - 1
    pvalue = float(chdtrc(df, statistic))
    return SlopeTestResult(statistic, pvalue, df, found.d, found.slopes, m)


class SlopeRank(RankMethod):
    """Find the rank from spectral slopes: the default of `CointRankSelector`.

    It orders the directions by the slopes of `slope_test`, and takes ever more of them
    for common trends until the next has less memory than those before it. That one and
    the rest are the relations. The statistic is the largest slope, not their spread,
    and allows for changing volatility. A linear drift is regressed out, which also
    makes differencing needless.

    The method is this project's own, and rests on simulation. Its default bandwidth is
    0.7 and its default level 0.05; with the guards below, false alarms in simulation
    are rarer than that level.

    Parameters
    ----------
    min_drop : float, default=0.0
        Count only relations whose estimated memory is this much below the trends'.
    short_run : bool, default=True
        Whether to guard against short-run dynamics. A gap in slopes is then cut for
        leads and lags between the series, and to near its value on the lowest third of
        the band. It must also exceed 0.42 m^(-1/6) in units of d (0.19 at 1,000 rows,
        0.11 at 100,000), on the whole band or on its lowest third or ninth.
    robust : bool, default=True
        Whether to bridge rows that spike and return, and to regress out up to three
        large level shifts.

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
    default_bandwidth = 0.7
    default_alpha = DEFAULT_ALPHA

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

    def find_rank(
        self, spectra: Spectra, m: int, alpha: float, n_jobs: int | None = None
    ) -> RankDecision:
        """Return the rank of a sample, with the tests made from rank p - 2 down."""
        band = SlopeBand(spectra, m, robust=self.robust)
        search = TrendSearch(alpha, self.min_drop, self.short_run)
        trends = search.run(band, np.arange(spectra.p))
        return RankDecision(trends.rank, trends.tests)
