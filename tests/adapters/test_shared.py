import importlib
import sys

import pytest

import skfrac.adapters


@pytest.mark.parametrize(
    "name", ["statsforecast", "mlforecast", "skforecast", "sktime"]
)
def test_an_adapter_without_its_framework_says_what_to_install(name, monkeypatch):
    for module in [name, *(m for m in sys.modules if m.startswith(f"{name}."))]:
        monkeypatch.setitem(sys.modules, module, None)
    monkeypatch.delitem(sys.modules, f"skfrac.adapters.{name}", raising=False)
    with pytest.raises(ImportError, match=rf'pip install "\.\[{name}\]"'):
        importlib.import_module(f"{skfrac.adapters.__name__}.{name}")
