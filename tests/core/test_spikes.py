import numpy as np
import pytest
from numpy.testing import assert_allclose

from skfrac import LocalWhittleEstimator
from skfrac.core.spikes import bridge, find_spikes

NOISE = np.random.default_rng(0).normal(size=(600, 1))


@pytest.mark.parametrize("rows", [[0], [200], [200, 201], [5, 300, 598]])
@pytest.mark.parametrize("X", [NOISE, NOISE.cumsum(axis=0)], ids=["noise", "walk"])
def test_bad_prints_are_marked(X, rows):
    X = X.copy()
    X[rows] += 30
    assert np.flatnonzero(find_spikes(X)).tolist() == rows


@pytest.mark.parametrize(
    "rows",
    [[200, 202, 204], [200, 202, 203], [200, 201, 202], [1, 2, 4], [*range(594, 599)]],
    ids=str,
)
def test_gross_runs_and_clusters_are_marked_and_leave_d_alone(rows):
    prices = 500 * np.exp(0.01 * NOISE.cumsum(axis=0))
    X = np.tile(prices, 3)
    X[rows] *= [100, 0.01, 0]
    assert [np.flatnonzero(own).tolist() for own in find_spikes(X).T] == 3 * [rows]
    d = LocalWhittleEstimator().fit(np.c_[prices, X]).d_
    assert_allclose(d[1:], d[0], atol=0.02)


def test_heavy_tails_and_late_shifts_make_no_runs():
    walks = np.random.default_rng(2).standard_t(3, (1000, 300)).cumsum(axis=0)
    marked = find_spikes(walks)
    assert not (marked[2:] & marked[1:-1] & marked[:-2]).any()
    shifted = NOISE + 500 * (np.arange(600)[:, None] >= [595, 596, 597])
    assert not find_spikes(shifted, last=True).any()


def test_the_last_row_is_marked_only_on_request():
    X = NOISE + 30 * (np.arange(600) == 599)[:, None]
    assert not find_spikes(X).any()
    assert np.flatnonzero(find_spikes(X, last=True)).tolist() == [599]


def test_steps_turbulence_and_rare_sales_are_no_spikes():
    t, rng = np.arange(600)[:, None], np.random.default_rng(1)
    step = NOISE + 50 * (t > 300)
    turbulent = NOISE * (1 + 15 * np.exp(-(((t - 300) / 30) ** 2)))
    sales = rng.poisson(0.05, (600, 1)) * 4.0
    assert not find_spikes(np.hstack([step, turbulent, sales, 0 * t])).any()


def test_a_bridge_is_a_line_between_the_neighbours():
    X = np.array([[9.0, 1, 9, 9, 4], [0, 2, 4, 6, 8]]).T
    rows = np.array([True, False, True, True, False])[:, None]
    assert_allclose(bridge(X, rows).T, [[1, 1, 2, 3, 4], [2, 2, 4, 6, 8]])
    assert X[0, 0] == 9
