import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from skfrac.core.toeplitz import banded, sliding_products

LAYOUTS = {
    "rows": lambda X: X,
    "columns": np.asfortranarray,
    "backwards": lambda X: X[::-1].copy()[::-1],
    "scattered": lambda X: np.repeat(X, 2, axis=1)[:, ::2],
    "broadcast": lambda X: np.broadcast_to(X[:, :1], X.shape),
}


def check_products(n, p, length, step, layout, order, centred):
    rng = np.random.default_rng(n)
    X, kernel = LAYOUTS[layout](rng.standard_normal((n, p))), rng.random(length)
    X.flags.writeable = False
    level = rng.standard_normal(p) if centred else None
    count = max((n - length) // step + 1, 0)
    out = np.full((count, p), np.nan, order=order)
    sliding_products(X, kernel, step, out, level)
    x = X - level if centred else X
    expected = sum(weight * x[k::step][:count] for k, weight in enumerate(kernel))
    assert_allclose(out, expected, rtol=0, atol=1e-11)


def test_each_column_of_the_band_is_the_kernel_a_step_lower():
    assert_array_equal(
        banded(np.array([1.0, 2.0, 3.0]), 2, step=2).T,
        [[1, 2, 3, 0, 0], [0, 0, 1, 2, 3]],
    )


@given(
    st.integers(1, 150),
    st.sampled_from([1, 3, 17]),
    st.integers(1, 40),
    st.integers(1, 5),
    st.sampled_from(list(LAYOUTS)),
    st.sampled_from("CF"),
    st.booleans(),
)
def test_any_shape_and_layout_gives_the_sums(
    n, p, length, step, layout, order, centred
):
    check_products(n, p, length, step, layout, order, centred)


@pytest.mark.parametrize("centred", [False, True])
@pytest.mark.parametrize("layout", ["rows", "columns", "backwards"])
@pytest.mark.parametrize("step", [1, 3])
@pytest.mark.parametrize(("n", "p"), [(150_001, 3), (130, 3001), (1001, 700)])
def test_tiles_meet_without_a_seam(n, p, step, layout, centred):
    order = "F" if layout == "columns" else "C"
    check_products(n, p, 20, step, layout, order, centred)
