"""Read tables as people save them: bytes -> grid of cells -> body -> typed columns."""

from mqgm.tables.options import ReadOptions
from mqgm.tables.reader import read_table
from mqgm.tables.table import Table

__all__ = ["ReadOptions", "Table", "read_table"]
