"""The subspace estimator and the rank selector."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import subspace_angles
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit

from skfrac import (
    CointegratingSubspaceEstimator,
    CointRankSelector,
    TaperedPeriodogram,
    local_whittle,
)
from skfrac.datasets import load_crude_oil, make_arfima, make_cointegrated
from skfrac.stats import (
    BreitungHasslerRank,
    ChenHurvichRank,
    RankDecision,
    RankMethod,
    subspace_distance,
)

METHODS = [
    "slope",
    "robinson-yajima",
    "breitung-hassler",
    "bierens",
    "chen-hurvich",
    "robinson",
]


def test_oil_prices_give_the_values_of_longmemoryts():
    fitted = CointegratingSubspaceEstimator(
        48, n_frequencies=6, diff=0, standardize=False
    )
    fitted.fit(np.log(load_crude_oil()))
    assert_allclose(fitted.component_d_, [0.889947, 0.500310], atol=1e-5)
    assert fitted.statistic_ == pytest.approx(2.699486, abs=1e-5)
    assert_allclose(fitted.cointegrating_vectors_, [[0.671211, -0.741267]], atol=1e-5)
    assert_allclose(fitted.d_, [0.891600, 0.883247], atol=1e-5)


def test_it_is_the_eigensystem_of_the_tapered_periodogram(frame):
    fitted = CointegratingSubspaceEstimator(diff=1, trim="auto", standardize=False).fit(
        frame
    )
    matrix = TaperedPeriodogram(7, diff=1).fit(frame).averaged_periodogram_
    B = fitted.components_
    assert_allclose(
        B @ matrix @ B.T, np.diag(np.linalg.eigvalsh(matrix)[::-1]), atol=1e-12
    )
    assert_allclose(fitted.eigenvalues_, np.linalg.eigvalsh(matrix)[::-1])
    expected = local_whittle(frame @ B.T, diff=1, taper="hurvich-chen", trim=8)
    assert_allclose(fitted.component_d_, expected)


def test_subspaces_of_different_memory_are_told_apart():
    found, distances = [], []
    for seed in range(20):
        X, truth = make_cointegrated(
            4000, 5, rank=3, b=[0.5, 0.5, 1.1], random_state=seed
        )
        fitted = CointegratingSubspaceEstimator(standardize=False).fit(X)
        found.append(list(fitted.subspace_dims_) == [2, 2, 1])
        blocks = np.split(fitted.components_, [2, 4])
        distances.append(max(map(subspace_distance, blocks, truth.subspaces)))
    assert np.mean(found) >= 0.8
    assert np.median(distances) < 0.1


@pytest.mark.parametrize("trim", [0, "auto"])
def test_the_test_holds_its_size_and_has_power(trim):
    def rejections(rank):
        samples = (
            make_cointegrated(1000, 2, rank=rank, random_state=s)[0] for s in range(150)
        )
        estimator = CointegratingSubspaceEstimator(trim=trim)
        return np.mean([estimator.fit(X).pvalue_ < 0.05 for X in samples])

    assert rejections(0) < 0.1
    assert rejections(1) > 0.85


def test_the_gap_rule_uses_the_given_constants(frame):
    fitted = CointegratingSubspaceEstimator().fit(frame)
    widest = np.max(-np.diff(fitted.component_d_)) * fitted.bandwidth_**0.3
    for factor, rank in [(0.99, 1), (1.01, 0)]:
        assert (
            fitted.set_params(gap_scale=factor * widest, gap_exponent=0.2)
            .fit(frame)
            .rank_
            == rank
        )


def test_refined_relations_do_not_depend_on_mixing_or_drift():
    X, truth = make_cointegrated(2000, 3, rank=1, b=0.7, random_state=0)
    mixing = np.array([[1, 1, 1], [1, 1.1, 1], [1, 1, 0.9]])
    moved = X @ mixing.T + np.outer(np.arange(2000), [0.1, -0.2, 0.05])
    estimator = CointegratingSubspaceEstimator(rank=1, refine=True)
    plain = estimator.fit(X).cointegrating_vectors_
    assert subspace_distance(plain, truth.cointegrating_vectors) < 0.05
    assert (
        subspace_distance(estimator.fit(moved).cointegrating_vectors_ @ mixing, plain)
        < 0.01
    )


def test_outputs_and_the_inverse(system, frame):
    Z = system.fit_transform(frame)
    assert list(Z) == ["trend_0", "trend_1", "spread_0"]
    assert_allclose(Z, (frame - frame.mean()) @ system.components_.T, atol=1e-12)
    pd.testing.assert_frame_equal(system.inverse_transform(Z), frame)
    assert np.linalg.norm(system.cointegrating_vectors_) == pytest.approx(1)
    for output, names in [
        ("trends", ["trend_0", "trend_1"]),
        ("spreads", ["spread_0"]),
    ]:
        part = system.set_params(output=output).fit_transform(frame)
        pd.testing.assert_frame_equal(part, Z[names])
    with pytest.raises(ValueError, match="output='all'"):
        system.inverse_transform(part)


def test_the_sign_of_a_spread_is_the_same_in_every_fold(system):
    trend, noise = make_arfima(3000, [1, 0], random_state=0).T
    X = np.column_stack([trend + noise, trend - noise])
    assert all(system.fit(X[:n]).components_[1, 0] > 0 for n in range(500, 3000, 250))


def test_one_column_has_rank_zero(system, frame):
    assert system.fit(frame[["a"]]).rank_ == 0
    assert system.cointegrating_vectors_.shape == (0, 1)
    assert len(system.summary()) == 1


def test_the_likelihood_follows_the_formula(system):
    X, _ = make_cointegrated(1401, 3, rank=1, random_state=0)
    B, d = system.fit(X[:1000]).components_, system.component_d_
    delta = np.r_[d[:2].mean(), d[:2].mean(), d[2]] - 1
    w = TaperedPeriodogram(20, taper=None, diff=1).fit(X[1000:]).dft_
    j = np.arange(1, 21)
    Z = j[:, None] ** delta * (w @ B.T)
    log_det = np.log(np.linalg.det((Z.T @ Z.conj()).real / 20))
    penalty = 2 * delta.sum() * np.log(j).mean() + 2 * np.log(abs(np.linalg.det(B)))
    assert system.log_likelihood(X[1000:]) == pytest.approx(-(log_det - penalty) / 3)


def test_the_selector_finds_a_relation_in_each_group():
    first, truth = make_cointegrated(3000, 2, d=1.3, b=0.9, random_state=0)
    second, other = make_cointegrated(3000, 2, d=0.7, b=0.6, random_state=1)
    noise = make_arfima(3000, 0, random_state=2)
    X = pd.DataFrame(np.hstack([first, second, noise]), columns=list("abxyn"))[
        list("xanyb")
    ]
    fitted = CointRankSelector().fit(X)
    assert_array_equal(fitted.groups_, [1, 0, 2, 1, 0])
    assert_array_equal(fitted.component_groups_, [0, 1, 2, 0, 1])
    assert_allclose(fitted.component_d_, [1.3, 0.7, 0, 0.4, 0.1], atol=0.15)
    vectors = fitted.cointegrating_vectors_
    assert subspace_distance(vectors[0, [1, 4]], truth.cointegrating_vectors) < 0.05
    assert subspace_distance(vectors[1, [0, 3]], other.cointegrating_vectors) < 0.1
    assert_allclose(fitted.inverse_transform(fitted.transform(X)), X, atol=1e-8)
    assert fitted.tests_.query("group == 1")["columns"].iloc[0] == ("x", "y")
    relation = fitted.summary().loc["relation"].loc["spread_1", "detail"]
    assert relation.split()[1::2] == ["x", "y"]


def test_the_selector_s_relations_are_the_refined_ones(frame):
    selector = CointRankSelector(partition=False).fit(frame)
    subspaces = CointegratingSubspaceEstimator(rank=selector.rank_, refine=True).fit(
        frame
    )
    assert_allclose(selector.components_, subspaces.components_)


@pytest.mark.parametrize("method", [*METHODS, ChenHurvichRank("gap")], ids=str)
def test_every_method_works_on_raw_data(method):
    ranks = []
    for seed in range(10):
        X, _ = make_cointegrated(2000, 2, d=1.3, b=1.2, random_state=seed)
        fitted = CointRankSelector(method).fit(X)
        ranks.append(fitted.rank_)
        moved = clone(fitted).fit(X * [1e-6, 1e9] + [5, -1e12])
        assert_allclose(
            moved.tests_["statistic"], fitted.tests_["statistic"], rtol=1e-4
        )
    assert ranks.count(1) >= 7
    assert fitted.tests_["group"].notna().any()


def test_a_method_s_parameters_can_be_searched(frame):
    grid = {"method__lags": [0, 2], "bandwidth": [0.5, 0.7]}
    search = GridSearchCV(
        CointRankSelector(BreitungHasslerRank()), grid, cv=TimeSeriesSplit(2)
    )
    assert np.isfinite(search.fit(frame).cv_results_["mean_test_score"]).all()


def test_a_further_method_is_one_class(frame):
    class Doubtful(RankMethod):
        max_columns = 3

        def find_rank(self, spectra, m, alpha, n_jobs=None):
            return RankDecision(spectra.p - 1, [], ["I only guess."])

    selector = CointRankSelector(Doubtful(), partition=False)
    with pytest.warns(UserWarning, match="columns 'a', 'b', 'c': I only guess"):
        assert selector.fit(frame).rank_ == 2
    with pytest.raises(ValueError, match=r"at most 3 columns.*'slope'"):
        selector.fit(frame.assign(e=frame["a"] ** 2))


def test_subspace_distance_is_the_norm_of_the_sines():
    A, B = np.random.default_rng(0).normal(size=(2, 3, 7))
    for rows in (3, 2):
        sines = np.sin(subspace_angles(A.T, B[:rows].T))
        assert subspace_distance(A, B[:rows]) == pytest.approx(np.linalg.norm(sines))
    with pytest.raises(ValueError, match="equally long"):
        subspace_distance(A, B.T)


@pytest.mark.parametrize(
    ("kind", "parameters"),
    [
        *[
            (CointegratingSubspaceEstimator, each)
            for each in [
                {"rank": 3},
                {"n_frequencies": 1},
                {"diff": -1},
                {"taper_order": 0.5},
                {"trim": "all"},
                {"bandwidth": 300},
                {"output": "both"},
                {"gap_exponent": 1},
            ]
        ],
        *[
            (CointRankSelector, each)
            for each in [
                {"method": "engle-granger"},
                {"alpha": 5},
                {"partition": None},
                {"bandwidth": 0},
            ]
        ],
    ],
)
def test_a_bad_parameter_is_named(frame, kind, parameters):
    with pytest.raises(ValueError, match=f"^{next(iter(parameters))}"):
        kind(**parameters).fit(frame)


def test_chen_hurvich_finds_few_relations_among_many_random_walks():
    selector = CointRankSelector("chen-hurvich", partition=False)
    samples = (make_arfima(1000, 1, n_features=8, random_state=s) for s in range(40))
    assert sum(selector.fit(X).rank_ > 0 for X in samples) <= 4


def test_chen_hurvich_warns_of_unequal_memory():
    X = make_arfima(2000, [1, 1, 0], random_state=0)
    with pytest.warns(UserWarning, match="share one memory"):
        CointRankSelector("chen-hurvich", partition=False).fit(X)
