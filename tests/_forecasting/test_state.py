"""A model goes on from its state as it would from all its rows, and needs no more."""

import pickle
import warnings
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.linear_model import Ridge

from skfrac import CointRankSelector, FractionalForecaster, MemoryFeatures, Panel
from skfrac._forecasting.stages.scale import Scale

pytestmark = pytest.mark.filterwarnings("ignore::skfrac.SkfracWarning")

N, FIT = 200, 160
DAYS = pd.date_range("2022-01-03", periods=N, name="ds")
MODELS = [
    FractionalForecaster(horizon=9),
    FractionalForecaster(horizon=2, exog="z"),
    FractionalForecaster(horizon=2, cointegration="auto"),
    FractionalForecaster(cointegration=CointRankSelector("slope")),
    FractionalForecaster(Ridge(), horizon=2),
    MemoryFeatures([1, 3], common=True),
]


def table(seed, inputs, *, long):
    """Related series, two of them seasonal, with holes and runs of bad prints."""
    rng = np.random.default_rng(seed)
    X = 50 + rng.normal(size=(N, 4)) + rng.normal(size=(N, 1)).cumsum(axis=0)
    X += np.sin(2 * np.pi * np.arange(N) / 7)[:, None] * [0, 5, 9, 0]
    for value in [np.nan, np.nan, np.nan, 900, -900, 900]:
        row = rng.integers(FIT - 8, N)
        X[row : row + rng.integers(1, 7), rng.integers(4)] += value
    z = np.where(rng.random(N) < 0.05, np.nan, rng.normal(size=N))
    X = pd.DataFrame(X + 2 * np.nan_to_num(z)[:, None], DAYS, list("abcd")).assign(z=z)
    if long:
        X = X.reset_index().melt(["ds", "z"], var_name="unique_id", value_name="y")
        X = X[(X["unique_id"] != "b") | (X["ds"] < DAYS[rng.integers(FIT - 5, N)])]
        X = X[(X["ds"] < DAYS[FIT]) | (rng.random(len(X)) > 0.1)].set_index("ds")
    return X if inputs else X.drop(columns="z")


def rows(X, start, stop):
    return X[X.index.isin(DAYS[start:stop])]


@pytest.mark.parametrize("long", [False, True], ids=["wide", "long"])
@pytest.mark.parametrize("model", MODELS, ids=lambda m: "".join(repr(m).split()))
@settings(max_examples=3)
@given(st.integers(0, 99), st.sets(st.integers(FIT + 1, N - 4), min_size=2, max_size=4))
def test_updates_give_what_a_replay_does(model, long, seed, cuts):
    X = table(seed, getattr(model, "exog", None), long=long)
    model = (Panel(model) if long else clone(model)).fit(rows(X, 0, FIT))
    cuts = [FIT, *sorted(cuts), N]
    for start, stop in pairwise(cuts):
        if len(new := rows(X, start, stop)):
            whole = rows(X, 0, stop)
            replayed = model.transform(whole)[whole.index >= DAYS[start]]
            assert_allclose(model.transform(new), replayed, rtol=1e-7, atol=1e-7)
            model.update(new)


def test_an_entity_that_ended_is_forecast_as_it_was_then():
    X = table(0, False, long=True)
    end = X[X["unique_id"] == "b"].index.max()
    model = Panel(FractionalForecaster(horizon=9, cointegration="auto"))
    then = model.fit(rows(X, 0, 150)).update(X[X.index <= end]).forecast()
    now = model.update(X).forecast()
    assert end < DAYS[-1]
    assert_allclose(*(each.query("unique_id == 'b'")["y"] for each in (now, then)))


@pytest.mark.parametrize("long", [False, True], ids=["wide", "long"])
def test_a_revised_row_is_replayed(long):
    X = table(1, False, long=long)
    wrong = X.copy()
    wrong.loc[DAYS[FIT + 3], "y" if long else "a"] += 3
    model = Panel(FractionalForecaster()) if long else FractionalForecaster()
    right = clone(model).fit(rows(X, 0, FIT)).update(X).forecast(5)
    model.fit(rows(X, 0, FIT)).update(wrong).update(rows(X, FIT + 3, FIT + 4))
    pd.testing.assert_frame_equal(model.forecast(5), right)


@pytest.mark.parametrize("long", [False, True], ids=["wide", "long"])
@pytest.mark.parametrize("common", [False, True])
def test_a_new_row_alone_passes_through_the_stages(long, common, monkeypatch):
    X = table(2, False, long=long).fillna(50.0)
    model = MemoryFeatures(common=common)
    model = pickle.loads(
        pickle.dumps((Panel(model) if long else model).fit(rows(X, 0, 140)))
    )
    lengths, advance = [], Scale.advance
    monkeypatch.setattr(
        Scale, "advance", lambda s, f: lengths.append(len(f.values)) or advance(s, f)
    )
    model.update(rows(X, 140, 141)).transform(rows(X, 141, 142))
    assert set(lengths) == {1}


def test_a_panel_calls_the_methods_of_a_subclass():
    class Capped(FractionalForecaster):
        def predict(self, X):
            return np.minimum(super().predict(X), 50)

        def forecast(self, horizon=None, exog=None):
            return np.minimum(super().forecast(horizon, exog), 50)

    X = table(3, False, long=True)
    capped, plain = (Panel(kind()).fit(X) for kind in (Capped, FractionalForecaster))
    assert plain.predict(X)["y"].max() > 50
    assert_allclose(capped.predict(X), plain.predict(X).clip(upper=50))
    assert_allclose(capped.forecast(3)["y"], plain.forecast(3)["y"].clip(upper=50))


def test_a_halving_search_is_told_of_history():
    from sklearn.experimental import enable_halving_search_cv  # noqa: F401
    from sklearn.model_selection import HalvingGridSearchCV

    from skfrac import FractionalDifferencer, SkfracWarning
    from skfrac.model_selection import DateSplit

    X = table(4, False, long=True).reset_index()

    def search(**options):
        panel, grid = Panel(FractionalDifferencer(**options)), {"estimator__d": [0, 1]}
        HalvingGridSearchCV(panel, grid, cv=DateSplit(2), min_resources=400).fit(X)

    with pytest.warns(SkfracWarning, match="halving search .* history=X"):
        search()
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "A halving")
        search(history=X)
