"""Fitting an estimator to every entity, and choosing whom the others borrow from."""

from collections import Counter
from collections.abc import Iterator, Mapping
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from skfrac._forecasting.arguments import split_columns
from skfrac._input.entity_rows import EntityRows, ranges
from skfrac._input.exog import InputFacts
from skfrac._input.form import zone_of
from skfrac._input.history import Past
from skfrac._input.long import Layout
from skfrac._input.messages import TooFewRowsError, held_warnings, name_columns, warn
from skfrac._input.parameters import check_orders
from skfrac._input.table import Entities, Table
from skfrac._input.time_index import Clock
from skfrac._time.calendar import Calendar
from skfrac._time.spacing import calendar_periods
from skfrac.core.arrays import FloatArray, IntArray
from skfrac.estimators._parallel import run_tasks
from skfrac.panel.batches import Batch, Block, batch_labels, is_system, plan_batches

_MOST_WARNINGS = 3
# So many of the entities are enough to show what they have in common.
_MOST_PEERS = 64


@dataclass(frozen=True)
class PanelFit:
    """The fitted batches. Fitted panels are pickled with it: keep module and fields.

    Attributes
    ----------
    batches : tuple of Batch
        Between them they hold each entity that was long enough.
    seats : ndarray of shape (entities, 2)
        Each training entity's batch, or -1, and its place there.
    d : ndarray of shape (entities, k)
        The memory of its columns, NaN where none was estimated.
    donor : estimator
        That of the typical entity, for those without a batch.
    """

    batches: tuple[Batch, ...]
    seats: IntArray
    d: FloatArray
    donor: Any

    def lend(self, first: FloatArray) -> Any:
        """Return the typical estimator for series that start with these values."""
        return self.donor.for_columns(np.arange(len(first)) % self.d.shape[1], first)

    def rewound(self) -> "PanelFit":
        """Return the fit without any state of the training rows."""

        def rewind(estimator: Any) -> Any:
            return estimator.advance(
                Past.of_rows(np.empty((0, estimator.n_features_in_)))
            )

        batches = (
            replace(b, estimator=rewind(b.estimator), dates=None) for b in self.batches
        )
        return replace(self, batches=tuple(batches), donor=rewind(self.donor))


def warn_briefly(messages: list[str]) -> None:
    """Issue the first few of the entities' warnings, and count the rest."""
    shown = messages[:_MOST_WARNINGS]
    if len(messages) > len(shown):
        shown[-1] += f" Other entities gave {len(messages) - len(shown)} more warnings."
    for message in shown:
        warn(message)


def fit_panel(
    template: Any,
    long: EntityRows,
    layout: Layout,
    first: FloatArray | None,
    n_jobs: int | None,
) -> PanelFit:
    """Fit copies of an estimator. `first` gives the values that start any history."""
    columns, zone = layout["columns"], zone_of(layout["kind"], layout["form"])
    plans, axes = list(plan_batches(template, long, zone)), dict[int, Any]()
    common = _common(template, long, layout, plans) if template.traits.dated else None

    def tasks() -> Iterator[tuple[Any, ...]]:
        for entities, periods in plans:
            table = _table(template, long, columns, entities, periods, common)
            if periods is None:
                axes[entities[0]] = np.unique(long.stamps[ranges(*long.span(entities))])
            whose = f"For entity {long.name(entities[0])!r}: " * is_system(template)
            start = None if first is None else first[entities].ravel()
            yield template, table, columns, start, whose

    batches: list[Batch] = []
    messages, refusals = [], []
    seats = np.full((len(long.starts), 2), -1)
    d, typical = np.full((2, len(seats), len(columns)), np.nan)
    results = run_tasks(_fit_batch, tasks(), n_jobs)
    for (entities, periods), (fitted, said) in zip(plans, results):
        if fitted is None:
            refusals += said
            continue
        seats[entities, 0], seats[entities, 1] = len(batches), range(len(entities))
        dates = axes.get(entities[0]) if first is None else None
        batches.append(Batch(entities, fitted, periods is None, dates))
        messages += said
        if hasattr(fitted, "periodogram_"):
            typical[entities] = fitted.periodogram_.mean(axis=0).reshape(
                len(entities), -1
            )
        elif hasattr(fitted, "d_"):
            # A forecaster has no d for its inputs.
            memory = np.full(fitted.n_features_in_, np.nan)
            inputs = fitted.context().inputs
            memory[np.setdiff1d(np.arange(len(memory)), inputs)] = fitted.d_
            d[entities] = typical[entities] = memory.reshape(len(entities), -1)
    if not batches:
        raise TooFewRowsError(f"No entity is long enough. {refusals[0]}")
    if fixed := _constant_columns(long, columns, common):
        messages = [text for text in messages if "X is constant in" not in text]
        warn(
            f"The {name_columns(fixed)} is constant within each entity, as a store "
            "number is, and so is no series. Name the series as columns=."
        )
    # One option mends the omitted zeros of all entities.
    zeros = [text for text in messages if "absent='zero'" in text]
    warn_briefly(zeros[:1] + [text for text in messages if text not in zeros])
    return PanelFit(tuple(batches), seats, d, _donor(batches, seats, typical))


def _table(
    template: Any,
    long: EntityRows,
    columns: list[Any],
    entities: IntArray,
    periods: Any,
    common: Entities | None,
) -> Table:
    """Lay entities side by side: by date if `periods` is None, and else by position."""
    calendar: Any = periods if isinstance(periods, Calendar) else None
    if periods is None:
        block, axis = Block.by_date(long, *long.span(entities))
        periods = calendar_periods(axis)
        calendar = common and Calendar.of(axis, common.zone)
        dates = axis[:, None] if axis.dtype.kind == "M" else None
    else:
        block = Block.by_position(*long.span(entities))
        dates = common and block.dates(long.stamps)
    table = Table.of(
        block.pack(long.values), batch_labels(template, long, entities, columns)
    )
    stacked = common and replace(common, dates=dates, calendar=calendar)
    return replace(table, periods=() if calendar else periods, entities=stacked)


def _common(
    template: Any, long: EntityRows, layout: Layout, plans: list[Any]
) -> Entities:
    """Return what a dated estimator is told of all entities, from a sample of them."""
    columns = layout["columns"]
    inputs = split_columns(Table.of(long.values, columns), template.exog)[1]
    names = [columns[i] for i in inputs]
    facts = (
        InputFacts.of(long.values[:, inputs], names, layout["categories"])
        if names
        else None
    )
    common = Entities(
        columns, None, None, zone_of(layout["kind"], layout["form"]), facts
    )
    rows: Counter[Any] = Counter()
    lengths = np.diff(long.bounds)
    for entities, periods in plans:
        rows[periods] += int(lengths[entities].sum())
    usual = rows.most_common(1)[0][0]
    if len(lengths) < 2 or not (names or usual is None or isinstance(usual, Calendar)):
        return common
    members = np.concatenate(
        [entities for entities, periods in plans if periods == usual]
    )
    members = members[lengths[members] >= np.median(lengths[members])]
    sample = members[:: -(-len(members) // _MOST_PEERS)]
    with held_warnings():
        return replace(
            common,
            peers=template.pool(_table(template, long, columns, sample, usual, common)),
        )


def _constant_columns(
    long: EntityRows, columns: list[Any], common: Entities | None
) -> list[Any]:
    """Return the series that never move within an entity, if there are several."""
    inputs = common.facts.names if common and common.facts else ()
    low, high = (f.reduceat(long.values, long.starts) for f in (np.fmin, np.fmax))
    fixed = ~(low < high).any(axis=0) & ((low == high).sum(axis=0) > 1)
    return (
        [name for name, own in zip(columns, fixed) if own and name not in inputs]
        if len(columns) > 1
        else []
    )


def _fit_batch(
    template: Any,
    table: Table,
    columns: list[Any],
    first: FloatArray | None,
    whose: str,
) -> tuple[Any, list[str]]:
    """Return a fitted copy and its warnings, or None and why the rows are too few."""
    estimator, d = copy(template), getattr(template, "d", 0)
    if hasattr(estimator, "history"):
        if not is_system(template) and (isinstance(d, Mapping) or np.ndim(d)):
            inputs = (
                table.entities.facts.names
                if table.entities and table.entities.facts
                else ()
            )
            orders = check_orders(d, [name for name in columns if name not in inputs])
            estimator.set_params(d=np.tile(orders, len(table.labels) // len(columns)))
        if first is not None:
            # A history of one earlier row tells the filter where the series start.
            rows = np.arange(len(table.values) + 1)
            estimator.history = table.with_rows(first[None], Clock(rows[:1], "integer"))
            table = table.with_rows(table.values, Clock(rows[1:], "integer"))
    with held_warnings() as messages:
        try:
            estimator._fit_whole(table)
        except TooFewRowsError as error:
            return None, [f"{whose}{error}"]
        except ValueError as error:
            raise ValueError(f"{whose}{error}") from None
    # The panel keeps the rows, once.
    return estimator.resume(None), [whose + message for message in messages]


def _donor(batches: list[Batch], seats: IntArray, typical: FloatArray) -> Any:
    """Return the estimator of the entity whose memory, or power, is the median."""
    fitted = np.flatnonzero(seats[:, 0] >= 0)
    lacking = np.isnan(typical[fitted]).sum(axis=1)
    fitted = fitted[lacking == lacking.min()]
    order = np.argsort(np.nansum(typical[fitted], axis=1), kind="stable")
    batch, place = seats[fitted[order[(len(order) - 1) // 2]]]
    donor = batches[batch].member(place)
    if donor.traits.borrows_median:
        donor.d_ = np.median(typical[fitted], axis=0)
    return donor
