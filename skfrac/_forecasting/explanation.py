"""A forecast taken apart: its level, seasons, dates, inputs and short run."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from skfrac._forecasting.chain import Answer
from skfrac._forecasting.forecasts import Forecasts
from skfrac._forecasting.stages.closures import Closures
from skfrac._forecasting.stages.encoding import Encoding
from skfrac._forecasting.stages.inputs import Inputs
from skfrac._forecasting.stages.memory import LongMemory
from skfrac._forecasting.stages.scale import Scale
from skfrac._forecasting.stages.season import Season
from skfrac.core.arrays import FloatArray


def explain(
    forecasts: Forecasts, inputs: FloatArray, names: list[Any]
) -> dict[str, FloatArray]:
    """Return by name the (horizon, p) parts of the forecasts. Inputs have `names`.

    In logs the parts multiply. Each is then what it adds to those before it.
    """
    total = forecasts.path(inputs)[:, :, 0]
    parts: dict[Any, FloatArray] = defaultdict(lambda: np.zeros_like(total))
    for group, answer in forecasts.system.own.answers(*forecasts.question(inputs)):
        own, restore = _on_the_models_scale(answer), group.chain[Scale].restore
        so_far: Any = 0.0
        before: Any = 0.0
        for name in sorted(own, key=_order):
            now = restore(so_far := so_far + own[name])[:, 0]
            parts[name][:, group.columns], before = now - before, now
        if closures := group.chain.find(Closures):
            flags = (
                answer.questions[0].inputs[:, 0][..., list(closures.places)]
                == closures.values
            )
            flags = flags & closures.closes.T
            for k in np.flatnonzero(flags.any(axis=(0, 1))):
                closed = flags[..., k] & (flags.argmax(axis=-1) == k)
                parts[closures.places[k]][:, group.columns] -= before * closed
    for name in ("calendar", *range(len(names)), "short_run"):
        parts[name] += 0
    # Bounds, a dormant series and common trends move the level.
    parts["level"] += total - sum(parts.values())
    return {
        str(names[name]) if isinstance(name, int) else name: parts[name]
        for name in sorted(parts, key=_order)
    }


def _order(name: str | int) -> tuple[int, int]:
    if isinstance(name, int):
        return 4, name
    kind, _, period = name.partition("_")
    return ["level", "season", "year", "calendar", "", "short"].index(kind), int(
        period
    ) if period.isdigit() else 0


def _on_the_models_scale(answer: Answer) -> dict[Any, FloatArray]:
    """Return the parts, with each input by its place, and the level apart."""
    chain, question = answer.chain, answer.questions[-1]
    parts: dict[Any, Any] = dict(answer.parts)
    parts["short_run"] = sum(
        parts.pop(name, 0.0) for name in ("short_run", "typical_cycle", "inputs")
    )
    for stage, own in zip(chain.stages, answer.questions):
        if isinstance(stage, Season):
            # The stage gives the change from the season's latest value.
            steps = np.arange(1, stage.period + 1)
            response = chain[LongMemory].respond(np.eye(stage.period, 1))
            mean = stage.part(replace(own, steps=steps, response=response)).mean(axis=0)
            parts[stage.name], parts["level"] = (
                parts[stage.name] - mean,
                parts["level"] + mean,
            )
    if effect := chain.find(Inputs):
        encoding, facts = chain[Encoding], chain[Encoding].facts
        # A flag counts from its lower value, and any other input from its mean.
        flags = np.array(facts.two_valued) & [not own for own in facts.categories]
        base = encoding.prepare(np.where(flags, facts.low, np.nan)[None])
        terms = (question.inputs - base) * effect.slopes.T
        parts["short_run"] = parts["short_run"] - (
            question.inputs * effect.slopes.T
        ).sum(axis=-1)
        parts["level"] = parts["level"] + (base * effect.slopes.T).sum(axis=-1)
        for place in range(len(facts.names)):
            parts[place] = terms[..., np.equal(facts.sources, place)].sum(axis=-1)
    return {name: part + 0 * answer.total for name, part in parts.items()}
