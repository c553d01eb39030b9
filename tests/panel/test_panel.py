"""A panel equals a loop over its entities."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from sklearn.base import clone
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score
from sklearn.pipeline import make_pipeline, make_union

import skfrac
from skfrac import (
    CointRankSelector,
    FractionalDifferencer,
    FractionalForecaster,
    FractionalVECM,
    LocalWhittleEstimator,
    MemoryFeatures,
    Panel,
    SkfracWarning,
    TaperedPeriodogram,
)
from skfrac.datasets import make_arfima, make_cointegrated
from skfrac.model_selection import DateSplit

KEYS = ["unique_id", "ds"]
CUT = "2020-07-01"


def close(a, b):
    assert_allclose(np.asarray(a, float), np.asarray(b, float), rtol=1e-9, atol=1e-8)


def draw_table(seed=0, holes=False):
    """Six shuffled entities: alike, late, ended early, or on a calendar of its own."""
    rng, parts = np.random.default_rng(seed), []
    calendars = [
        *[pd.date_range("2020-01-01", "2020-08-15")] * 3,
        pd.date_range("2020-03-01", "2020-08-01"),
        pd.date_range("2020-01-01", "2020-05-31"),
        pd.bdate_range("2019-11-01", "2020-08-15"),
    ]
    for name, dates in zip("fbadec", calendars):
        n = len(dates)
        values = make_arfima(n, rng.uniform(0, 1.3, 2), random_state=rng)
        values[:, 0] += rng.choice([0, 3]) * np.sin(2 * np.pi * np.arange(n) / 7)
        if holes and name in "bd":
            values[rng.choice(n, 4), rng.integers(2, size=4)] = np.nan
        part = pd.DataFrame(values * rng.uniform(1, 9) + 50, columns=["y", "z"])
        parts.append(part.assign(unique_id=name, ds=dates))
    table = pd.concat(parts, ignore_index=True)[[*KEYS, "y", "z"]]
    return table.sample(frac=1, random_state=seed)


def series(table):
    """Yield each entity's name, its labels in the table, and its wide frame."""
    for name, rows in table.sort_values("ds").groupby("unique_id"):
        yield name, rows.index, rows.drop(columns="unique_id").set_index("ds")


def loop(estimator, train):
    return {name: clone(estimator).fit(X) for name, _, X in series(train)}


def looped(fits, table, method=lambda fit, X: fit.transform(X)):
    parts = [method(fits[name], X).set_axis(rows) for name, rows, X in series(table)]
    return pd.concat(parts).loc[table.index]


def split(table):
    return table[table["ds"] < CUT], table[table["ds"] >= CUT]


def stacked(frames):
    return pd.concat(frames, names=KEYS).reset_index()


@pytest.fixture
def table():
    return draw_table()


@settings(max_examples=4)
@given(seed=st.integers(0, 10**6), holes=st.booleans())
def test_a_panel_equals_a_loop_without_seam_or_look_ahead(estimator, seed, holes):
    table = draw_table(seed, holes)
    train, test = split(table)
    fits, panel = loop(estimator, train), Panel(estimator)
    trained, whole = panel.fit_transform(train), panel.transform(table)
    expected = looped(fits, table)
    assert whole.index.equals(table.index)
    assert set(whole) == set(expected)
    close(whole, expected[list(whole)])
    if estimator.traits.cross_fitted:
        trained = panel.transform(train)
    close(trained, whole.loc[train.index])
    close(panel.transform(test), whole.loc[test.index])
    close(panel.transform(train[::7]), whole.loc[train.index[::7]])

    changed, early = table.copy(), table["ds"] < "2020-07-20"
    changed.loc[~early, ["y", "z"]] *= -3
    close(panel.transform(changed)[early], whole[early])

    scores = [fits[name].score(X) for name, _, X in series(test)]
    close(panel.score(test), np.mean(scores))


def test_the_summary_is_the_loops_as_a_long_table(estimator, table):
    fits = loop(estimator, table)
    expected = pd.concat({k: fit.summary() for k, fit in fits.items()}, names=KEYS[:1])
    panel = Panel(estimator).fit(table)
    assert_frame_equal(panel.summary(), expected.reset_index(), check_dtype=False)
    assert panel.entities_.tolist() == list(fits)
    if hasattr(fits["a"], "d_"):
        close(panel.d_, [fit.d_ for fit in fits.values()])
    if hasattr(estimator, "conf_int"):
        close(panel.conf_int(0.1), [fit.conf_int(0.1) for fit in fits.values()])


def test_a_panel_offers_the_methods_of_its_estimator(estimator):
    for name in ("predict", "forecast", "forecast_interval", "inverse_transform"):
        assert hasattr(Panel(estimator), name) == hasattr(estimator, name)


FORMS = {
    "levels": (lambda X: X.set_index(KEYS), {}),
    "time first": (lambda X: X.set_index(KEYS[::-1]).rename_axis([None, None]), {}),
    "dated index": (lambda X: X.set_index("ds").rename_axis("day"), {}),
    "own names": (
        lambda X: X.rename(columns={"unique_id": "shop", "ds": "day"}),
        {"entity": "shop", "time": "day"},
    ),
    "two keys": (
        lambda X: X.assign(k=X["unique_id"] > "c")[["k", *X]],
        {"entity": ["k", "unique_id"]},
    ),
    "zoned": (lambda X: X.assign(ds=X["ds"].dt.tz_localize("Asia/Tokyo")), {}),
    "periods": (lambda X: X.assign(ds=X["ds"].dt.to_period("D")), {}),
    "digits": (lambda X: X.assign(ds=X["ds"].dt.strftime("%Y%m%d").astype(int)), {}),
    "polars": (pl.from_pandas, {}),
    "polars days": (lambda X: pl.from_pandas(X).cast({"ds": pl.Date}), {}),
    "pyarrow": (lambda X: pa.Table.from_pandas(X, preserve_index=False), {}),
}
READ_ONLY = {
    "categories": lambda X: X.astype({"unique_id": "category"}).assign(note="x"),
    "text dates": lambda X: X.assign(ds=X["ds"].dt.strftime("%d/%m/%Y")),
    "polars enum": lambda X: pl.from_pandas(X).cast({"unique_id": pl.Categorical}),
    "dictionary": lambda X: pa.table(X.astype({"unique_id": "category"})).select(
        [*KEYS, "y", "z"]
    ),
}


@pytest.mark.parametrize("name", [*FORMS, *READ_ONLY])
def test_every_form_of_a_long_table(table, name):
    form, options = FORMS.get(name) or (READ_ONLY[name], {})
    train, test = split(table)
    estimator = FractionalForecaster(horizon=2)
    expected = Panel(estimator).fit(train)
    panel = Panel(estimator, **options).fit(form(train))
    result = panel.transform(form(test))
    assert type(result) is type(form(test))
    close(np.column_stack([result["y"], result["z"]]), expected.transform(test))
    forecast, coming = panel.forecast(), form(expected.forecast())
    assert type(forecast) is type(coming)
    if name not in FORMS:
        close(forecast["y"], coming["y"])
    elif isinstance(result, pd.DataFrame):
        assert result.index.equals(form(test).index)
        assert_frame_equal(forecast, coming, check_column_type=False)
    else:
        assert pl.DataFrame(forecast).equals(pl.DataFrame(coming))


@pytest.mark.parametrize(
    "inner",
    [FractionalDifferencer(), FractionalDifferencer(1), CointRankSelector()],
    ids=repr,
)
def test_the_inverse_gives_the_table_back(table, inner):
    train, test = split(table)
    panel = Panel(inner, remainder="passthrough").fit(train)
    for part in (test, train, train[::9]):
        assert_frame_equal(panel.inverse_transform(panel.transform(part)), part)
    levelled = Panel(inner).fit(train.set_index(KEYS))
    restored = levelled.inverse_transform(levelled.transform(test.set_index(KEYS)))
    assert_frame_equal(restored, test.set_index(KEYS))
    with pytest.raises(ValueError, match="remainder='passthrough'"):
        panel.inverse_transform(panel.transform(test).drop(columns=KEYS))


def test_an_inverse_that_skips_dates_is_refused(table):
    train, test = split(table)
    panel = Panel(FractionalDifferencer(1), remainder="passthrough").fit(train)
    with pytest.raises(ValueError, match="skips rows"):
        panel.inverse_transform(panel.transform(test)[test["ds"] != "2020-07-08"])


@pytest.mark.parametrize(
    "estimator",
    [FractionalForecaster(horizon=3), FractionalVECM(1, lags=0)],
    ids=["forecaster", "VECM"],
)
@pytest.mark.filterwarnings("ignore:.*the cycles of")
def test_forecasts_and_intervals_follow_each_entitys_own_last_row(table, estimator):
    train, test = split(table)
    fits, panel = loop(estimator, train), Panel(estimator).fit(train)
    for name, _, X in series(test):
        fits[name].update(X)
    panel = pickle.loads(pickle.dumps(panel.update(test)))
    expected = stacked({name: fit.forecast() for name, fit in fits.items()})
    assert_frame_equal(panel.forecast(), expected)
    for side, result in enumerate(panel.forecast_interval(0.2)):
        ends = {name: fit.forecast_interval(0.2)[side] for name, fit in fits.items()}
        assert_frame_equal(result, stacked(ends))


def test_intervals_for_each_row_equal_the_loops(table):
    train, test = split(table)
    estimator = FractionalForecaster(horizon=2)
    fits, panel = loop(estimator, train), Panel(estimator).fit(train)
    close(panel.predict(test), looped(fits, test))
    for i, side in enumerate(panel.predict_interval(test, 0.2)):
        close(
            side,
            looped(fits, test, lambda fit, X, i=i: fit.predict_interval(X, 0.2)[i]),
        )


def test_inputs_are_each_entitys_own(table):
    # Series that go below 0 have no logs, and so take nothing from their peers.
    table = table[table["unique_id"] != "e"].assign(
        y=table["y"] - 500, z=table["z"] > 50
    )
    train, test = split(table)
    estimator = FractionalForecaster(exog=["z"], d={"y": 0.6})
    fits, panel = loop(estimator, train), Panel(estimator).fit(train)
    close(panel.transform(test), looped(fits, test))
    close(panel.d_, [[0.6, np.nan]] * 5)
    expected = {name: fits[name].forecast(4, X[["z"]]) for name, _, X in series(test)}
    assert_frame_equal(panel.forecast(4, test.drop(columns="y")), stacked(expected))
    with pytest.raises(ValueError, match="future values of column 'z'"):
        panel.forecast()
    with pytest.raises(ValueError, match="exog has no row for 'a' at 2020-07-01"):
        panel.forecast(4, test[test["unique_id"] != "a"])


@pytest.mark.parametrize(
    "estimator",
    [FractionalForecaster(cointegration="auto"), MemoryFeatures(common=True)],
    ids=repr,
)
def test_common_trends_run_across_the_entities(table, estimator):
    table = table[table["unique_id"] != "c"].drop(columns="z")
    shared = make_arfima(228, 0.8, random_state=0)[:, 0]
    table["y"] += 20 * shared[table["ds"].dt.day_of_year - 1]
    train, test = split(table)
    wide = table.pivot(index="ds", columns="unique_id", values="y")
    fitted, panel = (
        clone(estimator).fit(wide[:"2020-06-30"]),
        Panel(estimator).fit(train),
    )
    cube = fitted.transform(wide).to_numpy().reshape(len(wide), 5, -1)
    cells = (
        wide.index.get_indexer(table["ds"]),
        wide.columns.get_indexer(table["unique_id"]),
    )
    whole = panel.transform(table)
    close(whole, cube[cells])
    close(panel.transform(test), whole.loc[test.index])
    # One entity alone still sees the others' known rows, and never their later ones.
    one = train[train["unique_id"] == "a"]
    close(panel.transform(one), whole.loc[one.index])
    early = table["ds"] < "2020-07-20"
    changed = table.assign(y=table["y"].where(early, 0))
    close(panel.transform(changed)[early], whole[early])
    assert np.isfinite(panel.transform(one.assign(unique_id="new"))).all(axis=None)
    assert panel.score(test) < 0
    brief = pd.concat([train, one[:3].assign(unique_id="new")], ignore_index=True)
    assert np.isfinite(Panel(estimator).fit_transform(brief)).all(axis=None)
    if hasattr(estimator, "forecast"):
        forecast = panel.forecast(2).set_index("unique_id")
        close(forecast.loc["a", "y"], fitted.forecast(2)["a"])
        assert forecast.loc["e", "ds"].iloc[0] == pd.Timestamp("2020-06-01")


def test_entities_that_share_few_dates_get_no_table_of_them_all(monkeypatch):
    cells, fit = [], MemoryFeatures._fit
    monkeypatch.setattr(
        MemoryFeatures,
        "_fit",
        lambda self, table: cells.append(table.values.size) or fit(self, table),
    )
    days = np.arange(64 * 30)
    table = pd.DataFrame({"unique_id": days // 30, "ds": days, "y": np.sin(days**2.0)})
    result = Panel(MemoryFeatures(common=True)).fit_transform(table)
    assert sum(cells) <= 10 * len(table)
    assert np.isfinite(result).all(axis=None)


def test_date_by_date_equals_the_batch(causal, table):
    train, test = split(table)
    test = test[test["ds"] < "2020-07-07"]
    model = make_union(Panel(causal), Panel(FractionalDifferencer(1))).fit(train)
    batch = pd.DataFrame(model.transform(test), test.index)
    for _, rows in test.groupby("ds"):
        close(model.transform(rows), batch.loc[rows.index])
        skfrac.update(model, rows)
    close(model.transform(test), batch)


def test_late_and_revised_rows_take_their_place(table):
    train, test = split(table)
    panel = Panel(FractionalDifferencer(0.4)).fit(train)
    last, rest = test[test["ds"] > "2020-08-10"], test[test["ds"] <= "2020-08-10"]
    expected = panel.transform(test).loc[last.index]
    with pytest.warns(SkfracWarning, match="No rows are known"):
        panel.update(rest[::2].assign(y=0.0))
    panel.update(rest[1::2]).update(rest[::2])
    close(panel.transform(last), expected)


@pytest.mark.parametrize("short", [0, 3], ids=["new", "short"])
def test_an_entity_that_is_new_or_short_borrows(estimator, table, short):
    late = table[table["unique_id"] == "a"].sort_values("ds").assign(unique_id="new")
    late[["y", "z"]] = 1000 * late[["y", "z"]]
    late.index += len(table)
    panel = Panel(estimator).fit(pd.concat([table, late[:short]]))
    whole = panel.transform(pd.concat([table, late]))
    close(whole[: len(table)], Panel(estimator).fit(table).transform(table))
    result = whole[len(table) :].dropna(axis=1, how="all")
    assert np.isfinite(result).all(axis=None)
    close(panel.transform(late[:100])[list(result)], result[:100])
    close(panel.update(late[:100]).transform(late[100:])[list(result)], result[100:])
    assert np.isfinite(panel.score(late[100:]))
    if hasattr(estimator, "forecast"):
        forecast = panel.forecast().query("unique_id == 'new'")
        assert forecast["ds"].iloc[0] == late["ds"].iloc[100]
        # Level and size are the entity's own, and not the lender's.
        other = late[:100].assign(unique_id="other", y=late["y"] / 500)
        moved = panel.update(other).forecast().query("unique_id == 'other'")
        close(moved["y"], forecast["y"] / 500)


def test_a_new_entity_is_differenced_by_the_median_order_from_its_first_value(table):
    panel = Panel(FractionalDifferencer(), columns="y").fit(table)
    new = table[table["unique_id"] == "a"].sort_values("ds").assign(unique_id="new")
    expected = skfrac.fractional_difference(
        new["y"].to_numpy() - new["y"].iloc[0], np.median(panel.d_)
    )
    close(panel.transform(new)["y"], expected)


def test_a_table_of_history_makes_every_splitter_seamless(table):
    y = table.sort_values("ds").groupby("unique_id")["y"].diff().fillna(0)[table.index]

    def model(history):
        inner = FractionalDifferencer(1, history=history)
        return make_pipeline(Panel(inner, columns=["y"]), Ridge(1e-9))

    for cv in (DateSplit(3, gap=20, test_size=20), KFold(3)):
        close(cross_val_score(model(table), table, y, cv=cv), 1)
    with pytest.warns(SkfracWarning, match=r"No rows are known for '.'.*history=X"):
        cross_val_score(model(True), table, y, cv=DateSplit(2, gap=20, test_size=20))
    with pytest.warns(SkfracWarning, match=r"the fit for '.'.*history=X"):
        cross_val_score(model(True), table, y, cv=KFold(3))


def test_a_table_of_history_equals_the_loops(causal, table):
    train = table[table["ds"].between("2020-03-10", CUT)]
    test = table[table["ds"] > "2020-07-20"]
    fits = {
        name: clone(causal).set_params(history=X).fit(X["2020-03-10":CUT])
        for name, _, X in series(table)
    }
    panel = Panel(causal.set_params(history=table)).fit(train)
    expected = looped(fits, test)
    close(panel.transform(test)[list(expected)], expected)
    if hasattr(causal, "forecast"):
        expected = stacked({name: fit.forecast() for name, fit in fits.items()})
        assert_frame_equal(panel.forecast(), expected)


def test_without_history_no_rows_are_kept(table):
    train, test = split(table)
    inner = FractionalDifferencer(0.5, history=False)
    panel = Panel(inner).fit(train).update(test)
    close(panel.transform(test), looped(loop(inner, train), test))
    assert len(pickle.dumps(panel)) < 5000


def test_orders_by_column_and_workers(table):
    inner = FractionalDifferencer({"z": 0.3, "y": 1})
    expected = looped(loop(inner, table), table)
    close(Panel(inner, n_jobs=2).fit_transform(table), expected)


def test_entities_of_one_length_share_an_estimator(monkeypatch):
    sizes, fit = [], FractionalDifferencer._fit
    monkeypatch.setattr(
        FractionalDifferencer,
        "_fit",
        lambda self, table: sizes.append(table.values.shape) or fit(self, table),
    )
    days = np.arange(300 * 50)  # no two entities share a date
    table = pd.DataFrame({"unique_id": days // 50, "ds": days, "y": np.sin(days**2.0)})
    Panel(FractionalDifferencer()).fit(table)
    assert sizes == [(50, 300)]


def test_each_entity_is_a_system_with_its_own_rank():
    parts = {
        rank: pd.DataFrame(make_cointegrated(600, 3, rank=rank, b=1, random_state=1)[0])
        for rank in (0, 2)
    }
    table = pd.concat(parts).set_axis(["p", "q", "r"], axis=1)
    result = Panel(CointRankSelector(output="spreads")).fit_transform(table)
    assert list(result) == ["spread_0", "spread_1"]
    assert result.loc[0].isna().all(axis=None)
    assert result.loc[2].notna().all(axis=None)
    with pytest.raises(ValueError, match=r"For entity 0: .*constant in column 'k'"):
        Panel(CointRankSelector()).fit(table.assign(k=1.0))


def test_panels_chain_and_are_searched(table):
    chain = make_pipeline(
        Panel(FractionalDifferencer(), remainder="passthrough"),
        Panel(LocalWhittleEstimator(window=32)),
    ).set_output(transform="pandas")
    grid = {"panel-1__estimator__bandwidth": [0.5, 0.8]}
    cv = DateSplit(2, test_size=30)
    search = GridSearchCV(chain, grid, cv=cv, error_score="raise").fit(table)
    assert np.ptp(search.cv_results_["mean_test_score"]) > 0
    assert list(search.transform(table)) == ["y_d", "z_d"]


def walks(calendars):
    parts = {
        name: pd.Series(100 + make_arfima(len(dates), 1, random_state=i)[:, 0], dates)
        for i, (name, dates) in enumerate(calendars.items())
    }
    return pd.concat(parts, names=KEYS).reset_index(name="y")


WEEKDAYS = pd.bdate_range("2020-01-03", periods=131)  # from a Friday to a Friday


def test_a_borrowers_level_is_restored_or_said_to_be_unknown():
    table = walks({"long": WEEKDAYS, "short": WEEKDAYS[-5:]})
    panel = Panel(FractionalDifferencer(), remainder="passthrough").fit(table)
    assert_frame_equal(panel.inverse_transform(panel.transform(table)), table)
    with pytest.raises(ValueError, match="level of the new entity 'new'"):
        panel.inverse_transform(panel.transform(table[:9].assign(unique_id="new")))


def test_skips_are_seen_whatever_the_first_step_was():
    table = walks({"a": WEEKDAYS})
    panel = Panel(FractionalDifferencer(1), remainder="passthrough").fit(table[:126])
    with pytest.raises(ValueError, match="skips rows"):
        panel.inverse_transform(panel.transform(table[126:])[::2])


@pytest.mark.parametrize(
    ("names", "firms", "options"),
    [
        (["year", "firm"], [1, 2, 3], {}),
        ([None, None], [1, 2, 3], {}),
        (["an", "pays"], ["DE", "FR", "US"], {}),
        (["a", "b"], [1990, 1991, 1992], {"entity": "b"}),
    ],
)
def test_years_may_be_the_outer_level(names, firms, options):
    index = pd.MultiIndex.from_product([range(1960, 2000), firms], names=names)
    table = pd.DataFrame({"y": np.sin(np.arange(120.0) ** 2)}, index)
    assert (
        Panel(FractionalDifferencer(), **options).fit(table).entities_.tolist() == firms
    )


def test_young_and_empty_entities_are_forecast_on_the_tables_calendar():
    table = walks({"a": WEEKDAYS, "b": WEEKDAYS[-3:], "c": WEEKDAYS[:2], "d": WEEKDAYS})
    table.loc[table["unique_id"] == "d", "y"] = np.nan
    with pytest.warns(SkfracWarning, match="no values, such as 'y' of 'd'"):
        forecast = Panel(FractionalForecaster()).fit(table).forecast()
    assert forecast["ds"].dt.day_name().tolist() == ["Monday"] * 2 + [
        "Tuesday",
        "Monday",
    ]
    assert forecast["y"].isna().tolist() == [False, False, False, True]


def test_an_absent_row_does_not_shift_a_season():
    table = walks({"a": pd.date_range("2020", periods=280)})
    table["y"] += 30 * (table["ds"].dt.day_of_week == 5)
    path = Panel(FractionalForecaster()).fit(table.drop(275)).forecast(7)
    assert path["ds"][path["y"].idxmax()].day_of_week == 5


@pytest.mark.parametrize("convert", [pl.from_pandas, pa.Table.from_pandas])
def test_other_frames_with_sparse_text_can_come_out_as_pandas(convert):
    table = walks({"a": pd.date_range("2020", periods=300)})
    table["event"] = [None] * 280 + ["fair"] * 20
    panel = Panel(FractionalDifferencer(), remainder="passthrough")
    result = panel.set_output(transform="pandas").fit_transform(convert(table))
    assert list(result) == ["y", *KEYS, "event"]
    wide = FractionalDifferencer().set_output(transform="pandas")
    close(result[["y"]], wide.fit_transform(convert(table[["ds", "y"]])))


def test_columns_that_describe_a_row_are_no_series():
    table = walks({"a": pd.date_range("2020", periods=30)})
    table = table.assign(opened="2019-05-01", ages="18-24", store="CA_1", note="")
    for X in (table, pl.from_pandas(table).with_columns(place=pl.struct("store"))):
        assert Panel(FractionalDifferencer(1)).fit(X).columns_ == ["y"]


@pytest.mark.parametrize("dtype", [pl.Categorical, pl.Enum(["b", "a"])], ids=str)
def test_a_forecast_joins_to_a_table_with_categories_for_ids(dtype):
    table = walks(dict.fromkeys("ab", pd.date_range("2020", periods=40)))
    table = pl.from_pandas(table).cast({"unique_id": dtype})
    train = table.filter(pl.col("ds") < pl.col("ds").max())
    panel = Panel(FractionalForecaster()).fit(train)
    assert len(table.join(panel.forecast(), on=KEYS)) == 2
    new = train[:5].with_columns(unique_id=pl.lit("c"))
    assert list(panel.update(new).forecast()["unique_id"]) == ["a", "b", "c"]


def test_a_forecast_keeps_a_fixed_offset_from_utc():
    dates = pd.date_range("2020-01-01 00:00+02:00", periods=41)
    table = pa.Table.from_pandas(walks({"a": dates[:40]}), preserve_index=False)
    forecast = Panel(FractionalForecaster()).fit(table).forecast()["ds"]
    assert forecast.type == table["ds"].type
    assert forecast.to_pylist() == [dates[40]]


def spoil_cell(column, value):
    def spoil(X):
        X = X.astype({column: object}) if isinstance(value, str) else X.copy()
        X.loc[5, column] = value
        return X

    return spoil


FAULTS = {
    "repeated": (lambda X: pd.concat([X, X.loc[[5]]]), r"repeats.*\('f', 2020-01-06\)"),
    "no id": (spoil_cell("unique_id", None), "no id in 'unique_id' for 1 of its rows"),
    "no date": (spoil_cell("ds", pd.NaT), "no date in 'ds'"),
    "text": (spoil_cell("y", "ND"), "'y' holds text such as 'ND'"),
    "units": (lambda X: X.assign(z=X["z"].map("{:.1f} kg".format)), "'z' holds text"),
    "money": (lambda X: X.assign(z=X["z"].map("${:.2f}".format)), "'z' holds text"),
    "mostly marks": (
        lambda X: X.assign(z=X["z"].astype(object).where(X.index % 4 == 0, "ND")),
        "'z' holds text such as 'ND'",
    ),
    "infinity": (spoil_cell("z", np.inf), "infinity in column 'z'"),
    "array": (lambda X: X.to_numpy(), "must be a pandas, polars or pyarrow frame"),
    "no entity": (lambda X: X.drop(columns="unique_id"), "'unique_id'"),
    "no time": (lambda X: X.drop(columns="ds"), "'ds'"),
    "words for time": (lambda X: X.assign(ds="noon"), "must hold dates.*'noon'"),
    "polars id": (lambda X: pl.from_pandas(spoil_cell("unique_id", None)(X)), "no id"),
    "no rows": (lambda X: X[:0].astype(object), "X has no rows"),
}


@pytest.mark.parametrize(("spoil", "message"), FAULTS.values(), ids=FAULTS)
def test_faults_are_named_and_change_nothing(table, spoil, message):
    panel = Panel(FractionalDifferencer()).fit(table)
    before = pickle.dumps(panel)
    for method in (panel.fit, panel.transform, panel.update):
        with pytest.raises(ValueError, match=message):
            method(spoil(table))
    assert pickle.dumps(panel) == before


@pytest.mark.parametrize(
    ("panel", "message"),
    [
        (Panel(Ridge()), "one of skfrac's"),
        (Panel(TaperedPeriodogram(), remainder="keep"), "remainder must be"),
        (Panel(TaperedPeriodogram(), columns=["ds"]), "columns must name"),
        (Panel(TaperedPeriodogram(), columns=["w"]), "lacks the column 'w'"),
        (Panel(TaperedPeriodogram(), entity="ds"), "other than the time"),
        (Panel(TaperedPeriodogram(5000)), "No entity is long enough.*too large"),
    ],
)
def test_bad_parameters_are_named(table, panel, message):
    with pytest.raises(ValueError, match=message):
        panel.fit(table)


@pytest.mark.parametrize("spelling", ["A", " a", "a.", "\uff41", "00a"])
def test_an_id_spelt_in_two_ways_is_warned_of(table, spelling):
    train, test = split(table)
    respelt = test.replace({"unique_id": {"a": spelling}})
    panel = Panel(FractionalDifferencer(1))
    with pytest.warns(SkfracWarning, match="count as two entities"):
        panel.fit(pd.concat([train, respelt]))
    with pytest.warns(SkfracWarning, match="count as two entities"):
        panel.fit(train).transform(respelt)
    # On the same dates they are plainly two.
    panel.fit(table.replace({"unique_id": {"b": spelling}}))


def test_ids_that_turn_from_numbers_to_text_are_warned_of(table):
    train, test = split(table.assign(unique_id=table["unique_id"].map(ord)))
    panel = Panel(FractionalDifferencer(1)).fit(train)
    with pytest.warns(SkfracWarning, match=r"ids \d+ and '\d+'"):
        panel.transform(test.astype({"unique_id": str}))


def test_warnings_name_the_entity_and_are_few():
    rows = pd.MultiIndex.from_tuples([(i, t) for i in range(9) for t in range(20 + i)])
    with pytest.warns(SkfracWarning, match=r"constant in column 'y of \d'") as caught:
        Panel(FractionalDifferencer()).fit(pd.DataFrame({"y": 1.0}, rows))
    assert len(caught) == 3
    assert "6 more warnings" in str(caught[-1].message)


def test_the_callers_table_is_neither_changed_nor_shared():
    table = draw_table().sort_values(KEYS).drop(columns="z")
    original, panel = table.copy(), Panel(FractionalDifferencer(0.4))
    result = panel.fit_transform(table)
    assert_frame_equal(table, original)
    table.iloc[:50, 2] = 0
    panel.set_params(estimator__d=1, remainder="passthrough")
    close(panel.transform(original[50:]), result[50:])
    single = Panel(FractionalDifferencer()).fit_transform(table.astype({"y": "f4"}))
    assert_array_equal(single.dtypes, [np.float32])
