"""The band of a user's columns, each differenced until it is stationary."""

from typing import Any

import numpy as np

from skfrac._input.messages import warn
from skfrac._input.parameters import check_auto_integer, resolve_bandwidth
from skfrac._input.system import read_system
from skfrac.core.arrays import FloatArray, IntArray, largest_modulus
from skfrac.core.memory import estimate_memory, most_differences
from skfrac.core.spectra import Ordinates, Spectra
from skfrac.stats._shared.band import System
from skfrac.stats._shared.disturbances import doubt_disturbances


def stationary_band(X: Any, bandwidth: Any, diff: Any) -> tuple[Ordinates, IntArray]:
    """Check X, of one column or more; return its band and each column's differences.

    With `diff` "auto", a column is differenced while its d is 0.6 or more. A warning
    says if cycles or spikes move any column's d by over two standard errors.
    """
    rows, labels = read_system(X, fewest_columns=1)
    (n, p), units = rows.shape, largest_modulus(rows)
    rows = rows / units
    given = check_auto_integer("diff", diff, 0, most_differences(n))
    orders = np.full(p, given or 0)
    if given is None:
        orders = estimate_memory(Spectra(rows), resolve_bandwidth(bandwidth, n)).diff
    m = resolve_bandwidth(bandwidth, n)

    def moved(cleaned: FloatArray) -> bool:
        raw, clean = (estimate_memory(Spectra(Y), m) for Y in (rows, cleaned))
        return bool((np.abs(raw.d - clean.d) > 2 * raw.se).any())

    most = orders.max()
    steps = np.column_stack([np.diff(x[most - k :], k) for x, k in zip(rows.T, orders)])
    system = System(Spectra(steps - steps.mean(axis=0)), labels, units)
    band = system.band(bandwidth, fewest=p + 2)
    for doubt in doubt_disturbances(rows, labels, moved):
        warn(doubt)
    return band, orders
