import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skfrac.core.waves import Waves, without_waves


def design(n, frequencies):
    angles = 2 * np.pi * np.outer(np.arange(n), frequencies)
    return np.hstack([np.cos(angles), np.sin(angles)])


@given(st.integers(40, 300), st.booleans(), st.integers(0, 99))
def test_waves_are_fitted_as_by_least_squares(n, wanders, seed):
    rng = np.random.default_rng(seed)
    x, frequencies = rng.normal(size=n).cumsum(), [rng.uniform(0.08, 0.2), 0.3, 0.5]
    waves = design(n, frequencies)[:, :-1]
    trend = np.vander(np.linspace(-1, 1, n - 1), 3)
    regressors = np.hstack([waves[1:] - wanders * waves[:-1], trend])
    weights = np.linalg.lstsq(regressors, x[1:] - wanders * x[:-1], rcond=None)[0]
    ours = Waves(n, np.array([[*frequencies, np.nan]]))
    fitted = ours.series(ours.amplitudes(x[None], np.array([wanders])))
    assert_allclose(fitted[0], waves @ weights[:-3], atol=1e-3)


@pytest.mark.parametrize("d", [0.2, 1.0])
def test_short_windows_lose_the_waves_whatever_their_phase(d):
    rng = np.random.default_rng(0)
    X, frequencies = rng.normal(size=(128, 3)), (1 / 365.25, 1 / 16, 1 / 7)
    seasonal = X + design(128, frequencies) @ rng.normal(0, 10, (6, 3))
    cleaned = [without_waves(Y, frequencies, d) for Y in (X, seasonal)]
    assert_allclose(*cleaned, atol=1e-8)


def test_the_waves_leave_no_hole_in_the_spectrum():
    X = np.random.default_rng(0).normal(size=(128, 2000))
    w = np.fft.rfft(without_waves(X, (1 / 200, 1 / 16, 1 / 7), 0.0), axis=0)[1:]
    assert_allclose(np.mean(np.abs(w) ** 2, axis=1), 128, rtol=0.12)
