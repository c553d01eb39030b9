"""Find the constants of the slope test again, or simulate its null law.

Each constant in turn is tried at a lower and a higher value, and without its mechanism,
on the designs of rank.py with other seeds. A trial simulates a small null law of its
own. The loss is the points by which the designs miss their goals, less a tenth of those
by which they pass them; each real system of known rank that is missed adds five. With
--rounds the best values are kept and the search repeated. With --law the script instead
writes the table of p-values, which must follow any change of the constants.

With --draws 150 (12 minutes), each mechanism earns a point somewhere. Only a larger
`converse` gains a point of the loss, but it lets volume into the relations of a stock's
last 500 days.
"""

from dataclasses import asdict, replace
from functools import cache

import numpy as np
from _rank_designs import goals, known_ranks
from _tables import make_parser, show

from skfrac.core.arrays import blocks
from skfrac.core.spectra import Spectra
from skfrac.stats import SlopeRank
from skfrac.stats._slope.band import SlopeBand
from skfrac.stats._slope.constants import CONSTANTS
from skfrac.stats._slope.grouping import group_columns
from skfrac.stats._slope.law import LEVELS, TABLE, Law
from skfrac.stats._slope.moments import Moments
from skfrac.stats._slope.rank import default_count
from skfrac.stats._slope.search import TrendSearch

SEED = 1
MOST_ORDINATES = 2048
LAW_DRAWS = {
    1: 4000,
    2: 30000,
    3: 4000,
    4: 2500,
    6: 1500,
    10: 500,
    16: 250,
    32: 80,
    64: 40,
}
LAW_RATIOS = (4, 8, 32, 128, 512)
TRIAL_DRAWS = {1: 500, 2: 1500, 3: 800, 6: 400, 10: 100}
FACTORS = {"least_drop": 1.25, "gap_by_correlation": 1.2}
# The values that switch a mechanism off.
OFF = {
    "dynamics": 1e-9,
    "noise": 1e-9,
    "irregular": 1e-9,
    "walks": 1.0,
    "misfit": 0.0,
    "most_added": 0.0,
    "phase": 0.0,
    "shift_share": 9.0,
    "gap_by_correlation": 0.0,
    "converse": 0.0,
}


def null_statistics(search, k, m, draws):
    """Draw the statistic for k unrelated walks, or for a given column if k is 1.

    The ordinates of their changes are independent complex normal variables.
    """
    p, top = max(k, 2), min(np.pi, 2 * np.pi * m**-0.25)
    rng = np.random.default_rng([SEED, k, m])
    drift = np.exp(1j * top * np.arange(1, m + 1) / m)[:, None] / np.sqrt(m)
    statistics = []
    for block in blocks(draws, p * (m + 500)):
        count = block.stop - block.start
        z = rng.standard_normal((count, m, 2 * p)).view(complex)
        z -= drift @ (drift.conj().T @ z).real
        moments = Moments.of(z, drift, np.zeros((count, p)), 1.0, top)
        if k == 1:
            given = np.tile(np.eye(3, 2), (count, 1, 1))
            statistics.append(search.weigh(moments, given).against_first(1)[:, -1])
        else:
            statistics.append(search.weigh(moments).against_those_before()[:, -1])
    return np.concatenate(statistics)


def upper_points(statistics):
    """Return the points at `LEVELS`; those that few draws pass are extrapolated."""
    points, rarity = np.quantile(statistics, 1 - LEVELS), -np.log(LEVELS)
    last = max(np.count_nonzero(LEVELS * len(statistics) >= 10) - 1, 3)
    rate = (points[last] - points[last - 1]) / (rarity[last] - rarity[last - 1])
    points[last:] = points[last] + max(rate, 1) * (rarity[last:] - rarity[last])
    return points


def simulate_law(search, draws, ratios):
    """Simulate the law; `draws` maps each count of directions to its draws."""
    search = replace(search, dtype=np.float32)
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


def write_law():
    rows = []
    for short_run in (False, True):
        search = TrendSearch(SlopeRank.default_alpha, short_run=short_run)
        law = simulate_law(search, LAW_DRAWS, LAW_RATIOS)
        for k, points in zip(law.counts, law.points):
            rows += [[short_run, k, *row] for row in np.c_[law.ratios, points]]
    header = f"short_run,k,m/k,points passed with the chances {LEVELS.tolist()}"
    np.savetxt(TABLE, rows, fmt="%.4g", delimiter=",", header=header)


def read_band(X, shift_share):
    spectra = SlopeRank().prepare(Spectra((X - X.mean(axis=0)) / X.std(axis=0)))
    return SlopeBand(spectra, default_count(*X.shape), shift_share)


class Trials:
    """The designs and real systems, ready to be tried under any constants."""

    def __init__(self, options):
        self.goals, self.real = goals(options.data), known_ranks(options.data)
        self.draws, self.law_draws = options.draws, TRIAL_DRAWS
        if options.quick:
            self.goals = dict(list(self.goals.items())[:1])
            self.real, self.draws, self.law_draws = {}, 1, {1: 5, 2: 5}
        self.bands = cache(self._bands)

    def _bands(self, name, shift_share):
        seeds = ([SEED, i, *name.encode()] for i in range(self.draws))
        draws = (self.goals[name].design(np.random.default_rng(s)) for s in seeds)
        return [(read_band(draw.X, shift_share), draw.rank) for draw in draws]

    def run(self, constants):
        """Return the loss, the real systems missed, and the percent right by design."""
        search = TrendSearch(SlopeRank.default_alpha, constants=constants)
        search = replace(search, law=simulate_law(search, self.law_draws, (32, 256)))
        share = constants.shift_share

        def is_right(band, rank):
            return sum(g.rank for g in group_columns(band, search)[0]) == rank

        right = {
            name: 100 * np.mean([is_right(*each) for each in self.bands(name, share)])
            for name in self.goals
        }
        missed = sum(
            not is_right(read_band(X, share), r) for X, r in self.real.values()
        )
        short = np.array(
            [goal.right - right[name] for name, goal in self.goals.items()]
        )
        loss = np.maximum(short, short / 10).sum() + 5 * missed
        return {"loss": loss, "real systems missed": missed, **right}


def main():
    parser = make_parser(__doc__, data=True)
    parser.add_argument("--law", action="store_true", help="write the null law")
    parser.add_argument("--draws", type=int, default=300, help="of each design")
    parser.add_argument("--rounds", type=int, default=0, help="of keeping the best")
    parser.add_argument("--only", nargs="+", choices=list(asdict(CONSTANTS)))
    options = parser.parse_args()
    if options.law:
        return write_law()
    run, best = cache(Trials(options).run), CONSTANTS
    for _ in range(max(options.rounds, 1)):
        rows = {"as they are": run(best)}
        for name in options.only or asdict(best):
            value, factor = getattr(best, name), FACTORS.get(name, 2**0.5)
            values = [
                value / factor,
                value * factor,
                *([OFF[name]] if name in OFF else []),
            ]
            tried = [replace(best, **{name: each}) for each in values]
            rows |= {f"{name} = {v:.3g}": run(c) for v, c in zip(values, tried)}
            if options.rounds:
                best = min([best, *tried], key=lambda constants: run(constants)["loss"])
        show("Percent right, as each constant is moved", rows, digits=1)
    print(f"\n{best}")


if __name__ == "__main__":
    main()
