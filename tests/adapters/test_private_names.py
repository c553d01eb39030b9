"""Every name that skfrac uses of another library, and that the library may withdraw.

The hooks that sktime documents for subclasses, such as `_fit`, are not private.
"""

import inspect
import re
from functools import reduce
from importlib import import_module
from pathlib import Path

import pytest

import skfrac

# The module, the object in it, and a word that the object's source must hold, if any.
PRIVATE_NAMES = [
    # The base of the statsforecast model, for conformal intervals.
    ("statsforecast.models", "_TS._store_cs", ""),
    ("statsforecast.models", "_TS._add_conformal_intervals", ""),
    ("statsforecast.models", "_TS._add_predict_conformal_intervals", ""),
    # The column labels of sktime's intervals and quantiles.
    ("sktime.forecasting.base", "BaseForecaster._get_columns", ""),
    # What set_output has asked for.
    ("sklearn.base", "TransformerMixin.set_output", "_sklearn_output_config"),
    # The rest are read from the call stack, only to warn or to refuse.
    ("sys", "_getframe", ""),
    ("mlforecast.core", "TimeSeries", "_horizons"),
    ("mlforecast.forecast", "MLForecast.fit", ""),
    ("mlforecast.forecast", "MLForecast.predict", ""),
    ("mlforecast.forecast", "MLForecast.cross_validation", ""),
    ("mlforecast.forecast", "MLForecast.forecast_fitted_values", ""),
    ("mlforecast.target_transforms", "GlobalSklearnTransformer", ""),
    ("skforecast.utils.utils", "transform_series", "force_single_column"),
    ("sktime.transformations.adapt", "TabularToSeriesAdaptor", ""),
    ("sktime.forecasting.base", "BaseForecaster.predict_interval", ""),
    ("sktime.forecasting.base", "BaseForecaster.predict_quantiles", ""),
    ("sktime.forecasting.base", "BaseForecaster.predict_var", ""),
    (
        "sklearn.model_selection._search_successive_halving",
        "BaseSuccessiveHalving._run_search",
        "resource",
    ),
]


@pytest.mark.parametrize(("module", "name", "word"), PRIVATE_NAMES)
def test_the_name_is_still_there(module, name, word):
    pytest.importorskip(module.partition(".")[0])
    found = reduce(getattr, name.split("."), import_module(module))
    if word:
        assert re.search(rf"\b{word}\b", inspect.getsource(found))


def test_every_private_import_is_listed():
    listed = {(module, name.partition(".")[0]) for module, name, _ in PRIVATE_NAMES}
    imports = re.compile(
        r"^ *from (?!skfrac)([\w.]+) import (\([^)]*|.*)", re.MULTILINE
    )
    private = {
        (module, name)
        for path in Path(skfrac.__file__).parent.rglob("*.py")
        for module, names in imports.findall(path.read_text(encoding="utf-8"))
        for name in re.findall(r"\w+", names)
        if name.startswith("_") or "._" in module
    }
    assert private
    assert private <= listed
