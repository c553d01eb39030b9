"""The selector with its default method, on the systems that users bring."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from skfrac import CointRankSelector
from skfrac.datasets import load_crude_oil, load_treasury_yields


def copies_of_a_walk(seed, n=1000, half_lives=(10, 10, 10)):
    walk, *shocks = np.random.default_rng(seed).normal(size=(len(half_lives) + 1, n))
    spreads = [
        lfilter([0.5], [1, -(0.5 ** (1 / h))], e) for h, e in zip(half_lives, shocks)
    ]
    return walk.cumsum()[:, None] + np.column_stack([np.zeros(n), *spreads])


def test_three_autoregressive_spreads_are_found():
    ranks = [CointRankSelector().fit(copies_of_a_walk(s)).rank_ for s in range(20)]
    assert ranks.count(3) >= 16


def test_half_lives_are_those_of_the_spreads():
    X = copies_of_a_walk(0, 5000, [10])
    fitted = CointRankSelector(output="spreads").fit(X)
    spread = fitted.transform(X)[:, 0]
    slope = np.polyfit(spread[:-1], spread[1:], 1)[0]
    assert_allclose(fitted.half_life_, np.log(0.5) / np.log(slope))
    assert_allclose(fitted.half_life_, 10, rtol=0.2)
    assert_allclose(fitted.summary().loc["relation", "half_life"], fitted.half_life_)


def test_a_pickle_without_half_lives_keeps_its_summary():
    fitted = CointRankSelector().fit(copies_of_a_walk(0))
    state = vars(fitted).copy()
    del state["half_life_"], state["_summary_fields"], state["_settings"]
    old = CointRankSelector()
    old.__setstate__(state)
    assert np.isnan(old.half_life_).sum() == 3
    pd.testing.assert_frame_equal(old.summary(), fitted.summary().iloc[:, :-1])


def test_a_season_and_a_bad_print_leave_the_relation_as_it_was():
    X = copies_of_a_walk(0, 1040, [3])
    plain = CointRankSelector().fit(X)
    X += np.outer(np.sin(2 * np.pi * np.arange(1040) / 52), [15, 5])
    X[400, 1] += 500
    fitted = CointRankSelector().fit(X)
    assert_allclose(fitted.cointegrating_vectors_, plain.cointegrating_vectors_, 0.02)
    assert_allclose(fitted.half_life_, plain.half_life_, 0.5)


def test_brent_and_wti_are_related_in_a_short_sample_too():
    assert CointRankSelector().fit(np.log(load_crude_oil())[:"2009"]).rank_ == 1


def test_bills_of_two_maturities_are_related():
    assert (
        CointRankSelector().fit(load_treasury_yields().dropna().iloc[:, :2]).rank_ == 1
    )


@pytest.mark.parametrize(
    ("name", "columns", "transform"),
    [
        ("spot_forward_dm.csv", ["s", "f"], np.log),
        ("voting.csv", ["lib", "ir_can", "un_can"], np.asarray),
        ("etf_prices.csv.gz", ["EWA", "EWC"], np.log),
    ],
)
def test_textbook_relations_are_found(name, columns, transform, public_file):
    X = pd.read_csv(public_file(name), usecols=columns)
    assert CointRankSelector().fit(transform(X)).rank_ == 1


def test_volume_stays_out_of_the_relations_among_prices(public_file):
    stocks = pd.read_csv(public_file("dow_ohlcv.csv.gz"), index_col=["ticker", "date"])
    fits = [
        CointRankSelector().fit(np.log(stock.to_numpy()))
        for _, stock in stocks.replace(0, np.nan).dropna().groupby("ticker")
    ]
    assert sum(not fit.cointegrating_vectors_[:, -1].any() for fit in fits) >= 29


def test_many_walks_have_no_relation_and_too_many_are_refused():
    X = np.random.default_rng(0).standard_normal((1100, 501)).cumsum(axis=0)
    fitted = CointRankSelector().fit(X[:, :120])
    assert (fitted.rank_, fitted.groups_.max()) == (0, 0)
    with pytest.raises(ValueError, match=r"at most 500 columns.*screen_pairs"):
        CointRankSelector().fit(X)
