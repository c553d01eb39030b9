"""Forecasts of a whole table: each series' own, mixed with one through the others."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from skfrac._forecasting.chain import Chain
from skfrac._forecasting.errors import ErrorLaw
from skfrac._forecasting.kernels import delay
from skfrac._forecasting.layout import Rows
from skfrac._forecasting.stages.regressor import Regressors
from skfrac._forecasting.stages.scale import Scale
from skfrac._forecasting.system import System
from skfrac._input.history import Past
from skfrac._time.calendar import NO_SLOT
from skfrac.core.arrays import FloatArray, IntArray


class Forecasts:
    """What a system says of rows: those it has not taken in, or all from row 0."""

    def __init__(self, system: System, past: Past) -> None:
        self.system = system = system.before(past)
        self.past, self.rows, self.joint = past, system.read(past), system.joint
        self.X = self.rows.values
        if self.joint:
            self.joint, self.parts = self.joint.split(self.rows)

    def ahead(
        self, horizons: Sequence[int], levels: Sequence[float] = ()
    ) -> FloatArray:
        """Return `Model.ahead` for the targets, with the joint forecast mixed in."""
        result = self.system.own.ahead(self.rows, horizons, levels)
        self._mix_rows(result, horizons)
        return self._floor(result)

    def by_slot(self, horizons: Sequence[int], levels: Sequence[float]) -> FloatArray:
        """Return `ahead` as (n, p, 1 + levels, horizons), for horizons in slots.

        As in `path`, a series with leap slots takes as many steps as reach that slot.
        """
        shape = *self.X.shape, 1 + len(levels), -1
        leaping = [group for group in self.system.own.groups if group.leap]
        if not leaping:
            return self.ahead(horizons, levels).reshape(shape)
        wanted = np.tile(horizons, (*self.X.shape, 1))
        for group in leaping:
            slots = self.rows.select(group.columns).slots[:, :, None]
            slots = np.where(slots == NO_SLOT, 0, slots)
            steps = group.slots(slots + np.array(horizons)) - group.slots(slots)
            direct = group.chain.find(Regressors)
            most = len(group.chain[ErrorLaw].rmse) if direct else None
            wanted[:, group.columns] = steps.clip(1, most)
        steps = np.flatnonzero(np.bincount(wanted.ravel()))
        made = self.ahead(steps.tolist(), levels).reshape(shape)
        return np.take_along_axis(made, steps.searchsorted(wanted)[:, :, None], axis=3)

    def path(self, inputs: FloatArray, levels: Sequence[float] = ()) -> FloatArray:
        """Return `Model.path` for the targets, with a row for each of the `inputs`."""
        result, last = self.system.own.path(*self.question(inputs), levels)
        if self.joint and len(self.joint.shared):
            joint, shared_last = self._joint_path(inputs)
            # A series that ends on another row than the last part is forecast alone.
            shift = np.nan_to_num(joint - result[:, :, 0]) * (last == shared_last)
            result += self.joint.weight * shift[:, :, None]
        negative = self.system.negative | (self.X < 0).any(axis=0)
        return np.maximum(result, 0, out=result, where=~negative[:, None])

    def question(self, inputs: FloatArray) -> tuple[Rows, Any, Rows]:
        """Return the rows, the slots to take them through, and the rows to forecast."""
        ends = self._ends()
        future = self.system.reader.future(self.rows, ends, self.past.coming, inputs)
        return self.rows.up_to(ends), self._through(future), future

    def features(self, horizons: tuple[int, ...], *, joint: bool) -> FloatArray:
        """Return each cell's surprise, scale, own and `joint` forecasts, changes."""
        k = len(horizons)
        steps, places = np.unique([1, *horizons], return_inverse=True)

        def measure(chain: Chain, origins: IntArray, inputs: Any) -> FloatArray:
            answer = chain.ask(origins, steps, inputs)
            size = chain[ErrorLaw].usual * chain.turbulence(origins, steps[:1])[0]
            size *= chain[ErrorLaw].by_level(answer.total[0])
            low, high = (
                chain[Scale].restore(answer.total[0] + side * size) for side in (-1, 1)
            )
            made = answer.finish(answer.total)
            # A series' first value has no forecast to differ from.
            first = np.where(answer.questions[0].rows < 0, np.nan, made[0])
            return np.stack(
                [first, (high - low) / 2, *[*made[places[1:]]] * (1 + joint)]
            )

        about = [1, 1, *horizons * (1 + joint)]
        result = self.system.own.by_row(self.rows, measure, about, lag_first=True)
        self._mix_rows(result[:, :, 2 + k :], horizons)
        self._floor(result[:, :, 1:])
        self._floor(result[:, :, :1], lag=1)
        result[:, :, 0] = np.nan_to_num(self.X - result[:, :, 0])
        return np.dstack([result, result[:, :, 2 : 2 + k] - self.X[:, :, None]])

    def errors(self, horizons: Sequence[int], start: int) -> FloatArray:
        """Return each cell from row `start` on, less the forecasts made since then.

        A series too short to have any gets the forecasts from before that row.
        """
        result, steps = self.ahead(horizons), self.system.own.step_numbers(self.rows)
        t, j = np.nonzero(steps >= 0)
        origins = np.full((steps.max() + 2, steps.shape[1]), -1)
        origins[steps[t, j], j] = t
        for made, horizon in zip(np.moveaxis(result, -1, 0), horizons):
            rows = np.take_along_axis(origins, np.maximum(steps - horizon, -1), axis=0)
            errors = np.where(
                rows < 0, np.nan, self.X - np.take_along_axis(made, rows, axis=0)
            )
            since = np.where(rows < start, np.nan, errors)
            made[:] = np.where(np.isnan(since).all(axis=0), errors, since)
        return result[start:]

    def _ends(self) -> IntArray:
        ends, targets = self.past.last, self.system.reader.targets
        return ends[targets] if np.ndim(ends) else np.full(len(targets), ends)

    def _through(self, future: Rows) -> Any:
        """Without dates, or if absent rows are zeros, series run up to the future."""
        reader = self.system.reader
        if reader.calendar is not None and reader.absent != 0:
            return None
        return np.broadcast_to(future.slots[0] - 1, len(future.owners))

    def _floor(self, result: FloatArray, lag: int = 0) -> FloatArray:
        """Raise to 0, in place, the forecasts of series that have not been below it."""
        negative: Any = delay(np.logical_or.accumulate(self.X < 0), lag, False)
        floored = ~(negative | self.system.negative)
        return np.maximum(result, 0, out=result, where=floored[:, :, None])

    def _mix_rows(self, own: FloatArray, horizons: Sequence[int]) -> None:
        """Move forecasts, and any bounds, towards the joint forecasts, in place."""
        if self.joint:
            splitter = self.joint.splitter
            parts = self.joint.model.ahead(
                self.parts, horizons, to_the_end=not splitter.n_own
            )
            joint = np.stack(
                [splitter.join(each) for each in np.moveaxis(parts, -1, 0)], axis=-1
            )
            shift = np.nan_to_num(joint - own[:, :, : len(horizons)])
            own += self.joint.weight * np.tile(shift, own.shape[2] // len(horizons))

    def _joint_path(self, inputs: FloatArray) -> tuple[FloatArray, IntArray]:
        """Return the joint forecasts, and the origin of the last part's."""
        assert self.joint
        joint, own, ends = self.joint, self.joint.splitter.n_own, self._ends()
        latest, future = ends.max(), self.question(inputs)[2]
        series = np.append(
            np.arange(own), np.full(joint.shared.shape[1], ends.argmax())
        )
        future = future.select(series)
        parts, last = joint.model.path(
            self.parts.up_to(ends[series]), self._through(future), future
        )
        parts, last = parts[:, :, 0], np.full(len(ends), last[-1])
        result = joint.splitter.join(parts)
        if (ends < latest).any():
            # The shared parts are few, so they are forecast again from every row.
            numbers = np.arange(len(joint.shared))[:, None]
            steps = range(1, len(inputs) + 1)
            rows = replace(
                self.parts,
                numbers=numbers,
                slots=joint.slots,
                inputs=np.empty((len(numbers), 1, 0)),
            )
            model = joint.model.select(np.arange(own, joint.model.width)).rewound()
            made = model.ahead(rows.of(joint.shared), steps, to_the_end=True)
            stepped = np.maximum.accumulate(
                np.where(np.isnan(made[:, :, 0]), 0, numbers)
            )
            for end in np.unique(ends[ends < latest]):
                parts[:, own:] = made[stepped[end], np.arange(made.shape[1])].T
                result[:, ends == end] = joint.splitter.join(parts, ends == end)
                last[ends == end] = stepped[end, -1]
        return result, last
