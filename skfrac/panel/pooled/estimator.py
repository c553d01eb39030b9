"""One regressor for all entities and steps, which corrects their forecasts."""

from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.utils import Tags, check_random_state

from skfrac._forecasting.arguments import score_errors
from skfrac._forecasting.stages.regressor import check_regressor
from skfrac._input.frames import make_frame
from skfrac._input.keys import as_list
from skfrac._input.long import LongTable, as_frame, entity_or_none
from skfrac._input.messages import held_warnings
from skfrac._input.parameters import check_integer, check_n_jobs
from skfrac._input.quantiles import check_quantiles, interval_levels, quantile_names
from skfrac.core.arrays import FloatArray
from skfrac.estimators._fitted import FixedAtFit, as_fitted
from skfrac.estimators.forecaster import FractionalForecaster
from skfrac.panel.estimator import Panel
from skfrac.panel.forecasts import Future
from skfrac.panel.pooled import serving
from skfrac.panel.pooled.cases import plan_folds
from skfrac.panel.pooled.correction import (
    FEWEST_CASES,
    Correction,
    TrainingTable,
    default_regressor,
)
from skfrac.panel.pooled.training import Describer, build_table, distinct_columns
from skfrac.stats._shared.progress import Progress, check_progress

_DEFAULTS = {"regressor": default_regressor, "forecaster": FractionalForecaster}


class PooledForecaster(FixedAtFit):
    """Forecast each entity of a long table, and let one regressor correct them all.

    The forecaster is fitted again at three earlier cutoffs, and forecasts the rows
    after each. The regressor learns those errors, over their expected size, from
    features without units: how far some plain forecasts stand from the forecaster's,
    the step, the date, the inputs and the static attributes. A clone is fitted without
    each cutoff's rows, and the correction counts only as far as it helps on those.
    Small boosted trees learn the size of the errors from the same features.

    Parameters
    ----------
    regressor : scikit-learn regressor, optional
        By default 50 small trees of ``HistGradientBoostingRegressor`` under absolute
        loss. It is given a pandas frame of finite numbers. A search may set
        ``regressor__max_depth`` and the like also on the default.
    forecaster : FractionalForecaster, optional
        Its `horizon`, `history` and `exog` are set here. A search may set
        ``forecaster__bandwidth`` and the like also on the default.
    horizon : int, default=1
        The most rows ahead to forecast.
    target : column name, default="y"
        What to forecast. A Series, or an array of one dimension, needs no name.
    exog : column name or list of them, optional
        Columns that are known ahead. They may hold text, categories and booleans. By
        default, those of `forecaster`.
    static : column name or list of them, optional
        Columns that are constant within each entity, and may be among `entity`. Of one
        that holds text, categories or ids, the 32 commonest values are told apart.
    entity : str, int or list of them, optional
        As in `Panel`. Without it, a table that has no ``unique_id`` and no MultiIndex
        is a single series.
    time : str or int, optional
        As in `Panel`. A single series may also go by its index of whole numbers.
    random_state : int, RandomState or None, default=0
        Seeds the sample of training cases, and a regressor that has no seed.
    n_jobs : int, optional
        Workers among which joblib shares the entities, the cutoffs and the clones.
    max_samples : int, default=36000
        The most rows of the training table. Of a large panel, only as many entities
        are fitted again as that needs.
    progress : bool or callable, default=False
        Whether to count the earlier fits on standard error, or a wrapper such as tqdm.

    Attributes
    ----------
    forecaster_ : Panel
        The forecaster of each entity, without any correction.
    regressor_ : regressor or None
        The mean of the clones in its ``estimators_``. It takes the features of
        `training_table`. None if the rows were too few to learn from.
    trust_ : float
        The share, from 0 to 1, of the correction that is applied. Entities that came
        after the fit have a share of their own.
    entities_ : ndarray of shape (n_entities,)
        The ids in the training rows, sorted.
    n_features_in_ : int
        The number of columns in X.
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Their names, if all are strings.

    Notes
    -----
    A pickle holds scikit-learn's boosted trees, whatever the `regressor`, and those
    open only under the version of scikit-learn that fitted them.

    References
    ----------
    Montero-Manso, P. and Hyndman, R. J. (2021). Principles and algorithms for
    forecasting groups of time series: locality and globality. International Journal of
    Forecasting 37, 1632-1653.

    Examples
    --------
    >>> from skfrac import PooledForecaster
    >>> from skfrac.datasets import load_employment
    >>> model = PooledForecaster(horizon=3, max_samples=3000).fit(load_employment())
    >>> model.forecast_quantiles().columns.tolist()
    ['unique_id', 'ds', 'y_q10', 'y_q50', 'y_q90']
    """

    _describer: Describer

    def __init__(
        self,
        regressor: Any = None,
        *,
        forecaster: FractionalForecaster | None = None,
        horizon: int = 1,
        target: Any = "y",
        exog: Any = None,
        static: Any = None,
        entity: Any = None,
        time: Any = None,
        random_state: Any = 0,
        n_jobs: int | None = None,
        max_samples: int = 36_000,
        progress: Progress = False,
    ) -> None:
        self.regressor = regressor
        self.forecaster = forecaster
        self.horizon = horizon
        self.target = target
        self.exog = exog
        self.static = static
        self.entity = entity
        self.time = time
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.max_samples = max_samples
        self.progress = progress

    def set_params(self, **params: Any) -> "PooledForecaster":
        """Set parameters, also those inside the default regressor and forecaster.

        Parameters
        ----------
        **params : dict
            By name, such as ``regressor__max_depth``.

        Returns
        -------
        self
            The estimator.
        """
        for name, default in _DEFAULTS.items():
            nested = any(key.startswith(f"{name}__") for key in params)
            if nested and params.get(name, getattr(self, name)) is None:
                params[name] = default()
        return super().set_params(**params)

    def fit(self, X: Any, y: Any = None) -> "PooledForecaster":
        """Fit the forecaster to each entity, and the regressor to their errors.

        Parameters
        ----------
        X : frame of shape (n_samples, n_features)
            A long table, or a single series.
        y : None
            Ignored. The target is a column of X.

        Returns
        -------
        self
            The fitted estimator. A fit that fails leaves it as it was.
        """
        fitted = self._shallow_copy()
        fitted._fix_settings()
        fitted._fit(X)
        self.__dict__ = fitted.__dict__
        return self

    def update(self, X: Any) -> "PooledForecaster":
        """Add rows to their entities' histories, without refitting.

        Parameters
        ----------
        X : frame of shape (n_samples, n_features)
            New rows, also of new entities, which need their `static` columns.

        Returns
        -------
        self
            The estimator. An update that fails leaves it as it was.
        """
        view = self._as_fitted()
        X = as_frame(X, view._target)
        describer = view._describer.knowing(view._read_quietly(X))
        panel = copy(view.forecaster_).update(X)
        self.__dict__.update(forecaster_=panel, _describer=describer)
        return self

    @as_fitted
    def forecast(self, horizon: int | None = None, exog: Any = None) -> Any:
        """Forecast the rows after each entity's last in `fit` and `update`.

        Parameters
        ----------
        horizon : int, optional
            How many rows, up to the estimator's `horizon`. By default as many as `exog`
            has, or else that.
        exog : frame, optional
            A table like X with the future inputs, if there are any.

        Returns
        -------
        frame of shape (n_entities * horizon, n_columns)
            The entity, the time and the target. It is near the median, but stays a mean
            where 0 is likely, so that forecasts of sparse sales add up.
        """
        future, paths = self._paths(horizon, exog, ())
        return future.write(paths, [self._target])

    @as_fitted
    def forecast_quantiles(
        self,
        quantiles: Any = (0.1, 0.5, 0.9),
        horizon: int | None = None,
        exog: Any = None,
    ) -> Any:
        """Return quantiles of the rows that `forecast` gives. They never cross.

        Parameters
        ----------
        quantiles : float or sequence of float, default=(0.1, 0.5, 0.9)
            The levels, each strictly between 0 and 1.
        horizon, exog : optional
            As in `forecast`.

        Returns
        -------
        frame
            The entity, the time, and columns such as ``y_q10``.
        """
        levels = check_quantiles(quantiles)
        future, paths = self._paths(horizon, exog, levels)
        return future.write(paths[:, :, 1:], quantile_names([self._target], levels))

    @as_fitted
    def forecast_interval(
        self, alpha: float = 0.05, *, horizon: int | None = None, exog: Any = None
    ) -> tuple[Any, Any]:
        """Return bounds for each value of `forecast`.

        Parameters
        ----------
        alpha : float, default=0.05
            One minus the coverage.
        horizon, exog : optional
            As in `forecast`.

        Returns
        -------
        lower, upper : frame
            In the form that `forecast` gives.
        """
        future, paths = self._paths(horizon, exog, interval_levels(alpha))
        lower, upper = (future.write(paths[:, :, [k]], [self._target]) for k in (1, 2))
        return lower, upper

    @as_fitted
    def explain(self, horizon: int | None = None, exog: Any = None) -> Any:
        """Take the forecast apart, into parts that add up to it.

        Parameters
        ----------
        horizon, exog : optional
            As in `forecast`.

        Returns
        -------
        frame
            The entity, the time, the forecaster's parts, and ``{target}_correction``.
        """
        future, paths = self._paths(horizon, exog, ())
        (parts,), names = future.paths("explain", {}, self.n_jobs)
        parts = np.dstack([parts, paths[:, :, 0] - parts.sum(axis=2)])
        return future.write(parts, [*names, f"{self._target}_correction"])

    @as_fitted
    def score(self, X: Any, y: Any = None) -> float:
        """Return minus the mean squared error of the forecasts of the rows of X.

        Each entity is forecast `horizon` rows ahead from its last row before X, and
        again after every `horizon` rows of X.

        Parameters
        ----------
        X : frame of shape (n_samples, n_features)
            Held-out rows.
        y : None
            Ignored.

        Returns
        -------
        float
            The mean over entities, in the target's squared units. Higher is better.
        """
        state = self.forecaster_.context()
        long = state.read(as_frame(X, self._target))
        model = serving.Corrector(self._describer.knowing(long), self._correction)
        errors = serving.entity_errors(state, model, long.rows, self.horizon)
        return score_errors(errors, 1)

    def training_table(self, X: Any) -> tuple[Any, Any]:
        """Return the features and the target that `fit` gives the regressor.

        The estimator need not be fitted, and is not changed. If it is fitted, the
        features are those that `regressor_` takes.

        Parameters
        ----------
        X : frame of shape (n_samples, n_features)
            A long table, or a single series.

        Returns
        -------
        features : frame of shape (n_cases, n_features_out)
            A row for each sampled entity, origin and step, oldest first.
        target : Series of shape (n_cases,)
            The outcome less the forecaster's median, over the expected size of that
            error, and cut off at 8.
        """
        fitted = hasattr(self, "forecaster_")
        twin = self._as_fitted() if fitted else self._shallow_copy()
        table = twin._tabulate(X, twin._seed if fitted else twin._draw_seed(), fitted)
        if table is None:
            raise ValueError(
                "Too few rows: the forecaster cannot be fitted to earlier rows of X "
                "and tried on later ones. Give it longer series."
            )
        features, target = table.features, pd.Series(table.errors, name="error")
        backend = twin.forecaster_.context().layout["container"]
        if backend == "pandas":
            return features, target
        made = make_frame(features.to_numpy(), list(features), backend, nulls=False)
        errors = make_frame(table.errors[:, None], ["error"], backend, nulls=False)
        return made.to_native(), errors["error"].to_native()

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.string = True
        return tags

    def _fit(self, X: Any) -> None:
        check_regressor(self.regressor)
        self._seed, self._correction = self._draw_seed(), None
        table = self._tabulate(X, self._seed, False)
        if table and len(table.errors) >= FEWEST_CASES and np.ptp(table.folds):
            regressor = (
                default_regressor() if self.regressor is None else self.regressor
            )
            self._correction = Correction.fit(regressor, table, self._seed, self.n_jobs)
        self.regressor_ = self._correction and self._correction.center
        self.trust_ = float(self._correction.trust[0]) if self._correction else 0.0
        self.__dict__.pop("feature_names_in_", None)
        for name in ("entities_", "n_features_in_", "feature_names_in_"):
            if hasattr(self.forecaster_, name):
                setattr(self, name, getattr(self.forecaster_, name))

    def _draw_seed(self) -> int:
        return int(check_random_state(self.random_state).randint(2**30))

    def _tabulate(self, X: Any, seed: int, as_before: bool) -> TrainingTable | None:
        """Fit the forecaster, and return its errors. Features may stay `as_before`."""
        horizon = check_integer("horizon", self.horizon, 1)
        size = check_integer("max_samples", self.max_samples, FEWEST_CASES)
        check_n_jobs(self.n_jobs)
        check_progress(self.progress)
        named = isinstance(X, pd.Series) and X.name is not None
        self._target = X.name if named else self.target
        X = as_frame(X, self._target)
        self.forecaster_ = self._panel(X).fit(X)
        state = self.forecaster_.context()
        long = self._read_quietly(X)
        if as_before:
            self._describer = self._describer.knowing(long)
        else:
            self._describer = Describer.fit(state, long, self._static_names())
        folds = plan_folds(state, horizon, size, seed)
        table = build_table(self._describer, folds, horizon, self.n_jobs, self.progress)
        if table is None or as_before:
            return table
        names = distinct_columns(table.features)
        self._describer = replace(self._describer, names=names)
        return replace(table, features=table.features[names])

    def _panel(self, X: Any) -> Panel:
        given = FractionalForecaster() if self.forecaster is None else self.forecaster
        if not isinstance(given, FractionalForecaster):
            raise ValueError(
                f"forecaster must be a FractionalForecaster; got {given!r}."
            )
        exog = given.exog if self.exog is None else self.exog
        inputs = [] if exog is None else as_list(exog)
        named = [self._target, *inputs, *self._static_names()]
        if not all(map(np.isscalar, named)) or len(set(named)) < len(named):
            raise ValueError(
                "target takes the name of one column of X, and exog and static those "
                f"of others, each once; got {self._target!r}, {exog!r} and "
                f"{self.static!r}."
            )
        forecaster = clone(given).set_params(
            horizon=self.horizon, history=True, exog=inputs or None
        )
        return Panel(
            forecaster,
            entity=entity_or_none(X, self.entity),
            time=self.time,
            columns=[self._target, *inputs],
            n_jobs=self.n_jobs,
        )

    def _static_names(self) -> list[Any]:
        return [] if self.static is None else as_list(self.static)

    def _read_quietly(self, X: Any) -> LongTable:
        """Read a table that the panel is given too, and so warns of."""
        with held_warnings():
            return self.forecaster_.context().read(X)

    def _paths(
        self, horizon: Any, exog: Any, levels: tuple[float, ...]
    ) -> tuple[Future, FloatArray]:
        """Return the next rows, and (entities, horizon, k) forecasts and quantiles."""
        future = Future.of(self.forecaster_.context(), horizon, exog, len(levels) + 6)
        if future.horizon > self.horizon:
            raise ValueError(
                f"horizon={future.horizon} is beyond the {self.horizon} steps for "
                "which the regressor was fitted. Fit again with that horizon."
            )
        model = serving.Corrector(self._describer, self._correction)
        return future, serving.paths(future, model, levels, self.n_jobs)
