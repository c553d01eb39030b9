"""A report on the memory of each column, and on what may distort it."""

from typing import Any

import numpy as np
import pandas as pd

from skfrac._input.messages import held_warnings
from skfrac._input.missing import count_observed, observed_groups, warn_of_gaps
from skfrac._input.parameters import normal_margin, resolve_bandwidth
from skfrac._input.table import Table, read_table
from skfrac.core.arrays import BoolArray, FloatArray
from skfrac.core.cleaning import clean_observed
from skfrac.core.memory import DEFAULT_EXPONENT, MemorySettings, estimate_memory
from skfrac.core.spectra import Spectra
from skfrac.estimators._column_memory import (
    MemoryRecipe,
    estimate_columns,
    observed_if_holed,
)
from skfrac.stats._qu.law import usual_epsilon
from skfrac.stats._qu.spurious import DEFAULT_BANDWIDTH, score_band


def diagnose(X: Any, *, alpha: float = 0.05, n_jobs: int | None = None) -> pd.DataFrame:
    """Estimate each column's memory, look for what may distort it, and advise.

    Parameters
    ----------
    X : array-like, Series or frame of shape (n_samples,) or (n_samples, n_features)
        The series. NaN cells are skipped.
    alpha : float, default=0.05
        One minus the coverage of the interval, and the level of the test.
    n_jobs : int, optional
        Workers among which joblib shares the columns.

    Returns
    -------
    DataFrame of shape (n_features, 8)
        A row for each column. `d` is the default estimate of `LocalWhittleEstimator`,
        and `periods` and `spikes` are its `periods_` and `n_spikes_`. `robust_d`,
        `lower` and `upper` come from its "robust" method. `pvalue` is that of
        `stats.spurious_memory_test` without the cycles and spikes. `advice` says in a
        sentence what they mean.

    References
    ----------
    Qu, Z. (2011). A test against spurious long memory. Journal of Business and Economic
    Statistics 29, 423-438.

    Examples
    --------
    >>> import numpy as np
    >>> from skfrac import diagnose
    >>> from skfrac.datasets import make_arfima
    >>> season = 3 * np.sin(2 * np.pi * np.arange(2000) / 24)[:, None]
    >>> report = diagnose(make_arfima(2000, 0.3, random_state=0) + season)
    >>> report["periods"].tolist(), report["robust_d"].round(1).tolist()
    ([(24.0,)], [0.3])
    """
    z = normal_margin(alpha)
    table = read_table(X, allow_1d=True)
    # The advice says what these warnings would.
    with held_warnings():
        plain, robust = (
            estimate_columns(
                table,
                MemoryRecipe(DEFAULT_EXPONENT, MemorySettings(method), clean=True),
                n_jobs,
            )
            for method in ("standard", "robust")
        )
    warn_of_gaps(table)
    report = pd.DataFrame(
        {
            "d": plain.d,
            "robust_d": robust.d,
            "lower": robust.d - z * robust.se,
            "upper": robust.d + z * robust.se,
            "periods": plain.periods,
            "spikes": plain.n_spikes,
            "pvalue": _pvalues(table, ~(np.isnan(plain.d) | plain.flat)),
        },
        pd.Index(table.labels, name="column", tupleize_cols=False),
    )
    report["advice"] = [
        "It is constant, apart from any exact trend or cycle, and has no memory."
        if flat
        else _advise(row, margin, alpha)
        for row, margin, flat in zip(report.itertuples(), z * plain.se, plain.flat)
    ]
    return report


def _pvalues(table: Table, wanted: BoolArray) -> FloatArray:
    """Return Qu's p-value for each `wanted` column, once it is cleaned."""
    pvalues = np.full(len(wanted), np.nan)
    for columns, X in observed_groups(table, count_observed(table, 0)):
        X, columns = X[:, wanted[columns]], columns[wanted[columns]]
        if not len(columns):
            continue
        n = len(X)
        observed = observed_if_holed(table, columns, n)
        spectra = Spectra(clean_observed(X, observed, table.calendar_periods).values)
        fit = estimate_memory(spectra, resolve_bandwidth(DEFAULT_BANDWIDTH, n))
        for i in np.flatnonzero(~fit.flat):
            m = resolve_bandwidth(DEFAULT_BANDWIDTH, n - fit.diff[i])
            band = spectra.ordinates(m, diff=fit.diff[i], columns=np.array([i]))
            pvalues[columns[i]] = score_band(band, usual_epsilon(n))[1]
    return pvalues


def _advise(row: Any, margin: float, alpha: float) -> str:
    """Return a sentence on a row of the report, whose `d` is good to `margin`."""
    if np.isnan(row.d):
        return "It has too few values to estimate d."
    if row.upper - row.lower > 0.75:
        clauses = ["The data cannot pin d down, so let a search over d choose"]
    elif max(row.upper, row.d + margin) < 0:
        clauses = ["It looks over-differenced, so use its cumulative sum or the levels"]
    elif row.lower <= 0 and row.robust_d < 0.25:
        clauses = ["It shows no clear long memory, and needs no differencing"]
    elif row.lower <= 1 <= row.upper or abs(row.robust_d - 1) < 0.1:
        clauses = ["It is close to a random walk, so a whole difference suits it"]
    else:
        kind = "stationary " if row.upper < 0.5 else ""
        clauses = [f"It has {kind}long memory, which d={row.robust_d:.2f} removes"]
    if row.d - row.robust_d > margin:
        spurious = row.pvalue < alpha
        cause = "shifts, a trend or " if spurious else ""
        clauses.append(f"{cause}short-run dynamics inflate the default d")
    elif row.robust_d - row.d > margin:
        clauses.append("noise or quick reversals lower the default d")
    elif row.pvalue < alpha:
        clauses.append("its spectrum bends, so look for level shifts")
    if row.periods:
        lengths = " and ".join(f"{period:.5g}" for period in row.periods)
        clauses.append(f"differencing leaves its cycles of {lengths} rows in place")
    if row.spikes:
        clauses.append(f"check its {row.spikes} spike{'s' * (row.spikes > 1)}")
    return "; ".join(clauses) + "."
