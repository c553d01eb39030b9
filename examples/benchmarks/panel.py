"""Time a panel of many entities beside a loop over them, and measure its memory.

The exit status is 1 if a full run misses a target.
"""

import sys
from functools import partial

import numpy as np
import pandas as pd
from _tables import make_parser, show
from _timing import best_times, describe_machine, peak_bytes
from threadpoolctl import threadpool_limits

from skfrac import FractionalDifferencer, Panel

ENTITIES, SAMPLED = 30_000, 300
LEAST_SPEED_UP, MOST_TABLES, MOST_GROWTH = 10, 6, 15


def make_table(entities):
    """Daily random walks of 200 to 2,000 rows, which start on different dates."""
    rng = np.random.default_rng(0)
    lengths = rng.integers(200, 2001, entities)
    offsets = rng.integers(0, 3000, entities) - (lengths.cumsum() - lengths)
    days = np.arange(lengths.sum()) + offsets.repeat(lengths)
    return pd.DataFrame(
        {
            "unique_id": np.arange(entities).repeat(lengths),
            "ds": np.datetime64("2010-01-01", "s") + days * np.timedelta64(1, "D"),
            "y": rng.standard_normal(len(days)).cumsum(),
        }
    )


def panel(table):
    return Panel(FractionalDifferencer()).fit_transform(table)


def loop(table):
    return pd.concat(
        FractionalDifferencer().fit_transform(rows.set_index("ds")[["y"]])
        for _, rows in table.groupby("unique_id")
    )


def main():
    quick = make_parser(__doc__).parse_args().quick
    entities, sampled = (20, 4) if quick else (ENTITIES, SAMPLED)
    whole, tenth = make_table(entities), make_table(entities // 10)
    sample = whole[whole["unique_id"] < sampled]
    calls = [partial(panel, whole), partial(panel, tenth), partial(loop, sample)]
    large, small, looped = best_times(calls, 1 if quick else 3)
    looped *= entities / sampled
    peak = peak_bytes(panel, whole)[0] / whole.memory_usage().sum()
    figures = {
        "speed-up over the loop": (looped / large, f"at least {LEAST_SPEED_UP}"),
        "peak memory, in tables": (peak, f"under {MOST_TABLES}"),
        "time over a tenth of the entities": (large / small, f"at most {MOST_GROWTH}"),
        "seconds for the panel": (large, ""),
        f"seconds for the loop, from {sampled} entities": (looped, ""),
    }
    table = pd.DataFrame(figures.values(), figures, ["Measured", "Target"])
    show(f"{entities:,} entities, {len(whole):,} rows", table, digits=1)
    print(f"\n{describe_machine()}")
    met = looped / large >= LEAST_SPEED_UP and large / small <= MOST_GROWTH
    return 0 if quick or (met and peak < MOST_TABLES) else "A target is missed."


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(main())
