"""The slope test: whether the most persistent directions share one spectral slope."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtrc

from skfrac._input.messages import warn
from skfrac._input.parameters import check_integer
from skfrac.core.arrays import ComplexArray, FloatArray
from skfrac.core.spectra import Ordinates, stack
from skfrac.core.whittle import SEARCH_RANGE
from skfrac.stats._shared.band import System
from skfrac.stats._shared.doubts import DOUBTED_BELOW
from skfrac.stats._shared.results import HypothesisResult


@dataclass(frozen=True, repr=False, eq=False)
class SlopeTestResult(HypothesisResult):
    """The outcome of `slope_test`. It unpacks as ``statistic, pvalue``.

    Attributes
    ----------
    statistic, pvalue : float
        The spread of the trends' slopes, and its upper tail under the χ² law.
    df : int
        The degrees of freedom.
    d : float
        The memory of the common trends.
    slopes : ndarray of shape (n_features,)
        The eigenvalues at that d, in rising order. A trend's is near 0, and a
        relation's is positive.
    bandwidth : int
        The count of frequencies.

    Examples
    --------
    >>> import numpy as np
    >>> from skfrac import datasets, stats
    >>> prices = np.log(datasets.load_crude_oil())
    >>> result = stats.slope_test(prices.diff())
    >>> result.df
    2
    """

    df: int
    d: float
    slopes: FloatArray
    bandwidth: int


def slope_test(X: Any, bandwidth: float = 0.7, *, rank: int = 0) -> SlopeTestResult:
    """Test a cointegrating rank against any higher one, by spectral slopes.

    Let G = Re Σ j^(2d) I_j and H = Re Σ ν_j j^(2d) I_j, where I_j is the periodogram
    and ν_j is log j less its mean. The generalised eigenvalues e of (H, G) are the
    slopes of the spectrum in p directions. The test keeps the k = p - `rank` smallest,
    sets d so that their mean is 0, and refers m Σ e² / var ν to χ² with
    k(k + 1)/2 - 1 degrees of freedom. Mixing the columns does not change it.

    The test is this project's own, and its null distribution rests on simulation. It
    takes the columns as they are: difference them first if d is 0.6 or more, and note
    that a column of lower memory counts as a relation. `CointRankSelector` sees to
    both. With `rank` above 0 it rejects too often if the shocks of the relations are
    correlated with those of the trends, and warns of that.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_features)
        Two or more series of one memory. Rows with a missing cell are skipped.
    bandwidth : int or float, default=0.7
        The Fourier frequencies m: a count, or an exponent of the number of rows.
    rank : int, default=0
        The rank under the null hypothesis, from 0 to `n_features` - 2.

    Returns
    -------
    SlopeTestResult
        The statistic and its p-value, with the slopes and d.

    Notes
    -----
    It rejects the true rank in up to 13% of correlated stationary systems that have a
    relation.

    References
    ----------
    Robinson, P. M. (2008). Diagnostic testing for cointegration. Journal of
    Econometrics 143, 206-225. It defines G and H, and tests the sum of the slopes.

    Examples
    --------
    >>> import numpy as np
    >>> from skfrac.datasets import load_crude_oil
    >>> from skfrac.stats import slope_test
    >>> result = slope_test(np.log(load_crude_oil()).diff().dropna())
    >>> result.df, result.pvalue < 0.01
    (2, True)
    """
    system = System.read(X)
    p = system.spectra.p
    k = p - check_integer("rank", rank, 0, p - 2)
    band = system.band(bandwidth, fewest=p + 1)
    nu, m = band.nu, len(band.j)
    low, high = SEARCH_RANGE[0] - 1, SEARCH_RANGE[1] + 1

    def mean_slope(d: float) -> float:
        return float(_slopes(band, d)[0][:k].mean())

    # The slopes rise with d.
    if mean_slope(low) * mean_slope(high) < 0:
        d = brentq(mean_slope, low, high, xtol=1e-10)
    else:
        d = low if mean_slope(low) > 0 else high
    slopes, z = _slopes(band, d)
    statistic = float(m * k * slopes[:k].var() / nu.var())
    df = k * (k + 1) // 2 - 1
    pvalue = float(chdtrc(df, statistic))
    if pvalue < DOUBTED_BELOW and not system.warn_of_leakage(m) and _share_shocks(z, k):
        warn(
            "The shocks of the relations in X are correlated with those of its trends, "
            f"which alone can make slope_test reject rank={rank}. Use "
            "CointRankSelector, which seldom mistakes that for a further relation."
        )
    return SlopeTestResult(statistic, pvalue, df, d, slopes, m)


def _slopes(band: Ordinates, d: float) -> tuple[FloatArray, ComplexArray]:
    """Return the rising eigenvalues of (H, G), and their directions' ordinates."""
    nu = band.nu
    basis = np.linalg.qr(stack(band.w * np.exp(d * nu)[:, None]))[0]
    slopes, turn = np.linalg.eigh((basis.T * np.tile(nu, 2)) @ basis)
    real, imaginary = np.split(basis @ turn, 2)
    return slopes, real + 1j * imaginary


def _share_shocks(z: ComplexArray, k: int) -> bool:
    """Tell whether the first k directions cohere with the rest, out of phase.

    Directions are uncorrelated by construction. That puts a part of a relation into a
    trend with like shocks, and bends its slope. The imaginary coherency is left over.
    """
    coherency = (z[:, :k].T @ z[:, k:].conj()).imag
    statistic = 2 * len(z) * np.sum(coherency**2)
    return bool(coherency.size and chdtrc(coherency.size, statistic) < DOUBTED_BELOW)
