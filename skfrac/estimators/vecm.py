"""An error-correction model for series of any memory."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from skfrac._forecasting.arguments import read_future
from skfrac._input.form import describe_form, rows_after
from skfrac._input.history import History
from skfrac._input.messages import TooFewRowsError, name_columns, warn
from skfrac._input.parameters import (
    check_alpha,
    check_auto_integer,
    check_flag,
    check_integer,
    check_n_jobs,
    normal_margin,
)
from skfrac._input.quantiles import check_quantiles, quantile_names
from skfrac._input.table import Table
from skfrac._input.time_index import Clock
from skfrac.core.arrays import FloatArray, IntArray, largest_modulus
from skfrac.core.fcvar import Regressors
from skfrac.core.memory import default_bandwidth, estimate_memory
from skfrac.core.score import Likelihood, density_baseline
from skfrac.core.spectra import Spectra
from skfrac.core.subspaces import fix_signs
from skfrac.estimators._cointegration import CointegrationTransformer
from skfrac.estimators._fitted import as_fitted
from skfrac.stats._fcvar.doubts import doubt_model, doubt_order, doubt_rank, doubt_tie
from skfrac.stats._fcvar.law import spare_rows
from skfrac.stats._fcvar.model import LONGEST_PATH, Coefficients, Model
from skfrac.stats._fcvar.problem import RankTable, Settings, rank_frame
from skfrac.stats._fcvar.restrictions import (
    RestrictionResult,
    likelihood_ratio,
    read_restrictions,
)
from skfrac.stats._fcvar.rows import ModelRows, Terms
from skfrac.stats._shared.rank_method import RankDecision
from skfrac.stats._shared.terms import check_unexplained, without_seasons
from skfrac.stats._slope.second_opinion import confirmed_doubts

_BASELINE_ROWS = 24


class FractionalVECM(CointegrationTransformer):
    """Model how related series are pulled back to their relations, and forecast them.

    This is Johansen and Nielsen's fractionally cointegrated autoregression (FCVAR).
    With Y = X - μ and L_b = 1 - Δ^b, it is

        Δ^d Y = α β' Δ^(d-b) L_b Y + Σ Γ_i Δ^d L_b^i Y + ε.

    The columns have memory d, and the spreads β'Y have memory d - b. With ``d=1, b=1``
    it is the ordinary VECM with a constant in each relation. `transform` gives
    ``trend_0 … spread_0 …``. X may have up to 12 series. `log_likelihood` is the mean
    log density of a cell given all earlier rows, and it and `score` compare across
    ranks, lags, orders and terms.

    Parameters
    ----------
    rank : int or "auto", default="auto"
        The number of relations, from 0 to `n_features`. "auto" is the least that its
        test does not reject. A column of less memory than the rest counts as one.
    lags : int or "auto", default="auto"
        The number of Γ's, up to 24. "auto" chooses up to 8 by BIC, at full rank.
    d : float or "auto", default="auto"
        The memory of the columns, from 0.01 to 2.
    b : float, "auto" or "free", default="auto"
        The fall in memory, at most d. "auto" ties it to d, so that the spreads have
        short memory, and "free" estimates it.
    constant : {"level", "restricted", "both", None}, default="level"
        "level" estimates μ. "restricted" puts a constant in each relation instead, and
        "both" adds one to each equation too. These, and None, take the series to be
        zero before their first row, so give them `n_initial` rows to forget that.
        The rank tests have no p-values for "both", or for "restricted" unless b is d.
    trend : {"level", "drift", "trend"}, optional
        Johansen's deterministic terms, in place of `constant`. "level" is the default
        model. "drift" lets the columns drift, and "trend" lets the spreads drift too.
        An estimated d is then too low on few rows, so give d if you know it.
    period : float or "auto", optional
        The rows in a season, for centred seasonal dummies. "auto" finds the seasons.
    exog : label or list of labels, optional
        Columns of X that are regressors in each equation, and not series. They are
        neither transformed nor forecast, and `n_features` below leaves them out. The
        rank tests take them to be stationary, so give a price as its changes.
    n_initial : int or "auto", default="auto"
        The first rows, which feed the filters but are left out of the likelihood.
        "auto" is `lags` + 1 if d and b are given as 1, and otherwise 0.
    alpha : float, default=0.05
        The level of the rank tests; see `tests_`.
    output : {"all", "spreads", "trends", "gaps"}, default="all"
        The components that `transform` gives. "all" can be inverted, and has
        `n_features` columns whatever the rank. "gaps" gives ``{column}_gap``: how far
        each column stands from where the common trends put it, in its own units. Those
        names hold in every fold, and at rank 0 the gaps are 0.
    n_jobs : int, optional
        Threads that share the filtering of a long sample.

    Attributes
    ----------
    rank_, lags_ : int
        The numbers of relations and of lags.
    d_ : ndarray of shape (n_features,)
        The model's d, which is the same for every column.
    b_ : float
        The fall in memory.
    cointegrating_vectors_ : ndarray of shape (rank_, n_features)
        β', a row for each relation. Its first `rank_` columns are an identity matrix,
        except that a column which hardly takes part is passed over for the next.
    adjustment_ : ndarray of shape (n_features, rank_)
        α: how each column moves when each relation is a unit above its equilibrium.
    d_se_, b_se_ : float
        Standard errors, which are 0 for what was given.
    cointegrating_vectors_se_, adjustment_se_ : ndarray
        Standard errors. The adjustment's take the relations as known.
    equilibrium_, equilibrium_slope_ : ndarray of shape (rank_,)
        The value to which each relation returns. Under ``trend="trend"`` it is that in
        the first row, and moves by the slope in each row.
    exog_coefs_ : ndarray of shape (n_features, n_inputs)
        The effect of each of `exog` on each column, in the same row.
    periods_ : list of tuple of float
        The seasons that have dummies, which are the same for every column.
    half_life_ : ndarray of shape (rank_,)
        The rows until half of a shock to each spread has gone. It is infinite beyond
        the length of the sample, or 5,000 rows.
    lag_coefs_ : ndarray of shape (lags_, n_features, n_features)
        The Γ's, with a row for each equation.
    level_ : ndarray of shape (n_features,)
        μ, or zeros unless ``constant="level"``.
    covariance_ : ndarray of shape (n_features, n_features)
        The covariance of ε.
    log_likelihood_ : float
        The maximum at `rank_`.
    components_ : ndarray of shape (n_features, n_features)
        A row of weights on the centred input for each trend, then for each spread.
        Those of the spreads are positive multiples of `cointegrating_vectors_`.
    component_d_, component_se_ : ndarray of shape (n_features,)
        The local Whittle estimate of each component's memory, which does not rest on
        the model, and its standard error.
    bandwidth_ : int
        The count of frequencies behind those.
    mean_, scale_ : ndarray of shape (n_features,)
        How the columns were standardised.
    n_samples_ : int
        The complete rows, which are the ones used.
    n_features_in_ : int
        The number of columns.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if all are strings.

    Notes
    -----
    The fit warns if tying b to d hides a relation, which ``b="free"`` mends. It warns
    if seasons or a drift that it was not given, bad prints or a few turbulent rows
    decide its rank. It also warns if its d is far from the columns' own, as its lags
    can stand in for memory.

    With ``d=1`` the estimates agree with those of statsmodels' `VECM`, but the p-values
    differ. A statistic in `tests_` is multiplied by (T - K) / T before its p-value is
    looked up, where T counts the rows and K an equation's coefficients on levels, lags,
    dummies and `exog` (Reinsel and Ahn 1992). The law for ``trend="drift"`` is that of
    series without a true drift, as in R's urca. statsmodels assumes a drift, and has
    lower critical values.

    The laws take d as known. With `trend`, few rows and a lag to spare, d is estimated
    too low and the tests reject too often.

    References
    ----------
    Johansen, S. and Nielsen, M. Ø. (2012). Likelihood inference for a fractionally
    cointegrated vector autoregressive model. Econometrica 80, 2667-2732.

    Jones, M. E. C., Nielsen, M. Ø. and Popiel, M. K. (2014). A fractionally
    cointegrated VAR analysis of economic voting and political support. Canadian Journal
    of Economics 47, 1078-1130.

    Examples
    --------
    >>> import numpy as np
    >>> from skfrac import FractionalVECM
    >>> from skfrac.datasets import load_crude_oil
    >>> model = FractionalVECM().fit(np.log(load_crude_oil()))
    >>> model.rank_, model.cointegrating_vectors_.round(1)
    (1, array([[ 1. , -1.1]]))
    >>> model.forecast(3).shape
    (3, 2)
    """

    def __init__(
        self,
        rank: int | str = "auto",
        *,
        lags: int | str = "auto",
        d: float | str = "auto",
        b: float | str = "auto",
        constant: str | None = "level",
        trend: str | None = None,
        period: float | str | None = None,
        exog: Any = None,
        n_initial: int | str = "auto",
        alpha: float = 0.05,
        output: str = "all",
        n_jobs: int | None = None,
    ) -> None:
        self.rank = rank
        self.lags = lags
        self.d = d
        self.b = b
        self.constant = constant
        self.trend = trend
        self.period = period
        self.exog = exog
        self.n_initial = n_initial
        self.alpha = alpha
        self.output = output
        self.n_jobs = n_jobs

    @property
    def tests_(self) -> pd.DataFrame:
        """For each rank: d, b, the log-likelihood, and its test against full rank.

        ``statistic`` is the plain likelihood ratio. Before its p-value is looked up, it
        is multiplied by (T - K) / T, where T counts the rows in the likelihood and K an
        equation's coefficients on levels, lags, dummies and `exog` (Reinsel and Ahn
        1992). On short samples the p-values are therefore above those of tables.
        """
        return rank_frame(self._tests)

    def update(self, X: Any) -> "FractionalVECM":
        """Add rows for `forecast` and `score` to follow, without refitting.

        Parameters
        ----------
        X : array-like or frame of shape (n_samples, n_features)
            New rows. Any that are already remembered replace their earlier copies.

        Returns
        -------
        self
            The estimator. An update that fails leaves it as it was.
        """
        table = self._read(X)
        self._history: History = self._history.extended(table)
        return self

    @as_fitted
    def forecast(self, horizon: int | None = None, exog: Any = None) -> Any:
        """Forecast the rows after the complete ones given to `fit` and `update`.

        Parameters
        ----------
        horizon : int, optional
            How many rows, up to 5,000. By default, one, or as many as `exog` has.
        exog : array-like or frame of shape (horizon, n_inputs), optional
            The inputs in those rows, if the model has any.

        Returns
        -------
        ndarray or frame of shape (horizon, n_features)
            The nearest row first. A frame, with the index continued, if `fit` had one.
        """
        return self._as_rows(self._ahead(horizon, exog, [0.0])[0])

    @as_fitted
    def forecast_interval(
        self, alpha: float = 0.05, *, horizon: int | None = None, exog: Any = None
    ) -> tuple[Any, Any]:
        """Return bounds for each value of `forecast`, if the errors are Gaussian.

        They use the errors' variance over T - K rows and Student's t, as `tests_`
        explains those counts.

        Parameters
        ----------
        alpha : float, default=0.05
            One minus the coverage.
        horizon : int, optional
            How many rows, up to 5,000. By default, one, or as many as `exog` has.
        exog : array-like or frame of shape (horizon, n_inputs), optional
            The inputs in those rows, if the model has any.

        Returns
        -------
        lower, upper : ndarray or frame of shape (horizon, n_features)
            In the form that `forecast` gives.
        """
        (multiple,) = self._multiples([check_alpha(alpha) / 2])
        lower, upper = self._ahead(horizon, exog, [multiple, -multiple])
        return self._as_rows(lower), self._as_rows(upper)

    @as_fitted
    def forecast_quantiles(
        self,
        quantiles: Any = (0.1, 0.5, 0.9),
        horizon: int | None = None,
        exog: Any = None,
    ) -> Any:
        """Return quantiles of the rows ahead, by the law of `forecast_interval`.

        Parameters
        ----------
        quantiles : float or sequence of float, default=(0.1, 0.5, 0.9)
            The levels, each strictly between 0 and 1.
        horizon : int, optional
            As in `forecast`.
        exog : array-like or frame of shape (horizon, n_inputs), optional
            As in `forecast`.

        Returns
        -------
        ndarray or frame of shape (horizon, n_features * n_quantiles)
            Each series' levels together, with names such as ``y_q10``.
        """
        levels = check_quantiles(quantiles)
        paths = np.stack(self._ahead(horizon, exog, self._multiples(levels)), axis=-1)
        names = quantile_names(self._series_labels, levels)
        return self._as_rows(paths.reshape(len(paths), -1), names)

    @as_fitted
    def predict(self, X: Any) -> Any:
        """Give in row t the forecast of row t + 1, made from the rows up to t.

        With `exog`, it also uses the inputs of row t + 1. Where X lacks them, as for
        its last row, their training means stand in.

        Parameters
        ----------
        X : array-like or frame of shape (n_samples, n_features)
            Training rows, later rows, or both.

        Returns
        -------
        ndarray or frame of shape (n_samples, n_features)
            With the index and the series' names, if X is a frame. An incomplete row
            gives NaN.
        """
        table = self._read(X)
        rows = self._rows_up_to(table)
        if not rows.complete.any():
            return self._by_series(table, rows.place(rows.series))
        model = Model(**self._model)
        forecasts = model.next_rows(rows.series, rows.known, rows.of_next_rows())
        return self._by_series(table, rows.place(forecasts))

    @as_fitted
    def residuals(self, X: Any) -> Any:
        """Return ε: each row less its forecast from the rows before it.

        Parameters
        ----------
        X : array-like or frame of shape (n_samples, n_features)
            Training rows, later rows, or both.

        Returns
        -------
        ndarray or frame of shape (n_samples, n_features)
            In the form that `predict` gives. The `n_initial` first rows give NaN too.
        """
        table = self._read(X)
        rows = self._rows_up_to(table)
        errors = rows.series
        if len(errors):
            errors = Model(**self._model).residuals(rows.series, rows.known)
        errors[: self._check_settings(self.lags_).initial_rows(self.lags_)] = np.nan
        return self._by_series(table, rows.place(errors))

    @as_fitted
    def impulse_response(
        self, horizon: int = 20, *, orthogonal: bool = False
    ) -> FloatArray:
        """Return how each column responds to a shock to each equation.

        Parameters
        ----------
        horizon : int, default=20
            The rows after the shock, up to 5,000.
        orthogonal : bool, default=False
            By default a shock is one unit of one error. If True, it is one standard
            deviation of the part of that error which the earlier columns' errors do not
            explain, and it moves the later columns at once (Cholesky's ordering).

        Returns
        -------
        ndarray of shape (horizon + 1, n_features, n_features)
            Entry [h, i, j] is the response of column i, h rows after a shock to j.
        """
        horizon = check_integer("horizon", horizon, 0, LONGEST_PATH)
        orthogonal = check_flag("orthogonal", orthogonal)
        with np.errstate(over="ignore", invalid="ignore"):
            responses = Model(**self._model).responses(horizon, orthogonal)
        _check_finite(responses, horizon)
        return responses

    @as_fitted
    def inverse_transform(self, X: Any) -> Any:
        """Map trends and spreads back to the series.

        Parameters
        ----------
        X : array-like or frame of shape (n_samples, n_features)
            Output of `transform` with ``output="all"``, or forecasts of it.

        Returns
        -------
        ndarray or frame of shape (n_samples, n_features)
            The rows that `transform` would turn into X, without any `exog`.
        """
        return CointegrationTransformer.inverse_transform(self._of_series(), X)

    @as_fitted
    def test_restrictions(
        self, relations: Any = None, adjustment: Any = None
    ) -> RestrictionResult:
        """Test linear restrictions by refitting the training rows under them.

        A restriction says that a weighted sum of entries is zero, for every relation.
        It is a weight for each column, or a mapping from column names to weights.

        Parameters
        ----------
        relations : mapping, sequence or list of them, optional
            Restrictions on `cointegrating_vectors_`. ``{"a": 1, "b": 1}`` says that
            the two have opposite weights, and ``{"c": 1}`` that c takes no part.
        adjustment : mapping, sequence or list of them, optional
            Restrictions on `adjustment_`. ``{"a": 1}`` says that a leads, and leaves
            it to the other columns to close a spread.

        Returns
        -------
        RestrictionResult
            ``statistic``, ``pvalue``, ``df`` and the restricted ``log_likelihood``.
        """
        on_relations = read_restrictions("relations", relations, self._series_labels)
        on_adjustment = read_restrictions("adjustment", adjustment, self._series_labels)
        settings = self._check_settings(self.lags_)
        if self._known is not None:
            settings = replace(settings, regressors=Regressors(*self._known))
        return likelihood_ratio(
            *settings.pose(self._rows, self.n_jobs),
            settings.orders,
            self.rank_,
            on_relations,
            on_adjustment,
        )

    @as_fitted
    def summary(
        self, alpha: float = 0.05, *, known_relations: bool = False
    ) -> pd.DataFrame:
        """Return the orders, and each relation's weights and adjustment.

        Parameters
        ----------
        alpha : float, default=0.05
            One minus the coverage of the intervals.
        known_relations : bool, default=False
            Whether the standard errors of d and b take the relations as known, as in
            R's FCVAR. Their intervals are then too narrow if b is below 0.5.

        Returns
        -------
        DataFrame
            ``estimate``, ``se``, ``lower`` and ``upper``, by section and name. The
            sections are "order", and "spread_0", "adjustment_0" and so on.
        """
        known = check_flag("known_relations", known_relations)
        d_se, b_se = self._narrow_se if known else (self.d_se_, self.b_se_)
        rows = {("order", "d"): (self.d_[0], d_se), ("order", "b"): (self.b_, b_se)}
        for i in range(self.rank_):
            for section, values, errors in (
                ("spread", self.cointegrating_vectors_, self.cointegrating_vectors_se_),
                ("adjustment", self.adjustment_.T, self.adjustment_se_.T),
            ):
                for label, value, se in zip(self._series_labels, values[i], errors[i]):
                    rows[f"{section}_{i}", str(label)] = value, se
        index = pd.MultiIndex.from_tuples(rows, names=["section", "name"])
        table = pd.DataFrame(rows.values(), index, ["estimate", "se"])
        margin = normal_margin(alpha) * table["se"]
        return table.assign(
            lower=table["estimate"] - margin, upper=table["estimate"] + margin
        )

    @property
    def _series_labels(self) -> list[Any]:
        return [self._labels[i] for i in self._terms["series"]]

    def _of_series(self) -> "FractionalVECM":
        """Return a view whose columns are the series alone."""
        view = self._shallow_copy()
        view._labels = self._series_labels
        return view

    def _input_columns(self) -> IntArray:
        return np.array(self._terms["inputs"], dtype=int)

    def _names_out(self, labels: list[Any]) -> list[Any]:
        inputs = self._input_columns() if len(labels) == self.n_features_in_ else ()
        return super()._names_out([x for i, x in enumerate(labels) if i not in inputs])

    def _weights(self) -> pd.DataFrame:
        return CointegrationTransformer._weights(self._of_series())

    def _lend(
        self, columns: IntArray, first: FloatArray | None = None
    ) -> "FractionalVECM":
        own = None if first is None else first[self._terms["series"]]
        return super()._lend(columns, own)

    def _transform(self, table: Table) -> FloatArray:
        return super()._transform(table.select(self._terms["series"]))

    def _check_settings(self, lags: Any) -> Settings:
        given = self.d, self.b, self.constant, self.n_initial, self.trend
        return Settings.check(lags, *given)

    def _fit(self, table: Table) -> None:
        settings, alpha = self._check_settings(self.lags), check_alpha(self.alpha)
        terms, periods = Terms.of(table, self.period, self.exog, bool(settings.trend))
        rank = check_auto_integer("rank", self.rank, 0, len(terms.series))
        if rank is None:
            settings.require_law()
        self._terms, rows = vars(terms), terms.rows(table.values, table.clock)
        series, labels = table.select(terms.series), self._series_labels
        kept = np.where(rows.complete[:, None], series.values, np.nan)
        spectra = self._standardize(
            series.with_rows(kept, table.clock) if len(terms.inputs) else series
        )
        known = rows.known
        check_unexplained(rows.series, known.others, labels)
        self._rows = rows.series
        self._known = tuple(known) if known.others.size or settings.trend else None
        settings = replace(settings, regressors=known)
        tests = RankTable(self._rows, settings, check_n_jobs(self.n_jobs))
        maximum = tests.maxima[tests.rank(alpha) if rank is None else rank]
        fit = Coefficients(tests.sample, tests.design, settings.orders, maximum)
        waves = known.others[:, : known.others.shape[1] - len(terms.inputs)]
        if waves.size:
            spectra = Spectra(without_seasons(spectra.values(), waves))
        self._set_spreads(spectra, fit.relations * self.scale_)
        self._set_coefficients(fit)
        self.periods_ = [periods] * len(labels)
        self.exog_coefs_ = fit.effects[:, waves.shape[1] :] / terms.units
        self.lags_, self.log_likelihood_ = tests.design.lags, maximum.log_likelihood
        self._tests = tests.values
        self._spare_rows = spare_rows(spectra.n, tests.design)
        self._history, self._form = History.of(table), describe_form(table)
        doubts = doubt_model(tests, labels, rank, waves)
        if rank is None:
            doubts += doubt_rank(tests, alpha) + doubt_tie(tests)
        doubts = confirmed_doubts(spectra, RankDecision(self.rank_, [], doubts))
        if settings.orders.d is None and (far := doubt_order(spectra, fit.model.d)):
            # Another doubt is often its cause, so the two make one warning.
            doubts[-1:] = [" ".join(doubts[-1:] + far)]
        for doubt in doubts:
            warn(f"In {name_columns(labels)}: {doubt}")

    def _set_spreads(self, spectra: Spectra, relations: FloatArray) -> None:
        """Take for trends the principal components of what is orthogonal to them."""
        relations = relations / largest_modulus(relations.T)[:, None]
        rest = np.linalg.qr(relations.T, mode="complete")[0][:, len(relations) :]
        trends = spectra.values() @ rest
        axes = np.linalg.eigh(trends.T @ trends)[1][:, ::-1]
        spreads = relations / np.linalg.norm(relations, axis=1, keepdims=True)
        vectors = np.vstack([fix_signs((rest @ axes).T), spreads])
        self._set_components(vectors, len(relations))
        self.bandwidth_ = default_bandwidth(spectra.n)
        memory = estimate_memory(spectra.mix(vectors), self.bandwidth_)
        self.component_d_, self.component_se_ = memory.d, memory.se

    def _set_coefficients(self, fit: Coefficients) -> None:
        self._model = vars(fit.model)
        self.d_, self.b_ = np.full(len(fit.level), fit.model.d), fit.model.b
        self.cointegrating_vectors_, self.adjustment_ = fit.relations, fit.adjustment
        self.level_, self.equilibrium_ = fit.level, fit.equilibrium
        self.equilibrium_slope_ = fit.slope
        self.lag_coefs_, self.covariance_ = fit.lag_coefs, fit.covariance
        orders, self.cointegrating_vectors_se_, self.adjustment_se_ = (
            fit.standard_errors()
        )
        (self.d_se_, self.b_se_), self._narrow_se = orders.tolist()
        self.half_life_ = fit.model.half_lives(fit.relations, self.n_samples_)

    def _rows_up_to(self, table: Table) -> ModelRows:
        """Return a table's rows, after those that are remembered before them."""
        history = self._history
        position, whole, own = history.place(table)
        values = np.vstack([history.rows(0, position), whole.values])
        clock = whole.clock
        if clock is not None:
            stamps = np.concatenate([*history.stamps, clock.stamps[:0]])[:position]
            clock = Clock(np.append(stamps, clock.stamps), clock.kind)
        else:
            clock = _clock(history)
        rows = Terms(**self._terms).rows(values, clock)
        return replace(rows, own=np.arange(position, len(values))[own])

    def _by_series(self, table: Table, result: FloatArray) -> Any:
        named = table.labels != list(range(len(table.labels)))
        labels = table.labels if named else self._labels
        return table.restore(result, [labels[i] for i in self._terms["series"]])

    def _likelihood(self, table: Table) -> Likelihood:
        """Return the mean log density per cell, of each row given all before it."""
        rows = self._rows_up_to(table)
        scored = np.isin(np.flatnonzero(rows.complete), rows.own)
        scored[:1] = False
        if not scored.any():
            raise TooFewRowsError(
                "X has no complete row that follows another, to score."
            )
        densities = Model(**self._model).log_densities(rows.series, rows.known)
        p = rows.series.shape[1]
        # A few rows cannot show their own spectrum, so the rows before them help.
        count = max(np.count_nonzero(scored), _BASELINE_ROWS + 4 * p)
        latest = rows.series[-count:]
        baseline = density_baseline(latest) if self._subtracts_baseline else 0.0
        return Likelihood(float(densities[scored].mean() / p), baseline)

    def _ahead(
        self, horizon: int | None, exog: Any, multiples: list[float]
    ) -> list[Any]:
        """Return the forecast plus each multiple of its standard error."""
        if horizon is not None:
            check_integer("horizon", horizon, 1, LONGEST_PATH)
        terms, history = Terms(**self._terms), self._history
        inputs: FloatArray = np.empty((horizon or 1, 0))
        if len(terms.inputs) or exog is not None:
            names = [self._labels[i] for i in terms.inputs]
            inputs = read_future(exog, names, horizon, history, self._form)
        horizon = check_integer("horizon", len(inputs), 1, LONGEST_PATH)
        self._warn_if_stale(history.rows())
        model, rows = Model(**self._model), terms.rows(history.rows(), _clock(history))
        known = rows.known.then(rows.of_future(inputs))
        with np.errstate(over="ignore", invalid="ignore"):
            path = model.forecast(rows.series, horizon, known)
            error = model.forecast_error(horizon) if any(multiples) else 0.0
            paths = [path + multiple * error for multiple in multiples]
        _check_finite(paths, horizon)
        return paths

    def _multiples(self, levels: Any) -> list[float]:
        """Return how many standard errors each quantile lies above the forecast."""
        spare = self._spare_rows
        return list(stdtrit(spare, levels) * np.sqrt(self.n_samples_ / spare))

    def _as_rows(self, values: FloatArray, names: list[str] | None = None) -> Any:
        form = self._form | {"labels": names or self._series_labels}
        return rows_after(self._history, form, values)

    def _warn_if_stale(self, rows: FloatArray) -> None:
        missing = np.isnan(rows[::-1])
        latest = missing[: missing.any(axis=1).argmin()]
        if not latest.all():
            names = (self._labels[i] for i in np.flatnonzero(latest.any(axis=0)))
            warn(
                f"The last {len(latest)} rows lack {name_columns(names)}, so the "
                "forecast is made from the rows before them. Fill those cells and give "
                "the rows to update."
            )


def _clock(history: History) -> Clock | None:
    return Clock(np.concatenate(history.stamps), history.kind) if history.kind else None


def _check_finite(paths: Any, horizon: int) -> None:
    if not np.isfinite(paths).all():
        raise ValueError(
            f"The fitted model is explosive, and overflows within {horizon} rows. "
            "Forecast fewer, or fit a lower rank or fewer lags."
        )
