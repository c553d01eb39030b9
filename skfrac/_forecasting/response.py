"""How a series has lately answered its inputs, beyond the slopes of the fit.

An effect grows and fades, and is seldom straight. So at each row the latest errors are
regressed on a few terms of the effect, filtered as the series is.
"""

import numpy as np

from skfrac._forecasting.kernels import fading_mean
from skfrac.core.arrays import FloatArray

# So many of the strongest inputs are followed one by one.
_FOLLOWED = 4
# In standard deviations, where the curves go on straight, and where all terms stop.
_CURVED, _FARTHEST = 2.5, 1e3
# A row's weight falls by e over this many rows.
_MEMORY = 200
# The weight of the belief in the fit's slopes, as a share of that of all the rows: by
# the usual size of a term, and by that of the errors.
_DOUBT, _NOISE_DOUBT = 0.05, 0.015


def effect_terms(
    inputs: FloatArray, slopes: FloatArray, sway: FloatArray
) -> FloatArray:
    """Return (terms, n, p) the strongest effects, and the square and cube of all.

    `sway` is the standard deviation of the whole effect, and the terms are of its size.
    """
    shares = slopes / np.where(sway > 0, sway, np.inf)
    strongest = np.argsort(-np.abs(shares), axis=0, kind="stable")[:_FOLLOWED]
    kept = np.take_along_axis(shares, strongest, axis=0)
    straight = [inputs[:, rank] * share for rank, share in zip(strongest, kept)]
    z = inputs @ shares
    inner = z.clip(-_CURVED, _CURVED)
    square = inner * (z - inner / 2)
    cube = (3 * z * (inner**2 - 1) - 2 * inner**3) / 4
    return sway * np.clip([*straight, square, cube], -_FARTHEST, _FARTHEST)


def running_slopes(errors: FloatArray, terms: FloatArray) -> FloatArray:
    """Return (terms, n, p) the shrunk regressions of the errors up to each row."""
    F, rows = np.moveaxis(terms, 0, -1), np.arange(1, len(errors) + 1)[:, None, None]
    errors = errors[:, :, None]
    doubt = np.cumsum(_DOUBT * F**2 + _NOISE_DOUBT * errors**2, axis=0) / rows + 1e-24
    gram = _recent(F[..., None] * F[..., None, :]) + doubt[..., None] * np.eye(
        len(terms)
    )
    return np.moveaxis(
        np.linalg.solve(gram, _recent(F * errors)[..., None])[..., 0], -1, 0
    )


def _recent(values: FloatArray) -> FloatArray:
    return fading_mean(values, 1 - 1 / _MEMORY)
