"""Refusing work that the machine cannot hold."""

import os
from contextlib import suppress
from importlib import import_module
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from skfrac.core.arrays import FloatArray


def check_fits(shape: tuple[float, ...], what: str, advice: str) -> None:
    """Refuse work that needs float64 arrays of this shape, if they cannot be held.

    A first axis may count the copies that the work makes. `what` starts the message.
    """
    _check_size(8 * prod(shape), what, advice)


def allocate(shape: tuple[int, ...], dtype: Any, advice: str) -> FloatArray:
    """Return an empty array, or raise a ValueError that gives its size and advice."""
    size = prod(shape) * np.dtype(dtype).itemsize
    what = f"The output of {shape[0]:,} rows and {prod(shape[1:]):,} columns"
    _check_size(size, what, advice)
    try:
        return np.empty(shape, dtype)
    except MemoryError:
        raise _too_large(size, what, advice) from None


def _check_size(size: float, what: str, advice: str) -> None:
    # Systems that overcommit grant any request, and kill the process as it fills.
    if size >= 2**28 and size > _memory_limit():
        raise _too_large(size, what, advice)


def _too_large(size: float, what: str, advice: str) -> ValueError:
    return ValueError(
        f"{what} needs {size / 1e9:,.1f} GB, which is more memory than there is. "
        f"{advice}"
    )


def _memory_limit() -> float:
    limit = 2.0**40  # where the system does not tell
    with suppress(AttributeError, OSError, ValueError):
        limit = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    with suppress(OSError, ValueError):
        limit = min(limit, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    with suppress(ImportError):
        resource = import_module("resource")
        allowed = resource.getrlimit(resource.RLIMIT_AS)[0]
        limit = limit if allowed == resource.RLIM_INFINITY else min(limit, allowed)
    return limit
