"""Johansen's test: its statistics, its bootstrap and its rank method."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import eigh

from skfrac import CointRankSelector, SkfracWarning
from skfrac.core.filters import filter_weights
from skfrac.core.rank_bootstrap import NullModel, TraceTests, _stable
from skfrac.datasets import make_arfima
from skfrac.stats import JohansenRank, johansen_test, subspace_distance

URCA = [
    (
        "money_denmark",
        {"lags": 1, "trend": "level", "period": 4},
        [49.144, 19.057, 8.695, 2.352],
        [1, -1.0329, 5.2069, -4.2159],
    ),
    (
        "money_finland",
        {"lags": 1, "trend": "drift", "period": 4},
        [76.135, 37.646, 11.003, 3.111],
        [1, -0.9763, -7.0911, -7.0191],
    ),
    (
        "labour_canada",
        {"lags": 2, "trend": "trend"},
        [84.917, 36.418, 18.720, 3.854],
        [1, -0.0239, 3.1687, 1.8353],
    ),
    (
        "parity_uk",
        {"lags": 1, "trend": "drift", "period": 4, "exog": ["doilp0", "doilp1"]},
        [80.747, 49.420, 29.260, 11.666, 5.190],
        [1, -0.9086, -0.9321, -3.3746, -1.8906],
    ),
]


def system(n=150, seed=0):
    """Return three columns with the one relation (1, -2, 0)."""
    X = make_arfima(n, [0, 1, 1], random_state=seed)
    return X + 2 * X[:, 1:2] * [1, 0, 0]


def rejections(samples, **options):
    options = {"period": None, "n_boot": 60, **options}
    return np.mean([johansen_test(X, **options).pvalue[0] < 0.05 for X in samples])


@pytest.mark.parametrize(("name", "options", "trace", "relation"), URCA)
def test_the_values_are_urca_s(name, options, trace, relation, public_file):
    X = pd.read_csv(public_file(f"{name}.csv"), index_col=0, parse_dates=True)
    result = johansen_test(X, n_boot=19, **options)
    assert_allclose(result.statistic, trace, atol=5e-4)
    assert_allclose(result.vectors[0], relation, atol=5e-5)


@pytest.mark.parametrize("trend", ["level", "drift", "trend"])
def test_the_statistics_follow_the_formula(trend):
    X, z = system(80), np.random.default_rng(1).normal(size=80)
    steps, time = np.diff(X, axis=0), np.arange(3.0, 80)
    dummies = np.eye(4)[np.arange(3, 80) % 4, 1:] - 1 / 4
    free = [steps[1:-1], steps[:-2], dummies, z[3:]] + [time**0] * (trend != "level")
    restricted = {"level": [time**0], "drift": [], "trend": [time]}[trend]
    free = np.column_stack(free)
    R0, R1 = (
        Y - free @ np.linalg.lstsq(free, Y, rcond=None)[0]
        for Y in (steps[2:], np.column_stack([X[2:-1], *restricted]))
    )
    roots = eigh(R1.T @ R0 @ np.linalg.solve(R0.T @ R0, R0.T @ R1), R1.T @ R1)[0][-3:]
    options = {"lags": 2, "trend": trend, "period": 4, "exog": 3, "n_boot": 19}
    result = johansen_test(np.column_stack([X, z]), **options)
    assert_allclose(result.summary()["eigenvalue"], roots[::-1])
    assert_allclose(result.statistic, -77 * np.log1p(-roots).cumsum()[::-1])


def test_the_statistics_are_those_of_statsmodels():
    vecm = pytest.importorskip("statsmodels.tsa.vector_ar.vecm")
    statistic, _ = johansen_test(system(), lags=2, trend="drift", n_boot=19)
    assert_allclose(statistic, vecm.coint_johansen(system(), 0, 2).lr1)


@pytest.mark.parametrize(
    ("trend", "mean"), [("level", 12.05), ("drift", 8.32), ("trend", 16.53)]
)
def test_the_classical_bootstrap_has_the_limit_law(trend, mean):
    """The means of the trace of two trends are from Doornik's (1998) surfaces."""
    X = make_arfima(400, [1, 1], random_state=0) + np.outer(np.arange(400), [1, 0])
    X = X if trend == "drift" else make_arfima(400, [1, 1], random_state=0)
    tests = TraceTests(X, X[:, :0], 0, trend, memories=(1, 1))
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (600, 400))
    roots = tests.design.root_statistics(tests.null_model(0).paths(signs))
    assert roots.sum(axis=1).mean() == pytest.approx(mean, rel=0.06)


def test_the_paths_follow_the_recursion():
    rng = np.random.default_rng(0)
    coefs, (shocks, effects, line) = (
        rng.normal(0, 0.3, (2, 2, 2)),
        rng.random((3, 2, 40)),
    )
    signs, orders = rng.choice([-1.0, 1.0], 40), np.array([0, 1.3])
    Y = np.zeros((42, 2))
    for t, row in enumerate((shocks * signs + effects).T, start=2):
        Y[t] = Y[t - 1] @ coefs[0] + Y[t - 2] @ coefs[1] + row
    weights = filter_weights(-orders, 40).T
    expected = [np.convolve(y, w)[:40] for y, w in zip(Y[2:].T, weights)] + line
    paths = NullModel(orders, coefs, shocks, effects, line).paths(signs[None])
    assert_allclose(paths[0], expected, atol=2e-3)


def test_an_explosive_null_model_is_made_stable():
    first, second = _stable(np.array([[[1.6]], [[-0.55]]])).ravel()
    assert_allclose(np.roots([1, -first, -second]), [0.99, 0.45])


@pytest.mark.filterwarnings("ignore:.*The result changes once")
def test_the_bootstrap_allows_for_fractional_trends():
    samples = [make_arfima(200, [0.6, 0.6], random_state=seed) for seed in range(30)]
    assert rejections(samples) < 0.15
    assert rejections(samples[:10], d=1) > 0.6


@pytest.mark.filterwarnings("ignore:.*The result changes once")
def test_weights_add_power_where_the_volatility_moves():
    def pvalue(seed, weighted):
        shocks = np.random.default_rng(seed).normal(size=(150, 2))
        shocks[:30] *= 6
        for t in range(1, 150):
            shocks[t] += shocks[t - 1] * [0.7, 1]
        X = shocks @ [[1, 0], [1, 1]]
        return johansen_test(X, weighted=weighted, period=None, n_boot=60).pvalue[0]

    plain, weighted = (
        np.mean([pvalue(s, w) for s in range(20)]) for w in (False, True)
    )
    assert weighted < plain / 2


def test_lags_trend_and_season_are_found():
    X = make_arfima(200, [1, 1], ar=0.6, random_state=0)
    plain = johansen_test(X, n_boot=19)
    assert (plain.lags, plain.trend, plain.periods) == (1, "level", ())
    X += np.outer(np.arange(200), [2, 0]) + np.resize([4, 0, -5, 1], 200)[:, None]
    found = johansen_test(X, n_boot=19)
    assert (found.lags, found.trend, found.periods) == (1, "trend", (4.0,))
    assert_allclose(found.statistic, johansen_test(X, period=4, n_boot=19).statistic)


def test_a_missing_or_absent_row_does_not_shift_the_season():
    X = pd.DataFrame(system(), pd.date_range("1980", periods=150, freq="QS"))
    seasonal = X + np.resize([9, 0, -5, 1], 150)[:, None]
    options = {"period": 4, "lags": 0, "trend": "level", "n_boot": 19}
    absent = johansen_test(seasonal.drop(X.index[70]), **options)
    seasonal.iloc[70, 0] = np.nan
    assert_allclose(johansen_test(seasonal, **options).statistic, absent.statistic)
    assert_allclose(absent.vectors[0], [1, -2, 0], atol=0.05)


@settings(max_examples=4)
@given(st.permutations([1e-100, -1.0, 1e100]), st.floats(-1e3, 1e3))
def test_units_and_offsets_do_not_matter(units, offset):
    X = (system() + offset) * units
    before = X.copy()
    moved, plain = (johansen_test(Y, weighted=True, n_boot=40) for Y in (X, system()))
    assert_allclose(tuple(moved), tuple(plain), rtol=1e-4)
    assert_allclose(moved.vectors[0] * units / units[0], plain.vectors[0], rtol=1e-5)
    assert_array_equal(X, before)


def test_stationary_columns_have_full_rank_but_no_relation():
    X = make_arfima(200, [0, 0], random_state=0)
    assert johansen_test(X, n_boot=50).rank == 2
    assert CointRankSelector("johansen").fit(X).rank_ == 0


def test_the_selector_has_the_function_s_statistics_and_relations():
    X = system() + np.resize([9, 0, -5, 1], 150)[:, None] * [1, 0, 1]
    selector = CointRankSelector("johansen", partition=False).fit(X)
    result = pickle.loads(pickle.dumps(johansen_test(X)))
    assert selector.rank_ == result.rank == 1
    assert_allclose(selector.tests_["statistic"], result.statistic[:2])
    assert subspace_distance(selector.cointegrating_vectors_, result.vectors[0]) < 1e-8


def test_a_season_that_passes_for_a_relation_is_reported():
    X = make_arfima(200, [1, 1], random_state=0)
    X[:, 0] += np.resize([30, -10, 0, -20], 200)
    with pytest.warns(SkfracWarning, match=r"cycles of \[4.0\] rows in column 0"):
        johansen_test(X, lags=0, period=None, d=1, n_boot=50)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lags": -1}, "lags must be"),
        ({"lags": 40}, "Too few rows: 3 series with lags=40"),
        ({"trend": "ct"}, "trend must be one of"),
        ({"period": 1}, "period must be"),
        ({"period": 100}, "two whole seasons"),
        ({"d": 0}, "d must be"),
        ({"n_boot": 5}, "n_boot must be"),
        ({"n_boot": 10**9}, "Johansen's bootstrap takes about"),
        ({"alpha": 5}, "alpha must"),
        ({"exog": "oil"}, "exog names 'oil'"),
        ({"exog": [0, 1, 2]}, "leaves no series"),
        ({"exog": np.ones((150, 1))}, "Join the regressors to X"),
    ],
)
def test_bad_settings_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        johansen_test(system(), **options)


def test_a_column_that_the_terms_explain_is_named():
    X = pd.DataFrame(system(), columns=list("abc"))
    with pytest.raises(ValueError, match="nothing random in column 'a'"):
        johansen_test(X.assign(change=X["a"].diff()), exog="change")
    with pytest.raises(ValueError, match="nothing random in column 2"):
        CointRankSelector(JohansenRank(period=3), partition=False).fit(
            X.assign(c=np.resize([1, 5, 2], 150) + 0.1 * np.arange(150))
        )
