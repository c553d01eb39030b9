"""A user's regressor: direct forecasts of each step of one differenced series."""

from dataclasses import dataclass, replace
from typing import Any, TypedDict

import numpy as np
from numpy.typing import NDArray
from sklearn.base import clone
from sklearn.utils import get_tags

from skfrac._forecasting.kernels import delay
from skfrac._forecasting.stages.base import EMPTY, Flow, Question, Stage, Trail
from skfrac._input.capacity import allocate
from skfrac.core.arrays import FloatArray, IntArray
from skfrac.core.convolution import convolve
from skfrac.core.filters import difference

_FINGERPRINTED_ROWS = 64


class Direct(TypedDict):
    """The regressors of one series, which see it divided by `scale`.

    `fitted` has a regressor for each row of `offsets`, the rows back that it sees.
    Between them they give every step. Each of `halves` is the fingerprints of half the
    training rows, and regressors fitted to the other half.
    """

    fitted: list[Any]
    offsets: IntArray
    scale: float
    halves: list[tuple[FloatArray, list[Any]]]


@dataclass(frozen=True)
class Regressors(Stage):
    """Forecast each series by its own `Direct`, and leave the one-step errors."""

    name = "short_run"
    models: NDArray[np.object_]
    source: Trail = EMPTY
    lags: Trail = EMPTY

    def advance(self, flow: Flow) -> tuple[Stage, Flow]:
        """Take from each row its forecast from the row before."""
        reach = max(int(model["offsets"].max()) for model in self.models) + 1
        later = replace(
            self,
            source=self.source.then(np.nan_to_num(flow.source), _FINGERPRINTED_ROWS),
            lags=self.lags.then(flow.values, reach),
        )
        made = later._differences(np.arange(-len(flow.values) - 1, -1), 1)[0]
        return later, replace(flow, values=flow.values - made * (flow.rows > 0))

    def part(self, question: Question) -> FloatArray:
        """Integrate the forecasts of the differences."""
        psi, steps = question.response, question.steps
        U = self._differences(question.origins, len(psi))
        parts = [
            convolve(u, psi[:, [j]], steps.min() - 1)
            for j, u in enumerate(U.transpose(2, 0, 1))
        ]
        return np.stack(parts, axis=-1)[steps - steps.min()]

    def for_new_series(self, first: FloatArray) -> None:
        """Drop out, as the regressors have units."""

    def _differences(self, origins: IntArray, horizon: int) -> FloatArray:
        keys, U = Trail(fingerprints(self.source.rows)).at(origins), self.lags.rows
        made = [
            predict_direct(
                model, keys[:, j], U[:, j], np.maximum(len(U) + origins, 0), horizon
            ).T
            for j, model in enumerate(self.models)
        ]
        return np.stack(made, axis=-1)


def check_regressor(regressor: Any) -> None:
    """Refuse what cannot be cloned, fitted and asked to predict."""
    usable = all(hasattr(regressor, name) for name in ("get_params", "fit", "predict"))
    if regressor is not None and (not usable or isinstance(regressor, type)):
        raise ValueError(
            "regressor must be None or a scikit-learn regressor, such as Ridge(); got "
            f"{regressor!r}."
        )


def choose_offsets(
    regressor: Any, lags: int, periods: IntArray, horizon: int
) -> IntArray:
    """Return the rows back that each step's regressor sees, (regressors, features).

    After the latest `lags` come, for each period, the latest row in its target's phase
    and the row on either side. A regressor that needs all targets at once sees all.
    """
    steps = np.arange(1, horizon + 1)[:, None]
    seasonal = [(side - steps) % period for period in periods for side in (0, 1, -1)]
    offsets = np.hstack([np.tile(np.arange(lags), (horizon, 1)), *seasonal])
    if _needs_all_steps(regressor):
        return np.unique(offsets)[None]
    return offsets


def fingerprints(x: FloatArray) -> FloatArray:
    """Return for each row a number that its latest 64 values, and only they, give.

    It tells a training row wherever that stands among the rows passed in.
    """
    for doubling, factor in enumerate(np.sqrt([2, 3, 5, 7, 11, 13]) / 2):
        x = x + factor * delay(x, 2**doubling, 0.0)
    return x


def fit_direct(
    regressor: Any,
    offsets: IntArray,
    horizon: int,
    x: FloatArray,
    u: FloatArray,
    d: float,
    start: int,
    most_origins: int,
) -> tuple[Direct, FloatArray]:
    """Fit the differences `u` of x from origin `start` on, and give each step's RMSE.

    That is the error of the integrated series. Each half of the sample is forecast by a
    fit to the other half, since a flexible regressor's own residuals can be as small
    as it likes.
    """
    scale = float(np.sqrt(np.mean(u**2))) or 1.0
    u, stop, keys = u / scale, len(u) - 1, fingerprints(x)
    middle = (start + len(u) - horizon) // 2
    early, late = np.arange(start, middle), np.arange(middle, stop)
    model = Direct(
        fitted=_fit(regressor, offsets, horizon, u, np.arange(start, stop)),
        offsets=offsets,
        scale=scale,
        halves=[
            (keys[:middle], _fit(regressor, offsets, horizon, u, late)),
            (keys[middle:stop], _fit(regressor, offsets, horizon, u, early)),
        ],
    )
    origins = np.arange(start, stop, 1 + len(u) // most_origins)
    errors = _targets(u, origins, horizon)
    for chosen, (_, fitted) in zip(
        (origins < middle, origins >= middle), model["halves"]
    ):
        errors[chosen] -= _predict(fitted, offsets, u, origins[chosen], horizon)
    integrated = difference(np.nan_to_num(errors).T, -d).T
    rmse = np.sqrt(np.mean(integrated**2, axis=0, where=~np.isnan(errors)))
    return model, scale * rmse


def predict_direct(
    model: Direct, keys: FloatArray, u: FloatArray, origins: IntArray, horizon: int
) -> FloatArray:
    """Return the (origins, horizon) forecasts of u. `keys` are fingerprints."""
    steps = np.empty((len(origins), horizon))
    left = np.ones(len(origins), dtype=bool)
    u, offsets = u / model["scale"], model["offsets"]
    for held_out, fitted in model["halves"]:
        chosen = left & np.isin(keys, held_out)
        steps[chosen] = _predict(fitted, offsets, u, origins[chosen], horizon)
        left &= ~chosen
    steps[left] = _predict(model["fitted"], offsets, u, origins[left], horizon)
    return steps * model["scale"]


def _needs_all_steps(regressor: Any) -> bool:
    tagged = hasattr(regressor, "__sklearn_tags__")
    return tagged and not get_tags(regressor).target_tags.single_output


def _lagged(u: FloatArray, origins: IntArray, offsets: IntArray) -> FloatArray:
    """Return the values that many rows before each origin, zero before the first."""
    lagged = allocate((len(origins), len(offsets)), np.float64, "Use fewer lags.")
    padded = np.append(0.0, u)
    for k, offset in enumerate(offsets):
        lagged[:, k] = padded.take(origins - offset + 1, mode="clip")
    return lagged


def _targets(u: FloatArray, origins: IntArray, horizon: int) -> FloatArray:
    return np.append(u, np.nan).take(
        origins[:, None] + 1 + np.arange(horizon), mode="clip"
    )


def _fit(
    regressor: Any, offsets: IntArray, horizon: int, u: FloatArray, origins: IntArray
) -> list[Any]:
    if _needs_all_steps(regressor):
        rows = origins[origins + horizon < len(u)]
        targets = _targets(u, rows, horizon)
        return [clone(regressor).fit(_lagged(u, rows, offsets[0]), targets)]
    fitted = []
    for step, seen in enumerate(offsets, 1):
        rows = origins[origins + step < len(u)]
        fitted.append(clone(regressor).fit(_lagged(u, rows, seen), u[rows + step]))
    return fitted


def _predict(
    fitted: Any, offsets: IntArray, u: FloatArray, origins: IntArray, horizon: int
) -> FloatArray:
    if not len(origins):
        return np.empty((0, horizon))
    steps = np.column_stack(
        [
            regressor.predict(_lagged(u, origins, seen))
            for regressor, seen in zip(fitted[:horizon], offsets)
        ]
    )
    if not np.isfinite(steps).all():
        raise ValueError(
            f"The regressor {fitted[0]!r} predicted NaN or infinity. Change its "
            "parameters, or use another."
        )
    return steps[:, :horizon]
