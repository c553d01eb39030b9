"""What a fit is told, besides the rows."""

from dataclasses import dataclass, field
from typing import Any

from skfrac._forecasting.constants import Constants
from skfrac._input.exog import InputFacts
from skfrac._time.calendar import Calendar
from skfrac._time.dates import DateRules


@dataclass(frozen=True)
class Recipe:
    """Checked choices. `lags` and `periods` are None where the data is to choose.

    Attributes
    ----------
    candidates : tuple of float
        The periods that the dates suggest.
    calendar : Calendar or None
        The slots of the rows, if their dates keep to any.
    rules : DateRules or None
        The dates that may differ, or None if none are sought.
    year : bool
        Whether to seek the shape of the year, in rows dated by the day or finer.
    facts : InputFacts or None
        The inputs, if there are any.
    peers : tuple
        For each column of a panel's entity, what its peers have in common, or None.
    """

    bandwidth: Any
    periods: tuple[float, ...] | None = None
    candidates: tuple[float, ...] = ()
    calendar: Calendar | None = None
    rules: DateRules | None = None
    year: bool = False
    facts: InputFacts | None = None
    peers: tuple[Any, ...] = ()
    lags: int | None = None
    regressor: Any = None
    horizon: int = 1
    n_jobs: int | None = None
    constants: Constants = field(default_factory=Constants)
