"""The history table: where rows given to a filter stand among the remembered ones."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline

from skfrac import FractionalDifferencer, LocalWhittleEstimator, fractional_difference
from skfrac._input.history import History
from skfrac.datasets import load_treasury_yields, make_arfima

FORMS = {
    "dated": lambda frame: frame,
    "numbered": lambda frame: frame.reset_index(drop=True),
    "bare": lambda frame: frame.to_numpy(),
}
forms = pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)


def close(a, b):
    assert_allclose(np.asarray(a), np.asarray(b), rtol=0, atol=1e-8)


def draw_frame(seed, holes):
    rng = np.random.default_rng(seed)
    X = make_arfima(200, rng.uniform(0, 1.6, 2), random_state=rng) + 100
    if holes:
        X[rng.choice(len(X), 8), rng.integers(2, size=8)] = np.nan
    return pd.DataFrame(X, pd.date_range("2020", periods=len(X)), ["a", "b"])


frames = st.builds(draw_frame, st.integers(0, 10**6), st.booleans())


@forms
@given(frames, st.integers(100, 199))
def test_a_fold_is_the_tail_of_the_whole(causal, form, frame, cut):
    X = form(frame)
    fitted = clone(causal).fit(X[:cut])
    whole = fitted.transform(X)
    close(fitted.transform(X[cut:]), whole[cut:])
    close(fitted.transform(X[cut : cut + 1]), whole[cut : cut + 1])
    # Without history the whole is the same, so it cannot share a fault with the fold.
    close(whole, clone(causal).set_params(history=False).fit(X[:cut]).transform(X))


@forms
@given(frames, st.integers(4, 199))
def test_no_look_ahead(causal, form, frame, t):
    fitted = clone(causal).fit(form(frame)[:150])
    changed = frame.copy()
    changed.iloc[t:] = -3 * changed.iloc[t:]
    expected = fitted.transform(form(frame))[:t]
    close(fitted.transform(form(changed))[:t], expected)
    close(fitted.transform(form(frame)[:t]), expected)


@forms
@pytest.mark.parametrize("rows", [slice(120, 160), slice(290, 330), slice(0, 300)])
def test_remembered_rows_are_recognised(causal, frame, form, rows):
    X = form(frame)
    causal.fit(X[:300])
    close(causal.transform(X[rows]), causal.transform(X)[rows])


def test_rows_are_matched_within_rounding_error(causal, frame):
    X = frame.to_numpy()
    causal.fit(X[:300])
    close(causal.transform(X[100:200] * (1 + 1e-13)), causal.transform(X)[100:200])


@pytest.mark.filterwarnings("ignore:No rows are known to the fit")
@pytest.mark.parametrize("form", ["dated", "numbered"])
@pytest.mark.parametrize("start", [0, 100])
def test_a_fold_in_a_hole_sees_only_earlier_rows(causal, frame, form, start):
    X = FORMS[form](frame)
    causal.fit(pd.concat([X[:start], X[start + 100 :]]))
    alone = causal.transform(X[start : start + 100])
    close(alone, causal.set_params(history=False).transform(X[: start + 100])[start:])


def test_a_renumbered_frame_continues_the_history(causal, frame):
    X = frame.reset_index(drop=True)
    causal.fit(X[:300])
    close(causal.transform(X[300:].reset_index(drop=True)), causal.transform(X)[300:])


def test_without_history_x_is_a_series_of_its_own(frame):
    fitted = FractionalDifferencer(1, center=None, history=False).fit(frame[:300])
    assert_array_equal(fitted.transform(frame[300:]).iloc[0], frame.iloc[300])
    assert len(pickle.dumps(fitted)) < 1000


@pytest.mark.parametrize("tick", [1e-9, 0.25, 2.0])
@pytest.mark.parametrize("seed", range(3))
def test_repeated_prices_and_flat_stretches_do_not_pass_for_a_run(tick, seed):
    prices = np.round(make_arfima(900, 0.9, random_state=seed) / tick) * tick
    prices[790:810] = prices[790]
    fitted = FractionalDifferencer(0.6).fit(prices[:800])
    whole = fitted.transform(prices)
    for t in range(800, 897):
        for size in (1, 3, 30):
            close(fitted.transform(prices[t : t + size]), whole[t : t + size])
        fitted.update(prices[t : t + 1])
    close(fitted.transform(prices[300:420]), whole[300:420])


def test_a_periodic_series_is_continued():
    X = np.tile([1.0, 4.0, 2.0, 8.0, 5.0], 60)[:, None]
    fitted = FractionalDifferencer(0.4).fit(X[:200])
    close(fitted.transform(X[200:]), fitted.transform(X)[200:])


@forms
def test_rows_one_at_a_time_equal_one_batch(estimator, frame, form):
    frame.iloc[[372, 380, 381], [0]] = np.nan
    X = form(frame)
    batch = estimator.fit(X[:360]).transform(X[360:])
    for t in range(360, 400):
        close(estimator.transform(X[t : t + 1]), batch[t - 360 : t - 359])
        assert estimator.update(X[t : t + 1]) is estimator


@forms
def test_rows_sent_twice_count_once(causal, frame, form):
    X = form(frame)
    expected = causal.fit(X[:300]).transform(X[300:])[60:]
    for rows in [slice(300, 330), slice(300, 330), slice(320, 360), slice(100, 120)]:
        causal.update(X[rows])
    if not isinstance(X, np.ndarray):
        causal.update(X[359:360])
    close(causal.transform(X[360:]), expected)


def test_late_and_revised_rows_take_their_place_by_date(causal, frame):
    expected = clone(causal).fit(frame[:300]).transform(frame)[360:]
    causal.fit(frame[:300]).update(frame[330:360] + 1)
    causal.update(frame[300:330]).update(frame[330:360])
    close(causal.transform(frame[360:]), expected)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda X: X * np.inf,
        lambda X: X[["a", "b"]],
        lambda X: X.sample(frac=1, random_state=0),
        lambda X: X.tz_localize("UTC"),
    ],
)
def test_a_failed_update_changes_nothing(causal, frame, spoil):
    before = pickle.dumps(causal.fit(frame[:300]))
    with pytest.raises(ValueError, match=r"infinity|feature names|shuffled|time zone"):
        causal.update(spoil(frame[300:]))
    assert pickle.dumps(causal) == before


def test_a_failed_fit_changes_nothing(estimator, frame):
    expected = estimator.fit(frame).transform(frame)
    with pytest.raises(ValueError, match="Too few rows"):
        estimator.fit(frame[["b", "a"]] * np.nan)
    assert_array_equal(estimator.transform(frame), expected)


def test_transform_and_score_change_nothing(estimator, frame):
    before = pickle.dumps(estimator.fit(frame[:300]))
    estimator.transform(frame[300:])
    estimator.score(frame[300:])
    assert pickle.dumps(estimator) == before


def test_the_history_is_a_copy(causal, frame):
    X = frame.to_numpy(copy=True)
    expected = causal.fit(X[:300]).update(X[300:320]).transform(X[320:])
    X[:320] = 0
    assert_array_equal(causal.transform(X[320:]), expected)


def test_a_windowed_step_reads_only_the_window(monkeypatch):
    X = make_arfima(20_100, 0.4, random_state=0)
    X = pd.DataFrame(X, pd.date_range("2000", periods=len(X), freq="h"))
    fitted = FractionalDifferencer(0.4, window=30).fit(X[:20_000])
    training_rows = fitted._history.chunks[0]
    sizes, rows = [], History.rows
    monkeypatch.setattr(
        History, "rows", lambda *args: sizes.append(len(rows(*args))) or rows(*args)
    )
    for t in range(20_000, 20_100):
        fitted.transform(X[t : t + 1])
        fitted.update(X[t : t + 1])
    assert 0 < max(sizes) <= 30
    assert np.shares_memory(fitted._history.chunks[0], training_rows)
    assert len(fitted._history.chunks) < 8


def test_a_pickled_pipeline_continues_where_it_stopped(frame):
    y = frame["a"].shift(-1).ffill()
    pipeline = make_pipeline(FractionalDifferencer(), LocalWhittleEstimator(), Ridge())
    expected = pipeline.fit(frame[:300], y[:300]).predict(frame[300:])[50:]
    rows = frame[300:350]
    for _, step in pipeline.steps[:-1]:
        rows = step.update(rows).transform(rows)
    close(pickle.loads(pickle.dumps(pipeline)).predict(frame[350:]), expected)


def test_transform_is_safe_from_several_threads(estimator, frame):
    estimator.fit(frame[:300])
    parts = [frame[start : start + 110] for start in range(0, 300, 10)]
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(estimator.transform, parts))
    for part, result in zip(parts, results):
        assert_array_equal(result, estimator.transform(part))


def test_a_fresh_file_that_lost_its_first_row_continues_the_history(frame):
    X = frame.reset_index(drop=True)
    fitted = FractionalDifferencer(1).fit(X[100:300])
    close(fitted.transform(X[299:320].reset_index(drop=True)[1:]), X.diff()[300:320])


def test_a_revised_row_among_numbered_ones_replaces_its_copy(frame):
    X = frame.reset_index(drop=True)
    wrong = X[:300].copy()
    wrong.iloc[296] += 1
    fitted = FractionalDifferencer(0.5, center=None).fit(wrong).update(X[295:300])
    close(fitted.transform(X[300:]), fractional_difference(X, 0.5)[300:])


def test_losing_the_dates_is_warned_of(frame):
    fitted = FractionalDifferencer().fit(frame[:300])
    with pytest.warns(UserWarning, match="no dates"):
        fitted.update(frame[300:].reset_index(drop=True))


def test_text_dates_are_read_in_the_order_that_the_fit_saw(frame):
    for form in ("%m/%d/%Y", "%d/%m/%Y"):
        X = frame.set_axis(frame.index.strftime(form))
        fitted = FractionalDifferencer(1).fit(X[:300])
        for t in range(280, 301):
            close(fitted.transform(X[t : t + 1]), frame.diff()[t : t + 1])


def test_overlapping_updates_of_a_rate_near_zero_count_once():
    rate = load_treasury_yields()[["3month"]].to_numpy()[4500:5600]
    fitted = FractionalDifferencer(0.4, center=None).fit(rate[:500])
    for t in range(500, 1099):
        fitted.update(rate[t - 50 : t + 1])
    close(fitted.transform(rate[1099:]), fractional_difference(rate, 0.4)[1099:])


def test_a_run_that_stands_twice_is_placed_at_its_later_copy(frame):
    X = frame.to_numpy()[np.r_[:300, 280:300, 300:400]]
    fitted = FractionalDifferencer(0.4).fit(X[:320])
    close(fitted.transform(X[310:]), fitted.transform(X)[310:])
