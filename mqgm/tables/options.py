"""What the user can say about a file that does not say it itself."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class ReadOptions:
    """Each field is detected when it is None, and is also a command-line option.

    Attributes
    ----------
    encoding : a Python codec name, such as "cp1251"
    delimiter : one character, or "tab" or "space"
    decimal : "." or ","
    date_order : "dmy" or "mdy", for dates like 01/02/2024
    header_row : the row that holds the names, counted from 1; 0 if there is none. With
        ``transpose``, the column that holds them
    sheet : the name of a workbook's sheet
    missing : further spellings of a missing value, such as "-999"
    transpose : whether the file has a variable in each row, and an observation in each column
    """

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    header_row: int | None = None
    sheet: str | None = None
    missing: Sequence[str] = ()
    transpose: bool = False

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise ValueError(f"--decimal must be '.' or ',', not {self.decimal!r}")
        if self.date_order not in (None, "dmy", "mdy"):
            raise ValueError(f"--date-order must be dmy or mdy, not {self.date_order!r}")
        if self.header_row is not None and self.header_row < 0:
            raise ValueError("--header-row counts from 1; give 0 for a table with no header")
