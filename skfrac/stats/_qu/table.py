"""Simulate the quantiles of Qu's statistic that ship with the package.

python -m skfrac.stats._qu.table
"""

import numpy as np

from skfrac.core.arrays import FloatArray, blocks
from skfrac.core.spectra import regress_out
from skfrac.stats._qu.law import EPSILONS, TABLE, TAILS, largest_sum

DRAWS, STEPS = 100_000, 4000


def simulate_quantiles(draws: int, steps: int) -> FloatArray:
    """Return a row of quantiles for each ε.

    In the limit the scores are white noise, less what the fit of d and the scale takes.
    """
    rng = np.random.default_rng(2011)
    nu = np.log(np.arange(1, steps + 1))
    nu -= nu.mean()
    fitted, statistics = np.vander(nu, 2), np.empty((len(EPSILONS), draws))
    for block in blocks(draws, steps, 2**20):
        noise = rng.standard_normal((block.stop - block.start, steps))
        excess = regress_out(noise.T, fitted).T
        statistics[:, block] = [largest_sum(excess, nu, e) for e in EPSILONS]
    return np.quantile(statistics, 1 - TAILS, axis=1).T


def main() -> None:
    """Write the table."""
    rows = np.column_stack([EPSILONS, simulate_quantiles(DRAWS, STEPS)])
    header = ",".join(["epsilon", *(f"{tail:g}" for tail in TAILS)])
    np.savetxt(TABLE, rows, fmt="%.4g", delimiter=",", header=header)


if __name__ == "__main__":
    main()
