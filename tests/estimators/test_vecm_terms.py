"""The error-correction model's trends, seasons and inputs, residuals and responses."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import brentq
from sklearn.base import clone

from skfrac import FractionalVECM, Panel, SkfracWarning, stats
from skfrac.datasets import load_treasury_yields, make_arfima
from skfrac.plotting import CointegrationDisplay, ImpulseResponseDisplay
from skfrac.stats._fcvar.law import trace_pvalue
from skfrac.stats._fcvar.likelihood import Design

SERIES = ["a", "b", "c"]


def economy(n=160, d=1.0, seed=0):
    """Return quarters of three drifting, seasonal series, and an input that moves them.

    The relation a - 2b drifts by 0.05 in each row.
    """
    oil, time = np.random.default_rng(seed).normal(size=n), np.arange(n)
    spread, b, c = make_arfima(n, [0, d, d], random_state=seed + 1).T
    b, c = b + 0.3 * time, c + 0.7 * oil.cumsum()
    season = np.resize([3.0, -1, 0, -2], n)
    columns = {"a": 2 * b + spread + 0.05 * time + season, "oil": oil, "b": b}
    index = pd.date_range("1980", periods=n, freq="QS")
    return pd.DataFrame({**columns, "c": c - season}, index) + np.array([50, 0, 20, 0])


@pytest.fixture(scope="module")
def X():
    return economy()


@pytest.fixture(scope="module")
def fitted(X):
    """A fractional model with every term. It is shared, so not to be changed."""
    return FractionalVECM(1, lags=1, trend="trend", period=4, exog="oil").fit(X[:141])


@pytest.mark.parametrize(
    ("trend", "terms"), [("level", "ci"), ("drift", "co"), ("trend", "coli")]
)
def test_whole_orders_give_the_vecm_of_statsmodels(X, trend, terms):
    vecm = pytest.importorskip("statsmodels.tsa.vector_ar.vecm")
    train, oil = X[:150], X[["oil"]].to_numpy()
    theirs = vecm.VECM(
        train[SERIES].to_numpy(), oil[:150], None, None, None, "none", 2, 1, terms, 4
    ).fit()
    model = FractionalVECM(1, lags=2, d=1, trend=trend, period=4, exog="oil").fit(train)
    assert model.log_likelihood_ == pytest.approx(theirs.llf, abs=1e-5)
    assert_allclose(model.cointegrating_vectors_.T, theirs.beta, atol=1e-5)
    assert_allclose(model.adjustment_, theirs.alpha, atol=1e-5)
    assert_allclose(model.adjustment_se_, theirs.stderr_alpha, rtol=0.02)
    assert_allclose(model.exog_coefs_, theirs.exog_coefs, atol=1e-5)
    assert_allclose(model.forecast(exog=X), theirs.predict(10, exog_fc=oil[150:]), 1e-5)
    residuals = model.residuals(train)
    assert residuals[:3].isna().all(axis=None)
    assert_allclose(residuals[3:], theirs.resid, atol=1e-4)
    assert_allclose(model.predict(train)[2:-1], theirs.fittedvalues, atol=1e-4)
    assert_allclose(model.impulse_response(8), theirs.irf(8).irfs, atol=1e-4)
    orthogonal = model.impulse_response(8, orthogonal=True)
    assert_allclose(orthogonal, theirs.irf(8).orth_irfs, atol=1e-4)
    johansen = stats.johansen_test(train, lags=2, trend=trend, period=4, exog="oil")
    assert_allclose(model.tests_["statistic"][:3], johansen.statistic, atol=1e-4)


@pytest.mark.parametrize("seed", range(6))
def test_a_level_gives_johansen_s_statistics_among_unrelated_walks(seed):
    """At full rank the best level lies far off, along a trend that hardly reverts."""
    walks = 100 + np.random.default_rng(seed).normal(size=(60, 3)).cumsum(axis=0)
    model = FractionalVECM(1, lags=1, d=1).fit(walks)
    johansen = stats.johansen_test(walks, lags=1, trend="level", period=None, n_boot=19)
    assert_allclose(model.tests_["statistic"][:3], johansen.statistic, atol=1e-6)
    assert_allclose(model.cointegrating_vectors_ @ model.level_, model.equilibrium_)


@pytest.mark.parametrize("trend", ["level", "drift", "trend"])
def test_the_first_prediction_takes_no_change_for_the_unknown_one(X, trend):
    series = X[SERIES]
    model = FractionalVECM(1, lags=1, d=1, trend=trend, period=4).fit(series)
    errors = (model.predict(series) - series.shift(-1)).abs()
    assert (errors.iloc[0] < errors.iloc[1:].max()).all()


@pytest.mark.parametrize(
    ("trend", "points"),
    [("drift", [8.18, 17.95, 31.52]), ("trend", [12.25, 25.32, 42.44])],
)
def test_critical_values_are_near_osterwald_lenum_s(trend, points):
    def excess(x, q):
        return trace_pvalue(x, q, 1.0, 10**6, Design(q, 0, trend=trend)) - 0.05

    assert_allclose([brentq(excess, 1, 60, (q,)) for q in (1, 2, 3)], points, rtol=0.05)


def test_the_small_sample_correction_is_as_documented(X):
    model = FractionalVECM(1, lags=1, d=1, trend="trend", period=4, exog="oil").fit(X)
    statistic, pvalue = model.tests_.loc[1, ["statistic", "pvalue"]]
    rows, coefficients = 160 - 2, 3 + 3 + 3 + 1
    plain = Design(0, 1, trend="trend")
    corrected = statistic * (rows - coefficients) / rows
    assert pvalue == pytest.approx(trace_pvalue(corrected, 2, 1.0, 160, plain))


def test_a_fractional_system_with_a_drifting_spread_is_recovered():
    X = economy(500, d=0.7).drop(columns=["oil", "c"])
    model = FractionalVECM(trend="trend", period="auto").fit(X)
    assert (model.rank_, model.periods_) == (1, [(4.0,)] * 2)
    assert model.d_[0] == pytest.approx(0.7, abs=0.1)
    assert_allclose(model.cointegrating_vectors_, [[1, -2]], atol=0.1)
    # The ratio's error is spread over the drift of b.
    slope = 0.05 + 0.3 * (model.cointegrating_vectors_[0, 1] + 2)
    assert model.equilibrium_slope_[0] == pytest.approx(slope, abs=0.003)
    line = model.equilibrium_ + model.equilibrium_slope_ * np.arange(500)
    assert (X @ model.cointegrating_vectors_[0] - line).abs().mean() < 2
    assert np.diff(model.forecast(100)["b"]).mean() == pytest.approx(0.3, abs=0.03)


def test_predictions_residuals_and_forecasts_agree(X, fitted):
    predicted, residuals = fitted.predict(X), fitted.residuals(X)
    assert list(predicted) == list(residuals) == SERIES
    assert_allclose((X[SERIES] - residuals)[1:], predicted[:-1])
    assert_allclose(fitted.forecast(1, X), predicted[140:141])
    assert_allclose(residuals[:141].T @ residuals[:141] / 141, fitted.covariance_)
    assert_allclose(fitted.residuals(X[141:]), residuals[141:])
    assert_allclose(fitted.predict(X[:100])[:-1], predicted[:99])
    assert_allclose(fitted.predict(X[::-1]), predicted[::-1])
    later = pickle.loads(pickle.dumps(fitted)).update(X[141:150])
    lower, upper = later.forecast_interval(horizon=1, exog=X[150:].to_numpy()[:, 1])
    assert_allclose((lower + upper) / 2, predicted[149:150])


def test_a_response_is_the_change_in_the_forecast(X, fitted):
    row = X[141:142]
    before, after = (
        pickle.loads(pickle.dumps(fitted)).update(each).forecast(6, X)
        for each in (row, row + np.eye(4)[2])
    )
    assert_allclose(fitted.impulse_response(6)[1:, :, 1], after - before, atol=1e-8)


def test_the_season_and_the_line_keep_their_place_across_holes(X):
    model = FractionalVECM(1, lags=0, d=1, trend="trend", period=4, exog="oil")
    model.fit(X[2:120])
    whole = model.residuals(X)
    assert_allclose(model.residuals(X[2:120])[1:], whole[3:120])
    assert_allclose(model.residuals(X[123:])[1:], whole[124:])
    holed = X.copy()
    holed.iloc[130, 0] = np.nan
    assert_allclose(model.residuals(holed)[132:], whole[132:])
    predicted = model.predict(holed)
    assert predicted.iloc[130].isna().all()
    assert_allclose(predicted.drop(X.index[130]), model.predict(X).drop(X.index[130]))


@settings(max_examples=3)
@given(st.permutations([1e-100, -1.0, 1e100, 3.0]))
def test_units_change_neither_the_fit_nor_the_score(X, fitted, units):
    moved, own = clone(fitted).fit(X[:141] * units), np.delete(units, 1)
    assert_allclose(moved.tests_["pvalue"], fitted.tests_["pvalue"], atol=1e-4)
    assert_allclose(moved.predict(X * units) / own, fitted.predict(X), atol=1e-3)
    assert moved.score(X[141:] * units) == pytest.approx(fitted.score(X[141:]), 1e-3)


def test_the_score_prefers_the_terms_that_are_there(X, fitted):
    with pytest.warns(SkfracWarning):
        plain = clone(fitted).set_params(period=None).fit(X[:141])
    assert fitted.score(X[141:]) > plain.score(X[141:]) + 0.1


def test_the_inputs_are_left_out_of_what_is_given_back(X, fitted):
    Z = fitted.transform(X)
    assert list(Z) == ["trend_0", "trend_1", "spread_0"]
    pd.testing.assert_frame_equal(fitted.inverse_transform(Z), X[SERIES])
    assert list(fitted.summary().loc["spread_0"].index) == SERIES
    ordinary = clone(fitted).set_params(d=1).fit(X)
    assert ordinary.test_restrictions({"c": 1}).pvalue > 0.01
    assert ordinary.test_restrictions({"b": 1}).pvalue < 1e-4
    assert CointegrationDisplay.from_estimator(fitted).names == SERIES
    gaps = clone(fitted).set_params(output="gaps").fit_transform(X[:141])
    assert list(gaps) == ["a_gap", "b_gap", "c_gap"]
    spread = (X[:141] - X[:141].mean())[SERIES] @ fitted.cointegrating_vectors_[0]
    assert_allclose(gaps @ fitted.cointegrating_vectors_[0], spread, atol=1e-8)


def test_a_panel_forecasts_as_each_entity_s_own_model(X):
    model = FractionalVECM(1, lags=0, d=1, trend="drift", period=4, exog="oil")
    tables = {"north": X, "south": economy(seed=5)}
    long = pd.concat(tables, names=["unique_id", "ds"]).reset_index()
    past = long["ds"] < X.index[150]
    forecasts = Panel(model).fit(long[past]).forecast(exog=long[~past])
    own = clone(model).fit(tables["south"][:150]).forecast(exog=tables["south"])
    assert_allclose(forecasts.iloc[10:, -3:], own)


def test_the_display_draws_each_shock_in_each_panel(fitted):
    display = ImpulseResponseDisplay.from_estimator(
        fitted, horizon=6, columns=["c", "a"]
    )
    responses = fitted.impulse_response(6, orthogonal=True)
    assert [ax.get_title() for ax in display.axes_] == [
        "Response of c",
        "Response of a",
    ]
    for j, line in enumerate(display.axes_[0].lines[:3]):
        assert line.get_label() == f"Shock to {SERIES[j]}"
        assert_allclose(line.get_ydata(), responses[:, 2, j])
    assert len(display.plot(display.axes_[0].twinx()).ax_.lines) == 2 * 3 + 1


def test_an_order_far_from_the_columns_own_is_reported():
    yields = load_treasury_yields().dropna().resample("W").last().dropna()
    with pytest.warns(SkfracWarning, match="d at 0.49, but the columns' local Whittle"):
        FractionalVECM(1).fit(yields[["3month", "1year", "5year", "10year"]])


@pytest.mark.filterwarnings("ignore:.*finds fewer relations")
@pytest.mark.parametrize("orders", [(1.0, 0.4), (0.8, 0.3)])
def test_a_fractional_spread_is_not_put_down_to_a_missing_lag(orders):
    samples = [make_arfima(500, orders, random_state=seed) for seed in range(5)]
    ranks = [FractionalVECM(lags=0).fit(X @ [[1, 1], [1, 0]]).rank_ for X in samples]
    assert sum(ranks) >= 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"trend": "ct"}, "trend must be one of"),
        ({"trend": "drift", "constant": None}, "both set the deterministic terms"),
        ({"period": 0}, "period must be"),
        ({"exog": "gas"}, "exog names 'gas'"),
        ({"period": 80, "lags": 20}, "79 other regressors"),
    ],
)
def test_bad_terms_are_named(X, options, message):
    with pytest.raises(ValueError, match=message):
        FractionalVECM(**options).fit(X)


def test_future_inputs_are_asked_for(fitted):
    with pytest.raises(ValueError, match="future values of column 'oil'"):
        fitted.forecast(3)
    with pytest.raises(ValueError, match="horizon must be"):
        fitted.impulse_response(-1)


def test_an_empty_column_is_named_before_seasons_are_sought(X):
    with pytest.raises(ValueError, match="'Unnamed: 5'"):
        FractionalVECM(period="auto").fit(X.assign(**{"Unnamed: 5": np.nan}))
