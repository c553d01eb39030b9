"""The memory of each column, with whole differences taken and added back."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from math import ceil, floor
from typing import TypeVar

import numpy as np
from scipy.special import spherical_jn

from skfrac.core.arrays import BoolArray, FloatArray, IntArray, blocks
from skfrac.core.bandwidth import choose_bandwidth, pilot_bandwidth
from skfrac.core.exact_whittle import solve_exact_whittle
from skfrac.core.extended_whittle import (
    GREATEST_D,
    PERTURBATIONS,
    Perturbed,
    Polynomial,
    solve_extended,
)
from skfrac.core.robust import WIDEST_BAND, solve_robust
from skfrac.core.spectra import Ordinates, Spectra
from skfrac.core.tapers import NO_TAPER, Taper
from skfrac.core.whittle import (
    SEARCH_RANGE,
    log_periodogram_slope,
    solve_whittle,
    whittle_slope,
    whittle_standard_error,
)

# Local Whittle loses its normal limit at d = 3/4, so differencing starts short of it.
DIFFERENCE_FROM = 0.6
DEFAULT_EXPONENT = 0.65
EXACT_METHODS = ("exact", "two-step")
EXTENDED_METHODS = (*PERTURBATIONS, "polynomial")
METHODS = ("standard", *EXACT_METHODS, "gph", *EXTENDED_METHODS, "robust")

# Shimotsu and Phillips (2005) prove consistency on a range no wider than 9/2.
_EXACT_RANGE = (-1.0, 3.5)
# The grid holds the whole numbers, where a trend can put a narrow minimum.
_GRID_STEP = 0.125
_TWO_STEP_POINTS = 7
# The extended spectra hold over a wider band than the plain one.
_EXTENDED_EXPONENT = 0.8
# The robust estimate needs no differences until d nears 3/2.
_ROBUST_DIFFERENCE_FROM = 1.45
# Standard errors in half of a 99% interval.
_SIGNIFICANT = 2.576


@dataclass(frozen=True)
class MemorySettings:
    """How to estimate d. `diff` None differences each column as far as it needs."""

    method: str = "standard"
    diff: int | None = None
    taper: Taper = NO_TAPER
    trim: int = 0
    bounds: tuple[float, float] | None = None
    polynomial_order: int = 1

    @property
    def least_bandwidth(self) -> int:
        """The count that leaves an ordinate for each parameter, the scale included."""
        added = sum(PERTURBATIONS.get(self.method, ())[:2])
        if self.method == "polynomial":
            added = self.polynomial_order
        return (self.trim // self.taper.spacing + 2 + added) * self.taper.spacing


@dataclass(frozen=True)
class MemoryFit:
    """For each column: d, its standard error, and the bandwidth and differences used.

    `flat` marks columns without variation, whose d is just the differences taken.
    `bias` is the likely size of the bias that the settings themselves bring.
    """

    d: FloatArray
    se: FloatArray
    bandwidth: IntArray
    diff: IntArray
    flat: BoolArray
    bias: FloatArray


STANDARD = MemorySettings()
Fit = TypeVar("Fit", bound=MemoryFit)


def default_bandwidth(n: int) -> int:
    """Return the count of frequencies for a pilot estimate from n rows."""
    return min(int(n**DEFAULT_EXPONENT), n // 2)


def most_differences(n: int) -> int:
    """Return how many differences automatic differencing may take of n rows."""
    return min(4, max(0, n // 2 - 2))


def estimate_memory(
    spectra: Spectra, m: int | None, settings: MemorySettings = STANDARD
) -> MemoryFit:
    """Estimate each column's d from its first `m` Fourier frequencies.

    If `m` is None, each column gets the count with the least expected error.
    """
    estimate = _exact if settings.method in EXACT_METHODS else _from_periodogram
    columns = np.arange(spectra.p)
    if settings.method == "robust":
        return _robust(spectra, m, settings)
    if m is not None:
        return estimate(spectra, m, settings, columns)
    counts, bias = _choose_bandwidths(spectra, settings)
    groups = {int(count): columns[counts == count] for count in np.unique(counts)}
    fits = [estimate(spectra, m, settings, group) for m, group in groups.items()]
    fit = join_fits(fits, np.concatenate(list(groups.values())))
    return replace(fit, bias=np.hypot(fit.bias, bias))


def join_fits(fits: list[Fit], columns: IntArray) -> Fit:
    """Join fits that, one after another, cover `columns`, in the columns' own order."""
    order = np.argsort(columns)
    return type(fits[0])(
        *(
            np.concatenate([getattr(fit, field.name) for fit in fits])[order]
            for field in fields(fits[0])
        )
    )


def common_differences(spectra: Spectra, m: int) -> int:
    """Return the fewest differences that bring the columns' mean d below 0.6."""
    last = most_differences(spectra.n)
    for k in range(last):
        band = spectra.ordinates(m, diff=k)
        if solve_whittle(band.power()[0], band.nu).mean() < DIFFERENCE_FROM:
            return k
    return last


def _differenced_bands(
    spectra: Spectra, m: int, settings: MemorySettings, columns: IntArray
) -> Iterator[tuple[int, IntArray, Ordinates, FloatArray, BoolArray]]:
    """Yield each order of differencing with the places in `columns` that stop at it.

    With them come the band, and those columns' periodogram and flatness.
    """
    first = last = settings.diff or 0
    if settings.diff is None:
        # Two ordinates must stay below the highest frequency of the differences.
        spare = spectra.n - 2 * (settings.least_bandwidth + settings.taper.order)
        last = min(most_differences(spectra.n), max(spare, 0))
    places = np.arange(len(columns))
    for k in range(first, last + 1):
        band = spectra.ordinates(
            m,
            diff=k,
            taper=settings.taper,
            trim=settings.trim,
            spaced=True,
            columns=columns[places],
        )
        power, flat = band.power()
        done = (whittle_slope(power, band.nu, DIFFERENCE_FROM) > 0) | (k == last)
        if done.all():
            yield k, places, band, power, flat
            return
        if done.any():
            yield k, places[done], band, power[:, done], flat[done]
        places = places[~done]


def _from_periodogram(
    spectra: Spectra, m: int, settings: MemorySettings, columns: IntArray
) -> MemoryFit:
    """Estimate by local Whittle, or as Geweke and Porter-Hudak (1983) do."""
    p = len(columns)
    d, se, bias = np.zeros((3, p))
    diff, flat = np.empty(p, dtype=int), np.empty(p, dtype=bool)
    for k, places, band, power, is_flat in _differenced_bands(
        spectra, m, settings, columns
    ):
        diff[places], flat[places] = k, is_flat
        bias[places] = _detrending_bias(band, spectra.detrend, k)
        if settings.method in EXTENDED_METHODS:
            d[places], se[places] = _extended(band, power, k, settings)
            continue
        if settings.method == "gph":
            regressor = np.log(np.sin(band.frequencies / 2))
            regressor -= regressor.mean()
            d[places] = k + log_periodogram_slope(power, regressor)
        else:
            regressor = band.nu
            d[places] = k + solve_whittle(power, regressor)
        se[places] = whittle_standard_error(regressor, _inflation(settings))
    if settings.bounds is not None:
        d = np.clip(d, *settings.bounds)
    return MemoryFit(np.where(flat, diff, d), se, np.full(p, m), diff, flat, bias)


def _detrending_bias(band: Ordinates, degree: int | None, k: int) -> float:
    """Return how far d falls because a trend takes power from the lowest ordinates.

    A Legendre polynomial of degree i takes the share (2i + 1) j_i(πj)² of ordinate j,
    for the spherical Bessel function j_i. Each difference lowers the degree by one.
    The first-order bias is doubled, to allow for higher orders and the added variance.
    """
    if degree is None or degree <= k:
        return 0.0
    i = np.arange(1, degree - k + 1)[:, None]
    lost = ((2 * i + 1) * spherical_jn(i, np.pi * band.j[:64]) ** 2).sum(axis=0)
    return float(abs(band.nu[:64] @ lost) / (band.nu @ band.nu))


def _extended(
    band: Ordinates, power: FloatArray, k: int, settings: MemorySettings
) -> tuple[FloatArray, FloatArray]:
    """Return d and its error under an extended spectrum, from k-th differences."""
    if settings.method == "polynomial":
        polynomial = Polynomial(settings.polynomial_order, band.j, *SEARCH_RANGE)
        d, se, _ = solve_extended(polynomial, power.T)
        return d + k, se
    # Noise and shifts add to the spectrum of the levels.
    levels = power.T / (2 * np.sin(band.frequencies / 2)) ** (2 * k)
    low, high = settings.bounds or (-np.inf, np.inf)
    limits = PERTURBATIONS[settings.method][2], k + GREATEST_D
    spectrum = Perturbed(settings.method, band.j, *np.clip([low, high], *limits))
    return solve_extended(spectrum, levels)[:2]


def _robust(spectra: Spectra, m: int | None, settings: MemorySettings) -> MemoryFit:
    """Estimate over as wide a band as some spectrum fits, and over `m` at the least."""
    m = m or max(default_bandwidth(spectra.n), settings.least_bandwidth)
    pilot_settings = replace(settings, method="standard", bounds=None)
    pilot = _from_periodogram(spectra, m, pilot_settings, np.arange(spectra.p))
    diff = pilot.diff.copy()
    if settings.diff is None:
        diff = np.clip(np.ceil(pilot.d - _ROBUST_DIFFERENCE_FROM), 0, diff).astype(int)
    d, se, last = np.empty(spectra.p), np.empty(spectra.p), np.empty_like(diff)
    for k in np.unique(diff).tolist():
        own = np.flatnonzero(diff == k)
        widest = max(m, min(WIDEST_BAND, (spectra.n - k - 1) // 2))
        band = spectra.ordinates(widest, diff=k, trim=settings.trim, columns=own)
        d[own], se[own], last[own] = solve_robust(band, k, m)
    d = np.clip(d, *(settings.bounds or (-np.inf, np.inf)))
    return MemoryFit(
        np.where(pilot.flat, pilot.d, d), se, last, diff, pilot.flat, pilot.bias
    )


def _inflation(settings: MemorySettings) -> float:
    """Return the variance of d over that of the untapered local Whittle estimate."""
    # A log ordinate has variance π²/6, and covaries with its neighbours about as
    # the ordinate itself does.
    excess = np.pi**2 / 6 - 1 if settings.method == "gph" else 0.0
    return settings.taper.inflation + excess


def _exact(
    spectra: Spectra, m: int, settings: MemorySettings, columns: IntArray
) -> MemoryFit:
    """Estimate by exact local Whittle, in one step or in two."""
    p, k, trim = len(columns), settings.diff or 0, settings.trim
    band = spectra.ordinates(m, diff=k, trim=trim, columns=columns)
    flat = band.power()[1]
    se = whittle_standard_error(band.nu)
    bounds = settings.bounds or (-np.inf, np.inf)
    low, high = np.clip(np.subtract(bounds, k), *_EXACT_RANGE)

    if settings.method == "two-step":
        tapered = MemorySettings(diff=k + 1, taper=Taper(order=1), trim=trim)
        pilot = _from_periodogram(spectra, m, tapered, columns)
        start, stop = (
            np.clip(pilot.d - k + side * _SIGNIFICANT * pilot.se, low, high)
            for side in (-1, 1)
        )
        grid = np.linspace(start, stop, _TWO_STEP_POINTS)
        centers = np.full(p, "auto")
    else:
        inner = np.arange(floor(low / _GRID_STEP) + 1, ceil(high / _GRID_STEP))
        points = inner * _GRID_STEP if len(inner) else [(low + high) / 2]
        grid = np.repeat(np.r_[low, points, high][:, None], p, axis=1)
        # Above d = 1 the error of the mean swamps the series and holds the estimate
        # near 1 (Shimotsu 2010), so the first value stands in for it there.
        pilot = _from_periodogram(spectra, m, MemorySettings(trim=trim), columns)
        centers = np.where(pilot.d - k > 1 + _SIGNIFICANT * se, "first", "mean")

    d: FloatArray = np.zeros(p)
    X = spectra.values()
    for center in np.unique(centers).tolist():
        places = np.flatnonzero((centers == center) & ~flat)
        for block in blocks(len(places), spectra.n, 2**21):
            group = places[block]
            x = np.diff(X[:, columns[group]], k, axis=0)
            d[group] = solve_exact_whittle(x, m, trim, grid[:, group], center)
    d = np.where(flat, k, np.clip(k + d, *bounds))
    # Just above d = 1 the mean is kept, and pulls the estimate towards 1.
    held = (centers == "mean") & (pilot.d - k > 1)
    bias = np.hypot(_detrending_bias(band, spectra.detrend, k), held * (pilot.d - d))
    return MemoryFit(d, np.full(p, se), np.full(p, m), np.full(p, k), flat, bias)


def _choose_bandwidths(
    spectra: Spectra, settings: MemorySettings
) -> tuple[IntArray, FloatArray]:
    """Return a count of frequencies for each column, and the bias that it leaves."""
    n, taper, fewest = spectra.n, settings.taper, settings.least_bandwidth
    most = max(fewest, (n - (settings.diff or 0)) // 2 - taper.order)
    bias = np.zeros(spectra.p)
    if settings.method in EXTENDED_METHODS:
        count = min(max(int(n**_EXTENDED_EXPONENT), fewest), most)
        return np.full(spectra.p, count), bias
    if settings.method in EXACT_METHODS:
        settings = replace(settings, diff=None)
    usual = min(max(default_bandwidth(n), fewest), most)
    wide = min(max(pilot_bandwidth(n), fewest), most)
    counts = np.empty(spectra.p, dtype=int)
    for k, columns, *_ in _differenced_bands(
        spectra, usual, settings, np.arange(spectra.p)
    ):
        band = spectra.ordinates(
            wide, diff=k, taper=taper, trim=settings.trim, spaced=True, columns=columns
        )
        used, bias[columns] = choose_bandwidth(band, taper.inflation)
        counts[columns] = band.j[used - 1] - taper.order / 2
    return counts, bias
