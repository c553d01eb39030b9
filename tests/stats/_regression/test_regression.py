import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from skfrac import SkfracWarning
from skfrac.datasets import (
    load_crude_oil,
    load_treasury_yields,
    make_arfima,
    make_cointegrated,
)
from skfrac.stats import cointegrating_regression
from skfrac.stats._regression.averaged import averaged_whittle
from skfrac.stats._regression.joint import joint_whittle

METHODS = ["averaged", "whittle", "fmnbls", "nbls"]
OIL = np.log(load_crude_oil())
VOL = np.log(load_treasury_yields().diff().abs().resample("W").mean().dropna() + 0.005)


def pair(d, correlation, seed, root=0.0, n=500):
    x, spread = make_arfima(n, [d, 0], correlation=correlation, random_state=seed).T
    Y = np.column_stack([x + lfilter([1], [1, -root], spread), x])
    return Y - Y.mean(axis=0)


@pytest.mark.parametrize(
    ("method", "bandwidth", "y", "X", "coef", "se"),
    [
        ("nbls", None, OIL["Brent"], OIL["WTI"], [1.0999346], None),
        (
            "nbls",
            18,
            VOL["5year"],
            VOL[["2year", "10year"]],
            [0.288928, 0.819847],
            None,
        ),
        ("fmnbls", None, VOL["7year"], VOL["10year"], [1.120781], [0.08470]),
        (
            "fmnbls",
            None,
            VOL["5year"],
            VOL[["2year", "10year"]],
            [0.243749, 0.935601],
            [0.0780, 0.1396],
        ),
        ("whittle", 160, VOL["7year"], VOL["10year"], [1.023865], [0.0571]),
        ("whittle", None, OIL["Brent"], OIL["WTI"], [1.075307], [0.0410]),
    ],
)
def test_values_of_other_implementations(method, bandwidth, y, X, coef, se):
    result = cointegrating_regression(y, X, method=method, bandwidth=bandwidth)
    assert_allclose(result.coef, coef, atol=2e-6)
    assert_allclose(result.se, se or result.se, atol=1e-4)
    assert result.intercept == pytest.approx(np.mean(y - pd.DataFrame(X) @ result.coef))


def test_the_joint_estimate_has_its_own_d():
    result = cointegrating_regression(OIL["Brent"], OIL["WTI"], method="whittle")
    assert (result.d, result.d_se) == pytest.approx((0.557804, 0.0770), abs=1e-4)


@pytest.mark.parametrize("d", [0.4, 1.0])
@pytest.mark.parametrize("correlation", [0.0, 0.6])
def test_the_default_interval_covers(d, correlation):
    fits = [averaged_whittle(pair(d, correlation, seed), 30) for seed in range(80)]
    t = np.array([(fit.coef[0] - 1) / fit.covariance[0, 0] ** 0.5 for fit in fits])
    assert np.mean(np.abs(t) < 1.96) >= 0.9
    assert np.std(t) > 0.7


@pytest.mark.filterwarnings("ignore:What is left of")
def test_the_default_band_allows_for_a_regressor_that_holds_some_of_the_spread():
    covered = []
    for seed in range(30):
        X, truth = make_cointegrated(
            1000, 2, d=0.4, b=0.4, correlation=0.7, random_state=seed
        )
        first, second = truth.cointegrating_vectors[0]
        fits = [cointegrating_regression(*X.T, bandwidth=m) for m in (None, 0.75)]
        covered.append([abs(f.coef[0] + second / first) < 2 * f.se[0] for f in fits])
    usual, wide = np.mean(covered, axis=0)
    assert usual > 0.85 > wide


def test_averaging_tames_a_slow_spread():
    samples = [pair(1.0, 0.6, seed, root=0.917, n=1000) for seed in range(12)]
    averaged, joint = (
        max(abs(estimate(Y, 89).coef[0] - 1) for Y in samples)
        for estimate in (averaged_whittle, joint_whittle)
    )
    assert averaged < 0.12 < joint / 2


@pytest.mark.parametrize("method", METHODS)
def test_regressors_of_different_memory(method):
    X = make_arfima(2000, [1.2, 0.8, 0.1], correlation=0.3, random_state=0)
    result = cointegrating_regression(X @ [2, -1, 1], X[:, :2], method=method)
    assert (np.abs(result.coef - [2, -1]) < np.minimum(3 * result.se, 0.05)).all()
    assert result.d == pytest.approx(0.1, abs=0.15)


@settings(max_examples=12)
@given(
    st.sampled_from(METHODS), st.sampled_from([1e-120, -3.0, 1e120]), st.floats(-2, 2)
)
def test_the_estimate_follows_a_change_of_variables(method, unit, added):
    y, x = pair(1.0, 0.5, 0, n=200).T
    plain = cointegrating_regression(y, x, method=method)
    moved = cointegrating_regression(y + added * x + 7, unit * (x - 9), method=method)
    assert_allclose(moved.coef * unit, plain.coef + added, atol=1e-5)
    assert_allclose(moved.se * abs(unit), plain.se, rtol=1e-3)


def test_rows_are_matched_and_put_in_order():
    y, x = OIL["Brent"], OIL["WTI"]
    expected = cointegrating_regression(y[5:-3].to_numpy(), x[5:-3].to_numpy()).coef
    holed = y.copy()
    holed.iloc[[0, 1, 2, 3, 4, -3, -2, -1]] = np.nan
    backwards = pl.from_pandas(OIL[5:-3][::-1].rename_axis("date").reset_index())
    for given_y, given_x in [
        (y[5:], x[:-3][::-1]),
        (holed, x),
        (backwards["Brent"], backwards.drop("Brent")),
        (y[5:-3][::-1], x[5:-3].to_numpy()[::-1]),
    ]:
        assert_allclose(cointegrating_regression(given_y, given_x).coef, expected)


def test_the_summary_names_the_regressors():
    result = cointegrating_regression(OIL["Brent"], OIL[["WTI"]])
    row = result.summary(alpha=0.1).loc["WTI"]
    assert row["upper"] - row["coef"] == pytest.approx(1.644854 * result.se[0])


def test_unrelated_walks_are_reported():
    with pytest.warns(SkfracWarning, match="there may be no relation"):
        cointegrating_regression(*make_arfima(500, [1, 1], random_state=0).T)


def test_a_bad_print_that_moves_the_estimate_is_reported():
    Y = pair(1.0, 0.0, 0)
    Y[100, 1] += 200
    with pytest.warns(SkfracWarning) as caught:
        cointegrating_regression(*Y.T)
    assert "spikes at the complete rows [100]" in str(caught[0].message)


@pytest.mark.parametrize(
    ("y", "X", "message"),
    [
        (OIL, OIL["WTI"], "y must be one series"),
        (OIL["WTI"], OIL, "duplicated or exactly collinear"),
        (OIL["WTI"], 0 * OIL["Brent"], "constant in column 'Brent'"),
        (OIL["WTI"][:20], OIL["Brent"][:20], "Too few"),
        (OIL["WTI"][:200], OIL["Brent"][200:], "no label of their indices in common"),
        (np.arange(50.0), np.arange(60.0), "y has 50 rows, but X has 60"),
    ],
)
def test_bad_input_is_named(y, X, message):
    with pytest.raises(ValueError, match=message):
        cointegrating_regression(y, X)
