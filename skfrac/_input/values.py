"""The cells of a frame or array as floats, or an error that names the column."""

import re
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import check_array

from skfrac._input.dates import looks_like_date
from skfrac._input.messages import STACKED, name_columns
from skfrac.core.arrays import FloatArray


def frame_values(frame: pd.DataFrame) -> FloatArray:
    """Return a frame's cells as float32 if all are, and otherwise as float64."""
    if len(frame) and not frame.shape[1]:
        raise ValueError(
            "X has rows but no columns of values. If it comes from a file, check the "
            "separator: sep=';' or sep='\\t'."
        )
    if frame.empty:
        return array_values(np.empty(frame.shape))
    dtypes = set(frame.dtypes.to_numpy())
    if all(dtype.kind in "fiub" for dtype in dtypes):
        single = all(d.kind == "f" and getattr(d, "itemsize", 8) == 4 for d in dtypes)
        dtype = np.float32 if single else np.float64
        if all(isinstance(d, np.dtype) for d in dtypes):
            return frame.to_numpy(dtype=dtype)
        return frame.to_numpy(dtype=dtype, na_value=np.nan)
    _check_header(frame)
    return np.array([_column_values(*column) for column in frame.items()]).T


def array_values(X: Any) -> FloatArray:
    """Return a 2-D array or nested list as float32 or float64."""
    if isinstance(X, np.ma.MaskedArray):
        X = np.ma.filled(X.astype(np.result_type(X.dtype, np.float32)), np.nan)
    if not (type(X) is np.ndarray and X.ndim == 2 and X.size):
        X = check_array(X, dtype=None, ensure_all_finite=False, input_name="X")
    if X.dtype.kind in "fiub":
        return X if X.dtype == np.float32 else X.astype(np.float64, copy=False)
    return frame_values(pd.DataFrame(X))


def find_missing(values: FloatArray, labels: list[Any]) -> bool:
    """Tell whether any cell is NaN, and refuse infinity."""
    with np.errstate(over="ignore", invalid="ignore"):
        if np.isfinite(np.einsum("ij->", values)):
            return False
    infinite = np.flatnonzero(np.isinf(values).any(axis=0))
    if len(infinite):
        raise ValueError(
            f"X holds infinity in {name_columns(labels[i] for i in infinite)}, as the "
            "log of 0 gives. Only finite values and NaN are allowed: replace it with "
            "NaN to skip those cells."
        )
    return bool(np.isnan(values).any())


def _check_header(frame: pd.DataFrame) -> None:
    """Refuse a frame whose first row is a second line of names above the numbers."""
    first, last = frame.iloc[0].tolist(), frame.iloc[-1].tolist()
    names = all(isinstance(cell, str) and not _is_float(cell) for cell in first)
    dated = any(map(looks_like_date, [frame.index[0], *first]))
    # A mark for missing values would stand in other rows too.
    once = names and not frame.iloc[1:, -1].isin(first).any()
    # A lone column without labels may have had its dates elsewhere.
    bare = frame.shape[1] == 1 and frame.index.dtype.kind == "i"
    if once and not (dated or bare) and any(map(_is_float, last)):
        raise ValueError(
            f"Column {frame.columns[-1]!r} holds text such as {first[-1]!r}, as the "
            "whole first row does. If that is a second line of the header, as yfinance "
            "writes, read the file with header=[0, 1], index_col=0. Skip any title "
            "rows with skiprows."
        )


def _column_values(label: Any, column: pd.Series) -> FloatArray:
    if column.dtype.kind == "c":
        raise ValueError(f"Complex data not supported: column {label!r} is complex.")
    if column.dtype.kind in "fiub":
        return column.to_numpy(dtype=np.float64, na_value=np.nan)
    cells = column.to_numpy(dtype=object, na_value=np.nan, copy=True)
    try:
        return cells.astype(np.float64)
    except (TypeError, ValueError):
        sample = next(cell for cell in cells if not _is_float(cell))
        if isinstance(sample, dict | list):
            raise
    numbers = pd.to_numeric(pd.Series(cells), errors="coerce").notna().any()
    raise ValueError(f"Column {label!r} holds {_describe(sample, numbers)}")


def _is_float(cell: Any) -> bool:
    try:
        float(cell)
    except (TypeError, ValueError):
        return False
    return True


def _describe(sample: Any, among_numbers: bool) -> str:
    """Say what a cell that is not a number is, and how to mend its column."""
    if looks_like_date(sample) or isinstance(sample, pd.Timedelta):
        return (
            f"dates such as {str(sample)!r}. Make it the index, with set_index or "
            "index_col, or drop it. In polars, parse it to a Date or a Datetime."
        )
    found = f"text such as {str(sample)!r}."
    text = str(sample).strip()
    if re.fullmatch(r"[-+]?\d{1,3}(,\d{3})+(\.\d*)?", text):
        return (
            f"{found} Read the file with thousands=',', or with decimal=',' if the "
            "comma is a decimal mark."
        )
    if re.fullmatch(r"[-+]?[\d. ]*,\d+", text):
        return f"{found} Read the file with decimal=','."
    if not among_numbers and re.search(r"[^\W\d]", text[:1]):
        return (
            f"{found} It has no numbers, so it may name the entities of a long table. "
            f"{STACKED} Otherwise drop the column."
        )
    otherwise = "skip any title rows with skiprows, or drop the column."
    if re.search(r"\d", text) and not text.startswith("#"):
        return f"{found} Remove what is not part of the number, {otherwise}"
    return (
        f"{found} If that marks a missing value, read the file with "
        f"na_values={str(sample)!r}. Otherwise {otherwise}"
    )
