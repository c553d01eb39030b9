"""Rows take their places from their dates, and dates that differ are learnt."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skfrac import FractionalForecaster, MemoryFeatures, Panel
from skfrac.datasets import make_arfima

WEEK = np.array([100, 90, 95, 110, 150, 220, 60.0])
OFFICE = np.array([100, 104, 106, 104, 98, 55, 40.0])


def short(*values, because):
    """Mark a case whose right value the model does not yet reach."""
    mark = pytest.mark.xfail(strict=True, raises=AssertionError, reason=because)
    return pytest.param(*values, marks=mark)


def noisy(mean, index, size=1.0, seed=0):
    noise = np.random.default_rng(seed).normal(0, size, len(index))
    return pd.DataFrame({"y": np.asarray(mean(index)) + noise}, index)


def weekly(days):
    return WEEK[days.day_of_week]


def miss(path, mean):
    """Return the absolute error of a forecast, as a share of the truth."""
    truth = np.asarray(mean(path.index))
    return np.abs(path["y"] - truth).mean() / truth.mean()


def long(parts):
    return pd.concat(parts, names=["unique_id", "ds"]).reset_index()


@settings(max_examples=10)
@given(st.integers(0, 999), st.sampled_from(["D", "B", "h", "W", "MS"]), st.booleans())
def test_an_absent_row_and_one_of_nan_give_the_same_forecast(seed, freq, seasonal):
    index, rng = (
        pd.date_range("2015", periods=240, freq=freq),
        np.random.default_rng(seed),
    )
    period = {"D": 7, "B": 5, "h": 24, "W": 52, "MS": 12}[freq]
    X = pd.DataFrame(make_arfima(240, 0.4, random_state=seed), index) + 30
    X[0] += seasonal * np.resize(rng.normal(0, 5, period), 240)
    kept = np.r_[True, rng.random(238) > 0.06, True]
    holed, thinned = X.where(pd.Series(kept, index), axis=0), X[kept]
    for one, other in zip(*(_forecasts(each, index[200]) for each in (holed, thinned))):
        pd.testing.assert_frame_equal(one, other, check_freq=False)


def _forecasts(X, cut):
    model = FractionalForecaster(horizon=3).fit(X[X.index < cut])
    later = X[X.index >= cut]
    return model.predict(later).dropna(), model.update(later).forecast_quantiles()


def test_holidays_without_rows_do_not_shift_a_six_day_week():
    days = pd.date_range("2021-01-04", "2023-11-04")
    days = days[
        (days.day_of_week < 6) & ~days.strftime("%m%d").isin(["0101", "0501", "1101"])
    ]
    path = FractionalForecaster().fit(noisy(weekly, days, 5)).forecast(12)
    assert miss(path, weekly) < 0.05
    assert path.index.day_of_week.max() == 5


def test_a_fifth_of_the_rows_may_be_absent():
    X = noisy(weekly, pd.date_range("2023", periods=400))
    X = X[np.r_[np.random.default_rng(1).random(399) > 0.2, True]]
    assert miss(FractionalForecaster().fit(X).forecast(7), weekly) < 0.03


def test_a_short_saturday_is_continued_without_a_warning():
    hours = pd.date_range("2023-01-02", periods=168 * 12, freq="h")
    closing = np.array([18, 18, 18, 18, 18, 13, 0])[hours.day_of_week]
    hours = hours[(hours.hour >= 9) & (hours.hour < closing)]

    def mean(t):
        return 50 + 40 * np.exp(-((t.hour - 12) ** 2) / 4)

    path = FractionalForecaster().fit(noisy(mean, hours[:-60])).forecast(60)
    assert path.index.equals(hours[-60:])
    assert miss(path, mean) < 0.03


@pytest.mark.parametrize(
    "end", ["2023-03-25 23:00", "2023-03-28", "2023-10-28", "2023-10-31"]
)
def test_the_rush_hour_keeps_local_time(end):
    hours = pd.date_range(end=end, periods=1500, freq="h", tz="Europe/Berlin")

    def mean(t):
        return 20 + 100.0 * np.isin(t.hour, (8, 17))

    X = noisy(mean, hours)
    model = FractionalForecaster().fit(X[:-100])
    assert model.predict(X[-100:]).notna().all(axis=None)
    assert miss(model.update(X[-100:]).forecast(72), mean) < 0.05


def test_the_hour_that_comes_twice_may_come_alone():
    hours = pd.date_range(
        end="2023-10-29 04:00", periods=600, freq="h", tz="Europe/Berlin"
    )
    X = noisy(lambda t: 20 + 10 * np.sin(t.hour / 4), hours)
    model = MemoryFeatures([1, 5]).fit(X[:-6])
    whole = model.transform(X[-6:])
    for k in range(-6, 0):
        assert_allclose(model.transform(X.iloc[[k]]), whole.iloc[[k]])
        model.update(X.iloc[[k]])


def test_week_48_is_week_48_after_a_year_of_53():
    weeks = pd.date_range("2016-01-04", "2021-10-25", freq="W-MON")
    X = noisy(lambda t: 100 + 80.0 * (t.isocalendar().week == 48), weeks, 3).astype(
        float
    )
    assert FractionalForecaster().fit(X).forecast(8)["y"].idxmax().week == 48


def test_numbers_of_year_and_week_roll_over():
    iso = pd.date_range("2018-01-01", "2020-12-14", freq="W-MON").isocalendar()
    X = noisy(lambda t: 50, pd.Index((100 * iso.year + iso.week).to_numpy(int)))
    assert FractionalForecaster().fit(X).forecast(3).index.tolist() == [
        202052,
        202053,
        202101,
    ]


@pytest.mark.parametrize("period", [29.53, "auto"])
def test_a_fractional_period_stays_in_phase(period):
    wave = 10 * np.sin(2 * np.pi * np.arange(1300) / 29.53)[:, None]
    X = wave + make_arfima(1300, 0.0, random_state=0)
    model = FractionalForecaster(period=period).fit(X[:1000])
    assert_allclose(model.periods_[0], [29.53], atol=0.03)
    assert np.abs(model.forecast(300) - wave[1000:]).mean() < 1.5


def test_a_fortnight_is_found():
    def pay(days):
        return 10 + 200.0 * (np.arange(len(days)) % 14 == 13)

    model = FractionalForecaster().fit(noisy(pay, pd.date_range("2023", periods=600)))
    assert model.periods_ == [(14,)]
    assert model.forecast(14)["y"].max() > 190


def humps(t):
    hour = (t.hour + t.minute / 60).to_numpy()
    work = 200 * np.exp(-((hour - 10) ** 2) / 3) + 190 * np.exp(
        -((hour - 15.5) ** 2) / 4
    )
    return (
        5
        + work * np.where(t.day_of_week < 5, 1, 0.15)
        + 70 * np.exp(-((hour - 17) ** 2) / 30)
    )


def test_sixteen_days_of_minutes_tell_monday_from_sunday():
    t = pd.date_range("2024-02-03", periods=1440 * 16, freq="min")
    X = pd.DataFrame(
        {"y": humps(t) * np.random.default_rng(0).lognormal(0, 0.02, len(t))}, t
    )
    assert miss(FractionalForecaster().fit(X).forecast(1440), humps) < 0.2


def test_the_only_weekend_between_two_weeks_is_no_outage():
    def traffic(t):
        return 5 + 100 * np.sin(np.pi * (t.hour + t.minute / 60) / 24) ** 4 * (
            1 - 0.8 * (t.day_of_week > 4)
        )

    X = noisy(traffic, pd.date_range("2024-02-03", periods=288 * 16, freq="5min"), 0.5)
    assert miss(FractionalForecaster().fit(X).forecast(288), traffic) < 0.1


def test_no_harmonic_is_a_period(public_file):
    X = pd.read_csv(public_file("madrid_bikes.csv"), index_col=0, parse_dates=True)
    assert FractionalForecaster().fit(X).periods_ == [(7, 365.25)]


def test_holes_at_the_end_are_steps():
    walk = 100 + np.random.default_rng(0).normal(1, 1, 401).cumsum()
    X = pd.DataFrame({"y": walk[:400]}, pd.date_range("2023", periods=400))
    known = FractionalForecaster().fit(X[:370])
    X.iloc[370:] = np.nan
    late = FractionalForecaster().fit(X).forecast_quantiles()
    assert_allclose(late, known.forecast_quantiles(horizon=31)[-1:])


def test_a_missed_update_and_a_stray_stamp_shift_nothing():
    days = pd.date_range("2023-01-02", periods=302)
    table = long({k: noisy(weekly, days, seed=k) for k in range(4)})
    train = table[table["ds"] < days[300]].copy()
    features = (
        Panel(MemoryFeatures()).fit(train).transform(table[table["ds"] == days[301]])
    )
    assert_allclose(features["y_ahead_1"], WEEK[302 % 7], rtol=0.03)
    train.loc[train.index[-3], "ds"] += pd.Timedelta("1s")
    path = Panel(FractionalForecaster(cointegration="auto")).fit(train).forecast(7)
    assert miss(path.query("unique_id < 3").set_index("ds"), weekly) < 0.03


def office(days):
    """Offices are as quiet as on a Sunday on Christmas Day and on Good Friday."""
    fridays = pd.date_range("2000", "2030", freq=pd.offsets.Easter()) - pd.Timedelta(
        "2D"
    )
    off = (days.strftime("%m%d") == "1225") | days.normalize().isin(fridays)
    return np.where(off, OFFICE[6], OFFICE[days.day_of_week])


@pytest.mark.parametrize(
    "start", ["2019-01-01", "2022-12-01"], ids=["years", "one year"]
)
def test_holidays_are_learnt_and_listed(start):
    X = noisy(office, pd.date_range(start, "2024-03-20"), 2)
    model = FractionalForecaster().fit(X)
    assert set(model.summary()["dates"].item()) == {"25 December", "Easter -2"}
    path = model.forecast(290)["y"]
    assert_allclose(path[["2024-03-29", "2024-12-25"]], 40, atol=8)
    assert FractionalForecaster(calendar=None).fit(X).forecast(9)["y"].iloc[-1] > 85


@pytest.mark.parametrize(("saturday", "limit"), [(20, 0.15), (0, 0.05)])
def test_the_first_of_the_month_is_learnt(saturday, limit):
    def mean(days):
        return 100 + 100.0 * (days.day == 1) + saturday * (days.day_of_week == 5)

    X = noisy(mean, pd.date_range(end="2023-09-15", periods=730), 5)
    path = FractionalForecaster().fit(X).forecast(90)
    assert miss(path[path.index.day == 1], mean) < limit


def test_a_holiday_has_a_sundays_hours():
    def mean(t):
        sunday = (t.day_of_week > 4) | (t.strftime("%m%d") == "0501")
        return 10 + 50.0 * np.where(
            sunday, np.isin(t.hour, (12, 13)), np.isin(t.hour, (8, 17))
        )

    X = noisy(mean, pd.date_range("2023-04-01", "2024-04-30 23:00", freq="h"))
    assert miss(FractionalForecaster().fit(X).forecast(24), mean) < 0.15


@pytest.mark.parametrize(
    ("added", "factor"), [(0, 1.8), short(80, 1, because="It is taken for a factor.")]
)
def test_named_dates_need_follow_no_rule(added, factor):
    feasts = dict.fromkeys(["2022-05-03", "2023-04-21", "2024-04-10"], "Eid")

    def mean(days):
        feast = days.isin(pd.to_datetime(list(feasts)))
        return np.where(feast, factor * weekly(days) + added, weekly(days))

    X = noisy(mean, pd.date_range("2022", "2024-04-05"), 3)
    model = FractionalForecaster(calendar=feasts).fit(X)
    assert model.summary()["dates"].item() == ("Eid",)
    assert miss(model.forecast(5)[-1:], mean) < 0.05


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"calendar": "US"}, "mapping from dates to names"),
        ({"calendar": {"soon": "sale"}}, "has the key 'soon'"),
        ({"calendar": {"2020-01-01": "sale"}}, "dated by the day"),
        ({"absent": 0}, "absent must be"),
        ({"absent": "zero"}, "needs dates"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        FractionalForecaster(**options).fit(make_arfima(50, 0.3, random_state=0))


@pytest.mark.parametrize("start", ["2019-06", "2021-06"], ids=["weekdays", "weekends"])
def test_a_young_entity_takes_its_peers_holidays(start):
    days = pd.date_range(start, "2023-12-22")
    parts = {k: noisy(office, days, 2, k) for k in range(4)}
    parts[4] = 10 * noisy(office, days[-100:], 2, 4)
    path = (
        Panel(FractionalForecaster())
        .fit(long(parts))
        .forecast(4)
        .query("unique_id == 4")
    )
    saturday, sunday, christmas, tuesday = path["y"]
    assert_allclose([saturday, sunday, tuesday], 10 * OFFICE[[5, 6, 1]], rtol=0.15)
    # It has seen no Christmas itself, so the effect is shrunk by the doubt.
    assert sunday <= christmas < saturday * 1.15


@pytest.mark.parametrize("d", [0, 1])
def test_noise_seldom_has_dates_or_a_year(d):
    X = make_arfima(900, d, n_features=100, random_state=3)
    model = FractionalForecaster().fit(
        pd.DataFrame(X, pd.date_range("2020", periods=900))
    )
    assert model.summary()["dates"].map(bool).mean() <= 0.05
    assert sum(365.25 in periods for periods in model.periods_) <= 5


@pytest.mark.parametrize(
    ("start", "limit"),
    [("2021-01-01", 0.2), short("2022-09-01", 0.3, because="It was seen only once.")],
)
def test_a_december_peak_comes_back(start, limit):
    def mean(days):
        peak = (days.month == 12) & (days.day >= 10) & (days.day <= 23)
        summer = 1 + 0.2 * np.cos(2 * np.pi * days.day_of_year / 365)
        return (100 + 40.0 * (days.day_of_week == 5)) * (1 + 2 * peak) * summer

    X = noisy(mean, pd.date_range(start, "2023-11-30"), 5)
    assert miss(FractionalForecaster().fit(X).forecast(23)[9:], mean) < limit


def test_the_week_changes_with_the_time_of_year():
    def beach(days):
        summer = (1 - np.cos(2 * np.pi * days.day_of_year.to_numpy() / 365.25)) / 2
        return 100 + 30 * summer + (days.day_of_week > 4) * (100 * summer - 40)

    X = noisy(beach, pd.date_range("2019", "2022-12-31"), 3)
    # One shape for all weeks misses by a quarter. The second year repeats the first.
    path = FractionalForecaster().fit(X).forecast(730)
    assert max(miss(path[:365], beach), miss(path[365:], beach)) < 0.05


def test_a_holiday_seen_on_a_saturday_is_not_magnified_on_a_monday():
    days = pd.date_range("2021-06", "2023-12-24")
    X = noisy(lambda t: office(t) - 7.5 * (t == "2021-12-25"), days)
    # It fell half as far again as to a Sunday. On a Monday that would leave 10.
    assert 15 < FractionalForecaster(period=7).fit(X).forecast(1)["y"].item() < 40


def test_a_fortnight_leaves_the_week_to_the_holidays():
    X = noisy(office, pd.date_range("2022-12-01", "2024-03-20"), 2)
    path = FractionalForecaster(period=[7, 14]).fit(X).forecast(290)["y"]
    assert_allclose(path[["2024-03-29", "2024-12-25"]], 40, atol=8)


def monthly(t):
    return (
        1000
        * (1 + 0.25 * np.sin(np.pi * t.month / 6))
        * 1.04 ** (t.year + t.month / 12 - 2010)
    )


@pytest.mark.parametrize(
    ("rows", "left"),
    [(slice(123, 135), np.repeat([0.03, 0.4], 6)), (slice(153, 154), 0)],
    ids=["a collapse", "one zero"],
)
def test_what_has_ended_does_not_spoil_the_season(rows, left):
    months = pd.date_range("2010", periods=156, freq="MS")
    y = np.array(monthly(months)) * np.random.default_rng(0).lognormal(0, 0.02, 156)
    y[rows] *= left
    model = FractionalForecaster().fit(pd.DataFrame({"y": y}, months))
    assert miss(model.forecast(12), monthly) < 0.08


def test_real_arrivals_after_a_collapse(public_file):
    X = pd.read_csv(
        public_file("philippine_arrivals.csv"), index_col=0, parse_dates=True
    )
    path, truth = FractionalForecaster().fit(X[:-12]).forecast(12), X[-12:].to_numpy()
    assert (
        np.abs(path - truth).mean().item()
        < 2 * np.abs(X[-24:-12] - truth).mean().item()
    )


@pytest.mark.parametrize("level", [0, 160])
def test_a_lasting_shift_after_the_fit_is_followed(level):
    X = noisy(lambda t: 100, pd.date_range("2023", periods=460), 5)
    X[400:] = level + (X[400:] - 100) * (level > 0)
    path = FractionalForecaster().fit(X[:400]).update(X[400:]).forecast(60)
    assert_allclose(path, level, atol=10)
