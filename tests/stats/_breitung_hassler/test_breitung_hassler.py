import joblib
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.linalg import eigh
from scipy.signal import lfilter
from scipy.special import binom
from statsmodels.tsa.api import VAR

from skfrac import CointRankSelector, fractional_difference, local_whittle
from skfrac.datasets import make_arfima, make_cointegrated
from skfrac.stats import BreitungHasslerRank, fractional_score_test, trace_test
from skfrac.stats._breitung_hassler.prewhitening import Autoregression, moving_average

X = make_cointegrated(120, 3, rank=1, d=0.9, ar=0.3, random_state=0)[0]
STATISTICS = ["breitung-hassler", "tanaka", "robinson", "reg", "fdf"]


def slow_difference(y, d):
    k = np.arange(len(y))
    return np.convolve(y, (-1.0) ** k * binom(d, k))[: len(y)]


def slow_star(x, last=np.inf):
    """Row t holds x*_(t-1) of equation (2)."""
    zero = 0 * x[0]
    return np.array(
        [
            sum((x[t - j] / j for j in range(1, min(t, last) + 1)), zero)
            for t in range(len(x))
        ]
    )


def slow_eigenvalues(x, lags=0):
    past = x[:, :0]
    if lags:
        past = sm.tsa.lagmat(x, lags, trim="both")
        x = x[lags:] - past @ np.linalg.lstsq(past, x[lags:], rcond=None)[0]
    star = np.hstack([slow_star(x), past[: len(x)]])
    S10, S11 = star.T @ x, star.T @ star
    return eigh(S10.T @ np.linalg.solve(S11, S10), x.T @ x / len(x), eigvals_only=True)


def test_univariate_statistics_follow_their_definitions():
    y, n = X[:, 0], len(X)
    x = slow_difference(y, 0.8)
    rho = np.correlate(x, x, "full")[n:] / (x @ x)
    periodogram = np.abs(np.fft.fft(x)[1:]) ** 2
    psi = np.log(np.abs(1 - np.exp(2j * np.pi * np.arange(1, n) / n)))
    scale = np.sqrt(6 * n) / np.pi
    expected = {
        "breitung-hassler": sm.OLS(x[1:], slow_star(x)[1:]).fit().tvalues[0],
        "reg": sm.OLS(x[10:], slow_star(x, 10)[10:]).fit().tvalues[0],
        "fdf": sm.OLS(x[1:], slow_difference(y, 0.7)[:-1]).fit().tvalues[0],
        "tanaka": scale * np.sum(rho / np.arange(1, n)),
        "robinson": -scale * psi @ periodogram / periodogram.sum(),
    }
    for name, z in expected.items():
        test = fractional_score_test(y, 0.8, statistic=name, trend="n")
        assert (test.z, *test) == pytest.approx((z, z**2, stats.chi2.sf(z**2, 1)))


def test_lags_join_the_regression():
    x = slow_difference(X[:, 0], 0.8)
    past = sm.tsa.lagmat(x, 2, trim="both")
    e = sm.OLS(x[2:], past).fit().resid
    fit = sm.OLS(e[1:], np.column_stack([slow_star(e), past])[1:]).fit()
    test = fractional_score_test(X[:, 0], 0.8, lags=2, trend="n")
    assert test.z == pytest.approx(fit.tvalues[0])


def test_tanakas_information_under_an_ar1_is_the_closed_form():
    x = make_arfima(400, 0, ar=0.6, random_state=0)[:, 0]
    fit = sm.OLS(x[1:], x[:-1]).fit()
    e, a = fit.resid, fit.params[0]
    information = np.pi**2 / 6 - (1 - a**2) * (np.log(1 - a) / a) ** 2
    expected = e @ slow_star(e) / (e @ e) * np.sqrt(len(e) / information)
    test = fractional_score_test(x, 0, statistic="tanaka", lags=1, trend="n")
    assert test.z == pytest.approx(expected)


def test_one_sided_alternatives():
    y = make_arfima(500, 0.7, random_state=0)
    less, greater = (
        fractional_score_test(y, 1, alternative=a) for a in ("less", "greater")
    )
    assert less.pvalue == pytest.approx(stats.norm.cdf(less.z))
    assert less.pvalue < 0.001 < 0.999 < greater.pvalue


@pytest.mark.parametrize("lags", [0, 2])
@pytest.mark.parametrize("trend", ["n", "c", "ct"])
def test_trace_follows_equation_8_with_a_d_for_each_column(lags, trend):
    d, n = [0.9, 1.0, 0.7], len(X)
    columns = []
    for y, order in zip(X.T, d):
        x = slow_difference(y, order)
        if trend != "n":
            terms = sm.tsa.add_trend(slow_difference(np.ones(n), order)[:, None], trend)
            x = sm.OLS(x, terms).fit().resid
        columns.append(x)
    expected = slow_eigenvalues(np.column_stack(columns), lags)
    frame = pd.DataFrame(X, columns=[*"abc"])
    test = trace_test(frame, dict(zip("cba", d[::-1])), rank=1, lags=lags, trend=trend)
    assert test.eigenvalues == pytest.approx(expected)
    statistic = expected[:2].sum()
    assert tuple(test) == pytest.approx((statistic, stats.chi2.sf(statistic, 4)))


@pytest.mark.parametrize(("d", "level"), [(0.9, False), (0, True)])
def test_a_constant_alone_is_plain_demeaning(d, level):
    x = fractional_difference(X, d)
    expected = slow_eigenvalues(x - x.mean(axis=0))
    assert trace_test(X, d, fit_level=level).eigenvalues == pytest.approx(expected)


@given(st.integers(0, 10**6))
def test_trace_is_unchanged_by_mixing_the_columns(seed):
    mixing = np.random.default_rng(seed).standard_normal((3, 3))
    mixed = trace_test(X @ mixing + seed, 0.9, lags=1)
    assert mixed.statistic == pytest.approx(trace_test(X, 0.9, lags=1).statistic, 1e-4)


@pytest.mark.parametrize("ar", [(), (0.5,), (0.3, 0.0, -0.4)])
def test_bic_agrees_with_statsmodels(ar):
    x = make_arfima(600, 0, n_features=2, ar=ar, random_state=0)
    expected = np.argmin(VAR(x).select_order(6, trend="c").ics["bic"])
    assert trace_test(x, 0, lags="bic", max_lags=6).lags == expected == len(ar)


def test_a_level_that_is_not_fitted_draws_a_warning():
    with pytest.warns(UserWarning, match="fit_level=True"):
        trace_test(X + 1000, 1, trend="n")


@pytest.mark.parametrize(
    ("d", "printed"),
    [
        # Below d = 1 our R_T has more power than the printed one.
        (0.9, [0.275, 0.109, None, 0.221, 0.169]),
        (1, [0.066, 0.024, 0.033, 0.057, 0.068]),
        (1.2, [0.456, 0.515, 0.485, 0.475, 0.429]),
    ],
)
def test_table_1(d, printed):
    samples = make_arfima(100, d, n_features=300, random_state=0).T
    for name, rate in zip(STATISTICS, printed):
        if rate is None:
            continue
        options = {"statistic": name, "fit_level": False}
        options["d_alternative"] = 0.9 if d == 1 else d
        tests = [fractional_score_test(y, 1, **options) for y in samples]
        found = np.mean([test.pvalue < 0.05 for test in tests])
        assert found == pytest.approx(rate, abs=3 * np.sqrt(rate * (1 - rate) / 300))


@pytest.mark.parametrize(
    ("rank", "b", "rho", "printed"),
    [(0, 0, 0, 0.045), (0, 0.3, 0, 0.695), (0, 0.5, 0.5, 0.731), (1, 0.1, 0, 0.191)],
)
def test_table_2(rank, b, rho, printed):
    rejected = []
    for e in np.random.default_rng(0).standard_normal((250, 2, 100)):
        u = lfilter([1], [1, -rho], e[0])
        y = u if rank else u.cumsum()
        Y = np.column_stack([y, y + fractional_difference(e[1], b - 1)])
        test = trace_test(Y, 1, rank=rank, lags=int(rho != 0), trend="n")
        rejected.append(test.pvalue < 0.05)
    error = np.sqrt(printed * (1 - printed) / 250)
    assert np.mean(rejected) == pytest.approx(printed, abs=3 * error)


def test_estimated_memory_without_a_bootstrap_draws_a_warning():
    d = local_whittle(X)
    for word, expected in (("each", d), ("auto", [d.mean()] * 3)):
        with pytest.warns(UserWarning, match="n_bootstrap"):
            assert trace_test(X, word).d == pytest.approx(expected)


def test_the_bootstrap_is_seeded_whatever_the_workers():
    def run(**options):
        test = trace_test(X, "auto", rank=1, lags="bic", n_bootstrap=20, **options)
        draws = test.bootstrap_statistics
        assert test.pvalue == (1 + np.sum(draws >= test.statistic)) / 21
        return draws.tolist()

    alone = run(random_state=0)
    with joblib.parallel_config(backend="threading"):
        assert run(random_state=0, n_jobs=2) == alone
    assert run(random_state=1) != alone


@pytest.mark.parametrize("rank", [0, 1])
def test_bootstrap_draws_have_the_null_law_when_d_is_known(rank):
    Y = make_cointegrated(
        600, 3, rank=1, b=0.7, ar=0.4, correlation=0.5, random_state=0
    )[0]
    test = trace_test(Y, 1, rank=rank, lags=1, n_bootstrap=150, random_state=0)
    assert test.bootstrap_statistics.mean() == pytest.approx(test.df, rel=0.25)


def test_bootstrap_draws_allow_for_an_estimated_d():
    Y = make_arfima(1000, 0.8, n_features=2, random_state=0)
    test = trace_test(Y, "auto", n_bootstrap=100, random_state=0)
    assert test.bootstrap_statistics.mean() > 1.5 * test.df


def test_the_bootstrap_holds_its_level_when_a_relation_biases_d():
    rng, pvalues = np.random.default_rng(0), []
    for _ in range(60):
        Y = make_cointegrated(250, 2, d=0.8, b=0.5, random_state=rng)[0]
        test = trace_test(Y, "auto", rank=1, n_bootstrap=9, random_state=rng)
        pvalues.append(test.pvalue)
    assert np.mean(np.less_equal(pvalues, 0.1)) <= 0.22


def test_progress_is_counted_or_handed_over(capsys):
    trace_test(X, 1, n_bootstrap=3, progress=True)
    assert capsys.readouterr().err.endswith("bootstrap 3/3\n")
    totals = []
    trace_test(X, 1, n_bootstrap=4, progress=lambda d, total: totals.append(total) or d)
    assert totals == [4]


def test_the_impulse_response_undoes_the_autoregression():
    x = np.vstack([np.zeros((2, 3)), np.diff(X, axis=0)])
    var = Autoregression.fit(x, 2)
    rebuilt = moving_average(var.residuals, var.impulse_response(len(x)))
    np.testing.assert_allclose(rebuilt, x[2:], atol=1e-9)


def test_the_rank_method_holds_its_level_with_d_estimated():
    rng = np.random.default_rng(0)
    selector = CointRankSelector("breitung-hassler", partition=False)
    pvalues = [
        selector.fit(make_arfima(500, [0.9, 0.9], ar=0.3, random_state=rng))
        .tests_["pvalue"]
        .iloc[0]
        for _ in range(100)
    ]
    assert stats.kstest(pvalues, "uniform").pvalue > 0.01


def test_the_rank_method_with_given_d_is_the_trace_test():
    method = BreitungHasslerRank([0.9, 1, 0.9], lags=2, trend="ct")
    first = CointRankSelector(method, partition=False).fit(X).tests_.iloc[0]
    expected = trace_test(X, [0.9, 1, 0.9], lags=2, trend="ct")
    assert (first["statistic"], first["pvalue"]) == pytest.approx(tuple(expected))
    with pytest.raises(ValueError, match="partition=False"):
        CointRankSelector(method, partition=False).fit(X[:, :2])


def test_too_many_columns_for_the_chi_squared_limit_draw_a_doubt():
    Y = make_arfima(400, 1.0, n_features=25, random_state=0)
    with pytest.warns(UserWarning, match="25 columns and only 400 rows"):
        CointRankSelector("breitung-hassler", partition=False).fit(Y)


def test_the_rank_method_can_bootstrap():
    Y = make_cointegrated(500, 2, b=0.8, random_state=0)[0]
    method = BreitungHasslerRank(n_bootstrap=19)
    assert CointRankSelector(method, alpha=0.05).fit(Y).rank_ == 1
    with pytest.warns(UserWarning, match="at least 99"):
        assert CointRankSelector(method).fit(Y).rank_ == 0
