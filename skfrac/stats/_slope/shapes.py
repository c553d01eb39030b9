"""The spectra that a direction may have, and Whittle's likelihood of each.

A spectrum is a product of three shapes, each from a grid:

- a power of the frequency, which is its memory;
- a turn at the lowest frequencies: none, or a slow autoregression's dip;
- short-run dynamics, which vanish toward frequency zero: none, an MA root, an AR root,
  the pair of roots that ticks and stale prices leave, or added white noise.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from skfrac.core.arrays import FloatArray, blocks
from skfrac.stats._slope.constants import Constants
from skfrac.stats._slope.moments import Bins

STEP = 1 / 16
# Memories, relative to that by which the columns were filtered.
OFFSETS = STEP * np.arange(-20, 11)
DIPS = 4
# The corners of short-run dynamics reach this far below the top of the band.
_OCTAVES = 3
# The noise over the signal, at the highest frequency that the rows have.
_NOISES = 3 * 8.0 ** np.arange(3)
# Signs of trouble up to this are none, which spares a third of the work.
_FAINT = 0.003
# Of a log likelihood, so that the product of two likelihoods stays a normal float.
FLOOR = -300


def on_grid(d: float | FloatArray) -> FloatArray:
    """Round memories to every other point of the grid, so that many pairs share one."""
    return 2 * STEP * np.rint(np.divide(d, 2 * STEP))


@dataclass(frozen=True)
class Shapes:
    """Spectra as (short runs, turns, memories, bins) weights, and the short runs' odds.

    A periodogram's sum under each row of `weights` is its variance net of that shape.
    `count` is the ordinates that the band is worth. The three rows of `odds` hold for
    any direction, for a column that never moves, and for a mix that could be all noise.
    """

    weights: FloatArray
    count: float
    odds: FloatArray

    def likelihoods(
        self, power: FloatArray, inflation: FloatArray, signs: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Return log likelihoods of the plain powers, and all averaged over short runs.

        Each row of `power` is a periodogram, and its `signs` weigh the rows of `odds`.
        With the scale profiled out, Whittle's likelihood is the variance net of a
        shape, to the power of minus the ordinates. Each row is scaled by its largest.
        """
        dtype, (turns, memories, size) = self.weights.dtype, self.weights.shape[1:]
        power = np.maximum(power / power.max(axis=1, keepdims=True), 1e-20).astype(
            dtype
        )
        signs = np.where(signs > _FAINT, signs, 0)
        odds = (signs @ self.odds).astype(dtype)
        exponents = (-self.count / inflation).astype(dtype)[:, None]
        floor = max(FLOOR, np.log(np.finfo(dtype).tiny) / 1.5)
        plain = np.empty((len(power), memories), dtype)
        sums = np.empty((len(power), 1, turns * memories), dtype)
        # Rows with the same signs of trouble need the same short runs, and no others.
        needs = (signs > 0) @ [0, 1, 2]
        for need in np.unique(needs):
            alike = np.flatnonzero(needs == need)
            used = odds[alike[0]] > 0
            flat, weights = self.weights[used].reshape(-1, size), odds[:, None, used]
            for block in blocks(len(alike), len(flat), 2**16):
                rows = alike[block]
                logs = power[rows] @ flat.T
                np.log(logs, out=logs)
                logs -= logs.min(axis=1, keepdims=True)
                logs *= exponents[rows]
                plain[rows] = logs[:, :memories]
                np.exp(logs.clip(floor, 0, out=logs), out=logs)
                sums[rows] = weights[rows] @ logs.reshape(len(rows), -1, sums.shape[-1])
        return plain, sums.reshape(-1, turns, memories)


@lru_cache(maxsize=64)
def make_shapes(
    bins: Bins, d: float, constants: Constants, short_run: bool, dtype: type
) -> Shapes:
    """Return the grid for a band that was filtered by the memory `d`."""
    x, sizes = bins.gains, bins.sizes
    dips = -np.log1p((constants.slowest * 2.0 ** np.arange(DIPS)[:, None] / x) ** 2)
    turns = np.vstack([0 * x, dips])
    powers = -2 * np.outer(OFFSETS, np.log(x))

    # On a narrow band the short run stays above most dips, or it would explain them.
    above_dips = constants.slowest * 2 ** (DIPS - 1.5) / bins.m
    lowest = np.clip(above_dips, 2.0**-_OCTAVES, 0.5)
    corners = 2 ** np.arange(0, np.log2(lowest) - 0.5, -1)
    squares = (x / x[-1] / corners[:, None, None]) ** 2
    roots = np.log1p(squares)
    signal = (x * np.sin(bins.top / bins.m / 2)) ** -np.maximum(d + OFFSETS, 0)[:, None]
    noises = np.log1p(_NOISES[:, None, None] / signal**2)
    # Each kind's log spectra, their relative weights, and its three odds.
    kinds: list[tuple[FloatArray, float | FloatArray, tuple[float, ...]]]
    kinds = [(0 * roots[:1], 1, (1.0, 0, 0))]
    if short_run:
        kinds += [
            (roots, 1, (constants.dynamics, 0, 0)),
            (-roots, 1, (constants.dynamics / 2, 0, 0)),
            ((roots - np.log1p(squares / 9))[1:], 1, (0, 0.5, 0)),
            (noises, _NOISES**-0.5, (0, 0, constants.noise)),
        ]
    short = np.vstack([logs + powers for logs, _, _ in kinds])
    shares = [np.full(len(logs), share) for logs, share, _ in kinds]
    odds = np.hstack([np.outer(k[2], s / s.sum()) for k, s in zip(kinds, shares)])

    worth = 1 / (1 / sizes + constants.misfit**2)
    by_short, by_turn = (
        np.exp((logs @ worth / worth.sum())[..., None] - logs).astype(dtype)
        for logs in (short, turns)
    )
    by_turn *= worth / sizes
    return Shapes(by_short[:, None] * by_turn[:, None], worth.sum(), odds)
