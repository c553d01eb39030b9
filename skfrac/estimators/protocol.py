"""The protocol through which `Panel`, the adapters and the displays use an estimator.

Besides scikit-learn's methods, it is the `traits` of any estimator, and seven methods
of a fitted one, which `SeriesTransformer` provides: `context`, `read`, `output_names`,
`for_columns`, `resume`, `adopt` and `advance`.

Examples
--------
This filter works in a `Panel`, and continues each entity from its training rows.

>>> import numpy as np
>>> from skfrac import Panel
>>> from skfrac.datasets import load_employment
>>> from skfrac.estimators._base import CausalFilter
>>> class ScaledChange(CausalFilter):
...     traits = Traits(layout="columns")
...
...     def __init__(self, history=True):
...         self.history = history
...
...     def _fit(self, table):
...         self.scale_ = np.nanstd(np.diff(table.values, axis=0), axis=0)
...         self._remember(table)
...
...     def _reach(self):
...         return 1
...
...     def _filter(self, past, table):
...         before = past[-1:] if len(past) else np.nan
...         return np.diff(table.values, axis=0, prepend=before) / self.scale_
>>> jobs = load_employment()
>>> train, test = jobs[jobs["ds"] < "2015"], jobs[jobs["ds"] >= "2015"]
>>> bool(Panel(ScaledChange()).fit(train).transform(test)["y"].notna().all())
True
"""

from dataclasses import dataclass
from typing import Any, Literal

from skfrac._input.history import History
from skfrac.core.arrays import IntArray

# A series is cross-fitted if each half has so many values.
FEWEST_IN_HALF = 32


@dataclass(frozen=True)
class Traits:
    """What an estimator declares about itself, given its parameters.

    Attributes
    ----------
    layout : {"system", "columns", "complete columns", "dates"}
        How a panel's entities may share one estimator. A "system" is one entity's
        columns. "columns" are treated apart, so entities may stand side by side, or
        only those without a missing cell. "dates" puts all on one axis of time.
    score : {"system", "columns", "errors"}
        Whether `score` is of all columns at once, a mean over them, or minus the mean
        square of `errors`.
    borrows_median : bool
        Whether nothing else was fitted to suit `d_`, so that an entity without a fit
        may take the median of the others'.
    dated : bool
        Whether it places rows by their dates, and takes categories among its `exog`.
        Its tables then come with `Entities`, and its method `pool` sees a sample of
        them first.
    cross_fitted : bool
        Whether `fit_transform` takes each half of a series from a fit to the other.
    """

    layout: Literal["system", "columns", "complete columns", "dates"] = "system"
    score: Literal["system", "columns", "errors"] = "system"
    borrows_median: bool = False
    dated: bool = False
    cross_fitted: bool = False


@dataclass(frozen=True)
class Context:
    """What a fitted estimator has seen, and so what it needs before a new row.

    Attributes
    ----------
    labels : list
        The columns of the fit.
    inputs : ndarray of int
        The places of those that are known ahead, and are not forecast.
    reach : int or None
        How many earlier values a row depends on, or None for all.
    rows_seen : ndarray of shape (n_features,) or None
        If it keeps its state: how many rows of each column it need not be given again.
    history : History or None
        The rows that it remembers.
    alone : bool
        Whether each X is a series of its own, as under ``history=False``.
    form : dict or None
        If it forecasts: how the training rows came, so that later ones can follow.
    calendar : Calendar or None
        The calendar by which it places rows, if any.
    """

    labels: list[Any]
    inputs: IntArray
    reach: int | None
    rows_seen: IntArray | None
    history: History | None
    alone: bool
    form: Any
    calendar: Any = None
