"""The files that the commands share: tables in, CSV out."""

import io
import sys
from argparse import Namespace
from collections.abc import Iterable
from dataclasses import fields
from pathlib import Path
from typing import IO

import pandas as pd

from mqgm._utils.atomic import atomic_path
from mqgm._utils.text import escape_csv_frame
from mqgm.tables import ReadOptions, Table, read_table


def open_table(options: Namespace, missing: Iterable[str] = ()) -> Table:
    """``missing`` adds to the command's own spellings of a missing value."""
    chosen = {field.name: getattr(options, field.name) for field in fields(ReadOptions)}
    chosen["missing"] = [*options.missing, *missing]
    return read_table(options.table, ReadOptions(**chosen))


def protect(outputs: Iterable[Path | None], inputs: Iterable[Path | None]) -> None:
    """Refuse, before any work, to write over an input or a folder."""
    existing = [file for file in inputs if file is not None and file.exists()]
    for output in filter(None, outputs):
        if output.is_dir():
            raise ValueError(f"{output} is a folder; give --out the name of a file")
        if output.exists() and any(map(output.samefile, existing)):
            raise ValueError(f"{output} is also an input; give another --out")


def write_csv(blocks: Iterable[pd.DataFrame], file: Path | None) -> None:
    """Write blocks of rows as one UTF-8 table, to standard output if ``file`` is None."""
    if file is None:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8")
        _write_blocks(blocks, sys.stdout)
    elif file.exists() and not file.is_file():  # a device or a pipe must not be replaced
        with file.open("w", encoding="utf-8") as stream:
            _write_blocks(blocks, stream)
    else:
        with atomic_path(file) as scratch, scratch.open("w", encoding="utf-8") as stream:
            _write_blocks(blocks, stream)


def _write_blocks(blocks: Iterable[pd.DataFrame], stream: IO[str]) -> None:
    for number, block in enumerate(blocks):
        escape_csv_frame(block).to_csv(stream, index=False, header=not number, lineterminator="\n")
