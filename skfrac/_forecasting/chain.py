"""A list of stages, which is the fitted model of a batch of series."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from skfrac._forecasting.errors import ErrorLaw
from skfrac._forecasting.stages.base import Flow, Question, Stage, Trail, rebuild
from skfrac.core.arrays import FloatArray, IntArray

Kind = TypeVar("Kind", bound=Stage)


@dataclass(frozen=True)
class Chain:
    """Stages, each given what the one before leaves, after `count` rows of each series.

    Origins are named by negative numbers, with -1 for the last row. They may go back
    to the row before those of the last `advance`, and forecasts have the shape
    (steps, origins, p).
    """

    stages: tuple[Stage, ...]
    count: IntArray

    @classmethod
    def of(cls, stages: Iterable[Stage | None], p: int) -> "Chain":
        """Return a chain that has seen no rows. Its stages must not have either."""
        return cls(tuple(filter(None, stages)), np.zeros(p, dtype=int))

    def find(self, kind: type[Kind]) -> Kind | None:
        """Return the first stage of a class, if there is one."""
        return next((stage for stage in self.stages if isinstance(stage, kind)), None)

    def __getitem__(self, kind: type[Kind]) -> Kind:
        return next(stage for stage in self.stages if isinstance(stage, kind))

    def advance(self, X: FloatArray, inputs: Any = None) -> tuple["Chain", Flow]:
        """Return the chain after new rows, and what all its stages leave of them."""
        flow, stages = Flow(X, self._numbers(np.arange(len(X))), inputs), []
        for stage in self.stages:
            stage, flow = stage.advance(flow)
            stages.append(stage)
        return Chain(tuple(stages), self.count + len(X)), flow

    def settled(self, padding: IntArray) -> "Chain":
        """Undo each series' last `padding` rows, and keep only what later rows need."""

        def count(chain: Chain) -> Chain:
            return replace(chain, count=chain.count - padding)

        return rebuild(
            self, {Trail: lambda trail: trail.settled(padding), Chain: count}
        )

    def rewound(self) -> "Chain":
        """Return the chain as it was before any row."""

        def count(chain: Chain) -> Chain:
            return replace(chain, count=0 * chain.count)

        return rebuild(self, {Trail: lambda trail: Trail(), Chain: count})

    def response(self, horizon: int) -> FloatArray:
        """Return (horizon, p) how the series responds to an error, by lag."""
        return self._responses(horizon)[-1]

    def parts(
        self, origins: IntArray, steps: IntArray, inputs: Any = None
    ) -> dict[str, FloatArray]:
        """Return by name the parts of the forecasts, on the model's scale."""
        parts: dict[str, FloatArray] = {}
        rows, responses = self._numbers(origins), self._responses(int(steps.max()))
        for stage, response in zip(self.stages[::-1], responses[::-1]):
            part = stage.part(Question(origins, steps, rows, inputs, response, parts))
            if part is not None:
                parts[stage.name] = (
                    parts[stage.name] + part if stage.name in parts else part
                )
        return parts

    def forecast(
        self, origins: IntArray, steps: IntArray, inputs: Any = None
    ) -> FloatArray:
        """Return the sum of the parts."""
        first, *others = self.parts(origins, steps, inputs).values()
        return sum(others, first)

    def turbulence(self, origins: IntArray, steps: IntArray) -> FloatArray:
        """Return the expected size of the errors over the usual."""
        return self[ErrorLaw].turbulence(origins, self._numbers(origins), steps)

    def rmse(self, horizon: int) -> FloatArray:
        """Return (horizon, p) the size of each step's error, on the model's scale."""
        return self[ErrorLaw].growth(self._error_response(horizon))[0]

    def margins(self, origins: IntArray, steps: IntArray, alpha: float) -> FloatArray:
        """Return half the width of the interval about each forecast."""
        psi = self._error_response(int(steps.max()))
        usual = self[ErrorLaw].margins(psi, steps, alpha)
        return usual[:, None] * self.turbulence(origins, steps)

    def _numbers(self, rows: IntArray) -> IntArray:
        """Number rows, counted from the next one, as their series do."""
        even = (self.count == self.count[0]).all()
        return rows[:, None] + (self.count[:1] if even else self.count)

    def _responses(self, horizon: int) -> list[FloatArray]:
        responses: list[FloatArray] = [np.eye(horizon, 1)]
        for stage in self.stages:
            responses.append(stage.respond(responses[-1]))
        return responses[1:]

    def _error_response(self, horizon: int) -> FloatArray:
        psi, count = self.response(horizon), np.maximum(self[ErrorLaw].count, 1)
        for stage in self.stages:
            psi = stage.learn(psi, count)
        return psi
