"""The parametric model of long memory, by exact maximum likelihood."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from skfrac._forecasting.arguments import read_future, split_columns
from skfrac._input.capacity import check_fits
from skfrac._input.form import describe_form, rows_after
from skfrac._input.history import History
from skfrac._input.messages import TooFewRowsError
from skfrac._input.missing import usable_columns, warn_of_gaps
from skfrac._input.parameters import (
    check_alpha,
    check_auto_integer,
    check_integer,
    check_orders,
    is_auto,
    normal_margin,
)
from skfrac._input.quantiles import check_quantiles, quantile_names
from skfrac._input.table import Table
from skfrac.core.arfima_fit import fit_arfima
from skfrac.core.arfima_model import Model
from skfrac.core.arrays import FloatArray, IntArray
from skfrac.core.score import Likelihood, density_baseline
from skfrac.estimators._arfima_warnings import warn_of_fits
from skfrac.estimators._base import CausalFilter
from skfrac.estimators._fitted import as_fitted
from skfrac.estimators._parallel import run_tasks
from skfrac.estimators._scoring import ScoredByLikelihood
from skfrac.estimators.protocol import Traits

_LARGEST_ORDER = 24
# "auto" tries an order for every so many values, up to the largest.
_VALUES_PER_ORDER, _LARGEST_AUTO_ORDER = 30, 2
# The values that a column needs, beyond one for each AR term, MA term and input.
_SPARE_VALUES = 6
_LONGEST_HORIZON = 5000


class ARFIMA(ScoredByLikelihood, CausalFilter):
    """Fit φ(L) (1 - L)^d (x_t - mean) = θ(L) ε_t to each column, by exact likelihood.

    Here φ(L) = 1 - ar_1 L - … and θ(L) = 1 + ma_1 L + …, and ε is Gaussian. From
    d = 0.5 on, the model is that of the differences. `transform` gives the innovations:
    each value less its forecast from all before it.

    Parameters
    ----------
    p, q : int or "auto", default="auto"
        The numbers of AR and of MA terms, up to 24. "auto" takes the least BIC from 0
        to 2, or to 1 under 60 values. Under 30 it is 0.
    d : float, sequence, mapping or "auto", default="auto"
        The memory of all targets or of each, from -0.5 to 1.5. "auto" estimates it.
    exog : column name or list of them, optional
        Columns of X that are known ahead, by name or position. The other columns, the
        targets, are regressions on them with ARFIMA errors. A row that lacks one counts
        as missing.
    history : bool or frame, default=True
        If False, each X is a series of its own. A frame with dates holds further known
        rows, as in `FractionalDifferencer`. `forecast` always continues the rows given
        to `fit` and `update`.
    n_jobs : int, optional
        Workers among which joblib shares the columns to fit.

    Attributes
    ----------
    d_, se_ : ndarray of shape (n_targets,)
        The memory and its standard error, which is 0 if d was given.
    p_, q_ : ndarray of shape (n_targets,)
        The orders.
    ar_, ma_ : ndarray of shape (n_targets, largest order)
        The coefficients, with zeros beyond a target's own order.
    mean_ : ndarray of shape (n_targets,)
        The mean, or with `exog` the intercept. From d = 0.5 on it is the drift: the
        mean of the differences if that lowers the BIC, and otherwise 0.
    coef_ : ndarray of shape (n_targets, n_inputs)
        The coefficients of `exog`.
    sigma2_ : ndarray of shape (n_targets,)
        The variance of ε.
    log_likelihood_, bic_ : ndarray of shape (n_targets,)
        The maximum and its BIC. From d = 0.5 on they are those of the differences, and
        do not compare with those below.
    n_features_in_ : int
        The number of columns.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if all are strings.

    Notes
    -----
    From d = 0.5 on, `mean_` is the drift of the differences, and is kept only if it
    lowers the BIC. ``d=0`` and ``d=1`` give ARMA and ARIMA models. Missing cells are
    skipped, so the values on either side of a gap count as neighbours.

    The interval for d comes from the restricted profile likelihood, and need not be
    symmetric. With an AR term it is more reliable than the standard error.

    The likelihood may have several peaks, so the search starts from several places. A
    root near 1 can stand in for a whole difference, and a short series cannot tell the
    two apart: on 250 rows, an AR(1) of 0.95 is taken for a d near 1 about one time in
    five. Give `d` if you know it. Warnings name an estimate on a boundary, a second
    peak, and innovations that are still autocorrelated, as they are under a season.

    Forecasts are exact given the estimates, for up to 5,000 rows. Their quantiles are
    Gaussian, and leave out the error of the estimates. The likelihood takes work of
    order n log n, and a fit holds 300 to 420 bytes for each row.

    On the Mount Campito tree rings, the estimates and the likelihood equal those in
    Stata's manual. On England's yearly temperatures, Bhansali and Kokoszka (2003) give
    d = 0.28, φ = -0.77, θ = 0.66 in the sign used here, and a mean of 9.14. This class
    gives 0.278, -0.748, 0.647 and 9.157, where the exact likelihood is slightly higher.

    References
    ----------
    Hosking, J. R. M. (1981). Fractional differencing. Biometrika 68, 165-176.

    Sowell, F. (1992). Maximum likelihood estimation of stationary univariate
    fractionally integrated time series models. Journal of Econometrics 53, 165-188.

    Examples
    --------
    >>> from skfrac import ARFIMA
    >>> from skfrac.datasets import make_arfima
    >>> model = ARFIMA().fit(make_arfima(2000, 0.3, ar=-0.5, random_state=0))
    >>> model.d_.round(1), model.ar_.round(1), model.q_
    (array([0.3]), array([[-0.5]]), array([0]))
    >>> model.forecast_quantiles(horizon=12).shape
    (12, 3)
    """

    _history: History
    # A model for each column, or None for an input or a column that was too short.
    _models: list[Model | None]

    def __init__(
        self,
        p: int | str = "auto",
        q: int | str = "auto",
        *,
        d: Any = "auto",
        exog: Any = None,
        history: Any = True,
        n_jobs: int | None = None,
    ) -> None:
        self.p = p
        self.q = q
        self.d = d
        self.exog = exog
        self.history = history
        self.n_jobs = n_jobs

    @property
    def traits(self) -> Traits:  # type: ignore[override]
        """How a `Panel` may lay out and score its entities."""
        return Traits("columns" if self.exog is None else "system")

    @as_fitted
    def forecast(self, horizon: int | None = None, exog: Any = None) -> Any:
        """Give the exact conditional mean of the rows after `fit` and `update`.

        Parameters
        ----------
        horizon : int, optional
            How many rows, up to 5,000. By default as many as `exog` has, or else one.
        exog : array-like or frame of shape (horizon, n_inputs), optional
            The inputs in those rows. A frame may have other columns too, and if it has
            dates, other rows.

        Returns
        -------
        ndarray or frame of shape (horizon, n_targets)
            The nearest row first. A frame, with the index continued, if `fit` had a
            frame or a Series.
        """
        return self._rows_after(self._ahead(horizon, exog)[0])

    @as_fitted
    def forecast_interval(
        self, alpha: float = 0.05, *, horizon: int | None = None, exog: Any = None
    ) -> tuple[Any, Any]:
        """Return bounds for each value of `forecast`: two of `forecast_quantiles`.

        Parameters
        ----------
        alpha : float, default=0.05
            One minus the coverage.
        horizon, exog : optional
            As in `forecast`.

        Returns
        -------
        lower, upper : ndarray or frame of shape (horizon, n_targets)
            In the form that `forecast` gives.
        """
        z, (mean, std) = normal_margin(alpha), self._ahead(horizon, exog)
        return self._rows_after(mean - z * std), self._rows_after(mean + z * std)

    @as_fitted
    def forecast_quantiles(
        self,
        quantiles: Any = (0.1, 0.5, 0.9),
        horizon: int | None = None,
        exog: Any = None,
    ) -> Any:
        """Give Gaussian quantiles of the rows to come, taking the estimates as true.

        Parameters
        ----------
        quantiles : float or sequence of float, default=(0.1, 0.5, 0.9)
            Levels strictly between 0 and 1.
        horizon, exog : optional
            As in `forecast`.

        Returns
        -------
        ndarray or frame of shape (horizon, n_targets * n_quantiles)
            With names such as ``y_q10``, and each target's levels together.
        """
        levels, (mean, std) = check_quantiles(quantiles), self._ahead(horizon, exog)
        values = mean[:, :, None] + std[:, :, None] * ndtri(levels)
        names = quantile_names(self._names_out(self._labels), levels)
        return self._rows_after(values.reshape(len(mean), -1), names)

    @as_fitted
    def conf_int(self, alpha: float = 0.05) -> FloatArray:
        """Return a confidence interval for each value of `d_`.

        It spans the values that a likelihood ratio test accepts, given the orders, so
        it need not be symmetric. The likelihood is the restricted one (REML), as
        estimating the mean biases d downwards.

        Parameters
        ----------
        alpha : float, default=0.05
            One minus the coverage.

        Returns
        -------
        ndarray of shape (n_targets, 2)
            The lower and upper ends.
        """
        z = normal_margin(check_alpha(alpha))
        return self._collect(lambda model: model.interval(z), 2)

    @as_fitted
    def summary(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return each target's estimates, with their standard errors.

        Parameters
        ----------
        alpha : float, default=0.05
            One minus the coverage of the interval for d.

        Returns
        -------
        DataFrame
            A row for each target: ``d``, ``se``, ``lower``, ``upper``, ``p`` and ``q``;
            ``ar_1`` …, ``ma_1`` …, ``mean`` and ``coef_{input}``, each followed by its
            ``_se``; and ``sigma2``, ``log_likelihood`` and ``bic``.
        """
        p, q, k = self.ar_.shape[1], self.ma_.shape[1], len(self._inputs)
        names = [f"ar_{i + 1}" for i in range(p)] + [f"ma_{i + 1}" for i in range(q)]
        names += ["mean", *(f"coef_{self._labels[i]}" for i in self._inputs)]
        estimates = np.column_stack([self.ar_, self.ma_, self.mean_, self.coef_])
        errors = np.hstack(
            [
                self._collect(lambda m: m.se[1:][: len(m.ar)], p),
                self._collect(lambda m: m.se[1 + len(m.ar) : -1 - k], q),
                self._collect(lambda m: m.se[-1 - k :], 1 + k),
            ]
        )
        lower, upper = self.conf_int(alpha).T
        cells = {"d": self.d_, "se": self.se_, "lower": lower, "upper": upper}
        cells.update(p=self.p_, q=self.q_)
        for name, estimate, error in zip(names, estimates.T, errors.T):
            cells.update({name: estimate, f"{name}_se": error})
        cells.update(
            sigma2=self.sigma2_, log_likelihood=self.log_likelihood_, bic=self.bic_
        )
        labels = self._names_out(self._labels)
        return pd.DataFrame(cells, pd.Index(labels, name="column", tupleize_cols=False))

    def _fit(self, table: Table) -> None:
        p = check_auto_integer("p", self.p, 0, _LARGEST_ORDER)
        q = check_auto_integer("q", self.q, 0, _LARGEST_ORDER)
        columns, self._inputs = split_columns(table, self.exog)
        inputs, targets = table.values[:, self._inputs], table.select(columns)
        complete = ~np.isnan(inputs).any(axis=1, keepdims=True)
        targets = targets.with_rows(np.where(complete, targets.values, np.nan), None)
        d = self._given_memory(targets.labels)
        terms = (p or 0) + (q or 0) + len(self._inputs)
        live = usable_columns(targets, _SPARE_VALUES + terms)
        what = f"A fit to {len(inputs):,} rows"
        check_fits((80 + 24 * terms, len(inputs)), what, "Use local_whittle instead.")

        def task(i: int) -> tuple[Any, ...]:
            seen = ~np.isnan(targets.values[:, i])
            most = min((seen.sum() - terms) // _VALUES_PER_ORDER, _LARGEST_AUTO_ORDER)
            choices = (
                range(most + 1) if given is None else [given] for given in (p, q)
            )
            return targets.values[seen, i], inputs[seen], list(product(*choices)), d[i]

        fits = list(run_tasks(fit_arfima, map(task, live), self.n_jobs))
        self._models = [None] * len(table.labels)
        for column, fit in zip(columns[live], fits):
            self._models[column] = fit.model
        self._describe()
        warn_of_gaps(targets)
        warn_of_fits(targets, live, fits, [table.labels[i] for i in self._inputs])
        self._remember(table, always=True)
        self._form = describe_form(table)

    def _given_memory(self, labels: list[Any]) -> list[float | None]:
        if is_auto(self.d):
            return [None] * len(labels)
        d = check_orders(self.d, labels, also="'auto', ")
        if d.min() < -0.5 or d.max() > 1.5:
            raise ValueError(
                f"d must be 'auto' or from -0.5 to 1.5; got {self.d!r}. For more, fit "
                "the differences of X."
            )
        return d.tolist()

    def _describe(self) -> None:
        """Set the public attributes from the models."""
        self.d_, self.se_, self.mean_, self.sigma2_, self.log_likelihood_, self.bic_ = (
            self._collect(
                lambda m: (m.d, m.se[0], m.mean, m.sigma**2, m.log_likelihood, m.bic), 6
            ).T
        )
        orders = self._collect(lambda m: (len(m.ar), len(m.ma)), 2)
        self.p_, self.q_ = np.nan_to_num(orders).astype(int).T
        self.ar_ = self._collect(lambda m: m.ar, self.p_.max())
        self.ma_ = self._collect(lambda m: m.ma, self.q_.max())
        self.coef_ = self._collect(lambda m: m.coef, len(self._inputs))

    def _collect(self, facts: Any, width: int) -> FloatArray:
        """Return a row of facts for each target: padded with zeros, or all NaN."""
        models = [self._models[i] for i in self._target_columns()]
        table = np.full((len(models), width), np.nan)
        for row, model in zip(table, models):
            if model is not None:
                own = facts(model)
                row[: len(own)], row[len(own) :] = own, 0
        return table

    def _lend(self, columns: IntArray, first: FloatArray | None = None) -> "ARFIMA":
        twin = super()._lend(columns, first)
        if first is not None:
            twin._models = [model and model.for_another() for model in twin._models]
        twin._describe()
        return twin

    def _reach(self) -> None:
        return None

    def _input_columns(self) -> IntArray:
        return self._inputs

    def _names_out(self, labels: list[Any]) -> list[Any]:
        return [labels[i] for i in self._target_columns()]

    def _series(
        self, rows: FloatArray
    ) -> Iterator[tuple[int, Model, FloatArray, IntArray]]:
        """Yield each target's place, model, values less the inputs' part, and rows."""
        for place, column in enumerate(self._target_columns()):
            if (model := self._models[column]) is not None:
                x = rows[:, column] - rows[:, self._inputs] @ model.coef
                if len(seen := np.flatnonzero(~np.isnan(x))):
                    yield place, model, x[seen], seen

    def _filter(self, past: FloatArray, table: Table) -> FloatArray:
        rows = np.concatenate([past, table.values])
        errors = np.full((len(rows), len(self.d_)), np.nan)
        for place, model, x, seen in self._series(rows):
            errors[seen, place] = model.innovations(x)[0]
        return errors[len(past) :]

    def _likelihood(self, table: Table) -> Likelihood:
        """Return the mean log density of a column's values, each given all before."""
        past, whole, own = self._surround(table)
        rows, scores = np.concatenate([past, whole.values]), []
        wanted = np.zeros(len(rows), dtype=bool)
        wanted[len(past) :][own] = True
        for place, model, x, seen in self._series(rows):
            # The first value is left out whatever d is, so that all score the same.
            scored = wanted[seen] & (np.arange(len(x)) >= max(model.diff, 1))
            if scored.any() and model.sigma and len(x) >= _SPARE_VALUES:
                target = rows[seen, self._target_columns()[place], None]
                densities = model.log_densities(x)[scored]
                scores.append((densities.mean(), density_baseline(target)))
        if not scores:
            raise TooFewRowsError(
                f"Too few rows to score: a column needs {_SPARE_VALUES} values, with "
                "those remembered, and a model that is not constant."
            )
        return Likelihood(*np.mean(scores, axis=0).tolist())

    def _ahead(self, horizon: Any, exog: Any) -> FloatArray:
        """Return the (2, horizon, targets) means and standard deviations."""
        history = self._history.given()
        if horizon is not None:
            check_integer("horizon", horizon, 1, _LONGEST_HORIZON, also="None")
        if exog is None and not len(self._inputs):
            inputs = np.empty((horizon or 1, 0))
        else:
            names = [self._labels[i] for i in self._inputs]
            inputs = read_future(exog, names, horizon, history, self._form)
        horizon = check_integer("horizon", len(inputs), 1, _LONGEST_HORIZON)
        paths = np.full((2, horizon, len(self.d_)), np.nan)
        for place, model, x, seen in self._series(history.rows()):
            # A column whose last cells are missing is forecast through them.
            skipped = len(history) - 1 - seen[-1]
            paths[:, :, place] = model.forecast(x, horizon, skipped)
            paths[0, :, place] += inputs @ model.coef
        return paths

    def _rows_after(self, values: FloatArray, names: list[Any] | None = None) -> Any:
        form = self._form | {"labels": names or self._names_out(self._labels)}
        return rows_after(self._history.given(), form, values)
