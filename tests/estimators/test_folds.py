"""Folds of any shape: a row's past is every known row before it."""

import sys
import threading
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import config_context
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.ensemble import StackingRegressor
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.metrics import r2_score
from sklearn.model_selection import (
    KFold,
    TimeSeriesSplit,
    cross_val_predict,
    cross_val_score,
    learning_curve,
    train_test_split,
)
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skfrac import FractionalDifferencer, FractionalForecaster, SkfracWarning
from skfrac.datasets import load_treasury_yields, make_arfima

X = load_treasury_yields()[["2year", "10year"]].dropna()[-1000:]
R = X.reset_index(drop=True)
y = X["10year"].diff().fillna(0)
both = pytest.mark.parametrize("X", [X, R], ids=["dated", "numbered"])


def close(a, b):
    assert_allclose(np.asarray(a), np.asarray(b), rtol=0, atol=1e-8)


def exact_model(history=True):
    return make_pipeline(FractionalDifferencer(1, history=history), Ridge(1e-9))


@pytest.mark.filterwarnings("ignore:Over a tenth")
@given(seed=st.integers(0, 10**6), share=st.sampled_from([0.05, 0.5]))
def test_any_subset_under_any_split_equals_those_rows_of_the_whole(causal, seed, share):
    rng = np.random.default_rng(seed)
    values = make_arfima(240, rng.uniform(0, 1.4, 2), random_state=rng) + 100
    values[rng.choice(240, 6), rng.integers(2, size=6)] = np.nan
    whole = pd.DataFrame(values, pd.bdate_range("2020", periods=240), ["a", "b"])
    train = np.repeat(rng.permutation([True] * 8 + [False] * 4), 20)
    subset = (rng.random(240) < share) | (np.arange(240) == rng.integers(240))
    fitted = clone(causal).set_params(history=whole)
    trained = fitted.fit_transform(whole[train])
    # All rows are given here, so nothing is taken from the history.
    expected = fitted.transform(whole)
    if causal.traits.cross_fitted:
        trained = fitted.transform(whole[train])
    close(trained, expected[train])
    close(fitted.transform(whole[subset]), expected[subset])

    cut = rng.integers(1, 240)
    changed = whole.copy()
    changed[(np.arange(240) >= cut) & ~train] *= -3
    other = clone(causal).set_params(history=changed).fit(whole[train])
    early = np.arange(240) < cut
    close(other.transform(changed[subset])[early[subset]], expected[subset & early])


@both
def test_the_exact_model_is_exact_under_every_splitter(X):
    model = exact_model(history=X)
    for cv in (KFold(5), TimeSeriesSplit(gap=20)):
        close(cross_val_score(model, X, y, cv=cv), 1)
    close(learning_curve(model, X, y, cv=TimeSeriesSplit())[1:], 1)
    close(cross_val_predict(model, X, y), y)
    stack = StackingRegressor([("exact", model)], LinearRegression())
    close(stack.fit(X[:600], y[:600]).score(X[800:], y[800:]), 1)


def test_a_table_of_history_may_be_wider_unsorted_or_polars():
    wide = X.assign(note="text")[::-1]
    step = FractionalDifferencer(1, history=wide)
    chosen = make_column_transformer((step, ["10year"])).fit(X[:600])
    close(chosen.transform(X[800:])[:, 0], y[800:])
    P = pl.from_pandas(X.reset_index())
    fitted = FractionalDifferencer(1, history=P).fit(P[:600])
    close(fitted.transform(P[800:])["10year"], y[800:])


def test_parameters_are_learned_from_the_training_rows_alone(causal):
    told = clone(causal).set_params(history=X).fit(X[:600])
    pd.testing.assert_frame_equal(told.summary(), causal.fit(X[:600]).summary())


def test_a_filter_centres_on_the_first_row_of_the_table():
    fitted = FractionalDifferencer(0.9, history=X).fit(X[300:600])
    assert_array_equal(fitted.center_, X.iloc[0])
    by_mean = FractionalDifferencer(0.3, history=X).fit(X[300:600])
    close(by_mean.center_, X[300:600].mean())


def test_a_forecast_follows_the_rows_given_and_not_the_table():
    told = FractionalForecaster(horizon=2, history=X).fit(X[:600])
    plain = FractionalForecaster(horizon=2).fit(X[:600])
    pd.testing.assert_frame_equal(told.forecast(), plain.forecast())
    told.update(X[690:700]), plain.update(X[600:700])
    pd.testing.assert_frame_equal(told.forecast(), plain.forecast())


def test_on_the_same_date_the_value_in_x_wins():
    revised = X[700:710] + 1
    fitted = FractionalDifferencer(1, history=X).fit(X[:600])
    close(fitted.transform(revised), pd.concat([X[699:700], revised]).diff()[1:])


@pytest.mark.parametrize(
    ("history", "train", "message"),
    [
        (X.to_numpy(), X, "frame with dates; got an array"),
        ("all", X, "history must be True, False or a frame"),
        (X[["2year"]], X, "lacks the column '10year'"),
        (X, X.to_numpy(), "X has no dates.*set_output"),
        (X.tz_localize("UTC"), X, "same type and time zone"),
        (X.sample(frac=1, random_state=0), X, "given as history.*shuffled"),
    ],
)
def test_a_history_that_cannot_serve_is_named(causal, history, train, message):
    with pytest.raises(ValueError, match=message):
        causal.set_params(history=history).fit(train)


def test_a_history_in_other_units_is_warned_of():
    model = make_pipeline(StandardScaler(), FractionalDifferencer(history=X))
    with pytest.warns(SkfracWarning, match="as they reach this step"):
        model.set_output(transform="pandas").fit(X[:600])


@both
@pytest.mark.parametrize(
    ("train", "test"),
    [
        (np.r_[:600], np.r_[800:1000]),
        (np.r_[:600], np.r_[620:700]),
        (np.r_[:380, 620:1000], np.r_[400:600]),
        (np.r_[:600], np.r_[600:700, 750:800]),
    ],
    ids=["far", "gap", "purged", "inside"],
)
def test_a_hole_in_the_past_is_warned_of_at_the_callers_line(X, train, test):
    model = exact_model().fit(X.iloc[train], y.iloc[train])
    with pytest.warns(SkfracWarning, match="No rows are known.*history=X") as caught:
        model.score(X.iloc[test], y.iloc[test])
    assert caught[0].filename == __file__


@both
@pytest.mark.parametrize("shuffle", [False, True])
def test_a_fold_taken_from_among_the_training_rows_is_warned_of(X, shuffle):
    cv = KFold(3, shuffle=shuffle, random_state=0 if shuffle else None)
    with pytest.warns(SkfracWarning, match="where X has some.*history=X"):
        cross_val_score(exact_model(), X, y, cv=cv)


def test_a_few_late_or_restored_rows_are_no_fold():
    fitted = FractionalDifferencer(1).fit(X.drop(X.index[500:505]))
    close(fitted.transform(X[500:502]), X.diff()[500:502])
    close(fitted.transform(X)[1:], X.diff()[1:])


def test_weekends_holidays_nights_and_known_closures_are_no_holes():
    FractionalDifferencer(0.4).fit(X[:30]).transform(X[30:])
    hours = pd.date_range("2024-01-01 09:00", periods=8 * 60, freq="bh")
    bars = pd.DataFrame(make_arfima(len(hours), 1, random_state=0), hours)
    FractionalDifferencer(0.4).fit(bars[:100]).transform(bars[100:])
    closed = X.drop(X.index[700:760])
    FractionalDifferencer(0.4, history=closed).fit(closed[:600]).transform(closed[650:])
    FractionalDifferencer(0.4).fit(closed[:720]).transform(closed[720:])


@both
def test_known_rows_between_those_given_are_used(causal, X):
    close(causal.fit(X).transform(X[::5]), causal.transform(X)[::5])


@pytest.mark.parametrize("d", [0.4, 1])
def test_scattered_rows_are_inverted_among_the_known_ones(d):
    fitted = FractionalDifferencer(d, history=X).fit(X[:600])
    for rows in (X[::50], X[::50] + 0.1):
        close(fitted.inverse_transform(fitted.transform(rows)), rows)


@pytest.mark.parametrize("freq", ["D", "B", "MS"])
def test_differences_that_skip_rows_are_not_inverted(freq):
    even = X[:210].set_axis(pd.date_range("2001", periods=210, freq=freq))
    fitted = FractionalDifferencer(1).fit(even[:200])
    Z = fitted.transform(even[200:])
    with pytest.raises(ValueError, match="skips rows between"):
        fitted.inverse_transform(Z.iloc[[0, 2, 4]])
    with pytest.warns(SkfracWarning, match="skips rows between"):
        fitted.inverse_transform(Z[1:])


@pytest.mark.parametrize("rows", [slice(200), slice(50, 150), slice(20)])
def test_later_numbered_rows_are_no_past(rows):
    fitted = FractionalDifferencer(0.4).fit(R[210:])
    with pytest.warns(SkfracWarning, match="without a past"):
        result = fitted.transform(R[rows])
    close(
        result,
        FractionalDifferencer(0.4, history=False).fit(R[210:]).transform(R[rows]),
    )


def test_shuffled_row_numbers_are_warned_of(estimator):
    train, _ = train_test_split(R, random_state=0)
    with pytest.warns(SkfracWarning, match="index is shuffled"):
        estimator.fit(train)


def test_losing_the_dates_of_rows_that_run_backwards_is_warned_of(estimator):
    estimator.fit(X).transform(X[::-1])
    leak = pytest.warns(SkfracWarning, match=r"leak the future.*sort_index")
    with config_context(transform_output="polars"), leak:
        estimator.transform(X[::-1])
    with pytest.warns(SkfracWarning, match="leak the future"):
        estimator.set_output(transform="polars").fit_transform(X[::-1])


def test_every_method_keeps_the_settings_of_the_fit(estimator, frame):
    def outputs():
        Z = estimator.transform(frame[300:])
        found = [Z, estimator.score(frame[300:]), estimator.get_feature_names_out()]
        found.append(estimator.summary().to_csv())
        if hasattr(estimator, "inverse_transform"):
            found.append(estimator.inverse_transform(Z))
        if hasattr(estimator, "forecast"):
            found += [estimator.forecast(), *estimator.forecast_interval()]
        return found

    estimator.fit(frame[:300])
    expected = outputs()
    names = set(estimator.get_params(deep=False)) - {"n_jobs"}
    estimator.set_params(**dict.fromkeys(names, "nonsense"))
    for result, before in zip(outputs(), expected):
        assert_array_equal(result, before)
    assert {estimator.get_params()[name] for name in names} == {"nonsense"}


def test_transform_sees_one_history_while_late_rows_arrive():
    fitted = FractionalDifferencer(1).fit(X[:900:2])
    fitted.update(X[880:900])
    results, interval = [], sys.getswitchinterval()
    writer = threading.Thread(
        target=lambda: [fitted.update(X[t : t + 1]) for t in range(1, 880, 2)]
    )
    sys.setswitchinterval(1e-6)
    try:
        writer.start()
        while writer.is_alive() or not results:
            results.append(fitted.transform(X[900:901]).iloc[0, 1])
    finally:
        sys.setswitchinterval(interval)
    close(results, y.iloc[900])


def test_a_gap_costs_accuracy_without_the_table():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SkfracWarning)
        predicted = exact_model().fit(X[:600], y[:600]).predict(X[800:])
    assert r2_score(y[800:], predicted) < 0.9
    assert_allclose(predicted[1:], y[801:], atol=1e-6)
