"""Systems of known cointegrating rank, for the benchmark of the rank methods."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import block_diag
from scipy.signal import lfilter

from skfrac.core.filters import difference
from skfrac.datasets import load_crude_oil, load_treasury_yields

SIZES = (500, 1000, 2000, 4000)
COLUMNS = (2, 3, 4, 6)
MEMORIES = (0.4, 0.7, 1.0, 1.3)
BLOCK_MEMORIES = (0.0, 0.4, 0.6, 0.8, 1.0, 1.3, 1.4)
BURN_IN = 50


@dataclass(frozen=True)
class Draw:
    """A sample, its cointegrating vectors as rows, and each column's memory.

    `drop` is the least fall in memory of any relation, or NaN if there is none.
    """

    X: np.ndarray
    vectors: np.ndarray
    d: np.ndarray
    drop: float = np.nan
    correlation: float = 0.0

    @property
    def rank(self):
        """The number of relations."""
        return len(self.vectors)


def student(rng, n, p, correlation):
    """Draw equicorrelated innovations from t with six degrees of freedom."""
    root = np.linalg.cholesky(correlation + (1 - correlation) * np.eye(p))
    return rng.standard_t(6, (n, p)) @ root.T


def mild_ar(rng, shocks):
    """Give each column its own AR(1) term, within ±0.4."""
    return autoregress(shocks, rng.uniform(-0.4, 0.4, shocks.shape[1]))


def autoregress(shocks, ar):
    return np.column_stack([lfilter([1], [1, -a], x) for a, x in zip(ar, shocks.T)])


def gaussian_mixing(rng, p):
    """Draw a Gaussian matrix of condition at most 30, or at most 5p if that is more."""
    while np.linalg.cond(A := rng.standard_normal((p, p))) > max(30, 5 * p):
        pass
    return A


def block(rng, shocks, d, rank=None, *, dynamics=mild_ar, mixing=gaussian_mixing):
    """Integrate and mix `shocks` into columns of memory `d`."""
    p = shocks.shape[1]
    if rank is None:
        related = p > 1 and d > 0.3 and rng.random() >= 0.3
        rank = rng.integers(1, p) if related else 0
    drops = rng.uniform(0.3, max(0.3, min(d, 1.0)), rank)
    components = difference(dynamics(rng, shocks), np.r_[np.zeros(p - rank), drops] - d)
    A = mixing(rng, p) * 10 ** rng.uniform(-1, 1, (p, 1))
    X = components @ A.T + rng.normal(0, 10, p)
    drop = drops.min() if rank else np.nan
    return Draw(X, np.linalg.inv(A)[p - rank :], np.full(p, d), drop)


def equal_memory(
    rng, *, n=SIZES, p=COLUMNS, d=MEMORIES, rank=None, innovations=student, **options
):
    """Draw columns of one memory. `n`, `p` and `d` are the values to choose from."""
    n, p, d = rng.choice(n), rng.choice(p), rng.choice(d)
    correlation = rng.choice([0.0, 0.5, 0.9])
    draw = block(rng, innovations(rng, n, p, correlation), d, rank, **options)
    return replace(draw, correlation=correlation)


def mixed_memory(rng, *, n=SIZES, memories=BLOCK_MEMORIES, shared=0.5, **options):
    """Draw two or three blocks whose memories are at least 0.4 apart.

    In half of the draws one innovation is common to all blocks, and makes up the
    share `shared` of the variance of theirs.
    """
    n, count = rng.choice(n), rng.integers(2, 4)
    while np.diff(d := np.sort(rng.choice(memories, count))).min() < 0.4 - 1e-9:
        pass
    share = shared * rng.integers(2)
    common = np.sqrt(share) * rng.standard_t(6, (n, 1))
    blocks = []
    for memory in d:
        own = student(rng, n, rng.integers(1, 4), rng.choice([0.0, 0.5, 0.9]))
        blocks.append(block(rng, np.sqrt(1 - share) * own + common, memory, **options))
    X = np.hstack([each.X for each in blocks])
    order = rng.permutation(X.shape[1])
    return Draw(
        X[:, order],
        block_diag(*(each.vectors for each in blocks))[:, order],
        np.concatenate([each.d for each in blocks])[order],
        np.fmin.reduce([each.drop for each in blocks]),
        share,
    )


def garch(rng, n, p, correlation):
    """Scale each innovation by its own GARCH(1, 1) volatility, of terms 0.1, 0.88."""
    shocks = student(rng, n, p, correlation) / np.sqrt(1.5)
    # h_t = ω + growth_(t-1) h_(t-1) is linear in h, so it unrolls into sums.
    growth = np.cumprod(0.88 + 0.1 * shocks**2, axis=0)
    variance = growth * (1 + 0.02 * np.cumsum(1 / growth, axis=0))
    return shocks * np.sqrt(np.vstack([np.ones(p), variance[:-1]]))


def stochastic_volatility(rng, n, p, correlation):
    """Scale each innovation by a volatility whose log is AR(1) at 0.98, of sd 0.6."""
    steps = rng.normal(0, 0.6 * np.sqrt(1 - 0.98**2), (n, p))
    return student(rng, n, p, correlation) * np.exp(autoregress(steps, [0.98] * p))


def strong_ar(rng, shocks):
    """Give every component an AR(1) term of 0.7."""
    return autoregress(shocks, [0.7] * shocks.shape[1])


def uneven_ar(rng, shocks):
    """Give each component an AR(1) term of 0.7 or of 0, by the toss of a coin."""
    return autoregress(shocks, rng.choice([0.0, 0.7], shocks.shape[1]))


def drift(rng, X):
    """Add to each column a line that rises or falls by about 3 of its sd."""
    return X + np.outer(np.linspace(0, 3, len(X)), rng.normal(0, X.std(axis=0)))


def level_shift(rng, X):
    """Shift one column by 2 of its sd, from a date in the middle half."""
    n, p = X.shape
    after = np.arange(n)[:, None] >= rng.integers(n // 4, 3 * n // 4)
    return X + 2 * X.std(axis=0) * after * (np.arange(p) == rng.integers(p))


def common_shift(rng, X):
    """Shift every column on one date, each by about 2 of its sd."""
    after = np.arange(len(X)) >= rng.integers(len(X) // 4, 3 * len(X) // 4)
    return X + np.outer(after, rng.normal(0, 2 * X.std(axis=0)))


def outliers(rng, X):
    """Move one cell in 200 by 10 sd of its column's changes."""
    hit = rng.choice([-1, 0, 1], X.shape, p=[0.0025, 0.995, 0.0025])
    return X + 10 * np.diff(X, axis=0).std(axis=0) * hit


def noise(rng, X):
    """Add to each column white noise of half the sd of its changes."""
    return X + rng.normal(0, np.diff(X, axis=0).std(axis=0) / 2, X.shape)


def disturbed(rng, disturb, **options):
    """Draw columns of one memory and pass them through `disturb`."""
    draw = equal_memory(rng, **options)
    return replace(draw, X=disturb(rng, draw.X))


def error_correcting(rng, *, n, half_life, p=2):
    """Draw a walk, and copies of it plus AR(1) spreads with shocks half as large."""
    spreads = autoregress(
        rng.normal(0, 0.5, (n, p - 1)), [0.5 ** (1 / half_life)] * (p - 1)
    )
    X = rng.standard_normal((n, 1)).cumsum(axis=0) + np.c_[np.zeros(n), spreads]
    return Draw(X, np.c_[-np.ones(p - 1), np.eye(p - 1)], np.ones(p), 1.0)


def restless(rng, n, p):
    """Draw t₇ shocks, correlated at 0 or 0.4, with mild ARMA(1, 1) terms.

    The log of their common volatility is an AR(1) of 0.97, with an sd of 0.2.
    """
    correlation = rng.choice([0.0, 0.4])
    root = np.linalg.cholesky(correlation + (1 - correlation) * np.eye(p))
    steps = rng.normal(0, 0.2 * np.sqrt(1 - 0.97**2), (n + BURN_IN, 1))
    shocks = rng.standard_t(7, (n + BURN_IN, p)) @ root.T
    shocks *= np.exp(autoregress(steps, [0.97]))
    terms = zip(*rng.uniform(-0.2, 0.2, (2, p)), shocks.T)
    return np.column_stack([lfilter([1, b], [1, -a], x) for a, b, x in terms])


def short(rng, *, n, p, rank=0, half_life=1, d=1.0):
    """Mix trends of memory `d` with AR(1) spreads whose shocks are 0.7 as large."""
    shocks, A = restless(rng, n, p), gaussian_mixing(rng, p)
    parts = autoregress(0.7 * shocks, [0.5 ** (1 / half_life)] * p)[BURN_IN:]
    parts[:, rank:] = difference(shocks[BURN_IN:, rank:], -d)
    return Draw(parts @ A.T, np.linalg.inv(A)[:rank], np.full(p, d))


def unit_noise(rng, X):
    return X + rng.standard_normal(X.shape)


def unrelated(X):
    return Draw(X, np.empty((0, X.shape[1])), np.full(X.shape[1], np.nan))


def walks(rng, *, n=(500, 1000, 2500), p=(2,), correlation=0.0, observe=None):
    """Draw unrelated Gaussian walks, and see them through `observe`."""
    n, p = rng.choice(n), rng.choice(p)
    own, common = rng.standard_normal((n, p)), rng.standard_normal((n, 1))
    X = (np.sqrt(1 - correlation) * own + np.sqrt(correlation) * common).cumsum(axis=0)
    return unrelated(X if observe is None else observe(rng, X))


def seasons(rng, X, period):
    """Add to each column a sine about as high as the walk strays in one period."""
    angle = 2 * np.pi * (np.arange(len(X))[:, None] / period + rng.random(X.shape[1]))
    return X + np.sqrt(period) * rng.uniform(0.25, 1.5, X.shape[1]) * np.sin(angle)


def ticks(rng, X, size):
    """Round to a tick of `size` standard deviations of the changes."""
    return size * np.round(X / size + rng.random(X.shape[1]))


def bounce(rng, X):
    """Trade at the bid or the ask, one standard deviation from the price."""
    return X + rng.choice([-1.0, 1.0], X.shape)


def stale(rng, X):
    """Repeat the first column's last price in half of the rows."""
    fresh = np.maximum.accumulate(np.arange(len(X)) * (rng.random(len(X)) < 0.5))
    return np.c_[X[fresh, 0], X[:, 1:]]


def stationary(rng, *, ar, n=(500, 1000, 2500)):
    """Draw unrelated AR(1) columns; a term of 1 makes a walk."""
    return unrelated(autoregress(rng.standard_normal((rng.choice(n), len(ar))), ar))


def placebo(rng, table, lengths=(250, 500, 1000, 1500)):
    """Set side by side 2 to 4 columns of a table, from periods that do not overlap."""
    p = rng.integers(2, 5)
    n = rng.choice([length for length in lengths if p * length < len(table)])
    slack = np.sort(rng.integers(0, len(table) - p * n, p))
    rows = slack + n * np.arange(p) + np.arange(n)[:, None]
    return unrelated(table[rows, rng.integers(table.shape[1], size=p)])


def yield_placebo(rng):
    return placebo(rng, _yields())


def short_placebo(rng):
    return placebo(rng, _yields()[::5], (60, 100, 200, 300))


@cache
def _yields():
    return load_treasury_yields().dropna().to_numpy()


ERROR_CORRECTION = {
    f"{n} rows, half-life {h}": partial(error_correcting, n=n, half_life=h)
    for n, h in [(500, 5), (500, 10), (1000, 10), (1000, 20), (2500, 20), (2500, 50)]
}
THREE_SPREADS = partial(error_correcting, n=1000, half_life=10, p=4)

SHORT = {
    f"{n} rows, {p} columns, rank {rank}, half-life {h}": partial(
        short, n=n, p=p, rank=rank, half_life=h
    )
    for n, p, rank, h in [
        (100, 2, 1, 2),
        (120, 4, 2, 2),
        (200, 3, 1, 3),
        (300, 2, 1, 5),
    ]
}
SHORT_UNRELATED = {
    **{
        f"{n} rows, {p} columns, d = {d}": partial(short, n=n, p=p, d=d)
        for n, p, d in [
            (100, 3, 1),
            (250, 3, 1),
            (250, 2, 0.45),
            (250, 2, 0.8),
            (150, 2, 1.2),
        ]
    },
    "200 rows, 2 walks under unit noise": partial(walks, n=(200,), observe=unit_noise),
}

SEASONS = {
    f"seasons, {n} {unit}": partial(
        walks, n=(n,), observe=partial(seasons, period=period)
    )
    for n, unit, period in [
        (1040, "weeks", 52),
        (600, "months", 12),
        (2520, "days", 252),
    ]
}
FRICTIONS = {
    name: partial(walks, correlation=0.9, observe=observe)
    for name, observe in {
        "ticks of 2": partial(ticks, size=2),
        "ticks of 4": partial(ticks, size=4),
        "bid-ask bounce": bounce,
        "stale prices": stale,
    }.items()
}
UNRELATED = {
    "unrelated walks": partial(walks, p=COLUMNS),
    "a walk and an AR(1) of 0.95": partial(stationary, ar=(1, 0.95)),
    "two AR(1) of 0.95": partial(stationary, ar=(0.95, 0.95)),
}

STRESS = {
    "GARCH": partial(equal_memory, innovations=garch),
    "stochastic volatility": partial(equal_memory, innovations=stochastic_volatility),
    "AR 0.7 in all components": partial(equal_memory, dynamics=strong_ar),
    "AR 0.7 in some components": partial(equal_memory, dynamics=uneven_ar),
    "linear drift": partial(disturbed, disturb=drift),
    "level shift in one column": partial(disturbed, disturb=level_shift),
    "level shift in all columns": partial(disturbed, disturb=common_shift),
    "outliers": partial(disturbed, disturb=outliers),
    "measurement noise": partial(disturbed, disturb=noise),
    "100 to 250 rows": partial(equal_memory, n=(100, 150, 250)),
    "20 to 50 columns": partial(equal_memory, p=(20, 30, 50)),
    "d from 0.5 to 0.7": partial(equal_memory, d=(0.5, 0.55, 0.6, 0.65, 0.7)),
}


class Goal(NamedTuple):
    """A design, and the percent of its draws that the default should get right."""

    design: Callable
    right: float


def goals(data):
    """Return the designs on which the default is tuned and judged."""

    def cells(rng):
        return rng.choice(list(ERROR_CORRECTION.values()))(rng)

    def without_relation(designs, right):
        return {k: Goal(partial(v, rank=0), right) for k, v in designs.items()}

    misleading = {
        k: STRESS[k] for k in ("measurement noise", "AR 0.7 in some components")
    }
    nulls = {
        "equal memory, no relation": equal_memory,
        "mixed memory, no relation": mixed_memory,
    }
    chosen = {
        "error correction": Goal(cells, 80),
        "three spreads": Goal(THREE_SPREADS, 80),
        "equal memory": Goal(equal_memory, 91),
        "mixed memory": Goal(mixed_memory, 88),
        **without_relation(nulls, 96),
        "unrelated walks": Goal(UNRELATED["unrelated walks"], 96),
        **{name: Goal(design, 94) for name, design in SEASONS.items()},
        **{name: Goal(design, 88) for name, design in FRICTIONS.items()},
        **without_relation(misleading, 88),
        **without_relation({"level shift": STRESS["level shift in one column"]}, 88),
        "placebo of yields": Goal(yield_placebo, 94),
    }
    if data:
        closes = read_stocks(data).pivot(index="date", columns="ticker", values="close")
        table = np.log(closes.dropna().to_numpy())
        chosen["placebo of stocks"] = Goal(partial(placebo, table=table), 95)
    return chosen


def read_stocks(data):
    return pd.read_csv(data / "dow_ohlcv.csv.gz").replace(0, np.nan).dropna()


def known_ranks(data):
    """Return real systems that the literature finds related, each with its rank."""
    systems = {
        "Brent and WTI": np.log(load_crude_oil()),
        "bills of 3 and 6 months": load_treasury_yields().dropna().iloc[:, :2],
    }
    if data:
        rates, polls, funds = (
            pd.read_csv(data / name)
            for name in ("spot_forward_dm.csv", "voting.csv", "etf_prices.csv.gz")
        )
        systems["spot and forward marks"] = np.log(rates[["s", "f"]])
        systems["polls, interest, unemployment"] = polls[["lib", "ir_can", "un_can"]]
        systems["EWA and EWC"] = np.log(funds[["EWA", "EWC"]])
    return {name: (X.to_numpy(), 1) for name, X in systems.items()}


def real_systems(data):
    """Return those, and shorter systems that theory or the literature finds related."""
    months = load_treasury_yields().dropna().resample("MS").first()
    systems = {name: pd.DataFrame(X) for name, (X, _) in known_ranks(data).items()}
    systems |= {
        "Brent and WTI, first ten years": np.log(load_crude_oil())[:120],
        "bills of 3 and 6 months, monthly": months.iloc[:, :2],
        "notes of 5, 7 and 10 years, monthly": months.iloc[:, -3:],
    }
    if not data:
        return systems
    for name, file in {
        "Danish money demand": "money_denmark.csv",
        "Finnish money demand": "money_finland.csv",
        "Canada's labour market": "labour_canada.csv",
        "Britain's parities": "parity_uk.csv",
    }.items():
        table = pd.read_csv(data / file, index_col=0, parse_dates=True)
        systems[name] = table.iloc[:, :5]
    return systems
