"""ARFIMA's interval for d, and its speed beside statsmodels' ARMA(1, 1).

The orders are the true ones. `memory.py --arfima` measures the error of d.
"""

import warnings
from functools import partial
from importlib.util import find_spec

import numpy as np
from _tables import make_parser, show
from _timing import best_times, describe_machine, peak_bytes

from skfrac import ARFIMA, SkfracWarning
from skfrac.datasets import make_arfima

MODELS = [(0.0, 0.5, 0.3), (0.3, 0.5, 0.3), (0.8, 0.5, -0.2), (0.3, 0.0, 0.0)]


def coverage(n, draws):
    rng, rows = np.random.default_rng(1992), {}
    for ar in ([], [0.5]):
        cells = rows[f"AR(1) of {ar[0]}" if ar else "none"] = {}
        for d in (-0.2, 0.3, 0.8):
            X = make_arfima(n, d, n_features=draws, ar=ar, random_state=rng)
            fit = ARFIMA(len(ar), 0).fit(X)
            lower, upper = fit.conf_int().T
            covered = np.mean((lower <= d) & (d <= upper))
            wald = np.mean(np.abs(fit.d_ - d) <= 1.96 * fit.se_)
            cells[f"d = {d}"] = f"{covered:.2f} ({wald:.2f})"
    show(f"Coverage of conf_int, and of d ± 1.96 se, in {n:,} rows", rows)


def speed(n, rounds):
    from statsmodels.tsa.arima.model import ARIMA

    rows = {}
    for d, ar, ma in MODELS:
        X = make_arfima(n, d, ar=ar, ma=ma, random_state=1992)
        calls = partial(ARFIMA(1, 1).fit, X), ARIMA(X, order=(1, 0, 1)).fit
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # statsmodels' starting values
            times = 1000 * best_times(calls, rounds)
        rows[f"{d}, {ar}, {ma}"] = dict(zip(["skfrac", "statsmodels"], times))
    show(f"CPU ms of a fit to {n:,} rows, by d, AR and MA", rows, 0)
    print(f"\n{describe_machine('statsmodels')}")


def memory(lengths):
    rows = {}
    for n in lengths:
        X = make_arfima(n, 0.3, ar=0.5, ma=0.3, random_state=1992)
        rows[n] = {"Bytes a row": peak_bytes(ARFIMA(1, 1).fit, X)[0] / n}
    show("Peak memory of a fit", rows, 0)


def main():
    quick = make_parser(__doc__).parse_args().quick
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SkfracWarning)
        coverage(*(100, 1) if quick else (1000, 400))
        if find_spec("statsmodels") and not quick:
            speed(5000, 3)
        memory([200] if quick else [5000, 20_000, 80_000])


if __name__ == "__main__":
    main()
