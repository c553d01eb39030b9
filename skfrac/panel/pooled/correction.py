"""The regressor's correction of a forecast, as far as held-out rows bear it out."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logit
from sklearn.base import BaseEstimator, RegressorMixin, clone
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.utils.parallel import Parallel, delayed
from threadpoolctl import ThreadpoolController

from skfrac.core.arrays import BoolArray, FloatArray, IntArray
from skfrac.panel.pooled.cases import LOW, MEDIAN, POINT

# Fewer cases than this teach nothing.
FEWEST_CASES = 300
_SHARES = np.linspace(0, 1, 21)
# The levels at which the errors' shape is held. Pickles hold a value for each.
_LEVELS = np.array([0.003, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5])
_LEVELS = np.append(_LEVELS, 1 - _LEVELS[-2::-1])
# The noise of a gain is measured across so many stretches of time.
_STRETCHES = 12


def default_regressor() -> HistGradientBoostingRegressor:
    """Return small boosted trees that aim at the median."""
    return HistGradientBoostingRegressor(
        loss="absolute_error",
        learning_rate=0.15,
        max_iter=50,
        max_leaf_nodes=31,
        min_samples_leaf=30,
        max_features=0.15,
        max_bins=31,
        early_stopping=False,
    )


def _spread_regressor() -> HistGradientBoostingRegressor:
    """Return smaller trees for the errors' size. Their loss keeps it positive."""
    return default_regressor().set_params(
        loss="poisson",
        learning_rate=0.25,
        max_iter=20,
        max_leaf_nodes=8,
        min_samples_leaf=200,
        max_features=0.3,
    )


class FoldAverage(RegressorMixin, BaseEstimator):
    """The mean of a regressor's clones, each fitted without one fold of the rows.

    Fitted models are pickled with it: keep its module and its attributes.

    Attributes
    ----------
    estimators_ : list of regressors
        The clones.
    """

    def __init__(self, regressor: Any, random_state: int, n_jobs: int | None) -> None:
        self.regressor = regressor
        self.random_state = random_state
        self.n_jobs = n_jobs

    def fit(self, X: pd.DataFrame, y: FloatArray, folds: IntArray) -> "FoldAverage":
        """Fit a clone for each fold. One without a seed of its own is given one."""
        unseeded = [
            name
            for name, value in self.regressor.get_params().items()
            if name.rpartition("__")[2] == "random_state" and value is None
        ]

        def seeded(fold: int) -> Any:
            seeds = dict.fromkeys(unseeded, self.random_state + fold)
            return clone(self.regressor).set_params(**seeds)

        self.estimators_ = Parallel(self.n_jobs)(
            delayed(_on_one_thread)(
                seeded(fold).fit, X[folds != fold], y[folds != fold]
            )
            for fold in np.unique(folds).tolist()
        )
        return self

    def held_out(self, X: pd.DataFrame, folds: IntArray) -> FloatArray:
        """Predict each training row by the clone that has not seen it."""
        made = np.empty(len(X))
        for fold, estimator in zip(np.unique(folds), self.estimators_):
            made[folds == fold] = _predict(estimator, X[folds == fold])
        return made

    def predict(self, X: Any) -> FloatArray:
        """Return the mean of the clones' predictions."""
        return np.mean([_predict(each, X) for each in self.estimators_], axis=0)


def _predict(estimator: Any, X: Any) -> FloatArray:
    return np.ravel(_on_one_thread(estimator.predict, X))


def _on_one_thread(method: Any, *arguments: Any) -> Any:
    """Call a regressor's method, and leave the cores to `n_jobs`.

    On so small a table, boosting's own threads gain little, and they wait on each other
    for long if the machine is busy.
    """
    with _thread_pools().limit(limits=1, user_api="openmp"):
        return method(*arguments)


_thread_pools = cache(ThreadpoolController)


@dataclass(frozen=True)
class TrainingTable:
    """Cases, oldest first, with errors and quantiles in units about their medians.

    Attributes
    ----------
    features : DataFrame of shape (n, k)
        What the regressor is told.
    errors : ndarray of shape (n,)
        What it is to learn.
    deciles : ndarray of shape (n, 2)
        The forecaster's 10% and 90% quantiles.
    folds, borrows : ndarray of shape (n,)
        Which earlier fit made each, and whether its entity was new.
    reach : int
        The furthest step that could be drawn.
    """

    features: pd.DataFrame
    errors: FloatArray
    deciles: FloatArray
    folds: IntArray
    borrows: BoolArray
    reach: int


@dataclass(frozen=True)
class Correction:
    """How to move and to widen a forecast. Pickles name it: keep module and fields.

    Attributes
    ----------
    center, spread : FoldAverage
        The regressors of the error, and of the size of what the first leaves.
    shape : ndarray
        The quantiles of what is left over that size, about their median.
    trust, spread_trust : ndarray of shape (2,)
        The shares of each that count, for an entity with its own fit and for a new one.
    reach : int
        The furthest step that they are applied to.
    """

    center: FoldAverage
    spread: FoldAverage
    shape: FloatArray
    trust: FloatArray
    spread_trust: FloatArray
    reach: int

    @classmethod
    def fit(
        cls, regressor: Any, table: TrainingTable, seed: int, n_jobs: Any
    ) -> "Correction":
        """Fit the regressors, and weigh them on the rows that they have not seen."""
        X, errors, folds = table.features, table.errors, table.folds
        kinds = ~table.borrows, table.borrows
        center = FoldAverage(regressor, seed, n_jobs).fit(X, errors, folds)
        moves = center.held_out(X, folds)
        if not np.isfinite(moves).all():
            raise ValueError(f"The regressor {regressor!r} predicts NaN or infinity.")
        losses = np.abs(errors - _SHARES[:, None] * moves)
        trust = np.array([_best_share(losses[:, kind]) for kind in kinds])
        left = errors - trust[table.borrows.astype(int)] * moves
        # That share is a clone's signal over its signal and noise. Any two clones have
        # half their rows in common, so the mean of three keeps 2/3 of the noise.
        trust /= trust + (1 - trust) * 2 / 3

        halves = 2 * np.arange(len(X)) // len(X)
        spread = FoldAverage(_spread_regressor(), seed, n_jobs)
        spread.fit(X, np.abs(left).clip(0.01, 4), halves)
        sizes = spread.held_out(X, halves)
        shape = np.quantile(left / sizes, _LEVELS)
        shape -= np.median(shape)
        losses = np.zeros_like(losses)
        for level, own in zip((0.1, 0.9), table.deciles.T):
            learnt = sizes * _shape_at(shape, np.array([level]))
            miss = left - own - _SHARES[:, None] * (learnt - own)
            losses += np.maximum(level * miss, (level - 1) * miss)
        spread_trust = np.array([_best_share(losses[:, kind]) for kind in kinds])
        return cls(center, spread, shape, trust, spread_trust, table.reach)

    def apply(
        self,
        X: pd.DataFrame,
        unit: FloatArray,
        borrows: BoolArray,
        made: FloatArray,
        levels: tuple[float, ...],
    ) -> FloatArray:
        """Return the forecasts and their quantiles at `levels`.

        `made` holds the columns of `Cases.made`, and then those quantiles.
        """
        trust = self.trust[borrows.astype(int)]
        point, median = made[:, POINT], made[:, MEDIAN]
        move = trust * unit * self.center.predict(X) if trust.any() else 0 * unit
        # Where 0 is likely the forecast stays a mean, so that forecasts still add up.
        point = point + move + trust * (median - point) * (made[:, LOW] != 0)
        result = point[:, None]
        if levels:
            own = made[:, -len(levels) :] - median[:, None]
            sizes = unit * self.spread.predict(X)
            learnt = sizes[:, None] * _shape_at(self.shape, np.array(levels))
            share = self.spread_trust[borrows.astype(int), None]
            quantiles = (median + move)[:, None] + own + share * (learnt - own)
            result = np.column_stack([point, quantiles])
        return result.clip(made.min(axis=1)[:, None], made.max(axis=1)[:, None])


def _best_share(losses: FloatArray) -> float:
    """Return the share with the greatest sure gain, from (shares, cases) losses.

    A sure gain is two standard errors below the mean. The cases are in the order of
    time and neighbours share their shocks, so those errors go by long stretches.
    """
    if losses.shape[1] < FEWEST_CASES:
        return 0.0
    stretches = np.array_split(losses[0] - losses, _STRETCHES, axis=1)
    gains = np.array([each.mean(axis=1) for each in stretches])
    sure = gains.mean(axis=0) - 2 * gains.std(axis=0, ddof=1) / np.sqrt(_STRETCHES)
    return float(_SHARES[sure.argmax()])


def _shape_at(shape: FloatArray, levels: FloatArray) -> FloatArray:
    """Interpolate quantiles in log odds. Beyond the last, the tails are exponential."""
    x, knots = logit(levels), logit(_LEVELS)
    slopes = np.diff(shape) / np.diff(knots)
    beyond = x - x.clip(knots[0], knots[-1])
    return np.interp(x, knots, shape) + beyond * np.where(x < 0, slopes[0], slopes[-1])
