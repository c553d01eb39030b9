import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy.signal import lfilter
from sklearn.datasets import load_iris

from skfrac import CointRankSelector, local_whittle
from skfrac.datasets import make_arfima, make_cointegrated

seeds = st.integers(0, 2**31)


def group(X):
    fitted = CointRankSelector().fit(X)
    return fitted.groups_, fitted.tests_.query("group.isna()")


def share_grouped(simulate, labels, draws=20):
    return np.mean(
        [group(simulate(seed))[0].tolist() == labels for seed in range(draws)]
    )


@pytest.mark.parametrize("correlation", [0.0, 0.5])
def test_labels_run_from_the_most_persistent_down(correlation):
    def simulate(seed):
        d = [0.5, 1.0, 0.0, 1.0, 1.9, 0.5]
        return make_arfima(2000, d, correlation=correlation, random_state=seed)

    assert share_grouped(simulate, [2, 1, 3, 1, 0, 2]) >= 0.85


@pytest.mark.parametrize("d", [0.0, 0.6, 1.0])
def test_unrelated_columns_of_one_memory_share_a_label(d):
    def simulate(seed):
        return make_arfima(1000, d, n_features=5, random_state=seed)

    assert share_grouped(simulate, [0] * 5) >= 0.85


def test_a_weak_loading_keeps_a_column_with_its_trend():
    def simulate(loading):
        def draw(seed):
            trend, spread = make_arfima(2000, [1.0, 0.3], random_state=seed).T
            return np.column_stack([trend + spread, loading * trend + spread])

        return draw

    strong, weak = local_whittle(simulate(0.08)(0))
    assert strong - weak > 0.4
    assert share_grouped(simulate(0.08), [0, 0]) >= 0.9
    assert share_grouped(simulate(0.0), [0, 1]) >= 0.9


def test_shocks_that_all_columns_share_tie_none_to_a_group():
    def rank(seed):
        X = make_arfima(500, [1, 1, 0.55, 0.55], correlation=0.6, random_state=seed)
        return CointRankSelector().fit(X).rank_

    # Without the rival, a third of the draws have a relation.
    assert np.mean([rank(seed) > 0 for seed in range(40)]) <= 0.15


def test_a_column_that_joined_before_the_trend_was_clear_leaves_again():
    def rank(seed):
        rng = np.random.default_rng(seed)
        X, _ = make_cointegrated(500, 4, rank=3, b=0.9, random_state=rng)
        other = make_arfima(500, 0.55, random_state=rng)
        return CointRankSelector().fit(np.c_[X, other]).rank_

    assert np.mean([rank(seed) == 3 for seed in range(40)]) >= 0.85


def test_white_columns_do_not_hide_a_weak_relation():
    def rank(seed):
        rng = np.random.default_rng(seed)
        X, _ = make_cointegrated(300, 2, d=0.5, b=0.4, random_state=rng)
        return CointRankSelector().fit(np.c_[X, rng.standard_normal((300, 4))]).rank_

    # Tested together, the six columns show it in about a fifth of the draws.
    assert np.mean([rank(seed) == 1 for seed in range(40)]) >= 0.55


def test_a_long_sample_tells_a_small_gap_from_chance():
    def simulate(seed):
        rng = np.random.default_rng(seed)
        X, _ = make_cointegrated(2000, 2, b=0.6, random_state=rng)
        return np.c_[X, make_arfima(2000, 0.8, random_state=rng)]

    assert share_grouped(simulate, [0, 0, 1], draws=40) >= 0.7


def test_a_slow_autoregression_beside_a_walk_is_seldom_a_relation():
    def rank(seed):
        X = make_arfima(5000, 0.0, n_features=2, random_state=seed)
        slow = lfilter([1], [1, -0.99], X[:, 1])
        return CointRankSelector().fit(np.c_[X[:, 0].cumsum(), slow]).rank_

    # By its gap in d alone it would join the walk in over a third of the draws.
    assert np.mean([rank(seed) for seed in range(100)]) <= 0.2


def test_ranks_of_blocks_add_up():
    def rank(seed):
        rng = np.random.default_rng(seed)
        prices, _ = make_cointegrated(2000, 3, rank=2, random_state=rng)
        risks, _ = make_cointegrated(2000, 2, d=0.45, b=0.45, random_state=rng)
        X = np.column_stack([prices, risks, rng.standard_normal(2000)])
        return CointRankSelector().fit(X).rank_

    assert sum(rank(seed) == 3 for seed in range(20)) >= 17


@given(seeds)
def test_order_units_and_offsets_do_not_matter(seed):
    rng = np.random.default_rng(seed)
    X = make_arfima(300, rng.uniform(0, 1.3, 4).tolist(), random_state=rng)
    order = rng.permutation(4)
    changed = X[:, order] * rng.uniform(0.5, 2, 4) * rng.choice([-1, 1], 4) + 7
    assert_array_equal(group(changed)[0], group(X)[0][order])


def test_only_decisive_tests_are_kept():
    labels, tests = group(make_arfima(2000, [1.0] * 25 + [0.2] * 25, random_state=0))
    assert labels.tolist() == [0] * 25 + [1] * 25
    assert len(tests) <= 100
    gaps = tests.query("test == 'memory gap' and rejected")
    assert {columns[0] for columns in gaps["columns"]} == set(range(25, 50))


def awkward_samples():
    rng = np.random.default_rng(0)
    for shape in [(8, 2), (8, 3), (10, 3), (10, 4), (15, 4), (20, 5), (40, 10)]:
        yield rng.uniform(size=shape)
        yield rng.integers(0, 3, shape).astype(float)
        yield rng.standard_normal(shape).cumsum(axis=0).cumsum(axis=0)
    yield load_iris().data
    t, walk = np.arange(200.0), rng.standard_normal(200).cumsum()
    for odd in (t**2, t % 2, t > 80, t == 80, np.sin(t / 2), walk + t**2, 1.05**t):
        yield np.column_stack([walk, odd, rng.standard_normal(200)])
    yield np.column_stack([t % 2, t % 4])
    yield np.column_stack([t**2, t**3, t > 100])


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("partition", [True, False])
@pytest.mark.parametrize("X", list(awkward_samples()))
def test_tiny_and_deterministic_samples_get_an_answer(X, partition):
    selector = CointRankSelector(partition=partition).fit(X)
    labels = np.unique(selector.groups_)
    assert_array_equal(labels, np.arange(len(labels)))
    assert 0 <= selector.rank_ <= X.shape[1] - len(labels)
    assert np.isfinite(selector.tests_["statistic"]).all()
