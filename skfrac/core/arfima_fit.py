"""Maximum likelihood for a regression with ARFIMA errors.

The series is fitted as it is, for d below ½, and by its differences, for d from ½.
Each has several peaks, which Whittle's approximation finds. The best few are climbed
on the exact likelihood.
"""

from typing import NamedTuple

import numpy as np

from skfrac.core.arfima_likelihood import Peak, Regression, Sample
from skfrac.core.arfima_model import Model
from skfrac.core.arfima_peaks import (
    Start,
    coefficients,
    find_starts,
)
from skfrac.core.arfima_profile import profile_memory
from skfrac.core.arrays import FloatArray, IntArray

# A start is tried on the exact likelihood, and then climbed, if it is within these
# many units of log-likelihood of the best. No more than so many are climbed.
_TRIED, _CLIMBED, _MOST_CLIMBED = 10.0, 4.0, 4
# The chosen peak is climbed until a step gains less log-likelihood than this.
_FINE = 1e-6
# Residuals below this share of the values are rounding errors.
_NO_NOISE = 1e-13


class Fit(NamedTuple):
    """A model, and what may be wrong with it.

    `on_bounds` has any of "d", "ar" and "ma". `redundant` has the places of the inputs
    that were left out as collinear.
    """

    model: Model
    innovations: FloatArray
    on_bounds: list[str]
    redundant: IntArray


def fit_arfima(
    y: FloatArray, inputs: FloatArray, orders: list[tuple[int, int]], d: float | None
) -> Fit:
    """Fit the best of the models with these orders. Without noise, `sigma` is 0."""
    diffs = (0, 1) if d is None else (int(np.floor(d + 0.5)),)
    samples = [Sample(y, inputs, diff) for diff in diffs]
    for sample in samples:
        if np.abs(sample.residual).max() <= _NO_NOISE * np.abs(y).max():
            model = _without_noise(sample, sample.diff if d is None else d)
            return Fit(model, sample.residual, [], sample.redundant)
    peaks = _search(samples, orders, d)
    # Only the likelihood of the differences exists on both sides of ½, so it chooses
    # the side. That side's own likelihood then chooses among its peaks.
    side = min(peaks, key=lambda peak: peak.criterion(shared=True)).sample
    best = min((peak for peak in peaks if peak.sample is side), key=Peak.criterion)
    best = best.climb(_FINE)
    names = np.repeat(["d", "ar", "ma"], [1, *best.orders])
    model, on = _describe(best, samples), best.on_bounds()
    # The likelihood falls without limit at 1.5, so d stops just short of that bound.
    on[0] |= best.d + best.se[0] > 1.5
    errors = model.innovations(y - inputs @ model.coef)[0]
    return Fit(model, errors, np.unique(names[on]).tolist(), best.sample.redundant)


def _search(
    samples: list[Sample], orders: list[tuple[int, int]], d: float | None
) -> list[Peak]:
    """Return the exact peaks that may be the best."""
    tried = []
    for sample in samples:
        own = None if d is None else np.array([d - sample.diff])
        starts = list(find_starts(sample.residual / sample.size, orders, own))

        def criterion(start: Start, n: int = sample.n) -> float:
            return start.loss + len(start.point) * np.log(n) / 2

        least = min(map(criterion, starts))
        tried += [
            Peak(sample, start.point, start.p, d is not None, start.information)
            for start in starts
            if criterion(start) <= least + _TRIED
        ]
    tried.sort(key=lambda peak: peak.criterion(shared=True))
    peaks: list[Peak] = []
    for start in tried:
        least = min((peak.criterion(shared=True) for peak in peaks), default=np.inf)
        if (
            len(peaks) == _MOST_CLIMBED
            or start.criterion(shared=True) > least + _CLIMBED
        ):
            break
        peak = start.climb()
        if peak.sample is not samples[0] and not peak.has_drift and peak.d < 0.6:
            peak = peak.climb(_FINE)
            # At ½ this is no peak: the likelihood rises on, into the levels' range.
            if peak.on_bounds()[0]:
                continue
        peaks.append(peak)
    return peaks


def _describe(best: Peak, samples: list[Sample]) -> Model:
    sample, fit = best.sample, best.fit
    beta, se = sample.estimates(fit)
    count = len(best.point) - best.fixed + len(fit.beta) + 1
    return Model(
        d=best.d,
        ar=coefficients(best.point[1 : 1 + best.p]),
        ma=-coefficients(best.point[1 + best.p :]),
        diff=sample.diff,
        mean=beta[0],
        coef=beta[1:],
        sigma=np.sqrt(fit.variance) * sample.size,
        log_likelihood=fit.log_likelihood,
        bic=count * np.log(sample.n) - 2 * fit.log_likelihood,
        se=np.append(best.se, se),
        profile=profile_memory(best, samples),
    )


def _without_noise(sample: Sample, d: float) -> Model:
    """Return the model of a constant, a line, or an exact function of the inputs."""
    Q, rest = sample.columns[:, :-1], sample.columns[:, -1]
    exact = Regression(0.0, 0.0, 0.0, np.inf, 0.0, Q.T @ rest, Q.T @ Q)
    beta, none = sample.estimates(exact)[0], np.empty(0)
    fit = 0.0, np.inf, -np.inf, np.zeros(1 + len(beta)), np.array([[d, 0.0]])
    return Model(float(d), none, none, sample.diff, beta[0], beta[1:], *fit)
