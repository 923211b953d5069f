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

ZIP = b"PK\x03\x04"
_TABLE_SUFFIXES = {".csv", ".tsv", ".tab", ".xlsx", ".parquet"}
_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "an old .xls or password-protected workbook",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard",
    b"%PDF": "a PDF document",
    b"\x93NUMPY": "a NumPy array",
}


def unpack(file: Path) -> bytes:
    """The content of ``file``, or of the one table inside it."""
    limits.check_bytes(file.stat().st_size)
    with file.open("rb") as stream:
        content = _read_within_limit(stream)
    try:
        content = _extract(_decompress(content))
    except (
        OSError,
        EOFError,
        RuntimeError,  # zipfile's word for a password or an unknown method
        zlib.error,
        lzma.LZMAError,
        zipfile.BadZipFile,
        tarfile.TarError,
    ) as error:
        raise ValueError(f"it cannot be unpacked ({error}); save or copy it again") from error
    for magic, kind in _UNSUPPORTED.items():
        if content.startswith(magic):
            raise ValueError(f"it is {kind}; save it as CSV, xlsx or Parquet")
    return content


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
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        limits.check_bytes(sum(entry.file_size for entry in archive.infolist()))
        names = [entry.filename for entry in archive.infolist() if not entry.is_dir()]
        if "[Content_Types].xml" in names:
            return content
        if "content.xml" in names:
            raise ValueError("it is an OpenDocument file; save it as CSV or xlsx")
        return archive.read(_only_table(names))


def _only_table(names: list[str]) -> str:
    visible = [name for name in names if not PurePosixPath(name).name.startswith(".")]
    tables = [name for name in visible if PurePosixPath(name).suffix.lower() in _TABLE_SUFFIXES]
    candidates = tables or visible
    if len(candidates) != 1:
        raise ValueError(
            f"the archive holds {len(candidates)} files ({', '.join(candidates[:4])}); "
            "unpack it and name one table"
        )
    return candidates[0]
