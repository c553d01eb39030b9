"""A bias of the latest errors goes on into the forecast."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skfrac import FractionalForecaster
from skfrac._forecasting.chain import Chain
from skfrac._forecasting.constants import Constants
from skfrac._forecasting.stages.bias import Bias
from skfrac.datasets import make_arfima


def running_bias(errors):
    chain = Chain.of([Bias(Constants(), np.zeros(1, int))], 1).advance(errors)[0]
    return chain.stages[0].bias.rows[1:]


def test_the_running_bias_matches_a_loop():
    errors = make_arfima(120, 0.0, random_state=0)[:, 0] + np.linspace(-2, 2, 120)
    expected = []
    for t in range(120):
        terms = [0.06 * 0.94 ** (t - s) * errors[s] for s in range(t + 1)]
        ratio = sum(terms) ** 2 / sum(term**2 for term in terms)
        expected.append(sum(terms) * max(1 - 4 / ratio, 0))
    assert min(expected) < 0 < max(expected)
    assert 0 in expected[40:]
    assert_allclose(running_bias(errors[:, None])[:, 0], expected, atol=1e-12)


@settings(max_examples=30)
@given(st.lists(st.floats(-1e9, 1e9), min_size=3, max_size=3), st.integers(0, 20))
def test_three_errors_of_any_size_are_no_bias(sizes, gap):
    errors = np.zeros((70, 1))
    errors[np.arange(3) * (gap + 1), 0] = sizes
    assert not running_bias(errors).any()


@pytest.mark.parametrize("d", [0, 1])
def test_a_new_level_or_slope_is_carried_on_and_fades(d, retune):
    retune(shift_ratio=np.inf)
    noise = make_arfima(1060, 0.0, n_features=20, random_state=0)
    noise[1000:] += 2
    X = noise.cumsum(axis=0) if d else noise
    fitted = FractionalForecaster(d=d).fit(X[:1000]).update(X[1000:])
    path = np.vstack([X[-1], fitted.forecast(60)])
    moves = np.diff(path, d, axis=0)[-60:].mean(axis=1)
    assert 1.2 < moves[0] < 2
    assert abs(moves[-1]) < 0.1


@pytest.mark.parametrize("horizon", [1, 7])
def test_predict_carries_the_bias_that_forecast_does(horizon):
    X = make_arfima(560, 0.3, ar=0.4, n_features=3, random_state=0)
    X[500:] += np.linspace(0, 30, 60)[:, None]
    fitted = FractionalForecaster(horizon=horizon).fit(X[:500])
    assert_allclose(fitted.predict(X)[-1], fitted.update(X[500:]).forecast()[-1])


def test_random_walks_lose_little_by_it():
    X = make_arfima(3000, 1.0, n_features=40, random_state=0)
    error = -FractionalForecaster(horizon=10, d=1).fit(X[:2000]).score(X[2000:])
    assert error < 1.015 * np.mean((X[2010:] - X[2000:-10]) ** 2)
