"""ARFIMA against published fits, statsmodels, and the rules of every estimator."""

import pickle
import tracemalloc
from itertools import product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import toeplitz
from scipy.special import gamma
from scipy.stats import multivariate_normal, norm
from sklearn.base import clone

from skfrac import ARFIMA, Panel, SkfracWarning
from skfrac.core.arfima_likelihood import Sample
from skfrac.datasets import make_arfima
from skfrac.model_selection import backtest

DAYS = pd.date_range("2020-01-01", periods=300, name="ds")
WIDE = pd.DataFrame(make_arfima(300, [0.2, 0.9], ar=-0.4, random_state=0) + 9, DAYS)
WIDE.columns = ["a", "b"]
INPUT = np.random.default_rng(1).normal(size=300)
DRIVEN = WIDE.add(2 * INPUT, axis=0).assign(u=INPUT)


@pytest.fixture(scope="module")
def fitted():
    return ARFIMA(1, 0).fit(WIDE[:250])


def noise_covariance(d, n):
    """Hosking's (1981) formula."""
    k = np.arange(n)
    ratio = gamma(k + d) / gamma(k + 1 - d)
    return toeplitz(gamma(1 - 2 * d) / gamma(d) / gamma(1 - d) * ratio)


def test_statas_fit_of_the_mount_campito_tree_rings(public_file):
    fit = ARFIMA().fit(pd.read_csv(public_file("campito.csv"))).summary().iloc[0]
    assert (fit["p"], fit["q"]) == (0, 0)
    assert_allclose(fit[["d", "se"]], [0.4468887, 0.0103497], atol=1e-6)
    assert_allclose(fit[["mean", "sigma2"]], [44.01432, 63.92927], atol=1e-4)
    assert_allclose(
        fit[["mean_se", "log_likelihood"]], [9.174317, -18907.279], atol=1e-3
    )


def test_the_published_fit_of_englands_temperature(public_file):
    """Bhansali and Kokoszka's (2003) figures lie on our peak, just below its top."""
    X = pd.read_csv(public_file("england_temperature.csv"))
    fit = ARFIMA(1, 1).fit(X)
    found = fit.summary().iloc[0][["d", "ar_1", "ma_1", "mean"]]
    assert_allclose(found, [0.28, -0.77, 0.66, 9.14], atol=0.025)
    sample = Sample(X.to_numpy()[:, 0], np.empty((len(X), 0)), 0)
    theirs = sample.regress(np.array([0.28, -0.77, -0.66]), 1).log_likelihood
    assert 0 < fit.log_likelihood_[0] - theirs < 0.1


@pytest.mark.parametrize(("d", "diff"), [(0.2, 0), (0.9, 1)])
def test_the_likelihood_is_the_dense_normal_density(d, diff):
    X = pd.DataFrame({"u": INPUT[:120]})
    X["y"] = make_arfima(120, d, random_state=0)[:, 0] + X["u"]
    fit = ARFIMA(0, 0, exog="u").fit(X)
    z = np.diff(X["y"] - fit.coef_[0, 0] * X["u"], diff) - fit.mean_[0]
    S = fit.sigma2_[0] * noise_covariance(fit.d_[0] - diff, len(z))
    assert_allclose(fit.log_likelihood_, multivariate_normal(cov=S).logpdf(z))


@pytest.mark.parametrize(("p", "d", "q", "trend"), [(2, 0, 1, "c"), (1, 1, 1, "t")])
def test_a_whole_d_gives_statsmodels_arima(p, d, q, trend):
    arima = pytest.importorskip("statsmodels.tsa.arima.model")
    y = make_arfima(300, d, ar=[0.5, -0.3][:p], ma=0.4, random_state=2)[:, 0]
    y += 2 * INPUT + d * np.arange(300) + 5
    ours = ARFIMA(p, q, d=d, exog=1).fit(np.column_stack([y, INPUT])[:290])
    peer = arima.ARIMA(y[:290], INPUT[:290], (p, d, q), trend=trend)
    peer = peer.fit(method_kwargs={"pgtol": 1e-9, "factr": 1e3}, cov_type="approx")
    names = ["mean", "coef_1", *(f"ar_{i + 1}" for i in range(p)), "ma_1"]
    row = ours.summary().iloc[0]
    assert_allclose(row[[*names, "sigma2"]], peer.params, atol=1e-3)
    assert_allclose(row[[f"{name}_se" for name in names]], peer.bse[:-1], rtol=0.03)
    assert_allclose(row[["log_likelihood", "bic"]], [peer.llf, peer.bic], atol=1e-3)
    ahead, future = peer.get_forecast(10, exog=INPUT[290:]), INPUT[290:, None]
    assert_allclose(ours.forecast(exog=future)[:, 0], ahead.predicted_mean, atol=5e-3)
    bounds = np.hstack(ours.forecast_interval(0.2, exog=future))
    assert_allclose(bounds, ahead.conf_int(alpha=0.2), atol=5e-3)
    errors = ours.transform(np.column_stack([y, INPUT])[:290])[d:, 0]
    assert_allclose(errors, peer.resid[d:], atol=2e-3)


def test_the_interval_ends_where_the_dense_restricted_likelihood_has_dropped():
    x = make_arfima(150, 0.5, random_state=0)[:, 0]
    z = np.diff(x)

    def restricted(d):
        S = noise_covariance(d - 1, len(z))
        return -(len(z) * np.log(z @ np.linalg.solve(S, z)) + np.linalg.slogdet(S)[1])

    lower, upper = ARFIMA(0, 0).fit(x[:, None]).conf_int(0.01)[0]
    assert lower < 0.5 < upper
    top = max(map(restricted, np.linspace(lower, upper, 30)))
    drops = [top - restricted(lower), top - restricted(upper)]
    assert_allclose(np.sqrt(drops), norm.ppf(0.995), atol=0.03)


@pytest.mark.filterwarnings("ignore::skfrac.SkfracWarning")
@pytest.mark.parametrize("seed", range(3))
def test_no_point_of_a_grid_is_above_the_fit(seed):
    """With needless AR and MA terms, the likelihood has several peaks."""
    x = make_arfima(200, 0.1, random_state=seed)
    sample, roots = Sample(x[:, 0], x[:, :0], 0), np.linspace(-0.95, 0.95, 14)
    grid = [(d, a, a + gap) for d, a, gap in product([-0.3, 0.1], roots, [-0.04, 0.04])]
    highest = max(sample.regress(np.array(point), 1).log_likelihood for point in grid)
    assert ARFIMA(1, 1).fit(x).log_likelihood_[0] >= highest


def test_the_orders_have_the_least_bic():
    X = make_arfima(600, 0.2, ar=[0.4, -0.5], random_state=0)
    auto = ARFIMA(q=0).fit(X)
    with pytest.warns(SkfracWarning, match="autocorrelated"):
        bics = [ARFIMA(p, 0).fit(X).bic_[0] for p in range(3)]
    assert auto.p_[0] == np.argmin(bics) == 2
    assert_allclose(auto.bic_, min(bics))


def test_d_is_found_over_its_whole_range():
    d = [-0.4, 0, 0.45, 0.55, 1, 1.4]
    fit = ARFIMA(0, 0).fit(make_arfima(2000, d, random_state=0))
    assert (np.abs(fit.d_ - d) < 3 * fit.se_).all()
    assert_allclose(fit.se_, np.sqrt(6 / np.pi**2 / 2000), rtol=0.1)


def test_a_drift_is_kept_only_if_it_is_there():
    walk = make_arfima(400, 1, random_state=0)
    fit = ARFIMA(0, 0).fit(walk + np.outer(np.arange(400), [0, 0.5]))
    assert fit.mean_[0] == 0
    assert fit.mean_[1] == pytest.approx(0.5, abs=0.15)


@pytest.mark.parametrize("unit", [1e-120, -3.0, 1e120])
def test_units_and_offsets_change_nothing(fitted, unit):
    other = clone(fitted).fit((WIDE[:250] + 1e4) * unit)
    assert_allclose(other.conf_int(), fitted.conf_int(), atol=1e-4)
    assert_allclose(other.forecast(3) / unit - 1e4, fitted.forecast(3), atol=1e-4)
    assert other.score((WIDE[250:] + 1e4) * unit) == pytest.approx(
        fitted.score(WIDE[250:]), abs=1e-4
    )


def test_innovations_are_the_errors_of_forecasts_and_have_no_seams(fitted):
    whole = fitted.transform(WIDE)
    assert_allclose(fitted.transform(WIDE[250:]), whole[250:])
    assert_allclose(fitted.transform(WIDE[:100]), whole[:100], atol=1e-10)
    later = pickle.loads(pickle.dumps(fitted)).update(WIDE[250:270])
    ahead = later.forecast()
    assert_allclose(WIDE[270:271] - ahead, whole[270:271])
    std = (later.forecast_interval(2 * norm.cdf(-1))[1] - ahead).to_numpy()
    density = norm.logpdf(whole[270:271], scale=std).mean()
    assert later.log_likelihood(WIDE[270:271]) == pytest.approx(density)


def test_the_score_prefers_the_true_model(fitted):
    plain = ARFIMA(0, 0, d=[0.45, 1.2])
    with pytest.warns(SkfracWarning, match="autocorrelated"):
        plain.fit(WIDE[:250])
    assert plain.score(WIDE[250:]) < fitted.score(WIDE[250:])


def test_quantiles_are_named_and_bound_the_interval(fitted):
    fan = fitted.forecast_quantiles((0.5, 0.025), 4)
    assert fan.columns.tolist() == ["a_q50", "a_q2.5", "b_q50", "b_q2.5"]
    assert fan.index.equals(DAYS[250:254])
    assert_allclose(fan.iloc[:, ::2], fitted.forecast(4))
    assert_allclose(fan.iloc[:, 1::2], fitted.forecast_interval(horizon=4)[0])


def test_missing_cells_are_skipped_and_a_forecast_keeps_its_dates():
    X = WIDE[["a"]].copy()
    X.iloc[[0, 100, -2, -1]] = np.nan
    fit, closed = ARFIMA(0, 0).fit(X), ARFIMA(0, 0).fit(X.dropna().to_numpy())
    assert_array_equal(fit.transform(X).isna(), X.isna())
    assert_allclose(fit.forecast(3), closed.forecast(5)[2:])


def test_a_row_without_its_input_is_missing():
    X = DRIVEN.assign(u=DRIVEN["u"].mask(DAYS[50] == DAYS))
    fits = [ARFIMA(1, 0, exog="u").fit(Z) for Z in (X, X.dropna())]
    assert_allclose(fits[0].coef_, fits[1].coef_)
    assert_allclose(fits[0].coef_, 2, atol=0.2)


def test_memory_is_linear_in_the_rows():
    X = make_arfima(20_000, 0.3, ar=0.5, random_state=0)
    tracemalloc.start()
    ARFIMA(1, 0).fit(X).forecast(5)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 104 * X.nbytes


@pytest.mark.parametrize("exog", [None, "u"])
def test_a_panel_gives_each_entity_its_own_fit(exog):
    wide = WIDE if exog is None else DRIVEN
    long = wide.reset_index().melt(
        ["ds", "u"][: 2 if exog else 1], ["a", "b"], "unique_id", "y"
    )
    model, train = ARFIMA(1, 0, exog=exog), long["ds"] < DAYS[290]
    panel, own = Panel(model).fit(long[train]), clone(model).fit(wide[:290])
    assert_allclose(panel.summary()["d"], own.d_)
    assert_allclose(panel.transform(long)["y"], own.transform(wide).T.stack())
    assert panel.score(long[~train]) == pytest.approx(own.score(wide[290:]))
    assert_allclose(panel.estimator_for("b").conf_int(), own.conf_int()[1:])
    options = {"horizon": 5, "n_origins": 2, "refit": False, "quantiles": 0.9}
    assert_allclose(
        backtest(Panel(model), long, **options)[["y_forecast", "y_q90"]],
        backtest(model, wide, **options)[["y_forecast", "y_q90"]],
    )


def test_a_new_entity_borrows_the_dynamics_but_not_the_level_or_scale():
    old = WIDE.reset_index().assign(unique_id="old", y=WIDE["a"].array)
    old = old[["unique_id", "ds", "y"]]
    new = old.assign(unique_id="new", y=100 * old["y"] + 1e6)
    panel = Panel(ARFIMA(1, 0)).fit(old).update(new)
    for bound in panel.forecast_interval(horizon=3):
        y = bound.set_index("unique_id")["y"]
        assert_allclose((y["new"] - 1e6) / 100, y["old"], atol=0.05)


def test_a_backtest_has_the_quantiles(fitted):
    table = backtest(fitted, WIDE[:254], horizon=4, n_origins=1, quantiles=[0.9, 0.1])
    fan = fitted.forecast_quantiles([0.9, 0.1], 4).to_numpy()
    assert_allclose(table[["y_q90", "y_q10"]], np.vstack([fan[:, :2], fan[:, 2:]]))


NOISE = make_arfima(300, 0, random_state=0)
STEPS = np.arange(300.0)[:, None]


@pytest.mark.parametrize(
    ("model", "X", "message"),
    [
        (ARFIMA(0, 0), np.diff(NOISE, axis=0), "d is on a boundary"),
        (ARFIMA(0, 0), NOISE.cumsum(0).cumsum(0), "d is on a boundary"),
        (ARFIMA(0, 1, d=0), np.diff(NOISE, 2, axis=0), "MA root"),
        (ARFIMA(1, 0, d=0), NOISE.cumsum(0).cumsum(0), "AR root"),
        (ARFIMA(0, 0), NOISE + 3 * (STEPS % 7 == 0), "autocorrelated"),
        (ARFIMA(0, 0, exog=1), np.hstack([NOISE, 0 * NOISE + 2]), "adds nothing"),
        (ARFIMA(0, 0), np.hstack([NOISE, NOISE * np.nan]), "no values in column 1"),
    ],
)
def test_a_doubtful_fit_gets_a_warning(model, X, message):
    with pytest.warns(SkfracWarning) as caught:
        model.fit(X)
    assert any(message in str(warning.message) for warning in caught)


def test_a_second_peak_gets_a_warning_and_widens_the_interval():
    X = make_arfima(500, 0.3, n_features=20, ar=0.5, random_state=0)
    with pytest.warns(SkfracWarning, match="another peak"):
        fit = ARFIMA(1, 0).fit(X)
    assert (np.ptp(fit.conf_int(), axis=1) > 8 * fit.se_).any()


def test_a_constant_and_a_line_are_continued():
    with pytest.warns(SkfracWarning, match="constant in columns 0, 1, 2"):
        fit = ARFIMA().fit(np.hstack([0 * STEPS, 0 * STEPS + 0.1, 3 * STEPS]))
    for bound in fit.forecast_interval(horizon=2):
        assert_allclose(bound, [[0, 0.1, 900], [0, 0.1, 903]])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ARFIMA(-1).fit(NOISE), "p must be 'auto' or an integer from 0 to 24"),
        (lambda: ARFIMA(d=2).fit(NOISE), "from -0.5 to 1.5"),
        (lambda: ARFIMA(3, 3).fit(NOISE[:11]), "at least 12"),
        (lambda: ARFIMA(0, 0).fit(NOISE).forecast(5001), "from 1 to 5000"),
        (lambda: ARFIMA(1, 0, exog="u").fit(DRIVEN).forecast(), "future values"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_the_interval_of_a_trending_series_does_not_depend_on_the_slope():
    """It may reach below 0.5, where the series is stationary about its trend."""
    X = make_arfima(150, 0.6, random_state=0) + STEPS[:150] * [0.5, 5]
    first, second = ARFIMA(0, 0).fit(X).conf_int(0.001)
    assert_allclose(first, second, atol=1e-4)
    assert first[0] < 0.45 < 0.6 < first[1]


@pytest.mark.filterwarnings("ignore::skfrac.SkfracWarning")
def test_a_spare_ma_term_does_not_undo_a_needless_difference():
    """d = 1.1 with an MA root at 1 is the same model as d = 0.1."""
    X = make_arfima(250, 0.1, n_features=12, ar=0.5, random_state=0)
    assert ARFIMA(1, 1).fit(X).d_.max() < 0.7
