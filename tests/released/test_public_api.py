"""A program written for a release runs on every later one."""

import inspect
import json
from importlib import import_module
from pathlib import Path
from runpy import run_path

import pytest

HERE = Path(__file__).parent
RECORD = run_path(str(HERE / "record.py"))
RELEASES = sorted(HERE.glob("api*.json"))  # api.json is that of 0.1.0
# Defaults that gave wrong results, and what they are now. See docs/upgrading.md.
MENDED = {
    ("skfrac.FractionalForecaster", "lags"): "'auto'",
    # Still 0.5 beside a cointegration estimator, which is all that 0.1.0 took.
    ("skfrac.FractionalForecaster", "cointegration_weight"): "'auto'",
    ("skfrac.CointRankSelector", "method"): "'auto'",
}


@pytest.fixture(scope="module")
def api():
    return RECORD["describe_api"]()


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text())


def test_no_name_has_gone(api, released):
    assert set(released) <= set(api)


def test_every_call_still_means_the_same(api, released):
    for name, pinned in released.items():
        if pinned is None:
            continue
        now = {each[0]: each[2] for each in api[name]}
        mended = {key for key in now if MENDED.get((name, key)) == now[key]}
        pinned = [[k, kind, now[k] if k in mended else v] for k, kind, v in pinned]
        positional = [each for each in pinned if each[1].startswith("POSITIONAL")]
        assert api[name][: len(positional)] == positional, name
        assert all(each in api[name] for each in pinned), name
        added = [each for each in api[name] if each not in pinned]
        assert all(default != "required" for *_, default in added), name


@pytest.mark.parametrize("module", RECORD["MODULES"])
def test_every_public_object_is_documented(module):
    module = import_module(module)
    for name in module.__all__:
        thing = getattr(module, name)
        if inspect.ismodule(thing):
            continue
        assert ">>>" in thing.__doc__, f"{name} has no example"
        if not RECORD["takes_arguments"](thing):
            continue
        for parameter in inspect.signature(thing).parameters:
            documented = " ".join(
                inspect.getdoc(c) or "" for c in getattr(thing, "__mro__", [thing])
            )
            assert parameter in documented, f"{name} does not describe {parameter}"
