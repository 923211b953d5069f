"""Name a kernel's machine code by all that went into it, and by no path or date.

The key covers the source of the kernel's module and of the project's modules that it imports,
directly or not. Files can change under a running process, so it also covers the callees and
constants as they are in memory.
"""

import ast
import hashlib
import re
import sys
from collections.abc import Iterator
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.dispatcher import Dispatcher
from numba.core.sigutils import normalize_signature

_LIBRARY = __name__.partition(".")[0]


def kernel_key(dispatcher: Any, signature: Any) -> str | None:
    """A hash for one signature of a kernel, or None if another process could not reuse the code."""
    function = dispatcher.py_func
    arguments, result = normalize_signature(signature)
    file = Path(function.__globals__.get("__file__") or "")
    # The type of a kernel that is passed as an argument belongs to one process.
    if not file.is_file() or "Dispatcher(" in str(arguments):
        return None
    project = frozenset({_LIBRARY, _top(function.__module__)})
    parts = (
        (sys.version, numba.__version__, llvmlite.__version__, np.__version__),
        [getattr(numba.config, name) for name in ("BOUNDSCHECK", "OPT", "DEBUGINFO_DEFAULT")],
        dispatcher.targetctx.codegen().magic_tuple(),  # the processor and its features
        _source_hashes(function.__module__, file, project),
        _describe((dispatcher, tuple(arguments), result), project, set()),
    )
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


def package_folder(function: FunctionType) -> Path:
    """The folder of the function's top package, or of its file if it is in none."""
    return _folder(_top(function.__module__)) or Path(function.__globals__["__file__"]).parent


def _top(module: str | None) -> str:
    return (module or "").partition(".")[0]


def _folder(package: str) -> Path | None:
    return next(map(Path, getattr(sys.modules.get(package), "__path__", ())), None)


@cache
def _file(module: str) -> Path | None:
    top, *rest = module.split(".")
    if (folder := _folder(top)) is None:
        return None
    stem = folder.joinpath(*rest)
    return next((f for f in (stem / "__init__.py", stem.with_suffix(".py")) if f.is_file()), None)


@cache
def _source_hashes(module: str, file: Path, project: frozenset[str]) -> list[tuple[str, str]]:
    """The name and hash of a module, and of each of the project's that its imports reach."""
    hashes: dict[str, str] = {}
    waiting = [(module, file)]
    while waiting:
        module, file = waiting.pop()
        if module not in hashes:
            hashes[module], imports = _scan(module, file, project)
            waiting += [(name, found) for name in imports if (found := _file(name))]
    return sorted(hashes.items())


@cache
def _scan(module: str, file: Path, project: frozenset[str]) -> tuple[str, list[str]]:
    """A file's hash, and the project's modules that it imports."""
    source, imports = b"", []
    package = module if file.stem == "__init__" else module.rpartition(".")[0]
    try:
        source = file.read_bytes()
        for node in _statements(ast.parse(source)):
            if isinstance(node, ast.Import):
                for parts in (alias.name.split(".") for alias in node.names):
                    imports += [".".join(parts[: end + 1]) for end in range(len(parts))]
            elif isinstance(node, ast.ImportFrom):
                home = resolve_name("." * node.level + (node.module or ""), package)
                if _top(home) in project:
                    inner = (f"{home}.{alias.name}" for alias in node.names)
                    imports += [name if _file(name) else home for name in inner]
    except (OSError, SyntaxError, ImportError):
        pass  # half edited since it was imported: the key is then one that no sound file has
    return hashlib.sha256(source).hexdigest(), [name for name in imports if _top(name) in project]


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """Like ``ast.walk``, without the expressions, which are most of a tree and import nothing."""
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.expr):
            yield child
            yield from _statements(child)


def _describe(value: Any, project: frozenset[str], seen: set[FunctionType]) -> Any:
    """Nested lists of text that are equal, in any process, when Numba would compile the same."""

    def each(*values: Any) -> list[Any]:
        return [_describe(item, project, seen) for item in values]

    match value:
        case Dispatcher():
            return each(value.py_func, value.targetoptions, dict(value.locals))
        case FunctionType() if _top(value.__module__) in project and value not in seen:
            seen.add(value)
            cells = [cell.cell_contents for cell in value.__closure__ or ()]
            named = _named(value.__globals__, _names(value.__code__), project)
            return each(value.__qualname__, value.__code__, value.__defaults__, named, *cells)
        case CodeType():
            return each(value.co_code, value.co_names, value.co_varnames, value.co_consts)
        case ModuleType():
            return value.__name__
        case np.ndarray():
            return each(value.dtype, value.shape, hashlib.sha256(value.tobytes()).hexdigest())
        case numba.types.BaseTuple():
            members = value.types  # type: ignore[attr-defined]
            return each(value.name, getattr(value, "instance_class", None), *members)
        case type():
            return each(value.__module__, value.__qualname__, getattr(value, "_fields", None))
        case tuple():
            return each(type(value), *value)
        case dict():
            return sorted(map(repr, each(*value.items())))
        case set() | frozenset():
            return sorted(map(repr, each(*value)))
    return re.sub(r" at 0x\w+>", ">", repr(value))


def _names(code: CodeType) -> set[str]:
    """The globals and attributes that some code names, with its inner functions."""
    inner = (_names(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*inner)


def _named(space: dict[str, Any], names: set[str], project: frozenset[str]) -> dict[str, Any]:
    """What these names mean in a module, following ``module.name`` within the project."""
    found = {}
    for name in sorted(names & space.keys()):
        value = space[name]
        ours = isinstance(value, ModuleType) and _top(value.__name__) in project
        found[name] = _named(vars(value), names - {name}, project) if ours else value
    return found
