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


def test_reading_runs_through_its_four_steps_in_one_direction():
    steps = [
        ["curves", "nested", "collections"],
        ["column_choice"],
        ["meanings", "row_checks", "points"],
        ["cleaning"],
        ["reader"],
    ]
    for index, step in enumerate(steps):
        later = {name for later_step in steps[index + 1 :] for name in later_step}
        for name in step:
            tree = ast.parse((PACKAGE / "_input" / f"{name}.py").read_text("utf-8"))
            assert not {node.module for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)} & later, name
