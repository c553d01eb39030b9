"""Scores that an earlier step of a Pipeline cannot raise."""

import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit, cross_val_score
from sklearn.pipeline import make_pipeline

from skfrac import (
    CointegratingSubspaceEstimator,
    CointRankSelector,
    FractionalDifferencer,
    LocalWhittleEstimator,
    Panel,
    TaperedPeriodogram,
)
from skfrac.core.score import density_baseline
from skfrac.datasets import make_arfima
from skfrac.model_selection import DateSplit

SCORED = [
    FractionalDifferencer(),
    LocalWhittleEstimator(),
    TaperedPeriodogram(),
    CointegratingSubspaceEstimator(),
    CointRankSelector("slope"),
]


@pytest.fixture(params=SCORED, ids=lambda each: type(each).__name__)
def scored(request):
    return clone(request.param)


def held_out(model, X, method="score"):
    split = 2 * len(X) // 3
    return getattr(model.fit(X[:split]), method)(X[split:])


@pytest.mark.parametrize("units", [0.01, [1e-90, -5, 1e90]])
def test_units_do_not_move_the_score(scored, frame, units):
    assert held_out(scored, frame * units) == pytest.approx(held_out(scored, frame))


def test_mixing_the_columns_does_not_move_a_joint_score():
    X = make_arfima(900, 0, n_features=3, random_state=0)
    mixing = np.array([[1, 1, 1], [1, 1.01, 1], [1, 1, 0.99]])
    model = TaperedPeriodogram()
    assert held_out(model, X @ mixing) == pytest.approx(held_out(model, X))


@pytest.mark.filterwarnings("ignore::skfrac.SkfracWarning")
def test_no_order_of_an_earlier_filter_beats_the_right_one(scored):
    """Beyond an order of 1, leakage makes the periodogram smooth as well as small."""
    samples = [make_arfima(1500, 0.4, n_features=2, random_state=s) for s in range(6)]
    right, *others = (
        np.mean(
            [
                held_out(make_pipeline(FractionalDifferencer(d), scored), X)
                for X in samples
            ]
        )
        for d in (0.4, 0, 1, 2, 4)
    )
    assert max(others) < right + 0.03
    assert max(others[2:]) < right - 1


@pytest.mark.parametrize("p", [1, 2, 8])
def test_the_right_model_scores_zero_at_any_width(p):
    """The band has 30 frequencies, so the mean of 40 scores is good to about 0.03."""
    rng = np.random.default_rng(p)
    train, *tests = rng.normal(size=(41, 900, p)) @ rng.normal(size=(p, p))
    for model in TaperedPeriodogram(400), CointegratingSubspaceEstimator(400, rank=0):
        model.fit(train)
        assert abs(np.mean([model.score(X) for X in tests])) < 0.08


def test_candidates_on_the_same_rows_keep_their_order(scored, frame):
    candidates = [clone(scored).set_params(bandwidth=m) for m in (0.5, 0.65, 0.8)]
    scores, likelihoods = (
        np.diff([held_out(each, frame, method) for each in candidates])
        for method in ("score", "log_likelihood")
    )
    assert scores.any()
    assert_allclose(scores, likelihoods, atol=1e-9)


def test_a_search_of_an_earlier_bandwidth_does_not_take_the_widest():
    X = make_arfima(3000, 0.3, ar=0.7, n_features=6, random_state=0)
    model = make_pipeline(FractionalDifferencer(), TaperedPeriodogram())
    grid = {"fractionaldifferencer__bandwidth": [0.5, 0.7, 0.9]}
    search = GridSearchCV(model, grid, cv=TimeSeriesSplit(2)).fit(X)
    assert search.best_estimator_[0].d_.mean() == pytest.approx(0.3, abs=0.1)


def test_the_density_s_baseline_is_that_of_the_true_innovations():
    mixing = np.array([[2.0, 1.0], [0.0, 3.0]])
    X = make_arfima(4000, 1.2, ar=0.5, n_features=2, random_state=0) @ mixing
    entropy = (np.log(2 * np.pi) + 1 + np.log(np.linalg.det(mixing))) / 2
    assert density_baseline(X) == pytest.approx(-entropy, abs=0.03)


@pytest.mark.parametrize("rows", [4, 5, 7, 9, 12])
def test_a_few_rows_have_a_score(scored, frame, rows):
    assert np.isfinite(scored.fit(frame[:300]).score(frame[300 : 300 + rows]))


def test_a_fit_of_format_2_scores_by_its_likelihood_until_refitted(scored, frame):
    score = held_out(scored, frame)
    old = object.__new__(type(scored))
    old.__setstate__({**vars(scored), "_skfrac_format": 2})
    old = pickle.loads(pickle.dumps(old))
    assert old.score(frame[300:]) == scored.log_likelihood(frame[300:])
    assert held_out(old, frame) == score


@pytest.mark.parametrize("long", [False, True])
def test_metadata_routing_changes_no_score(estimator, frame, long):
    X = pd.concat({"p": frame, "q": frame**2}) if long else frame
    model = make_pipeline(Panel(estimator) if long else estimator)
    expected = cross_val_score(model, X, cv=DateSplit(2, test_size=40))
    with sklearn.config_context(enable_metadata_routing=True):
        cv = DateSplit(2, test_size=40)
        assert_allclose(cross_val_score(model, X, cv=cv, error_score="raise"), expected)


def test_routed_weights_are_refused_and_not_ignored(frame):
    weights = np.arange(len(frame))
    with sklearn.config_context(enable_metadata_routing=True):
        model = make_pipeline(LocalWhittleEstimator()).fit(frame)
        with pytest.raises(ValueError, match="sample_weight"):
            model.score(frame, sample_weight=weights)
