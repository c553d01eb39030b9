"""Imports point one way, and the optional packages stay unloaded."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import skfrac

PACKAGE = Path(skfrac.__file__).parent
BELOW = {"core": [], "_time": ["core"], "_input": ["_time", "core"]}
BELOW["stats"] = ["_input", *BELOW["_input"]]
BELOW["datasets"] = BELOW["_forecasting"] = BELOW["stats"]
BELOW["estimators"] = ["stats", "_forecasting", *BELOW["stats"]]
BELOW["panel"] = ["estimators", *BELOW["estimators"]]
BELOW["model_selection"] = BELOW["adapters"] = ["panel", *BELOW["panel"]]
BELOW["plotting"] = ["model_selection", *BELOW["model_selection"]]
BELOW["_compat"] = ["adapters", "plotting", *BELOW["plotting"]]
METHODS = sorted(path.parent.name for path in PACKAGE.glob("stats/*/__init__.py"))


def imports(layer):
    for path in (PACKAGE / layer).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{path.name} has a relative import"
                yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_every_folder_is_a_known_layer():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(BELOW)


@pytest.mark.parametrize("layer", BELOW)
def test_a_layer_imports_only_those_below_it(layer):
    used = {name.split(".")[1] for name in imports(layer) if name.startswith("skfrac.")}
    assert used <= {layer, "_format", *BELOW[layer]}


@pytest.mark.parametrize("package", METHODS)
def test_a_method_imports_no_other(package):
    names = [n for n in imports(f"stats/{package}") if n.startswith("skfrac.stats.")]
    assert {name.split(".")[2] for name in names} <= {package, "_shared"}


def test_every_method_is_in_a_package():
    assert {path.stem for path in PACKAGE.glob("stats/*.py")} == {"__init__"}


def test_the_kernels_need_only_numpy_and_scipy():
    used = {name.split(".")[0] for name in imports("core")}
    assert used - sys.stdlib_module_names <= {"numpy", "scipy", "skfrac"}


@pytest.mark.parametrize("layer", BELOW)
def test_nothing_private_is_taken_from_scikit_learn(layer):
    assert not [n for n in imports(layer) if n.startswith("sklearn") and "._" in n]


def test_importing_loads_no_optional_package():
    code = "import sys, skfrac, skfrac.plotting; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "skfrac.plotting" in loaded
    optional = {"matplotlib", "dask", "distributed", "statsmodels", "tqdm"}
    frameworks = {"statsforecast", "mlforecast", "skforecast", "sktime"}
    assert not (optional | frameworks) & set(loaded)
