"""Run a search, a wide fit and a panel on a Dask cluster, through joblib's backend.

The cluster here is two processes on this machine. For a real one, give `Client` the
address of its scheduler: nothing else changes. Needs the ``dask`` extra.
"""

import joblib
import numpy as np
from dask.distributed import Client, LocalCluster
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit

from skfrac import LocalWhittleEstimator, Panel
from skfrac.datasets import load_employment, make_arfima


def search_and_fit(X, n_jobs):
    """Share out the folds of a search, the columns of a fit, and a panel's entities."""
    grid = {"bandwidth": [0.5, 0.6, 0.7, 0.8]}
    search = GridSearchCV(
        LocalWhittleEstimator(), grid, cv=TimeSeriesSplit(), n_jobs=n_jobs
    )
    bandwidth = search.fit(X[:, :20]).best_params_["bandwidth"]
    estimator = LocalWhittleEstimator(bandwidth, method="two-step", n_jobs=n_jobs)
    panel = Panel(LocalWhittleEstimator(bandwidth), n_jobs=n_jobs)
    return bandwidth, np.append(estimator.fit(X).d_, panel.fit(load_employment()).d_)


def main():
    X = make_arfima(2520, d=np.linspace(0, 1.2, 400), ar=0.4, random_state=0)
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        # Any free port on loopback for the health checks, and no dashboard.
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )
    with cluster, Client(cluster), joblib.parallel_config(backend="dask"):
        bandwidth, d = search_and_fit(X, n_jobs=-1)
    print(
        f"On the cluster: bandwidth {bandwidth}, d from {d.min():.2f} to {d.max():.2f}"
    )

    bandwidth, serial = search_and_fit(X, n_jobs=None)
    gap = np.abs(d - serial).max()
    print(f"In one process: bandwidth {bandwidth}, d within {gap:.0e} of those")


if __name__ == "__main__":
    main()
