"""The exact law of an ARFIMA process, against dense matrices."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import solve_triangular, toeplitz
from scipy.signal import lfilter
from scipy.special import gammaln, poch

from skfrac.core import arfima
from skfrac.core.arfima import Process
from skfrac.core.arfima_peaks import coefficients
from skfrac.core.arrays import blocks

PARTIALS = st.lists(st.floats(-0.7, 0.7), max_size=3).map(np.array)
MEMORY = st.floats(-1.4, 0.49)


def dense_covariance(d, ar, ma, n):
    """Hosking's autocovariances of the noise, convolved with the ARMA part's."""
    psi = lfilter([1, *ma], [1, *-ar], np.eye(1, 3000)[0])
    gamma = [np.exp(gammaln(1 - 2 * d)) / poch(1, -d) ** 2]
    for k in range(1, n + len(psi) - 1):
        gamma.append(gamma[-1] * (k - 1 + d) / (k - d))
    both_ways = np.append(gamma[len(psi) - 1 : 0 : -1], gamma)
    return toeplitz(np.convolve(both_ways, np.correlate(psi, psi, "full"), "valid"))


@given(MEMORY, PARTIALS, PARTIALS, st.integers(1, 60))
def test_the_likelihood_and_the_innovations_are_choleskys(d, ar, ma, n):
    ar, ma = coefficients(ar), -coefficients(ma)
    X = np.random.default_rng(n).normal(size=(n, 2))
    L = np.linalg.cholesky(dense_covariance(d, ar, ma, n))
    white, process = solve_triangular(L, X, lower=True), Process(d, ar, ma, n)
    products, log_det = process.products(X)
    assert_allclose(products, white.T @ white, rtol=1e-6)
    assert log_det == pytest.approx(2 * np.log(np.diag(L)).sum(), abs=1e-6)
    errors, variances = process.innovations(X[:, 0])
    assert_allclose(variances, np.diag(L) ** 2, rtol=1e-6)
    assert_allclose(errors, white[:, 0] * np.diag(L), rtol=1e-5, atol=1e-6)


@given(MEMORY, PARTIALS, PARTIALS, st.integers(0, 30), st.integers(0, 2))
def test_forecasts_are_the_conditional_normal_law(d, ar, ma, m, sums):
    ar, ma, horizon = coefficients(ar), -coefficients(ma), 7
    x = np.random.default_rng(m).normal(size=m)
    S = dense_covariance(d, ar, ma, m + horizon)
    weights = np.linalg.solve(S[:m, :m], S[:m, m:]).T
    total = np.linalg.matrix_power(np.tri(horizon), sums)
    covariance = total @ (S[m:, m:] - weights @ S[:m, m:]) @ total.T
    mean, variance = Process(d, ar, ma, m + horizon).forecast(x, sums)
    assert_allclose(mean, total @ weights @ x, rtol=1e-5, atol=1e-6)
    assert_allclose(variance, np.diag(covariance), rtol=1e-6)


def test_blocks_of_rows_leave_no_seams(monkeypatch):
    x = np.random.default_rng(0).normal(size=40)
    process = Process(0.3, np.array([0.8]), np.array([-0.9]), 40)
    whole = *process.innovations(x), *process.forecast(x[:20], 1)
    monkeypatch.setattr(arfima, "blocks", lambda count, _: blocks(count, 1, 6))
    for found, expected in zip(
        (*process.innovations(x), *process.forecast(x[:20], 1)), whole
    ):
        assert_allclose(found, expected)
