"""Rows that leave the path of a system and come straight back."""

from weakref import WeakKeyDictionary

import numpy as np

from skfrac.core.arrays import BoolArray, FloatArray, blocks
from skfrac.core.spectra import Spectra
from skfrac.stats._shared.band import inverse_root

# A Gaussian row passes for a spike with a probability of about exp(-12) or less.
_RARITY = 12.0
_PASSES = 3
_NEIGHBOURS = np.r_[-5:0, 2:7]
# Spikes with less than this share of the variance hide no others.
_LEAST_SHARE = 0.01

# Grouping and testing start from the same sample. None stands for that sample itself,
# which as a value would keep its own key alive.
_bridged: WeakKeyDictionary[Spectra, Spectra | None] = WeakKeyDictionary()


def remove_spikes(spectra: Spectra) -> Spectra:
    """Return the sample with each spike replaced by a line between its neighbours.

    A spike is white noise to the periodogram, and so lowers the memory of whichever
    mix of the columns moves least. Whole rows are replaced, since that keeps every
    linear relation between the columns.
    """
    if spectra not in _bridged:
        X = spectra.values()
        spike = _find_spikes(X)
        _bridged[spectra] = (
            spectra.with_values(_bridge(X, spike)) if spike.any() else None
        )
    return _bridged[spectra] or spectra


def _bridge(X: FloatArray, spike: BoolArray) -> FloatArray:
    bad, good = np.flatnonzero(spike), np.flatnonzero(~spike)
    position = np.searchsorted(good, bad)
    before, after = good[position - 1], good[position]
    share = ((bad - before) / (after - before))[:, None]
    X = X.copy(order="K")
    X[bad] = (1 - share) * X[before] + share * X[after]
    return X


def _find_spikes(X: FloatArray) -> BoolArray:
    """Mark the rows whose steps in and out are large and opposed."""
    n, p = X.shape
    limit = p / 2 + _RARITY + np.sqrt(p * _RARITY)
    steps = np.diff(X, axis=0)
    spike = np.zeros(n, dtype=bool)
    # Large spikes inflate the covariance and hide smaller ones, hence several passes.
    for _ in range(_PASSES):
        root = inverse_root(steps.T @ steps / len(steps))
        reversal = np.empty(n - 2)
        for rows in blocks(n - 2, p, 2**15):
            z = root.T @ steps[rows.start : rows.stop + 1].T
            reversal[rows] = -np.einsum("ij,ij->j", z[:, 1:], z[:, :-1])
        found = np.flatnonzero(reversal > limit)
        # In a turbulent spell, large reversals are the rule.
        nearby = steps[np.clip(found[:, None] + _NEIGHBOURS, 0, n - 2)] @ root
        turbulence = np.median(np.sum(nearby**2, axis=2), axis=1) / p
        found = found[reversal[found] > limit * turbulence]
        spike[found + 1] = True
        removed = steps[np.r_[found, found + 1]] @ root
        if np.sum(removed**2) < _LEAST_SHARE * n:
            break
        steps[found] = steps[found + 1] = 0.0
    return spike
