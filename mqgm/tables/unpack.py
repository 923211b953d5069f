"""The bytes of a file, decompressed. Formats are told by content, never by extension."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import IO

from mqgm.tables import limits
from mqgm.tables.cells import quote_some

ZIP, OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
PROTECTED = "it is protected by a password; save a copy without one"
_TABLE_SUFFIXES = {
    ".csv", ".tsv", ".tab", ".parquet", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods",
    ".sav", ".zsav", ".por", ".dta", ".sas7bdat", ".xpt",
}  # fmt: skip
_MANIFEST = "META-INF/manifest.xml"  # of an ods workbook
_UNSUPPORTED = {
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard",
    b"%PDF": "a PDF document",
    b"\x93NUMPY": "a NumPy array",
    b"\x89HDF": "an HDF5 file",
    b"ARROW1\0": "an Arrow or Feather file",
    b"X\n\0\0\0": "an R object",
    b"RDX2\n": "an R workspace",
    b"RDX3\n": "an R workspace",
}


def unpack(file: Path) -> bytes:
    """The content of ``file``, or of the one table inside it."""
    limits.check_bytes(file.stat().st_size)
    with file.open("rb") as stream:
        content = _read_within_limit(stream)
    try:
        content = _extract(_decompress(content))
        if content.startswith(ZIP):  # a workbook in an archive has its own size once unpacked
            content = _extract(content)
    except (
        OSError,
        EOFError,
        OverflowError,
        UnicodeError,
        RuntimeError,  # zipfile's word for an unknown method
        zlib.error,
        lzma.LZMAError,
        zipfile.BadZipFile,
        tarfile.TarError,
    ) as error:
        raise ValueError(f"it cannot be unpacked ({error}); save or copy it again") from error
    if _is_encrypted(content):
        raise ValueError(PROTECTED)
    for magic, kind in _UNSUPPORTED.items():
        if content.startswith(magic):
            raise ValueError(f"it is {kind}; save it as CSV, xlsx or Parquet")
    return content


def unpacked_size(content: bytes) -> int:
    """The size of a workbook, which may itself be an archive."""
    if not content.startswith(ZIP):
        return len(content)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return sum(entry.file_size for entry in archive.infolist())


def _is_encrypted(content: bytes) -> bool:
    excel = content.startswith(OLD_OFFICE) and "EncryptedPackage".encode("utf-16-le") in content
    return excel or content.startswith(b"ENCRYPTEDSAV", 8)


def _read_within_limit(stream: IO[bytes] | io.BufferedIOBase) -> bytes:
    content = io.BytesIO()
    while block := stream.read(1 << 22):
        content.write(block)
        limits.check_bytes(content.tell())
    return content.getvalue()


def _decompress(content: bytes) -> bytes:
    if content.startswith(b"\x1f\x8b"):
        return _read_within_limit(gzip.GzipFile(fileobj=io.BytesIO(content)))
    if content.startswith(b"BZh") and content[4:10] == b"1AY&SY":
        return _read_within_limit(bz2.BZ2File(io.BytesIO(content)))
    if content.startswith(b"\xfd7zXZ"):
        return _read_within_limit(lzma.LZMAFile(io.BytesIO(content)))
    return content


def _extract(content: bytes) -> bytes:
    if content[257:263] in (b"ustar\0", b"ustar "):
        with tarfile.open(fileobj=io.BytesIO(content), mode="r:") as tar:
            member = tar.extractfile(_only_table([m.name for m in tar if m.isfile()]))
            return _read_within_limit(member) if member else b""
    if not content.startswith(ZIP):
        return content
    limits.check_bytes(unpacked_size(content))
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        names = [entry.filename for entry in archive.infolist() if not entry.is_dir()]
        if _MANIFEST in names and b"encryption-data" in archive.read(_MANIFEST):
            raise ValueError(PROTECTED)
        if "[Content_Types].xml" in names or "content.xml" in names:
            return content
        if any(name.endswith((".iwa", "Index.zip")) for name in names):
            raise ValueError(
                "it is an Apple Numbers file; in Numbers, choose File > Export To > CSV or Excel"
            )
        table = archive.getinfo(_only_table(names))
        if table.flag_bits & 1:
            raise ValueError(PROTECTED)
        return archive.read(table)


def _only_table(names: list[str]) -> str:
    visible = [name for name in names if not PurePosixPath(name).name.startswith(".")]
    tables = [name for name in visible if PurePosixPath(name).suffix.lower() in _TABLE_SUFFIXES]
    candidates = tables or visible
    if len(candidates) != 1:
        raise ValueError(
            f"the archive holds {len(candidates)} files ({quote_some(candidates, 4)}); "
            "unpack it and name one table"
        )
    return candidates[0]
