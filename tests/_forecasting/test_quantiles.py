"""Quantiles, and a forecast taken apart."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.linear_model import Ridge

from skfrac import FractionalDifferencer, FractionalForecaster, FractionalVECM, Panel
from skfrac.datasets import load_crude_oil, load_employment, make_arfima

DAYS = pd.date_range("2021-01-04", periods=900, name="ds")


@pytest.mark.parametrize(
    "model",
    [
        FractionalForecaster(),
        FractionalForecaster(Ridge(), horizon=6),
        FractionalVECM(1, d=1, b=1),
    ],
    ids=["default", "regressor", "VECM"],
)
def test_an_interval_is_two_quantiles(model):
    model.fit(np.log(load_crude_oil()))
    made = model.forecast_quantiles((0.025, 0.975), 6)
    assert made.columns.tolist() == [
        "Brent_q2.5",
        "Brent_q97.5",
        "WTI_q2.5",
        "WTI_q97.5",
    ]
    lower, upper = model.forecast_interval(0.05, horizon=6)
    assert made.index.equals(lower.index)
    assert_allclose(made.iloc[:, ::2], lower)
    assert_allclose(made.iloc[:, 1::2], upper)
    for level in (0, 1, 50, "median", ()):
        with pytest.raises(ValueError, match="strictly between 0 and 1"):
            model.forecast_quantiles(level)


@settings(max_examples=25)
@given(st.integers(0, 999), st.integers(8, 200), st.floats(0.1, 30))
def test_quantiles_never_cross(seed, n, rate):
    rng = np.random.default_rng(seed)
    swing = 1 + 0.9 * np.sin(np.arange(n) * 2 * np.pi / 7)
    X = np.c_[rng.poisson(rate * swing), rng.lognormal(swing), rng.standard_cauchy(n)]
    levels = [1e-6, *np.linspace(0.005, 0.995, 40), 1 - 1e-6]
    X[0, 0] += 1
    made = (
        FractionalForecaster(d=0.3)
        .fit(X)
        .forecast_quantiles(levels, 20)
        .reshape(20, 3, -1)
    )
    assert np.isfinite(made).all()
    assert (np.diff(made) >= -1e-9).all()
    assert (made[:, 0] >= 0).all()


def test_skewed_errors_miss_each_side_alike():
    Y = 20 + np.random.default_rng(0).exponential(5, (414, 100))
    lower, upper = (
        FractionalForecaster().fit(Y[:400]).forecast_interval(0.2, horizon=14)
    )
    assert_allclose(
        [np.mean(Y[400:] < lower), np.mean(Y[400:] > upper)], 0.1, atol=0.04
    )


def test_the_width_follows_the_season():
    mean = np.array([100, 100, 100, 100, 100, 20, 0.0])[DAYS.day_of_week]
    X = pd.DataFrame({"y": mean * np.random.default_rng(0).normal(1, 0.15, 900)}, DAYS)[
        :896
    ]
    lower, upper = FractionalForecaster().fit(X).forecast_interval(0.1, horizon=7)
    widths = (upper - lower)["y"].to_numpy()
    assert_allclose(widths[:5], 2 * 1.645 * 15, rtol=0.3)
    assert widths[5] < widths[:5].min() / 2
    assert upper["y"].iloc[6] == 0


def test_sparse_counts_have_their_own_quantiles():
    X = np.random.default_rng(0).poisson(0.4, (600, 30))
    made = FractionalForecaster().fit(X).forecast_quantiles((0.1, 0.5, 0.8), 3)
    assert np.mean(made.reshape(-1, 3) == [0, 0, 1]) > 0.9


def test_two_erratic_years_give_no_vast_bound():
    X = 1 + np.random.default_rng(0).gamma(1.1, 80, (24, 20)).round()
    upper = FractionalForecaster(period=12).fit(X).forecast_interval(horizon=12)[1]
    assert np.median(upper.max(axis=0) / X.max(axis=0)) < 4


def test_many_idle_inputs_are_in_the_interval():
    covered = []
    for seed in range(6):
        X = 100 + np.random.default_rng(seed).normal(size=(114, 70))
        model = FractionalForecaster(exog=range(40, 70)).fit(X[:100])
        lower, upper = model.forecast_interval(0.1, exog=X[100:, 40:])
        covered.append((lower <= X[100:, :40]) & (X[100:, :40] <= upper))
    assert np.mean(covered) > 0.85


def shop(seed, multiplies):
    rng = np.random.default_rng(seed)
    offer, feast = rng.random(900) < 0.2, DAYS.strftime("%m%d") == "0615"
    offer[-14:] = np.arange(14) == 3
    effects = (
        np.array([0, 5, 10, 5, 20, 40, -30])[DAYS.day_of_week] + 50 * offer + 70 * feast
    )
    effects = effects + make_arfima(900, 0.3, random_state=seed)[:, 0]
    y = 200 * np.exp(effects / 200) if multiplies else 200 + effects
    return pd.DataFrame({"y": y, "offer": offer}, DAYS)


@pytest.mark.parametrize("multiplies", [False, True])
def test_the_parts_add_up_and_each_holds_its_own(multiplies):
    X = shop(0, multiplies)
    model = FractionalForecaster(exog="offer").fit(X[:-14])
    parts = model.explain(exog=X[-14:])
    assert parts.columns.tolist() == [
        f"y_{k}" for k in ["level", "season_7", "calendar", "offer", "short_run"]
    ]
    assert_allclose(
        parts.sum(axis=1), model.forecast(exog=X[-14:])["y"], rtol=0, atol=1e-8
    )
    assert_allclose(parts["y_offer"], 55 * X["offer"][-14:], atol=12)
    assert_allclose(parts["y_calendar"], 77 * (parts.index.day == 15), atol=15)
    assert parts["y_season_7"].idxmax().day_of_week == 5
    assert np.abs(parts["y_short_run"]).max() < 5


@pytest.mark.parametrize(
    "options", [{}, {"cointegration": "auto"}, {"regressor": Ridge()}], ids=str
)
def test_a_panels_parts_add_up(options):
    jobs = load_employment().query("unique_id < 'C' and ds >= '2005'")
    walk = jobs[jobs["unique_id"] == "Accounting"].assign(unique_id="walk")
    walk["y"] = make_arfima(len(walk), 1.0, random_state=0)
    table = pl.from_pandas(
        pd.concat([jobs, walk, walk[-3:].assign(unique_id="new", y=[5.0, 6, 7])])
    )
    panel = Panel(FractionalForecaster(horizon=3, **options)).fit(table)
    parts = panel.explain().to_pandas()
    assert_allclose(
        parts.iloc[:, 2:].sum(axis=1), panel.forecast()["y"], rtol=0, atol=1e-8
    )
    assert (parts.query("unique_id == 'walk'")["y_season_12"] == 0).all()


def test_an_entitys_estimator_says_what_the_panel_does():
    parts = {"a": shop(1, False), "b": shop(2, True), "new": shop(3, True)[-17:]}
    table = pd.concat(parts, names=["unique_id"]).reset_index()
    table["offer"] = table["offer"].map({True: "yes", False: "no"})
    past, future = table[table["ds"] < DAYS[-14]], table[table["ds"] >= DAYS[-14]]
    panel = Panel(FractionalForecaster(exog="offer")).fit(past)
    made = panel.forecast_quantiles(exog=future).set_index(["unique_id", "ds"])
    for name, rows in future.set_index("ds").groupby("unique_id"):
        own = panel.estimator_for(name).forecast_quantiles(exog=rows)
        pd.testing.assert_frame_equal(own, made.loc[name], check_freq=False)
    filters = Panel(FractionalDifferencer(), columns="y").fit(past)
    rows = future.query("unique_id == 'b'")
    own = filters.estimator_for("b").transform(rows.set_index("ds")[["y"]])
    assert_allclose(own, filters.transform(rows))
    with pytest.raises(ValueError, match="no entity 'z'"):
        panel.estimator_for("z")


def test_a_panel_of_systems_names_its_forecasts_by_the_series():
    oil = np.log(load_crude_oil())
    table = oil.rename_axis("ds").reset_index().assign(unique_id="oil")
    model = FractionalVECM(1, d=1, b=1)
    made = Panel(model).fit(table).predict(table)
    assert made.columns.tolist() == ["Brent", "WTI"]
    assert_allclose(made, model.fit(oil).predict(oil))
