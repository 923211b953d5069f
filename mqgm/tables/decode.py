"""From bytes to text."""

import codecs
import re

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_WESTERN = re.compile(r"[À-ÿŒœ€£¥°µ±²³ºª©®·–—‘’“”…\xa0]{1,2}")
_BEYOND_ASCII = re.compile(r"[^\x00-\x7f]+")


def decode(content: bytes, encoding: str | None, notes: list[str]) -> str:
    """Decode by ``encoding``, else a byte-order mark, else as UTF-8, else as Western European."""
    declared = encoding or _evident_encoding(content)
    try:
        text = content.decode(declared or "utf-8")
    except LookupError:
        raise ValueError(f"--encoding {encoding!r} is unknown; try utf-8 or cp1252") from None
    except UnicodeDecodeError as error:
        text = content.decode("cp1252", errors="replace")
        line = content.count(b"\n", 0, error.start) + 1
        if not declared and b"\0" in content[:4096]:
            raise ValueError(
                "it is not a CSV file, a workbook, or a Parquet, SPSS, Stata or SAS file"
            ) from None
        if declared or not _is_western(text, content):
            raise ValueError(
                f"row {line} is not valid {declared or 'UTF-8'}; save the file as UTF-8 or give "
                "--encoding (cp1252 Western, cp1250 Central European, cp1251 Cyrillic, gbk "
                "Chinese, cp932 Japanese, cp949 Korean)"
            ) from None
        notes.append(
            f"The file is not UTF-8 and was read as Windows-1252, which gives "
            f"{text[error.start]!r} in row {line}. If that is wrong, give --encoding."
        )
    return text.lstrip("\ufeff").replace("\0", "").rstrip("\x1a")


def _evident_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    # Digits and separators in UTF-16 have a zero byte, always on the same side.
    even, odd = content[0:4096:2], content[1:4096:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.6 * len(zeros) and others.count(0) < 0.1 * len(others):
            return encoding
    return None


def _is_western(text: str, content: bytes) -> bool:
    """Western text has lone accents; other scripts misread as Western give runs of them."""
    partly_utf8 = not content.decode("utf-8", errors="ignore").isascii()
    return not partly_utf8 and all(
        _WESTERN.fullmatch(run[0]) for run in _BEYOND_ASCII.finditer(text)
    )
