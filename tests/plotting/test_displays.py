import io
import pickle
import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import periodogram
from sklearn.base import clone
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from skfrac import (
    CointegratingSubspaceEstimator,
    CointRankSelector,
    FractionalDifferencer,
    FractionalForecaster,
    LocalWhittleEstimator,
    TaperedPeriodogram,
    local_whittle,
)
from skfrac.datasets import load_crude_oil, make_arfima, make_cointegrated
from skfrac.plotting import (
    BandwidthDisplay,
    CointegrationDisplay,
    ForecastDisplay,
    PeriodogramDisplay,
)

OIL = np.log(load_crude_oil())
PAIRS = [
    (PeriodogramDisplay, LocalWhittleEstimator()),
    (BandwidthDisplay, LocalWhittleEstimator()),
    (CointegrationDisplay, CointRankSelector()),
    (ForecastDisplay, FractionalForecaster(horizon=3)),
]
each_display = pytest.mark.parametrize(
    ("Display", "estimator"), PAIRS, ids=[pair[0].__name__ for pair in PAIRS]
)


def words(display):
    texts = display.figure_.findobj(plt.Text)
    return " ".join(text.get_text() for text in texts)


@each_display
def test_axes_are_labelled_and_columns_named(Display, estimator):
    X = OIL.set_axis(["Brent $", "WTI $^"], axis=1)
    display = Display.from_estimator(estimator, X)
    display.figure_.savefig(io.BytesIO(), dpi=30)
    assert display.ax_.get_xlabel()
    assert display.ax_.get_ylabel()
    assert "Brent" in words(display)
    assert "WTI" in words(display)
    assert not hasattr(estimator, "d_")


@each_display
def test_draws_on_the_axes_given_and_changes_no_estimator(Display, estimator):
    fitted = clone(estimator).fit(OIL[:300])
    state = pickle.dumps(fitted)
    figure, (first, *pair) = plt.subplots(3)
    display = Display.from_estimator(fitted, OIL, ax=first)
    assert (display.ax_, display.figure_) == (first, figure)
    assert "WTI" in words(display)
    assert display.plot(ax=pair) is display
    assert all(ax.has_data() for ax in (first, *pair))
    assert plt.get_fignums() == [figure.number]
    assert pickle.dumps(fitted) == state
    with pytest.raises(ValueError, match="one Axes or 2; got 3"):
        display.plot([first, *pair])
    with pytest.raises(TypeError, match="ax must be"):
        display.plot(figure)


@each_display
@pytest.mark.parametrize(
    "X",
    [
        OIL["WTI"],
        OIL["WTI"].to_numpy(),
        OIL[::-1].to_period("M").mask(OIL[::-1].to_period("M") > 4.85),
        OIL.tz_localize("Asia/Tokyo"),
        OIL.set_axis(pd.timedelta_range(0, periods=len(OIL), freq="s")),
        pl.from_pandas(OIL.reset_index()),
    ],
    ids=["series", "flat", "holes", "zoned", "durations", "polars"],
)
def test_any_table_can_be_drawn(Display, estimator, X):
    ax = Display.from_estimator(estimator, X).ax_
    assert np.isfinite(ax.dataLim.get_points()).all()


@each_display
def test_a_search_over_a_pipeline_is_opened(Display, estimator):
    pipeline = make_pipeline(FunctionTransformer(np.log), estimator)
    search = GridSearchCV(pipeline, {}, cv=TimeSeriesSplit(2)).fit(np.exp(OIL))
    direct = Display.from_estimator(estimator, OIL).ax_.dataLim.get_points()
    for wrapped in (pipeline, search):
        ax = Display.from_estimator(wrapped, np.exp(OIL)).ax_
        assert_allclose(ax.dataLim.get_points(), direct)


@each_display
def test_wrong_calls_say_what_to_do(Display, estimator):
    with pytest.raises(TypeError, match=r"got DataFrame\. The data comes second"):
        Display.from_estimator(OIL, estimator)
    with pytest.raises(TypeError, match=rf"{type(estimator).__name__}.* got Ridge"):
        Display.from_estimator(Ridge(), OIL)
    with pytest.raises(TypeError, match="parentheses"):
        Display.from_estimator(type(estimator), OIL)
    with pytest.raises(ValueError, match=r"from_estimator\(estimator, X\)"):
        Display.from_estimator(estimator)


@each_display
def test_without_matplotlib_it_says_what_to_install(Display, estimator, monkeypatch):
    for name in ("matplotlib", "matplotlib.pyplot"):
        monkeypatch.setitem(sys.modules, name, None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        Display.from_estimator(estimator, OIL)


def test_many_columns_get_a_panel_each_up_to_a_limit():
    fitted = FractionalForecaster().fit(make_arfima(60, n_features=25, random_state=0))
    with pytest.warns(UserWarning, match="first 24 of 25"):
        display = ForecastDisplay.from_estimator(fitted)
    assert [ax.get_title() for ax in display.axes_] == [f"x{i}" for i in range(24)]
    assert ForecastDisplay.from_estimator(fitted, columns=[24, 3]).names == [
        "x24",
        "x3",
    ]
    with pytest.raises(ValueError, match="columns must"):
        ForecastDisplay.from_estimator(fitted, columns="Brent")


def test_periodogram_is_scipys_with_the_fitted_slope_over_the_band():
    X = make_arfima(501, 0.3, random_state=0)
    fitted = LocalWhittleEstimator(40, trim=2).fit(X)
    display = PeriodogramDisplay.from_estimator(fitted)
    frequencies, density = periodogram(X[:, 0], fs=2 * np.pi)
    assert_allclose(display.frequencies[0], frequencies[1:])
    assert_allclose(display.periodogram[0], density[1:] / 2)
    ends, line = display.ax_.lines[0].get_data()
    assert_allclose(ends, frequencies[[3, 40]])
    assert_allclose(np.diff(np.log(line)) / np.diff(np.log(ends)), -2 * fitted.d_)


def test_periodogram_of_a_very_persistent_series_has_its_slope():
    X = make_arfima(4000, 1.7, random_state=0)
    display = PeriodogramDisplay.from_estimator(FractionalDifferencer(), X)
    band = display.in_band[0]
    x, y = np.log(display.frequencies[0][band]), np.log(display.periodogram[0][band])
    assert np.polyfit(x, y, 1)[0] == pytest.approx(-3.4, abs=0.3)


def test_periodogram_of_a_tapered_periodogram_is_its_own():
    fitted = TaperedPeriodogram(30).fit(OIL)
    display = PeriodogramDisplay.from_estimator(fitted, columns="WTI")
    assert_array_equal(display.periodogram[0], fitted.periodogram_[:, 1])
    expected = local_whittle(OIL["WTI"], 30, diff=0, taper="hurvich-chen")
    assert display.d[0] == pytest.approx(expected)


def test_a_constant_column_gets_an_empty_periodogram():
    with pytest.warns(UserWarning, match="constant"):
        display = PeriodogramDisplay.from_estimator(
            LocalWhittleEstimator(), OIL.assign(WTI=0.1)
        )
    display.figure_.savefig(io.BytesIO(), dpi=30)
    assert not display.periodogram[1].any()


def test_bandwidth_display_holds_each_fit():
    estimator = LocalWhittleEstimator(method="gph")
    display = BandwidthDisplay.from_estimator(estimator, OIL, [20, 0.7], alpha=0.2)
    fit = LocalWhittleEstimator(0.7, method="gph").fit(OIL)
    assert display.bandwidths[:, 0].tolist() == [20, 65]
    assert_allclose(display.axes_[1].lines[0].get_ydata()[1], fit.d_[1])
    assert_allclose(display.upper[1], fit.conf_int(0.2)[:, 1])
    assert display.chosen.tolist() == [48, 48]
    with pytest.raises(ValueError, match="bandwidths must"):
        BandwidthDisplay.from_estimator(estimator, OIL, 0.7)


@pytest.mark.parametrize("kind", [CointRankSelector, CointegratingSubspaceEstimator])
def test_bandwidth_display_of_a_system_shows_its_rank(kind):
    X = make_cointegrated(600, 3, rank=2, b=0.7, random_state=0)[0]
    display = BandwidthDisplay.from_estimator(kind(), X, [5, 100])
    ranks = [kind(bandwidth=m).fit(X).rank_ for m in (5, 100)]
    assert display.ax_.lines[0].get_ydata().tolist() == ranks
    assert display.ax_.get_ylabel() == "Cointegrating rank"


def test_cointegration_display_shows_subspaces_and_spreads():
    X = make_cointegrated(4000, 4, rank=2, b=[0.5, 1.0], random_state=0)[0]
    fitted = CointegratingSubspaceEstimator(output="trends").fit(X)
    display = CointegrationDisplay.from_estimator(fitted, X)
    assert len(display.ax_.get_legend().texts) == len(fitted.subspace_dims_)
    spreads = X @ fitted.cointegrating_vectors_.T
    for line, spread in zip(display.axes_[1].lines, spreads.T, strict=True):
        assert np.corrcoef(line.get_ydata(), spread)[0, 1] == pytest.approx(1)


def test_cointegration_display_looks_inside_a_forecaster():
    fitted = FractionalForecaster(cointegration=CointRankSelector()).fit(OIL)
    ax = plt.figure().add_axes((0.1, 0.1, 0.8, 0.8))
    display = CointegrationDisplay.from_estimator(fitted, ax=ax)
    assert_array_equal(display.times, OIL.index)
    assert not ax.get_position().overlaps(display.axes_[1].get_position())
    with pytest.raises(ValueError, match="no cointegration estimator"):
        CointegrationDisplay.from_estimator(FractionalForecaster(), OIL)


@pytest.mark.parametrize("history", [True, False])
def test_forecast_display_puts_each_forecast_at_its_target(history):
    fitted = FractionalForecaster(horizon=3, history=history).fit(OIL[:300])
    display = ForecastDisplay.from_estimator(fitted, OIL, alpha=0.2, n_rows=50)
    assert_allclose(display.observed, OIL[-50:])
    assert_allclose(display.predicted, fitted.predict(OIL).shift(3)[-50:])
    lower = fitted.update(OIL).forecast_interval(0.2)[0]
    assert_allclose(display.lower, lower)
    assert_array_equal(display.future, lower.index)
