"""Simulated long-memory series and cointegrated systems."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import null_space, orth
from scipy.signal import lfilter
from scipy.stats import ortho_group
from sklearn.utils import Bunch

from skfrac._input.capacity import check_fits
from skfrac._input.parameters import (
    check_integer,
    check_number,
    check_orders,
    make_generator,
)
from skfrac.core.arrays import FloatArray
from skfrac.core.filters import difference

_SMALLER = "Lower n_samples or n_features."
# The work of mixing grows as the cube of the columns.
_MOST_MIXED = 10_000


def make_arfima(
    n_samples: int = 1000,
    d: float | Sequence[float] = 0.3,
    *,
    n_features: int | None = None,
    ar: ArrayLike = (),
    ma: ArrayLike = (),
    correlation: float = 0.0,
    random_state: Any = None,
) -> FloatArray:
    """Simulate Gaussian ARFIMA series: φ(L) (1 - L)^d x_t = θ(L) ε_t.

    The stationary part, of order d - k in [-0.5, 0.5), is run for `n_samples` rows
    before the first one that is kept, and is then summed k times.

    Parameters
    ----------
    n_samples : int, default=1000
        Rows.
    d : float or sequence of float, default=0.3
        The memory of all columns, or of each.
    n_features : int, optional
        Columns. By default, one for each `d`.
    ar, ma : float or sequence of float, default=()
        Coefficients of φ(L) = 1 - ar_1 L - … and θ(L) = 1 + ma_1 L + ….
    correlation : float, default=0.0
        The correlation, from 0 to 1, between the columns' unit-variance innovations.
    random_state : int, Generator, RandomState or None, default=None
        The source of randomness.

    Returns
    -------
    ndarray of shape (n_samples, n_features)
        The series.

    References
    ----------
    Hosking, J. R. M. (1981). Fractional differencing. Biometrika 68, 165-176.

    Examples
    --------
    >>> from skfrac.datasets import make_arfima
    >>> make_arfima(500, d=[0.2, 1.1], ar=0.5, random_state=0).shape
    (500, 2)
    """
    n = check_integer("n_samples", n_samples, 1)
    p = check_integer("n_features", np.size(d) if n_features is None else n_features, 1)
    check_fits((8, n, p + 1), f"Simulating {n:,} rows of {p:,} columns", _SMALLER)
    orders = check_orders(d, range(p))
    rho = check_number("correlation", correlation, 0, 1)
    phi, theta = np.append(1.0, -_terms("ar", ar)), np.append(1.0, _terms("ma", ma))
    if (np.abs(np.roots(phi)) >= 1).any():
        raise ValueError(
            f"ar must be stationary, with unit roots put in d; got {ar!r}."
        )
    noise = make_generator(random_state).standard_normal((p + 1, 2 * n)).T
    shocks = np.sqrt(1 - rho) * noise[:, 1:] + np.sqrt(rho) * noise[:, :1]
    sums = np.floor(orders + 0.5)
    stationary = difference(lfilter(theta, phi, shocks, axis=0), sums - orders, skip=n)
    return difference(stationary, -sums)


def make_cointegrated(
    n_samples: int = 1000,
    n_features: int = 3,
    *,
    rank: int = 1,
    d: float = 1.0,
    b: float | Sequence[float] = 0.6,
    ar: ArrayLike = (),
    correlation: float = 0.0,
    random_state: Any = None,
) -> tuple[FloatArray, Bunch]:
    """Simulate a fractionally cointegrated system, as Chen and Hurvich model it.

    The columns are a random mixture of common trends, of memory `d`, and of `rank`
    components of memory `d` - `b`. Every column loads on the trends.

    Parameters
    ----------
    n_samples : int, default=1000
        Rows.
    n_features : int, default=3
        Columns, up to 10,000.
    rank : int, default=1
        The number of relations, from 0 to `n_features` - 1.
    d : float, default=1.0
        The memory of the common trends, and so of every column.
    b : float or sequence of float, default=0.6
        The drop in memory of all relations, or of each.
    ar : float or sequence of float, default=()
        Autoregressive coefficients of every component.
    correlation : float, default=0.0
        The correlation between the components' innovations.
    random_state : int, Generator, RandomState or None, default=None
        The source of randomness.

    Returns
    -------
    X : ndarray of shape (n_samples, n_features)
        The series.
    truth : Bunch
        ``rank``; ``d``, of each column; ``component_d``, in falling order;
        ``mixing``, such that X is the components times its transpose; ``subspaces``,
        a list of orthonormal bases as rows, one for each distinct memory from the
        trends' down; ``cointegrating_vectors``, all but the first of them, stacked.

    References
    ----------
    Chen, W. W. and Hurvich, C. M. (2006). Semiparametric estimation of fractional
    cointegrating subspaces. Annals of Statistics 34, 2939-2979.

    Examples
    --------
    >>> from skfrac.datasets import make_cointegrated
    >>> X, truth = make_cointegrated(500, 4, rank=2, b=[0.4, 0.8], random_state=0)
    >>> truth.component_d.round(1), [len(basis) for basis in truth.subspaces]
    (array([1. , 1. , 0.6, 0.2]), [2, 1, 1])
    """
    p = check_integer("n_features", n_features, 1, _MOST_MIXED)
    rank = check_integer("rank", rank, 0, p - 1)
    d = check_number("d", d)
    drops = _terms("b", b)
    if (drops <= 0).any() or (np.ndim(b) and len(drops) != rank):
        raise ValueError(
            f"b must be one positive number, or {rank} of them; got {b!r}."
        )
    component_d = d - np.append(np.zeros(p - rank), np.sort(np.resize(drops, rank)))
    rng = make_generator(random_state)
    components = make_arfima(
        n_samples,
        component_d.tolist(),
        ar=ar,
        correlation=correlation,
        random_state=rng,
    )
    mixing = _draw_mixing(p, p - rank, rng)
    subspaces = []
    for memory in np.unique(component_d)[::-1]:
        # What cancels every more persistent component, but not this one.
        within = orth(mixing[:, component_d >= memory])
        cancelling = null_space(
            np.vstack([mixing[:, component_d > memory].T @ within, 0 * within[0]])
        )
        subspaces.append((within @ cancelling).T)
    truth = Bunch(
        rank=rank,
        d=np.full(p, d),
        component_d=component_d,
        mixing=mixing,
        subspaces=subspaces,
        cointegrating_vectors=np.vstack(subspaces)[p - rank :],
    )
    return components @ mixing.T, truth


def _terms(name: str, value: ArrayLike) -> FloatArray:
    return np.array([check_number(name, term) for term in np.ravel(value).tolist()])


def _draw_mixing(p: int, n_trends: int, rng: np.random.Generator) -> FloatArray:
    """Draw a well-conditioned matrix whose rows all load clearly on the trends."""
    if p == 1:
        return np.ones((1, 1))
    first = rng.choice([-1.0, 1.0], p) * rng.uniform(0.5, 1.5, p) / np.sqrt(p)
    axes = np.column_stack([first, null_space(first[None, :])])
    if p > 2:
        axes[:, 1:] = axes[:, 1:] @ ortho_group.rvs(p - 1, random_state=rng)
    # Relations that load on the trends keep the true subspaces from being trivial.
    axes[:, n_trends:] += np.outer(first, rng.uniform(-0.5, 0.5, p - n_trends))
    return axes
