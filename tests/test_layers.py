"""Imports run one way, down the table in docs/architecture.md."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
LAYERS = [
    "_utils notes",
    "tables datasets",
    "variables",
    "solver",
    "basis",
    "terms",
    "metrics",
    "conditionals",
    "graph",
    "storage joint",
    "plots",
    "report",
    "estimator",
    "__init__",
    "cli __main__",
]
DEPTH = {name: depth for depth, names in enumerate(LAYERS) for name in names.split()}


def nodes(file):
    """All but the imports that serve only as annotations."""
    body = ast.parse(file.read_text(encoding="utf-8")).body
    for statement in body:
        if not (isinstance(statement, ast.If) and ast.unparse(statement.test) == "TYPE_CHECKING"):
            yield from ast.walk(statement)


def imported_modules(file):
    for node in nodes(file):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


@pytest.mark.parametrize("part", DEPTH)
def test_a_part_imports_only_earlier_ones(part):
    files = [*ROOT.glob(f"mqgm/{part}.py"), *ROOT.glob(f"mqgm/{part}/**/*.py")]
    assert files
    for file in files:
        for package, name, *_ in ([*module, ""] for module in imported_modules(file)):
            assert package not in ("baselines", "common"), file
            if package == "mqgm" and name != "__version__":
                assert DEPTH.get(name, DEPTH["__init__"]) <= DEPTH[part], f"{file} imports {name}"


@pytest.mark.parametrize("part", ["report", "cli"])
def test_the_report_and_the_command_know_a_model_only_by_its_public_names(part):
    around_a_fit = {"_utils", "notes", "tables", "metrics", "plots", "report", "cli"}
    public = {"MQGM", "load", "__version__"}
    on_plain_tables = {"variables.checks", "variables.subjects", "graph.centrality", "graph.export"}
    for file in ROOT.glob(f"mqgm/{part}/*.py"):
        for package, *path in imported_modules(file):
            if package == "mqgm":
                is_known = path[0] in around_a_fit | public or ".".join(path[:2]) in on_plain_tables
                assert is_known, f"{file} imports {'.'.join(path)}"
        for node in nodes(file):
            if isinstance(node, ast.Attribute) and re.match("_[^_]", node.attr):
                assert ast.unparse(node.value) == "self", f"{file} uses {ast.unparse(node)}"
    for file in ROOT.glob(f"mqgm/{part}/templates/*.html"):
        assert "model._" not in file.read_text(encoding="utf-8")


def test_every_part_has_a_layer():
    parts = {file.relative_to(ROOT / "mqgm").parts[0] for file in ROOT.glob("mqgm/**/*.py")}
    assert {part.removesuffix(".py") for part in parts} == set(DEPTH)
