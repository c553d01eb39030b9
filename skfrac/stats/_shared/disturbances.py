"""Doubts about a result that seasons or bad prints may have brought about."""

from collections.abc import Callable, Sequence
from itertools import compress
from typing import Any

import numpy as np

from skfrac._input.messages import name_columns
from skfrac.core.arrays import FloatArray
from skfrac.core.cleaning import clean
from skfrac.core.spectra import Spectra
from skfrac.stats._shared.results import HypothesisResult

USUAL_LEVEL = 0.05


def doubt_disturbances(
    X: FloatArray,
    labels: Sequence[Any] | None,
    differs: Callable[[FloatArray], bool],
) -> list[str]:
    """Return a doubt if the result `differs` without the cycles or spikes of X."""
    cleaned = clean(X)
    cyclic = np.array([bool(periods) for periods in cleaned.periods])
    spiky = np.count_nonzero(cleaned.spikes, axis=0) > 0
    if not (cyclic.any() or spiky.any()):
        return []
    # A column or a mixture may be nothing but cycles, and leave nothing to refit.
    rest = (cleaned.values - cleaned.values.mean(axis=0)) / X.std(axis=0)
    whole = np.linalg.matrix_rank(rest, 1e-7 * np.sqrt(len(X))) == X.shape[1]
    if whole and not differs(cleaned.values):
        return []
    periods = sorted({round(period, 1) for own in cleaned.periods for period in own})
    rows = np.flatnonzero(cleaned.spikes.any(axis=1))
    faults = [
        (cyclic, f"cycles of {periods[:4]} rows", "subtract the seasonal means"),
        (spiky, f"spikes at the complete rows {rows[:4].tolist()}", "set those to NaN"),
    ]
    found, remedies = [], []
    for columns, fault, remedy in faults:
        if columns.any():
            names = labels and name_columns(compress(labels, columns))
            found.append(f"{fault} in {names}" if names else fault)
            remedies.append(remedy)
    return [
        f"The result changes once the {' and the '.join(found)} are taken out, so it "
        f"may be wrong. First {' and '.join(remedies)}."
    ]


def doubt_verdict(
    spectra: Spectra,
    labels: Sequence[Any],
    result: HypothesisResult,
    test: Callable[[Spectra], HypothesisResult],
) -> list[str]:
    """Return a doubt if cycles or spikes turn a test's verdict at the usual level."""
    rejected = result.pvalue < USUAL_LEVEL
    return doubt_disturbances(
        spectra.values(),
        labels,
        lambda X: (test(Spectra(X)).pvalue < USUAL_LEVEL) != rejected,
    )
