"""Simulate the moments of the variance ratio that ship with the package.

python -m skfrac.stats._nielsen.table
"""

from itertools import product

import numpy as np
from scipy.stats import skew

from skfrac.core.arrays import FloatArray
from skfrac.core.filters import difference
from skfrac.stats._nielsen.law import AXES, MOST_COLUMNS, TABLE, ratio_terms
from skfrac.stats._shared.differences import TRENDS
from skfrac.stats._shared.moments import write_moments

DRAWS = 2000


def simulate_moments(n: int, d: float, draws: int) -> FloatArray:
    """Return the moments by deterministic terms and common trends.

    They are the mean over the trends less 1, the standard deviation and the skewness.
    """
    rng = np.random.RandomState(n)
    p, q = MOST_COLUMNS, np.arange(1, MOST_COLUMNS + 1)
    # Each draw serves once for every column that can come first.
    orders = (q[:, None] + q) % p
    statistics = np.empty((draws, p, len(TRENDS), p))
    for i in range(draws):
        X = difference(rng.standard_normal((n, p)), -d)
        terms = np.array([ratio_terms(X, trend) for trend in TRENDS]).swapaxes(0, 1)
        A, B = np.linalg.cholesky(terms[:, :, orders[:, None], orders[..., None]])
        # The sum of the roots for q columns is the norm of a leading block.
        sums = (np.linalg.solve(B, A) ** 2).sum(axis=-1).cumsum(axis=-1)
        statistics[i] = sums.swapaxes(0, 1)
    pooled = statistics.reshape(-1, len(TRENDS), p)
    return np.stack([pooled.mean(0) / q - 1, pooled.std(0), skew(pooled)], axis=-1)


def main() -> None:
    """Write the table, which takes a few minutes."""
    cells = product(AXES["log2_rows"], AXES["d"])
    write_moments(TABLE, AXES, [simulate_moments(2**k, d, DRAWS) for k, d in cells])


if __name__ == "__main__":
    main()
