"""Fitting the stages that draw on a series' own past."""

from dataclasses import replace

import numpy as np

from skfrac._forecasting.chain import Chain
from skfrac._forecasting.errors import ROUNDING
from skfrac._forecasting.kernels import recency
from skfrac._forecasting.known_effects import KnownEffects
from skfrac._forecasting.recipe import Recipe
from skfrac._forecasting.shaped_errors import ShapedLaw
from skfrac._forecasting.stages.autoregression import (
    Autoregression,
    choose_lags,
    fit_autoregression,
)
from skfrac._forecasting.stages.base import Flow, Stage
from skfrac._forecasting.stages.bias import Bias
from skfrac._forecasting.stages.cycle import TypicalCycle
from skfrac._forecasting.stages.inputs import effect_of
from skfrac._forecasting.stages.memory import LongMemory
from skfrac._forecasting.stages.regressor import Regressors, choose_offsets, fit_direct
from skfrac._forecasting.stages.running_slopes import RunningSlopes
from skfrac._forecasting.stages.screen import Screen
from skfrac._forecasting.stages.season import Season, season_starts, without_seasons
from skfrac._forecasting.stages.shift import Shift
from skfrac._forecasting.stages.trend import Trend, fit_drift
from skfrac.core.arrays import FloatArray
from skfrac.core.convolution import convolve


class Dynamics:
    """The stages from the screen to the autoregression, each fitted to what is left.

    Attributes
    ----------
    linear : list of Stage
        The fractional difference and the seasons.
    warmup : ndarray of shape (p,)
        The first row whose error counts.
    used_share : ndarray of shape (p,)
        The autoregression's degrees of freedom, as a share of the rows.
    corrections : ndarray of shape (n, p)
        What was added to the bad prints that only later rows show.
    x : ndarray of shape (n, p)
        The screened series less its trend.
    """

    def __init__(self, known: KnownEffects, recipe: Recipe) -> None:
        Y, sample = known.rest, known.sample
        (n, p), c, d, usable = Y.shape, recipe.constants, sample.d, sample.usable
        periods, Y = np.array(sample.periods, dtype=int), sample.filled(Y)
        self.sample, self.constants = sample, c
        self.screen = Screen.fit(Y, periods, c)
        Y, self.corrections = self.screen.in_hindsight(Y)
        adjusted = without_seasons(Y, usable)
        period = usable[0] if len(usable) else None
        memory = (
            LongMemory.fit(Y, adjusted, period, recipe.bandwidth, c)
            if d is None
            else LongMemory.given(d, c)
        )
        drift = (
            np.zeros(p)
            if recipe.regressor is not None
            else fit_drift(adjusted, memory.d, period, c)
        )
        if d is None:
            memory = replace(
                memory, d=np.maximum(memory.d, c.drift_order * (drift != 0))
            )
        self.trend = Trend.fit(Y, adjusted, memory.d, drift, c)
        flow = Flow(Y, np.arange(n)[:, None], shifts=self.screen.shifts(Y))
        flow = self.trend.advance(flow)[1]
        self.x, flow = flow.values, memory.advance(flow)[1]
        self.linear: list[Stage] = [memory]
        start = np.rint(memory.d).clip(0, n // 8).astype(int)
        seasonal = np.zeros(p, dtype=bool)
        for period, first in zip(usable.tolist(), season_starts(usable).tolist()):
            season = Season.fit(flow.values, period, first, c)
            if season.smoothing.any():
                start[season.smoothing > 0] = first + period
                seasonal |= season.smoothing > 0
                self.linear.append(season)
                flow = season.advance(flow)[1]
        lags = choose_lags(n, periods, c)
        if recipe.lags is not None:
            lags = np.arange(1, min(recipe.lags, (n - 1) // 3) + 1)
        wait = np.where(seasonal, min(c.warmup_lags, lags[-1]), lags[-1])
        self.lags, self.warmup = lags[-1], start + np.minimum(wait, (n - start) // 2)
        coefficients, self.used_share = fit_autoregression(
            flow.values - flow.shifts, lags, periods, start, self.warmup, c
        )
        self.autoregression = Autoregression(c, coefficients)
        self.filter = Chain.of([*self.linear, self.autoregression], p)

    def refit(self, known: KnownEffects) -> None:
        """Regress the errors on the filtered inputs (Cochrane and Orcutt 1949)."""
        psi = self.filter.response(
            max(
                self.constants.input_steps,
                min(self.sample.period, self.constants.most_input_steps),
            )
        )
        weights = np.sqrt(recency(len(self.x), self.constants))

        def errors(x: FloatArray) -> FloatArray:
            flow = self.filter.advance(x)[1]
            return weights * convolve(flow.values * (flow.rows >= self.warmup), psi)

        def filtered(terms: FloatArray) -> FloatArray:
            terms = np.moveaxis(terms, -1, 0)
            if np.isnan(known.Y).any():
                terms = np.array([self.sample.filled(x + 0 * known.Y) for x in terms])
            return np.stack([errors(x - self.trend.anchor * x[0]) for x in terms], -1)

        overlap = np.maximum(psi.sum(axis=0) ** 2 / (psi**2).sum(axis=0) / 2, 1)
        known.refit(errors(self.x), filtered, overlap)


def finish_default(
    front: list[Stage | None], dynamics: Dynamics, known: KnownEffects, X: FloatArray
) -> Chain:
    """Add the stages that are fitted to the errors, and return the chain after X."""
    n, p = X.shape
    c = dynamics.constants
    sample = dynamics.sample
    cycle = None
    running = None
    if len(sample.usable) and n >= c.least_cycles * sample.usable[0]:
        cycle = TypicalCycle.trial(sample.periods, p, c)
    if known.terms is not None and (sample.peers is None or n >= c.running_rows):
        std = effect_of(known.terms, known.slopes).std(axis=0)
        running = RunningSlopes.of(
            known.slopes, std, dynamics.trend.anchor, dynamics.warmup, dynamics.filter
        )
    shift = Shift.fit(dynamics.x, dynamics.filter[LongMemory].d, sample.period, c)
    stages = [
        *front,
        shift,
        cycle,
        *dynamics.filter.stages,
        running,
        Bias(c, dynamics.warmup),
    ]
    chain, flow = Chain.of(stages, p).advance(X, sample.inputs, sample.first_slot)
    if cycle:
        chain = replace(chain, stages=tuple(_weigh_cycle(chain)))
    return ShapedLaw.measure(
        chain,
        flow,
        sample.inputs,
        dynamics.warmup,
        dynamics.used_share + known.used_share,
        sample.period,
    )


def _weigh_cycle(chain: Chain) -> list[Stage]:
    """Return the stages with the typical cycle's weight fitted, or without it at 0."""
    cycle, n = chain[TypicalCycle], chain.count[0]
    place = [stage is cycle for stage in chain.stages].index(True)
    later = tuple(
        s for s in chain.stages[place + 1 :] if not isinstance(s, RunningSlopes)
    )
    step = cycle.constants.cycles_ahead * cycle.periods[0]
    question = np.arange(step - n, -step), np.array([step])
    parts = Chain((cycle, *later), chain.count).ask(*question).parts
    own = parts.pop(cycle.name)[0]
    errors = chain[LongMemory].past.rows[1 + 2 * step :] - sum(parts.values())[0]  # type: ignore[index]
    stages, cycle = list(chain.stages), cycle.weighted(errors, own, step)
    stages[place : place + 1] = [cycle] * bool(cycle.weight.any())
    return stages


def finish_regressor(
    front: list[Stage | None],
    dynamics: Dynamics,
    X: FloatArray,
    recipe: Recipe,
) -> tuple[Chain, int]:
    """Put a user's regressor in place of the autoregression of one series."""
    n, horizon, c = len(X), recipe.horizon, recipe.constants
    chain, flow = Chain.of([*front, *dynamics.linear], 1).advance(
        X, dynamics.sample.inputs, dynamics.sample.first_slot
    )
    lags = min(recipe.lags or c.short_lags, (n - horizon) // 3)
    d = chain[LongMemory].d[0]
    wanted = recipe.lags is None or recipe.periods is not None
    periods = dynamics.sample.usable[
        (3 * dynamics.sample.usable <= n - horizon) & wanted
    ]
    offsets = choose_offsets(recipe.regressor, lags, periods, horizon)
    # The first values of a whole difference are taken against nothing.
    start = lags - 1 + int(np.clip(np.rint(d), 0, (n - horizon) // 8))
    if chain.find(Season):
        start = max(start, min(dynamics.warmup[0], (n - horizon) // 2))
    x, u = np.nan_to_num(flow.source[:, 0]), flow.values[:, 0]
    direct, rmse = fit_direct(
        recipe.regressor, offsets, horizon, x, u, d, start, c.most_origins
    )
    regressors, flow = Regressors(c, np.array([direct])).advance(flow)
    chain, sample = replace(chain, stages=(*chain.stages, regressors)), dynamics.sample
    warmup, rmse = np.array([start + 1]), rmse[:, None] + ROUNDING
    return ShapedLaw.measure(
        chain, flow, sample.inputs, warmup, 0.0, sample.period, rmse
    ), offsets.max() + 1
