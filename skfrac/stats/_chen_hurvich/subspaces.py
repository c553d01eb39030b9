"""Chen and Hurvich (2006): the gap rule, the test T_n, and angles between subspaces."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.linalg import orth

from skfrac._input.parameters import (
    check_auto_integer,
    check_choice,
    check_number,
    is_auto,
    resolve_bandwidth,
)
from skfrac.core.arrays import FloatArray, largest_modulus
from skfrac.core.memory import MemorySettings, estimate_memory
from skfrac.core.spectra import Spectra
from skfrac.core.subspaces import (
    Decomposition,
    component_bias,
    decompose,
    flattest_directions,
    hidden_memory,
    settle_axes,
)
from skfrac.core.tapers import Taper
from skfrac.stats._chen_hurvich.memory import ResidualMemory
from skfrac.stats._shared.doubts import doubt_memory, without_plain_trend
from skfrac.stats._shared.rank_method import RankDecision, RankMethod, RankTest
from skfrac.stats._shared.work import check_finishes

# With gap_scale="auto" a gap must exceed this many standard errors, times m^ε.
_GAP_IN_STANDARD_ERRORS = 2.5
GAP_EXPONENT = 0.1


@dataclass(frozen=True)
class SubspacePlan:
    """The counts that a decomposition uses, resolved for one sample."""

    n_frequencies: int
    m: int
    settings: MemorySettings

    def run(
        self, spectra: Spectra, relations: FloatArray | None = None
    ) -> Decomposition:
        """Decompose the sample, with any `relations` for its last components."""
        return decompose(spectra, self.n_frequencies, self.m, self.settings, relations)

    def refine(
        self,
        spectra: Spectra,
        parts: Decomposition,
        rank: int,
        relations: FloatArray | None = None,
    ) -> Decomposition:
        """Decompose it again, with `rank` relations estimated from the whole band.

        Another estimate of the `relations`, the strongest first, takes their place.
        Components of like memory then come by falling variance; see `settle_axes`.
        """
        trends, diff = spectra.p - rank, self.settings.diff or 0
        if rank and relations is not None:
            parts = self.run(spectra, relations[::-1])
        elif rank:
            d, m = parts.d[:trends].mean(), max(self.m, spectra.p + 1)
            parts = self.run(spectra, flattest_directions(spectra, d, m, diff, rank))
        error = self.memory(parts).standard_errors().min()
        untapered = error / np.sqrt(self.settings.taper.inflation)
        band = spectra.ordinates(self.m, diff=diff, taper=self.settings.taper)
        parts = self.run(spectra, settle_axes(parts, band, diff, rank, untapered))
        return replace(parts, se=self.standard_errors(spectra, parts, rank))

    def standard_errors(
        self, spectra: Spectra, parts: Decomposition, rank: int
    ) -> FloatArray:
        """Return the errors of the memories, with the bias that relations bring."""
        memory = self.memory(parts)
        if not rank:
            return memory.standard_errors()
        band = spectra.ordinates(self.m, diff=memory.diff, taper=self.settings.taper)
        bias = component_bias(parts, band, memory.diff, rank, np.sqrt(memory.variance))
        return np.hypot(memory.standard_errors(), bias)

    def memory(self, parts: Decomposition) -> ResidualMemory:
        """Return what inference on the memories of a decomposition needs."""
        return ResidualMemory(
            parts.d,
            parts.spectrum,
            n_sorted=len(parts.d) - parts.n_given,
            n_frequencies=self.n_frequencies,
            m=self.m,
            diff=self.settings.diff or 0,
            taper_order=self.settings.taper.order,
            trim=self.settings.trim,
        )


def plan_subspaces(
    spectra: Spectra,
    bandwidth: Any,
    *,
    n_frequencies: Any = "auto",
    diff: Any = "auto",
    taper_order: Any = "auto",
    trim: Any = 0,
    clip: bool = False,
) -> SubspacePlan:
    """Check the parameters of a decomposition, and resolve those left to the data.

    `clip` treats a count that is too large for the taper as an exponent is treated.
    """
    n, p = spectra.n, spectra.p
    k = check_auto_integer("diff", diff, 0, 10)
    if k is None:
        # The paper differences until the most persistent column is stationary.
        needed = estimate_memory(spectra, resolve_bandwidth(bandwidth, n)).diff.max()
        k = min(int(needed), (n - 4) // 3)
    order = check_auto_integer("taper_order", taper_order, 0, 10)
    order = k if order is None else order
    high = (n - k) // 2 - order
    resolve_bandwidth(0.5, n, high=high)  # too few rows is the first thing to report
    count = check_auto_integer("n_frequencies", n_frequencies, p, high)
    count = min(p + 4, high) if count is None else count
    skipped = check_auto_integer("trim", trim)
    skipped = count + order if skipped is None else skipped
    if clip:
        bandwidth = min(resolve_bandwidth(bandwidth, n, low=skipped + 2), high)
    m = resolve_bandwidth(bandwidth, n, low=skipped + 2, high=high)
    settings = MemorySettings(diff=k, taper=Taper(order=order), trim=skipped)
    return SubspacePlan(count, m, settings)


def check_gap_rule(scale: Any, exponent: Any) -> None:
    """Check the C and ε of the gap rule."""
    if not is_auto(scale):
        check_number("gap_scale", scale, 0)
    check_number("gap_exponent", exponent, 0, 0.5)


def gap_threshold(parts: Decomposition, m: int, scale: Any, exponent: float) -> float:
    """Return C m^(-1/2 + ε), the least gap that parts two subspaces (section 6).

    The automatic C grows with the standard error, so it suits any taper and trimming.
    """
    if not is_auto(scale):
        return scale * m ** (exponent - 0.5)
    threshold = _GAP_IN_STANDARD_ERRORS * parts.se[0] * m**exponent
    if parts.d[0] - parts.d[-1] > 2 * threshold:
        # Memory can fall far in small steps, as along a yield curve. The widest counts.
        return min(threshold, np.nextafter(np.max(-np.diff(parts.d)), 0))
    return threshold


class ChenHurvichRank(RankMethod):
    """The rank from the memory of the residuals along Chen and Hurvich's eigenvectors.

    It assumes that the columns share one memory. The selector's defaults for it are a
    bandwidth of 0.65 and a level of 0.01.

    Parameters
    ----------
    rule : {"sequential", "gap"}, default="sequential"
        "sequential" applies T_n to the first residual and the last, then the last but
        one, and so on, until it does not reject. The later p-values allow for what the
        two hold of the relations already found. "gap" counts the residuals that follow
        the first gap in memory wider than C m^(-1/2 + ε), and ignores the level.
    n_frequencies : int or "auto", default="auto"
        The frequencies in the averaged periodogram. "auto" is p + 4.
    trim : int or "auto", default=0
        The lowest frequencies to leave out of the estimates of memory. "auto" leaves
        out those that gave the eigenvectors.
    gap_scale : float or "auto", default="auto"
        C; see `CointegratingSubspaceEstimator`.
    gap_exponent : float, default=0.1
        ε, from 0 to 0.5.

    Notes
    -----
    The paper tests only rank 0, so the sequential rule is this project's. The theory
    assumes Gaussian data. The test is weak against small drops in memory, and with many
    columns it finds false relations unless it is trimmed.

    References
    ----------
    Chen, W. W. and Hurvich, C. M. (2006). Semiparametric estimation of fractional
    cointegrating subspaces. Annals of Statistics 34, 2939-2979.

    Examples
    --------
    >>> from skfrac import CointRankSelector
    >>> from skfrac.datasets import make_cointegrated
    >>> from skfrac.stats import ChenHurvichRank
    >>> X, _ = make_cointegrated(2000, 3, rank=2, random_state=0)
    >>> CointRankSelector(ChenHurvichRank(rule="gap")).fit(X).rank_
    2
    """

    name = "chen-hurvich"
    default_alpha = 0.01

    def __init__(
        self,
        rule: str = "sequential",
        *,
        n_frequencies: int | str = "auto",
        trim: int | str = 0,
        gap_scale: float | str = "auto",
        gap_exponent: float = GAP_EXPONENT,
    ) -> None:
        self.rule = rule
        self.n_frequencies = n_frequencies
        self.trim = trim
        self.gap_scale = gap_scale
        self.gap_exponent = gap_exponent

    def check_parameters(self) -> None:
        """Raise a ValueError for a bad parameter."""
        check_choice("rule", self.rule, ("sequential", "gap"))
        check_auto_integer("n_frequencies", self.n_frequencies, 1)
        check_auto_integer("trim", self.trim)
        check_gap_rule(self.gap_scale, self.gap_exponent)

    def find_rank(
        self, spectra: Spectra, m: int, alpha: float, n_jobs: int | None = None
    ) -> RankDecision:
        """Return the rank of a sample; see `RankMethod.find_rank`."""
        spectra = without_plain_trend(spectra)
        plan = plan_subspaces(
            spectra, m, n_frequencies=self.n_frequencies, trim=self.trim, clip=True
        )
        parts = plan.run(spectra)
        if self.rule == "gap":
            rank, tests = self._by_gap(parts, plan.m)
        else:
            rank, tests = _in_sequence(spectra, plan, parts, alpha)
        return RankDecision(
            rank, tests, doubt_memory(spectra, "Chen and Hurvich's method")
        )

    def _by_gap(self, parts: Decomposition, m: int) -> tuple[int, list[RankTest]]:
        threshold = gap_threshold(parts, m, self.gap_scale, self.gap_exponent)
        tests = []
        for j, gap in enumerate(-np.diff(parts.d)):
            null = f"residuals {j} and {j + 1} share their memory"
            tests.append(RankTest("gap", null, gap, np.nan, gap > threshold))
            if gap > threshold:
                return len(parts.d) - 1 - j, tests
        return 0, tests


def _in_sequence(
    spectra: Spectra, plan: SubspacePlan, parts: Decomposition, alpha: float
) -> tuple[int, list[RankTest]]:
    memory, tests = plan.memory(parts), []
    band = spectra.ordinates(
        plan.m, diff=memory.diff, taper=plan.settings.taper, trim=memory.trim
    )
    for rank in range(len(memory.d) - 1):
        d = memory.d.copy()
        if rank:
            # A trend that holds more of the relations found would pass for another.
            hidden = hidden_memory(parts, band, memory.diff, rank)
            d[-1 - rank] += max(hidden[-1] - hidden[0], 0)
        statistic = memory.spread(rank)
        pvalue = replace(memory, d=d).spread_pvalue(rank)
        tests.append(
            RankTest("T_n", f"rank = {rank}", statistic, pvalue, pvalue < alpha)
        )
        if pvalue >= alpha:
            return rank, tests
        # Each further rank has a simulation of its own.
        what = f"Testing every rank of {len(memory.d):,} columns"
        check_finishes(40.0 * len(memory.d) ** 4, what, "Pass rule='gap'.")
    return len(tests), tests


def subspace_distance(A: Any, B: Any) -> float:
    """Return the Frobenius norm of the sines of the angles between two subspaces.

    Parameters
    ----------
    A, B : array-like of shape (n_vectors, n_features) or (n_features,)
        Rows that span each subspace, as in `cointegrating_vectors_`. If the dimensions
        differ, the angles are those of the smaller subspace to the larger.

    Returns
    -------
    float
        0 if one subspace lies in the other; √dimension if they are orthogonal.

    References
    ----------
    Chen, W. W. and Hurvich, C. M. (2006). Semiparametric estimation of fractional
    cointegrating subspaces. Annals of Statistics 34, 2939-2979.

    Examples
    --------
    >>> from skfrac.stats import subspace_distance
    >>> round(subspace_distance([1, -1], [1, 0]), 4)
    0.7071
    """
    first, second = _basis("A", A), _basis("B", B)
    if len(first) != len(second):
        raise ValueError(
            f"The rows of A and B must be equally long; got {len(first)} and "
            f"{len(second)} entries. Each row is one vector."
        )
    small, large = sorted((first, second), key=lambda basis: basis.shape[1])
    return float(np.linalg.norm(small - large @ (large.T @ small)))


def _basis(name: str, vectors: Any) -> FloatArray:
    """Return orthonormal columns that span the rows given."""
    columns = np.atleast_2d(np.asarray(vectors, dtype=np.float64)).T
    if columns.ndim != 2 or not np.isfinite(columns).all():
        raise ValueError(f"{name} must be a vector or a matrix of finite numbers.")
    return orth(columns / largest_modulus(columns)) if columns.size else columns
