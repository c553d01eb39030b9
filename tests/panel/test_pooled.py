"""One regressor across entities: what it learns, what it may see, and its manners."""

import pickle
from copy import copy

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from joblib import parallel_config
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sklearn.base import BaseEstimator, RegressorMixin, clone
from sklearn.dummy import DummyRegressor
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.tree import DecisionTreeRegressor

import skfrac
from skfrac import FractionalForecaster, Panel, PooledForecaster
from skfrac.model_selection import DateSplit, backtest
from skfrac.panel.pooled.cases import Cases, plan_folds, unseen_cases
from skfrac.panel.pooled.features import Features
from skfrac.panel.pooled.grid import Grid
from skfrac.plotting import ForecastDisplay, ForecastPartsDisplay

KEYS = ["unique_id", "ds"]


def table(y, freq="D", **columns):
    """Return a long table from (entities, rows) arrays."""
    count, n = y.shape
    return pd.DataFrame(
        {
            "unique_id": np.repeat([f"e{i:02}" for i in range(count)], n),
            "ds": np.tile(pd.date_range("2021-01-04", periods=n, freq=freq), count),
            "y": y.ravel(),
            **{k: np.broadcast_to(v, y.shape).ravel() for k, v in columns.items()},
        }
    )


def split(X, count):
    late = X["ds"] >= np.unique(X["ds"])[-count]
    return X[~late].reset_index(drop=True), X[late].reset_index(drop=True)


def quick(regressor=None, **options):
    regressor = Ridge() if regressor is None else regressor
    return PooledForecaster(regressor, **{"horizon": 4, "max_samples": 1500} | options)


def mae(made, test):
    return np.abs(made["y"].to_numpy() - test["y"].to_numpy()).mean()


@pytest.fixture(scope="module")
def shops():
    """Sales fall on both sides of a mild temperature. Promotions add noise."""
    random = np.random.default_rng(0)
    temp, promo = random.normal(size=(12, 220)), random.random((12, 220)) < 0.3
    noise = random.normal(size=temp.shape) * (1 + 5 * promo)
    y = (100 - 12 * np.abs(temp) + noise) * np.geomspace(1, 1000, 12)[:, None]
    return split(table(y, temp=temp, promo=promo), 20)


@pytest.fixture(scope="module")
def model(shops):
    return PooledForecaster(horizon=20, exog=["temp", "promo"], max_samples=6000).fit(
        shops[0]
    )


@pytest.fixture(scope="module")
def plain():
    """Series that return to their means slowly, which the regressor can help with."""
    random = np.random.default_rng(1)
    waves = np.sin(np.arange(130) / random.uniform(2, 4, (10, 1)))
    return split(table(20 + 3 * waves + 0.3 * random.normal(size=waves.shape)), 8)


def test_it_learns_a_curve_that_the_forecaster_cannot(model, shops):
    test = shops[1]
    own = mae(model.forecaster_.forecast(exog=test), test)
    assert mae(model.forecast(exog=test), test) < 0.6 * own
    assert model.trust_ > 0.8


def test_quantiles_follow_the_features(model, shops):
    test = shops[1]
    lower, upper = model.forecast_interval(0.2, exog=test)
    width = (upper["y"] - lower["y"]) / test.groupby("unique_id")["y"].transform("mean")
    assert width[test["promo"]].mean() > 2 * width[~test["promo"]].mean()
    inside = test["y"].between(lower["y"], upper["y"])
    assert inside.groupby(test["promo"]).mean().between(0.65, 0.95).all()


@settings(max_examples=5, deadline=None, derandomize=True)
@given(st.lists(st.floats(1e-7, 1 - 1e-7), min_size=2, max_size=6, unique=True))
def test_quantiles_never_cross_whichever_are_asked(model, shops, levels):
    levels = sorted({round(level, 7) for level in levels})
    fan = model.forecast_quantiles(levels, exog=shops[1]).drop(columns=KEYS).to_numpy()
    assert (np.diff(fan) >= 0).all()
    alone = model.forecast_quantiles(levels[0], exog=shops[1])
    assert_allclose(alone.iloc[:, -1], fan[:, 0])


def test_a_shorter_forecast_is_the_start_of_a_longer_one(model, shops):
    whole = model.forecast(exog=shops[1]).groupby("unique_id").head(3)
    assert_allclose(model.forecast(3, shops[1])["y"], whole["y"])


def test_the_score_is_that_of_forecasts_and_updates(model, shops):
    assert model.score(shops[1]) == pytest.approx(
        -np.mean((model.forecast(exog=shops[1])["y"] - shops[1]["y"]) ** 2)
    )


def test_a_long_test_fold_is_forecast_a_horizon_at_a_time(plain):
    fitted = quick().fit(plain[0])
    errors, moving = [], copy(fitted)
    for part in split(plain[1], 4):
        errors.append(moving.forecast()["y"] - part["y"])
        moving.update(part)
    assert fitted.trust_ > 0
    assert fitted.score(plain[1]) == pytest.approx(-np.mean(np.square(errors)))


def test_parts_add_up_and_the_displays_draw(model, shops):
    made, parts = model.forecast(exog=shops[1]), model.explain(exog=shops[1])
    assert_allclose(parts.drop(columns=KEYS).sum(axis=1), made["y"])
    own = model.forecaster_.forecast(exog=shops[1])
    assert_allclose(parts["y_correction"], made["y"] - own["y"], atol=1e-6)
    options = {"exog": shops[1], "entities": ["e00"]}
    shown = ForecastDisplay.from_estimator(model, **options)
    assert_allclose(shown.forecast[:, 0], made["y"][:20])
    assert "correction" in ForecastPartsDisplay.from_estimator(model, **options).parts


def test_a_pickle_gives_the_same_quantiles(model, shops):
    assert_frame_equal(
        pickle.loads(pickle.dumps(model)).forecast_quantiles(exog=shops[1]),
        model.forecast_quantiles(exog=shops[1]),
    )


def test_the_training_table_is_what_the_regressor_was_given(shops):
    class Recorder(RegressorMixin, BaseEstimator):
        def fit(self, X, y):
            self.seen_ = X.assign(error=y)
            return self

        def predict(self, X):
            return np.zeros(len(X))

    model = quick(Recorder(), exog="temp")
    before, _ = model.training_table(shops[0])
    assert not hasattr(model, "forecaster_")
    features, target = model.fit(shops[0]).training_table(shops[0])
    assert_frame_equal(features, before)
    assert 1200 < len(features) <= 1500
    seen = pd.concat(each.seen_ for each in model.regressor_.estimators_)
    assert (seen.index.value_counts() == 2).all()
    assert_frame_equal(seen.groupby(level=0).first(), features.assign(error=target))


def test_cases_have_not_seen_what_follows_their_origins(plain):
    def cases(X):
        state = Panel(FractionalForecaster()).fit(X).context()
        _, grid, found = next(unseen_cases(plan_folds(state, 4, 1500, 0)[-1], 4))
        features = pd.DataFrame(Features(grid, found).columns(None))
        early = found.origins - grid.bounds[found.entities] < 112
        return found.made[early], features[early]

    X = plain[0]
    later = X.groupby("unique_id").cumcount() >= 112
    (made, features), (other, changed) = cases(X), cases(X.assign(y=X["y"] + 9 * later))
    assert len(made) > 100
    assert_allclose(made, other)
    assert_allclose(features, changed, atol=2e-4)


def test_features_match_their_formulas_across_absent_rows():
    y = 50 + np.random.default_rng(2).normal(size=(1, 500))
    X = table(y).drop(index=[470, 484])
    series = X.set_index("ds")["y"].asfreq("D").to_numpy()
    state = Panel(FractionalForecaster()).fit(X).context()
    made = np.array([[50, 0, 48, 50, 52, 99.0]])
    origin, step = np.array([490]), np.array([9])
    case = Cases(np.array([0]), origin, step, made, np.empty((1, 3, 0)))
    features = Features(Grid.of(state, state.known), case)
    unit = 4 / 2.56 + 0.4 * np.nanmean(np.abs(np.diff(series))[490 - 256 : 490])
    assert features.unit == pytest.approx(unit)
    expected = {
        "last_value": series[490],
        "mean_of_cycle": np.nanmean(series[484:491]),
        "cycle_1": series[485],
        "cycle_median_of_3": np.median(series[[485, 478, 471]]),
        "year_1": series[499 - 364],
    }
    columns = features.columns(None)
    for name, value in expected.items():
        assert columns[name] == pytest.approx(np.arcsinh((value - 50) / unit), abs=1e-4)
    assert columns["weekday"] == X["ds"].iloc[-1].day_of_week


@pytest.mark.parametrize("regressor", [None, DecisionTreeRegressor()])
def test_a_regressor_that_learns_only_noise_is_not_trusted(regressor):
    X = table(np.random.default_rng(3).normal(size=(3, 400)).cumsum(axis=1))
    model = PooledForecaster(regressor, horizon=8, max_samples=4000).fit(X)
    assert model.trust_ < 0.15


def test_static_attributes_serve_new_entities():
    random = np.random.default_rng(4)
    sign = np.tile([1, -1], 21)[:, None]
    promo = random.random((42, 130)) < 0.3
    y = 100 + 30 * sign * promo + random.normal(size=promo.shape)
    X = table(y, promo=promo, kind=np.where(sign > 0, "own brand", "rival"))
    train, test = split(X, 10)
    old, new = train[train["unique_id"] < "e36"], train[train["unique_id"] >= "e36"]
    young, errors = test["unique_id"] >= "e36", {}
    for static in (None, "kind"):
        model = PooledForecaster(
            horizon=10, exog="promo", static=static, max_samples=12000
        )
        model.fit(old).update(new.groupby("unique_id").tail(6))
        errors[static] = mae(model.forecast(exog=test)[young], test[young])
    assert errors["kind"] < 0.75 * errors[None]


def test_floors_closures_and_counts_hold():
    random = np.random.default_rng(5)
    shut = random.random((10, 160)) < 0.15
    price = random.normal(size=shut.shape)
    y = random.poisson(4 * np.abs(price)) * ~shut
    train, test = split(table(y, shut=shut, price=price), 8)
    model = quick(DecisionTreeRegressor(max_depth=4), horizon=8, exog=["shut", "price"])
    fan = model.fit(train).forecast_quantiles(exog=test).drop(columns=KEYS)
    assert model.trust_ > 0.5
    assert (fan >= 0).all(axis=None)
    assert (fan % 1 == 0).all(axis=None)
    assert (fan[test["shut"]] == 0).all(axis=None)


def test_units_row_order_and_workers_change_nothing(plain):
    X = plain[0]
    expected = quick().fit(X).forecast()["y"]
    other = X.assign(y=1e6 * X["y"]).sample(frac=1, random_state=0)
    assert_allclose(quick().fit(other).forecast()["y"], 1e6 * expected, rtol=1e-4)
    with parallel_config(backend="threading"):
        assert_allclose(quick(n_jobs=2).fit(X).forecast()["y"], expected)


def test_polars_and_other_names(plain):
    X = plain[0].assign(shop=lambda X: X["unique_id"].str[-1])
    expected = quick(static="shop").fit(X).forecast()["y"]
    renamed = X.rename(columns={"unique_id": "item", "ds": "day", "y": "sold"})
    frame = pl.DataFrame({name: cells.to_list() for name, cells in renamed.items()})
    model = quick(target="sold", entity=["item", "shop"], static="shop").fit(frame)
    assert model.forecast().columns == ["item", "shop", "day", "sold"]
    assert_allclose(model.forecast()["sold"], expected)
    assert isinstance(model.training_table(frame)[0], pl.DataFrame)


@pytest.mark.parametrize(
    "form",
    [
        lambda X: X,
        lambda X: X.set_index("ds"),
        lambda X: X.set_index("ds")["y"].rename("sales"),
        lambda X: pl.DataFrame({name: X[name].to_list() for name in X}),
    ],
)
def test_a_single_series(form):
    X = table(10 + np.sin(np.arange(400) / 3)[None] ** 3)
    expected = quick().fit(X[:396]).forecast()
    X = X.drop(columns="unique_id")
    model = quick().fit(form(X[:396]))
    assert_allclose(np.asarray(model.forecast())[:, -1].astype(float), expected["y"])
    result = backtest(quick(), form(X), horizon=4, n_origins=1)
    assert_allclose(result["y_forecast"], expected["y"])
    assert ForecastDisplay.from_estimator(model).forecast.shape == (4, 1)


def test_an_array_is_a_series_whose_rows_are_numbered():
    made = quick().fit(np.sin(np.arange(200) / 3)).forecast()
    assert made.index.tolist() == [200, 201, 202, 203]
    assert_allclose(made["y"], np.sin(made.index / 3), atol=0.2)


@pytest.mark.parametrize(
    "forecaster",
    [
        FractionalForecaster(absent="zero"),
        FractionalForecaster(cointegration="auto"),
        FractionalForecaster(Ridge(), horizon=4),
    ],
)
def test_other_forecasters(plain, forecaster):
    X = plain[0].drop(index=[50, 51, 300])
    model = quick(
        DummyRegressor(strategy="constant", constant=0), forecaster=forecaster
    )
    assert_frame_equal(model.fit(X).forecast(), Panel(forecaster).fit(X).forecast(4))
    assert model.regressor_ is not None
    assert np.isfinite(model.score(plain[1]))


def test_too_few_rows_leave_the_forecaster_alone(plain):
    X = plain[0].groupby("unique_id").head(10)
    model = quick().fit(X)
    assert (model.regressor_, model.trust_) == (None, 0)
    assert_frame_equal(
        model.forecast(), Panel(FractionalForecaster()).fit(X).forecast(4)
    )


def test_steps_too_far_to_have_been_tried_are_not_corrected(plain):
    model = quick(horizon=60, max_samples=3000).fit(plain[0])
    moved = model.explain()["y_correction"].to_numpy().reshape(-1, 60)
    assert np.abs(moved[:, :20]).min() > 1e-6
    assert_allclose(moved[:, 30:], 0, atol=1e-9)


def test_a_search_reaches_inside_the_defaults(plain):
    grid = {"forecaster__bandwidth": [0.5, 0.8], "regressor__max_iter": [1, 10]}
    model = PooledForecaster(horizon=4, max_samples=1000)
    search = GridSearchCV(model, grid, cv=DateSplit(2, test_size=4), refit=False)
    assert len(set(search.fit(plain[0]).cv_results_["mean_test_score"])) == 4
    assert model.regressor is None


def test_update_agrees_with_a_backtest_and_with_the_function(plain):
    model = quick().fit(plain[0])
    first, _ = split(plain[1], 4)
    made = skfrac.update(copy(model), first).forecast()
    result = backtest(quick(), pd.concat(plain), horizon=4, n_origins=2, refit=False)
    assert_allclose(result.groupby("unique_id").tail(4)["y_forecast"], made["y"])


def test_a_failure_changes_nothing(plain):
    X = plain[0].assign(size=1.0)
    given, model = X.copy(), quick(static="size").fit(X)
    before = model.forecast()
    with pytest.raises(ValueError, match="lacks the static column 'size'"):
        model.update(plain[1].assign(unique_id=lambda X: "new " + X["unique_id"]))
    with pytest.raises(ValueError, match=r"'size' changes .* 'e00', as from 0 to 121"):
        model.fit(X.assign(size=range(len(X))))
    assert_frame_equal(model.set_params(horizon=2).forecast(), before)
    assert_frame_equal(X, given)


def test_progress_counts_the_earlier_fits(plain, capsys):
    quick(progress=True).fit(plain[0])
    assert "earlier fit 3/3" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"regressor": Ridge}, "regressor must be"),
        ({"forecaster": Ridge()}, "forecaster must be"),
        ({"target": "sales"}, "lacks the column 'sales'"),
        ({"target": ["y"]}, "one column"),
        ({"exog": "y"}, "each once"),
        ({"max_samples": 5}, "max_samples"),
        ({"horizon": 0}, "horizon"),
    ],
)
def test_bad_parameters_are_named(plain, options, message):
    with pytest.raises(ValueError, match=message):
        clone(quick()).set_params(**options).fit(plain[0])


def test_bad_calls_are_named(model, shops):
    with pytest.raises(NotFittedError):
        quick().forecast()
    with pytest.raises(ValueError, match="future values of columns 'temp', 'promo'"):
        model.forecast()
    with pytest.raises(ValueError, match="beyond the 4 steps"):
        quick().fit(shops[0]).forecast(5)
