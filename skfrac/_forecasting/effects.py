"""Fitting the slopes of the inputs, each shrunk towards its peers' or towards none."""

from typing import Any

import numpy as np

from skfrac.core.arrays import FloatArray, IntArray


def changes(Y: FloatArray, terms: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the changes of series and of their terms, 0 beside a hole."""
    moves = np.diff(Y, axis=0)
    return np.nan_to_num(moves), np.diff(terms, axis=0) * ~np.isnan(moves)[..., None]


def shrunk_slopes(
    y: FloatArray,
    F: FloatArray,
    size: FloatArray,
    prior: Any = None,
    overlap: Any = 1.0,
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Regress y on F (n, p, terms). Return slopes, standard errors, and a share.

    The share is that of the fit's degrees of freedom in the rows.

    A term of variance 1 is believed to move a series by no more than its `size`. That
    gives each slope a first estimate, by which its prior is then narrowed, so an idle
    input gets next to none. A `prior` of means and variances takes its place where it
    is finite. `overlap` rows are worth one.
    """
    F = np.ascontiguousarray(F.transpose(1, 2, 0))
    gram, cross = F @ F.transpose(0, 2, 1), (F @ y.T[:, :, None])[:, :, 0]
    total, count = np.einsum("tp,tp->p", y, y), np.maximum((y != 0).sum(axis=0), 2)
    identity = np.eye(F.shape[1])

    def solve(noise: FloatArray, mean: Any, variance: FloatArray) -> tuple[Any, ...]:
        noise = (noise * overlap)[:, None] + 1e-24
        penalty = noise / variance + 1e-9
        inverse = np.linalg.inv(gram + penalty[:, :, None] * identity)
        slopes = (inverse @ (cross + penalty * mean)[:, :, None])[:, :, 0]
        left = (
            total
            - 2 * (slopes * cross).sum(axis=1)
            + np.einsum("pi,pij,pj->p", slopes, gram, slopes)
        )
        used = np.einsum("pij,pji->p", inverse, gram)
        errors = np.sqrt(noise * np.diagonal(inverse, axis1=1, axis2=2))
        return slopes, errors, np.maximum(left, 0) / np.maximum(count - used, 1), used

    vague = np.broadcast_to((size**2 + 1e-24)[:, None], cross.shape)
    slopes, errors, noise, _ = solve(solve(total / count, 0.0, vague)[2], 0.0, vague)
    mean = 0 * slopes
    variance = np.maximum(slopes**2 - errors**2, errors**2 / 10) + 1e-30
    if prior is not None:
        known = np.isfinite(prior[0].T)
        # A slope far from its peers' widens their prior, so it is hardly shrunk.
        widened = np.maximum(prior[1].T, (slopes - prior[0].T) ** 2 / 9 - errors**2)
        mean = np.where(known, prior[0].T, mean)
        variance = np.where(known, widened + 1e-30, variance)
    slopes, errors, _, used = solve(noise, mean, variance)
    return slopes.T, errors.T, used / count


def better_terms(y: FloatArray, F: FloatArray, other: FloatArray) -> FloatArray:
    """Return (terms, p) the evidence that each `other` term fits y better than F's.

    It is twice the log of the likelihood ratio, with the rest of F in both regressions.
    """
    k, both = F.shape[2], np.concatenate([F, other, y[..., None]], axis=2)
    moments = both.transpose(1, 2, 0) @ both.transpose(1, 0, 2)
    total = moments[:, -1, -1]

    def unexplained(terms: IntArray) -> FloatArray:
        gram, cross = moments[:, terms[:, None], terms], moments[:, terms, -1:]
        slopes = np.linalg.pinv(gram, 1e-10, hermitian=True) @ cross
        left = total - (slopes * cross).sum(axis=(1, 2))
        return np.log(np.maximum(left, 1e-12 * total) + 1e-300)

    swapped = np.arange(k) + k * np.eye(k, dtype=int)
    gains = unexplained(np.arange(k)) - np.array(list(map(unexplained, swapped)))
    return gains * (y != 0).sum(axis=0)
