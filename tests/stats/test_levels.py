"""Quick seeded cells of examples/benchmarks/levels.py, where a level once failed."""

from importlib import import_module
from itertools import cycle
from pathlib import Path

import numpy as np
import pytest

from skfrac import CointegratingSubspaceEstimator, LocalWhittleEstimator
from skfrac.core.spectra import Spectra
from skfrac.datasets import make_arfima, make_cointegrated
from skfrac.stats import ChenHurvichRank
from skfrac.stats._regression.averaged import averaged_whittle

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


# A few draws cannot tell 12% from 5%, so the next tests take many columns at once, or
# look at the standardised errors.
def test_the_automatic_bandwidth_covers_under_a_mild_autoregression():
    X = make_arfima(250, 0.3, n_features=1000, ar=0.3, random_state=0)
    low, high = LocalWhittleEstimator("auto", clean=False).fit(X).conf_int().T
    assert 0.93 <= np.mean((low < 0.3) & (high > 0.3)) <= 0.98


@pytest.mark.filterwarnings("ignore::skfrac.SkfracWarning")
@pytest.mark.parametrize(
    ("n", "d", "b", "component", "most"),
    [(250, 0.4, 0.4, -1, 1.2), (2000, 1.0, 0.6, 0, 1.05)],
)
def test_refined_errors_cover_the_bias_of_the_outer_components(
    n, d, b, component, most
):
    errors = []
    for seed in range(100):
        X, truth = make_cointegrated(n, 6, rank=3, d=d, b=b, random_state=seed)
        fit = CointegratingSubspaceEstimator(rank=3, refine=True).fit(X)
        errors.append((fit.component_d_ - truth.component_d) / fit.component_se_)
    assert 0.8 < np.sqrt(np.mean(np.square(errors), axis=0))[component] < most


@pytest.mark.filterwarnings("ignore::skfrac.SkfracWarning")
def test_an_unrefined_trends_error_covers_what_it_holds_of_a_relation():
    errors = []
    for seed in range(20):
        trend, other, spread = make_arfima(2000, [1.0, 1.0, 0.2], random_state=seed).T
        X = np.column_stack([10 * trend, other + 3 * spread, spread / 10])
        fit = CointegratingSubspaceEstimator(rank=1, standardize=False).fit(X)
        errors.append((fit.component_d_[1] - 1) / fit.component_se_[1])
    assert np.mean(np.abs(errors) < 1.96) >= 0.9


def test_a_trend_that_holds_a_relation_does_not_pass_for_another():
    trend, other, spread = make_arfima(2000, [1.0, 1.0, 0.2], random_state=0).T
    X = np.column_stack([10 * trend, other + 1.5 * spread, spread / 10])
    assert ChenHurvichRank().find_rank(Spectra(X), 139, 0.05).rank == 1


def test_the_regressions_errors_cover_a_regressor_that_holds_the_spread():
    errors = []
    for seed in range(60):
        trend, spread = make_arfima(2000, [1.0, 0.4], random_state=seed).T
        Y = np.column_stack([trend, trend - spread])
        fit = averaged_whittle(Y - Y.mean(axis=0), 65)
        errors.append((fit.coef[0] - 1) / fit.covariance[0, 0] ** 0.5)
    assert 0.8 < np.sqrt(np.mean(np.square(errors))) < 1


@pytest.mark.parametrize(
    ("rate", "draws", "faults"),
    [
        (0.05, 400, ""),
        (0.08, 3200, ""),
        (0.1, 6400, "errs too often"),
        (0.2, 100, "errs too often"),
        (0.01, 800, "errs too seldom"),
    ],
)
def test_a_cell_takes_more_draws_the_closer_it_is_to_a_bound(
    levels, monkeypatch, rate, draws, faults
):
    monkeypatch.setattr(levels.Design, "draw", lambda self, rng: (None, None))
    outcomes = cycle(np.arange(100) < round(100 * rate))
    entry = levels.Entry(lambda *_: next(outcomes), [])
    design = levels.Design(250, 1, 0.3)
    cell = entry.settle(design, 6400)
    assert (cell.unwarned, cell.draws) == (pytest.approx(rate), draws)
    assert entry.faults(design, cell) == faults


def test_every_public_test_has_an_entry(levels):
    tests = {name for name in levels.stats.__all__ if name.endswith("_test")}
    assert tests <= {name.split()[0] for name in levels.ENTRIES}
