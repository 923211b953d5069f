"""Keep compiled kernels on disk. This rests on private parts of Numba; kernels.py can do without.

Numba's own cache watches only the caller's file. It also numbers its data files through an index
that it rewrites without a lock, so two first runs can pair a signature with the other's code. Here
an entry is one file, written whole, and named by a hash of all that went into it.
"""

import hashlib
import os
import pickle
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba import config
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps
from numba.misc.appdirs import user_cache_dir

from mqgm._utils.atomic import atomic_path
from mqgm._utils.kernel_key import kernel_key, package_folder

# Room for several versions of every kernel, so that changing branch and back compiles nothing.
MAX_CACHE_BYTES = 128 * 2**20
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def load(dispatcher: Any, sig: Any, target_context: Any) -> CompileResult | None:
    # Finished code needs only the runtime, unless it hashes text, which no kernel does.
    # A full refresh would load the whole compiler.
    rtsys.initialize(target_context)
    for entry in _entries(dispatcher, sig):
        if payload := _read(entry):
            return CompileResult._rebuild(target_context, *pickle.loads(payload))
    return None


def save(dispatcher: Any, sig: Any, cres: Any) -> None:
    if cres.lifted or cres.library.has_dynamic_globals:  # these hold this process's addresses
        return
    for entry in _entries(dispatcher, sig):
        with suppress(OSError):  # read-only or full: try the next folder, or go without
            _write(entry, dumps(cres._reduce()))
            _prune(entry.parent)
            return


def _entries(dispatcher: Any, sig: Any) -> list[Path]:
    """Where this signature's code may be kept, best place first."""
    function, key = dispatcher.py_func, kernel_key(dispatcher, sig)
    if key is None:
        return []
    if chosen := config.CACHE_DIR:  # type: ignore[attr-defined]
        homes = [Path(chosen)]
    else:
        user = Path(user_cache_dir("numba", appauthor=False))  # relative if there is no home
        homes = [package_folder(function) / "__pycache__"]
        homes += [user] if user.is_absolute() else []
    return [home / "mqgm-kernels" / f"{function.__name__}-{key}.kernel" for home in homes]


def _read(entry: Path) -> bytes | None:
    """The entry's payload, or None if it is absent or damaged."""
    try:
        content = entry.read_bytes()
    except OSError:
        return None
    with suppress(OSError):
        os.utime(entry)  # marks it as in use, for _prune
    checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
    return payload if hashlib.sha256(payload).digest() == checksum else None


def _write(entry: Path, payload: bytes) -> None:
    with atomic_path(entry) as scratch:
        scratch.write_bytes(hashlib.sha256(payload).digest() + payload)


def _prune(folder: Path) -> None:
    """Keep the entries that were used last, up to MAX_CACHE_BYTES."""
    found = []
    for entry in folder.glob("*.kernel"):
        with suppress(OSError):  # another process may be pruning too
            status = entry.stat()
            found.append((status.st_mtime_ns, status.st_size, entry))
    total = 0
    for _, size, entry in sorted(found, reverse=True):
        total += size
        if total > MAX_CACHE_BYTES:
            with suppress(OSError):
                entry.unlink()
