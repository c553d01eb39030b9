"""Breitung and Hassler (2002), section 3: the eigenvalue problem and its bootstrap."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from joblib import Parallel, delayed

from skfrac._input.capacity import check_fits
from skfrac.core.arrays import FloatArray
from skfrac.core.filters import difference
from skfrac.core.memory import estimate_memory
from skfrac.core.spectra import Spectra
from skfrac.stats._breitung_hassler.prewhitening import (
    Autoregression,
    choose_lags,
    moving_average,
)
from skfrac.stats._breitung_hassler.score import harmonic_sum
from skfrac.stats._breitung_hassler.terms import Terms
from skfrac.stats._shared.band import inverse_root
from skfrac.stats._shared.differences import quietest_directions, whiten
from skfrac.stats._shared.progress import Progress, show_progress
from skfrac.stats._shared.work import check_finishes

_MOST_STEPS = 4
_LONGEST_STEP = 0.2


@dataclass(frozen=True)
class ScoreProblem:
    """Σ̂, S₁₀ and S₁₁ of equation (7), for whitened differences `x` of order `d`.

    Whitening changes no eigenvalue, and keeps the matrices well conditioned.
    """

    x: FloatArray
    d: FloatArray
    lags: int
    sigma: FloatArray
    S10: FloatArray
    S11: FloatArray

    @classmethod
    def of(
        cls, x: FloatArray, d: FloatArray, lags: Any, max_lags: int | None
    ) -> "ScoreProblem":
        """Form the matrices, from the residuals of a VAR if there are lags."""
        x = whiten(x)
        order = choose_lags(x, lags, max_lags)
        var = Autoregression.fit(x, order)
        e = var.residuals
        # Remark B stacks the lags under e*. They are orthogonal to e, so taking them
        # out of e* gives the same eigenvalues.
        past = var.partial_out(harmonic_sum(e))
        return cls(x, d, order, e.T @ e / len(e), past.T @ e, past.T @ past)

    def solve(self) -> tuple[FloatArray, FloatArray]:
        """Return the eigenvalues of (8), smallest first, and their vectors."""
        W = inverse_root(self.sigma)
        _, singular, axes = np.linalg.svd(inverse_root(self.S11).T @ self.S10 @ W)
        return singular[::-1] ** 2, W @ axes[::-1].T

    def statistic(self, rank: int) -> float:
        """Return the trace statistic of Theorem 1."""
        return float(self.solve()[0][: len(self.sigma) - rank].sum())

    def excess_memory(self) -> FloatArray:
        """Return Gauss-Newton steps in d for p directions, most persistent first."""
        W = inverse_root(self.S11)
        return np.linalg.eigvalsh(W.T @ (self.S10 + self.S10.T) @ W / 2)[::-1]


@dataclass(frozen=True)
class TraceRecipe:
    """How a sample becomes a statistic, so that each bootstrap draw is treated alike.

    `d` is the columns' memories, or "auto" or "each" to estimate on `m` frequencies.
    """

    d: FloatArray | str
    m: int
    lags: Any
    max_lags: int | None
    terms: Terms

    def memory(self, spectra: Spectra) -> FloatArray:
        """Return the d of each column."""
        if not isinstance(self.d, str):
            return self.d
        d = estimate_memory(spectra, self.m).d
        if self.terms.regressors is not None:
            # A season or a break biases the first estimate, which serves to remove it.
            adjusted = difference(self.terms.differences(spectra.values(), d), -d)
            d = estimate_memory(Spectra(adjusted), self.m).d
        return d if self.d == "each" else np.full(len(d), d.mean())

    def problem(self, Y: FloatArray, d: FloatArray) -> ScoreProblem:
        """Return the eigenvalue problem of Y at memory `d`."""
        return ScoreProblem.of(
            self.terms.differences(Y, d), d, self.lags, self.max_lags
        )

    def fit_trend_memory(
        self, Y: FloatArray, estimate: FloatArray, problem: ScoreProblem, trends: int
    ) -> ScoreProblem:
        """Step d until the `trends` most persistent directions have no mean score.

        The local Whittle `estimate` errs by more than the test can bear: its error
        shrinks like 1/√m, and the test sees errors of order 1/√n.
        """
        # Far below the columns' own memory, the VAR would pass a trend off as a root.
        lowest = estimate[0] - 1 / np.sqrt(self.m)
        for _ in range(_MOST_STEPS):
            step = max(problem.excess_memory()[:trends].mean(), lowest - problem.d[0])
            if abs(step) < 0.2 / np.sqrt(len(Y) * trends):
                break
            step = np.clip(step, -_LONGEST_STEP, _LONGEST_STEP)
            problem = self.problem(Y, problem.d + step)
        return problem


@dataclass(frozen=True)
class NullModel:
    """A system of the null rank fitted to a sample, from which others can be drawn.

    Its differences are `loadings` times components, of which the relations have
    memory `excess` below zero and the trends none, driven by a VAR.
    """

    recipe: TraceRecipe
    rank: int
    d: FloatArray
    loadings: FloatArray
    excess: FloatArray
    response: FloatArray
    shocks: FloatArray
    n: int

    @classmethod
    def fit(
        cls, Y: FloatArray, d: FloatArray, rank: int, recipe: TraceRecipe
    ) -> "NullModel":
        """Fit the model of Assumption 1 and Remark B."""
        n, p = Y.shape
        problem = recipe.problem(Y, d)
        check_fits(
            (4, n, p, p * problem.lags),
            f"Simulating a VAR of {p} columns and {problem.lags} lags on {n:,} rows",
            "Take fewer columns or lags, or no bootstrap.",
        )
        if isinstance(recipe.d, str):
            # Relations bias the columns' estimates down. Draws made with the trends'
            # own memory repeat that bias.
            problem = recipe.fit_trend_memory(Y, d, problem, p - rank)
            d = problem.d
        relations = problem.x @ quietest_directions(problem.x)[:, :rank]
        components = np.hstack(
            [problem.x @ problem.solve()[1][:, : p - rank], relations]
        )
        excess = np.zeros(p)
        if rank:
            # Summed, a relation is no longer overdifferenced, which biases its d.
            fit = estimate_memory(Spectra(relations.cumsum(axis=0)), recipe.m)
            excess[-rank:] = np.minimum(fit.d - 1, 0)
        u = difference(components, excess)
        var = Autoregression.fit(u - u.mean(axis=0), problem.lags)
        loadings = np.linalg.pinv(components) @ recipe.terms.differences(Y, d)
        shocks = var.residuals - var.residuals.mean(axis=0)
        return cls(
            recipe, rank, d, loadings, excess, var.impulse_response(n), shocks, n
        )

    def draw_statistic(self, seed: int) -> float:
        """Resample the shocks, rebuild the series, and test them as the sample was."""
        rows = np.random.default_rng(seed).integers(len(self.shocks), size=self.n)
        u = moving_average(self.shocks[rows], self.response)
        Y = difference(difference(u, -self.excess) @ self.loadings, -self.d)
        d = self.recipe.memory(Spectra(Y))
        return self.recipe.problem(Y, d).statistic(self.rank)

    def bootstrap(
        self,
        count: int,
        rng: np.random.Generator,
        n_jobs: int | None,
        progress: Progress = False,
    ) -> FloatArray:
        """Return `count` statistics. Each has its own seed, whoever computes it."""
        draws = Parallel(n_jobs=n_jobs, return_as="generator")(
            delayed(self.draw_statistic)(seed)
            for seed in rng.integers(2**63, size=count).tolist()
        )
        return np.array(list(show_progress(draws, count, progress, "bootstrap")))


def check_bootstrap(count: int, Y: FloatArray, lags: Any) -> None:
    """Refuse more draws than could be made."""
    n, p = Y.shape
    width = p * (1 + (8 if isinstance(lags, str) else lags))
    # The overhead of a draw, its filters and its regressions.
    each = 2e6 + 300 * n * p + n * width**2 + 100 * n * p**2
    what = f"A bootstrap of {count:,} draws on {n:,} rows and {p} columns"
    check_finishes(
        min(count, 10**30) * each, what, "Lower n_bootstrap; 999 is usually enough."
    )


def bootstrap_pvalue(statistic: float, draws: FloatArray) -> float:
    """Return the share of draws at least as large, counting the sample as one."""
    return float((1 + np.count_nonzero(draws >= statistic)) / (1 + len(draws)))
