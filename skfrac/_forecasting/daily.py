"""Learning from a series' days which dates differ, and the shape of its year."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.sparse import csr_array
from scipy.special import expit

from skfrac._forecasting.constants import Constants
from skfrac._forecasting.stages.base import EMPTY
from skfrac._forecasting.stages.dates import WEEKS_YEAR, DateEffects, Year, day_numbers
from skfrac._time.calendar import YEAR_DAYS, Calendar
from skfrac._time.dates import NAMED, DateRules
from skfrac.core.arrays import BoolArray, FloatArray, IntArray


@dataclass(frozen=True)
class Days:
    """Series in the same slots, by day, without their weekly shape.

    Attributes
    ----------
    first : int
        The first day, counted from 1970.
    values : ndarray of shape (days, p)
        Each day's mean, NaN if it has no value.
    heights : ndarray of shape (points in a week, p)
        How far each time of the week stands above that time on the quietest day.
    day_heights : ndarray of shape (3, days, p)
        For each day their mean, their root mean square, and the projection on them of
        the day's rows less the weekly shape. With hours, that shows a holiday whose
        total is that of any other day.
    """

    calendar: Calendar
    first: int
    values: FloatArray
    heights: FloatArray
    day_heights: FloatArray

    @classmethod
    def of(cls, Y: FloatArray, slots: IntArray, calendar: Calendar) -> "Days":
        """Sum up rows on the model's scale, which may hold NaN."""
        a_day, p = calendar.points_a_day, Y.shape[1]
        days, phase = day_numbers(calendar, slots), calendar.points(slots) % (7 * a_day)
        first, count = int(days[0]), int(days[-1] - days[0]) + 1
        daily = mean_by(days - first, Y, count)
        level = running_mean(daily, 7)[days - first]
        shape = mean_by(phase, Y - level, 7 * a_day)
        # Holidays would lower their weekdays, so the shape is taken again without them.
        rest = Y - level - shape[phase]
        size = np.nan_to_num(mean_by(0 * phase, np.abs(rest), 1))
        shape += mean_by(phase, rest.clip(-2 * size, 2 * size), 7 * a_day)
        by_day = shape.reshape(7, a_day, p)
        quietest = np.nan_to_num(
            mean_by(np.arange(7 * a_day) // a_day, shape, 7), nan=np.inf
        ).argmin(axis=0)
        heights = np.nan_to_num(by_day - by_day[quietest, :, np.arange(p)].T).reshape(
            -1, p
        )
        values = mean_by(days - first, Y - shape[phase], count)
        own = heights[phase]
        mean, square, product = (
            mean_by(days - first, each, count)
            for each in (own, own**2, own * (Y - shape[phase]))
        )
        size = np.sqrt(np.nan_to_num(square))
        day_heights = np.stack([np.nan_to_num(mean), size, product / (size + 1e-12)])
        return cls(calendar, first, values, heights, day_heights)


def find_dates(
    days: Days,
    rules: DateRules,
    c: Constants,
    peers: DateEffects | None = None,
    log_unit: Any = 0.0,
) -> tuple[DateEffects | None, FloatArray]:
    """Return the stage of the dates that differ, and the days' values without them.

    Each round takes the rules that explain their days better than any rival does. A
    rule of the `peers` counts as one more occurrence. Its amount is in logs, and a
    change of 1 in a series' log is `log_unit` on that series' scale.
    """
    (n, p), (Z, H, scales) = days.values.shape, _standardised(days, c)
    numbers, places = rules.occurrences(days.first, n)
    holds = csr_array((np.ones(len(places)), (numbers, places)), shape=(len(rules), n))
    counts, rarity = np.diff(holds.indptr), rules.rarity()
    # Each rule's days are padded with day n, which is added below without a value.
    days_of = np.full((len(rules), counts.max()), n)
    days_of[numbers, np.arange(len(places)) - holds.indptr[numbers]] = places
    candidates = _candidates(holds, rarity, Z, H)
    shared = np.full((2, len(rules)), np.nan)
    if peers is not None and peers.rules == rules:
        shared[:, peers.found[:, 0]] = peers.amounts[:, 0], peers.shares[:, 0]
        candidates[peers.found[:, 0]] = log_unit > 0
    rule, series = np.nonzero(candidates)
    # The peers' occurrence is taken to fall on an average day.
    mean_H, mean_height = H.mean(axis=0), days.day_heights[0].mean(axis=0)

    Z = np.concatenate([Z, np.full((2, 1, p), np.nan)], axis=1)
    H, heights = (np.vstack([each, np.zeros(p)]) for each in (H, days.day_heights[0]))
    taken, effects = [], np.zeros((n + 1, p))
    while len(rule):
        cells = days_of[:, : max(counts[rule].max(), 1)][rule], series[:, None]
        amount = shared[0, rule] * np.broadcast_to(log_unit, p)[series]
        share = shared[1, rule]
        peer_z = np.stack([amount + share * mean_height[series], amount])
        peer_z /= scales[:, series]
        peer_z[1] += share * mean_H[series]
        z = np.concatenate([Z[:, cells[0], cells[1]], peer_z[..., None]], axis=-1)
        named = (rule >= NAMED) | ~np.isnan(amount)
        odds, amount, share = _weigh(z, np.c_[H[cells], mean_H[series]], named, c)
        # Of rules that tie, the one with the lowest number wins.
        odds -= rarity[rule] + 1e-9 * rule
        best = np.full((n + 1, p), -np.inf)
        np.maximum.at(best, cells, odds[:, None])
        unbeaten = (best[cells] == odds[:, None]) | np.isnan(Z[0][cells])
        wins = unbeaten.all(axis=1) & (odds > 0)
        if not wins.any():
            # Rules that overlap in a chain can all lose to a rule that is out.
            wins = (odds > 0) & (odds == odds.max())
        shrinkage = expit(odds[wins] + 1)
        amount = shrinkage * amount[wins] * scales[0, series[wins]]
        share = shrinkage * share[wins]
        taken.append((rule[wins], series[wins], amount, share))
        won = cells[0][wins], cells[1][wins]
        effect = amount[:, None] + share[:, None] * heights[won]
        np.add.at(effects, won, np.where(np.isnan(Z[0][won]), 0, effect))
        Z[:, won[0], won[1]] = np.nan
        rule, series = rule[~wins & (odds > 0)], series[~wins & (odds > 0)]
    if not sum(len(each[0]) for each in taken):
        return None, days.values
    found, amounts, shares = _tabulate(taken, p)
    stage = DateEffects(
        c, days.calendar, EMPTY, rules, found, amounts, shares, days.heights
    )
    return stage, days.values - effects[:n]


def _standardised(days: Days, c: Constants) -> tuple[FloatArray, ...]:
    """Return the days' residuals Z, their heights H, and the scales that divide them.

    Z has the shape (2, days, p). Z[0] shows an effect of a fixed amount. Z[1] is the
    projection on the heights, which shows one that follows them.
    """
    level = running_mean(days.values, c.level_days)
    for _ in range(2):
        limit = 2 * _scale(days.values - level)
        level += running_mean((days.values - level).clip(-limit, limit), c.level_days)
    residuals, (mean, height, projection) = days.values - level, days.day_heights
    projected = projection - level * mean / (height + 1e-12)
    scales = np.stack(
        [_scale(residuals), _scale(np.where(height > 0, projected, np.nan))]
    )
    Z = np.stack([residuals, np.where(height > 0, projected, residuals)])
    return Z / scales[:, None], height / scales[1], scales


def _candidates(
    holds: csr_array, rarity: FloatArray, Z: FloatArray, H: FloatArray
) -> BoolArray:
    """Return (rules, p) where a rule has a t-ratio that makes it worth weighing.

    A day counts by the effect that it would show, so a holiday that fell on the
    quietest day is no evidence against its rule.
    """
    needed, seen = np.where(rarity < 0, 1.5, 2.5)[:, None], ~np.isnan(Z[0])
    by_amount, by_share = (
        (holds @ (x * z)) ** 2 > needed**2 * (holds @ x**2)
        for z, x in zip(np.nan_to_num(Z).clip(-4, 4), (1.0 * seen, H * seen))
    )
    return by_amount | by_share


def _tabulate(taken: list[Any], p: int) -> tuple[IntArray, FloatArray, FloatArray]:
    """Return the rules, amounts and shares of all rounds, with a column a series."""
    rule, series, amount, share = map(np.concatenate, zip(*taken))
    order = np.argsort(series, kind="stable")
    rank = np.arange(len(order)) - np.searchsorted(series[order], series[order])
    found = np.full((rank.max() + 1, p), -1)
    amounts, shares = np.zeros((2, *found.shape))
    for table, values in (found, rule), (amounts, amount), (shares, share):
        table[rank, series[order]] = values[order]
    return found, amounts, shares


def _weigh(
    z: FloatArray, h: FloatArray, named: BoolArray, c: Constants
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return the log odds for each rule, and its amount and share, from its days.

    `z` (2, rules, days) are their residuals and `h` their heights, in standard
    deviations. Student's t keeps one odd day from counting for much.
    """
    seen = ~np.isnan(z[0])
    count = seen.sum(axis=1)

    def fit(z: FloatArray, x: FloatArray) -> tuple[FloatArray, ...]:
        """Return the log likelihood ratio of z = slope x, the slope, its precision."""
        weights, z, x = seen * 1.0, np.nan_to_num(z), x * seen
        for _ in range(3):
            slope = (weights * x * z).sum(axis=1) / (
                (weights * x**2).sum(axis=1) + 1e-9
            )
            effect = slope[:, None] * x
            variance = 1 + (c.date_variation * effect) ** 2
            squares = (z - effect) ** 2 / variance
            weights = 1 / ((c.date_freedom + squares) * variance)
        ratio = (c.date_freedom + z**2) / (c.date_freedom + squares)
        gain = (c.date_freedom + 1) * np.log(ratio) - np.log(variance)
        return gain.sum(axis=1) / 2, slope, (x**2 / variance).sum(axis=1)

    plain, amount, _ = fit(z[0], np.ones_like(h))
    scaled, share, precision = fit(z[1], h)
    # Any date may differ by chance. Few fall just as far as the quietest day, which is
    # a share of -1.
    plain -= np.where(named, c.holiday_odds, np.where(count > 1, c.date_odds, np.inf))
    most = c.date_odds - c.holiday_odds
    penalty = np.minimum(((share + 1) / c.holiday_spread) ** 2 / 2, most)
    scaled -= c.holiday_odds + np.where(
        (count > 1) | named | (np.abs(share + 1) < 1), penalty, np.inf
    )
    # A holiday's share is shrunk towards the quietest day, as a Saturday tells little.
    share -= (penalty < most) * (share + 1) / (1 + precision * c.holiday_spread**2)
    return (
        np.maximum(plain, scaled),
        amount * (plain >= scaled),
        share * (plain < scaled),
    )


def fit_year(days: Days, values: FloatArray, c: Constants) -> Year | None:
    """Return the shape of the year, if any of the series repeats itself.

    The days are split into bands, from days to months. Each band's mean over the years
    is shrunk by how well the years agree in it, as a Wiener filter does. A series with
    a clear week comes of human activity, and is expected to have a year too.
    """
    (n, p), year = values.shape, round(YEAR_DAYS)
    if n < year + c.least_overlap:
        return None
    smooth = [running_mean(values, width) for width in c.year_bands]
    noise = _scale(values - smooth[1])
    size = c.year_clip * noise
    weekly = days.day_heights[0].std(axis=0) > c.clear_week * noise
    values = smooth[1] + np.nan_to_num(values - smooth[1]).clip(-size, size)
    smooth = [running_mean(values, width) for width in c.year_bands]
    # The level is a year's mean. Where there is none, it goes on at the mean growth.
    level = uniform_filter1d(values, year, axis=0)[year // 2 : n - year // 2]
    growth = (values[year:] - values[:-year]).reshape(-1, p)
    early, late = growth[:year].mean(axis=0) / year, growth[-year:].mean(axis=0) / year
    ramp = np.arange(1, year // 2 + 1)[:, None]
    smooth.append(
        np.vstack([level[0] - early * ramp[::-1], level, level[-1] + late * ramp])
    )

    bands = [fine - coarse for fine, coarse in pairwise(smooth)]
    # What neighbouring weeks share of the finest band comes back by weekday.
    week: FloatArray = np.empty((n, p))
    for k in range(7):
        week[k::7] = running_mean(bands[0][k::7], c.year_weeks)
    bands[0] -= week

    prior = np.arctanh(c.year_prior) * weekly
    shape, evidence = np.zeros((n + year, p)), np.zeros(p)
    for width, band in zip(c.year_bands, bands):
        part, t_ratio = _mean_of_years(band, width, YEAR_DAYS, prior * (width > 1), c)
        shape += part
        evidence += t_ratio / np.sqrt(len(bands))
    week = _mean_of_years(week, c.year_weeks, WEEKS_YEAR, prior, c)[0]
    # A series whose level hardly moves has no year to expect.
    weekly &= (smooth[2] - smooth[-1]).std(axis=0) > 2 * noise / np.sqrt(
        c.year_bands[2]
    )
    needed = np.where(weekly, c.weekly_year_t * min(n / (3 * year), 1), c.year_t)
    found, first = evidence > needed, np.full(p, days.first)
    stage = Year(c, days.calendar, EMPTY, first, shape * found, week * found)
    return stage if stage.active.any() else None


def _mean_of_years(
    band: FloatArray, width: int, length: float, prior: FloatArray, c: Constants
) -> tuple[FloatArray, FloatArray]:
    """Return what the other years expect of each day, and of one more year.

    Years have that `length`. Their correlation is shrunk on Fisher's scale towards the
    `prior`, and the t-ratio of the correlation is returned too.
    """
    (n, p), year = band.shape, round(length)
    # What dwarfs the same days of the years beside it is a launch or a lockdown.
    beside = np.full((n, p), -np.inf)
    beside[year:] = np.abs(band[:-year])
    beside[:-year] = np.maximum(beside[:-year], np.abs(band[year:]))
    most = np.maximum(2 * beside, c.band_clip * np.abs(band).mean(axis=0))
    band = np.where(np.isinf(beside), band, band.clip(-most, most))

    now, then = band[year:], band[:-year]
    power = (now**2 + then**2).sum(axis=0) / 2 + 1e-24
    fisher = np.arctanh(((now * then).sum(axis=0) / power).clip(-0.97, 0.97))
    samples, prior_weight = len(now) / (c.year_sample * width + 1), c.year_prior_weight
    rho = np.tanh((samples * fisher + prior_weight * prior) / (samples + prior_weight))
    rho = rho.clip(0)

    # A running mean lacks some of its days near either end, and counts less there.
    edge = np.minimum(np.arange(n), np.arange(n)[::-1]) + 1
    present = np.minimum(edge / width, 1)[:, None]
    total, years = np.zeros((n + year, p)), np.zeros((n + year, 1))
    for k in range(-(n // year), n // year + 2):
        lag = round(k * length)
        source = slice(max(-lag, 0), min(n, n + year - lag))
        if k and source.start < source.stop:
            target = slice(source.start + lag, source.stop + lag)
            weight = c.year_discount ** (abs(k) - 1) * present[source]
            total[target] += weight * band[source]
            years[target] += weight
    return total * rho / (1 + np.maximum(years - 1, 0) * rho), fisher * np.sqrt(samples)


def mean_by(groups: IntArray, Y: FloatArray, count: int) -> FloatArray:
    """Return the mean of each group's values, or NaN if it has none."""
    if len(groups) == count and (np.diff(groups) == 1).all():
        return Y
    members = csr_array(
        (np.ones(len(groups)), (groups, np.arange(len(groups)))),
        shape=(count, len(groups)),
    )
    seen = ~np.isnan(Y)
    counts = members @ (1.0 * seen)
    return members @ np.where(seen, Y, 0) / np.where(counts > 0, counts, np.nan)


def running_mean(Y: FloatArray, width: int) -> FloatArray:
    """Return centred means of the values. A line bridges any window that has none."""
    seen = ~np.isnan(Y)
    if seen.all():
        return uniform_filter1d(Y, width, axis=0, mode="reflect")
    counts = uniform_filter1d(1.0 * seen, width, axis=0, mode="reflect")
    means = uniform_filter1d(
        np.where(seen, Y, 0), width, axis=0, mode="reflect"
    ) / np.maximum(counts, 1e-9)
    rows, filled = np.arange(len(Y)), counts > 0.5 / width
    for j in np.flatnonzero(~filled.all(axis=0) & filled.any(axis=0)):
        means[:, j] = np.interp(rows, rows[filled[:, j]], means[filled[:, j], j])
    return means


def _scale(R: FloatArray) -> FloatArray:
    """Return a standard deviation that odd days hardly move, and ties do not zero."""
    seen = ~np.isnan(R)
    sizes, count = np.abs(np.where(seen, R, 0)), np.maximum(seen.sum(axis=0), 1)
    mean = sizes.sum(axis=0) / count
    return 1.28 * np.minimum(sizes, 2.5 * mean).sum(axis=0) / count + 1e-9
