"""One entity's estimator, as if it had been fitted to that entity's own frame."""

from typing import Any

import numpy as np
import pandas as pd

from skfrac._input.entity_rows import EntityRows
from skfrac._input.form import as_times, write_times
from skfrac._input.long import Layout
from skfrac.panel.fitting import PanelFit


def estimator_for(
    fit: PanelFit,
    known: EntityRows,
    ends: EntityRows,
    number: int,
    layout: Layout,
    *,
    alone: bool,
) -> Any:
    """Return the estimator of an entity by its number, with any known rows."""
    at = known.find(ends)[[number]]
    rows = known.take(at) if at[0] >= 0 else ends.take(np.array([number]))
    given = rows.stamps <= ends.stamps[number]
    batch, place = fit.seats[number] if number < len(fit.seats) else (-1, -1)
    if batch < 0:
        estimator = fit.lend(np.nan_to_num(rows.first_values()[0]))
    else:
        estimator = fit.batches[batch].member(place)
    kind, form = layout["kind"], layout["form"]
    index = write_times(as_times(rows.stamps[given], kind, form), kind, form)
    frame = pd.DataFrame(rows.values[given], index, layout["columns"]).astype(
        layout["dtype"]
    )
    return estimator.adopt(frame, layout["categories"], alone=alone)
