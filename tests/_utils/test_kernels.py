"""The kernel cache, on tiny packages that each test writes and edits."""

import ast
import importlib
import json
import os
import re
import shutil
import subprocess
import sys
from collections import namedtuple
from pathlib import Path

import numba
import numpy as np
import pandas as pd
import pytest

from mqgm._utils import kernel_cache, kernel_key, kernels

ROOT = Path(__file__).resolve().parents[2]
HEAD = "from mqgm._utils.kernels import compiled, kernel\n"
FILES = {
    "__init__.py": "",
    "unrelated.py": "OTHER = 1\n",
    "constants.py": "SCALE = 2\n",
    "callee.py": HEAD
    + "from . import constants\n"
    + "@compiled(forceinline=True, _nrt=False)\n"
    + "def scaled(x):\n    return constants.SCALE * x\n",
    "caller.py": HEAD
    + "from toy.callee import scaled\n"
    + "@kernel\ndef run(x):\n    return scaled(x) + 1\n"
    + "@kernel\ndef first(pair):\n    return pair.a\n"
    + "@kernel\ndef apply(function, x):\n    return function(x)\n",
}
Pair = namedtuple("Pair", "a b")


def forget():
    """Leave this process as a new one would find the package."""
    for name in [name for name in sys.modules if name.partition(".")[0] == "toy"]:
        del sys.modules[name]
    for memo in (kernel_key._file, kernel_key._scan, kernel_key._source_hashes):
        memo.cache_clear()
    importlib.invalidate_caches()


@pytest.fixture
def toy(tmp_path, monkeypatch):
    folder = tmp_path / "checkout" / "toy"
    folder.mkdir(parents=True)
    for name, text in FILES.items():
        (folder / name).write_text(text)
    monkeypatch.syspath_prepend(folder.parent)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("NUMBA_CACHE_DIR", "")
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    yield folder
    forget()


def caller():
    forget()
    return importlib.import_module("toy.caller")


def run():
    """The result of a new run, and whether it came from the cache."""
    function = caller().run
    return function(10), bool(function.stats.cache_hits)


def edit(file, old, new):
    """Keep the size and the date, so that only the content tells."""
    before = file.stat()
    file.write_text(file.read_text().replace(old, new))
    os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))


def entries(folder):
    return sorted(folder.rglob("*.kernel"))


@pytest.mark.parametrize(
    ("name", "old", "new", "expected"),
    [
        ("caller.py", "+ 1", "+ 5", (25, False)),
        ("callee.py", "* x", "+ x", (13, False)),
        ("constants.py", "2", "3", (31, False)),
        ("unrelated.py", "1", "2", (21, True)),
    ],
)
def test_an_edit_recompiles_what_it_reaches(toy, name, old, new, expected):
    assert run() == (21, False)
    edit(toy / name, old, new)
    assert run() == expected
    edit(toy / name, new, old)
    assert run() == (21, True)


def test_an_edit_to_an_overload_recompiles(toy):
    (toy / "callee.py").write_text(
        "from numba.extending import overload\n"
        "def scaled(x): ...\n"
        "@overload(scaled)\ndef _(x):\n    return lambda x: 2 * x\n"
    )
    assert run() == (21, False)
    edit(toy / "callee.py", "2 *", "3 *")
    assert run() == (31, False)


@pytest.mark.parametrize(
    ("name", "old", "new", "expected"),
    [("constants.py", "2", "3", 31), ("callee.py", "* x", "+ x", 13)],
)
def test_a_pull_under_a_running_process_leaves_no_stale_entry(toy, name, old, new, expected):
    running = caller()
    edit(toy / name, old, new)
    assert running.run(10) == 21
    assert run() == (expected, False)


def test_the_order_of_an_arguments_fields_is_in_the_key(toy, monkeypatch):
    assert caller().first(Pair(1, 2)) == 1
    monkeypatch.setitem(globals(), "Pair", namedtuple("Pair", "b a"))
    assert caller().first(Pair(1, 2)) == 2


def test_a_kernel_that_takes_a_kernel_is_not_kept(toy):
    module = caller()
    assert module.apply(module.scaled, 4) == 8
    assert [entry.name.partition("-")[0] for entry in entries(toy)] == ["scaled"]


@pytest.mark.parametrize("kept", [0, 10, 1000])
def test_a_damaged_entry_is_replaced(toy, kept):
    run()
    for entry in entries(toy):
        entry.write_bytes(entry.read_bytes()[:kept])
    assert [run(), run()] == [(21, False), (21, True)]


def test_checkouts_share_the_folder_that_is_named(toy, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    assert run() == (21, False)
    shutil.move(toy, tmp_path / "elsewhere" / "toy")
    monkeypatch.syspath_prepend(tmp_path / "elsewhere")
    assert run() == (21, True)
    assert entries(tmp_path) == entries(tmp_path / "cache")


def test_the_entries_unused_for_longest_make_room(toy, monkeypatch):
    run()
    used = entries(toy)
    room = sum(entry.stat().st_size for entry in used)
    monkeypatch.setattr(kernel_cache, "MAX_CACHE_BYTES", 2 * room)
    unused = used[0].with_name("renamed-0.kernel")
    unused.write_bytes(bytes(room))
    for age, entry in enumerate([*used, unused]):
        os.utime(entry, (age, age))
    assert run() == (21, True)
    caller().first(Pair(1, 2))
    assert not unused.exists()
    assert run() == (21, True)


def test_folders_that_cannot_be_written_are_passed_over(toy, tmp_path):
    # Permissions do not stop root, but a file in the folder's place does.
    (toy / "__pycache__").touch()
    assert [run(), run()] == [(21, False), (21, True)]
    assert entries(tmp_path) == entries(tmp_path / "home")
    shutil.rmtree(tmp_path / "home")
    (tmp_path / "home").touch()
    assert [run(), run()] == [(21, False), (21, False)]


def start(toy, program, **variables):
    path = os.pathsep.join([str(toy.parent), str(ROOT)])
    return subprocess.Popen(
        [sys.executable, "-c", program],
        env=os.environ | {"PYTHONPATH": path} | variables,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )


def test_parallel_first_runs_keep_each_signature_apart(toy):
    program = "from toy.caller import run; print(flush=True); input(); print(run({}), run({}))"
    orders = {(10, 0.25): "21 1.5\n", (0.25, 10): "1.5 21\n"}
    processes = [
        start(toy, program.format(*order), PYTHONHASHSEED=str(seed))
        for seed, order in enumerate(orders)
    ]
    for process in processes:
        process.stdout.readline()
    for process in processes:
        print(file=process.stdin, flush=True)
    assert [process.communicate()[0] for process in processes] == list(orders.values())
    function = caller().run
    assert (function(10), function(0.25)) == (21, 1.5)
    assert not function.stats.cache_misses
    assert len(entries(toy)) == 4


@pytest.mark.parametrize("gone", ["module", "attribute"])
def test_without_numbas_private_names_nothing_is_cached(toy, monkeypatch, gone):
    if gone == "module":
        monkeypatch.delattr("mqgm._utils.kernel_cache")
        monkeypatch.delitem(sys.modules, "mqgm._utils.kernel_cache")
        monkeypatch.setitem(sys.modules, "numba.misc.appdirs", None)
    else:
        monkeypatch.delattr("numba.core.compiler.CompileResult._reduce")
    kernels._warn_once.cache_clear()
    with pytest.warns(RuntimeWarning, match="compiles it anew") as caught:
        assert run() == run() == (21, False)
    assert len(caught) == 1 and not entries(toy)


def test_a_private_option_that_is_gone_is_dropped():
    function = kernels.compiled(_gone=True, _nrt=False)(lambda x: x + 1)
    assert "_gone" not in function.targetoptions and function.targetoptions["_nrt"] is False


@pytest.mark.parametrize("terminal", [True, False])
def test_a_terminal_is_told_once_of_compiling_and_never_of_loading(
    toy, monkeypatch, capsys, terminal
):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    for cached in (False, True):
        kernels._announce_once.cache_clear()
        assert run() == (21, cached)  # a kernel and its callee
        printed = capsys.readouterr()
        assert printed.out == ""
        assert printed.err.count("mqgm: compiling") == (terminal and not cached)


FIRST_FIT = """
import gc, json, sys
from numba.core.dispatcher import Dispatcher
from mqgm.cli import main

assert main(["fit", sys.argv[1], "--out", sys.argv[2], "--subsamples", "2"]) == 0
assert "scipy.signal" not in sys.modules
used = [one for one in gc.get_objects() if issubclass(type(one), Dispatcher) and one.signatures]
print(json.dumps([(one.py_func.__module__, one.__name__, len(one.signatures)) for one in used]))
"""


def test_a_default_fit_needs_one_version_of_each_kernel_and_none_of_the_papers(tmp_path):
    x, noise, other = np.random.default_rng(0).normal(size=(3, 80))
    table = pd.DataFrame({"x": x, "y": x**2 + noise / 4, "count": np.exp(x + other).round()})
    table.to_csv(tmp_path / "t.csv", index=False)
    command = [sys.executable, "-c", FIRST_FIT, tmp_path / "t.csv", tmp_path / "out"]
    printed = subprocess.run(command, capture_output=True, text=True, check=True, cwd=ROOT)
    ours = [entry for entry in json.loads(printed.stdout) if entry[0].startswith("mqgm.")]
    assert {versions for *_, versions in ours} == {1}, ours
    assert not [module for module, *_ in ours if re.search("admm|gibbs|newton|penalty", module)]


def test_no_source_file_compiles_on_its_own():
    compilers = {"njit", "jit", "vectorize", "guvectorize", "cfunc"}
    files = [f for top in ("mqgm", "baselines", "workflow") for f in (ROOT / top).rglob("*.py")]
    found = set()
    for file in files:
        text = file.read_text(encoding="utf-8")
        for node in ast.walk(ast.parse(text)) if "numba" in text else ():
            if isinstance(node, ast.ImportFrom) and "numba" in (node.module or ""):
                names = {alias.name for alias in node.names}
            elif isinstance(node, ast.Attribute) and ast.unparse(node.value) in ("numba", "nb"):
                names = {node.attr}
            else:
                continue
            if names & compilers:
                found.add(file.relative_to(ROOT).as_posix())
    assert found == {"mqgm/_utils/kernels.py"}
