"""Chen and Hurvich (2006): Theorems 1 and 3, the test T_n and the two rank rules.

The paper has no tables. This simulates what its theorems state.

The subspaces' errors fall a little faster than Theorem 1's bound. With --draws 200, on
three columns of 1,000 rows and d = 1, trimming lowers the power of T_n to 0.16 when
memory drops by 0.2, and to 0.65 when it drops by 0.4.
"""

import numpy as np
import pandas as pd
from _replication import Study, show

from skfrac import CointegratingSubspaceEstimator, CointRankSelector
from skfrac.datasets import make_cointegrated
from skfrac.stats import ChenHurvichRank, subspace_distance

N = 1000
SIZES = (250, 1000, 4000)
DROPS = [0.4, 1.0]
# α_k: the distance in memory from each subspace to its nearest neighbour.
RATES = [0.4, 0.4, 0.6]


def three_subspaces(rng, n):
    """Return each subspace's sine, and each residual's studentised error in d."""
    X, truth = make_cointegrated(n, 3, rank=2, b=DROPS, random_state=rng)
    # Scaling the columns would change which subspaces are orthogonal.
    fit = CointegratingSubspaceEstimator(standardize=False, diff=1).fit(X)
    sines = list(map(subspace_distance, fit.components_, truth.subspaces))
    return sines, (fit.component_d_ - truth.component_d) / fit.component_se_


def decisions(rng, b):
    rank = int(b > 0)
    X = make_cointegrated(N, 3, rank=rank, b=b or 1, random_state=rng)[0]
    plain = CointegratingSubspaceEstimator().fit(X)
    trimmed = CointegratingSubspaceEstimator(trim="auto").fit(X)
    sequential = CointRankSelector(ChenHurvichRank(), partition=False).fit(X)
    return (
        plain.pvalue_ < 0.05,
        plain.paper_pvalue_ < 0.05,
        trimmed.pvalue_ < 0.05,
        plain.rank_ == rank,
        sequential.rank_ == rank,
    )


def main():
    study = Study(__doc__, draws=500)
    outcomes = np.array([study.repeat(three_subspaces, n) for n in SIZES])
    sines = np.median(outcomes[:, :, 0], axis=1)
    errors = outcomes[-1, :, 1]
    table = {f"median sine, n = {n}": row for n, row in zip(SIZES, sines)}
    table["rate of its fall"] = -np.polyfit(np.log(SIZES), np.log(sines), 1)[0]
    table["rate in Theorem 1"] = RATES
    table[f"(d̂ - d) / se at n = {SIZES[-1]}: mean"] = errors.mean(axis=0)
    table["and standard deviation"] = errors.std(axis=0)
    columns = [f"memory {1 - b:g}" for b in (0, *DROPS)]
    show(f"Three subspaces ({study.draws} draws)", pd.DataFrame(table, columns).T)

    drops = pd.Index([0.0, 0.2, 0.4, 0.6, 1.0], name="b")
    columns = ["T_n rejects", "by the paper's rule", "with trimming"]
    columns += ["gap rule right", "sequential right"]
    table = pd.DataFrame([study.mean(decisions, b) for b in drops], drops, columns)
    show(f"Three columns of d = 1, one relation unless b = 0 (n = {N})", table)


if __name__ == "__main__":
    main()
