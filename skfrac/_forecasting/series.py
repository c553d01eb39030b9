"""Forecasts of a batch of series, each from its own past and the known inputs."""

from functools import cached_property, reduce

import numpy as np

from skfrac._forecasting.bias import bias_push, running_bias
from skfrac._forecasting.cycle import (
    CYCLES_AHEAD,
    TypicalCycle,
    fit_weight,
    reach,
    steadiness,
)
from skfrac._forecasting.growth import margins
from skfrac._forecasting.intervals import turbulence
from skfrac._forecasting.kernels import Push, delay, extend, feed_back
from skfrac._forecasting.model import Model, after_warmup, own_periods
from skfrac._forecasting.regressors import predict_direct
from skfrac._forecasting.response import effect_terms, running_slopes
from skfrac._forecasting.seasons import (
    apply_smoothings,
    expected_season,
    season_starts,
)
from skfrac._forecasting.shaping import bend, excess_steps, screen_prints, unbend
from skfrac.core.arrays import FloatArray, IntArray
from skfrac.core.convolution import convolve
from skfrac.core.filters import difference, filter_weights

# Slopes on inputs are fitted to forecasts this many rows ahead. One-step errors would
# understate an effect that takes a few rows to build.
_STEPS = 4


class Linear:
    """Series about zero, and their forecasts by a model's order, seasons and lags.

    Attributes
    ----------
    seasons : list of (means, shape)
        For each period, the trailing means of the differences of x, and their weights.
    u : ndarray of shape (n, p)
        The differences less their seasons, which the short-run model forecasts.
    seen : ndarray of shape (n, p)
        What the autoregression sees of them: u less any `shifts`.
    """

    def __init__(
        self, model: Model, x: FloatArray, shifts: FloatArray | float = 0.0
    ) -> None:
        self.model, self.x = model, x
        self.seasons, self.u = take_out_seasons(model, difference(x, model["d"]))
        self.seen = self.u - shifts

    def ahead(self, horizon: int, bias: FloatArray | None = None) -> FloatArray:
        """Return in row t the forecast of row t + `horizon`, with any `bias`."""
        pushes = self._pushes(horizon, bias)
        return reduce(np.add, (push.ahead(horizon) for push in pushes))

    def path(self, horizon: int, bias: FloatArray | None = None) -> FloatArray:
        """Return the forecasts of the rows after the last, with any `bias`."""
        pushes = self._pushes(horizon, bias)
        return reduce(np.add, (push.path(horizon) for push in pushes))

    @cached_property
    def errors(self) -> FloatArray:
        """What the autoregression leaves."""
        return self.u - convolve(self.seen, self.model["coefficients"])

    def later_errors(self) -> FloatArray:
        """Return the errors of forecasts from a few rows before, after the warmup."""
        model = self.model
        counted = after_warmup(model, len(self.x))
        psi = feed_back(filter_weights(-model["d"], _STEPS), model["coefficients"])
        return convolve(counted * self.errors, psi)

    def _pushes(self, horizon: int, bias: FloatArray | None) -> list[Push]:
        n, d, coefficients = len(self.x), self.model["d"], self.model["coefficients"]
        psi = filter_weights(-d, horizon)
        pushes = [Push(self.x, -filter_weights(d, n + horizon), n, psi)]
        for means, shape in self.seasons:
            cyclic = shape[np.arange(len(shape) + horizon) % len(shape)]
            pushes.append(Push(means, cyclic, len(shape), psi))
        response = feed_back(psi, coefficients)
        if coefficients.any():
            pushes.append(Push(self.seen, coefficients, len(coefficients), response))
        if bias is not None:
            pushes.append(bias_push(bias, self.model["damping"], response))
        return pushes


class Filtered:
    """Complete series with the same periods, taken apart by their model.

    Attributes
    ----------
    rest : Linear
        The screened series less their lines and inputs' effects, on the model's scale.
    terms : list of (Linear, ndarray of shape (n, p))
        The terms of the inputs' effect, and the slope on each that a row has learnt.
    """

    def __init__(self, model: Model, X: FloatArray, inputs: FloatArray) -> None:
        self.model, self.X = model, np.asfortranarray(X / model["unit"])
        self.effect = inputs @ model["slopes"]
        raw = bend(self.X, model["knees"]) - self.effect
        start = raw[0] - model["first"]
        mend = model["mend"] * (np.abs(start) < 1e-9)
        raw[0] += mend
        y = screen_prints(raw, model["limit"])
        self.leaps = np.minimum(np.abs(raw - y), model["limit"])
        self.origin = model["center"] + model["anchor"] * (start + mend - model["mend"])
        self.rest = Linear(model, y - self._line(np.arange(len(y))), shifts(model, y))
        self.u, self.inputs = self.rest.u, inputs
        self.terms: list[tuple[Linear, FloatArray]] = []
        if "sway" in model:
            terms = [Linear(model, term) for term in self._terms(inputs)]
            errors = np.array([term.later_errors() for term in terms])
            self.terms += zip(terms, running_slopes(self.rest.later_errors(), errors))

    def ahead(self, horizon: int) -> FloatArray:
        """Return in row t the forecast of row t + `horizon`, on the model's scale.

        The inputs' effect on the last rows' targets is unknown, and left out.
        """
        rows = np.arange(len(self.u))
        total = self._line(rows + horizon) + extend(self.effect[horizon:], len(rows))
        rest = self.rest.ahead(horizon, self._bias)
        total += rest
        if self._leans and horizon > 1:
            gaps = self._cycle.ahead(horizon) - rest
            total += self._lean(rows) * reach(gaps, horizon, self._cycle.period)
        for term, slopes in self.terms:
            total += slopes * (
                extend(term.x[horizon:], len(rows)) - term.ahead(horizon)
            )
        if "direct" in self.model:
            psi = filter_weights(-self.model["d"], horizon)[::-1]
            for j in range(total.shape[1]):
                total[:, j] += self._direct(j, rows, horizon) @ psi[:, j]
        return total

    def path(self, horizon: int, inputs: FloatArray) -> FloatArray:
        """Return the forecasts of the rows after the last, on the model's scale."""
        n, p = self.u.shape
        total = self._line(n + np.arange(horizon)) + inputs @ self.model["slopes"]
        rest = self.rest.path(horizon, self._bias)
        total += rest
        if self._leans:
            gaps, steps = self._cycle.path(horizon) - rest, np.arange(1, horizon + 1)
            total += self._lean(n - 1) * reach(gaps, steps[:, None], self._cycle.period)
        if self.terms:
            later = self._terms(np.vstack([self.inputs[:1], inputs]))[:, 1:]
            for (term, slopes), values in zip(self.terms, later):
                total += slopes[-1] * (values - term.path(horizon))
        if "direct" in self.model:
            paths = [self._direct(j, np.array([n - 1]), horizon)[0] for j in range(p)]
            total += difference(np.column_stack(paths), -self.model["d"])
        return total

    def fit_lean(self) -> Model:
        """Return the typical cycle's best weight in far forecasts, and its scatter."""
        horizon = CYCLES_AHEAD * self._cycle.period
        rest = self.rest.ahead(horizon, self._bias)
        gaps = reach(self._cycle.ahead(horizon) - rest, horizon, self._cycle.period)
        errors = self.rest.x[2 * horizon :] - rest[horizon:-horizon]
        return {
            "lean": fit_weight(errors, gaps[horizon:-horizon], horizon),
            "scatter": np.median(self._cycle.scatter, axis=0),
        }

    def restore(self, Y: FloatArray) -> FloatArray:
        """Return values on the model's scale to that of the series."""
        return unbend(Y, self.model["knees"]) * self.model["unit"]

    @cached_property
    def errors(self) -> FloatArray:
        """The one-step errors of the screened series."""
        if "direct" not in self.model:
            learnt = (
                delay(slopes, 1, 0.0) * term.errors for term, slopes in self.terms
            )
            return reduce(np.subtract, learnt, self.rest.errors)
        rows = np.arange(len(self.u))
        steps = [self._direct(j, rows, 1) for j in range(self.u.shape[1])]
        return self.u - delay(np.hstack(steps), 1, 0.0)

    def turbulence(self, steps: int | FloatArray, skip: int = 0) -> FloatArray:
        """Return the expected size of the next errors over the usual, by row."""
        model = self.model
        if (model["warmup"] >= len(self.u)).all():
            return np.ones_like(self.u[skip:])
        sizes = (np.abs(self.errors) + self.leaps) / model["usual"]
        seasonal = bool(model["periods"].any())
        return turbulence(
            sizes, model["warmup"], model["trust"], steps, skip, seasonal=seasonal
        )

    def row_margins(self, horizon: int, alpha: float) -> FloatArray:
        """Return half the width of the interval about each row of `ahead`."""
        return margins(self.model, horizon, alpha)[-1] * self.turbulence(horizon)

    def path_margins(self, horizon: int, alpha: float) -> FloatArray:
        """Return half the width of the interval about each row of `path`."""
        latest = self.turbulence(np.arange(1.0, horizon + 1)[:, None], len(self.u) - 1)
        return margins(self.model, horizon, alpha) * latest

    @cached_property
    def _bias(self) -> FloatArray | None:
        """The bias of the errors up to each row, if the model carries it on."""
        if "damping" not in self.model:
            return None
        return running_bias(after_warmup(self.model, len(self.u)) * self.errors)

    @cached_property
    def _cycle(self) -> TypicalCycle:
        return TypicalCycle(self.rest.x, own_periods(self.model["periods"]))

    @property
    def _leans(self) -> bool:
        return "lean" in self.model and bool(self.model["lean"].any())

    def _lean(self, origins: int | IntArray) -> FloatArray:
        """Return the typical cycle's weight in the far forecasts from these rows."""
        steady = steadiness(self._cycle.scatter[origins], self.model["scatter"])
        return self.model["lean"] * steady

    def _line(self, rows: IntArray) -> FloatArray:
        return self.origin + (self.model["drift"][:, None] * rows).T

    def _terms(self, inputs: FloatArray) -> FloatArray:
        terms = effect_terms(inputs, self.model["slopes"], self.model["sway"])
        return terms - self.model["anchor"] * terms[:, :1]

    def _direct(self, j: int, origins: IntArray, horizon: int) -> FloatArray:
        direct = self.model["direct"][j]
        return predict_direct(direct, self.X[:, j], self.u[:, j], origins, horizon)


def shifts(model: Model, Y: FloatArray) -> FloatArray:
    """Return the leaps of level in screened series whose level follows them.

    The autoregression is not shown these. It would echo them, and they are no echo.
    """
    return model["anchor"] * excess_steps(Y, model["limit"])


def take_out_seasons(
    model: Model, Z: FloatArray
) -> tuple[list[tuple[FloatArray, FloatArray]], FloatArray]:
    """Return each period's trailing means and shape weights, and what they leave."""
    seasons, periods = [], own_periods(model["periods"])
    for period, start, choices in zip(
        periods, season_starts(periods), model["smoothing"]
    ):
        if choices.any():
            seasons.append(apply_smoothings(Z, period, start, choices))
            Z = Z - expected_season(*seasons[-1])
    return seasons, Z
