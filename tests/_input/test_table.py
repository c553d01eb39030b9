"""The input table: data as people bring it gives the clean result or a clear error."""

import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal, assert_series_equal
from sklearn.base import clone

from skfrac import (
    FractionalDifferencer,
    FractionalForecaster,
    LocalWhittleEstimator,
    MemoryFeatures,
    SkfracWarning,
    TaperedPeriodogram,
    fractional_difference,
    local_whittle,
    stats,
)
from skfrac.datasets import make_arfima


def output(estimator, X):
    return np.asarray(clone(estimator).fit_transform(X), dtype=float)


def transformed(estimator, X):
    """Return the same, but never cross-fitted."""
    return np.asarray(clone(estimator).fit(X).transform(X), dtype=float)


def close(a, b):
    assert_allclose(a, b, rtol=1e-7, atol=1e-7)


INDEXES = {
    "dates": lambda i: i,
    "zoned": lambda i: i.tz_localize("America/New_York"),
    "periods": lambda i: i.to_period("D"),
    "date objects": lambda i: pd.Index(i.date),
    "durations": lambda i: i - i[0],
    "arrow": lambda i: pd.Index(i.to_series().astype("timestamp[s][pyarrow]")),
    "integers": lambda i: i.strftime("%Y%m%d").astype(int),
    "one entity": lambda i: pd.MultiIndex.from_product([["US"], i]),
    "offsets": lambda i: i.tz_localize("Europe/Paris").astype(str),
    "Stata months": lambda i: pd.Index(
        [f"{1880 + k // 12}m{1 + k % 12}" for k in range(400)]
    ),
    "quarters": lambda i: pd.period_range("1920", periods=400, freq="Q").astype(str),
    "weeks": lambda i: pd.date_range("2000", periods=400, freq="W").strftime("%G-W%V"),
    "early years": lambda i: pd.period_range("1000", periods=400, freq="Y"),
}
for form in [
    *("%Y-%m-%d", "%m/%d/%Y", "%d/%m/%Y", "%d.%m.%y", "%Y/%m/%d", "%Y%m%d"),
    *("%d %b %Y", "%B %d, %Y", "%d-%b-%y", "%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M %p"),
]:
    INDEXES[form] = lambda i, form=form: i.strftime(form)


@pytest.mark.parametrize("index", INDEXES.values(), ids=INDEXES)
def test_every_kind_of_time_index_is_read_newest_first(frame, index):
    X = frame.set_axis(index(frame.index))
    fitted = FractionalDifferencer(0.6).fit(X.iloc[:300].iloc[::-1])
    result = fitted.transform(X.iloc[250:].iloc[::-1])
    expected = FractionalDifferencer(0.6).fit(frame[:300]).transform(frame)
    close(result, expected[250:][::-1])
    assert result.index.equals(X.index[250:][::-1])


def test_newest_first(estimator, frame):
    close(output(estimator, frame[::-1]), output(estimator, frame)[::-1])
    estimator.fit(frame[:300])
    assert estimator.score(frame[300:][::-1]) == pytest.approx(
        estimator.score(frame[300:])
    )


def with_cell(frame, value):
    frame = frame.astype({"b": object})
    frame.iloc[7, 1] = value
    return frame


FAULTS = {
    "shuffled": (lambda X: X.sample(frac=1, random_state=0), "shuffled.*sort_index"),
    "stacked": (lambda X: pd.concat([X, X + 1]), "stacked.*pivot"),
    "panel": (lambda X: pd.concat({"US": X, "UK": X + 1}), "stacked.*unstack"),
    "day or month": (
        lambda X: X.set_axis([f"{1 + k % 12}/1/{1950 + k // 12}" for k in range(400)]),
        "Day and month cannot be told apart.*to_datetime",
    ),
    "footnote": (
        lambda X: X.set_axis([*X.index[1:].astype(str), "Source: EIA"]),
        "'Source: EIA' is not one",
    ),
    "no date": (lambda X: X.set_axis([pd.NaT, *X.index[1:]]), "has no date"),
    "years backwards": (
        lambda X: X.set_axis(pd.Index(range(2000, 1600, -1), name="year")),
        "'year' decreases",
    ),
    "stacked years": (
        lambda X: X.set_axis(pd.Index(np.arange(400) % 50 + 1970, name="year")),
        "'year' decreases.*stacked",
    ),
    "months backwards": (
        lambda X: X.set_index([X.index.year, X.index.day_of_year])[::-1],
        "decreases",
    ),
    "undated panel": (
        lambda X: pd.concat(dict.fromkeys("AB", X.reset_index(drop=True))),
        "stacked.*unstack",
    ),
    "wrong separator": (lambda X: X[[]], "no columns.*sep=';'"),
    "ND": (lambda X: with_cell(X, "ND"), "'b' holds text such as 'ND'.*na_values='ND'"),
    "dot": (lambda X: with_cell(X, "."), r"'b' holds text such as '\.'.*na_values"),
    "comma": (lambda X: with_cell(X, "5,89"), "'b'.*'5,89'.*decimal=','"),
    "thousands": (lambda X: with_cell(X, "1,234.5"), "'b'.*thousands=','"),
    "dates": (lambda X: X.reset_index(), "'date' holds dates such as '2019.*set_index"),
    "date text": (
        lambda X: X.reset_index().astype({"date": str}),
        "'date' holds dates",
    ),
    "polars text": (lambda X: pl.from_pandas(X.assign(b="ND")), "'b' holds text"),
    "infinity": (lambda X: with_cell(X, -np.inf), "infinity in column 'b'"),
    "complex": (lambda X: X.assign(b=1j), "Complex.*'b'"),
}


@pytest.mark.parametrize(("spoil", "message"), FAULTS.values(), ids=FAULTS)
def test_faults_are_named_by_fit_and_transform(estimator, frame, spoil, message):
    with pytest.raises(ValueError, match=message):
        estimator.fit(spoil(frame))
    with pytest.raises(ValueError, match=message):
        estimator.fit(frame).transform(spoil(frame))


FUNCTIONS = {
    "fractional_difference": lambda X: np.sort(fractional_difference(X, 0.4), axis=0),
    "local_whittle": local_whittle,
    "bierens": lambda X: stats.bierens_test(X, 1).statistic,
    "eigenvalue_ratio": lambda X: stats.eigenvalue_ratio_test(X, 1).statistic,
    "hausman": lambda X: stats.hausman_test(X, 40).statistic,
    "memory_equality": lambda X: stats.memory_equality_test(X, 40).statistic,
    "slope": lambda X: stats.slope_test(X, 40).statistic,
    "trace": lambda X: stats.trace_test(X, 1).statistic,
}


@pytest.mark.filterwarnings("ignore::skfrac.SkfracWarning")
@pytest.mark.parametrize("function", FUNCTIONS.values(), ids=FUNCTIONS)
def test_functions_use_the_same_door(frame, function):
    close(function(frame[::-1]), function(frame.to_numpy()))
    for spoil, message in FAULTS.values():
        with pytest.raises(ValueError, match=message):
            function(spoil(frame))


def test_an_empty_column_is_named_by_a_joint_fit(system, frame):
    with pytest.raises(ValueError, match="Too few rows in column 'b'"):
        system.fit(frame.assign(b=np.nan))


@pytest.mark.parametrize(
    "one",
    [
        *(FractionalDifferencer(d) for d in ("auto", "adf", 0.4, 1)),
        FractionalDifferencer(0.4, window=9, center=None),
        LocalWhittleEstimator(window=48),
        LocalWhittleEstimator(window=48, history=False),
        TaperedPeriodogram(window=48, log=True),
    ],
    ids=repr,
)
def test_an_empty_column_gives_nan_and_leaves_the_others_alone(one, frame):
    X = frame.copy()
    X.iloc[:300, 1] = np.nan
    with pytest.warns(SkfracWarning, match="no values in column 'b'"):
        fitted = clone(one).fit(X[:300])
    others = clone(one).fit(X[["a", "c"]][:300])
    result = fitted.transform(X).to_numpy().reshape(len(X), 3, -1)
    assert np.isnan(result[:, 1]).all()
    close(result[:, ::2].reshape(len(X), -1), others.transform(X[["a", "c"]]))
    close(fitted.score(X[200:300]), others.score(X[["a", "c"]][200:300]))
    assert fitted.summary().loc["b"].isna().any()
    if hasattr(one, "inverse_transform"):
        restored = fitted.inverse_transform(fitted.transform(X[300:]))
        close(restored[["a", "c"]], X[["a", "c"]][300:])
    if hasattr(others, "covariance_"):
        close(fitted.covariance_[::2, ::2], others.covariance_)


def test_a_nearly_empty_column_has_no_estimate(frame):
    frame.iloc[3:, 1] = np.nan
    with pytest.warns(SkfracWarning, match="under 8 values in column 'b'"):
        d = local_whittle(frame)
    close(d, [local_whittle(frame["a"]), np.nan, local_whittle(frame["c"])])


def test_a_repeated_name_is_refused(estimator, frame):
    with pytest.raises(ValueError, match="duplicated column 'a'"):
        estimator.fit(frame[["a", "b", "a"]])


def test_columns_with_two_levels(estimator, frame):
    X = pd.concat({"Close": frame}, axis=1)
    close(estimator.fit_transform(X), output(estimator, frame))
    assert len(estimator.summary()) >= 3


def test_a_flat_array_gets_the_reshape_error(estimator, frame):
    with pytest.raises(ValueError, match="Reshape your data"):
        estimator.fit(frame["a"].to_numpy())


def read_only(X):
    X = X.to_numpy(copy=True)
    X.flags.writeable = False
    return X


CONTAINERS = {
    "int": lambda X: X.astype("int32"),
    "unsigned": lambda X: X.to_numpy().astype("uint32"),
    "nullable": lambda X: X.astype({"a": "Int64", "b": "Float64"}),
    "arrow": lambda X: X.astype("double[pyarrow]"),
    "objects": lambda X: X.astype(object),
    "list": lambda X: X.to_numpy().tolist(),
    "read-only": read_only,
    "strided": lambda X: np.repeat(np.repeat(X.to_numpy(), 2, 0), 2, 1)[::2, ::2],
    "polars": pl.from_pandas,
    "dated polars": lambda X: pl.from_pandas(X.reset_index()),
}


@pytest.mark.parametrize("container", CONTAINERS.values(), ids=CONTAINERS)
def test_containers_and_dtypes(estimator, frame, container):
    frame = (frame * 1000).round()
    close(output(estimator, container(frame)), output(estimator, frame))


@pytest.mark.parametrize(
    "container",
    [
        lambda X: X.astype("Float64"),
        lambda X: X.astype("double[pyarrow]"),
        lambda X: X.astype(object).where(X.notna(), None),
        lambda X: np.ma.masked_equal(X.fillna(-999).to_numpy(), -999),
        pl.from_pandas,
    ],
)
def test_every_mark_of_a_missing_cell(estimator, frame, container):
    frame.iloc[[5, 200], 1] = np.nan
    close(output(estimator, container(frame)), output(estimator, frame))


def test_float32_stays_float32(estimator, frame):
    single = frame.astype("float32")
    result = clone(estimator).fit_transform(single)
    assert set(result.dtypes) == {np.dtype("float32")}
    assert_allclose(
        result, output(estimator, single.astype(float)), rtol=1e-6, atol=1e-6
    )


@pytest.mark.parametrize("scale", [1e-150, 1e150, np.array([1e-150, 1, 1e150])])
def test_units_and_offsets_do_not_matter(estimator, frame, scale):
    moved = (frame + 1000) * scale
    result, expected = transformed(estimator, moved), transformed(estimator, frame)
    if isinstance(estimator, FractionalDifferencer):
        result = result / scale
    elif isinstance(estimator, FractionalForecaster):
        result = result / scale - 1000
    elif isinstance(estimator, MemoryFeatures):
        names = clone(estimator).fit(frame).get_feature_names_out()
        result = result / np.repeat(scale * np.ones(3), len(names) // 3)
        result -= [1000 * ("ahead" in name) for name in names]
    elif isinstance(estimator, TaperedPeriodogram):
        result = result - np.repeat(
            2 * np.log(scale * np.ones(3)), result.shape[1] // 3
        )
    close(result, expected)
    assert np.isfinite(estimator.fit(moved[:300]).score(moved[300:]))


def test_the_callers_data_is_never_changed(estimator, frame):
    frame.iloc[5, 1] = np.nan
    for X in (frame, frame.to_numpy(copy=True), frame.dropna().to_numpy(copy=True)):
        original = X.copy()
        Z = estimator.fit_transform(X)
        estimator.update(X).score(X)
        assert not np.shares_memory(np.asarray(Z), np.asarray(X))
        if hasattr(estimator, "inverse_transform"):
            kept = Z.copy()
            estimator.inverse_transform(Z)
            assert_array_equal(Z, kept)
        assert_array_equal(X, original)


def test_a_series_is_one_column(estimator, frame):
    result = clone(estimator).fit_transform(frame["a"])
    assert_frame_equal(result, estimator.fit_transform(frame[["a"]]))
    assert result.index.equals(frame.index)
    assert list(result) == list(estimator.get_feature_names_out())


def test_functions_return_what_they_were_given(frame):
    expected = frame.diff().fillna(frame)
    assert_frame_equal(fractional_difference(frame, 1), expected)
    assert_series_equal(fractional_difference(frame["a"], 1), expected["a"])
    assert_array_equal(fractional_difference(frame["a"].to_numpy(), 1), expected["a"])
    dated = fractional_difference(pl.from_pandas(frame.reset_index()), 1)
    assert dated.equals(pl.from_pandas(expected.reset_index()))
    assert fractional_difference(pl.Series("a", [1.0, 3.0]), 1).to_list() == [1, 2]


def test_a_polars_frame_that_runs_backwards_is_warned_of(estimator, frame):
    with pytest.warns(UserWarning, match=r"leak the future.*X.sort\('date'\)"):
        estimator.fit_transform(pl.from_pandas(frame[::-1].reset_index()))


def test_a_refit_on_an_array_forgets_the_names(estimator, frame):
    X = frame.to_numpy()
    with pytest.warns(UserWarning, match="does not have valid feature names"):
        estimator.fit(frame).transform(X)
    assert not hasattr(estimator.fit(X), "feature_names_in_")
    with pytest.warns(UserWarning, match="fitted without feature names"):
        estimator.transform(frame)
    with pytest.raises(ValueError, match=f"is expecting {X.shape[1]} features"):
        estimator.transform(X[:, 1:])


def test_swapped_columns_are_refused_whatever_their_labels(estimator, frame):
    X = frame.set_axis([2, 5, 10], axis=1)
    with pytest.raises(ValueError, match="in that order"):
        estimator.fit(X).transform(X[[10, 5, 2]])


@pytest.mark.filterwarnings("ignore:X is newest first")
@pytest.mark.parametrize("asked", [None, "pandas", "polars"])
@pytest.mark.parametrize("given_as", ["pandas", "polars"])
def test_frames_go_in_and_come_out(estimator, frame, given_as, asked):
    expected = transformed(estimator, frame)[::-1]
    X = (
        frame[::-1]
        if given_as == "pandas"
        else pl.from_pandas(frame[::-1].reset_index())
    )
    result = estimator.set_output(transform=asked).fit(X).transform(X)
    assert type(result).__module__.startswith(asked or given_as)
    assert list(result.columns) == list(estimator.get_feature_names_out())
    close(result.to_numpy(), expected)


def test_empty_rows_are_skipped(estimator, frame):
    padded = frame.reindex(frame.index.union(pd.date_range("2019-03-01", "2019-04-30")))
    padded.loc[pd.NaT] = np.nan
    result = clone(estimator).fit_transform(padded)
    assert result[padded["a"].isna().to_numpy()].isna().all(axis=None)
    close(result.dropna(), output(estimator, frame))


@pytest.mark.parametrize(
    "one", [FractionalDifferencer(), LocalWhittleEstimator(window=48)]
)
def test_each_column_uses_its_own_rows(one, frame):
    frame.iloc[:90, 0] = frame.iloc[::17, 1] = np.nan
    result = clone(one).fit_transform(frame)
    assert_array_equal(result.isna(), frame.isna())
    for i, name in enumerate(frame):
        close(result.iloc[:, [i]].dropna(), output(one, frame[name].dropna()))


@pytest.mark.filterwarnings("ignore:Only 340 of 400 rows")
def test_long_gaps_are_warned_of_by_column(estimator, frame):
    frame.iloc[100:160, 1] = np.nan
    with pytest.warns(UserWarning, match="tenth.*15%.*of column 'b'") as caught:
        estimator.fit(frame)
    assert any("tenth" in str(each.message) for each in caught)


def test_a_joint_fit_says_how_many_rows_it_used(system, frame):
    expected = clone(system).fit(frame[100:]).components_
    frame.iloc[:100, 2] = np.nan
    with pytest.warns(UserWarning, match="Only 300 of 400 rows.*'c'"):
        system.fit(frame)
    assert system.n_samples_ == 300
    close(system.components_, expected)
    assert system.transform(frame)[:100].isna().all(axis=None)


@pytest.mark.parametrize(
    "one",
    [
        FractionalDifferencer(),
        FractionalDifferencer("adf"),
        *(
            LocalWhittleEstimator(method=m)
            for m in ("standard", "exact", "two-step", "gph")
        ),
        TaperedPeriodogram(log=True),
    ],
    ids=repr,
)
@pytest.mark.parametrize("level", [0.0, 0.1])
def test_a_constant_column_leaves_the_others_alone(one, frame, level):
    fitted = clone(one)
    with pytest.warns(UserWarning, match="constant in column 'k'"):
        result = fitted.fit_transform(frame.assign(k=level))
    assert np.isfinite(result).all(axis=None)
    expected = output(one, frame)
    close(result.iloc[:, : expected.shape[1]], expected)
    assert getattr(fitted, "d_", [0])[-1] == 0
    assert np.isfinite(fitted.score(frame.assign(k=level)))


def test_identical_columns_are_fine_in_a_filter(causal, frame):
    X = frame.assign(b=frame["a"])
    result = causal.fit_transform(X).to_numpy().reshape(len(X), 3, -1)
    close(result[:, 0], result[:, 1])
    assert np.isfinite(causal.score(X))


@pytest.mark.parametrize(
    ("column", "message"),
    [
        (lambda X: 0.1, "constant in column 'k'"),
        (lambda X: np.arange(len(X)), "collinear with time in column 'k'"),
        (lambda X: X["b"], "collinear columns 'b', 'k'"),
        (lambda X: 1e6 * (X["a"] - 2 * X["c"]) + 7, "collinear columns 'a', 'c', 'k'"),
    ],
)
@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_redundant_columns_are_named(system, frame, column, message, dtype):
    with pytest.raises(ValueError, match=message):
        system.fit(frame.assign(k=column).astype(dtype))


def test_an_output_too_large_to_hold_is_refused():
    X = make_arfima(5000, 0.3, random_state=0)
    fitted = TaperedPeriodogram(2000, window=5000, history=False).fit(X[:, [0] * 4])
    with pytest.raises(ValueError, match=r"20,000,000 rows.*1,280\.0 GB"):
        fitted.transform(np.broadcast_to(1.0, (20_000_000, 4)))


@settings(max_examples=120)
@given(
    seed=st.integers(0, 10**6),
    n=st.integers(1, 24) | st.integers(60, 150),
    p=st.integers(1, 5),
    dtype=st.sampled_from(["float64", "float32", "Float64", "int64"]),
    power=st.sampled_from([-150, -20, 0, 20, 150]),
    missing=st.sampled_from([0, 0, 0.05, 0.5]),
    order=st.sampled_from(["oldest", "newest", "shuffled"]),
    oddity=st.sampled_from([None, None, "constant", "copy", "trend", "spike"]),
)
def test_any_frame_gives_the_clean_result_or_our_error(
    estimator, seed, n, p, dtype, power, missing, order, oddity
):
    rng = np.random.default_rng(seed)
    X = np.round(30 * make_arfima(n, rng.uniform(-0.4, 2, p), random_state=rng))
    odd = {
        "constant": 3,
        "copy": X[:, 0],
        "trend": np.arange(n),
        "spike": np.eye(n)[n // 2],
    }
    X[:, -1] = odd.get(oddity, X[:, -1])
    scale = 2.0 ** int(3.3 * power) if dtype.endswith("loat64") else 1.0
    X[rng.random(X.shape) < (0 if dtype == "int64" else missing)] = np.nan
    rows = {"oldest": np.arange(n), "newest": np.arange(n)[::-1]}.get(
        order, rng.permutation(n)
    )
    dated = pd.DataFrame(X * scale, pd.date_range("2001", periods=n))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        try:
            result = output(estimator, dated.astype(dtype).iloc[rows])
        except ValueError as error:
            ours = ("Too few rows", "shuffled", "X is constant", "collinear")
            message = str(error)
        else:
            # Dates suggest periods to the estimators that read them.
            clean = dated if estimator.traits.dated else X * scale
            expected = output(estimator, clean)[rows]
            size = np.nanmax(np.abs(expected))
            assert_allclose(result, expected, rtol=0, atol=1e-6 * size)
            assert np.isfinite(result[~np.isnan(X[rows]).any(axis=1)]).all()
            return
        assert any(words in message for words in ours)
        if "shuffled" in message:
            assert order == "shuffled"
        else:
            assert n < 25 or missing == 0.5 or oddity
