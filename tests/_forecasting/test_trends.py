"""Common trends, in tables whose columns have calendars of their own."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skfrac import FractionalForecaster
from skfrac.datasets import make_arfima


def ragged(n=600, p=24):
    """Return one walk plus noise in each column, with late starts and holidays."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n, 1)).cumsum(0) * rng.uniform(0.5, 2, p)
    X += 3 * make_arfima(n, 0.2, n_features=p, random_state=1) + rng.normal(0, 50, p)
    X[np.arange(n)[:, None] < rng.integers(-200, 250, p)] = np.nan
    X[rng.random((n, p)) < 0.02] = np.nan
    X[-60:, 0] = np.nan
    return X


X = ragged()


@pytest.fixture(scope="module")
def joint():
    return FractionalForecaster(cointegration="auto").fit(X[:400])


def test_a_shared_trend_helps_despite_missing_cells(joint):
    assert joint.score(X[400:]) > 0.93 * FractionalForecaster().fit(X[:400]).score(
        X[400:]
    )
    assert_array_equal(np.isnan(joint.predict(X)), np.isnan(X))
    assert len(joint.component_d_) == X.shape[1] + 1


@pytest.mark.parametrize("t", [30, 400, 545])
def test_a_row_uses_no_later_one(joint, t):
    assert_allclose(joint.predict(X[: t + 1]), joint.predict(X)[: t + 1], atol=1e-8)


def test_the_forecast_is_the_last_row_of_predict(joint):
    last = joint.predict(X[:400])[-1]
    assert_allclose(joint.forecast()[0, ~np.isnan(last)], last[~np.isnan(last)])
    assert np.isfinite(joint.forecast_interval()).all()


def test_a_bad_print_does_not_reach_the_other_columns(joint):
    printed = X.copy()
    printed[500, 6] *= 1e4
    assert_allclose(joint.predict(printed), joint.predict(X), atol=5)


def test_independent_walks_have_no_common_trend():
    walks = make_arfima(800, 1.0, n_features=100, random_state=0)
    assert FractionalForecaster(cointegration="auto").fit(walks).component_d_ is None
