"""The slope test on every pair of columns, from work that the pairs share."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations_with_replacement, compress
from typing import Any

import numpy as np
import pandas as pd
from joblib import effective_n_jobs
from scipy.stats import false_discovery_control
from sklearn.utils.parallel import Parallel, delayed

from skfrac._input.capacity import check_fits
from skfrac._input.messages import name_columns, warn
from skfrac._input.parameters import (
    check_n_jobs,
    is_integer,
    resolve_bandwidth,
)
from skfrac._input.table import Table, read_table
from skfrac.core.arrays import BoolArray, FloatArray, IntArray, blocks, largest_modulus
from skfrac.core.cleaning import clean
from skfrac.core.half_life import half_life, lag_moments
from skfrac.core.reduced_rank import factorise, transpose
from skfrac.core.spectra import Spectra
from skfrac.stats._shared.breaks import is_needed_term
from skfrac.stats._shared.progress import Progress, check_progress, show_progress
from skfrac.stats._slope.band import SlopeBand
from skfrac.stats._slope.moments import Moments
from skfrac.stats._slope.pairs import Pairs, renumber
from skfrac.stats._slope.rank import SlopeRank, default_count
from skfrac.stats._slope.search import TrendSearch
from skfrac.stats._slope.shapes import on_grid

_FEWEST_ROWS = 30
_TILE = 128
_BATCH = 2048
_RESULTS = ["ratio", "d_spread", "half_life", "pvalue"]
_SEARCH = TrendSearch(SlopeRank.default_alpha, dtype=np.float32)


def screen_pairs(
    X: Any,
    bandwidth: float | None = None,
    *,
    n_jobs: int | None = None,
    progress: Progress = False,
) -> pd.DataFrame:
    """Test every pair of columns for a long-run relation, with false discovery rates.

    The test is that of `SlopeRank`, on the rows that both
    columns have. Cycles and spikes are taken out of each column first; level shifts are
    not, and a plain one gets a warning.
    A column that reverts by itself forms no relation, so a pair's evidence counts
    only so far as it exceeds that for one of its columns alone. The test allows for a
    spread that drifts, and so do its ratio and half-life where the drift is plain.

    The p-values are conservative on stationary columns.

    The work is shared among pairs with the same rows, which take about 0.1 ms each. A
    pair whose holes are its own takes some 5 ms, so fill or drop scattered holes first.

    Parameters
    ----------
    X : array-like or frame of shape (n_samples, n_features)
        The series, such as log prices. Columns that are constant, repeat an earlier
        one, or have under 30 values are left out, with a warning.
    bandwidth : int or float, optional
        The Fourier frequencies: a count, or an exponent of each pair's rows. By
        default, that of `SlopeRank`.
    n_jobs : int, optional
        Threads. The result does not depend on it.
    progress : bool or callable, default=False
        True counts the batches of pairs on standard error. A callable such as
        ``tqdm.tqdm`` is given the batches and their ``total``.

    Returns
    -------
    DataFrame
        A row for each pair, strongest first. The spread is ``first - ratio * second``.
        `d_spread` is its memory, `half_life` the rows in which it closes by half, and
        `n_samples` the rows used. Among the pairs with a `qvalue` below q, a share of
        about q at most is expected to be false. A pair has NaN if it shares too few
        rows, or if on those one column is a straight line or a linear function of the
        other; a warning counts such pairs.

    References
    ----------
    Benjamini, Y. and Hochberg, Y. (1995). Controlling the false discovery rate. Journal
    of the Royal Statistical Society B 57, 289-300.

    Examples
    --------
    >>> import numpy as np
    >>> from skfrac.stats import screen_pairs
    >>> rng = np.random.default_rng(0)
    >>> X = rng.standard_normal((1000, 20)).cumsum(axis=0)
    >>> X[:, 3] = 2 * X[:, 7] + rng.standard_normal(1000)
    >>> screen_pairs(X).query("qvalue < 0.05")[["first", "second", "ratio"]].round(1)
       first  second  ratio
    0      3       7    2.0
    """
    check_n_jobs(n_jobs)
    check_progress(progress)
    table = read_table(X, allow_1d=True)
    p = len(table.labels)
    check_fits((p, p, 10), f"Screening {p:,} columns", "Screen fewer at a time.")
    fewest = _FEWEST_ROWS
    if bandwidth is not None:
        count = resolve_bandwidth(bandwidth, len(table.values), low=3)
        fewest = max(fewest, 2 * count) if is_integer(bandwidth) else fewest
    kept = _usable_columns(table)
    observed = ~np.isnan(table.values[:, kept])
    values, units = _cleaned(table.values[:, kept], observed, table.calendar_periods)

    _warn_of_shifts(values, [table.labels[i] for i in kept])

    tiles = list(_tiles(observed))
    done = Parallel(
        min(effective_n_jobs(n_jobs), len(tiles)),
        prefer="threads",
        return_as="generator",
    )(
        delayed(_test_tile)(values, rows, pairs, bandwidth, fewest, table.eps)
        for rows, pairs in tiles
    )
    found = np.vstack(list(show_progress(done, len(tiles), progress, "batch")))
    first, second = np.vstack([pairs for _, pairs in tiles]).T
    labels = pd.Series([table.labels[i] for i in kept]).to_numpy()
    result = pd.DataFrame({"first": labels[first], "second": labels[second]})
    result[_RESULTS] = found[:, :-1]
    result["ratio"] *= units[first] / units[second]
    tested = result["pvalue"].dropna()
    if len(tested) < len(result):
        counts = result.drop(tested.index)[["first", "second"]].melt()["value"]
        warn(
            f"{len(counts) // 2:,} pairs have NaN, most often with "
            f"{name_columns(counts.value_counts().index[:3])}. They share under "
            f"{fewest} rows, or there one column is a straight line or a linear "
            "function of the other. Drop such columns to silence this warning."
        )
    result["qvalue"] = pd.Series(false_discovery_control(tested), tested.index)
    result["n_samples"] = np.concatenate([[r.sum()] * len(each) for r, each in tiles])
    return result.iloc[
        np.lexsort([second, first, -found[:, -1], found[:, -2]])
    ].reset_index(drop=True)


def _usable_columns(table: Table) -> IntArray:
    """Return the columns to screen, and warn of the others."""
    X = pd.DataFrame(table.values)
    short = X.count() < _FEWEST_ROWS
    constant = ~short & (X.min() == X.max())
    repeated = (
        ~short
        & ~constant
        & pd.Series([x.tobytes() for x in table.values.T]).duplicated()
    )
    faults = {
        f"has under {_FEWEST_ROWS} values": short,
        "is constant": constant,
        "repeats an earlier column": repeated,
    }
    message = "; ".join(
        f"X {fault} in {name_columns(compress(table.labels, which))}"
        for fault, which in faults.items()
        if which.any()
    )
    kept = np.flatnonzero(~(short | constant | repeated))
    if len(kept) < 2:
        raise ValueError(
            f"A pair needs 2 usable columns, and X has {len(kept)}. {message}".strip()
        )
    if message:
        warn(f"{message}. These are in no pair. Drop them to silence this warning.")
    return kept


def _cleaned(
    X: FloatArray, observed: BoolArray, periods: Sequence[float]
) -> tuple[FloatArray, FloatArray]:
    """Return the columns without cycles and spikes, over their units; and those."""
    units = largest_modulus(np.where(observed, X, 0.0))
    X = X / units
    for rows, columns in _patterns(observed):
        cells = np.flatnonzero(rows)[:, None], columns
        X[cells] = clean(X[cells], periods).values
    return X, units


def _warn_of_shifts(X: FloatArray, labels: list[Any]) -> None:
    """Warn of columns in which one jump outweighs all the other changes together."""
    squares = np.nan_to_num(np.diff(X, axis=0) ** 2)
    shifted = 2 * squares.max(axis=0) > squares.sum(axis=0)
    if shifted.any():
        warn(
            f"X jumps to a new level in {name_columns(compress(labels, shifted))}, as "
            "after an unadjusted split. The screen allows for no such shift, and may "
            "miss those pairs. Adjust them, or test them with CointRankSelector."
        )


def _patterns(observed: BoolArray) -> list[tuple[BoolArray, IntArray]]:
    """Return each set of rows that some columns have, with those columns."""
    alike = defaultdict(list)
    for column, rows in enumerate(observed.T):
        alike[rows.tobytes()].append(column)
    return [(observed[:, each[0]], np.array(each)) for each in alike.values()]


def _tiles(observed: BoolArray) -> Iterator[tuple[BoolArray, IntArray]]:
    """Yield batches of pairs that have the same rows and few columns between them."""
    windows = defaultdict(list)
    for (rows, left), (other, right) in combinations_with_replacement(
        _patterns(observed), 2
    ):
        pairs = np.stack(np.meshgrid(left, right), axis=-1).reshape(-1, 2)
        pairs = pairs[pairs[:, 0] < pairs[:, 1]] if left is right else np.sort(pairs)
        windows[np.packbits(rows & other).tobytes()].append(pairs)
    for key, parts in windows.items():
        rows = np.unpackbits(np.frombuffer(key, np.uint8), count=len(observed)) > 0
        pairs = np.vstack(parts)
        # A few columns against all the others make one batch.
        tile = pairs // _TILE @ [observed.shape[1], 1] * (len(pairs) > _TILE**2 // 4)
        for each in np.unique(tile):
            yield rows, pairs[tile == each]


def _test_tile(
    values: FloatArray,
    rows: BoolArray,
    pairs: IntArray,
    bandwidth: float | None,
    fewest: int,
    eps: float,
) -> FloatArray:
    """Return a row for each pair: the `_RESULTS`, and then the statistic."""
    found = np.full((len(pairs), len(_RESULTS) + 1), np.nan)
    if rows.sum() < fewest:
        return found
    columns, pairs = renumber(pairs)
    X = values[rows].take(columns, axis=1)
    steps = np.diff(X, axis=0)
    steps -= steps.mean(axis=0)
    products = Pairs(pairs, len(columns)).products(steps, steps)
    scales = np.sqrt(np.einsum("sii->si", products))
    # What is left of a column's steps beside the other's must exceed their rounding.
    rounding = np.maximum(4 * eps * np.sqrt(len(X)), 1e-6 * scales) * scales[:, ::-1]
    distinct = np.linalg.det(products) > rounding.max(axis=1) ** 2
    distinct &= scales.min(axis=1) > 0
    size = np.sqrt(np.einsum("ij,ij->j", steps, steps))
    size[size == 0] = 1.0
    X = (X - X.mean(axis=0)) / size
    m = resolve_bandwidth(bandwidth or default_count(len(X), 2), len(X), low=3)
    band = SlopeBand(Spectra(X), m)
    found[distinct, 0], found[distinct, 2] = _spreads(X, pairs[distinct])
    found[:, 0] *= np.divide(*size[pairs.T])
    levels = on_grid(band.d[pairs].mean(axis=1))
    for d in np.unique(levels[distinct]):
        alike = np.flatnonzero(distinct & (levels == d))
        for block in blocks(len(alike), 1, _BATCH):
            batch = alike[block]
            odds, found[batch, 1] = _test_pairs(band.pair_moments(pairs[batch], d))
            found[batch, 3], found[batch, 4] = _SEARCH.pvalue(odds, 2, band.m), odds
    return found


def _spreads(X: FloatArray, pairs: IntArray) -> tuple[FloatArray, FloatArray]:
    """Return the ratio and half-life of each pair's mix that reverts fastest.

    The mix is taken about a line, if one plainly belongs in it. X is centred.
    """
    time = np.linspace(-1, 1, len(X))
    slopes, products = time @ X / (time @ time), Pairs(pairs, X.shape[1]).products
    mixes, persistence = _fastest_mixes(*lag_moments(X, products))
    square, lagged = lag_moments(X - np.outer(time, slopes), products)
    net_mixes, net_persistence = _fastest_mixes(square, lagged)
    # A mix has a sum of squares of 1 about its line.
    size = np.sum(slopes[pairs] * net_mixes, axis=1) ** 2 * (time @ time)
    drifts = is_needed_term(persistence, net_persistence, size, len(X))
    mixes[drifts], persistence[drifts] = net_mixes[drifts], net_persistence[drifts]
    with np.errstate(divide="ignore"):
        return -mixes[:, 1] / mixes[:, 0], half_life(np.ones(len(pairs)), persistence)


def _fastest_mixes(
    square: FloatArray, lagged: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return each pair's mix of the least autocorrelation, and that."""
    root = transpose(np.linalg.inv(factorise(square)))
    persistence = transpose(root) @ (lagged + transpose(lagged)) @ root / 2
    coefficients, mixes = np.linalg.eigh(persistence)
    return (root @ mixes)[:, :, 0], coefficients[:, 0]


def _test_pairs(moments: Moments) -> tuple[FloatArray, FloatArray]:
    """Return each pair's statistic, and the memory of its spread."""
    evidence = _SEARCH.weigh(moments)
    statistic = evidence.against_those_before()[:, 0]
    # Up to here the p-value is above 0.05, so there is no need to discount.
    likely = statistic > 1
    if likely.any():
        alone = moments.take(likely)
        own = _SEARCH.weigh(alone, alone.columns(_SEARCH.constants.least_drop))
        statistic[likely] -= np.clip(own.either_against_other(), 0, statistic[likely])
    return statistic, evidence.memory[:, 1]
