import numpy as np
import pytest
from numpy.testing import assert_allclose

from skfrac import TaperedPeriodogram
from skfrac.datasets import make_arfima

BOX = np.ones(33)
TAPERS = {
    (None, 1): lambda t: np.ones(99),
    ("hurvich-chen", 1): lambda t: (1 - np.exp(2j * np.pi * t / 99)) / 2,
    ("hurvich-chen", 2): lambda t: ((1 - np.exp(2j * np.pi * t / 99)) / 2) ** 2,
    ("cosine", 1): lambda t: np.sin(np.pi * t / 99) ** 2,
    ("bartlett", 1): lambda t: 1 - np.abs(t - 50) / 50,
    ("kolmogorov", 1): lambda t: np.r_[np.convolve(np.convolve(BOX, BOX), BOX), 0, 0],
}


@pytest.mark.parametrize(("taper", "order"), TAPERS)
def test_the_fit_follows_the_formula(frame, taper, order):
    X, t, j = frame.to_numpy()[:100], np.arange(1, 100), np.arange(1, 11)
    h, x = TAPERS[taper, order](t), np.diff(X, axis=0)
    w = np.exp(2j * np.pi * np.outer(j, t) / 99) * h @ (x - x.mean(axis=0))
    w /= np.sqrt(2 * np.pi * np.sum(np.abs(h) ** 2))
    cross = w.T @ w.conj() / 10
    power = np.diag(cross).real

    fitted = TaperedPeriodogram(taper=taper, taper_order=order, diff=1).fit(X)
    shift = order / 2 if taper == "hurvich-chen" else 0
    assert_allclose(fitted.frequencies_, 2 * np.pi * (j + shift) / 99)
    assert_allclose(fitted.dft_, w, atol=1e-10)
    assert_allclose(fitted.periodogram_, np.abs(w) ** 2, atol=1e-10)
    assert_allclose(fitted.averaged_periodogram_, cross.real)
    assert_allclose(fitted.coherence_, np.abs(cross) ** 2 / np.outer(power, power))


@pytest.mark.parametrize("taper", [None, "hurvich-chen", "bartlett"])
@pytest.mark.parametrize("log", [False, True])
def test_each_row_is_the_periodogram_of_its_window(frame, taper, log):
    fitted = TaperedPeriodogram(taper=taper, window=64, log=log, diff=1).fit(frame)
    result = fitted.transform(frame)
    assert list(result)[7:9] == ["a_f8", "b_f1"]
    for t in (63, 399):
        window = TaperedPeriodogram(taper=taper, diff=1).fit(frame[t - 63 : t + 1])
        expected = window.periodogram_.T.ravel()
        assert_allclose(
            result.iloc[t], np.log(expected) if log else expected, rtol=1e-8
        )
    spread = result[63:].std().to_numpy()
    assert (np.abs(result[:63] - result[63:].mean()) < 0.2 * spread).all(axis=None)


def test_a_flat_window_has_a_finite_log(frame):
    frame.iloc[100:200, 0] = 1.0
    result = TaperedPeriodogram(window=32, log=True).fit_transform(frame)
    assert np.isfinite(result).all(axis=None)
    assert result["a_f1"].iloc[199] == result["a_f1"].min()


def test_the_likelihood_is_that_of_a_flat_spectrum():
    X = make_arfima(800, [0, 0], correlation=0.6, random_state=0)
    fitted = TaperedPeriodogram(100).fit(X[:400])
    S = fitted.averaged_periodogram_
    observed = TaperedPeriodogram(20).fit(X[400:]).averaged_periodogram_
    expected = -(np.log(np.linalg.det(S)) + np.trace(np.linalg.solve(S, observed))) / 2
    assert fitted.log_likelihood(X[400:]) == pytest.approx(expected)


def test_summary_finds_a_cycle():
    x = np.sin(2 * np.pi * np.arange(600) / 50)[:, None]
    summary = TaperedPeriodogram(taper=None).fit(x).summary()
    assert summary["peak_period"].item() == pytest.approx(50)


@pytest.mark.parametrize(("scale", "dtype"), [(1e25, "float32"), (1e160, "float64")])
def test_overflow_is_an_error(frame, scale, dtype):
    with pytest.raises(ValueError, match=f"overflows? {dtype}"):
        TaperedPeriodogram().fit_transform((frame * scale).astype(dtype))


@pytest.mark.parametrize(
    "parameters",
    [{"bandwidth": 200}, {"diff": "auto"}, {"log": 1}, {"taper": 3}],
    ids=str,
)
def test_a_bad_parameter_is_named(frame, parameters):
    with pytest.raises(ValueError, match=f"^{next(iter(parameters))}"):
        TaperedPeriodogram(**parameters).fit(frame)
