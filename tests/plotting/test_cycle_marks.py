import numpy as np
from numpy.testing import assert_allclose

from skfrac import LocalWhittleEstimator
from skfrac.datasets import make_arfima
from skfrac.plotting import PeriodogramDisplay


def test_a_cycle_is_marked_and_does_not_lift_the_line():
    X = make_arfima(2000, 0.3, random_state=0)
    season = 5 * np.sin(2 * np.pi * np.arange(2000) / 40)[:, None]
    plain, seasonal = (
        {
            line.get_label(): line
            for line in PeriodogramDisplay.from_estimator(
                LocalWhittleEstimator(), Y
            ).ax_.lines
        }
        for Y in (X, X + season)
    )
    assert list(plain) == ["Slope −2d"]
    assert_allclose(seasonal["Period 40"].get_xdata(), 2 * np.pi / 40)
    assert_allclose(
        *(drawn["Slope −2d"].get_ydata() for drawn in (plain, seasonal)), rtol=0.3
    )
