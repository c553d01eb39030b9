"""What the replication scripts share: options, Monte Carlo loops and tables."""

import sys
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from skfrac import SkfracWarning

sys.path.append(str(Path(__file__).parents[1] / "benchmarks"))
from _tables import make_parser, show

QUICK_DRAWS = 10


class Study:
    """A script's options and its seeded Monte Carlo loop."""

    def __init__(self, description, draws):
        parser = make_parser(description)
        parser.add_argument("--draws", type=int, default=draws, help="for each cell")
        parser.add_argument("--seed", type=int, default=0)
        options = parser.parse_args()
        self.seed = options.seed
        self.restart(QUICK_DRAWS if options.quick else options.draws)
        self.range = range
        if options.progress:
            from tqdm import trange

            self.range = partial(trange, leave=False)

    def restart(self, draws):
        """Go back to the seed, and take `draws` draws for each cell from here on."""
        self.rng, self.draws = np.random.default_rng(self.seed), draws

    def repeat(self, experiment, *arguments):
        """Stack the outcomes of ``experiment(rng, *arguments)`` along axis 0."""
        with warnings.catch_warnings():
            # The papers' frequencies count every draw, doubtful or not.
            warnings.simplefilter("ignore", SkfracWarning)
            draws = [experiment(self.rng, *arguments) for _ in self.range(self.draws)]
        return np.array(draws, float)

    def mean(self, experiment, *arguments):
        return self.repeat(experiment, *arguments).mean(axis=0)

    def compare(self, title, ours, printed, printed_draws, index, columns):
        """Print our frequencies beside a paper's, and mark those that disagree.

        Two frequencies disagree if they are over three standard errors apart, given
        both numbers of draws. Columns named MSE disagree if a quarter apart.
        """
        ours, printed = np.array(ours), np.array(printed)
        mean = np.clip((ours + printed) / 2, 0.002, 0.998)
        error = np.sqrt(mean * (1 - mean) * (1 / self.draws + 1 / printed_draws))
        is_mse = np.array(["MSE" in column for column in columns])
        allowed = np.where(is_mse, 0.25 * printed + 0.0005, 3 * error)
        missed = np.abs(ours - printed) > allowed
        cells = [
            [f"{a:.3f} ({b:.3f}){' !' if miss else ''}" for a, b, miss in zip(*row)]
            for row in zip(ours, printed, missed)
        ]
        show(title, pd.DataFrame(cells, index, columns))
        print(
            f"\nOurs from {self.draws} draws (the paper's). "
            f"{missed.sum()} of {missed.size} cells disagree, marked '!'."
        )


def rows(names, keys):
    """Return an index of tuples for `show`."""
    return pd.MultiIndex.from_tuples(keys, names=names)
