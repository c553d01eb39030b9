"""Inference on the memories of Chen and Hurvich's components."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm
from sklearn.exceptions import NotFittedError

from skfrac import CointegratingSubspaceEstimator, local_whittle
from skfrac.datasets import load_crude_oil, make_arfima, make_cointegrated
from skfrac.stats import subspace_distance


def test_corollaries_2_and_3_follow_their_formulas():
    X = make_cointegrated(600, 3, d=0.4, b=0.4, correlation=0.7, random_state=0)[0]
    fitted = CointegratingSubspaceEstimator(60, diff=0).fit(X)
    d, omega = fitted.component_d_, 0
    for frequency in 2 * np.pi * np.arange(1, 61) / 600:
        w = np.exp(1j * frequency * np.arange(1, 601)) @ fitted.transform(X)
        w *= frequency**d * np.exp(-0.5j * np.pi * d)
        omega = omega + np.outer(w, w.conj()).real
    correlation = omega**2 / np.outer(np.diag(omega), np.diag(omega))
    se = fitted.component_se_
    assert_allclose(fitted.component_covariance_, correlation * np.outer(se, se))
    z = np.sqrt(60) * (d[2] - d[0]) / np.sqrt((1 - correlation[0, 2]) / 2)
    test = fitted.equality_test(2, 0)
    assert (test.statistic, test.paper_pvalue) == pytest.approx((z, 2 * norm.cdf(z)))
    assert test.paper_pvalue < test.pvalue == fitted.equality_test(0, 2).pvalue < 0.05


@pytest.mark.parametrize(("diff", "inflation"), [(0, 1), (1, 1.5)])
def test_the_paper_s_pvalue_is_the_level_at_which_its_rule_rejects(diff, inflation):
    fitted = CointegratingSubspaceEstimator(diff=diff).fit(np.log(load_crude_oil()))
    bar = np.sqrt(inflation / 2) * norm.isf(fitted.paper_pvalue_ / 2)
    assert fitted.statistic_ == pytest.approx(bar)


def test_the_simulated_pvalue_is_fixed_and_changes_nothing(frame):
    fitted = CointegratingSubspaceEstimator().fit(frame)
    before, pvalue = pickle.dumps(fitted), fitted.pvalue_
    assert pickle.dumps(fitted) == before
    assert pickle.loads(before).pvalue_ == pvalue < 0.01
    assert fitted.set_params(refine=True).fit(frame * 1e100).pvalue_ == pytest.approx(
        pvalue
    )


def test_a_fit_of_the_first_release_keeps_its_pvalue(frame):
    old = CointegratingSubspaceEstimator().fit(frame)
    state = {**vars(old), "pvalue_": 0.25}
    del state["_memories"], state["_settings"]
    old = object.__new__(CointegratingSubspaceEstimator)
    old.__setstate__(state)
    assert pickle.loads(pickle.dumps(old)).pvalue_ == 0.25
    with pytest.raises(NotFittedError, match="Call fit"):
        old.equality_test(0, 1)
    assert old.fit(frame).pvalue_ < 0.01


def test_equally_persistent_spreads_get_unbiased_memories():
    estimator, errors = CointegratingSubspaceEstimator(rank=3, refine=True), []
    for seed in range(30):
        X, truth = make_cointegrated(1000, 6, rank=3, b=0.4, random_state=seed)
        errors.append(estimator.fit(X).component_d_ - truth.component_d)
    assert np.abs(np.mean(errors, axis=0)).max() < 0.07
    own = local_whittle(
        estimator.transform(X), diff=1, taper="hurvich-chen", clean=False
    )
    assert_allclose(estimator.component_d_, own)


def test_spreads_of_different_memory_stay_apart_when_refined():
    X, truth = make_cointegrated(4000, 5, rank=3, b=[0.4, 0.4, 0.9], random_state=0)
    fitted = CointegratingSubspaceEstimator(rank=3, refine=True, standardize=False)
    blocks = np.split(fitted.fit(X).components_, [2, 4])
    assert max(map(subspace_distance, blocks, truth.subspaces)) < 0.15


@pytest.mark.parametrize(
    "options",
    [{}, {"trim": 3}, {"trim": "auto"}, {"bandwidth": 4}, {"n_frequencies": 45}],
    ids=str,
)
def test_any_counts_give_a_pvalue(options):
    X = make_arfima(100, 1, n_features=3, random_state=0)
    fitted = CointegratingSubspaceEstimator(**options).fit(X)
    assert 0 < fitted.pvalue_ <= 1
    assert 0 < fitted.equality_test(1, 2).pvalue <= 1
    assert fitted.fit(X[:, :1]).pvalue_ == 1


@pytest.mark.parametrize(("pair", "name"), [((3, 0), "first"), ((1, 1), "second")])
def test_a_bad_component_is_named(frame, pair, name):
    with pytest.raises(ValueError, match=f"^{name}"):
        CointegratingSubspaceEstimator().fit(frame).equality_test(*pair)
