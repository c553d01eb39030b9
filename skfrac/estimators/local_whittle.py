"""Semiparametric estimates of each column's memory."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from skfrac._input.capacity import check_fits
from skfrac._input.missing import Gaps, count_observed, warn_of_gaps
from skfrac._input.parameters import (
    check_auto_integer,
    check_choice,
    check_flag,
    check_integer,
    check_taper,
    normal_margin,
)
from skfrac._input.table import Table, read_table
from skfrac.core.arrays import ComplexArray, FloatArray, blocks, largest_modulus
from skfrac.core.clean_memory import window_memory
from skfrac.core.cleaning import clean_observed
from skfrac.core.filters import difference, estimate_level
from skfrac.core.fourier import dft
from skfrac.core.memory import METHODS, MemorySettings
from skfrac.core.rolling import WindowStatistic
from skfrac.core.score import Likelihood
from skfrac.core.spectra import average_periodogram
from skfrac.core.whittle import memory_correlation
from skfrac.estimators._column_memory import (
    LeavesOutCycles,
    MemoryRecipe,
    estimate_columns,
    mean_likelihood,
    one_if_shared,
)
from skfrac.estimators._fitted import as_fitted
from skfrac.estimators._rolling import RollingFilter
from skfrac.estimators._scoring import ScoredByLikelihood
from skfrac.estimators.protocol import Traits


class LocalWhittleEstimator(LeavesOutCycles, ScoredByLikelihood, RollingFilter):
    """Estimate each column's memory d from its lowest frequencies.

    `fit` estimates from the whole sample. `transform` gives each row the estimate
    from the `window` values that end there, named ``{column}_d``.

    Parameters
    ----------
    bandwidth : int, float or "auto", default=0.65
        The Fourier frequencies to use: a count, or an exponent of the number of rows
        (of the window, in `transform`). "auto" chooses for each column from its data.
        A wider band has less variance, and more bias from short-run dynamics.
    method : str, default="standard"
        - "standard": local Whittle.
        - "robust": weighs short-run dynamics, added noise, level shifts and a linear
          trend at once, for when you want d itself and do not know what else is there.
          It reads up to 2,048 frequencies, and narrows the band towards `bandwidth`
          while no such spectrum fits. Its interval includes the doubt about the cause.
        - "noise", "shifts", "noise-shifts": allow for added white noise, for level
          shifts, or for both. d is below 0.99 plus the differences taken, and above
          0.01, or -0.49 for "shifts".
        - "polynomial": allows for a smooth short-run spectrum. Like the three above it
          needs a wide band, and takes `bandwidth="auto"` to mean 0.8.
        - "exact": exact local Whittle from -1 to 3.5, less the mean or, where d is
          plainly above 1, the first value.
        - "two-step": its two-step version for an unknown mean.
        - "gph": log-periodogram regression.
    clean : bool, default=True
        Whether to leave cycles and spikes out of the estimate where they plainly
        distort it. Otherwise it is the textbook estimate. The data is never altered.
    diff : int or "auto", default="auto"
        Whole differences to take first. They are added back. "auto" differences a
        column while its estimate is 0.6 or more; the exact methods need none.
    taper : {None, "hurvich-chen", "cosine", "bartlett", "kolmogorov"}, default=None
        A taper against leakage from trends, at a cost in variance. The last three use
        every third, second and third frequency. Only for "standard" and "gph".
    taper_order : int, default=1
        The power of the "hurvich-chen" taper.
    polynomial_order : int, default=1
        How many even powers of the frequency the "polynomial" method fits.
    detrend : int, optional
        The degree of a polynomial in time to remove first.
    trim : int, default=0
        How many of the lowest frequencies to leave out, as against level shifts.
    bounds : (float, float), optional
        The least and greatest d to allow.
    window : int or "auto", default="auto"
        The values behind each rolling estimate. "auto" is 256, fewer in short samples.
    warmup : {"fill", "nan"}, default="fill"
        What a row with less than a window behind it gets: `d_`, or NaN.
    history : bool or frame, default=True
        Whether to remember rows. If False, each X is a series of its own. A frame with
        dates, such as all of X before it is split, also gives each row the earlier
        rows that a splitter left out. Nothing is learned from it.
    n_jobs : int, optional
        Workers among which joblib shares the columns.

    Attributes
    ----------
    d_ : ndarray of shape (n_features,)
        The memory of each column as given.
    se_ : ndarray of shape (n_features,)
        Finite-sample standard errors.
    diff_ : ndarray of shape (n_features,)
        The whole differences taken.
    bandwidth_ : int or ndarray of shape (n_features,)
        The count of frequencies: an array if columns differ in it.
    n_samples_ : ndarray of shape (n_features,)
        The values that each column has.
    window_ : int
        The window in use.
    periods_ : list of n_features tuples
        The periods of each column's cycles, in rows. Empty unless `clean`.
    n_spikes_ : ndarray of shape (n_features,)
        The spikes left out of each estimate.
    n_features_in_ : int
        The number of columns.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if all are strings.

    Notes
    -----
    `clean` leaves cycles and spikes out if that moves d by more than about half a
    standard error. A series may have several periods, which need not be whole, and its
    season may have any shape and may grow. Dates suggest periods, but the values
    decide. A spike is one value, or two in a row, that leaves the path and comes
    straight back. Gross ones may be up to five. `transform` and `score` use the periods
    that `fit` found. They fit the cycles anew within each window, so no row sees the
    future.

    ``bandwidth="auto"`` weighs ARMA(1, 1) models of the short run by their fit, and
    takes the count, from √n to n^0.8, with the least squared bias plus variance.
    `conf_int` allows for the bias that is left, and `se_` takes the count as given.

    "noise" cannot identify a d near 0, nor "shifts" one near 1. With ``history=False``,
    `fit` must prepare `covariance_`, which takes several times as long. For d alone,
    call `local_whittle`.

    With ``clean=False`` the estimates agree with pyelw's to 1e-5, except as follows:

    - "exact" is its ``mean_est="mean"``, unless local Whittle puts d significantly
      above 1. There the demeaned estimate sticks near 1 whatever the truth, so the
      first value is subtracted, as with its ``mean_est="init"``.
    - In "two-step", both search within 2.576 standard errors of a tapered estimate.
      They can part by about 1e-3 if the minimum lies at an end of that interval.
    - The "hurvich-chen" taper is evaluated at t, as in Chen and Hurvich (2006), and in
      pyelw at t - ½. The typical gap is 3e-3 at n = 100, 2e-4 at n = 500 and 1e-4 at n
      = 1,000.
    - The other tapers use every second or third frequency. pyelw divides its sums by m
      over that spacing, and not by their number of terms, which biases d unless m is a
      multiple of the spacing. The gap is 0.01 to 0.05 at the default bandwidth, and
      grows as the band narrows: with the cosine taper, n = 2,520 and m = 50, pyelw's
      bias is 0.10 and skfrac's -0.02. Give pyelw the multiple below m, and the two
      agree. skfrac also removes the mean before tapering.
    - pyelw has no "gph". Its regressor is Geweke and Porter-Hudak's log(4 sin²(λ/2)).

    References
    ----------
    Robinson, P. M. (1995). Gaussian semiparametric estimation of long range
    dependence. Annals of Statistics 23, 1630-1661.

    Shimotsu, K. and Phillips, P. C. B. (2005). Exact local Whittle estimation of
    fractional integration. Annals of Statistics 33, 1890-1933.

    Hurvich, C. M., Moulines, E. and Soulier, P. (2005). Estimating long memory in
    volatility. Econometrica 73, 1283-1328.

    Hou, J. and Perron, P. (2014). Modified local Whittle estimator for long memory
    processes in the presence of low frequency (and other) contaminations. Journal of
    Econometrics 182, 309-328.

    Andrews, D. W. K. and Sun, Y. (2004). Adaptive local polynomial Whittle estimation
    of long-range dependence. Econometrica 72, 569-614.

    Geweke, J. and Porter-Hudak, S. (1983). The estimation and application of long
    memory time series models. Journal of Time Series Analysis 4, 221-238.

    Examples
    --------
    >>> import numpy as np
    >>> from skfrac import LocalWhittleEstimator
    >>> from skfrac.datasets import load_crude_oil
    >>> estimator = LocalWhittleEstimator().fit(np.log(load_crude_oil()))
    >>> estimator.conf_int().round(2)
    array([[0.65, 0.97],
           [0.64, 0.96]])
    >>> estimator.get_feature_names_out().tolist()
    ['Brent_d', 'WTI_d']
    """

    traits = Traits("columns", "columns", borrows_median=True)

    def __init__(
        self,
        bandwidth: float | str = 0.65,
        *,
        method: str = "standard",
        clean: bool = True,
        diff: int | str = "auto",
        taper: str | None = None,
        taper_order: int = 1,
        polynomial_order: int = 1,
        detrend: int | None = None,
        trim: int = 0,
        bounds: tuple[float, float] | None = None,
        window: int | str = "auto",
        warmup: str = "fill",
        history: Any = True,
        n_jobs: int | None = None,
    ) -> None:
        self.bandwidth = bandwidth
        self.method = method
        self.clean = clean
        self.diff = diff
        self.taper = taper
        self.taper_order = taper_order
        self.polynomial_order = polynomial_order
        self.detrend = detrend
        self.trim = trim
        self.bounds = bounds
        self.window = window
        self.warmup = warmup
        self.history = history
        self.n_jobs = n_jobs

    @property
    def covariance_(self) -> FloatArray:
        """The covariance of `d_`, of shape (n_features, n_features), made on demand.

        Two estimates correlate as the square of their columns' coherence, once each
        column is differenced by its own d (Robinson and Yajima 2002, Proposition 1).
        """
        if not hasattr(self, "d_"):
            raise AttributeError("covariance_ exists only after fit.")
        p = len(self.d_)
        check_fits((4, p, p), f"The covariance of {p:,} columns", "Use se_, or fewer.")
        w = self._ordinates if self._rows is None else self._whiten(self._rows)
        correlation = memory_correlation(average_periodogram(w).real)
        np.fill_diagonal(correlation, 1.0)
        return correlation * np.outer(self.se_, self.se_)

    @as_fitted
    def conf_int(self, alpha: float = 0.05) -> FloatArray:
        """Return a normal confidence interval for each d.

        It is wider than `se_` alone implies where the settings bring a bias of known
        size: under `detrend`, `bandwidth="auto"`, or "exact" with d just above 1.
        With "auto", "noise-shifts" or "robust" it allows for a spectrum that the
        sample cannot rule out, and so is conservative on a plain series.

        Parameters
        ----------
        alpha : float, default=0.05
            One minus the coverage.

        Returns
        -------
        ndarray of shape (n_features, 2)
            The lower and upper ends.
        """
        margin = normal_margin(alpha) * np.hypot(self.se_, self._bias)
        return np.column_stack([self.d_ - margin, self.d_ + margin])

    @as_fitted
    def summary(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return each column's estimate, its interval and what it rests on.

        Parameters
        ----------
        alpha : float, default=0.05
            One minus the coverage of the interval.

        Returns
        -------
        DataFrame of shape (n_features, 7)
            A row for each column.
        """
        lower, upper = self.conf_int(alpha).T
        return self._by_column(
            d=self.d_,
            se=self.se_,
            lower=lower,
            upper=upper,
            diff=self.diff_,
            bandwidth=self.bandwidth_,
            n_samples=self.n_samples_,
        )

    def _recipe(self) -> MemoryRecipe:
        method = check_choice("method", self.method, METHODS)
        taper = check_taper(self.taper, self.taper_order)
        if self.taper is not None and method not in ("standard", "gph"):
            raise ValueError(
                f"taper must be None with method={method!r}, which takes no taper; "
                f"got {self.taper!r}."
            )
        settings = MemorySettings(
            method=method,
            diff=check_auto_integer("diff", self.diff, 0, 10),
            taper=taper,
            trim=check_integer("trim", self.trim),
            bounds=_check_bounds(self.bounds),
            polynomial_order=check_integer(
                "polynomial_order", self.polynomial_order, 1, 4
            ),
        )
        if self.detrend is not None:
            check_integer("detrend", self.detrend, 0, 20, also="None")
        return MemoryRecipe(
            self.bandwidth, settings, self.detrend, check_flag("clean", self.clean)
        )

    def _likelihood(self, table: Table) -> Likelihood:
        return mean_likelihood(table, self.d_, self._harmonics)

    def _fit(self, table: Table) -> None:
        recipe = self._recipe()
        fit = estimate_columns(table, recipe, self.n_jobs)
        self.d_, self.se_, self.diff_ = fit.d, fit.se, fit.diff
        self._bias = fit.bias
        self._keep_cleaning(fit)
        self.bandwidth_ = one_if_shared(fit.bandwidth)
        self.n_samples_ = count_observed(table, 0)
        self._fit_window(int(self.n_samples_.max()), recipe.fewest_rows)
        warn_of_gaps(table)
        self._remember(table)
        # The covariance is made later, from the remembered rows if there are any.
        history = self._history
        self._rows = history.rows() if history and history.last_given is None else None
        if self._rows is None:
            self._ordinates = self._whiten(table.values)

    def _whiten(self, rows: FloatArray) -> ComplexArray:
        """Return the DFT of the clean columns' differences by d, on one calendar."""
        m = np.max(self.bandwidth_)
        w: ComplexArray = np.zeros((m, len(self.d_)), dtype=np.complex128)
        live = np.flatnonzero(~np.isnan(self.d_))
        dirty = np.array(list(map(bool, self.periods_))) | (self.n_spikes_ > 0)
        for share in blocks(len(live), len(rows), 2**21):
            block = live[share]
            X, d = np.asfortranarray(rows[:, block]), self.d_[block]
            gaps = Gaps(X)
            for i in np.flatnonzero(dirty[block]):
                cells = gaps.observed[:, [i]]
                x = X[cells[:, 0], i : i + 1]
                cleaned = clean_observed(x, cells, self.periods_[block[i]])
                X[cells[:, 0], i] = cleaned.values[:, 0]
            X = gaps.close(X)
            level = estimate_level(X.sum(axis=0) / gaps.counts, X[0], d)
            shocks = gaps.reopen(difference(X, d, level=level))
            w[:, block] = dft(np.nan_to_num(shocks - np.nanmean(shocks, axis=0)), m)
        return w / largest_modulus(w)

    def _window_statistic(self) -> WindowStatistic:
        recipe = self._recipe()
        m = recipe.count(self.window_, self._window_words())
        return partial(_window_memory, recipe, m, self._harmonics, self.d_)

    def _filter(self, past: FloatArray, table: Table) -> FloatArray:
        seasonal = np.array([bool(own) for own in self.periods_])
        if len(seasonal) == 1 or not seasonal.any():
            return super()._filter(past, table)
        # Windows are batched across columns, but each column's cycles are its own.
        features = np.empty(table.values.shape, dtype=table.dtype)
        for columns in np.flatnonzero(~seasonal), *np.flatnonzero(seasonal)[:, None]:
            if len(columns):
                part = self._lend(columns)
                features[:, columns] = part._filter(
                    past[:, columns], table.select(columns)
                )
        return features

    def _training_values(self) -> FloatArray:
        return self.d_[:, None]

    def _names_out(self, labels: list[Any]) -> list[Any]:
        return [f"{label}_d" for label in labels]


def local_whittle(X: Any, bandwidth: float | str = 0.65, **options: Any) -> Any:
    """Estimate the memory d of each column.

    Parameters
    ----------
    X : array-like, Series or frame of shape (n_samples,) or (n_samples, n_features)
        The series. NaN cells are skipped.
    bandwidth : int, float or "auto", default=0.65
        The Fourier frequencies to use: a count, or an exponent of the number of rows.
    **options
        `method`, `clean`, `diff`, `taper`, `taper_order`, `polynomial_order`,
        `detrend`, `trim`, `bounds` and `n_jobs`, as in `LocalWhittleEstimator`, which
        also gives standard errors.

    Returns
    -------
    float or ndarray of shape (n_features,)
        A float if X is one-dimensional.

    References
    ----------
    Robinson, P. M. (1995). Gaussian semiparametric estimation of long range
    dependence. Annals of Statistics 23, 1630-1661.

    Examples
    --------
    >>> import numpy as np
    >>> from skfrac import local_whittle
    >>> from skfrac.datasets import load_crude_oil
    >>> round(local_whittle(np.log(load_crude_oil()["Brent"]), 48, diff=0), 4)
    0.8916
    """
    estimator = LocalWhittleEstimator(bandwidth, **options)
    table = read_table(X, allow_1d=True)
    d = estimate_columns(table, estimator._recipe(), estimator.n_jobs).d
    warn_of_gaps(table)
    return float(d[0]) if table.is_1d else d


def _window_memory(
    recipe: MemoryRecipe,
    m: int | None,
    harmonics: list[tuple[float, ...]] | None,
    d: FloatArray,
    windows: FloatArray,
) -> FloatArray:
    """Return the d of windows, which come from one column if that has cycles."""
    estimate = partial(recipe.estimate, m=m)
    if harmonics is None:
        return estimate(windows).d[None, :]
    return window_memory(estimate, harmonics[0], d[0], windows)[None, :]


def _check_bounds(bounds: Any) -> tuple[float, float] | None:
    if bounds is None:
        return None
    try:
        low, high = map(float, bounds)
    except (TypeError, ValueError):
        low = high = np.nan
    if not low < high:
        raise ValueError(
            f"bounds must be None or (low, high) with low < high; got {bounds!r}."
        )
    return low, high
