"""Hypothesis tests and rank methods."""

from skfrac.stats._breitung_hassler.score import ScoreResult, fractional_score_test
from skfrac.stats._breitung_hassler.trace import (
    BreitungHasslerRank,
    TraceResult,
    trace_test,
)
from skfrac.stats._chen_hurvich.subspaces import ChenHurvichRank, subspace_distance
from skfrac.stats._costantini_cerqueti.bierens import (
    BierensRank,
    BierensResult,
    bierens_test,
)
from skfrac.stats._moved import keep_old_paths
from skfrac.stats._robinson.hausman import HausmanResult, hausman_grid, hausman_test
from skfrac.stats._robinson.subsets import HausmanRankResult, RobinsonRank, hausman_rank
from skfrac.stats._robinson_yajima.eigenvalues import (
    EigenvalueRankResult,
    EigenvalueRatioResult,
    eigenvalue_rank,
    eigenvalue_ratio_test,
)
from skfrac.stats._robinson_yajima.memory import (
    MemoryEqualityResult,
    memory_equality_test,
)
from skfrac.stats._robinson_yajima.partition import PartitionResult, partition_by_memory
from skfrac.stats._robinson_yajima.rank import RobinsonYajimaRank
from skfrac.stats._shared.rank_method import RankDecision, RankMethod, RankTest
from skfrac.stats._slope.rank import SlopeRank, SlopeTestResult, slope_test

keep_old_paths()

__all__ = [
    "BierensRank",
    "BierensResult",
    "BreitungHasslerRank",
    "ChenHurvichRank",
    "EigenvalueRankResult",
    "EigenvalueRatioResult",
    "HausmanRankResult",
    "HausmanResult",
    "MemoryEqualityResult",
    "PartitionResult",
    "RankDecision",
    "RankMethod",
    "RankTest",
    "RobinsonRank",
    "RobinsonYajimaRank",
    "ScoreResult",
    "SlopeRank",
    "SlopeTestResult",
    "TraceResult",
    "bierens_test",
    "eigenvalue_rank",
    "eigenvalue_ratio_test",
    "fractional_score_test",
    "hausman_grid",
    "hausman_rank",
    "hausman_test",
    "memory_equality_test",
    "partition_by_memory",
    "slope_test",
    "subspace_distance",
    "trace_test",
]
