"""`DateSplit` is `TimeSeriesSplit` on the distinct dates."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from sklearn.model_selection import TimeSeriesSplit

from skfrac.model_selection import DateSplit

DATES = pd.bdate_range("2020-01-01", periods=40)
FORMS = [
    lambda X: X,
    lambda X: X.rename(columns={"ds": "day"}),
    lambda X: X.set_index("ds").rename_axis(None),
    lambda X: X.set_index(["ds", "y"]).rename_axis(["day", "shop"]),
    lambda X: X.assign(ds=X["ds"].dt.strftime("%m/%d/%Y")),
    lambda X: X.assign(day=X["ds"].astype(str), shop="a").drop(columns="ds"),
    lambda X: X.assign(ds=X["ds"].dt.day_of_year),
    pl.from_pandas,
]


@given(
    seed=st.integers(0, 1000),
    form=st.sampled_from(FORMS),
    gap=st.integers(0, 4),
    test_size=st.none() | st.integers(1, 6),
    max_train_size=st.none() | st.integers(1, 20),
)
def test_folds_are_those_of_the_distinct_dates(
    seed, form, gap, test_size, max_train_size
):
    rng = np.random.default_rng(seed)
    days = rng.permutation(np.arange(40).repeat(rng.integers(1, 4, 40)))
    X = form(pd.DataFrame({"ds": DATES[days], "y": range(len(days))}))
    options = {"gap": gap, "test_size": test_size, "max_train_size": max_train_size}
    expected = list(TimeSeriesSplit(3, **options).split(DATES))
    splitter = DateSplit(3, **options)
    undated = days[:, None], pd.DataFrame({"y": days})
    given = (splitter.split(rows, groups=DATES[days]) for rows in undated)
    for folds in (splitter.split(X), *given):
        for fold, theirs in zip(folds, expected, strict=True):
            for rows, dates in zip(fold, theirs):
                assert_array_equal(rows, np.flatnonzero(np.isin(days, dates)))


@pytest.mark.parametrize(
    ("splitter", "X", "message"),
    [
        (DateSplit(), pd.DataFrame({"ds": DATES[:3].repeat(9)}), "3 distinct dates"),
        (DateSplit(), pd.DataFrame({"y": range(9)}), "time=..."),
        (DateSplit(time="day"), pd.DataFrame({"ds": DATES}), "for the time, 'day'"),
        (DateSplit(), np.ones((9, 1)), "frame with its dates"),
        (DateSplit(1), pd.DataFrame({"ds": DATES}), "n_splits must be"),
        (DateSplit(gap=-1), pd.DataFrame({"ds": DATES}), "gap must be"),
    ],
)
def test_faults_are_named(splitter, X, message):
    with pytest.raises(ValueError, match=message):
        list(splitter.split(X))


def test_groups_must_fit_an_array_and_give_way_to_a_frames_own_dates():
    with pytest.raises(ValueError, match="inconsistent numbers"):
        list(DateSplit().split(np.ones((9, 1)), groups=DATES))
    with pytest.warns(UserWarning, match="ignores groups"):
        list(DateSplit().split(pd.DataFrame({"ds": DATES}), groups=DATES))
