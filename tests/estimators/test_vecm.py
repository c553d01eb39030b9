import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit

from skfrac import FractionalVECM, SkfracWarning
from skfrac.datasets import make_arfima, make_cointegrated
from skfrac.plotting import CointegrationDisplay


def slow_pair(n, half_life, seed):
    trend = make_arfima(n, 1.0, random_state=seed)
    spread = make_arfima(n, 0, ar=0.5 ** (1 / half_life), random_state=seed + 1000)
    return np.hstack([2 * trend + spread + 3, trend])


@pytest.fixture(scope="module")
def prices():
    X = make_cointegrated(300, 3, rank=2, d=0.9, b=0.9, ar=0.3, random_state=0)[0]
    return pd.DataFrame(X + 50, pd.bdate_range("2020-01-01", periods=300), list("abc"))


@pytest.fixture(scope="module")
def fitted(prices):
    """Shared by the tests, so not to be changed."""
    return FractionalVECM(2, lags=1).fit(prices[:250])


def test_the_voting_model_is_that_of_r(public_file):
    X = pd.read_csv(public_file("voting.csv"))[["lib", "ir_can", "un_can"]]
    model = FractionalVECM(lags=2).fit(X)
    assert model.rank_ == 1
    assert_allclose([*model.d_, model.b_], 0.5690, atol=1e-4)
    assert_allclose(model.cointegrating_vectors_, [[1, 0.1114, -0.2405]], atol=1e-4)
    assert_allclose(model.adjustment_[:, 0], [-0.1802, 0.1670, 0.0374], atol=1e-4)
    assert_allclose(model.level_, [-0.3453, 11.4814, -2.8716], atol=2e-4)
    narrow = model.summary(known_relations=True).loc["order", "se"]
    assert_allclose(narrow, 0.0490, atol=1e-4)
    assert_allclose(model.adjustment_se_[:, 0], [0.0640, 0.1942, 0.0136], atol=1e-4)
    forecasts = [[-0.1485, 5.7901, -2.6357], [0.1941, 7.4234, -2.8144]]
    assert_allclose(model.forecast(12).iloc[[0, -1]], forecasts, atol=2e-4)
    restricted = [
        model.test_restrictions({"lib": 1}).log_likelihood,
        model.test_restrictions(adjustment=[0, 1, 0]).log_likelihood,
        FractionalVECM(1, lags=2, d=1, n_initial=0).fit(X).log_likelihood_,
    ]
    assert_allclose(restricted, [444.395331, 450.857392, 442.026507], atol=1e-5)


@pytest.mark.parametrize(
    ("rank", "lags", "constant", "terms"),
    [
        (1, 0, "level", "ci"),
        (2, 2, "level", "ci"),
        (1, 1, "restricted", "ci"),
        (1, 1, None, "n"),
    ],
)
def test_whole_orders_give_the_vecm_of_statsmodels(rank, lags, constant, terms):
    vecm = pytest.importorskip("statsmodels.tsa.vector_ar.vecm")
    X = make_arfima(400, [0] * rank + [1] * (3 - rank), ar=0.5, random_state=0)
    X = 5 + X @ np.tril(np.ones((3, 3)))
    theirs = vecm.VECM(X, k_ar_diff=lags, coint_rank=rank, deterministic=terms).fit()
    ours = FractionalVECM(rank, lags=lags, d=1, b=1, constant=constant).fit(X)
    assert ours.log_likelihood_ == pytest.approx(theirs.llf, abs=1e-6)
    assert_allclose(ours.cointegrating_vectors_.T, theirs.beta, atol=1e-5)
    assert_allclose(ours.adjustment_, theirs.alpha, atol=1e-5)
    assert_allclose(
        ours.lag_coefs_.swapaxes(0, 1).reshape(3, -1), theirs.gamma, atol=1e-5
    )
    assert_allclose(ours.covariance_, theirs.sigma_u, atol=1e-5)
    assert_allclose(ours.adjustment_se_, theirs.stderr_alpha, rtol=0.02)
    assert_allclose(ours.cointegrating_vectors_se_[0], theirs.stderr_beta[:, 0], 0.05)
    if constant:
        assert_allclose(ours.equilibrium_, -theirs.const_coint[0], atol=1e-4)
    path, lower, upper = theirs.predict(8, alpha=0.1)
    assert_allclose(ours.forecast(8), path, atol=1e-4)
    low, high = ours.forecast_interval(0.1, horizon=8)
    assert_allclose(high - low, upper - lower, rtol=0.02)


def test_a_slow_pair_at_the_defaults():
    model = FractionalVECM().fit(slow_pair(1500, 8, 0))
    assert (model.rank_, model.lags_) == (1, 0)
    row = model.summary().loc["spread_0", "1"]
    assert row["lower"] < -2 < row["upper"] < row["lower"] + 0.2
    assert model.half_life_ == pytest.approx([8], rel=0.25)
    assert model.test_restrictions([1, 1]).pvalue < 1e-6
    assert model.test_restrictions([2, 1], {0: 1, 1: -2}).pvalue < 1e-6


def test_standard_errors_allow_for_the_link_between_d_and_the_relation():
    X = make_arfima(2000, [0.4, 0], correlation=0.8, random_state=0) @ [[1, 1], [1, 0]]
    model = FractionalVECM(1, lags=0).fit(X)
    other = FractionalVECM(1, lags=0, d=model.b_ + model.d_se_).fit(X)
    assert 2 * (model.log_likelihood_ - other.log_likelihood_) == pytest.approx(1, 0.1)
    ratio, se = (
        model.cointegrating_vectors_[0, 1],
        model.cointegrating_vectors_se_[0, 1],
    )
    moved = model.test_restrictions([-(ratio + se), 1])
    assert (moved.statistic, moved.df) == pytest.approx((1, 1), abs=0.1)


@pytest.mark.parametrize("half_life", [2, 30])
def test_the_half_life_of_an_autoregression_is_exact(half_life):
    model = FractionalVECM(1, lags=0, d=1).fit(slow_pair(1000, half_life, 0))
    root = 1 + model.cointegrating_vectors_[0] @ model.adjustment_[:, 0]
    assert model.half_life_[0] == pytest.approx(np.log(0.5) / np.log(root))


@settings(max_examples=4)
@given(st.permutations([1e-100, -1.0, 1e100]), st.floats(-1e3, 1e3))
def test_units_and_offsets_do_not_matter(prices, fitted, units, offset):
    moved = clone(fitted).fit((prices[:250] + offset) * units)
    assert_allclose(moved.tests_["pvalue"], fitted.tests_["pvalue"], atol=1e-5)
    assert_allclose(moved.half_life_, fitted.half_life_, rtol=1e-4)
    assert_allclose(moved.forecast(3) / units - offset, fitted.forecast(3), atol=1e-4)
    vectors = moved.cointegrating_vectors_ * units / np.array(units)[:2, None]
    assert_allclose(vectors, fitted.cointegrating_vectors_, atol=1e-5)


def test_the_spreads_are_the_relations_and_invert(prices, fitted):
    Z = fitted.transform(prices)
    assert list(Z) == ["trend_0", "spread_0", "spread_1"]
    for i, vector in enumerate(fitted.cointegrating_vectors_):
        assert Z[f"spread_{i}"].corr(prices @ vector) == pytest.approx(1)
    assert_allclose(fitted.inverse_transform(Z), prices)


def test_two_pairs_side_by_side_get_a_relation_each():
    X = np.hstack([slow_pair(1000, 2, 0), slow_pair(1000, 6, 1)])
    model = FractionalVECM(2, lags=0).fit(X)
    expected = [[1, -2, 0, 0], [0, 0, 1, -2]]
    assert_allclose(model.cointegrating_vectors_, expected, atol=0.1)
    assert_allclose(model.half_life_, [2, 6], rtol=0.3)


def test_update_moves_the_forecast_and_the_score_follows_it(prices, fitted):
    model = pickle.loads(pickle.dumps(fitted)).update(prices[250:260])
    ahead = model.forecast(2)
    assert ahead.index.equals(prices.index[260:262])
    errors = (prices.iloc[260] - ahead.iloc[0]).to_numpy()
    square = errors @ np.linalg.solve(model.covariance_, errors)
    density = -(square + np.linalg.slogdet(2 * np.pi * model.covariance_)[1]) / 2
    assert model.log_likelihood(prices[260:261]) == pytest.approx(density / 3)
    assert_allclose(model.update(ahead[:1]).forecast(), ahead[1:])
    assert fitted.score(prices[250:]) == pytest.approx(model.score(prices[250:]))


def test_a_search_prefers_the_true_rank():
    search = GridSearchCV(
        FractionalVECM(lags=0, d=1), {"rank": [0, 1]}, cv=TimeSeriesSplit(2)
    )
    assert search.fit(slow_pair(600, 2, 0)).best_params_ == {"rank": 1}


def test_incomplete_rows_are_skipped_and_a_stale_forecast_is_reported(prices, fitted):
    holed = prices[:252].copy()
    holed.iloc[-2:, 1] = np.nan
    model = clone(fitted).fit(holed)
    assert model.log_likelihood_ == pytest.approx(fitted.log_likelihood_)
    with pytest.warns(SkfracWarning, match="last 2 rows lack column 'b'"):
        assert_allclose(model.forecast(), fitted.forecast())


@pytest.mark.parametrize(
    ("columns", "rank"), [("a", 0), ("a", 1), ("ab", 0), ("ab", 2)]
)
def test_the_least_and_the_greatest_rank(prices, columns, rank):
    model = FractionalVECM(rank, lags=0).fit(prices[list(columns)].astype("float32"))
    lower, upper = model.forecast_interval(horizon=3)
    assert (lower < upper).all(axis=None)
    assert (lower.dtypes == "float32").all()
    assert np.isfinite(model.summary()).all(axis=None)
    assert model.adjustment_.shape == (len(columns), rank)


def test_threads_change_nothing():
    X = slow_pair(3000, 4, 0)
    one, two = (FractionalVECM(1, lags=0, n_jobs=k).fit(X) for k in (1, 2))
    assert_allclose(one.tests_, two.tests_)


def test_a_spread_of_long_memory_that_the_tie_hides_is_reported():
    X = make_cointegrated(1000, 2, d=1.0, b=0.5, random_state=0)[0]
    with pytest.warns(SkfracWarning, match="b='free'"):
        assert FractionalVECM(lags=1).fit(X).rank_ == 0
    assert FractionalVECM(lags=0, b="free").fit(X).rank_ == 1


def test_a_bad_print_is_reported(prices):
    X = prices.copy()
    X.iloc[100, 2] *= 10
    with pytest.warns(SkfracWarning, match=r"rows \[100\] in column 'c'"):
        FractionalVECM(2, lags=0).fit(X)


def test_a_column_that_is_only_a_cycle_is_reported(prices):
    X = prices.assign(c=(-1.0) ** np.arange(len(prices)))
    with pytest.warns(SkfracWarning) as caught:
        FractionalVECM(1, lags=0).fit(X)
    assert "cycles of [2.0] rows in column 'c'" in str(caught[-1].message)


def test_an_explosive_forecast_is_refused():
    X = slow_pair(40, 2, 0) * 1.4 ** np.arange(40)[:, None]
    with pytest.raises(ValueError, match="explosive"):
        FractionalVECM(2, lags=0, d=1).fit(X).forecast(5000)


@pytest.mark.parametrize(
    ("restrictions", "message"),
    [
        ({}, "from 1 to p - rank"),
        ({"relations": np.eye(3)[:2]}, "from 1 to p - rank"),
        ({"relations": {"z": 1}}, "relations must be"),
        ({"adjustment": [1, 0]}, "adjustment must be"),
        ({"adjustment": [0, 0, 0]}, "not all zero"),
    ],
)
def test_bad_restrictions_are_named(fitted, restrictions, message):
    with pytest.raises(ValueError, match=message):
        fitted.test_restrictions(**restrictions)


def test_the_display_draws_the_remembered_rows(fitted):
    display = CointegrationDisplay.from_estimator(fitted)
    assert display.subspaces == ["Trends", "Spreads", "Spreads"]
    assert display.values.shape == (250, 3)
    plt.close(display.figure_)
