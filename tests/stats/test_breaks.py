"""Ratios where the spread drifts, or one series shifts in level."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose

from skfrac import CointRankSelector, SkfracWarning
from skfrac.datasets import make_arfima
from skfrac.stats import cointegrating_regression, screen_pairs

TIME = np.arange(1500)
HALF_LIFE = np.log(0.5) / np.log(0.9)
DRIFT, SPLIT = -0.0002 * TIME, -np.log(2) * (TIME >= 900)
BREAKS = {
    "drift": DRIFT,
    "split": SPLIT,
    "two shifts and a drift": 0.5 * (TIME >= 300) + SPLIT - DRIFT,
}


def pair(seed, added=0.0):
    """Return log prices that move one for one, but for what is `added` to the first."""
    walk = np.random.default_rng(seed).normal(0, 0.012, 1500).cumsum()
    spread = 0.005 * make_arfima(1500, 0, ar=0.9, random_state=seed + 99)[:, 0]
    return pd.DataFrame({"a": walk + spread + added, "b": walk})


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", BREAKS)
def test_the_selector_and_the_regression_allow_for_breaks(kind, seed):
    X = pair(seed, BREAKS[kind])
    selector = CointRankSelector().fit(X)
    ((a, b),) = selector.cointegrating_vectors_
    assert -b / a == pytest.approx(1, abs=0.06)
    assert selector.half_life_[0] == pytest.approx(HALF_LIFE, rel=0.3)
    fit = cointegrating_regression(X["a"], X["b"])
    assert abs(fit.coef[0] - 1) < 3 * fit.se[0] < 0.15
    assert fit.drifts == ("drift" in kind)
    assert fit.shifts == tuple(np.flatnonzero(abs(np.diff(BREAKS[kind])) > 0.1) + 1)


@pytest.mark.parametrize("seed", range(3))
def test_the_screen_allows_for_a_drift(seed):
    row = screen_pairs(pair(seed, DRIFT)).iloc[0]
    assert row["ratio"] == pytest.approx(1, abs=0.06)
    assert row["half_life"] == pytest.approx(HALF_LIFE, rel=0.3)


def test_the_screen_reports_a_split():
    with pytest.warns(SkfracWarning, match="new level in column 'a'"):
        screen_pairs(pair(0, SPLIT))


@pytest.mark.parametrize("shared", [0.0, DRIFT, SPLIT])
def test_what_both_series_share_is_no_break(shared):
    X = pair(0).add(shared + 0 * TIME, axis=0)
    default, plain = (
        cointegrating_regression(X["a"], X["b"], breaks=each)
        for each in ("auto", False)
    )
    assert (default.coef, default.drifts, default.shifts) == (plain.coef, False, ())


def test_a_published_method_is_left_as_it_is_and_warns():
    y, x = pair(0, SPLIT).to_numpy().T
    with pytest.warns(SkfracWarning, match="breaks=True"):
        warned = cointegrating_regression(y, x, method="nbls")
    plain, mended = (
        cointegrating_regression(y, x, method="nbls", breaks=each)
        for each in (False, True)
    )
    assert warned.coef == plain.coef
    assert abs(mended.coef[0] - 1) < 0.05 < abs(plain.coef[0] - 1)
    with pytest.raises(ValueError, match="breaks must be"):
        cointegrating_regression(y, x, breaks="yes")


def test_dated_frames_of_any_library_are_matched_by_date():
    X = pair(0).set_index(pd.date_range("2020", periods=1500, name="date"))
    y, x = X[["a"]][10:], X[["b"]][:-30]
    expected = cointegrating_regression(y, x)
    foreign_y, foreign_x = (
        pl.DataFrame({"date": part.index.to_numpy(), name: part[name].to_numpy()})
        for part, name in ((y, "a"), (x, "b"))
    )
    for parts in (foreign_y, foreign_x), (y, foreign_x), (foreign_y.reverse(), x):
        assert_allclose(cointegrating_regression(*parts).summary(), expected.summary())
    with pytest.raises(ValueError, match="no date in common"):
        cointegrating_regression(foreign_y[:100], foreign_x[200:])
    with pytest.raises(ValueError, match="same type and time zone"):
        cointegrating_regression(y.tz_localize("UTC"), foreign_x)
