"""Checks for data that plainly lacks what a rank method assumes."""

from typing import Any

import numpy as np

from skfrac.core.memory import (
    DIFFERENCE_FROM,
    MemoryFit,
    default_bandwidth,
    estimate_memory,
)
from skfrac.core.spectra import Spectra

# A difference in memory is plain if it is this large and this many standard errors.
_PLAIN_GAP = 0.25
_PLAIN_ERRORS = 4.0
# A function voices a doubt about a rejection only if its p-value is below this.
DOUBTED_BELOW = 0.1


class UnequalMemoryDoubt(str):
    """A doubt that the selector voices only if its grouping would part the columns."""


class HigherRankDoubt(str):
    """A doubt that the selector voices only if the slope method finds more."""


class LowerRankDoubt(str):
    """A doubt that the selector voices only if the slope method finds fewer."""


def pilot_memory(spectra: Spectra) -> MemoryFit:
    """Estimate each column's d on a band that the sample size alone fixes."""
    return estimate_memory(spectra, default_bandwidth(spectra.n))


def without_plain_trend(spectra: Spectra) -> Spectra:
    """Return the residuals from a line if the sample is plainly stationary about one.

    Lines in two columns would pass for a common trend. More persistent samples are
    returned as they are, since differencing turns their lines into means.
    """
    residuals = Spectra(spectra.values(), detrend=1)
    fit = pilot_memory(residuals)
    if fit.d.mean() >= DIFFERENCE_FROM:
        return spectra
    m = int(fit.bandwidth[0])
    before, after = (
        np.sum(np.abs(sample.ordinates(m).whitened(fit.d)) ** 2, axis=0)
        for sample in (spectra, residuals)
    )
    # The slope's squared t-ratio, in a regression on 2m real ordinates.
    plain = 2 * m * (before - after) > _PLAIN_ERRORS**2 * after
    return residuals if plain.any() else spectra


def doubt_memory(
    spectra: Spectra,
    method: str,
    *,
    equal: bool = True,
    given: Any = None,
    nonstationary: bool = False,
) -> list[str]:
    """Return doubts about what `method` assumes of the columns' memory.

    It may assume that they are `equal`, are the `given` ones, or are `nonstationary`.
    """
    fit = pilot_memory(spectra)
    doubts: list[str] = []
    if fit.flat.any():
        return [
            f"{method} needs random series, but a column is a pure time trend or "
            "seasonal pattern, so the rank may be wrong. Drop that column."
        ]
    low, high = fit.d.argmin(), fit.d.argmax()
    apart = is_plain(fit.d[high] - fit.d[low], np.hypot(fit.se[low], fit.se[high]))
    if equal and apart:
        doubt = (
            f"{method} assumes that the columns share one memory, but their estimates "
            f"of d run from {fit.d[low]:.2f} to {fit.d[high]:.2f}, so the rank may be "
            "wrong. Test columns of like memory together, as partition=True does."
        )
        doubts.append(UnequalMemoryDoubt(doubt))
    if given is not None:
        # A column that loads weakly on a trend has a low estimate, so only the
        # highest counts against a given d.
        excess = fit.d - given
        top = excess.argmax()
        if is_plain(excess[top], fit.se[top]):
            doubts.append(
                f"{method} was given d={fit.d[top] - excess[top]:g} for a column whose "
                f"estimate is {fit.d[top]:.2f}, so the rank may be wrong. Pass "
                "d='auto' to estimate it."
            )
    if nonstationary and fit.d[high] + 1.5 * fit.se[high] < 0.5:
        doubts.append(
            f"{method} assumes nonstationary series, with d above 0.5, but no column's "
            f"estimate exceeds {fit.d[high]:.2f}. The slope and Chen-Hurvich methods "
            "allow stationary series."
        )
    return doubts


def is_plain(gap: float, standard_error: float) -> bool:
    """Tell whether a difference in memory is both large and far beyond chance."""
    return bool(abs(gap) >= max(_PLAIN_GAP, _PLAIN_ERRORS * standard_error))
