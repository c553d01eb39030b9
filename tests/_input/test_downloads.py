"""Files as agencies serve them: copies of their shape, and the files if at hand."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

from skfrac import (
    CointRankSelector,
    FractionalForecaster,
    LocalWhittleEstimator,
    Panel,
    local_whittle,
)
from skfrac.datasets import load_crude_oil, load_treasury_yields

pytestmark = pytest.mark.filterwarnings("ignore:Could not infer format")


def treasury():
    X = load_treasury_yields().iloc[-400:, [0, 4, 7]][::-1]
    return X.to_csv(date_format="%m/%d/%Y", index_label="Date")


def fred():
    x = load_treasury_yields()["10year"][-400:].asfreq("B").rename("DGS10")
    return x.to_csv(na_rep=".", index_label="DATE")


def h15():
    X = load_treasury_yields().iloc[:1500, [0, 4, 7]].asfreq("B")
    cells = X.astype(object).where(X.notna(), "ND")
    cells.iloc[:500, 0] = cells.iloc[800:1100, 2] = ""
    return "Title,a,b,c\n" * 5 + cells.to_csv(index_label="Time Period")


def oil(name):
    x = load_crude_oil()[name].rename("Price")
    if name == "WTI":
        x.iloc[380] = -36.98
    return x.drop(x.index[len(name) :: 41]).to_csv(index_label="Date")


COPIES = {
    "treasury_daily_rates.csv": treasury,
    "fred_dgs10.csv": fred,
    "fed_h15_download.csv": h15,
    "brent_daily.csv": lambda: oil("Brent"),
    "wti_daily.csv": lambda: oil("WTI"),
}


@pytest.fixture(params=["copy", "download"])
def read(request, public_file):
    def read_csv(name, **options):
        real = request.param == "download"
        source = public_file(name) if real else io.StringIO(COPIES[name]())
        return pd.read_csv(source, index_col=0, **options)

    return read_csv


@pytest.mark.filterwarnings("ignore:Only .* rows")
@pytest.mark.parametrize("parse_dates", [False, True])
def test_treasury_file_is_newest_first(estimator, read, parse_dates):
    X = read("treasury_daily_rates.csv", parse_dates=parse_dates)
    in_order = X.set_axis(pd.to_datetime(X.index)).sort_index()
    result = clone(estimator).fit_transform(X)
    assert result.index.equals(X.index)
    assert_allclose(result[::-1], estimator.fit_transform(in_order), atol=1e-8)


def test_fred_file_marks_holidays_with_a_dot(estimator, read):
    with pytest.raises(ValueError, match=r"'DGS10'.*na_values='\.'"):
        estimator.fit(read("fred_dgs10.csv"))
    X = read("fred_dgs10.csv", na_values=".")
    assert X.isna().any(axis=None)
    result = clone(estimator).fit_transform(X).dropna()
    assert_allclose(result, estimator.fit_transform(X.dropna()), atol=1e-8)


def test_h15_columns_are_estimated_from_their_own_rows(read):
    X = read("fed_h15_download.csv", skiprows=5, na_values="ND")
    with pytest.warns(UserWarning, match="tenth.*column '(10year|RIFLGFCY20_N.B)'"):
        fitted = LocalWhittleEstimator().fit(X)
    assert_allclose(fitted.d_, [local_whittle(X[name].dropna()) for name in X])
    assert list(fitted.n_samples_) == list(X.count())


def test_h15_cointegration_fit_says_how_many_rows_it_used(system, read):
    X = read("fed_h15_download.csv", skiprows=5, na_values="ND")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        system.fit(X)
    assert system.n_samples_ == len(X.dropna())
    assert f"Only {len(X.dropna())} of" in " ".join(str(w.message) for w in caught)


def test_oil_on_two_calendars_with_a_negative_price(system, read):
    names = ["brent_daily.csv", "wti_daily.csv"]
    prices = pd.concat({name: read(name)["Price"] for name in names}, axis=1, sort=True)
    assert (prices < 0).any(axis=None)
    with np.errstate(invalid="ignore"):
        X = np.log(prices)
    if not isinstance(system, CointRankSelector) and len(X) < 1000:
        system.set_params(diff=0)  # a taper leaves too little of 393 months
    assert system.fit(X).rank_ == 1
    assert_allclose(system.cointegrating_vectors_, [[0.7, -0.7]], atol=0.1)


def sales(**columns):
    days, y = pd.date_range("2024", periods=60), load_crude_oil()["WTI"].to_numpy()
    return pd.DataFrame({"unique_id": "north", "ds": days, "y": y[:60], **columns})


@pytest.mark.parametrize("prices", [("$1.99", "$2.49"), ("1,99", "2,49 €")])
def test_prices_written_as_text_are_not_taken_for_categories(prices):
    model = Panel(FractionalForecaster(exog="price"))
    with pytest.raises(ValueError, match="'price' holds text such as"):
        model.fit(sales(price=prices * 30))
    model.fit(sales(price=pd.Categorical(prices * 30)))


@pytest.mark.parametrize(
    ("title", "separator", "advice"),
    [("", ";", "sep=';'"), ("", "\t", r"sep='\\t'"), ("Sales,,\n", ",", "skiprows")],
)
@pytest.mark.parametrize("keys", [{}, {"entity": "unique_id", "time": "ds"}])
def test_a_long_table_s_misread_header_is_explained(title, separator, advice, keys):
    text = title + sales().to_csv(sep=separator, index=False)
    with pytest.raises(ValueError, match=advice):
        Panel(LocalWhittleEstimator(), **keys).fit(pd.read_csv(io.StringIO(text)))
