"""The search for the common trends: the most persistent directions of one slope."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.fft
from scipy.special import gammaincc

from skfrac.core.arrays import ComplexArray, FloatArray, IntArray
from skfrac.core.spectra import stack
from skfrac.core.whittle import SEARCH_RANGE, solve_whittle, whittle_standard_error
from skfrac.stats._shared.rank_method import RankTest
from skfrac.stats._slope.band import SlopeBand

DEFAULT_ALPHA = 0.05

# These were chosen by simulation, on other seeds than the published results.
_LEAST_GAP = 0.42  # times m^(-1/6)
_LEAD_LAG_BIAS = 0.18  # in d, for each unit of imaginary coherency above the band
_OVERLAP_BIAS = 0.2  # in d, for each unit of squared coherency with the relations
_NARROW_ERRORS = 1.5  # by which a gap may exceed its value on the narrow band
_NARROW_LEVEL = 0.2  # of alpha, for a gap that only a narrower band shows to be large
_FIRST_LEVEL = 0.02  # of alpha, for the test of a lone trend
_TOWERING = 2.0  # least gaps, by which a lone trend exceeds the other directions
_MOST_INFLATION = 3.0

_FEWEST_NARROW = 8
_FIRST, _LAST = 0, -1
_TINY = 1e-300


@dataclass(frozen=True)
class Directions:
    """Slopes e in rising order at memory `d`.

    Each has a column of `weights`, and one of `z`: the mix that the weights give,
    whitened, with its real parts over its imaginary ones.
    """

    d: float
    slopes: FloatArray
    weights: FloatArray
    z: FloatArray


@dataclass(frozen=True)
class Trends:
    """A rank, the directions under it with the trends first, and the tests made."""

    rank: int
    directions: Directions
    tests: list[RankTest]


def level_slopes(
    whiten: Callable[[float], ComplexArray],
    nu: FloatArray,
    k: int,
    start: Directions | float,
    tolerance: float,
) -> Directions:
    """Find the d at which the k smallest eigenvalues of (H, G) have a mean of 0.

    G = Re Σ z_j z_j* and H = Re Σ ν_j z_j z_j*, with z = `whiten`(d). The eigenvalues
    rise with d, so a step that leaves the bracket of the root gives way to bisection.
    """

    def decompose(d: float) -> Directions:
        basis, sizes, axes = np.linalg.svd(stack(whiten(d)), full_matrices=False)
        slopes, turn = np.linalg.eigh((basis.T * np.concatenate([nu, nu])) @ basis)
        sizes = np.maximum(sizes, max(1e-15 * sizes[0], 1e-150))
        return Directions(d, slopes, (axes.T / sizes) @ turn, basis @ turn)

    found = start if isinstance(start, Directions) else decompose(start)
    low, high = SEARCH_RANGE[0] - 1, SEARCH_RANGE[1] + 1
    rate = 2 * nu.var()
    for iteration in range(100):
        step = float(found.slopes[:k].mean() / rate)
        low, high = (low, found.d) if step > 0 else (found.d, high)
        if min(abs(step), high - low) < tolerance:
            break
        inside = low < found.d - step < high and iteration < 30
        found = decompose(found.d - step if inside else (low + high) / 2)
    return found


def largest_root_pvalue(root: float, k: int) -> float:
    """Return the chance that a k × k Gaussian matrix has so large an eigenvalue.

    The matrix is symmetric, with variances 1 on the diagonal and 1/2 off it, less its
    mean eigenvalue. The law is a shifted gamma with the first three cumulants of the
    Tracy-Widom limit (Chiani 2014) and terms in 1 / k fitted by simulation.
    """
    scale = k ** (-1 / 6) / np.sqrt(2)
    mean = np.sqrt(2 * k - 1) - 1.2065 * scale - 0.185 / k
    variance = 1.6078 * scale**2 - 1 / k + 0.2 * k**-1.4
    shape = 4 / (0.2935 + 0.65 / k) ** 2
    point = shape + (root - mean) * np.sqrt(shape / variance)
    return float(gammaincc(shape, max(point, 0.0)))


@dataclass(frozen=True)
class TrendSearch:
    """The settings of the search, as `SlopeRank` describes them."""

    alpha: float = DEFAULT_ALPHA
    min_drop: float = 0.0
    short_run: bool = True

    def run(self, band: SlopeBand, columns: IntArray) -> Trends:
        """Take ever more directions for trends, until one has less memory.

        The search starts from the top since many weak relations, tested together with
        one trend, look much like each other.
        """
        w, p = band.w[:, columns], len(columns)

        def level(k: int, start: Directions | float) -> Directions:
            return level_slopes(
                lambda d: band.whiten(w[: band.m], d), band.nu, k, start, 0.02
            )

        accepted, tests = level(1, float(band.d[columns].max())), []
        for k in range(2, p + 1):
            trial = level(k, accepted)
            block = _Block(band, w, trial, k)
            tests += self._test_last(block, f"rank = {p - k}")
            if tests[-1].rejected:
                return Trends(p - k + 1, accepted, tests)
            # One trend may tower over relations whose memories fall by small steps.
            gap = _gap(trial.slopes[:k], band.nu, _FIRST)
            if k > 2 and gap > max(_TOWERING * _least_gap(band.m), self.min_drop):
                root, pvalue = block.judge(gap, band.m, _FIRST)
                if pvalue < _FIRST_LEVEL * self.alpha:
                    test = RankTest(
                        "first slope", f"rank < {p - 1}", root, pvalue, True
                    )
                    return Trends(p - 1, level(1, trial), [*tests, test])
            accepted = trial
        return Trends(0, accepted, tests)

    def _test_last(self, block: "_Block", null: str) -> list[RankTest]:
        """Test the last direction against the rest. The last test listed decides."""
        nu, m, k = block.band.nu, block.band.m, block.k
        gap = block.gap(m)
        if self.short_run and gap > _least_gap(m) and m // 3 >= _FEWEST_NARROW:
            low = nu[: m // 3] - nu[: m // 3].mean()
            error = whittle_standard_error(low, k / (k - 1))
            gap = min(gap, block.gap(m // 3) + _NARROW_ERRORS * error)
            gap -= _LEAD_LAG_BIAS * block.lead_lag()
        root, pvalue = block.judge(gap, m, _LAST)
        tests = [RankTest("slope", null, root, pvalue, pvalue < self.alpha)]
        if tests[-1].rejected and self.short_run:
            tests += self._test_size(block, gap, null)
        if tests[-1].rejected and self.min_drop:
            drop, small = block.whittle_drop(), f"drop in memory <= {self.min_drop:g}"
            tests.append(
                RankTest("min_drop", small, drop, np.nan, drop > self.min_drop)
            )
        return tests

    def _test_size(self, block: "_Block", gap: float, null: str) -> list[RankTest]:
        """Test that a significant gap is more than short-run dynamics could leave."""
        m = block.band.m
        least = _least_gap(m)
        small = f"gap in slopes <= {least:.2f}"
        tests = [RankTest("least gap", small, gap, np.nan, gap > least)]
        # The gap of a spread that reverts slowly widens toward frequency 0, where that
        # of short-run dynamics closes.
        for count in (m // 3, m // 9):
            if tests[-1].rejected or count < _FEWEST_NARROW:
                break
            narrow = block.gap(count)
            root, pvalue = block.judge(narrow, count, _LAST)
            rejected = narrow > least and pvalue < _NARROW_LEVEL * self.alpha
            tests.append(RankTest(f"slope, m={count}", null, root, pvalue, rejected))
        return tests


def _least_gap(m: int) -> float:
    """Return the gap that mild short-run dynamics could explain."""
    return float(_LEAST_GAP * m ** (-1 / 6))


def _gap(slopes: FloatArray, nu: FloatArray, end: int) -> float:
    """Return the gap in d, to first order, between an end direction and the rest."""
    k, sign = len(slopes), -1 if end == _FIRST else 1
    return float(sign * (slopes[end] - slopes.mean()) * k / (k - 1) / (2 * nu.var()))


class _Block:
    """The k most persistent directions of `w`, whitened as if all were trends."""

    def __init__(
        self, band: SlopeBand, w: ComplexArray, trial: Directions, k: int
    ) -> None:
        self.band, self.trial, self.k, self._w = band, trial, k, w
        self._z = trial.z[: band.m, :k] + 1j * trial.z[band.m :, :k]

    def gap(self, count: int) -> float:
        """Return the last direction's gap over the lowest `count` ordinates."""
        nu = self.band.nu[:count] - self.band.nu[:count].mean()
        power = np.abs(self._z[:count]) ** 2 + _TINY
        slopes = nu @ power / power.sum(axis=0)
        return _gap(slopes, nu, _LAST) - _OVERLAP_BIAS * self._overlap

    def whittle_drop(self) -> float:
        """Return the last direction's drop in memory, which `_gap` understates."""
        d = solve_whittle(np.abs(self._z) ** 2 + _TINY, self.band.nu)
        return float(d[:-1].mean() - d[-1])

    def judge(self, gap: float, count: int, end: int) -> tuple[float, float]:
        """Return a gap on the scale of `largest_root_pvalue`, and its p-value."""
        k, nu = self.k, self.band.nu[:count] - self.band.nu[:count].mean()
        root = gap * (k - 1) / k / whittle_standard_error(nu, self._inflation(end))
        # ν has a long lower tail and a short upper one, and so have the slopes.
        skew = 1 + 0.6 * (k - 2) / (k + 1) * abs(root) / np.sqrt(count)
        root = float(root / skew if end == _FIRST else root * skew)
        return root, largest_root_pvalue(root, k)

    @cached_property
    def _overlap(self) -> float:
        """How much more than the last the others cohere with the relations.

        A trend whose shocks are correlated with a relation's looks more persistent
        once it is made orthogonal to that relation, and other trends then seem to fall
        short. The imaginary coherency, which that step leaves, gives it away.
        """
        relations = self.trial.z[:, self.k :]
        cross = stack(1j * self._z).T @ relations
        squares = np.sum(cross**2, axis=1)
        return float(max(squares[:-1].mean() - squares[-1], 0.0))

    def lead_lag(self) -> float:
        """Return the imaginary coherency at the higher frequencies, net of noise.

        Dynamics that differ between correlated series bend the slope of their
        difference many times over. They also shift its phase, as equal memories do not.
        """
        k = self.k
        z = self.band.whiten(self._w @ self.trial.weights[:, :k], self.trial.d)
        z = z[len(z) // 2 :]
        z /= np.linalg.norm(z, axis=0) + _TINY
        squares = np.sum((z.T @ z.conj()).imag ** 2) / (2 * (k - 1))
        return float(np.sqrt(max(squares - k / (4 * len(z)), 0.0)))

    def _inflation(self, end: int) -> float:
        """Return E σ⁴ / (E σ²)², by which slow volatility raises a slope's variance.

        It comes from neighbouring squares of the time series that the band makes up.
        A margin keeps its own noise from costing power, and a cap keeps one crisis
        from hiding a relation.
        """
        (m, k), z = self._z.shape, self._z.T
        squares = np.abs(scipy.fft.ifft(z, scipy.fft.next_fast_len(m))) ** 2 + _TINY
        squares /= squares.mean(axis=1, keepdims=True)
        ratios = np.mean(squares[:, 1:] * squares[:, :-1], axis=1)
        ratio = ((k - 2) * ratios[end] + ratios.mean()) / (k - 1)
        return float(np.clip(ratio / (1 + 4 / np.sqrt(m)), 1.0, _MOST_INFLATION))
