"""Simulate the quantiles of the lambda-min statistic that ship with the package.

python -m skfrac.stats._costantini_cerqueti.table
"""

import numpy as np

from skfrac.stats._costantini_cerqueti.law import LEVELS, TABLE, simulate_quantiles

DRAWS = 400_000
MOST_WEIGHTS = 10


def main() -> None:
    """Write a row for every number of trends and weights up to `MOST_WEIGHTS`."""
    rows = [
        [trends, n_weights, *simulate_quantiles(trends, n_weights, DRAWS)]
        for trends in range(1, MOST_WEIGHTS + 1)
        for n_weights in range(trends, MOST_WEIGHTS + 1)
    ]
    header = ",".join(["trends", "weights", *(f"{level:g}" for level in LEVELS)])
    np.savetxt(TABLE, rows, fmt="%.4g", delimiter=",", header=header)


if __name__ == "__main__":
    main()
