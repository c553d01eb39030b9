"""The less usual types of pandas, polars and pyarrow, which must survive a forecast."""

import pickle
from datetime import timedelta, timezone
from decimal import Decimal
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from pandas import offsets

from skfrac import FractionalDifferencer, FractionalForecaster, Panel, SkfracWarning

DAYS = pd.date_range("2023-01-02", periods=40)
WALK = 50 + np.random.default_rng(0).normal(size=200).cumsum()
SUNDAY_TO_THURSDAY = np.busdaycalendar("1111001", ["2021-03-30"])


def on(index):
    return pd.DataFrame({"y": WALK[: len(index)]}, index)


def forecaster():
    return FractionalForecaster(d=1, lags=1, period=None, calendar=None)


def long(*ids):
    parts = [on(DAYS).rename_axis("ds").assign(unique_id=key) for key in ids]
    return pd.concat(parts).reset_index()


@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
@pytest.mark.parametrize(
    "freq",
    [
        offsets.CDay(calendar=SUNDAY_TO_THURSDAY),
        offsets.CustomBusinessMonthEnd(calendar=SUNDAY_TO_THURSDAY),
        offsets.BusinessHour(start="00:00", end="23:00"),
        "1440min",
        "172800s",
        "D",
    ],
    ids=str,
)
def test_the_next_dates_are_those_of_the_offset(freq, zone):
    whole = pd.date_range(end="2021-03-26 20:00", periods=40, freq=freq, tz=zone)
    whole = pd.date_range(whole[0], periods=46, freq=freq)
    model = pickle.loads(pickle.dumps(forecaster().fit(on(whole[:40]))))
    assert model.forecast(6).index.tolist() == whole[40:].tolist()


@pytest.mark.parametrize("kind", ["name", "zoneinfo", "fixed", "pytz", "fixed pytz"])
def test_a_zone_comes_back_from_its_own_library(kind):
    name = "Europe/Berlin"
    zones = {
        "name": name,
        "zoneinfo": ZoneInfo(name),
        "fixed": timezone(timedelta(hours=2)),
    }
    if "pytz" in kind:
        pytz = pytest.importorskip("pytz")
        zones = {"pytz": pytz.timezone(name), "fixed pytz": pytz.FixedOffset(90)}
    X = on(DAYS.tz_localize(zones[kind]))
    assert pd.concat([X, forecaster().fit(X).forecast(2)]).index.dtype == X.index.dtype


@pytest.mark.parametrize("start", ["1600", "2200"])
def test_periods_on_both_sides_of_the_range_of_nanoseconds(start):
    X = on(pd.period_range(start, periods=150, freq="Y"))
    for cut in (50, 100):
        found = FractionalDifferencer(1).fit(X[:cut]).transform(X[cut:])
        assert_allclose(found, X.diff()[cut:])
        model = forecaster().fit(X[:cut]).update(X[cut:-2])
        assert model.forecast(2).index.equals(X.index[-2:])


@pytest.mark.parametrize("freq", ["YS", "W", "B", "h", "SMS"])
def test_dates_long_ago(freq):
    start = np.datetime64("1000-01-01", "s")
    index = pd.date_range(start, periods=63, freq=freq, unit="s")
    for known in (index[:60], pd.DatetimeIndex(index[:60], freq=None)):
        assert forecaster().fit(on(known)).forecast(3).index.equals(index[60:])


def test_row_labels_that_are_floats_are_not_sliced_by_value():
    table = long("a", "b")
    found = Panel(FractionalDifferencer(1)).fit_transform(
        table.set_axis(np.arange(80) + 300.0)
    )
    assert_allclose(
        found["y"], Panel(FractionalDifferencer(1)).fit_transform(table)["y"]
    )


@pytest.mark.parametrize("dtype", [pl.Decimal(38, 0), pl.Int128])
def test_ids_too_long_for_a_float_stay_apart(dtype):
    ids = [10**17, 10**17 + 1]
    table = pl.from_pandas(long(*ids)).cast({"unique_id": dtype})
    found = Panel(forecaster()).fit(table).forecast(1)["unique_id"]
    assert found.to_list() == list(map(Decimal, ids))


@pytest.mark.parametrize("unit", ["ms", "us", "ns"])
def test_polars_durations_serve_as_time(unit):
    table = pl.from_pandas(long(1, 2))
    table = table.with_columns(
        (pl.col("ds") - pl.col("ds").min()).cast(pl.Duration(unit))
    )
    found = Panel(forecaster()).fit(table).forecast(1)["ds"]
    assert found.to_list() == [timedelta(days=40)] * 2


def test_values_of_128_bits():
    table = pl.DataFrame({"y": [1, 4, 9]}).cast(pl.Int128)
    found = FractionalDifferencer(1).fit_transform(table)
    assert found["y"].to_list() == [0, 3, 5]


def test_arrows_date64_is_a_date():
    table = pa.table({"ds": pa.array(DAYS.date, pa.date64()), "y": WALK[:40]})
    expected = [(DAYS[-1] + DAYS.freq).date()]
    assert forecaster().fit(table).forecast(1)["ds"].to_pylist() == expected
    table = table.append_column("unique_id", pa.array(["a"] * 40))
    assert Panel(forecaster()).fit(table).forecast(1)["ds"].to_pylist() == expected


@pytest.mark.parametrize("entity", ["unique_id", ["unique_id", "region"]])
@pytest.mark.parametrize("space", [" ", "\t", "\n", "\r\n", "\xa0"])
def test_ids_that_differ_by_white_space_are_warned_of(space, entity):
    table = long("a").assign(region="north")
    table.loc[20:, "unique_id"] += space
    with pytest.warns(SkfracWarning, match="count as two entities"):
        Panel(FractionalDifferencer(1), entity=entity).fit(table)
