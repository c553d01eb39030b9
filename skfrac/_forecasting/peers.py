"""What a panel's entities have in common, for each one's fit to start from."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from skfrac._forecasting.constants import Constants
from skfrac._forecasting.daily import Days, find_dates, mean_by, running_mean
from skfrac._forecasting.effects import changes, shrunk_slopes
from skfrac._forecasting.layout import Layout, Rows
from skfrac._forecasting.periods import choose_periods
from skfrac._forecasting.recipe import Recipe
from skfrac._forecasting.stages.base import EMPTY, Stage, take
from skfrac._forecasting.stages.dates import DateEffects, Profile
from skfrac._forecasting.stages.encoding import Encoding
from skfrac._forecasting.stages.holes import Holes
from skfrac._forecasting.stages.inputs import Inputs, effect_of
from skfrac._forecasting.stages.scale import Scale
from skfrac._time.calendar import NO_SLOT
from skfrac.core.arrays import FloatArray


@dataclass(frozen=True)
class Peers:
    """The typical effects on the logs of a column, as stages of a single series.

    Fitted models are pickled with it: keep its module and its fields.

    Attributes
    ----------
    profile, dates, encoding : Stage or None
        Their season, their dates, and their inputs' terms.
    slopes, variances : ndarray of shape (terms, 1) or None
        The mean of their slopes on those terms, and how much the true ones vary.
    """

    constants: Constants
    profile: Profile | None
    dates: DateEffects | None
    encoding: Encoding | None
    slopes: Any
    variances: Any

    @classmethod
    def fit(cls, rows: Rows, recipe: Recipe) -> "Peers | None":
        """Learn from the series that are never negative, if there are any."""
        X, c = rows.values, recipe.constants
        own = np.flatnonzero(~(X < 0).any(axis=0) & ((X > 0).sum(axis=0) >= 8))
        if not len(own):
            return None
        rows, never = rows.select(own), np.full(len(own), NO_SLOT)
        layout = Layout(rows, never, never, None, in_phase=True)
        X = np.where(
            np.arange(len(layout.values))[:, None]
            < len(layout.values) - layout.padding,
            layout.values,
            np.nan,
        )
        Y = Scale.of(X, True, c).apply(X)
        peers = cls(c, None, None, None, None, None)
        if recipe.facts:
            encoding = Encoding.fit(X, layout.inputs, recipe.facts, True, c)
            terms = encoding.terms_of(X, layout.inputs)
            slopes, errors, _ = shrunk_slopes(*changes(Y, terms), np.nanstd(Y, axis=0))
            peers = peers._with_slopes(encoding, slopes, errors, terms.any(axis=0).T)
            Y = Y - effect_of(terms, slopes)
        return (
            peers._with_dates(Y, layout.first_slot, recipe)
            if recipe.calendar
            else peers
        )

    def prior(self, encoding: Encoding, log_unit: FloatArray) -> Any:
        """Return the means and variances of slopes on other terms, or None.

        A series changes by `log_unit` for a change of 1 in its log.
        """
        if self.encoding is None:
            return None
        # A term that the peers take in logs may be plain here.
        plain = self.encoding.logs & ~encoding.logs
        unit = np.where(np.isfinite(encoding.spread), encoding.spread, 0) / np.where(
            plain, np.abs(encoding.center) + 1e-300, 1
        )
        unit *= log_unit / self.encoding.spread
        return self.slopes * unit, self.variances * unit**2

    def lend(self, stages: list[Stage | None], first: FloatArray) -> list[Stage | None]:
        """Put the peers' effects before the stages of series that start at `first`."""
        c, copies, positive = self.constants, np.zeros(len(first), dtype=int), first > 0
        scale = Scale.of(first[None], False, c)
        ends = np.where(positive, first / scale.unit * [[1 / 20], [20]], 1.0)
        front: list[Stage | None] = [
            replace(scale, log_range=ends, gain=first.clip(0) / scale.unit + ~positive)
        ]
        if self.encoding is not None:
            encoding = replace(
                take(self.encoding, copies), se=np.sqrt(self.variances) * positive
            )
            front += [encoding, Inputs(c, self.slopes * positive)]
        if self.profile:
            front.append(replace(self.profile, shape=self.profile.shape * positive))
        if self.dates:
            dates = take(self.dates, copies)
            front.append(replace(dates, found=np.where(positive, dates.found, -1)))
        if len(front) == 1:
            return stages
        holes = next((s for s in stages if isinstance(s, Holes)), Holes(c, 0))
        return [*front, holes, *(s for s in stages if not isinstance(s, Scale | Holes))]

    def _with_slopes(
        self, encoding: Encoding, slopes: FloatArray, errors: FloatArray, varied: Any
    ) -> "Peers":
        """Pool the slopes by a random-effects mean (DerSimonian and Laird 1986)."""
        count = np.maximum(varied.sum(axis=1, keepdims=True), 1)

        def mean(values: FloatArray) -> FloatArray:
            return np.where(varied, values, 0).sum(axis=1, keepdims=True) / count

        spread = np.where(
            varied.any(axis=1, keepdims=True), mean(encoding.spread), np.inf
        )
        with np.errstate(invalid="ignore"):
            slopes, errors = (
                each * spread / encoding.spread for each in (slopes, errors)
            )
        typical, noise = mean(slopes), mean(errors**2)
        between = np.maximum(mean((slopes - typical) ** 2) - noise, 0)
        # Few peers say little of how much slopes vary.
        variances = between + (noise + typical**2) / count + 1e-12
        center = encoding.center.mean(axis=1, keepdims=True)
        single = replace(take(encoding, np.zeros(1, int)), center=center, spread=spread)
        return replace(self, encoding=single, slopes=typical, variances=variances)

    def _with_dates(self, Y: FloatArray, first: Any, recipe: Recipe) -> "Peers":
        """Find the season and the dates of a series with the peers' mean changes."""
        calendar, c, peers = recipe.calendar, self.constants, self
        assert calendar
        moves, start = np.diff(Y, axis=0), max(first.min(), first.max() - 4 * len(Y))
        places = first - start + np.arange(1, len(Y))[:, None]
        kept = ~np.isnan(moves) & (places > 0)
        if kept.sum() < 8:
            return self
        steps = mean_by(places[kept], moves[kept][:, None], places[kept].max() + 1)
        mean, slots = np.nancumsum(steps, axis=0), start + np.arange(len(steps))
        periods = recipe.periods
        if periods is None:
            periods = choose_periods(mean, recipe.candidates, c)[0]
        suited = [
            round(P)
            for P in periods
            if round(P) in np.rint(calendar.periods) and len(mean) >= 2 * P
        ]
        if suited:
            points = (
                calendar.iso_weeks(slots)
                if calendar.is_weekly
                else calendar.points(slots)
            )
            size = (
                int(np.ptp(calendar.points(start + np.array([0, suited[-1]]))))
                if calendar.points_a_day
                else suited[-1]
            )
            size = 7 * calendar.points_a_day if calendar.open else size
            shape = np.nan_to_num(
                mean_by(points % size, mean - running_mean(mean, int(suited[-1])), size)
            )
            peers = replace(peers, profile=Profile(c, calendar, EMPTY, shape))
        if recipe.rules is not None and calendar.points_a_day:
            days = Days.of(mean, slots, calendar)
            peers = replace(peers, dates=find_dates(days, recipe.rules, c)[0])
        return peers
