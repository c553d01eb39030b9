"""Showing how far long work has come."""

import sys
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from skfrac._input.parameters import check_flag

Progress = bool | Callable[..., Iterable[Any]]


def check_progress(progress: Any) -> None:
    """Refuse anything but a flag or a callable such as tqdm's."""
    if not callable(progress):
        check_flag("progress", progress)


def show_progress(
    items: Iterable[Any], total: int, progress: Progress, noun: str
) -> Iterable[Any]:
    """Pass the items through, and count them on standard error if asked to."""
    if callable(progress):
        return progress(items, total=total)
    return _counted(items, total, noun) if progress else items


def _counted(items: Iterable[Any], total: int, noun: str) -> Iterator[Any]:
    for done, item in enumerate(items, start=1):
        if done % max(total // 100, 1) == 0 or done == total:
            end = "\n" if done == total else ""
            print(f"\r{noun} {done}/{total}", end=end, file=sys.stderr, flush=True)
        yield item
