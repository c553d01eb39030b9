"""The traits through which `Panel`, the adapters and the displays use an estimator."""

from dataclasses import dataclass
from typing import Literal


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
    """

    layout: Literal["system", "columns", "complete columns", "dates"] = "system"
    score: Literal["system", "columns", "errors"] = "system"
    borrows_median: bool = False
