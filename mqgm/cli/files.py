"""The files that the commands share: tables in, CSV out."""

import io
import sys
from argparse import Namespace
from collections.abc import Iterable
from dataclasses import fields
from pathlib import Path
from typing import IO

import numpy as np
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
        cells = escape_csv_frame(block)
        for j, dtype in enumerate(cells.dtypes):
            if dtype in (float, object):
                cells.isetitem(j, _with_whole_numbers(cells.iloc[:, j]))
        cells.to_csv(stream, index=False, header=not number, lineterminator="\n")


def _with_whole_numbers(column: pd.Series) -> pd.Series:
    """3.0 as 3, cell by cell, so that every block of rows is written alike."""
    numbers = column.to_numpy()
    if column.dtype == object:
        numbers = np.array([x if isinstance(x, float) else np.nan for x in numbers], float)
    whole = (numbers == np.rint(numbers)) & (np.abs(numbers) < 2**63)
    if not whole.any():
        return column
    cells = column.to_numpy(object, copy=True)
    cells[whole] = numbers[whole].astype(np.int64)
    return pd.Series(cells, column.index, dtype=object)
