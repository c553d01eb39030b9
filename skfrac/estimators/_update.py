"""Advancing every filter inside a fitted model."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

import numpy as np
from joblib import parallel_config
from sklearn.compose import TransformedTargetRegressor
from sklearn.multioutput import MultiOutputRegressor, RegressorChain
from sklearn.utils.validation import check_is_fitted

from skfrac.estimators._fitted import LISTENER, FixedAtFit

Model = TypeVar("Model")


def update(model: Model, X: Any, y: Any = None) -> Model:
    """Add rows to the history of every filter inside a fitted model, without a refit.

    The rows pass through the model as they do in `predict`, as far as its last filter,
    and each filter remembers what reaches it. So any nesting of containers works.

    Parameters
    ----------
    model : fitted estimator
        One of skfrac's, or a Pipeline, FeatureUnion, ColumnTransformer, search,
        ensemble or Panel that holds some.
    X : array-like or frame of shape (n_samples, n_features)
        New rows, as `predict` or `transform` would take them.
    y : array-like of shape (n_samples,) or (n_samples, n_targets), optional
        Their targets. Needed only if a TransformedTargetRegressor filters those.

    Returns
    -------
    model
        The same object. If any filter refuses the rows, none is changed.

    Notes
    -----
    A step costs one weighted sum over the history, or over the window if there is one.
    The forecaster and `MemoryFeatures` keep their stages' state for that, which triples
    what their pickles hold. A revised row, or a table as `history`, makes them run
    through all rows again.

    Examples
    --------
    >>> import skfrac
    >>> from sklearn.pipeline import make_union
    >>> prices = skfrac.datasets.load_crude_oil()[["Brent"]]
    >>> union = make_union("passthrough", skfrac.FractionalDifferencer(1))
    >>> union = skfrac.update(union.fit(prices[:300]), prices[300:392])
    >>> union.transform(prices[392:]).round(2)
    array([[63.83, -3.48]])
    """
    parts = list(_parts(model, set()))
    filters = _filters(parts)
    if not filters:
        check_is_fitted(model)
        return model
    inputs = _target_inputs(parts, y)
    waiting = set(filters) - set(inputs)
    inputs.update(_listen(model, X, waiting))
    advanced = {
        key: filters[key]._shallow_copy().update(rows) for key, rows in inputs.items()
    }
    for key, twin in advanced.items():
        vars(filters[key]).update(vars(twin))
    return model


class _AllReached(Exception):
    """Ends the pass, since what follows the last filter has nothing to remember."""


def _parts(thing: Any, seen: set[int]) -> Iterator[Any]:
    """Yield the estimators in a model, down to but not inside skfrac's own."""
    if id(thing) in seen:
        return
    seen.add(id(thing))
    members: Any = ()
    if isinstance(thing, list | tuple):
        members = thing
    elif isinstance(thing, dict):
        members = thing.values()
    elif hasattr(thing, "predict_proba") or hasattr(thing, "get_params"):
        yield thing
        if not isinstance(thing, FixedAtFit | type):
            members = getattr(thing, "__dict__", {}).values()
    for member in members:
        yield from _parts(member, seen)


def _filters(parts: Any) -> dict[int, Any]:
    """Return skfrac's fitted estimators by identity. The others are mere templates."""
    ours = (part for part in parts if isinstance(part, FixedAtFit))
    return {id(part): part for part in ours if "_settings" in vars(part)}


def _target_inputs(parts: list[Any], y: Any) -> dict[int, Any]:
    """Return the rows that reach each filter of a target. Outer parts come first."""
    inputs: dict[int, Any] = {}
    earlier: dict[int, list[Callable[[Any], Any]]] = defaultdict(list)
    for part in parts:
        for regressor, step in _target_steps(part):
            for inner in _parts(regressor, set()):
                earlier[id(inner)].append(step)
        if not isinstance(part, TransformedTargetRegressor):
            continue
        transformer = getattr(part, "transformer_", None)
        filters = _filters(_parts(transformer, set()))
        if not filters:
            continue
        if y is None:
            raise ValueError(
                "The model's TransformedTargetRegressor filters the target, so it "
                "needs the new targets too. Call update(model, X, y)."
            )
        target = np.asarray(y).reshape(len(y), -1)
        for step in earlier[id(part)]:
            target = np.asarray(step(target))
        inputs.update(_listen(transformer, target, set(filters)))
    return inputs


def _target_steps(part: Any) -> Iterator[tuple[Any, Callable[[Any], Any]]]:
    """Yield each fitted regressor to which a part hands other targets, and how."""
    if isinstance(part, TransformedTargetRegressor) and hasattr(part, "regressor_"):
        yield part.regressor_, part.transformer_.transform
    elif isinstance(part, MultiOutputRegressor | RegressorChain):
        regressors = getattr(part, "estimators_", [])
        columns = getattr(part, "order_", range(len(regressors)))
        for regressor, column in zip(regressors, columns):
            yield regressor, partial(_one_target, column, len(regressors))


def _one_target(column: int, count: int, y: Any) -> Any:
    if y.shape[1] != count:
        raise ValueError(
            f"The model was fitted to {count} targets, but y has {y.shape[1]}."
        )
    return y[:, [column]]


def _listen(model: Any, X: Any, waiting: set[int]) -> dict[int, Any]:
    """Pass X through a model, and return the rows that reach each waiting filter."""
    inputs: dict[int, Any] = {}

    def listener(estimator: Any, rows: Any) -> None:
        if id(estimator) in waiting:
            inputs[id(estimator)] = rows
        if len(inputs) == len(waiting):
            raise _AllReached

    if id(model) in waiting:
        return {id(model): X}
    token = LISTENER.set(listener)
    try:
        # Workers in other processes would pass the rows to copies of the filters.
        with parallel_config("sequential"), suppress(_AllReached):
            if waiting:
                (model.predict if hasattr(model, "predict") else model.transform)(X)
    finally:
        LISTENER.reset(token)
    return inputs
