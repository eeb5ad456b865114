"""Redraw the figures of the README and the guides, by running their own code in the folder of the figures."""

import contextlib
import re
import runpy

from manual import DOCS


def run():
    with contextlib.chdir(DOCS):
        runpy.run_path(str(DOCS.parent / "examples" / "quickstart.py"))
    for page in [
        DOCS / "index.md",
        DOCS / "many-series.md",
        DOCS / "sampling.md",
        *sorted((DOCS / "guides").glob("*.md")),
    ]:
        with contextlib.chdir(page.parent):
            print(f"\n{page.name}")
            exec("".join(re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)), {})
