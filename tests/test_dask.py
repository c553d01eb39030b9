"""joblib's Dask backend gives the serial results, from worker processes."""

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit

from skfrac import FractionalDifferencer, LocalWhittleEstimator, Panel
from skfrac.datasets import make_arfima

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def client():
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        # Any free port on loopback for the health checks, and no dashboard.
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )
    with cluster, distributed.Client(cluster) as client:
        yield client


def tasks_done(client):
    def count(dask_worker):
        return dask_worker.state.executed_count

    return sum(client.run(count).values())


def search(X, n_jobs):
    grid = {"bandwidth": [0.5, 0.65, 0.8]}
    cv = TimeSeriesSplit(3)
    searcher = GridSearchCV(LocalWhittleEstimator(), grid, cv=cv, n_jobs=n_jobs)
    return searcher.fit(X).cv_results_["mean_test_score"]


def wide_fit(X, n_jobs):
    return LocalWhittleEstimator("auto", n_jobs=n_jobs).fit(X).d_


def rolling_features(X, n_jobs):
    return LocalWhittleEstimator(window=64, n_jobs=n_jobs).fit_transform(X[:100])


def differences(X, n_jobs):
    return FractionalDifferencer("adf", n_jobs=n_jobs).fit_transform(X[:, ::10])


def panel(X, n_jobs):
    table = pd.concat({i: pd.Series(X[i % 4 :, i], name="y") for i in range(40)})
    return Panel(FractionalDifferencer(), n_jobs=n_jobs).fit_transform(table)


@pytest.mark.parametrize(
    "job", [search, wide_fit, rolling_features, differences, panel]
)
def test_a_cluster_gives_the_serial_results(client, job):
    X = make_arfima(600, np.linspace(0, 1.4, 120), ar=0.3, random_state=0)
    before = tasks_done(client)
    with joblib.parallel_config(backend="dask"):
        found = job(X, n_jobs=2)
    assert tasks_done(client) >= before + 2
    assert_allclose(found, job(X, n_jobs=None), rtol=0, atol=1e-9)
