"""The functions that estimate d as the series stand say when that misleads."""

import pytest

from skfrac import SkfracWarning, stats
from skfrac.datasets import make_arfima


@pytest.mark.parametrize(
    "call", [stats.spurious_memory_test, stats.multivariate_whittle]
)
def test_a_spike_that_hides_the_memory_is_warned_of(call):
    walk = 100 + make_arfima(1000, 1, random_state=0)
    walk[400] *= 100
    with pytest.warns(SkfracWarning, match=r"spikes at the complete rows \[400\]"):
        call(walk)


def test_too_many_columns_for_the_band_are_warned_of():
    with pytest.warns(SkfracWarning, match="13 columns and only 36 frequencies"):
        stats.multivariate_whittle(make_arfima(250, 0.3, n_features=13, random_state=0))
