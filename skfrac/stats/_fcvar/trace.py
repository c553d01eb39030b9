"""The FCVAR's likelihood ratio tests of the rank, as a function and a rank method."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from skfrac._input.messages import name_columns, warn
from skfrac._input.parameters import check_integer
from skfrac._input.system import read_system
from skfrac.core.spectra import Spectra
from skfrac.stats._fcvar.doubts import doubt_model, doubt_rank, doubt_tie
from skfrac.stats._fcvar.problem import MOST_COLUMNS, RankTable, Settings, rank_frame
from skfrac.stats._shared.disturbances import USUAL_LEVEL
from skfrac.stats._shared.rank_method import RankDecision, RankMethod, RankTest
from skfrac.stats._shared.results import HypothesisResult


@dataclass(frozen=True, repr=False, eq=False)
class FCVARResult(HypothesisResult):
    """The outcome of `fcvar_test`.

    Attributes
    ----------
    statistic, pvalue : float
        Twice the log-likelihood that full rank gains over `rank`, and its upper tail.
    d, b : float
        The orders under the null hypothesis.
    lags : int
        The lags in use.
    table : DataFrame of shape (p + 1, 5)
        For every rank: ``d``, ``b``, ``log_likelihood``, ``statistic`` and ``pvalue``.

    Examples
    --------
    >>> import numpy as np
    >>> from skfrac import datasets, stats
    >>> stats.fcvar_test(np.log(datasets.load_crude_oil())).table.shape
    (3, 5)
    """

    d: float
    b: float
    lags: int
    table: pd.DataFrame = field(repr=False)


def fcvar_test(
    X: Any,
    rank: int = 0,
    *,
    lags: int | str = "auto",
    d: float | str = "auto",
    b: float | str = "auto",
    constant: str | None = "level",
    n_initial: int | str = "auto",
) -> FCVARResult:
    """Test that a fractional error-correction model has rank `rank`, against full rank.

    This is Johansen's trace test for any memory, stationary or not. The orders and
    the level are fitted again at each rank. A column of less memory than the others
    counts as a relation.

    Parameters
    ----------
    X : array-like or DataFrame of shape (n, p)
        At most 12 series. Rows with a missing cell are skipped.
    rank : int, default=0
        The rank under the null hypothesis, from 0 to p - 1.
    lags, d, b, constant, n_initial
        See `skfrac.FractionalVECM`.

    Returns
    -------
    FCVARResult
        ``statistic``, ``pvalue``, and the ``table`` of the tests of every rank.

    Notes
    -----
    The p-values come from this project's simulation, which takes d as known, and differ
    from those of R's FCVAR package. R gives a level parameter the law of a restricted
    constant, which for two walks puts the 5% point at 20 instead of 12.

    Short-run dynamics that the lags miss, or a drift, give false relations. The test
    mostly warns of that, and also warns for some true spreads of long memory.

    References
    ----------
    Johansen, S. and Nielsen, M. Ø. (2012). Likelihood inference for a fractionally
    cointegrated vector autoregressive model. Econometrica 80, 2667-2732.

    Examples
    --------
    >>> from skfrac.datasets import make_cointegrated
    >>> from skfrac.stats import fcvar_test
    >>> X, _ = make_cointegrated(1000, 3, rank=1, d=0.8, b=0.8, random_state=0)
    >>> (fcvar_test(X).table["pvalue"] < 0.05).tolist()
    [True, False, False, False]
    """
    settings = Settings.check(lags, d, b, constant, n_initial)
    settings.require_law()
    rows, labels = read_system(X, fewest_columns=1)
    rank = check_integer("rank", rank, 0, len(labels) - 1)
    table = RankTable(rows, settings)
    for doubt in doubt_model(table, labels) + doubt_rank(table, USUAL_LEVEL):
        warn(f"In {name_columns(labels)}: {doubt}")
    d, b, _, statistic, pvalue = table.values[rank].tolist()
    lags, frame = table.design.lags, rank_frame(table.values)
    return FCVARResult(statistic, pvalue, float(d), float(b), lags, frame)


class FCVARRank(RankMethod):
    """Find the rank by the FCVAR's trace tests of rank 0, 1, ….

    This is `fcvar_test` for `CointRankSelector`. It uses no bandwidth.

    Parameters
    ----------
    lags, d, b, constant, n_initial
        See `skfrac.FractionalVECM`.

    References
    ----------
    Johansen, S. and Nielsen, M. Ø. (2012). Likelihood inference for a fractionally
    cointegrated vector autoregressive model. Econometrica 80, 2667-2732.

    Examples
    --------
    >>> from skfrac import CointRankSelector
    >>> from skfrac.datasets import make_cointegrated
    >>> from skfrac.stats import FCVARRank
    >>> X, _ = make_cointegrated(1000, 3, rank=1, d=0.8, b=0.8, random_state=0)
    >>> CointRankSelector(FCVARRank(lags=1)).fit(X).rank_
    1
    """

    name = "fcvar"
    max_columns = MOST_COLUMNS

    def __init__(
        self,
        lags: int | str = "auto",
        *,
        d: float | str = "auto",
        b: float | str = "auto",
        constant: str | None = "level",
        n_initial: int | str = "auto",
    ) -> None:
        self.lags = lags
        self.d = d
        self.b = b
        self.constant = constant
        self.n_initial = n_initial

    def check_parameters(self) -> None:
        """Raise a ValueError for a bad parameter."""
        self._settings().require_law()

    def find_rank(
        self, spectra: Spectra, m: int, alpha: float, n_jobs: int | None = None
    ) -> RankDecision:
        """Return the first rank that is not rejected."""
        table = RankTable(spectra.values(), self._settings(), n_jobs)
        rank = min(table.rank(alpha), spectra.p - 1)
        tests = [
            RankTest("FCVAR trace", f"rank = {r}", statistic, pvalue, r < rank)
            for r, (statistic, pvalue) in enumerate(table.values[:-2, 3:].tolist())
            if r <= rank
        ]
        doubts = doubt_model(table, None) + doubt_rank(table, alpha) + doubt_tie(table)
        return RankDecision(rank, tests, doubts)

    def _settings(self) -> Settings:
        return Settings.check(self.lags, self.d, self.b, self.constant, self.n_initial)
