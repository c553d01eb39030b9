import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal, assert_series_equal
from sklearn.dummy import DummyRegressor
from sklearn.linear_model import LinearRegression, Ridge

from skfrac import FractionalDifferencer, SkfracWarning

pytest.importorskip("mlforecast")

from mlforecast import MLForecast
from mlforecast.lag_transforms import RollingMean
from mlforecast.target_transforms import (
    Differences,
    GlobalSklearnTransformer,
    LocalStandardScaler,
)
from mlforecast.utils import PredictionIntervals

from skfrac.adapters.mlforecast import FractionalDifferences


def forecaster(*transforms, freq="D"):
    models = {"ols": LinearRegression(), "ridge": Ridge(100)}
    means = {1: [RollingMean(3)]}
    return MLForecast(models, freq, [1, 2], means, target_transforms=list(transforms))


def constant(*transforms, freq="D"):
    models = {"zero": DummyRegressor(strategy="constant", constant=0.0)}
    return MLForecast(models, freq, [1], target_transforms=list(transforms))


def split(df):
    early = df["ds"] < "2020-10-15"
    return df[early], df[~early]


def by_series(df):
    return {key: rows.set_index("ds") for key, rows in df.groupby("unique_id")}


def validate(model, df, **options):
    forecasts = model.cross_validation(df, n_windows=3, h=4, fitted=True, **options)
    return pd.concat([forecasts, model.cross_validation_fitted_values()])


def update(model, df):
    train, new = split(df)
    early = new["ds"] < "2020-10-20"
    model.fit(train)
    model.update(new[early])
    model.update(new[~early])
    return model.predict(5)


INTERVALS = PredictionIntervals(n_windows=3, h=5)
USES = {
    "predict": lambda m, df: m.fit(df).predict(9),
    "shuffled": lambda m, df: m.fit(df.sample(frac=1, random_state=0)).predict(3),
    "categories": lambda m, df: m.fit(
        df.astype({"unique_id": pd.CategoricalDtype(["c", "a", "b"])})
    ).predict(3),
    "zoned": lambda m, df: m.fit(
        df.assign(ds=df["ds"].dt.tz_localize("Asia/Tokyo"))
    ).predict(3),
    "ids": lambda m, df: m.fit(df).predict(3, ids=["c", "b"]),
    "new_df": lambda m, df: m.fit(split(df)[0]).predict(3, new_df=df),
    "direct": lambda m, df: m.fit(df, max_horizon=3).predict(3),
    "fitted": lambda m, df: m.fit(df, fitted=True).forecast_fitted_values(level=[80]),
    "intervals": lambda m, df: m.fit(df, prediction_intervals=INTERVALS).predict(
        5, level=[80]
    ),
    "refit": lambda m, df: validate(m, df, refit=True),
    "no refit": lambda m, df: validate(m, df, refit=False),
    "update": update,
    "pickle": lambda m, df: pickle.loads(pickle.dumps(m.fit(df))).predict(3),
}


@pytest.mark.parametrize("use", USES)
def test_order_one_is_mlforecasts_own_differencing(use, long):
    before = long.copy()
    ours = USES[use](forecaster(FractionalDifferences(1), LocalStandardScaler()), long)
    theirs = USES[use](forecaster(Differences([1]), LocalStandardScaler()), long)
    assert_frame_equal(ours, theirs, rtol=1e-9)
    assert_frame_equal(long, before)


@pytest.mark.parametrize("use", ["predict", "fitted", "update"])
def test_it_follows_seasonal_differences(use, long):
    ours = USES[use](forecaster(Differences([7]), FractionalDifferences(2)), long)
    theirs = USES[use](forecaster(Differences([7, 1, 1])), long)
    assert_frame_equal(ours, theirs, rtol=1e-7)


@pytest.mark.parametrize("options", [{}, {"keep": 0.2}, {"d": 0.6, "window": 30}])
def test_each_series_gets_what_the_differencer_gives_it(options, long):
    train, new = split(long)
    model = constant(transform := FractionalDifferences(**options))
    differences = by_series(model.preprocess(train))
    model.fit(train)
    # Series may be updated apart, and by different numbers of rows.
    model.update(new.query("unique_id == 'c'")[:3])
    model.update(new.drop(new.query("unique_id == 'c'").index[:3]))
    forecasts = by_series(model.predict(6))
    for key, rows in by_series(train).items():
        alone = FractionalDifferencer(**options).fit(rows[["y"]])
        assert transform.d_[key] == pytest.approx(alone.d_[0])
        expected = alone.transform(rows[["y"]]).loc[differences[key].index, "y"]
        assert_allclose(differences[key]["y"], expected, rtol=1e-6)
        alone.update(by_series(new)[key][["y"]])
        expected = alone.inverse_transform(forecasts[key][["zero"]] * 0)
        assert_allclose(forecasts[key]["zero"], expected["y"], rtol=1e-9)


def test_a_fitted_value_is_the_forecast_from_the_row_before(long):
    model = forecaster(FractionalDifferences(0.8)).fit(long, fitted=True)
    fitted = model.forecast_fitted_values()
    train, _ = split(long)
    both = model.predict(1, new_df=train).merge(fitted, on=["unique_id", "ds"])
    assert len(both) == 3
    assert_allclose(both["ols_x"], both["ols_y"], rtol=1e-9)
    assert_allclose(fitted["y"], fitted[["unique_id", "ds"]].merge(long)["y"])


def orders_after(use, **options):
    model = constant(FractionalDifferences(**options))
    use(model)
    return model.ts.target_transforms[0].d_


def test_a_series_keeps_its_first_order_in_every_call(long):
    train = long[long["ds"] <= "2020-09-26"]
    first, folds = orders_after(lambda m: m.fit(train)), {"n_windows": 2, "h": 15}
    assert (first != orders_after(lambda m: m.fit(long))).all()
    for use in (
        lambda m: m.fit(train).predict(1, new_df=long),
        lambda m: m.fit(train).fit(long),
        lambda m: m.cross_validation(long, refit=False, fitted=True, **folds),
        lambda m: m.cross_validation(long, **folds),
    ):
        assert_series_equal(orders_after(use), first)


def test_refit_estimates_from_every_table(long):
    train, last = split(long)[0], orders_after(lambda m: m.fit(long))
    found = orders_after(lambda m: m.fit(train).fit(long), refit=True)
    assert_series_equal(found, last)
    with pytest.warns(SkfracWarning, match="trained on other differences"):
        found = orders_after(lambda m: m.fit(train).predict(1, new_df=long), refit=True)
    assert_series_equal(found, last)


def test_a_fit_that_keeps_unsuitable_orders_is_warned_of(long):
    other = long.assign(y=long["y"].to_numpy()[::-1])
    for table in (split(long)[0], other):
        with pytest.warns(SkfracWarning, match="orders of its first fit"):
            constant(FractionalDifferences()).fit(long).fit(table)


def test_a_table_with_another_kind_of_time_starts_afresh(long):
    constant(transform := FractionalDifferences()).fit(split(long)[0])
    constant(transform, freq=1).fit(long.assign(ds=long["ds"].dt.dayofyear))
    assert_series_equal(transform.d_, orders_after(lambda m: m.fit(long)))


def test_serving_some_series_leaves_the_others_their_orders(long):
    a, c = (long[long["unique_id"] == key].tail(60) for key in "ac")
    used, fresh = (forecaster(FractionalDifferences()).fit(long) for _ in range(2))
    used.predict(1, new_df=a)
    assert_frame_equal(used.predict(5, new_df=c), fresh.predict(5, new_df=c))


@pytest.mark.parametrize("options", [{"d": 0.4}, {}, {"d": 0.8, "window": 20}])
def test_a_longer_table_forecasts_as_an_update_does(options, long):
    served = forecaster(FractionalDifferences(**options)).fit(split(long)[0])
    expected = update(forecaster(FractionalDifferences(**options)), long)
    assert_frame_equal(served.predict(5, new_df=long), expected, rtol=1e-9)


def test_a_series_in_other_units_gets_a_center_in_those(long):
    model = constant(FractionalDifferences(0.4)).fit(long)
    expected = model.predict(3)["zero"] + 1e6
    found = model.predict(3, new_df=long.assign(y=long["y"] + 1e6))
    assert_allclose(found["zero"], expected, rtol=1e-10)


def test_conformal_intervals_come_from_the_errors_of_a_backtest(long):
    model = constant(FractionalDifferences()).fit(long, prediction_intervals=INTERVALS)
    past = constant(FractionalDifferences()).cross_validation(long, 3, 5, refit=False)
    errors = (past["y"] - past["zero"]).abs().to_numpy().reshape(3, 3, 5)
    width = np.quantile(np.vstack([errors, -errors]), 0.9, axis=0).ravel()
    found = model.predict(5, level=[80])
    assert_allclose(found["zero-hi-80"] - found["zero"], width, rtol=1e-6)


@pytest.mark.parametrize("freq", [pd.offsets.CDay(holidays=["2020-12-25"]), "bh"])
def test_only_a_selection_of_horizons_is_refused_on_any_calendar(freq):
    ds = pd.date_range(end="2020-12-22 10:00", periods=80, freq=freq)
    df = pd.DataFrame({"unique_id": "a", "ds": ds, "y": np.arange(80.0)})
    model = constant(FractionalDifferences(1), freq=freq)
    assert model.fit(df).predict(10)["zero"].tolist() == [79] * 10
    assert len(model.fit(df, horizons=[1, 2, 7]).predict(2)) == 2
    with pytest.raises(ValueError, match="skip the steps"):
        model.predict(7)


def test_a_short_series_borrows_its_order(long):
    df = pd.concat([long, long[-5:].assign(unique_id="new")])
    transform = FractionalDifferences()
    forecasts = by_series(constant(transform).fit(df).predict(2))
    assert transform.d_["new"] == transform.d_[["a", "b", "c"]].median()
    assert_allclose(forecasts["new"]["zero"], df["y"].iloc[-1], rtol=0.1)
    with pytest.raises(ValueError, match="long enough"):
        constant(FractionalDifferences()).fit(long[-5:])


def test_it_prints_as_it_was_made():
    assert (
        repr(FractionalDifferences(1, window=9))
        == "FractionalDifferences(d=1, window=9)"
    )
    assert (
        repr(FractionalDifferences(refit=True)) == "FractionalDifferences(refit=True)"
    )


def test_a_refused_update_changes_nothing(long):
    train, new = split(long)
    model = constant(transform := FractionalDifferences(0.7)).fit(train)
    expected = transform.inverse_transform(steps := model.predict(2))
    with pytest.raises(ValueError, match="infinity"):
        transform.update(new.assign(y=np.inf))
    assert_frame_equal(transform.inverse_transform(steps), expected)


def test_orders_by_id(long):
    orders = {"c": 1.0, "a": 0.3, "b": 0.7, "other": 2.0}
    constant(transform := FractionalDifferences(orders)).fit(long)
    assert transform.d_.to_dict() == {"a": 0.3, "b": 0.7, "c": 1.0}
    with pytest.raises(ValueError, match=r"lacks \['b', 'c'\]"):
        constant(FractionalDifferences({"a": 1})).fit(long)


@pytest.mark.parametrize("use", ["predict", "fitted"])
def test_polars_and_float32(use, long):
    import polars as pl

    expected = USES[use](constant(FractionalDifferences(0.7)), long)
    df = pl.DataFrame({name: long[name].to_numpy() for name in long})
    df = df.cast({"ds": pl.Date, "y": pl.Float32})
    model = constant(FractionalDifferences(0.7), freq="1d")
    assert model.preprocess(df)["y"].dtype == pl.Float32
    assert_allclose(USES[use](model, df)["zero"], expected["zero"], rtol=1e-5)


@pytest.mark.parametrize("horizons", [[1, 3], [2, 3], [3]])
def test_selected_horizons_are_refused(horizons, long):
    model = forecaster(FractionalDifferences(1)).fit(long, horizons=horizons)
    with pytest.raises(ValueError, match=r"skip the steps .* max_horizon"):
        model.predict(3)


def test_a_direct_model_has_fitted_values_for_its_first_step_only(long):
    model = forecaster(FractionalDifferences(1))
    with pytest.warns(SkfracWarning, match="NaN beyond h=1"):
        model.fit(long, max_horizon=2, fitted=True)
    recursive = forecaster(FractionalDifferences(1)).fit(long, fitted=True)
    expected = recursive.forecast_fitted_values()["ols"]
    assert_allclose(model.forecast_fitted_values(h=1)["ols"], expected)
    assert model.forecast_fitted_values(h=2)["ols"].isna().all()


def test_partitions_stack(long):
    whole = constant(FractionalDifferences()).fit(long)
    expected = whole.predict(3)
    parts = [
        constant(FractionalDifferences()).fit(p) for _, p in long.groupby("unique_id")
    ]
    transforms = [part.ts.target_transforms[0] for part in parts]
    whole.ts.target_transforms = [FractionalDifferences.stack(transforms)]
    assert_frame_equal(whole.predict(3), expected)


def test_series_of_like_lengths_are_filtered_together(monkeypatch):
    shapes, apply = [], FractionalDifferencer._apply

    def spy(self, past, new):
        shapes.append(new.shape)
        return apply(self, past, new)

    monkeypatch.setattr(FractionalDifferencer, "_apply", spy)
    sizes = [*range(32, 62), 1000]
    ds = np.concatenate([np.arange(size) for size in sizes])
    df = pd.DataFrame({"unique_id": np.repeat(sizes, sizes), "ds": ds, "y": ds % 5})
    forecaster(FractionalDifferences(0.5), freq=1).fit(df).predict(2)
    assert shapes == [(61, 30), (1000, 1), (2, 30), (2, 1)]


def test_the_global_wrapper_is_warned_of(long):
    model = constant(GlobalSklearnTransformer(FractionalDifferencer(1)))
    for call in (lambda: model.fit(long), lambda: model.predict(2)):
        with pytest.warns(SkfracWarning, match="FractionalDifferences") as caught:
            call()
        assert caught[0].filename == __file__
