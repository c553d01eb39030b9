"""Quick seeded cells of examples/benchmarks/levels.py, where a level once failed."""

from importlib import import_module
from pathlib import Path

import pytest

BENCHMARKS = Path(__file__).parents[2] / "examples" / "benchmarks"


@pytest.fixture(scope="module")
def levels():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(BENCHMARKS)
        return import_module("levels")


# An entry, its design (n, p, d, correlation, rank, b, ar) and the draws to take.
CELLS = [
    ("slope_test", (4000, 3, 0.4, 0.7, 1, 0.4), 60),
    ("hausman_test X", (1000, 2, 0.3), 100),
    ("hausman_test X*", (1000, 2, 0.3), 100),
    ("hausman_test X**", (1000, 2, 1.4), 30),
    ("hausman_grid", (1000, 2, 0.3), 60),
    ("subspace refined component_se_", (1000, 6, 1.0, 0.0, 3, 0.4), 50),
    ("subspace component_se_", (2000, 8, 0.3), 20),
    ("subspace pvalue_", (500, 8, 0.3), 30),
    ("conf_int detrend=3", (250, 1, 0.3), 100),
    ("conf_int bandwidth=auto", (2000, 1, 0.3, 0.0, 0, 0.0, 0.3), 80),
    ("conf_int exact", (1000, 1, 1.17), 100),
    ("memory_equality_test bar", (100, 8, 0.3), 100),
    ("memory_equality_test hat", (1000, 2, 0.4, 0.7, 1, 0.4), 40),
    ("eigenvalue_ratio_test", (1000, 3, 0.4, 0.0, 1, 0.4), 20),
    ("eigenvalue_ratio_test odds_bound", (1000, 2, 1.0, 0.7), 40),
    ("CointRankSelector robinson", (2000, 3, 1.0, 0.7, 1, 0.6), 50),
    ("CointRankSelector breitung-hassler", (250, 4, 1.0), 60),
    ("trace_test", (100, 8, 1.0), 100),
    ("efficient_memory", (250, 8, 0.3, 0.7), 50),
]


@pytest.mark.parametrize(("name", "design", "draws"), CELLS, ids=str)
def test_a_level_holds(levels, name, design, draws):
    cell = levels.ENTRIES[name].simulate(levels.Design(*design), draws)
    # Three standard errors above 5%, at 50 draws.
    assert cell.unwarned <= 0.14


@pytest.mark.parametrize(
    "name", ["memory_equality_test hat", "eigenvalue_ratio_test", "hausman_test X"]
)
def test_data_that_meets_the_assumptions_seldom_draws_a_warning(levels, name):
    design = levels.Design(500, 3, 0.3, 0.7)
    assert levels.ENTRIES[name].simulate(design, 50).warned <= 0.04


def test_every_public_test_has_an_entry(levels):
    tests = {name for name in levels.stats.__all__ if name.endswith("_test")}
    assert tests <= {name.split()[0] for name in levels.ENTRIES}
