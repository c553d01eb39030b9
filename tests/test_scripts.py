"""Every example, and every block of code in the README and the manual, runs."""

import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.scripts

ROOT = Path(__file__).parents[1]
EXAMPLES = sorted(ROOT.glob("examples/**/[!_]*.py"))
MANUAL = runpy.run_path(str(ROOT / "examples" / "_manual.py"))
PAGES = [
    page
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
    if MANUAL["BLOCK"].search(page.read_text(encoding="utf-8"))
]


def name(path):
    return path.relative_to(ROOT).as_posix()


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("script", EXAMPLES, ids=name)
def test_example(script, tmp_path, monkeypatch, capfd):
    if "dask" in script.name:  # its workers import the script, so it must be a program
        subprocess.run([sys.executable, script], check=True)
    else:
        quick = [] if script.parent.name == "examples" else ["--quick"]
        monkeypatch.setattr(sys, "argv", [str(script), *quick])
        monkeypatch.syspath_prepend(script.parent)
        status = None
        try:
            runpy.run_path(str(script), run_name="__main__")
        except SystemExit as stop:
            status = stop.code
        assert not status
    assert capfd.readouterr().out or list(tmp_path.iterdir())


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_page(page, tmp_path):
    """The blocks run from top to bottom, and print what the page shows."""
    text = page.read_text(encoding="utf-8")
    for framework in re.findall(r"^from skfrac\.adapters\.(\w+)", text, re.MULTILINE):
        pytest.importorskip(framework)
    assert MANUAL["run"](page) == text
    for picture in tmp_path.glob("*.png"):
        assert f"images/{picture.name}" in text
        assert (MANUAL["IMAGES"] / picture.name).exists()
