import inspect

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sklearn.linear_model import Ridge

from skfrac import FractionalDifferencer, FractionalForecaster, SkfracWarning

pytest.importorskip("sktime")

from sktime.forecasting.compose import TransformedTargetForecaster
from sktime.forecasting.model_evaluation import evaluate
from sktime.forecasting.naive import NaiveForecaster
from sktime.split import ExpandingWindowSplitter
from sktime.transformations.adapt import TabularToSeriesAdaptor
from sktime.transformations.difference import Differencer
from sktime.transformations.exponent import ExponentTransformer
from sktime.utils.estimator_checks import check_estimator

from skfrac.adapters.sktime import SktimeDifferencer, SktimeForecaster

STEPS = [1, 2, 3, 4]
INDEXES = {
    "dates": lambda y: y,
    "periods": lambda y: y.set_axis(pd.period_range("1990", periods=len(y), freq="M")),
    "integers": lambda y: y.reset_index(drop=True),
}


@pytest.fixture(params=INDEXES)
def y(request, wide):
    return INDEXES[request.param](wide)


def behind(transformer):
    """A pipeline whose forecast of the differences is the latest of them."""
    return TransformedTargetForecaster([transformer, NaiveForecaster()])


def levels(differencer, y):
    """What that pipeline should give, from a differencer that has seen all of y."""
    latest = differencer.transform(y).to_numpy()[-1]
    return differencer.inverse_transform(np.tile(latest, (len(STEPS), 1)))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("adapter", [SktimeForecaster, SktimeDifferencer])
def test_sktimes_own_checks(adapter):
    results = check_estimator(adapter, verbose=False)
    assert len(results) > 50
    assert {name: e for name, e in results.items() if e != "PASSED"} == {}


@pytest.mark.parametrize(
    ("adapter", "estimator"),
    [
        (SktimeForecaster, FractionalForecaster),
        (SktimeDifferencer, FractionalDifferencer),
    ],
)
def test_the_parameters_are_the_estimators(adapter, estimator):
    ours, theirs = (inspect.signature(each).parameters for each in (adapter, estimator))
    expected = {
        k: p.default
        for k, p in theirs.items()
        if k not in ("history", "horizon", "exog")
    }
    assert {k: p.default for k, p in ours.items() if k != "in_sample"} == expected


@pytest.mark.parametrize("fh", [STEPS, [-9]])
def test_order_one_is_sktimes_own_differencing(fh, y):
    ours, theirs = (behind(t).fit(y) for t in (SktimeDifferencer(1), Differencer()))
    assert_frame_equal(ours.transform(y), theirs.transform(y))
    assert_frame_equal(ours.predict(fh), theirs.predict(fh))


def test_quantiles_are_sktimes_own_with_a_warning(wide):
    ours, theirs = (behind(t).fit(wide) for t in (SktimeDifferencer(1), Differencer()))
    assert_frame_equal(ours.predict_interval([1]), theirs.predict_interval([1]))
    with pytest.warns(SkfracWarning, match="too wide.*SktimeForecaster"):
        assert_frame_equal(ours.predict_interval(STEPS), theirs.predict_interval(STEPS))


@pytest.mark.filterwarnings("ignore:NotImplementedWarning")
@pytest.mark.parametrize("update_params", [True, False])
def test_forecasts_follow_an_update(update_params, y):
    model = behind(SktimeDifferencer()).fit(y[:250])
    model.update(y[250:270], update_params=update_params)
    model.update(y[260:], update_params=update_params)
    alone = FractionalDifferencer().fit(y[:250]).update(y[250:])
    assert_allclose(model.predict(STEPS), levels(alone, y))


@pytest.mark.filterwarnings("ignore:NotImplementedWarning")
def test_an_update_with_earlier_rows_moves_the_origin_back(wide):
    model = (
        behind(SktimeDifferencer(1))
        .fit(wide)
        .update(wide[200:210], update_params=False)
    )
    found = model.predict(STEPS)
    steps = model.forecaster_.predict(STEPS)
    assert found.index[0] == wide.index[210]
    assert_allclose(found, steps.cumsum() + wide.iloc[209])


def test_a_fitted_value_follows_the_actual_past(y):
    fitted = behind(SktimeDifferencer(0.8)).fit(y).predict([-20, 0])
    for row, found in zip((279, 299), fitted.to_numpy()):
        assert_allclose(
            found, levels(FractionalDifferencer(0.8).fit(y[:row]), y[:row])[0]
        )


def test_outside_a_forecast_the_inverse_is_exact(y):
    transformer, other = SktimeDifferencer().fit(y[:200]), y[150:] ** 2
    assert_frame_equal(
        transformer.inverse_transform(transformer.transform(other)), other
    )


def test_consecutive_fitted_values_need_one_step(y):
    fh = [-3, -2, -1, 0, 1]
    model = behind(SktimeDifferencer(0.8, in_sample="one_step")).fit(y)
    singly = [behind(SktimeDifferencer(0.8)).fit(y).predict([step]) for step in fh]
    assert_allclose(model.predict(fh), pd.concat(singly))
    with pytest.warns(SkfracWarning, match="in_sample='one_step'"):
        behind(SktimeDifferencer(0.8)).fit(y).predict(fh)
    with pytest.raises(ValueError, match="in_sample"):
        SktimeDifferencer(in_sample="exact").fit(y)


@pytest.mark.filterwarnings("ignore:The forecasts of known rows")
@pytest.mark.parametrize("in_sample", ["path", "one_step"])
@pytest.mark.parametrize("fh", [[-20, -19, 0, 1], [-1, 0, 1]])
def test_the_inverse_does_not_depend_on_its_caller(fh, in_sample, wide):
    model = behind(SktimeDifferencer(0.8, in_sample=in_sample)).fit(wide)
    transformer = model.transformers_pre_[0][1]
    by_hand = transformer.inverse_transform(model.forecaster_.predict(fh))
    assert_frame_equal(by_hand, model.predict(fh))


@pytest.mark.parametrize(
    ("freq", "end"),
    [
        (pd.offsets.CDay(holidays=["2020-12-25"]), "2020-12-22"),
        ("bh", "2020-12-22 10:00"),
        ("D", pd.Timestamp("2021-03-25", tz="Europe/Berlin")),
        ("D", pd.Timestamp("2021-10-25", tz="Europe/Berlin")),
    ],
)
def test_steps_are_counted_on_the_calendar_of_the_index(freq, end):
    index = pd.date_range(end=end, periods=80, freq=freq)
    model = behind(SktimeDifferencer(1)).fit(pd.Series(np.arange(80.0), index))
    assert model.predict(range(1, 13)).tolist() == list(range(80, 92))
    with pytest.raises(ValueError, match="skip the steps"):
        model.predict([12])


@pytest.mark.parametrize("fh", [[1, 3], [2, 3], [4]])
def test_selected_horizons_are_refused(fh, y):
    with pytest.raises(ValueError, match=r"skip the steps .* fh=range"):
        behind(SktimeDifferencer(1)).fit(y).predict(fh)


@pytest.mark.filterwarnings("ignore:NotImplementedWarning")
def test_an_update_that_never_arrives_is_refused(wide):
    nested = ExponentTransformer(1) * SktimeDifferencer(1)
    model = behind(nested).fit(wide[:250]).update(wide[250:], update_params=False)
    with pytest.raises(ValueError, match="give them to update"):
        model.predict(STEPS)


def test_the_tabular_adaptor_is_warned_of(wide):
    model = behind(TabularToSeriesAdaptor(FractionalDifferencer(1))).fit(wide)
    with pytest.warns(SkfracWarning, match="SktimeDifferencer"):
        model.predict(STEPS)


@pytest.mark.parametrize(
    "options", [{}, {"regressor": Ridge()}, {"cointegration": "auto"}]
)
def test_the_forecaster_is_ours(options, y):
    model = SktimeForecaster(**options).fit(y, fh=[2, 5])
    alone = FractionalForecaster(horizon=5, **options).fit(y)
    assert_frame_equal(model.predict(), alone.forecast().iloc[[1, 4]], check_freq=False)
    intervals = model.predict_interval(coverage=[0.9, 0.5])
    for side, bound in zip(("lower", "upper"), alone.forecast_interval(0.5)):
        found = intervals.xs((0.5, side), axis=1, level=[1, 2])
        assert_allclose(found, bound.iloc[[1, 4]])


def test_the_quantiles_are_the_forecasters(wide):
    levels = [0.05, 0.5, 0.8]
    found = SktimeForecaster().fit(wide).predict_quantiles(STEPS, alpha=levels)
    assert_allclose(
        found, FractionalForecaster().fit(wide).forecast_quantiles(levels, 4)
    )
    assert found.columns.tolist() == [(c, q) for c in "abc" for q in levels]


def test_rows_are_placed_by_their_dates():
    days = pd.period_range("2023-01-02", periods=210, freq="D")
    week = pd.Series(np.resize([10, 9, 9, 11, 15, 22, 6.0], 210), days, name="y")
    y = (week + np.random.default_rng(0).normal(0, 0.1, 210))[:200].drop(days[150:153])
    model = SktimeForecaster().fit(y)
    assert_allclose(
        model.predict(STEPS), FractionalForecaster().fit(y).forecast(4)["y"]
    )
    assert_allclose(
        model.predict([-3, 0, 1, 4]), week.iloc[[196, 199, 200, 203]], atol=0.5
    )


def test_an_update_without_inputs_takes_those_given_before(wide):
    X = pd.DataFrame({"u": np.random.default_rng(0).normal(size=300)}, wide.index)
    y = wide["b"] + 60 * X["u"]

    def after(first, later):
        model = SktimeForecaster(period=None).fit(y[:280], first)
        return model.update(y[280:282], later, update_params=False).predict(STEPS, X)

    assert_allclose(after(X, None), after(X[:280], X[280:282]))
    with pytest.warns(SkfracWarning, match="Give update the X"):
        after(X[:280], None)


def test_fitted_values_are_one_step_forecasts(y):
    model, alone = SktimeForecaster().fit(y), FractionalForecaster().fit(y)
    assert_allclose(model.predict([-5, 0, 1]), alone.predict(y).iloc[[-7, -2, -1]])
    upper = model.predict_quantiles([-5, 0], alpha=0.9)
    assert_allclose(upper, alone.predict_interval(y, 0.2)[1].iloc[[-7, -2]])


@pytest.mark.parametrize("strategy", ["refit", "update", "no-update_params"])
def test_cross_validation(strategy, y):
    folds = ExpandingWindowSplitter(STEPS, initial_window=280, step_length=8)
    results = evaluate(
        SktimeForecaster(),
        folds,
        y,
        strategy=strategy,
        return_data=True,
        error_score="raise",
    )
    assert len(results) == 3
    alone = FractionalForecaster(horizon=4).fit(y[:280])
    for found, end in zip(results["y_pred"], (280, 288, 296)):
        (alone.update if strategy == "no-update_params" else alone.fit)(y[:end])
        assert_allclose(found, alone.forecast())


def test_rows_that_an_update_skips_keep_the_season_in_phase(y):
    y = y.iloc[:, 0] + np.arange(len(y)) % 7
    model = (
        SktimeForecaster(period=7).fit(y[:280]).update(y[283:290], update_params=False)
    )
    assert_allclose(model.predict(STEPS), y[290:294], atol=0.2)


def test_exogenous_columns(y):
    X = pd.DataFrame({"a": np.random.default_rng(0).normal(size=len(y))}, y.index)
    y = y.mul(1 + 0.1 * X["a"], axis=0)
    model = SktimeForecaster().fit(y[:280], X[:280])
    model.update(y[280:290], X[280:290], update_params=False)
    rows = y.assign(price=X["a"])
    alone = FractionalForecaster(exog="price").fit(rows[:280]).update(rows[280:290])
    expected = alone.forecast(exog=rows[["price"]][290:294])
    assert_allclose(model.predict([2, 4], X[290:]), expected.iloc[[1, 3]])
    with pytest.raises(ValueError, match="every one of the 4 row"):
        model.predict([2, 4], X.iloc[[291, 293]])


def test_panels(long):
    y = long.set_index(["unique_id", "ds"])
    found = SktimeForecaster().fit(y).predict(STEPS)
    piped = behind(SktimeDifferencer()).fit(y).predict(STEPS)
    for key in "abc":
        rows = y.loc[key]
        assert_allclose(found.loc[key], FractionalForecaster().fit(rows).forecast(4))
        assert_allclose(piped.loc[key], levels(FractionalDifferencer().fit(rows), rows))
