"""Features that a tree cannot build from lags: forecasts, and how far they missed."""

from contextlib import suppress
from dataclasses import replace
from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd

from skfrac._forecasting.arguments import check_horizon, score_errors
from skfrac._forecasting.system import System
from skfrac._input.capacity import check_fits
from skfrac._input.keys import as_list
from skfrac._input.messages import held_warnings
from skfrac._input.parameters import check_flag, is_integer
from skfrac._input.table import Table
from skfrac.core.arrays import FloatArray
from skfrac.estimators._fitted import as_fitted
from skfrac.estimators._forecasting_filter import ForecastingFilter
from skfrac.estimators.protocol import FEWEST_IN_HALF, Traits


class MemoryFeatures(ForecastingFilter):
    """Give each column's forecasts, its latest surprise, and the size of its errors.

    These are what a tree cannot build from lags and trailing means. The forecasts are
    those of `FractionalForecaster`, so they sum up the whole past and every season.
    Row t depends on the fit and on the rows up to t. For each column the outputs are

    - ``{column}_surprise``: its value less the forecast made a row earlier;
    - ``{column}_scale``: the expected size of its next surprise;
    - ``{column}_ahead_{h}``: the forecast of row t + h, for each of `horizons`;
    - ``{column}_joint_{h}``: with `common`, the forecast that also uses common trends;
    - ``{column}_change_{h}``: the ``ahead`` forecast less the value of row t.

    A fit has seen the later rows, so a model trained on its features of those same rows
    would trust them too much. `fit_transform`, which a Pipeline calls, therefore takes
    each half of the rows from a fit to the other half, if that has 32 values. As with
    scikit-learn's ``TargetEncoder``, it differs from ``fit(X).transform(X)``.

    Parameters
    ----------
    horizons : int or sequence of int, default=1
        How many rows ahead to forecast. Include the horizon of your model's target.
    period : float, sequence of float, "auto" or None, default="auto"
        The lengths of the seasons in rows, as in `FractionalForecaster`.
    exog : column name or list of them, optional
        Columns that are known ahead, as in the forecaster. They get no features. Row
        t's forecasts use the inputs of row t + h if X has that row, and else do
        without.
    calendar : "auto", mapping or None, default="auto"
        The dates that may differ, as in the forecaster.
    absent : {"missing", "zero"}, default="missing"
        What a date without a row means.
    common : bool, default=False
        Whether to add the forecasts of ``FractionalForecaster(cointegration="auto")``.
    bandwidth : int, float or "auto", default=0.65
        The Fourier frequencies behind each d: a count, or an exponent of the rows.
    history : bool or frame, default=True
        Whether to remember rows, or a frame of known ones, as in the forecaster.
    n_jobs : int, optional
        Workers among which joblib shares the columns to fit.

    Attributes
    ----------
    d_ : ndarray of shape (n_features,)
        The order by which each column is differenced.
    periods_ : list of tuple of int
        Each column's periods, in rows.
    n_features_in_ : int
        The number of columns.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if all are strings.

    References
    ----------
    Granger, C. W. J. and Joyeux, R. (1980). An introduction to long-memory time series
    models and fractional differencing. Journal of Time Series Analysis 1, 15-29.

    Examples
    --------
    >>> import numpy as np
    >>> from skfrac.datasets import load_crude_oil
    >>> prices = np.log(load_crude_oil()[["WTI"]])
    >>> features = MemoryFeatures(6).fit(prices[:300])
    >>> features.transform(prices[300:]).columns.tolist()
    ['WTI_surprise', 'WTI_scale', 'WTI_ahead_6', 'WTI_change_6']
    """

    def __init__(
        self,
        horizons: Any = 1,
        *,
        period: Any = "auto",
        exog: Any = None,
        calendar: Any = "auto",
        absent: str = "missing",
        common: bool = False,
        bandwidth: float | str = 0.65,
        history: Any = True,
        n_jobs: int | None = None,
    ) -> None:
        self.horizons = horizons
        self.period = period
        self.exog = exog
        self.calendar = calendar
        self.absent = absent
        self.common = common
        self.bandwidth = bandwidth
        self.history = history
        self.n_jobs = n_jobs

    @property
    def traits(self) -> Traits:  # type: ignore[override]
        """How a `Panel` may lay out and score its entities."""
        layout: Any = "dates" if self.common else "columns"
        return Traits(layout, "errors", dated=True, cross_fitted=True)

    @as_fitted
    def score(self, X: Any, y: Any = None) -> float:
        """Return minus the mean squared error of the forecasts of the rows of X.

        Parameters
        ----------
        X : array-like or frame of shape (n_samples, n_features)
            Held-out rows.
        y : None
            Ignored.

        Returns
        -------
        float
            The mean over cells and `horizons`, in the squared units of X. With `common`
            it is that of the joint forecasts. Higher is better.
        """
        return score_errors(self.errors(X), min(self._horizons))

    @as_fitted
    def summary(self) -> pd.DataFrame:
        """Return each column's order and periods.

        Returns
        -------
        DataFrame
            A row for each column, with any dates and slopes as in the forecaster.
        """
        labels = [self._labels[i] for i in self._target_columns()]
        index = pd.Index(labels, name="column", tupleize_cols=False)
        return pd.DataFrame(
            {"d": self.d_, "periods": self.periods_, **self._findings()}, index
        )

    def _fit(self, table: Table) -> None:
        horizons = as_list(self.horizons)
        if not horizons or not all(is_integer(h) and h > 0 for h in horizons):
            raise ValueError(
                "horizons must be one or more positive integers, such as 1 or [1, 24]; "
                f"got {self.horizons!r}."
            )
        self._horizons = tuple(dict.fromkeys(map(int, horizons)))
        check_horizon(max(self._horizons), 1)
        self._common = check_flag("common", self.common)
        reader, past, recipe = self._prepare(table)
        targets, _, reader = self._usable(table, reader)
        self._system = System.fit(reader, past, None, recipe)
        if self._common:
            share = recipe.constants.joint_share
            self._system = self._system.with_common_trends(share, past, recipe)
        self._finish_fit(table, targets)

    def _training_output(self, table: Table) -> FloatArray:
        result, width = super()._training_output(table), len(self._suffixes())
        seen = ~np.isnan(table.values[:, self._target_columns()])
        rows = np.flatnonzero(seen.any(axis=1))
        middle = rows[len(rows) // 2]
        for own, other in permutations([slice(middle), slice(middle, None)]):
            enough = (seen[other].sum(axis=0) >= FEWEST_IN_HALF).repeat(width)
            # The fit to all rows has given any warnings, and refused any bad input.
            with held_warnings(), suppress(ValueError):
                if enough.any():
                    twin = self._fitted_to(table, other)
                    made = ForecastingFilter._training_output(twin, table)
                    result[own, enough] = made[own, enough]
        return result

    def _fitted_to(self, table: Table, rows: slice) -> "MemoryFeatures":
        """Return a copy with the same history, whose stages saw only some rows."""
        clock = table.clock and replace(table.clock, stamps=table.clock.stamps[rows])
        twin = self._shallow_copy()
        twin._fit(table.with_rows(table.values[rows], clock))
        twin._system, twin._history = twin._system.rewound(), self._history
        return twin

    def _suffixes(self) -> list[str]:
        kinds = ["ahead", *["joint"] * self._common, "change"]
        forecasts = [f"{kind}_{h}" for kind in kinds for h in self._horizons]
        return ["surprise", "scale", *forecasts]

    def _names_out(self, labels: list[Any]) -> list[Any]:
        targets = [labels[i] for i in self._target_columns()]
        return [f"{label}_{suffix}" for label in targets for suffix in self._suffixes()]

    def _steps(self) -> tuple[int, ...]:
        return self._horizons

    def _filter(self, past: FloatArray, table: Table) -> FloatArray:
        advice = "Ask for fewer horizons, or transform fewer columns at a time."
        n, p = table.values.shape
        check_fits(
            (len(past) + n, p, 3 * len(self._suffixes())), "The features", advice
        )
        forecasts = self._forecasts(past, table)
        features = forecasts.features(self._horizons, joint=self._common)[-n:]
        features[np.isnan(forecasts.X[-n:])] = np.nan
        return self._widen(features.swapaxes(1, 2)).swapaxes(1, 2).reshape(n, -1)
