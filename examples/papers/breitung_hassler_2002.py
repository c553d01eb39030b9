"""Breitung and Hassler (2002), Tables 1 and 2, and the bootstrap for an estimated d.

The Johansen columns come from statsmodels. The paper has 5,000 draws a cell.

Four of Table 1's cells are not reproduced, and we know of no cause. R_T, which the
paper only cites, has more power than printed below d = 1, in three cells. FDF, defined
in its section 2, has a size of 0.047 against a printed 0.068.

The trace test reproduces the legible cells of Table 2 with trend="n", but for a 0.999
that looks like a misprint. Johansen's test mostly has more power than printed there,
and the paper does not give its settings.
"""

from functools import cache

import numpy as np
import pandas as pd
from _replication import Study, rows, show
from scipy.linalg import cholesky, toeplitz
from scipy.signal import lfilter
from scipy.stats import chi2
from statsmodels.tsa.vector_ar.vecm import coint_johansen

from skfrac import fractional_difference
from skfrac.datasets import make_cointegrated
from skfrac.stats import fractional_score_test, trace_test

PRINTED_DRAWS = 5000
LEVEL = 0.05
STATISTICS = {
    "R_T": "robinson",
    "τ_T": "tanaka",
    "REG(10)": "reg",
    "τ*": "breitung-hassler",
    "FDF": "fdf",
}
TABLE_1 = {
    (100, 0.7): [0.536, 0.771, 0.886, 0.937, 0.879],
    (100, 0.8): [0.304, 0.417, 0.603, 0.695, 0.532],
    (100, 0.9): [0.098, 0.109, 0.221, 0.275, 0.169],
    (100, 1.0): [0.033, 0.024, 0.057, 0.066, 0.068],
    (100, 1.1): [0.133, 0.141, 0.132, 0.116, 0.144],
    (100, 1.2): [0.485, 0.515, 0.475, 0.456, 0.429],
    (100, 1.3): [0.810, 0.835, 0.801, 0.797, 0.711],
    (250, 0.7): [0.998, 0.999, 0.999, 1.000, 0.999],
    (250, 0.8): [0.903, 0.932, 0.955, 0.974, 0.910],
    (250, 0.9): [0.345, 0.373, 0.470, 0.533, 0.351],
    (250, 1.0): [0.042, 0.038, 0.052, 0.053, 0.065],
    (250, 1.1): [0.401, 0.407, 0.400, 0.353, 0.317],
    (250, 1.2): [0.925, 0.929, 0.922, 0.914, 0.815],
    (250, 1.3): [0.999, 0.999, 0.999, 0.999, 0.982],
}
RHOS = (0.0, 0.5, -0.5)
# (rank, b): FRAC and LR for each ρ. Our copy is illegible in the rest of rank 1.
TABLE_2 = {
    (0, 0.0): [0.045, 0.041, 0.065, 0.050, 0.056, 0.045],
    (0, 0.1): [0.108, 0.065, 0.095, 0.063, 0.085, 0.056],
    (0, 0.2): [0.349, 0.159, 0.176, 0.109, 0.169, 0.099],
    (0, 0.3): [0.695, 0.400, 0.322, 0.318, 0.323, 0.206],
    (0, 0.5): [0.985, 0.909, 0.731, 0.657, 0.999, 0.983],
    (1, 0.0): [0.044, 0.054, 0.044, 0.061, 0.050, 0.060],
    (1, 0.1): [0.191, 0.150, 0.109, 0.108, np.nan, 0.109],
}


@cache
def noise_factor(n, d):
    """Return the Cholesky factor of stationary fractional noise (Hosking 1984)."""
    k = np.arange(1, n)
    return cholesky(toeplitz(np.append(1, np.cumprod((k - 1 + d) / (k - d)))), True)


def univariate(rng, n, d):
    y = np.cumsum(noise_factor(n, d - 1) @ rng.standard_normal(n))
    options = {"fit_level": False, "d_alternative": 0.9 if d == 1 else d}
    return [
        fractional_score_test(y, 1, statistic=name, **options).pvalue < LEVEL
        for name in STATISTICS.values()
    ]


def bivariate(rng, rank, b, rho):
    e = rng.standard_normal((100, 2))
    u = lfilter([1], [1, -rho], e[:, 0])
    y1 = u if rank else u.cumsum()
    y = np.column_stack([y1, y1 + fractional_difference(e[:, 1], b - 1)])
    lags = int(rho != 0)
    frac = trace_test(y, 1, rank=rank, lags=lags, trend="n")
    # Without lags statsmodels pairs Δy_t with y_t. Reversed, that is y_(t-1).
    johansen = coint_johansen(y if lags else y[::-1], -1, lags)
    return frac.pvalue < LEVEL, johansen.lr1[rank] > johansen.cvt[rank, 1]


def bootstrapped(rng, true_rank, rank):
    X = make_cointegrated(250, 2, rank=true_rank, d=0.8, b=0.5, random_state=rng)[0]
    # With 19 draws the test at 0.05 rejects when the sample beats them all.
    test = trace_test(X, "auto", rank=rank, n_bootstrap=19, random_state=rng)
    return chi2.sf(test.statistic, test.df) < LEVEL, test.pvalue <= LEVEL


def main():
    study = Study(__doc__, draws=2000)
    study.compare(
        "Table 1: rejections of d = 1",
        [study.mean(univariate, *key) for key in TABLE_1],
        list(TABLE_1.values()),
        PRINTED_DRAWS,
        rows(["T", "d"], TABLE_1),
        list(STATISTICS),
    )
    study.compare(
        "Table 2: rejections of the rank",
        [np.ravel([study.mean(bivariate, *k, rho) for rho in RHOS]) for k in TABLE_2],
        list(TABLE_2.values()),
        PRINTED_DRAWS,
        rows(["rank", "b"], TABLE_2),
        [f"{name} ρ={rho:g}" for rho in RHOS for name in ("FRAC", "LR")],
    )
    study.restart(max(study.draws // 8, 2))
    cases = [(0, 0), (1, 1), (1, 0)]
    table = [study.mean(bootstrapped, *case) for case in cases]
    index = rows(["true rank", "null rank"], cases)
    title = f"Rejections at 0.05 with d estimated (n = 250, {study.draws} draws)"
    show(title, pd.DataFrame(table, index, ["χ²", "bootstrap"]))


if __name__ == "__main__":
    main()
