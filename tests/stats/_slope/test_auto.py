"""The default method, where Johansen's test joins the slope test."""

from dataclasses import replace
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import chi2

from skfrac import CointRankSelector, FractionalVECM, SkfracWarning
from skfrac._input.messages import held_warnings
from skfrac.core.rank_bootstrap import TraceTests
from skfrac.datasets import load_treasury_yields, make_arfima
from skfrac.stats import AutoRank, subspace_distance
from skfrac.stats._slope import auto

BENCHMARKS = Path(__file__).parents[3] / "examples" / "benchmarks"


@pytest.fixture(scope="module")
def designs():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(BENCHMARKS)
        return import_module("_rank_designs")


def draws(designs, count):
    rng = np.random.default_rng(0)
    return [design(rng) for design in designs.values() for _ in range(count)]


def ranks(samples, method="auto"):
    return np.array([CointRankSelector(method).fit(X).rank_ for X in samples])


def retune(monkeypatch, **constants):
    monkeypatch.setattr(auto, "JOINT", replace(auto.JOINT, **constants))


def textbook(public_file, name):
    path = public_file(f"{name}.csv")
    return pd.read_csv(path, index_col=0, parse_dates=True).iloc[:, :5]


def test_short_relations_are_found_more_often_than_by_the_slope(designs):
    samples = [draw.X for draw in draws(designs.SHORT, 15)]
    found, by_slope = (np.mean(ranks(samples, each) > 0) for each in ("auto", "slope"))
    assert found > max(0.65, by_slope + 0.1)


def test_short_unrelated_series_seldom_have_a_relation(designs):
    samples = [draw.X for draw in draws(designs.SHORT_UNRELATED, 15)]
    assert np.mean(ranks(samples) > 0) < 0.1


@pytest.mark.parametrize("name", ["money_finland", "labour_canada", "parity_uk"])
def test_the_textbook_s_systems_are_related(name, public_file):
    assert CointRankSelector().fit(textbook(public_file, name)).rank_ > 0


@pytest.mark.parametrize("n", [300, 600, 1400])
def test_the_rank_of_the_yield_curve_holds_across_bandwidths(n):
    X = load_treasury_yields().dropna().resample("W").last().dropna()[:n]
    found = [CointRankSelector(bandwidth=b / 10).fit(X).rank_ for b in range(5, 10)]
    assert min(found) >= 3
    assert np.ptp(found) <= 2


def test_too_few_rows_are_reported_unless_a_relation_shows():
    X = make_arfima(40, [1, 1], random_state=0)
    with pytest.warns(SkfracWarning, match="40 rows are too few to tell: 2 columns"):
        assert CointRankSelector().fit(X).rank_ == 0
    X[:, 1] = X[:, 0] + 0.1 * np.random.default_rng(0).normal(size=40)
    assert CointRankSelector().fit(X).rank_ == 1


def test_long_samples_get_the_slope_test_alone():
    X = make_arfima(500, [0, 1, 1], random_state=0) @ np.triu(np.ones((3, 3))).T
    default = CointRankSelector().fit(X)
    slope = CointRankSelector("slope", alpha=default.alpha_).fit(X)
    pd.testing.assert_frame_equal(default.tests_, slope.tests_)
    assert_array_equal(default.components_, slope.components_)


def test_trends_of_little_memory_get_the_slope_test_alone():
    X = make_arfima(200, [0.2, 0.2], random_state=0)
    assert set(CointRankSelector().fit(X).tests_["test"]) == {"slope"}


def test_independent_halves_would_be_combined_as_fisher_does(monkeypatch):
    retune(monkeypatch, weights=(0.5, 0.5), correlation=0.0, rising_memory=(-1, 0))
    tests = CointRankSelector().fit(make_arfima(150, [1, 1], random_state=0)).tests_
    pvalues = tests.set_index("test")["pvalue"]
    fisher = chi2.sf(-2 * np.log(pvalues[["slope", "Johansen"]]).sum(), 4)
    assert pvalues["combined"] == pytest.approx(fisher)


def test_a_relation_that_only_johansen_sees_is_estimated_by_him(public_file):
    X = textbook(public_file, "labour_canada").to_numpy()
    vectors = TraceTests(X, X[:, :0], weighted=True).vectors
    found = CointRankSelector().fit(X).cointegrating_vectors_
    assert CointRankSelector("slope").fit(X).rank_ == 0
    assert subspace_distance(found, vectors[0]) < 1e-8


def test_a_doubtful_split_through_a_relation_is_undone(public_file):
    X = textbook(public_file, "money_finland")
    assert CointRankSelector("slope").fit(X).groups_.any()
    fitted = CointRankSelector().fit(X)
    assert not fitted.groups_.any()
    row = fitted.tests_.set_index("test").loc["exclusion"]
    assert (row["columns"], row["rejected"]) == (("lrm1", "lny"), True)


def test_a_stationary_column_beside_a_short_walk_is_no_relation():
    samples = [make_arfima(100, [1, 0], ar=0.3, random_state=s) for s in range(25)]
    assert np.count_nonzero(ranks(samples)) <= 2


def test_a_decisive_gap_in_memory_is_not_overruled(designs, monkeypatch):
    rng = np.random.default_rng(0)
    samples = [designs.mixed_memory(rng, n=(150,), rank=0).X for _ in range(30)]
    guarded = np.count_nonzero(ranks(samples))
    retune(monkeypatch, decisive_gap=np.inf)
    assert guarded <= 6 < np.count_nonzero(ranks(samples))


def test_a_long_sample_is_thinned_for_johansen_s_test():
    X = make_arfima(5000, [1, 1], random_state=0)
    tests = CointRankSelector(bandwidth=40).fit(X).tests_.set_index("test")
    thinned = TraceTests(X[::10], X[::10, :0], weighted=True)
    trace, last = thinned.statistics
    assert tests.loc["Johansen", "statistic"] == pytest.approx(trace - last / 2)


def test_an_exact_copy_with_a_season_or_a_bad_print_is_related():
    walk, time = make_arfima(150, 1, random_state=0), np.arange(150)[:, None]
    for added in (-1.0) ** time, 50.0 * (time == 75):
        assert CointRankSelector().fit(np.hstack([walk + added, walk])).rank_ == 1


def test_the_exclusion_test_is_the_vecm_s_restriction():
    X = make_arfima(200, [0, 1, 1], random_state=0) @ [[1, 0, 0], [1, 1, 0], [0, 0, 1]]
    statistic, _ = TraceTests(X, X[:, :0], 1, "level").test_exclusion(1, np.array([2]))
    restricted = FractionalVECM(1, lags=1, d=1).fit(X).test_restrictions([0, 0, 1])
    assert statistic == pytest.approx(restricted.statistic, abs=1e-4)


@pytest.mark.parametrize("method", ["auto", "slope", "souza"])
def test_every_split_shows_the_test_behind_it(method):
    kinds = set()
    for seed in range(24):
        X = make_arfima(100, [1, 0.7], random_state=seed)
        with held_warnings():  # Souza's method doubts some of these samples
            fitted = CointRankSelector(method).fit(X)
        if fitted.groups_.any():
            gap, loading = fitted.tests_.iloc[0], fitted.tests_.iloc[1]
            assert (gap["null"], gap["rejected"]) == ("equal memory", True)
            assert (loading["null"], loading["rejected"]) == ("no loading", False)
            kinds.add(gap["test"])
    assert kinds == {"memory gap", "gap in d"}


@settings(max_examples=4)
@given(st.permutations(range(3)), st.sampled_from([1e-100, -1.0, 1e100]))
def test_units_and_the_order_of_columns_do_not_matter(order, unit):
    X = make_arfima(120, [1, 1, 1], random_state=0)
    moved = (X + 100)[:, order] * [unit, 1, 1]
    one, other = (CointRankSelector(partition=False).fit(Y).tests_ for Y in (X, moved))
    assert_allclose(one["pvalue"], other["pvalue"], rtol=1e-5)


@pytest.mark.parametrize(
    "options", [{"n_boot": 3}, {"robust": 1}, {"random_state": -1}]
)
def test_bad_parameters_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        CointRankSelector(AutoRank(**options)).fit(make_arfima(100, [1, 1]))
