"""Vector autoregressions by least squares, to remove short memory and to restore it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from skfrac._input.capacity import check_fits
from skfrac._input.parameters import check_integer
from skfrac.core.arrays import FloatArray
from skfrac.core.convolution import convolve
from skfrac.stats._shared.band import inverse_root
from skfrac.stats._shared.work import check_finishes

_LONGEST_SEARCH = 8
_LARGEST_ROOT = 0.99


@dataclass(frozen=True)
class Autoregression:
    """A VAR of x on `past`, which holds x_(t-1) … x_(t-lags) side by side."""

    past: FloatArray
    coefficients: FloatArray
    residuals: FloatArray

    @classmethod
    def fit(cls, x: FloatArray, lags: int) -> "Autoregression":
        """Fit without a constant, on the rows that have `lags` rows before them."""
        past = lagged(x, lags)
        coefficients = least_squares(past, x[lags:])
        return cls(past, coefficients, x[lags:] - past @ coefficients)

    def partial_out(self, z: FloatArray) -> FloatArray:
        """Return the part of `z` that the lags do not explain."""
        return z - self.past @ least_squares(self.past, z)

    def impulse_response(self, n: int) -> FloatArray:
        """Return up to n moving-average matrices; entry [k, i, j] takes shock j to i.

        Roots beyond 0.99 are pulled in, so that simulations are stationary.
        """
        size, p = self.coefficients.shape
        if not size:
            return np.eye(p)[None]
        power = np.vstack([self.coefficients.T, np.eye(size - p, size)])
        power *= _LARGEST_ROOT / max(
            np.abs(np.linalg.eigvals(power)).max(), _LARGEST_ROOT
        )
        response = np.eye(p, size)[None]
        while len(response) < n and np.abs(power).max() > 1e-12:
            response = np.concatenate([response, response @ power])
            power = power @ power
        return response[:n, :, :p]


def moving_average(shocks: FloatArray, response: FloatArray) -> FloatArray:
    """Pass shocks (n, p) through an impulse response, with zeros before the first."""
    x = np.zeros(shocks.shape)
    for j, shock in enumerate(shocks.T):
        x += convolve(np.broadcast_to(shock[:, None], x.shape), response[:, :, j])
    return x


def lagged(x: FloatArray, lags: int) -> FloatArray:
    """Return x_(t-1) … x_(t-lags) side by side, for t from `lags` on."""
    columns = [x[lags - k : len(x) - k] for k in range(1, lags + 1)]
    return np.hstack(columns) if lags else x[:, :0]


def least_squares(Z: FloatArray, y: FloatArray) -> FloatArray:
    """Return the coefficients of y on like-sized columns Z, which may be none."""
    if not Z.shape[1]:
        return np.empty((0, y.shape[1]))
    W = inverse_root(Z.T @ Z)
    return W @ (W.T @ (Z.T @ y))


def check_lags(lags: Any, max_lags: Any) -> None:
    """Refuse what is neither a number of lags nor "bic"."""
    if not (isinstance(lags, str) and lags == "bic"):
        check_integer("lags", lags, also="'bic'")
    if max_lags is not None:
        check_integer("max_lags", max_lags, also="None")


def most_lags(n: int, p: int) -> int:
    """Return the longest order that leaves the score regression rows to spare."""
    return max((n - 2 * p - 2) // (p + 1), 0)


def choose_lags(x: FloatArray, lags: Any, max_lags: int | None) -> int:
    """Return `lags` if the sample allows it, or for "bic" Schwarz's choice."""
    n, p = x.shape
    allowed = most_lags(n, p)
    if not isinstance(lags, str):
        if lags > allowed:
            raise ValueError(
                f"lags={lags} is too large for {n} rows of {p} series: the largest "
                f"allowed is {allowed}."
            )
        _check_size(n, p, lags)
        return int(lags)
    if max_lags is None:
        max_lags = min(_LONGEST_SEARCH, int(n ** (1 / 3)), allowed // 3)
    most = min(max_lags, allowed)
    _check_size(n, p, most)
    # One triangular factor holds the residuals of every order, on common rows.
    stacked = np.hstack([lagged(x, most), x[most:]])
    R = np.asarray(np.linalg.qr(stacked, mode="r"))[:, -p:]
    log_det = [np.linalg.slogdet(R[k * p :].T @ R[k * p :])[1] for k in range(most + 1)]
    rows = n - most
    return int(np.argmin(log_det + np.arange(most + 1) * p**2 * np.log(rows) / rows))


def _check_size(n: int, p: int, lags: int) -> None:
    what = f"An autoregression with {lags:,} lags of {p:,} columns on {n:,} rows"
    width, advice = p * (lags + 1), "Take fewer lags or columns."
    check_fits((4, n, width), what, advice)
    check_finishes(4.0 * n * width**2, what, advice)
