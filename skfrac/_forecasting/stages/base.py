"""What a stage is: what it is given, what it keeps, and what it is asked."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, TypeVar

import numpy as np

from skfrac._forecasting.constants import Constants
from skfrac.core.arrays import FloatArray, IntArray

T = TypeVar("T")


@dataclass(frozen=True)
class Trail:
    """The latest rows of a signal, of which forecasts need `keep`, or else all.

    It begins with one row that stands for all the time before the series. Rows are
    named by negative numbers, with -1 for the last.
    """

    rows: Any = None
    keep: int | None = 1

    def then(self, new: FloatArray, keep: int | None = 1, before: Any = 0.0) -> "Trail":
        """Return the trail with new rows. A fresh one starts from `before`."""
        known = 1 if self.rows is None else len(self.rows)
        rows = np.empty((known + len(new), *new.shape[1:]), order="F")
        rows[:known], rows[known:] = before if self.rows is None else self.rows, new
        return Trail(rows, keep)

    def at(self, rows: Any) -> Any:
        """Return those rows."""
        if self.rows is None:
            return 0.0
        return self.rows[np.maximum(len(self.rows) + rows, 0)]

    def settled(self, padding: IntArray) -> "Trail":
        """Return the rows to keep, once each series' last `padding` rows are gone."""
        if self.rows is None:
            return self
        # One more, so that the last row can be forecast again from the one before.
        count = self.keep + 1 if self.keep else len(self.rows)
        if not np.count_nonzero(padding):
            short = len(self.rows) <= count
            return self if short else Trail(self.rows[-count:].copy("F"), self.keep)
        stops = len(self.rows) - padding
        count = min(count, max(int(stops.max()), 1))
        rows = np.maximum(stops - np.arange(count, 0, -1)[:, None], 0)
        rows = np.expand_dims(rows, tuple(range(1, self.rows.ndim - 1)))
        return Trail(np.take_along_axis(self.rows, rows, axis=0), self.keep)


EMPTY = Trail()


@dataclass(frozen=True)
class Flow:
    """The m new rows of p series, on their way through the stages.

    Attributes
    ----------
    values : ndarray of shape (m, p)
        What the earlier stages have left of them.
    rows : ndarray of shape (m, p) or (m, 1)
        The number of each in its series, from 0.
    inputs : ndarray of shape (m, p, k) or (m, 1, k)
        The inputs.
    first_slot : ndarray of shape (p,)
        The slot of the first row.
    source, level : ndarray of shape (m, p)
        The values in the model's units, and then on its scale, before any other change.
    shifts, screened : ndarray of shape (m, p), or 0
        The shifts of level, and the sizes of the prints that were screened out.
    """

    values: FloatArray
    rows: IntArray
    inputs: Any = None
    first_slot: Any = 0
    source: Any = None
    level: Any = None
    shifts: Any = 0.0
    screened: Any = 0.0


@dataclass(frozen=True)
class Question:
    """Which forecasts are wanted. An answer has the shape (steps, origins, p).

    Attributes
    ----------
    origins : ndarray
        The rising rows from which to forecast, with -1 for the last.
    steps : ndarray
        How many rows ahead.
    rows : ndarray of shape (origins, p) or (origins, 1)
        The number of each origin in its series.
    inputs : ndarray of shape (steps, origins, p or 1, k)
        The inputs in the rows that are forecast.
    response : ndarray of shape (longest step, p)
        How the series responds, by lag, to an impulse in what the stage leaves.
    later : mapping
        The later stages' parts of the forecast, by name.
    """

    origins: IntArray
    steps: IntArray
    rows: IntArray
    inputs: Any
    response: FloatArray
    later: Mapping[str, FloatArray]


@dataclass(frozen=True)
class Stage:
    """One step of the forecaster, for a batch of series. It never changes.

    Each array that it holds has a last axis of series, and all that it remembers of
    their rows is in trails. Pickles name each stage: keep its module and its fields.
    """

    name: ClassVar[str] = "level"
    needs_inputs: ClassVar[bool] = False
    constants: Constants

    def advance(self, flow: Flow) -> tuple["Stage", Flow]:
        """Return the stage after new rows, and what it leaves of them."""
        raise NotImplementedError

    def part(self, question: Question) -> Any:
        """Return the stage's part of the forecasts, or None if it has none."""
        return None

    def respond(self, response: FloatArray) -> FloatArray:
        """Turn the response to an impulse in its input into that for its output."""
        return response

    def prepare(self, inputs: Any) -> Any:
        """Return the inputs of the rows to forecast, as the later stages take them."""
        return inputs

    def variance(self, question: Question) -> Any:
        """Return the variance that the error of the stage's own fit adds."""
        return 0.0

    def finish(self, values: FloatArray, question: Question) -> FloatArray:
        """Turn forecasts or quantiles of what the stage leaves into those of its input.

        It is for a change that does not add, and must not reverse their order.
        """
        return values

    def learn(self, response: FloatArray, count: FloatArray) -> FloatArray:
        """Add to the response to an error what the stage learns from that error."""
        return response

    def for_new_series(self, first: FloatArray) -> "Stage | None":
        """Return what serves other series that start at `first`: what has no units."""
        return self


def rebuild(thing: Any, changes: Mapping[type, Callable[[Any], Any]]) -> Any:
    """Copy nested dataclasses and tuples, and change the objects of some classes."""
    if isinstance(thing, tuple):
        thing = tuple([rebuild(each, changes) for each in thing])
    elif hasattr(thing, "__dataclass_fields__") and not isinstance(thing, Constants):
        thing = type(thing)(*[rebuild(each, changes) for each in vars(thing).values()])
    change = changes.get(type(thing))
    return thing if change is None else change(thing)


def take(thing: T, series: IntArray) -> T:
    """Return a stage, or anything made of stages, for some of its series."""
    return rebuild(thing, {np.ndarray: lambda values: values[..., series]})


def outline(thing: Any) -> Any:
    """Return all of a stage, or of anything made of stages, but its series' values."""
    if isinstance(thing, np.ndarray):
        return thing.shape[:-1]
    if isinstance(thing, Trail):
        return thing.rows is None
    if isinstance(thing, tuple):
        return tuple(map(outline, thing))
    if hasattr(thing, "__dataclass_fields__") and not isinstance(thing, Constants):
        return type(thing), *map(outline, vars(thing).values())
    return thing


def join(things: Sequence[Any]) -> Any:
    """Put the series of things with the same `outline` side by side."""
    first = things[0]
    if isinstance(first, np.ndarray):
        return np.concatenate(things, axis=-1)
    if isinstance(first, Trail) and first.rows is not None:
        rows = np.arange(-max(len(trail.rows) for trail in things), 0)
        keep = first.keep and max(trail.keep for trail in things)
        return Trail(join([trail.at(rows) for trail in things]), keep)
    if isinstance(first, tuple):
        return tuple(map(join, zip(*things)))
    if hasattr(first, "__dataclass_fields__") and not isinstance(first, Constants):
        return type(first)(*map(join, zip(*(vars(each).values() for each in things))))
    return first
