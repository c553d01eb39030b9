"""The fitted model of many series: groups of them, each with its chain of stages."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from skfrac._forecasting.chain import Answer, Chain
from skfrac._forecasting.errors import ErrorLaw
from skfrac._forecasting.layout import Layout, Rows
from skfrac._forecasting.stages.base import join, outline, take
from skfrac._forecasting.stages.dates import DatedStage
from skfrac._forecasting.stages.holes import Holes
from skfrac._forecasting.stages.regressor import Regressors
from skfrac._time.calendar import NO_SLOT
from skfrac._time.phase import LeapSlots
from skfrac.core.arrays import FloatArray, IntArray, blocks

BATCH_CELLS = 2**16
# Gives (k, m, p) for the m new rows of a chain, from the inputs at some steps ahead.
Measure = Callable[[Chain, IntArray, Any], FloatArray]


@dataclass(frozen=True)
class Group:
    """Series with the same periods, which are worked on together.

    Attributes
    ----------
    columns : ndarray of shape (p,)
        Their places in the model.
    chain : Chain
        Their stages.
    blind : Chain or None
        The same without the inputs, for forecasts of rows whose inputs are not given.
    periods : tuple of int
        Their periods, shortest first.
    lags : ndarray of shape (p,)
        The furthest lag in use.
    typical : ndarray of shape (p,)
        What stands in for the past of a series that has none.
    leap : LeapSlots or None
        How they count slots, if their period is not a whole number of them.
    next_row, last_slot : ndarray of shape (p,)
        The row after each series' last value, and the slot of its last step.
    """

    columns: IntArray
    chain: Chain
    blind: Chain | None
    periods: tuple[int, ...]
    lags: IntArray
    typical: FloatArray
    leap: LeapSlots | None
    next_row: IntArray
    last_slot: IntArray

    @classmethod
    def of(
        cls,
        columns: IntArray,
        chain: Chain,
        periods: tuple[int, ...],
        lags: IntArray,
        typical: FloatArray,
        leap: LeapSlots | None = None,
    ) -> "Group":
        """Return a group that has seen no rows."""
        chain, blind = chain.rewound(), None
        if any(stage.needs_inputs for stage in chain.stages):
            # Their effect is then forecast as part of the series.
            blind = Chain.of(
                (s for s in chain.stages if not s.needs_inputs), len(columns)
            )
        never = np.full(len(columns), NO_SLOT)
        return cls(columns, chain, blind, periods, lags, typical, leap, never, never)

    def rewound(self) -> "Group":
        """Return the group as it was before any row."""
        return Group.of(
            self.columns,
            self.chain,
            self.periods,
            self.lags,
            self.typical,
            self.leap,
        )

    def slots(self, slots: IntArray) -> IntArray:
        """Return slots of the calendar as the group counts them."""
        return self.leap(slots) if self.leap else slots

    def lay_out(self, rows: Rows, through: Any = None) -> Layout:
        """Return the rows that are new to the series, up to any slots `through`."""
        rows = rows.select(self.columns)
        if through is None and rows.absent == 0:
            through = rows.last_slots()
        elif through is not None:
            through = through[self.columns]
        if self.leap:
            rows = replace(rows, slots=self.slots(rows.slots))
            through = None if through is None else self.slots(through)
        in_phase = self.chain.find(Holes) is not None
        return Layout(rows, self.next_row, self.last_slot, through, in_phase=in_phase)

    def after(self, layout: Layout) -> "Group":
        """Return the group once it has taken in those rows."""
        chain, blind = self.chain, self.blind
        if len(layout.values):
            chain = _advance(chain, layout).settled(layout.padding)
            blind = blind and _advance(blind, layout).settled(layout.padding)
        return replace(
            self,
            chain=chain,
            blind=blind,
            next_row=layout.next_row,
            last_slot=layout.last_slot,
        )


@dataclass(frozen=True)
class Model:
    """The groups that between them make up `width` series."""

    groups: tuple[Group, ...]
    width: int

    @classmethod
    def of(cls, groups: list[Group], width: int) -> "Model":
        """Join the groups that have the same stages, and series of like lengths."""
        if len(groups) == 1:
            return cls(tuple(groups), width)
        alike, joined = defaultdict(list), []
        for group in groups:
            alike[int(group.chain.count[0]).bit_length(), outline(group)].append(group)
        for (bits, _), members in alike.items():
            shares = (
                np.cumsum([len(each.columns) for each in members])
                * 2**bits
                // BATCH_CELLS
            )
            for share in np.split(
                np.arange(len(members)), 1 + np.flatnonzero(np.diff(shares))
            ):
                own = [members[i] for i in share]
                joined.append(join(own) if len(own) > 1 else own[0])
        return cls(tuple(joined), width)

    def collect(self, fact: Callable[[Group], Any]) -> Any:
        """Join what each group gives for its series, along the last axis."""
        order = np.argsort(np.concatenate([group.columns for group in self.groups]))
        return np.concatenate(list(map(fact, self.groups)), axis=-1)[..., order]

    def select(
        self, columns: IntArray, first: FloatArray | None = None, peers: Any = ()
    ) -> "Model":
        """Return the model of some series, or of others that start at `first`.

        Those take the effects of their `peers`, if they have any.
        """
        owners, places = np.empty((2, self.width), dtype=int)
        for number, group in enumerate(self.groups):
            owners[group.columns] = number
            places[group.columns] = range(len(group.columns))
        kinds = np.unique(list(map(id, peers)), return_inverse=True)[1] if peers else 0
        owners = owners[columns] + len(self.groups) * kinds
        places = places[columns]
        groups = []
        for owner in np.unique(owners):
            own = np.flatnonzero(owners == owner)
            group = self.groups[owner % len(self.groups)]
            if not np.array_equal(places[own], np.arange(len(group.columns))):
                group = take(group, places[own])
            group = replace(group, columns=own)
            groups.append(
                group
                if first is None
                else _lent(group, first[own], peers and peers[own[0]])
            )
        return Model(tuple(groups), len(columns))

    def rewound(self) -> "Model":
        """Return the model as it was before any row."""
        return Model(tuple(group.rewound() for group in self.groups), self.width)

    def after(self, rows: Rows) -> "Model":
        """Return the model after the rows up to each series' last value."""
        return Model(tuple(g.after(g.lay_out(rows)) for g in self.groups), self.width)

    def by_row(
        self,
        rows: Rows,
        measure: Measure,
        steps: Sequence[int],
        *,
        to_the_end: bool = False,
        lag_first: bool = False,
    ) -> FloatArray:
        """Return (n, p, k) measures of each cell, NaN where a series takes no step.

        Measure k is about the row `steps[k]` ahead. Unless `to_the_end`, each series
        stops at its last value. With `lag_first`, measure 0 is that of the step before.
        """
        result = np.full((*rows.values.shape, len(steps)), np.nan)
        distinct, places = np.unique(steps, return_inverse=True)
        for group in self.groups:
            whole = to_the_end or group.blind is not None
            layout = group.lay_out(rows, rows.last_slots() if whole else None)
            if len(layout.origins):
                layout.lead += lag_first
                inputs, known = layout.inputs_ahead(distinct)
                cells = measure(_advance(group.chain, layout), layout.origins, inputs)
                if group.blind and not known.all():
                    blind = measure(
                        _advance(group.blind, layout), layout.origins, inputs
                    )
                    cells = np.where(known[places], cells, blind)
                if lag_first:
                    cells[0, 1:] = cells[0, :-1].copy()
                layout.scatter(cells, result, group.columns)
        return result

    def step_numbers(self, rows: Rows) -> IntArray:
        """Return (n, p) each cell's step among its series' new ones, or -1."""
        numbers = np.full((*rows.values.shape, 1), -1)
        for group in self.groups:
            layout = group.lay_out(rows)
            steps = np.arange(len(layout.origins))[None, :, None]
            layout.scatter(
                steps.repeat(len(group.columns), axis=2), numbers, group.columns
            )
        return numbers[:, :, 0]

    def ahead(
        self,
        rows: Rows,
        horizons: Sequence[int],
        levels: Sequence[float] = (),
        *,
        to_the_end: bool = False,
    ) -> FloatArray:
        """Return in row t the forecasts of the values that many steps later, (n, p, k).

        The forecasts come first, and then the quantiles at each of any `levels`.
        """
        steps, places = np.unique(horizons, return_inverse=True)

        def measure(chain: Chain, origins: IntArray, inputs: Any) -> FloatArray:
            return np.concatenate(
                chain.ask(origins, steps, inputs).quantiles(levels)[:, places]
            )

        about = [*horizons] * (1 + len(levels))
        return self.by_row(rows, measure, about, to_the_end=to_the_end)

    def answers(
        self, rows: Rows, through: Any, future: Rows
    ) -> Iterator[tuple[Group, Answer]]:
        """Yield sets of series after the rows, with their forecasts of the `future`.

        Those are the next steps if the rows are taken `through` given slots. Otherwise
        each series is forecast from its last value, however many slots back that is.
        """
        horizon = len(future.slots)
        for group in self.groups:
            group = replace(group, blind=None)
            group, own = (
                group.after(group.lay_out(rows, through)),
                future.select(group.columns),
            )
            p, targets = len(group.columns), group.slots(own.slots)
            if (empty := group.chain.count == 0).any():
                slot = np.where(empty, targets[0] - 1, NO_SLOT)[None]
                one = replace(
                    own,
                    values=np.where(empty, group.typical, np.nan)[None],
                    numbers=slot,
                    slots=slot,
                    inputs=np.nan * own.inputs[:1],
                )
                layout = Layout(
                    one, group.next_row, group.last_slot, None, in_phase=False
                )
                group = replace(group.after(layout), next_row=group.next_row)
            steps = np.broadcast_to(np.arange(1, horizon + 1)[:, None], (horizon, p))
            if through is None or group.leap or rows.absent == 0:
                steps = np.maximum(targets - group.last_slot, 1)
            if group.chain.find(Regressors):
                steps = np.minimum(steps, len(group.chain[ErrorLaw].rmse))
            same = (steps == steps[:, :1]).all()
            kinds = (
                np.zeros(p, int)
                if same
                else np.unique(steps, axis=1, return_inverse=True)[1].ravel()
            )
            for kind in range(kinds.max() + 1):
                members = np.flatnonzero(kinds == kind)
                for block in blocks(
                    len(members), int(steps[:, members[0]].max()), BATCH_CELLS
                ):
                    series = members[block]
                    part = group if len(series) == p else take(group, series)
                    inputs = (
                        own.select(series).inputs[:, None]
                        if own.inputs.shape[2]
                        else None
                    )
                    yield (
                        part,
                        part.chain.ask(np.array([-1]), steps[:, series[0]], inputs),
                    )

    def path(
        self, rows: Rows, through: Any, future: Rows, levels: Sequence[float] = ()
    ) -> tuple[FloatArray, IntArray]:
        """Return (horizon, p, k) the `answers` and quantiles, and their origins."""
        result = np.empty((len(future.slots), self.width, 1 + len(levels)))
        last = np.empty(self.width, dtype=int)
        for group, answer in self.answers(rows, through, future):
            result[:, group.columns] = answer.quantiles(levels)[:, :, 0].transpose(
                1, 2, 0
            )
            origins = group.next_row - 1 if through is None else group.last_slot
            last[group.columns] = np.where(group.next_row > NO_SLOT, origins, NO_SLOT)
        return result, last


def _advance(chain: Chain, layout: Layout) -> Chain:
    if not len(layout.values):
        return chain
    return chain.advance(layout.values, layout.inputs, layout.first_slot)[0]


def _lent(group: Group, first: FloatArray, peers: Any) -> Group:
    first = np.nan_to_num(first)
    stages = [stage.for_new_series(first) for stage in group.chain.rewound().stages]
    chain = Chain.of(peers.lend(stages, first) if peers else stages, len(first))
    # Effects of dates need the calendar's own slots.
    leap = None if chain.find(DatedStage) else group.leap
    return Group.of(group.columns, chain, group.periods, group.lags, first, leap)
