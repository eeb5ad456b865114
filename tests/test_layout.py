"""Imports point only backwards along the flow of docs/architecture.md."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

import nufftcf_sklearn

PACKAGE = Path(nufftcf_sklearn.__file__).parent
# Those that share a level may not import each other.
FLOW = [
    ["exceptions"],
    ["_utils"],
    ["_input"],
    ["_prepare"],
    ["_backends"],
    ["_correlation"],
    ["_estimators"],
    ["_models", "compat"],
    ["_noise"],
    ["_uncertainty"],
    ["_delays", "_periods"],
    ["_features", "datasets", "_old_pickles"],
]
LEVELS = {stage: level for level, stages in enumerate(FLOW) for stage in stages}


def backward_imports(name, source):
    """Return the stages that the module of this dotted name imports, but may not."""
    imported = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            imported += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), name.rpartition(".")[0])
            imported += [f"{base}.{alias.name}" for alias in node.names]
    stage = name.split(".")[1]
    stages = {other.split(".")[1] for other in imported if other.startswith("nufftcf_sklearn.")}
    return {other for other in stages - {stage} if LEVELS[other] >= LEVELS[stage]}


def test_imports_follow_the_flow():
    paths = [path for path in PACKAGE.rglob("*.py") if path != PACKAGE / "__init__.py"]
    names = [".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts) for path in paths]
    found = {name: backward_imports(name, path.read_text("utf-8")) for name, path in zip(names, paths, strict=True)}
    assert {name: stages for name, stages in found.items() if stages} == {}


@pytest.mark.parametrize(
    "line", ["from .._delays.zdcf import x", "from .. import _delays", "import nufftcf_sklearn._delays"]
)
def test_an_import_against_the_flow_is_seen(line):
    assert backward_imports("nufftcf_sklearn._estimators.fitted", line) == {"_delays"}


def test_an_init_only_hands_names_on():
    statements = [node for path in PACKAGE.rglob("__init__.py") for node in ast.parse(path.read_text("utf-8")).body]
    assert all(isinstance(node, (ast.Expr, ast.ImportFrom, ast.Assign)) for node in statements)


def imported_modules(path):
    """Return the modules that a source file imports from, and what it imports, as dotted names."""
    package = ".".join(path.relative_to(PACKAGE.parent).parts[:-1])
    nodes = [node for node in ast.walk(ast.parse(path.read_text("utf-8"))) if isinstance(node, ast.ImportFrom)]
    bases = [(resolve_name("." * node.level + (node.module or ""), package), node) for node in nodes]
    return {name for base, node in bases for name in (base, *(f"{base}.{alias.name}" for alias in node.names))}


def test_only_the_reader_infers_a_schema_and_applying_one_knows_no_name():
    imports = {path.stem: imported_modules(path) for path in (PACKAGE / "_input").glob("*.py")}
    infer = "nufftcf_sklearn._input.infer"
    assert [name for name in imports if f"{infer}.infer_schema" in imports[name]] == ["reader"]
    assert not any({f"{infer}.archives", f"{infer}.columns"} & names for names in imports.values())
    for name in "schema", "meanings", "points", "times", "dates", "date_parts", "cleaning":
        assert not any(module.startswith(infer) for module in imports[name]), name
