"""Refuse a table that is too wide for memory from its first lines, since reading it takes long."""

import tempfile
from argparse import Namespace
from itertools import islice
from pathlib import Path

import numpy as np

from mqgm.cli.files import open_table
from mqgm.cli.training import roles_of
from mqgm.notes import Note
from mqgm.tables import limits
from mqgm.tables.roles import make_training_set

_LINES = 12
_SLOW_BYTES, _WIDE_BYTES = 10**7, 10**4  # of a file, and of one of its lines


def refuse_if_too_wide(options: Namespace, learn: str = "all") -> None:
    """A workbook or a transposed table, whose first lines tell nothing, is left to the fit."""
    file = options.table
    is_slow = file.is_file() and _SLOW_BYTES < file.stat().st_size <= limits.MAX_BYTES
    if options.transpose or not is_slow:
        return
    with file.open("rb") as stream, tempfile.TemporaryDirectory() as folder:
        lines = list(islice(stream, _LINES + options.lags))
        if len(lines[-1]) < _WIDE_BYTES:
            return
        (start := Path(folder) / file.name).write_bytes(b"".join(lines))
        try:
            table = open_table(Namespace(**vars(options) | {"table": start}))
            n, d = make_training_set(table, roles_of(options)).data.values.shape
        except ValueError:
            return  # if it is a fault of the whole file too, the reader will name it
        n += sum(1 for _ in stream)
    if n * d > limits.MAX_CELLS:
        return

    from mqgm import MQGM

    # A fit weighs its table's shape before it looks at the values, so an empty table is enough.
    try:
        MQGM(learn=learn).fit(np.full((n, d), np.nan))
    except ValueError as error:
        if isinstance(note := error.args[0], Note) and note.kind == "too large":
            raise
