"""Robinson and Yajima (2002): Tables 3 to 5, and their analysis on other oil prices.

The paper's prices are not published. Series are built that have exactly its printed
estimates of d and G, and everything that follows from those is computed from them.

The tables come back to the last digit or so, except T̃₁₂. It is 1.535, and the printed
2.626 does not follow from Tables 2 and 3.
"""

import warnings

import numpy as np
import pandas as pd
from _replication import Study, rows, show
from scipy.optimize import least_squares

from skfrac.datasets import load_crude_oil, make_arfima, make_cointegrated
from skfrac.stats import (
    eigenvalue_rank,
    eigenvalue_ratio_test,
    memory_equality_test,
    partition_by_memory,
)

N, M, M1 = 146, 13, 15
MEMORY = np.array([0.4714, 0.3748, 0.3076])
TABLE_3 = 1e-7 * np.array(
    [[37456, 46078, 55116], [46078, 64323, 73090], [55116, 73090, 90621]]
)
TABLE_4 = 1e-7 * np.array(
    [[49261, 54196, 57460], [54196, 62486, 65317], [57460, 65317, 72951]]
)
TABLE_5 = 1e-7 * np.array([[71133, 73984], [73984, 82350]])
PRINTED_T = {(0, 1): 2.626, (0, 2): 2.768, (1, 2): 1.273}
# The eigenvalues of 100 G and of P.
PRINTED_4 = ([1.80704, 0.02750, 0.01244], [2.93521, 0.04298, 0.02182])
PRINTED_5 = ([1.50938, 0.02545], [1.96665, 0.03335])


def series_with(G, d):
    """Return N rows with estimates `d` at any bandwidth, and Ĝ = `G` at M.

    An exact power law for each periodogram fixes d. The phases are solved for G.
    """
    p, scale = len(G), np.sqrt(np.diag(G))

    def misfit(phases):
        waves = np.exp(1j * phases.reshape(M, p))
        return ((waves.T @ waves.conj()).real / M - G / np.outer(scale, scale)).ravel()

    phases = least_squares(misfit, np.sin(np.arange(M * p)), gtol=1e-14).x.reshape(M, p)
    frequencies = 2 * np.pi * np.arange(1, M1 + 1)[:, None] / N
    angles = np.resize(phases, (M1, p)) + np.pi * d / 2
    w = scale * frequencies**-d * np.exp(1j * angles)
    waves = np.exp(-1j * np.arange(1, N + 1)[:, None] * frequencies.T)
    return 2 * np.sqrt(2 * np.pi / N) * (waves @ w).real


def printed_tables():
    X = series_with(TABLE_3, MEMORY)
    T = memory_equality_test(X, M1, statistic="tilde", spectrum_bandwidth=M).pairwise
    cells = {
        ("3", f"T̃ of {a + 1} and {b + 1}"): (T[a, b], printed)
        for (a, b), printed in PRINTED_T.items()
    }
    for name, G, d, printed in (
        ("4", TABLE_4, MEMORY.mean(), PRINTED_4),
        ("5", TABLE_5, MEMORY[1:].mean(), PRINTED_5),
    ):
        X, rank = series_with(G, d), len(G) - 1
        test = eigenvalue_ratio_test(X, rank, M, memory_bandwidth=M1)
        ours = (100 * test.eigenvalues, test.correlation_eigenvalues)
        for matrix, values, theirs in zip(("100 G", "P"), ours, printed):
            for i, pair in enumerate(zip(values, theirs), start=1):
                cells[name, f"eigenvalue {i} of {matrix}"] = pair
        if name == "4":
            cells[name, "bound (22) for rank 2"] = (test.upper_bound, 0.0338)
        for matrix in "GP":
            chosen = eigenvalue_rank(X, M, memory_bandwidth=M1, matrix=matrix).rank
            cells[name, f"rank by L(u) on {matrix}"] = (chosen, rank)
    index = rows(["table", "quantity"], cells)
    table = pd.DataFrame(cells.values(), index, ["ours", "printed"], dtype=object)
    show("From the printed matrices", table, digits=5)


def oil_analysis(X, m, m1):
    tilde = memory_equality_test(X, m1, statistic="tilde", spectrum_bandwidth=m)
    hat = memory_equality_test(X, m1, spectrum_bandwidth=m)
    ratio = eigenvalue_ratio_test(X, 1, m, memory_bandwidth=m1)
    return {
        "rows": len(X),
        "m, m₁": f"{m}, {m1}",
        **{f"d of {name}": d for name, d in zip(X, hat.d)},
        "T̃": tilde.pairwise[0, 1],
        "T̂": hat.pairwise[0, 1],
        "groups of equal memory": len(partition_by_memory(X, m1).partition),
        "least eigenvalue of P": ratio.correlation_eigenvalues[-1],
        "bound (22), against 0.05": ratio.upper_bound,
        "p-value of a share of 0.005": ratio.pvalue,
        "rank by L(u)": eigenvalue_rank(X, m, memory_bandwidth=m1).rank,
    }


def equality(rng, case):
    if case == "cointegrated":
        X = make_cointegrated(1000, 2, d=0.4, b=0.4, random_state=rng)[0]
    else:
        d = [0.4, 0.4 if "equal" in case else 0.15]
        correlation = 0.0 if "independent" in case else 0.5
        X = make_arfima(1000, d, correlation=correlation, random_state=rng)
    settings = [{"statistic": name} for name in ("tilde", "bar", "joint", "hat")]
    settings += [{"h": h} for h in (0.05, 0.4)]
    return [memory_equality_test(X, **options).pvalue < 0.05 for options in settings]


def main():
    study = Study(__doc__, draws=1000)
    with warnings.catch_warnings():
        # The built series have no power beyond m₁, so a wider band says nothing.
        warnings.filterwarnings("ignore", "The (share of|estimates of d differ)")
        # The paper's own bound is wanted here, however few the frequencies.
        warnings.filterwarnings("ignore", "With only .* upper_bound")
        printed_tables()
        prices = np.log(load_crude_oil())
        samples = {
            "log prices to February 1998": oil_analysis(prices[:"1998-02"], M, M1),
            "differences, all months": oil_analysis(prices.diff().dropna(), 19, 48),
        }
    show("The bundled oil prices", pd.DataFrame(samples), digits=4)
    cases = ["equal, independent", "equal, correlated", "cointegrated", "0.25 apart"]
    columns = ["T̃", "T̄", "joint", "T̂", "T̂, h = 0.05", "T̂, h = 0.4"]
    table = pd.DataFrame([study.mean(equality, case) for case in cases], cases, columns)
    show(f"Rejections of equal memory at 0.05 (n = 1000, {study.draws} draws)", table)


if __name__ == "__main__":
    main()
