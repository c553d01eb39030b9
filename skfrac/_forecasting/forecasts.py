"""Forecasts of a whole table: each series' own, mixed with one through the others."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from skfrac._forecasting.chain import Chain
from skfrac._forecasting.errors import ErrorLaw
from skfrac._forecasting.kernels import delay
from skfrac._forecasting.layout import Rows
from skfrac._forecasting.stages.scale import Scale
from skfrac._forecasting.system import System
from skfrac._input.missing import Gaps
from skfrac.core.arrays import FloatArray, IntArray


class Forecasts:
    """What a system says of rows, the first of which is row `start` of each column.

    They must hold all rows that the system has not taken in, or else all from row 0.
    """

    def __init__(self, system: System, values: FloatArray, start: Any) -> None:
        self.system = system = system.before(start)
        self.rows, self.joint = system.read(values, start), system.joint
        self.X = self.rows.values
        if self.joint:
            self.joint, self.parts = self.joint.split(self.rows)

    def ahead(self, horizons: Sequence[int], alpha: float | None = None) -> FloatArray:
        """Return `Model.ahead` for the targets, with the joint forecast mixed in."""
        result = self.system.own.ahead(self.rows, horizons, alpha)
        self._mix_rows(result, horizons)
        return self._floor(result)

    def path(
        self, ends: Any, inputs: FloatArray, alpha: float | None = None
    ) -> FloatArray:
        """Return `Model.path` for the targets, from each column's row in `ends`."""
        system, inputs = self.system, self.system.standardise(inputs)
        ends = (
            ends[system.targets]
            if np.ndim(ends)
            else np.full(len(system.targets), ends)
        )
        result, last = system.own.path(self.rows, ends, inputs, alpha)
        if self.joint and len(self.joint.shared):
            joint, shared_last = self._joint_path(ends, inputs)
            # A series that ends on another row than the last part is forecast alone.
            shift = np.nan_to_num(joint - result[:, :, 0]) * (last == shared_last)
            result += self.joint.weight * shift[:, :, None]
        negative = system.negative | (self.X < 0).any(axis=0)
        return np.maximum(result, 0, out=result, where=~negative[:, None])

    def features(self, horizons: tuple[int, ...], *, joint: bool) -> FloatArray:
        """Return each cell's surprise, scale, own and `joint` forecasts, changes."""
        k, (steps, places) = (
            len(horizons),
            np.unique([1, *horizons], return_inverse=True),
        )

        def measure(chain: Chain, origins: IntArray, inputs: Any) -> FloatArray:
            made = chain.forecast(np.append(origins[0] - 1, origins), steps)
            size = chain[ErrorLaw].usual * chain.turbulence(origins, steps[:1])[0]
            restore, now = chain[Scale].restore, made[:, 1:]
            scale = (restore(now[0] + size) - restore(now[0] - size)) / 2
            before = restore(made[0, :-1])
            # A series' first value has no forecast to differ from.
            before[0, chain.count == len(origins)] = np.nan
            return np.stack([before, scale, *[*restore(now[places[1:]])] * (1 + joint)])

        result = self.system.own.by_row(self.rows, measure, [1] * (2 + k * (1 + joint)))
        self._mix_rows(result[:, :, 2 + k :], horizons)
        self._floor(result[:, :, 1:])
        self._floor(result[:, :, :1], lag=1)
        result[:, :, 0] = np.nan_to_num(self.X - result[:, :, 0])
        return np.dstack([result, result[:, :, 2 : 2 + k] - self.X[:, :, None]])

    def errors(self, horizons: Sequence[int], start: int) -> FloatArray:
        """Return each cell from row `start` on, less the forecasts made since then.

        A series too short to have any gets the forecasts from before that row.
        """
        result = self.ahead(horizons)
        steps = Gaps(result[:, :, 0])
        for made, horizon in zip(np.moveaxis(result, -1, 0), horizons):
            errors = self.X - steps.reopen(delay(steps.close(made), horizon))
            made[:start] = np.nan
            since = self.X - steps.reopen(delay(steps.close(made), horizon))
            made[:] = np.where(np.isnan(since).all(axis=0), errors, since)
        return result[start:]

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
            own += self.joint.weight * np.nan_to_num(joint - own[:, :, : len(horizons)])

    def _joint_path(
        self, ends: IntArray, inputs: FloatArray
    ) -> tuple[FloatArray, IntArray]:
        """Return the joint forecasts, and the slot of the last part's last step."""
        assert self.joint
        joint, own, latest = self.joint, self.joint.splitter.n_own, ends.max()
        through = np.append(ends[:own], np.full(joint.shared.shape[1], latest))
        parts, last = joint.model.path(self.parts, through, inputs)
        parts, last = parts[:, :, 0], np.full(len(ends), last[-1])
        result = joint.splitter.join(parts)
        if (ends < latest).any():
            # The shared parts are few, so they are forecast again from every row.
            n, steps = len(joint.shared), range(1, len(inputs) + 1)
            rows = Rows(
                joint.shared, np.arange(n)[:, None], np.empty((n, 0)), np.ones(n, bool)
            )
            model = joint.model.select(np.arange(own, joint.model.width)).rewound()
            made = model.ahead(rows, steps, to_the_end=True)
            stepped = np.maximum.accumulate(
                np.where(np.isnan(made[:, :, 0]), 0, rows.slots)
            )
            for end in np.unique(ends[ends < latest]):
                parts[:, own:] = made[stepped[end], np.arange(made.shape[1])].T
                result[:, ends == end] = joint.splitter.join(parts, ends == end)
                last[ends == end] = stepped[end, -1]
        return result, last
