"""The inputs as numbers that a regression can take."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from skfrac._forecasting.constants import Constants
from skfrac._forecasting.stages.base import EMPTY, Flow, Question, Stage, Trail
from skfrac._input.exog import InputFacts
from skfrac.core.arrays import BoolArray, FloatArray


@dataclass(frozen=True)
class Encoding(Stage):
    """Give each category a term of its own, take logs, and standardise.

    A missing input keeps its last value, and an unknown category is an average one.

    Attributes
    ----------
    facts : InputFacts
        The inputs' categories and ranges.
    logs, center, spread : ndarray of shape (terms, p)
        Which terms are in logs, and their means and standard deviations.
    se : ndarray of shape (terms, p)
        The standard errors of their slopes.
    extrapolation : ndarray of shape (terms, p)
        The share of a term's distance beyond its range that counts.
    in_holes : bool
        Whether the inputs of a row without a value are taken in.
    """

    facts: InputFacts
    logs: BoolArray
    center: FloatArray
    spread: FloatArray
    se: FloatArray
    extrapolation: FloatArray
    in_holes: bool = False
    last: Trail = EMPTY

    @classmethod
    def fit(
        cls,
        X: FloatArray,
        inputs: FloatArray,
        facts: InputFacts,
        logs: Any,
        constants: Constants,
    ) -> "Encoding":
        """Measure the terms in the rows with values.

        `logs` marks the series, or the (terms, p), whose positive terms are in logs.
        """
        logs = facts.positive[:, None] & logs & np.ones(X.shape[1], dtype=bool)
        ones = np.ones(logs.shape)
        stage = cls(constants, facts, logs, 0 * ones, ones, 0 * ones, ones)
        terms = np.where(np.isnan(X)[..., None], np.nan, stage._terms(inputs))
        seen = ~np.isnan(terms)
        count = np.maximum(seen.sum(axis=0), 1)
        size = np.abs(np.nan_to_num(terms)).max(axis=0) + 1e-300
        center = np.nansum(terms / size, axis=0) / count
        spread = np.sqrt(np.nansum((terms / size - center) ** 2, axis=0) / count)
        # One that never varied here is measured by its range elsewhere, if it has any.
        low, high = stage._ends()
        spread = np.where(
            spread > 1e-12,
            spread * size,
            np.where(high > low, (high - low) / 2, np.inf),
        )
        return replace(stage, center=(center * size).T, spread=spread.T)

    @property
    def needs_inputs(self) -> bool:  # type: ignore[override]
        """Whether it can go with the inputs, which it cannot if they fill the holes."""
        return not self.in_holes

    def advance(self, flow: Flow) -> tuple[Stage, Flow]:
        """Encode the inputs."""
        (m, p), k = flow.values.shape, flow.inputs.shape[2]
        inputs = np.broadcast_to(flow.inputs, (m, p, k)).swapaxes(1, 2)
        if not self.in_holes and np.isnan(flow.values).any():
            inputs = np.where(np.isnan(flow.values)[:, None], np.nan, inputs)
        last = self.last.then(inputs, 1, np.nan)
        if np.isnan(inputs).any():
            rows = np.arange(len(last.rows))[:, None, None] * ~np.isnan(last.rows)
            last = Trail(
                np.take_along_axis(last.rows, np.maximum.accumulate(rows), axis=0)
            )
        return replace(self, last=last), replace(
            flow, inputs=self.prepare(last.rows[-m:].swapaxes(1, 2))
        )

    def terms_of(self, X: FloatArray, inputs: FloatArray) -> FloatArray:
        """Return (n, p, terms) for the training rows."""
        return self.advance(Flow(X, np.zeros((1, 1), int), inputs))[1].inputs

    def prepare(self, inputs: Any) -> Any:
        """Return (..., p, terms) for inputs of shape (..., p or 1, k)."""
        terms = self._terms(inputs)
        if (self.extrapolation < 1).any():
            inner = terms.clip(*self._ends())
            terms = inner + (terms - inner) * self.extrapolation.T
        return np.nan_to_num((terms - self.center.T) / self.spread.T, copy=False)

    def variance(self, question: Question) -> Any:
        """Return the variance that the errors of the slopes add."""
        if question.inputs is None:
            return 0.0
        terms = (self._terms(question.inputs) - self.center.T) / self.spread.T
        return np.nansum((terms * self.se.T) ** 2, axis=-1)

    def for_new_series(self, first: FloatArray) -> None:
        """Drop out with the slopes."""

    def _terms(self, inputs: FloatArray) -> FloatArray:
        terms = self.facts.expand(inputs)
        terms = np.broadcast_to(terms, (*terms.shape[:-2], *self.logs.T.shape))
        return self._logged(terms)

    def _ends(self) -> FloatArray:
        return self._logged(
            np.broadcast_to(self.facts.ends[:, None], (2, *self.logs.T.shape))
        )

    def _logged(self, terms: FloatArray) -> FloatArray:
        if not self.logs.any():
            return terms
        # Below half the least value seen, the curve goes on straight.
        inner = np.maximum(
            terms, np.where(self.facts.positive, self.facts.ends[0] / 2, 1)
        )
        return np.where(self.logs.T, np.log(inner) + terms / inner - 1, terms)
