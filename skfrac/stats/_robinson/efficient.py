"""Robinson (2008), equation (3.5): one d from all columns, if they are unrelated."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import brentq

from skfrac._format import Versioned
from skfrac._input.messages import warn
from skfrac.core.whittle import SEARCH_RANGE
from skfrac.stats._robinson.hausman import check_bounds, read_band
from skfrac.stats._shared.band import System, memory_variance

# Local Whittle is normal only below this d, unless it is tapered.
_NORMAL_BELOW = 0.75
_PLAIN_LEVEL = 0.001


@dataclass(frozen=True)
class EfficientMemoryResult(Versioned):
    """The outcome of `efficient_memory`.

    Attributes
    ----------
    d, se : float
        The common memory δ̂, and its standard error.
    n_frequencies : int
        The frequencies used: the bandwidth, or fewer if a taper skips some.

    Examples
    --------
    >>> from skfrac import datasets, stats
    >>> X = datasets.make_arfima(1000, [0.3, 0.3], random_state=0)
    >>> stats.efficient_memory(X).n_frequencies
    89
    """

    d: float
    se: float
    n_frequencies: int


def efficient_memory(
    X: Any,
    bandwidth: float = 0.65,
    *,
    taper: str | None = None,
    bounds: tuple[float, float] | None = None,
) -> EfficientMemoryResult:
    """Estimate the memory that the columns share, if they are not cointegrated.

    It minimises the joint local Whittle objective. Its variance is 1/p of one column's
    however correlated the columns are, which the mean of their estimates attains only
    if they are uncorrelated. Under cointegration it is too low: `hausman_test` rests on
    that. Nonstationary columns need a `taper`, or differencing.

    Parameters
    ----------
    X : array-like or DataFrame of shape (n, p)
        Two or more series of one memory. Rows with a missing cell are skipped.
    bandwidth, taper, bounds
        See `hausman_test`.

    Returns
    -------
    EfficientMemoryResult
        ``d``, its ``se`` and the ``n_frequencies`` used.

    References
    ----------
    Robinson, P. M. (2008). Diagnostic testing for cointegration. Journal of
    Econometrics 143, 206-225.

    Examples
    --------
    >>> from skfrac.datasets import make_arfima
    >>> from skfrac.stats import efficient_memory
    >>> X = make_arfima(2000, 0.3, n_features=4, correlation=0.9, random_state=0)
    >>> result = efficient_memory(X)
    >>> round(result.d, 1), round(result.se, 2)
    (0.3, 0.02)
    """
    low, high = SEARCH_RANGE if bounds is None else check_bounds(bounds)
    system = System.read(X)
    fit = read_band(system, bandwidth, taper, None)
    p, count = len(fit.d), len(fit.band.w)

    def slope(d: float) -> float:
        return fit.score(range(p), d, real=True)[0]

    # The objective is convex, so a bound is the answer if the slope keeps its sign.
    start, stop = SEARCH_RANGE
    if slope(start) < 0 < slope(stop):
        root = brentq(slope, start, stop, xtol=1e-10)
    else:
        root = start if slope(start) >= 0 else stop
    d = float(np.clip(root, low, high))
    # Estimating G takes p of the 2m real ordinates' degrees of freedom.
    variance = memory_variance(fit.band.nu, fit.inflation) / (p * (1 - p / (2 * count)))
    if taper is None and fit.d.mean() > _NORMAL_BELOW:
        warn(
            "The estimate assumes stationary columns, but their mean d is "
            f"{fit.d.mean():.2f}. Difference X first, or pass taper='cosine'."
        )
    elif fit.test(range(p), "X*").pvalue < _PLAIN_LEVEL:
        warn(
            "The columns are plainly cointegrated or of unequal memory, so they have "
            "no one d to estimate jointly. Use local_whittle for each."
        )
    return EfficientMemoryResult(d, float(np.sqrt(variance)), count)
