"""Johansen's trace tests of the rank, as a function and a rank method."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import orth

from skfrac._input.messages import TooFewRowsError, name_columns, warn
from skfrac._input.parameters import (
    check_alpha,
    check_auto_integer,
    check_choice,
    check_flag,
    check_integer,
    is_auto,
    is_number,
    make_generator,
)
from skfrac._input.system import independent_rows
from skfrac._input.table import read_table
from skfrac.core.arrays import FloatArray, largest_modulus
from skfrac.core.johansen import TREND_TERMS, fewest_rows
from skfrac.core.rank_bootstrap import (
    ANY_MEMORY,
    FEWEST_DRAWS,
    TraceOutcome,
    TraceTests,
)
from skfrac.core.spectra import Spectra
from skfrac.stats._shared.disturbances import doubt_disturbances
from skfrac.stats._shared.rank_method import RankDecision, RankMethod, RankTest
from skfrac.stats._shared.results import HypothesisResult
from skfrac.stats._shared.terms import (
    check_period,
    check_unexplained,
    find_seasons,
    row_numbers,
    seasonal_terms,
    split_exog,
    without_seasons,
)
from skfrac.stats._shared.work import check_finishes

_MOST_COLUMNS, _MOST_LAGS = 24, 48
# A series of less memory is no trend, and `johansen_test` counts it as a relation.
_LEAST_TREND_MEMORY = 0.2


@dataclass(frozen=True, repr=False, eq=False)
class JohansenResult(HypothesisResult):
    """The outcome of `johansen_test`. It unpacks as ``statistic, pvalue``.

    Attributes
    ----------
    statistic, pvalue : ndarray of shape (p,)
        The trace test of each rank, from 0 to p - 1.
    rank : int
        The least rank that is not rejected, or p.
    lags : int
        The lagged differences in use.
    trend : str
        The deterministic terms in use.
    periods : tuple of float
        The seasons that were allowed for.
    d : ndarray of shape (p,)
        The memory of the trends in each rank's bootstrap.
    eigenvalues : ndarray of shape (p,)
        The squared canonical correlations, the largest first.
    vectors : ndarray of shape (p, p)
        A row of weights for each, starting with 1. The first `rank` are the relations.
    names : list
        The series' names or positions.

    Examples
    --------
    >>> import numpy as np
    >>> from skfrac import datasets, stats
    >>> stats.johansen_test(np.log(datasets.load_crude_oil())).vectors[0].round(1)
    array([ 1. , -1.1])
    """

    statistic: FloatArray  # type: ignore[assignment]
    pvalue: FloatArray  # type: ignore[assignment]
    rank: int
    lags: int
    trend: str
    periods: tuple[float, ...]
    d: FloatArray = field(repr=False)
    eigenvalues: FloatArray = field(repr=False)
    vectors: FloatArray = field(repr=False)
    names: list[Any] = field(repr=False)

    def summary(self) -> pd.DataFrame:
        """Return the test of each rank.

        Returns
        -------
        DataFrame of shape (p, 4)
            ``eigenvalue``, ``statistic``, ``pvalue`` and ``d``.
        """
        cells = np.column_stack([self.eigenvalues, self.statistic, self.pvalue, self.d])
        index = pd.RangeIndex(len(cells), name="rank")
        return pd.DataFrame(cells, index, ["eigenvalue", "statistic", "pvalue", "d"])


def johansen_test(
    X: Any,
    *,
    lags: int | str = "auto",
    trend: str = "auto",
    period: float | str | None = "auto",
    exog: Any = None,
    d: float | str = "auto",
    weighted: bool = False,
    alpha: float = 0.05,
    n_boot: int = 399,
    random_state: Any = 0,
) -> JohansenResult:
    """Test each cointegrating rank of a vector autoregression against full rank.

    The statistics are Johansen's, as in R's urca and in statsmodels. The p-values come
    from a wild bootstrap of each rank's fitted model, and not from tables. They
    therefore allow for few rows, changing volatility and trends of fractional memory.
    A column of less memory than the others counts as a relation.

    Parameters
    ----------
    X : array-like or frame of shape (n, p)
        Up to 24 series, and any `exog`. Rows with a missing cell are skipped.
    lags : int or "auto", default="auto"
        The lagged differences, which are one fewer than urca's ``K``. "auto" chooses
        by Hannan and Quinn's criterion.
    trend : {"auto", "level", "drift", "trend"}, default="auto"
        "level" puts a constant in the relations, "drift" a free one in each equation,
        and "trend" adds to that a line in the relations. They are urca's
        ``ecdet="const"``, ``"none"`` and ``"trend"``. "auto" is "trend" if the series
        drift, at the 5% level, and otherwise "level".
    period : float, "auto" or None, default="auto"
        The rows in a season, for centred seasonal dummies. "auto" finds the seasons.
    exog : label or list of labels, optional
        Columns of X that are free regressors in each equation, and not series.
    d : float or "auto", default="auto"
        The memory of the trends in the bootstrap. "auto" estimates it, as 0.2 or more.
        1 is the classical hypothesis. It has more power, but takes unrelated series of
        less memory for related ones.
    weighted : bool, default=False
        Whether to weight the rows against slow changes in volatility. That adds power
        where there are any, but the statistics are then no longer urca's.
    alpha : float, default=0.05
        The level of the tests that give `rank`.
    n_boot : int, default=399
        The draws for each rank. A gamma law with their mean and variance gives the
        p-value, which can therefore be below 1 / `n_boot`.
    random_state : int, RandomState, Generator or None, default=0
        The source of the draws.

    Returns
    -------
    JohansenResult
        ``statistic`` and ``pvalue`` for each rank, ``rank``, and the ``vectors``.

    Notes
    -----
    The peers' tables of the limit law reject too often on few rows, so the p-values
    here are mostly larger. For Britain's parities, urca's tables reject rank 0 at 5%,
    while the bootstrap gives 0.24.

    References
    ----------
    Johansen, S. (1991). Estimation and hypothesis testing of cointegration vectors in
    Gaussian vector autoregressive models. Econometrica 59, 1551-1580.

    Cavaliere, G., Rahbek, A. and Taylor, A. M. R. (2014). Bootstrap determination of
    the co-integration rank in heteroskedastic VAR models. Econometric Reviews 33,
    606-650.

    Examples
    --------
    >>> from skfrac.datasets import make_cointegrated
    >>> from skfrac.stats import johansen_test
    >>> X, _ = make_cointegrated(150, 3, rank=1, d=1.0, b=1.0, random_state=0)
    >>> johansen_test(X).rank
    1
    """
    method = JohansenRank(
        lags,
        trend=trend,
        period=period,
        d=d,
        weighted=weighted,
        n_boot=n_boot,
        random_state=random_state,
    )
    method.check_parameters()
    alpha, table = check_alpha(alpha), read_table(X, allow_1d=True)
    series, others = split_exog(exog, table.labels)
    labels = [table.labels[i] for i in series]
    if len(series) > _MOST_COLUMNS:
        raise ValueError(
            f"X has {len(series)} series, and Johansen's test takes at most "
            f"{_MOST_COLUMNS}. Use CointRankSelector() or stats.screen_pairs."
        )
    rows = independent_rows(table)
    units = largest_modulus(rows)
    regressors = rows[:, others] / units[others]
    periods, lines = find_seasons(
        period, table.values[:, series], table.calendar_periods
    )
    waves = seasonal_terms(
        row_numbers(table)[~np.isnan(table.values).any(axis=1)], lines
    )
    Y = without_seasons(rows[:, series] / units[series], waves)
    terms = np.hstack([waves, regressors])

    def run(sample: FloatArray) -> tuple[TraceTests, FloatArray, int]:
        tests = method._tests(sample, terms, labels, _LEAST_TREND_MEMORY)
        rng = make_generator(random_state)
        outcomes = np.array([tests.test(r, n_boot, rng) for r in range(len(series))])
        return tests, outcomes, int(np.append(outcomes[:, 1] < alpha, False).argmin())

    tests, outcomes, rank = run(Y)
    for doubt in doubt_disturbances(Y, labels, lambda other: run(other)[2] != rank):
        warn(f"In {name_columns(labels)}: {doubt}")
    vectors = tests.vectors / tests.vectors[:, :1] * (units[series[0]] / units[series])
    statistic, pvalue, memory = outcomes.T
    chosen = tests.design.lags, tests.design.trend, periods
    return JohansenResult(
        statistic, pvalue, rank, *chosen, memory, tests.roots, vectors, labels
    )


class _SeasonalSpectra(Spectra):
    """A sample less its seasons. It, and any selection, keeps their `terms`."""

    def __init__(self, X: FloatArray, terms: FloatArray) -> None:
        super().__init__(without_seasons(X, terms))
        self.terms = terms


class JohansenRank(RankMethod):
    """Find the rank by Johansen's trace tests of rank 0, 1, ….

    This is `johansen_test` for `CointRankSelector`. It uses no bandwidth, and the
    relations are Johansen's. The trends' d may be below 0.2 here, so that unrelated
    stationary series have rank 0.

    Parameters
    ----------
    lags, trend, period, d, weighted, n_boot, random_state
        See `johansen_test`.

    References
    ----------
    Johansen, S. (1991). Estimation and hypothesis testing of cointegration vectors in
    Gaussian vector autoregressive models. Econometrica 59, 1551-1580.

    Examples
    --------
    >>> from skfrac import CointRankSelector
    >>> from skfrac.datasets import make_cointegrated
    >>> from skfrac.stats import JohansenRank
    >>> X, _ = make_cointegrated(150, 3, rank=1, d=1.0, b=1.0, random_state=0)
    >>> CointRankSelector(JohansenRank(lags=0, trend="drift")).fit(X).rank_
    1
    """

    name = "johansen"
    max_columns = _MOST_COLUMNS

    def __init__(
        self,
        lags: int | str = "auto",
        *,
        trend: str = "auto",
        period: float | str | None = "auto",
        d: float | str = "auto",
        weighted: bool = False,
        n_boot: int = 399,
        random_state: Any = 0,
    ) -> None:
        self.lags = lags
        self.trend = trend
        self.period = period
        self.d = d
        self.weighted = weighted
        self.n_boot = n_boot
        self.random_state = random_state

    def check_parameters(self) -> None:
        """Raise a ValueError for a bad parameter."""
        check_auto_integer("lags", self.lags, 0, _MOST_LAGS)
        check_choice("trend", self.trend, ("auto", *TREND_TERMS))
        check_period(self.period)
        if not is_auto(self.d) and not (is_number(self.d) and 0 < float(self.d) <= 2):
            raise ValueError(
                f"d must be 'auto' or a number above 0 and up to 2; got {self.d!r}."
            )
        check_flag("weighted", self.weighted)
        check_integer("n_boot", self.n_boot, FEWEST_DRAWS)
        make_generator(self.random_state)

    def prepare(self, spectra: Spectra, periods: Sequence[float] = ()) -> Spectra:
        """Take out the seasons; see `RankMethod.prepare`."""
        if isinstance(spectra, _SeasonalSpectra):
            return spectra
        lines = find_seasons(self.period, spectra.values(), periods)[1]
        terms = seasonal_terms(np.arange(spectra.n), lines)
        return _SeasonalSpectra(spectra.values(), terms)

    def find_rank(
        self, spectra: Spectra, m: int, alpha: float, n_jobs: int | None = None
    ) -> RankDecision:
        """Return the first rank that is not rejected."""
        sample = self.prepare(spectra)
        assert isinstance(sample, _SeasonalSpectra)

        def run(X: FloatArray) -> tuple[list[TraceOutcome], FloatArray]:
            tests = self._tests(X, sample.terms, range(sample.p), ANY_MEMORY[0])
            rng, outcomes = make_generator(self.random_state), []
            for rank in range(sample.p - 1):
                outcomes.append(tests.test(rank, self.n_boot, rng, level=alpha))
                if outcomes[-1].pvalue >= alpha:
                    break
            return outcomes, tests.vectors

        def rank_of(outcomes: list[TraceOutcome]) -> int:
            return sum(outcome.pvalue < alpha for outcome in outcomes)

        outcomes, vectors = run(sample.values())
        rank = rank_of(outcomes)
        tests = [
            RankTest("Johansen trace", f"rank = {r}", *outcome[:2], r < rank)
            for r, outcome in enumerate(outcomes)
        ]
        doubts = doubt_disturbances(
            sample.values(), None, lambda other: rank_of(run(other)[0]) != rank
        )
        return RankDecision(rank, tests, doubts, vectors[:rank])

    def _tests(
        self, X: FloatArray, terms: FloatArray, labels: Sequence[Any], least: float
    ) -> TraceTests:
        """Check that X can bear the model, whose trends have at least that memory."""
        (n, p), k = X.shape, terms.shape[1]
        lags = check_auto_integer("lags", self.lags)
        if n < (fewest := fewest_rows(p, lags or 0, k)):
            raise TooFewRowsError(
                f"Too few rows: {p} series with lags={lags or 0} and {k} other "
                f"regressors need at least {fewest}, and n_samples={n}."
            )
        check_unexplained(X, terms, labels)
        width = p * (2 + (4 if lags is None else lags)) + k
        check_finishes(
            float(self.n_boot) * p * n * width * (width + 100),
            "Johansen's bootstrap",
            "Give it fewer rows or a lower n_boot, or use CointRankSelector().",
        )
        return TraceTests(
            X,
            orth(terms / largest_modulus(terms)) * np.sqrt(n) if k else terms,
            lags,
            None if is_auto(self.trend) else self.trend,
            self.weighted,
            (least, ANY_MEMORY[1]) if is_auto(self.d) else (float(self.d),) * 2,
        )
