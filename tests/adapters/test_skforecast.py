import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.special import binom
from sklearn.linear_model import LinearRegression
from sklearn.preprocessing import StandardScaler

from skfrac import FractionalDifferencer, SkfracWarning

pytest.importorskip("skforecast")

from skforecast.direct import ForecasterDirect
from skforecast.model_selection import (
    TimeSeriesFold,
    backtesting_forecaster,
    backtesting_forecaster_multiseries,
)
from skforecast.recursive import ForecasterRecursive, ForecasterRecursiveMultiSeries

from skfrac.adapters.skforecast import FractionalWindowFeatures

pytestmark = pytest.mark.filterwarnings(
    "ignore::skforecast.exceptions.InputTypeWarning",
    "ignore::skforecast.exceptions.LongTrainingWarning",
)


def by_formula(y, d, window):
    return sum((-1) ** k * binom(d, k) * y.shift(k + 1) for k in range(window))


def pair(kind, **options):
    """A linear model on a lag and a first difference is one on two lags."""
    features = FractionalWindowFeatures(1, window=2)
    return (
        kind(LinearRegression(), lags=1, window_features=features, **options),
        kind(LinearRegression(), lags=2, **options),
    )


def test_the_features_follow_the_formula_in_training_and_in_prediction(wide):
    y = wide["b"].copy()
    y.iloc[100] = np.nan
    features = FractionalWindowFeatures([0.3, 1.4], window=20)
    expected = pd.DataFrame(
        {f"fracdiff_{d}_20": by_formula(y, d, 20) for d in (0.3, 1.4)}
    )
    assert_frame_equal(features.transform_batch(y), expected, rtol=1e-9)
    for row in (20, 110, 250):
        assert_allclose(features.transform(y.to_numpy()[:row]), expected.iloc[row])
    together = features.transform(wide.to_numpy()[:250])
    assert together.shape == (3, 2)
    assert_allclose(together[1], expected.iloc[250])


def test_a_forecast_feeds_on_its_own_path(wide):
    features = FractionalWindowFeatures(0.6, window=30)
    model = ForecasterRecursive(LinearRegression(), lags=1, window_features=features)
    model.fit(wide["c"][:200])
    forecasts = model.predict(5, last_window=wide["c"])
    path = pd.concat([wide["c"], forecasts])
    seen = model.create_predict_X(5, last_window=wide["c"])["fracdiff_0.6_30"]
    assert_allclose(seen, by_formula(path, 0.6, 30)[-5:])


def test_order_one_is_skforecasts_own_differencing(wide):
    features = FractionalWindowFeatures(1, window=2)
    ours = ForecasterRecursive(LinearRegression(), window_features=features)
    theirs = ForecasterRecursive(LinearRegression(), lags=1, differentiation=1)
    X, expected = (model.create_train_X_y(wide["b"])[0] for model in (ours, theirs))
    assert_allclose(X, expected)


@pytest.mark.parametrize("refit", [True, False])
@pytest.mark.parametrize("kind", [ForecasterRecursive, ForecasterDirect])
def test_backtests_with_intervals(kind, refit, wide):
    folds = TimeSeriesFold(steps=5, initial_train_size=285, refit=refit)
    options = {
        "interval": [0.1, 0.9],
        "n_boot": 20,
        "n_jobs": 1,
        "show_progress": False,
    }
    ours, theirs = (
        backtesting_forecaster(
            model, wide["c"], folds, "mean_absolute_error", **options
        )
        for model in pair(kind, **({"steps": 5} if kind is ForecasterDirect else {}))
    )
    assert_frame_equal(ours[1], theirs[1], rtol=1e-7)


@pytest.mark.parametrize("refit", [True, False])
def test_many_series(refit, wide):
    folds = TimeSeriesFold(steps=5, initial_train_size=285, refit=refit)
    options = {
        "interval": [0.1, 0.9],
        "n_boot": 20,
        "n_jobs": 1,
        "show_progress": False,
    }
    options |= {"interval_method": "bootstrapping", "metric": "mean_absolute_error"}
    ours, theirs = (
        backtesting_forecaster_multiseries(model, wide, folds, **options)[1]
        for model in pair(
            ForecasterRecursiveMultiSeries, transformer_series=StandardScaler()
        )
    )
    assert_frame_equal(ours, theirs, rtol=1e-7)


@pytest.mark.parametrize(
    ("d", "window", "message"),
    [
        ("auto", 5, "d must"),
        ([], 5, "distinct"),
        ([1, 1], 5, "distinct"),
        (1, 0, "window"),
    ],
)
def test_bad_parameters(d, window, message):
    with pytest.raises(ValueError, match=message):
        FractionalWindowFeatures(d, window=window)


def test_too_few_rows():
    with pytest.raises(ValueError, match="window=5 needs as many rows"):
        FractionalWindowFeatures(0.5, window=5).transform(np.ones(4))


def test_a_filter_on_the_target_is_warned_of(wide):
    filter_ = FractionalDifferencer(1)
    model = ForecasterRecursive(LinearRegression(), lags=2, transformer_y=filter_)
    for call in (lambda: model.fit(wide["a"]), lambda: model.predict(2)):
        with pytest.warns(SkfracWarning, match="FractionalWindowFeatures"):
            call()
    many = ForecasterRecursiveMultiSeries(
        LinearRegression(), lags=2, transformer_series=filter_
    )
    with pytest.warns(SkfracWarning, match="FractionalWindowFeatures"):
        many.fit(wide)


def test_a_filter_on_exogenous_columns_is_not(wide):
    filter_ = FractionalDifferencer(1)
    model = ForecasterRecursive(LinearRegression(), lags=2, transformer_exog=filter_)
    model.fit(wide["a"][:290], exog=wide[["b"]][:290])
    seen = model.create_predict_X(10, exog=wide[["b"]][290:])
    assert_allclose(seen["b"], wide["b"].diff()[290:])
