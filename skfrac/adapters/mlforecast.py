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
from skfrac._input.parameters import check_flag, check_orders
from skfrac._input.table import Table
from skfrac.adapters._shared import calls_in, check_every_step, importing, refuse_skips
from skfrac.adapters._state import Adapter, Estimates
from skfrac.core.arrays import FloatArray
from skfrac.core.filters import integrate_one_step
from skfrac.estimators.differencer import FractionalDifferencer
from skfrac.panel.batches import Block, like_lengths
from skfrac.panel.estimator import Panel

with importing("mlforecast"):
    from mlforecast.target_transforms import BaseTargetTransform


class FractionalDifferences(Adapter, BaseTargetTransform):
    """Apply (1 - L)^d to each series, and integrate its forecasts back to levels.

    The first round(d) rows of a series become NaN, so ``FractionalDifferences(1)``
    equals mlforecast's ``Differences([1])``.

    A series keeps the order and the center from the first table that held it, whichever
    call brings it again. mlforecast also fits its transforms when it serves trained
    models, as in ``predict(new_df=...)``, and those need the target that they learnt.

    Parameters
    ----------
    d : float, mapping, "auto" or "adf", default="auto"
        The order: one for all series, one for each by its id, or the way to estimate
        each one's. A series too short for an estimate takes the median of the others.
    refit : bool, default=False
        Estimate the orders and centers anew from every table. That suits a repeated
        ``fit`` and ``cross_validation(refit=True)``, but not ``predict(new_df=...)``,
        ``refit=False`` or conformal intervals, which then give a warning.
    **parameters
        Those of `skfrac.FractionalDifferencer` but `history`, such as `keep`,
        `bandwidth` or `window`.

    Attributes
    ----------
    d_ : Series
        The order of each series, by its id.

    Notes
    -----
    Without `refit`, a second ``fit`` and the later windows of ``cross_validation`` keep
    the orders too, and a fit with conformal intervals takes them from its first window.
    A center is taken anew if the series comes in other units, or if it is just the
    first value of a filter without a `window`.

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

    def __init__(
        self, d: Any = "auto", *, refit: bool = False, **parameters: Any
    ) -> None:
        self.differencer = FractionalDifferencer(d, history=False, **parameters)
        self.refit = check_flag("refit", refit)
        self._estimates: Estimates | None = None

    def __repr__(self) -> str:
        shown = clone(self.differencer).set_params(history=True)
        given = repr(shown).partition("(")[2][:-1], "refit=True" * self.refit
        return f"{type(self).__name__}({', '.join(filter(None, given))})"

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
        rows, earlier = long.rows.copy(), self._estimates
        if earlier and earlier.rows.stamps.dtype.kind != rows.stamps.dtype.kind:
            earlier = None  # A dated series and a numbered one are not the same.
        kept = None if self.refit else earlier
        d, z = self._orders(df, rows, kept), np.empty_like(rows.values)
        center = np.full(len(d), np.nan)
        if kept is not None:
            center = kept.centers(rows, windowed=self.differencer.window is not None)
        for entities in like_lengths(
            np.arange(len(d)), np.diff(rows.bounds), alone=False
        ):
            block = Block.by_position(*rows.span(entities))
            X = block.pack(rows.values)
            differencer = clone(self.differencer).set_params(d=d[entities])
            differencer._fit_whole(Table.of(X, rows.index[entities].tolist()))
            given = center[entities]
            differencer.center_ = np.where(np.isnan(given), differencer.center_, given)
            Z = differencer._apply(X[:0], X)
            Z[np.cumsum(~np.isnan(X), axis=0) <= np.rint(d[entities])] = np.nan
            center[entities], z[block.rows] = differencer.center_, block.unpack(Z)
        if earlier is not None:
            self._warn_if_unsuited(earlier, rows)
        self._known, self._d, self._center = rows, d, center
        estimates = Estimates(rows, d, center)
        self._estimates = estimates if kept is None else kept.with_unseen(estimates)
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
        estimates = (t._estimates for t in transforms if t._estimates is not None)
        joined._estimates = reduce(Estimates.with_unseen, estimates)
        return joined

    def _read(self, df: Any, names: list[str]) -> LongTable:
        return read_long(df, find_layout(df, self.id_col, self.time_col, names), names)

    def _write(self, long: LongTable, values: FloatArray, names: list[str]) -> Any:
        order = list(long.source.columns)
        return long.restore(values, names, [c for c in order if c not in names], order)

    def _orders(self, df: Any, rows: EntityRows, kept: Estimates | None) -> FloatArray:
        """Return each series' order: given, kept from an earlier fit, or estimated."""
        d, ids = self.differencer.d, rows.index
        if not (isinstance(d, str) and d in ("auto", "adf")):
            if isinstance(d, Mapping | pd.Series):
                d = {key: order for key, order in d.items() if key in ids}
            return check_orders(d, ids.tolist(), also="'auto', 'adf', ")
        orders = pd.Series(np.nan if kept is None else kept.orders(rows), ids)
        if orders.isna().any():
            names = {"entity": self.id_col, "time": self.time_col}
            panel = Panel(self.differencer, columns=self.target_col, **names).fit(df)
            orders = orders.fillna(pd.Series(panel.d_[:, 0], panel.entities_))
        return orders.fillna(orders.median()).to_numpy()

    def _warn_if_unsuited(self, earlier: Estimates, rows: EntityRows) -> None:
        """Warn if mlforecast's call needs the other setting of `refit`."""
        calls = calls_in("mlforecast.forecast")
        if self.refit:
            serving = calls & {"predict", "cross_validation", "forecast_fitted_values"}
            # Conformal intervals run a backtest inside a fit.
            if serving and ("fit" not in calls or "predict" in calls):
                warn(
                    "With refit=True, FractionalDifferences is estimated again beneath "
                    "models that were trained on other differences. Use refit=False."
                )
        elif (
            isinstance(self.differencer.d, str)
            and "fit" in calls
            and "predict" not in calls
            and (earlier.saw_beyond(rows) or earlier.saw_other_data(rows))
        ):
            warn(
                "FractionalDifferences keeps the orders of its first fit, which saw "
                "later rows or other values than these. Use a new transform, or "
                "FractionalDifferences(refit=True)."
            )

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

    def _check_steps(self, new: EntityRows) -> None:
        # All series have the same horizons, and the longest best shows its calendar.
        at = self._known.find(new)
        longest = int(np.diff(self._known.bounds)[at].argmax())
        known, ahead = self._known.dates(at[longest]), new.dates(longest)
        advice = "Fit with max_horizon rather than with a selection of horizons."
        steps = _steps_being_forecast(len(ahead))
        if steps is None:
            check_every_step(known, ahead, advice)
        else:
            skips = 1 + np.flatnonzero(np.diff([0, *steps]) > 1)
            refuse_skips(np.append(known[-1], ahead), skips, advice)

    def _undo_forecasts(self, new: EntityRows) -> FloatArray:
        self._check_steps(new)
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


def _steps_being_forecast(count: int) -> list[int] | None:
    """Return the first steps that mlforecast is forecasting, if it is the caller.

    It tells a transform neither these nor its calendar, and dates alone cannot tell a
    holiday from a skipped step. They serve only to refuse a selection of horizons.
    """
    for module, frame in library_calls():
        caller: Any = frame.f_locals.get("self")
        if module == "mlforecast.core" and hasattr(caller, "_horizons"):
            return [1 + step for step in caller._horizons or range(count)][:count]
    return None
