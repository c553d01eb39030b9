"""The slope method's verdict on what another method only suspects."""

from skfrac.core.spectra import Spectra
from skfrac.stats._shared.doubts import (
    HigherRankDoubt,
    LowerRankDoubt,
    UnequalMemoryDoubt,
)
from skfrac.stats._shared.rank_method import RankDecision
from skfrac.stats._slope.rank import SlopeRank, default_count

_PLAIN_LEVEL = 0.002


def confirmed_doubts(spectra: Spectra, decision: RankDecision) -> list[str]:
    """Return the decision's doubts, less those that the slope method dispels."""
    doubts: list[str] = []
    higher = []
    for doubt in decision.doubts:
        if isinstance(doubt, HigherRankDoubt):
            higher.append(doubt)
        elif isinstance(doubt, LowerRankDoubt):
            if _rank(spectra, SlopeRank.default_alpha) < decision.rank:
                doubts.append(doubt)
        # A column that loads weakly on a trend has a low estimate, yet joins its group.
        elif not isinstance(doubt, UnequalMemoryDoubt) or _splits(spectra):
            doubts.append(doubt)
    # A broken assumption explains a wrong rank better than a lack of power does.
    if higher and not doubts and _rank(spectra, _PLAIN_LEVEL) > decision.rank:
        return list(higher)
    return doubts


def _splits(spectra: Spectra) -> bool:
    m, alpha = default_count(spectra.n, spectra.p), SlopeRank.default_alpha
    return len(SlopeRank()._group(spectra, m, alpha)[0]) > 1


def _rank(spectra: Spectra, alpha: float) -> int:
    m = default_count(spectra.n, spectra.p)
    return SlopeRank().find_rank(spectra, m, alpha).rank
