"""Any of the estimators, on every entity of a long table."""

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.base import TransformerMixin, clone
from sklearn.utils import Tags
from sklearn.utils.metaestimators import available_if

from skfrac._input.entity_rows import EntityRows
from skfrac._input.exog import encode, find_categories
from skfrac._input.hosts import warn_of_halving
from skfrac._input.keys import Columns, as_list
from skfrac._input.known import is_table
from skfrac._input.long import (
    LongTable,
    find_layout,
    read_known,
    read_long,
    warn_of_lookalikes,
)
from skfrac._input.missing import widen
from skfrac._input.parameters import check_choice
from skfrac._input.quantiles import check_quantiles
from skfrac.core.arrays import FloatArray
from skfrac.estimators._base import SeriesTransformer
from skfrac.estimators._fitted import FixedAtFit, as_fitted
from skfrac.estimators._parallel import run_tasks
from skfrac.panel import forecasts, rowwise, single
from skfrac.panel.cross_fitting import cross_fit
from skfrac.panel.fitting import fit_panel
from skfrac.panel.serving import Placement
from skfrac.panel.state import PanelState


def _offers(method: str) -> Callable[["Panel"], bool]:
    return lambda panel: hasattr(vars(panel).get("_template", panel.estimator), method)


class Panel(TransformerMixin, FixedAtFit):
    """Apply an estimator to each entity of a long table, whatever the row order.

    Each entity gets what a fit to its own rows would give, and the panel has the
    methods that the estimator has. Entities may start late, end early or keep their
    own calendars. One that is new, or too short to fit, borrows the parameters of the
    entity whose memory is the median.

    Parameters
    ----------
    estimator : skfrac estimator
        A cointegration estimator takes each entity's `columns` as its system. A
        forecaster's common trends run across the entities. A table given as its
        `history` is a long one, like X.
    entity : str, int or list of them, optional
        The columns or index levels that tell the series apart. By default
        ``unique_id``, or the levels of a MultiIndex other than the time. An empty list
        makes X a single entity.
    time : str or int, optional
        The column or level of dates or whole numbers. By default ``ds``, or the one
        that holds dates, or the level of a MultiIndex that looks most like time.
    columns : str or list of str, optional
        The series. By default, all other numeric columns.
    remainder : {"drop", "passthrough"}, default="drop"
        Whether the other columns, the entity and the time among them, follow the
        output. `inverse_transform` and a second panel need those two.
    n_jobs : int, optional
        Workers among which joblib shares the entities.

    Attributes
    ----------
    entities_ : ndarray of shape (n_entities,)
        The ids in the training rows, sorted. Several columns give tuples.
    columns_ : list
        The series.
    d_ : ndarray of shape (n_entities, n_columns)
        The estimator's `d_` for each entity, or NaN for one too short to fit.
    n_features_in_ : int
        The number of columns in X.
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Their names, if all are strings.

    Examples
    --------
    >>> from skfrac import FractionalDifferencer, Panel
    >>> from skfrac.datasets import load_employment
    >>> X = load_employment()
    >>> train, test = X[X["ds"] < "2015"], X[X["ds"] >= "2015"]
    >>> panel = Panel(FractionalDifferencer()).fit(train)
    >>> panel.transform(test).shape, panel.d_.shape
    ((1689, 1), (30, 1))
    """

    def __init__(
        self,
        estimator: Any,
        *,
        entity: Any = None,
        time: Any = None,
        columns: Any = None,
        remainder: str = "drop",
        n_jobs: int | None = None,
    ) -> None:
        self.estimator = estimator
        self.entity = entity
        self.time = time
        self.columns = columns
        self.remainder = remainder
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any = None) -> "Panel":
        """Fit the estimator to each entity.

        Parameters
        ----------
        X : frame of shape (n_samples, n_features)
            A long table, with a row for each entity and time.
        y : None
            Ignored.

        Returns
        -------
        self
            The fitted panel. A fit that fails leaves it as it was.
        """
        self._fit(X)
        return self

    def fit_transform(self, X: Any, y: Any = None) -> Any:
        """Fit to X and transform it.

        Parameters
        ----------
        X : frame of shape (n_samples, n_features)
            A long table.
        y : None
            Ignored.

        Returns
        -------
        frame of shape (n_samples, n_features_out)
            What `transform` gives for the training rows. `MemoryFeatures` cross-fits.
        """
        long = self._fit(X)
        (features,), names = self._results(long.rows, "transform")
        if self._template.traits.cross_fitted:
            cross_fit(self.context(), long.rows, features, names, self.n_jobs)
        return self._as_asked(long.restore(features, names, self._kept))

    @as_fitted
    def transform(self, X: Any) -> Any:
        """Give one row for each row of X, from its entity's rows up to it.

        Parameters
        ----------
        X : frame of shape (n_samples, n_features)
            Training rows, later rows, or both.

        Returns
        -------
        frame of shape (n_samples, n_features_out)
            In the order of X, with its index. A column that only other entities have,
            such as a second spread, is NaN.
        """
        return self._as_asked(self._by_row(self._read(X), "transform")[0])

    @available_if(_offers("predict"))
    @as_fitted
    def predict(self, X: Any) -> Any:
        """Give each row the estimator's forecast, made from that row.

        Parameters
        ----------
        X : frame of shape (n_samples, n_features)
            Training rows, later rows, or both.

        Returns
        -------
        frame of shape (n_samples, n_features_out)
            In the order of X, with its index.
        """
        return self._by_row(self._read(X), "predict")[0]

    @available_if(_offers("predict_interval"))
    @as_fitted
    def predict_interval(self, X: Any, alpha: float = 0.05) -> tuple[Any, Any]:
        """Return bounds for each value of `predict`.

        Parameters
        ----------
        X : frame of shape (n_samples, n_features)
            Training rows, later rows, or both.
        alpha : float, default=0.05
            One minus the coverage.

        Returns
        -------
        lower, upper : frame
            In the form that `predict` gives.
        """
        lower, upper = self._by_row(self._read(X), "predict_interval", alpha)
        return lower, upper

    @available_if(_offers("inverse_transform"))
    @as_fitted
    def inverse_transform(self, X: Any) -> Any:
        """Map output, or forecasts of it, back to the original series.

        Parameters
        ----------
        X : frame of shape (n_samples, n_features_out)
            Output of `transform`, with the entity and the time in its columns or index.

        Returns
        -------
        frame
            The series, beside the other columns of X.
        """
        long = self._read(X, self._names)
        placed = self._place(long.rows.blanked(len(self.columns_)))
        jobs = placed.jobs(self._ends)
        result = rowwise.invert(placed, jobs, long, self._names, self.columns_)
        kept = [name for name in Columns(X).names if name not in self._names]
        return long.restore(result, self.columns_, kept, self._layout["order"])

    def update(self, X: Any) -> "Panel":
        """Add rows to their entities' histories, without refitting.

        Parameters
        ----------
        X : frame of shape (n_samples, n_features)
            New rows, also of new entities. Any that are already remembered replace
            their earlier copies.

        Returns
        -------
        self
            The panel. An update that fails leaves it as it was.
        """
        new = self._as_fitted()._read(X).rows
        if len(self._known.stamps):
            if hasattr(self._template, "history"):
                self._place(new).warn_of_holes()
            known, fit = self._known.extended(new), self._fitted
            ends = self._ends.extended(new.last_rows()).last_rows()
            if self._keeps_state:
                fit = Placement(fit, ends.find(new), known, new).advanced(ends)
            self.__dict__.update(_known=known, _ends=ends, _fitted=fit)
        return self

    @available_if(_offers("forecast"))
    @as_fitted
    def forecast(self, horizon: int | None = None, exog: Any = None) -> Any:
        """Forecast the rows after each entity's last in `fit` and `update`.

        Parameters
        ----------
        horizon : int, optional
            How many rows. By default as many as `exog` has, or else the estimator's.
        exog : frame, optional
            A long table with each entity's future inputs, if the estimator has any.

        Returns
        -------
        frame of shape (n_entities * horizon, n_columns)
            A long table with the entity and the time, sorted by both.
        """
        return self._forecast("forecast", horizon, exog)[0]

    @available_if(_offers("forecast_interval"))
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
        lower, upper = self._forecast("forecast_interval", horizon, exog, alpha=alpha)
        return lower, upper

    @available_if(_offers("forecast_quantiles"))
    @as_fitted
    def forecast_quantiles(
        self,
        quantiles: Any = (0.1, 0.5, 0.9),
        horizon: int | None = None,
        exog: Any = None,
    ) -> Any:
        """Return quantiles of the rows that `forecast` gives.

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
        return self._forecast("forecast_quantiles", horizon, exog, quantiles=levels)[0]

    @available_if(_offers("explain"))
    @as_fitted
    def explain(self, horizon: int | None = None, exog: Any = None) -> Any:
        """Take each entity's forecast apart, as the estimator's `explain` does.

        Parameters
        ----------
        horizon, exog : optional
            As in `forecast`.

        Returns
        -------
        frame
            The entity, the time, and ``{column}_{part}``. A part that only other
            entities have is 0.
        """
        return self._forecast("explain", horizon, exog)[0]

    @as_fitted
    def estimator_for(self, entity: Any) -> Any:
        """Return one entity's fitted estimator, which remembers that entity's rows.

        Parameters
        ----------
        entity : object
            Its id, or a tuple of them if several columns name the entities.

        Returns
        -------
        estimator
            A copy, which takes and gives pandas frames of `columns_` indexed by time.
            It forecasts without any common trends.
        """
        number = self._ends.index.get_indexer([entity])[0]
        if number < 0:
            raise ValueError(
                f"The panel has no entity {entity!r}. Its ids are such as "
                f"{self._ends.name(0)!r}."
            )
        return single.estimator_for(
            self._fitted,
            self._known,
            self._ends,
            number,
            self._layout,
            alone=self._alone,
        )

    @as_fitted
    def score(self, X: Any, y: Any = None) -> float:
        """Return the mean of the estimator's score over the entities of X.

        Parameters
        ----------
        X : frame of shape (n_samples, n_features)
            Held-out rows. Entities with too few to score are left out.
        y : None
            Ignored.

        Returns
        -------
        float
            Higher is better.
        """
        placed = self._place(self._read(X).rows)
        if self._template.traits.score == "errors":
            placed.warn_of_holes()
            placed.warn_of_left_out()
        return rowwise.score(
            placed, placed.jobs(self._ends, replay=True), self._layout["kind"]
        )

    @as_fitted
    def summary(self) -> pd.DataFrame:
        """Return the estimator's summary for each fitted entity, as a long table.

        Returns
        -------
        DataFrame
            The entity's columns, then those of the estimator's own summary.
        """
        return rowwise.summarise(self._fitted, self._ends, self._layout)

    @available_if(_offers("conf_int"))
    @as_fitted
    def conf_int(self, alpha: float = 0.05) -> FloatArray:
        """Return a confidence interval for each value of `d_`.

        Parameters
        ----------
        alpha : float, default=0.05
            One minus the coverage.

        Returns
        -------
        ndarray of shape (n_entities, n_columns, 2)
            The lower and upper ends.
        """
        ends = np.full((*self.d_.shape, 2), np.nan)
        for batch in self._fitted.batches:
            fit, p = batch.estimator, batch.estimator.n_features_in_
            targets = np.delete(np.arange(p), fit.context().inputs)
            found = widen(fit.conf_int(alpha).T, targets, p).T
            ends[batch.entities] = found.reshape(len(batch.entities), -1, 2)
        return ends[self._by_id]

    @as_fitted
    def get_feature_names_out(self, input_features: Any = None) -> NDArray[np.object_]:
        """Return the names of the columns that `transform` gives.

        Parameters
        ----------
        input_features : array-like of str, optional
            Ignored, since a long table always has names.

        Returns
        -------
        ndarray of shape (n_features_out,)
            The names.
        """
        return np.asarray(list(map(str, self._names + self._kept)), dtype=object)

    @as_fitted
    def context(self) -> PanelState:
        """Return what the panel has learnt and remembers, for those that build on it.

        Returns
        -------
        PanelState
            It does not change when the panel does.
        """
        return PanelState(
            self._template, self._layout, self._fitted, self._known, self._ends
        )

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.string = True
        return tags

    def _fit(self, X: Any) -> LongTable:
        if not isinstance(self.estimator, SeriesTransformer):
            raise ValueError(
                "estimator must be one of skfrac's, such as FractionalDifferencer(); "
                f"got {self.estimator!r}. For several, put a Panel around each."
            )
        check_choice("remainder", self.remainder, ("drop", "passthrough"))
        exog = self.estimator.exog if self.estimator.traits.dated else None
        categories = find_categories(X, exog)
        # Inputs need not be listed among the columns.
        named = [name for name in as_list(exog) if isinstance(name, str)]
        columns = self.columns
        if named and columns is not None:
            columns = as_list(columns) + [n for n in named if n not in as_list(columns)]
        layout = find_layout(encode(X, categories), self.entity, self.time, columns)
        layout["categories"] = categories
        long = read_long(X, layout, layout["columns"])
        layout.update(kind=long.kind, dtype=long.dtype.name)
        warn_of_lookalikes(long.rows.none(), long.rows)
        rows, template = long.rows, copy(self.estimator)
        history, known, first = getattr(template, "history", True), rows.none(), None
        if hasattr(template, "history"):
            template.history = True
            if not is_table(history):
                warn_of_halving()
        template = clone(template)
        if is_table(history):
            known = read_known(history, layout, long)
            first = known.first_values(known.find(rows))
        elif history or hasattr(template, "forecast"):
            known = rows.copy()
        fit = fit_panel(template, rows, layout, first, self.n_jobs)
        if not len(known.stamps):
            fit = fit.rewound()
        names = rowwise.output_names(fit, layout["columns"])
        kept = layout["rest"] if self.remainder == "passthrough" else []
        if set(kept) & set(names):
            raise ValueError(
                f"The output's names {names} clash with the other columns, {kept}."
            )
        self._template, self._fitted, self._layout = template, fit, layout
        self._known, self._names, self._kept = known, names, kept
        self._alone = not is_table(history) and not history
        # A table of history may run past the rows that were given.
        self._keeps_state = not is_table(history)
        self._ends, self._by_id = rows.last_rows(), rows.by_id()
        if not len(known.stamps):
            self._ends = self._ends.blanked(len(layout["columns"]))
        self.entities_ = rows.index.to_numpy()[self._by_id]
        self.columns_, self.d_ = layout["columns"], fit.d[self._by_id]
        self.n_features_in_ = len(layout["order"])
        self.__dict__.pop("feature_names_in_", None)
        if all(isinstance(name, str) for name in layout["order"]):
            self.feature_names_in_ = np.array(layout["order"], dtype=object)
        self._fix_settings()
        return long

    def _read(self, X: Any, columns: list[Any] | None = None) -> LongTable:
        return self.context().read(X, columns)

    def _place(self, new: EntityRows) -> Placement:
        known = self._known.none() if self._alone else self._known
        return replace(self.context(), known=known).place(new)

    def _by_row(self, long: LongTable, method: str, *arguments: Any) -> list[Any]:
        """Return each of a method's results for the rows of a table."""
        results, names = self._results(long.rows, method, *arguments)
        return [long.restore(result, names, self._kept) for result in results]

    def _results(
        self, rows: EntityRows, method: str, *arguments: Any
    ) -> tuple[list[FloatArray], list[Any]]:
        placed = self._place(rows)
        if hasattr(self._template, "history"):
            placed.warn_of_holes()
            placed.warn_of_left_out()
        tasks = (
            (method, arguments, job, self.columns_)
            for job in placed.jobs(self._ends, replay=self._alone)
        )
        results = run_tasks(rowwise.run, tasks, self.n_jobs)
        names = rowwise.forecast_names(method, self._fitted.donor, self.columns_)
        names = names or self._names
        results = rowwise.gather(results, len(placed.whole.stamps), names)
        return [result[placed.own] for result in results], names

    def _forecast(
        self, method: str, horizon: int | None, exog: Any, **options: Any
    ) -> list[Any]:
        state = self.context()
        width = len(options.get("quantiles", "1"))
        future = forecasts.Future.of(state, horizon, exog, width)
        paths, names = future.paths(method, options, self.n_jobs)
        return [future.write(path, names) for path in paths]
