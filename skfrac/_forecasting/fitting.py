"""Choosing and fitting the stages of each series, from its own values alone."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from sklearn.utils.parallel import Parallel, delayed

from skfrac._forecasting.chain import Chain
from skfrac._forecasting.constants import Constants
from skfrac._forecasting.errors import ROUNDING, ErrorLaw
from skfrac._forecasting.layout import Rows
from skfrac._forecasting.model import BATCH_CELLS, Group, Model, batches
from skfrac._forecasting.periods import choose_periods
from skfrac._forecasting.stages.autoregression import (
    Autoregression,
    choose_lags,
    fit_autoregression,
)
from skfrac._forecasting.stages.base import Flow, Stage
from skfrac._forecasting.stages.bias import Bias
from skfrac._forecasting.stages.cycle import TypicalCycle
from skfrac._forecasting.stages.holes import Holes, fill_holes
from skfrac._forecasting.stages.inputs import Inputs, effect_of
from skfrac._forecasting.stages.memory import LongMemory
from skfrac._forecasting.stages.regressor import Regressors, choose_offsets, fit_direct
from skfrac._forecasting.stages.running_slopes import RunningSlopes
from skfrac._forecasting.stages.scale import Scale
from skfrac._forecasting.stages.screen import Screen
from skfrac._forecasting.stages.season import Season, season_starts, without_seasons
from skfrac._forecasting.stages.trend import Trend, fit_drift
from skfrac.core.arrays import FloatArray, IntArray
from skfrac.core.convolution import convolve


@dataclass(frozen=True)
class Recipe:
    """Checked choices. `lags` and `periods` are None where the data is to choose.

    `candidates` are the periods that the dates suggest.
    """

    bandwidth: Any
    periods: tuple[int, ...] | None = None
    candidates: tuple[float, ...] = ()
    lags: int | None = None
    regressor: Any = None
    horizon: int = 1
    n_jobs: int | None = None
    constants: Constants = field(default_factory=Constants)


def fit_model(rows: Rows, d: FloatArray | None, recipe: Recipe) -> Model:
    """Fit each column, which may hold NaN. A `d` of None is to be estimated.

    The model has taken in the rows, unless there are inputs.
    """
    X, has_inputs = rows.values, rows.inputs.shape[1] > 0
    if recipe.periods is None:
        periods = choose_periods(X, recipe.candidates, recipe.constants)
    else:
        periods = np.tile(np.array(recipe.periods, dtype=int)[:, None], X.shape[1])
    shortest = periods[0] if len(periods) else np.zeros(X.shape[1], dtype=int)
    missing = np.isnan(X)
    ends = len(X) - missing[::-1].argmin(axis=0)
    holed = ends - missing.argmin(axis=0) > len(X) - missing.sum(axis=0)
    holed &= (shortest > 0) | has_inputs
    X = X.copy(order="F") if holed.any() else X
    for j in np.flatnonzero(holed):
        fill_holes(X[: ends[j], j], shortest[j])

    def fit(columns: IntArray, cells: tuple[Any, ...]) -> Group:
        own = cells[0] if isinstance(cells[0], slice) else cells[0][:, 0]
        lengths = tuple(filter(None, periods[:, columns[0]].tolist()))
        values, orders = np.asfortranarray(X[cells]), None if d is None else d[columns]
        return delayed(_fit_group)(
            columns,
            values,
            rows.inputs[own][:, None],
            lengths,
            orders,
            recipe,
            rows.slots[ends[columns] - 1, 0] + 1,
        )

    # Rows of inputs are shared within a batch, so its series must end together.
    keys = np.vstack([periods, ends]) if has_inputs else periods
    default = recipe.regressor is None
    # The default's fits are too short to be worth sending to another process.
    parallel = Parallel(recipe.n_jobs, prefer="threads" if default else None)
    groups = parallel(fit(*batch) for batch in batches(X, keys, BATCH_CELLS * default))
    return Model.of(groups, len(X) - missing.sum(axis=0))


def _fit_group(
    columns: IntArray,
    X: FloatArray,
    inputs: FloatArray,
    periods: tuple[int, ...],
    d: FloatArray | None,
    recipe: Recipe,
    next_slot: IntArray,
) -> Group:
    (n, p), c, lengths = X.shape, recipe.constants, np.array(periods, dtype=int)
    # A season's means need a cycle to start from, and another to be judged on.
    usable = lengths[season_starts(lengths) + 2 * lengths - 1 <= n]
    scale = Scale.fit(X, usable[0] if len(usable) else None, c)
    Y = scale.apply(X)
    effect = Inputs.fit(Y, inputs, c) if inputs.shape[2] else None
    for _ in range(c.input_rounds if effect else 0):
        assert effect
        effect = _Core(
            Y - effect_of(inputs, effect.slopes), lengths, usable, d, recipe
        ).refit(effect, inputs, Y)
    core = _Core(
        Y - effect_of(inputs, effect.slopes) if effect else Y,
        lengths,
        usable,
        d,
        recipe,
    )

    front: list[Stage | None] = [Holes(c, periods[0]) if periods else None, scale]
    if effect:
        front = [scale, Holes(c, periods[0] if periods else 0, effect.slopes), effect]
    front += [core.screen, core.trend]
    corrected = (
        np.where(core.missed, scale.restore(Y + core.missed), X)
        if core.missed.any()
        else X
    )
    if recipe.regressor is None:
        chain, lags = _finish_default(front, core, effect, corrected, inputs), core.lags
    else:
        chain, lags = _finish_regressor(front, core, corrected, inputs, recipe)
    facts = periods, np.full(p, lags), np.median(X, axis=0)
    if effect:
        return Group.of(columns, chain, *facts)
    if corrected is not X:
        chain = chain.rewound().advance(X)[0]
    return Group(
        columns, chain.settled(np.zeros(p, dtype=int)), None, *facts, next_slot
    )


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

    def __init__(
        self,
        Y: FloatArray,
        periods: IntArray,
        usable: IntArray,
        d: FloatArray | None,
        recipe: Recipe,
    ) -> None:
        (n, p), c = Y.shape, recipe.constants
        self.periods, self.usable, self.constants = periods, usable, c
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

    def refit(self, effect: Inputs, inputs: FloatArray, Y: FloatArray) -> Inputs:
        """Return the inputs' slopes that best explain the errors a few steps ahead."""
        psi = self.filter.response(self.constants.input_steps)

        def errors(x: FloatArray) -> FloatArray:
            flow = self.filter.advance(x)[1]
            return convolve(flow.values * (flow.rows >= self.warmup), psi)

        centred = (x - self.trend.anchor * x[0] for x in np.moveaxis(inputs, -1, 0))
        return effect.refit(
            errors(self.x), np.stack(list(map(errors, centred)), axis=-1), Y
        )


def _finish_default(
    front: list[Stage | None],
    core: _Core,
    effect: Inputs | None,
    X: FloatArray,
    inputs: FloatArray,
) -> Chain:
    """Add the stages that are fitted to the errors, and return the chain after X."""
    (n, p), c, cycle, running = X.shape, core.constants, None, None
    if len(core.usable) and n >= c.least_cycles * core.usable[0]:
        cycle = TypicalCycle.trial(tuple(core.periods.tolist()), p, c)
    if effect:
        std = effect_of(inputs, effect.slopes).std(axis=0)
        running = RunningSlopes.of(
            effect.slopes, std, core.trend.anchor, core.warmup, core.filter
        )
    stages = [*front, cycle, *core.filter.stages, running, Bias(c, core.warmup)]
    chain, flow = Chain.of(stages, p).advance(X, inputs)
    law = ErrorLaw.fit(flow, core.warmup, core.used, len(core.periods) > 0, c)
    return replace(
        chain, stages=(*(_weigh_cycle(chain) if cycle else chain.stages), law)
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
    parts = Chain((cycle, *later), chain.count).parts(*question)
    own = parts.pop(cycle.name)[0]
    errors = chain[LongMemory].past.rows[1 + 2 * step :] - sum(parts.values())[0]  # type: ignore[index]
    stages, cycle = list(chain.stages), cycle.weighted(errors, own, step)
    stages[place : place + 1] = [cycle] * bool(cycle.weight.any())
    return stages


def _finish_regressor(
    front: list[Stage | None],
    core: _Core,
    X: FloatArray,
    inputs: FloatArray,
    recipe: Recipe,
) -> tuple[Chain, int]:
    """Put a user's regressor in place of the autoregression of one series."""
    n, horizon, c = len(X), recipe.horizon, recipe.constants
    chain, flow = Chain.of([*front, *core.linear], 1).advance(X, inputs)
    lags, d = (
        min(recipe.lags or c.short_lags, (n - horizon) // 3),
        chain[LongMemory].d[0],
    )
    wanted = recipe.lags is None or recipe.periods is not None
    periods = core.usable[(3 * core.usable <= n - horizon) & wanted]
    offsets = choose_offsets(recipe.regressor, lags, periods, horizon)
    # The first values of a whole difference are taken against nothing.
    start = lags - 1 + int(np.clip(np.rint(d), 0, (n - horizon) // 8))
    if chain.find(Season):
        start = max(start, min(core.warmup[0], (n - horizon) // 2))
    x, u = flow.source[:, 0], flow.values[:, 0]
    direct, rmse = fit_direct(
        recipe.regressor, offsets, horizon, x, u, d, start, c.most_origins
    )
    regressors, flow = Regressors(c, np.array([direct])).advance(flow)
    law = ErrorLaw.fit(flow, np.array([start + 1]), 0.0, len(core.periods) > 0, c)
    law = replace(law, measured=True, rmse=rmse[:, None] + ROUNDING)
    return replace(chain, stages=(*chain.stages, regressors, law)), offsets.max() + 1
