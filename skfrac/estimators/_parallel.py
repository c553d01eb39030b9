"""Sharing work among joblib's workers."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import numpy as np
from joblib import effective_n_jobs
from sklearn.utils.parallel import Parallel, delayed

from skfrac._input.parameters import check_n_jobs
from skfrac.core.arrays import FloatArray

T = TypeVar("T")


def run_tasks(
    function: Callable[..., Any], tasks: Iterable[tuple[Any, ...]], n_jobs: int | None
) -> Iterable[Any]:
    """Call a function on each tuple of arguments, in joblib's workers if any."""
    if effective_n_jobs(check_n_jobs(n_jobs)) == 1:
        return (function(*task) for task in tasks)
    # FFT and BLAS release the GIL. A backend that the user has chosen still wins.
    return Parallel(n_jobs, prefer="threads")(delayed(function)(*t) for t in tasks)


def map_columns(
    function: Callable[..., T], *arrays: np.ndarray, n_jobs: int | None
) -> list[T]:
    """Apply a function to one share of the arrays' last axis for each worker."""
    shares = min(effective_n_jobs(check_n_jobs(n_jobs)), arrays[0].shape[-1])
    if shares <= 1:
        return [function(*arrays)]
    parts = zip(*(np.array_split(array, shares, axis=-1) for array in arrays))
    return list(run_tasks(function, parts, shares))


def side_by_side(parts: list[FloatArray]) -> FloatArray:
    """Join the workers' (n, columns, ...) results, without copying a lone one."""
    return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)
