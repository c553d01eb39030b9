import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skfrac import CointRankSelector, SkfracWarning, stats
from skfrac.core.spectra import Spectra
from skfrac.datasets import load_crude_oil, make_arfima, make_cointegrated

OIL = np.log(load_crude_oil())


def test_oil_matches_a_separate_version():
    result = stats.souza_test(OIL, 88, d=1)
    assert (result.b, result.statistic) == pytest.approx((0.414603, 3.852769), abs=1e-6)
    assert result.bandwidth == 87


def test_three_columns_follow_the_formula():
    X = make_arfima(200, [1, 1, 1], correlation=0.5, random_state=0)
    w = np.fft.fft(np.diff(X, axis=0, prepend=X[:1]), axis=0)
    logs, Z = [], []
    for j in np.arange(1, 41).reshape(-1, 5):
        logs.append(np.log(np.linalg.det(w[j].T @ w[j].conj()).real))
        Z.append(np.log(2 - 2 * np.cos(2 * np.pi * j[2] / 200)))
    result = stats.souza_test(X, 42, d=1, block=5)
    assert result.b == pytest.approx(np.polyfit(Z, logs, 1)[0])


@pytest.mark.parametrize(("d", "correlation"), [(0.4, 0.0), (1.0, 0.95)])
def test_the_statistic_is_standard_although_d_is_estimated(d, correlation):
    X = make_arfima(400, d, n_features=600, random_state=0).reshape(400, -1, 2)
    X = X @ np.linalg.cholesky([[1, correlation], [correlation, 1]]).T
    t = [stats.SouzaRank()._test(Spectra(x), 66).statistic for x in X.swapaxes(0, 1)]
    assert abs(np.mean(t)) < 0.3
    assert 0.8 < np.std(t) < 1.15


@given(st.sampled_from([1e-150, 3.0, 1e150]), st.floats(-100, 100))
def test_units_and_offsets_do_not_matter(unit, offset):
    X = make_cointegrated(120, 2, random_state=0)[0]
    moved = stats.souza_test((X + offset) * [unit, 1])
    assert moved.statistic == pytest.approx(stats.souza_test(X).statistic, abs=1e-5)


@pytest.mark.parametrize("rank", [0, 1, 2, 3])
def test_the_selector_drops_a_column_for_each_relation(rank):
    selector, ranks = CointRankSelector("souza", partition=False), []
    for seed in range(5):
        X, _ = make_cointegrated(1500, 4, rank=rank, b=0.9, random_state=seed)
        ranks.append(selector.fit(X).rank_)
    assert np.median(ranks) == rank
    assert list(map(len, selector.tests_["columns"])) == [4, 3, 2][: ranks[-1] + 1]


def test_a_bad_print_that_hides_a_relation_is_reported():
    X = make_cointegrated(500, 2, b=0.5, random_state=0)[0]
    X[200] += [300, -200]
    with pytest.warns(SkfracWarning, match=r"spikes at the complete rows \[200\]"):
        stats.souza_test(X)


def test_bad_settings_are_named():
    with pytest.raises(ValueError, match="block must be"):
        stats.souza_test(make_arfima(100, [1, 1, 1], random_state=0), block=2)
    with pytest.raises(ValueError, match="Too few rows"):
        stats.souza_test(OIL[:10])


def test_the_selector_reports_a_sample_too_short_to_test():
    with pytest.warns(SkfracWarning, match="needs 12 rows"):
        assert CointRankSelector("souza", partition=False).fit(OIL[:10]).rank_ == 0
