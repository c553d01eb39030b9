"""The fitted model of many series, and the batches in which they are worked on."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skfrac._forecasting.seasons import fill_holes
from skfrac._forecasting.shaping import unit_of
from skfrac.core.arrays import BoolArray, FloatArray, IntArray, blocks

BATCH_CELLS = 2**17
# Each array has a last axis of series, and is padded with zeros along any other.
Model = dict[str, NDArray[Any]]


def random_walks(p: int, n_inputs: int = 0) -> Model:
    """Return the model that repeats the last value. Every fit starts from it."""
    return {
        # The series is divided by `unit`, logged between the `knees`, relieved of its
        # inputs' effect, and screened for steps beyond `limit`. If the effect is
        # followed as rows come, "sway" is its standard deviation.
        "unit": np.ones(p),
        "knees": np.ones((2, p)),
        "slopes": np.zeros((n_inputs, p)),
        "limit": np.full(p, np.inf),
        # Its line starts at `center`, plus `anchor` times the distance of the first
        # value from the fit's `first`, and rises by `drift` a row. If `first` was a
        # bad print, `mend` is added to it.
        "center": np.zeros(p),
        "first": np.zeros(p),
        "mend": np.zeros(p),
        "anchor": np.ones(p),
        "drift": np.zeros(p),
        # The rest is differenced, and each period's trailing means are taken out.
        "d": np.ones(p),
        "bandwidth": np.zeros(p, dtype=int),
        "flat": np.zeros(p, dtype=bool),
        "periods": np.zeros((0, p), dtype=int),
        "smoothing": np.zeros((0, p), dtype=int),
        # What is left goes to an autoregression, or to regressors under "direct".
        # If a bias of the errors is carried on, "damping" is what each step keeps.
        # If far forecasts lean on the typical cycle, "lean" is its weight, and
        # "scatter" the usual distance of the rows from it.
        "lags": np.zeros(p, dtype=int),
        "coefficients": np.zeros((1, p)),
        # The one-step errors after `warmup` rows: their mean modulus, and its weight in
        # `turbulence`; their RMSE, or under regressors each step's; the spread and the
        # tails that are left when turbulence is divided out; and their number.
        "warmup": np.zeros(p, dtype=int),
        "usual": np.ones(p),
        "trust": np.ones(p),
        "rmse": np.zeros((1, p)),
        "spread": np.ones(p),
        "tails": np.zeros(p),
        "count": np.zeros(p),
        # What stands in for the past of a series that has none.
        "typical": np.zeros(p),
        # The size of a small change in the series over that of its log.
        "gain": np.ones(p),
    }


def take(model: Model, columns: IntArray | slice) -> Model:
    """Return the model of some of the series."""
    return {name: values[..., columns] for name, values in model.items()}


def gather(parts: list[tuple[IntArray, Model]], p: int) -> Model:
    """Join the models of sets of series that between them make up all p."""
    model = {}
    for name in {name: None for _, part in parts for name in part}:
        pieces = [(columns, part[name]) for columns, part in parts if name in part]
        shape = max(values.shape[:-1] for _, values in pieces)
        whole: Any = np.zeros((*shape, p), pieces[0][1].dtype)
        model[name] = whole
        for columns, values in pieces:
            whole[tuple(map(slice, values.shape[:-1]))][..., columns] = values
    return model


def lent(model: Model, first: FloatArray) -> Model:
    """Return models for other series, of which only the `first` values are known.

    They keep what has no units. Their levels and the sizes of their errors come from
    their own rows, so the order is at least ½, at which the level follows the series.
    """
    kept = (
        "periods",
        "smoothing",
        "coefficients",
        "damping",
        "lags",
        "bandwidth",
        "tails",
        "count",
    )
    first = np.nan_to_num(first)
    other = random_walks(len(first), len(model["slopes"]))
    other |= {name: model[name] for name in kept if name in model}
    other["d"], other["typical"] = np.maximum(model["d"], 0.5), first
    other["unit"] = unit_of(first[None])
    # Until it has made an error, a series is taken to move by a tenth of its size.
    other["usual"] *= 0.1
    other["rmse"] += 0.125
    other["warmup"] += 1
    other["trust"] *= 0
    return other


def after_warmup(model: Model, n: int) -> BoolArray:
    """Return which of the (n, p) one-step errors count."""
    return np.arange(n)[:, None] >= model["warmup"]


def own_periods(periods: IntArray) -> IntArray:
    """Return the periods that a batch of series share."""
    return periods[periods[:, 0] > 0, 0]


def in_phase(X: FloatArray, periods: IntArray, has_inputs: bool) -> FloatArray:
    """Fill the holes of series whose rows must keep their places. Others stay NaN.

    A season would fall out of phase if a hole were closed, and inputs out of step.
    """
    shortest = periods[0] if len(periods) else np.zeros(X.shape[1], dtype=int)
    columns = np.flatnonzero((shortest > 0) | has_inputs)
    missing = np.isnan(X[:, columns])
    holed = columns[(missing[1:] > missing[:-1]).any(axis=0)]
    if len(holed):
        X = X.copy(order="F")
    for column in holed:
        fill_holes(X[:, column], shortest[column])
    return X


def batches(
    X: FloatArray, periods: IntArray, extra: int = 0
) -> Iterator[tuple[IntArray, tuple[Any, ...]]]:
    """Yield series with the same periods and equally many values, and their cells.

    A batch is sized to stay in the cache if each series had `extra` more rows.
    """
    observed, groups = ~np.isnan(X), defaultdict(list)
    for column, key in enumerate(np.vstack([observed.sum(axis=0), periods]).T.tolist()):
        groups[tuple(key)].append(column)
    for (count, *_), members in groups.items():
        for block in blocks(len(members), count + extra, BATCH_CELLS):
            columns = np.array(members[block])
            if count == len(X):
                yield columns, (slice(None), columns)
            else:
                rows = np.nonzero(observed.T[columns])[1].reshape(len(columns), count)
                yield columns, (rows.T, columns)
