"""Chen and Hurvich (2006), sections 6 and 7: inference on the residuals' memories."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr, stdtr

from skfrac.core.arrays import FloatArray, blocks
from skfrac.core.spectra import to_correlation
from skfrac.core.subspaces import chance_range, split_at_gaps
from skfrac.core.tapers import Taper
from skfrac.core.whittle import memory_correlation, solve_whittle
from skfrac.stats._shared.band import inverse_root, memory_variance
from skfrac.stats._shared.results import HypothesisResult

# The simulation of a null law takes about this many cells, within a range of draws.
_CELLS, _FEWEST_DRAWS, _MOST_DRAWS = 200_000, 16, 400
_BINS = 12
# A gap of this many standard errors parts two memories.
_PLAIN_GAP = 4.0


@dataclass(frozen=True, repr=False, eq=False)
class ComponentEqualityResult(HypothesisResult):
    """The outcome of `CointegratingSubspaceEstimator.equality_test`.

    Attributes
    ----------
    statistic : float
        The difference in d over its asymptotic standard error (Corollary 3).
    pvalue : float
        Two-sided and conservative. It allows for the finite sample, and for the gap
        that sorting the components opens between them.
    paper_pvalue : float
        The two-sided normal tail of `statistic`.

    Examples
    --------
    >>> from skfrac import CointegratingSubspaceEstimator
    >>> from skfrac.datasets import make_cointegrated
    >>> X, _ = make_cointegrated(2000, 2, rank=1, random_state=0)
    >>> CointegratingSubspaceEstimator().fit(X).equality_test(0, 1).pvalue < 0.01
    True
    """

    paper_pvalue: float


@dataclass(frozen=True)
class ResidualMemory:
    """The residuals' estimates `d` and spectrum Ω, and the counts that gave them.

    The first `n_sorted` residuals are eigenvectors of the `n_frequencies` lowest
    ordinates. Unless trimmed, those also enter `d`, and push the estimates apart.
    """

    d: FloatArray
    spectrum: FloatArray
    n_sorted: int
    n_frequencies: int
    m: int
    diff: int
    taper_order: int
    trim: int

    @cached_property
    def variance(self) -> float:
        """The variance of one estimate, in a direction that was fixed beforehand."""
        return memory_variance(self._nu, self._taper.inflation)

    @cached_property
    def correlation(self) -> FloatArray:
        """The correlation of the estimates (Corollary 2)."""
        return memory_correlation(self.spectrum)

    def standard_errors(self) -> FloatArray:
        """Return errors that allow for the directions having been estimated.

        An error in a direction acts on its d in so far as it is coherent with the
        others, and the more so the fewer frequencies there are for each. The sizes of
        these allowances, and of that for sorting, come from simulation.
        """
        W = inverse_root(to_correlation(self.spectrum))
        explained = np.clip(1 - 1 / np.sum(W**2, axis=1), 0, 1)
        crowding = 3 * (len(self.d) - 1) / len(self._nu)
        variance = self.variance * (1 + 1.6 * explained + crowding)
        variance[: self.n_sorted] += self._sorting_bias() ** 2
        return np.sqrt(variance)

    def spread(self, rank: int = 0) -> float:
        """Return T_n = √m (d_1 - d_(p - rank)) of section 7."""
        return float(np.sqrt(self.m) * (self.d[0] - self.d[-1 - rank]))

    def spread_pvalue(self, rank: int = 0) -> float:
        """Return the p-value of T_n."""
        last = len(self.d) - 1 - rank
        return self._upper_tail(0, last) if last else 1.0

    def paper_pvalue(self) -> float:
        """Return the least α at which T_n exceeds √(Φ/2) z_(α/2)."""
        z = self.spread() / np.sqrt(self._taper.inflation / 2)
        return min(1.0, float(2 * ndtr(-z)))

    def equality_test(self, a: int, b: int) -> ComponentEqualityResult:
        """Test that two residuals have one memory (Corollary 3)."""
        first, last = sorted((a, b))
        gap, free = self.d[first] - self.d[last], self._free(a, b)
        limit = np.sqrt(self._taper.inflation * free / (2 * self.m))
        statistic = float((self.d[a] - self.d[b]) / limit)
        # Sorting opens a gap in one direction only.
        lower = float(ndtr(gap / np.sqrt(2 * self.variance * free)))
        pvalue = min(1.0, 2 * lower, 2 * self._upper_tail(first, last))
        return ComponentEqualityResult(
            statistic, pvalue, float(2 * ndtr(-abs(statistic)))
        )

    @property
    def _taper(self) -> Taper:
        return Taper(order=self.taper_order)

    @cached_property
    def _nu(self) -> FloatArray:
        log_j = np.log(np.arange(self.trim, self.m) + 1 + self.taper_order / 2)
        return log_j - log_j.mean()

    def _sorting_bias(self) -> FloatArray:
        """Return how far sorting may have moved each sorted residual's estimate.

        Between plain gaps the memory is taken to be one, so the spread of the estimates
        is bias, as far as chance can reach. Most of it is downward.
        """
        d, error = self.d[: self.n_sorted], np.sqrt(self.variance)
        ends = np.cumsum(split_at_gaps(d, _PLAIN_GAP * error))
        bias = np.zeros(len(d))
        for run in np.split(np.arange(len(d)), ends):
            if len(run) > 1:
                spread = 0.2 * np.ptp(d[run]) + 0.9 * (d[run].max() - d[run])
                bias[run] = np.minimum(spread, 0.4 * chance_range(len(run)) * error)
        return bias

    def _free(self, a: int, b: int) -> float:
        """Return the share of a gap's variance that correlation leaves."""
        return max(1 - self.correlation[a, b], 1e-15)

    def _upper_tail(self, first: int, last: int) -> float:
        """Return the chance of so wide a gap, if `first` … `last` share one memory."""
        gap, free = self.d[first] - self.d[last], self._free(first, last)
        if last >= self.n_sorted or self.trim >= self.n_frequencies:
            return float(ndtr(-gap / np.sqrt(2 * self.variance * free)))
        gaps = self._simulate_gaps(slice(first, last + 1))
        spread = np.sqrt(gaps.var(ddof=1) * (1 + 1 / len(gaps)) * free)
        return float(stdtr(len(gaps) - 1, (gaps.mean() - gap) / spread))

    def _simulate_gaps(self, group: slice) -> FloatArray:
        """Draw the gap between a group's first and last estimates under one memory.

        Only the ordinates that sort the residuals are drawn one by one. The others are
        independent of the sorting, and are drawn as sums over bins.
        """
        # RandomState's stream is frozen, so p-values are the same under any NumPy.
        rng, levels = np.random.RandomState(0), self._levels(group)
        cells = self.n_frequencies * len(levels)
        draws = min(max(_CELLS // cells, _FEWEST_DRAWS), _MOST_DRAWS)
        memory = self.d[group].mean() - self.diff
        low = np.hstack(
            [
                self._sorted_power(rng, block.stop - block.start, levels, memory)
                for block in blocks(draws, cells)
            ]
        )[self.trim : self.m]
        edges = np.geomspace(len(low), len(self._nu), _BINS + 1).round().astype(int)
        edges = np.unique(edges)
        counts, inflation = np.diff(edges), self._taper.inflation
        high = rng.gamma(
            counts[:, None] / inflation, inflation, (len(counts), 2 * draws)
        )
        centres = np.diff(np.cumsum(self._nu)[edges - 1]) / counts
        d = solve_whittle(
            np.vstack([low, high]), np.append(self._nu[: len(low)], centres)
        )
        return d[::2] - d[1::2]

    def _levels(self, group: slice) -> FloatArray:
        """Return a group's eigenvalues of Ω, less the spread that sampling gives them.

        The more alike they are, the more chance decides the order of the residuals.
        """
        eigenvalues = np.linalg.eigvalsh(self.spectrum[group, group])[::-1]
        logs = np.log(np.maximum(eigenvalues, max(1e-12 * eigenvalues[0], 1e-300)))
        # Among k equal levels, most steps in the logs are below 4.5 / √(km).
        noise = 4.5 * np.sqrt(self._taper.inflation / (len(logs) * len(self._nu)))
        return np.exp(np.cumsum(np.minimum(np.diff(logs, prepend=logs[0]) + noise, 0)))

    def _sorted_power(
        self, rng: np.random.RandomState, draws: int, levels: FloatArray, memory: float
    ) -> FloatArray:
        """Return the whitened low periodogram of each draw's two end residuals."""
        count, stencil = self.n_frequencies, self._taper.stencil
        scale = np.arange(1.0, count + len(stencil)) ** -memory
        shape = (draws, 2, len(scale), len(levels))
        raw = rng.standard_normal(shape) * scale[:, None] * np.sqrt(levels / 2)
        w = sum(h * raw[:, :, i : i + count] for i, h in enumerate(stencil))
        w = np.reshape(w, (draws, 2 * count, -1))
        ends = np.linalg.eigh(w.transpose(0, 2, 1) @ w)[1][:, :, [-1, 0]]
        power = ((w @ ends) ** 2).reshape(draws, 2, count, 2).sum(axis=1)
        power /= (levels @ ends**2)[:, None]
        expected = np.convolve(scale**2, stencil**2, "valid")
        return power.transpose(1, 0, 2).reshape(count, -1) / expected[:, None]
