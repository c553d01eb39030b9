"""Robinson (2008), Tables 1 to 6: size and power of X, X*, X** and the tapered X_h**.

The columns marked "grid" round each estimate of d to 0.01, as a grid search would.
The paper does not say that it did so, but its power figures for X** follow only then.

As defined in (5.7), X** has a power of 0.19 at n = 1,024 and m = 300, where Table 2
prints 0.47. Rounding matters because this design's columns are so coherent. skfrac
keeps the exact estimate, and the tests' `d` takes any other.

Tables 3 and 4 rest on X** too, and rounding leaves 13 and 9 of their cells apart. They
cannot both be right: Table 4 has the stricter levels, yet finds a relation more often
in nearly every row.

The matrix (8.2) is illegible in our copy, so B₁₂ is -1 for Tables 2 to 4 and +1 for
Table 6, whichever fits the printed power. Stationary estimates of d are confined to [0,
½].
"""

import numpy as np
from _replication import Study, rows

from skfrac import fractional_difference
from skfrac.stats import hausman_grid, hausman_rank, hausman_test

PRINTED_DRAWS = 1000
LEVELS = (0.01, 0.05)
STATIONARY = (0.0, 0.5)
# The Cholesky factor of (8.3). Its first two rows give the innovations of (8.1).
MIXING = np.array([[1.0, 0, 0], [8, 1, 0], [1, 1, 1]])
SIZES = {128: (10, 20, 40), 512: (20, 40, 80, 150), 1024: (80, 150, 300)}
TAPERED_SIZES = {129: (12, 21, 42), 513: (21, 42, 81, 150), 1023: (81, 150, 300)}

# X, X* and X** at 0.01, the same at 0.05, and the MSE of the pooled d.
TABLE_1 = [
    [0.001, 0.000, 0.000, 0.006, 0.006, 0.006, 0.027],
    [0.012, 0.011, 0.008, 0.032, 0.032, 0.022, 0.016],
    [0.020, 0.020, 0.014, 0.038, 0.037, 0.032, 0.008],
    [0.008, 0.005, 0.005, 0.027, 0.028, 0.018, 0.014],
    [0.015, 0.015, 0.011, 0.035, 0.032, 0.028, 0.007],
    [0.014, 0.014, 0.011, 0.042, 0.038, 0.029, 0.003],
    [0.011, 0.010, 0.009, 0.058, 0.054, 0.050, 0.002],
    [0.013, 0.011, 0.009, 0.038, 0.036, 0.034, 0.003],
    [0.010, 0.009, 0.008, 0.032, 0.035, 0.032, 0.002],
    [0.006, 0.006, 0.006, 0.041, 0.044, 0.042, 0.001],
]
TABLE_2 = [
    [0.000, 0.000, 0.000, 0.000, 0.003, 0.003, 0.028],
    [0.001, 0.053, 0.017, 0.002, 0.215, 0.069, 0.017],
    [0.014, 0.440, 0.034, 0.077, 0.688, 0.063, 0.009],
    [0.000, 0.045, 0.030, 0.001, 0.183, 0.091, 0.014],
    [0.000, 0.405, 0.093, 0.000, 0.650, 0.201, 0.007],
    [0.001, 0.901, 0.164, 0.002, 0.973, 0.244, 0.004],
    [0.442, 0.998, 0.305, 0.812, 1.000, 0.385, 0.002],
    [0.000, 0.885, 0.316, 0.001, 0.964, 0.475, 0.004],
    [0.000, 0.996, 0.275, 0.004, 0.999, 0.406, 0.002],
    [0.968, 1.000, 0.395, 0.998, 1.000, 0.473, 0.001],
]
# Ranks 2 and 1 at 0.01, and the same at 0.05. Rank 0 is the remainder.
TABLE_3 = [
    [0.003, 0.002, 0.006, 0.000],
    [0.003, 0.015, 0.008, 0.037],
    [0.001, 0.075, 0.007, 0.114],
    [0.005, 0.017, 0.007, 0.044],
    [0.004, 0.120, 0.012, 0.209],
    [0.004, 0.246, 0.011, 0.316],
    [0.000, 0.332, 0.012, 0.384],
    [0.002, 0.410, 0.006, 0.531],
    [0.003, 0.416, 0.005, 0.521],
    [0.003, 0.429, 0.008, 0.460],
]
TABLE_4 = [
    [0.004, 0.001, 0.006, 0.002],
    [0.004, 0.017, 0.008, 0.040],
    [0.002, 0.077, 0.007, 0.118],
    [0.005, 0.018, 0.009, 0.054],
    [0.005, 0.138, 0.012, 0.222],
    [0.005, 0.255, 0.012, 0.334],
    [0.002, 0.337, 0.013, 0.389],
    [0.002, 0.424, 0.006, 0.559],
    [0.003, 0.433, 0.006, 0.538],
    [0.003, 0.433, 0.008, 0.476],
]
# X_h** at 0.01 and 0.05, and the MSE of each column's d.
TABLE_5 = [
    [0.000, 0.000, 0.281, 0.274],
    [0.000, 0.001, 0.128, 0.133],
    [0.006, 0.014, 0.049, 0.048],
    [0.000, 0.001, 0.139, 0.145],
    [0.004, 0.006, 0.040, 0.042],
    [0.007, 0.018, 0.016, 0.015],
    [0.015, 0.042, 0.009, 0.009],
    [0.004, 0.016, 0.014, 0.014],
    [0.007, 0.030, 0.007, 0.007],
    [0.021, 0.054, 0.005, 0.005],
]
TABLE_6 = [
    [0.000, 0.000, 0.281, 0.274],
    [0.000, 0.000, 0.148, 0.133],
    [0.003, 0.011, 0.066, 0.048],
    [0.000, 0.000, 0.149, 0.145],
    [0.002, 0.004, 0.044, 0.042],
    [0.045, 0.167, 0.017, 0.015],
    [0.672, 0.894, 0.015, 0.009],
    [0.019, 0.094, 0.014, 0.014],
    [0.322, 0.572, 0.008, 0.007],
    [0.987, 0.998, 0.010, 0.004],
]


def simulate(rng, n, memories, b12):
    """Return z = B⁻¹u of (2.5), where B is the identity but for `b12`."""
    memories = np.array(memories)
    p, sums = len(memories), memories > 0.5
    e = rng.standard_normal((2 * n, p)) @ MIXING[:p, :p].T
    u = fractional_difference(e, sums - memories)[n:]
    u[:, sums] = u[:, sums].cumsum(axis=0)
    u[:, 0] -= b12 * u[:, 1]
    return u


def gridded(z, m):
    return hausman_test(z, m, bounds=STATIONARY).d.round(2)


def bivariate(rng, n, memories, b12):
    z = simulate(rng, n, memories, b12)
    grid = hausman_grid(z, SIZES[n], bounds=STATIONARY)
    pvalues = grid[["pvalue X", "pvalue X*", "pvalue X**"]].to_numpy()
    rounded = np.array([hausman_test(z, m, d=gridded(z, m)).pvalue for m in SIZES[n]])
    return np.column_stack(
        [pvalues < level for level in LEVELS]
        + [(grid["pooled_d"].to_numpy() - 0.35) ** 2]
        + [rounded < level for level in LEVELS]
    )


def ranks(z, m, d):
    """Return the rank at both levels, without and then with Bonferroni's correction."""
    options = {"bounds": STATIONARY, "d": d}
    if hausman_rank(z, m, alpha=max(LEVELS), **options).rank == 0:
        return [0, 0, 0, 0]  # no stricter level can reject where this one did not
    return [
        hausman_rank(z, m, alpha=level, bonferroni=bonferroni, **options).rank
        for bonferroni in (False, True)
        for level in LEVELS
    ]


def trivariate(rng, n):
    z = simulate(rng, n, (0.1, 0.4, 0.2), -1)
    found = [ranks(z, m, None) + ranks(z, m, gridded(z, m)) for m in SIZES[n]]
    return [[rank == value for rank in row for value in (2, 1)] for row in found]


def tapered(rng, n, memories, b12):
    z = simulate(rng, n, memories, b12)
    tests = [
        hausman_test(z, m, taper="cosine", bounds=(0, 2.5)) for m in TAPERED_SIZES[n]
    ]
    return [
        [*(test.pvalue < level for level in LEVELS), *(test.d - 1.2) ** 2]
        for test in tests
    ]


def main():
    study = Study(__doc__, draws=1000)

    def run(experiment, sizes, *arguments):
        return np.vstack([study.mean(experiment, n, *arguments) for n in sizes])

    def compare(title, ours, printed, sizes, columns):
        index = rows(["n", "m"], [(n, m) for n in sizes for m in sizes[n]])
        study.compare(title, ours, printed, PRINTED_DRAWS, index, columns)

    columns = [f"{name} {level}" for level in LEVELS for name in ("X", "X*", "X**")]
    columns += ["MSE", *(f"X** grid {level}" for level in LEVELS)]
    for title, printed, memories, b12 in (
        ("Table 1: size", TABLE_1, (0.35, 0.35), 0),
        ("Table 2: power", TABLE_2, (0.05, 0.35), -1),
    ):
        printed = np.array(printed)[:, [*range(7), 2, 5]]
        compare(title, run(bivariate, SIZES, memories, b12), printed, SIZES, columns)

    columns = [f"rank {rank} at {level}" for level in LEVELS for rank in (2, 1)]
    titles = ["Table 3: the rank", "Table 4: the rank with Bonferroni's correction"]
    titles += [f"{title}, grid" for title in titles]
    parts = np.hsplit(run(trivariate, SIZES), 4)
    for title, ours, printed in zip(titles, parts, [TABLE_3, TABLE_4] * 2):
        compare(title, ours, printed, SIZES, columns)

    columns = [*(f"X_h** {level}" for level in LEVELS), "MSE 1", "MSE 2"]
    for title, printed, memories, b12 in (
        ("Table 5: size, nonstationary", TABLE_5, (1.2, 1.2), 0),
        ("Table 6: power, nonstationary", TABLE_6, (0.4, 1.2), 1),
    ):
        ours = run(tapered, TAPERED_SIZES, memories, b12)
        compare(title, ours, printed, TAPERED_SIZES, columns)


if __name__ == "__main__":
    main()
