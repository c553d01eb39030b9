import numpy as np
from numpy.testing import assert_allclose

from skfrac import fractional_difference, local_whittle
from skfrac.datasets import load_treasury_yields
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
