import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import binom
from sklearn.base import clone
from sklearn.dummy import DummyRegressor
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LinearRegression, MultiTaskLasso, Ridge
from sklearn.multioutput import MultiOutputRegressor
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVR

from skfrac import (
    CointegratingSubspaceEstimator,
    FractionalDifferencer,
    FractionalForecaster,
)
from skfrac.datasets import make_cointegrated

SILENT = DummyRegressor(strategy="constant", constant=0.0)
KINDS = [
    FractionalForecaster(horizon=3),
    FractionalForecaster(Ridge(), horizon=2, lags=3),
    FractionalForecaster(horizon=3, cointegration=CointegratingSubspaceEstimator()),
]
each_kind = pytest.mark.parametrize("kind", KINDS, ids=["default", "ridge", "system"])


def sample(seed=0, n=160, holes=False):
    X = make_cointegrated(n, 3, d=0.9, ar=0.3, random_state=seed)[0] + 10
    if holes:
        X[np.random.default_rng(seed).random(X.shape) < 0.015] = np.nan
    return pd.DataFrame(X, pd.bdate_range("2020-01-01", periods=n), list("abc"))


def by_recursion(x, d, center, future):
    """Solve Σ π_j (x_(t-j) - center) = z_t for one new x_t after another."""
    x = list(x - center)
    for z in future:
        x.append(z - sum((-1) ** j * binom(d, j) * x[-j] for j in range(1, len(x) + 1)))
    return np.array(x[-len(future) :]) + center


@pytest.mark.parametrize("d", [-0.2, 0, 0.4, 1, 1.3, 2])
def test_matches_least_squares_and_a_recursion_written_out(d):
    X, lags, horizon = sample(n=90)[["a"]], 3, 4
    differencer = FractionalDifferencer(d).fit(X)
    z, center = differencer.transform(X)["a"].to_numpy(), differencer.center_[0]
    regressor = LinearRegression()
    fitted = FractionalForecaster(regressor, horizon=horizon, lags=lags, d=d).fit(X)

    def row(t):
        return [1, *z[t - lags + 1 : t + 1]]

    slopes = []
    for k in range(1, horizon + 1):
        origins = np.arange(lags - 1 + max(round(d), 0), len(z) - k)
        design = [row(t) for t in origins]
        slopes.append(np.linalg.lstsq(design, z[origins + k], rcond=None)[0])
    path = by_recursion(X["a"].to_numpy(), d, center, np.array(slopes) @ row(89))
    assert_allclose(fitted.predict(X)["a"].iloc[-1], path[-1], rtol=1e-9)
    assert_allclose(fitted.forecast()["a"], path, rtol=1e-9)
    assert not hasattr(regressor, "coef_")


def test_one_difference_and_no_signal_is_the_random_walk():
    X = sample()
    walk = FractionalForecaster(SILENT, horizon=4, d=1).fit(X)
    assert_allclose(walk.predict(X), X)
    errors = [np.sqrt((X.diff(k).shift(-k)[5:] ** 2).mean()) for k in range(1, 5)]
    assert_allclose(walk.rmse_, errors)


@given(st.integers(0, 99), st.sampled_from(KINDS), st.integers(0, 58), st.booleans())
def test_later_rows_never_change_a_forecast(seed, kind, t, dated):
    X = sample(seed, holes=seed % 2)
    X = X if dated else X.to_numpy()
    fitted = clone(kind).fit(X[:100])
    changed = X[100:].copy()
    changed[t + 1 :] = changed[t + 1 :] * -3 + 50
    before, after = fitted.predict(X[100:]), fitted.predict(changed)
    assert_allclose(after[: t + 1], before[: t + 1], rtol=1e-10)
    assert not np.allclose(after[t + 1 :], before[t + 1 :])


@given(st.integers(0, 99), st.sampled_from(KINDS), st.integers(1, 60), st.booleans())
def test_folds_have_no_seams(seed, kind, rows, dated):
    X = sample(seed, holes=seed % 2)
    X = X if dated else X.to_numpy()
    fitted = clone(kind).fit(X[:-rows])
    whole = fitted.predict(X)
    assert_allclose(fitted.predict(X[-rows:]), whole[-rows:], rtol=1e-9)
    assert_allclose(fitted.predict(X[40:70]), whole[40:70], rtol=1e-9)
    assert_array_equal(fitted.transform(X), whole)
    assert_allclose(clone(kind).fit_transform(X[:-rows]), whole[:-rows], rtol=1e-9)


@each_kind
def test_updates_row_by_row_and_never_counts_a_row_twice(kind):
    X = sample()
    fitted = clone(kind).fit(X[:150])
    whole = fitted.predict(X)
    for t in range(150, 160):
        assert_allclose(fitted.predict(X[t : t + 1]), whole[t : t + 1])
        fitted.update(X[t : t + 1]).update(X[t - 3 : t + 1])
        assert_allclose(fitted.forecast().iloc[-1], whole.iloc[t])


@each_kind
def test_only_a_sound_update_changes_the_state(kind):
    X = sample()
    fitted = clone(kind).fit(X[:120])
    state = pickle.dumps(fitted)
    fitted.predict(X[120:]), fitted.score(X[120:]), fitted.forecast_interval()
    with pytest.raises(ValueError, match="infinity"):
        fitted.update(X[120:] * np.inf)
    with pytest.raises(ValueError, match="Too few rows"):
        fitted.fit(X[:5])
    assert pickle.dumps(fitted) == state
    assert b"pandas.core" not in state
    pd.testing.assert_frame_equal(pickle.loads(state).forecast(), fitted.forecast())


def test_missing_cells_are_skipped_column_by_column():
    X = sample(holes=True).reset_index(drop=True)
    X.iloc[:30, 0] = X.iloc[-2:, 1] = np.nan
    fitted = FractionalForecaster(horizon=3).fit(X)
    assert_array_equal(fitted.predict(X).isna(), X.isna())
    for name, column in X.items():
        alone = FractionalForecaster(horizon=3).fit(column.dropna())
        assert_allclose(
            fitted.predict(X)[[name]].dropna(), alone.predict(column.dropna())
        )
        for ours, theirs in zip(fitted.forecast_interval(), alone.forecast_interval()):
            assert_allclose(ours[[name]], theirs)


def test_columns_stand_alone_where_a_row_is_incomplete():
    X = sample().reset_index(drop=True)
    X.iloc[-1, 0] = np.nan
    joint, alone = clone(KINDS[2]).fit(X), clone(KINDS[0]).fit(X)
    assert_array_equal(joint.predict(X).isna(), X.isna())
    assert_allclose(joint.predict(X)[-1:], alone.predict(X)[-1:])
    assert_allclose(joint.forecast().iloc[-1], joint.predict(X).ffill().iloc[-1])


@each_kind
@pytest.mark.parametrize("unit", [1e-150, -7.0, 1e150])
def test_units_and_offsets_do_not_matter(kind, unit):
    X, units = sample(), np.array([1, 30, 0.1]) * unit
    plain, moved = clone(kind).fit(X), clone(kind).fit((X + 500) * units)
    assert_allclose(moved.predict((X + 500) * units) / units - 500, plain.predict(X))
    assert_allclose(moved.rmse_ / np.abs(units), plain.rmse_)
    assert np.isfinite(moved.score((X + 500) * units))


def test_containers_order_and_dtype_are_kept():
    X = sample()
    fitted = FractionalForecaster(horizon=2).fit(X)
    backwards = clone(fitted).fit(X[::-1])
    pd.testing.assert_frame_equal(backwards.predict(X[::-1]), fitted.predict(X)[::-1])
    pd.testing.assert_frame_equal(backwards.forecast(), fitted.forecast())
    single = clone(fitted).fit(X.to_numpy(np.float32))
    assert single.predict(X.to_numpy(np.float32)).dtype == np.float32
    assert single.forecast().dtype == single.forecast_interval()[0].dtype == np.float32
    assert_allclose(single.forecast(), fitted.forecast(), rtol=1e-4)
    assert fitted.summary().index.tolist() == list("abc")
    assert_array_equal(fitted.d_, FractionalDifferencer().fit(X).d_)
    assert fitted.bandwidth_ == int(160**0.65)


def test_without_history_each_table_is_its_own_series():
    X = sample()
    fitted = FractionalForecaster(history=False).fit(X[:100])
    elsewhere = X[100:].set_axis(X.index[:60])
    assert_allclose(fitted.predict(X[100:]), fitted.predict(elsewhere))
    assert_allclose(fitted.forecast(), fitted.predict(X[:100])[-1:])
    with pytest.raises(ValueError, match="at least 2"):
        fitted.score(X[100:101])


def test_score_is_minus_the_mean_squared_error():
    X = sample()
    fitted = FractionalForecaster(horizon=3).fit(X[:100], y="ignored")
    squares = (fitted.predict(X).shift(3) - X).to_numpy() ** 2
    assert fitted.score(X[100:]) == pytest.approx(-squares[103:].mean())
    assert fitted.score(X[100:102]) == pytest.approx(-squares[100:102].mean())
    X.iloc[120, 0] = np.nan
    forecasts = fitted.predict(X[100:])
    errors = [forecasts[c].dropna().shift(3) - X[c][100:].dropna() for c in X]
    assert fitted.score(X[100:]) == pytest.approx(-(pd.concat(errors) ** 2).mean())


@pytest.mark.parametrize(
    "regressor",
    [
        SVR(C=0.1),
        make_pipeline(StandardScaler(), KNeighborsRegressor(20)),
        MultiTaskLasso(0.05),
        MultiOutputRegressor(Ridge()),
    ],
    ids=lambda regressor: type(regressor).__name__,
)
@pytest.mark.parametrize("horizon", [1, 3])
def test_any_regressor_works(regressor, horizon):
    X = sample(n=300)
    fitted = FractionalForecaster(regressor, horizon=horizon).fit(X[:200])
    assert fitted.forecast().shape == (horizon, 3)
    assert -fitted.score(X[200:]) < 1.3 * np.mean(X[200:].diff(horizon) ** 2)


def test_workers_and_threads_give_the_same_forecasts():
    X = sample()
    fitted = clone(KINDS[2]).fit(X[:100])
    shared = clone(KINDS[2]).set_params(n_jobs=2).fit(X[:100])
    with ThreadPoolExecutor(2) as pool:
        for result in pool.map(shared.predict, [X[100:]] * 4):
            assert_allclose(result, fitted.predict(X[100:]))


def test_a_constant_column_stays_constant_and_harms_no_other():
    X = sample().assign(b=0.1)
    with pytest.warns(UserWarning, match="constant in column 'b'"):
        fitted = FractionalForecaster(horizon=2).fit(X)
    assert_allclose(fitted.forecast_interval()[1]["b"], 0.1)
    assert_allclose(fitted.forecast()[["a"]], clone(fitted).fit(X["a"]).forecast())


def test_full_weight_forecasts_the_components_and_maps_them_back():
    X = sample()
    system = CointegratingSubspaceEstimator(0.7)
    joint = FractionalForecaster(
        horizon=3, cointegration=system, cointegration_weight=1
    )
    components = clone(system).fit(X).transform(X)
    parts = FractionalForecaster(horizon=3, bandwidth=0.7).fit(components)
    expected = joint.fit(X).cointegration_.inverse_transform(parts.forecast())
    assert_allclose(joint.forecast(), expected)
    assert_allclose(joint.component_d_, parts.d_)
    half = clone(joint).set_params(cointegration_weight=0.5).fit(X)
    assert_allclose(half.forecast(), (expected + clone(KINDS[0]).fit(X).forecast()) / 2)


def test_lags_shrink_to_a_short_sample():
    assert FractionalForecaster().fit(sample(n=10)).lags_ == 3


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"horizon": 0}, "horizon must"),
        ({"horizon": 155, "regressor": Ridge()}, "horizon=155 needs at least 162"),
        ({"lags": 2.5}, "lags must"),
        ({"lags": 60}, "largest allowed is 53"),
        ({"d": "much"}, "d must"),
        ({"bandwidth": 500}, "largest allowed is 80"),
        ({"regressor": "ridge"}, "regressor must"),
        ({"regressor": Ridge}, "regressor must"),
        ({"cointegration": True}, "cointegration must"),
        ({"cointegration_weight": 2}, "cointegration_weight must"),
        ({"history": "no"}, "history must"),
        ({"n_jobs": 0}, "n_jobs must"),
    ],
)
def test_bad_parameters_are_named(parameters, message):
    with pytest.raises(ValueError, match=message):
        FractionalForecaster(**parameters).fit(sample())


def test_a_regressor_that_predicts_nan_is_named():
    class Broken(Ridge):
        def predict(self, X):
            return np.full(len(X), np.nan)

    with pytest.raises(ValueError, match=r"Broken\(\) predicted NaN"):
        FractionalForecaster(Broken()).fit(sample())


@pytest.mark.parametrize("method", ["forecast", "forecast_interval", "summary"])
def test_needs_a_fit(method):
    with pytest.raises(NotFittedError):
        getattr(FractionalForecaster(), method)()
