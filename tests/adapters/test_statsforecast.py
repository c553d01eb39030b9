import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import Ridge

from skfrac import FractionalForecaster, SkfracWarning

pytest.importorskip("statsforecast")

from statsforecast import StatsForecast
from statsforecast.models import Naive
from statsforecast.utils import ConformalIntervals

from skfrac.adapters.statsforecast import FractionalModel


def runner(**parameters):
    return StatsForecast([FractionalModel("ours", **parameters), Naive()], "D")


def series(df, key, *columns):
    return df.loc[df["unique_id"] == key, list(columns)].to_numpy()


@pytest.mark.parametrize(
    "options", [{}, {"period": 7, "d": 0.5}, {"regressor": Ridge()}]
)
def test_forecasts_and_intervals_are_the_forecasters(options, long):
    result = runner(**options).forecast(df=long, h=6, level=[95, 80])
    assert_frame_equal(runner(**options).fit(long).predict(6, level=[95, 80]), result)
    names = ["ours", "ours-lo-95", "ours-lo-80", "ours-hi-80", "ours-hi-95"]
    assert list(result.filter(like="ours")) == names
    for key in "abc":
        alone = FractionalForecaster(horizon=6, **options).fit(series(long, key, "y"))
        assert_allclose(series(result, key, "ours"), alone.forecast())
        for level in (80, 95):
            bounds = series(result, key, f"ours-lo-{level}", f"ours-hi-{level}")
            assert_allclose(bounds, np.hstack(alone.forecast_interval(1 - level / 100)))


def test_fitted_values_are_one_step_forecasts(long):
    model = runner(horizon=3)
    model.forecast(df=long, h=3, level=[80], fitted=True)
    fitted = model.forecast_fitted_values()
    for key in "abc":
        y = series(long, key, "y")
        alone = FractionalForecaster().fit(y)
        expected = np.hstack([alone.predict(y), *alone.predict_interval(y, 0.2)])
        found = series(fitted, key, "ours", "ours-lo-80", "ours-hi-80")
        assert np.isnan(found[0]).all()
        assert_allclose(found[1:], expected[:-1])
    kept = FractionalModel().fit(y[:, 0]).predict_in_sample([80])
    assert_allclose(np.column_stack(list(kept.values())), found)


def test_a_regressors_fitted_value_is_its_first_step(wide):
    y = wide["b"].to_numpy()
    model = FractionalModel(regressor=Ridge(), horizon=3).fit(y[:250])
    fitted = model.forward(y, 3, fitted=True)["fitted"]
    assert fitted[-1] == pytest.approx(model.forward(y[:-1], 3)["mean"][0])


@pytest.mark.parametrize("refit", [True, False])
def test_cross_validation(refit, long):
    result = runner().cross_validation(
        df=long, h=4, n_windows=3, step_size=4, refit=refit, level=[80]
    )
    for key in "abc":
        y = series(long, key, "y")
        found = series(result, key, "ours", "ours-lo-80", "ours-hi-80").reshape(3, 4, 3)
        alone = FractionalForecaster(horizon=4).fit(y[:-12])
        for window, end in zip(found, (-12, -8, -4)):
            (alone.fit if refit else alone.update)(y[:end])
            assert_allclose(
                window, np.hstack([alone.forecast(), *alone.forecast_interval(0.2)])
            )


def test_exogenous_columns(long):
    df = long.assign(price=np.random.default_rng(0).normal(size=len(long)))
    df["y"] += 0.1 * df.groupby("unique_id")["y"].transform("first") * df["price"]
    early = df["ds"] < "2020-10-22"
    train, future = df[early], df[~early]
    result = runner().forecast(df=train, h=5, X_df=future.drop(columns="y"))
    for key in "abc":
        alone = FractionalForecaster(exog=[1]).fit(series(train, key, "y", "price"))
        expected = alone.forecast(exog=series(future, key, "price"))
        assert_allclose(series(result, key, "ours"), expected)
    errors = result[["ours", "Naive"]].div(future["y"].to_numpy(), axis=0) - 1
    assert errors["ours"].abs().mean() < errors["Naive"].abs().mean() / 2
    model = FractionalModel().fit(
        train["y"][:99].to_numpy(), train[["price"]][:99].to_numpy()
    )
    with pytest.raises(ValueError, match="1 exogenous column"):
        model.predict(3)


def test_conformal_intervals_come_from_the_errors_of_earlier_windows(long):
    intervals = ConformalIntervals(n_windows=2, h=3)
    options = {"df": long, "prediction_intervals": intervals}
    result = runner().forecast(h=3, level=[50], **options)
    assert_frame_equal(runner().fit(**options).predict(3, level=[50]), result)
    past = runner().cross_validation(df=long, h=3, n_windows=2, step_size=3)
    errors = (past["y"] - past["ours"]).abs().to_numpy().reshape(3, 2, 3)
    width = np.quantile(np.hstack([errors, -errors]), 0.75, axis=1).ravel()
    assert_allclose(result["ours-hi-50"] - result["ours"], width, rtol=1e-6)


def test_a_series_too_short_goes_to_the_fallback(long):
    df = pd.concat([long, long[-3:].assign(unique_id="new")])
    with pytest.raises(ValueError, match="Too few rows"):
        runner().forecast(df=df, h=2)
    model = StatsForecast([FractionalModel()], "D", fallback_model=Naive())
    assert_allclose(
        series(model.forecast(df=df, h=2), "new", "FractionalModel"), df["y"].iloc[-1]
    )


def test_a_series_too_short_for_a_regressors_horizon_does_without_it(wide):
    y = wide["b"].to_numpy()[:14]
    model = FractionalModel(regressor=Ridge()).fit(y)
    first = model.predict(1)["mean"]
    with pytest.warns(SkfracWarning, match="horizon=12"):
        found = model.predict(12)["mean"]
    assert_allclose(found, FractionalModel().fit(y).predict(12)["mean"])
    assert model.predict(1)["mean"] == first


def test_the_quantiles_are_the_forecasters(wide):
    y = wide[["b"]].to_numpy()
    found = FractionalModel().fit(y[:, 0]).predict_quantiles(4, quantiles=[0.9, 0.25])
    assert list(found) == ["y_q90", "y_q25"]
    expected = FractionalForecaster().fit(y).forecast_quantiles([0.9, 0.25], 4)
    assert_allclose(np.column_stack(list(found.values())), expected)


def test_misuse():
    with pytest.raises(NotFittedError):
        FractionalModel().predict(1)
    with pytest.raises(TypeError, match="season_length"):
        FractionalModel(season_length=7)
    with pytest.raises(ValueError, match="between 0 and 100"):
        FractionalModel().forecast(np.sqrt(np.arange(30.0)), 2, level=[100])
