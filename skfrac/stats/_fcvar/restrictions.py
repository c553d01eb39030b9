"""Likelihood ratio tests of linear restrictions on the FCVAR's long run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import orth
from scipy.special import chdtrc

from skfrac._input.parameters import is_number
from skfrac.core.arrays import FloatArray, largest_modulus
from skfrac.stats._fcvar.likelihood import Design
from skfrac.stats._fcvar.search import Orders, Sample, maximise
from skfrac.stats._shared.results import HypothesisResult


@dataclass(frozen=True, repr=False, eq=False)
class RestrictionResult(HypothesisResult):
    """The outcome of `FractionalVECM.test_restrictions`.

    Attributes
    ----------
    statistic, pvalue : float
        Twice the log-likelihood that the restrictions cost, and its upper χ² tail.
    df : int
        The degrees of freedom.
    log_likelihood : float
        The maximum under the restrictions.

    Examples
    --------
    >>> import numpy as np
    >>> from skfrac import FractionalVECM, datasets
    >>> model = FractionalVECM(1).fit(np.log(datasets.load_crude_oil()))
    >>> model.test_restrictions(adjustment={"Brent": 1}).df
    1
    """

    df: int
    log_likelihood: float


def read_restrictions(name: str, value: Any, labels: Sequence[Any]) -> FloatArray:
    """Return a row of weights on the columns for each restriction."""
    if isinstance(value, pd.DataFrame):
        value = value.to_dict("records")
    value = (
        []
        if value is None
        else value.tolist()
        if isinstance(value, np.ndarray)
        else value
    )
    several = isinstance(value, list | tuple) and not any(map(is_number, value))
    rows = []
    for row in value if several else [value]:
        if isinstance(row, Mapping | pd.Series):
            known = all(label in labels for label in dict(row))
            row = [dict(row).get(label, 0) for label in labels] if known else ()
        fits = np.shape(row) == (len(labels),) and all(map(is_number, row))
        if not fits or not np.any(row):
            raise ValueError(
                f"{name} must be a weight for each of the columns {list(labels)} or a "
                f"mapping from some of them to weights, not all zero, or a list of "
                f"those; got {value!r}."
            )
        rows.append(row)
    return np.array(rows, dtype=float).reshape(-1, len(labels))


def likelihood_ratio(
    sample: Sample,
    design: Design,
    orders: Orders,
    rank: int,
    relations: FloatArray,
    adjustment: FloatArray,
) -> RestrictionResult:
    """Test that the rows of `relations` times β, and of `adjustment` times α, are 0."""
    barred, fixed = _basis(relations / sample.units), _basis(adjustment * sample.units)
    span = np.linalg.qr(barred, mode="complete")[0][:, barred.shape[1] :]
    counts = barred.shape[1], fixed.shape[1]
    if not rank or not 0 < max(counts) <= design.p - rank:
        raise ValueError(
            f"A test needs a rank of at least 1, and from 1 to p - rank = "
            f"{design.p - rank} independent restrictions on the relations or on the "
            f"adjustment; got rank {rank}, and {counts[0]} and {counts[1]}."
        )
    restricted = replace(
        design, span=sample.unmixing @ span, fixed=sample.unmixing @ fixed
    )
    free, bound = (
        maximise(sample, model, orders, [rank])[0].log_likelihood
        for model in (design, restricted)
    )
    statistic, df = 2 * max(free - bound, 0.0), rank * sum(counts)
    return RestrictionResult(statistic, float(chdtrc(df, statistic)), df, bound)


def _basis(rows: FloatArray) -> FloatArray:
    """Return orthonormal columns that span the rows, however these are scaled."""
    return orth(rows.T / largest_modulus(rows.T)) if len(rows) else rows.T
