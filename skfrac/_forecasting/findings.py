"""What a group's stages have found, in the terms in which users are told it."""

from typing import Any

import numpy as np

from skfrac._forecasting.model import Group
from skfrac._forecasting.stages.dates import DateEffects, Year
from skfrac._forecasting.stages.encoding import Encoding
from skfrac._forecasting.stages.inputs import Inputs
from skfrac._forecasting.stages.scale import Scale
from skfrac.core.arrays import FloatArray


def periods_of(group: Group) -> Any:
    """Return each series' tuple of periods, with any year of days among them."""
    leap = group.leap
    own: Any = (leap.period,) if leap and not leap.weeks else group.periods
    periods = np.fromiter([own], object).repeat(len(group.columns))
    if year := group.chain.find(Year):
        rows = round(year.calendar.slots_a_week * 365.25 / 7, 2)
        periods[year.active] = np.fromiter([(*own, rows)], object)
    return periods


def dates_of(group: Group) -> Any:
    """Return each series' tuple of the dates that differ, in words, or None."""
    stage, names = group.chain.find(DateEffects), np.full(len(group.columns), None)
    for j, rules in enumerate(stage.found.T.tolist() if stage else []):
        names[j] = tuple(stage.rules.name(rule) for rule in rules if rule >= 0)  # type: ignore[union-attr]
    return names


def slopes_of(group: Group) -> FloatArray:
    """Return the slopes in the series' units or its logs, on the terms as they came.

    In logs, that of a positive input is an elasticity. If the input was better left
    plain, it is the elasticity at its mean, so that series can be compared.
    """
    scale, encoding = group.chain[Scale], group.chain[Encoding]
    slopes = group.chain[Inputs].slopes / encoding.spread
    plain = encoding.facts.positive[:, None] & ~encoding.logs
    return slopes * np.where(
        scale.logs, np.where(plain, encoding.center, 1), scale.unit
    )
