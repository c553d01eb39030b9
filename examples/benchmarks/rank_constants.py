"""Simulate the null law of the default rank method."""

import numpy as np

from skfrac.core.arrays import blocks
from skfrac.stats._slope.law import LEVELS, Law
from skfrac.stats._slope.moments import Moments

MOST_ORDINATES = 4096


def null_statistics(search, k, m, draws):
    """Draw the statistic for k unrelated walks, or for a given column if k is 1.

    The ordinates of their changes are independent complex normal variables.
    """
    p, top = max(k, 2), min(np.pi, 2 * np.pi * m**-0.25)
    rng = np.random.default_rng([k, m])
    drift = np.exp(1j * top * np.arange(1, m + 1) / m)[:, None] / np.sqrt(m)
    statistics = []
    for block in blocks(draws, p * (m + 5000)):
        count = block.stop - block.start
        z = rng.standard_normal((count, m, 2 * p)).view(complex)
        z -= drift @ (drift.conj().T @ z).real
        moments = Moments.of(z, drift, np.zeros((count, p)), 1.0, top)
        if k == 1:
            odds = search.weigh(
                moments, np.tile(np.eye(3, 2), (count, 1, 1))
            ).against_first(1)
        else:
            odds = search.weigh(moments).against_those_before()
        statistics.append(odds[:, -1])
    return np.concatenate(statistics)


def upper_points(statistics):
    """Return the points at `LEVELS`; those that few draws pass are extrapolated."""
    points = np.quantile(statistics, 1 - LEVELS)
    last = max(np.count_nonzero(LEVELS * len(statistics) >= 10) - 1, 3)
    rarity = -np.log(LEVELS)
    rate = max((points[last] - points[last - 1]) / (rarity[last] - rarity[last - 1]), 1)
    points[last:] = points[last] + rate * (rarity[last:] - rarity[last])
    return points


def simulate_law(search, draws, ratios):
    """Simulate the law; `draws` maps each count of directions to its draws."""
    points = np.empty((len(draws), len(ratios), len(LEVELS)))
    for i, (k, count) in enumerate(draws.items()):
        for j, ratio in enumerate(ratios):
            if j and k * ratio > MOST_ORDINATES:
                points[i, j] = points[i, j - 1]
            else:
                points[i, j] = upper_points(
                    null_statistics(search, k, k * ratio, count)
                )
    # With few ordinates for each direction the law is erratic, and lies below this.
    points = np.maximum.accumulate(points[:, ::-1], axis=1)[:, ::-1]
    return Law(np.array(list(draws)), np.array(ratios), points)
