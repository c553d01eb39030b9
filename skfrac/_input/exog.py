"""Inputs that are known ahead: their categories as numbers, and their ranges."""

from dataclasses import dataclass
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd

from skfrac._input.frames import column_cells, foreign_frame
from skfrac._input.keys import as_list
from skfrac._input.messages import name_columns, warn
from skfrac.core.arrays import BoolArray, FloatArray

Categories = dict[Any, tuple[Any, ...]]
# The code of a category that the fit did not see.
_UNSEEN = -1.0
# Each category costs a term in every regression.
MOST_CATEGORIES = 100
# A decimal number that a comma, a currency or a unit has made text, such as "$1.99".
_AMOUNT = r"\W{0,3}\d[\d.,' ]*[.,]\d+ ?(\W|[^\W\d]{1,4})?\s*"


def find_categories(X: Any, exog: Any) -> Categories:
    """Return the values of each input of a frame that holds text or categories."""
    if (
        exog is None
        or len(getattr(exog, "shape", ())) > 1
        or isinstance(exog, pd.Series)
    ):
        return {}
    found = {}
    for name, cells in _columns(X, as_list(exog)).items():
        if cells.dtype.kind in "fiubmM":
            continue
        distinct = pd.Series(pd.unique(cells.dropna().to_numpy(dtype=object)))
        numbers = np.count_nonzero(
            pd.to_numeric(distinct, errors="coerce").notna()
            | distinct.astype(str).str.fullmatch(_AMOUNT)
        )
        # Amounts, and numbers with a stray word among them, are refused later as text.
        if isinstance(cells.dtype, pd.CategoricalDtype) or 2 * numbers <= len(distinct):
            if len(distinct) > MOST_CATEGORIES:
                raise ValueError(
                    f"The exog column {name!r} has {len(distinct):,} distinct values, "
                    f"and at most {MOST_CATEGORIES} are allowed. Merge the rare ones."
                )
            found[name] = tuple(sorted(distinct.tolist(), key=str))
    return {name: values for name, values in found.items() if values}


def encode(X: Any, categories: Categories) -> Any:
    """Return a frame with each category replaced by its number. X is not changed."""
    codes = {}
    for name, cells in _columns(X, list(categories)).items():
        cells = cells.astype(object)
        numbers = (
            pd.Index(categories[name], dtype=object)
            .get_indexer(cells)
            .astype(np.float32)
        )
        numbers[cells.isna().to_numpy()] = np.nan
        if (numbers == _UNSEEN).any():
            unseen = cells[numbers == _UNSEEN].iloc[0]
            warn(
                f"The exog {name_columns([name])} holds {unseen!r}, "
                "which the fit did not see. It counts as an average category. Fit "
                "again once it has occurred."
            )
        codes[name] = numbers
    if not codes:
        return X
    frame = foreign_frame(X)
    if frame is not None:
        made = nw.from_dict(codes, backend=frame.implementation)
        return frame.with_columns(*made.iter_columns()).to_native()
    X = (X.to_frame() if isinstance(X, pd.Series) else X).copy(deep=False)
    for name, numbers in codes.items():
        X[name] = numbers
    return X


def _columns(X: Any, names: list[Any]) -> dict[Any, pd.Series]:
    frame = foreign_frame(X) if names else None
    if frame is not None:
        plain = [
            n for n in names if n in frame.columns and not frame.schema[n].is_nested()
        ]
        return {name: pd.Series(column_cells(frame[name])) for name in plain}
    X = X.to_frame() if isinstance(X, pd.Series) else X
    if not isinstance(X, pd.DataFrame) or not X.columns.is_unique:
        return {}
    return {name: X[name] for name in names if name in X.columns.tolist()}


@dataclass(frozen=True)
class InputFacts:
    """Each input's name, its categories if it has any, its range, and if it is a flag.

    A regression takes one term for a number, and one for each category. Fitted models
    are pickled with it: keep its module and its fields.
    """

    names: tuple[Any, ...]
    categories: tuple[tuple[Any, ...], ...]
    low: tuple[float, ...]
    high: tuple[float, ...]
    two_valued: tuple[bool, ...]

    @classmethod
    def of(
        cls, values: FloatArray, names: list[Any], categories: Categories
    ) -> "InputFacts":
        """Describe (n, k) encoded inputs."""
        low, high = (
            np.nan_to_num(f.reduce(values, axis=0)) for f in (np.fmin, np.fmax)
        )
        flags = ~((values > low) & (values < high)).any(axis=0) & (low < high)
        own = tuple(categories.get(name, ()) for name in names)
        return cls(
            tuple(names), own, *(tuple(each.tolist()) for each in (low, high, flags))
        )

    @property
    def sources(self) -> list[int]:
        """The input behind each term."""
        return [i for i, own in enumerate(self.categories) for _ in own or [0]]

    @property
    def terms(self) -> list[str]:
        """The terms' names."""
        pairs = zip(self.names, self.categories)
        return [
            term
            for name, own in pairs
            for term in [f"{name}={v}" for v in own] or [str(name)]
        ]

    @property
    def ends(self) -> FloatArray:
        """(2, terms) the least and the greatest value of each."""
        ranges = [
            (0, 1) if own else ends
            for own, *ends in zip(self.categories, self.low, self.high)
        ]
        return np.array(ranges, dtype=float)[self.sources].T

    @property
    def positive(self) -> BoolArray:
        """Which terms are quantities above 0, such as prices."""
        return (self.ends[0] > 0) & ~np.array(self.two_valued)[self.sources]

    def flags(self) -> list[tuple[int, float]]:
        """Return the place and value of each category, and of each side of a flag."""
        return [
            (i, float(value))
            for i, own in enumerate(self.categories)
            for value in (
                range(len(own))
                if own
                else (self.low[i], self.high[i]) * self.two_valued[i]
            )
        ]

    def expand(self, inputs: FloatArray) -> FloatArray:
        """Return the terms of (..., k) inputs. Those of an unseen category are NaN."""
        if not any(self.categories):
            return inputs
        codes = np.array(
            [code for own in self.categories for code in range(len(own)) or [np.nan]]
        )
        values = inputs[..., self.sources]
        return np.where(
            np.isnan(codes), values, np.where(values >= 0, values == codes, np.nan)
        )
