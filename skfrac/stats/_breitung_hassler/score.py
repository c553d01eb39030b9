"""Breitung and Hassler (2002), section 2: score tests of one series' memory."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr

from skfrac._input.parameters import (
    check_choice,
    check_integer,
    check_number,
    check_orders,
)
from skfrac.core.arrays import FloatArray, largest_modulus
from skfrac.core.convolution import convolve
from skfrac.core.filters import difference
from skfrac.core.fourier import dft
from skfrac.stats._breitung_hassler.prewhitening import (
    Autoregression,
    check_lags,
    choose_lags,
    lagged,
    least_squares,
)
from skfrac.stats._breitung_hassler.terms import read_sample
from skfrac.stats._shared.results import HypothesisResult

STATISTICS = ("breitung-hassler", "tanaka", "robinson", "reg", "fdf")
_TINY = 1e-30


@dataclass(frozen=True, repr=False, eq=False)
class ScoreResult(HypothesisResult):
    """The outcome of `fractional_score_test`.

    Attributes
    ----------
    statistic : float
        The square of `z`, which is χ²(1) under the null hypothesis.
    pvalue : float
        For the chosen alternative.
    z : float
        The signed statistic, negative if the memory appears to be below d.
    lags : int
        The autoregressive order in use.

    Examples
    --------
    >>> import numpy as np
    >>> from skfrac import datasets, stats
    >>> prices = np.log(datasets.load_crude_oil())
    >>> result = stats.fractional_score_test(prices["WTI"], 1, lags=1)
    >>> result.lags
    1
    """

    z: float
    lags: int


def fractional_score_test(
    x: Any,
    d: float,
    *,
    statistic: str = "breitung-hassler",
    lags: int | str = 0,
    trend: str = "c",
    alternative: str = "two-sided",
    max_lags: int | None = None,
    fit_level: bool | str = "auto",
    truncation: int = 10,
    d_alternative: float | None = None,
    regressors: Any = None,
    regressors_in: str = "levels",
) -> ScoreResult:
    """Test that a series has memory `d`, against fractional alternatives.

    Parameters
    ----------
    x : array-like, Series or DataFrame of shape (n,) or (n, 1)
        One series. Missing values are skipped.
    d : float
        The memory under the null hypothesis.
    statistic : {"breitung-hassler", "tanaka", "robinson", "reg", "fdf"}
        By default τ* of equation (4), the squared t-ratio of Δ^d x on its past weighted
        by 1/j. The others are its rivals in Table 1: the score statistics of Tanaka
        (1999) in the time domain and Robinson (1994) in the frequency domain, the REG
        test of Agiakloglou and Newbold (1994), and the fractional Dickey-Fuller test
        of Dolado, Gonzalo and Mayoral (2002). The two score statistics are conservative
        in short samples.
    lags : int or "bic", default=0
        The order of an autoregression that removes short memory.
    trend : {"n", "c", "ct"}, default="c"
        Nothing, a constant, or a constant and a trend, to remove from Δ^d x.
    alternative : {"two-sided", "less", "greater"}, default="two-sided"
        Where the memory lies, relative to `d`, under the alternative.
    max_lags : int, optional
        The longest order that BIC considers. By default 8, or less in short samples.
    fit_level : bool or "auto", default="auto"
        Whether x has an unknown level, where the paper has it start from zero.
        ``"auto"`` is True unless `trend` is ``"n"``.
    truncation : int, default=10
        The lags in the regressor of ``"reg"``, which drops as many first rows.
    d_alternative : float, optional
        The memory d* that ``"fdf"`` is aimed at, within 0.5 of `d`, beyond which its
        null distribution is not normal. By default `d` - 0.1.
    regressors : array-like or DataFrame of shape (n, k), optional
        Further deterministic terms, such as seasonal or break dummies, with a row for
        each row of the data.
    regressors_in : {"levels", "differences"}, default="levels"
        Whether they shift the data as given, and so are differenced with it, or shift
        its differences, as Remark A has it. A step dummy is then a break in the level,
        or in the drift.

    Returns
    -------
    ScoreResult
        ``statistic``, ``pvalue``, the signed ``z`` and the ``lags`` in use.

    Notes
    -----
    The two score statistics, R_T and τ, divide by the limiting information, which is
    π²/6 without lags. That matches the paper's Table 1 best, as does dropping the first
    rows for REG.

    References
    ----------
    Breitung, J. and Hassler, U. (2002). Inference on the cointegration rank in
    fractionally integrated processes. Journal of Econometrics 110, 167-185.

    Examples
    --------
    >>> from skfrac.datasets import make_arfima
    >>> from skfrac.stats import fractional_score_test
    >>> x = make_arfima(500, d=0.7, random_state=0)
    >>> fractional_score_test(x, 1.0).pvalue < 0.01
    True
    >>> fractional_score_test(x, 0.7).pvalue < 0.01
    False
    """
    check_choice("statistic", statistic, STATISTICS)
    check_choice("alternative", alternative, ("two-sided", "less", "greater"))
    check_lags(lags, max_lags)
    truncation = check_integer("truncation", truncation, 1)
    y, labels, terms = read_sample(x, trend, fit_level, regressors, regressors_in)
    if len(labels) > 1:
        raise ValueError(
            f"x has {len(labels)} columns. Pass one at a time, or use trace_test."
        )
    memory = check_orders(d, labels)
    d = float(memory[0])
    drop = 0.1
    if d_alternative is not None:
        drop = d - check_number("d_alternative", d_alternative, d - 0.5, d + 0.5)
    u = terms.checked_differences(y, memory)
    u /= largest_modulus(u)
    order = choose_lags(u, lags, max_lags)
    ar = Autoregression.fit(u, order)
    e = ar.residuals
    if statistic in ("tanaka", "robinson"):
        score = _tanaka_score(e) if statistic == "tanaka" else _robinson_score(e)
        z = float(score * np.sqrt(len(e) / _information(ar)))
    elif statistic == "fdf":
        # Δ^(d*) y_(t-1) is the lagged fractional sum of Δ^d y.
        z = _t_ratio(ar, np.vstack([[0.0], difference(u, -drop)[:-1]])[order:], 1)
    elif statistic == "reg":
        check_integer("truncation", truncation, 1, len(e) - order - 3)
        z = _t_ratio(ar, harmonic_sum(e, truncation), truncation)
    else:
        z = _t_ratio(ar, harmonic_sum(e), 1)
    tails = {"two-sided": 2 * ndtr(-abs(z)), "less": ndtr(z), "greater": ndtr(-z)}
    return ScoreResult(z**2, float(tails[alternative]), z, order)


def harmonic_sum(x: FloatArray, truncation: int | None = None) -> FloatArray:
    """Return x*_(t-1) = Σ_j x_(t-j) / j of equation (2); 0 in the first row."""
    last = min(truncation or len(x), len(x) - 1)
    return convolve(x, np.append(0.0, 1 / np.arange(1, last + 1))[:, None])


def _t_ratio(ar: Autoregression, regressor: FloatArray, first: int) -> float:
    """Return the t-ratio of `regressor` for the residuals from row `first` on."""
    e, past, z = ar.residuals[first:], ar.past[first:], regressor[first:]
    both = np.hstack([e, z])
    e, z = (both - past @ least_squares(past, both)).T
    explained = e @ z / np.sqrt(z @ z + _TINY)
    variance = max(float(e @ e - explained**2), _TINY) / (len(e) - past.shape[1] - 1)
    return float(explained / np.sqrt(variance))


def _tanaka_score(e: FloatArray) -> float:
    """Return Σ ρ̂_j / j."""
    return float(np.vdot(e, harmonic_sum(e)) / (np.vdot(e, e) + _TINY))


def _robinson_score(e: FloatArray) -> float:
    """Return â / σ̂² of Robinson (1994), summed over λ_1 … λ_(n-1)."""
    n = len(e)
    power = np.abs(dft(e, n - 1)[:, 0]) ** 2
    psi = np.log(2 * np.sin(np.pi * np.arange(1, n) / n))
    return float(-psi @ power / (power.sum() + _TINY))


def _information(ar: Autoregression) -> float:
    """Return the limit of n times a score's variance, which is π²/6 without lags.

    The lags take the part of the weights 1/j that their impulse responses span.
    """
    n, order = ar.past.shape
    response = ar.impulse_response(n)[:, 0]
    padded = np.pad(response, ((order, n + 1 - len(response)), (0, 0)))
    shifts, weights = lagged(padded, order)[1:], 1 / np.arange(1.0, n + 1)[:, None]
    taken = np.vdot(weights, shifts @ least_squares(shifts, weights))
    return float(np.pi**2 / 6 - taken)
