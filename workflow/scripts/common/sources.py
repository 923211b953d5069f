"""Find the project's code that a script uses, and fingerprint it.

A script uses the modules that its imports reach, whether or not a run executes them. Comments,
docstrings and formatting are left out of the fingerprint, because they change no result.
"""

import ast
import hashlib
import re
from collections.abc import Iterator
from functools import cache
from importlib.util import find_spec, resolve_name
from pathlib import Path
from typing import NamedTuple

SCRIPTS = Path(__file__).resolve().parents[1]
PACKAGES = ("mqgm", "baselines")
# How a file names a program beside it, which it starts in a process of its own.
PROGRAM = re.compile(r"""["'](\w+\.(?:py|R))["']""")


class Scan(NamedTuple):
    digest: str
    uses: frozenset[str]


def fingerprint(script: str) -> str:
    """Hash all that a script uses. Like every file here, it is named from its package's folder."""
    digests = [(name, _scan(name).digest) for name in files_used(script)]
    return hashlib.sha256(repr(digests).encode()).hexdigest()[:16]


@cache
def files_used(script: str) -> list[str]:
    """Return names such as ``ring/fit.py`` and ``mqgm/solver/losses.py``."""
    used: set[str] = set()
    waiting = [script]
    while waiting:
        if (name := waiting.pop()) not in used:
            used.add(name)
            waiting += _scan(name).uses
    # A package's own file runs too, but what it imports for other callers is not used.
    packages = {(folder / "__init__.py").as_posix() for n in used for folder in Path(n).parents}
    return sorted(used | set(filter(_exists, packages)))


@cache
def _path(name: str) -> Path:
    top = Path(name).parts[0]
    if top in PACKAGES and (spec := find_spec(top)) and spec.origin:
        return Path(spec.origin).parents[1] / name
    return SCRIPTS / name


def _exists(name: str) -> bool:
    return _path(name).is_file()


@cache
def _module_file(module: str) -> str | None:
    stem = module.replace(".", "/")
    return next(filter(_exists, [f"{stem}/__init__.py", f"{stem}.py"]), None)


@cache
def _scan(name: str) -> Scan:
    text, folder = _path(name).read_text(encoding="utf-8"), Path(name).parent
    uses = set(filter(_exists, (f"{folder}/{program}" for program in PROGRAM.findall(text))))
    if name.endswith(".py"):
        words: list[object] = []
        waiting: list[object] = [ast.parse(text, name)]
        # One flat pass, since every start of Snakemake waits for it.
        while waiting:
            node = waiting.pop()
            if isinstance(node, list):
                kept = [item for item in node if not _is_docstring(item)]
                words.append(len(kept))
                waiting += kept
            elif isinstance(node, ast.AST):
                words.append(type(node).__name__)
                waiting += [getattr(node, field) for field in node._fields]
                if isinstance(node, (ast.Import, ast.ImportFrom)):
                    uses.update(_files_imported(node, folder))
            else:
                words.append(node)
        text = repr(words)
    return Scan(hashlib.sha256(text.encode()).hexdigest(), frozenset(uses))


def _is_docstring(statement: object) -> bool:
    return isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)


def _files_imported(node: ast.AST, folder: Path) -> Iterator[str]:
    """Yield the project's files that one statement of a file in ``folder`` imports."""
    match node:
        case ast.Import(names=names):
            yield from filter(None, (_module_file(alias.name) for alias in names))
        # A module that lists its package imports all of it by name.
        case ast.ImportFrom(module="pkgutil"):
            yield from (f"{folder}/{file.name}" for file in _path(str(folder)).glob("*.py"))
        case ast.ImportFrom(module=module, names=names, level=level):
            home = resolve_name("." * level + (module or ""), ".".join(folder.parts))
            for alias in names:
                if file := _module_file(f"{home}.{alias.name}") or _module_file(home):
                    yield file
