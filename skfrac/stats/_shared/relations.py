"""Signs of a relation that has not died out within the band, and so biases a test."""

import numpy as np
from scipy.special import chdtrc

from skfrac.core.arrays import largest_modulus
from skfrac.core.memory import MemorySettings, common_differences, estimate_memory
from skfrac.core.spectra import Spectra, average_periodogram
from skfrac.core.subspaces import flattest_directions
from skfrac.core.whittle import solve_whittle
from skfrac.stats._shared.band import inverse_root

# With fewer, the coherency test misses a fall in memory of 0.4 too often.
_FEWEST_FREQUENCIES = 120


def wide_bandwidth(n: int, fewest: int) -> int:
    """Return a band that is wide, yet leaves out most short memory."""
    return min(max(int(n**0.8), fewest), n // 2)


def steady_coherency_pvalue(spectra: Spectra, m: int) -> float:
    """Test that the columns' coherency has no trend over frequency.

    Each is differenced by its own d first, so that memory alone makes no trend. That
    takes p of the p² degrees of freedom in the slope of the spectral matrix.
    """
    p = spectra.p
    m = wide_bandwidth(spectra.n, max(m, 2 * p, _FEWEST_FREQUENCIES))
    band = spectra.ordinates(m, diff=common_differences(spectra, m))
    response = 1 - np.exp(1j * band.frequencies)
    nu = np.log(np.abs(response))
    nu -= nu.mean()
    Z = band.w * response[:, None] ** solve_whittle(band.power()[0], nu)
    Z /= largest_modulus(Z)
    W = inverse_root(average_periodogram(Z))
    slope = W.conj().T @ average_periodogram(Z, nu) @ W
    return float(chdtrc(p * (p - 1), m * np.sum(np.abs(slope) ** 2) / nu.var()))


def has_plain_relations(spectra: Spectra, rank: int, m: int) -> bool:
    """Tell whether `rank` combinations plainly have less memory than the others."""
    p, m = spectra.p, wide_bandwidth(spectra.n, m)
    diff = common_differences(spectra, m)
    settings = MemorySettings(diff=diff)
    d = estimate_memory(spectra, m, settings).d.mean()
    directions = flattest_directions(spectra, d, m, diff, p)
    fit = estimate_memory(spectra.mix(directions), m, settings)
    # Chance alone parts the flattest of p directions this far in about 1% of samples.
    return bool(fit.d[:-rank].mean() - fit.d[-rank:].max() > (2.7 + p**0.5) * fit.se[0])
