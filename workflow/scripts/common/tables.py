"""Write and read the tables of a study."""

from collections.abc import Callable, Sequence
from pathlib import Path

import pandas as pd
from tabulate import tabulate

from common.job import Job
from common.size import reduced_note
from mqgm._utils.atomic import atomic_path
from mqgm._utils.text import escape_csv_frame, escape_latex, escape_markdown, unescape_csv

_MARK_COLUMN = "reduced_size"
# Left to itself, pandas drops the time of day from a file whose times are all at midnight.
_DATE_FORMAT = "%Y-%m-%d %H:%M:%S"
# Before 3.1, pandas must be asked to read every digit; from then on, it warns if it is asked.
_IS_OLD_PANDAS = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_EXACT_FLOATS = {"float_precision": "round_trip"} if _IS_OLD_PANDAS else {}


def write_table(
    job: Job,
    frame: pd.DataFrame,
    files: str | Sequence[str],
    *,
    display: pd.DataFrame | None = None,
    digits: int = 3,
    note: str = "",
    marked: bool = True,
) -> None:
    """Write ``frame``, without its index, in the format that each file's suffix names.

    Parameters
    ----------
    files : str or sequence of str
        Ending in ``.csv``, ``.md`` or ``.tex``.
    display : DataFrame, optional
        What Markdown and LaTeX show in place of ``frame``: a pivot, say.
    digits : int
        Significant digits in Markdown and LaTeX. The CSV keeps them all.
    note : str
        Plain text below the Markdown and LaTeX tables.
    marked : bool
        Whether a run below the paper's size says so.
    """
    size = job.config["size"] if marked else "paper"
    shown = frame if display is None else display
    note = f"{note} {reduced_note(size)}".strip()
    formats = {
        ".csv": lambda: _csv(frame, size),
        ".md": lambda: _markdown(shown, digits, note),
        ".tex": lambda: _latex(shown, digits, note),
    }
    for file in [files] if isinstance(files, str) else files:
        with atomic_path(file) as scratch:
            scratch.write_text(formats[scratch.suffix](), encoding="utf-8")


def with_spaced_headings(frame: pd.DataFrame) -> pd.DataFrame:
    """For ``display``, where the columns' names need only lose their underscores."""
    return frame.rename(columns=lambda name: name.replace("_", " "))


def read_table(file: str | Path, text: Sequence[str] = ()) -> pd.DataFrame:
    """Read a CSV from `write_table`; the columns in ``text`` stay text, even ``"007"``."""
    frame = pd.read_csv(
        file,
        dtype=dict.fromkeys(text, str),
        keep_default_na=False,
        na_values=[""],
        **_EXACT_FLOATS,
    ).drop(columns=_MARK_COLUMN, errors="ignore")
    for name in frame.select_dtypes(exclude=["number", "bool"]):
        frame[name] = frame[name].map(lambda c: unescape_csv(c) if isinstance(c, str) else c)
    return frame.rename(columns=unescape_csv)


def _csv(frame: pd.DataFrame, size: str) -> str:
    if reduced_note(size):
        frame = frame.assign(**{_MARK_COLUMN: size})
    return escape_csv_frame(frame).to_csv(
        index=False, lineterminator="\n", date_format=_DATE_FORMAT
    )


def _markdown(frame: pd.DataFrame, digits: int, note: str) -> str:
    table = _layout(frame, digits, escape_markdown, "pipe")
    return f"{table}\n\n{escape_markdown(note)}\n" if note else f"{table}\n"


def _latex(frame: pd.DataFrame, digits: int, note: str) -> str:
    table = _layout(frame, digits, escape_latex, "latex_raw")
    return f"{table}\n\n{{\\footnotesize {escape_latex(note)}}}\n" if note else f"{table}\n"


def _layout(frame: pd.DataFrame, digits: int, escape: Callable[[object], str], style: str) -> str:
    rows = [[escape(_cell(value, digits)) for value in row] for row in frame.itertuples(False)]
    align = ["right" if dtype.kind in "iuf" else "left" for dtype in frame.dtypes]
    header = [escape(name) for name in frame.columns]
    return tabulate(rows, header, style, disable_numparse=True, colalign=align if rows else None)


def _cell(value: object, digits: int) -> str:
    if pd.isna(value):
        return ""
    if pd.api.types.is_bool(value):
        return "yes" if value else "no"
    if isinstance(value, float):
        if 10**digits <= abs(value) < 1e9:
            return f"{value:,.0f}"
        return f"{value:#.{digits}g}".rstrip(".")
    return str(value)
