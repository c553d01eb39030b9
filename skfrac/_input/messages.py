"""Pieces shared by warnings and errors."""

import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType
from typing import Any

# A warning from inside a Pipeline or a framework belongs at the line that called that.
_LIBRARIES = {"skfrac", "sklearn", "joblib"}
_LIBRARIES |= {"mlforecast", "skforecast", "sktime", "statsforecast"}

STACKED = (
    "If several entities are stacked, wrap the estimator in skfrac.Panel, or give each "
    "its own column with pivot or unstack."
)
_HELD: ContextVar[list[str] | None] = ContextVar("held", default=None)


class TooFewRowsError(ValueError):
    """The sample is too short for these settings. In a Panel, the entity borrows."""


class SkfracWarning(UserWarning):
    """The class of every warning that skfrac gives.

    Each one says that a result may be wrong for this data, and names the remedy.

    Examples
    --------
    >>> import warnings
    >>> from skfrac import SkfracWarning, local_whittle
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", SkfracWarning)
    ...     local_whittle([1.0] * 50)
    0.0
    """


def library_calls() -> Iterator[tuple[str, FrameType]]:
    """Yield the module and frame of each call between the user's line and this one."""
    frame = sys._getframe(1)
    while frame.f_back is not None:
        module = frame.f_globals.get("__name__", "")
        if module.partition(".")[0] not in _LIBRARIES:
            return
        yield module, frame
        frame = frame.f_back


def warn(message: str) -> None:
    """Issue a SkfracWarning that points at the user's own line."""
    held = _HELD.get()
    if held is not None:
        held.append(message)
        return
    warnings.warn(message, SkfracWarning, stacklevel=len(list(library_calls())) + 1)


@contextmanager
def held_warnings() -> Iterator[list[str]]:
    """Collect this thread's messages, for the caller to issue or to drop."""
    held: list[str] = []
    token = _HELD.set(held)
    try:
        yield held
    finally:
        _HELD.reset(token)


def name_columns(labels: Iterable[Any]) -> str:
    """Return "column 'a'" or "columns 'a', 'b'", cut short after ten."""
    shown = [repr(label) for label in labels]
    if len(shown) == 1:
        return f"column {shown[0]}"
    more = f" and {len(shown) - 10} more" if len(shown) > 10 else ""
    return f"columns {', '.join(shown[:10])}{more}"


def header_advice(names: Sequence[Any]) -> str:
    """Return a sentence on reading the file, if these names show a misread header."""
    for separator in ";\t":
        if len(names) == 1 and separator in str(names[0]):
            return f" If that is a file's header, read it with sep={separator!r}."
    if len(names) > 1 and str(names[1]).startswith("Unnamed: "):
        return " If the file has a title above its header, skip that with skiprows."
    return ""
