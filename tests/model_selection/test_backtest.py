"""`backtest` against loops of fits and of updates."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from joblib import parallel_config
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sklearn.base import clone

from skfrac import (
    FractionalDifferencer,
    FractionalForecaster,
    FractionalVECM,
    Panel,
    SkfracWarning,
)
from skfrac.datasets import load_crude_oil, make_arfima
from skfrac.model_selection import backtest

DAYS = pd.date_range("2021-01-01", periods=90, name="ds")
WIDE = pd.DataFrame(make_arfima(90, [0.3, 0.6, 0.9], random_state=0), DAYS, [*"abc"])
LONG = WIDE.reset_index().melt("ds", var_name="unique_id", value_name="y")
LONG = LONG[["unique_id", "ds", "y"]].assign(
    u=np.random.default_rng(1).normal(size=270)
)
PLAIN = FractionalForecaster(period=None)
INPUTS = FractionalForecaster(period=None, exog="u")
KEYS = ["unique_id", "cutoff", "ds"]


def by_loop(model, X, horizon, n_origins, step, refit):
    """The backtest as a user would write it, with a merge."""
    long, parts, fitted = "ds" in X, [], None
    times = X["ds"] if long else X.index
    dates = np.unique(times)
    cutoffs = dates[len(dates) - 1 - horizon :: -step][:n_origins][::-1]
    for seen, cutoff in zip([None, *cutoffs], cutoffs):
        if refit or seen is None:
            fitted = clone(model).fit(X[times <= cutoff])
        else:
            fitted.update(X[(times > seen) & (times <= cutoff)])
        options = {"exog": X[times > cutoff]} if "exog=" in repr(model) else {}
        ahead = fitted.forecast(horizon, **options)
        ahead = ahead if long else stack(ahead)
        ahead["step"] = ahead.groupby("unique_id").cumcount() + 1
        parts.append(ahead[ahead["ds"] > cutoff].assign(cutoff=cutoff))
    outcomes = X[["unique_id", "ds", "y"]] if long else stack(X)
    table = outcomes.merge(pd.concat(parts), on=KEYS[::2], suffixes=("", "_forecast"))
    return table.dropna().sort_values(KEYS, ignore_index=True)


def stack(wide):
    wide = wide.rename_axis("ds").reset_index()
    return wide.melt("ds", var_name="unique_id", value_name="y")


def assert_same(found, expected):
    assert len(found)
    assert_frame_equal(found, expected[found.columns], check_dtype=False)


@settings(max_examples=12)
@given(
    case=st.sampled_from(
        [
            (PLAIN, WIDE),
            (FractionalForecaster(period=None, exog="b"), WIDE),
            (Panel(PLAIN, columns="y"), LONG.sample(frac=1, random_state=0)),
            (Panel(INPUTS), LONG),
        ]
    ),
    horizon=st.integers(1, 5),
    n_origins=st.integers(1, 3),
    step=st.integers(1, 6),
    refit=st.booleans(),
)
def test_it_equals_a_loop_of_fits_or_of_updates(case, **options):
    before = case[1].copy()
    assert_same(backtest(*case, **options), by_loop(*case, **options))
    assert_frame_equal(case[1], before)
    assert not hasattr(case[0], "d_")


@pytest.mark.parametrize("refit", [True, False])
def test_a_system_is_backtested(refit):
    options = {"horizon": 3, "n_origins": 2, "step": 4, "refit": refit}
    case = FractionalVECM(1, lags=0, d=1, b=1), np.log(load_crude_oil())
    assert_same(backtest(*case, **options), by_loop(*case, **options))


@settings(max_examples=6)
@given(first=st.integers(79, 86), refit=st.booleans(), long=st.booleans())
def test_no_later_row_changes_a_forecast(first, refit, long):
    def run(shock):
        X = LONG.assign(y=LONG["y"] + shock * (LONG["ds"] >= DAYS[first]))
        wide = X[X["unique_id"] == "a"].set_index("ds")[["y", "u"]]
        case = (Panel(INPUTS), X) if long else (INPUTS, wide)
        return backtest(*case, horizon=4, n_origins=3, refit=refit)

    table, moved = run(0), run(3)
    same = table["y_forecast"] == moved["y_forecast"]
    assert same.equals(table["cutoff"] < DAYS[first])


@pytest.mark.parametrize("refit", [True, False])
def test_entities_may_start_late_end_early_and_lack_dates(refit):
    entity, day = LONG["unique_id"], LONG.groupby("unique_id").cumcount()
    absent = (entity == "a") & (day < 76) | (entity == "b") & (day > 76)
    X = LONG[~(absent | (entity == "c") & (day == 81))].drop(columns="u")
    options = {"horizon": 5, "n_origins": 4, "step": 5, "refit": refit}
    table = backtest(Panel(PLAIN), X, **options)
    assert_same(table, by_loop(Panel(PLAIN), X, **options))
    assert table.groupby("unique_id").size().tolist() == [10, 7, 19]


def test_an_entity_with_inputs_may_end_within_the_horizon():
    X = LONG[(LONG["unique_id"] != "b") | (LONG["ds"] <= DAYS[-3])]
    table, whole = (
        backtest(Panel(INPUTS), Z, horizon=5, n_origins=1) for Z in (X, LONG)
    )
    assert_same(table, whole.drop([8, 9]).reset_index(drop=True))


def test_a_holiday_does_not_shift_the_forecasts():
    X = WIDE[["a"]].set_axis(pd.bdate_range("2021-01-04", periods=90))
    X = X.drop(X.index[-8])
    table = backtest(PLAIN, X, horizon=12, n_origins=1)
    assert table["step"].tolist() == [1, 2, 3, 4, 5, *range(7, 13)]
    ahead = clone(PLAIN).fit(X[:-12]).forecast(12)
    assert_allclose(table["y_forecast"], ahead.loc[table["ds"], "a"])


def test_dates_without_a_calendar_are_noticed():
    seconds = np.random.default_rng(0).integers(50, 99, 90).cumsum()
    X = WIDE.set_axis(pd.to_datetime(seconds, unit="s"))
    with pytest.warns(SkfracWarning, match="of 18 outcomes have no forecast"):
        backtest(PLAIN, X, horizon=3, n_origins=2)


@pytest.mark.parametrize(
    "form",
    [
        pd.DataFrame.to_numpy,
        lambda X: X[::-1],
        lambda X: X.to_period("D"),
        lambda X: X.tz_localize("Europe/Paris"),
        lambda X: X.set_axis(X.index.strftime("%Y-%m-%d")),
        lambda X: X.set_axis([f"row {i}" for i in range(len(X))]),
        lambda X: X.set_axis(pd.MultiIndex.from_product([["y"], X.columns]), axis=1),
        lambda X: pl.from_pandas(X.reset_index()),
        lambda X: pl.from_pandas(X).to_arrow(),
    ],
)
def test_any_wide_table_gives_the_same_forecasts(form):
    options = {"horizon": 2, "n_origins": 2, "refit": False}
    X, expected = form(WIDE), backtest(PLAIN, WIDE, **options)
    table = backtest(PLAIN, X, **options)
    assert type(table) is (pd.DataFrame if isinstance(X, np.ndarray) else type(X))
    for name in ("step", "y", "y_forecast"):
        assert_allclose(np.asarray(table[name]), expected[name])


@pytest.mark.parametrize(
    ("form", "keys"),
    [
        (lambda X: X.set_index(["unique_id", "ds"]), {}),
        (lambda X: X.set_index(["unique_id", "ds"]).rename_axis([None, None]), {}),
        (lambda X: X.astype({"unique_id": "category"}), {}),
        (lambda X: X.assign(ds=X["ds"].dt.day_of_year), {}),
        (lambda X: X.assign(shop=1), {"entity": ["shop", "unique_id"]}),
        (lambda X: X.rename(columns={"ds": "day", "y": "sales"}), {"time": "day"}),
        (lambda X: pl.from_pandas(X).with_columns(pl.col("ds").dt.date()), {}),
    ],
)
def test_any_long_table_gives_the_same_forecasts(form, keys):
    options = {"horizon": 2, "n_origins": 2, "refit": False}
    X, expected = form(LONG), backtest(Panel(INPUTS), LONG, **options)
    table = backtest(Panel(INPUTS, **keys), X, **options)
    assert type(table) is type(X)
    for name in ("step", "y", "y_forecast"):
        assert_allclose(np.asarray(table[name]), expected[name])


def test_several_targets_of_a_long_table_are_told_apart():
    table = backtest(Panel(PLAIN), LONG, horizon=2, n_origins=1)
    alone = backtest(Panel(PLAIN, columns="u"), LONG, horizon=2, n_origins=1)
    assert_same(alone, table[table["column"] == "u"].reset_index(drop=True))


@pytest.mark.parametrize("form", [pd.DataFrame, pl.from_pandas])
def test_utilsforecast_reads_the_table(form):
    losses = pytest.importorskip("utilsforecast.losses")
    model, options = Panel(PLAIN, columns="y"), {"horizon": 3, "n_origins": 2}
    options["quantiles"] = [0.1, 0.9]
    table, given = (backtest(model, X, **options) for X in (LONG, form(LONG)))
    errors = (table["y"] - table["y_forecast"]).abs()
    expected = errors.groupby([table["cutoff"], table["unique_id"]]).mean()
    found = losses.mae(given, ["y_forecast"])
    assert_allclose(np.sort(found["y_forecast"]), np.sort(expected))
    above = table["y"] - table["y_q90"]
    pinball = np.maximum(0.9 * above, -0.1 * above).mean()
    found = losses.quantile_loss(given, {"ours": "y_q90"}, q=0.9)
    assert found["ours"].mean() == pytest.approx(pinball)


def test_quantiles_are_the_models_own():
    model, options = Panel(INPUTS), {"horizon": 3, "quantiles": [0.9, 0.025]}
    table = backtest(model, LONG, n_origins=1, **options)
    fan = clone(model).fit(LONG[LONG["ds"] < DAYS[-3]])
    fan = fan.forecast_quantiles(exog=LONG, **options)
    assert_same(fan, table)


@pytest.mark.parametrize("refit", [True, False])
def test_entities_with_text_inputs_may_come_and_go(refit):
    entity, day = LONG["unique_id"], LONG.groupby("unique_id").cumcount()
    X = LONG.assign(u=np.where(LONG["u"] > 0, "on", "off"))
    absent = (entity == "a") & (day < 76) | (entity == "b") & (day > 76)
    X = X[~(absent | (entity == "c") & (day == 81))]
    with pytest.warns(SkfracWarning, match="have ended"):
        table = backtest(Panel(INPUTS), X, horizon=5, n_origins=4, refit=refit)
    assert table.groupby("unique_id").size().tolist() == [10, 7, 19]


def test_workers_and_progress_change_nothing(capsys):
    expected = backtest(PLAIN, WIDE, horizon=2, n_origins=3)
    assert not capsys.readouterr().err
    with parallel_config("threading"):
        table = backtest(PLAIN, WIDE, horizon=2, n_origins=3, n_jobs=2, progress=True)
    assert_same(table, expected)
    assert capsys.readouterr().err.endswith("cutoff 3/3\n")


def test_a_warning_of_every_cutoff_is_given_once():
    with pytest.warns(SkfracWarning, match="constant") as caught:
        backtest(PLAIN, WIDE.assign(c=1.0), horizon=2, n_origins=3)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    ("model", "X", "options", "message"),
    [
        (FractionalDifferencer(), WIDE, {}, "forecast method"),
        (Panel(FractionalDifferencer()), LONG, {}, "forecast method"),
        (PLAIN, WIDE, {"horizon": 0}, "horizon must"),
        (PLAIN, WIDE, {"step": 0}, "step must"),
        (PLAIN, WIDE, {"refit": "no"}, "refit must"),
        (PLAIN, WIDE, {"quantiles": [10, 90]}, "between 0 and 1"),
        (PLAIN, WIDE, {"n_origins": 45}, "90 dates.* hold out 90"),
        (PLAIN, WIDE, {"n_origins": 44}, "At the cutoff 2021-01-02: Too few rows"),
        (Panel(PLAIN, entity="step"), LONG.assign(step=1), {}, "Rename"),
    ],
)
def test_bad_arguments_are_named(model, X, options, message):
    with pytest.raises(ValueError, match=message):
        backtest(model, X, **{"horizon": 2, **options})
