"""Choosing and fitting the stages of each series."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.utils.parallel import Parallel, delayed

from skfrac._forecasting.chain import Chain
from skfrac._forecasting.errors import ROUNDING
from skfrac._forecasting.kernels import recency
from skfrac._forecasting.known_effects import KnownEffects, Sample
from skfrac._forecasting.layout import Layout, Rows
from skfrac._forecasting.model import BATCH_CELLS, Group, Model
from skfrac._forecasting.periods import choose_periods
from skfrac._forecasting.recipe import Recipe
from skfrac._forecasting.shaped_errors import ShapedLaw
from skfrac._forecasting.stages.autoregression import (
    Autoregression,
    choose_lags,
    fit_autoregression,
)
from skfrac._forecasting.stages.base import Flow, Stage
from skfrac._forecasting.stages.bias import Bias
from skfrac._forecasting.stages.bounds import Bounds
from skfrac._forecasting.stages.counts import Counts
from skfrac._forecasting.stages.cycle import TypicalCycle
from skfrac._forecasting.stages.dates import DateEffects, Year
from skfrac._forecasting.stages.dormancy import Dormancy
from skfrac._forecasting.stages.holes import Holes
from skfrac._forecasting.stages.inputs import effect_of
from skfrac._forecasting.stages.memory import LongMemory
from skfrac._forecasting.stages.regressor import Regressors, choose_offsets, fit_direct
from skfrac._forecasting.stages.running_slopes import RunningSlopes
from skfrac._forecasting.stages.screen import Screen
from skfrac._forecasting.stages.season import Season, season_starts, without_seasons
from skfrac._forecasting.stages.shift import Shift
from skfrac._forecasting.stages.trend import Trend, fit_drift
from skfrac._time.calendar import NO_SLOT
from skfrac.core.arrays import FloatArray, IntArray, blocks
from skfrac.core.convolution import convolve

_WEEKS = 52


def fit_model(rows: Rows, d: FloatArray | None, recipe: Recipe) -> Model:
    """Fit each column, and take in its rows. A `d` of None is to be estimated."""
    p, c, calendar = rows.values.shape[1], recipe.constants, recipe.calendar
    daily = bool(calendar and calendar.points_a_day) and (
        recipe.rules is not None or recipe.periods is None
    )
    always = bool(recipe.facts) or rows.absent == 0
    periods, dated = [recipe.periods or ()] * p, np.zeros(p, dtype=bool)
    young = np.zeros(p, dtype=bool)
    if recipe.periods is None or daily or recipe.peers:
        for columns, sample, _ in _samples(
            rows, np.arange(p), [()] * p, True, d, recipe
        ):
            if recipe.periods is None:
                found = choose_periods(
                    sample.X, recipe.candidates, c, dated=daily
                ).T.tolist()
                for j, lengths in zip(columns, found):
                    periods[j] = tuple(filter(None, lengths))
            profile = sample.peers and sample.peers.profile
            young[columns] = bool(profile) and len(sample.X) <= c.young_cycles * len(
                profile.shape
            )
            if daily:
                dated[columns] = [always or bool(periods[j]) for j in columns]
                plain = np.flatnonzero(~dated[columns])
                dated[columns[plain]] = _has_dates(sample, plain, recipe)
    in_phase = always | dated | young | np.array(list(map(bool, periods)))
    weekly = bool(calendar and calendar.is_weekly)
    iso = np.array([weekly and _WEEKS in own for own in periods])

    def tasks() -> Iterator[Any]:
        for phase, weeks, dates in dict.fromkeys(zip(in_phase, iso, dated)):
            own = np.flatnonzero(
                (in_phase == phase) & (iso == weeks) & (dated == dates)
            )
            folded = (
                replace(rows, slots=calendar.iso_weeks(rows.slots))
                if calendar and weeks
                else rows
            )
            for columns, sample, ends in _samples(
                folded, own, periods, phase, d, recipe
            ):
                yield delayed(_fit_group)(
                    columns, replace(sample, dated=dates), ends, weeks, recipe
                )

    # The default's fits are too short to be worth sending to another process.
    parallel = Parallel(
        recipe.n_jobs, prefer="threads" if recipe.regressor is None else None
    )
    return Model.of(parallel(tasks()), p)


def _samples(
    rows: Rows,
    columns: IntArray,
    periods: list[tuple[int, ...]],
    in_phase: bool,
    d: FloatArray | None,
    recipe: Recipe,
) -> Iterator[tuple[IntArray, Sample, tuple[IntArray, IntArray]]]:
    """Yield series that can be fitted together, and their next rows and last slots."""
    peers, daily = (
        recipe.peers or (None,),
        recipe.calendar and recipe.calendar.points_a_day,
    )
    for block in blocks(len(columns), len(rows.values), 4 * BATCH_CELLS):
        own, never = columns[block], np.full(block.stop - block.start, NO_SLOT)
        part = rows.select(own)
        through = part.last_slots() if rows.absent == 0 else None
        layout, groups = (
            Layout(part, never, never, through, in_phase=in_phase),
            defaultdict(list),
        )
        lengths, starts = (
            len(layout.values) - layout.padding,
            layout.first_slot * bool(daily and in_phase),
        )
        for k, (j, n, start) in enumerate(
            zip(own.tolist(), lengths.tolist(), starts.tolist())
        ):
            groups[periods[j], n, start, id(peers[j % len(peers)])].append(k)
        for (lengths, n, *_), members in groups.items():
            for share in blocks(
                len(members), n, BATCH_CELLS * (recipe.regressor is None)
            ):
                i = np.array(members[share])
                inputs = layout.inputs[:n, i if layout.inputs.shape[1] > 1 else [0]]
                X, orders = (
                    np.asfortranarray(layout.values[:n, i]),
                    None if d is None else d[own[i]],
                )
                sample = Sample(
                    X,
                    inputs,
                    layout.first_slot[i],
                    lengths,
                    in_phase,
                    False,
                    orders,
                    peers[own[i[0]] % len(peers)],
                )
                yield own[i], sample, (layout.next_row[i], layout.last_slot[i])


def _has_dates(sample: Sample, columns: IntArray, recipe: Recipe) -> Any:
    """Tell which series without a season have a year, or dates that differ."""
    found = np.zeros(len(columns), dtype=bool)
    if len(columns):
        own = replace(
            sample,
            X=sample.X[:, columns],
            first_slot=sample.first_slot[columns],
            dated=True,
        )
        for stage in KnownEffects(own, recipe).dated:
            if isinstance(stage, DateEffects | Year):
                found |= stage.active
    return found


def _fit_group(
    columns: IntArray,
    sample: Sample,
    ends: tuple[IntArray, IntArray],
    iso: bool,
    recipe: Recipe,
) -> Group:
    X, c, known = sample.X, recipe.constants, KnownEffects(sample, recipe)
    core = _Core(known.rest, sample, recipe)
    for _ in range(0 if known.terms is None else c.input_rounds):
        core.refit(known)
        core = _Core(known.rest, sample, recipe)
    longest = max(sample.periods, default=0)
    front: list[Stage | None] = [
        Counts.fit(X, c),
        Bounds.fit(X, c),
        Dormancy.fit(X, 1, longest, c),
    ]
    front += [
        Dormancy.fit(X, period, 0, c) for period in sample.periods if (X == 0).any()
    ]
    front += known.stages()
    front += [
        Holes(c, sample.period) if sample.in_phase else None,
        core.screen,
        core.trend,
    ]
    if core.missed.any():
        X = np.where(
            core.missed, known.scale.restore(known.scale.apply(X) + core.missed), X
        )
    if recipe.regressor is None:
        chain, lags = _finish_default(front, core, known, X), core.lags
    else:
        chain, lags = _finish_regressor(front, core, X, recipe)
    typical = np.median(X, axis=0) if not np.isnan(X).any() else np.nanmedian(X, axis=0)
    group = Group.of(
        columns,
        chain,
        sample.periods,
        np.full(len(columns), lags),
        typical,
        recipe.calendar if iso else None,
    )

    def settled(chain: Chain) -> Chain:
        if not chain.count.any():
            chain = chain.advance(sample.X, sample.inputs, sample.first_slot)[0]
        return chain.settled(np.zeros(len(columns), dtype=int))

    chain, blind = (
        settled(chain if X is sample.X else group.chain),
        group.blind and settled(group.blind),
    )
    return replace(group, chain=chain, blind=blind, next_row=ends[0], last_slot=ends[1])


class _Core:
    """The stages from the screen to the autoregression, each fitted to what is left.

    Attributes
    ----------
    linear : list of Stage
        The fractional difference and the seasons.
    warmup : ndarray of shape (p,)
        The first row whose error counts.
    used : ndarray of shape (p,)
        The share of the rows that the autoregression uses up.
    """

    def __init__(self, Y: FloatArray, sample: Sample, recipe: Recipe) -> None:
        (n, p), c, d, usable = Y.shape, recipe.constants, sample.d, sample.usable
        periods, Y = np.array(sample.periods, dtype=int), sample.filled(Y)
        self.sample, self.constants = sample, c
        self.screen = Screen.fit(Y, periods, c)
        Y, self.missed = self.screen.in_hindsight(Y)
        adjusted, period = (
            without_seasons(Y, usable),
            usable[0] if len(usable) else None,
        )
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
        coefficients, self.used = fit_autoregression(
            flow.values - flow.shifts, lags, periods, start, self.warmup, c
        )
        self.autoregression = Autoregression(c, coefficients)
        self.filter = Chain.of([*self.linear, self.autoregression], p)

    def refit(self, known: KnownEffects) -> None:
        """Regress the errors on the filtered inputs (Cochrane and Orcutt 1949)."""
        assert known.terms is not None
        psi = self.filter.response(self.constants.input_steps)
        weights = np.sqrt(recency(len(self.x), self.constants))

        def errors(x: FloatArray) -> FloatArray:
            flow = self.filter.advance(x)[1]
            return weights * convolve(flow.values * (flow.rows >= self.warmup), psi)

        terms = np.moveaxis(known.terms, -1, 0)
        if np.isnan(known.Y).any():
            terms = np.array([self.sample.filled(x + 0 * known.Y) for x in terms])
        F = np.stack([errors(x - self.trend.anchor * x[0]) for x in terms], axis=-1)
        overlap = np.maximum(psi.sum(axis=0) ** 2 / (psi**2).sum(axis=0) / 2, 1)
        known.regress(errors(self.x) + effect_of(F, known.slopes), F, overlap)


def _finish_default(
    front: list[Stage | None], core: _Core, known: KnownEffects, X: FloatArray
) -> Chain:
    """Add the stages that are fitted to the errors, and return the chain after X."""
    (n, p), c, sample, cycle, running = X.shape, core.constants, core.sample, None, None
    if len(sample.usable) and n >= c.least_cycles * sample.usable[0]:
        cycle = TypicalCycle.trial(sample.periods, p, c)
    if known.terms is not None and (sample.peers is None or n >= c.running_rows):
        std = effect_of(known.terms, known.slopes).std(axis=0)
        running = RunningSlopes.of(
            known.slopes, std, core.trend.anchor, core.warmup, core.filter
        )
    shift = Shift.fit(core.x, core.filter[LongMemory].d, sample.period, c)
    stages = [*front, shift, cycle, *core.filter.stages, running, Bias(c, core.warmup)]
    chain, flow = Chain.of(stages, p).advance(X, sample.inputs, sample.first_slot)
    if cycle:
        chain = replace(chain, stages=tuple(_weigh_cycle(chain)))
    return ShapedLaw.measure(
        chain, flow, sample.inputs, core.warmup, core.used + known.used, sample.period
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


def _finish_regressor(
    front: list[Stage | None],
    core: _Core,
    X: FloatArray,
    recipe: Recipe,
) -> tuple[Chain, int]:
    """Put a user's regressor in place of the autoregression of one series."""
    n, horizon, c = len(X), recipe.horizon, recipe.constants
    chain, flow = Chain.of([*front, *core.linear], 1).advance(
        X, core.sample.inputs, core.sample.first_slot
    )
    lags, d = (
        min(recipe.lags or c.short_lags, (n - horizon) // 3),
        chain[LongMemory].d[0],
    )
    wanted = recipe.lags is None or recipe.periods is not None
    periods = core.sample.usable[(3 * core.sample.usable <= n - horizon) & wanted]
    offsets = choose_offsets(recipe.regressor, lags, periods, horizon)
    # The first values of a whole difference are taken against nothing.
    start = lags - 1 + int(np.clip(np.rint(d), 0, (n - horizon) // 8))
    if chain.find(Season):
        start = max(start, min(core.warmup[0], (n - horizon) // 2))
    x, u = np.nan_to_num(flow.source[:, 0]), flow.values[:, 0]
    direct, rmse = fit_direct(
        recipe.regressor, offsets, horizon, x, u, d, start, c.most_origins
    )
    regressors, flow = Regressors(c, np.array([direct])).advance(flow)
    chain, sample = replace(chain, stages=(*chain.stages, regressors)), core.sample
    warmup, rmse = np.array([start + 1]), rmse[:, None] + ROUNDING
    return ShapedLaw.measure(
        chain, flow, sample.inputs, warmup, 0.0, sample.period, rmse
    ), offsets.max() + 1
