"""Features of whole series, and the warning that leads to them."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import quad
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks

from skfrac import (
    FractionalDifferencer,
    LocalWhittleEstimator,
    SeriesFeatures,
    SkfracWarning,
    local_whittle,
)
from skfrac.datasets import load_treasury_yields, make_arfima

ORDERS = {"c": (90, 0.0), "a": (300, 0.4), "d": (90, 1.0), "b": (211, 2.2)}
SERIES = {k: make_arfima(n, d, random_state=n)[:, 0] for k, (n, d) in ORDERS.items()}
LISTED = list(SERIES.values())


def features(X, **options):
    return SeriesFeatures(**options).fit_transform(X)


def padded(series):
    return pd.concat(map(pd.Series, series), axis=1).to_numpy().T


@pytest.fixture
def long():
    parts = [
        pd.DataFrame(
            {"unique_id": k, "ds": pd.date_range("2020", periods=len(x)), "y": x}
        )
        for k, x in SERIES.items()
    ]
    return pd.concat(parts).sample(frac=1, random_state=0)


def slow_powers(x, n_bands):
    u = np.diff(x)
    n, t = len(u), np.arange(1, len(u) + 1)
    m, taper = n // 2 - 1, 1 - np.exp(2j * np.pi * t / n)
    waves = np.exp(2j * np.pi * np.outer(np.arange(1, m + 1), t) / n)
    power = np.abs(waves @ (taper * u)) ** 2 / np.sum(np.abs(taper) ** 2)
    edges, result = np.geomspace(1, m + 1, n_bands + 1), []
    for k in range(n_bands):
        low, high = edges[k : k + 2]
        shares = [max(min(j + 1, high) - max(j, low), 0) for j in range(1, m + 1)]
        area = quad(lambda j: abs(1 - np.exp(2j * np.pi * j / n)) ** 2, low, high)[0]
        gain = area / (high - low)
        result.append(np.log(np.average(power, weights=shares) / gain / x.var()))
    return result


@given(
    st.lists(
        st.tuples(st.integers(8, 400), st.floats(-0.4, 2.4)), min_size=1, max_size=5
    )
)
def test_each_row_follows_the_formulas_whatever_the_other_series(designs):
    series = [make_arfima(n, d, random_state=n)[:, 0] for n, d in designs]
    result = features(series, bandwidth=[4, 0.5, 0.9], n_bands=5)
    for x, row in zip(series, result):
        d = [local_whittle(x, m, clean=False) for m in (4, 0.5, 0.9)]
        powers = slow_powers(x, 5)
        assert_allclose(row, [*d, *powers, *np.diff(powers)], atol=1e-6)


def test_white_noise_has_a_log_power_of_zero():
    X = np.random.default_rng(0).normal(size=(400, 1000))
    powers = features(X, bandwidth=(), n_bands=4)[:, :4]
    assert_allclose(np.exp(powers).mean(axis=0), 1, atol=0.2)


@pytest.mark.parametrize("scale", [1e-200, -3, 1e200])
def test_units_and_offset_do_not_matter(scale):
    assert_allclose(
        features([scale * (x + 9) for x in LISTED]), features(LISTED), atol=1e-6
    )


def test_padding_and_gaps_are_skipped():
    X = np.insert(padded(LISTED), [0, 0, 40], np.nan, axis=1)
    before = X.copy()
    assert_allclose(features(X), features(LISTED))
    assert_array_equal(X, before)


def test_other_containers_give_the_same_rows():
    expected = features(LISTED)
    frame = pd.DataFrame(padded(LISTED), list(SERIES)).add_prefix("t")
    boxed = pd.Series(map(pd.Series, LISTED), list(SERIES))
    for X in frame, boxed:
        assert list(features(X).index) == list(SERIES)
    for X in frame, boxed, pl.from_pandas(frame), [x.tolist() for x in LISTED]:
        assert_allclose(features(X), expected)
    assert features(frame.astype("float32")).dtypes.eq("float32").all()


def test_a_long_table_gives_a_row_for_each_entity_by_id(long):
    expected = features([SERIES[k] for k in "abcd"])
    result = SeriesFeatures().set_output(transform="pandas").fit_transform(long)
    assert result.index.equals(long.groupby("unique_id").size().index)
    assert result.index.name == "unique_id"
    assert list(result)[:2] == ["y_d_0.5", "y_d_0.65"]
    assert_allclose(result, expected)
    assert_allclose(features(long.set_index(["unique_id", "ds"])), expected)
    assert_allclose(features(long.set_index(["unique_id", "ds"])["y"]), expected)
    assert_allclose(features(pl.from_pandas(long)).to_numpy(), expected)
    renamed = long.set_axis(["shop", "day", "y"], axis=1).assign(town="x")
    assert_allclose(features(renamed, entity=["town", "shop"], time="day"), expected)


def test_each_column_or_channel_has_its_own_features(long):
    fitted = SeriesFeatures().fit(long.assign(z=np.sin(long["y"]))[:200])
    result = fitted.transform(long.assign(z=np.sin(long["y"])))
    assert_allclose(
        result.filter(regex="^z_"), features([np.sin(SERIES[k]) for k in "abcd"])
    )
    cube = np.random.default_rng(0).normal(size=(3, 2, 50))
    assert_allclose(features(cube), np.hstack([features(cube[:, i]) for i in (0, 1)]))
    with pytest.raises(ValueError, match="1 channels, but the fit had 2"):
        SeriesFeatures().fit(cube).transform(cube[:, 0])


def test_batches_and_workers_change_nothing():
    rng = np.random.default_rng(0)
    series = [rng.normal(size=n) for n in (100_000, 50, 90_000, 70_000, 50)]
    assert_allclose(features(series, n_jobs=2), [features([x])[0] for x in series])


def test_short_and_constant_series_get_nan_and_one_warning():
    bad = [
        np.arange(5.0) ** 2,
        np.full(50, 0.1),
        np.arange(50) / 7,
        np.empty(0),
        np.zeros(9),
    ]
    match = "under 8 values in the series 0, 3, and a constant .* series 1, 2, 4, so"
    with pytest.warns(SkfracWarning, match=match) as caught:
        result = features(bad + LISTED)
    assert [each.filename for each in caught] == [__file__]
    assert np.isnan(result[:5]).all()
    assert_allclose(result[5:], features(LISTED))


def test_a_count_asks_for_twice_as_many_values(long):
    with pytest.warns(SkfracWarning, match="under 100 values in the series 'c', 'd'"):
        assert features(long, bandwidth=50).notna().all(axis=1).sum() == 2


def test_series_in_columns_are_told_to_transpose(frame):
    with pytest.warns(SkfracWarning, match=r"pass X\.T"):
        features(frame)


def test_a_fit_takes_other_lengths_as_a_list_and_keeps_its_settings():
    fitted = pickle.loads(pickle.dumps(SeriesFeatures().fit(padded(LISTED))))
    fitted.set_params(bandwidth=0.5, n_bands=1)
    with pytest.raises(ValueError, match=r"expecting 300 features.*list of series"):
        fitted.transform(padded(LISTED[:1]))
    assert_allclose(fitted.transform(LISTED[:1]), features(LISTED)[:1])


@pytest.mark.parametrize(
    ("X", "options", "match"),
    [
        (LISTED, {"bandwidth": 1}, "^bandwidth"),
        (LISTED, {"bandwidth": "auto"}, "^bandwidth"),
        (LISTED, {"bandwidth": [0.5, 0.5]}, "^bandwidth"),
        (LISTED, {"n_bands": -1}, "^n_bands"),
        (LISTED, {"n_bands": 0, "bandwidth": []}, "no features"),
        (padded(LISTED), {"entity": "id"}, "must be a pandas"),
        ([LISTED[0], np.append(LISTED[1], np.inf)], {}, "infinity in the series 1"),
        ([np.ones((9, 2))], {}, "must be 1-D"),
    ],
)
def test_bad_input_is_named(X, options, match):
    with pytest.raises(ValueError, match=match):
        SeriesFeatures(**options).fit(X)


def test_a_search_finds_the_bandwidth_that_tells_classes_apart():
    y = np.arange(90) % 2
    X = [make_arfima(300 + i, 0.2 * k, random_state=i)[:, 0] for i, k in enumerate(y)]
    model = make_pipeline(SeriesFeatures(n_bands=0), LogisticRegression())
    search = GridSearchCV(model, {"seriesfeatures__bandwidth": [0.3, 0.9]}, cv=2)
    assert search.fit(X, y).best_params_ == {"seriesfeatures__bandwidth": 0.9}
    assert search.best_score_ > 0.9


# Most of the checks' rows are too short to be series.
@pytest.mark.filterwarnings("ignore:X has under 8 values")
@estimator_checks.parametrize_with_checks([SeriesFeatures()])
def test_estimator_checks(estimator, check):
    check(estimator)


@pytest.mark.filterwarnings("ignore:X (has|does not have valid) (feature names|under)")
@pytest.mark.parametrize(
    "check",
    [
        "check_dataframe_column_names_consistency",
        "check_get_feature_names_out_error",
        "check_global_output_transform_pandas",
        "check_global_set_output_transform_polars",
        "check_set_output_transform",
        "check_set_output_transform_pandas",
        "check_set_output_transform_polars",
        "check_transformer_get_feature_names_out",
        "check_transformer_get_feature_names_out_pandas",
    ],
)
def test_output_and_name_checks(check):
    getattr(estimator_checks, check)("SeriesFeatures", SeriesFeatures())


@pytest.mark.parametrize(("count", "length", "d"), [(40, 500, 0.3), (300, 60, 1)])
@pytest.mark.parametrize("kind", [FractionalDifferencer, LocalWhittleEstimator])
def test_other_estimators_notice_a_series_in_each_row(kind, count, length, d):
    X = make_arfima(length, d, n_features=count, random_state=0)
    kind().fit(X)
    with pytest.warns(SkfracWarning, match="series in each row.*SeriesFeatures"):
        kind().fit(X.T)


def test_rows_with_a_fast_cycle_are_noticed():
    rng = np.random.default_rng(0)
    X = np.tile(rng.normal(size=(50, 4)), 30) + rng.normal(size=(50, 120)) / 3
    with pytest.warns(SkfracWarning, match="series in each row"):
        FractionalDifferencer(1).fit(X)


def test_columns_named_by_dates_are_noticed():
    changes = load_treasury_yields().diff()[1:100]
    with pytest.warns(SkfracWarning, match="named by dates"):
        FractionalDifferencer(1).fit(changes.T.sample(frac=1, random_state=0))


def test_columns_that_merely_resemble_their_neighbours_are_not_noticed():
    rng = np.random.default_rng(0)
    noise = rng.normal(size=(200, 60))
    industries = rng.normal(size=(200, 6)).repeat(10, axis=1)
    curves = noise.cumsum(axis=1)
    for X in (
        noise + np.arange(60) * 10,
        noise + 3 * rng.normal(size=(200, 1)),
        noise + 0.7 * industries,
        curves.cumsum(axis=0),
        pd.DataFrame(curves, pd.date_range("2020", periods=200)),
    ):
        FractionalDifferencer(1).fit(X)
