"""The fractional difference as a target transform of mlforecast."""

from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from skfrac._input.entity_rows import EntityRows
from skfrac._input.long import LongTable, find_layout, read_long
from skfrac._input.messages import library_calls, warn
from skfrac._input.parameters import check_orders
from skfrac._input.table import Table
from skfrac.adapters._shared import check_every_step, importing
from skfrac.core.arrays import FloatArray
from skfrac.core.filters import integrate_one_step
from skfrac.estimators.differencer import FractionalDifferencer
from skfrac.panel.batches import Block, like_lengths
from skfrac.panel.estimator import Panel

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

    def __init__(self, d: Any = "auto", **parameters: Any) -> None:
        self.differencer = FractionalDifferencer(d, history=False, **parameters)

    def __repr__(self) -> str:
        shown = clone(self.differencer).set_params(history=True)
        return repr(shown).replace(type(shown).__name__, type(self).__name__)

    @property
    def d_(self) -> pd.Series:
        """The order of each series, by its id."""
        return pd.Series(self._d, self._known.index.rename(self.id_col)).sort_index()

    def fit_transform(self, df: Any) -> Any:
        """Fit to every series of a long table, and difference them.

        Parameters
        ----------
        df : pandas or polars DataFrame
            The ids, times and target.

        Returns
        -------
        DataFrame
            `df` with the target differenced.
        """
        long = self._read(df, [self.target_col])
        rows, d = long.rows, self._orders(df, long.rows.index)
        center, z = np.empty_like(d), np.empty_like(rows.values)
        for entities in like_lengths(
            np.arange(len(d)), np.diff(rows.bounds), alone=False
        ):
            block = Block.by_position(*rows.span(entities))
            X = block.pack(rows.values)
            differencer = clone(self.differencer).set_params(d=d[entities])
            differencer._fit_whole(Table.of(X, rows.index[entities].tolist()))
            Z = differencer._apply(X[:0], X)
            Z[np.cumsum(~np.isnan(X), axis=0) <= np.rint(d[entities])] = np.nan
            center[entities], z[block.rows] = differencer.center_, block.unpack(Z)
        self._known, self._d, self._center = rows.copy(), d, center
        return self._write(long, z, [self.target_col])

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
        long = self._read(df, [self.target_col])
        z = self._difference(long.rows)
        self._known = self._known.extended(long.rows)
        return self._write(long, z, [self.target_col])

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
        names = [c for c in df.columns if c not in (self.id_col, self.time_col)]
        long = self._read(df, names)
        if self.target_col in names:
            levels = self._undo_fitted(long.rows, names.index(self.target_col))
        else:
            levels = self._undo_forecasts(long.rows)
        return self._write(long, levels, names)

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
        joined._known = reduce(EntityRows.extended, (t._known for t in transforms))
        joined._d = np.concatenate([t._d for t in transforms])
        joined._center = np.concatenate([t._center for t in transforms])
        return joined

    def _read(self, df: Any, names: list[str]) -> LongTable:
        return read_long(df, find_layout(df, self.id_col, self.time_col, names), names)

    def _write(self, long: LongTable, values: FloatArray, names: list[str]) -> Any:
        order = list(long.source.columns)
        return long.restore(values, names, [c for c in order if c not in names], order)

    def _orders(self, df: Any, ids: pd.Index) -> FloatArray:
        """Return each series' order: given, kept from the last fit, or estimated."""
        d = self.differencer.d
        if not (isinstance(d, str) and d in ("auto", "adf")):
            if isinstance(d, Mapping | pd.Series):
                d = {key: order for key, order in d.items() if key in ids}
            return check_orders(d, ids.tolist(), also="'auto', 'adf', ")
        keep = hasattr(self, "_d") and _models_are_kept()
        orders = self.d_.reindex(ids) if keep else pd.Series(np.nan, ids)
        if orders.isna().any():
            names = {"entity": self.id_col, "time": self.time_col}
            panel = Panel(self.differencer, columns=self.target_col, **names).fit(df)
            orders = orders.fillna(pd.Series(panel.d_[:, 0], panel.entities_))
        return orders.fillna(orders.median()).to_numpy()

    def _batches(
        self, new: EntityRows
    ) -> Iterator[tuple[FractionalDifferencer, FloatArray, Block]]:
        """Yield the filter, the past and the new rows of series of like lengths."""
        known, at = self._known, self._known.find(new)
        starts = known.starts[at]
        cuts = known.search(at, new.stamps[new.starts], "left")
        lengths = cuts - starts + np.diff(new.bounds)
        for group in like_lengths(np.arange(len(at)), lengths, alone=False):
            differencer = copy(self.differencer)
            differencer.d_ = self._d[at[group]]
            differencer.center_ = self._center[at[group]]
            differencer._labels = new.index[group].tolist()
            past = Block.by_position(starts[group], cuts[group], at_end=True)
            yield (
                differencer,
                past.pack(known.values),
                Block.by_position(*new.span(group)),
            )

    def _difference(self, new: EntityRows) -> FloatArray:
        z = np.empty_like(new.values)
        for differencer, past, block in self._batches(new):
            z[block.rows] = block.unpack(
                differencer._apply(past, block.pack(new.values))
            )
        return z

    def _undo_forecasts(self, new: EntityRows) -> FloatArray:
        # All series have the same horizons, and the longest best shows its calendar.
        at = self._known.find(new)
        longest = np.diff(self._known.bounds)[at].argmax(axis=0, keepdims=True)
        check_every_step(
            self._known.take(at[longest]).stamps,
            new.take(longest).stamps,
            "Fit with max_horizon rather than with a selection of horizons.",
        )
        levels = np.empty_like(new.values)
        for differencer, past, block in self._batches(new):
            Z = block.pack(new.values)
            paths = Z.reshape(len(Z), past.shape[1], -1)
            paths = differencer._undo(past, paths, float(np.finfo(float).eps))
            levels[block.rows] = block.unpack(paths.reshape(Z.shape))
        return levels

    def _undo_fitted(self, new: EntityRows, target: int) -> FloatArray:
        known, Z = self._known, new.values
        owners = known.find(new).repeat(np.diff(new.bounds))
        rows = known.search(owners, new.stamps, "left")
        y, z = known.values[rows], self._difference(known)[rows]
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
