"""Intervals for d keep their level under settings that bring a bias."""

import numpy as np
import pytest

from skfrac import LocalWhittleEstimator
from skfrac.datasets import make_arfima


@pytest.mark.parametrize(
    ("n", "d", "ar", "options"),
    [
        (250, 0.3, 0, {"detrend": 3}),
        (1000, 1.0, 0, {"detrend": 3}),
        (2000, 0.3, 0.3, {"bandwidth": "auto"}),
        (1000, 1.17, 0, {"method": "exact"}),
    ],
)
def test_the_interval_covers_where_the_standard_error_alone_would_not(
    n, d, ar, options
):
    X = make_arfima(n, d, n_features=600, ar=ar, random_state=0)
    fit = LocalWhittleEstimator(**options).fit(X)
    lower, upper = fit.conf_int().T
    coverage = np.mean((lower <= d) & (d <= upper))
    assert 0.9 <= coverage <= 0.98
    assert np.mean(np.abs(fit.d_ - d) <= 1.96 * fit.se_) < coverage - 0.03
