"""What each of the forecaster's stages earns on the eleven tasks.

Each is switched off in turn, by a patch of the private code that fits it. Name stages
to run only those. The tasks fit afresh at every origin, so they show little of the
shift, the bias and the running slopes, which follow a series as it is updated.
"""

import warnings
from importlib import import_module
from unittest.mock import patch

import numpy as np
import pandas as pd
from _tables import make_parser, show
from _tasks import read_tasks
from tasks import judge, ours
from threadpoolctl import threadpool_limits

from skfrac import SkfracWarning
from skfrac._forecasting.errors import ErrorLaw
from skfrac._forecasting.stages.memory import LongMemory
from skfrac._forecasting.stages.scale import Scale

LOSSES = ["MASE", "quantile loss"]


def nothing(*arguments):
    return None


def zeros(Y, *arguments):
    return np.zeros(Y.shape[1])


def no_lags(U, *arguments):
    return np.zeros((2, U.shape[1])), zeros(U)


def no_slopes(y, terms, *arguments):
    return *np.zeros((2, terms.shape[2], y.shape[1])), zeros(y)


def no_logs(X, logs, constants, scale_of=Scale.of):
    return scale_of(X, False, constants)


def whole_difference(Y, adjusted, period, bandwidth, constants):
    return LongMemory.given(zeros(Y) + 1, constants)


# For each stage, what fits it, and what takes that one's place.
SWITCHES = {
    "counts": ("fitting.Counts.fit", nothing),
    "bounds": ("fitting.Bounds.fit", nothing),
    "dormancy": ("fitting.Dormancy.fit", nothing),
    "closures": ("known_effects.Closures.fit", nothing),
    "outages": ("known_effects.Outage.fit", nothing),
    "logs": ("known_effects.Scale.of", no_logs),
    "dates": ("known_effects.find_dates", lambda days, *_: (None, days.values)),
    "year": ("known_effects.fit_year", nothing),
    "inputs": ("known_effects.shrunk_slopes", no_slopes),
    "peers": ("peers.Peers.fit", nothing),
    "screen": ("stages.screen.print_limit", lambda Y, *_: zeros(Y) + np.inf),
    "drift": ("dynamics.fit_drift", zeros),
    "shift": ("dynamics.Shift.fit", nothing),
    "long memory, against d = 1": ("dynamics.LongMemory.fit", whole_difference),
    "seasons": ("stages.season.smoothing_losses", lambda Z, *_: zeros(Z)[None]),
    "autoregression": ("dynamics.fit_autoregression", no_lags),
    "running slopes": ("dynamics.RunningSlopes.of", nothing),
    "bias": ("dynamics.Bias", nothing),
    "typical cycle": ("dynamics.TypicalCycle.trial", nothing),
    "errors' shape": ("dynamics.ShapedLaw.offsets", ErrorLaw.offsets),
}


def losses(tasks, earlier):
    """Return the logarithm of each task's losses."""
    table = {name: judge(ours, task, earlier)[LOSSES] for name, task in tasks.items()}
    return np.log(pd.DataFrame(table).T)


def earnings(with_stage, without):
    """Return by how many percent the losses rise: over all tasks, and at most."""
    rise = without - with_stage
    task = rise.mean(axis=1).idxmax()
    most = 100 * np.expm1(rise.loc[task])
    row = (100 * np.expm1(rise.mean())).to_dict()
    if most.max() >= 0.05:
        row |= {"helps most": task} | most.add_suffix(" there").to_dict()
    return row


def main():
    parser = make_parser(__doc__, data=True)
    parser.add_argument("stages", nargs="*", help="by default, all")
    parser.add_argument("--earlier", action="store_true", help="the windows before")
    options = parser.parse_args()
    if not set(options.stages) <= set(SWITCHES):
        parser.error(f"the stages are {'; '.join(SWITCHES)}")
    tasks = read_tasks(options.data)
    each = import_module("tqdm").tqdm if options.progress else list
    whole, rows = losses(tasks, options.earlier), {}
    for stage in each(options.stages or SWITCHES):
        target, stand_in = SWITCHES[stage]
        with patch(f"skfrac._forecasting.{target}", stand_in):
            rows[stage] = earnings(whole, losses(tasks, options.earlier))
    show("By how many percent the losses rise without each stage", rows, 1)


if __name__ == "__main__":
    with threadpool_limits(1), warnings.catch_warnings():
        # Some tables have long gaps, of which every window would tell.
        warnings.simplefilter("ignore", SkfracWarning)
        main()
