import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize_scalar
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit

from skfrac import FractionalDifferencer, LocalWhittleEstimator, local_whittle
from skfrac.datasets import load_crude_oil, make_arfima


def slow_periodogram(x, m):
    t, j = np.arange(1, len(x) + 1), np.arange(1, m + 1)
    w = np.exp(2j * np.pi * np.outer(j, t) / len(x)) @ x
    return j, np.abs(w) ** 2 / (2 * np.pi * len(x))


def slow_objective(d, j, power):
    return np.log(np.mean(j ** (2 * d) * power)) - 2 * d * np.log(j).mean()


def test_oil_prices_give_the_values_of_pyelw():
    d = LocalWhittleEstimator(48, diff=0).fit(np.log(load_crude_oil())).d_
    assert_allclose(d, [0.891600, 0.883247], atol=1e-5)


def test_trimming_detrending_and_differencing_follow_the_formula():
    t = np.arange(300)
    x = make_arfima(300, 1.2, random_state=0)[:, 0] + 0.01 * t**2
    j, power = slow_periodogram(np.diff(x - np.polyval(np.polyfit(t, x, 2), t)), 40)
    best = minimize_scalar(slow_objective, args=(j[3:], power[3:]))
    fitted = LocalWhittleEstimator(40, diff=1, detrend=2, trim=3).fit(x[:, None])
    assert fitted.d_[0] == pytest.approx(1 + best.x, abs=1e-6)
    assert fitted.se_[0] == pytest.approx(1 / np.sqrt(4 * 37 * np.log(j[3:]).var()))


@pytest.mark.parametrize("d", [-0.3, 0.3, 0.6, 1.0, 1.8])
def test_the_default_is_accurate_for_every_memory(d):
    estimates = local_whittle(make_arfima(1000, d, n_features=300, random_state=0))
    assert np.sqrt(np.mean((estimates - d) ** 2)) < 0.075


@pytest.mark.parametrize(
    "options",
    [{}, {"trim": 5}, {"taper": "hurvich-chen"}, {"taper": "kolmogorov"}],
    ids=str,
)
def test_intervals_cover(options):
    X = make_arfima(1000, 0.3, n_features=1000, random_state=1)
    lower, upper = LocalWhittleEstimator(diff=0, **options).fit(X).conf_int(0.1).T
    assert 0.86 < np.mean((lower < 0.3) & (upper > 0.3)) < 0.94


@pytest.mark.parametrize("history", [True, False])
def test_the_covariance_is_that_of_repeated_samples(history):
    fits = [
        LocalWhittleEstimator(history=history).fit(
            make_arfima(600, [0.2, 1.0], correlation=0.8, random_state=seed)
        )
        for seed in range(250)
    ]
    reported = np.mean([fit.covariance_ for fit in fits], axis=0)
    assert_allclose(reported, np.cov([fit.d_ for fit in fits], rowvar=False), rtol=0.25)


def test_a_fit_without_history_peaks_under_four_inputs():
    X = np.random.default_rng(0).standard_normal((50_000, 100)).cumsum(axis=0)
    X[:, -1] += X[:, 0]
    X[::1000, -1] = np.nan
    tracemalloc.start()
    try:
        fitted = LocalWhittleEstimator(500, history=False).fit(X)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 4 * X.nbytes
    pair = LocalWhittleEstimator(500).fit(X[:, [0, -1]])
    assert_allclose(fitted.covariance_[::99, ::99], pair.covariance_, rtol=1e-6)


def test_bounds_hold_on_the_scale_of_the_data():
    X = make_arfima(500, [0, 0.7, 1.8], random_state=0)
    assert_allclose(
        local_whittle(X, bounds=(0.3, 1.2)), np.clip(local_whittle(X), 0.3, 1.2)
    )


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"taper": "cosine", "detrend": 1},
        {"method": "exact"},
        {"method": "two-step"},
        {"method": "gph"},
        {"bandwidth": "auto"},
    ],
    ids=str,
)
def test_each_row_is_the_estimate_from_its_window(frame, options):
    fitted = LocalWhittleEstimator(window=100, **options).fit(frame)
    result = fitted.transform(frame)
    assert list(result) == ["a_d", "b_d", "c_d"]
    assert_array_equal(result[:99], np.tile(fitted.d_, (99, 1)))
    for t in (99, 250, 399):
        expected = local_whittle(frame[t - 99 : t + 1], **options)
        assert_allclose(result.iloc[t], expected, atol=1e-6)


def test_a_series_shorter_than_the_window_is_all_warmup(frame):
    result = LocalWhittleEstimator(window=500, warmup="nan").fit_transform(frame)
    assert result.shape == frame.shape
    assert result.isna().all(axis=None)


@pytest.mark.parametrize(("n", "window"), [(10, 10), (100, 50), (2000, 256)])
def test_the_default_window_shrinks_with_the_sample(n, window):
    X = make_arfima(n, 0.3, random_state=0)
    assert LocalWhittleEstimator().fit(X).window_ == window


def test_bandwidths(frame):
    assert LocalWhittleEstimator(0.5).fit(frame).bandwidth_ == 20
    assert LocalWhittleEstimator(0.999).fit(frame).bandwidth_ == 200
    with pytest.raises(ValueError, match="largest allowed is 200"):
        LocalWhittleEstimator(201).fit(frame)
    with pytest.raises(ValueError, match=r"window='auto'.*largest allowed is 100"):
        LocalWhittleEstimator(150).fit(frame).transform(frame)


@pytest.mark.parametrize(
    "one", [LocalWhittleEstimator(), FractionalDifferencer()], ids=repr
)
def test_the_likelihood_follows_the_formula(one):
    X = make_arfima(900, [0.2, 1.1], random_state=0)
    one.fit(X[:500])
    terms = [
        slow_objective(one.d_[k] - k, *slow_periodogram(np.diff(X[500:, k], k), 20))
        for k in (0, 1)
    ]
    assert one.log_likelihood(X[500:]) == pytest.approx(-np.mean(terms))


def test_a_search_without_y_narrows_the_band_under_short_run_dynamics():
    def chosen(ar):
        grid = {"bandwidth": [0.4, 0.5, 0.6, 0.7, 0.8]}
        search = GridSearchCV(LocalWhittleEstimator(), grid, cv=TimeSeriesSplit())
        X = make_arfima(4000, 0.3, n_features=10, ar=ar, random_state=0)
        return search.fit(X).best_params_["bandwidth"]

    assert chosen(0.8) < LocalWhittleEstimator().bandwidth < chosen(0.0)


@pytest.mark.parametrize(
    "one", [LocalWhittleEstimator(), FractionalDifferencer()], ids=repr
)
def test_workers_do_not_change_the_result(one, frame):
    frame.iloc[::20, 1] = np.nan
    serial = one.set_params(n_jobs=None).fit(frame[:300]).transform(frame[300:])
    shared = one.set_params(n_jobs=2).fit(frame[:300]).transform(frame[300:])
    assert_allclose(shared, serial, rtol=0, atol=1e-12)


def test_summary(frame):
    fitted = LocalWhittleEstimator().fit(frame)
    summary = fitted.summary()
    assert list(summary.index) == ["a", "b", "c"]
    assert_allclose(summary["upper"] - summary["d"], 1.959964 * fitted.se_, rtol=1e-6)


@pytest.mark.parametrize(
    "parameters",
    [
        {"bandwidth": "wide"},
        {"bandwidth": 1},
        {"method": "mle"},
        {"diff": 0.5},
        {"taper": "hann"},
        {"taper": "cosine", "method": "exact"},
        {"taper_order": -1},
        {"detrend": True},
        {"trim": -1},
        {"bounds": (1, 0)},
        {"window": 3},
        {"warmup": "drop"},
    ],
    ids=str,
)
def test_a_bad_parameter_is_named(frame, parameters):
    with pytest.raises(ValueError, match=f"^{next(iter(parameters))}"):
        LocalWhittleEstimator(**parameters).fit(frame)
