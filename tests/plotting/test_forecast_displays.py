"""Fans of quantiles, the parts of a forecast, and a backtest's errors."""

import io
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skfrac import ARFIMA, FractionalDifferencer, FractionalForecaster, Panel
from skfrac.datasets import make_arfima
from skfrac.model_selection import backtest
from skfrac.plotting import BacktestDisplay, ForecastDisplay, ForecastPartsDisplay

DAYS = pd.date_range("2021-01-01", periods=150, name="ds")
WIDE = pd.DataFrame(make_arfima(150, [0.2, 0.4, 0.8], random_state=0), DAYS, [*"abc"])
WIDE = WIDE.add(4 * np.sin(2 * np.pi * np.arange(150) / 7), axis=0)
LONG = WIDE.reset_index().melt("ds", var_name="unique_id", value_name="y")
# Entity b ends ten days early.
LONG = LONG[(LONG["unique_id"] != "b") | (LONG["ds"] < DAYS[140])]
MODEL = FractionalForecaster(period=7, horizon=2)


@pytest.fixture(scope="module")
def panel():
    return Panel(MODEL).fit(LONG[LONG["ds"] < DAYS[130]])


@pytest.fixture(scope="module")
def table():
    return backtest(MODEL, WIDE, horizon=4, n_origins=3, refit=False)


def updated(model):
    return pickle.loads(pickle.dumps(model)).update(LONG)


def test_a_panels_entities_are_drawn_on_their_own_dates(panel):
    state, later = pickle.dumps(panel), updated(panel)
    display = ForecastDisplay.from_estimator(
        panel, LONG, entities=["c", "b"], horizon=5, quantiles=[0.9, 0.1], n_rows=20
    )
    assert pickle.dumps(panel) == state
    ahead = later.forecast(5).merge(later.forecast_quantiles([0.1, 0.9], 5))
    earlier = LONG.assign(y=later.predict(LONG).groupby(LONG["unique_id"]).shift(2))
    for ax, name in zip(display.axes_, "cb"):
        own, (observed, predicted, forecast) = f"unique_id == {name!r}", ax.lines
        assert ax.get_title() == name
        assert predicted.get_label() == "Forecast 2 rows earlier"
        assert_allclose(observed.get_ydata(), LONG.query(own)["y"][-20:])
        assert_allclose(predicted.get_ydata(), earlier.query(own)["y"][-20:])
        assert_array_equal(forecast.get_xdata()[1:], ahead.query(own)["ds"])
        assert_allclose(forecast.get_ydata()[1:], ahead.query(own)["y"])
        edge = ax.collections[0].get_paths()[0].vertices[:, 1]
        assert np.isin(ahead.query(own)[["y_q10", "y_q90"]], edge).all()


def test_a_fan_pairs_its_levels_from_the_outside_in():
    model, levels = ARFIMA(0, 0).fit(WIDE[::7]), [0.05, 0.25, 0.5, 0.75, 0.95]
    display = ForecastDisplay.from_estimator(
        model, horizon=3, quantiles=levels[::-1], columns="c"
    )
    assert_allclose(display.fan[:, 0], model.forecast_quantiles(levels, 3).iloc[:, 10:])
    assert_allclose(display.predicted, (WIDE - model.transform(WIDE[::7]))[["c"]][::7])
    labels = display.ax_.get_legend_handles_labels()[1]
    assert labels[-3:] == ["5% to 95%", "25% to 75%", "50% quantile"]


@pytest.mark.parametrize("form", [pd.DataFrame, pl.from_pandas])
def test_entities_with_several_keys_and_inputs(form):
    X = LONG.assign(shop=1, u=np.random.default_rng(0).normal(size=len(LONG)))
    model = Panel(
        FractionalForecaster(period=7, exog="u"), entity=["shop", "unique_id"]
    )
    model.fit(form(X[X["ds"] < DAYS[130]]))
    options = {"entities": (1, "b"), "exog": form(X), "horizon": 3}
    display = ForecastDisplay.from_estimator(model, **options)
    parts = ForecastPartsDisplay.from_estimator(model, **options)
    assert display.names == parts.names == ["1, b"]
    assert "u" in parts.parts
    assert_allclose(parts.values.sum(axis=2), display.forecast)


def test_the_bars_of_the_parts_stack_from_the_level(panel):
    display = ForecastPartsDisplay.from_estimator(panel, LONG, horizon=7, entities="b")
    parts = updated(panel).explain(7).query("unique_id == 'b'")
    level, forecast = (line.get_ydata() for line in display.ax_.lines)
    assert_allclose(level, parts["y_level"])
    top, bottom = level.copy(), level.copy()
    for bars in display.ax_.containers:
        heights = np.array([bar.get_height() for bar in bars])
        assert_allclose(heights, parts[f"y_{bars.get_label()}"], atol=1e-12)
        assert_allclose(
            [bar.get_y() for bar in bars], np.where(heights > 0, top, bottom)
        )
        top, bottom = top + heights.clip(0), bottom + heights.clip(None, 0)
    assert_allclose(top + bottom - level, forecast)


@pytest.mark.parametrize(
    "X", [WIDE["a"], WIDE.to_numpy(), pl.from_pandas(WIDE.reset_index())]
)
def test_the_parts_of_any_table_can_be_drawn(X):
    display = ForecastPartsDisplay.from_estimator(MODEL, X, horizon=1)
    display.figure_.savefig(io.BytesIO(), dpi=20)
    assert display.future[0] in (150, DAYS[-1] + DAYS.freq)
    assert display.parts[:2] == ["level", "season_7"]
    assert len(display.plot(plt.subplots()[1]).ax_.lines) == 2 * len(display.names)


def test_a_backtests_errors_are_means_by_step(table):
    errors = (table["y"] - table["y_forecast"]).to_numpy().reshape(3, 3, 4)
    pooled = BacktestDisplay.from_table(pl.from_pandas(table))
    assert_allclose(pooled.ax_.lines[0].get_ydata(), np.abs(errors).mean(axis=(0, 1)))
    assert_allclose(pooled.ax_.lines[1].get_ydata(), errors.mean(axis=(0, 1)))
    models = {"ours": table, "zero": table.assign(y_forecast=0.0)}
    apart = BacktestDisplay.from_table(models, entities=["c", "a"])
    assert_allclose(apart.mae[:, :, 0].T, np.abs(errors[[2, 0]]).mean(axis=1))
    assert apart.ax_.get_legend_handles_labels()[1] == ["ours", "zero"]
    assert (apart.mae[:, :, 1] != apart.mae[:, :, 0]).all()


def test_a_backtest_of_several_targets_is_drawn_from_its_estimator():
    X = LONG.assign(z=-2 * LONG["y"])
    display = BacktestDisplay.from_estimator(
        Panel(MODEL), X, horizon=2, n_origins=1, entities=[("a", "y"), ("a", "z")]
    )
    assert display.names == ["a, y", "a, z"]
    assert_allclose(display.bias[:, 1], -2 * display.bias[:, 0])


def test_wrong_calls_say_what_to_do(panel, table):
    with pytest.raises(ValueError, match=r"ids such as \['a', 'b', 'c'\]; got 'd'"):
        ForecastDisplay.from_estimator(panel, entities="d")
    with pytest.raises(ValueError, match="entities is for a Panel"):
        ForecastDisplay.from_estimator(MODEL, WIDE, entities="a")
    with pytest.raises(TypeError, match="got FractionalDifferencer"):
        ForecastDisplay.from_estimator(Panel(FractionalDifferencer()), LONG)
    with pytest.raises(ValueError, match=r"lacks \['step'\]"):
        BacktestDisplay.from_table(table.drop(columns="step"))


def test_a_display_pickled_without_a_fan_is_drawn_as_before():
    display = ForecastDisplay.from_estimator(MODEL, WIDE["a"])
    labels = display.ax_.get_legend_handles_labels()[1]
    del display.quantiles, display.fan, display.lead
    again = pickle.loads(pickle.dumps(display)).plot()
    assert again.ax_.get_legend_handles_labels()[1] == labels
