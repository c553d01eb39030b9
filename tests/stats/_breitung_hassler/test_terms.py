"""Remark A: deterministic regressors."""

from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pytest

from skfrac import fractional_difference
from skfrac.datasets import make_arfima
from skfrac.stats import fractional_score_test, trace_test

X = make_arfima(240, [0.8, 0.8], random_state=0)
TIME = np.arange(len(X))
DUMMIES = np.column_stack([np.eye(4)[TIME % 4], TIME > 100])
SHIFTS = DUMMIES @ np.arange(10.0).reshape(5, 2) ** 2
both_tests = pytest.mark.parametrize(
    ("test", "columns"), [(fractional_score_test, 0), (trace_test, slice(None))]
)


@both_tests
@pytest.mark.parametrize("place", ["levels", "differences"])
def test_the_test_is_that_of_the_regression_s_residuals(test, columns, place):
    terms = fractional_difference(DUMMIES, 0.8 * (place == "levels"))
    x = fractional_difference(X, 0.8)
    residuals = x - terms @ np.linalg.lstsq(terms, x, rcond=None)[0]
    found = test(X[:, columns], 0.8, trend="n", regressors=DUMMIES, regressors_in=place)
    assert tuple(found) == pytest.approx(
        tuple(test(residuals[:, columns], 0, trend="n"))
    )


@both_tests
def test_seasons_and_breaks_of_any_size_leave_no_trace(test, columns):
    shifted = (X + SHIFTS)[:, columns]
    expected = tuple(test(X[:, columns], 0.8, regressors=DUMMIES))
    assert tuple(test(shifted, 0.8, regressors=DUMMIES)) == pytest.approx(expected)
    assert test(shifted, 0.8).pvalue < 0.001 < expected[1]


def test_an_estimated_d_is_rid_of_them_too():
    test = trace_test(
        X + SHIFTS, "auto", regressors=DUMMIES, n_bootstrap=19, random_state=0
    )
    assert test.d == pytest.approx(0.8, abs=0.15)
    assert test.pvalue > 0.05


def test_regressors_follow_the_data_s_order_and_gaps():
    test, dates = partial(trace_test, d=0.8), pd.date_range("2000", periods=len(X))
    expected = tuple(test(np.delete(X, 50, 0), regressors=np.delete(DUMMIES, 50, 0)))
    frame = pd.DataFrame(X, dates).mask((TIME == 50)[:, None] & [True, False])[::-1]
    dummies = pd.DataFrame(DUMMIES > 0, dates)[::-1]
    for given in (dummies, dummies.to_numpy(), pl.DataFrame(DUMMIES[::-1] * 1e150)):
        assert tuple(test(frame, regressors=given)) == pytest.approx(expected)
    with pytest.raises(ValueError, match="index of the data"):
        test(frame, regressors=dummies[::-1])


@pytest.mark.parametrize(
    ("regressors", "cause"),
    [
        (DUMMIES[1:], "a row for each"),
        (["spring"] * len(X), "numbers"),
        (np.where(TIME == 9, np.nan, TIME), "finite"),
        (np.eye(len(X)), "from 1 to 120 columns"),
    ],
)
def test_bad_regressors_are_named(regressors, cause):
    with pytest.raises(ValueError, match=f"^regressors.*{cause}"):
        trace_test(X, 0.8, regressors=regressors)
