"""`forecast` gives the labels that were held out."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from pandas import offsets

from skfrac import FractionalForecaster
from skfrac.datasets import load_crude_oil, load_treasury_yields, make_arfima


def frame(index):
    return pd.DataFrame(
        make_arfima(len(index), [0.3, 1], random_state=0), index, ["a", "b"]
    )


def continued(index, count=8):
    return FractionalForecaster(horizon=count).fit(frame(index)).forecast().index


def dates(freq, start="2020-01-01", periods=90, **options):
    return pd.DatetimeIndex(
        pd.date_range(start, None, periods, freq, **options), freq=None
    )


def with_holes(index):
    return index.delete([7, 20, 21, 45, len(index) - 11])


FREQUENCIES = "D 2D B W-FRI 2W-WED MS ME BME BMS QS QE-NOV BQE YS YE SMS SME WOM-3FRI"
INDEXES = {
    **{freq: dates(freq, name="when") for freq in FREQUENCIES.split()},
    **{freq: dates(freq) for freq in ("h", "5min", "250ms", "bh")},
    "mid-month": dates("MS") + pd.Timedelta(days=14),
    "the 30th": pd.DatetimeIndex(
        [pd.Timestamp("2013-09-30") + pd.DateOffset(months=i) for i in range(86)]
    ),
    "closing time": dates("B") + pd.Timedelta(hours=16),
    "Sunday to Thursday": dates(offsets.CDay(weekmask="Sun Mon Tue Wed Thu")),
    "days into summer time": dates("D", "2020-01-04", tz="Europe/Berlin"),
    "business days into summer time": dates("B", "2019-11-11", tz="America/New_York"),
    "hours into winter time": dates("h", "2020-10-21 12:00", tz="Europe/Berlin"),
    "fixed offset": dates("ME", tz="+05:30"),
    **{f"period {f}": pd.period_range("2001", periods=90, freq=f) for f in "hDWMQY"},
    "fiscal periods": pd.period_range("2001", periods=90, freq="Q-MAR", name="q"),
    "ancient periods": pd.period_range("0622", periods=90, freq="Y"),
    "durations": pd.timedelta_range(0, periods=90, freq="20s"),
    "row numbers": pd.RangeIndex(90),
    "years": pd.Index(np.arange(1500, 1950, 5), name="year"),
    "months as digits": dates("MS", "2020-09-01").strftime("%Y%m").astype(int),
    "dates as digits": dates("B").strftime("%Y%m%d").astype(int),
}


@pytest.mark.parametrize("thin", [lambda index: index, with_holes], ids=["", "holes"])
@pytest.mark.parametrize("name", INDEXES)
def test_the_index_is_continued(name, thin):
    index = thin(INDEXES[name])
    result = continued(index[:-8])
    assert result.tolist() == index[-8:].tolist()
    assert (result.dtype, result.name) == (index.dtype, index.name)


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%d/%m/%Y", "%b %d, %Y"])
def test_date_strings_are_continued_as_dates(form):
    index = dates("B")
    assert continued(index[:-8].strftime(form)).tolist() == index[-8:].tolist()


def test_a_last_date_moved_by_a_holiday_does_not_shift_the_rest():
    fridays = dates("W-FRI")
    moved = fridays[:81].append(fridays[81:82] - pd.Timedelta(days=1))
    assert continued(moved).tolist() == fridays[82:].tolist()
    ends = pd.date_range(end="2021-04-30", periods=50, freq="BME")
    early = ends.append(pd.DatetimeIndex(["2021-05-28"]))
    assert continued(early)[0] == pd.Timestamp("2021-06-30")


def test_holidays_of_a_custom_frequency_are_kept():
    day = offsets.CDay(holidays=["2020-01-20", "2020-04-30"])
    index = pd.date_range("2020-01-01", periods=90, freq=day)
    assert continued(index[:-8]).tolist() == index[-8:].tolist()


def test_irregular_times_advance_by_their_median_step():
    seconds = np.random.default_rng(0).integers(1, 40_000, 60).cumsum()
    index = pd.to_datetime(seconds, unit="s")
    steps = np.diff(index[-1:].append(continued(index)))
    assert (steps == np.timedelta64(int(np.median(np.diff(seconds))), "s")).all()


def test_labels_that_tell_no_time_give_row_numbers():
    index = pd.Index([f"row {i}" for i in range(50)])
    assert continued(index, 2).tolist() == [50, 51]


@pytest.mark.parametrize(
    ("load", "expected"),
    [
        (load_treasury_yields, ["2017-03-30", "2017-03-31", "2017-04-03"]),
        (load_crude_oil, ["2020-02-15", "2020-03-15", "2020-04-15"]),
    ],
)
def test_bundled_data_after_an_update_and_a_pickle(load, expected):
    X = load()
    fitted = FractionalForecaster(horizon=3).fit(X[-300:-20]).update(X[-20:])
    fitted = pickle.loads(pickle.dumps(fitted))
    for result in (fitted.forecast(), *fitted.forecast_interval()):
        assert result.index.tolist() == pd.to_datetime(expected).tolist()
        assert result.columns.equals(X.columns)


@pytest.mark.parametrize(
    "dtype", [pl.Date, pl.Datetime("ms"), pl.Datetime("us", "Asia/Tokyo")], ids=str
)
def test_polars_dates_are_continued(dtype):
    X = frame(dates("W-WED"))
    table = pl.from_pandas(X.reset_index(names="day")).select(
        "a", pl.col("day").cast(dtype), "b"
    )
    result = (
        FractionalForecaster(horizon=8).fit(table[:70]).update(table[70:82]).forecast()
    )
    assert result.schema == table.schema
    assert result["day"].equals(table["day"][82:])
    expected = FractionalForecaster(horizon=8).fit(X[:70]).update(X[70:82]).forecast()
    np.testing.assert_allclose(result.drop("day").to_numpy(), expected)
    undated = FractionalForecaster().fit(table.drop("day")).forecast()
    assert undated.columns == ["a", "b"]


@pytest.mark.parametrize(
    "freq",
    [
        "3B",
        "SMS-20",
        "SME-10",
        "2bh",
        offsets.LastWeekOfMonth(weekday=3),
        "RE-N-DEC-FRI",
        "24h",
        "C",
    ],
)
@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
def test_the_frequency_of_the_index_is_continued(freq, zone):
    index = pd.date_range("2001-01-03", periods=90, freq=freq, tz=zone)
    X = frame(index)
    fitted = FractionalForecaster(horizon=8).fit(X[:70]).update(X[70:82])
    assert pickle.loads(pickle.dumps(fitted)).forecast().index.equals(index[82:])


@pytest.mark.parametrize("freq", ["3B", "SMS-20"])
def test_those_frequencies_are_found_in_dates_that_lost_them(freq):
    index = dates(freq)
    assert continued(index[:-8]).tolist() == index[-8:].tolist()


@pytest.mark.parametrize("zone", ["America/New_York", "Europe/London", "Asia/Tokyo"])
@pytest.mark.parametrize("last", ["2024-04-19", "2024-03-08", "2024-10-25"])
@pytest.mark.parametrize("hour", [0, 16])
def test_trading_days_from_a_file_keep_their_local_time(zone, last, hour):
    days = pd.bdate_range("2023-01-02", "2025") + pd.Timedelta(hours=hour)
    index = days.tz_localize(zone)
    cut = days.searchsorted(f"{last} 23:00")
    for written in (index.astype(str), index.tz_convert("UTC")):
        assert continued(written[:cut]).tolist() == index[cut : cut + 8].tolist()
    assert (continued(index.astype(str)[:cut]).hour == hour).all()
