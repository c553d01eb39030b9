"""Axes to draw on: a panel for each column, or one that all columns share."""

from abc import ABC, abstractmethod
from math import ceil, sqrt
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from skfrac._format import Versioned

Display = TypeVar("Display", bound="ColumnDisplay")

INK = "0.25"


def pyplot() -> Any:
    """Import pyplot, or say what to install."""
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError(
            "Drawing needs matplotlib. Install it with `pip install matplotlib`, or "
            "with `pip install '.[plot]'` in a clone of skfrac."
        ) from error
    return plt


def given_axes(ax: Any, count: int) -> NDArray[Any]:
    """Return the caller's axes, flat, if there is one or `count` of them."""
    axes = np.ravel(np.asarray(ax, dtype=object))
    if not all(isinstance(one, pyplot().Axes) for one in axes):
        raise TypeError(f"ax must be matplotlib Axes, or a list of them; got {ax!r}.")
    if len(axes) not in (1, count):
        raise ValueError(f"ax must hold one Axes or {count}; got {len(axes)}.")
    return axes


def colors(count: int) -> list[Any]:
    """Return colours that differ, for up to twenty series."""
    if count <= 10:
        return [f"C{i}" for i in range(count)]
    pairs = pyplot().get_cmap("tab20").colors
    return [(pairs[::2] + pairs[1::2])[i % 20] for i in range(count)]


def literal(name: str) -> str:
    """Keep matplotlib from reading a name's dollar signs as mathematics."""
    return name.replace("$", r"\$")


def plottable(times: NDArray[Any]) -> NDArray[Any]:
    """Return times as matplotlib takes them: durations become seconds."""
    return times / np.timedelta64(1, "s") if times.dtype.kind == "m" else times


def format_time(ax: Any, times: NDArray[Any]) -> str:
    """Give an x axis short ticks that suit the times, and return a label for it."""
    if times.dtype.kind != "M":
        return "Seconds" if times.dtype.kind == "m" else "Time"
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    locator = AutoDateLocator(minticks=2, maxticks=6)
    ax.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    return "Date"


class ColumnDisplay(Versioned, ABC):
    """A picture that is drawn once for each of `names`."""

    names: list[str]

    def plot(self: Display, ax: Any = None) -> Display:
        """Draw the picture.

        Parameters
        ----------
        ax : Axes or list of Axes, optional
            One for all columns to share, or one for each. By default, a new figure
            has a panel for each.

        Returns
        -------
        self
            The display, with `ax_`, `axes_` and `figure_` set.
        """
        count = len(self.names)
        axes, width = _grid(count) if ax is None else (given_axes(ax, count), 1)
        shared = len(axes) < count
        keys = []
        for i, color in enumerate(colors(count) if shared else ["C0"] * count):
            panel = axes[0 if shared else i]
            keys.append(self._draw(panel, i, color, shared))
            if not shared:
                panel.set_title(literal(self._title(i)), fontsize="medium")
        for i, panel in enumerate(axes):
            xlabel, ylabel = self._finish(panel)
            if ax is not None or i + width >= count:
                panel.set_xlabel(xlabel)
            if i % width == 0:
                panel.set_ylabel(ylabel)
        self.axes_, self.figure_ = axes, axes[0].figure
        self.ax_ = axes[(len(axes) - 1) // width * width if ax is None else 0]
        self._legend(keys, shared, own_figure=ax is None)
        return self

    def _legend(self, keys: list[Any], shared: bool, own_figure: bool) -> None:
        """Name the columns if they share axes, and otherwise the marks."""
        handles, labels = self.axes_[0].get_legend_handles_labels()
        if shared:
            titles = [literal(self._title(i)) for i in range(len(keys))]
            size, width = ("small", 1) if len(keys) <= 6 else ("x-small", 3)
            self.ax_.legend(keys, titles, fontsize=size, ncols=width, columnspacing=1)
        elif own_figure and len(keys) > 1 and handles:
            place = {"loc": "outside upper center", "ncols": len(handles)}
            self.figure_.legend(handles, labels, frameon=False, **place)
        elif handles:
            self.ax_.legend(fontsize="small")

    def _title(self, i: int) -> str:
        return self.names[i]

    @abstractmethod
    def _draw(self, ax: Any, i: int, color: Any, shared: bool) -> Any:
        """Draw column i, and return the artist that stands for it in a legend."""

    @abstractmethod
    def _finish(self, ax: Any) -> tuple[str, str]:
        """Set scales and ticks, and return the labels of the two axes."""


def _grid(count: int) -> tuple[NDArray[Any], int]:
    """Return `count` new panels, and how many stand in a row."""
    width = ceil(sqrt(count)) if count > 3 else count
    height = ceil(count / width)
    across, down = {1: (7, 4.2), 2: (5, 3.6), 3: (4, 3)}.get(width, (3, 2.2))
    figure = pyplot().figure(
        figsize=(across * width, down * height), layout="constrained"
    )
    panels = [figure.add_subplot(height, width, i + 1) for i in range(count)]
    return np.array(panels, dtype=object), width
