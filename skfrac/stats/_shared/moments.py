"""Null laws that are known by their simulated moments, on a grid of settings."""

from collections.abc import Sequence
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from scipy.interpolate import RegularGridInterpolator

from skfrac.core.arrays import FloatArray


def write_moments(path: Path, axes: dict[str, Sequence[Any]], moments: Any) -> None:
    """Write a line for each point of all axes but the last, which runs along it."""
    *down, (name, across) = axes.items()
    points = np.array(list(product(*(values for _, values in down))))
    header = ",".join(key for key, _ in down) + f",moments for each of {name}={across}"
    rows = np.hstack([points, np.reshape(moments, (len(points), -1))])
    np.savetxt(path, rows, fmt="%.4g", delimiter=",", header=header)


def look_up_moments(
    path: Path, axes: dict[str, Sequence[Any]], point: Sequence[float]
) -> FloatArray:
    """Interpolate the moments at a point, which is first brought within the grid."""
    grid = list(axes.values())
    inside = [np.clip(x, min(axis), max(axis)) for x, axis in zip(point, grid)]
    moments = _read(path)[:, len(grid) - 1 :].reshape(*map(len, grid), -1)
    return RegularGridInterpolator(grid, moments)(inside)[0]


@cache
def _read(path: Path) -> FloatArray:
    return np.loadtxt(path, delimiter=",")
