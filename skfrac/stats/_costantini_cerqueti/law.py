"""The limit law of the lambda-min statistic: the least root of two Wishart matrices."""

from functools import cache, lru_cache
from pathlib import Path

import numpy as np
from scipy.special import expit, logit

from skfrac.core.arrays import FloatArray

TABLE = Path(__file__).with_name("quantiles.csv")
LEVELS = np.array([1, 5, 10, 25, 50, 100, 200, 350, 500, 650, 800, 900, 975, 995]) / 1e3
DRAWS_OFF_TABLE = 20_000


def least_root_cdf(value: float, trends: int, n_weights: int) -> float:
    """Return the probability that the least root of (25) is at most `value`."""
    log_quantiles, log_value = np.log(quantiles(trends, n_weights)), np.log(value)
    if log_value <= log_quantiles[0]:
        # The tail is a power law whose exponent rises to a known limit at zero. The
        # exponent where the table ends therefore errs towards larger p-values.
        local = np.log(LEVELS[2] / LEVELS[0]) / (log_quantiles[2] - log_quantiles[0])
        power = min(local, (n_weights - trends + 1) / 2)
        return float(LEVELS[0] * np.exp(power * (log_value - log_quantiles[0])))
    odds = logit(LEVELS)
    slope = (odds[-1] - odds[-2]) / (log_quantiles[-1] - log_quantiles[-2])
    beyond = slope * max(log_value - log_quantiles[-1], 0)
    return float(expit(np.interp(log_value, log_quantiles, odds) + beyond))


@lru_cache(maxsize=1024)
def quantiles(trends: int, n_weights: int) -> FloatArray:
    """Return the quantiles at `LEVELS`, from the table or else a seeded simulation."""
    tabulated = _read_table().get((trends, n_weights))
    if tabulated is not None:
        return tabulated
    return simulate_quantiles(trends, n_weights, DRAWS_OFF_TABLE)


def simulate_quantiles(trends: int, n_weights: int, draws: int) -> FloatArray:
    """Simulate the least root λ of det(W₁ - λW₂) for Wisharts of `n_weights` terms.

    The roots' λ / (1 + λ) are distributed as the squared singular values of a
    bidiagonal matrix of beta variates (Edelman and Sutton 2008), so a draw costs
    O(trends) and not O(trends² n_weights).
    """
    # RandomState's stream is frozen, so p-values are the same under any NumPy.
    rng = np.random.RandomState([trends, n_weights])
    k, spare = np.arange(trends, 0, -1)[:, None], n_weights - trends
    c = rng.beta((spare + k) / 2, (spare + k) / 2, (trends, draws))
    c_off = rng.beta(k[1:] / 2, (2 * spare + 1 + k[1:]) / 2, (trends - 1, draws))
    diagonal, above = c.copy(), (1 - c[:-1]) * c_off
    diagonal[1:] *= 1 - c_off
    # Bisect in log λ for the largest shift that leaves every pivot positive.
    log_root = np.zeros(draws)
    for step in 16 / 2.0 ** np.arange(17):
        shift = expit(log_root)
        below, carried = np.ones(draws, dtype=bool), -shift
        for i in range(trends):
            pivot = diagonal[i] + carried
            below &= pivot > 0
            if i < trends - 1:
                carried = above[i] * carried / np.where(below, pivot, 1.0) - shift
        log_root += np.where(below, step, -step)
    return np.exp(np.quantile(log_root, LEVELS))


@cache
def _read_table() -> dict[tuple[int, int], FloatArray]:
    rows = np.loadtxt(TABLE, delimiter=",")
    return {(int(row[0]), int(row[1])): row[2:] for row in rows}
