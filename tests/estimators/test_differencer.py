import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import binom

from skfrac import (
    FractionalDifferencer,
    fractional_difference,
    fractional_weights,
    local_whittle,
)
from skfrac.datasets import make_arfima


def slow_difference(x, d, window=None):
    weights = [(-1) ** k * binom(d, k) for k in range(window or len(x))]
    return [sum(w * v for w, v in zip(weights, x[t::-1])) for t in range(len(x))]


@pytest.mark.parametrize("window", [None, 1, 7, 500])
@pytest.mark.parametrize("d", [-1.3, -0.4, 0, 0.35, 1, 1.7, 2])
def test_it_equals_the_binomial_sum(d, window):
    X = make_arfima(80, 0.8, random_state=0)
    result = FractionalDifferencer(d, window=window, center=None).fit_transform(X)
    assert_allclose(result[:, 0], slow_difference(X[:, 0], d, window), atol=1e-10)


@pytest.mark.parametrize("d", [0, 1, 2])
def test_a_whole_order_is_an_ordinary_difference_of_the_same_shape(frame, d):
    X = frame.to_numpy()
    result = FractionalDifferencer(d, center=None).fit_transform(X)
    assert result.shape == X.shape
    assert_array_equal(result[d:], np.diff(X, d, axis=0))


def test_weights():
    k = np.arange(9)
    assert_allclose(fractional_weights(0.3, 9), (-1) ** k * binom(0.3, k))


@pytest.mark.parametrize(
    "d",
    [
        [0.2, 1, 1.4],
        {"c": 1.4, "a": 0.2, "b": 1},
        pd.Series([1, 1.4, 0.2], list("bca")),
    ],
)
def test_an_order_for_each_column(frame, d):
    result = FractionalDifferencer(d, center=None).fit_transform(frame)
    for name, order in zip("abc", [0.2, 1, 1.4]):
        assert_allclose(
            result[name], fractional_difference(frame[name], order), atol=1e-10
        )


def test_the_automatic_order_leaves_the_memory_to_keep():
    X = make_arfima(4000, [-0.3, 0.7, 1.6], random_state=0)
    fitted = FractionalDifferencer(keep=0.2).fit(X)
    assert_allclose(fitted.d_, np.maximum(local_whittle(X) - 0.2, 0))
    assert_allclose(local_whittle(fitted.transform(X)), [-0.3, 0.2, 0.2], atol=0.1)
    assert fitted.bandwidth_ == int(4000**0.65)
    assert_array_equal(fitted.summary()["d"], fitted.d_)


@pytest.mark.parametrize(
    ("center", "d", "share"),
    [
        ("auto", 0.5, 1),
        ("auto", 0.625, 0.5),
        ("auto", 0.75, 0),
        ("mean", 1, 1),
        ("first", 0, 0),
    ],
)
def test_center(frame, center, d, share):
    fitted = FractionalDifferencer(d, center=center).fit(frame)
    assert_allclose(fitted.center_, share * frame.mean() + (1 - share) * frame.iloc[0])


@pytest.mark.filterwarnings("ignore:(No rows are known|X skips rows)")
@pytest.mark.parametrize("dated", [True, False])
@given(
    d=st.floats(-1, 2) | st.integers(-1, 2),
    window=st.sampled_from([None, 1, 40, 500]),
    cut=st.integers(1, 149),
    seed=st.integers(0, 1000),
)
def test_the_inverse_is_exact(dated, d, window, cut, seed):
    X = make_arfima(150, [0.4, 1.2], random_state=seed) + 20
    X[[60, 61, 140], [0, 0, 1]] = np.nan
    X = pd.DataFrame(X, pd.date_range("2020", periods=150)) if dated else X
    fitted = FractionalDifferencer(d, window=window).fit(X[:cut])
    for part in (X[cut:], X[cut : cut + 1], X[cut + 5 :], X):
        if len(part) and (dated or cut > 10):
            assert_allclose(
                fitted.inverse_transform(fitted.transform(part)), part, atol=1e-7
            )


def test_the_inverse_of_forecasts_follows_the_latest_update(frame):
    fitted = FractionalDifferencer(1).fit(frame[:300]).update(frame[300:])
    for steps in (1, 3):
        levels = fitted.inverse_transform(np.zeros((steps, 3)))
        assert_allclose(levels, frame.iloc[[-1] * steps])


def test_an_explosive_inverse_serves_remembered_rows_and_refuses_many_new_ones():
    X = make_arfima(3000, 1.4, random_state=0)
    fitted = FractionalDifferencer(1.4, window=4).fit(X[:1500])
    Z = fitted.transform(X)
    assert_allclose(fitted.inverse_transform(Z[:1520]), X[:1520], rtol=1e-9)
    with pytest.raises(ValueError, match=r"window=4.*column 0.*at most \d+ new rows"):
        fitted.inverse_transform(Z[1500:])


def test_the_inverse_refuses_other_columns(frame):
    fitted = FractionalDifferencer().fit(frame)
    with pytest.raises(ValueError, match="in that order"):
        fitted.inverse_transform(frame[["c", "b", "a"]])
    with pytest.raises(ValueError, match="2 columns, but transform gives 3"):
        fitted.inverse_transform(np.ones((4, 2)))


@pytest.mark.parametrize(
    "parameters",
    [
        {"d": "half"},
        {"d": np.nan},
        {"d": True},
        {"d": [0.1, 0.2]},
        {"d": {"a": 1}},
        {"keep": None},
        {"bandwidth": 1.0},
        {"bandwidth": 201},
        {"window": 0},
        {"center": "median"},
        {"history": "no"},
        {"n_jobs": 0},
    ],
    ids=str,
)
def test_a_bad_parameter_is_named(frame, parameters):
    with pytest.raises(ValueError, match=f"^{next(iter(parameters))}"):
        FractionalDifferencer(**parameters).fit(frame)


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("window", [10, 300, None])
def test_a_large_array_is_centred_as_a_small_one_is(order, window):
    X = np.asarray(
        make_arfima(1700, 0.6, n_features=150, random_state=0) + 9, order=order
    )
    X[:, 0] = 0.1
    result = FractionalDifferencer(0.4, window=window, center="first").fit_transform(X)
    assert_allclose(
        result, fractional_difference(X - X[0], 0.4, window=window), atol=1e-12
    )
    assert not result[:, 0].any()


def test_a_high_order_is_inverted_exactly_or_refused():
    X = make_arfima(4000, 1, random_state=0)
    fitted = FractionalDifferencer(5.5).fit(X[:2000])
    Z = fitted.transform(X)
    assert_allclose(fitted.inverse_transform(Z[:2020]), X[:2020], atol=1e-6)
    with pytest.raises(ValueError, match=r"at most \d+ new rows"):
        fitted.inverse_transform(Z[2000:])
