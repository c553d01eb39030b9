"""Estimating and scoring the memory of each column from its own rows."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from skfrac._input.messages import name_columns, warn
from skfrac._input.missing import count_observed, observed_groups, usable_columns
from skfrac._input.parameters import is_auto, resolve_bandwidth
from skfrac._input.system import FEWEST_ROWS
from skfrac._input.table import Table
from skfrac.core.arrays import BoolArray, FloatArray, IntArray
from skfrac.core.clean_memory import CleanFit, clean_fit, clean_held_out
from skfrac.core.memory import (
    DEFAULT_EXPONENT,
    STANDARD,
    MemoryFit,
    MemorySettings,
    estimate_memory,
    join_fits,
)
from skfrac.core.score import FEWEST_SCORED_ROWS, Likelihood, column_likelihoods
from skfrac.core.spectra import Spectra
from skfrac.estimators._parallel import map_columns

GAP_SUFFIX = "_gap"


@dataclass(frozen=True)
class MemoryRecipe:
    """Checked choices for estimating d, for samples and windows of any length."""

    bandwidth: Any
    settings: MemorySettings = STANDARD
    detrend: int | None = None
    clean: bool = False

    @property
    def fewest_rows(self) -> int:
        """The shortest sample that leaves something after detrending."""
        return max(FEWEST_ROWS, 2 * (self.detrend or 0) + 4)

    def count(self, n: int, of: str) -> int | None:
        """Return the bandwidth for n rows, or None if the data is to choose it."""
        automatic = is_auto(self.bandwidth)
        m = resolve_bandwidth(
            DEFAULT_EXPONENT if automatic else self.bandwidth,
            n,
            low=self.settings.least_bandwidth,
            high=(n - (self.settings.diff or 0)) // 2 - self.settings.taper.order,
            of=of,
        )
        return None if automatic else m

    def estimate(self, X: FloatArray, m: int | None) -> MemoryFit:
        """Estimate the d of complete columns."""
        return estimate_memory(Spectra(X, detrend=self.detrend), m, self.settings)

    def fit(
        self,
        m: int | None,
        candidates: Sequence[float],
        X: FloatArray,
        observed: BoolArray | None = None,
    ) -> CleanFit:
        """Estimate the d of complete columns, and clean them if that was asked."""
        spectra = Spectra(X, detrend=self.detrend)
        raw = estimate_memory(spectra, m, self.settings)
        if not self.clean:
            return CleanFit.of(raw)
        estimate = partial(self.estimate, m=m)
        return clean_fit(X, spectra, raw, estimate, candidates, observed)


def estimate_columns(
    table: Table, recipe: MemoryRecipe, n_jobs: int | None
) -> CleanFit:
    """Estimate each column's d from the values it has, and warn of flat columns."""
    usable_columns(table, recipe.fewest_rows)
    candidates = table.calendar_periods if recipe.clean else ()
    order, fits = [], []
    for columns, X in observed_groups(table, count_observed(table, 0)):
        order.append(columns)
        if len(X) < recipe.fewest_rows:
            unknown, none = np.full(len(columns), np.nan), np.zeros_like(columns)
            fits.append(
                CleanFit.of(MemoryFit(unknown, unknown, none, none, none > 0, unknown))
            )
            continue
        names = name_columns(table.labels[i] for i in columns[:11])
        m = recipe.count(len(X), names if table.has_missing else "the sample")
        observed = observed_if_holed(table, columns, len(X)) if recipe.clean else None
        arrays = [X] if observed is None else [X, observed]
        task = partial(recipe.fit, m, candidates)
        fits += map_columns(task, *arrays, n_jobs=n_jobs)
    fit = join_fits(fits, np.concatenate(order))
    warn_of_flat(table, np.flatnonzero(fit.flat))
    return fit


def observed_if_holed(table: Table, columns: IntArray, count: int) -> BoolArray | None:
    """Return the cells that the columns have, if some lack any between their ends."""
    if not table.has_missing:
        return None
    observed = ~np.isnan(table.values[:, columns])
    spans = len(observed) - observed.argmax(axis=0) - observed[::-1].argmax(axis=0)
    return observed if (spans > count).any() else None


def warn_of_flat(table: Table, columns: np.ndarray, *, forecast: bool = False) -> None:
    """Warn of columns whose memory cannot be estimated, if there are any."""
    # A column that takes part in no relation has a gap of exactly 0, which is no fault.
    flat = [
        i
        for i in columns
        if not str(table.labels[i]).endswith(GAP_SUFFIX)
        or np.nan_to_num(table.values[:, i]).any()
    ]
    if flat:
        order = "0, plus any whole differences taken"
        if forecast:
            order = "a whole number: 1 for a constant, so that a later move is followed"
        warn(
            f"X is constant in {name_columns(table.labels[i] for i in flat)}, apart "
            f"from any exact trend or cycle. Its d is set to {order}."
        )


def mean_likelihood(
    table: Table, d: FloatArray, harmonics: list[tuple[float, ...]] | None
) -> Likelihood:
    """Return the mean held-out log-likelihood of the columns that can be scored.

    Given the `harmonics` of each column's cycles, the rows are cleaned first.
    """
    counts = count_observed(table, 0)
    if counts.max() < FEWEST_SCORED_ROWS:
        count_observed(table, FEWEST_SCORED_ROWS)
    scores = np.full((2, len(d)), np.nan)
    for columns, X in observed_groups(table, counts):
        if len(X) >= FEWEST_SCORED_ROWS:
            if harmonics is not None:
                X = clean_held_out(X, [harmonics[i] for i in columns])
            scores[:, columns] = column_likelihoods(X, d[columns])
    scores = scores[:, ~np.isnan(scores[0])]
    return (
        Likelihood(*scores.mean(axis=1).tolist())
        if scores.size
        else Likelihood(0.0, 0.0)
    )


def one_if_shared(counts: np.ndarray) -> Any:
    """Return the count that all columns share, or else the array of counts."""
    shared = (counts[counts > 0] == counts.max()).all()  # 0 marks an empty column
    return int(counts.max()) if shared else counts


class LeavesOutCycles:
    """The state that `clean` gives an estimator of d."""

    clean: bool
    d_: FloatArray

    def _keep_cleaning(self, fit: CleanFit | None) -> None:
        """Record what `fit` left out. None is for orders that were not estimated."""
        none: list[tuple[float, ...]] = [()] * len(self.d_)
        self.periods_ = none if fit is None else fit.periods.tolist()
        self.n_spikes_ = np.zeros(len(none), dtype=int) if fit is None else fit.n_spikes
        self._harmonics = None
        if self.clean:
            self._harmonics = none if fit is None else fit.harmonics.tolist()
