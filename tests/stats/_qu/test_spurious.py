import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skfrac.datasets import load_treasury_yields, make_arfima
from skfrac.stats import spurious_memory_test
from skfrac.stats._qu.law import EPSILONS, TAILS, tail_probability
from skfrac.stats._qu.table import simulate_quantiles

VOL = np.log(load_treasury_yields().diff().abs().resample("W").mean().dropna() + 0.005)


# From R's LongMemoryTS 0.1.0, with local Whittle's mean taken over all m frequencies.
@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        (["10year"], 0.532321),
        (["3month"], 1.809772),
        (["5year", "10year"], 1.50034),
        (["2year", "5year", "10year"], 2.72849),
    ],
)
def test_the_statistic_matches_the_peer(columns, expected):
    result = spurious_memory_test(VOL[columns], 160)
    assert_allclose(result.statistic, expected, atol=1e-5)


def test_the_nile_has_true_memory(public_file):
    nile = pd.read_csv(public_file("nile.csv")).iloc[:, -1]
    results = [spurious_memory_test(nile, epsilon=e) for e in ("auto", 0.05)]
    assert_allclose([r.statistic for r in results], [0.982609, 0.763139], atol=1e-5)
    assert results[0].pvalue > 0.1


@pytest.mark.parametrize(
    ("epsilon", "points"),
    [(0.02, [1.118, 1.252, 1.374, 1.517]), (0.05, [1.022, 1.155, 1.277, 1.426])],
)
def test_the_law_gives_the_critical_values_of_qu_2011(epsilon, points):
    # Both tables are simulated, and differ by up to 0.013 in their points.
    found = tail_probability(np.array(points), epsilon)
    assert_allclose(found, [0.1, 0.05, 0.025, 0.01], rtol=0.1)
    assert 0 < tail_probability(np.array(3.0), epsilon) < 1e-5


def test_the_script_gives_the_table_again():
    for epsilon, quantiles in zip(EPSILONS, simulate_quantiles(2000, 2000)):
        assert_allclose(tail_probability(quantiles, epsilon), TAILS, atol=0.04)


def test_true_memory_is_seldom_rejected_and_shifts_mostly_are():
    X = make_arfima(1000, np.repeat([0.4, 1, 0], [60, 60, 30]), random_state=0)
    rng = np.random.default_rng(0)
    X[:, 120:] += (
        (rng.random((1000, 30)) < 0.006) * rng.normal(size=(1000, 30))
    ).cumsum(0)
    rejected = np.array([spurious_memory_test(x).pvalue < 0.05 for x in X.T])
    assert rejected[:120].mean() <= 0.07
    assert rejected[120:].mean() >= 0.75


def test_an_epsilon_without_a_table_is_refused():
    with pytest.raises(ValueError, match="tabulated"):
        spurious_memory_test(make_arfima(100, 0.3, random_state=0), epsilon=0.1)
