"""Forecasts of awkward series stay sensible."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.linear_model import Ridge

from skfrac import FractionalForecaster, SkfracWarning
from skfrac._forecasting.stages.autoregression import stabilise
from skfrac.datasets import make_arfima

PRICES = 500 * np.exp(0.01 * np.random.default_rng(0).normal(size=1000).cumsum())


def fit(x, horizon=3, **options):
    return FractionalForecaster(horizon=horizon, **options).fit(np.c_[x].astype(float))


@pytest.mark.parametrize("sales", [[7], [20, 120, 180], [20, 120, 180, 170, 200, 80]])
@pytest.mark.parametrize("zeros", [60, 404])
def test_a_launch_is_forecast_within_the_values_seen(zeros, sales):
    fitted = fit([0] * zeros + sales, 28)
    assert 0 <= fitted.forecast().min() <= fitted.forecast().max() <= max(sales)
    assert fitted.forecast_interval()[1][0] > max(sales) / 2


@pytest.mark.parametrize("level", [0.0, 3.0])
@pytest.mark.parametrize("regressor", [None, Ridge()])
def test_a_launch_after_the_fit_is_followed(level, regressor):
    with pytest.warns(SkfracWarning, match="X is constant.*1 for a constant"):
        fitted = fit([level] * 300, 28, regressor=regressor)
    fitted.update(np.c_[PRICES[:200]])
    assert_allclose(fitted.forecast(), PRICES[199], rtol=0.05)
    lower, upper = fitted.forecast_interval()
    # A step's standard deviation is 1%.
    assert 0.02 < (upper - lower)[0, 0] / PRICES[199] < 0.06


@pytest.mark.filterwarnings("ignore:X is constant")
@given(st.integers(0, 10**6), st.integers(8, 120), st.sampled_from([0.05, 0.5, 1.0]))
def test_no_sales_explode_or_go_negative(seed, n, share):
    rng = np.random.default_rng(seed)
    X = rng.pareto(1.0, (n, 8)).round() * (rng.random((n, 8)) < share)
    path = FractionalForecaster().fit(X).forecast(200)
    assert path.min() >= 0
    assert (path <= 10 * X.max(axis=0)).all()


@pytest.mark.parametrize("rows", [[0], [1], [400], [997], [999], [997, 998]], ids=str)
def test_a_bad_print_anywhere_is_passed_over(rows):
    printed = PRICES.copy()
    printed[rows] *= 100
    fitted = fit(printed)
    assert fitted.d_ == pytest.approx(1, abs=0.06)
    assert_allclose(fitted.forecast(), PRICES[-1], rtol=0.01)


def test_a_true_shift_and_wilder_times_are_followed():
    fitted = fit(PRICES[:800])
    assert_allclose(
        fitted.predict(np.c_[PRICES[800:] / 2])[1:, 0], PRICES[801:] / 2, rtol=0.1
    )
    wild = PRICES[799] + 500 * np.random.default_rng(1).normal(size=(200, 1)).cumsum(0)
    assert np.abs(fitted.predict(wild) - wild)[10:].mean() < 50


def test_a_series_that_goes_negative_is_no_longer_floored():
    fitted = fit(np.arange(50.0)[::-1] + np.sin(np.arange(50) ** 2) ** 2)
    assert fitted.forecast().min() == 0
    assert fitted.update([[-1.0]]).forecast().max() < -1


def test_a_line_in_noise_is_continued():
    X = 0.1 * np.arange(200)[:, None] + make_arfima(
        200, 0, n_features=20, random_state=0
    )
    path = FractionalForecaster().fit(X).forecast(100)
    assert path[-1].mean() == pytest.approx(29.9, abs=1.5)


def test_explosive_coefficients_are_damped_and_stable_ones_kept():
    coefficients = np.random.default_rng(0).normal(size=(13, 100)) * 0.25
    coefficients[0] = 0

    def radii(each):
        return np.array([abs(np.roots([1, *-c[1:]])).max() for c in each.T])

    before, after = radii(coefficients), radii(stabilise(coefficients))
    assert 20 < (before > 1).sum() < 80
    assert_allclose(after[before < 1], before[before < 1])
    assert (after <= 1).all()
    assert (after[before > 1] > 1 / before[before > 1] - 0.01).all()


def test_an_empty_column_gives_nan_and_one_warning():
    X = pd.DataFrame({"a": PRICES, "b": np.nan, "c": PRICES[::-1]})
    with pytest.warns(SkfracWarning, match="no values in column 'b'") as record:
        fitted = FractionalForecaster(cointegration="auto").fit(X)
    assert len(record) == 1
    for result in (fitted.forecast(), fitted.predict(X), *fitted.predict_interval(X)):
        assert result.isna().mean().tolist() == [0, 1, 0]
    assert np.isfinite(fitted.score(X))


def test_a_long_horizon_needs_a_few_times_the_input():
    X = make_arfima(2000, 0.4, n_features=300, random_state=0)
    tracemalloc.start()
    FractionalForecaster(horizon=200).fit(X).forecast()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 6 * X.nbytes


def test_an_absurd_horizon_is_refused():
    with pytest.raises(ValueError, match="Shorten the horizon"):
        fit(PRICES).forecast(10**12)
