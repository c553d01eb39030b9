"""The levels of quantiles, and the names of their columns."""

from typing import Any

from skfrac._input.keys import as_list
from skfrac._input.parameters import check_alpha, is_number


def check_quantiles(quantiles: Any) -> tuple[float, ...]:
    """Return one or more distinct levels, in the order given."""
    levels = as_list(quantiles)
    if not levels or not all(is_number(level) and 0 < level < 1 for level in levels):
        raise ValueError(
            "quantiles must be one or more levels strictly between 0 and 1, such as "
            f"(0.1, 0.5, 0.9); got {quantiles!r}."
        )
    return tuple(dict.fromkeys(map(float, levels)))


def interval_levels(alpha: Any) -> tuple[float, float]:
    """Return the levels of the quantiles that bound an interval."""
    return check_alpha(alpha) / 2, 1 - alpha / 2


def quantile_names(labels: list[Any], levels: tuple[float, ...]) -> list[str]:
    """Return names such as y_q10 and y_q97.5, with each column's levels together."""
    return [f"{label}_q{100 * level:.10g}" for label in labels for level in levels]
