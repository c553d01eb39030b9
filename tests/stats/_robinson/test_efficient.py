import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from skfrac import SkfracWarning
from skfrac.datasets import make_arfima, make_cointegrated
from skfrac.stats import efficient_memory

X = make_arfima(300, 0.3, n_features=3, correlation=0.8, random_state=0)


def test_it_minimises_equation_3_6():
    frequencies = 2 * np.pi * np.arange(1, 41) / 300
    w = np.exp(1j * np.outer(frequencies, np.arange(1, 301))) @ X

    def objective(d):
        G = sum(
            np.outer(z, z.conj()).real * f ** (2 * d) for z, f in zip(w, frequencies)
        )
        return np.log(np.linalg.det(G)) - 2 * 3 * d * np.log(frequencies).mean()

    expected = minimize_scalar(objective).x
    mixed = X @ [[1, 2, 0], [0, 1, 1], [3, 0, 1]] * [1e150, 1, 1e-150]
    for data in (X, mixed):
        assert efficient_memory(data, 40).d == pytest.approx(expected, abs=1e-6)
    assert efficient_memory(X, 40, bounds=(0, 0.1)).d == 0.1


def test_data_that_it_cannot_serve_draws_a_warning():
    walks = make_arfima(2000, [1.2, 1.2], random_state=0)
    with pytest.warns(SkfracWarning, match="taper='cosine'"):
        efficient_memory(walks)
    assert efficient_memory(walks, taper="cosine").d == pytest.approx(1.2, abs=0.15)
    with pytest.warns(SkfracWarning, match="plainly cointegrated"):
        efficient_memory(make_cointegrated(8000, 2, d=0.4, b=0.6, random_state=0)[0])
