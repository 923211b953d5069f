"""What the user can say about a file that does not say it itself."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class ReadOptions:
    """What a file does not say about itself.

    Each field is detected when it is None, and is also an option of the command.

    Attributes
    ----------
    encoding : str, optional
        A Python codec name, such as "cp1251".
    delimiter : str, optional
        One character, or "tab" or "space".
    decimal : {".", ","}, optional
    date_order : {"dmy", "mdy"}, optional
        For dates like 01/02/2024.
    header_row : int, optional
        The row that holds the names, counted from 1; 0 if there is none. With ``transpose``, the
        column that holds them.
    sheet : str, optional
        The name of a workbook's sheet.
    missing : sequence of str
        Further spellings of a missing value, such as "-999".
    transpose : bool
        Whether the file has a variable in each row, and an observation in each column.

    Examples
    --------
    >>> from pathlib import Path
    >>> from mqgm.tables import read_table
    >>> _ = Path("air.csv").write_text("ozone,wind\\n41,7.4\\n-999,8.0\\n")
    >>> read_table("air.csv", ReadOptions(missing=["-999"])).to_frame()["ozone"].tolist()
    [41.0, nan]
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
