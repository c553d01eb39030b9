import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import eigh
from scipy.stats import chi2, kstest

from skfrac import SkfracWarning
from skfrac.datasets import make_arfima, make_cointegrated
from skfrac.stats import slope_test

seeds = st.integers(0, 2**31)


def slow_slope_test(X, m, rank):
    n, p = X.shape
    j = np.arange(1, m + 1)
    nu = np.log(j) - np.log(j).mean()
    w = [np.exp(2j * np.pi * i * np.arange(1, n + 1) / n) @ X for i in j]
    d = 0.0
    for _ in range(200):
        terms = [i ** (2 * d) * np.outer(z, z.conj()).real for i, z in zip(j, w)]
        H = sum(weight * term for weight, term in zip(nu, terms))
        e = eigh(H, sum(terms), eigvals_only=True)[: p - rank]
        d -= e.mean() / (2 * nu.var())
    return m * np.sum((e - e.mean()) ** 2) / nu.var(), d


@pytest.mark.parametrize(("rank", "df"), [(0, 9), (1, 5), (2, 2)])
def test_slope_test_matches_its_formula(rank, df):
    X, _ = make_cointegrated(300, 4, rank=1, d=0.45, b=0.4, random_state=0)
    statistic, d = slow_slope_test(X, 40, rank)
    result = slope_test(X, 40, rank=rank)
    assert_allclose([result.statistic, result.d], [statistic, d], rtol=1e-6)
    assert_allclose(result.pvalue, chi2.sf(statistic, df), rtol=1e-5)
    assert (result.df, result.bandwidth) == (df, 40)


@given(seeds, st.sampled_from([1e-150, 1.0, 1e150]))
def test_slope_test_ignores_mixing_units_and_offsets(seed, unit):
    rng = np.random.default_rng(seed)
    X = make_arfima(200, [0.4, 0.3, 0.0], random_state=rng)
    A = np.linalg.qr(rng.standard_normal((3, 3)))[0] * [1, 3, 10]
    mixed = slope_test((X @ A + 5) * unit)
    assert_allclose(mixed.statistic, slope_test(X).statistic, rtol=1e-6)


def test_slope_test_has_a_uniform_pvalue_without_a_relation():
    draws = (make_arfima(1000, [0.3] * 3, random_state=seed) for seed in range(300))
    assert kstest([slope_test(X).pvalue for X in draws], "uniform").pvalue > 0.001


@pytest.mark.parametrize(
    ("columns", "arguments", "message"),
    [
        (3, {"rank": 2}, "rank must be an integer from 0 to 1"),
        (3, {"bandwidth": 3}, "least allowed here is 4"),
        (3, {"bandwidth": 51}, "largest allowed is 50"),
        (1, {}, "at least 2 are needed"),
    ],
)
def test_slope_test_refuses_bad_arguments(columns, arguments, message):
    with pytest.raises(ValueError, match=message):
        slope_test(make_arfima(100, n_features=columns, random_state=0), **arguments)


def rejects_and_warns(X, **arguments):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return slope_test(X, **arguments).pvalue < 0.05, bool(caught)


def test_a_true_rank_of_one_is_rejected_at_its_level_or_with_a_warning():
    rejected, warned = np.transpose(
        [
            rejects_and_warns(
                make_arfima(4000, [0.4, 0.4, 0], correlation=0.7, random_state=seed),
                rank=1,
            )
            for seed in range(100)
        ]
    )
    assert rejected.mean() > 0.15
    assert np.mean(rejected & ~warned) <= 0.05


def test_a_second_relation_with_shocks_of_its_own_seldom_draws_a_warning():
    rejected, warned = np.transpose(
        [
            rejects_and_warns(make_arfima(2000, [0.4, 0, -0.3], random_state=s), rank=1)
            for s in range(40)
        ]
    )
    assert rejected.all()
    assert warned.mean() <= 0.2


def test_a_rejection_on_trending_columns_is_doubted():
    with pytest.warns(SkfracWarning, match="Difference X first"):
        slope_test(make_arfima(1000, [1.6, 1.6], random_state=0))
