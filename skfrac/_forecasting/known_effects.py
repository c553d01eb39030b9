"""Fitting the stages that need no past: the scale, the inputs and the dates."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import gcd
from typing import Any

import numpy as np

from skfrac._forecasting.daily import Days, find_dates, fit_year, mean_by, running_mean
from skfrac._forecasting.effects import better_terms, changes, shrunk_slopes
from skfrac._forecasting.recipe import Recipe
from skfrac._forecasting.stages.base import Flow, Stage
from skfrac._forecasting.stages.closures import Closures
from skfrac._forecasting.stages.dates import DatedStage
from skfrac._forecasting.stages.encoding import Encoding
from skfrac._forecasting.stages.holes import fill_holes
from skfrac._forecasting.stages.inputs import Inputs, effect_of
from skfrac._forecasting.stages.outage import Outage
from skfrac._forecasting.stages.scale import Scale, is_positive, seasons_multiply
from skfrac._forecasting.stages.season import season_starts, without_seasons
from skfrac.core.arrays import FloatArray, IntArray


@dataclass(frozen=True)
class Sample:
    """Series with the same periods and equally many steps, which may be holes.

    Attributes
    ----------
    inputs : ndarray of shape (n, p or 1, k)
        Their inputs.
    first_slot : ndarray of shape (p,)
        The slot of each one's first step.
    in_phase, dated : bool
        Whether each step is a slot, and whether effects of dates are to be sought.
    d : ndarray of shape (p,) or None
        Their orders, if those are given.
    peers : Peers or None
        What their peers have in common.
    """

    X: FloatArray
    inputs: FloatArray
    first_slot: IntArray
    periods: tuple[int, ...]
    in_phase: bool
    dated: bool
    d: FloatArray | None
    peers: Any

    @property
    def usable(self) -> IntArray:
        """The periods with a cycle to start their means from, and one to judge them."""
        lengths = np.array(self.periods, dtype=int)
        return lengths[season_starts(lengths) + 2 * lengths - 1 <= len(self.X)]

    @property
    def period(self) -> int:
        """The shortest period, or 0."""
        return self.periods[0] if self.periods else 0

    def filled(self, Y: FloatArray) -> FloatArray:
        """Return values without holes."""
        if not np.isnan(Y).any():
            return Y
        Y = fill_holes(np.array(Y, order="F"), self.period)
        # A series may open on a day when it is closed.
        return np.nan_to_num(fill_holes(Y[::-1], 0)[::-1])


class KnownEffects:
    """A sample's scale, and what its inputs and its dates add on that scale.

    Attributes
    ----------
    X : ndarray of shape (n, p)
        The series, with holes for closures and outages.
    Y : ndarray of shape (n, p)
        The series on the scale, less the effects of dates.
    log_unit : ndarray of shape (p,)
        What a change of 1 in a series' log is on its scale, or NaN if it has no log.
    terms : ndarray of shape (n, p, terms) or None
        The encoded inputs.
    slopes, se : ndarray of shape (terms, p)
        Their slopes, and the standard errors of those.
    used_share : ndarray of shape (p,), or 0
        The slopes' degrees of freedom, as a share of the rows.
    """

    def __init__(self, sample: Sample, recipe: Recipe) -> None:
        self.sample, self.recipe, X, c = sample, recipe, sample.X, recipe.constants
        self.closures = recipe.facts and Closures.fit(X, sample.inputs, recipe.facts, c)
        if self.closures:
            X = np.where(self.closures.closed(sample.inputs), np.nan, X)
        self.outage = (
            Outage.fit(sample.filled(X), sample.periods, c) if sample.period else None
        )
        if self.outage:
            X = self.outage.advance(Flow(X, np.arange(len(X))[:, None]))[1].values
        self.X = X
        logs: Any = np.zeros(X.shape[1], dtype=bool)
        profile = self._young_profile()
        self.non_negative = ~(X < 0).any(axis=0) & (X > 0).any(axis=0)
        if profile:
            logs = self.non_negative
        elif len(sample.usable):
            logs = seasons_multiply(sample.filled(X), sample.usable[0], c)
        if recipe.facts and not profile:
            logs = self._inputs_multiply(X, logs)
        self.used_share: Any = 0.0
        self.scale, self.terms = Scale.of(X, logs, c), None
        self.Y, self.dated = self.scale.apply(X), list[DatedStage]()
        if profile:
            self._take_out(replace(profile, shape=profile.shape * logs))
        level = np.nanmean(X, axis=0) / self.scale.unit
        self.log_unit = np.where(self.non_negative, np.where(logs, 1, level), np.nan)
        if recipe.facts:
            self.encoding, self.terms = self._encode(X, logs)
            self.regress(
                *changes(self._adjusted(self.Y), self._adjusted_terms(self.terms))
            )
        if sample.dated:
            self._fit_dates()

    @property
    def rest(self) -> FloatArray:
        """What the effects leave, with its holes."""
        return (
            self.Y
            if self.terms is None
            else self.Y - effect_of(self.terms, self.slopes)
        )

    def stages(self) -> list[Stage | None]:
        """Return the stages, in their order."""
        if self.terms is None:
            return [self.outage, self.scale, *self.dated]
        c = self.recipe.constants
        evidence = self.slopes**2 / (self.se**2 + 1e-300)
        extrapolation = np.maximum(
            1 - c.extrapolation_evidence / (evidence + 1e-300), 0
        )
        encoding = replace(self.encoding, se=self.se, extrapolation=extrapolation)
        return [
            self.closures or None,
            self.outage,
            self.scale,
            *self.dated,
            encoding,
            Inputs(c, self.slopes),
        ]

    def regress(self, y: FloatArray, F: FloatArray, overlap: Any = 1.0) -> None:
        """Set the slopes from the filtered series and the filtered terms."""
        size, peers = np.nanstd(self.Y, axis=0), self.sample.peers
        prior = peers and peers.prior(self.encoding, self.log_unit)
        self.slopes, self.se, self.used_share = shrunk_slopes(
            y, F, size, prior, overlap
        )

    def refit(
        self,
        errors: FloatArray,
        filtered: Callable[[FloatArray], FloatArray],
        overlap: FloatArray,
    ) -> None:
        """Choose each input's scale and its slope, by the errors that the slopes left.

        `filtered` does to terms what was done to the series. `overlap` rows of the
        errors are worth one.
        """
        assert self.terms is not None
        F, logs = filtered(self.terms), self.encoding.logs
        y, logged = errors + effect_of(F, self.slopes), logs.any(axis=1)
        if logged.any():
            plain = F.copy()
            plain[..., logged] = filtered(self._encode(self.X, False)[1][..., logged])
            evidence = better_terms(y, F, plain) / overlap
            better = logs & (evidence > self.recipe.constants.plain_input_evidence)
            if better.any():
                self.encoding, self.terms = self._encode(self.X, logs & ~better)
                F = np.where(better.T, plain, F)
        self.regress(y, F, overlap)

    def _young_profile(self) -> Any:
        """Return the peers' season, if the sample is too short to show its own."""
        sample, calendar = self.sample, self.recipe.calendar
        profile = sample.peers and sample.peers.profile
        if (
            not profile
            or not calendar
            or calendar.step != profile.calendar.step
            or len(sample.usable)
        ):
            return None
        young = len(sample.X) <= self.recipe.constants.young_cycles * len(profile.shape)
        return (
            replace(profile, calendar=calendar) if young and sample.in_phase else None
        )

    def _encode(self, X: FloatArray, logs: Any) -> tuple[Encoding, FloatArray]:
        assert self.recipe.facts
        inputs = self.sample.inputs
        encoding = Encoding.fit(
            X, inputs, self.recipe.facts, logs, self.recipe.constants
        )
        return encoding, encoding.terms_of(X, inputs)

    def _adjusted(self, Y: FloatArray) -> FloatArray:
        """Return Y without its seasons, which would drown the first slopes."""
        usable = self.sample.usable
        return (
            without_seasons(self.sample.filled(Y), usable) + 0 * Y if len(usable) else Y
        )

    def _adjusted_terms(self, terms: FloatArray) -> FloatArray:
        flat = terms.reshape(len(terms), -1)
        return without_seasons(flat, self.sample.usable).reshape(terms.shape)

    def _inputs_multiply(self, X: FloatArray, logs: Any) -> Any:
        """Tell in which series the inputs explain more in logs (Box and Cox 1964)."""
        c, costs = self.recipe.constants, []
        positive = is_positive(X, c) & self.non_negative
        if not positive.any():
            return logs
        for trial in (False, positive):
            scale = Scale.of(X, trial, c)
            terms = self._adjusted_terms(self._encode(X, trial)[1])
            y, F = changes(self._adjusted(Y := scale.apply(X)), terms)
            left = y - effect_of(F, shrunk_slopes(y, F, np.nanstd(Y, axis=0))[0])
            jacobian = np.nanmean(
                np.log((X / scale.unit).clip(*scale.log_range)), axis=0
            )
            costs.append(np.log(np.abs(left).mean(axis=0) + 1e-12) + jacobian)
        return positive & (
            costs[0] - costs[1] > np.where(logs, -c.log_margin, c.log_margin)
        )

    def _fit_dates(self) -> None:
        sample, recipe = self.sample, self.recipe
        assert recipe.calendar
        slots = sample.first_slot[0] + np.arange(len(self.Y))
        rest, week = self.rest, recipe.calendar.slots_a_week
        for period in sample.periods:
            # The week and its parts are left, as holidays are measured against them.
            if week % period:
                phase, shared = slots % period, gcd(period, week)
                shape = mean_by(phase, rest - running_mean(rest, period), period)
                weekly = mean_by(np.arange(period) % shared, shape, shared)
                rest = rest - np.nan_to_num(shape[phase] - weekly[phase % shared])
        days = Days.of(rest, slots, recipe.calendar)
        values, c = days.values, recipe.constants
        if recipe.rules is not None:
            shared = sample.peers and sample.peers.dates
            dates, values = find_dates(
                days, recipe.rules, c, shared, np.nan_to_num(self.log_unit)
            )
            self._take_out(dates)
        if recipe.year:
            self._take_out(fit_year(days, values, c))

    def _take_out(self, stage: DatedStage | None) -> None:
        if stage is not None:
            self.dated.append(stage)
            flow = Flow(
                self.Y,
                np.arange(len(self.Y))[:, None],
                first_slot=self.sample.first_slot,
            )
            self.Y = stage.advance(flow)[1].values
