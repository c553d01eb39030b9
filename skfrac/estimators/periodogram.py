"""The low-frequency spectrum, of the whole sample and of trailing windows."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from skfrac._input.capacity import check_fits
from skfrac._input.messages import name_columns, warn
from skfrac._input.missing import count_observed, observed_groups, usable_columns, widen
from skfrac._input.parameters import (
    check_flag,
    check_integer,
    check_taper,
    resolve_bandwidth,
)
from skfrac._input.system import FEWEST_ROWS, complete_rows
from skfrac._input.table import Table
from skfrac.core.arrays import (
    ComplexArray,
    FloatArray,
    IntArray,
    blocks,
    largest_modulus,
)
from skfrac.core.rolling import WindowStatistic
from skfrac.core.score import FEWEST_SCORED_ROWS, Likelihood, flat_spectrum_likelihood
from skfrac.core.spectra import Ordinates, Spectra, average_periodogram, to_correlation
from skfrac.core.tapers import Taper
from skfrac.estimators._fitted import as_fitted
from skfrac.estimators._rolling import RollingFilter
from skfrac.estimators._scoring import ScoredByLikelihood
from skfrac.estimators.protocol import Traits

# A flat window has no power. Its log is that of this share of the training value.
_LEAST_SHARE = 1e-12
_WINDOWS_AVERAGED = 64


class TaperedPeriodogram(ScoredByLikelihood, RollingFilter):
    """The tapered periodogram at the lowest Fourier frequencies.

    `fit` takes the joint spectrum of the complete rows. `transform` gives each row the
    ordinates of the `window` values that end there, named ``{column}_f{j}`` from j = 1.

    Parameters
    ----------
    bandwidth : int or float, default=0.5
        The Fourier frequencies to keep: a count, or an exponent of the number of rows
        (of the window, in `transform`).
    taper : {"hurvich-chen", "cosine", "bartlett", "kolmogorov", None}, \
default="hurvich-chen"
        The taper. The first is complex, and shifts frequency j to j + `taper_order`/2.
    taper_order : int, default=1
        The power of the "hurvich-chen" taper.
    diff : int, default=0
        Whole differences to take first.
    window : int or "auto", default="auto"
        The values behind each row of features. "auto" is 256, fewer in short samples.
    warmup : {"fill", "nan"}, default="fill"
        What a row with less than a window behind it gets: the mean features of windows
        spread over the training rows, or NaN.
    log : bool, default=False
        Whether `transform` gives the logs of the ordinates.
    history : bool or frame, default=True
        Whether to remember rows. If False, each X is a series of its own. A frame with
        dates, such as all of X before it is split, also gives each row the earlier
        rows that a splitter left out. Nothing is learned from it.

    Attributes
    ----------
    frequencies_ : ndarray of shape (bandwidth_,)
        In radians per row.
    dft_ : complex ndarray of shape (bandwidth_, n_features)
        w_j = (2π Σ|h_t|²)^(-1/2) Σ h_t x_t exp(+itλ_j), for the taper h.
    periodogram_ : ndarray of shape (bandwidth_, n_features)
        |w_j|².
    bandwidth_ : int
        The count of frequencies in the fit.
    n_samples_ : int
        The complete rows.
    window_ : int
        The window in use.
    n_features_in_ : int
        The number of columns.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if all are strings.

    References
    ----------
    Chen, W. W. and Hurvich, C. M. (2006). Semiparametric estimation of fractional
    cointegrating subspaces. Annals of Statistics 34, 2939-2979.

    Velasco, C. (1999). Gaussian semiparametric estimation of non-stationary time
    series. Journal of Time Series Analysis 20, 87-127.

    Examples
    --------
    >>> import numpy as np
    >>> from skfrac import TaperedPeriodogram
    >>> from skfrac.datasets import load_crude_oil
    >>> prices = np.log(load_crude_oil())
    >>> spectrum = TaperedPeriodogram(3, diff=1, window=60, log=True).fit(prices)
    >>> bool(spectrum.coherence_[0, 1] > 0.9)
    True
    >>> list(spectrum.transform(prices))
    ['Brent_f1', 'Brent_f2', 'Brent_f3', 'WTI_f1', 'WTI_f2', 'WTI_f3']
    """

    dft_: ComplexArray

    traits = Traits("complete columns")

    def __init__(
        self,
        bandwidth: float = 0.5,
        *,
        taper: str | None = "hurvich-chen",
        taper_order: int = 1,
        diff: int = 0,
        window: int | str = "auto",
        warmup: str = "fill",
        log: bool = False,
        history: Any = True,
    ) -> None:
        self.bandwidth = bandwidth
        self.taper = taper
        self.taper_order = taper_order
        self.diff = diff
        self.window = window
        self.warmup = warmup
        self.log = log
        self.history = history

    @property
    def averaged_periodogram_(self) -> FloatArray:
        """The mean over j of Re w_j w_j*, of shape (n_features, n_features)."""
        return _cross_spectrum(self.dft_).real

    @property
    def coherence_(self) -> FloatArray:
        """The squared coherence over the band, of shape (n_features, n_features)."""
        w: ComplexArray = self.dft_ / largest_modulus(self.dft_)
        spectrum = _cross_spectrum(w)
        coherence = np.minimum(to_correlation(np.abs(spectrum)) ** 2, 1.0)
        np.fill_diagonal(coherence, 1.0)
        return coherence

    @as_fitted
    def summary(self) -> pd.DataFrame:
        """Return each column's mean ordinate and the period of its largest.

        Returns
        -------
        DataFrame of shape (n_features, 2)
            A row for each column. The period is in rows.
        """
        peak = self.frequencies_[self.periodogram_.argmax(axis=0)]
        power = self.periodogram_.mean(axis=0)
        period = np.where(np.isnan(power), np.nan, 2 * np.pi / peak)
        return self._by_column(mean_power=power, peak_period=period)

    def _likelihood(self, table: Table) -> Likelihood:
        live = np.flatnonzero(~np.isnan(self._floor))
        rows = complete_rows(
            table.select(live), FEWEST_SCORED_ROWS + self.diff, quiet=True
        )
        spectrum = _cross_spectrum(self.dft_[:, live]).real
        return flat_spectrum_likelihood(rows, spectrum, self.diff, self._taper())

    def _lend(
        self, columns: IntArray, first: FloatArray | None = None
    ) -> "TaperedPeriodogram":
        twin = super()._lend(columns, first)
        twin.frequencies_, twin.dft_ = self.frequencies_, self.dft_[:, columns]
        twin.periodogram_ = self.periodogram_[:, columns]
        return twin

    def _taper(self) -> Taper:
        return check_taper(self.taper, self.taper_order)

    def _count(self, n: int, of: str) -> int:
        high = (n - self.diff) // 2 - self._taper().order
        return resolve_bandwidth(self.bandwidth, n, low=1, high=high, of=of)

    def _fit(self, table: Table) -> None:
        check_integer("diff", self.diff, 0, 10)
        check_flag("log", self.log)
        taper = self._taper()
        live, p = usable_columns(table, FEWEST_ROWS), len(table.labels)
        self._remember(table)
        table = table if len(live) == p else table.select(live)
        rows = complete_rows(table, FEWEST_ROWS)
        self.n_samples_ = len(rows)
        self.bandwidth_ = self._count(len(rows), "the sample")
        band = _ordinates(taper, self.diff, self.bandwidth_, rows)
        flat = band.power()[1]
        if flat.any():
            names = name_columns(table.labels[i] for i in np.flatnonzero(flat))
            warn(f"X is constant in {names} at these frequencies: its spectrum is 0.")
        self.frequencies_, self.dft_ = band.frequencies, np.where(flat, 0, band.w)
        if np.abs(self.dft_).max() > np.sqrt(np.finfo(np.float64).max / len(band.w)):
            raise ValueError("The periodogram overflows float64. Rescale X.")
        self.periodogram_ = np.abs(self.dft_) ** 2
        self._floor = np.maximum(
            _LEAST_SHARE * self.periodogram_.mean(axis=0), np.finfo(np.float64).tiny
        )
        counts = count_observed(table, 0)
        self._fit_window(int(counts.max()), FEWEST_ROWS)
        self._fill = widen(self._typical_features(table, counts).T, live, p).T
        self.dft_, self.periodogram_, self._floor = (
            widen(values, live, p)
            for values in (self.dft_, self.periodogram_, self._floor)
        )

    def _typical_features(self, table: Table, counts: np.ndarray) -> FloatArray:
        """Average the features of windows spread over the training rows."""
        try:
            m = self._count(self.window_, self._window_words())
        except ValueError:
            return np.empty((len(counts), 0))  # `transform` raises this again
        fill = np.empty((len(counts), m))
        for columns, X in observed_groups(table, counts):
            length = min(self.window_, len(X))
            starts = np.linspace(0, len(X) - length, _WINDOWS_AVERAGED).astype(int)
            rows = np.arange(length)[:, None] + np.unique(starts)
            for block in blocks(len(columns), rows.size):
                windows = X[:, block][rows].reshape(length, -1)
                power = _window_power(
                    self._taper(), self.diff, m, windows - windows[-1]
                )
                power = power.reshape(m, rows.shape[1], -1)
                if self.log:
                    power = np.log(np.maximum(power, self._floor[columns[block]]))
                fill[columns[block]] = power.mean(axis=1).T
        return fill

    def _window_statistic(self) -> WindowStatistic:
        m = self._count(self.window_, self._window_words())
        statistic = _window_log_power if self.log else _window_power
        return partial(statistic, self._taper(), self.diff, m)

    def _training_values(self) -> FloatArray:
        return self._fill

    def _filter(self, past: FloatArray, table: Table) -> FloatArray:
        features = super()._filter(past, table)
        if self.log:
            floor = np.repeat(np.log(self._floor), self._fill.shape[1])
            np.maximum(features, floor.astype(features.dtype), out=features)
        return features

    def _names_out(self, labels: list[Any]) -> list[Any]:
        m = self._count(self.window_, self._window_words())
        return [f"{label}_f{j}" for label in labels for j in range(1, m + 1)]


def _cross_spectrum(w: ComplexArray) -> ComplexArray:
    p = w.shape[1]
    check_fits((4, p, p), f"The joint spectrum of {p:,} columns", "Fit fewer columns.")
    return average_periodogram(w)


def _ordinates(taper: Taper, diff: int, m: int, X: FloatArray) -> Ordinates:
    return Spectra(X).ordinates(m, diff=diff, taper=taper)


def _window_power(taper: Taper, diff: int, m: int, windows: FloatArray) -> FloatArray:
    return np.abs(_ordinates(taper, diff, m, windows).w) ** 2


def _window_log_power(
    taper: Taper, diff: int, m: int, windows: FloatArray
) -> FloatArray:
    with np.errstate(divide="ignore"):
        return 2 * np.log(np.abs(_ordinates(taper, diff, m, windows).w))
