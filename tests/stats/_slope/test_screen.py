import re

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from skfrac import CointRankSelector, SkfracWarning
from skfrac.stats import SlopeRank, screen_pairs
from skfrac.stats._slope import screen


def walks(n, p, seed=0):
    return np.random.default_rng(seed).standard_normal((n, p)).cumsum(axis=0)


def spread(n, half_life, seed):
    shocks = np.random.default_rng([1, seed]).normal(0, 0.5, n)
    return lfilter([1], [1, -(0.5 ** (1 / half_life))], shocks)


@pytest.fixture
def prices():
    X = pd.DataFrame(walks(600, 5), columns=list("abcde"))
    return X.assign(e=3 * X["a"] + spread(600, 3, 0) + 10)


def test_planted_pairs_are_found_and_described():
    X = walks(1500, 40)
    for i in range(8):
        X[:, i] = 2 * X[:, 20 + i] + spread(1500, 8, i)
    pairs = screen_pairs(X)
    assert len(pairs) == 780
    assert pairs["pvalue"].is_monotonic_increasing
    found = pairs.query("qvalue < 0.05")
    planted = found.query("second - first == 20 and first < 8")
    assert len(planted) >= 7
    assert len(found) - len(planted) <= 1
    assert_allclose(planted["ratio"], 2, rtol=0.05)
    assert_allclose(planted["half_life"], 8, rtol=0.4)
    steps = pairs["pvalue"] * 780 / np.arange(1, 781)
    assert_allclose(pairs["qvalue"], steps[::-1].cummin()[::-1])


def test_unrelated_pairs_reject_at_the_level_or_somewhat_less():
    pvalues = np.array([screen_pairs(walks(500, 100, s))["pvalue"] for s in range(3)])
    for level in (0.05, 0.005):
        assert level / 4 < np.mean(pvalues < level) < 1.4 * level


def test_each_pair_gets_the_selector_s_test_on_its_own_rows(prices):
    prices.loc[:99, "b"] = prices.loc[550:, "e"] = prices.loc[300, "c"] = np.nan
    given = prices.copy()
    pairs = screen_pairs(prices)
    pd.testing.assert_frame_equal(prices, given)
    selector = CointRankSelector(SlopeRank(robust=False), partition=False)
    equal = 0
    for pair in pairs.itertuples():
        rows = prices[[pair.first, pair.second]].dropna()
        pvalue = selector.fit(rows).tests_["pvalue"].iloc[0]
        assert pair.n_samples == len(rows)
        assert pair.pvalue > 0.99 * pvalue
        equal += pair.pvalue < 1.01 * pvalue
    assert equal >= 8


def test_a_column_that_reverts_by_itself_is_in_no_relation():
    X = np.column_stack([walks(1000, 20), spread(1000, 1, 0), spread(1000, 5, 1)])
    assert screen_pairs(X).query("first < 20")["qvalue"].min() > 0.05


def test_seasons_are_no_relation():
    rng = np.random.default_rng(0)
    angles = 2 * np.pi * (np.arange(1040)[:, None] / 52 + rng.random(20))
    assert (
        np.mean(screen_pairs(walks(1040, 20) + 10 * np.sin(angles))["pvalue"] < 0.05)
        < 0.1
    )


def test_useless_columns_are_reported_and_stop_nothing(prices):
    X = prices.assign(
        empty=np.nan, flat=1.0, twin=prices["b"], scaled=prices["c"] * 2 + 1
    )
    X["early"], X["late"] = np.where(
        np.arange(600)[:, None] // 300 == [0, 1], walks(600, 2, 1), np.nan
    ).T
    with pytest.warns(SkfracWarning) as caught:
        pairs = screen_pairs(X)
    assert re.search(
        "'empty'.*constant.*'flat'.*repeats.*'twin'", str(caught[0].message)
    )
    assert str(caught[1].message).startswith("2 pairs have NaN")
    assert len(pairs) == 28
    assert pairs.loc[0, ["first", "second"]].tolist() == ["a", "e"]
    untested = pairs[pairs["pvalue"].isna()]
    assert untested[["first", "second"]].to_numpy().tolist() == [
        ["c", "scaled"],
        ["early", "late"],
    ]


def test_batches_workers_units_and_containers_change_nothing(prices, monkeypatch):
    expected = screen_pairs(prices)
    monkeypatch.setattr(screen, "_TILE", 3)
    for X in (pl.DataFrame(prices.to_dict("list")), prices * 1e150, prices * 1e-150):
        pd.testing.assert_frame_equal(screen_pairs(X, n_jobs=2), expected, rtol=1e-2)


def test_progress_is_shown(prices, capsys):
    screen_pairs(prices, progress=True)
    assert capsys.readouterr().err.endswith("batch 1/1\n")


@pytest.mark.parametrize(
    ("shape", "arguments", "message"),
    [
        ((100, 1), {}, "2 usable columns"),
        ((20, 3), {}, "under 30 values"),
        ((100, 3), {"bandwidth": 60}, "largest allowed is 50"),
        ((100, 3), {"progress": "yes"}, "progress"),
        ((100, 3), {"n_jobs": 0}, "n_jobs"),
    ],
)
def test_bad_input_is_named(shape, arguments, message):
    with pytest.raises(ValueError, match=message):
        screen_pairs(walks(*shape), **arguments)
