"""Fitting an estimator to every entity, and choosing whom the others borrow from."""

from collections.abc import Iterator, Mapping
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from skfrac._input.entity_rows import EntityRows
from skfrac._input.history import Past
from skfrac._input.messages import TooFewRowsError, held_warnings, warn
from skfrac._input.parameters import check_orders
from skfrac._input.table import Table
from skfrac._input.time_index import Clock
from skfrac._time.spacing import calendar_periods
from skfrac.core.arrays import FloatArray, IntArray
from skfrac.estimators._parallel import run_tasks
from skfrac.panel.batches import Batch, Block, batch_labels, is_system, plan_batches

_MOST_WARNINGS = 3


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
    columns: list[Any],
    first: FloatArray | None,
    n_jobs: int | None,
) -> PanelFit:
    """Fit copies of an estimator. `first` gives the values that start any history."""
    plans = list(plan_batches(template, long))

    axes: dict[int, Any] = {}

    def tasks() -> Iterator[tuple[Any, ...]]:
        for entities, periods in plans:
            if periods is None:
                block, dates = Block.by_date(long, *long.span(entities))
                periods, axes[entities[0]] = calendar_periods(dates), dates
            else:
                block = Block.by_position(*long.span(entities))
            labels = batch_labels(template, long, entities, columns)
            table = replace(Table.of(block.pack(long.values), labels), periods=periods)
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
            memory, inputs = (
                np.full(fitted.n_features_in_, np.nan),
                fitted.context().inputs,
            )
            memory[np.setdiff1d(np.arange(len(memory)), inputs)] = fitted.d_
            d[entities] = typical[entities] = memory.reshape(len(entities), -1)
    if not batches:
        raise TooFewRowsError(f"No entity is long enough. {refusals[0]}")
    warn_briefly(messages)
    return PanelFit(tuple(batches), seats, d, _donor(batches, seats, typical))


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
            estimator.set_params(
                d=np.resize(check_orders(d, columns), len(table.labels))
            )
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
