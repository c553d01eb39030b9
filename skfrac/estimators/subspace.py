"""Chen and Hurvich's split of a system into subspaces of different memory."""

from dataclasses import asdict

import numpy as np
import pandas as pd
from sklearn.exceptions import NotFittedError

from skfrac._input.parameters import check_auto_integer, check_flag, check_integer
from skfrac._input.table import Table
from skfrac.core.arrays import FloatArray
from skfrac.core.memory import MemorySettings, estimate_memory
from skfrac.core.subspaces import split_at_gaps
from skfrac.estimators._cointegration import (
    CointegrationTransformer,
    share_trend_memory,
)
from skfrac.estimators._fitted import as_fitted
from skfrac.stats._chen_hurvich.memory import ComponentEqualityResult, ResidualMemory
from skfrac.stats._chen_hurvich.subspaces import (
    GAP_EXPONENT,
    check_gap_rule,
    gap_threshold,
    plan_subspaces,
)


class CointegratingSubspaceEstimator(CointegrationTransformer):
    """Split columns of equal memory into common trends and cointegrating spreads.

    The eigenvectors of the averaged periodogram at the very lowest frequencies order
    the directions from most to least persistent. Gaps in the memory of the resulting
    series part them into subspaces. `transform` gives ``trend_0 … spread_0 …``.

    Parameters
    ----------
    bandwidth : int or float, default=0.65
        The Fourier frequencies behind the estimates of memory: a count, or an exponent
        of the number of rows. The paper's m_n.
    n_frequencies : int or "auto", default="auto"
        The frequencies in the averaged periodogram, the paper's m. Its theory needs
        more than `n_features` + 3, and "auto" is the least such count.
    rank : int or "auto", default="auto"
        The number of relations. "auto" counts the components after the first gap.
    diff : int or "auto", default="auto"
        Whole differences to take first. "auto" takes what the most persistent column
        needs.
    taper_order : int or "auto", default="auto"
        The power of the complex taper. "auto" equals the differences taken.
    trim : int or "auto", default=0
        The lowest frequencies to leave out of the estimates of memory. "auto" leaves
        out those that gave the eigenvectors, which lessens bias and costs power.
    standardize : bool, default=True
        Whether to scale columns to unit variance, so that their units do not matter.
    output : {"all", "spreads", "trends", "gaps"}, default="all"
        The components that `transform` gives. "all" can be inverted, and has
        `n_features` columns whatever the rank. "gaps" gives ``{column}_gap``: how far
        each column stands from where the common trends put it, in its own units. Those
        names hold in every fold, and at rank 0 the gaps are 0.
    gap_scale : float or "auto", default="auto"
        C in the gap rule, which parts neighbours whose memory differs by more than
        C m_n^(-1/2 + ε). "auto" makes C m_n^(-1/2) 2.5 standard errors; if memory
        falls by twice that bar without such a gap, it parts them at the widest.
    gap_exponent : float, default=0.1
        ε in the gap rule, from 0 to 0.5.
    refine : bool, default=False
        Whether to estimate the relations again, once the rank is known, as the
        combinations with the flattest spectrum over the whole band. This step is not
        the paper's. It is more accurate, above all for strongly correlated columns.
        Components of like memory then come by falling variance, since their order by
        memory would be chance, and would bias their estimates of d.

    Attributes
    ----------
    components_ : ndarray of shape (n_features, n_features)
        A row of weights on the centred input for each component, trends first.
    eigenvalues_ : ndarray of shape (n_features,)
        Those of the averaged periodogram: each component's mean ordinate.
    component_d_, component_se_ : ndarray of shape (n_features,)
        The memory of each component, and its standard error. A trend's is lowered by
        what it holds of the relations. Without `refine`, sorting pushes the estimates
        within one subspace apart. With it, a relation's is lowered by the search for
        it. The error allows for the worst of these biases, and so is conservative.
    component_covariance_ : ndarray of shape (n_features, n_features)
        The joint covariance of `component_d_`, with the correlations of Corollary 2.
    subspace_dims_ : ndarray of shape (n_subspaces,)
        The dimensions of the trends' subspace and of each cointegrating one.
    rank_ : int
        The number of relations.
    cointegrating_vectors_ : ndarray of shape (rank_, n_features)
        The last components, at unit length.
    statistic_, pvalue_ : float
        T_n, the test of no cointegration, and its p-value. Without trimming, that comes
        from a small seeded simulation of the sorting, made when it is read.
    paper_pvalue_ : float
        The paper's asymptotic p-value of T_n, which is too small in finite samples.
    d_ : ndarray of shape (n_features,)
        The memory of each input column.
    mean_, scale_ : ndarray of shape (n_features,)
        How the columns were standardised.
    bandwidth_, n_frequencies_, diff_, taper_order_, trim_ : int
        The counts in use.
    n_samples_ : int
        The complete rows, which are the ones used.
    n_features_in_ : int
        The number of columns.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if all are strings.

    Notes
    -----
    The code departs from the paper in these ways:

    - Without `trim` (its Remark 2), the frequencies that order the components also
      enter their estimates of d, and push them apart. The limit theory ignores that.
      The p-values of T_n and of `equality_test` (its Corollary 3) simulate it, with a
      fixed seed, and the paper's p-values stand beside them.
    - Standard errors use the finite-sample variance, and not Φ/4m. They are widened for
      the estimated directions, for that sorting and for what a trend holds of the
      relations, by amounts found in simulation. `component_covariance_` takes its
      correlations from Corollary 2.
    - The paper leaves the gap rule's C and ε open. Parting at the widest gap is this
      project's addition: on the Treasury yields, the paper's rule would find no
      relation.
    - Columns are standardised, and the differences are chosen from the data, unless
      `standardize` and `diff` say otherwise.

    With ``refine=True`` the relations depend neither on how the columns are mixed nor
    on linear drifts. The estimator draws the line between trends and spreads at a wide
    gap in memory, and `CointRankSelector` at the first that it can detect.

    References
    ----------
    Chen, W. W. and Hurvich, C. M. (2006). Semiparametric estimation of fractional
    cointegrating subspaces. Annals of Statistics 34, 2939-2979.

    Examples
    --------
    >>> from skfrac import CointegratingSubspaceEstimator
    >>> from skfrac.datasets import make_cointegrated
    >>> X, truth = make_cointegrated(4000, 4, rank=2, b=[0.5, 1.0], random_state=0)
    >>> estimator = CointegratingSubspaceEstimator().fit(X)
    >>> estimator.subspace_dims_
    array([2, 1, 1])
    >>> estimator.get_feature_names_out().tolist()
    ['trend_0', 'trend_1', 'spread_0', 'spread_1']
    """

    def __init__(
        self,
        bandwidth: float = 0.65,
        *,
        n_frequencies: int | str = "auto",
        rank: int | str = "auto",
        diff: int | str = "auto",
        taper_order: int | str = "auto",
        trim: int | str = 0,
        standardize: bool = True,
        output: str = "all",
        gap_scale: float | str = "auto",
        gap_exponent: float = GAP_EXPONENT,
        refine: bool = False,
    ) -> None:
        self.bandwidth = bandwidth
        self.n_frequencies = n_frequencies
        self.rank = rank
        self.diff = diff
        self.taper_order = taper_order
        self.trim = trim
        self.standardize = standardize
        self.output = output
        self.gap_scale = gap_scale
        self.gap_exponent = gap_exponent
        self.refine = refine

    @property
    def pvalue_(self) -> float:
        """The p-value of T_n."""
        if "_pvalue" in vars(self) and "_memories" not in vars(self):
            return vars(self)["_pvalue"]
        return self._memory("unrefined").spread_pvalue()

    @property
    def component_covariance_(self) -> FloatArray:
        """The joint covariance of `component_d_`."""
        correlation = self._memory("final").correlation
        return correlation * np.outer(self.component_se_, self.component_se_)

    @as_fitted
    def equality_test(self, first: int, second: int) -> ComponentEqualityResult:
        """Test that two components have the same memory (Corollary 3).

        Parameters
        ----------
        first, second : int
            Their positions in `component_d_`.

        Returns
        -------
        ComponentEqualityResult
            ``statistic``, ``pvalue`` and the ``paper_pvalue``.
        """
        last = len(self.component_d_) - 1
        first = check_integer("first", first, 0, last)
        if check_integer("second", second, 0, last) == first:
            raise ValueError(f"second must differ from first; both are {first}.")
        return self._memory("final").equality_test(first, second)

    @as_fitted
    def summary(self) -> pd.DataFrame:
        """Return each component's subspace, memory and weights on the columns.

        Returns
        -------
        DataFrame of shape (n_features, 4 + n_features)
            A row for each component. The weights have unit length.
        """
        weights = self._weights()
        dims = self.subspace_dims_
        facts = {
            "subspace": np.repeat(np.arange(len(dims)), dims),
            "d": self.component_d_,
            "se": self.component_se_,
            "eigenvalue": self.eigenvalues_,
        }
        return pd.concat([pd.DataFrame(facts, weights.index), weights], axis=1)

    def _memory(self, name: str) -> ResidualMemory:
        if "_memories" not in vars(self):
            raise NotFittedError("Call fit first. No fit so far holds this result.")
        return ResidualMemory(**self._memories[name])

    def _fit(self, table: Table) -> None:
        p = len(table.labels)
        rank = check_auto_integer("rank", self.rank, 0, p - 1)
        check_gap_rule(self.gap_scale, self.gap_exponent)
        scale = check_flag("standardize", self.standardize)
        spectra = self._standardize(table, scale=scale)
        plan = plan_subspaces(
            spectra,
            self.bandwidth,
            n_frequencies=self.n_frequencies,
            diff=self.diff,
            taper_order=self.taper_order,
            trim=self.trim,
        )
        parts = plan.run(spectra)
        threshold = gap_threshold(parts, plan.m, self.gap_scale, self.gap_exponent)
        self.subspace_dims_ = split_at_gaps(parts.d, threshold, rank)
        unrefined = plan.memory(parts)
        self.statistic_ = unrefined.spread()
        self.paper_pvalue_ = unrefined.paper_pvalue()
        rank = p - int(self.subspace_dims_[0])
        if check_flag("refine", self.refine):
            parts = plan.refine(spectra, parts, rank)
        self._set_components(parts.vectors, rank)
        self.eigenvalues_ = parts.eigenvalues
        memory = plan.memory(parts)
        self.component_d_ = parts.d
        self.component_se_ = plan.standard_errors(spectra, parts, rank)
        self._memories = {"unrefined": asdict(unrefined), "final": asdict(memory)}
        self._model_d = share_trend_memory(parts.d, self.rank_)
        by_column = MemorySettings(diff=check_auto_integer("diff", self.diff))
        self.d_ = estimate_memory(spectra, plan.m, by_column).d
        self.bandwidth_, self.n_frequencies_ = plan.m, plan.n_frequencies
        self.diff_, self.trim_ = plan.settings.diff, plan.settings.trim
        self.taper_order_ = plan.settings.taper.order
