"""Inputs that are known ahead."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import Ridge

from skfrac import FractionalForecaster
from skfrac.datasets import make_arfima
from skfrac.plotting import ForecastDisplay

rng = np.random.default_rng(0)
X = pd.DataFrame(
    {
        "price": make_arfima(700, 0.8, random_state=1)[:, 0],
        "sale": rng.random(700) < 0.02,
    },
    pd.date_range("2020", periods=700),
    dtype=float,
)
NOISE = make_arfima(700, 0.4, random_state=2)[:, 0]
X.insert(1, "y", NOISE - 3 * X["price"] + 40 * X["sale"])
TRAIN, TEST, INPUTS = X[:500], X[500:], ["price", "sale"]


@pytest.fixture(scope="module")
def fitted():
    return FractionalForecaster(horizon=5, exog=INPUTS).fit(TRAIN)


@pytest.mark.parametrize("regressor", [None, Ridge()])
def test_inputs_leave_only_the_noise_to_forecast(regressor):
    told = FractionalForecaster(regressor, horizon=5, exog=INPUTS).fit(TRAIN)
    best = FractionalForecaster(regressor, horizon=5).fit(NOISE[:500, None])
    assert told.score(TEST) == pytest.approx(best.score(NOISE[500:, None]), rel=0.1)


def test_inputs_are_not_forecast(fitted):
    assert fitted.get_feature_names_out().tolist() == ["y"]
    assert fitted.summary().index.tolist() == ["y"]
    lower, upper = fitted.forecast_interval(exog=TEST[:9])
    assert lower.columns.tolist() == ["y"]
    assert upper.index.equals(TEST.index[:9])
    assert ForecastDisplay.from_estimator(fitted, exog=TEST[:9]).forecast.shape == (
        9,
        1,
    )


def test_predict_uses_the_inputs_of_the_target_row(fitted):
    rows = fitted.predict(X)
    assert_allclose(rows.iloc[499], fitted.forecast(5, TEST).iloc[-1])
    hidden = X.assign(y=X["y"].where(np.arange(700) < 500))
    assert_allclose(fitted.predict(hidden)[:500], rows[:500], atol=1e-9)


def test_without_the_inputs_a_row_is_still_forecast(fitted):
    blind = fitted.predict(TEST.assign(sale=0.0, y=TEST["y"] - 40 * TEST["sale"]))[-5:]
    assert np.abs(blind["y"] - (TEST["y"] - 40 * TEST["sale"])[-5:]).max() < 12


def test_future_inputs_come_in_any_form(fitted):
    expected = fitted.forecast(exog=TEST[INPUTS][:4])
    dated = pl.DataFrame({"ds": X.index.to_numpy(), **{c: X[c].to_numpy() for c in X}})
    for future in (X, X[::-1], TEST[INPUTS[::-1]], TEST[INPUTS].to_numpy(), dated):
        pd.testing.assert_frame_equal(fitted.forecast(4, future), expected)
    by_place = FractionalForecaster(exog=[0, -1]).fit(TRAIN.to_numpy())
    assert_allclose(by_place.forecast(4, TEST[INPUTS].to_numpy()), expected)


@pytest.mark.parametrize(
    ("future", "message"),
    [
        (None, "future values of columns 'price', 'sale'"),
        (TEST[["price"]], "lacks the future values of column 'sale'"),
        (TEST[:3], "3 future rows of columns 'price', 'sale'"),
        (TRAIN, "0 future rows"),
        (TEST[30:], "exog starts at 2021-06-14"),
        (TEST.assign(price=np.nan), "missing future values in column 'price'"),
        (np.ones((5, 3)), "3 columns, but must hold"),
    ],
)
def test_missing_future_inputs_are_named(fitted, future, message):
    with pytest.raises(ValueError, match=message):
        fitted.forecast(5, future)


@pytest.mark.parametrize(
    ("exog", "message"),
    [
        ("cost", "exog names 'cost'"),
        (list(X), "none to forecast"),
        (X, "not their values"),
    ],
    ids=["unknown", "all", "frame"],
)
def test_bad_inputs_are_named(exog, message):
    with pytest.raises(ValueError, match=message):
        FractionalForecaster(exog=exog).fit(X)


def test_future_inputs_need_a_fit_with_inputs():
    with pytest.raises(ValueError, match="the fit had none"):
        FractionalForecaster().fit(TRAIN[["y"]]).forecast(exog=TEST)


def test_holes_and_an_input_that_never_varied_do_no_harm(fitted):
    holed = X.assign(flag=1.0 * (np.arange(700) > 600))
    holed.iloc[100:500:50, :2] = np.nan
    other = FractionalForecaster(horizon=5, exog=[*INPUTS, "flag"]).fit(holed[:500])
    assert other.score(holed[500:]) == pytest.approx(fitted.score(TEST), rel=0.1)


def told(effect, noise=NOISE):
    """Return a table whose input has that effect, and a fit to its first rows."""
    x = np.random.default_rng(3).standard_normal(700)
    table = pd.DataFrame({"x": x, "y": noise + effect(x)})
    return table, FractionalForecaster(exog="x").fit(table[:300])


def test_an_effect_that_changes_after_the_fit_is_followed():
    table, forecaster = told(lambda x: np.where(np.arange(700) < 300, 2, 6) * x)
    # The slope of the fit would leave 4² + 1, and an interval to match.
    assert -forecaster.update(table[300:600]).score(table[600:]) < 3
    plans = (forecaster.forecast(exog=[[x]]).iloc[0, 0] for x in (1.0, -1.0))
    # The 300 rows since the change hold a share 1 - exp(-300 / 200) of the weight.
    assert np.subtract(*plans) / 2 == pytest.approx(6 - 4 * np.exp(-1.5), abs=0.4)
    lower, upper = forecaster.forecast_interval(0.1, exog=[[0.0]])
    assert (upper - lower).iloc[0, 0] < 7


@pytest.mark.parametrize("power", [2, 3])
def test_a_curved_effect_is_followed(power):
    table, forecaster = told(lambda x: 4 * x + x**power)
    # The best straight line would leave 2 + 1, or 6 + 1.
    assert -forecaster.score(table[300:]) < 1.5


def test_a_curve_goes_on_straight_beyond_the_inputs_seen():
    _, forecaster = told(lambda x: 4 * x + x**3)
    plans = [forecaster.forecast(exog=[[x]]).iloc[0, 0] for x in (10.0, 20.0, 30.0)]
    assert_allclose(np.diff(plans, 2), 0, atol=1e-6)


def test_a_wild_input_does_not_change_earlier_rows_or_ruin_later_ones():
    table, forecaster = told(lambda x: 4 * x)
    wild = table.copy()
    wild.loc[500, "x"] = 1e8
    before, after = forecaster.predict(table), forecaster.predict(wild)
    assert_allclose(after[:499], before[:499], atol=1e-6)
    assert np.abs(after - before)[505:].max().item() < 1


def test_a_hole_has_the_effect_of_its_own_inputs():
    table, forecaster = told(lambda x: 30 * x, NOISE.cumsum())
    holed = table[300:].assign(y=table["y"].where(np.arange(700) % 10 > 0))
    assert forecaster.score(holed) > 3 * forecaster.score(table[300:])
