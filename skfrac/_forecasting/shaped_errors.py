"""A law of the errors that follows the level, and has the shape that they showed."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri, stdtrit

from skfrac._forecasting.chain import Chain
from skfrac._forecasting.constants import Constants
from skfrac._forecasting.errors import ErrorLaw
from skfrac._forecasting.stages.base import Flow, Question, Stage
from skfrac._forecasting.stages.memory import LongMemory
from skfrac.core.arrays import FloatArray, IntArray

# The normal scores at which the shapes are held. Pickles hold one row for each.
_SCORES = np.array([-2.4, -1.8, -1.3, -0.85, -0.4, 0, 0.4, 0.85, 1.3, 1.8, 2.4])


@dataclass(frozen=True)
class ShapedLaw(ErrorLaw):
    """Errors whose size is linear in the forecast, with their own skew and tails.

    Attributes
    ----------
    level_range : ndarray of shape (2, p)
        The forecasts between which the size moves.
    level_sizes : ndarray of shape (2, p)
        The size there, over the usual.
    far_step : int
        The step at which the errors were measured a second time.
    shapes : ndarray of shape (2, scores, p)
        Their quantiles over their expected size, one step ahead and at `far_step`.
    """

    level_range: Any = None
    level_sizes: Any = None
    far_step: int = 2
    shapes: Any = None

    @classmethod
    def measure(
        cls,
        chain: Chain,
        flow: Flow,
        inputs: FloatArray,
        warmup: IntArray,
        used: Any,
        period: int,
        rmse: Any = None,
    ) -> Chain:
        """Add the law to a chain that has left the errors in `flow`.

        A regressor gives the `rmse` that it has measured at each step.
        """
        c, n, counted = chain.stages[0].constants, len(flow.values), flow.rows >= warmup
        fitted = flow.level - flow.values
        ends, sizes = _size_by_level(
            np.abs(flow.values), np.where(counted, fitted, np.nan), c
        )
        factor = _interpolate(fitted, ends, sizes)
        levelled = replace(flow, values=flow.values / factor)
        plain = ErrorLaw.fit(levelled, warmup, used, period > 0, c)
        if rmse is not None:
            plain = replace(plain, measured=True, rmse=rmse)
        far = max(
            min(max(period, c.far_step), n // 6, n if rmse is None else len(rmse)), 1
        )
        law = cls(
            **vars(plain), level_range=ends, level_sizes=sizes, far_step=max(far, 2)
        )
        chain = replace(chain, stages=(*chain.stages, law))

        # Row t of the errors is that of the forecast of row t + 1, or of t + far.
        origins, steps = np.arange(-min(n, c.most_origins), -1), np.array([1, far])
        psi, rows = chain.error_response(far), n + origins[:, None]
        expected = law.size(origins, rows, steps, psi)
        errors = np.full(expected.shape, np.nan)
        errors[0] = np.where(np.isnan(flow.level), np.nan, levelled.values)[origins + 1]
        if far > 1 and rmse is None:
            early = origins[: len(origins) + 1 - far]
            later = inputs[early + far][None] if inputs.shape[2] else None
            made = chain.ask(early, steps[1:], later).total[0]
            errors[1, : len(early)] = (flow.level[early + far] - made) / _interpolate(
                made, ends, sizes
            )
        scores = np.where(rows + 1 >= warmup, errors / expected, np.nan)
        # Errors that share shocks count as fewer independent ones.
        overlap = np.stack(
            [np.ones(len(warmup)), psi.sum(axis=0) ** 2 / (psi**2).sum(axis=0)]
        ).clip(1)
        # So do those whose sum of squares comes from a few (Kish's effective count).
        squares = np.nan_to_num(scores).clip(-10, 10) ** 2
        effective = 3 * squares.sum(axis=1) ** 2 / ((squares**2).sum(axis=1) + 1e-30)
        independent = np.minimum((~np.isnan(scores)).sum(axis=1), effective) / overlap
        weight = (independent / (independent + c.shape_prior))[:, None]
        prior = law.student(psi, steps, ndtr(_SCORES[6:])).swapaxes(0, 1)
        prior = np.concatenate([-prior[:, ::-1], 0 * prior[:, :1], prior], axis=1)
        shapes, means = map(np.stack, zip(*map(_quantiles, scores)))
        # A wandering series' typical error is mostly the drift that it happened to
        # have, so it keeps only the skew of its errors, as far as that lasts.
        median = shapes[:, len(_SCORES) // 2]
        returns = np.interp(chain[LongMemory].d, [c.returning_order, 1], [1, 0])
        shapes += ((1 - returns) * ((median - means) / overlap - median))[:, None]
        shapes = weight * shapes + (1 - weight) * prior
        return replace(chain, stages=(*chain.stages[:-1], replace(law, shapes=shapes)))

    def advance(self, flow: Flow) -> tuple[ErrorLaw, Flow]:
        """Note the sizes of the errors, as they would be at the usual level."""
        levelled = flow.values / self.by_level(flow.level - flow.values)
        return super().advance(replace(flow, values=levelled))[0], flow

    def by_level(self, forecasts: FloatArray) -> Any:
        """Return the size of the errors about such forecasts, over the usual."""
        return _interpolate(forecasts, self.level_range, self.level_sizes)

    def offsets(
        self,
        question: Question,
        forecasts: FloatArray,
        psi: FloatArray,
        levels: FloatArray,
        added: Any,
    ) -> FloatArray:
        """Return (levels, steps, origins, p) the quantiles of the errors."""
        scores, steps = ndtri(levels), question.steps
        weights = np.array(
            [np.interp(scores, _SCORES, row) for row in np.eye(len(_SCORES))]
        )
        near, far = np.einsum("kl,skp->slp", weights, self.shapes)[:, :, None]
        quantiles = (
            near
            + (far - near)
            * np.minimum(np.log(steps) / np.log(self.far_step), 1)[:, None]
        )
        for i in np.flatnonzero(np.abs(scores) > _SCORES[-1]):
            # Too few errors lie further out, so Student's t goes on from there.
            end, own = stdtrit(
                1 / (self.tails + 1 / np.maximum(self.count, 2)),
                [[ndtr(_SCORES[-1])], [levels[i]]],
            )
            quantiles[i] += (own - np.sign(own) * end) * np.sqrt(1 - 2 * self.tails)
        size = self.size(question.origins, question.rows, steps, psi) * self.by_level(
            forecasts
        )
        # The error of the fit itself is normal, and as it grows so is the whole.
        total = np.hypot(size, np.sqrt(added))
        share = (size / (total + 1e-300)) ** 2
        return total * (
            share * quantiles[:, :, None] + (1 - share) * scores[:, None, None, None]
        )

    def for_new_series(self, first: FloatArray) -> Stage:
        """Return the plain law, as the shape was the series' own."""
        own = {
            name: getattr(self, name)
            for name in ErrorLaw.__dataclass_fields__
            if name in vars(self)
        }
        return ErrorLaw(**own).for_new_series(first)


def _size_by_level(
    sizes: FloatArray, fitted: FloatArray, c: Constants
) -> tuple[FloatArray, FloatArray]:
    """Regress the errors' sizes on the forecasts. Return two points of the line."""
    seen = ~np.isnan(fitted)
    count = np.maximum(seen.sum(axis=0), 1)

    def mean(values: FloatArray) -> FloatArray:
        return np.where(seen, values, 0).sum(axis=0) / count

    # Neither a bad print nor the forecast after it may decide the slope.
    sizes, center = np.minimum(sizes, 5 * mean(sizes)), mean(fitted)
    reach = 2.5 * mean(np.abs(fitted - center)) + 1e-12
    x, y = ((fitted - center) / reach).clip(-1, 1), sizes / (mean(sizes) + 1e-30) - 1
    x -= mean(x)
    power = mean(x**2) + 1e-30
    slope = mean(x * y) / power
    variance = mean((y - slope * x) ** 2 * x**2) / power**2 / count
    slope *= np.maximum(1 - c.level_evidence * variance / (slope**2 + 1e-30), 0)
    ends = np.nan_to_num([np.fmin.reduce(x), np.fmax.reduce(x)])
    return center + reach * ends, np.maximum(1 + slope * ends, c.least_size)


def _interpolate(
    forecasts: FloatArray, ends: FloatArray, sizes: FloatArray
) -> FloatArray:
    share = np.nan_to_num((forecasts - ends[0]) / (ends[1] - ends[0] + 1e-12), nan=0.5)
    return sizes[0] + (sizes[1] - sizes[0]) * share.clip(0, 1)


def _quantiles(scores: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the quantiles of each column's values and their mean, or zeros."""
    ranked, count = np.sort(scores.T).T, (~np.isnan(scores)).sum(axis=0)
    places = (ndtr(_SCORES)[:, None] * (count + 1) - 1).clip(
        0, np.maximum(count - 1, 0)
    )
    low, high = (
        np.take_along_axis(ranked, f(places).astype(int), axis=0)
        for f in (np.floor, np.ceil)
    )
    quantiles = np.nan_to_num(low + (high - low) * (places % 1))
    clipped = ranked.clip(
        2 * quantiles[0] - quantiles[5], 2 * quantiles[-1] - quantiles[5]
    )
    return quantiles, np.nansum(clipped, axis=0) / np.maximum(count, 1)
