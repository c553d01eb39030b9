"""FractionalForecaster and FractionalDifferencer as estimators of sktime."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, ClassVar, cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.linear_model import Ridge

from skfrac._input.history import History
from skfrac._input.messages import warn
from skfrac._input.parameters import check_choice
from skfrac._input.table import Table, read_table
from skfrac._input.time_index import Clock
from skfrac.adapters._forecasts import forecast_ahead, forecast_within, interval_ends
from skfrac.adapters._shared import calls_in, check_every_step, importing, refuse_skips
from skfrac.adapters._state import Adapter
from skfrac.core.arrays import FloatArray
from skfrac.core.filters import integrate_one_step
from skfrac.estimators.differencer import FractionalDifferencer
from skfrac.estimators.forecaster import FractionalForecaster

with importing("sktime"):
    from sktime.forecasting.base import BaseForecaster, ForecastingHorizon
    from sktime.transformations.base import BaseTransformer

_PROBABILISTIC = {"predict_interval", "predict_quantiles", "predict_var"}
_TAGS = {
    "authors": "The skfrac developers",
    "maintainers": "The skfrac developers",
    "capability:multivariate": True,
    "capability:missing_values": True,
    "capability:categorical_in_X": False,
    "X_inner_mtype": "pd.DataFrame",
    "fit_is_empty": False,
}


class SktimeForecaster(Adapter, BaseForecaster):
    """`skfrac.FractionalForecaster` as a forecaster of sktime, with quantiles.

    The columns of y are fitted together, and those of X are exogenous inputs. A
    horizon inside the known rows gives one-step forecasts. ``update`` refits on all
    rows so far, unless ``update_params=False``. Without X, it takes the inputs of its
    rows from any X that was given before.

    Parameters
    ----------
    regressor : scikit-learn regressor, optional
        Takes the place of the autoregression. `fit` then needs ``fh``.
    lags, period, d, bandwidth, cointegration, cointegration_weight, n_jobs
        As in `skfrac.FractionalForecaster`.
    calendar, absent
        Likewise. They need an index of dates or periods.

    Attributes
    ----------
    forecaster_ : FractionalForecaster
        The fitted forecaster.

    Examples
    --------
    >>> from skfrac.adapters.sktime import SktimeForecaster
    >>> from skfrac.datasets import load_crude_oil
    >>> forecaster = SktimeForecaster().fit(load_crude_oil().to_period("M"))
    >>> forecaster.predict(fh=[1, 12]).index.astype(str).tolist()
    ['2020-02', '2021-01']
    >>> forecaster.predict_interval(fh=[1, 12], coverage=0.9).shape
    (2, 4)
    """

    _tags: ClassVar[dict[str, Any]] = _TAGS | {
        "y_inner_mtype": "pd.DataFrame",
        "requires-fh-in-fit": False,
        "X-y-must-have-same-index": False,
        "capability:non_contiguous_X": False,
        "capability:pred_int": True,
        "capability:update": True,
    }
    _rows: pd.DataFrame  # all that fit and update were given
    _inputs: pd.DataFrame | None  # all of X, which may run beyond y
    _end: pd.Index  # the last cutoff, which sktime overwrites before _update

    def __init__(
        self,
        regressor: Any = None,
        lags: int | str = "auto",
        period: Any = "auto",
        d: Any = "auto",
        bandwidth: float | str = 0.65,
        cointegration: Any = None,
        cointegration_weight: float | str = "auto",
        n_jobs: int | None = None,
        calendar: Any = "auto",
        absent: str = "missing",
    ) -> None:
        self.calendar = calendar
        self.absent = absent
        self.regressor = regressor
        self.lags = lags
        self.period = period
        self.d = d
        self.bandwidth = bandwidth
        self.cointegration = cointegration
        self.cointegration_weight = cointegration_weight
        self.n_jobs = n_jobs
        super().__init__()
        self.set_tags(**{"requires-fh-in-fit": regressor is not None})

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return the settings under which sktime checks the class."""
        return [{}, {"regressor": Ridge(), "d": 0.4, "lags": 2, "period": None}]

    def _fit(self, y: pd.DataFrame, X: Any, fh: Any) -> "SktimeForecaster":
        self._exog = [] if X is None else X.columns.tolist()
        self._targets = y.columns
        steps = 1 if self.regressor is None else fh.to_relative(self.cutoff).max()
        rows = self._join(y, X)
        self._fit_rows(rows, max(int(steps), 1))
        self._rows, self._end = rows, self.cutoff
        self._inputs = X.copy() if self._exog else None
        return self

    def _update(
        self, y: pd.DataFrame, X: Any = None, update_params: bool = True
    ) -> "SktimeForecaster":
        inputs = self._inputs
        if X is not None and self._exog:
            inputs = X[self._exog].copy() if inputs is None else X.combine_first(inputs)
        rows = self._join(y, inputs).combine_first(self._rows)[self._rows.columns]
        lacking = rows.loc[y.index].iloc[:, len(self._targets) :].isna().all(axis=1)
        if X is not None:
            lacking &= ~y.index.isin(X.index)
        if self._exog and lacking.any():
            warn(
                f"The model has the inputs {self._exog}, but no X holds them for the "
                f"new row {lacking.idxmax()}, so their effect is taken for a change in "
                "y. Give update the X of its rows."
            )
        # Rows that were left out stay as NaN, which keeps the seasons in phase.
        start = ForecastingHorizon(y.index[:1], is_relative=False, freq=self._end)
        skipped = _steps_after(self._end, start.to_relative(self._end)[0] - 1)
        if len(skipped) and self.absent == "missing":
            rows = rows.reindex(rows.index.union(skipped))
        if update_params:
            self._fit_rows(rows, self.forecaster_.horizon)
        self._rows, self._inputs, self._end = rows, inputs, self.cutoff
        return self

    def _predict(self, fh: Any, X: Any) -> pd.DataFrame:
        return self._by_date(fh, self._forecast(fh, X, [])[0], self._targets)

    def _predict_quantiles(
        self, fh: Any, X: Any, alpha: Sequence[float]
    ) -> pd.DataFrame:
        columns = self._get_columns(method="predict_quantiles", alpha=alpha)
        return self._by_date(fh, self._quantiles(fh, X, alpha), columns)

    def _predict_interval(
        self, fh: Any, X: Any, coverage: Sequence[float]
    ) -> pd.DataFrame:
        columns = self._get_columns(method="predict_interval", coverage=coverage)
        bounds = self._quantiles(fh, X, interval_ends(coverage))
        return self._by_date(fh, bounds, columns)

    def _quantiles(self, fh: Any, X: Any, levels: Sequence[float]) -> FloatArray:
        """Return a row for each step, with each target's levels together."""
        quantiles = self._forecast(fh, X, levels)[1:]
        return np.moveaxis(quantiles, 0, -1).reshape(len(fh), -1)

    def _by_date(self, fh: Any, values: FloatArray, columns: pd.Index) -> pd.DataFrame:
        index = fh.to_absolute_index(self.cutoff).rename(self._rows.index.name)
        return pd.DataFrame(values, index, columns)

    def _join(self, y: pd.DataFrame, X: Any) -> pd.DataFrame:
        """Put the inputs beside y. sktime names both 0, 1, … if the user did not."""
        parts = [y.set_axis(list(map(str, self._targets)), axis=1)]
        if X is not None and self._exog:
            parts.append(X[self._exog].reindex(y.index).add_prefix("X: "))
        return pd.concat(parts, axis=1).copy()

    def _fit_rows(self, rows: pd.DataFrame, horizon: int) -> None:
        exog = rows.columns[len(self._targets) :].tolist() or None
        parameters = self.get_params(deep=False)
        forecaster = FractionalForecaster(horizon=horizon, exog=exog, **parameters)
        self.forecaster_ = forecaster.fit(rows.loc[: self.cutoff[0]])

    def _forecast(self, fh: Any, X: Any, levels: Sequence[float]) -> FloatArray:
        known = self._rows.loc[: self.cutoff[0]]
        past, steps = read_table(known).values, fh.to_relative(self.cutoff).to_numpy()
        shape = 1 + len(levels), len(steps), len(self._targets)
        results = np.full(shape, np.nan)
        if steps.min() <= 0:
            places = known.index.get_indexer(fh.to_absolute_index(self.cutoff))
            within = forecast_within(self.forecaster_, past, levels, known.index)
            results[:, places >= 0] = within[:, places[places >= 0]]
        if (horizon := int(steps.max())) > 0:
            inputs, coming = None, _steps_after(self.cutoff, horizon)
            if X is not None and self._exog:
                future = X[self._exog].reindex(coming)
                inputs = read_table(future.to_numpy()).values
            times = known.index.append(coming)
            ahead = forecast_ahead(
                self.forecaster_, past, horizon, inputs, levels, times
            )
            results[:, steps > 0] = ahead[:, steps[steps > 0] - 1]
        return results


class SktimeDifferencer(Adapter, BaseTransformer):
    """`skfrac.FractionalDifferencer` as a transformer of sktime, with its inverse.

    ``update`` adds rows to the history and never changes the orders, since a forecaster
    behind it was trained on those. The inverse of later rows needs every step:
    ``fh=range(1, 13)``, not ``fh=[12]``. ``SktimeDifferencer(1)`` equals sktime's
    ``Differencer()``.

    Parameters
    ----------
    d, keep, bandwidth, clean, window, center, n_jobs
        As in `skfrac.FractionalDifferencer`.
    in_sample : {"path", "one_step"}, default="path"
        How consecutive rows are inverted whose dates `fit` or `update` has seen. "path"
        puts each after the inverted rows before it, and so undoes `transform`, as
        sktime requires. "one_step" puts each after the actual rows before it, as a
        pipeline's fitted values need. A selection of known dates is no path, and is
        always inverted in that second way.

    Attributes
    ----------
    differencer_ : FractionalDifferencer
        The fitted filter, which has the orders `d_`.

    Examples
    --------
    >>> import pandas as pd
    >>> from sktime.forecasting.naive import NaiveForecaster
    >>> from skfrac.adapters.sktime import SktimeDifferencer
    >>> y = pd.Series([1.0, 3.0, 5.0, 7.0])
    >>> model = (SktimeDifferencer(1) * NaiveForecaster()).fit(y)
    >>> model.predict(fh=[1, 2]).tolist()
    [9.0, 11.0]
    """

    _tags: ClassVar[dict[str, Any]] = _TAGS | {
        "capability:inverse_transform": True,
        "transform-returns-same-time-index": True,
    }

    def __init__(
        self,
        d: Any = "auto",
        keep: float = 0.0,
        bandwidth: float | str = 0.65,
        clean: bool = True,
        window: int | None = None,
        center: str | None = "auto",
        n_jobs: int | None = None,
        in_sample: str = "path",
    ) -> None:
        self.in_sample = in_sample
        self.d = d
        self.keep = keep
        self.bandwidth = bandwidth
        self.clean = clean
        self.window = window
        self.center = center
        self.n_jobs = n_jobs
        super().__init__()

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return the settings under which sktime checks the class."""
        return [{}, {"d": 0.4, "window": 5}]

    def update(
        self, X: Any, y: Any = None, update_params: bool = True
    ) -> "SktimeDifferencer":
        """Remember new rows. Later forecasts start from the last of them.

        Parameters
        ----------
        X : time series in a format of sktime
            The new rows.
        y : None
            Ignored.
        update_params : bool, default=True
            Ignored. If it were False, sktime would not hand over the rows.

        Returns
        -------
        self
            The transformer.
        """
        return super().update(X, y, update_params=True)

    @property
    def _history(self) -> History:
        return cast(History, self.differencer_._history)

    def _fit(self, X: pd.DataFrame, y: Any = None) -> "SktimeDifferencer":
        parameters = self.get_params(deep=False)
        check_choice("in_sample", parameters.pop("in_sample"), ("path", "one_step"))
        differencer = FractionalDifferencer(**parameters)
        table, stamps = _on_the_clock(read_table(X))
        differencer._fit_whole(table)
        self.differencer_, self._origin = differencer, stamps[-1]
        # sktime dates its forecasts by this frequency.
        dated = isinstance(X.index, pd.DatetimeIndex)
        self._freq = (X.index.freq or X.index.inferred_freq) if dated else None
        return self

    def _update(self, X: pd.DataFrame, y: Any = None) -> "SktimeDifferencer":
        table, stamps = _on_the_clock(self.differencer_._read(X))
        self.differencer_._history = self._history.extended(table)
        self._origin = stamps[-1]
        return self

    def _transform(self, X: pd.DataFrame, y: Any = None) -> pd.DataFrame:
        table, _ = _on_the_clock(self.differencer_._read(X))
        return table.restore(self.differencer_._transform(table))

    def _inverse_transform(self, X: pd.DataFrame, y: Any = None) -> pd.DataFrame:
        differencer = self.differencer_
        table, stamps = _on_the_clock(differencer._read_output(X))
        calls = calls_in("sktime.forecasting")
        if self._is_path(table, stamps):
            forecasting = calls & {"predict", *_PROBABILISTIC}
            if forecasting and len(stamps) > 1 and differencer.d_.any():
                warn(
                    "The forecasts of known rows are summed as one path, so their "
                    "errors add up. For fitted values and residuals, use "
                    "SktimeDifferencer(in_sample='one_step')."
                )
            return table.restore(differencer._undo_among(self._history, table))
        levels = self._undo_forecasts(table, stamps)
        summed = (stamps > self._origin).sum() > 1 and differencer.d_.any()
        if summed and calls & _PROBABILISTIC:
            warn(
                "sktime inverts each quantile as if it were one path, so beyond the "
                "first step these intervals are too wide. For intervals, use "
                "skfrac.adapters.sktime.SktimeForecaster."
            )
        return table.restore(levels)

    def _is_path(self, table: Table, stamps: NDArray[Any]) -> bool:
        """Tell whether rows up to the origin are to follow each other."""
        known, seen = np.concatenate(self._history.stamps), stamps <= self._origin
        given = stamps[seen & ~np.isnan(table.values).all(axis=1)]
        if not np.isin(given, known).all():
            return True  # They have no actual rows to follow.
        spanned = known[(known >= stamps[0]) & (known <= min(stamps[-1], self._origin))]
        consecutive = len(given) and np.isin(spanned, stamps).all()
        return bool(consecutive) and self.in_sample == "path"

    def _undo_forecasts(self, table: Table, stamps: NDArray[Any]) -> FloatArray:
        """Invert known rows one step at a time, and later ones as a path."""
        differencer, history = self.differencer_, self._history
        known = np.concatenate(history.stamps)
        known = known[known <= self._origin]
        past, Z = history.rows(0, len(known)), table.values
        levels, ahead = np.full(Z.shape, np.nan), stamps > self._origin
        if not ahead.all():
            _, rows, places = np.intersect1d(stamps, known, return_indices=True)
            actual = differencer._apply(past[:0], past)[places]
            levels[rows] = integrate_one_step(Z[rows], past[places], actual)
        if ahead.any():
            self._check_steps(known, stamps[ahead], table.source.index)
            levels[ahead] = differencer._undo(past, Z[ahead], table.eps)
        return levels

    def _check_steps(
        self, known: NDArray[Any], ahead: NDArray[Any], index: Any
    ) -> None:
        advice = (
            "Forecast every step, as fh=range(1, 13) does, and select afterwards. "
            "If those rows have been observed, give them to update, and keep this "
            "transformer out of any inner pipeline."
        )
        if self._freq is None:
            check_every_step(known, ahead, advice)
            return
        stamps = np.append(known[-1], ahead)
        dates = pd.DatetimeIndex(stamps)
        if index.tz is not None:
            dates = dates.tz_localize("UTC").tz_convert(index.tz)
        # A change of the clocks moves a date by an hour, so the nearer step counts.
        due = [date + self._freq for date in dates[:-1]]
        late = [abs(b - a) > abs(b - (a + self._freq)) for a, b in zip(due, dates[1:])]
        refuse_skips(stamps, 1 + np.flatnonzero(late), advice)


def _steps_after(cutoff: pd.Index, count: int) -> pd.Index:
    if count < 1:
        return cutoff[:0]
    return ForecastingHorizon(np.arange(1, count + 1)).to_absolute_index(cutoff)


def _on_the_clock(table: Table) -> tuple[Table, Any]:
    """Return a table whose index is believed, as sktime's always is, and its stamps."""
    if table.clock is None or table.clock.kind == "integer":
        clock = Clock(table.source.index.to_numpy(np.int64), "period")
        return replace(table, clock=clock), clock.stamps
    return table, table.clock.stamps
