import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from skfrac.core.convolution import convolve


def by_column(X, weights):
    weights = np.broadcast_to(weights, (len(weights), X.shape[1]))
    return np.array([np.convolve(x, w)[: len(x)] for x, w in zip(X.T, weights.T)]).T


@pytest.mark.parametrize("shared", [True, False])
@pytest.mark.parametrize("length", [1, 10, 256, 257, 700, 6000])
@pytest.mark.parametrize("skip", [0, 5, 900, 4995, 5001])
def test_every_road_gives_the_linear_convolution(skip, length, shared):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((5001, 2))
    weights = rng.standard_normal((length, 1 if shared else 2))
    assert_allclose(
        convolve(X, weights, skip), by_column(X, weights)[skip:], atol=1e-11
    )


@settings(max_examples=200)
@given(st.integers(1, 60), st.integers(1, 70), st.integers(0, 60), st.integers(0, 3))
def test_any_shape_and_layout(n, length, skip, layout):
    rng = np.random.default_rng(n)
    X = rng.standard_normal((2 * n, 3))
    X = [X[:n], np.asfortranarray(X[:n]), X[n:][::-1], X[::2, ::2]][layout]
    X.flags.writeable = False
    weights, skip = rng.standard_normal((length, 1)), min(skip, n)
    assert_allclose(
        convolve(X, weights, skip), by_column(X, weights)[skip:], atol=1e-12
    )


def test_a_short_filter_lets_not_even_rounding_travel_back():
    X = np.random.default_rng(0).standard_normal((300, 4))
    weights = np.linspace(1, 2, 20)[:, None]
    spiked = X.copy()
    spiked[203:] = 1e100
    assert_array_equal(convolve(spiked, weights)[:203], convolve(X, weights)[:203])


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("skip", [0, 40, 8995])
@pytest.mark.parametrize("length", [20, 300])
def test_a_level_comes_off_long_columns_that_stay_as_they_were(length, skip, order):
    rng = np.random.default_rng(0)
    X = np.asarray(rng.standard_normal((9000, 20)), order=order)
    X.flags.writeable = False
    weights, level = rng.standard_normal((length, 1)), np.arange(20.0)
    expected = by_column(X - level, weights)[skip:]
    assert_allclose(convolve(X, weights, skip, level), expected, atol=1e-10)
