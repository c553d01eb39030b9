"""Run a page of the manual, and compare or refresh the output that it shows.

A ``text`` block straight after a ``python`` block shows what that code prints. Code
that calls ``plt.savefig("name.png")`` makes the picture docs/images/name.png.

    python examples/_manual.py docs/index.md    # rewrite its output and pictures
"""

import contextlib
import io
import os
import re
import shutil
import sys
import tempfile
from pathlib import Path

import pandas as pd

IMAGES = Path(__file__).resolve().parents[1] / "docs" / "images"
BLOCK = re.compile(
    r"^```python\n(?P<code>.*?)^```\n(\n```text\n(?P<shown>.*?)^```\n)?",
    re.DOTALL | re.MULTILINE,
)


def run(page):
    """Return the page's text, with what each block prints now below that block."""
    namespace = {"__name__": "__main__"}

    def with_output(block):
        with contextlib.redirect_stdout(io.StringIO()) as stream:
            exec(compile(block["code"], page.name, "exec"), namespace)
        printed = "".join(
            f"{line.rstrip()}\n" for line in stream.getvalue().splitlines()
        )
        output = f"\n```text\n{printed}```\n" if printed else ""
        return f"```python\n{block['code']}```\n{output}"

    # Whatever the width of the terminal.
    with pd.option_context("display.width", 100, "display.max_columns", 20):
        return BLOCK.sub(with_output, page.read_text(encoding="utf-8"))


if __name__ == "__main__":
    os.environ["MPLBACKEND"] = "Agg"
    for page in [Path(name).resolve() for name in sys.argv[1:]]:
        with tempfile.TemporaryDirectory() as scratch:
            os.chdir(scratch)
            page.write_text(run(page), encoding="utf-8")
            for picture in Path().glob("*.png"):
                shutil.copy(picture, IMAGES)
            os.chdir(IMAGES)
