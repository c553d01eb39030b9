"""The designs on which levels.py runs an entry, and how it judges the outcome."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import islice, product
from typing import NamedTuple

import numpy as np
from scipy.stats import binom

from skfrac import SkfracWarning
from skfrac.datasets import make_arfima, make_cointegrated

LEVEL = 0.05
LENGTHS = (250, 2000)
# On data that meets a method's assumptions, no more draws than this may warn.
MOST_WARNED = 0.05
FIRST_DRAWS = 100
# A share is plainly on one side of a bound that would give it less chance than this.
PLAIN = 0.025


class Design(NamedTuple):
    """`p` columns of memory `d`, with `rank` relations of memory `d` - `b`."""

    n: int
    p: int
    d: float
    correlation: float = 0.0
    rank: int = 0
    b: float = 0.0
    ar: float = 0.0

    def draw(self, rng):
        """Return a sample, and its cointegrating vectors if it has any."""
        shocks = {"correlation": self.correlation, "ar": self.ar, "random_state": rng}
        if not self.rank:
            return make_arfima(self.n, self.d, n_features=self.p, **shocks), None
        system = {"rank": self.rank, "d": self.d, "b": self.b}
        X, truth = make_cointegrated(self.n, self.p, **system, **shocks)
        return X, truth.cointegrating_vectors

    @property
    def component_d(self):
        """The memory of the trends, then of the relations."""
        return self.d - self.b * (np.arange(self.p) >= self.p - self.rank)


def unrelated(widths=(2, 8), memories=(0.3, 1.0), correlations=(0.0, 0.7)):
    return [Design(*key) for key in product(LENGTHS, widths, memories, correlations)]


def related(*shapes, memories=((0.4, 0.4), (1.0, 0.6))):
    """Return designs for each (columns, rank) and each (d, b)."""
    keys = product(LENGTHS, shapes, memories, (0.0, 0.7))
    return [Design(n, p, d, rho, r, b) for n, (p, r), (d, b), rho in keys]


def single(memories=(0.0, 0.3, 0.7, 1.0, 1.4), ar=0.0):
    return [Design(n, 1, d, ar=ar) for n, d in product(LENGTHS, memories)]


class Cell(NamedTuple):
    """Shares of the draws. Of several intervals, the first two are the worst one's."""

    errs: float
    unwarned: float
    warned: float
    draws: int

    @classmethod
    def of(cls, outcomes):
        errors, warned = map(np.array, zip(*outcomes))
        silent = errors * ~warned[:, None]
        worst = (each.mean(axis=0).max() for each in (errors, silent))
        return cls(*worst, warned.mean(), len(warned))


@dataclass(frozen=True)
class Entry:
    """A test or an interval, and the designs on which its null hypothesis is true.

    `errs(X, design, relations)` tells if the test rejects, or which intervals miss.
    `designs` meet the method's assumptions, and the `hard` ones may draw a warning. A
    `slow` entry may take so many times fewer draws.
    """

    errs: Callable
    designs: Sequence[Design]
    hard: Sequence[Design] = ()
    most: float = 0.09
    conservative: bool = False
    slow: int = 1

    def simulate(self, design, draws, seed=0):
        """Return one design's cell. It does not depend on what else is run."""
        return Cell.of(islice(self._outcomes(design, seed), draws))

    def settle(self, design, most_draws, seed=0):
        """Return the cell, with its draws doubled while it is close to a bound."""
        stream, outcomes = self._outcomes(design, seed), []
        while True:
            more = min(len(outcomes) or FIRST_DRAWS, most_draws - len(outcomes))
            outcomes += islice(stream, more)
            cell = Cell.of(outcomes)
            if cell.draws == most_draws or not self.is_close(design, cell):
                return cell

    def faults(self, design, cell):
        """Return in words the bounds that the cell is outside."""
        limits = self._limits(design, cell).items()
        return ", ".join(name for name, (share, top) in limits if share > top + 1e-9)

    def is_close(self, design, cell):
        """Tell if chance may have put the cell on its side of a bound, either side."""
        shares, tops = np.transpose(list(self._limits(design, cell).values()))
        counts, law = np.round(shares * cell.draws), binom(cell.draws, tops)
        return bool((np.minimum(law.cdf(counts), law.sf(counts - 1)) > PLAIN).any())

    def _limits(self, design, cell):
        """Return each share with the bound that it must not exceed."""
        limits = {"errs too often": (cell.unwarned, self.most)}
        if not self.conservative:
            limits["errs too seldom"] = 1 - cell.unwarned - cell.warned, 0.98
        if design not in self.hard:
            limits["warns too often"] = cell.warned, MOST_WARNED
        return limits

    def _outcomes(self, design, seed):
        """Yield each draw's errors, and whether it warned."""
        rng = np.random.default_rng([seed, *np.multiply(design, 100).astype(int)])
        while True:
            X, relations = design.draw(rng)
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", SkfracWarning)
                errors = np.ravel(self.errs(X, design, relations)).astype(float)
            yield errors, bool(caught)
