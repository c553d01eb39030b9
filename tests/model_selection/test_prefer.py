"""The rule that keeps a search from following noise."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import ttest_rel
from sklearn.base import clone
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit

from skfrac import LocalWhittleEstimator, SkfracWarning
from skfrac.datasets import make_arfima
from skfrac.model_selection import prefer

NOISE = np.array([1, -1, 1, -1.0])


def results(scores, params=None, metric="score"):
    params = params or [{"k": k} for k in range(len(scores))]
    folds = {f"split{i}_test_{metric}": s for i, s in enumerate(np.transpose(scores))}
    return {"params": params, **folds}


@given(st.integers(0, 999), st.integers(2, 12), st.sampled_from([0.01, 0.2, 0.5]))
def test_it_takes_the_best_that_passes_a_paired_t_test(seed, folds, alpha):
    rng = np.random.default_rng(seed)
    scores = rng.normal(size=(5, folds)) + 100 * rng.normal(size=folds)
    passed = [
        k
        for k in range(1, 5)
        if ttest_rel(scores[k], scores[0], alternative="greater").pvalue < alpha
    ]
    expected = max(passed, key=lambda k: scores[k].mean(), default=0)
    assert prefer({"k": 0}, alpha=alpha)(results(scores)) == expected


def test_a_steady_gain_beats_a_larger_lucky_one():
    assert prefer({"k": 0})(results([0 * NOISE, 1 + 9 * NOISE, 0.1 + NOISE / 99])) == 2


def test_a_tie_up_to_rounding_keeps_the_preferred():
    assert prefer({"k": 1})(results([NOISE + 1e-15, NOISE, NOISE])) == 1


def test_parameters_left_out_are_chosen_freely():
    params = [{"k": k, "c": c} for k in (0, 1) for c in (0, 1)]
    scores = [0 * NOISE, 0.1 + NOISE, 0 * NOISE, 0.2 - NOISE]
    assert prefer({"k": 0})(results(scores, params)) == 1


@pytest.mark.parametrize(
    ("wanted", "searched"),
    [
        ({"k": 0.3}, {"k": np.float64(0.1 + 0.2)}),
        ({"k": (0.5, 0.8)}, {"k": np.array([0.5, 0.8])}),
        ({"k": Ridge(3)}, {"k": Ridge(3)}),
        ({"k": None}, {"k": None}),
        ({}, {}),
    ],
)
def test_the_candidate_is_found_by_value(wanted, searched):
    params = [{"k": "auto"}, {"k": np.arange(3)}, searched]
    assert prefer(wanted)(results([NOISE] * 3, params)) == 2


def test_failed_candidates_are_passed_over():
    table = results([NOISE, [9, 9, 9, np.nan], 0.1 - NOISE])
    assert prefer({"k": 0})(table) == 0
    with pytest.warns(SkfracWarning, match="lacks a finite score"):
        assert prefer({"k": 1})(table) == 2
    with pytest.raises(ValueError, match="No candidate"):
        prefer({"k": 0})(results([NOISE * np.nan]))


def test_one_fold_is_no_evidence():
    with pytest.warns(SkfracWarning, match="One fold"):
        assert prefer({"k": 0})(results([[0], [1]])) == 0


def test_rounds_of_a_halving_search_are_not_mixed():
    params = [{"k": k} for k in (0, 1, 2, 0, 1)]
    table = results([NOISE + 5, NOISE + 6, NOISE + 4, NOISE + 1, NOISE], params)
    assert prefer({"k": 0})(table | {"iter": [0, 0, 0, 1, 1]}) == 3


def test_one_of_several_metrics_must_be_named():
    table = results([NOISE, NOISE + 1], metric="a") | results([NOISE] * 2, metric="b")
    assert [prefer({"k": 0}, metric=name)(table) for name in "ab"] == [1, 0]
    with pytest.raises(ValueError, match=r"metric must name.*\['a', 'b'\]"):
        prefer({"k": 0})(table)


def test_bad_arguments_are_named():
    with pytest.raises(ValueError, match=r"^params"):
        prefer(0.65)
    with pytest.raises(ValueError, match=r"^alpha"):
        prefer({}, alpha=1)
    with pytest.raises(ValueError, match="not among the search's"):
        prefer({"step__k": 0})(results([NOISE]))


def test_a_search_leaves_a_wrong_bandwidth_and_can_be_copied():
    X = make_arfima(3000, 0.3, ar=0.8, n_features=4, random_state=0)
    rule, cv = prefer({"bandwidth": 0.8}), TimeSeriesSplit(3)
    search = GridSearchCV(
        LocalWhittleEstimator(), {"bandwidth": [0.5, 0.8]}, cv=cv, refit=rule
    )
    assert (
        pickle.loads(pickle.dumps(clone(search).fit(X))).best_estimator_.bandwidth
        == 0.5
    )


@pytest.mark.parametrize(
    ("grid", "value"),
    [(np.array([False, True]), True), (np.arange(-3, 1) * 0.1 + 0.3, 0)],
)
def test_a_value_is_found_in_a_grid_from_numpy(grid, value):
    table = results([NOISE] * len(grid), [{"k": k} for k in grid])
    assert grid[prefer({"k": value})(table)] == pytest.approx(value)
