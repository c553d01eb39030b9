"""`skfrac.update` advances every filter in a model, or none."""

import pickle
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.compose import TransformedTargetRegressor, make_column_transformer
from sklearn.ensemble import StackingRegressor, VotingRegressor
from sklearn.exceptions import NotFittedError
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.multioutput import MultiOutputRegressor, RegressorChain
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import StandardScaler

import skfrac
from skfrac import (
    CointRankSelector,
    FractionalDifferencer,
    FractionalForecaster,
    LocalWhittleEstimator,
)
from skfrac.datasets import load_treasury_yields

X = load_treasury_yields()[["2year", "10year"]][-410:]
y = X["10year"].diff().fillna(0)

SIMPLE = make_pipeline(FractionalDifferencer(0.6), Ridge())
NESTED = make_pipeline(
    make_union(
        "passthrough",
        make_pipeline(CointRankSelector(), FractionalDifferencer()),
        make_column_transformer(
            (make_pipeline(StandardScaler(), FractionalDifferencer(0.5)), [1]),
            (LocalWhittleEstimator(window=64), [0]),
            remainder=FractionalForecaster(),
        ),
        FractionalForecaster(),
    ),
    FractionalDifferencer(0.2),
    Ridge(),
)
MODELS = {
    "nested": NESTED,
    "search": GridSearchCV(SIMPLE, {"ridge__alpha": [0.1, 1]}, cv=TimeSeriesSplit(2)),
    "voting": VotingRegressor([("a", SIMPLE), ("b", clone(NESTED))]),
    "stacking": StackingRegressor([("a", SIMPLE)], SIMPLE, passthrough=True),
    "inside a target's wrapper": TransformedTargetRegressor(SIMPLE),
}


@pytest.mark.filterwarnings("ignore:No rows are known to the fit")  # stacking's folds
@pytest.mark.parametrize("form", [lambda X: X, np.asarray], ids=["frame", "array"])
@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_row_by_row_through_pickles_equals_the_batch(model, form):
    rows = form(X)
    model = clone(model).fit(rows[:400], y[:400])
    batch = model.predict(rows[400:])
    for t in range(400, 406):
        assert_allclose(model.predict(rows[t : t + 1]), batch[t - 400], atol=1e-8)
        assert skfrac.update(model, rows[t : t + 1]) is model
        model = pickle.loads(pickle.dumps(model))


def test_a_union_with_workers_is_advanced_in_place():
    union = make_union("passthrough", FractionalDifferencer(1)).fit(X[:300])
    skfrac.update(union.set_params(n_jobs=2), X[300:400])
    assert_allclose(union.set_params(n_jobs=1).transform(X[400:])[:, 3], y[400:])


def test_a_frozen_filter_and_a_lone_one_are_advanced():
    for wrap in (FrozenEstimator, lambda one: one):
        model = skfrac.update(wrap(FractionalDifferencer(1).fit(X[:300])), X[300:400])
        assert_allclose(model.transform(X[400:]), X.diff()[400:])


def test_a_holiday_row_need_not_pass_the_last_step():
    model = clone(SIMPLE).fit(X[:400], y[:400])
    expected = model.predict(X[400:].drop(X.index[401]))[1:]
    skfrac.update(model, X[400:402].mul([1, np.nan], axis=0))
    assert_allclose(model.predict(X[402:]), expected)


def test_if_one_filter_refuses_none_is_changed():
    first = FractionalDifferencer(1).fit(X[:300].tz_localize("UTC"))
    union = make_union(first, FractionalDifferencer(1).fit(X[:300]))
    before = pickle.dumps(union)
    with pytest.raises(ValueError, match="time zone"):
        skfrac.update(union, X[300:].tz_localize("UTC"))
    assert pickle.dumps(union) == before


def test_a_filtered_target_needs_y():
    changes = X.diff().fillna(0)[["10year"]]
    model = TransformedTargetRegressor(
        Ridge(1e-9), transformer=FractionalDifferencer(1)
    )
    model.fit(changes[:300], X["10year"][:300])
    with pytest.raises(ValueError, match=r"update\(model, X, y\)"):
        skfrac.update(model, changes[300:400])
    skfrac.update(model, changes[300:400], X["10year"][300:400])
    assert_allclose(model.predict(changes[400:] * 0), X["10year"].iloc[399], atol=1e-6)


def test_a_target_reaches_its_filter_through_the_wrappers_around_it():
    target = X["10year"]
    changes = np.log(X[["10year"]]).diff().fillna(0)
    inner = TransformedTargetRegressor(
        Ridge(1e-12), transformer=FractionalDifferencer(1), check_inverse=False
    )
    model = TransformedTargetRegressor(inner, func=np.log, inverse_func=np.exp)
    model.fit(changes[:300], target[:300])
    skfrac.update(model, changes[300:400], target[300:400])
    assert_allclose(model.predict(changes[400:401]), target[400:401], atol=1e-6)


def test_an_unfitted_model_is_refused():
    with pytest.raises(NotFittedError):
        skfrac.update(clone(NESTED), X)


@pytest.mark.parametrize(
    ("wrap", "order"),
    [(MultiOutputRegressor, [0, 1]), (partial(RegressorChain, order=[1, 0]), [1, 0])],
)
def test_each_regressor_of_many_targets_gets_its_own(wrap, order):
    filtered = TransformedTargetRegressor(
        Ridge(), transformer=FractionalDifferencer(1), check_inverse=False
    )
    inputs, Y = y.to_numpy()[:, None], X.to_numpy()
    model = wrap(filtered).fit(inputs[:400], Y[:400])
    with pytest.raises(ValueError, match="2 targets, but y has 1"):
        skfrac.update(model, inputs[400:], Y[400:, 0])
    skfrac.update(model, inputs[400:], Y[400:])
    for regressor, column in zip(model.estimators_, order):
        unchanged = regressor.transformer_.inverse_transform(np.zeros((1, 1)))
        assert unchanged.item() == pytest.approx(Y[-1, column])
