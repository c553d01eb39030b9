"""What adapters to different frameworks have in common."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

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
    """Refuse to invert forecasts whose times skip a step after the known ones."""
    if len(known) < 2:
        return
    stamps = np.append(known[-1], ahead)
    pause, measure, _ = describe_spacing(known)
    skips = find_skips(stamps, measure, pause)
    if len(skips):
        step = name_step(stamps, skips[0])
        raise ValueError(
            f"The forecasts skip the steps {step}, and each level "
            f"is the sum of all differences before it. {advice}"
        )
