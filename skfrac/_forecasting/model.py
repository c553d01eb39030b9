"""The fitted model of many series: groups of them, each with its chain of stages."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from skfrac._forecasting.chain import Chain
from skfrac._forecasting.layout import NEVER, Layout, Rows
from skfrac._forecasting.stages.base import join, outline, take
from skfrac._forecasting.stages.holes import Holes
from skfrac._forecasting.stages.inputs import Inputs
from skfrac._forecasting.stages.running_slopes import RunningSlopes
from skfrac._forecasting.stages.scale import Scale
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
    next_slot : ndarray of shape (p,)
        The slot after the last that each series has taken in.
    """

    columns: IntArray
    chain: Chain
    blind: Chain | None
    periods: tuple[int, ...]
    lags: IntArray
    typical: FloatArray
    next_slot: IntArray

    @classmethod
    def of(
        cls,
        columns: IntArray,
        chain: Chain,
        periods: tuple[int, ...],
        lags: IntArray,
        typical: FloatArray,
    ) -> "Group":
        """Return a group that has seen no rows."""
        chain, blind = chain.rewound(), None
        if chain.find(Inputs):
            # Their effect is then forecast as part of the series.
            kept = (
                s for s in chain.stages if not isinstance(s, Inputs | RunningSlopes)
            )
            blind = Chain.of(kept, len(columns))
        never = np.full(len(columns), NEVER)
        return cls(columns, chain, blind, periods, lags, typical, never)

    def lay_out(self, rows: Rows, through: Any = None) -> Layout:
        """Return the rows that are new to the series, up to any slots `through`."""
        in_phase = self.chain.find(Holes) is not None
        own = through if np.ndim(through) == 0 else through[self.columns]
        return Layout(rows.select(self.columns), self.next_slot, own, in_phase=in_phase)

    def after(self, layout: Layout) -> "Group":
        """Return the group once it has taken in those rows."""
        if not len(layout.values):
            return self

        def advance(chain: Chain) -> Chain:
            return chain.advance(layout.values, layout.inputs)[0].settled(
                layout.padding
            )

        chain, blind = advance(self.chain), self.blind and advance(self.blind)
        return replace(self, chain=chain, blind=blind, next_slot=layout.next_slot)


@dataclass(frozen=True)
class Model:
    """The groups that between them make up `width` series."""

    groups: tuple[Group, ...]
    width: int

    @classmethod
    def of(cls, groups: list[Group], lengths: IntArray) -> "Model":
        """Join the groups that have the same stages, and series of like `lengths`."""
        if len(groups) == 1:
            return cls(tuple(groups), len(lengths))
        alike, joined = defaultdict(list), []
        for group in groups:
            alike[int(lengths[group.columns[0]]).bit_length(), outline(group)].append(
                group
            )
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
        return cls(tuple(joined), len(lengths))

    def collect(self, fact: Callable[[Group], Any]) -> Any:
        """Join what each group gives for its series, along the last axis."""
        order = np.argsort(np.concatenate([group.columns for group in self.groups]))
        return np.concatenate(list(map(fact, self.groups)), axis=-1)[..., order]

    def select(self, columns: IntArray, first: FloatArray | None = None) -> "Model":
        """Return the model of some series, or of others that start at `first`."""
        owners, places = np.empty((2, self.width), dtype=int)
        for number, group in enumerate(self.groups):
            owners[group.columns], places[group.columns] = (
                number,
                range(len(group.columns)),
            )
        owners, places = owners[columns], places[columns]
        groups = []
        for number, group in enumerate(self.groups):
            own = np.flatnonzero(owners == number)
            if len(own):
                if not np.array_equal(places[own], np.arange(len(group.columns))):
                    group = take(group, places[own])
                group = replace(group, columns=own)
                groups.append(group if first is None else _lent(group, first[own]))
        return Model(tuple(groups), len(columns))

    def rewound(self) -> "Model":
        """Return the model as it was before any row."""
        groups = (
            Group.of(g.columns, g.chain, g.periods, g.lags, g.typical)
            for g in self.groups
        )
        return Model(tuple(groups), self.width)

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
    ) -> FloatArray:
        """Return (n, p, k) measures of each cell, NaN where a series takes no step.

        Measure k is about the row `steps[k]` ahead. Unless `to_the_end`, each series
        stops at its last value.
        """
        result = np.full((*rows.values.shape, len(steps)), np.nan)
        distinct, places = np.unique(steps, return_inverse=True)
        for group in self.groups:
            whole = to_the_end or group.blind is not None
            layout = group.lay_out(rows, rows.last_slots() if whole else None)
            if len(layout.values):
                inputs, known = layout.inputs_ahead(distinct)
                origins = np.arange(-len(layout.values), 0)
                made = [
                    measure(
                        chain.advance(layout.values, layout.inputs)[0], origins, inputs
                    )
                    for chain in (group.chain, group.blind)
                    if chain
                ]
                cells = np.where(known[places], *made) if group.blind else made[0]
                layout.scatter(cells, result, group.columns)
        return result

    def ahead(
        self,
        rows: Rows,
        horizons: Sequence[int],
        alpha: float | None = None,
        *,
        to_the_end: bool = False,
    ) -> FloatArray:
        """Return in row t the forecasts of the values that many steps later, (n, p, k).

        With `alpha` and one horizon, the lower and upper bounds follow the forecast.
        """
        steps, places = np.unique(horizons, return_inverse=True)

        def measure(chain: Chain, origins: IntArray, inputs: Any) -> FloatArray:
            return np.concatenate(
                _bounded(chain, origins, steps, inputs, alpha)[:, places]
            )

        about = [*horizons] * (1 if alpha is None else 3)
        return self.by_row(rows, measure, about, to_the_end=to_the_end)

    def path(
        self, rows: Rows, ends: IntArray, inputs: FloatArray, alpha: float | None = None
    ) -> tuple[FloatArray, IntArray]:
        """Forecast a row for each of `inputs`, after each series' slot in `ends`.

        Returns (horizon, p, k), where with `alpha` the lower and upper bounds follow
        the forecast, and the slot of the last step that each series took.
        """
        steps, last = np.arange(1, len(inputs) + 1), np.empty(self.width, dtype=int)
        result = np.empty((len(steps), self.width, 1 if alpha is None else 3))
        for group in self.groups:
            group = replace(group, blind=None)
            group = group.after(group.lay_out(rows, ends))
            last[group.columns] = group.next_slot - 1
            if (empty := group.chain.count == 0).any():
                stand_in = np.where(empty, group.typical, np.nan)[None]
                one = Rows(
                    stand_in, np.zeros((1, 1), int), 0 * inputs[:1], np.ones(1, bool)
                )
                group = group.after(Layout(one, group.next_slot, None, in_phase=False))
            for block in blocks(len(group.columns), len(steps), BATCH_CELLS):
                part = (
                    group
                    if block == slice(0, len(empty))
                    else take(group, np.r_[block])
                )
                made = _bounded(
                    part.chain, np.array([-1]), steps, inputs[:, None, None], alpha
                )
                result[:, part.columns] = made[:, :, 0].transpose(1, 2, 0)
        return result, last


def _bounded(
    chain: Chain, origins: IntArray, steps: IntArray, inputs: Any, alpha: float | None
) -> FloatArray:
    """Stack the forecasts, and with `alpha` their bounds, in the series' units."""
    made = chain.forecast(origins, steps, inputs)[None]
    if alpha is not None:
        made = made + np.reshape([0, -1, 1], (3, 1, 1, 1)) * chain.margins(
            origins, steps, alpha
        )
    return chain[Scale].restore(made)


def _lent(group: Group, first: FloatArray) -> Group:
    first = np.nan_to_num(first)
    stages = (stage.for_new_series(first) for stage in group.chain.rewound().stages)
    chain = Chain.of(stages, len(first))
    return Group.of(group.columns, chain, group.periods, group.lags, first)


def batches(
    X: FloatArray, keys: IntArray, cells: int = BATCH_CELLS
) -> Iterator[tuple[IntArray, tuple[Any, ...]]]:
    """Yield series with the same `keys` and equally many values, and their cells.

    A batch is sized to stay in the cache.
    """
    observed, groups = ~np.isnan(X), defaultdict(list)
    for column, key in enumerate(np.vstack([observed.sum(axis=0), keys]).T.tolist()):
        groups[tuple(key)].append(column)
    for (count, *_), members in groups.items():
        for block in blocks(len(members), count, cells):
            columns = np.array(members[block])
            if count == len(X):
                yield columns, (slice(None), columns)
            else:
                rows = np.nonzero(observed.T[columns])[1].reshape(len(columns), count)
                yield columns, (rows.T, columns)
