"""Format 2 kept the forecaster's model as a dict of arrays. It becomes stages.

The stages have then seen no rows, so each call replays the history until an `update`.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from skfrac._forecasting.chain import Chain
from skfrac._forecasting.constants import Constants
from skfrac._forecasting.errors import ErrorLaw
from skfrac._forecasting.joint import CommonTrends, Components
from skfrac._forecasting.layout import Reader, Rows
from skfrac._forecasting.model import BATCH_CELLS, Group, Model
from skfrac._forecasting.stages.autoregression import Autoregression
from skfrac._forecasting.stages.base import Stage, Trail
from skfrac._forecasting.stages.bias import Bias
from skfrac._forecasting.stages.cycle import TypicalCycle
from skfrac._forecasting.stages.encoding import Encoding
from skfrac._forecasting.stages.holes import Holes
from skfrac._forecasting.stages.inputs import Inputs
from skfrac._forecasting.stages.memory import LongMemory
from skfrac._forecasting.stages.regressor import Regressors
from skfrac._forecasting.stages.running_slopes import RunningSlopes
from skfrac._forecasting.stages.scale import Scale
from skfrac._forecasting.stages.screen import Screen
from skfrac._forecasting.stages.season import Season
from skfrac._forecasting.stages.trend import Trend
from skfrac._forecasting.system import Joint, System
from skfrac._format import State, migrates
from skfrac._input.exog import InputFacts
from skfrac._input.history import Past
from skfrac._input.known import is_table
from skfrac.core.arrays import IntArray, blocks
from skfrac.estimators.forecaster import FractionalForecaster
from skfrac.estimators.memory_features import MemoryFeatures
from skfrac.panel.estimator import Panel

# The constants that format 2's models use after their fit.
_CONSTANTS: dict[str, Any] = {
    "input_steps": 4,
    "running_inputs": 4,
    "curve_limit": 2.5,
    "term_limit": 1e3,
    "slope_memory": 200,
    "slope_prior": 0.05,
    "slope_noise_prior": 0.015,
    "print_ratio": 6.0,
    "print_heights": (1, 4, 64, 64, 64),
    "most_jumps": 10,
    "smoothings": (
        (0.0, 0.0, 0),
        *((discount, 0.0, 2**30) for discount in (0.3, 0.6, 0.85)),
        *(
            (*pair, 2**30)
            for pair in [(0.6, 0.5), (0.85, 0.5), (0.85, 3.0), (0.97, 1.0)]
        ),
        (0.97, 0.3, 2),
        (0.97, 0.3, 8),
    ),
    "bias_discount": 0.94,
    "bias_evidence": 4.0,
    "bias_damping": 0.9,
    "cycle_discount": 0.85,
    "cycle_onset": 0.7,
    "cycle_scatter_ratio": 2.0,
    "near_rows": 10,
    "far_rows": 300,
    "seasonal_far_rows": 100,
    "new_series_error": 0.1,
    "stale_rows": 5,
}


class ReplayingSystem(System):
    """One with inputs. Its holes take in their own rows' inputs, so it keeps no state.

    Migrated forecasters are pickled with it: keep its module.
    """

    def read(self, past: Past) -> Rows:
        """Give each series, up to its first value, the inputs of the rows before."""
        rows = super().read(past)
        early = (
            np.arange(len(rows.values))[:, None] <= np.isnan(rows.values).argmin(axis=0)
            if len(past)
            else None
        )
        if (
            early is None
            or self.joint
            or not np.isnan(rows.inputs[early.any(axis=1)]).any()
        ):
            return rows
        carried = pd.DataFrame(rows.inputs[:, 0]).ffill().to_numpy()[:, None]
        inputs = np.where(early[:, :, None], carried, rows.inputs)
        return replace(rows, inputs=inputs, owners=np.arange(len(rows.owners)))

    def after(self, past: Past) -> "ReplayingSystem":
        """Take in nothing."""
        return self


@migrates(2, FractionalForecaster, MemoryFeatures)
def _make_stages(state: State) -> None:
    added = {"calendar": None, "absent": "missing", "exog": state.get("exog")}
    if "_system" not in state:
        state.update(added, calendar="auto")
        return
    state.update(added, _settings=state["_settings"] | added)
    old, c = state["_system"], Constants(**_CONSTANTS)
    weight, p, joint = state.pop("_weight", 0.8), len(old["targets"]), None
    state.pop("_targets", None), state.pop("_inputs", None)
    names = [state["_labels"][i] for i in old["inputs"]]
    inputs = c, InputFacts.of(np.zeros((1, len(names))), names, {}), old["standard"]
    if old["parts"] is not None:
        splitter = (
            Components(*old["mixing"])
            if old["trends"] is None
            else CommonTrends(c, **old["trends"], recent=np.empty((0, p)))
        )
        parts = _model(old["parts"], *inputs)
        shared = np.empty((0, parts.width - splitter.n_own))
        joint = Joint(splitter, parts, weight, shared, np.empty((0, 1), dtype=int))
    reader = Reader(
        old["targets"], state["n_features_in_"] if names else 1, old["inputs"]
    )
    kind, floored = ReplayingSystem if names else System, old["floored"]
    own = _model(old["own"], *inputs)
    state["_system"] = kind(reader, floored, ~floored, own, joint, (), np.zeros(p, int))


def _model(
    old: dict[str, Any], c: Constants, facts: InputFacts, standard: Any
) -> Model:
    counts = old["count"]
    keys, owners = np.unique(old["periods"].T, axis=0, return_inverse=True)
    groups = []
    for key in range(len(keys)):
        members = np.flatnonzero(owners.ravel() == key)
        for block in blocks(len(members), int(counts[members].max()), BATCH_CELLS):
            own = {name: values[..., members[block]] for name, values in old.items()}
            groups.append(_group(members[block], own, c, facts, standard))
    return Model(tuple(groups), len(counts))


def _group(
    columns: IntArray,
    old: dict[str, Any],
    c: Constants,
    facts: InputFacts,
    standard: Any,
) -> Group:
    def get(names: str) -> list[Any]:
        return [old[name] for name in names.split()]

    periods = tuple(filter(None, old["periods"][:, 0].tolist()))
    shortest, slopes, p = periods[0] if periods else 0, old["slopes"], len(columns)
    scale = Scale(c, *get("unit knees gain"))
    stages: list[Stage | None] = [Holes(c, shortest) if periods else None, scale]
    if len(slopes):
        center, spread = standard[:, :, None].repeat(p, axis=2)
        plain = np.zeros(center.shape, dtype=bool)
        encoding = Encoding(
            c, facts, plain, center, spread, 0.0 * plain, 1.0 + plain, True
        )
        stages = [encoding, scale, Holes(c, shortest, slopes), Inputs(c, slopes)]
    stages.append(Screen(c, *get("limit first mend")))
    stages.append(
        Trend(c, old["center"], old["first"] + old["mend"], *get("anchor drift"))
    )
    if "lean" in old and old["lean"].any():
        trails = (Trail(),) * len(periods)
        stages.append(
            TypicalCycle(c, periods, old["lean"], old["scatter"], trails, trails)
        )
    linear: list[Stage] = [LongMemory(c, *get("d bandwidth flat"))]
    for k, smoothing in enumerate(old["smoothing"][: len(periods)]):
        if smoothing.any():
            linear.append(Season(c, periods[k], 1 + sum(periods[:k]), smoothing))
    if "direct" in old:
        stages += [*linear, Regressors(c, old["direct"])]
    else:
        reach = np.flatnonzero(np.r_[True, old["coefficients"][1:].any(axis=1)])[-1] + 1
        linear.append(Autoregression(c, old["coefficients"][:reach]))
        stages += linear
    if "sway" in old:
        stages.append(
            RunningSlopes.of(
                slopes, old["sway"], old["anchor"], old["warmup"], Chain.of(linear, p)
            )
        )
    if "damping" in old:
        stages.append(Bias(c, old["warmup"]))
    sizes = get("usual trust rmse spread tails count")
    stages.append(ErrorLaw(c, old["warmup"], bool(periods), "direct" in old, *sizes))
    return Group.of(columns, Chain.of(stages, p), periods, *get("lags typical"))


@migrates(2, Panel)
def _keep_state_from_now_on(state: State) -> None:
    if "_fitted" in state:
        state["_layout"] = state["_layout"] | {"categories": {}}
        state["_keeps_state"] = not is_table(
            getattr(state["_settings"]["estimator"], "history", True)
        )
