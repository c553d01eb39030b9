"""What adapters to different frameworks have in common."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skfrac._input.messages import library_calls
from skfrac._time.spacing import describe_spacing, find_skips, name_step


@contextmanager
def importing(framework: str) -> Iterator[None]:
    """Say what to install if the imports in this block fail."""
    try:
        yield
    except ImportError as error:
        raise ImportError(
            f"skfrac.adapters.{framework} needs {framework}, which could not be "
            f"imported ({error}). Run `pip install --upgrade {framework}`, or "
            f'`pip install ".[{framework}]"` in a clone of skfrac.'
        ) from error


def check_every_step(known: NDArray[Any], ahead: NDArray[Any], advice: str) -> None:
    """Refuse forecasts that skip a step, judged by the spacing of the known times.

    This is for when the framework does not tell its calendar.
    """
    if len(known) < 2:
        return
    stamps = np.append(known[-1], ahead)
    pause, measure, _ = describe_spacing(known)
    refuse_skips(stamps, find_skips(stamps, measure, pause), advice)


def refuse_skips(stamps: NDArray[Any], rows: NDArray[Any], advice: str) -> None:
    """Refuse to invert forecasts if there are any `rows` that follow a skipped step."""
    if len(rows):
        raise ValueError(
            f"The forecasts skip the steps {name_step(stamps, rows[0])}, and each "
            f"level is the sum of all differences before it. {advice}"
        )


def calls_in(package: str) -> set[str]:
    """Return the names of a framework's functions that are running.

    They may decide a warning and never a number, as a release may rename them.
    """
    return {
        frame.f_code.co_name
        for module, frame in library_calls()
        if module.startswith(package)
    }
