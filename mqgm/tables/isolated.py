"""Run a compiled reader where a damaged file cannot crash or hang the caller."""

import os
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from mqgm.tables import limits
from mqgm.tables.notes import unreadable
from mqgm.tables.unpack import PROTECTED, unpacked_size

# Far more than a sound file needs. The reader is allowed more once it knows the table's shape,
# since a few bytes can stand for any number of equal cells.
_CPU_SECONDS, _CPU_SECONDS_PER_BYTE, _CPU_SECONDS_PER_CELL = 5, 1e-6, 1e-5
_MEMORY, _MEMORY_PER_BYTE, _MEMORY_PER_CELL = 3 << 30, 30, 200
_WAIT_PER_CPU_SECOND = 20  # for a busy machine, and for systems that cannot limit CPU time
# What the reader names as the cause, where saving the file again would not help.
_CAUSES = {
    "password": PROTECTED,
    "cells": "a sheet spans more than the limit of cells; delete any stray cell far from the table",
    "encoding": "the encoding of its text is unknown, or not the one declared; give the right "
    "one as --encoding, such as cp1252, cp1251 or utf-8",
}


def read_isolated(what: str, reader: str, content: bytes, *arguments: object) -> Any:
    """The result of the function ``reader`` of native.py, on a file that holds ``content``."""
    size = unpacked_size(content)
    allowance = {
        "seconds": _CPU_SECONDS + _CPU_SECONDS_PER_BYTE * size,
        "memory": _MEMORY + _MEMORY_PER_BYTE * size,
        "seconds_per_cell": _CPU_SECONDS_PER_CELL,
        "memory_per_cell": _MEMORY_PER_CELL,
        "wait_per_second": _WAIT_PER_CPU_SECOND,
        "max_cells": limits.MAX_CELLS,
    }
    most_seconds = allowance["seconds"] + _CPU_SECONDS_PER_CELL * limits.MAX_CELLS
    with tempfile.TemporaryDirectory() as folder, unreadable(what):
        file, answer = Path(folder, "table"), Path(folder, "answer")
        file.write_bytes(content)
        try:
            run = subprocess.run(
                [sys.executable, "-P", str(Path(__file__).with_name("native.py"))],
                input=pickle.dumps((reader, str(file), allowance, arguments, str(answer))),
                capture_output=True,
                timeout=_WAIT_PER_CPU_SECOND * most_seconds,
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},  # each thread reserves memory
            )
        except subprocess.TimeoutExpired:
            raise ValueError("reading it did not end") from None
        if run.returncode:
            raise ValueError("it is damaged, or too large to read")
        result = pickle.loads(answer.read_bytes())
        if not isinstance(result, str):
            return result
        if result not in _CAUSES:
            raise ValueError(result)
    raise ValueError(_CAUSES[result])
