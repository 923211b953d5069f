"""Small files of each format, written in memory."""

import io
import struct
import tempfile
import zipfile
from pathlib import Path

import openpyxl
import pyreadstat

from mqgm.tables import ReadOptions, read_table


def read(content, **options):
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "table.dat")
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(file, ReadOptions(**options))


def csv(*rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def zipped(**members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(zipfile.ZipInfo(name), text, zipfile.ZIP_DEFLATED)
    return content.getvalue()


def workbook(edit=None, **sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        if edit:
            edit(sheet)
    book.save(content)
    return content.getvalue()


def statistics_file(kind, frame, **about):
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "table")
        getattr(pyreadstat, f"write_{kind}")(frame, str(file), **about)
        return file.read_bytes()


def ods(rows, hidden_row=None):
    """A cell that starts with "<" is taken as XML."""

    def cell(value):
        if not isinstance(value, str):
            return f'<table:table-cell office:value-type="float" office:value="{value}"/>'
        if value.startswith("<"):
            return value
        text = f"<text:p>{value}</text:p>"
        return f'<table:table-cell office:value-type="string">{text}</table:table-cell>'

    marks = {hidden_row: ' table:visibility="collapse"'}
    body = "".join(
        f"<table:table-row{marks.get(i, '')}>{''.join(map(cell, row))}</table:table-row>"
        for i, row in enumerate(rows, start=1)
    )
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    content = (
        f"<office:document-content {spaces}><office:body><office:spreadsheet>"
        f'<table:table table:name="data">{body}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped(mimetype=kind, **{"content.xml": content, "META-INF/manifest.xml": "<manifest/>"})


def xls(rows):
    """An Excel 97 workbook: BIFF8 records, in a compound file with one stream of 4,096 bytes."""

    def record(kind, data=b""):
        return struct.pack("<HH", kind, len(data)) + data

    def begin(part):
        return record(0x809, struct.pack("<HH12x", 0x600, part))

    def cell(i, j, value):
        place = struct.pack("<HHH", i, j, 0)
        if isinstance(value, str):
            text = struct.pack("<HB", len(value), 1) + value.encode("utf-16-le")
            return record(0x204, place + text)
        return record(0x203, place + struct.pack("<d", value))

    def entry(name, kind, child, first, size):
        name = (name + "\0").encode("utf-16-le")
        return struct.pack("<64sHBBiii36xiQ", name, len(name), kind, 1, -1, -1, child, first, size)

    stream = begin(5) + record(0x85, struct.pack("<IHBB", 40, 0, 4, 0) + b"data") + record(0xA)
    cells = (cell(i, j, value) for i, row in enumerate(rows) for j, value in enumerate(row))
    stream += begin(0x10) + b"".join(cells) + record(0xA)
    header = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + struct.pack(
        "<16x5H6x10i", 0x3E, 3, 0xFFFE, 9, 6, 0, 1, 1, 0, 4096, -2, 0, -2, 0, 0
    )
    sectors = struct.pack("<10i", -3, -2, *range(3, 10), -2)
    entries = entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, 4096)
    parts = header.ljust(512, b"\xff"), sectors.ljust(512, b"\xff"), entries.ljust(512, b"\0")
    return b"".join(parts) + stream.ljust(4096, b"\0")
