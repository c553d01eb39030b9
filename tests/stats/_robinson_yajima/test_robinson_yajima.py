from itertools import combinations, pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import minimize_scalar

from skfrac import CointRankSelector, SkfracWarning
from skfrac.datasets import make_arfima, make_cointegrated
from skfrac.stats import (
    RobinsonYajimaRank,
    eigenvalue_rank,
    eigenvalue_ratio_test,
    memory_equality_test,
    partition_by_memory,
)
from skfrac.stats._robinson_yajima.memory import MemoryComparison

X = make_arfima(300, [0.1, 0.3, 0.35], correlation=0.6, random_state=0) * [1, 2, 3]
TABLE_4 = 1e-7 * np.array(
    [[49261, 54196, 57460], [54196, 62486, 65317], [57460, 65317, 72951]]
)


def slow_ordinates(X, m):
    n = len(X)
    frequencies = 2 * np.pi * np.arange(1, m + 1) / n
    waves = np.exp(1j * np.outer(frequencies, np.arange(1, n + 1)))
    return frequencies, waves @ X / np.sqrt(2 * np.pi * n)


def slow_memory(X, m):
    frequencies, w = slow_ordinates(X, m)

    def objective(d, power):
        level = np.mean(frequencies ** (2 * d) * power)
        return np.log(level) - 2 * d * np.log(frequencies).mean()

    return np.array([minimize_scalar(objective, args=(p,)).x for p in abs(w.T) ** 2])


def slow_spectrum(X, m, d):
    G = 0
    for frequency, w in zip(*slow_ordinates(X, m)):
        inverse = np.linalg.inv(np.diag(np.exp(0.5j * np.pi * d) * frequency**-d))
        G = G + (inverse @ np.outer(w, w.conj()) @ inverse.conj().T).real / m
    return G


def test_equality_statistics_follow_their_formulas():
    m, h = 40, 0.2
    d = slow_memory(X, m)
    G = slow_spectrum(X, m, d)
    D = np.diag(1 / np.diag(G))
    covariance = D @ (G * G) @ D / 4
    tests = {
        name: memory_equality_test(X, m, statistic=name, h=h)
        for name in ("tilde", "hat", "bar", "joint")
    }
    np.testing.assert_allclose(tests["hat"].spectrum, G, rtol=1e-5)
    np.testing.assert_allclose(tests["hat"].covariance, covariance / m, rtol=1e-5)
    for a, b in combinations(range(3), 2):
        spread = np.sqrt((1 - G[a, b] ** 2 / (G[a, a] * G[b, b])) / 2)
        divisors = {"tilde": spread, "hat": spread + h, "bar": np.sqrt(0.5)}
        for name, divisor in divisors.items():
            expected = np.sqrt(m) * (d[a] - d[b]) / divisor
            assert tests[name].pairwise[a, b] == pytest.approx(expected, abs=1e-5)
    largest = np.abs(tests["tilde"].pairwise).max()
    excess = (1 + 3 / m) / np.log(np.arange(1, m + 1)).var()
    expected = (largest, 6 * stats.norm.sf(largest / np.sqrt(excess)))
    assert tuple(tests["tilde"]) == pytest.approx(expected)
    largest = np.abs(tests["hat"].pairwise).max()
    assert tuple(tests["hat"]) == pytest.approx((largest, 6 * stats.norm.sf(largest)))
    S = np.array([[1, -1, 0], [0, 1, -1]])
    joint = m * S @ d @ np.linalg.solve(S @ covariance @ S.T + h**2 * np.eye(2), S @ d)
    exact = m * S @ d @ np.linalg.solve(excess * S @ covariance @ S.T, S @ d)
    expected = (joint, stats.chi2.sf(min(joint, exact), 2))
    assert tuple(tests["joint"]) == pytest.approx(expected, rel=1e-4)


def test_the_spectrum_may_have_its_own_bandwidth():
    test = memory_equality_test(X, 40, spectrum_bandwidth=25)
    expected = slow_spectrum(X, 25, slow_memory(X, 40))
    np.testing.assert_allclose(test.spectrum, expected, rtol=1e-5)


def test_tables_2_and_3_give_the_printed_statistics():
    G = np.array([[37456, 46078, 55116], [46078, 64323, 73090], [55116, 73090, 90621]])
    T = MemoryComparison(np.array([0.4714, 0.3748, 0.3076]), G, 15, "tilde", 0).pairwise
    assert [T[0, 2], T[1, 2]] == pytest.approx([2.768, 1.273], abs=1e-3)


def test_table_4_gives_the_printed_eigenvalues_and_bound():
    # Cosines at distinct frequencies are orthogonal, so Ĝ(0) is their Gram matrix.
    n, m = 146, 13
    waves = np.cos(2 * np.pi * np.outer(np.arange(1, n + 1), [1, 2, 3]) / n)
    prices = waves @ np.linalg.cholesky(TABLE_4).T * np.sqrt(8 * np.pi * m / n)
    test = eigenvalue_ratio_test(prices, 2, m, d=0)
    assert 100 * test.eigenvalues == pytest.approx([1.80704, 0.0275, 0.01244], abs=2e-5)
    printed = [2.93521, 0.04298, 0.02182]
    assert test.correlation_eigenvalues == pytest.approx(printed, abs=2e-5)
    with pytest.warns(SkfracWarning, match="only 13 frequencies.*Use odds_bound"):
        assert test.upper_bound == pytest.approx(0.0338, abs=1e-4)
    assert [eigenvalue_rank(prices, m, d=0, matrix=M).rank for M in "GP"] == [2, 2]


def test_the_papers_bound_warns_only_if_read_and_on_few_frequencies():
    few, many = (eigenvalue_ratio_test(X, 1, m) for m in (8, 100))
    assert "upper_bound=" in repr(few)
    assert many.ratio < many.upper_bound < many.odds_bound
    with pytest.warns(SkfracWarning, match="odds_bound") as caught:
        assert few.upper_bound < few.odds_bound
    assert caught[0].filename == __file__


def test_the_share_has_the_delta_method_standard_error():
    m = 20
    test = eigenvalue_ratio_test(X, 2, m, memory_bandwidth=50, share=0.1)
    G = slow_spectrum(X, m, np.full(3, slow_memory(X, 50).mean()))
    np.testing.assert_allclose(test.spectrum, G, rtol=1e-5)
    delta = np.linalg.eigvalsh(G)

    def share(values):
        return values[:2].sum() / values.sum()

    # Proposition 4: the log eigenvalues are independent, with variance 1/m.
    slopes = [
        (share(delta * (1 + step)) - share(delta)) / 1e-7 for step in 1e-7 * np.eye(3)
    ]
    z = (share(delta) - 0.1) / (np.linalg.norm(slopes) / np.sqrt(m))
    assert tuple(test) == pytest.approx((z, stats.norm.sf(z)), rel=1e-4)


@pytest.mark.parametrize(("penalty", "rank"), [(0.01, 0), (0.6, 2), (99, 2)])
def test_the_criterion_is_equation_23_from_rank_zero(penalty, rank):
    result = eigenvalue_rank(X, 20, penalty=penalty)
    delta = eigenvalue_ratio_test(X, 1, 20).correlation_eigenvalues
    expected = [penalty * (3 - u) - delta[: 3 - u].sum() for u in range(3)]
    assert result.criterion == pytest.approx(expected)
    assert result.rank == np.argmin(expected) == rank


@pytest.mark.filterwarnings("ignore:The estimates of d differ")
@pytest.mark.parametrize("statistic", ["tilde", "joint"])
def test_size_and_power_of_the_equality_tests(statistic):
    rng = np.random.default_rng(0)

    def rate(d, draws):
        samples = (
            make_arfima(512, d, correlation=0.5, random_state=rng) for _ in range(draws)
        )
        options = {"statistic": statistic, "h": 0}
        return np.mean(
            [memory_equality_test(Y, 0.8, **options).pvalue < 0.05 for Y in samples]
        )

    assert 0.02 <= rate([0.3, 0.3], 300) <= 0.11
    assert rate([0.3, 0.0], 30) >= 0.9


def all_partitions(items):
    if not items:
        yield []
        return
    for rest in all_partitions(items[1:]):
        yield [[items[0]], *rest]
        for i in range(len(rest)):
            yield [*rest[:i], [items[0], *rest[i]], *rest[i + 1 :]]


def margin(partition, T):
    """The least ratio of a pair's p-value to its Bonferroni share of the level."""
    groups = [group for group in partition if len(group) > 1]
    return min(
        (
            stats.norm.sf(abs(T[a, b])) * len(groups) * len(group) * (len(group) - 1)
            for group in groups
            for a, b in combinations(group, 2)
        ),
        default=1,
    )


def as_sets(partition):
    return frozenset(map(frozenset, partition))


@pytest.mark.filterwarnings("ignore::skfrac.SkfracWarning")
@given(st.integers(0, 10**6), st.sampled_from(["all", "sorted"]))
def test_partition_agrees_with_a_search_by_brute_force(seed, search):
    rng = np.random.default_rng(seed)
    Y = make_arfima(400, rng.uniform(-0.5, 0.9, 5), correlation=0.4, random_state=rng)
    equality = memory_equality_test(Y, 100)
    candidates = list(all_partitions(list(range(5))))
    if search == "sorted":
        order = np.argsort(equality.d).tolist()
        cuts = (c for k in range(5) for c in combinations(range(1, 5), k))
        candidates = [[order[a:b] for a, b in pairwise((0, *c, 5))] for c in cuts]
    margins = {as_sets(c): margin(c, equality.pairwise) for c in candidates}
    fewest = min(len(c) for c in margins if margins[c] >= 0.05)
    kept = {c for c in margins if len(c) == fewest and margins[c] >= 0.05}
    result = partition_by_memory(Y, 100, search=search)
    best = max(margins[c] for c in kept)
    assert margins[as_sets(result.partition)] == pytest.approx(best)
    assert result.pvalue == pytest.approx(min(best, 1))
    assert result.tests["rejected"].sum() == fewest - 1
    if search == "all":
        assert set(map(as_sets, [result.partition, *result.alternatives])) == kept


def test_partition_names_columns_from_the_highest_memory_down():
    frame = pd.DataFrame(
        make_arfima(3000, [0, 0.45, 0], random_state=0), columns=[*"abc"]
    )
    result = partition_by_memory(frame)
    assert result.partition == [["b"], ["a", "c"]]
    assert result.groups.tolist() == [1, 0, 1]


def test_many_columns_need_the_sorted_search():
    Y = make_arfima(4000, [-0.3, 0.45] * 15, random_state=0)
    with pytest.raises(ValueError, match=r"30 columns.*at most 10.*search='sorted'"):
        partition_by_memory(Y)
    assert partition_by_memory(Y, search="sorted").groups.tolist() == [1, 0] * 15


@pytest.mark.parametrize("rule", ["criterion", "bound", "share"])
@pytest.mark.parametrize("matrix", ["whitened", "P", "G"])
def test_every_rule_finds_a_strong_relation_and_no_other(rule, matrix):
    method = RobinsonYajimaRank(rule, matrix=matrix)
    for rank in (0, 1):
        Y = make_cointegrated(4000, 2, rank=rank, b=1, random_state=0)[0]
        assert CointRankSelector(method).fit(Y).rank_ == rank


def test_whitening_tells_correlation_from_cointegration():
    Y = make_arfima(2000, 1.0, n_features=3, correlation=0.98, random_state=0)
    assert CointRankSelector(RobinsonYajimaRank()).fit(Y).rank_ == 0
    assert CointRankSelector(RobinsonYajimaRank(matrix="P")).fit(Y).rank_ == 2
