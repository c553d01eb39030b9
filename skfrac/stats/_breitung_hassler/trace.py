"""Breitung and Hassler (2002), section 3: the trace test of the cointegrating rank."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import chdtrc

from skfrac._input.messages import warn
from skfrac._input.parameters import (
    check_bandwidth,
    check_choice,
    check_integer,
    check_n_jobs,
    check_orders,
    is_auto,
    make_generator,
    resolve_bandwidth,
)
from skfrac.core.arrays import FloatArray
from skfrac.core.spectra import Spectra
from skfrac.stats._breitung_hassler.model import (
    NullModel,
    ScoreProblem,
    TraceRecipe,
    bootstrap_pvalue,
    check_bootstrap,
)
from skfrac.stats._breitung_hassler.prewhitening import check_lags, most_lags
from skfrac.stats._breitung_hassler.terms import Terms, read_sample
from skfrac.stats._shared.differences import TRENDS
from skfrac.stats._shared.doubts import DOUBTED_BELOW, doubt_memory, without_plain_trend
from skfrac.stats._shared.progress import Progress, check_progress
from skfrac.stats._shared.rank_method import RankDecision, RankMethod, RankTest
from skfrac.stats._shared.results import HypothesisResult


@dataclass(frozen=True, repr=False, eq=False)
class TraceResult(HypothesisResult):
    """The outcome of `trace_test`.

    Attributes
    ----------
    statistic : float
        The sum of the p - `rank` smallest eigenvalues.
    pvalue : float
        From the bootstrap if there was one, and otherwise from χ²(`df`).
    df : int
        (p - `rank`)².
    eigenvalues : ndarray of shape (p,)
        Those of equation (8), smallest first.
    d : ndarray of shape (p,)
        The memories in use.
    lags : int
        The order of the VAR in use.
    bootstrap_statistics : ndarray of shape (n_bootstrap,)
        The statistic of each draw.

    Examples
    --------
    >>> import numpy as np
    >>> from skfrac import datasets, stats
    >>> prices = np.log(datasets.load_crude_oil())
    >>> result = stats.trace_test(prices, 1)
    >>> result.df
    4
    """

    df: int
    eigenvalues: FloatArray
    d: FloatArray
    lags: int
    bootstrap_statistics: FloatArray = field(repr=False)


def trace_test(
    X: Any,
    d: Any,
    *,
    rank: int = 0,
    lags: int | str = 0,
    trend: str = "c",
    n_bootstrap: int = 0,
    max_lags: int | None = None,
    fit_level: bool | str = "auto",
    bandwidth: float = 0.65,
    random_state: Any = None,
    n_jobs: int | None = None,
    progress: Progress = False,
    regressors: Any = None,
    regressors_in: str = "levels",
) -> TraceResult:
    """Test that series of memory `d` have cointegrating rank `rank`, against more.

    The relations may have any lower memory. A wrong `d` is rejected too, so an
    estimated one calls for the bootstrap.

    Parameters
    ----------
    X : array-like or DataFrame of shape (n, p)
        The series. Rows with a missing cell are skipped.
    d : float, sequence, mapping, "auto" or "each"
        The memory of all columns, or of each; the paper assumes it exceeds 0.5.
        ``"auto"`` is the mean of the columns' local Whittle estimates, and ``"each"``
        gives every column its own.
    rank : int, default=0
        The rank under the null hypothesis, from 0 to p - 1.
    lags : int or "bic", default=0
        The order of a VAR that removes short memory from the differences.
    trend : {"n", "c", "ct"}, default="c"
        Nothing, a constant, or a constant and a trend, to remove from the differences.
    n_bootstrap : int, default=0
        Draws from a fitted system of the null rank, with resampled shocks. Whatever
        was estimated for X, d or the lag order, is estimated again in each.
    max_lags : int, optional
        The longest order that BIC considers. By default 8, or less in short samples.
    fit_level : bool or "auto", default="auto"
        Whether the columns have unknown levels, where the paper has them start from
        zero. ``"auto"`` is True unless `trend` is ``"n"``.
    bandwidth : int or float, default=0.65
        For estimates of memory: a count of Fourier frequencies, or an exponent of n.
    random_state : int, Generator, RandomState or None, default=None
        The seed of the bootstrap.
    n_jobs : int, optional
        Workers for the bootstrap. The result does not depend on it.
    progress : bool or callable, default=False
        True counts the draws on standard error. A callable such as ``tqdm.tqdm`` is
        given the draws and their ``total``.
    regressors : array-like or DataFrame of shape (n, k), optional
        Further deterministic terms, such as seasonal or break dummies, with a row for
        each row of the data.
    regressors_in : {"levels", "differences"}, default="levels"
        Whether they shift the data as given, and so are differenced with it, or shift
        its differences, as Remark A has it. A step dummy is then a break in the level,
        or in the drift.

    Returns
    -------
    TraceResult
        ``statistic``, ``pvalue``, ``df``, the ``eigenvalues`` (p,), the ``d`` (p,) and
        ``lags`` in use, and the ``bootstrap_statistics``.

    Notes
    -----
    The paper's series start from zero. With `fit_level`, Δ^d 1 is one more
    deterministic term, so that the results do not depend on the columns' levels.
    `trend` is its Remark A, `lags` its Remark B, and a d for each column its Remark C.

    The paper only proposes a bootstrap. This one fits a system of the null rank, with a
    memory for each relation and a VAR. With d estimated, the χ² p-value is far too
    small, and there is a warning. In pairs of 250 rows it rejects a true rank of 0 in
    17% of samples and one of 1 in 43%, where the bootstrap does so in 6% and 4%.

    The χ² limit also needs n to be large against p³, so a rejection comes with a
    warning if p³ exceeds n. Pass `n_bootstrap` then.

    ``trend="c"`` removes a drift from the levels exactly only at d = 1. Well below
    that, take ``"ct"`` with the bootstrap, since the χ² p-value is then too small in a
    few hundred rows.

    References
    ----------
    Breitung, J. and Hassler, U. (2002). Inference on the cointegration rank in
    fractionally integrated processes. Journal of Econometrics 110, 167-185.

    Examples
    --------
    >>> from skfrac.datasets import make_cointegrated
    >>> from skfrac.stats import trace_test
    >>> X, _ = make_cointegrated(500, 3, rank=1, d=1.0, b=0.5, random_state=0)
    >>> [trace_test(X, 1.0, rank=r).pvalue < 0.01 for r in (0, 1)]
    [True, False]
    >>> trace_test(X, "auto", n_bootstrap=99, random_state=0).pvalue
    0.01
    """
    check_lags(lags, max_lags)
    check_bandwidth(bandwidth)
    n_bootstrap = check_integer("n_bootstrap", n_bootstrap)
    n_jobs = check_n_jobs(n_jobs)
    check_progress(progress)
    Y, labels, terms = read_sample(X, trend, fit_level, regressors, regressors_in)
    check_bootstrap(n_bootstrap, Y, lags)
    rank = check_integer("rank", rank, 0, len(labels) - 1)
    if not (isinstance(d, str) and d in ("auto", "each")):
        d = check_orders(d, labels, also="'auto', 'each', ")
    elif not n_bootstrap:
        warn(
            "The χ² p-value takes d as known, and is too small when d is estimated. "
            "Pass n_bootstrap=999 for one that allows for the estimate."
        )
    m = resolve_bandwidth(bandwidth, len(Y))
    recipe = TraceRecipe(d, m, lags, max_lags, terms)
    d = recipe.memory(Spectra(Y))
    problem = ScoreProblem.of(terms.checked_differences(Y, d), d, lags, max_lags)
    statistic, df = problem.statistic(rank), (len(labels) - rank) ** 2
    pvalue = float(chdtrc(df, statistic))
    draws: FloatArray = np.empty(0)
    if n_bootstrap:
        rng = make_generator(random_state)
        model = NullModel.fit(Y, d, rank, recipe)
        draws = model.bootstrap(n_bootstrap, rng, n_jobs, progress)
        pvalue = bootstrap_pvalue(statistic, draws)
    elif pvalue < DOUBTED_BELOW and len(labels) ** 3 > len(Y):
        warn(f"{_too_wide(*Y.shape)} Pass n_bootstrap=999.")
    return TraceResult(
        statistic, pvalue, df, problem.solve()[0], d, problem.lags, draws
    )


class BreitungHasslerRank(RankMethod):
    """Find the rank by Breitung and Hassler's trace tests of rank 0, 1, ….

    This is `trace_test` for `CointRankSelector`, with the columns' levels fitted.

    Parameters
    ----------
    d : float, sequence of float or "auto", default="auto"
        The memory. With ``"auto"`` and no bootstrap, the test of rank r moves d until
        the score of the p - r most persistent directions is zero, and gives up one
        degree of freedom for it; Σ̂ is corrected for the VAR's. A sequence
        needs ``partition=False``.
    lags : int, "bic" or "auto", default="auto"
        The order of a VAR that removes short memory from the differences. Too few lags
        give false relations, and each further one costs power. ``"auto"`` is 1, or 0
        in a sample too short for that.
    trend : {"n", "c", "ct"}, default="c"
        Nothing, a constant, or a constant and a trend, to remove from the differences.
    max_lags : int, optional
        The longest order that BIC considers. By default 8, or less in short samples.
    n_bootstrap : int, default=0
        Draws for each p-value, as in `trace_test`.
    random_state : int, Generator, RandomState or None, default=0
        The seed of the bootstrap.

    Notes
    -----
    With d estimated and no bootstrap, the χ² law has (p - r)² - 1 degrees of freedom.
    That rests on simulation, and not on a proof. There is a warning if p³ exceeds 3n,
    or n/7 for a close call with d estimated. Raise `lags` for strong moving-average
    terms.

    References
    ----------
    Breitung, J. and Hassler, U. (2002). Inference on the cointegration rank in
    fractionally integrated processes. Journal of Econometrics 110, 167-185.

    Examples
    --------
    >>> from skfrac import CointRankSelector
    >>> from skfrac.datasets import make_cointegrated
    >>> from skfrac.stats import BreitungHasslerRank
    >>> X, _ = make_cointegrated(1000, 3, rank=1, random_state=0)
    >>> CointRankSelector(BreitungHasslerRank(lags="bic")).fit(X).rank_
    1
    """

    name = "breitung-hassler"
    default_alpha = 0.01

    def __init__(
        self,
        d: Any = "auto",
        *,
        lags: int | str = "auto",
        trend: str = "c",
        max_lags: int | None = None,
        n_bootstrap: int = 0,
        random_state: Any = 0,
    ) -> None:
        self.d = d
        self.lags = lags
        self.trend = trend
        self.max_lags = max_lags
        self.n_bootstrap = n_bootstrap
        self.random_state = random_state

    def check_parameters(self) -> None:
        """Raise a ValueError for a bad parameter."""
        if not is_auto(self.d):
            check_orders(self.d, range(np.size(self.d)), also="'auto', ")
        check_lags(1 if is_auto(self.lags) else self.lags, self.max_lags)
        check_choice("trend", self.trend, TRENDS)
        check_integer("n_bootstrap", self.n_bootstrap)

    def find_rank(
        self, spectra: Spectra, m: int, alpha: float, n_jobs: int | None = None
    ) -> RankDecision:
        """Return the first rank that is not rejected."""
        p, estimated = spectra.p, is_auto(self.d)
        if estimated and self.trend != "n":
            spectra = without_plain_trend(spectra)
        Y = spectra.values()
        if not estimated and np.ndim(self.d) and len(self.d) != p:
            raise ValueError(
                f"d has {len(self.d)} entries but the group in hand has {p} columns. "
                "Give one for each column of X, and pass partition=False."
            )
        given = "auto" if estimated else check_orders(self.d, range(p))
        lags = min(1, most_lags(*Y.shape)) if is_auto(self.lags) else self.lags
        recipe = TraceRecipe(given, m, lags, self.max_lags, Terms(self.trend, True))
        # Every rank may have to be tested.
        check_bootstrap((p - 1) * self.n_bootstrap, Y, lags)
        d = recipe.memory(spectra)
        rng = make_generator(self.random_state) if self.n_bootstrap else None
        refit = estimated and rng is None
        problem, tests = recipe.problem(Y, d), []
        for rank in range(p - 1):
            if refit:
                problem = recipe.fit_trend_memory(Y, d, problem, p - rank)
            statistic = problem.statistic(rank)
            if refit:
                # Σ̂ with its degrees of freedom, or wide systems reject too often.
                statistic *= 1 - (p * problem.lags + 2) / (len(Y) - problem.lags)
            if rng is None:
                pvalue = float(chdtrc((p - rank) ** 2 - refit, statistic))
            else:
                model = NullModel.fit(Y, d, rank, recipe)
                draws = model.bootstrap(self.n_bootstrap, rng, n_jobs)
                pvalue = bootstrap_pvalue(statistic, draws)
            rejected = pvalue <= alpha
            tests.append(
                RankTest("trace", f"rank = {rank}", statistic, pvalue, rejected)
            )
            if not rejected:
                break
        rank = sum(test.rejected for test in tests)
        return RankDecision(rank, tests, self._doubts(spectra, alpha, tests[:rank]))

    def _doubts(
        self, spectra: Spectra, alpha: float, rejections: list[RankTest]
    ) -> list[str]:
        doubts = doubt_memory(
            spectra,
            "Breitung and Hassler's test",
            equal=not np.ndim(self.d),
            given=None if is_auto(self.d) else np.asarray(self.d),
            nonstationary=True,
        )
        # An estimated d adds a bias, which in fewer columns changes only close calls.
        close = is_auto(self.d) and any(t.pvalue > alpha / 50 for t in rejections)
        crowded = spectra.p**3 > (spectra.n / 7 if close else 3 * spectra.n)
        if rejections and crowded and not self.n_bootstrap:
            remedy = "Pass n_bootstrap=999, or use method='slope'."
            doubts.append(f"{_too_wide(spectra.n, spectra.p)} {remedy}")
        if self.n_bootstrap and alpha * (self.n_bootstrap + 1) < 1:
            doubts.append(
                f"n_bootstrap={self.n_bootstrap} cannot reject at alpha={alpha:g}, "
                f"so the rank is 0. Take at least {int(np.ceil(1 / alpha)) - 1}."
            )
        return doubts


def _too_wide(n: int, p: int) -> str:
    # Each of the p² scores has a bias, and together they grow like p³ / n.
    return (
        f"With {p} columns and only {n} rows, the trace test's χ² limit finds too many "
        "relations."
    )
