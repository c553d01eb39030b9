"""Rows that would mislead a fit count for less."""

import numpy as np
from scipy.signal import lfilter

from skfrac import FractionalForecaster
from skfrac._forecasting.constants import Constants
from skfrac._forecasting.stages.season import smoothing_losses


def test_a_turbulent_spell_does_not_decide_the_autoregression():
    shocks = np.random.default_rng(0).normal(size=(2000, 20))
    steps = lfilter([1], [1, -0.5], shocks, axis=0)
    # A twentieth of the rows, whose steps reverse, holds over half of the variance.
    steps[500:600] = 5 * lfilter([1], [1, 0.5], shocks[500:600], axis=0)
    X = steps.cumsum(axis=0)
    fitted = FractionalForecaster(d=1, period=None).fit(X[:1500])
    # The true model leaves 1. Least squares finds no slope, which leaves 4/3.
    assert -fitted.score(X[1500:]) < 1.2


def test_a_season_is_smoothed_as_its_later_cycles_need():
    rng = np.random.default_rng(0)
    # The shape wanders for a few cycles, and then stands still in the noise.
    moves = rng.normal(size=(180, 12, 100)) * (np.arange(180) < 30)[:, None, None]
    X = (moves.cumsum(axis=0) + rng.normal(size=moves.shape)).reshape(-1, 100)
    discounts = np.array(Constants().smoothings)[:, 0]
    chosen = discounts[smoothing_losses(X, 12, 0, Constants()).argmin(axis=0)]
    assert np.mean(chosen >= 0.85) > 0.9


def test_a_shift_of_level_has_no_echo():
    shocks = np.random.default_rng(0).normal(size=(600, 20))
    X = lfilter([1], [1, -0.5], shocks, axis=0).cumsum(axis=0)
    fitted = FractionalForecaster(horizon=10, d=1, period=None).fit(X[:500])
    shifted = X + 100 * (np.arange(600) >= 550)[:, None]
    moved = fitted.predict(shifted)[552:] - fitted.predict(X)[552:]
    # Taken for a step like any other, it would be doubled.
    assert np.abs(moved - 100).max() < 30
