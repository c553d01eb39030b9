"""The profile likelihood of d, from which its confidence interval is read.

It is the restricted likelihood, as estimating a mean or a drift biases d downwards.
With an AR term it is far from quadratic, so standard errors would not do.
"""

import numpy as np

from skfrac.core.arfima_likelihood import Peak, Sample
from skfrac.core.arfima_peaks import D_RANGE, find_starts
from skfrac.core.arrays import FloatArray

# Three steps of this many standard errors reach past any usual interval.
_STEP_IN_SE, _WIDEST_STEP = 1.3, 0.12
# Further off lies the same model again, with a root near 1 in place of a difference.
_FURTHEST = 0.8
# Within so much log-likelihood of the top, Whittle's approximation gives way to the
# exact value, and its AR and MA terms are refined.
_EXACT, _REFINED = 25.0, 4.0
# The most that the top may rise above the grid. More is a kink, and no parabola.
_MOST_RISE = 0.5


def profile_memory(best: Peak, samples: list[Sample]) -> FloatArray:
    """Return rows of a rising d and the root of its likelihood ratio statistic."""
    if best.fixed:
        return np.array([[best.d, 0.0]])
    step = min(_STEP_IN_SE * best.se[0], _WIDEST_STEP)
    grid, drift = _grid(best.d, step), best.has_drift
    least = best.fit.restricted
    found = {best.d: least}
    for sample in samples:
        # Only the differences have a drift, so with one they serve below ½ too.
        own = grid[((grid >= 0.5) | drift) == sample.diff] - sample.diff
        x = sample.residual / sample.size
        done: set[float] = set()
        starts = find_starts(x, [best.orders], own) if len(own) else []
        offset = -np.inf
        for point, p, loss, information in sorted(starts, key=lambda start: start.loss):
            peak = Peak(sample, point, p, True, information, True, drift)
            if loss + offset > least + _EXACT:
                found.setdefault(peak.d, loss + offset)
            elif peak.d not in done:
                offset = offset if done else peak.fit.restricted - loss
                done.add(peak.d)
                if peak.fit.restricted < least + _REFINED:
                    peak = peak.climb()
                d = best.d if abs(peak.d - best.d) < step / 4 else peak.d
                found[d] = min(peak.fit.restricted, found.get(d, np.inf))
                least = min(least, found[d])
    points = _with_top(np.array(sorted(found.items())))
    points[:, 1] = np.sqrt(2 * (points[:, 1] - points[:, 1].min()))
    return points


def _grid(d: float, step: float) -> FloatArray:
    far = np.arange(3 * step + _WIDEST_STEP, _FURTHEST, _WIDEST_STEP)
    offsets = np.append(step * np.arange(4), far)
    grid = np.clip(d + np.append(-offsets, offsets), D_RANGE[0], D_RANGE[1] + 1)
    return np.unique(np.where(np.abs(grid - 0.5) < 1e-3, 0.5, grid).round(6))


def _with_top(points: FloatArray) -> FloatArray:
    """Add the least point of the parabola through the least loss and its neighbours."""
    i = int(points[:, 1].argmin())
    if 0 < i < len(points) - 1:
        offsets, rises = (points[i - 1 : i + 2] - points[i]).T
        a, b, _ = np.polyfit(offsets, rises, 2)
        if b**2 < 4 * a * _MOST_RISE:
            top = points[i] - [b / (2 * a), b**2 / (4 * a)]
            return np.insert(points, i + (b < 0), top, axis=0)
    return points
