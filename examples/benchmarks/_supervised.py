"""What the benchmarks of searches and of gaps share: plain features, and the trees."""

import pandas as pd
from sklearn.ensemble import GradientBoostingRegressor


def recent_changes(x):
    """Return a series' last four changes."""
    return pd.DataFrame({f"change_{k}": x.diff().shift(k) for k in range(4)})


def trees(count=50):
    return GradientBoostingRegressor(n_estimators=count, max_depth=3, random_state=0)
