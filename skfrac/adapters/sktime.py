"""FractionalForecaster and FractionalDifferencer as estimators of sktime."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, ClassVar, cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.linear_model import Ridge

from skfrac._input.history import History
from skfrac._input.messages import library_calls, warn
from skfrac._input.table import Table, read_table
from skfrac._input.time_index import Clock
from skfrac.adapters._forecasts import forecast_ahead, forecast_within
from skfrac.adapters._shared import check_every_step, importing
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


class SktimeForecaster(BaseForecaster):
    """`skfrac.FractionalForecaster` as a forecaster of sktime, with intervals.

    The columns of y are fitted together, and those of X are exogenous inputs. A
    horizon inside the known rows gives one-step forecasts. ``update`` refits on all
    rows so far, unless ``update_params=False``.

    Parameters
    ----------
    regressor : scikit-learn regressor, optional
        Takes the place of the autoregression. `fit` then needs ``fh``.
    lags, period, d, bandwidth, cointegration, cointegration_weight, n_jobs
        As in `skfrac.FractionalForecaster`.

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
    ) -> None:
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
        return self

    def _update(
        self, y: pd.DataFrame, X: Any = None, update_params: bool = True
    ) -> "SktimeForecaster":
        # Rows that were left out stay as NaN, which keeps the seasons in phase.
        start = ForecastingHorizon(y.index[:1], is_relative=False, freq=self._end)
        skipped = _steps_after(self._end, start.to_relative(self._end)[0] - 1)
        rows = self._join(y, X).combine_first(self._rows)[self._rows.columns]
        rows = rows.reindex(rows.index.union(skipped)) if len(skipped) else rows
        if update_params:
            self._fit_rows(rows, self.forecaster_.horizon)
        self._rows, self._end = rows, self.cutoff
        return self

    def _predict(self, fh: Any, X: Any) -> pd.DataFrame:
        return self._by_date(fh, self._forecast(fh, X, [])[0], self._targets)

    def _predict_interval(
        self, fh: Any, X: Any, coverage: Sequence[float]
    ) -> pd.DataFrame:
        # sktime asks for the median as an interval of no coverage.
        alphas = [1 - max(each, 1e-9) for each in coverage]
        bounds = np.moveaxis(self._forecast(fh, X, alphas)[1:], 0, -1)
        columns = self._get_columns(method="predict_interval", coverage=coverage)
        return self._by_date(fh, bounds.reshape(len(fh), -1), columns)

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

    def _forecast(self, fh: Any, X: Any, alphas: Sequence[float]) -> FloatArray:
        known = self._rows.loc[: self.cutoff[0]]
        past, steps = read_table(known).values, fh.to_relative(self.cutoff).to_numpy()
        shape = 1 + 2 * len(alphas), len(steps), len(self._targets)
        results = np.full(shape, np.nan)
        if steps.min() <= 0:
            places = known.index.get_indexer(fh.to_absolute_index(self.cutoff))
            within = forecast_within(self.forecaster_, past, alphas)
            results[:, places >= 0] = within[:, places[places >= 0]]
        if (horizon := int(steps.max())) > 0:
            inputs = None
            if X is not None and self._exog:
                future = X[self._exog].reindex(_steps_after(self.cutoff, horizon))
                inputs = read_table(future.to_numpy()).values
            ahead = forecast_ahead(self.forecaster_, past, horizon, inputs, alphas)
            results[:, steps > 0] = ahead[:, steps[steps > 0] - 1]
        return results


class SktimeDifferencer(BaseTransformer):
    """`skfrac.FractionalDifferencer` as a transformer of sktime, with its inverse.

    ``update`` adds rows to the history and never changes the orders, since a forecaster
    behind it was trained on those. In a pipeline, the forecast of a known row follows
    the actual rows before it, and that of later rows needs every step:
    ``fh=range(1, 13)``, not ``fh=[12]``. ``SktimeDifferencer(1)`` equals sktime's
    ``Differencer()``.

    Parameters
    ----------
    d, keep, bandwidth, clean, window, center, n_jobs
        As in `skfrac.FractionalDifferencer`.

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
    ) -> None:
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
        differencer = FractionalDifferencer(**self.get_params(deep=False))
        table, stamps = _on_the_clock(read_table(X))
        differencer._fit_whole(table)
        self.differencer_, self._origin = differencer, stamps[-1]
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
        # Only the call tells forecasts of known rows from differences of other values.
        calls = {frame.f_code.co_name for _, frame in library_calls()}
        if not calls & {"predict", *_PROBABILISTIC}:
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
            check_every_step(
                known,
                stamps[ahead],
                "Forecast every step, as fh=range(1, 13) does, and select afterwards. "
                "If those rows have been observed, give them to update, and keep this "
                "transformer out of any inner pipeline.",
            )
            levels[ahead] = differencer._undo(past, Z[ahead], table.eps)
        return levels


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
