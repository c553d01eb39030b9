"""Simulate the moments of the FCVAR's trace statistic that ship with the package.

python -m skfrac.stats._fcvar.table
"""

from itertools import product

import numpy as np

from skfrac.core.arrays import FloatArray
from skfrac.core.filters import difference, estimate_level
from skfrac.stats._fcvar.law import AXES, LAWS, TABLE, TREND_COUNTS, spare_rows
from skfrac.stats._fcvar.likelihood import Design, cross_products, fit_level
from skfrac.stats._shared.moments import write_moments

DRAWS = 800


def simulate_moments(n: int, b: float, draws: int) -> FloatArray:
    """Return the mean and the variance over trends², by law, lags and trends.

    Each draw is a set of independent series of memory b, and is cut into as many
    smaller systems as it holds. The order is taken as known.
    """
    p, most = max(TREND_COUNTS), max(AXES["lags"])
    rng = np.random.RandomState(n)
    products, starts = [], []
    for _ in range(draws):
        X = difference(rng.standard_normal((n, p)), -b)
        X /= X.std()
        products.append(
            cross_products(X, np.array([[b, b]]), Design(p, most, trend="trend"))[0]
        )
        starts.append(estimate_level(X.mean(axis=0), X[0], np.array(b)))
    moments = []
    for law, lags, q in product(LAWS, AXES["lags"], TREND_COUNTS):
        # The law of a large system is narrow, so that fewer draws fix it as well.
        used = int(draws * q**-0.3)
        systems = np.column_stack([np.arange(p).reshape(-1, q), np.full(p // q, p)])
        terms = systems[:, None] + (p + 1) * np.arange(lags + 2)[:, None]
        drifts = law in ("drift", "trend")
        # After the terms come a plain one, and the two of the line.
        last = np.tile([-3, -2, -1][: 1 + 2 * drifts], (p // q, 1))
        kept = np.hstack([terms.reshape(p // q, -1), last])
        cut = np.concatenate(
            [M[kept[:, None], kept[..., None]] for M in products[:used]]
        )
        start = np.reshape(starts[:used], (-1, q))
        design = Design(q, lags, trend=law) if drifts else Design(q, lags, law)
        low, high = (
            fit_level(cut, design, start, np.full(len(cut), rank), 0.02 / n)[0]
            for rank in (0, q)
        )
        statistic = spare_rows(n, design) * (low - high)
        moments.append([statistic.mean() / q**2, statistic.var() / q**2])
    return np.reshape(moments, (len(LAWS), len(AXES["lags"]), len(TREND_COUNTS), 2))


def main() -> None:
    """Write the table, which takes a few minutes."""
    cells = product(AXES["log2_rows"], AXES["b"])
    write_moments(TABLE, AXES, [simulate_moments(2**k, b, DRAWS) for k, b in cells])


if __name__ == "__main__":
    main()
