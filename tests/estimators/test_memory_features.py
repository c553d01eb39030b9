import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.ensemble import HistGradientBoostingRegressor

from skfrac import FractionalForecaster, MemoryFeatures, Panel, SkfracWarning
from skfrac.datasets import load_treasury_yields, make_arfima

X = np.log(load_treasury_yields().diff().abs().resample("W").mean() + 0.005)[:600]


def test_outputs_are_the_forecaster_s_column_by_column():
    holed = X.copy()
    holed.iloc[:50, 1] = holed.iloc[450, 1] = np.nan
    fitted = MemoryFeatures([4, 1], common=True).fit(holed[:400])
    features, name = fitted.transform(holed), X.columns[1]
    kinds = ["surprise", "scale", "ahead_4", "ahead_1", "joint_4", "joint_1"]
    kinds += ["change_4", "change_1"]
    assert features.columns[8:16].tolist() == [f"{name}_{kind}" for kind in kinds]

    def predicted(**options):
        return FractionalForecaster(**options).fit(holed[:400]).predict(holed)[name]

    assert_allclose(features[f"{name}_ahead_4"], predicted(horizon=4))
    assert_allclose(features[f"{name}_joint_1"], predicted(cointegration="auto"))
    assert_allclose(features[f"{name}_change_1"], predicted() - holed[name])
    surprise = holed[name].dropna() - predicted().dropna().shift()
    assert_allclose(features[f"{name}_surprise"].dropna(), surprise.fillna(0))


def test_the_scale_is_the_size_of_the_next_surprise():
    sizes = np.repeat([1, 4, 1, 0.3], 500)[:, None]
    walk = np.cumsum(sizes * make_arfima(2000, 0.0, random_state=0), axis=0)
    surprise, scale = MemoryFeatures().fit_transform(walk).T[:2]
    for spell in (slice(700, 1000), slice(1700, 2000)):
        assert scale[spell].mean() == pytest.approx(
            abs(surprise[spell]).mean(), rel=0.2
        )


def test_the_score_is_the_forecaster_s():
    scores = [FractionalForecaster(horizon=3), MemoryFeatures(3)]
    first, second = (each.fit(X[:400]).score(X[400:]) for each in scores)
    assert first == pytest.approx(second)


def test_a_boosted_model_gains_on_a_seasonal_series():
    x = make_arfima(3000, 0.6, random_state=0)[:, 0]
    x = pd.Series(
        x + 3 * np.random.default_rng(0).normal(size=24)[np.arange(3000) % 24]
    )
    usual = pd.concat([x.shift(lag) for lag in (0, 1, 2, 3, 4, 23)], axis=1).to_numpy()
    added = MemoryFeatures().fit(x[:2000]).transform(x).to_numpy()
    errors = []
    for features in (usual, np.hstack([usual, added])):
        model = HistGradientBoostingRegressor(max_iter=40).fit(
            features[:2000], x[1:2001]
        )
        errors.append(np.mean((model.predict(features[2000:-1]) - x[2001:]) ** 2))
    assert errors[1] < 0.7 * errors[0]


def test_an_empty_column_gives_nan_and_leaves_the_others():
    with pytest.warns(SkfracWarning, match="no values in column 'none'"):
        features = MemoryFeatures().fit_transform(X.assign(none=np.nan))
    assert features.iloc[:, -4:].isna().all(axis=None)
    assert_allclose(features.iloc[:, :-4], MemoryFeatures().fit_transform(X))


@pytest.mark.parametrize(
    "bad",
    [
        {"horizons": 0},
        {"horizons": []},
        {"horizons": [1.5]},
        {"common": "yes"},
        {"period": "week"},
        {"period": [24, 0]},
    ],
    ids=str,
)
def test_bad_parameters_are_named(bad):
    with pytest.raises(ValueError, match=f"{next(iter(bad))} must"):
        MemoryFeatures(**bad).fit(X)


def test_a_new_entity_of_another_size_gets_its_own_level_and_scale():
    values = make_arfima(300, 0.2, n_features=3, random_state=0) + 10
    long = pd.DataFrame(values * [1, 1, 1000]).rename_axis("ds").reset_index()
    long = long.melt("ds", var_name="unique_id", value_name="y").astype(
        {"unique_id": int}
    )
    new = long[long["unique_id"] == 2]
    features = Panel(MemoryFeatures()).fit(long.drop(new.index)).transform(new)[100:]
    assert features["y_ahead_1"].mean() == pytest.approx(new["y"].mean(), rel=0.03)
    assert features["y_scale"].mean() == pytest.approx(800, rel=0.25)


@pytest.mark.parametrize("history", [True, False, X], ids=["True", "False", "table"])
def test_each_half_of_the_training_rows_comes_from_a_fit_to_the_other(history):
    train = X[100:401]
    features = MemoryFeatures(2, history=history).fit_transform(train)
    known = X if history is X else train
    for own, other in [(train[:150], train[150:]), (train[150:], train[:150])]:
        expected = MemoryFeatures(2, history=known).fit(other).transform(own)
        assert_allclose(features.loc[own.index], expected, atol=1e-9)

    def long(wide):
        return wide.rename_axis("ds").unstack().rename("y").to_frame()

    inner = MemoryFeatures(2, history=long(X) if history is X else history)
    stacked = Panel(inner).fit_transform(long(train)).loc[X.columns[0]]
    assert_allclose(stacked, features.iloc[:, :4], atol=1e-9)


def test_training_rows_of_white_noise_do_not_know_their_targets():
    noise = np.random.default_rng(0).normal(size=(200, 150))
    table = pd.DataFrame(
        {
            "unique_id": np.arange(200).repeat(150),
            "ds": np.tile(pd.date_range("2020", periods=150), 200),
            "y": noise.ravel(),
        }
    )
    target, day = np.roll(noise, -1, axis=1).ravel(), np.tile(np.arange(150), 200)
    train, test = day < 120, (day >= 120) & (day < 149)
    panel, trees = (
        Panel(MemoryFeatures()),
        HistGradientBoostingRegressor(random_state=0),
    )
    trees.fit(panel.fit_transform(table[train]), target[train])
    assert trees.score(panel.transform(table[test]), target[test]) > -0.015
