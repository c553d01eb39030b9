"""Finding the step of a Pipeline that is about to get an estimator's output."""

from itertools import pairwise
from typing import Any

from sklearn.pipeline import Pipeline

from skfrac._input.messages import library_calls


def next_step(estimator: Any) -> Any:
    """Return the step after `estimator` in a Pipeline that is calling it, or None."""
    for _, frame in library_calls():
        caller = frame.f_locals.get("self")
        if isinstance(caller, Pipeline):
            steps = [s for _, s in caller.steps if s not in (None, "passthrough")]
            return next((b for a, b in pairwise(steps) if a is estimator), None)
    return None
