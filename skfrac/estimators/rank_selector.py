"""The cointegrating rank of a table whose columns may differ in memory."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from skfrac._input.messages import name_columns, warn
from skfrac._input.parameters import (
    check_alpha,
    check_choice,
    check_flag,
    check_n_jobs,
    resolve_bandwidth,
)
from skfrac._input.table import Table
from skfrac.core.arrays import FloatArray, IntArray
from skfrac.core.half_life import half_life
from skfrac.core.memory import DEFAULT_EXPONENT, estimate_memory
from skfrac.core.spectra import Spectra, regress_out
from skfrac.estimators._cointegration import (
    CointegrationTransformer,
    share_trend_memory,
)
from skfrac.estimators._fitted import as_fitted
from skfrac.stats._chen_hurvich.subspaces import plan_subspaces
from skfrac.stats._shared.breaks import break_terms, persistence_about_line
from skfrac.stats._shared.rank_method import (
    RANK_METHODS,
    RankDecision,
    RankMethod,
    RankTest,
)
from skfrac.stats._slope.auto import AutoRank
from skfrac.stats._slope.rank import SlopeRank, default_count
from skfrac.stats._slope.second_opinion import confirmed_doubts

_TEST_FIELDS = ["group", "columns", "test", "null", "statistic", "pvalue", "rejected"]
_SUMMARY_FIELDS = ["group", "d", "statistic", "pvalue", "detail"]
# The methods whose grouping also decides the ranks. A subclass may decide otherwise.
_OWN_GROUPS = (AutoRank, SlopeRank)


class CointRankSelector(CointegrationTransformer):
    """Find how many long-run relations the columns have, and estimate them.

    It groups the columns by memory, tests the rank of each group, and estimates the
    relations as ``CointegratingSubspaceEstimator(refine=True)`` does, or as Johansen
    does where his test decides. The estimates allow for any drift or level shift that
    the test allowed for. `transform` gives ``trend_0 … spread_0 …``.

    Parameters
    ----------
    method : str or RankMethod, default="auto"
        "auto", "slope", "johansen", "robinson-yajima", "breitung-hassler", "bierens",
        "chen-hurvich", "robinson", "nielsen", "souza" or "fcvar"; or the object from
        `skfrac.stats` behind a name, whose parameters can be searched as
        ``method__lags``. "slope" is this project's own test, and rests on simulation.
        "auto" joins Johansen's test to it on short samples, and warns if the rows are
        too few to tell. Both leave cycles and spikes out of the tests and the
        estimates, though not out of what `transform` gives.
    bandwidth : int or float, optional
        The Fourier frequencies for the tests and the estimates of memory: a count, or
        an exponent of the number of rows. By default, the method's own.
    alpha : float, optional
        The level of the rank tests. By default, the method's own. The choice is
        conservative, above all on stationary columns.
    partition : bool, default=True
        Whether to group by memory first. Without it, any column of lower memory than
        the rest counts as a relation, as in Johansen's test. The grouping uses the
        slope test, at `bandwidth` and `alpha` if they are given, and takes
        up to 500 columns.
    output : {"all", "spreads", "trends", "gaps"}, default="all"
        The components that `transform` gives. "all" can be inverted, and has
        `n_features` columns whatever the rank. "gaps" gives ``{column}_gap``: how far
        each column stands from where the common trends put it, in its own units. Those
        names hold in every fold, and at rank 0 the gaps are 0.
    n_jobs : int, optional
        Workers for a method's bootstrap draws or subsets.

    Attributes
    ----------
    rank_ : int
        The number of relations, summed over the groups.
    groups_ : ndarray of shape (n_features,)
        Each column's group, from 0 for the most persistent.
    d_ : ndarray of shape (n_features,)
        The memory of each input column.
    components_ : ndarray of shape (n_features, n_features)
        A row of weights on the centred input for each trend, then for each spread.
    component_d_, component_se_ : ndarray of shape (n_features,)
        The memory of each component, and its standard error.
    component_groups_ : ndarray of shape (n_features,)
        The group whose columns make up each component.
    cointegrating_vectors_ : ndarray of shape (rank_, n_features)
        The last components, at unit length.
    half_life_ : ndarray of shape (rank_,)
        The rows in which each spread closes by half, from its first autocorrelation.
        That is net of a plain drift and of level shifts.
        The last part of a fractional spread closes more slowly than that.
    mean_, scale_ : ndarray of shape (n_features,)
        How the columns were standardised.
    bandwidth_ : int
        The count of frequencies given to the method.
    alpha_ : float
        The level in use.
    n_samples_ : int
        The complete rows, which are the ones used.
    n_features_in_ : int
        The number of columns.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if all are strings.

    Notes
    -----
    The grouping is this project's own, and rests on simulation. The most persistent
    column starts a group, and others join it. A column stays out if the slope test
    rejects it or its d is lower beyond chance, unless its ties to the group, net of
    those to its closest outsider, excuse the gap. `tests_` shows why a column was split
    off: its "equal memory" is rejected, and its "no loading" on the group's trends is
    not.

    Straight lines in stationary columns would pass for a common trend. The methods of
    the five papers therefore remove plain ones first, except "bierens", and
    "breitung-hassler" with d given. A line or a level shift that the tests allowed for
    stays in what `transform` gives.

    At rank 0, ``output="spreads"`` has no columns. It then warns, or raises an error if
    the next step of a Pipeline needs some.

    References
    ----------
    Robinson, P. M. and Yajima, Y. (2002). Determination of cointegrating rank in
    fractional systems. Journal of Econometrics 106, 217-241.

    Examples
    --------
    >>> import numpy as np
    >>> from skfrac import CointRankSelector
    >>> from skfrac.datasets import load_crude_oil
    >>> selector = CointRankSelector().fit(np.log(load_crude_oil()))
    >>> selector.rank_, selector.cointegrating_vectors_.round(1)
    (1, array([[ 0.7, -0.7]]))
    """

    def __init__(
        self,
        method: str | RankMethod = "auto",
        *,
        bandwidth: float | None = None,
        alpha: float | None = None,
        partition: bool = True,
        output: str = "all",
        n_jobs: int | None = None,
    ) -> None:
        self.method = method
        self.bandwidth = bandwidth
        self.alpha = alpha
        self.partition = partition
        self.output = output
        self.n_jobs = n_jobs

    @property
    def tests_(self) -> pd.DataFrame:
        """A row for each test made. Those that formed the groups have no group.

        A column is split off where "equal memory" is rejected and "no loading" is not.
        Where the default joins two tests, the row "combined" decides.
        """
        tests = pd.DataFrame(self._tests, columns=_TEST_FIELDS)
        return tests.astype(
            {"group": "Int64", "statistic": float, "pvalue": float, "rejected": bool}
        )

    @as_fitted
    def summary(self) -> pd.DataFrame:
        """Return the groups, each test and the relations, by column name.

        Returns
        -------
        DataFrame
            Indexed by section ("column", "test" or "relation") and name, so that
            ``summary().loc["relation"]`` gives one section.
        """
        rows: dict[tuple[str, str], dict[str, Any]] = {}
        for label, group, d in zip(self._labels, self.groups_, self.d_):
            rows["column", str(label)] = {"group": group, "d": d, "detail": ""}
        for i, (group, columns, test, null, *outcome, rejected) in enumerate(
            self._tests
        ):
            verdict = "rejected" if rejected else "not rejected"
            rows["test", f"{i}: {test}"] = {
                "group": group,
                **dict(zip(("statistic", "pvalue"), outcome)),
                "detail": f"{null} {verdict} for {', '.join(map(str, columns))}",
            }
        weights = self._weights()
        for i, life in enumerate(self.half_life_, start=len(weights) - self.rank_):
            terms = (f"{w:+.3g} {label}" for label, w in weights.iloc[i].items() if w)
            rows["relation", weights.index[i]] = {
                "group": self.component_groups_[i],
                "d": self.component_d_[i],
                "detail": " ".join(terms),
                "half_life": life,
            }
        return pd.DataFrame(
            rows.values(),
            pd.MultiIndex.from_tuples(rows, names=["section", "name"]),
            self._summary_fields,
        ).astype({"group": "Int64"})

    def _method(self) -> RankMethod:
        method = self.method
        if not isinstance(method, RankMethod):
            method = RANK_METHODS[check_choice("method", method, RANK_METHODS)]()
        method.check_parameters()
        return method

    def _fit(self, table: Table) -> None:
        method = self._method()
        alpha = method.default_alpha if self.alpha is None else self.alpha
        self.alpha_ = check_alpha(alpha)
        check_n_jobs(self.n_jobs)
        partition = check_flag("partition", self.partition)
        spectra = method.prepare(self._standardize(table), table.calendar_periods)
        self._tests: list[tuple[Any, ...]] = []
        self.groups_: IntArray = np.zeros(spectra.p, dtype=int)
        decisions = self._group(method, spectra, table) if partition else {}
        sizes = np.bincount(self.groups_)
        _check_width(method, sizes.max(), "of one memory")
        bandwidth = self.bandwidth
        if bandwidth is None:
            bandwidth = method.default_bandwidth
            if type(method) in _OWN_GROUPS:
                bandwidth = default_count(spectra.n, spectra.p)
        low = max(2, sizes.max() + 1)
        self.bandwidth_ = resolve_bandwidth(bandwidth, spectra.n, low=low)
        decided = [
            self._test_group(method, spectra, g, decisions.get((g, self.bandwidth_)))
            for g in range(len(sizes))
        ]
        self._estimate_relations(spectra, decided)
        if not self.rank_ and spectra.p > 1:
            for message in method.warnings_at_rank_zero(spectra.n, spectra.p):
                warn(f"In {name_columns(self._labels)}: {message}")
        self._summary_fields = [*_SUMMARY_FIELDS, "half_life"]

    def _group(
        self, method: RankMethod, spectra: Spectra, table: Table
    ) -> dict[tuple[int, int], RankDecision]:
        """Set `groups_`, and return the decisions made, by group and bandwidth."""
        grouper = method if isinstance(method, SlopeRank) else SlopeRank()
        _check_width(grouper, spectra.p, "to group by memory")
        m = default_count(spectra.n, spectra.p)
        if self.bandwidth is not None:
            m = max(resolve_bandwidth(self.bandwidth, spectra.n), spectra.p + 1)
        alpha = grouper.default_alpha if self.alpha is None else self.alpha_
        sample = grouper.prepare(spectra, table.calendar_periods)
        groups, tests = grouper._group(sample, m, alpha)
        self._record(tests, None, np.arange(spectra.p))
        for label, (group, _) in enumerate(groups):
            self.groups_[group.columns] = label
        if type(method) not in _OWN_GROUPS:
            return {}
        return {(i, m): decision for i, (_, decision) in enumerate(groups)}

    def _test_group(
        self,
        method: RankMethod,
        spectra: Spectra,
        group: int,
        decision: RankDecision | None,
    ) -> RankDecision:
        columns = np.flatnonzero(self.groups_ == group)
        if len(columns) == 1:
            return RankDecision(0, [])
        sample = spectra.select(columns)
        decision = decision or method.find_rank(
            sample, self.bandwidth_, self.alpha_, self.n_jobs
        )
        self._record(decision.tests, group, columns)
        for doubt in confirmed_doubts(sample, decision):
            warn(f"In {name_columns(self._labels[i] for i in columns)}: {doubt}")
        return decision

    def _record(
        self, tests: list[RankTest], group: int | None, columns: IntArray
    ) -> None:
        """Keep tests as tuples of builtins, which any later pandas can unpickle."""
        for test in tests:
            tested = columns if test.columns is None else columns[list(test.columns)]
            names = tuple(self._labels[i] for i in tested)
            outcome = float(test.statistic), float(test.pvalue), bool(test.rejected)
            self._tests.append((group, names, test.test, test.null, *outcome))

    def _estimate_relations(
        self, spectra: Spectra, decided: list[RankDecision]
    ) -> None:
        """Decompose each group, and order all trends before all spreads."""
        bandwidth = DEFAULT_EXPONENT if self.bandwidth is None else self.bandwidth_
        fit = estimate_memory(spectra, resolve_bandwidth(bandwidth, spectra.n))
        self.d_ = fit.d
        by_group = np.argsort(self.groups_, kind="stable")
        groups, d, se = self.groups_[by_group], fit.d[by_group], fit.se[by_group]
        model_d, is_spread = d.copy(), np.zeros(spectra.p, dtype=bool)
        bases: list[FloatArray] = []
        lives: list[FloatArray] = [np.empty(0)]
        for group, decision in enumerate(decided):
            rows, rank = np.flatnonzero(groups == group), decision.rank
            if len(rows) == 1:
                bases.append(np.ones((1, 1)))
                continue
            sample = spectra.select(by_group[rows])
            if rank and decision.shifts:
                terms = break_terms(sample.n, decision.shifts)
                sample = Spectra(regress_out(sample.values(), terms))
            plan = plan_subspaces(sample, bandwidth, clip=True)
            parts = plan.refine(sample, plan.run(sample), rank, decision.relations)
            bases.append(parts.vectors)
            d[rows], se[rows] = parts.d, parts.se
            model_d[rows] = share_trend_memory(parts.d, rank)
            is_spread[rows[len(rows) - rank :]] = True
            spreads = sample.mix(parts.vectors[len(rows) - rank :]).values()
            lives.append(half_life(np.ones(rank), persistence_about_line(spreads)))
        order = np.argsort(is_spread, kind="stable")
        vectors = block_diag(*bases)[order][:, np.argsort(by_group)]
        self._set_components(vectors, is_spread.sum())
        self.component_d_, self.component_se_ = d[order], se[order]
        self.component_groups_, self._model_d = groups[order], model_d[order]
        self.half_life_ = np.concatenate(lives)


def _check_width(method: RankMethod, columns: int, which: str) -> None:
    if method.max_columns is not None and columns > method.max_columns:
        wide = isinstance(method, SlopeRank) or columns > SlopeRank.max_columns
        raise ValueError(
            f"{type(method).__name__} takes at most {method.max_columns} columns "
            f"{which}; X has {columns}. Use "
            + ("skfrac.stats.screen_pairs" if wide else "method='auto' or 'slope'")
            + ", which takes more."
        )
