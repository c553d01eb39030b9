"""Johansen's (1991) regression of a system's changes on its levels and lagged changes.

A batch of samples has the shape (samples, p, n), with time last.
"""

from dataclasses import dataclass, replace
from math import log

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.special import chdtrc

from skfrac.core.arrays import FloatArray
from skfrac.core.reduced_rank import canonical_pairs, factorise, log_roots, transpose
from skfrac.core.spectra import regress_out

TREND_TERMS = ("level", "drift", "trend")
_ROWS_PER_COEFFICIENT = 3
_DRIFT_LEVEL = 0.05
# The share of the mean variance in each row's, which bounds the weight of a calm spell.
_POOLED_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class VarDesign:
    """The terms of a vector autoregression in error-correction form.

    `lags` counts lagged changes. `trend` is "level" for a constant in the relations,
    "drift" for a free constant, and "trend" for that and a line in the relations.
    `others` (n, k) are further free regressors, and `weights` (n,) multiply the rows.
    """

    lags: int
    trend: str
    others: FloatArray
    weights: FloatArray

    def variables(self, X: FloatArray) -> tuple[FloatArray, slice, slice]:
        """Return free regressors, levels and changes, and where the last two are."""
        (count, _, n), k = X.shape, self.lags
        steps, ones = np.diff(X), np.ones((1, n - 1 - k))
        free = [self.others[k + 1 :].T, ones[: self.trend != "level"]]
        free += [steps[..., k - i : -i] for i in range(1, k + 1)]
        line = ones * np.linspace(-1, 1, n - 1 - k)
        restricted = {"level": ones, "drift": ones[:0], "trend": line}[self.trend]
        parts = [*free, X[..., k:-1], restricted, steps[..., k:]]
        ends = np.cumsum([0, *(part.shape[-2] for part in parts)]).tolist()
        Z = np.empty((count, ends[-1], n - 1 - k))
        for part, start, stop in zip(parts, ends, ends[1:]):
            np.multiply(part, self.weights[k + 1 :], out=Z[:, start:stop])
        return Z, slice(ends[-4], ends[-2]), slice(ends[-2], ends[-1])

    def root_statistics(self, X: FloatArray) -> FloatArray:
        """Return -T log(1 - λ) for each sample's roots, the largest first."""
        Z, levels, changes = self.variables(X)
        return Z.shape[2] * log_roots(factorise(Z @ transpose(Z)), levels, changes)

    def directions(self, X: FloatArray) -> FloatArray:
        """Return p rows of weights on one sample (p, n), the strongest relation first.

        A last entry is the weight of any constant or line in the relations.
        """
        (Z,), levels, changes = self.variables(X[None])
        factor = factorise(Z @ Z.T)
        Vt = canonical_pairs(factor, levels, changes)[2]
        return Vt[: len(X)] @ np.linalg.inv(factor[levels, levels])


def fewest_rows(p: int, lags: int, others: int) -> int:
    """Return the rows that leave the errors of p series a full covariance."""
    return (lags + 2) * p + others + lags + 4


def choose_lags(X: FloatArray, design: VarDesign) -> int:
    """Return the lags of X (p, n) by Hannan and Quinn's criterion, at full rank."""
    p, n = X.shape
    room = (n - 10 - design.others.shape[1]) // (_ROWS_PER_COEFFICIENT * p) - 1
    most = min(int(4 * (n / 100) ** 0.25), room)
    if most < 1:
        return 0
    (Z,), levels, changes = replace(design, lags=most).variables(X[None])
    # With the lags after the levels, one factor holds the errors of every order.
    first = levels.start - most * p
    Z = Z[np.r_[:first, levels, first : levels.start, changes]]
    errors, rows = factorise(Z @ Z.T)[changes], Z.shape[1]
    left = [errors[:, -(most - k + 1) * p :] for k in range(most + 1)]
    log_dets = np.linalg.slogdet(np.array([part @ part.T for part in left]))[1]
    price = 2 * log(log(rows)) * p**2
    return int(np.argmin(rows * log_dets + price * np.arange(most + 1)))


def choose_trend(X: FloatArray, design: VarDesign) -> str:
    """Return "trend" if the changes of X (p, n) have a mean, and otherwise "level".

    "drift" is never chosen. Its law depends on the size of the drift, and it would
    miss a relation whose spread drifts too.
    """
    (Z,), levels, changes = replace(design, trend="drift").variables(X[None])
    at = design.others.shape[1]
    Z = Z[np.r_[:at, at + 1 : levels.start, at, changes]]
    p, spare = len(X), Z.shape[1] - levels.start - len(X) / 2
    gain = log_roots(factorise(Z @ Z.T), slice(-p - 1, -p), slice(-p, None))[0]
    return "trend" if chdtrc(p, spare * gain) < _DRIFT_LEVEL else "level"


def volatility_weights(X: FloatArray, others: FloatArray) -> FloatArray:
    """Return one over the slowly changing volatility of the shocks to X (p, n)."""
    p, n = X.shape
    steps = np.diff(X).T
    known = [np.ones((n - 1, 1)), others[1:], np.vstack([np.zeros(p), steps[:-1]])]
    shocks = np.linalg.qr(regress_out(steps, np.hstack(known)))[0]
    sizes = np.append(1, np.sum(shocks**2, axis=1) * (n - 1) / p)
    variance = gaussian_filter1d(sizes, 1.5 * np.sqrt(n))
    return 1 / np.sqrt((1 - _POOLED_SHARE) * variance + _POOLED_SHARE)
