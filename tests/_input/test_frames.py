"""Frames of other libraries, stacked entities, and headers of two lines."""

import io

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

from skfrac import (
    CointRankSelector,
    FractionalDifferencer,
    FractionalForecaster,
    LocalWhittleEstimator,
    SkfracWarning,
    fractional_difference,
    fractional_weights,
)
from skfrac.datasets import make_arfima, make_cointegrated

LIBRARIES = {"polars": pl.from_pandas, "pyarrow": pa.Table.from_pandas}
libraries = pytest.mark.parametrize("convert", LIBRARIES.values(), ids=LIBRARIES)


@libraries
@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
def test_a_frame_comes_back_as_it_went_in(estimator, frame, convert, zone):
    frame.iloc[350, 1] = np.nan
    X = convert(frame.tz_localize(zone).reset_index())
    expected = clone(estimator).fit(frame[:300]).transform(frame)[250:]
    result = estimator.fit(X[:300]).transform(X[250:])
    assert type(result) is type(X)
    result = pl.DataFrame(result)
    assert result.columns == list(expected)
    assert result.null_count().row(0) == tuple(expected.isna().sum())
    assert_allclose(result.to_numpy(), expected, atol=1e-8)


@libraries
def test_swapped_columns_are_refused(estimator, frame, convert):
    X = convert(frame.reset_index(drop=True))
    with pytest.raises(ValueError, match="same order"):
        estimator.fit(X).transform(X.select(["b", "a", "c"]))


def test_arrow_batches_columns_and_cell_types():
    cells = pa.array([1, None, 4, 8])
    assert fractional_difference(pa.chunked_array([cells]), 1).to_pylist() == [
        *(1, None, 3, 4)
    ]
    types = {"whole": pa.int8(), "decimal": pa.decimal128(25, 2), "single": "float32"}
    batch = pa.record_batch({name: cells.cast(kind) for name, kind in types.items()})
    assert fractional_difference(batch, 1).to_pydict() == {
        name: [1, None, 3, 4] for name in types
    }


def test_nan_stays_nan_where_there_are_no_nulls():
    result = fractional_difference(pl.Series("a", [1, np.nan, 4], pl.Float64), 1)
    assert result.is_nan().to_list() == [False, True, False]


@pytest.mark.parametrize(
    "kind", [pa.date32(), pa.timestamp("s", "Europe/Paris")], ids=str
)
def test_a_pyarrow_forecast_has_the_schema_of_the_input(frame, kind):
    zone = getattr(kind, "tz", None)
    X = pa.Table.from_pandas(frame.tz_localize(zone).reset_index())
    X = X.set_column(0, "date", X["date"].cast(kind))
    result = FractionalForecaster(horizon=3).fit(X[:-3]).forecast()
    assert result.schema == X.schema
    assert result["date"].equals(X["date"][-3:])


def test_a_lazy_frame_is_to_be_collected(estimator, frame):
    with pytest.raises(ValueError, match=r"lazy LazyFrame.*collect\(\)"):
        estimator.fit(pl.from_pandas(frame).lazy())


@pytest.mark.parametrize("make", [pl.DataFrame, pa.table])
@pytest.mark.parametrize("cell", [{"bid": 1.0, "ask": 2.0}, [1.0, 2.0]])
def test_a_nested_column_is_named(estimator, make, cell):
    X = make({"price": np.arange(50.0), "quote": [cell] * 50})
    with pytest.raises(ValueError, match=r"\['quote'\] hold structs or lists"):
        estimator.fit(X)


def levels(*parts, names=None):
    return pd.MultiIndex.from_product(parts, names=names)


YEARS = range(1981, 2001)
STACKED = {
    "id, step": levels([7, 8, 9], range(20), names=["id", "step"]),
    "unnamed id, step": levels([7, 8, 9], range(20)),
    "long id, step": levels([1001, 1002], range(20), names=["store", "step"]),
    "id like an hour": levels(["H1", "H2"], range(20), names=["unique_id", "t"]),
    "id like a month": levels(["DECK", "MAR"], range(20), names=["ticker", "t"]),
    "id in digits": levels(["1", "2"], range(20), names=["id", "step"]),
    "step, id": levels(range(20), [1, 2, 3], names=["step", "store"]),
    "id, year": levels([1, 2, 3], YEARS),
    "year, country": levels(YEARS, ["DE", "FR", "US"]),
    "year, firm": levels(YEARS, [1, 2, 3, 4], names=["year", "firm"]),
    "years in turn": pd.Index([*YEARS] * 3),
    "years side by side": pd.Index(YEARS).repeat(3),
    "a named step": pd.Index(range(20), name="step").repeat(3),
}


def indexed(index):
    return pd.DataFrame(make_arfima(len(index), 1, random_state=0), index)


@pytest.mark.parametrize("index", STACKED.values(), ids=STACKED)
def test_stacked_entities_are_refused(index):
    with pytest.raises(ValueError, match=r"stacked.*skfrac\.Panel"):
        FractionalDifferencer(1).fit(indexed(index))


@pytest.mark.parametrize(
    "index",
    [
        levels(YEARS, range(1, 13)),
        levels(YEARS, ["Q1", "Q2", "Q3", "Q4"]),
        levels(YEARS, ["Jan", "Feb", "Mar"]),
        levels(range(5), range(24), names=["day", "hour"]),
        levels([7], range(50)),
        levels(["US"], YEARS),
        pd.Index([3] * 20, name="id"),
        pd.RangeIndex(50)[::-1],
    ],
)
def test_levels_that_are_parts_of_a_date_are_one_series(index):
    X = indexed(index)
    assert_allclose(fractional_difference(X, 1).iloc[1:], X.diff().iloc[1:])


def test_row_numbers_that_start_again_are_warned_of():
    with pytest.warns(SkfracWarning, match=r"repeats labels.*Panel.*reset_index"):
        fractional_difference(indexed(pd.Index([*range(20)] * 2)), 1)


def test_a_long_table_of_numbers_alone_points_to_panel(frame):
    table = frame.reset_index(drop=True).assign(unique_id=np.arange(400) // 100)
    with pytest.warns(SkfracWarning, match=r"'unique_id'.*skfrac\.Panel"):
        FractionalDifferencer(1).fit(table)


def test_a_column_of_names_points_to_panel(frame):
    with pytest.raises(ValueError, match=r"'Ticker'.*long table.*Panel") as caught:
        FractionalDifferencer().fit(frame.assign(Ticker="SPY"))
    assert "na_values" not in str(caught.value)


@pytest.mark.parametrize("index_col", [None, 0])
def test_a_second_line_of_the_header_is_named(frame, index_col):
    download = pd.concat({"SPY": frame}, axis=1, names=["Ticker", "Price"])
    text = download.swaplevel(axis=1).to_csv()
    with pytest.raises(ValueError, match=r"header=\[0, 1\]"):
        FractionalDifferencer().fit(pd.read_csv(io.StringIO(text), index_col=index_col))
    mended = pd.read_csv(io.StringIO(text), header=[0, 1], index_col=0)
    assert_allclose(fractional_difference(mended, 1)[1:], frame.diff()[1:])


def test_a_holiday_in_the_first_row_is_no_header(frame):
    X = frame.astype(object)
    X.iloc[0] = "ND"
    with pytest.raises(ValueError, match="na_values='ND'"):
        FractionalDifferencer().fit(X)


def test_names_of_two_levels_are_compared(estimator, frame):
    X = pd.concat({"Close": frame}, axis=1)
    other = X.rename(columns={"b": "z"})
    estimator.fit(X[:300])
    for method in (estimator.transform, estimator.update, estimator.score):
        with pytest.raises(ValueError, match="but the fit had"):
            method(other[300:])


def test_names_of_two_levels_are_kept(frame):
    X = pd.concat({"Close": frame}, axis=1)
    differencer = FractionalDifferencer().fit(X[:300])
    Z = differencer.transform(X[300:])
    pd.testing.assert_frame_equal(differencer.inverse_transform(Z), X[300:])
    with pytest.raises(ValueError, match="but transform gives"):
        differencer.inverse_transform(Z.rename(columns={"b": "z"}))
    assert list(LocalWhittleEstimator().fit_transform(X))[1] == "Close_b_d"


def test_trades_in_one_second_can_all_be_kept(frame):
    seconds = pd.to_datetime(np.r_[:200, 199:399], unit="s")
    with pytest.raises(ValueError, match=r"keep them all with X\.reset_index"):
        FractionalDifferencer().fit(frame.set_axis(seconds))


def test_the_midnights_of_two_exchanges_are_named(frame):
    london = frame["a"].tz_localize("Europe/London").tz_convert("UTC")
    new_york = frame["b"].tz_localize("America/New_York").tz_convert("UTC")
    X = pd.concat([london, new_york], axis=1, sort=True)
    with pytest.raises(ValueError, match=r"'a' at 23:00 UTC and 'b' at 04.*time zones"):
        CointRankSelector().fit(X)


@pytest.mark.parametrize(
    ("call", "size"),
    [
        (lambda: fractional_weights(0.4, 10**12), "1,000,000,000,000 weights.*GB"),
        (lambda: fractional_weights(1e6, 500), "overflow"),
        (lambda: make_arfima(10**12), "1,000,000,000,000 rows.*GB"),
        (lambda: make_arfima(100, n_features=10**11), "100,000,000,000 columns.*GB"),
        (lambda: make_cointegrated(10**12), "1,000,000,000,000 rows.*GB"),
        (lambda: make_cointegrated(10, 10**6), "from 1 to 10000"),
    ],
)
def test_work_that_cannot_fit_is_refused_with_its_size(call, size):
    with pytest.raises(ValueError, match=size):
        call()
