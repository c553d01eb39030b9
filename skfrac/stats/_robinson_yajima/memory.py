"""Robinson and Yajima (2002), section 3: tests that columns share one memory."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import log
from typing import Any

import numpy as np
from scipy.special import chdtrc, ndtr

from skfrac._input.messages import name_columns, warn
from skfrac._input.parameters import check_choice, check_number, is_auto
from skfrac.core.arrays import FloatArray
from skfrac.core.spectra import average_periodogram
from skfrac.core.whittle import memory_correlation
from skfrac.stats._shared.band import (
    System,
    column_memory,
    inverse_root,
    memory_variance,
)
from skfrac.stats._shared.doubts import DOUBTED_BELOW
from skfrac.stats._shared.relations import steady_coherency_pvalue
from skfrac.stats._shared.results import HypothesisResult

STATISTICS = ("hat", "tilde", "bar", "joint")


@dataclass(frozen=True, repr=False, eq=False)
class MemoryEqualityResult(HypothesisResult):
    """The outcome of `memory_equality_test`.

    Attributes
    ----------
    statistic : float
        The largest absolute pairwise statistic, or the joint one.
    pvalue : float
        Two-sided, times the number of pairs (Bonferroni); χ²(p - 1) for the joint one.
        It allows for the variance of `d` in a finite sample, where `h` does not.
        Bonferroni's bound is conservative for many correlated columns.
    d : ndarray of shape (p,)
        Each column's local Whittle estimate.
    pairwise : ndarray of shape (p, p)
        The signed statistic for d_a - d_b. With the joint statistic, T̂.
    covariance : ndarray of shape (p, p)
        The asymptotic covariance of `d`, from Proposition 1.
    spectrum : ndarray of shape (p, p)
        Ĝ of equation (18), in the units of X.
    h : float
        The h(n) in use.
    bandwidth : int
        The frequencies behind `d`.

    Examples
    --------
    >>> import numpy as np
    >>> from skfrac import datasets, stats
    >>> prices = np.log(datasets.load_crude_oil())
    >>> result = stats.memory_equality_test(prices.diff())
    >>> result.covariance.shape
    (2, 2)
    """

    d: FloatArray
    pairwise: FloatArray = field(repr=False)
    covariance: FloatArray = field(repr=False)
    spectrum: FloatArray = field(repr=False)
    h: float
    bandwidth: int


@dataclass(frozen=True)
class MemoryComparison:
    """Estimates `d` from `m` frequencies and their Ĝ, ready to test any group.

    `excess` is the variance of an estimate over its limit, 1/(4m).
    """

    d: FloatArray
    G: FloatArray
    m: int
    statistic: str
    h: float
    excess: float = 1.0

    @classmethod
    def of(
        cls,
        system: System,
        bandwidth: Any,
        statistic: str,
        h: Any,
        spectrum_bandwidth: Any = None,
    ) -> "MemoryComparison":
        """Check the settings, and compute equations (17) and (18)."""
        check_choice("statistic", statistic, STATISTICS)
        h = 1 / log(system.spectra.n) if is_auto(h) else check_number("h", h, 0)
        band = system.band(bandwidth)
        d, m = column_memory(band), len(band.w)
        excess = 4 * m * memory_variance(band.nu)
        if spectrum_bandwidth is not None:
            band = system.band(spectrum_bandwidth, name="spectrum_bandwidth")
        G = average_periodogram(band.whitened(d) * np.exp(-0.5j * np.pi * d)).real
        h = h if statistic in ("hat", "joint") else 0.0
        return cls(d, G, m, statistic, h, excess)

    @cached_property
    def correlation(self) -> FloatArray:
        """The correlation of the estimates, whose variances are all 1/(4m)."""
        return memory_correlation(self.G)

    @cached_property
    def pairwise(self) -> FloatArray:
        """T̃, T̂ or T̄ for every pair."""
        return self._pairwise(self.h)

    @cached_property
    def _normal(self) -> FloatArray:
        """The size of each pair's statistic, cut to what a finite sample warrants."""
        exact = self._pairwise(0) / np.sqrt(self.excess)
        return np.minimum(np.abs(self.pairwise), np.abs(exact))

    def test(self, group: Sequence[int]) -> tuple[float, float]:
        """Return the statistic for one memory in `group`, and its p-value.

        A Bonferroni p-value is left uncapped, so that it still orders the groups.
        """
        k, cells = len(group), np.ix_(group, group)
        if self.statistic != "joint":
            pvalue = k * (k - 1) * ndtr(-self._normal[cells].max())
            return float(np.abs(self.pairwise[cells]).max()), float(pvalue)
        S = np.diff(np.eye(k), axis=0)
        variance = S @ self.correlation[cells] @ S.T / 4
        gaps = S @ self.d[list(group)]
        # The print lacks the factor m, without which the statistic tends to zero.
        statistic, exact = (
            self.m * float(np.sum((gaps @ inverse_root(V)) ** 2))
            for V in (variance + self.h**2 * np.eye(k - 1), variance * self.excess)
        )
        return statistic, float(chdtrc(k - 1, min(statistic, exact)))

    def doubt_rejection(self, system: System) -> None:
        """Warn if a trend or cointegration may be what parts the estimates.

        The further apart they are, the stronger the signs of a relation must be.
        """
        if system.warn_of_leakage(self.m):
            return
        level = min(np.exp(-(self._normal.max() ** 2) / 3), 0.05)
        if steady_coherency_pvalue(system.spectra, self.m) < level:
            pair = divmod(int(self._normal.argmax()), len(self.d))
            warn(
                f"The estimates of d differ in "
                f"{name_columns(system.labels[i] for i in pair)}, but coherence in X "
                "changes with frequency, as it does under cointegration. A relation "
                "biases the estimates unequally, so the memories may yet be equal. Try "
                "a narrower bandwidth, or the groups of CointRankSelector, which allow "
                "for that."
            )

    def _pairwise(self, h: float) -> FloatArray:
        # T̄ takes the estimates to be uncorrelated.
        correlation = 0.0 if self.statistic == "bar" else self.correlation
        spread = np.sqrt(np.maximum(1 - correlation, 1e-15) / 2) + h
        return np.sqrt(self.m) * np.subtract.outer(self.d, self.d) / spread


def memory_equality_test(
    X: Any,
    bandwidth: float = 0.65,
    *,
    statistic: str = "hat",
    h: float | str = "auto",
    spectrum_bandwidth: float | None = None,
) -> MemoryEqualityResult:
    """Test that all columns have the same memory d.

    The theory is for stationary columns: difference the others first. In a finite
    sample a cointegrating relation biases the columns' estimates unequally, so a
    rejection comes with a warning if the columns show signs of one.

    Parameters
    ----------
    X : array-like or DataFrame of shape (n, p)
        Two or more series. Rows with a missing cell are skipped.
    bandwidth : int or float, default=0.65
        A count of Fourier frequencies, or an exponent of n.
    statistic : {"hat", "tilde", "bar", "joint"}, default="hat"
        T̃ (``"tilde"``) divides d̂_a - d̂_b by its standard error, and breaks down
        if the pair is cointegrated. T̂ (``"hat"``) adds `h` to the divisor, which
        makes it conservative, and valid in the limit either way. T̄ (``"bar"``) ignores
        the correlation of the estimates, and is conservative if there is any.
        ``"joint"`` is one χ² statistic for all the differences, conservative as T̂ is.
    h : float or "auto", default="auto"
        The paper's h(n), for T̂ and the joint statistic. ``"auto"`` is 1 / log n.
    spectrum_bandwidth : int or float, optional
        The bandwidth of Ĝ, if it is not `bandwidth`, as in the paper's example.

    Returns
    -------
    MemoryEqualityResult
        ``statistic``, ``pvalue``, the estimates ``d`` (p,), their ``covariance``
        (p, p), the ``pairwise`` statistics (p, p) and the ``spectrum`` Ĝ (p, p).

    Notes
    -----
    The result's `covariance` is that of Proposition 1, and its `spectrum` is Ĝ of (18).
    The code departs from the paper in three ways:

    - The joint statistic has a factor m, which the print lacks.
    - The p-values use the finite-sample variance of d̂, wherever h does not already
      cover it. The statistics are the paper's.
    - The estimates of d are not confined to (-½, ½). Those of its Table 2 are not
      either.

    T̂ is valid under cointegration only in the limit. Each column mixes the trend with
    a different amount of the relation, and at 1,000 rows T̂ rejects equal memory in
    about 18% of cointegrated pairs. The warning is given if the coherence changes with
    frequency. Up to 5% of short samples whose memories truly differ get it too.

    References
    ----------
    Robinson, P. M. and Yajima, Y. (2002). Determination of cointegrating rank in
    fractional systems. Journal of Econometrics 106, 217-241.

    Examples
    --------
    >>> from skfrac.datasets import make_arfima
    >>> from skfrac.stats import memory_equality_test
    >>> X = make_arfima(2000, d=[0.0, 0.4], random_state=0)
    >>> memory_equality_test(X).pvalue < 0.01
    True
    """
    system = System.read(X)
    fit = MemoryComparison.of(system, bandwidth, statistic, h, spectrum_bandwidth)
    value, pvalue = fit.test(range(len(fit.d)))
    if pvalue < DOUBTED_BELOW:
        fit.doubt_rejection(system)
    return MemoryEqualityResult(
        statistic=value,
        pvalue=min(pvalue, 1.0),
        d=fit.d,
        pairwise=fit.pairwise,
        covariance=fit.correlation / (4 * fit.m),
        spectrum=fit.G * system.units * system.units[:, None],
        h=fit.h,
        bandwidth=fit.m,
    )
