"""Keep a user's text literal in spreadsheets, LaTeX, Markdown and Matplotlib."""

import re

import pandas as pd

_CONTROL = re.compile(r"[\x00-\x1f\x7f]+")
# Quotes already in front are matched too, so that `unescape_csv` is an exact inverse.
_FORMULA = re.compile(r"'*(?:[\t\r]|\s*[=+\-@])")
_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?")
_MARKDOWN = re.compile(r"[\\`*\[\]|$~]|(?<![^\W_])_|_(?![^\W_])")
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})
_LATEX = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        # At the start of a row these would be read as options of the `\\` before them.
        "[": "{[}",
        "]": "{]}",
        "*": "{*}",
        # The symbols of this project's own tables, which pdfLaTeX does not know.
        "α": r"\ensuremath{\alpha}",
        "λ": r"\ensuremath{\lambda}",
        "ρ": r"\ensuremath{\rho}",
        "≤": r"\ensuremath{\le}",
        "≥": r"\ensuremath{\ge}",
        "≈": r"\ensuremath{\approx}",
        "−": r"\ensuremath{-}",
    }
)


def escape_csv(text: object) -> str:
    """Put a quote before text that a spreadsheet would run as a formula."""
    cell = str(text)
    return "'" + cell if _is_formula(cell) else cell


def unescape_csv(cell: str) -> str:
    """Undo `escape_csv`."""
    return cell[1:] if cell.startswith("'") and _is_formula(cell[1:]) else cell


def escape_csv_frame(frame: pd.DataFrame) -> pd.DataFrame:
    """Apply `escape_csv` to the header, the index and every text cell; numbers stay numbers."""

    def escape(cell: object) -> object:
        return escape_csv(cell) if isinstance(cell, str) else cell

    escaped = frame.rename(columns=escape, index=escape)
    escaped.index.names = [escape(name) for name in frame.index.names]
    for position, dtype in enumerate(frame.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            escaped.isetitem(position, escaped.iloc[:, position].map(escape))
    return escaped


def escape_latex(text: object) -> str:
    """Escape text for one line of LaTeX. Non-Latin letters need XeLaTeX or LuaLaTeX."""
    return _one_line(text).translate(_LATEX)


def escape_markdown(text: object) -> str:
    """Escape text for a cell of a Markdown table."""
    return _MARKDOWN.sub(r"\\\g<0>", _one_line(text)).translate(_ENTITIES)


def escape_matplotlib(text: object) -> str:
    """Escape text for a Matplotlib title, tick or legend entry."""
    label = _one_line(text).replace("$", r"\$")
    # A legend hides labels that start with an underscore.
    return "\N{ZERO WIDTH SPACE}" + label if label.startswith("_") else label


def _is_formula(cell: str) -> bool:
    return bool(_FORMULA.match(cell)) and not _NUMBER.fullmatch(cell)


def _one_line(text: object) -> str:
    return _CONTROL.sub(" ", str(text))
