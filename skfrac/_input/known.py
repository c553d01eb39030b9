"""The table of known rows that the parameter `history` may be."""

from typing import Any

import numpy as np
import pandas as pd

from skfrac._input.frames import date_columns, foreign_frame
from skfrac._input.matching import Matcher
from skfrac._input.messages import name_columns, warn
from skfrac._input.table import Table, read_table


def is_table(history: Any) -> bool:
    """Tell a table from True and False, and refuse anything else."""
    if isinstance(history, bool | np.bool_):
        return False
    if isinstance(history, pd.DataFrame | pd.Series) or (
        foreign_frame(history) is not None
    ):
        return True
    got = "an array" if isinstance(history, np.ndarray | list) else repr(history)
    raise ValueError(f"history must be True, False or a frame with dates; got {got}.")


def read_known(history: Any, table: Table, day_first: bool | None) -> Table | None:
    """Return the training table's columns of `history`, or None if that is a flag."""
    if isinstance(history, Table):
        return history
    if not is_table(history):
        return None
    if table.clock is None:
        raise ValueError(
            "history is a table, but X has no dates to place it by. If an earlier "
            "step dropped them, call set_output(transform='pandas') on the pipeline."
        )
    try:
        known = read_table(_select(history, table.labels), day_first=day_first)
    except ValueError as error:
        raise ValueError(
            f"The table given as history cannot be used. {error}"
        ) from None
    if known.clock is None or known.clock.kind != table.clock.kind:
        kind = "no dates" if known.clock is None else f"{known.clock.kind}s"
        raise ValueError(
            f"history has {kind} but the index of X holds {table.clock.kind}s. Give "
            "both the same type and time zone."
        )
    _, ours, theirs = np.intersect1d(table.clock.stamps, known.clock.stamps, True, True)
    warn_if_unlike(table.values[ours], known.values[theirs], max(table.eps, known.eps))
    return known


def warn_if_unlike(given: Any, known: Any, eps: float) -> None:
    """Warn if rows of X and of `history` on the same dates mostly differ."""
    if len(given) and Matcher(known, eps).same(given, known).mean() < 0.5:
        warn(
            "history and X differ on most of the dates that they share, so the filter "
            "mixes two series. history must hold the values as they reach this step: "
            "put the filter first in its pipeline, or transform the table likewise."
        )


def _select(history: Any, labels: list[Any]) -> Any:
    """Keep the columns that a step sees, as inside a ColumnTransformer."""
    frame = foreign_frame(history)
    if frame is None:
        history = pd.DataFrame(history)
    columns = set((history if frame is None else frame).columns)
    lacking = [label for label in labels if label not in columns]
    if lacking:
        raise ValueError(f"It lacks the {name_columns(lacking)} of X.")
    if frame is None:
        return history[labels]
    return frame.select(*date_columns(frame), *labels).to_native()
