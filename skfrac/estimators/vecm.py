"""An error-correction model for series of any memory."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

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
from skfrac._input.table import Table
from skfrac.core.arrays import FloatArray, largest_modulus
from skfrac.core.memory import default_bandwidth, estimate_memory
from skfrac.core.spectra import Spectra
from skfrac.core.subspaces import fix_signs
from skfrac.estimators._cointegration import CointegrationTransformer
from skfrac.estimators._fitted import as_fitted
from skfrac.stats._fcvar.doubts import doubt_model, doubt_rank, doubt_tie
from skfrac.stats._fcvar.law import spare_rows
from skfrac.stats._fcvar.model import LONGEST_PATH, Coefficients, Model
from skfrac.stats._fcvar.problem import RankTable, Settings, rank_frame
from skfrac.stats._fcvar.restrictions import (
    RestrictionResult,
    likelihood_ratio,
    read_restrictions,
)
from skfrac.stats._shared.rank_method import RankDecision
from skfrac.stats._slope.second_opinion import confirmed_doubts


class FractionalVECM(CointegrationTransformer):
    """Model how related series are pulled back to their relations, and forecast them.

    This is Johansen and Nielsen's fractionally cointegrated autoregression (FCVAR).
    With Y = X - μ and L_b = 1 - Δ^b, it is

        Δ^d Y = α β' Δ^(d-b) L_b Y + Σ Γ_i Δ^d L_b^i Y + ε.

    The columns have memory d, and the spreads β'Y have memory d - b. With ``d=1, b=1``
    it is the ordinary VECM with a constant in each relation. `transform` gives
    ``trend_0 … spread_0 …``. X may have up to 12 columns.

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
    n_initial : int or "auto", default="auto"
        The first rows, which feed the filters but are left out of the likelihood.
        "auto" is `lags` + 1 if d and b are given as 1, and otherwise 0.
    alpha : float, default=0.05
        The level of the rank tests.
    output : {"all", "spreads", "trends"}, default="all"
        The components that `transform` gives. "all" can be inverted, and has
        `n_features` columns whatever the rank.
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
    equilibrium_ : ndarray of shape (rank_,)
        The value to which each relation returns.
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
        self.n_initial = n_initial
        self.alpha = alpha
        self.output = output
        self.n_jobs = n_jobs

    @property
    def tests_(self) -> pd.DataFrame:
        """For each rank: d, b, the log-likelihood, and its test against full rank."""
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
    def forecast(self, horizon: int | None = None) -> Any:
        """Forecast the rows after the complete ones given to `fit` and `update`.

        Parameters
        ----------
        horizon : int, optional
            How many rows, up to 5,000. By default, one.

        Returns
        -------
        ndarray or frame of shape (horizon, n_features)
            The nearest row first. A frame, with the index continued, if `fit` had one.
        """
        return self._ahead(horizon, [0.0])[0]

    @as_fitted
    def forecast_interval(
        self, alpha: float = 0.05, *, horizon: int | None = None
    ) -> tuple[Any, Any]:
        """Return bounds for each value of `forecast`, if the errors are Gaussian.

        Parameters
        ----------
        alpha : float, default=0.05
            One minus the coverage.
        horizon : int, optional
            How many rows, up to 5,000. By default, one.

        Returns
        -------
        lower, upper : ndarray or frame of shape (horizon, n_features)
            In the form that `forecast` gives.
        """
        spare = self._spare_rows
        quantile = stdtrit(spare, check_alpha(alpha) / 2) * np.sqrt(
            self.n_samples_ / spare
        )
        lower, upper = self._ahead(horizon, [quantile, -quantile])
        return lower, upper

    @as_fitted
    def score(self, X: Any, y: Any = None) -> float:
        """Return the mean log density of the rows of X, each given all before it.

        Parameters
        ----------
        X : array-like or frame of shape (n_samples, n_features)
            Held-out rows. If none are remembered before them, the first is not scored.
        y : None
            Ignored.

        Returns
        -------
        float
            The log-likelihood per cell, which compares across ranks, lags and orders.
            Higher is better.
        """
        position, whole, own = self._history.place(self._read(X))
        rows = np.vstack([self._history.rows(0, position), whole.values])
        complete = ~np.isnan(rows).any(axis=1)
        scored = np.zeros(len(rows), dtype=bool)
        scored[position:][own] = True
        scored = scored[complete][1:]
        if not scored.any():
            raise TooFewRowsError(
                "X has no complete row that follows another, to score."
            )
        densities = Model(**self._model).log_densities(rows[complete])
        return float(densities[1:][scored].mean() / rows.shape[1])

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
        on_relations = read_restrictions("relations", relations, self._labels)
        on_adjustment = read_restrictions("adjustment", adjustment, self._labels)
        settings = self._check_settings(self.lags_)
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
                for label, value, se in zip(self._labels, values[i], errors[i]):
                    rows[f"{section}_{i}", str(label)] = value, se
        index = pd.MultiIndex.from_tuples(rows, names=["section", "name"])
        table = pd.DataFrame(rows.values(), index, ["estimate", "se"])
        margin = normal_margin(alpha) * table["se"]
        return table.assign(
            lower=table["estimate"] - margin, upper=table["estimate"] + margin
        )

    def _check_settings(self, lags: Any) -> Settings:
        return Settings.check(lags, self.d, self.b, self.constant, self.n_initial)

    def _fit(self, table: Table) -> None:
        settings, alpha = self._check_settings(self.lags), check_alpha(self.alpha)
        rank = check_auto_integer("rank", self.rank, 0, len(table.labels))
        if rank is None:
            settings.require_law()
        spectra = self._standardize(table)
        self._rows = _complete(table.values)
        tests = RankTable(self._rows, settings, check_n_jobs(self.n_jobs))
        maximum = tests.maxima[tests.rank(alpha) if rank is None else rank]
        fit = Coefficients(tests.sample, tests.design, settings.orders, maximum)
        self._set_spreads(spectra, fit.relations * self.scale_)
        self._set_coefficients(fit)
        self.lags_, self.log_likelihood_ = tests.design.lags, maximum.log_likelihood
        self._tests = tests.values
        self._spare_rows = spare_rows(spectra.n, tests.design)
        self._history, self._form = History.of(table), describe_form(table)
        doubts = doubt_model(tests, table.labels, rank)
        if rank is None:
            doubts += doubt_rank(tests, alpha) + doubt_tie(tests)
        for doubt in confirmed_doubts(spectra, RankDecision(self.rank_, [], doubts)):
            warn(f"In {name_columns(table.labels)}: {doubt}")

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
        self.lag_coefs_, self.covariance_ = fit.lag_coefs, fit.covariance
        orders, self.cointegrating_vectors_se_, self.adjustment_se_ = (
            fit.standard_errors()
        )
        (self.d_se_, self.b_se_), self._narrow_se = orders.tolist()
        self.half_life_ = fit.model.half_lives(fit.relations, self.n_samples_)

    def _ahead(self, horizon: int | None, multiples: list[float]) -> list[Any]:
        """Return the forecast plus each multiple of its standard error."""
        horizon = 1 if horizon is None else horizon
        horizon = check_integer("horizon", horizon, 1, LONGEST_PATH)
        model, rows = Model(**self._model), self._history.rows()
        self._warn_if_stale(rows)
        with np.errstate(over="ignore", invalid="ignore"):
            path = model.forecast(_complete(rows), horizon)
            error = model.forecast_error(horizon) if any(multiples) else 0.0
            paths = [path + multiple * error for multiple in multiples]
        if not np.isfinite(paths).all():
            raise ValueError(
                f"The fitted model is explosive, and overflows within {horizon} rows. "
                "Forecast fewer, or fit a lower rank or fewer lags."
            )
        return [rows_after(self._history, self._form, path) for path in paths]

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


def _complete(rows: FloatArray) -> FloatArray:
    """Return a copy of the rows that have no missing cell."""
    return rows[~np.isnan(rows).any(axis=1)]
