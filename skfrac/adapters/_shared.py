"""What adapters to different frameworks have in common."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skfrac._input.spacing import even_measure, find_skips, longest_pause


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


def check_every_step(calendar: NDArray[Any], stamps: NDArray[Any], advice: str) -> None:
    """Refuse to invert forecasts at `stamps[1:]` that skip a step after `stamps[0]`.

    `calendar` holds the times of training rows, which show how long a step is.
    """
    if len(calendar) < 2:
        return
    skips = find_skips(stamps, even_measure(calendar), longest_pause(calendar))
    if len(skips):
        start, end = pd.Index(np.asarray(stamps)[skips[0] - 1 :][:2]).astype(str)
        raise ValueError(
            f"The forecasts skip the steps between {start} and {end}, and each level "
            f"is the sum of all differences before it. {advice}"
        )
