"""An estimate of d that weighs every usual reason for a spectrum to bend.

The spectrum is |1 - z|^(-2d) times an ARMA(1, 1) factor, plus white noise, plus the
random walk that level shifts resemble. Any of these parts may be absent. Each point of
a grid over them is weighted by its prior and its Whittle likelihood, which leaves a
posterior for d alone.
"""

from functools import lru_cache
from itertools import product

import numpy as np
from scipy.special import chdtri, ndtri

from skfrac.core.arrays import BoolArray, FloatArray, IntArray, blocks
from skfrac.core.spectra import Ordinates

# Beyond this many ordinates the posterior would be narrower than the grid's steps.
WIDEST_BAND = 2048
_STEP = 0.02
_D = np.arange(-35, 86) * _STEP
# The prior chance of each set of parts.
_FAMILIES = {
    (): 0.35,
    ("ar",): 0.2,
    ("ma",): 0.1,
    ("noise",): 0.12,
    ("shifts",): 0.12,
    ("ar", "ma"): 0.03,
    ("ar", "noise"): 0.03,
    ("ar", "shifts"): 0.03,
    ("noise", "shifts"): 0.02,
}
# The range of each part, and its nodes alone and beside another part. Noise is a
# variance over that of the shocks, and so is the sum of the squared shifts. A walk that
# travels further than that allows counts as memory.
_PARTS = {
    "ar": (-0.9, 0.99, 40, 18),
    "ma": (-0.9, 0.9, 24, 12),
    "noise": (0.2, 20.0, 16, 8),
    "shifts": (1.0, 100.0, 10, 4),
}
_BIN_RATIO, _FEWEST_BINS_ACROSS = 1.2, 14
# The band is halved while even the best spectrum fails a test of fit at this level.
_MISFIT_LEVEL = 0.005


def solve_robust(
    band: Ordinates, diff: int, fewest: int
) -> tuple[FloatArray, FloatArray, IntArray]:
    """Return each column's posterior median of d, its error, and the band's last j.

    `band` holds ordinates after `diff` differences, and is narrowed to no fewer than
    `fewest` frequencies. A linear trend is regressed out under each spectrum, which
    also takes away the leakage that the gap between the two ends would cause.
    """
    grid = _grid(band.n, int(band.j[0]), int(band.j[-1]), diff)
    w = band.w.T * np.sqrt(grid.whitening)
    size = np.abs(w).max(axis=1, keepdims=True)
    w = w / np.where(size > 0, size, 1)
    # Taking out a first guess at the trend keeps the later subtraction exact.
    cross = (w * grid.ramp.conj()).real
    w -= cross.sum(axis=1, keepdims=True) / grid.ramp_power.sum() * grid.ramp
    power = grid.pool(np.abs(w) ** 2 + 1e-30)
    cross = grid.pool((w * grid.ramp.conj()).real)

    d, se = np.empty((2, len(w)))
    last = np.empty(len(w), dtype=int)
    active, count = np.arange(len(w)), len(grid.sizes)
    while len(active):
        misfit = np.empty(len(active), dtype=bool)
        for block in blocks(len(active), len(grid.log_prior), 2**20):
            own = active[block]
            mass, misfit[block] = grid.weigh(power[own, :count], cross[own, :count])
            d[own], se[own] = _summarise(mass)
        last[active] = grid.ends[count - 1]
        count = int(np.searchsorted(grid.ends, grid.ends[count - 1] / 2)) + 1
        if count < 8 or grid.ends[count - 1] < fewest:
            break
        active = active[misfit]
    return d + diff, se, last


def _summarise(mass: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the median of each posterior, and the error that gives its 95% range."""
    mass = mass / mass.sum(axis=1, keepdims=True)
    below = np.cumsum(mass, axis=1)
    cell = np.arange(len(mass)), (below < 0.5).sum(axis=1)
    median = _D[cell[1]] + _STEP * (0.5 - (below[cell] - 0.5) / mass[cell])

    def cumulative(d: FloatArray) -> FloatArray:
        place = np.clip((d - _D[0]) / _STEP + 0.5, 0, len(_D) - 1e-9)
        at = cell[0], place.astype(int)
        return below[at] - (1 - place % 1) * mass[at]

    # Bisect for the distance from the median that holds 95% of the mass.
    reach = np.full(len(mass), np.ptp(_D) / 2)
    for step in reach[0] / 2.0 ** np.arange(1, 18):
        ends = median + np.array([[-1], [1]]) * reach
        inside = np.diff(cumulative(ends), axis=0)[0]
        reach += np.where(inside < 0.95, step, -step)
    return median, reach / ndtri(0.975)


class _Grid:
    """Every spectrum, over bins of the frequencies `first` … `last` of `n` rows."""

    def __init__(self, n: int, first: int, last: int, diff: int) -> None:
        ends = [first]
        while ends[-1] < last:
            width = min((_BIN_RATIO - 1) * ends[-1], last / _FEWEST_BINS_ACROSS)
            ends.append(min(ends[-1] + max(int(width), 1), last))
        self.ends = np.array(ends)
        self.sizes = np.diff(self.ends, prepend=first - 1)
        step = -np.expm1(2j * np.pi * np.arange(first, last + 1) / n)
        # Half a difference leaves the spectra flatter within each bin.
        self.whitening = np.abs(step)
        self.ramp = (1 - step) / step * np.sqrt(self.whitening)
        self.ramp_power = self.pool(np.abs(self.ramp) ** 2)

        gain = np.exp(2 * self.pool(np.log(self.whitening)) / self.sizes)
        (ar, ma, noise, shifts), prior = _nodes()
        short_run = ((1 + ma) ** 2 - ma * gain) / ((1 - ar) ** 2 + ar * gain)
        added = (noise + shifts / n / gain) * gain**diff
        g = gain ** -_D[:, None, None] * short_run + added
        self.inverse = 1 / (g * np.sqrt(gain)).reshape(-1, len(gain)).T
        self.log_prior = (_log_prior(_D + diff)[:, None] + np.log(prior)).ravel()
        self._terms: dict[int, tuple[FloatArray, FloatArray]] = {}

    def pool(self, values: FloatArray) -> FloatArray:
        """Return the sums over each bin, along the last axis."""
        return np.add.reduceat(values, np.cumsum(self.sizes) - self.sizes, axis=-1)

    def weigh(
        self, power: FloatArray, cross: FloatArray
    ) -> tuple[FloatArray, BoolArray]:
        """Return the posterior of d from the first bins, and whether nothing fits."""
        count = power.shape[1]
        inverse, sizes = self.inverse[:count], self.sizes[:count]
        if count not in self._terms:
            information = self.ramp_power[:count] @ inverse
            log_det = sizes @ np.log(inverse) - np.log(information) / 2
            self._terms[count] = information, log_det + self.log_prior
        information, offset = self._terms[count]
        # The scale and the trend are integrated out.
        fit, trend = power @ inverse, cross @ inverse
        slope = trend / information
        fit -= np.multiply(trend, slope, out=trend)
        evidence = np.log(np.maximum(fit, 1e-300, out=fit), out=trend)
        evidence *= 0.5 - sizes.sum()
        evidence += offset
        best = np.arange(len(power)), evidence.argmax(axis=1)
        evidence -= evidence[best][:, None]
        mass = np.exp(np.maximum(evidence, -50, out=evidence), out=evidence)

        slope = slope[best][:, None]
        rest = power - slope * (2 * cross - slope * self.ramp_power[:count])
        ratio = np.maximum(rest * inverse.T[best[1]], 1e-300)
        ratio *= sizes.sum() / ratio.sum(axis=1, keepdims=True) / sizes
        # Bartlett's correction, for bins of few ordinates.
        terms = (ratio - 1 - np.log(ratio)) @ (2 * sizes / (1 + 1 / (6 * sizes)))
        misfit = terms > chdtri(max(count - 2, 1), _MISFIT_LEVEL)
        return mass.reshape(len(mass), len(_D), -1).sum(axis=2), misfit


@lru_cache(maxsize=2)
def _grid(n: int, first: int, last: int, diff: int) -> _Grid:
    return _Grid(n, first, last, diff)


def _log_prior(d: FloatArray) -> FloatArray:
    """Return a log density that is flat from d = 0 to 1, and falls away outside."""
    return -4 * np.maximum(np.abs(d - 0.5) - 0.5, 0)


@lru_cache(maxsize=1)
def _nodes() -> tuple[FloatArray, FloatArray]:
    """Return the four parts' values at each node, as (4, nodes, 1), and its prior.

    Roots are uniform, with nodes that crowd where the spectrum changes fastest. Sizes
    are uniform in the log.
    """
    values: list[tuple[float, ...]] = []
    prior = []
    for family, chance in _FAMILIES.items():
        axes, weights = [], []
        for part, (low, high, *counts) in _PARTS.items():
            count = counts[len(family) - 1]
            nodes: FloatArray
            if part not in family:
                nodes, weight = np.zeros(1), np.ones(1)
            elif low > 0:
                nodes, weight = np.geomspace(low, high, count), np.ones(count)
            elif part == "ar":
                nodes = 1 - np.geomspace(1 - low, 1 - high, count)
                weight = 1 - nodes
            else:
                nodes = np.sin(np.linspace(np.arcsin(low), np.arcsin(high), count))
                weight = np.sqrt(1 - nodes**2)
            axes.append(nodes)
            weights.append(weight / weight.sum())
        values += product(*axes)
        prior += [chance * np.prod(each) for each in product(*weights)]
    return np.array(values).T[:, :, None], np.array(prior)
