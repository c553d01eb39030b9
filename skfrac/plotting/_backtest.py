"""How the errors of a backtest grow with the step."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from skfrac._input.keys import Columns
from skfrac.core.arrays import FloatArray, IntArray
from skfrac.model_selection import backtest
from skfrac.plotting._arguments import choose_entities, entity_name
from skfrac.plotting._canvas import INK, ColumnDisplay, colors, literal

_NEEDED = ["cutoff", "step", "y", "y_forecast"]
_LINE_STYLES = ["-", "--", ":", "-."]


class BacktestDisplay(ColumnDisplay):
    """The mean absolute error of a backtest at each step, and its mean error.

    An error is the outcome less the forecast, so a positive mean says too low.

    Parameters
    ----------
    steps : ndarray of shape (n_steps,)
        The steps.
    mae, bias : ndarray of shape (n_steps, n_columns, n_models)
        The mean absolute error and the mean error, over the cutoffs.
    names : list of str
        The series' names.
    models : list of str
        The models' names.

    Attributes
    ----------
    ax_ : Axes
        The axes, or the bottom left of several.
    axes_ : ndarray of Axes
        All of them.
    figure_ : Figure
        Their figure.

    Examples
    --------
    >>> from skfrac import FractionalForecaster
    >>> from skfrac.datasets import load_crude_oil
    >>> from skfrac.model_selection import backtest
    >>> from skfrac.plotting import BacktestDisplay
    >>> table = backtest(FractionalForecaster(), load_crude_oil(), horizon=6)
    >>> BacktestDisplay.from_table(table, entities=["Brent", "WTI"]).mae.shape
    (6, 2, 1)
    """

    def __init__(
        self,
        *,
        steps: IntArray,
        mae: FloatArray,
        bias: FloatArray,
        names: list[str],
        models: list[str],
    ) -> None:
        self.steps = steps
        self.mae = mae
        self.bias = bias
        self.names = names
        self.models = models

    @classmethod
    def from_table(
        cls, table: Any, *, entities: Any = None, ax: Any = None
    ) -> "BacktestDisplay":
        """Draw what `backtest` gave.

        Parameters
        ----------
        table : frame, or mapping from names to frames
            A backtest, or one for each model to compare.
        entities : list, optional
            The series to draw apart: ids, or tuples if the table has several keys. By
            default all series are pooled, so those in large units count for most.
        ax : Axes or list of Axes, optional
            As in `plot`.

        Returns
        -------
        BacktestDisplay
            The drawn display.
        """
        tables = table if isinstance(table, Mapping) else {"": table}
        errors = [_read_errors(one) for one in tables.values()]
        if not errors:
            raise ValueError("table is an empty mapping. Give it a backtest.")
        steps = np.unique(np.concatenate([own["step"] for own in errors]))
        chosen, names = [None], ["All series"]
        if entities is not None:
            chosen = choose_entities(errors[0].index.unique().tolist(), entities)
            names = list(map(entity_name, chosen))
        means = np.empty((2, len(steps), len(chosen), len(errors)))
        for i, k in np.ndindex(means.shape[2:]):
            rows = errors[k]
            rows = rows if entities is None else rows[rows.index.isin([chosen[i]])]
            means[:, :, i, k] = rows.groupby("step").mean().reindex(steps).T
        models = list(map(str, tables))
        return cls(
            steps=steps, mae=means[0], bias=means[1], names=names, models=models
        ).plot(ax)

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any,
        *,
        entities: Any = None,
        ax: Any = None,
        **options: Any,
    ) -> "BacktestDisplay":
        """Run a backtest and draw it.

        Parameters
        ----------
        estimator, X : object
            The `model` and `X` of `backtest`.
        entities, ax : optional
            As in `from_table`.
        **options : dict
            The other arguments of `backtest`, of which `horizon` is required.

        Returns
        -------
        BacktestDisplay
            The drawn display.
        """
        return cls.from_table(
            backtest(estimator, X, **options), entities=entities, ax=ax
        )

    def _draw(self, ax: Any, i: int, color: Any, shared: bool) -> Any:
        alone, lines = len(self.models) == 1, []
        for k, (model, own) in enumerate(zip(self.models, colors(len(self.models)))):
            style = (
                {"color": color, "ls": _LINE_STYLES[k % 4]}
                if shared
                else {"color": own}
            )
            label = "Mean absolute error" if alone else literal(model)
            lines += ax.plot(
                self.steps, self.mae[:, i, k], marker=".", label=label, **style
            )
        if alone and not shared:
            ax.plot(
                self.steps, self.bias[:, i, 0], ".--", color="C1", label="Mean error"
            )
        return lines[0]

    def _finish(self, ax: Any) -> tuple[str, str]:
        ax.axhline(0, color=INK, lw=0.5)
        ax.locator_params(axis="x", integer=True, min_n_ticks=1)
        return "Step", "Error" if len(self.models) == 1 else "Mean absolute error"


def _read_errors(table: Any) -> pd.DataFrame:
    """Return each row's step, absolute error and error, indexed by its series."""
    columns = Columns(table)
    if lacking := [name for name in _NEEDED if name not in columns.names]:
        raise ValueError(f"table must come from backtest, but it lacks {lacking}.")
    # The keys come before the cutoff, and the last but for any "column" is the time.
    keys = columns.names[: columns.names.index("cutoff")]
    keys = [*keys[:-2], "column"] if keys[-1:] == ["column"] else keys[:-1]
    frame = columns.select([*keys, *_NEEDED[1:]])
    error = frame["y"] - frame["y_forecast"]
    frame = frame.assign(absolute=error.abs(), error=error)
    return (frame.set_index(keys) if keys else frame)[["step", "absolute", "error"]]
