"""What `from_estimator` is given: an estimator, perhaps wrapped, and perhaps rows."""

from dataclasses import replace
from typing import Any

import numpy as np
from pandas.api.types import is_list_like
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from skfrac._input.messages import warn
from skfrac._input.table import Table, read_table
from skfrac._input.time_index import Clock
from skfrac.core.arrays import IntArray

_MOST_COLUMNS = 24


def unwrap(estimator: Any, X: Any, accepted: tuple[type, ...]) -> tuple[Any, Any]:
    """Return the accepted estimator in a search or pipeline, and the X it sees."""
    estimator = getattr(estimator, "best_estimator_", estimator)
    if isinstance(X, np.ndarray | list) and np.ndim(X) == 1:
        X = np.asarray(X)[:, None]
    if isinstance(estimator, Pipeline):
        places = [i for i, step in enumerate(estimator) if isinstance(step, accepted)]
        if places:
            head, estimator = estimator[: places[-1]], estimator[places[-1]]
            if X is not None and len(head):
                fitted = is_fitted(estimator)
                X = head.transform(X) if fitted else clone(head).fit_transform(X)
    if not isinstance(estimator, accepted):
        found = type(estimator).__name__
        if isinstance(estimator, type):
            found = f"the class {estimator.__name__}, without its parentheses"
        raise TypeError(
            "The first argument of from_estimator must be a "
            f"{' or '.join(kind.__name__ for kind in accepted)}, or a pipeline or a "
            f"fitted search that holds one; got {found}. The data comes second."
        )
    return estimator, X


def is_fitted(estimator: Any) -> bool:
    """Tell whether one of this package's estimators has been fitted."""
    return hasattr(estimator, "n_features_in_")


def fitted_on(estimator: Any, X: Any) -> Any:
    """Return the estimator if it is fitted, and otherwise a clone fitted to X."""
    if is_fitted(estimator):
        return estimator
    if X is None:
        raise ValueError(
            f"This {type(estimator).__name__} is not fitted. Fit it, or pass the data: "
            "from_estimator(estimator, X)."
        )
    return clone(estimator).fit(X)


def rows_for(estimator: Any, X: Any) -> Table:
    """Return X, checked against any fit, or else the rows that the fit remembers."""
    if X is not None:
        return estimator.read(X) if is_fitted(estimator) else read_table(X)
    history = estimator.context().history if is_fitted(estimator) else None
    if history is None:
        raise ValueError(
            f"This {type(estimator).__name__} remembers no rows. Pass the data: "
            "from_estimator(estimator, X)."
        )
    clock = (
        Clock(np.concatenate(history.stamps), history.kind) if history.kind else None
    )
    return replace(
        read_table(history.rows()), labels=estimator.context().labels, clock=clock
    )


def choose_columns(labels: list[Any], columns: Any) -> IntArray:
    """Return the places of the columns to draw, given by name or by position."""
    if columns is None:
        if len(labels) > _MOST_COLUMNS:
            warn(
                f"Only the first {_MOST_COLUMNS} of {len(labels)} columns are drawn. "
                "Choose others with columns=[...]."
            )
        return np.arange(len(labels))[:_MOST_COLUMNS]
    single = np.ndim(columns) == 0 or (isinstance(columns, tuple) and columns in labels)
    wanted = [columns] if single else list(columns)
    places = [labels.index(c) if c in labels else c for c in wanted]
    if not places or not all(place in range(len(labels)) for place in places):
        raise ValueError(
            f"columns must be names or positions among {labels}; got {columns!r}."
        )
    return np.array(places, dtype=int)


def choose_entities(ids: list[Any], entities: Any) -> list[Any]:
    """Return the ids to draw: one, a list of them, or by default the first."""
    if entities is None:
        if len(ids) > _MOST_COLUMNS:
            warn(
                f"Only the first {_MOST_COLUMNS} of {len(ids)} entities are drawn. "
                "Choose others with entities=[...]."
            )
        return ids[:_MOST_COLUMNS]
    single = (
        entities in ids if isinstance(entities, tuple) else not is_list_like(entities)
    )
    wanted = [entities] if single else list(entities)
    if not wanted or not all(entity in ids for entity in wanted):
        raise ValueError(f"entities must be ids such as {ids[:3]}; got {entities!r}.")
    return wanted


def entity_name(entity: Any) -> str:
    """Return an id as a title."""
    return ", ".join(map(str, entity)) if isinstance(entity, tuple) else str(entity)


def column_names(labels: list[Any], places: IntArray) -> list[str]:
    """Return the names to show: ``x0``, ``x1`` … if the columns have only numbers."""
    numbered = labels == list(range(len(labels)))
    return [f"x{i}" if numbered else str(labels[i]) for i in places]
