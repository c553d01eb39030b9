import numpy as np
import pytest
from numpy.testing import assert_allclose

from skfrac import SkfracWarning, fractional_difference, local_whittle
from skfrac.datasets import load_treasury_yields, make_arfima
from skfrac.stats import multivariate_whittle

VOL = np.log(load_treasury_yields().diff().abs().resample("W").mean().dropna() + 0.005)


def test_the_estimate_matches_the_peer():
    # From R's LongMemoryTS 0.1.0, with the mean taken over all m frequencies.
    pair = multivariate_whittle(VOL[["5year", "10year"]], 160)
    trio = multivariate_whittle(VOL[["2year", "5year", "10year"]] * [1e99, 1, -2], 160)
    assert_allclose(pair.d, [0.379310, 0.365589], atol=1e-5)
    assert_allclose(trio.d, [0.425186, 0.393888, 0.372110], atol=1e-5)
    assert_allclose(trio.se, [0.026526, 0.023923, 0.026078], atol=1e-5)


def test_correlated_columns_gain_and_are_covered_whether_stationary_or_not():
    rng, d = np.random.default_rng(0), np.array([0.2, 1.2])
    joint, alone, covered = [], [], []
    for _ in range(100):
        X = fractional_difference(rng.normal(size=(800, 2)) @ [[1, 1], [0, 0.4]], -d)
        result = multivariate_whittle(X)
        joint.append(result.d - d)
        alone.append(local_whittle(X, clean=False) - d)
        covered.append(np.diff(np.sign(result.conf_int().T - d), axis=0) > 0)
    assert np.std(joint) < 0.85 * np.std(alone)
    assert 0.9 <= np.mean(covered) <= 0.99


@pytest.mark.parametrize("correlation", [0.0, 0.7])
def test_many_columns_on_few_frequencies_are_covered(correlation):
    missed = []
    for seed in range(60):
        X = make_arfima(250, [0.3] * 8, correlation=correlation, random_state=seed)
        low, high = multivariate_whittle(X).conf_int().T
        missed.append((low > 0.3) | (high < 0.3))
    assert 0.02 <= np.mean(missed) <= 0.08


def test_too_few_frequencies_for_each_column_draw_a_warning():
    X = make_arfima(100, [0.3] * 8, random_state=0)
    with pytest.warns(SkfracWarning, match="8 columns and only 19 frequencies"):
        multivariate_whittle(X)
