"""A record of something that was noticed, and how it is put into words."""

import shlex
from collections.abc import Iterable
from functools import partial
from string import Formatter
from typing import Any, Self

from mqgm.notes.kinds import KINDS, Severity, Words


def listing(names: Iterable[Any], most: int = 8) -> str:
    quoted = [repr(name) for name in names]
    more = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + more


class _Wording(Formatter):
    """The formats that `mqgm.notes.kinds` describes."""

    def format_field(self, value: Any, format_spec: str) -> str:
        if format_spec.startswith("?"):
            yes, _, no = format_spec[1:].partition("|")
            return yes if value else no
        if format_spec == "shell":
            return shlex.join(value)
        if isinstance(value, tuple):
            return listing(value, int(format_spec or 8))
        return format(value, format_spec)


def _worded(parts: Iterable[Words], columns: tuple[str, ...], values: dict[str, Any]) -> str:
    texts = (part(values) if callable(part) else part for part in parts)
    return " ".join(_Wording().format(text, columns=columns, **values) for text in texts).strip()


class Note(str):
    """A note, a warning or an error: ``Note("constant", ["age"])``.

    As a string it is the sentence for Python, so it can stand in ``notes_`` and be passed to
    ``warnings.warn`` or ``ValueError``. Code reads its attributes, and never its text. The values
    are numbers, booleans, strings or tuples of those, so that a model file can hold them.
    """

    kind: str
    columns: tuple[str, ...]
    values: dict[str, Any]

    def __new__(cls, kind: str, columns: Iterable[str] = (), /, **values: Any) -> Self:
        names, words = tuple(map(str, columns)), KINDS[kind]
        values = {key: v.item() if hasattr(v, "item") else v for key, v in values.items()}
        note = super().__new__(cls, _worded((words.text, words.cure), names, values))
        note.kind, note.columns, note.values = kind, names, values
        return note

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(Note, self.kind, self.columns, **self.values), ()

    @property
    def severity(self) -> Severity:
        return KINDS[self.kind].severity

    @property
    def cure(self) -> str:
        return _worded([KINDS[self.kind].cure], self.columns, self.values)


def for_command(message: object) -> str:
    """A note, or the warning or error that carries one, with the command's cure. Else its text."""
    note = message.args[0] if isinstance(message, Exception) and message.args else message
    if not isinstance(note, Note):
        return str(message)
    words = KINDS[note.kind]
    cure = words.cure if words.command is None else words.command
    return _worded((words.text, cure), note.columns, note.values)
