import joblib
import numpy as np
import pandas as pd
import pytest
from scipy.stats import chi2

from skfrac import CointRankSelector, fractional_difference
from skfrac.datasets import load_crude_oil, make_arfima, make_cointegrated
from skfrac.stats import RobinsonRank, hausman_grid, hausman_rank, hausman_test
from skfrac.stats._robinson.subsets import search_subsets
from skfrac.stats._shared.results import HypothesisResult

X = make_arfima(300, [0.2, 0.3, 0.35], correlation=0.6, random_state=0) * [1, 2, 3]
WEIGHTS = np.array([0.5, 0.2, 0.3])


@pytest.mark.parametrize(
    ("statistic", "value"), [("X", 3.772596), ("X*", 2.997616), ("X**", 3.172276)]
)
def test_oil_prices_give_the_values_of_longmemoryts(statistic, value):
    test = hausman_test(np.log(load_crude_oil()), 48, statistic=statistic)
    assert tuple(test) == pytest.approx((value, chi2.sf(value, 1)), abs=1e-5)
    assert test.d == pytest.approx([0.891600, 0.883247], abs=1e-5)


def slow_statistic(X, j, d, a, real=False):
    n, p = X.shape
    G = H = 0
    for frequency, nu in zip(2 * np.pi * j / n, np.log(j) - np.log(j).mean()):
        w = frequency**d * (np.exp(1j * frequency * np.arange(1, n + 1)) @ X)
        G, H = G + np.outer(w, w.conj()), H + nu * np.outer(w, w.conj())
    G, H = (G.real, H.real) if real else (G, H)
    RA = G / np.sqrt(np.outer(np.diag(G), np.diag(G))) @ np.diag(a)
    score = np.trace(np.linalg.solve(G, H))
    return (len(j) * score**2 / (p**2 * np.trace(RA @ RA) - p)).real


@pytest.mark.parametrize("statistic", ["X", "X*"])
@pytest.mark.parametrize("weights", [WEIGHTS, np.array([0, 1, 0])])
def test_weighted_statistics_follow_their_formulas(statistic, weights):
    test = hausman_test(X, 40, statistic=statistic, weights=weights)
    j = np.arange(1, 41)
    expected = slow_statistic(X, j, weights @ test.d, weights, real=statistic == "X")
    assert test.statistic == pytest.approx(expected)


def test_the_tapered_statistic_uses_every_third_frequency():
    Y = X.cumsum(axis=0)
    test = hausman_test(Y, 60, taper="cosine")
    bell = 1 - np.cos(2 * np.pi * np.arange(1, 301) / 300)
    expected = slow_statistic(
        Y * bell[:, None], np.arange(3, 61, 3), test.d, [1 / 3] * 3
    )
    assert test.statistic == pytest.approx(expected)
    assert test.n_frequencies == 20


def test_given_and_bounded_memories_are_used():
    d = np.clip(hausman_test(X, 40).d, 0.25, 0.3)
    expected = slow_statistic(X, np.arange(1, 41), d, [1 / 3] * 3)
    assert hausman_test(X, 40, d=d).statistic == pytest.approx(expected)
    assert hausman_test(X, 40, bounds=(0.25, 0.3)).statistic == pytest.approx(expected)


def test_weights_in_a_series_go_by_name():
    frame, weights = pd.DataFrame(X, columns=[*"abc"]), pd.Series(WEIGHTS, [*"abc"])
    test = hausman_test(frame, weights=weights[::-1])
    assert test.pooled_d == pytest.approx(WEIGHTS @ test.d)


def test_the_grid_holds_the_single_tests():
    grid = hausman_grid(X, [20, 0.7], weights=WEIGHTS)
    for bandwidth, (_, row) in zip([20, 0.7], grid.iterrows()):
        for name in ("X", "X*", "X**"):
            test = hausman_test(X, bandwidth, statistic=name, weights=WEIGHTS)
            assert (row[name], row[f"pvalue {name}"]) == pytest.approx(tuple(test))


def draws(n, memories, b12, count=200):
    """Yield samples from the designs of section 8."""
    rng, p = np.random.default_rng(0), len(memories)
    mixing = np.array([[1, 0, 0], [8, 1, 0], [1, 1, 1]])[:p, :p]
    for _ in range(count):
        e = rng.standard_normal((n, p)) @ mixing.T
        u = fractional_difference(e, -np.array(memories))
        u[:, 0] -= b12 * u[:, 1]
        yield u


def assert_near_printed(outcomes, printed):
    error = np.sqrt(printed * (1 - printed) * (1 / len(outcomes) + 1 / 1000))
    assert np.mean(outcomes) == pytest.approx(printed, abs=3 * error)


@pytest.mark.parametrize(
    ("n", "m", "memories", "b12", "options", "printed"),
    [
        pytest.param(512, 80, (0.35, 0.35), 0, {"statistic": "X"}, 0.042, id="1 X"),
        pytest.param(512, 80, (0.35, 0.35), 0, {}, 0.029, id="1 X**"),
        pytest.param(512, 150, (0.05, 0.35), -1, {"statistic": "X"}, 0.812, id="2 X"),
        pytest.param(512, 40, (0.05, 0.35), -1, {"statistic": "X*"}, 0.65, id="2 X*"),
        pytest.param(513, 150, (1.2, 1.2), 0, {"taper": "cosine"}, 0.042, id="5"),
        pytest.param(513, 81, (0.4, 1.2), 1, {"taper": "cosine"}, 0.167, id="6"),
    ],
)
def test_tables_of_size_and_power(n, m, memories, b12, options, printed):
    tests = [hausman_test(z, m, **options) for z in draws(n, memories, b12)]
    assert_near_printed([test.pvalue < 0.05 for test in tests], printed)


def test_tables_2_to_4_with_memories_from_a_grid():
    def gridded(z):
        return hausman_test(z, 150).d.round(2)

    tests = [hausman_test(z, 150, d=gridded(z)) for z in draws(512, (0.05, 0.35), -1)]
    assert_near_printed([test.pvalue < 0.05 for test in tests], 0.385)
    for bonferroni, printed in ((False, 0.384), (True, 0.389)):
        ranks = [
            hausman_rank(z, 150, d=gridded(z), bonferroni=bonferroni).rank
            for z in draws(512, (0.1, 0.4, 0.2), -1, 100)
        ]
        assert_near_printed(np.equal(ranks, 1), printed)


@pytest.mark.parametrize(
    ("p", "rejected", "tested"),
    [
        (3, "12 13", "12 13"),
        (3, "12", "12 13 23"),
        (3, "13 23", "12 13 23"),
        (3, "", "12 13 23 123"),
        (3, "123", "12 13 23 123"),
        # The text counts these two as rank 2, but its rule counts three rejections.
        (4, "12 13 24", "12 13 14 24"),
        (4, "12 13 34", "12 13 14 24 34"),
        (4, "12 13", "12 13 14 24 34 234"),
        (4, "12 13 234", "12 13 14 24 34 234"),
        # The text has all six pairs rejected here, where it means none.
        (4, "123 124", "12 13 14 23 24 34 123 124"),
        (4, "", "12 13 14 23 24 34 123 124 134 234 1234"),
    ],
)
def test_skipping_rules_in_the_worked_cases(p, rejected, tested):
    def name(subset):
        return "".join(str(i + 1) for i in subset)

    def oracle(subset):
        return HypothesisResult(0.0, float(name(subset) not in rejected.split()))

    assert [
        name(subset) for subset in search_subsets(p, oracle, 0.05)
    ] == tested.split()


def test_rank_reports_the_tests_of_its_subsets():
    Y = make_cointegrated(4000, 4, rank=3, d=0.45, b=0.45, random_state=0)[0]
    frame = pd.DataFrame(Y, columns=[*"abcd"])
    result = hausman_rank(frame, statistic="X*", bonferroni=True)
    assert result.level == pytest.approx(0.05 / 11)
    for row in result.tests.itertuples():
        single = hausman_test(frame[list(row.columns)], statistic="X*")
        assert (row.statistic, row.pvalue) == pytest.approx(tuple(single))
    assert result.rank == (result.tests["pvalue"] < 0.05 / 11).sum() > 0


def test_workers_do_not_change_the_result():
    Y = make_cointegrated(500, 8, rank=2, d=0.4, b=0.4, random_state=0)[0]
    alone = hausman_rank(Y, bonferroni=True).tests
    assert (alone["columns"].map(len) == 4).sum() > 64  # more than one task
    with joblib.parallel_config(backend="threading"):
        shared = hausman_rank(Y, bonferroni=True, n_jobs=2).tests
    pd.testing.assert_frame_equal(alone, shared)


def test_too_many_columns_are_refused():
    Y = make_arfima(200, 0.3, n_features=13, random_state=0)
    for search in (hausman_rank, CointRankSelector("robinson", partition=False).fit):
        with pytest.raises(ValueError, match=r"(?s)12.*slope"):
            search(Y)


def test_a_taper_needs_enough_frequencies():
    with pytest.raises(ValueError, match="least allowed here is 12"):
        hausman_test(X, 9, taper="cosine")
    method = RobinsonRank(taper="cosine")
    with pytest.raises(ValueError, match="keeps 3 of 9 frequencies"):
        CointRankSelector(method, bandwidth=9, partition=False).fit(X)
