"""Fit names into the room that a picture has for them, without measuring a font."""

import re
import unicodedata

_CONTROL = re.compile(r"[\x00-\x1f\x7f\ufffe\uffff]+")
_LONGEST_SINGLE_LINE = 12


def shorten(name: str, most: int) -> str:
    """Keep both ends of a long name, since names in one table tend to differ at either."""
    name = _CONTROL.sub(" ", name)
    length = sum(2 if _is_wide(letter) else 1 for letter in name)
    if length <= most:
        return name
    keep = max(len(name) * most // length - 1, 2)
    return f"{name[: keep - keep // 2]}…{name[-(keep // 2) :]}"


def wrap(name: str, most: int) -> tuple[str, ...]:
    """One line, or two that break between words, of at most ``most`` letters each."""
    breaks = [found.end() for found in re.finditer(r"[ _.\-/](?=...)", name) if found.start() > 1]
    if len(name) <= _LONGEST_SINGLE_LINE or not breaks:
        return (shorten(name, most + 4),)
    cut = min(breaks, key=lambda place: abs(2 * place - len(name)))
    return shorten(name[:cut].rstrip(), most), shorten(name[cut:], most)


def text_width(text: str, size: float) -> float:
    """About the width in DejaVu Sans, which is wider than other common fonts."""
    return size * sum(map(_letter_width, text))


def _is_wide(letter: str) -> bool:
    return unicodedata.east_asian_width(letter) in "WF"


def _letter_width(letter: str) -> float:
    if letter in "fijlrtIJ .,:;'|!()[]-/":
        return 0.36
    if letter in "mwMW@%…" or _is_wide(letter) or unicodedata.category(letter) in ("So", "Sm"):
        return 1.0
    return 0.73 if letter.isupper() else 0.63
