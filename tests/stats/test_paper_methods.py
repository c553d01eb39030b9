"""What the functions and rank methods of the papers all promise."""

import dataclasses
import tracemalloc
import warnings
from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skfrac import CointRankSelector, stats
from skfrac.datasets import make_arfima, make_cointegrated

METHODS = ["robinson-yajima", "breitung-hassler", "bierens", "robinson"]
SCORES = ["breitung-hassler", "tanaka", "robinson", "reg", "fdf"]
JOINT = {
    "equality": stats.memory_equality_test,
    "joint": partial(stats.memory_equality_test, statistic="joint"),
    "partition": stats.partition_by_memory,
    "ratio": stats.eigenvalue_ratio_test,
    "trace": partial(stats.trace_test, d=0.8, lags="bic"),
    "bierens": partial(stats.bierens_test, d=0.8),
    "X": partial(stats.hausman_test, statistic="X"),
    "X**": stats.hausman_test,
}
X = make_cointegrated(200, 3, rank=1, d=0.8, random_state=0)[0]
joint_tests = pytest.mark.parametrize("test", JOINT.values(), ids=JOINT)
methods = pytest.mark.parametrize("method", METHODS)
# X is cointegrated and nonstationary, which Robinson and Yajima's tests remark on.
pytestmark = pytest.mark.filterwarnings(
    "ignore:The (estimates of d differ|eigenvalues of Ĝ assume|share of)"
)


@joint_tests
def test_containers_time_order_and_gaps_do_not_matter(test):
    expected, dates = tuple(test(X)), pd.date_range("2000", periods=len(X))
    gappy = np.insert(X, 50, [1.0, np.nan, 2.0], axis=0)
    frozen = X.copy()
    frozen.flags.writeable = False
    for data in (
        pd.DataFrame(X, dates)[::-1],
        pl.DataFrame(X),
        X.tolist(),
        gappy,
        frozen,
    ):
        assert tuple(test(data)) == pytest.approx(expected)


@pytest.mark.parametrize("name", JOINT)
@pytest.mark.parametrize("units", [1e150, 1e-150, [1e150, 1, 1e-150]])
def test_units_and_offsets_do_not_matter(name, units):
    result = JOINT[name]((X + 1000) * units)
    if name == "ratio" and np.ndim(units):
        assert result.ratio < 1e-12  # G depends on units by definition
    else:
        assert tuple(result) == pytest.approx(tuple(JOINT[name](X)), rel=1e-6)


@pytest.mark.parametrize("statistic", SCORES)
def test_score_tests_take_one_series_in_any_form(statistic):
    test = partial(stats.fractional_score_test, d=0.8, statistic=statistic, lags=1)
    x = X[:, 0]
    for data in (pd.Series(x), pl.Series(x), X[:, :1], (x + 1000) * 1e150, x * 1e-150):
        assert tuple(test(data)) == pytest.approx(tuple(test(x)), rel=1e-6)


@joint_tests
def test_results_are_frozen_and_readable(test):
    result = test(X)
    assert f"pvalue={result.pvalue:.4g}" in repr(result)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.pvalue = 0


@joint_tests
def test_redundant_columns_are_named(test):
    with pytest.raises(ValueError, match="collinear columns 0, 3"):
        test(np.column_stack([X, 2 * X[:, 0]]))


def test_columns_with_nothing_random_are_refused():
    time = np.arange(len(X))
    with pytest.raises(ValueError, match=r"no variation.*column 3"):
        stats.hausman_test(np.column_stack([X, time % 2]))
    for test in (stats.trace_test, stats.bierens_test):
        with pytest.raises(ValueError, match="pure time trend"):
            test(np.column_stack([X, (time + 1) * (time + 2)]), 2, fit_level=False)


@pytest.mark.parametrize(
    ("test", "name", "value"),
    [
        (stats.memory_equality_test, "statistic", "T"),
        (stats.memory_equality_test, "h", -1),
        (stats.memory_equality_test, "spectrum_bandwidth", 500),
        (stats.partition_by_memory, "alpha", 5),
        (stats.partition_by_memory, "search", "greedy"),
        (stats.eigenvalue_ratio_test, "rank", 0),
        (stats.eigenvalue_ratio_test, "share", 2),
        (stats.eigenvalue_rank, "matrix", "Q"),
        (stats.eigenvalue_rank, "penalty", "bic"),
        (stats.hausman_test, "weights", [1, 1, 1]),
        (stats.hausman_test, "weights", [0.5, 0.5]),
        (stats.hausman_test, "bounds", (1, 0)),
        (stats.hausman_test, "bandwidth", 3),
        (stats.hausman_grid, "bandwidths", 20),
        (stats.hausman_rank, "bonferroni", "yes"),
        (JOINT["trace"], "lags", 100),
        (JOINT["trace"], "lags", "aic"),
        (JOINT["trace"], "rank", 3),
        (JOINT["trace"], "trend", "t"),
        (JOINT["trace"], "n_bootstrap", -1),
        (JOINT["trace"], "d", [1, 1]),
        (JOINT["bierens"], "n_weights", 2),
        (JOINT["bierens"], "n_weights", 100),
    ],
)
def test_a_bad_parameter_is_named(test, name, value):
    with pytest.raises(ValueError, match=rf"^{name}\b"):
        test(X, **{name: value})


@pytest.mark.parametrize(
    ("method", "name", "value"),
    [
        (stats.RobinsonYajimaRank, "rule", "L"),
        (stats.RobinsonYajimaRank, "threshold", 0),
        (stats.BreitungHasslerRank, "d", "each"),
        (stats.BreitungHasslerRank, "d", {"a": 1}),
        (stats.BreitungHasslerRank, "lags", -1),
        (stats.BierensRank, "n_weights", 0),
        (stats.RobinsonRank, "taper", "hann"),
    ],
)
def test_a_bad_parameter_of_a_method_is_named(method, name, value):
    with pytest.raises(ValueError, match=rf"^{name}\b"):
        CointRankSelector(method(**{name: value})).fit(X)


@methods
@pytest.mark.parametrize(("d", "rank"), [(1.0, 0), (1.3, 1), (1.3, 2)])
def test_defaults_find_the_rank_of_raw_data(method, d, rank):
    rng, right = np.random.default_rng(0), 0
    for _ in range(10):
        Y = make_cointegrated(1500, 3, rank=rank, d=d, b=1.0, random_state=rng)[0]
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Bierens' test found")
            selector = CointRankSelector(method).fit((Y + 500) * [1e-6, 1, 1e6])
        right += selector.rank_ == rank
    assert right >= 7
    assert len(selector.tests_) > 0


@pytest.mark.parametrize("method", ["robinson-yajima", "robinson"])
def test_stationary_data_draws_no_doubt_from_methods_that_allow_it(method):
    Y = make_arfima(8000, [0.4, 0.0], random_state=0) @ [[1, 1], [0, 0.5]]
    assert CointRankSelector(method).fit(Y).rank_ == 1


@pytest.mark.filterwarnings("ignore:.*assumes nonstationary")
@pytest.mark.parametrize("method", ["robinson-yajima", "breitung-hassler", "robinson"])
@pytest.mark.parametrize("rank", [0, 1])
def test_lines_in_stationary_columns_do_not_pass_for_a_common_trend(method, rank):
    rng, right = np.random.default_rng(0), 0
    lines = np.linspace(0, 1, 1000)[:, None] * [4, -3, 2]
    for _ in range(10):
        Y = make_arfima(1000, [0.4, 0.4, 0] if rank else [0.1] * 3, random_state=rng)
        Y[:, 2] += rank * (Y[:, 0] + Y[:, 1])
        selector = CointRankSelector(method, partition=False)
        right += selector.fit(Y + (1 + 10 * rank) * lines).rank_ == rank
    assert right >= 7


def test_stationary_data_draws_a_doubt_from_the_trace_test():
    with pytest.warns(UserWarning, match="assumes nonstationary"):
        CointRankSelector("breitung-hassler").fit(
            make_arfima(2000, [0.2, 0.2], random_state=0)
        )


@pytest.mark.parametrize("method", [*METHODS[:3], stats.RobinsonRank("X*")])
def test_unequal_memory_draws_a_doubt_unless_partitioned(method):
    Y = make_arfima(1000, [1.0, 1.0, 0.2], random_state=0)
    with pytest.warns(UserWarning, match="share one memory"):
        CointRankSelector(method, partition=False).fit(Y)
    assert CointRankSelector(method).fit(Y).rank_ == 0


@methods
def test_a_pure_time_trend_draws_a_doubt(method):
    with pytest.warns(UserWarning, match="pure time trend"):
        CointRankSelector(method, partition=False).fit(np.c_[X, np.arange(len(X)) ** 2])


@pytest.mark.parametrize("method", [stats.BreitungHasslerRank, stats.BierensRank])
def test_a_wrong_d_draws_a_doubt(method):
    with pytest.warns(UserWarning, match="was given d=1.5"):
        CointRankSelector(method(1.5)).fit(
            make_arfima(1000, [0.8, 0.8], random_state=0)
        )


@given(st.integers(0, 10**6), st.integers(2, 5), st.integers(0, 6), st.integers(0, 2))
def test_tiny_samples_give_an_answer(seed, p, extra, d):
    Y = make_arfima(max(8, 2 * p + 2) + extra, d, n_features=p, random_state=seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        for test in JOINT.values():
            assert 0 <= test(Y).pvalue <= 1
        for method in [*METHODS, "chen-hurvich"]:
            assert 0 <= CointRankSelector(method, partition=False).fit(Y).rank_ < p


def test_a_long_sample_fits_in_200_megabytes():
    Y = make_cointegrated(100_000, 3, b=1.0, random_state=0)[0]
    calls = [partial(test, Y) for test in (*JOINT.values(), stats.hausman_rank)]
    calls += [partial(CointRankSelector(method).fit, Y) for method in METHODS]
    calls += [
        partial(stats.fractional_score_test, Y[:, 0], 1, statistic=name, lags="bic")
        for name in SCORES
    ]
    tracemalloc.start()
    try:
        for call in calls:
            call()
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert Y.nbytes < peak < 200e6


@pytest.mark.parametrize(
    "test",
    [
        stats.hausman_test,
        stats.hausman_grid,
        stats.hausman_rank,
        stats.memory_equality_test,
        stats.partition_by_memory,
    ],
)
def test_a_rejection_that_trends_may_cause_draws_a_warning(test):
    Y = make_arfima(2000, [0.2, 0.2], random_state=0)
    test(Y)
    lines = np.linspace(0, 1, 2000)[:, None] * [300, 10]
    with pytest.warns(UserWarning, match="trends in column.*Difference X"):
        test(Y + lines)


LONG = np.random.default_rng(0).standard_normal((200_000, 1))
WIDE = np.random.default_rng(0).standard_normal((1010, 501))


@pytest.mark.parametrize(
    ("call", "size"),
    [
        (partial(stats.trace_test, X, 1, n_bootstrap=10**9), "1,000,000,000 draws"),
        (
            partial(
                CointRankSelector(stats.BreitungHasslerRank(n_bootstrap=10**9)).fit, X
            ),
            "draws.*n_bootstrap",
        ),
        (partial(stats.fractional_score_test, LONG, 0, lags=90_000), "90,000 lags"),
        (
            partial(stats.trace_test, LONG, 0, lags="bic", max_lags=90_000),
            "90,000 lags",
        ),
        (partial(stats.partition_by_memory, WIDE, search="sorted"), "501 columns"),
        (partial(stats.hausman_grid, X, range(10, 10**12)), "to 100,000"),
    ],
)
def test_work_that_would_not_end_is_refused_with_its_size(call, size):
    with pytest.raises(ValueError, match=size):
        call()
