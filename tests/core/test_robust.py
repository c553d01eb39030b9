import numpy as np
import pytest
from numpy.testing import assert_allclose

from skfrac import LocalWhittleEstimator, local_whittle
from skfrac.datasets import make_arfima

N, ORDERS = 2000, np.repeat([0.0, 0.3, 0.6, 1.0], 10)
RNG = np.random.default_rng(1)
SHAPE = N, len(ORDERS)


def robust(X):
    return LocalWhittleEstimator(method="robust", clean=False).fit(X)


@pytest.mark.parametrize(
    ("short_run", "added", "most"),
    [
        ({}, 0, 0.04),
        ({"ar": 0.8}, 0, 0.13),
        ({"ma": -0.6}, 0, 0.1),
        ({}, RNG.normal(0, 2, SHAPE), 0.16),
        ({}, ((RNG.random(SHAPE) < 4 / N) * RNG.normal(0, 2, SHAPE)).cumsum(0), 0.16),
        ({}, np.linspace(0, 60, N)[:, None], 0.04),
    ],
    ids=["nothing", "ar", "ma", "noise", "shifts", "trend"],
)
def test_the_estimate_and_its_interval_hold_under(short_run, added, most):
    fit = robust(make_arfima(N, ORDERS, random_state=0, **short_run) + added)
    lower, upper = fit.conf_int().T
    assert np.sqrt(np.mean((fit.d_ - ORDERS) ** 2)) < most
    assert np.mean((lower <= ORDERS) & (upper >= ORDERS)) >= 0.85


def test_the_band_narrows_when_no_spectrum_fits():
    X = make_arfima(N, 0.3, n_features=20, ar=[0.5, -0.5], random_state=0)
    fit = robust(X)
    assert np.max(fit.bandwidth_) < 600
    assert abs(fit.d_.mean() - 0.3) < 0.1


def test_high_orders_are_differenced_and_columns_do_not_interact():
    orders = np.array([-0.3, 0.4, 1.3, 2.4])
    X = make_arfima(N, orders, random_state=0)
    d = local_whittle(X, method="robust")
    assert_allclose(d, orders, atol=0.1)
    alone = [local_whittle(1e100 * x, method="robust") for x in X.T]
    assert_allclose(d, alone, atol=1e-9)
