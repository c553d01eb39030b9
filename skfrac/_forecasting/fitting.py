"""Choosing and fitting the stages of each series."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.utils.parallel import Parallel, delayed

from skfrac._forecasting.chain import Chain
from skfrac._forecasting.dynamics import Dynamics, finish_default, finish_regressor
from skfrac._forecasting.known_effects import KnownEffects, Sample
from skfrac._forecasting.layout import Layout, Rows
from skfrac._forecasting.model import BATCH_CELLS, Group, Model
from skfrac._forecasting.periods import choose_periods
from skfrac._forecasting.recipe import Recipe
from skfrac._forecasting.stages.base import Stage
from skfrac._forecasting.stages.bounds import Bounds
from skfrac._forecasting.stages.counts import Counts
from skfrac._forecasting.stages.dates import DateEffects, Year
from skfrac._forecasting.stages.dormancy import Dormancy
from skfrac._forecasting.stages.holes import Holes
from skfrac._time.calendar import NO_SLOT, YEAR_DAYS
from skfrac._time.phase import LeapSlots
from skfrac.core.arrays import BoolArray, FloatArray, IntArray, blocks
from skfrac.core.cycles import Periods

_WEEKS = 52


def fit_model(rows: Rows, d: FloatArray | None, recipe: Recipe) -> Model:
    """Fit each column, and take in its rows. A `d` of None is to be estimated."""
    lengths, dated, in_phase = _survey(rows, recipe)
    leaps = [_leap(own, recipe) for own in lengths]
    periods = [tuple(sorted({round(length) for length in own})) for own in lengths]
    kinds = defaultdict(list)
    for j, kind in enumerate(zip(in_phase.tolist(), dated.tolist(), leaps)):
        kinds[kind].append(j)

    def tasks() -> Iterator[Any]:
        for (phase, dates, leap), members in kinds.items():
            counted = replace(rows, slots=leap(rows.slots)) if leap else rows
            for columns, sample, ends in _samples(
                counted, np.array(members), periods, phase, d, recipe
            ):
                sample = replace(sample, dated=dates and not leap)
                yield delayed(_fit_group)(columns, sample, ends, leap, recipe)

    # The default's fits are too short to be worth sending to another process.
    parallel = Parallel(
        recipe.n_jobs, prefer="threads" if recipe.regressor is None else None
    )
    return Model.of(parallel(tasks()), len(periods))


def _survey(rows: Rows, recipe: Recipe) -> tuple[list[Periods], BoolArray, BoolArray]:
    """Return each series' periods, and whether its dates and its phase matter."""
    p, c, calendar = rows.values.shape[1], recipe.constants, recipe.calendar
    daily = bool(calendar and calendar.points_a_day) and (
        recipe.rules is not None or recipe.year
    )
    always, periods = bool(recipe.facts) or rows.absent == 0, [recipe.periods or ()] * p
    dated, young = np.zeros((2, p), dtype=bool)
    if recipe.periods is None or daily or recipe.peers:
        for columns, sample, _ in _samples(
            rows, np.arange(p), [()] * p, True, None, recipe
        ):
            found = _periods(sample.X, recipe)
            if daily:
                found, dated[columns] = _survey_dates(sample, found, always, recipe)
            for j, own in zip(columns, found):
                periods[j] = own
            profile = sample.peers and sample.peers.profile
            young[columns] = bool(profile) and len(sample.X) <= c.young_cycles * len(
                profile.shape
            )
    return periods, dated, always | dated | young | np.array(list(map(bool, periods)))


def _periods(X: FloatArray, recipe: Recipe) -> list[Periods]:
    """Return each column's periods, as given or as found."""
    if recipe.periods is not None:
        return [recipe.periods] * X.shape[1]
    calendar = recipe.calendar
    year = calendar.slots_a_week * YEAR_DAYS / 7 if calendar and recipe.year else 0.0
    return choose_periods(X, recipe.candidates, recipe.constants, year)


def _survey_dates(
    sample: Sample, periods: list[Periods], always: bool, recipe: Recipe
) -> tuple[list[Periods], BoolArray]:
    """Return the periods that the dates leave, and which series are to get dates.

    Those with a season do, and those that show a year or dates that differ. A date
    that recurs, such as the first of the month, passes for cycles of odd lengths. So
    periods that the calendar does not suggest are sought again without the dates.
    """
    suggested = np.rint(recipe.periods or recipe.candidates)
    odd = np.array([bool(own) and round(own[0]) not in suggested for own in periods])
    dated = np.array([always or bool(own) for own in periods])
    asked = np.flatnonzero(odd | ~dated)
    if not len(asked):
        return periods, dated
    own = replace(sample, X=sample.X[:, asked], first_slot=sample.first_slot[asked])
    if sample.inputs.shape[1] > 1:
        own = replace(own, inputs=sample.inputs[:, asked])
    known, periods = KnownEffects(replace(own, dated=True), recipe), list(periods)
    for stage in known.dated:
        if isinstance(stage, DateEffects | Year):
            dated[asked] |= stage.active
        if (
            isinstance(stage, DateEffects)
            and (again := odd[asked] & stage.active).any()
        ):
            for j, left in zip(asked[again], _periods(known.Y[:, again], recipe)):
                periods[j] = left
    return periods, dated


def _leap(periods: Periods, recipe: Recipe) -> LeapSlots | None:
    """Keep a year of weeks in phase, or a fractional period that is the only one."""
    calendar = recipe.calendar
    if calendar and calendar.is_weekly and _WEEKS in map(round, periods):
        return LeapSlots(_WEEKS, calendar)
    return LeapSlots(periods[0]) if len(periods) == 1 and periods[0] % 1 else None


def _samples(
    rows: Rows,
    columns: IntArray,
    periods: list[tuple[int, ...]],
    in_phase: bool,
    d: FloatArray | None,
    recipe: Recipe,
) -> Iterator[tuple[IntArray, Sample, tuple[IntArray, IntArray]]]:
    """Yield series that can be fitted together, and their next rows and last slots."""
    peers = recipe.peers or (None,)
    daily = recipe.calendar and recipe.calendar.points_a_day
    for block in blocks(len(columns), len(rows.values), 4 * BATCH_CELLS):
        own, never = columns[block], np.full(block.stop - block.start, NO_SLOT)
        part = rows.select(own)
        through = part.last_slots() if rows.absent == 0 else None
        layout = Layout(part, never, never, through, in_phase=in_phase)
        groups = defaultdict(list)
        lengths = len(layout.values) - layout.padding
        starts = layout.first_slot * bool(daily and in_phase)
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
                X = np.asfortranarray(layout.values[:n, i])
                orders = None if d is None else d[own[i]]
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


def _fit_group(
    columns: IntArray,
    sample: Sample,
    ends: tuple[IntArray, IntArray],
    leap: LeapSlots | None,
    recipe: Recipe,
) -> Group:
    X, c, known = sample.X, recipe.constants, KnownEffects(sample, recipe)
    dynamics = Dynamics(known, recipe)
    for _ in range(0 if known.terms is None else c.input_rounds):
        dynamics.refit(known)
        dynamics = Dynamics(known, recipe)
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
        dynamics.screen,
        dynamics.trend,
    ]
    if dynamics.corrections.any():
        X = np.where(
            dynamics.corrections,
            known.scale.restore(known.scale.apply(X) + dynamics.corrections),
            X,
        )
    if recipe.regressor is None:
        chain, lags = finish_default(front, dynamics, known, X), dynamics.lags
    else:
        chain, lags = finish_regressor(front, dynamics, X, recipe)
    typical = np.median(X, axis=0) if not np.isnan(X).any() else np.nanmedian(X, axis=0)
    group = Group.of(
        columns,
        chain,
        sample.periods,
        np.full(len(columns), lags),
        typical,
        leap,
    )

    def settled(chain: Chain) -> Chain:
        if not chain.count.any():
            chain = chain.advance(sample.X, sample.inputs, sample.first_slot)[0]
        return chain.settled(np.zeros(len(columns), dtype=int))

    chain = settled(chain if X is sample.X else group.chain)
    blind = group.blind and settled(group.blind)
    return replace(group, chain=chain, blind=blind, next_row=ends[0], last_slot=ends[1])
