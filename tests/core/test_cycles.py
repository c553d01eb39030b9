import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skfrac import local_whittle
from skfrac.core.cleaning import clean
from skfrac.core.cycles import find_cycles, split_cycles
from skfrac.datasets import make_arfima


def sines(n, sizes):
    t = np.arange(n)[:, None]
    return sum(size * np.sin(2 * np.pi * t / q + q) for q, size in sizes.items())


@pytest.mark.parametrize("d", [0, 0.4, 1])
@pytest.mark.parametrize(
    ("n", "sizes", "expected"),
    [
        (1500, {24: 3, 12: 4, 168: 9}, (24, 168)),
        (3000, {7: 2, 3.5: 1, 365.25: 25}, (7, 365.25)),
        (50, {12: 6, 6: 3, 4: 2}, (12,)),
        (400, {4: 2, 3: 2, 2.4: 2}, (12,)),
        (800, {17: 4, 8.5: 2}, (17,)),
        (1000, {20: 4, 22: 4}, (20, 22)),
    ],
)
def test_whole_and_usual_periods_are_exact(n, sizes, expected, d):
    X = make_arfima(n, d, n_features=10, random_state=0) + sines(n, sizes)
    assert find_cycles(X).count(expected) >= 9


@settings(max_examples=15)
@given(st.floats(2.2, 150), st.floats(0, 1.3), st.floats(1, 4))
def test_a_strong_cycle_of_any_period_is_found_and_removed(period, d, power):
    X = make_arfima(900, d, random_state=0)
    seasonal = X + sines(900, {period: 10**power * period ** (d / 2)})
    periods = find_cycles(seasonal)
    assert_allclose(900 / np.array(periods), 900 / period, atol=0.1)
    after, truth = (
        local_whittle(Y, clean=False) for Y in (split_cycles(seasonal, periods)[0], X)
    )
    assert_allclose(after, truth, atol=0.08)


@pytest.mark.parametrize("short_run", [{}, {"ar": 0.8}, {"ar": [0.9, -0.5]}])
def test_series_without_cycles_have_none(short_run):
    orders = np.repeat([0, 0.4, 1], 100)
    X = make_arfima(400, orders, random_state=0, **short_run)
    assert np.count_nonzero(list(map(len, find_cycles(X)))) <= 6


def test_a_candidate_faces_an_easier_test_and_the_values_decide():
    X = make_arfima(600, 0.3, n_features=60, random_state=0)
    faint = X + sines(600, {10: 0.24, 5: 0.16})
    told, untold = (find_cycles(faint, own).count((10,)) for own in ([10], []))
    assert told > untold + 15
    assert find_cycles(X, [10]).count((10,)) <= 1


def test_a_season_that_grows_and_swells_is_one_period_and_is_removed():
    t = np.arange(2400)[:, None] / 2400
    X = make_arfima(2400, 0.4, n_features=10, random_state=0)
    seasonal = X + sines(2400, {24: 4}) * (1 + t + 0.3 * np.sin(20 * t))
    periods = find_cycles(seasonal)
    assert periods.count((24,)) >= 9
    after = local_whittle(split_cycles(seasonal, periods)[0], clean=False)
    assert abs(np.mean(after - local_whittle(X, clean=False))) < 0.04


def test_a_seasonal_peak_is_no_spike_and_a_spike_hides_no_season():
    X = make_arfima(360, 0.3, n_features=2, random_state=0)
    X[11::12] += 20
    X[100, 1] += 1e5
    cleaned = clean(X)
    assert cleaned.periods == [(12,), (12,)]
    assert np.argwhere(cleaned.spikes).tolist() == [[100, 1]]
    assert np.array_equal(cleaned.bridged != X, cleaned.spikes)


def test_each_column_is_cleaned_alone_and_in_any_units():
    X = make_arfima(700, [0, 1, 0.4, 0.7, 0.2], random_state=0)
    X[:, :3] += sines(700, {24: 3, 8: 1}) * [1, 2, 0] + sines(700, {9.3: 2}) * [0, 1, 1]
    X[50, 2:4] += 40
    together = clean(X)
    for j, unit in enumerate([1e150, 1, 1e-150, -3, 1]):
        alone = clean(unit * X[:, [j]])
        assert_allclose(alone.periods[0], together.periods[j], rtol=1e-10)
        assert_allclose(alone.values[:, 0] / unit, together.values[:, j], atol=1e-8)


def test_the_day_and_the_week_of_electric_load(public_file):
    load = pd.read_csv(public_file("pjm_load.csv.gz"))
    X = load.pivot(index="ds", columns="unique_id", values="y").dropna().to_numpy()
    assert find_cycles(X).count((24, 168)) >= 4
