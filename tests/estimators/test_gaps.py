"""output="gaps", and what output="spreads" says at rank 0."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer

from skfrac import (
    CointegratingSubspaceEstimator,
    CointRankSelector,
    FractionalDifferencer,
    FractionalVECM,
    Panel,
    SkfracWarning,
)
from skfrac.datasets import make_arfima

SYSTEMS = [
    CointegratingSubspaceEstimator(output="gaps"),
    CointRankSelector("slope", output="gaps"),
    FractionalVECM(lags=0, d=1, b=1, output="gaps"),
]
NAMES = ["a_gap", "b_gap", "c_gap"]


@pytest.fixture(params=SYSTEMS, ids=lambda each: type(each).__name__)
def gaps(request):
    return clone(request.param)


@pytest.fixture
def walks():
    return pd.DataFrame(make_arfima(400, 1, n_features=3, random_state=0)).set_axis(
        list("abc"), axis=1
    )


def test_gaps_are_the_shortest_move_that_restores_every_relation(gaps, frame):
    result = gaps.fit_transform(frame)
    assert list(result) == NAMES == gaps.get_feature_names_out().tolist()
    assert gaps.rank_ >= 1
    relations, scale = gaps.cointegrating_vectors_, frame.std().to_numpy()
    off = relations @ (frame - frame.mean()).to_numpy().T
    move = np.linalg.lstsq(relations * scale, off, rcond=None)[0]
    assert_allclose(result, move.T * scale, atol=1e-9)


def test_gaps_recover_what_was_added_to_a_common_trend(gaps):
    trend, noise = make_arfima(1000, [1, 0], random_state=0).T
    added = np.column_stack([noise, -50 * noise])
    result = gaps.fit_transform(np.outer(trend, [1, 50]) + added)
    assert (np.std(result - added, axis=0) < 0.2 * added.std(axis=0)).all()


def test_gaps_are_in_each_column_s_units(gaps, frame):
    units = np.array([1e-6, -3, 1e8])
    moved = clone(gaps).fit_transform((frame + 7) * units)
    assert_allclose(moved / units, gaps.fit_transform(frame), atol=1e-5)


def test_rank_zero_has_gaps_of_zero_that_a_filter_takes_quietly(gaps, walks):
    walks.iloc[5, 1] = np.nan
    result = make_pipeline(gaps, FractionalDifferencer(keep=0.4)).fit_transform(walks)
    assert gaps.rank_ == 0
    assert list(result) == NAMES
    assert result.iloc[5].isna().all()
    assert_array_equal(result.drop(5), 0)


def test_a_constant_that_is_no_empty_gap_is_still_reported(walks):
    for column in ({"k": 0.0}, {"k_gap": 1.0}):
        with pytest.warns(SkfracWarning, match="constant in column 'k"):
            FractionalDifferencer().fit(walks.assign(**column))


def test_a_column_outside_every_relation_has_no_gap(frame):
    noise = make_arfima(len(frame), -0.2, random_state=1)[:, 0]
    result = clone(SYSTEMS[1]).fit_transform(frame.assign(n=noise))
    assert_array_equal(result["n_gap"], 0)
    assert result[NAMES].to_numpy().any()


def test_a_search_survives_a_rank_of_zero(frame):
    model = make_pipeline(SYSTEMS[0], Ridge())
    grid = {"cointegratingsubspaceestimator__rank": [0, 1, 2]}
    search = GridSearchCV(model, grid, cv=TimeSeriesSplit(2), error_score="raise")
    search.fit(frame[:-1], frame["a"].diff()[1:])
    assert search.best_estimator_[:-1].get_feature_names_out().tolist() == NAMES


def test_entities_of_different_rank_have_the_same_columns(frame, walks):
    parts = {"tied": frame.reset_index(drop=True), "free": walks}
    result = Panel(SYSTEMS[1]).fit_transform(pd.concat(parts))
    for name, part in parts.items():
        expected = clone(SYSTEMS[1]).fit_transform(part)
        pd.testing.assert_frame_equal(result.loc[name], expected, atol=1e-9)


def test_no_spreads_is_an_error_where_the_next_step_needs_columns(gaps, walks):
    spreads = gaps.set_params(output="spreads")
    with pytest.raises(ValueError, match=r"rank 0.*output='gaps'"):
        make_pipeline(spreads, "passthrough", Ridge()).fit(walks, walks["a"])
    assert not hasattr(spreads, "rank_")


@pytest.mark.parametrize(
    ("build", "width"),
    [
        (lambda spreads: spreads, 0),
        (lambda spreads: make_pipeline(spreads, "passthrough"), 0),
        (lambda spreads: make_pipeline(spreads, FunctionTransformer()), 0),
        (lambda s: make_pipeline(make_union(s, "passthrough"), "passthrough"), 3),
    ],
)
def test_no_spreads_is_a_warning_where_the_program_can_go_on(walks, build, width):
    model = build(CointegratingSubspaceEstimator(output="spreads"))
    with pytest.warns(SkfracWarning, match=r"rank 0.*output='gaps'"):
        assert model.fit_transform(walks.to_numpy()).shape == (400, width)
