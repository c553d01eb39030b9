import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

from skfrac import diagnose, local_whittle, stats
from skfrac.datasets import make_arfima


def test_each_column_gets_its_own_finding():
    t, orders = np.arange(3000), [0, 0.3, 1, 0, 0.3, 1]
    names = ["noise", "memory", "walk", "shifted", "seasonal", "misprinted"]
    X = pd.DataFrame(make_arfima(3000, orders, random_state=0), columns=names)
    X["shifted"] += 2 * (t > 1200)
    X["seasonal"] += 4 * np.sin(2 * np.pi * t / 24)
    X.loc[500, "misprinted"] += 900
    report = diagnose(X)
    assert_allclose(report["robust_d"], orders, atol=0.08)
    assert_allclose(report["d"], local_whittle(X))
    assert report.index[report["pvalue"] < 0.01].tolist() == ["shifted"]
    assert_allclose(
        report["pvalue"]["walk"],
        stats.spurious_memory_test(X["walk"]).pvalue,
        atol=0.02,
    )
    words = [
        "no clear",
        "stationary long",
        "random walk",
        "shifts",
        "24 rows",
        "1 spike",
    ]
    assert all(word in advice for word, advice in zip(words, report["advice"]))


def test_empty_constant_and_late_columns_are_reported_without_a_warning():
    X = make_arfima(300, 0.3, n_features=3, random_state=0)
    X[:, 0], X[:, 1], X[:100, 2] = np.nan, 5, np.nan
    report = diagnose(X)
    assert "too few" in report["advice"][0]
    assert "constant" in report["advice"][1]
    assert report["pvalue"].notna().tolist() == [False, False, True]
    assert_allclose(report["d"][2], local_whittle(X[100:, 2]))
