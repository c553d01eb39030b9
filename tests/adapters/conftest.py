import numpy as np
import pandas as pd
import pytest

from skfrac.datasets import make_arfima


@pytest.fixture
def wide():
    """Three daily series whose levels differ a thousandfold, and so their memory."""
    X = [make_arfima(300, d, random_state=i) for i, d in enumerate([0.4, 0.8, 1.0])]
    X = (np.column_stack(X) + 50) * [0.02, 20, 20_000]
    index = pd.date_range("2020-01-01", periods=len(X), name="ds")
    return pd.DataFrame(X, index, ["a", "b", "c"])


@pytest.fixture
def long(wide):
    """Those series in Nixtla's format, with different starts."""
    df = wide.reset_index().melt("ds", var_name="unique_id", value_name="y")
    starts = df["unique_id"].map({"a": 0, "b": 200, "c": 20})
    late = df.groupby("unique_id").cumcount() >= starts
    return df.loc[late, ["unique_id", "ds", "y"]].reset_index(drop=True)
