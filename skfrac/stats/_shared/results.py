"""What a test returns."""

from collections.abc import Iterator
from dataclasses import dataclass, fields

import numpy as np

from skfrac._format import Versioned


@dataclass(frozen=True, repr=False, eq=False)
class HypothesisResult(Versioned):
    """The outcome of a test. It unpacks as ``statistic, pvalue``.

    Attributes
    ----------
    statistic : float
        The test statistic.
    pvalue : float
        The probability under the null hypothesis of a statistic at least as extreme.
    """

    statistic: float
    pvalue: float

    def __iter__(self) -> Iterator[float]:
        return iter((self.statistic, self.pvalue))

    def __repr__(self) -> str:
        shown = (
            f"{f.name}={_show(vars(self)[f.name])}" for f in fields(self) if f.repr
        )
        return f"{type(self).__name__}({', '.join(shown)})"


def _show(value: object) -> str:
    if isinstance(value, np.ndarray):
        return np.array2string(value, precision=4, separator=", ", threshold=12)
    if isinstance(value, float):
        return f"{value:.4g}"
    return repr(value.item() if isinstance(value, np.generic) else value)
