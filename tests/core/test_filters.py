import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import binom

from skfrac.core.filters import (
    choose_center,
    difference,
    filter_weights,
    integrate,
    integrate_one_step,
    integrate_paths,
)

orders = st.floats(-1.5, 2.5) | st.integers(-1, 3).map(float)


def weights_by_loop(d, n):
    weights = [1.0]
    for k in range(1, n):
        weights.append(weights[-1] * (k - 1 - d) / k)
    return np.array(weights)


def by_formula(X, d, window=None):
    n = len(X)
    columns = [
        np.convolve(x, weights_by_loop(order, window or n))[:n]
        for x, order in zip(X.T, np.broadcast_to(d, X.shape[1]))
    ]
    return np.array(columns).T


def noise(n, p):
    return np.random.default_rng(n).standard_normal((n, p))


def test_weights_are_signed_binomial_coefficients():
    d, k = np.array([-0.7, 0.0, 0.4, 1.0, 2.3]), np.arange(50)[:, None]
    assert_allclose(filter_weights(d, 50), (-1.0) ** k * binom(d, k), atol=1e-14)


@given(
    st.lists(orders, min_size=1, max_size=4),
    st.integers(1, 300),
    st.none() | st.integers(1, 320),
    st.floats(0, 1),
)
def test_difference_is_the_convolution(d, n, window, skipped):
    X, skip = noise(n, len(d)), int(skipped * n)
    X.flags.writeable = False
    expected = by_formula(X, d, window)[skip:]
    assert_allclose(difference(X, np.array(d), window, skip), expected, atol=1e-9)


@pytest.mark.parametrize("d", [0.4, [-0.5, 0.5, 1.3], [-0.8, 0.0, 1e-9]])
def test_long_columns_get_the_same_filter(d):
    X = noise(8300, 3)
    expected = by_formula(X, d)
    for skip in (0, 64, 5003, 8290, 8299):
        found = difference(X, np.array(d), skip=skip)
        assert_allclose(found, expected[skip:], rtol=0, atol=1e-10)


def test_distant_weights_keep_their_relative_accuracy():
    d = np.array([-0.5, -0.1, 0.3, 0.5])
    impulse = np.zeros((100_000, 4))
    impulse[0] = 1
    assert_allclose(difference(impulse, d), filter_weights(d, 100_000), rtol=1e-10)


@pytest.mark.parametrize("window", [None, 10])
@pytest.mark.parametrize("d", [0, 1, 2])
def test_a_whole_order_is_exactly_an_ordinary_difference(d, window):
    X = noise(500, 2)
    expected = np.diff(X, d, axis=0, prepend=np.zeros((d, 2)))
    assert_array_equal(difference(X, d, window), expected)


@given(
    st.lists(st.floats(-1, 1), min_size=1, max_size=3), st.none() | st.integers(1, 90)
)
def test_integrate_undoes_difference(d, window):
    X, d = noise(80, len(d)), np.array(d)
    assert_allclose(integrate(difference(X, d, window), d, window), X, atol=1e-10)


@pytest.mark.parametrize("n", [400, 9000])
def test_columns_of_any_size_stay_apart(n):
    x, units = noise(n, 1), np.array([1e150, 1, 1e-150])
    expected = np.tile(difference(x, 0.4), 3)
    assert_allclose(difference(x * units, 0.4) / units, expected, atol=1e-12)


def test_center_moves_from_the_mean_to_the_first_value():
    X = np.tile([[10.0], [1.0], [1.0]], 5)
    d = np.array([0.0, 0.5, 0.625, 0.75, 2.0])
    assert_allclose(choose_center(X, d, "auto"), [4, 4, 7, 10, 10])
    for center, level in (("mean", 4), ("first", 10), (None, 0)):
        assert_array_equal(choose_center(X, d, center), np.full(5, level))
    assert not np.shares_memory(choose_center(X, d, "first"), X)


@pytest.mark.parametrize("window", [None, 10])
def test_many_paths_continue_one_past(window):
    d, past = np.array([0.4, 1.2]), noise(30, 2)
    paths = noise(6, 6).reshape(6, 2, 3) + 1
    whole = [np.vstack([past, paths[:, :, k]]) for k in range(3)]
    Z = np.stack([difference(X, d, window, 30) for X in whole], axis=2)
    carried = difference(np.vstack([past, np.zeros((6, 2))]), d, window, 30)
    assert_allclose(integrate_paths(Z, carried, d, window), paths)


def test_a_one_step_inverse_follows_the_actual_past():
    X, forecasts, d = *np.split(noise(12, 2), 2, axis=1), np.array([0.7])
    Z = difference(X, d)
    each = [integrate(np.vstack([Z[:t], forecasts[t]]), d)[t] for t in range(12)]
    assert_allclose(integrate_one_step(forecasts, X, Z), each)
