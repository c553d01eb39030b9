"""The fractional difference as a target transform of mlforecast."""

from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.base import clone

from skfrac._input.messages import library_calls, warn
from skfrac._input.parameters import check_orders
from skfrac._input.spacing import calendar_periods
from skfrac._input.system import FEWEST_ROWS
from skfrac._input.table import Table, read_table
from skfrac.adapters._shared import check_every_step, importing
from skfrac.core.arrays import FloatArray, IntArray
from skfrac.core.filters import integrate_one_step
from skfrac.estimators.differencer import FractionalDifferencer

with importing("mlforecast"):
    from mlforecast.target_transforms import BaseTargetTransform


class FractionalDifferences(BaseTargetTransform):
    """Apply (1 - L)^d to each series, and integrate its forecasts back to levels.

    The first round(d) rows of a series become NaN, so ``FractionalDifferences(1)``
    equals mlforecast's ``Differences([1])``. Every `fit` estimates the orders anew.
    ``update``, ``predict(new_df=...)`` and ``cross_validation(refit=False)`` keep them.

    Parameters
    ----------
    d : float, mapping, "auto" or "adf", default="auto"
        The order: one for all series, one for each by its id, or the way to estimate
        each one's. A series too short for an estimate takes the median of the others.
    **parameters
        Those of `skfrac.FractionalDifferencer` but `history`, such as `keep`,
        `bandwidth` or `window`.

    Attributes
    ----------
    d_ : Series
        The order of each series, by its id.

    References
    ----------
    Hosking, J. R. M. (1981). Fractional differencing. Biometrika 68, 165-176.

    Examples
    --------
    >>> import pandas as pd
    >>> from mlforecast import MLForecast
    >>> from sklearn.linear_model import LinearRegression
    >>> from skfrac.adapters.mlforecast import FractionalDifferences
    >>> df = pd.DataFrame({"unique_id": "a", "ds": range(50), "y": range(0, 100, 2)})
    >>> transforms = [FractionalDifferences(1)]
    >>> model = MLForecast(LinearRegression(), 1, [1], target_transforms=transforms)
    >>> model.fit(df).predict(2)
      unique_id  ds  LinearRegression
    0         a  50             100.0
    1         a  51             102.0
    """

    # mlforecast sets this when it will ask for fitted values, and then clears fitted_.
    store_fitted = False

    def __init__(self, d: Any = "auto", **parameters: Any) -> None:
        self.differencer = FractionalDifferencer(d, history=False, **parameters)
        self._batches: list[_Batch] = []

    def __repr__(self) -> str:
        shown = clone(self.differencer).set_params(history=True)
        return repr(shown).replace(type(shown).__name__, type(self).__name__)

    @property
    def d_(self) -> pd.Series:
        """The order of each series, by its id."""
        if not self._batches:
            raise AttributeError("d_ is known once mlforecast has fitted the model.")
        orders = [pd.Series(each.differencer.d_, each.ids) for each in self._batches]
        return pd.concat(orders).sort_index().rename("d").rename_axis(self.id_col)

    def fit_transform(self, df: Any) -> Any:
        """Fit to every series of a long table, and difference them.

        Parameters
        ----------
        df : pandas or polars DataFrame
            The ids, times and target, with each series in time order.

        Returns
        -------
        DataFrame
            `df` with the target differenced.
        """
        rows = _Rows(df, self.id_col, self.time_col)
        y = rows.read([self.target_col])[:, 0]
        stamps = rows.times[rows.codes == rows.sizes.argmax()]
        # Series of a like length share an array, which padding can at most double.
        classes = np.log2(rows.sizes).astype(int)
        groups = [rows.ids[classes == each] for each in np.unique(classes)]
        periods = calendar_periods(stamps)
        tables = [
            replace(read_table(rows.widen(y, ids)), labels=list(ids), periods=periods)
            for ids in groups
        ]
        orders, batches, z = self._orders(rows.ids, tables), [], np.empty(len(y))
        for ids, table in zip(groups, tables):
            differencer = clone(self.differencer).set_params(d=orders[ids].to_numpy())
            differencer._fit_whole(table)
            X = table.values
            Z = differencer._apply(X[:0], X)
            Z[np.cumsum(~np.isnan(X), axis=0) <= np.rint(differencer.d_)] = np.nan
            rows.fill(z, ids, Z)
            last = rows.last_times[rows.ids.get_indexer(ids)]
            batches.append(_Batch(ids, differencer, X, last, stamps))
        self._batches = batches
        self.fitted_: list[Any] = [rows.keys(), y, z] if self.store_fitted else []
        return rows.write([self.target_col], z[:, None])

    def update(self, df: Any) -> Any:
        """Difference new rows of some or all of the series, and remember them.

        Parameters
        ----------
        df : pandas or polars DataFrame
            The rows that follow those seen so far.

        Returns
        -------
        DataFrame
            `df` with the target differenced.
        """
        rows = _Rows(df, self.id_col, self.time_col)
        y = rows.read([self.target_col])[:, 0]
        z, batches = np.full(len(y), np.nan), list(self._batches)
        for i, batch, codes in self._present(rows):
            new = rows.widen(y, batch.ids)
            rows.fill(z, batch.ids, batch.differencer._apply(batch.past, new))
            last = np.where(codes < 0, batch.last, rows.last_times[codes])
            batches[i] = replace(batch, past=np.vstack([batch.past, new]), last=last)
        self._batches = batches
        return rows.write([self.target_col], z[:, None])

    def inverse_transform(self, df: Any) -> Any:
        """Turn forecasts, or fitted values, of the differences into levels.

        Parameters
        ----------
        df : pandas or polars DataFrame
            The ids, times and a column for each model. With the target beside them they
            are fitted values, and each follows the actual rows before it.

        Returns
        -------
        DataFrame
            `df` in the units of the target.

        Raises
        ------
        ValueError
            If the forecasts skip steps, as with ``fit(horizons=[1, 7])``.
        """
        rows = _Rows(df, self.id_col, self.time_col)
        names = [c for c in df.columns if c not in (self.id_col, self.time_col)]
        Z = rows.read(names)
        if self.target_col in names:
            levels = self._undo_fitted(rows, Z, names.index(self.target_col))
            return rows.write(names, levels)
        levels = np.full(Z.shape, np.nan)
        for _, batch, codes in self._present(rows):
            one = codes.argmax()
            check_every_step(
                batch.calendar,
                np.append(batch.last[one], rows.times[rows.codes == codes[one]]),
                "Fit with max_horizon rather than with a selection of horizons.",
            )
            paths = rows.widen(Z, batch.ids)
            paths = batch.differencer._undo(batch.past, paths, np.finfo(float).eps)
            rows.fill(levels, batch.ids, paths)
        return rows.write(names, levels)

    @staticmethod
    def stack(transforms: Sequence["FractionalDifferences"]) -> "FractionalDifferences":
        """Join the transforms of a distributed fit's partitions.

        Parameters
        ----------
        transforms : sequence of FractionalDifferences
            Each fitted to other series.

        Returns
        -------
        FractionalDifferences
            A transform of all those series.
        """
        joined = copy(transforms[0])
        joined._batches = [batch for each in transforms for batch in each._batches]
        return joined

    def _orders(self, ids: pd.Index, tables: list[Table]) -> pd.Series:
        """Return each series' order: given, kept from the last fit, or estimated."""
        d = self.differencer.d
        if not (isinstance(d, str) and d in ("auto", "adf")):
            if isinstance(d, Mapping | pd.Series):
                d = {key: order for key, order in d.items() if key in ids}
            return pd.Series(check_orders(d, list(ids), also="'auto', 'adf', "), ids)
        keep = self._batches and _models_are_kept()
        orders = self.d_.reindex(ids) if keep else pd.Series(np.nan, ids)
        for table in tables:
            long = np.isfinite(table.values).sum(axis=0) >= FEWEST_ROWS
            wanted = np.flatnonzero(long & orders[table.labels].isna())
            if len(wanted):
                part, differencer = table.select(wanted), clone(self.differencer)
                differencer._fit_whole(part)
                orders[part.labels] = differencer.d_
        if orders.isna().all():
            raise ValueError(
                f"No series has the {FEWEST_ROWS} values that d={d!r} needs. Give d as "
                "a number."
            )
        return orders.fillna(orders.median())

    def _present(self, rows: "_Rows") -> Iterator[tuple[int, "_Batch", IntArray]]:
        """Yield the batches that have rows, and their series' codes there or -1."""
        for i, batch in enumerate(self._batches):
            codes = rows.ids.get_indexer(batch.ids)
            if codes.max() >= 0:
                yield i, batch, codes

    def _undo_fitted(self, rows: "_Rows", Z: FloatArray, target: int) -> FloatArray:
        keys, y, z = self.fitted_
        places = keys.get_indexer(rows.keys())
        y, z = y[places, None], z[places, None]
        # A direct model's later horizons come dated by their first step, so that the
        # target beside them is not the one of that date.
        if np.nansum(np.abs(Z[:, [target]] - z)) > 1e-5 * np.nansum(np.abs(z)):
            warn(
                "Fitted values of a direct model are NaN beyond h=1, as mlforecast "
                "hands over each horizon without the differences before it. Use "
                "cross_validation to judge the later horizons."
            )
            return np.full(Z.shape, np.nan)
        levels = integrate_one_step(Z, y, z)
        levels[:, [target]] = y
        return levels


@dataclass(frozen=True)
class _Batch:
    """Series that go through the kernels together, as the columns of `past`.

    Fitted models are pickled with it: keep its module and its fields.
    """

    ids: pd.Index
    differencer: FractionalDifferencer
    past: FloatArray
    last: NDArray[Any]  # the time of each series' last row
    calendar: NDArray[Any]  # the times of a training series


class _Rows:
    """A long table, and the way between its rows and a column for each series."""

    def __init__(self, df: Any, id_col: str, time_col: str) -> None:
        self.frame = nw.from_native(df, eager_only=True)
        self.codes, ids = pd.factorize(self.frame[id_col].to_numpy())
        self.ids = pd.Index(ids)
        self.times = self.frame[time_col].to_numpy()
        self.sizes = np.bincount(self.codes)
        self.steps = pd.Series(self.codes).groupby(self.codes).cumcount().to_numpy()
        self.last_times = np.empty(len(ids), self.times.dtype)
        ends = self.steps == self.sizes[self.codes] - 1
        self.last_times[self.codes[ends]] = self.times[ends]

    def keys(self) -> pd.MultiIndex:
        """Return each row's id and time."""
        return pd.MultiIndex.from_arrays([self.ids[self.codes], self.times])

    def read(self, names: list[str]) -> FloatArray:
        """Return some columns as float64."""
        return self.frame.select(names).to_numpy().astype(np.float64)

    def write(self, names: list[str], values: FloatArray) -> Any:
        """Return the table with those columns replaced. float32 stays float32."""
        frame = self.frame
        for name, cells in zip(names, values.T):
            single = frame.schema[name] == nw.Float32
            cells = cells.astype(np.float32 if single else np.float64)
            column = nw.new_series(name, cells, backend=frame.implementation)
            frame = frame.with_columns(column)
        return frame.to_native()

    def widen(self, values: FloatArray, ids: pd.Index) -> FloatArray:
        """Return the values of the series `ids` side by side, padded below with NaN."""
        rows, steps, columns = self._cells(ids)
        wide = np.full((steps.max() + 1, len(ids), *values.shape[1:]), np.nan)
        wide[steps, columns] = values[rows]
        return wide

    def fill(self, values: FloatArray, ids: pd.Index, wide: FloatArray) -> None:
        """Write an array that `widen` shaped back into those series' rows."""
        rows, steps, columns = self._cells(ids)
        values[rows] = wide[steps, columns]

    def _cells(self, ids: pd.Index) -> tuple[IntArray, IntArray, IntArray]:
        columns = ids.get_indexer(self.ids)[self.codes]
        rows = np.flatnonzero(columns >= 0)
        return rows, self.steps[rows], columns[rows]


def _models_are_kept() -> bool:
    """Tell whether mlforecast is serving fitted models on other rows.

    It then fits the transforms again, and only the call shows the difference. Other
    orders would give the models a target that they were not trained on.
    """
    calls = {
        frame.f_code.co_name
        for module, frame in library_calls()
        if module == "mlforecast.forecast"
    }
    serving = {"predict", "cross_validation", "forecast_fitted_values"}
    return "fit" not in calls and bool(calls & serving)
