"""Compare bandwidth="auto" with the exponent 0.65 by the RMSE of d, in simulation.

Each cell is the RMSE with "auto", then with 0.65, on Gaussian ARFIMA series.
"""

import numpy as np
from _tables import make_parser, show

from skfrac import local_whittle
from skfrac.datasets import make_arfima

LENGTHS = (500, 4000)
ORDERS = (-0.2, 0.3, 0.7, 1.0, 1.4)
SHORT_RUNS = {
    **{f"AR {root}": {"ar": root} for root in (-0.5, 0, 0.5, 0.8)},
    **{f"MA {root}": {"ma": root} for root in (0.5, -0.5, -0.8)},
    "AR 0.5, -0.5": {"ar": [0.5, -0.5]},
    "AR 0.6 at lag 12": {"ar": [0] * 11 + [0.6]},
}


def errors(n, orders, method, short_run, rng):
    X = make_arfima(n, orders, random_state=rng, **short_run)
    misses = (local_whittle(X, m, method=method) - orders for m in ("auto", 0.65))
    return " / ".join(f"{np.sqrt(np.mean(miss**2)):.3f}" for miss in misses)


def main():
    options = make_parser(__doc__).parse_args()
    progress = iter
    if options.progress:
        from tqdm import tqdm as progress
    draws, lengths = (1, LENGTHS[:1]) if options.quick else (200, LENGTHS)
    rng, names = np.random.default_rng(2024), list(SHORT_RUNS)
    for method in progress(("standard", "exact", "two-step", "gph")):
        usual = method == "standard"
        orders = np.repeat(ORDERS if usual else 0.3, draws)
        table = {
            name: {
                f"{n:,} rows": errors(n, orders, method, SHORT_RUNS[name], rng)
                for n in lengths
            }
            for name in (names if usual else names[:4])
        }
        show(f'method="{method}", d of {np.unique(orders).tolist()}', table)


if __name__ == "__main__":
    main()
