import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skfrac import LocalWhittleEstimator, local_whittle
from skfrac.core.extended_whittle import PERTURBATIONS, Perturbed, solve_extended
from skfrac.core.fourier import dft
from skfrac.datasets import load_treasury_yields, make_arfima

VOL = np.log(load_treasury_yields().diff().abs().resample("W").mean().dropna() + 0.005)


@pytest.fixture
def series(request, public_file):
    if request.param == "nile":
        return pd.read_csv(public_file("nile.csv")).iloc[:, -1:].astype(float), 180
    return VOL[[request.param]], 332


# d and J agree with pyelw 1.0.2. The errors are from a separate version of the formula.
@pytest.mark.parametrize(
    ("series", "method", "d", "objective", "se"),
    [
        ("nile", "noise", 0.46877, 7.0766793, 0.1045),
        ("nile", "shifts", 0.3250, 7.0756680, 0.0579),
        ("nile", "noise-shifts", 0.343, 7.0756537, 0.2257),
        ("10year", "noise", 0.57166, -3.6670017, 0.0853),
        ("10year", "shifts", 0.20996, -3.6550698, 0.0462),
        ("10year", "noise-shifts", 0.57166, -3.6670017, None),
        ("3month", "noise", 0.56514, -2.9324815, 0.0667),
        ("3month", "shifts", 0.34595, -2.9379036, 0.0495),
        ("3month", "noise-shifts", 0.34595, -2.9379036, None),
    ],
    indirect=["series"],
)
def test_noise_and_shifts_match_the_peers(series, method, d, objective, se):
    X, m = series
    fit = LocalWhittleEstimator(m, method=method).fit(X)
    assert_allclose(fit.d_, d, atol=1e-4)
    assert se is None or abs(fit.se_[0] - se) < 1e-4
    power = np.abs(dft(X.to_numpy(), m).T) ** 2
    spectrum = Perturbed(method, np.arange(1.0, m + 1), PERTURBATIONS[method][2], 0.99)
    assert_allclose(solve_extended(spectrum, power)[2], objective, atol=1e-6)


@pytest.mark.parametrize(
    ("series", "expected"),
    [
        ("nile", [0.410892, 0.437712]),
        ("10year", [0.454942, 0.384694]),
        ("3month", [0.507635, 0.488715]),
    ],
    indirect=["series"],
)
def test_the_polynomial_matches_a_gamma_regression_in_r(series, expected):
    X, m = series
    found = [
        local_whittle(X, m, method="polynomial", polynomial_order=r) for r in (1, 2)
    ]
    assert_allclose(np.ravel(found), expected, atol=1e-5)


def test_no_point_of_a_fine_grid_is_lower():
    j = np.arange(1.0, 121)
    power = np.random.default_rng(0).exponential(size=(30, 120)) * (5 / j**0.6 + 1)
    least = solve_extended(Perturbed("noise", j, 0.01, 0.99), power)[2]
    signal = (j / 120) ** -np.linspace(0.02, 1.98, 99)[:, None, None]
    g = (signal + np.r_[0, np.geomspace(0.01, 1e4, 150)][:, None]).reshape(-1, 120)
    grid = np.log(power @ (1 / g).T / 120) + np.log(g).mean(axis=1)
    assert (least <= grid.min(axis=1) + 1e-9).all()


@pytest.mark.parametrize("d", [0.4, 1.2])
def test_noise_does_not_lower_the_estimate_that_allows_for_it(d):
    X = make_arfima(3000, d, n_features=60, random_state=0)
    X += np.random.default_rng(1).normal(0, 3 * d, X.shape)
    assert local_whittle(X, 0.8).mean() < d - 0.1
    assert abs(local_whittle(X, "auto", method="noise").mean() - d) < 0.03
