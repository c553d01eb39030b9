"""Forecasts from past dates, beside what then happened."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.utils.parallel import Parallel, delayed

from skfrac._input.keys import Columns
from skfrac._input.messages import held_warnings, warn
from skfrac._input.parameters import check_flag, check_integer, check_n_jobs
from skfrac._input.quantiles import check_quantiles, quantile_names
from skfrac._input.values import frame_values
from skfrac.core.arrays import FloatArray, IntArray
from skfrac.model_selection._dated_rows import DatedRows, read_rows
from skfrac.stats._shared.progress import Progress, check_progress, show_progress

_MOST_WARNINGS = 3
_MOST_UNMATCHED = 0.1


class Made(NamedTuple):
    """What a model gave at one cutoff: its forecast, any quantiles, and warnings."""

    forecast: Any
    fan: Any
    messages: list[str]


class Origin(NamedTuple):
    """The forecasts from one cutoff that fall on rows of the table.

    `values` (rows, targets, 1 + levels) holds each forecast and then its quantiles.
    """

    rows: IntArray
    steps: IntArray
    values: FloatArray
    targets: list[Any]


def backtest(
    model: Any,
    X: Any,
    *,
    horizon: int,
    n_origins: int = 5,
    step: int | None = None,
    refit: bool = True,
    quantiles: Any = None,
    n_jobs: int | None = None,
    progress: Progress = False,
) -> Any:
    """Forecast from several past dates, and set each forecast beside its outcome.

    At each cutoff the model sees the rows up to that date, and its inputs on the
    `horizon` dates after it. All series share the cutoffs, and the last one leaves
    `horizon` dates of X.

    Parameters
    ----------
    model : estimator
        One that has `forecast`, such as a `FractionalForecaster` or a `Panel` of one.
        It is cloned.
    X : array-like or frame of shape (n_samples, n_features)
        What the model's `fit` takes: a wide table, or a long one for a `Panel`. The
        future values of its `exog` are read from X.
    horizon : int
        How many dates to forecast from each cutoff.
    n_origins : int, default=5
        The number of cutoffs.
    step : int, optional
        The dates from one cutoff to the next. By default, `horizon`.
    refit : bool, default=True
        Whether to fit at every cutoff. Otherwise the model is fitted at the first, and
        is given the later rows by `update`.
    quantiles : float or sequence of float, optional
        Levels to ask of `forecast_quantiles`.
    n_jobs : int, optional
        Workers among which joblib shares the cutoffs, under `refit`.
    progress : bool or callable, default=False
        Whether to count the cutoffs on standard error, or a callable such as ``tqdm``.

    Returns
    -------
    frame
        A row for each forecast that has an outcome in X on its date, by series, cutoff
        and step. The keys come first: a long table's own, with ``column`` if it has
        several targets, or else ``unique_id`` for the column and ``ds``. Then come
        ``cutoff``, ``step`` (rows after the series' last), ``y``, ``y_forecast`` and
        quantiles such as ``y_q10``. The frame is from the library of X, or pandas.

    Notes
    -----
    Forecasts are matched to outcomes by series and date, and only the pairs that have
    both are kept. A series thus enters at the first cutoff after it starts, and leaves
    when it ends. If over a tenth of the outcomes have no forecast on their date, as
    when the dates follow no calendar, there is a warning. Series that merely end on
    different dates, such as those of the M4 competition, are best renumbered so that
    they end together.

    References
    ----------
    Tashman, L. J. (2000). Out-of-sample tests of forecasting accuracy: an analysis and
    review. International Journal of Forecasting 16, 437-450.

    Examples
    --------
    >>> from skfrac import FractionalForecaster
    >>> from skfrac.datasets import load_crude_oil
    >>> from skfrac.model_selection import backtest
    >>> table = backtest(FractionalForecaster(), load_crude_oil(), horizon=3)
    >>> table.columns.tolist(), len(table)
    (['unique_id', 'ds', 'cutoff', 'step', 'y', 'y_forecast'], 30)
    """
    horizon = check_integer("horizon", horizon, 1)
    levels = () if quantiles is None else check_quantiles(quantiles)
    check_flag("refit", refit)
    check_n_jobs(n_jobs)
    check_progress(progress)
    _check_model(model, levels)
    data = read_rows(model, X)
    names = ["cutoff", "step", "y", "y_forecast", *quantile_names(["y"], levels)]
    if clashes := [key for key in data.keys if key in (*names, "column")]:
        raise ValueError(f"The result has its own {clashes}. Rename those keys of X.")
    cutoffs = _cutoffs(len(data.dates), horizon, n_origins, step)
    if refit:
        made = Parallel(n_jobs, return_as="generator")(
            delayed(_advance)(clone(model), data, -1, cutoff, horizon, levels)
            for cutoff in cutoffs
        )
    else:
        made = _by_updates(clone(model), data, cutoffs, horizon, levels)
    made = list(show_progress(made, len(cutoffs), progress, "cutoff"))
    _warn_once([message for each in made for message in each.messages])
    # The workers do not match, as pandas' look-ups are not safe across threads.
    origins = [_match(data, *pair, horizon, levels) for pair in zip(made, cutoffs)]
    return _tabulate(data, cutoffs, origins, horizon, names)


def _check_model(model: Any, levels: tuple[float, ...]) -> None:
    if isinstance(model, type) or not hasattr(model, "forecast"):
        raise ValueError(
            "model must be an estimator with a forecast method, such as "
            f"FractionalForecaster() or a Panel of one; got {type(model).__name__}."
        )
    if levels and not hasattr(model, "forecast_quantiles"):
        raise ValueError(f"{model!r} has no forecast_quantiles. Leave out quantiles.")


def _cutoffs(count: int, horizon: int, n_origins: Any, step: Any) -> IntArray:
    """Return the places of the cutoffs among `count` dates."""
    n_origins = check_integer("n_origins", n_origins, 1)
    step = horizon if step is None else check_integer("step", step, 1, also="None")
    held_out = horizon + step * (n_origins - 1)
    if held_out >= count:
        raise ValueError(
            f"X has {count} dates, and horizon={horizon}, n_origins={n_origins} and "
            f"step={step} hold out {held_out}, which leaves none to fit. Lower them."
        )
    return count - 1 - held_out + step * np.arange(n_origins)


def _by_updates(
    model: Any,
    data: DatedRows,
    cutoffs: IntArray,
    horizon: int,
    levels: tuple[float, ...],
) -> Iterator[Made]:
    for seen, cutoff in zip([-1, *cutoffs], cutoffs):
        yield _advance(model, data, seen, cutoff, horizon, levels)


def _advance(
    model: Any,
    data: DatedRows,
    seen: int,
    cutoff: int,
    horizon: int,
    levels: tuple[float, ...],
) -> Made:
    """Bring a model from the date it has `seen`, or -1, to a cutoff, and forecast."""
    options = {"exog": data.future(cutoff, horizon)} if data.inputs else {}
    with held_warnings() as messages:
        try:
            (model.fit if seen < 0 else model.update)(data.between(seen, cutoff))
            forecast = model.forecast(horizon, **options)
            fan = model.forecast_quantiles(levels, horizon, **options) if levels else 0
        except ValueError as error:
            date = data.dates[[cutoff]].astype(str)[0]
            raise ValueError(f"At the cutoff {date}: {error}") from error
    return Made(forecast, fan, messages)


def _match(
    data: DatedRows, made: Made, cutoff: int, horizon: int, levels: tuple[float, ...]
) -> Origin:
    """Find the rows of the table on which one cutoff's forecasts fall."""
    table = Columns(made.forecast)
    targets = [name for name in table.names if name not in data.keys]
    values = frame_values(table.select(targets))[:, :, None]
    if levels:
        cells = frame_values(Columns(made.fan).select(quantile_names(targets, levels)))
        values = np.dstack([values, cells.reshape(*values.shape[:2], -1)])
    entities, dates = data.locate(made.forecast)
    rows = _find_rows(data, cutoff, horizon, entities, dates)
    # Each entity's forecasts are together, with the nearest first.
    steps, found = np.arange(len(rows)) % horizon + 1, rows >= 0
    return Origin(rows[found], steps[found], values[found], targets)


def _find_rows(
    data: DatedRows, cutoff: int, horizon: int, entities: IntArray, dates: IntArray
) -> IntArray:
    """Return the row of each entity and date in the horizon after a cutoff, or -1."""
    own = np.flatnonzero((cutoff < data.date) & (data.date <= cutoff + horizon))
    grid = np.full((data.entity.max() + 1, horizon), -1)
    grid[data.entity[own], data.date[own] - cutoff - 1] = own
    inside = (entities >= 0) & (cutoff < dates) & (dates <= cutoff + horizon)
    return np.where(inside, grid[entities, (dates - cutoff - 1) * inside], -1)


def _tabulate(
    data: DatedRows,
    cutoffs: IntArray,
    origins: list[Origin],
    horizon: int,
    names: list[str],
) -> Any:
    """Join the origins' forecasts to their outcomes."""
    targets = origins[0].targets
    outcomes = data.values(targets)
    rows, steps, values = (np.concatenate(part) for part in list(zip(*origins))[:3])
    made_at = cutoffs.repeat([len(origin.rows) for origin in origins])
    kept, which = np.nonzero(~np.isnan(outcomes[rows] + values[:, :, 0]))
    _warn_of_unmatched(len(kept), _count_due(data, outcomes, cutoffs, horizon))
    order = np.lexsort([kept, which, data.entity[rows[kept]]])
    kept, which = kept[order], which[order]
    columns = [data.times(data.row_of(made_at[kept])), steps[kept]]
    columns += [outcomes[rows[kept], which], *values[kept, which].T]
    return data.write(
        data.label(rows[kept], targets, which) | dict(zip(names, columns))
    )


def _count_due(
    data: DatedRows, outcomes: FloatArray, cutoffs: IntArray, horizon: int
) -> int:
    """Count over the cutoffs the outcomes of the series that had begun by then."""
    dates = np.where(np.isnan(outcomes), np.inf, data.date[:, None])
    starts = pd.DataFrame(dates).groupby(data.entity).min().to_numpy()[data.entity]
    # The cutoffs from `earliest` up to the day before an outcome should forecast it.
    earliest = np.maximum(starts, dates - horizon)
    return int((cutoffs.searchsorted(dates) - cutoffs.searchsorted(earliest)).sum())


def _warn_of_unmatched(matched: int, due: int) -> None:
    if matched < (1 - _MOST_UNMATCHED) * due:
        warn(
            f"{due - matched:,} of {due:,} outcomes have no forecast on their date, "
            "and are left out. If dates are absent, give each a row of NaN. If they "
            "follow no calendar, number the rows instead."
        )


def _warn_once(messages: list[str]) -> None:
    """Issue the first few of the distinct warnings, and count the rest."""
    messages = list(dict.fromkeys(messages))
    shown = messages[:_MOST_WARNINGS]
    if len(messages) > len(shown):
        shown[-1] += f" The cutoffs gave {len(messages) - len(shown)} more warnings."
    for message in shown:
        warn(message)
