"""What a sheet's values do not show: what is hidden, merged, or never computed."""

import io
import re
import zipfile
from dataclasses import dataclass, field
from xml.etree import ElementTree

Place = tuple[int, int]  # a row and a column, from 0


@dataclass
class Marks:
    hidden_rows: list[range] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)
    merged: list[tuple[Place, Place]] = field(default_factory=list)
    formulas: dict[Place, str | None] = field(default_factory=dict)  # with any stored value


def read_marks(content: bytes, sheet: str) -> Marks | None:
    """The marks of an xlsx or ods sheet; None for the binary formats."""
    if not content.startswith(b"PK"):
        return None
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "content.xml" in archive.namelist():
            return _ods_marks(archive.read("content.xml"), sheet)
        if "xl/workbook.xml" in archive.namelist():
            return _xlsx_marks(archive.read(_xlsx_part(archive, sheet)))
    return None


def place_name(place: Place) -> str:
    return f"{column_name(place[1])}{place[0] + 1}"


def column_name(j: int) -> str:
    return (column_name(j // 26 - 1) if j >= 26 else "") + chr(ord("A") + j % 26)


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {_local(name): value for name, value in element.items()}


def _xlsx_part(archive: zipfile.ZipFile, sheet: str) -> str:
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    ids = {each.get("name"): _attributes(each)["id"] for each in book.findall(".//{*}sheet")}
    target = {link.get("Id"): link.attrib["Target"] for link in links}[ids[sheet]]
    return target[1:] if target.startswith("/") else f"xl/{target}"


def _xlsx_marks(xml: bytes) -> Marks:
    marks = Marks()
    if not re.search(rb"hidden=.[1t]|[<:]f[ >/]", xml):  # parsing takes longer than the values did
        return marks
    i = -1
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        tag, hidden = _local(element.tag), element.get("hidden") in ("1", "true")
        if tag == "col" and hidden:
            first, last = int(element.attrib["min"]), int(element.attrib["max"])
            marks.hidden_columns.append(range(first - 1, last))
        elif tag == "row":
            i, j = int(element.get("r", i + 2)) - 1, -1
            if hidden:
                marks.hidden_rows.append(range(i, i + 1))
            for cell in element:
                j = _column_number(cell.attrib["r"]) if "r" in cell.attrib else j + 1
                if cell.find("{*}f") is not None:
                    value = cell.findtext("{*}v")
                    marks.formulas[i, j] = value if cell.get("t") == "str" else value or None
            element.clear()
    return marks


def _column_number(place: str) -> int:
    letters = reversed(place.rstrip("0123456789")[:3])
    return sum((ord(letter) - ord("A") + 1) * 26**k for k, letter in enumerate(letters)) - 1


def _ods_marks(xml: bytes, sheet: str) -> Marks:
    marks = Marks()
    if not re.search(rb"visibility=|-spanned=|:formula=", xml):
        return marks
    tables = ElementTree.fromstring(xml).findall(".//{*}table")
    table = {_attributes(each).get("name"): each for each in tables}[sheet]
    for kind, hidden in (("column", marks.hidden_columns), ("row", marks.hidden_rows)):
        start = 0
        for line in table.findall(f".//{{*}}table-{kind}"):
            about = _attributes(line)
            stop = start + int(about.get(f"number-{kind}s-repeated", 1))
            if about.get("visibility", "visible") != "visible":
                hidden.append(range(start, stop))
            _mark_ods_cells(line, start, marks)
            start = stop
    return marks


def _mark_ods_cells(row: ElementTree.Element, i: int, marks: Marks) -> None:
    j = 0
    for cell in row:
        about = _attributes(cell)
        down, across = (int(about.get(f"number-{way}-spanned", 1)) for way in ("rows", "columns"))
        if down * across > 1:
            marks.merged.append(((i, j), (i + down - 1, j + across - 1)))
        if "formula" in about:
            stored = "value-type" in about or len(cell)
            marks.formulas[i, j] = about.get("value", "") if stored else None
        j += int(about.get("number-columns-repeated", 1))
