"""Checks of parameters. Each error names the parameter and what is allowed."""

from collections.abc import Iterable, Mapping, Sequence
from math import inf, isfinite
from numbers import Integral, Real
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from scipy.special import ndtri
from sklearn.utils import check_random_state

from skfrac._input.messages import TooFewRowsError
from skfrac.core.arrays import FloatArray
from skfrac.core.tapers import TAPER_NAMES, Taper

T = TypeVar("T")

# Beyond this order the filter's weights swamp every digit of the data.
_LARGEST_ORDER = 20


def is_integer(value: object) -> bool:
    """Tell whether a value is an integer, and not a bool."""
    return isinstance(value, Integral) and not isinstance(value, bool)


def is_number(value: object) -> bool:
    """Tell whether a value is a finite real number, and not a bool."""
    return isinstance(value, Real) and not isinstance(value, bool) and isfinite(value)


def is_auto(value: object) -> bool:
    """Tell whether a value is the word "auto"."""
    return isinstance(value, str) and value == "auto"


def check_choice(name: str, value: T, choices: Iterable[str | None]) -> T:
    """Return `value` if it is one of `choices`."""
    choices = tuple(choices)
    if not (value is None or isinstance(value, str)) or value not in choices:
        listed = ", ".join(map(repr, choices))
        raise ValueError(f"{name} must be one of {listed}; got {value!r}.")
    return value


def check_flag(name: str, value: object) -> bool:
    """Return `value` if it is True or False."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False; got {value!r}.")
    return bool(value)


def check_integer(
    name: str, value: Any, low: int = 0, high: float = inf, *, also: str = ""
) -> int:
    """Return `value` if it is an integer from `low` to `high`.

    `also` names, for the message, other values that the caller has allowed.
    """
    if not is_integer(value) or not low <= value <= high:
        span = f"of at least {low}" if high == inf else f"from {low} to {high}"
        other = f"{also} or " if also else ""
        raise ValueError(f"{name} must be {other}an integer {span}; got {value!r}.")
    return int(value)


def check_auto_integer(
    name: str, value: Any, low: int = 0, high: float = inf
) -> int | None:
    """Return None for "auto", and otherwise an integer from `low` to `high`."""
    return (
        None if is_auto(value) else check_integer(name, value, low, high, also="'auto'")
    )


def check_number(name: str, value: Any, low: float = -inf, high: float = inf) -> float:
    """Return `value` if it is a finite number from `low` to `high`."""
    if not is_number(value) or not low <= value <= high:
        span = "" if (low, high) == (-inf, inf) else f" from {low:g} to {high:g}"
        raise ValueError(f"{name} must be a finite number{span}; got {value!r}.")
    return float(value)


def check_alpha(value: Any, name: str = "alpha") -> float:
    """Return `value` if it lies strictly between 0 and 1."""
    if not is_number(value) or not 0 < value < 1:
        raise ValueError(f"{name} must lie strictly between 0 and 1; got {value!r}.")
    return float(value)


def normal_margin(alpha: Any) -> float:
    """Return the standard errors in half of a normal interval that misses `alpha`."""
    return float(-ndtri(check_alpha(alpha) / 2))


def check_n_jobs(value: Any) -> int | None:
    """Return `value` if joblib accepts it as a number of workers."""
    if value is not None and not (is_integer(value) and 0 < abs(value) <= 4096):
        raise ValueError(
            f"n_jobs must be None or a non-zero integer up to 4096; got {value!r}."
        )
    return value


def check_taper(name: Any, order: Any = 1) -> Taper:
    """Return the taper that the parameters `taper` and `taper_order` describe."""
    check_choice("taper", name, TAPER_NAMES)
    return Taper.named(name, check_integer("taper_order", order, 0, 10))


def make_generator(random_state: Any) -> np.random.Generator:
    """Return a generator from None, a seed, a RandomState or a Generator."""
    if isinstance(random_state, np.random.Generator):
        return random_state
    if is_integer(random_state):
        return np.random.default_rng(check_integer("random_state", random_state))
    return np.random.default_rng(
        check_random_state(random_state).randint(2**31, size=4)
    )


def check_bandwidth(bandwidth: Any, name: str = "bandwidth") -> None:
    """Refuse what is neither a count of frequencies nor an exponent."""
    count = is_integer(bandwidth) and bandwidth > 0
    if not count and not (is_number(bandwidth) and 0 < bandwidth < 1):
        raise ValueError(
            f"{name} must be a positive integer (a count of Fourier frequencies) or a "
            f"float strictly between 0 and 1 (an exponent of the number of rows); "
            f"got {bandwidth!r}."
        )


def resolve_bandwidth(
    bandwidth: Any,
    n: int,
    *,
    low: int = 2,
    high: int | None = None,
    name: str = "bandwidth",
    of: str = "the sample",
) -> int:
    """Return the count of frequencies that `bandwidth` means for n rows.

    An exponent is clipped to `low` … `high` (by default n // 2), and a count outside
    them is an error. `of` says in the message whose rows these are.
    """
    check_bandwidth(bandwidth, name)
    high = n // 2 if high is None else high
    if high < low:
        raise TooFewRowsError(
            f"Too few rows: {of} has {n} (n_samples={n}), and these settings need at "
            f"least {n + 2 * (low - high) - n % 2} to give {low} Fourier frequencies."
        )
    if not is_integer(bandwidth):
        # The nudge keeps 1000 ** (2 / 3) from rounding down to 99.
        return min(max(int(n ** float(bandwidth) + 1e-9), low), high)
    if bandwidth > high:
        raise TooFewRowsError(
            f"{name}={bandwidth} is too large for the {n} rows of {of}: the largest "
            f"allowed is {high}. An exponent such as 0.65 follows the number of rows."
        )
    if bandwidth < low:
        raise ValueError(
            f"{name}={bandwidth} is too small: the least allowed here is {low}."
        )
    return int(bandwidth)


def check_orders(d: Any, labels: Sequence[Any], *, also: str = "") -> FloatArray:
    """Return one d for each column, from a number, a sequence or a mapping by name."""
    if isinstance(d, pd.Series):
        d = d.to_numpy() if isinstance(d.index, pd.RangeIndex) else d.to_dict()
    if isinstance(d, Mapping):
        missing = [label for label in labels if label not in d]
        unknown = [key for key in d if key not in labels]
        if missing or unknown:
            raise ValueError(
                f"d must have one entry for each column of X; it lacks {missing} and "
                f"has the unknown names {unknown}."
            )
        d = [d[label] for label in labels]
    d = d.tolist() if isinstance(d, np.ndarray) else d
    single = isinstance(d, str) or not isinstance(d, Sequence)
    orders = [d] if single else list(d)
    if not all(is_number(order) and abs(order) <= _LARGEST_ORDER for order in orders):
        raise ValueError(
            f"d must be {also}a number from -{_LARGEST_ORDER} to {_LARGEST_ORDER}, a "
            f"sequence of them or a mapping by column name; got {d!r}."
        )
    if not single and len(orders) != len(labels):
        raise ValueError(
            f"d has {len(orders)} entries but X has {len(labels)} columns."
        )
    return np.full(len(labels), orders, dtype=np.float64)
