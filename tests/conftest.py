from dataclasses import astuple, replace
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import pandas as pd
import pytest
from hypothesis import HealthCheck, settings
from sklearn.base import clone

from skfrac import (
    CointegratingSubspaceEstimator,
    CointRankSelector,
    FractionalDifferencer,
    FractionalForecaster,
    LocalWhittleEstimator,
    MemoryFeatures,
    TaperedPeriodogram,
)
from skfrac._forecasting.constants import Constants
from skfrac.datasets import make_cointegrated

matplotlib.use("Agg")

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=30,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def no_open_figures():
    """Start without the figures of earlier tests, which include the docstrings'."""
    plt.close("all")


@pytest.fixture(scope="session")
def public_file():
    """Find a public data file that lies outside the repository, or skip the test."""

    def find(name):
        path = Path(__file__).parents[2] / "shared" / "data" / name
        if not path.exists():
            pytest.skip(f"{name} is not at hand")
        return path

    return find


@pytest.fixture
def retune(monkeypatch):
    """Change constants in the forecaster's table, as a later release might."""

    def change(**values):
        defaults = astuple(replace(Constants(), **values))
        monkeypatch.setattr(Constants.__init__, "__defaults__", defaults)

    return change


FILTERS = [
    FractionalDifferencer(),
    FractionalDifferencer(0.4, window=20),
    LocalWhittleEstimator(window=48),
    TaperedPeriodogram(window=48, log=True),
    FractionalForecaster(horizon=2),
    MemoryFeatures([1, 3]),
]
SYSTEMS = [CointegratingSubspaceEstimator(), CointRankSelector()]


def short_name(estimator):
    return "".join(repr(estimator).split())


@pytest.fixture(params=FILTERS, ids=short_name)
def causal(request):
    """Each estimator that remembers rows. Property tests must clone it."""
    return clone(request.param)


@pytest.fixture(params=SYSTEMS, ids=short_name)
def system(request):
    """Each cointegration estimator."""
    return clone(request.param)


@pytest.fixture(params=FILTERS + SYSTEMS, ids=short_name)
def estimator(request):
    """Each estimator."""
    return clone(request.param)


@pytest.fixture
def frame():
    """Three dated columns with one relation."""
    X, _ = make_cointegrated(400, 3, rank=1, d=0.9, b=0.8, random_state=0)
    index = pd.bdate_range("2019-01-01", periods=len(X), name="date")
    return pd.DataFrame(X + 50, index, ["a", "b", "c"])
