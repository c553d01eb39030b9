"""The public estimators against other packages and against published values."""

import numpy as np
import pandas as pd
import pytest
from fracdiff.sklearn import Fracdiff, FracdiffStat
from numpy.testing import assert_allclose, assert_array_equal
from pyelw import ELW, LW, TwoStepELW
from statsmodels.tsa.stattools import adfuller

from skfrac import FractionalDifferencer, LocalWhittleEstimator
from skfrac.datasets import make_arfima

pytestmark = [
    pytest.mark.filterwarnings("ignore:adfuller currently:FutureWarning"),
    pytest.mark.filterwarnings("ignore::DeprecationWarning:fracdiff"),
]


def ours(X, m, **parameters):
    return LocalWhittleEstimator(m, **parameters).fit(X).d_


def theirs(peer, X, m):
    return np.array([peer.fit(x, m).d_hat_ for x in X.T])


def sample(*d, n=1000):
    return 20 + make_arfima(n, d, ar=0.2, random_state=0)


def test_local_whittle_is_pyelws():
    X = sample(-0.4, 0, 0.4, 0.9)
    assert_allclose(ours(X, 0.65, diff=0), theirs(LW(), X, None), atol=1e-6)


def test_rolling_estimates_are_pyelws():
    x = sample(0.3, n=300)
    rolled = LocalWhittleEstimator(diff=0, window=256).fit_transform(x)[255:, 0]
    windows = np.lib.stride_tricks.sliding_window_view(x[:, 0], 256).T
    assert_allclose(rolled, theirs(LW(), windows, None), atol=1e-6)


@pytest.mark.parametrize("taper", ["cosine", "bartlett", "kolmogorov"])
def test_real_tapers_are_pyelws_at_a_multiple_of_their_spacing(taper):
    X = sample(0, 0.4, 0.9, 1.4)
    expected = theirs(LW(taper=taper), X - X.mean(axis=0), 90)
    assert_allclose(ours(X, 90, taper=taper, diff=0), expected, atol=1e-6)
    # The same ordinates serve up to the next multiple, but pyelw then divides their
    # sums by m / spacing, which is not their number.
    assert_allclose(ours(X, 91, taper=taper, diff=0), expected, atol=1e-6)
    assert np.abs(theirs(LW(taper=taper), X, 91) - expected).max() > 1e-3


def test_real_tapers_are_spared_pyelws_bias_between_multiples_of_the_spacing():
    X = make_arfima(2520, 0.4, n_features=1000, random_state=0)
    found = ours(X, 50, taper="cosine", diff=0)
    assert found.mean() - 0.4 == pytest.approx(-0.02, abs=0.02)
    assert theirs(LW(taper="cosine"), X, 50).mean() - 0.4 == pytest.approx(
        0.1, abs=0.02
    )


def test_complex_taper_is_pyelws_but_for_half_a_step_in_time():
    X = sample(0, 0.4, 0.9, 1.4)
    found = ours(X, 89, taper="hurvich-chen", diff=1)
    assert_allclose(found, theirs(LW(taper="hc"), X, 89), atol=1e-3)


def test_exact_is_pyelws_demeaned_up_to_a_unit_root():
    X = sample(-0.4, 0, 0.4, 0.7, 1.0)
    expected = theirs(ELW(mean_est="mean"), X, 89)
    assert_allclose(ours(X, 89, method="exact"), expected, atol=1e-5)


def test_exact_is_pyelws_from_the_first_value_where_the_mean_fails():
    X = sample(1.4, 1.7, 2.0)
    expected = theirs(ELW(mean_est="init"), X, 89)
    assert_allclose(ours(X, 89, method="exact"), expected, atol=1e-5)


@pytest.mark.parametrize("degree", [0, 1, 2])
def test_two_step_is_pyelws(degree):
    X = sample(-0.4, 0, 0.4, 0.55, 0.65, 1.0, 1.4, 1.9)
    expected = theirs(TwoStepELW(trend_order=degree), X, 89)
    assert_allclose(ours(X, 89, method="two-step", detrend=degree), expected, atol=1e-5)


@pytest.mark.parametrize(
    ("file", "column", "m", "parameters", "expected"),
    [
        ("nile", "nile", 68, {}, 0.409044),
        ("nile", "nile", 68, {"detrend": 1}, 0.393717),
        ("nile", "nile", 13, {}, 0.538433),
        ("nile", "nile", 25, {}, 0.466848),
        ("nile", "nile", 49, {}, 0.459277),
        ("nile", "nile", 94, {}, 0.385763),
        ("nile", "nile", 180, {}, 0.376356),
        ("nile", "nile", 68, {"method": "exact"}, 0.407459),
        ("nile", "nile", 68, {"method": "exact", "detrend": 1}, 0.397066),
        ("sealevel", "Sea", 118, {"diff": 0}, 0.859211),
        ("sealevel", "Sea", 118, {"method": "exact"}, 0.801612),
    ],
)
def test_stata(public_file, file, column, m, parameters, expected):
    """Baum, Hurn and Lindsay (2020)."""
    x = pd.read_csv(public_file(f"{file}.csv"))[column]
    assert ours(x, m, **parameters)[0] == pytest.approx(expected, abs=2e-6)


def test_shimotsus_real_gnp(public_file):
    """Shimotsu (2010), Table 8."""
    x = pd.read_csv(public_file("nelson_plosser_ext.csv"))["realgnp"]
    assert ours(x, 21, diff=1)[0] == pytest.approx(1.077, abs=5e-4)
    assert ours(x, 21, method="two-step", detrend=1)[0] == pytest.approx(
        1.126, abs=5e-4
    )


@pytest.mark.parametrize("window", [1, 10, 100, 1000])
@pytest.mark.parametrize("d", [-0.3, 0.4, 1.6])
def test_windowed_filter_is_fracdiffs(d, window):
    X = sample(0.3, 1.0, n=1500)
    found = FractionalDifferencer(d, window=window, center=None).fit_transform(X)
    assert_allclose(found, Fracdiff(d, window=window).fit_transform(X), atol=1e-9)


@pytest.mark.parametrize("window", [10, 100])
def test_order_by_adf_is_fracdiffs(window):
    X = sample(0.2, 0.9, 1.0, 1.1, n=400)
    found = FractionalDifferencer("adf", window=window, center=None).fit(X).d_
    assert_array_equal(found, FracdiffStat(window=window).fit(X).d_)


def test_order_by_adf_passes_statsmodels_test_beyond_fracdiffs_cap():
    differencer = FractionalDifferencer("adf")
    Z = differencer.fit_transform(sample(2.0, 2.4, 3.0, n=500))
    assert (differencer.d_ > 1).all()
    assert all(adfuller(z)[1] < 0.05 for z in Z.T)
