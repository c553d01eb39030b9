"""How a series has lately answered its inputs, beyond the slopes of the fit.

An effect grows and fades, and is seldom straight. So at each row the latest errors are
regressed on a few terms of the effect, filtered as the series is.
"""

from dataclasses import dataclass, replace

import numpy as np

from skfrac._forecasting.chain import Chain
from skfrac._forecasting.kernels import fading_mean
from skfrac._forecasting.stages.base import EMPTY, Flow, Question, Stage, Trail
from skfrac._forecasting.stages.inputs import effect_of
from skfrac.core.arrays import FloatArray, IntArray
from skfrac.core.convolution import convolve


@dataclass(frozen=True)
class RunningSlopes(Stage):
    """A recursive, shrunk regression of the errors on terms of the inputs' effect.

    Attributes
    ----------
    slopes, effect_std : ndarray
        The fit's slopes, and the standard deviation of their whole effect.
    anchor, warmup : ndarray of shape (p,)
        As in the trend and the errors' law.
    filters : tuple of Chain
        The linear stages, once for each term.
    """

    name, needs_inputs = "inputs", True
    slopes: FloatArray
    effect_std: FloatArray
    anchor: FloatArray
    warmup: IntArray
    filters: tuple[Chain, ...]
    origin: Trail = EMPTY
    errors: Trail = EMPTY
    squares: Trail = EMPTY
    products: Trail = EMPTY
    running: Trail = EMPTY

    @classmethod
    def of(
        cls,
        slopes: FloatArray,
        effect_std: FloatArray,
        anchor: FloatArray,
        warmup: IntArray,
        linear: Chain,
    ) -> "RunningSlopes":
        """Return the stage for series that the `linear` stages filter."""
        constants = linear.stages[0].constants
        filters = (linear,) * (min(len(slopes), constants.running_inputs) + 2)
        return cls(constants, slopes, effect_std, anchor, warmup, filters)

    def advance(self, flow: Flow) -> tuple[Stage, Flow]:
        """Take from each error what the slopes of the row before explain."""
        c, terms, m = self.constants, self._terms(flow.inputs), len(flow.values)
        origin = np.where(flow.rows[0] == 0, self.anchor * terms[0], self.origin.at(-1))
        terms -= origin
        filters, flows = zip(*map(Chain.advance, self.filters, terms.swapaxes(0, 1)))
        one_step = np.stack([flow.values, *(each.values for each in flows)], axis=1)
        counted = one_step * (flow.rows >= self.warmup)[:, None]
        errors = self.errors.then(counted, c.input_steps)
        psi, skip = filters[0].response(c.input_steps), len(errors.rows) - m
        E = np.stack(
            [convolve(e, psi, skip) for e in errors.rows.swapaxes(0, 1)], axis=1
        )

        # E holds the errors several steps ahead, of the series and then of each term.
        noise = c.slope_prior * E[:, 1:] ** 2 + c.slope_noise_prior * E[:, :1] ** 2
        squares = self.squares.at(-1) + np.cumsum(noise, axis=0)
        prior = squares / (flow.rows[:, None] + 1) + 1e-24
        products = fading_mean(
            E[:, 1:, None] * E[:, None], 1 - 1 / c.slope_memory, self.products.at(-1)
        )
        moments = np.moveaxis(products, -1, 1)
        gram = moments[..., 1:] + prior.swapaxes(1, 2)[..., None] * np.eye(len(filters))
        slopes = np.linalg.solve(gram, moments[..., :1])[..., 0].swapaxes(1, 2)
        running = self.running.then(slopes)
        explained = (running.rows[-m - 1 : -1] * one_step[:, 1:]).sum(axis=1)
        return replace(
            self,
            filters=filters,
            origin=Trail(origin[None]),
            errors=errors,
            squares=self.squares.then(squares),
            products=self.products.then(products),
            running=running,
        ), replace(flow, values=flow.values - explained)

    def part(self, question: Question) -> FloatArray:
        """Return the slopes times what the terms' own past does not foretell."""
        terms = self._terms(question.inputs) - self.origin.at(-1)
        for i, chain in enumerate(self.filters):
            terms[:, :, i] -= chain.forecast(question.origins, question.steps)
        return (self.running.at(question.origins) * terms).sum(axis=2)

    def for_new_series(self, first: FloatArray) -> None:
        """Drop out, as the slopes have units."""

    def _terms(self, inputs: FloatArray) -> FloatArray:
        """Return (..., terms, p) the strongest effects, and a square and a cube."""
        c, std = self.constants, self.effect_std
        shares = self.slopes / np.where(std > 0, std, np.inf)
        strongest = np.argsort(-np.abs(shares), axis=0, kind="stable")[
            : c.running_inputs
        ]
        series, z = np.arange(len(std)), effect_of(inputs, shares)
        inputs = np.broadcast_to(inputs, (*z.shape, len(shares)))
        straight = [inputs[..., series, k] * shares[k, series] for k in strongest]
        inner = z.clip(-c.curve_limit, c.curve_limit)
        square = inner * (z - inner / 2)
        cube = (3 * z * (inner**2 - 1) - 2 * inner**3) / 4
        terms = np.stack([*straight, square, cube], axis=-2)
        return std * terms.clip(-c.term_limit, c.term_limit)
