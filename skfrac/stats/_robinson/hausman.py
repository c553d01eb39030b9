"""Robinson (2008), sections 3, 5 and 7: Hausman-type tests of no cointegration."""

import reprlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from skfrac._input.parameters import check_choice, check_orders, check_taper, is_number
from skfrac.core.arrays import FloatArray, largest_modulus
from skfrac.core.spectra import Ordinates, average_periodogram
from skfrac.stats._shared.band import System, column_memory, inverse_root
from skfrac.stats._shared.doubts import DOUBTED_BELOW
from skfrac.stats._shared.results import HypothesisResult

STATISTICS = ("X", "X*", "X**")
_LONGEST_GRID = 100_000


@dataclass(frozen=True, repr=False, eq=False)
class HausmanResult(HypothesisResult):
    """The outcome of `hausman_test`.

    Attributes
    ----------
    statistic, pvalue : float
        `X`, `X*` or `X**`, and its upper χ²(1) tail. For the first two, the tail allows
        for a term of order 1/m in the variance, which is all there is for incoherent
        columns.
    score : float
        s, s* or s**: the trace of Ĝ⁻¹Ĥ.
    d : ndarray of shape (p,)
        Each column's local Whittle estimate.
    pooled_d : float
        Their weighted mean, δ̃.
    n_frequencies : int
        The frequencies used: the bandwidth, or fewer if a taper skips some.

    Examples
    --------
    >>> import numpy as np
    >>> from skfrac import datasets, stats
    >>> prices = np.log(datasets.load_crude_oil())
    >>> result = stats.hausman_test(prices.diff(), 48)
    >>> result.n_frequencies
    48
    """

    score: float
    d: FloatArray
    pooled_d: float
    n_frequencies: int


@dataclass(frozen=True)
class HausmanBand:
    """Ordinates, each column's d (3.8) and the taper's Φ, to test any subset."""

    band: Ordinates
    d: FloatArray
    inflation: float

    def score(
        self, columns: Sequence[int], d: float | FloatArray, *, real: bool
    ) -> tuple[float, Any]:
        """Return tr Ĝ⁻¹Ĥ at memory `d`, and Ĝ scaled to a unit diagonal."""
        # exp(dν_j) is λ_j^d up to a column's scale, which the statistics ignore.
        Z = self.band.w[:, columns] * np.exp(self.band.nu[:, None] * d)
        Z /= largest_modulus(Z)
        Z /= np.maximum(np.sqrt(np.mean(np.abs(Z) ** 2, axis=0)), 1e-150)
        R: Any = average_periodogram(Z)
        H: Any = average_periodogram(Z, self.band.nu)
        if real:
            R, H = R.real, H.real
        W = inverse_root(R)
        return float(np.vdot(W, H @ W).real), R

    def test(
        self, columns: Sequence[int], statistic: str, weights: FloatArray | None = None
    ) -> HausmanResult:
        """Compute (3.19), (3.20) or (5.7), which is (7.9) under a taper."""
        p, nu, d = len(columns), self.band.nu, self.d[list(columns)]
        equal = np.full(p, 1 / p)
        a = equal if weights is None else weights
        pooled = float(a @ d)
        if statistic == "X**":
            a = equal
        memory = d if statistic == "X**" else pooled
        score, R = self.score(columns, memory, real=statistic == "X")
        # p² tr(RARA) - p, split so that nothing cancels when R is nearly diagonal.
        coherence = np.abs(R) ** 2
        np.fill_diagonal(coherence, 0)
        variance = p**2 * (a @ coherence @ a + np.sum((a - equal) ** 2))
        variance, count = max(variance, 1e-15), len(nu) / self.inflation
        remainder = 0.0 if statistic == "X**" else _remainder(coherence, nu) / count
        value = float(count * score**2 / variance)
        pvalue = float(chdtrc(1, value * variance / (variance + remainder)))
        return HausmanResult(value, pvalue, score, d, pooled, len(nu))


def _remainder(coherence: FloatArray, nu: FloatArray) -> float:
    """Return m² times the mean square of what the paper's expansion of s leaves out.

    The columns' own slopes at the pooled d cancel only to first order. What is left is
    a quadratic form in the estimates' deviations from their mean, plus the product of
    those with the errors in the curvatures.
    """
    C = coherence + np.eye(len(coherence))
    C -= C.mean(axis=0)
    C -= C.mean(axis=1, keepdims=True)
    second, third, fourth = (np.mean(nu**k) for k in (2, 3, 4))
    form = (third / (2 * second)) ** 2 * (np.trace(C) ** 2 + 2 * np.sum(C**2))
    product = (fourth - second**2 - third**2 / second) / second * np.sum(C**2)
    return float((form + product) / second)


def hausman_test(
    X: Any,
    bandwidth: float = 0.65,
    *,
    statistic: str = "X**",
    weights: Sequence[float] | None = None,
    taper: str | None = None,
    bounds: tuple[float, float] | None = None,
    d: Any = None,
) -> HausmanResult:
    """Test that the columns are not cointegrated, whatever their memory.

    Without cointegration, a joint estimate of d agrees with those of the single
    columns. The statistics measure the disagreement. Nonstationary columns need a
    `taper`, or differencing. The tests are conservative, the more so with few
    frequencies or without that taper.

    Parameters
    ----------
    X : array-like or DataFrame of shape (n, p)
        Two or more series. Rows with a missing cell are skipped.
    bandwidth : int or float, default=0.65
        A count of Fourier frequencies, above p, or an exponent of n.
    statistic : {"X", "X*", "X**"}, default="X**"
        X uses the real part of the periodogram and X* all of it; both assume one
        memory for all columns. X** lets the memories differ.
    weights : sequence of float, optional
        The weights a_i of the columns' estimates in the pooled d, which sum to 1. By
        default they are equal. X** pools nothing, so they leave its value unchanged.
    taper : {None, "cosine", "bartlett", "kolmogorov", "hurvich-chen"}, default=None
        With the cosine bell, X** is the paper's X_h**, on every third frequency.
    bounds : (float, float), optional
        The interval U in which each d is sought.
    d : sequence or mapping, optional
        Estimates to use for the columns, to compare with other software. The null
        distribution assumes local Whittle estimates at this bandwidth.

    Returns
    -------
    HausmanResult
        ``statistic``, ``pvalue``, the ``score``, the estimates ``d`` (p,) and
        ``pooled_d``.

    Notes
    -----
    The statistics are the paper's. With equal weights and incoherent columns, its
    variance of `X` and `X*` vanishes, and their χ² tail rejects about 30% of
    independent pairs. The p-value here adds the next term of that variance.

    The factor m in `X_h**` is the number of frequencies used, which is every third. The
    cosine bell is taken at t/n, and not at (t - ½)/n.

    References
    ----------
    Robinson, P. M. (2008). Diagnostic testing for cointegration. Journal of
    Econometrics 143, 206-225.

    Examples
    --------
    >>> import numpy as np
    >>> from skfrac.datasets import load_crude_oil
    >>> from skfrac.stats import hausman_test
    >>> statistic, pvalue = hausman_test(np.log(load_crude_oil()), 48)
    >>> round(statistic, 3), round(pvalue, 3)
    (3.172, 0.075)
    """
    check_choice("statistic", statistic, STATISTICS)
    system = System.read(X)
    p = len(system.labels)
    fit = read_band(system, bandwidth, taper, bounds, d)
    result = fit.test(range(p), statistic, _check_weights(weights, system.labels))
    if taper is None and result.pvalue < DOUBTED_BELOW:
        system.warn_of_leakage(result.n_frequencies)
    return result


def hausman_grid(
    X: Any,
    bandwidths: Iterable[float] = (0.5, 0.55, 0.6, 0.65, 0.7, 0.75, 0.8),
    *,
    weights: Sequence[float] | None = None,
    taper: str | None = None,
    bounds: tuple[float, float] | None = None,
) -> pd.DataFrame:
    """Compute X, X* and X** over a grid of bandwidths, to see how much it matters.

    Parameters
    ----------
    X : array-like or DataFrame of shape (n, p)
        Two or more series. Rows with a missing cell are skipped.
    bandwidths : iterable of int or float, default=(0.5, 0.55, …, 0.8)
        Counts of Fourier frequencies, or exponents of n.
    weights, taper, bounds
        See `hausman_test`.

    Returns
    -------
    DataFrame
        A row for each bandwidth, with ``n_frequencies``, ``pooled_d``, the statistics
        ``X``, ``X*`` and ``X**``, and ``pvalue X`` and so on.

    References
    ----------
    Robinson, P. M. (2008). Diagnostic testing for cointegration. Journal of
    Econometrics 143, 206-225, section 8.

    Examples
    --------
    >>> import numpy as np
    >>> from skfrac.datasets import load_crude_oil
    >>> from skfrac.stats import hausman_grid
    >>> grid = hausman_grid(np.log(load_crude_oil()), [24, 48, 96])
    >>> grid.loc[48, ["X", "X*", "X**"]].round(3).tolist()
    [3.773, 2.998, 3.172]
    """
    listed = bandwidths if isinstance(bandwidths, Iterable) else ()
    grid = list(islice(listed, _LONGEST_GRID + 1))
    if not 0 < len(grid) <= _LONGEST_GRID:
        raise ValueError(
            f"bandwidths must list from 1 to {_LONGEST_GRID:,}; got "
            f"{reprlib.repr(bandwidths)}."
        )
    system = System.read(X)
    a = _check_weights(weights, system.labels)
    rows = []
    for bandwidth in grid:
        fit = read_band(system, bandwidth, taper, bounds)
        tests = {name: fit.test(range(len(fit.d)), name, a) for name in STATISTICS}
        rows.append(
            {"n_frequencies": tests["X"].n_frequencies, "pooled_d": tests["X"].pooled_d}
            | {name: test.statistic for name, test in tests.items()}
            | {f"pvalue {name}": test.pvalue for name, test in tests.items()}
        )
    table = pd.DataFrame(rows, index=pd.Index(grid, name="bandwidth"))
    rejecting = table.filter(like="pvalue").min(axis=1) < DOUBTED_BELOW
    if taper is None and rejecting.any():
        system.warn_of_leakage(table["n_frequencies"][rejecting].max())
    return table


def read_band(
    system: System, bandwidth: Any, taper: Any, bounds: Any, d: Any = None
) -> HausmanBand:
    """Check a user's settings, and take more frequencies than columns (3.4)."""
    window = check_taper(taper)
    band = system.band(bandwidth, fewest=len(system.labels) + 1, taper=window)
    memory = column_memory(band) if d is None else check_orders(d, system.labels)
    if bounds is not None:
        memory = memory.clip(*check_bounds(bounds))
    return HausmanBand(band, memory, window.inflation)


def check_bounds(bounds: Any) -> tuple[float, float]:
    """Return the ends of the interval U."""
    limits = _numbers(bounds, 2)
    if limits is None or limits[0] >= limits[1]:
        raise ValueError(f"bounds must be two rising numbers; got {bounds!r}.")
    return limits[0], limits[1]


def _check_weights(weights: Any, labels: list[Any]) -> FloatArray | None:
    if weights is None:
        return None
    if isinstance(weights, pd.Series) and set(weights.index) == set(labels):
        weights = weights.loc[labels]
    a = _numbers(weights, len(labels))
    if a is None or abs(a.sum() - 1) > 1e-6:
        raise ValueError(
            f"weights must be {len(labels)} numbers, one for each column, that sum to "
            f"1; got {weights!r}."
        )
    return a


def _numbers(values: Any, count: int) -> FloatArray | None:
    """Return `count` finite numbers as an array, or None for anything else."""
    cells = np.asarray(values, dtype=object)
    valid = cells.shape == (count,) and all(map(is_number, cells))
    return cells.astype(np.float64) if valid else None
