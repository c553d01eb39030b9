"""A shop's table: promotions, closures, zeros, bounds, and products that end."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose

from skfrac import FractionalForecaster, MemoryFeatures, Panel, SkfracWarning

DAYS = pd.date_range("2023-01-02", periods=314, name="ds")
WEEK = np.array([80, 70, 75, 90, 130, 200, 40.0])[DAYS.day_of_week]
CUT = DAYS[300]


def shops(count=4):
    """Each has offers that lift its sales by half, and the mean that it sells."""
    parts = []
    for k in range(count):
        rng = np.random.default_rng(k)
        offer = rng.random(len(DAYS)) < 0.2
        mean = (k + 1) * WEEK * (1 + 0.5 * offer)
        y = mean * rng.lognormal(0, 0.03, len(DAYS))
        parts.append(
            pd.DataFrame(
                {"unique_id": k, "ds": DAYS, "y": y, "offer": offer, "mean": mean}
            )
        )
    table = pd.concat(parts, ignore_index=True)
    return table[table["ds"] < CUT].drop(columns="mean"), table[table["ds"] >= CUT]


def check(path, future, rtol=0.08):
    truth = path[["unique_id", "ds"]].merge(future, how="left")
    assert_allclose(path["y"], truth["mean"], rtol=rtol)


@pytest.fixture(scope="module")
def panel():
    return Panel(FractionalForecaster(exog="offer")).fit(shops()[0])


def test_future_inputs_are_matched_by_entity_and_date(panel):
    future = shops()[1]
    check(panel.forecast(exog=future.sample(frac=1, random_state=0)), future)
    summary = panel.summary()
    assert summary["multiplies"].all()
    assert_allclose(summary["slope_offer"], np.log(1.5), atol=0.02)


@pytest.mark.parametrize(
    ("dropped", "date"), [([300, 301, 302], "10-29"), ([304], "11-02")]
)
def test_a_missing_date_is_an_error_that_shows_it(panel, dropped, date):
    past, future = shops()
    future = future.drop(dropped)
    with pytest.raises(ValueError, match=f"no row for 0 at 2023-{date}"):
        panel.forecast(7, future)
    past, future = (X.query("unique_id == 0").set_index("ds") for X in (past, future))
    with pytest.raises(ValueError, match=f"no row for 2023-{date}"):
        FractionalForecaster(exog="offer").fit(past[["y", "offer"]]).forecast(7, future)


def test_a_late_entity_is_forecast_on_its_inputs_dates_and_an_ended_one_is_left_out():
    past, future = shops()
    past = past[:-100].drop(299)
    model = Panel(FractionalForecaster(exog="offer")).fit(past)
    with pytest.warns(SkfracWarning, match="1 of the entities, such as 3, have ended"):
        path = model.forecast(7, future.query("unique_id < 3"))
    assert len(path) == 21
    check(path, future)


@pytest.mark.parametrize("kind", [str, "category", "polars"])
@pytest.mark.parametrize("long", [False, True], ids=["wide", "long"])
def test_categories_are_inputs(kind, long):
    promo = np.random.default_rng(0).choice(
        ["none", "flyer", "tv"], 314, p=[0.8, 0.1, 0.1]
    )
    promo[300:303] = "tv", "none", "flyer"
    y = (
        100
        + 30 * (promo == "flyer")
        + 60 * (promo == "tv")
        + np.random.default_rng(1).normal(0, 3, 314)
    )
    X = pd.DataFrame({"ds": DAYS, "y": y, "promo": promo})
    X, model = (
        X.assign(unique_id="a") if long else X,
        FractionalForecaster(exog="promo"),
    )
    if kind == "polars":
        X = pl.from_pandas(X)
    else:
        X = (X if long else X.set_index("ds")).astype({"promo": kind})
    model = (Panel(model) if long else model).fit(X[:290]).update(X[290:300])
    assert_allclose(model.forecast(3, X[300:])["y"], [160, 100, 130], rtol=0.03)
    assert "slope_promo=tv" in model.summary()


def test_an_unseen_category_is_an_average_one():
    kinds = np.resize(["a", "b", "b"], 200)
    y = 10.0 * (kinds == "a") + np.random.default_rng(0).normal(0, 0.1, 200)
    model = FractionalForecaster(exog="kind", period=None).fit(
        pd.DataFrame({"y": y, "kind": kinds})
    )
    with pytest.warns(SkfracWarning, match="holds 'c', which the fit did not see"):
        path = model.forecast(exog=pd.DataFrame({"kind": ["c"]}))
    assert_allclose(path, y.mean(), atol=0.3)


def test_a_closed_shop_sells_nothing():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"open": (DAYS.day_of_week < 6) & (rng.random(314) > 0.03)}, DAYS)
    X["y"] = X["open"] * WEEK * rng.lognormal(0, 0.05, 314)
    model, plan = (
        FractionalForecaster(exog="open").fit(X[:301]),
        pd.DataFrame({"open": [1, 1, 1, 1, 1, 0]}),
    )
    assert_allclose(model.forecast(exog=plan)["y"], [*WEEK[:5], 0], rtol=0.06)
    assert (model.forecast_quantiles(exog=plan).iloc[-1] == 0).all()
    assert model.explain(exog=plan)["y_open"].iloc[-1] < -150


def test_sales_follow_a_power_of_the_price():
    rng = np.random.default_rng(0)
    price = np.r_[rng.choice([3.0, 2.5, 2.0, 1.0], 200), 3.5, 1, 1.5]
    X = pd.DataFrame(
        {"y": 27000 * price**-3 * rng.lognormal(0, 0.1, 203), "price": price}
    )
    model = FractionalForecaster(exog="price").fit(X[:200])
    assert_allclose(
        model.forecast(exog=X[200:])["y"], 27000 * price[200:] ** -3, rtol=0.12
    )
    assert_allclose(model.summary()["slope_price"], -3, atol=0.1)


def test_each_input_enters_on_the_scale_that_fits_it():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(
        {"price": rng.uniform(1, 3, 150), "rain": rng.uniform(0.1, 20, 150)}
    )
    mean = 1000 * X["price"] ** -3 * np.exp(-0.1 * X["rain"])
    X["y"] = mean * rng.lognormal(0, 0.03, 150)
    model = FractionalForecaster(exog=["price", "rain"]).fit(X[:120])
    assert_allclose(model.forecast(exog=X[120:])["y"], mean[120:], rtol=0.05)
    # Both are reported as elasticities, that of the rain at its mean.
    slopes = model.summary()[["slope_price", "slope_rain"]].iloc[0]
    assert_allclose(slopes, [-3, -0.1 * X["rain"][:120].mean()], rtol=0.03)


@pytest.mark.parametrize("seed", range(4))
def test_a_price_that_hardly_moved_is_not_extrapolated(seed):
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(
        {"y": rng.normal(100, 10, 400), "price": rng.choice([9.99, 10.0], 400)}
    )
    low, middle, high = (
        FractionalForecaster(exog="price")
        .fit(X)
        .forecast_quantiles(exog=[[8.0]])
        .iloc[0]
    )
    assert abs(middle - 100) < 10
    # Nothing is known of its effect, and the quantiles say so.
    assert high - low > 100


def test_a_slope_is_shrunk_towards_the_peers():
    past, future = shops()
    past.loc[past["unique_id"] == 3, "offer"] = False
    past.loc[past["unique_id"] == 3, "y"] = (
        4 * WEEK[:300] * np.random.default_rng(9).lognormal(0, 0.03, 300)
    )
    check(
        Panel(FractionalForecaster(exog="offer")).fit(past).forecast(exog=future),
        future,
    )


@pytest.mark.parametrize("rows", [3, 7, 12])
def test_a_new_product_takes_its_peers_season_and_effects(rows):
    past, future = shops()
    past = past[(past["unique_id"] < 3) | (past["ds"] >= DAYS[300 - rows])]
    path = Panel(FractionalForecaster(exog="offer")).fit(past).forecast(exog=future)
    check(path, future, rtol=0.15)


def test_features_take_inputs():
    past, future = shops()
    table = pd.concat([past, future]).drop(columns="mean")
    features = Panel(MemoryFeatures(exog="offer")).fit(past).transform(table)
    assert features.columns.tolist() == [
        "y_surprise",
        "y_scale",
        "y_ahead_1",
        "y_change_1",
    ]
    ahead = features["y_ahead_1"].groupby(table["unique_id"]).shift()[future.index]
    assert_allclose(ahead, future["mean"], rtol=0.08)


def sparse_sales():
    counts = np.random.default_rng(0).poisson([[0.3], [0.5], [0.1]], (3, 314))
    table = pd.DataFrame(counts.T * 1.0, DAYS).rename_axis(columns="unique_id")
    table.iloc[0] = table.iloc[-1, 0] = table.iloc[299, 0] = 1
    return table.unstack().rename("y").reset_index()


def test_absent_rows_may_be_zeros():
    table = sparse_sales()
    sold, model = table[table["y"] > 0], Panel(FractionalForecaster(d=0, absent="zero"))
    path = model.fit(sold[sold["ds"] < CUT]).update(sold[sold["ds"] >= CUT]).forecast(7)
    assert (
        path.groupby("unique_id")["ds"].min() == DAYS[-1] + pd.Timedelta("1D")
    ).all()
    assert_allclose(path.groupby("unique_id")["y"].mean(), [0.3, 0.5, 0.1], atol=0.12)
    one, whole = (
        X.query("unique_id == 0").set_index("ds")[["y"]] for X in (sold, table)
    )
    expected = FractionalForecaster().fit(whole).forecast(7)
    assert_allclose(FractionalForecaster(absent="zero").fit(one).forecast(7), expected)


def test_counts_without_zeros_are_warned_of():
    table = sparse_sales()
    with pytest.warns(SkfracWarning, match="never 0.*absent='zero'") as caught:
        Panel(FractionalForecaster(d=0)).fit(table[table["y"] > 0])
    assert sum("never 0" in str(each.message) for each in caught) == 1


def test_a_product_that_has_stopped_is_forecast_at_zero():
    sales = np.random.default_rng(0).poisson(WEEK / 5) * (np.arange(314) < 270)
    model = FractionalForecaster().fit(pd.DataFrame({"y": sales}, DAYS))
    assert model.forecast(90)["y"].mean() < 0.1
    again = pd.DataFrame({"y": 20.0}, pd.date_range(DAYS[-1], periods=15)[1:])
    assert model.update(again).forecast(7)["y"].mean() > 10


@pytest.mark.parametrize("side", [1, -1])
def test_a_bound_is_kept_until_it_is_passed(side):
    t = np.arange(260)
    score = (
        60
        + 0.12 * t
        + 20 * np.sin(2 * np.pi * t / 52)
        + np.random.default_rng(0).normal(0, 3, 260)
    )
    X = 200 + side * np.minimum(score, 100)[:, None]
    model = FractionalForecaster().fit(X)
    assert (side * (model.forecast_quantiles(horizon=52) - 200)).max() == 100
    model.update(np.full((1, 1), 200 + side * 101.0))
    assert (side * (model.forecast(52) - 200)).max() > 101


def test_a_column_that_is_constant_in_each_entity_gets_one_warning():
    table = shops()[0].drop(columns="offer").assign(store=lambda X: 7 + X["unique_id"])
    with pytest.warns(SkfracWarning, match="'store' is constant .* columns=") as caught:
        Panel(FractionalForecaster()).fit(table)
    assert len(caught) == 1
