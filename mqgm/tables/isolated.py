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

# Far more than a sound file needs, even one that is compressed tenfold.
_CPU_SECONDS, _CPU_SECONDS_PER_MB = 5, 5
_MEMORY, _MEMORY_PER_BYTE = 2 << 30, 200
_WAIT_PER_CPU_SECOND = 20  # for a busy machine, and for systems that cannot limit CPU time


def read_isolated(what: str, reader: str, content: bytes, *arguments: object) -> Any:
    """The result of the function ``reader`` of native.py, on a file that holds ``content``."""
    seconds = _CPU_SECONDS + _CPU_SECONDS_PER_MB * len(content) // 10**6
    memory = _MEMORY + _MEMORY_PER_BYTE * len(content)
    with tempfile.TemporaryDirectory() as folder, unreadable(what):
        file, answer = Path(folder, "table"), Path(folder, "answer")
        file.write_bytes(content)
        job = (reader, (str(file), limits.MAX_CELLS, *arguments), seconds, memory, str(answer))
        try:
            run = subprocess.run(
                [sys.executable, "-P", str(Path(__file__).with_name("native.py"))],
                input=pickle.dumps(job),
                capture_output=True,
                timeout=_WAIT_PER_CPU_SECOND * seconds,
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},  # each thread reserves memory
            )
        except subprocess.TimeoutExpired:
            raise ValueError("reading it did not end") from None
        if run.returncode:
            raise ValueError("it is damaged, or too large to read")
        result = pickle.loads(answer.read_bytes())
        if isinstance(result, str):
            raise ValueError(result)
        return result
