"""The modules in which old pickles look for classes that have moved."""

import sys
from types import ModuleType

from skfrac import stats
from skfrac._input.entity_rows import EntityRows
from skfrac.stats._shared.results import HypothesisResult

_MOVED: dict[str, list[type]] = {
    "panel.rows": [EntityRows],
    "stats._breitung_hassler_score": [stats.ScoreResult],
    "stats._breitung_hassler_trace": [stats.BreitungHasslerRank, stats.TraceResult],
    "stats._chen_hurvich": [stats.ChenHurvichRank],
    "stats._costantini_cerqueti": [stats.BierensRank, stats.BierensResult],
    "stats._rank_method": [stats.RankDecision, stats.RankMethod, stats.RankTest],
    "stats._results": [HypothesisResult],
    "stats._robinson": [stats.HausmanResult],
    "stats._robinson_subsets": [stats.HausmanRankResult, stats.RobinsonRank],
    "stats._robinson_yajima": [stats.RobinsonYajimaRank],
    "stats._robinson_yajima_eigenvalues": [
        stats.EigenvalueRankResult,
        stats.EigenvalueRatioResult,
    ],
    "stats._robinson_yajima_memory": [stats.MemoryEqualityResult],
    "stats._robinson_yajima_partition": [stats.PartitionResult],
    "stats._slope": [stats.SlopeRank, stats.SlopeTestResult],
}

for _old, _kinds in _MOVED.items():
    _module = sys.modules.setdefault(f"skfrac.{_old}", ModuleType(f"skfrac.{_old}"))
    vars(_module).update({kind.__name__: kind for kind in _kinds})
