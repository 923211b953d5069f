"""What one cell holds. A cell is text, or a float where the file stores numbers as such."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Literal

Cell = str | float
Kind = Literal["missing", "number", "quantity", "date", "word"]

MISSING = frozenset({
    "", "-", "--", "---", "–", "—", ".", "..", ":", "?", "\\n", "<na>", "n.a.", "n/a", "#n/a",
    "na", "nan", "-nan", "nat", "null", "none", "nil", "missing", "(null)",
    "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!", "#nv",
})  # fmt: skip
TRUTH = {"true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0}
LONG = 2**53  # from here up, a float cannot hold every whole number

_CURRENCY = "[$€£¥₹₩₽]"
_NUMBER = re.compile(
    rf"(?P<sign>[-+]?) ?(?P<currency>{_CURRENCY}?) ?(?P<inner_sign>-?)"
    r"(?P<digits>[.,]?\d(?:[\d.,]|[ '’](?=\d{3}))*)(?P<exponent>[eE][-+]?\d+)?(?P<minus>-?)"
    rf" ?(?P<unit>(?:%|‰|{_CURRENCY}|°?[^\W\d_]{{1,8}}(?:/[^\W\d_]{{1,4}})?[23]?|°)?)"
)
_GROUPED = {
    ".": re.compile(r"(?:\d*|[1-9]\d{0,2}(?:[, '’]\d{3})+|[1-9]\d?(?:,\d\d)+,\d{3})(?:\.\d*)?"),
    ",": re.compile(r"(?:\d*|[1-9]\d{0,2}(?:[. '’]\d{3})+)(?:,\d+)?"),
}
_LIMIT = re.compile(r"\s*(?:[<>]=?|[≤≥])(.+)")
# Eurostat's letters, such as p for provisional, come in the order of the alphabet.
_STATUS = re.compile(r".*\d +(?=\w)b?c?d?e?f?i?n?p?r?s?u?z?\s*")
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
ZONES = {
    "z": 0, "utc": 0, "gmt": 0, "bst": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "jst": 9,
    "aest": 10, "aedt": 11, "est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6,
    "pst": -8, "pdt": -7,
}  # fmt: skip
ZONE = rf" ?(?:(?:utc|gmt)?([-+])(\d\d?)(?::?(\d\d))?|({'|'.join(ZONES)}))"
OTHER_ZONE = r" (?![ap]m$)([a-z]{2,5}|[a-z]+(?:/[\w-]+)+)"
_CLOCK = r"\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]m)?"
_DATE = re.compile(
    r"(?:\d{4}[-/.]\d{1,2}[-/.]\d{1,2}|\d{1,2}[-/.]\d{1,2}[-/.](?:\d{4}|\d\d)"
    rf"|\d{{4}}[-/m](?:0[1-9]|1[0-2])|\d{{4}}[- ]?q[1-4]|\d{{4}}-?w\d\d"
    rf"|(?:\d{{1,2}}[-. ]*)?{_MONTH}[- ](?:\d{{1,2}},? )?(?:\d{{4}}|\d\d))"
    rf"(?:,?[ t](?:{_CLOCK}(?:{ZONE}|{OTHER_ZONE})?|\d{{1,2}}\.\d\d(?:\.\d\d)?))?"
    rf"|{_CLOCK}(?:{ZONE})?"
)
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\ufffe\uffff]")


@dataclass(frozen=True)
class Reading:
    """A number as read with a decimal point and with a decimal comma; None where it cannot be."""

    point: float | None
    comma: float | None
    unit: str = ""


def tidy(cell: Cell) -> str:
    """The cell as a name or label: one line, single spaces, accents composed."""
    if not isinstance(cell, str):
        return f"{cell:.0f}" if 1e15 <= abs(cell) <= 2**64 and cell % 1 == 0 else f"{cell:.15g}"
    return " ".join(_CONTROL.sub(" ", unicodedata.normalize("NFC", cell)).split())


def fold(cell: Cell) -> str:
    """The cell without differences of case, width and spacing."""
    return unicodedata.normalize("NFKC", tidy(cell)).casefold()


def read_number(cell: Cell) -> Reading | None:
    """Read 1,234.5, 1 234,5, (12), 12-, $12 or 12 kg. None if the cell is no number."""
    if not isinstance(cell, str):
        return Reading(cell, cell)
    text = cell if cell.isascii() else unicodedata.normalize("NFKC", cell)
    text = text.strip().replace("−", "-").replace("–", "-").replace("∞", "inf")
    if text.lower().lstrip("+-") in ("inf", "infinity"):
        infinity = float("-inf" if text.startswith("-") else "inf")
        return Reading(infinity, infinity)
    bracketed = text.startswith("(") and text.endswith(")")
    match = _NUMBER.fullmatch(text[1:-1] if bracketed else text)
    if not match:
        return None
    minuses = bracketed + (match["sign"] + match["inner_sign"] + match["minus"]).count("-")
    point, comma = (
        (-1) ** minuses * _value(match["digits"], match["exponent"] or "", mark)
        if pattern.fullmatch(match["digits"])
        else None
        for mark, pattern in _GROUPED.items()
    )
    if minuses > 1 or (point is None and comma is None):
        return None
    return Reading(point, comma, match["currency"] + match["unit"])


def read_limit(cell: Cell) -> Reading | None:
    """The number in a laboratory's <0.8 or >500. None if the cell is no such limit."""
    match = _LIMIT.fullmatch(cell) if isinstance(cell, str) else None
    return read_number(match[1]) if match else None


def has_status(cell: Cell) -> bool:
    """Whether the cell is a number with letters after it that may give its status: 12.3 p."""
    return isinstance(cell, str) and bool(_STATUS.fullmatch(cell) and read_number(cell))


def _value(digits: str, exponent: str, mark: str) -> float:
    whole, _, fraction = digits.partition(mark)
    whole = whole if whole.isdigit() else re.sub(r"\D", "", whole)
    return float(f"{whole}.{fraction}{exponent}")


def kind_of(cell: Cell) -> Kind:
    text = fold(cell)
    if text in MISSING:
        return "missing"
    if text in TRUTH:
        return "number"
    if _DATE.fullmatch(text):
        return "date"
    reading = read_number(cell)
    if reading is None:
        return "word"
    return "quantity" if reading.unit else "number"


def quote(cell: Cell) -> str:
    """The cell for a one-line message."""
    text = tidy(cell)
    return f"'{text}'" if len(text) <= 60 else f"'{text[:57]}...'"


def quote_some(cells: list[str], most: int = 6) -> str:
    """The first few of a list, for a one-line message."""
    rest = f" and {len(cells) - most:,} more" if len(cells) > most else ""
    return ", ".join(map(quote, cells[:most])) + rest
