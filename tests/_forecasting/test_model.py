"""The whole default model, as the manual describes it, in a slow and plain loop."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skfrac import FractionalForecaster
from skfrac.datasets import make_arfima

N, HORIZON = 190, 24


def phase_mean(values, t, period, start, discount, prior_weight):
    rows = range(t, start - 1, -period)
    weights = [discount**k for k in range(len(rows))]
    return np.dot(weights, values[rows]) / (sum(weights) + prior_weight) if rows else 0


def season(stage, z, origin, t):
    """Return the season of row t, from the means up to the origin."""
    period = stage.period
    discount, prior_weight, harmonics = stage.constants.smoothings[stage.smoothing[0]]
    means = np.zeros(period)
    for row in range(origin, origin - period, -1):
        means[row % period] = phase_mean(
            z, row, period, stage.start, discount, prior_weight
        )
    spectrum = np.fft.rfft(means)
    spectrum[0] = spectrum[harmonics + 1 :] = 0
    return np.fft.irfft(spectrum, period)[t % period]


def towards_the_cycle(stage, x, n):
    """Return the forecasts x[n:], moved towards the typical cycle of one period."""
    (period,), square = stage.periods, 0.0
    for t in range(period, n):
        keep = 0.85 ** (1 / period)
        gap = x[t] - phase_mean(x, t - period, period, 0, 0.85, 0)
        square = keep * square + (1 - keep) * gap**2
    weight = stage.weight[0] / (1 + (square**0.5 / (2 * stage.usual_scatter[0])) ** 4)
    moved = x[n:].copy()
    for h in range(1, len(moved) + 1):
        typical = phase_mean(x, n - 1 - -h % period, period, 0, 0.85, 0)
        onset = ((h - 1) / (0.7 * period)) ** 2
        moved[h - 1] += weight * onset / (1 + onset) * (typical - moved[h - 1])
    return moved


def towards_the_shift(stage, x, ahead):
    """Return the forecasts, moved towards the latest mean if that has left the old."""
    latest = x[-stage.rows :]
    weight = min(max(abs(latest.mean()) / stage.limit[0] - 1, 0), 1)
    means = np.resize(latest.reshape(-1, stage.period).mean(axis=0), len(ahead))
    return ahead + weight * (1 - 1 / np.arange(1, len(ahead) + 1) ** 2) * (
        means - ahead
    )


def loop(stages, values, horizon):
    one = {type(stage).__name__: stage for stage in stages}
    seasons = [stage for stage in stages if type(stage).__name__ == "Season"]
    values, n, unit = values.copy(), len(values), one["Scale"].unit[0]
    if "Holes" not in one:
        values = values[~np.isnan(values)]
        n = len(values)
    inner = np.clip(values / unit, *one["Scale"].log_range[:, 0])
    y = np.log(inner) + values / unit / inner
    for t in np.flatnonzero(np.isnan(y)):
        period = one["Holes"].period
        y[t] = y[t - period] + y[t - 1] - y[t - 1 - period]
    for t in range(3, n):
        if abs(y[t] - y[t - 1]) > one["Screen"].limit[0]:
            y[t] = np.median(y[t - 3 : t])
    line = one["Trend"].center[0] + one["Trend"].drift[0] * np.arange(n + horizon)
    d, phi = one["LongMemory"].d[0], one["Autoregression"].coefficients[:, 0]
    pi = [1.0]
    for k in range(1, n + horizon):
        pi.append(pi[-1] * (k - 1 - d) / k)

    # Row 0 of `left` is z, each season leaves the next, and the last is u.
    x, left = np.zeros(n + horizon), np.zeros((len(seasons) + 1, n + horizon))
    terms = []
    for t in range(n + horizon):
        memory = sum(pi[k] * x[t - k] for k in range(1, t + 1))
        lagged = sum(phi[k] * left[-1, t - k] for k in range(1, min(t + 1, len(phi))))
        shapes = [season(s, z, min(t, n) - 1, t) for s, z in zip(seasons, left)]
        if t < n:
            x[t] = y[t] - line[t]
        else:
            bias = sum(terms) * max(1 - 4 * np.dot(terms, terms) / sum(terms) ** 2, 0)
            x[t] = 0.9 ** (t - n + 1) * bias + lagged + sum(shapes) - memory
        left[:, t] = x[t] + memory - np.cumsum([0, *shapes])
        if one["Bias"].warmup[0] <= t < n:
            terms.append(0.06 * 0.94 ** (n - 1 - t) * (left[-1, t] - lagged))
    ahead = (
        towards_the_cycle(one["TypicalCycle"], x, n) if "TypicalCycle" in one else x[n:]
    )
    if "Shift" in one:
        ahead = towards_the_shift(one["Shift"], x[:n], ahead)
    ahead += line[n:]
    inner = np.clip(ahead - 1, *np.log(one["Scale"].log_range[:, 0]))
    return unit * np.exp(inner) * (ahead - inner), bias


def series(kind):
    t, noise = np.arange(N), make_arfima(N, 0.3, ar=0.4, random_state=1)[:, 0]
    week = np.array([0.0, 1, 3, 2, 5, 9, -4])[t % 7]
    rise = 0.5 * np.maximum(t - 165, 0)
    y = {
        "plain": 50 + noise + rise,
        "growing": np.exp(0.012 * t + 0.05 * (week + 0.3 * noise)),
        "steady": 30 + week + 2 * np.sin(t / 5) + noise + rise,
        "two seasons": 30 + week + 6 * np.sin(np.pi * t / 14) + noise + rise,
    }[kind]
    y[60], y[172], y[180] = np.nan, np.nan, 40 * y[180]
    return y


@pytest.mark.parametrize(
    ("kind", "period", "rows", "needed"),
    [
        ("plain", "auto", 160, "Autoregression"),
        ("growing", "auto", 160, "Season"),
        ("steady", "auto", 160, "TypicalCycle"),
        ("two seasons", (7, 28), 130, "Season"),
    ],
)
def test_the_forecast_matches_a_loop(kind, period, rows, needed):
    X = series(kind)[:, None]
    model = FractionalForecaster(period=period).fit(X[:rows]).update(X[rows:])
    stages = model._system.own.groups[0].chain.stages
    assert needed in [type(stage).__name__ for stage in stages]
    expected, bias = loop(stages, X[:, 0], HORIZON)
    assert bias != 0 or kind == "growing"
    assert_allclose(model.forecast(HORIZON)[:, 0], expected, rtol=1e-9)
