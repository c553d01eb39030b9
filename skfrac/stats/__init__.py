"""Hypothesis tests and rank methods."""

from skfrac.stats._breitung_hassler.score import ScoreResult, fractional_score_test
from skfrac.stats._breitung_hassler.trace import (
    BreitungHasslerRank,
    TraceResult,
    trace_test,
)
from skfrac.stats._chen_hurvich.memory import ComponentEqualityResult
from skfrac.stats._chen_hurvich.subspaces import ChenHurvichRank, subspace_distance
from skfrac.stats._costantini_cerqueti.bierens import (
    BierensRank,
    BierensResult,
    bierens_test,
)
from skfrac.stats._fcvar.restrictions import RestrictionResult
from skfrac.stats._fcvar.trace import FCVARRank, FCVARResult, fcvar_test
from skfrac.stats._johansen.trace import JohansenRank, JohansenResult, johansen_test
from skfrac.stats._nielsen.ratio import NielsenRank, NielsenResult, nielsen_test
from skfrac.stats._qu.spurious import SpuriousMemoryResult, spurious_memory_test
from skfrac.stats._regression.regression import (
    RegressionResult,
    cointegrating_regression,
)
from skfrac.stats._robinson.efficient import EfficientMemoryResult, efficient_memory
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
from skfrac.stats._shimotsu.joint import MultivariateWhittleResult, multivariate_whittle
from skfrac.stats._slope.auto import AutoRank
from skfrac.stats._slope.equal_slopes import SlopeTestResult, slope_test
from skfrac.stats._slope.rank import SlopeRank
from skfrac.stats._slope.screen import screen_pairs
from skfrac.stats._souza.determinant import SouzaRank, SouzaResult, souza_test

__all__ = [
    "AutoRank",
    "BierensRank",
    "BierensResult",
    "BreitungHasslerRank",
    "ChenHurvichRank",
    "ComponentEqualityResult",
    "EfficientMemoryResult",
    "EigenvalueRankResult",
    "EigenvalueRatioResult",
    "FCVARRank",
    "FCVARResult",
    "HausmanRankResult",
    "HausmanResult",
    "JohansenRank",
    "JohansenResult",
    "MemoryEqualityResult",
    "MultivariateWhittleResult",
    "NielsenRank",
    "NielsenResult",
    "PartitionResult",
    "RankDecision",
    "RankMethod",
    "RankTest",
    "RegressionResult",
    "RestrictionResult",
    "RobinsonRank",
    "RobinsonYajimaRank",
    "ScoreResult",
    "SlopeRank",
    "SlopeTestResult",
    "SouzaRank",
    "SouzaResult",
    "SpuriousMemoryResult",
    "TraceResult",
    "bierens_test",
    "cointegrating_regression",
    "efficient_memory",
    "eigenvalue_rank",
    "eigenvalue_ratio_test",
    "fcvar_test",
    "fractional_score_test",
    "hausman_grid",
    "hausman_rank",
    "hausman_test",
    "johansen_test",
    "memory_equality_test",
    "multivariate_whittle",
    "nielsen_test",
    "partition_by_memory",
    "screen_pairs",
    "slope_test",
    "souza_test",
    "spurious_memory_test",
    "subspace_distance",
    "trace_test",
]
