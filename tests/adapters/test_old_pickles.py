"""Adapters that a release pickled give the output that they gave."""

import pickle
import runpy
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

HERE = Path(__file__).parent


@pytest.mark.parametrize("path", sorted(HERE.glob("*.pickle")), ids=lambda p: p.stem)
def test_the_output_is_the_same(path):
    for framework in ("mlforecast", "sktime", "statsforecast"):
        pytest.importorskip(framework)
    use = runpy.run_path(str(HERE / "record_pickles.py"))["use"]
    for name, (model, expected) in pickle.loads(path.read_bytes()).items():
        model = pickle.loads(model)
        assert_allclose(use(name, model), expected, rtol=1e-7, err_msg=name)
        # Printing reads every parameter, the later ones too.
        assert type(model).__name__ in repr(model)
