import numpy as np
import pytest
from scipy import stats
from scipy.linalg import eigh

from skfrac import CointRankSelector, fractional_difference
from skfrac.datasets import make_arfima, make_cointegrated
from skfrac.stats import bierens_test
from skfrac.stats._costantini_cerqueti.law import (
    LEVELS,
    least_root_cdf,
    quantiles,
    simulate_quantiles,
)

X = make_cointegrated(200, 3, rank=1, d=0.8, random_state=0)[0]


@pytest.mark.parametrize("standardize", [False, True])
def test_matrices_and_roots_follow_their_formulas(standardize):
    n, m = len(X), 5
    scale = fractional_difference(X, 0.8).std(axis=0) if standardize else 1
    A = B = 0
    for k in range(1, m + 1):
        F = np.cos(2 * k * np.pi * (np.arange(1, n + 1) - 0.5) / n)
        a = F @ fractional_difference(X / scale, -0.2) / n**1.5 * np.sqrt(8) * np.pi * k
        b = F @ fractional_difference(X / scale, 0.8) / n**0.5 * np.sqrt(2)
        A, B = A + np.outer(a, a), B + np.outer(b, b)
    roots = eigh(A, B + np.linalg.inv(A) / n**2, eigvals_only=True)[::-1]
    test = bierens_test(
        X, 0.8, rank=1, n_weights=m, fit_level=False, standardize=standardize
    )
    np.testing.assert_allclose([test.A, test.B], [A, B])
    assert test.eigenvalues == pytest.approx(roots)
    assert test.statistic == pytest.approx(roots[1])


@pytest.mark.parametrize(
    ("rank", "n_weights", "points"), [(0, 3, [0.017, 0.036]), (1, 2, [0.052, 0.112])]
)
def test_known_critical_values(rank, n_weights, points):
    found = bierens_test(X[:, :2], 0.8, rank=rank, n_weights=n_weights).critical_values
    assert [found[0.05], found[0.1]] == pytest.approx(points, abs=1e-3)


@pytest.mark.parametrize("m", [1, 4, 10, 25])
def test_one_trend_gives_the_f_distribution(m):
    for level in (0.003, 0.03, 0.07, 0.4, 0.95, 0.999):
        found = least_root_cdf(stats.f.ppf(level, m, m), 1, m)
        assert found == pytest.approx(level, abs=0.02 * np.sqrt(level))
    assert 3e-7 < least_root_cdf(stats.f.ppf(1e-6, m, m), 1, m) < 1e-5


@pytest.mark.parametrize(("trends", "m"), [(3, 3), (4, 7), (12, 14)])
def test_the_law_is_that_of_equation_25(trends, m):
    pairs = np.random.default_rng(0).standard_normal((1000, 2, m, trends))
    roots = [eigh(x.T @ x, y.T @ y, eigvals_only=True)[0] for x, y in pairs]
    pvalues = [least_root_cdf(root, trends, m) for root in roots]
    assert stats.kstest(pvalues, "uniform").pvalue > 0.01


def test_the_table_agrees_with_the_seeded_simulation():
    simulated = simulate_quantiles(5, 8, 20_000)
    assert simulated.tolist() == simulate_quantiles(5, 8, 20_000).tolist()
    central = (LEVELS >= 0.05) & (LEVELS <= 0.9)
    np.testing.assert_allclose(quantiles(5, 8)[central], simulated[central], rtol=0.04)


@pytest.mark.parametrize("d", [0.4, 1.0, 1.4])
def test_size(d):
    series = make_arfima(300, d, n_features=500, ar=0.3, random_state=0)
    pvalues = [bierens_test(pair, d).pvalue for pair in np.hsplit(series, 250)]
    assert 0.01 <= np.mean(np.less(pvalues, 0.05)) <= 0.09


def test_power_against_a_large_drop():
    samples = [
        make_cointegrated(1000, 2, d=1.4, b=1.4, random_state=i) for i in range(30)
    ]
    assert np.mean([bierens_test(Y, 1.4).pvalue < 0.05 for Y, _ in samples]) >= 0.9


def test_a_drop_too_small_to_see_draws_a_warning():
    samples = [make_cointegrated(3000, 2, b=0.35, random_state=i)[0] for i in range(20)]
    with pytest.warns(UserWarning, match="little power") as caught:
        missed = sum(CointRankSelector("bierens").fit(Y).rank_ == 0 for Y in samples)
    assert missed >= 10
    assert len(caught) >= 0.9 * missed
