import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq

from skfrac import CointRankSelector, SkfracWarning, stats
from skfrac.datasets import load_crude_oil, make_arfima, make_cointegrated
from skfrac.stats._fcvar import law
from skfrac.stats._fcvar.likelihood import Design, cross_products, fit_level
from skfrac.stats._fcvar.problem import RankTable, Settings
from skfrac.stats._fcvar.table import simulate_moments
from skfrac.stats._shared.moments import look_up_moments

ROOT = Path(__file__).parents[3]
PLAIN = runpy.run_path(str(ROOT / "examples/benchmarks/_plain_relations.py"))


def table(X, lags, d="auto", b="auto", constant="level", n_initial="auto"):
    return RankTable(np.asarray(X), Settings.check(lags, d, b, constant, n_initial))


@pytest.fixture(scope="module")
def voting(public_file):
    return pd.read_csv(public_file("voting.csv"))[["lib", "ir_can", "un_can"]]


def test_the_voting_rank_table_is_that_of_r(voting):
    result = stats.fcvar_test(voting, 1, lags=2)
    found = result.table
    assert_allclose(found["d"], [0.6431, 0.5690, 0.5758, 0.5805], atol=1e-4)
    likelihoods = [440.039762, 451.173855, 452.706613, 452.766761]
    assert_allclose(found["log_likelihood"], likelihoods, atol=2e-6)
    assert_allclose(found["statistic"][:3], [25.45400, 3.18581, 0.12030], atol=1e-5)
    # R takes the limit law of a restricted constant, which here is not far off.
    assert_allclose(found["pvalue"][:3], [0.0435, 0.8203, 0.9471], rtol=0.15)
    assert tuple(result) == tuple(found.loc[1, ["statistic", "pvalue"]])


@pytest.mark.parametrize(
    ("constant", "n_initial", "expected"),
    [(None, 0, -61.586981), ("both", 10, 450.226612)],
)
def test_other_constants_match_r(voting, constant, n_initial, expected):
    fit = table(voting, 2, 0.8, 0.6, constant, n_initial).maxima[1]
    assert fit.log_likelihood == pytest.approx(expected, abs=1e-6)


def test_a_restricted_constant_matches_r():
    values = table(np.log(load_crude_oil()), 1, constant="restricted").values
    assert_allclose(values[:, 0], [0.55776, 0.55288, 0.61626], atol=1e-4)
    assert_allclose(values[:, 2], [969.105735, 975.612177, 977.613519], atol=1e-5)


@pytest.mark.parametrize(("d", "lags"), [(0.4, 0), (0.9, 1), (1.4, 2)])
def test_the_maxima_are_those_of_a_plain_search(d, lags):
    X = 5 + make_cointegrated(150, 2, d=d, b=d, random_state=0)[0]
    gain = table(X, lags).values[:, 2] - PLAIN["rank_table"](X, lags, d)[:, 1]
    assert_allclose(gain, 0, atol=1e-3)


def test_a_free_b_is_a_maximum_of_the_plain_likelihood():
    X = make_cointegrated(600, 2, d=1.0, b=0.6, random_state=0)[0]
    found = table(X, 0, b="free")
    d, b, best = found.values[1, :3]
    sample = found.sample
    level = (found.maxima[1].level @ sample.unmixing + sample.offset) * sample.units
    assert (d, b) == pytest.approx((1.0, 0.6), abs=0.1)
    assert PLAIN["log_likelihood"](X, d, b, level, 0, 1) == pytest.approx(best)
    for step in 0.005 * np.vstack([np.eye(2), -np.eye(2)]):
        assert PLAIN["log_likelihood"](X, *np.add([d, b], step), level, 0, 1) < best
    assert table(X, 0, d=d, b="free").values[1, 1] == pytest.approx(b, abs=1e-3)
    assert table(X, 0, b=b).values[1, 0] == pytest.approx(d, abs=1e-3)


def test_a_spare_lag_does_not_halve_d():
    """Walks are also a model with d = 1/2 and a unit root in its lag."""
    walks = [make_arfima(300, [1, 1], random_state=seed) for seed in range(8)]
    ours = np.array([table(X, 1).values[0] for X in walks])
    twins = np.array([table(X, 1, d=0.5).values[0] for X in walks])
    assert (twins[:, 2] > ours[:, 2]).any()
    assert_allclose(ours[:, 0], 1, atol=0.2)


@pytest.mark.parametrize(("ar", "lags"), [((), 0), (0.5, 1), ((0.2, -0.5), 2)])
def test_bic_finds_the_lags(ar, lags):
    X = make_arfima(400, [1, 1], ar=ar, random_state=0)
    assert table(X, "auto", d=1).design.lags == lags


@pytest.mark.parametrize(
    ("constant", "b", "points"),
    [
        (None, 1.0, [4.13, 12.33, 24.28]),
        ("restricted", 1.0, [9.16, 20.25, 35.19]),
        (None, 0.8, [3.82, 10.95, 20.90]),
        ("restricted", 0.8, [8.29, 17.71, 30.07]),
    ],
)
def test_critical_values_are_near_mackinnon_and_nielsens(constant, b, points):
    def excess(x, q):
        return law.trace_pvalue(x, q, b, 10**6, Design(q, 0, constant)) - 0.05

    assert_allclose([brentq(excess, 1, 50, (q,)) for q in (1, 2, 3)], points, rtol=0.06)


@pytest.mark.parametrize(("d", "lags"), [(1.0, 0), (0.4, 2)])
def test_the_level_has_its_own_law(d, lags):
    """The limit laws would reject 0.3% of the walks, and a fifth of the others."""
    n, design = 200, Design(2, lags)
    X = make_arfima(n, d, n_features=1200, random_state=1).reshape(n, -1, 2)
    orders = np.array([[d, d]])
    products = np.vstack([cross_products(x, orders, design) for x in X.swapaxes(0, 1)])
    low, high = (
        fit_level(products, design, X[0], np.full(600, rank), 1e-4)[0]
        for rank in (0, 2)
    )
    point = np.quantile(n * (low - high), 0.95)
    assert 0.03 < law.trace_pvalue(point, 2, d, n, design) < 0.08


def test_the_script_gives_the_table():
    stored = look_up_moments(law.TABLE, law.AXES, (7, 0.8, 0, 1, 1 / 6))
    assert simulate_moments(128, 0.8, 12)[0, 1, 3, 0] == pytest.approx(stored[0], 0.15)


def test_the_selector_finds_two_slow_spreads():
    trend = make_arfima(600, 1.0, random_state=0)
    X = trend + make_arfima(600, [0, 0, 0], ar=0.8, random_state=1) * [0, 1, 1]
    selector = CointRankSelector("fcvar", partition=False).fit(X)
    assert selector.rank_ == 2
    assert selector.tests_["rejected"].tolist() == [True, True]


def test_a_drift_that_passes_for_a_relation_is_reported():
    X = make_arfima(400, [1, 1], random_state=0) + 0.25 * np.arange(400)[:, None]
    with pytest.warns(SkfracWarning, match="drift is taken out"):
        assert stats.fcvar_test(X, lags=0).pvalue < 0.05


def test_a_crash_that_passes_for_a_relation_is_reported():
    X = make_arfima(600, [1, 1], random_state=0)
    X[300:, 0] -= 150 * 0.6 ** np.arange(300)
    with pytest.warns(SkfracWarning) as caught:
        assert stats.fcvar_test(X, lags=0, d=1).pvalue < 0.05
    assert "a few turbulent rows" in str(caught[-1].message)


def test_a_missing_lag_that_passes_for_a_relation_is_reported():
    X = make_arfima(400, [0.7, 0.7], ar=0.5, random_state=0)
    with pytest.warns(SkfracWarning, match="lower rank with lags=1 fits better"):
        assert stats.fcvar_test(X, lags=0).pvalue < 0.05


def test_long_memory_taken_for_an_autoregression_is_reported():
    X = make_arfima(500, [0.4, 0.4], ar=0.5, random_state=0)
    with pytest.warns(SkfracWarning, match="no common trend"):
        stats.fcvar_test(X, lags=0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"d": 3}, "d must be 'auto' or a number"),
        ({"d": 0.5, "b": 0.8}, "b no larger than d"),
        ({"b": "tied"}, "b must be 'auto', 'free'"),
        ({"lags": 24}, "Too few rows"),
        ({"n_initial": 60}, "Too few rows"),
        ({"constant": "both"}, "no tabulated law"),
        ({"constant": "restricted", "b": "free"}, "no tabulated law"),
        ({"rank": 2}, "rank must be"),
    ],
)
def test_bad_settings_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        stats.fcvar_test(make_arfima(50, [1, 1], random_state=0), **options)


def test_too_many_columns_are_refused():
    with pytest.raises(ValueError, match="at most 12"):
        stats.fcvar_test(make_arfima(100, 1, n_features=13, random_state=0))
