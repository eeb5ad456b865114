"""All code that the README, the manual and examples/ show to users runs."""

import html
import inspect
import os
import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import pytest
from reference import warnings_of

import nufftcf_sklearn

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^```python\n(.*?)^```", re.DOTALL | re.MULTILINE)
PAGES = [
    page for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))) if BLOCK.search(page.read_text("utf-8"))
]
OUTPUTS = {
    "quickstart.py": r"Period: (11\.99|12\.00)",
    "agn_delay.py": r"centroid=(19|20)\.",
    "groundwater_well.py": r"10\.0 +0\.1(.|\n)*10-day reservoir are not white\n.*60-day reservoir are white",
    "lens_delay.py": r"delay=4[67].*reliable=True\)\n.*centroid=4[67]",
    "ice_core.py": r"nan to nan(.|\n)*decluster.*r = 0\.[78]\d \(0\.\d\d to 0\.[89]\d\)",
    "bandwidth_search.py": r"peak at (19|20|21)\.0",
    "dask_survey.py": r"Parquet partitions: \(100, ",
}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_code_blocks(page, tmp_path, monkeypatch, capsys):
    """A comment after a print, or a line that starts with "#>", is what the code prints. Warnings are announced."""
    monkeypatch.chdir(tmp_path)
    blocks = BLOCK.findall(page.read_text("utf-8"))
    _, given = warnings_of(lambda: exec("".join(blocks), {}))
    has_run = "".join(block for block in blocks if "NUFFTCF_DATA" not in block or os.environ.get("NUFFTCF_DATA"))
    assert capsys.readouterr().out.splitlines() == re.findall(r"^ *(?:print\(.*\)  #|#>) (.*)", has_run, re.MULTILINE)
    kinds = {type(warning).__name__ for warning in given if isinstance(warning, (UserWarning, RuntimeWarning))}
    assert kinds == set(re.findall(r"# Gives an? (\w+)\.", has_run))
    assert all((page.parent / figure.name).exists() for figure in tmp_path.glob("*.png"))


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda script: script.name)
def test_examples(script, tmp_path):
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONUTF8": "1"}, "encoding": "utf-8", "timeout": 600}
    output = subprocess.run([sys.executable, script], stdout=subprocess.PIPE, check=True, **options).stdout
    assert re.search(OUTPUTS[script.name], output)
    assert all((tmp_path / name).stat().st_size for name in re.findall(r"Saved (.*)", output))


def test_the_code_of_the_readme_passes_mypy_and_a_misspelt_choice_does_not(tmp_path):
    pytest.importorskip("mypy")
    code = "".join(BLOCK.findall((ROOT / "README.md").read_text("utf-8")))
    (tmp_path / "readme.py").write_text(f"{code}CorrelationEstimator.recommended(kernel='gauss')\n", "utf-8")
    check = [sys.executable, "-m", "mypy", "--ignore-missing-imports", "--follow-imports=silent", "readme.py"]
    options = {"cwd": tmp_path, "env": os.environ | {"MYPYPATH": str(ROOT)}, "encoding": "utf-8"}
    errors = re.findall(r"readme.py:(\d+): error: (.*)", subprocess.run(check, capture_output=True, **options).stdout)
    assert [int(line) for line, _ in errors] == [len(code.splitlines()) + 1], errors


def public_calls():
    """Return the public functions and estimators. Results and warnings are not called by users."""
    named = [getattr(nufftcf_sklearn, name) for name in nufftcf_sklearn.__all__]
    return [one for one in named if inspect.isfunction(one) or (inspect.isclass(one) and hasattr(one, "fit"))]


@pytest.mark.parametrize("call", public_calls(), ids=lambda call: call.__name__)
def test_a_public_docstring_stands_by_itself(call):
    text = inspect.getdoc(call)
    sections = re.findall(r"^(\w[\w ]*)\n-+$", text, re.MULTILINE)
    order = ["Parameters", "Attributes", "Returns", "Raises", "Warns", "See Also", "Notes", "References", "Examples"]
    assert sections == [name for name in order if name in sections]
    assert {"See Also", "Examples"} <= set(sections)
    assert not re.search(r"\b[Aa]s in `", text)
    if "Parameters" in sections:
        described = {name for line in re.findall(r"^(\w[\w, ]*) :", text, re.MULTILINE) for name in line.split(", ")}
        assert set(inspect.signature(call).parameters) <= described


def test_notebook(monkeypatch):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    monkeypatch.delenv("MPLBACKEND")
    notebook = nbclient.execute(nbformat.read(ROOT / "examples" / "tour.ipynb", 4))
    outputs = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output for output in outputs) == 10


def test_the_api_page_shows_every_public_name_with_its_true_defaults(tmp_path):
    pytest.importorskip("mkdocstrings")
    build = [sys.executable, "-m", "mkdocs", "build", "--quiet", "--config-file", ROOT / ".mkdocs.yml", "-d", tmp_path]
    subprocess.run(build, check=True)
    parts = re.split(r'<h\d id="(nufftcf_sklearn[\w.]*)"', (tmp_path / "api" / "index.html").read_text("utf-8"))
    assert set(nufftcf_sklearn.__all__) <= {name.rpartition(".")[2] for name in parts[1::2]}
    shown = []
    for name, section in zip(parts[1::2], parts[2::2], strict=True):
        for item in section.split("<li")[1:]:
            text = " ".join(html.unescape(re.sub(r"^[^>]*>|<[^>]*>", "", item)).split())
            if found := re.match(r"(\w+) \(.*?default: (.*?) ?\) –", text):
                default = inspect.signature(pkgutil.resolve_name(name)).parameters[found[1]].default
                shown.append((name, found[1], found[2].replace('"', "'").removeprefix("np."), default))
    assert len(shown) > 100
    assert [entry for entry in shown if entry[2] != repr(entry[3]) and float(entry[2]) != entry[3]] == []
