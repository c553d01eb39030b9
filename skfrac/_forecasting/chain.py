"""A list of stages, which is the fitted model of a batch of series."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from skfrac._forecasting.errors import ErrorLaw
from skfrac._forecasting.stages.base import Flow, Question, Stage, Trail, rebuild
from skfrac._forecasting.stages.counts import Counts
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

    def advance(
        self, X: FloatArray, inputs: Any = None, first_slot: Any = 0
    ) -> tuple["Chain", Flow]:
        """Return the chain after new rows, and what all its stages leave of them."""
        flow, stages = Flow(X, self._numbers(np.arange(len(X))), inputs, first_slot), []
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

    def ask(self, origins: IntArray, steps: IntArray, inputs: Any = None) -> "Answer":
        """Return the forecasts from those origins at those steps, by their parts."""
        parts: dict[str, FloatArray] = {}
        rows, questions = self._numbers(origins), []
        for stage, response in zip(self.stages, self._responses(int(steps.max()))):
            questions.append(Question(origins, steps, rows, inputs, response, parts))
            inputs = None if inputs is None else stage.prepare(inputs)
        for stage, question in zip(self.stages[::-1], questions[::-1]):
            if (part := stage.part(question)) is not None:
                parts[stage.name] = (
                    parts[stage.name] + part if stage.name in parts else part
                )
        return Answer(self, questions, parts)

    def forecast(self, origins: IntArray, steps: IntArray) -> FloatArray:
        """Return the forecasts on the model's scale."""
        return self.ask(origins, steps).total

    def turbulence(self, origins: IntArray, steps: IntArray) -> FloatArray:
        """Return the expected size of the errors over the usual."""
        return self[ErrorLaw].turbulence(origins, self._numbers(origins), steps)

    def rmse(self, horizon: int) -> FloatArray:
        """Return (horizon, p) the size of each step's error, on the model's scale."""
        return self[ErrorLaw].growth(self.error_response(horizon))[0]

    def _numbers(self, rows: IntArray) -> IntArray:
        """Number rows, counted from the next one, as their series do."""
        even = (self.count == self.count[0]).all()
        return rows[:, None] + (self.count[:1] if even else self.count)

    def _responses(self, horizon: int) -> list[FloatArray]:
        responses: list[FloatArray] = [np.eye(horizon, 1)]
        for stage in self.stages:
            responses.append(stage.respond(responses[-1]))
        return responses[1:]

    def error_response(self, horizon: int) -> FloatArray:
        """Return the response to an error, with what the stages learn from it."""
        psi, count = self.response(horizon), np.maximum(self[ErrorLaw].count, 1)
        for stage in self.stages:
            psi = stage.learn(psi, count)
        return psi


@dataclass(frozen=True)
class Answer:
    """The `parts` of a chain's forecasts by name, and each stage's question."""

    chain: Chain
    questions: list[Question]
    parts: dict[str, FloatArray]

    @cached_property
    def total(self) -> FloatArray:
        """The forecasts on the model's scale."""
        first, *others = self.parts.values()
        return sum(others, first)

    def finish(self, values: FloatArray) -> FloatArray:
        """Return values on the model's scale in the units of the series."""
        for stage, question in zip(self.chain.stages[::-1], self.questions[::-1]):
            values = stage.finish(values, question)
        return values

    def quantiles(self, levels: Sequence[float]) -> FloatArray:
        """Stack the forecasts and their quantiles, in the units of the series."""
        if not len(levels):
            return self.finish(self.total[None])
        chain, question = self.chain, self.questions[-1]
        added = sum(stage.variance(q) for stage, q in zip(chain.stages, self.questions))
        psi = chain.error_response(len(question.response))
        offsets = chain[ErrorLaw].offsets(
            question, self.total, psi, np.array(levels), added
        )
        made = self.finish(np.concatenate([self.total[None], self.total + offsets]))
        if counts := chain.find(Counts):
            made[1:] = counts.rounded(made[1:])
        return made
