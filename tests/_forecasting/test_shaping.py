"""Bad prints are passed over even where they are many, or close together."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from skfrac import FractionalForecaster
from skfrac._forecasting.constants import Constants
from skfrac._forecasting.stages.screen import print_limit, screen_prints

RNG = np.random.default_rng(0)
PRICES = 500 * np.exp(0.01 * RNG.normal(size=(1000, 1)).cumsum(axis=0))
MANY = RNG.choice(990, 20).tolist()
ROWS = np.arange(1000)[:, None]


def misprinted(x, rows, factors=(100, 0.01, 0)):
    X = np.tile(x, len(factors))
    X[rows] *= factors
    return X


@pytest.mark.parametrize(
    "rows",
    [
        pytest.param(MANY, id="many"),
        [400, 401, 403],
        [400, 401, 404],
        [400, 402, 404],
        [400, 401, 402],
        [400, 402, 404, 406, 408],
        [995, 997, 999],
        [996, 997, 998],
        [993, 994, 995, 996, 997],
    ],
    ids=str,
)
def test_many_prints_and_clusters_are_passed_over(rows):
    fitted = FractionalForecaster().fit(misprinted(PRICES, rows))
    assert_allclose(fitted.d_, 1, atol=0.06)
    assert_allclose(fitted.forecast(), PRICES[-1, 0], rtol=0.025)


@pytest.mark.parametrize("rows", [[1, 2, 4], [400, 401, 402, 403]], ids=str)
def test_an_old_cluster_leaves_the_interval_alone(rows):
    X = np.c_[PRICES, misprinted(PRICES, rows)]
    lower, upper = FractionalForecaster().fit(X).forecast_interval()
    assert_allclose((upper - lower)[0, 1:], (upper - lower)[0, 0], rtol=0.2)


def test_peaks_that_recur_raise_the_limit_but_prints_a_period_apart_do_not():
    peaks = PRICES + 5000 * (ROWS % 24 == 5)
    limit = print_limit(
        np.c_[peaks, misprinted(PRICES, [*MANY, 100, 124])], Constants(), [24]
    )
    assert limit[0] > 10000
    assert_allclose(limit[1:], print_limit(PRICES, Constants())[0], rtol=0.1)


def test_leaps_that_go_on_are_followed():
    Y = 100.0 * (ROWS > 50) * (ROWS % [2, 3] == 0)
    assert_array_equal(screen_prints(Y, np.ones(2), Constants())[80:], Y[80:])


@given(st.integers(0, 10**6), st.integers(1, 79))
def test_the_screen_reads_neither_later_rows_nor_other_columns(seed, stop):
    rng = np.random.default_rng(seed)
    Y = rng.normal(size=(80, 4)) + rng.choice(
        [0, 10, -50, 5000], (80, 4), p=[0.7, 0.1, 0.05, 0.15]
    )
    limit = np.full(4, 5.0)
    whole = screen_prints(Y, limit, Constants())
    assert_array_equal(
        screen_prints(Y[:stop, 1:3], limit[1:3], Constants()), whole[:stop, 1:3]
    )
