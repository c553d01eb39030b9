"""The warnings of an ARFIMA fit."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.signal import fftconvolve

from skfrac._input.messages import name_columns, warn
from skfrac._input.parameters import normal_margin
from skfrac._input.table import Table
from skfrac.core.arfima_fit import Fit
from skfrac.core.arrays import FloatArray, IntArray, largest_modulus
from skfrac.estimators._column_memory import warn_of_flat

_ON_BOUND = {
    "d": "d is on a boundary of its range (-0.5, 0.5 or 1.5), so its standard error "
    "does not hold. At -0.5, fit the series before it was differenced; at 0.5, give "
    "any trend as exog; at 1.5, fit the differences.",
    "ar": "an AR root is on the boundary of stationarity, so the standard errors do "
    "not hold. Lower p, leave d to be estimated, or give any season as exog.",
    "ma": "an MA root is on the boundary of invertibility, so the standard errors do "
    "not hold. Lower q, or lower d if it was given.",
}
_RIVAL = (
    "the likelihood has another peak, nearly as high, at a different d. conf_int spans "
    "both. Lower p or q, or give d."
)
_MISFIT = (
    "the innovations are still autocorrelated, so d may be wrong. Give any season as "
    "exog, raise p or q, or use FractionalForecaster, which finds seasons itself."
)
# An autocorrelation of the innovations, up to a year of days, counts if it is both
# this large and this many standard errors.
_MOST_LAGS, _LARGE, _SIGNIFICANT = 400, 0.2, 5.0


def warn_of_fits(
    targets: Table, columns: IntArray, fits: list[Fit], inputs: list[Any]
) -> None:
    """Give each warning once, with the columns that it concerns."""
    warn_of_flat(targets, columns[[not fit.model.sigma for fit in fits]])
    concerned = defaultdict(list)
    for column, fit in zip(columns, fits):
        for message in _messages(fit, inputs):
            concerned[message].append(targets.labels[column])
    for message, labels in concerned.items():
        warn(f"In {name_columns(labels)}, {message}")


def _messages(fit: Fit, inputs: list[Any]) -> Iterator[str]:
    yield from (_ON_BOUND[part] for part in fit.on_bounds)
    accepted = np.flatnonzero(fit.model.profile[:, 1] < normal_margin(0.05))
    if (np.diff(accepted) > 1).any():
        yield _RIVAL
    if len(fit.redundant):
        names = name_columns(inputs[i] for i in fit.redundant)
        yield (
            f"the exog {names} adds nothing to a constant and the inputs before it, "
            "so its coefficient is set to 0. Leave it out."
        )
    if fit.model.sigma and _is_autocorrelated(fit.innovations):
        yield _MISFIT


def _is_autocorrelated(errors: FloatArray) -> bool:
    """Test each lag, with standard errors that allow for a changing variance."""
    n, errors = len(errors), errors / largest_modulus(errors)
    sums, squares = (
        fftconvolve(x, x[::-1])[n : n + min(n // 2, _MOST_LAGS)]
        for x in (errors, errors**2)
    )
    large = np.abs(sums) > _LARGE * (errors @ errors)
    return bool((large & (sums**2 > _SIGNIFICANT**2 * squares)).any())
