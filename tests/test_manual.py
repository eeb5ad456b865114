"""All code that the README, the manual and examples/ show to users runs."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^```python\n(.*?)^```", re.DOTALL | re.MULTILINE)
PAGES = [
    page for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))) if BLOCK.search(page.read_text("utf-8"))
]
OUTPUTS = {
    "quickstart.py": r"Period: 12\.0",
    "agn_delay.py": r"centroid=(19|20)\.",
    "groundwater_well.py": r"10\.0 +0\.1(.|\n)*10-day reservoir are not white\n.*60-day reservoir are white",
    "lens_delay.py": r"centroid=4[67]\..*reliable=True",
    "bandwidth_search.py": r"peak at (19|20|21)\.0",
    "dask_survey.py": r"Parquet partitions: \(200, ",
}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_code_blocks(page, tmp_path, monkeypatch, capsys):
    """A comment after a print, or a line that starts with "#>", is what the code prints."""
    monkeypatch.chdir(tmp_path)
    code = "".join(BLOCK.findall(page.read_text("utf-8")))
    exec(code, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"^(?:print\(.*\)  #|#>) (.*)", code, re.MULTILINE)
    assert all((page.parent / figure.name).exists() for figure in tmp_path.glob("*.png"))


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda script: script.name)
def test_examples(script, tmp_path):
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONUTF8": "1"}, "encoding": "utf-8", "timeout": 600}
    output = subprocess.run([sys.executable, script], stdout=subprocess.PIPE, check=True, **options).stdout
    assert re.search(OUTPUTS[script.name], output)
    assert all((tmp_path / name).stat().st_size for name in re.findall(r"Saved (.*)", output))


def test_notebook(monkeypatch):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    monkeypatch.delenv("MPLBACKEND")
    notebook = nbclient.execute(nbformat.read(ROOT / "examples" / "tour.ipynb", 4))
    outputs = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output for output in outputs) == 7
