"""Imports run one way, down the table in docs/architecture.md."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
LAYERS = [
    "_utils notes",
    "tables datasets",
    "variables",
    "solver",
    "basis",
    "metrics",
    "conditionals",
    "graph",
    "storage joint",
    "plots",
    "estimator",
    "__init__",
    "report cli __main__",
]
DEPTH = {name: depth for depth, names in enumerate(LAYERS) for name in names.split()}


def imported_modules(file):
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


@pytest.mark.parametrize("part", DEPTH)
def test_a_part_imports_only_earlier_ones(part):
    files = [*ROOT.glob(f"mqgm/{part}.py"), *ROOT.glob(f"mqgm/{part}/*.py")]
    assert files
    for file in files:
        for package, name, *_ in ([*module, ""] for module in imported_modules(file)):
            assert package not in ("baselines", "common"), file
            if package == "mqgm":
                assert DEPTH.get(name, DEPTH["__init__"]) <= DEPTH[part], f"{file} imports {name}"


def test_every_part_has_a_layer():
    parts = {file.relative_to(ROOT / "mqgm").parts[0] for file in ROOT.glob("mqgm/**/*.py")}
    assert {part.removesuffix(".py") for part in parts} == set(DEPTH)
