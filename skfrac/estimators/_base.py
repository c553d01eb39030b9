"""What every estimator shares: the way data comes in, and feature names.

Data takes these steps through a method, in order:

- `_input.table.read_table` checks X and gives a `Table`: float64, oldest row first.
- `@as_fitted` gives the method the fit's settings, and `History.surround` finds the
  rows' past.
- `_input.missing` closes each column's gaps, or `_input.system` keeps the complete
  rows.
- A kernel in `core` does the work.
- `Table.restore` gives the result the order, index, dtype and container that X had.
"""

from abc import ABC, abstractmethod
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.base import OneToOneFeatureMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skfrac._input.dates import day_comes_first
from skfrac._input.exog import Categories, encode, find_categories
from skfrac._input.form import describe_form
from skfrac._input.history import History, Past
from skfrac._input.hosts import warn_of_halving
from skfrac._input.known import is_table, read_known
from skfrac._input.messages import STACKED, warn
from skfrac._input.orientation import warn_if_series_in_rows
from skfrac._input.table import Table, check_features, read_table
from skfrac._input.time_index import Rows
from skfrac.core.arrays import FloatArray, IntArray
from skfrac.estimators._fitted import FixedAtFit, as_fitted
from skfrac.estimators.protocol import Context, Traits

Estimator = TypeVar("Estimator", bound="SeriesTransformer")
Filter = TypeVar("Filter", bound="CausalFilter")


class SeriesTransformer(TransformerMixin, FixedAtFit, ABC):
    """A transformer of rows in time order. Subclasses see checked tables only."""

    traits = Traits()
    # Whether `resume` has made it take any array for its columns.
    _resumed = False
    # The values of each input that holds categories.
    _categories: Categories = {}  # noqa: RUF012
    # Names for columns whose labels are tuples, which scikit-learn would number.
    _joined_names: list[str] | None = None

    def fit(self: Estimator, X: Any, y: Any = None) -> Estimator:
        """Fit to the rows of X.

        Parameters
        ----------
        X : array-like or frame of shape (n_samples, n_features)
            Rows are time and columns are series. NaN cells are skipped.
        y : None
            Ignored.

        Returns
        -------
        self
            The fitted estimator. A fit that fails leaves it as it was.
        """
        self._fit_any(X)
        return self

    @as_fitted
    def transform(self, X: Any) -> Any:
        """Give one row for each row of X, from the fit and the rows up to it.

        Parameters
        ----------
        X : array-like or frame of shape (n_samples, n_features)
            Training rows, later rows, or both.

        Returns
        -------
        ndarray or frame of shape (n_samples, n_features_out)
            A frame, with the index of X, if X is a frame or a Series.
        """
        table = self._read(X)
        return self._as_asked(self._hand_back(table, self._transform(table)))

    @as_fitted
    def get_feature_names_out(self, input_features: Any = None) -> NDArray[np.object_]:
        """Return the names of the columns that `transform` gives.

        Parameters
        ----------
        input_features : array-like of str, optional
            The names of the input columns, if the fit did not see them.

        Returns
        -------
        ndarray of shape (n_features_out,)
            The names.
        """
        if input_features is None:
            input_features = self._joined_names
        else:
            input_features = [c for c in input_features if c != self._time_column]
        names = OneToOneFeatureMixin.get_feature_names_out(self, input_features)
        return np.asarray(self._names_out(names.tolist()), dtype=object)

    @as_fitted
    def context(self) -> Context:
        """Return what the fit has seen. This and the next six are the protocol."""
        history = getattr(self, "_history", None)
        needs = self._input_columns(), self._reach(), self._rows_seen()
        alone = _is_off(getattr(self, "history", True))
        return Context(
            self._labels, *needs, history, alone, getattr(self, "_form", None)
        )

    @as_fitted
    def read(self, X: Any) -> Table:
        """Return X as a checked table, which has the columns of the fit."""
        return self._read(X)

    @as_fitted
    def output_names(self, labels: list[Any]) -> list[Any]:
        """Return the output's names if the input's were `labels`, of any type."""
        return self._names_out(labels)

    @as_fitted
    def for_columns(
        self: Estimator, columns: IntArray, first: FloatArray | None = None
    ) -> Estimator:
        """Return a fitted copy for series that take the parameters of `columns`.

        Given their `first` values they are other series, whose level is not the fit's.
        """
        if first is None and np.array_equal(columns, np.arange(self.n_features_in_)):
            return self
        return self._lend(columns, first)

    @as_fitted
    def resume(self: Estimator, past: History | None) -> Estimator:
        """Return a copy that remembers `past` alone, and takes and gives arrays."""
        self.__dict__.pop("_sklearn_output_config", None)
        self._history, self._resumed = past, True
        if "history" in self._settings:
            self.history, self._settings = True, self._settings | {"history": True}
        if "_rows" in vars(self):
            self._rows: Any = None
        if "_form" in vars(self):
            self._form: Any = self._form | {"container": "array", "dtype": "float64"}
        return self.set_output(transform="default")

    @as_fitted
    def adopt(
        self: Estimator, X: Any, categories: Categories, *, alone: bool
    ) -> Estimator:
        """Return a copy that takes tables like X, and remembers X unless `alone`."""
        table = read_table(X)
        self.__dict__.pop("_resumed", None)
        self.__dict__.pop("_sklearn_output_config", None)
        self._note_columns(table, categories)
        if "history" in self._settings:
            self.history = not alone
            self._settings = self._settings | {"history": not alone}
        if hasattr(self, "forecast"):
            targets = [table.labels[i] for i in self._target_columns()]
            self._form = describe_form(table) | {"labels": targets}
        elif alone or "history" not in self._settings:
            return self.advance(Past.of_rows(table.values[:0]))
        self._history = History.of(table)
        return self.advance(self._history.since(0))

    def advance(self: Estimator, past: Past) -> Estimator:
        """Return the estimator after rows. One that keeps its state gives a copy."""
        return self

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    @abstractmethod
    def _fit(self, table: Table) -> None:
        """Check the parameters and set the fitted attributes."""

    @abstractmethod
    def _transform(self, table: Table) -> FloatArray:
        """Return the output for a table, oldest row first."""

    def _names_out(self, labels: list[Any]) -> list[Any]:
        """Return the output's column names, given the input's."""
        return labels

    def _reach(self) -> int | None:
        """Return how many earlier values a row depends on, or None for all."""
        return None if hasattr(self, "forecast") else 0

    def _input_columns(self) -> IntArray:
        return np.arange(0)

    def _target_columns(self) -> IntArray:
        return np.setdiff1d(np.arange(self.n_features_in_), self._input_columns())

    def _rows_seen(self) -> IntArray | None:
        return None

    def _lend(
        self: Estimator, columns: IntArray, first: FloatArray | None = None
    ) -> Estimator:
        """Do what `for_columns` says, for each attribute with a value a column."""
        twin, p = self._shallow_copy(), self.n_features_in_
        for name, value in vars(self).items():
            by_column = isinstance(value, np.ndarray | list) and len(value) == p
            if by_column and name not in self._settings:
                if isinstance(value, list):
                    setattr(twin, name, [value[i] for i in columns])
                else:
                    setattr(twin, name, value[columns])
        twin.n_features_in_ = len(columns)
        return twin

    def _fit_any(self, X: Any) -> Table:
        categories = find_categories(X, self.exog) if self.traits.dated else {}
        table = read_table(encode(X, categories))
        self._fit_whole(table, categories)
        return table

    def _fit_whole(self, table: Table, categories: Categories | None = None) -> None:
        """Fit a copy and take over its state, so that a failure changes nothing."""
        fitted = self._shallow_copy()
        fitted._fix_settings()
        fitted.__dict__.pop("_resumed", None)
        fitted._note_columns(table, categories or {})
        if "unique_id" in table.labels:
            warn(f"The column 'unique_id' is taken for a series. {STACKED}")
        if not table.internal:
            warn_if_series_in_rows(table)
        fitted._fit(table)
        self.__dict__ = fitted.__dict__

    def _note_columns(self, table: Table, categories: Categories) -> None:
        check_features(self, table, reset=True)
        self._labels = table.labels
        self._categories = categories
        self._joined_names = None
        if all(isinstance(label, tuple) for label in table.labels):
            self._joined_names = ["_".join(map(str, each)) for each in table.labels]
        self._time_column = table.time_column
        self._day_first = day_comes_first(getattr(table.source, "index", None))

    def _read(self, X: Any) -> Table:
        check_is_fitted(self)
        if self._resumed and isinstance(X, np.ndarray):
            return Table.of(np.asarray(X, dtype=float), self._labels)
        table = read_table(encode(X, self._categories), day_first=self._day_first)
        check_features(self, table, reset=False)
        # scikit-learn compares names only if they are strings.
        named = list(range(len(table.labels))) not in (table.labels, self._labels)
        if table.labels != self._labels and (
            named or set(table.labels) == set(self._labels)
        ):
            raise ValueError(
                f"X has the columns {table.labels}, but the fit had {self._labels}. "
                "Give it those names, in that order."
            )
        return table

    def _read_output(self, Z: Any) -> Table:
        """Read what `inverse_transform` is given. Forecasts often come unnamed."""
        check_is_fitted(self)
        table = read_table(Z, day_first=self._day_first)
        names = self.get_feature_names_out().tolist()
        if len(table.labels) != len(names):
            raise ValueError(
                f"X has {len(table.labels)} columns, but transform gives {len(names)}."
            )
        # Labels of two levels pass through a filter as they are.
        leveled = isinstance(table.labels[0], tuple) and bool(self._joined_names)
        if leveled:
            names = self._names_out(self._labels)
        if table.labels != names and (leveled or set(table.labels) & set(names)):
            raise ValueError(
                f"X has the columns {table.labels}, but transform gives {names}, in "
                "that order."
            )
        return table

    def _hand_back(self, table: Table, result: FloatArray) -> Any:
        if isinstance(table.source, np.ndarray):
            return table.restore(result)
        if table.newest_first and self._drops_dates(table):
            column = table.time_column
            warn(
                "X is newest first, and the output has no dates to say so. Any later "
                "step would filter it backwards, and leak the future. Pass "
                + ("X.sort_index()." if column is None else f"X.sort({column!r}).")
            )
        # Where names pass through, those that are not strings survive too.
        kept = table.labels == self._labels == self._names_out(self._labels)
        return table.restore(
            result, None if kept else self.get_feature_names_out().tolist()
        )

    def _drops_dates(self, table: Table) -> bool:
        output = self._asked_output()
        return table.time_column is not None or output not in ("default", "pandas")

    def _by_column(self, **columns: Any) -> pd.DataFrame:
        """Return a summary with a row for each input column."""
        index = pd.Index(self._labels, name="column", tupleize_cols=False)
        return pd.DataFrame(columns, index)


class CausalFilter(SeriesTransformer):
    """A transformer whose rows depend on earlier rows, which it remembers."""

    history: Any
    _history: History | None

    def fit_transform(self, X: Any, y: Any = None) -> Any:
        """Fit to X and transform it.

        Parameters
        ----------
        X : array-like or frame of shape (n_samples, n_features)
            Rows are time and columns are series. NaN cells are skipped.
        y : None
            Ignored.

        Returns
        -------
        ndarray or frame of shape (n_samples, n_features_out)
            What `transform` gives for the training rows. `MemoryFeatures` cross-fits.
        """
        table = self._fit_any(X)
        return self._as_asked(self._hand_back(table, self._training_output(table)))

    def update(self: Filter, X: Any) -> Filter:
        """Add rows to the remembered history, without refitting.

        Parameters
        ----------
        X : array-like or frame of shape (n_samples, n_features)
            New rows. Any that are already remembered replace their earlier copies.

        Returns
        -------
        self
            The estimator. An update that fails leaves it as it was.
        """
        table = self._read(X)
        if self._history is not None:
            self._extend(self._history, table)
        return self

    def _training_output(self, table: Table) -> FloatArray:
        if self._history is not None and self._history.last_given is not None:
            return self._transform(table)
        return self._filter(table.values[:0], table)

    def _extend(self, history: History, table: Table) -> None:
        self._history = history.extended(table)

    @abstractmethod
    def _reach(self) -> int | None:
        """Return how many earlier values a row depends on, or None for all."""

    @abstractmethod
    def _filter(self, past: FloatArray, table: Table) -> FloatArray:
        """Return the output for a table that follows the rows `past`."""

    def _remember(self, table: Table, *, always: bool = False) -> None:
        """Set the history. `always` keeps the rows even if `history` is False."""
        known = read_known(
            encode(self.history, self._categories), table, self._day_first
        )
        if not table.internal and not is_table(self.history):
            warn_of_halving()
        self._history = None
        if always or known is not None or self.history:
            self._history = History.of(table, known)

    def _past_rows(self) -> History | None:
        """Return the history, unless each X is to be a series of its own."""
        return None if _is_off(self.history) else self._history

    def _surround(
        self, table: Table, *, replay: bool = False
    ) -> tuple[FloatArray, Table, Rows]:
        """Return the table's past, it with known rows between its own, and those.

        The past leaves out what the filter's state holds, unless it is to `replay`.
        """
        history, seen = self._past_rows(), None if replay else self._rows_seen()
        if history is None:
            return table.values[:0], table, slice(None)
        return history.surround(table, self._reach(), 0 if seen is None else seen.min())

    def _transform(self, table: Table) -> FloatArray:
        past, whole, own = self._surround(table)
        return self._filter(past, whole)[own]


def _is_off(history: Any) -> bool:
    return isinstance(history, bool | np.bool_) and not history
