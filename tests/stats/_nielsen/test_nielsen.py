import runpy
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skfrac import CointRankSelector, SkfracWarning, stats
from skfrac.datasets import (
    load_crude_oil,
    load_treasury_yields,
    make_arfima,
    make_cointegrated,
)
from skfrac.stats._nielsen import law
from skfrac.stats._nielsen.table import simulate_moments
from skfrac.stats._shared.moments import look_up_moments

ROOT = Path(__file__).parents[3]
PLAIN = runpy.run_path(str(ROOT / "examples/benchmarks/_plain_relations.py"))
OIL = np.log(load_crude_oil())


def test_oil_matches_r():
    assert stats.nielsen_test(OIL, trend="n").statistic == pytest.approx(2.690691)
    assert stats.nielsen_test(OIL).statistic == pytest.approx(3.486415)
    assert stats.nielsen_test(OIL, 1).statistic == pytest.approx(1.443274)


@pytest.mark.parametrize(
    ("d", "trend", "points"),
    [
        (0.6, "n", [2.29, 4.30, 6.39]),
        (1.0, "n", [1.61, 3.16, 4.86]),
        (0.8, "c", [2.04, 3.96, 5.95]),
        (1.2, "c", [1.71, 3.37, 5.14]),
    ],
)
def test_critical_values_match_a_separate_simulation(d, trend, points):
    X = make_arfima(1000, d, n_features=3, random_state=0)
    results = [stats.nielsen_test(X, rank, d=d, trend=trend) for rank in (2, 1, 0)]
    assert_allclose([r.critical_values[0.05] for r in results], points, atol=0.04)


def test_the_script_gives_the_table():
    stored = look_up_moments(law.TABLE, law.AXES, (7, 0.8, 2, 3))
    assert_allclose(simulate_moments(128, 0.8, 60)[2, 2, :2], stored[:2], rtol=0.12)


@given(st.integers(0, 1000), st.sampled_from([1e-150, 1.0, 1e150]))
def test_mixing_levels_and_drifts_change_no_ratio(seed, unit):
    X = make_arfima(80, [1, 1], random_state=0)
    mixing, line = np.random.default_rng(seed).normal(size=(2, 2, 2))
    Y = X @ (mixing / 4 + 2 * np.eye(2)) + np.vander(np.arange(80) / 80, 2) @ line
    first, second = (stats.nielsen_test(Z, d=1, trend="ct") for Z in (X, unit * Y))
    assert_allclose(first.eigenvalues, second.eigenvalues)


@pytest.mark.parametrize("rank", [0, 1, 2])
def test_the_selector_finds_the_rank(rank):
    X, _ = make_cointegrated(1000, 3, rank=rank, b=0.9, random_state=0)
    assert CointRankSelector("nielsen").fit(X).rank_ == rank


def test_stationary_series_are_reported():
    with pytest.warns(SkfracWarning, match="assumes nonstationary"):
        stats.nielsen_test(make_arfima(500, [0.3, 0.3], random_state=0))


def test_a_season_that_turns_the_verdict_is_reported():
    X = make_arfima(600, [1, 1], random_state=0)
    X += [10, 20] * np.sin(np.arange(600) * np.pi / 6)[:, None]
    with pytest.warns(SkfracWarning) as caught:
        assert stats.nielsen_test(X, d=1).pvalue < 0.05
    assert "cycles of [12.0] rows in columns 0, 1" in str(caught[-1].message)


def test_bad_settings_are_named():
    with pytest.raises(ValueError, match="d must be"):
        stats.nielsen_test(OIL, d=0.3)
    with pytest.raises(ValueError, match="at most 12"):
        stats.nielsen_test(make_arfima(100, 1, n_features=13, random_state=0))


def test_the_plain_nielsen_shimotsu_rank_matches_r():
    rank, _, d = PLAIN["nielsen_shimotsu"](OIL.to_numpy(), 26, 48)
    assert (rank, round(d, 4)) == (1, 0.8598)
    weekly = load_treasury_yields().diff().abs().resample("W").mean().dropna()
    X = np.log(weekly + 0.005).to_numpy()
    rank, eigenvalues, _ = PLAIN["nielsen_shimotsu"](X, 54, None, d=0.5)
    assert rank == 5
    assert_allclose(eigenvalues[[0, 3, 7]], [5.560747, 0.157518, 0.016681], atol=1e-6)


@pytest.mark.parametrize("d", [0.7, 1.0, 1.3])
def test_robinson_yajima_gives_nielsen_and_shimotsus_rank(d):
    method = stats.RobinsonYajimaRank(matrix="P", penalty=44**-0.3, memory_bandwidth=89)
    selector = CointRankSelector(method, bandwidth=44, partition=False)
    for rank in range(3):
        X, _ = make_cointegrated(1000, 3, rank=rank, d=d, random_state=0)
        # From d = 1 on, subtracting the mean leaves a huge first difference.
        level = X[0] if d >= 1 else None
        expected = PLAIN["nielsen_shimotsu"](X, 44, 89, level=level)[0]
        assert selector.fit(X).rank_ == expected
