"""From a folder of Parquet parts, as Spark, Dask and pandas write it, to one table."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import unquote

from mqgm.tables import limits
from mqgm.tables.cells import quote_some
from mqgm.tables.grid import Body
from mqgm.tables.parquet import Field, as_body, check_sizes, is_parquet, open_parquet, read_fields

_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"


def split_parts(folder: Path, encoding: str | None, notes: list[str]) -> Body:
    """The rows of every part, with a column for each key of folders like ``year=2024``."""
    if any((folder / log).exists() for log in ("_delta_log", ".hoodie")):
        raise ValueError("it is a Delta or Hudi table, which keeps old rows; export it as Parquet")
    paths = {path.relative_to(folder).as_posix(): path for path in _walk(folder)}
    parts = {name: path for name, path in paths.items() if _is_part(path)}
    if not parts:
        raise ValueError("it is a folder with no Parquet files; name the table's own file")
    limits.check_bytes(sum(path.stat().st_size for path in parts.values()))
    files = {}
    for name, path in parts.items():
        with _naming(name):
            files[name] = open_parquet(path.read_bytes())
    check_sizes(list(files.values()))

    fields, n_bytes = list[Field](), 0
    for name, file in files.items():
        with _naming(name):
            own, n_bytes = read_fields(file, encoding, n_bytes)
            if own:
                fields = _append(fields, own + _keys(name, own))
    notes.append(f"Read {len(parts):,} Parquet file(s) as one table: {quote_some([*parts], 3)}.")
    if others := [name for name in paths if name not in parts]:
        notes.append(
            f"Skipped {quote_some(others, 3)}, as neither Parquet nor a folder like year=2024."
        )
    return as_body(fields, notes)


def _walk(folder: Path) -> Iterator[Path]:
    """What is not hidden, with part 2 before part 10."""
    for path in sorted(folder.iterdir(), key=lambda p: re.sub(r"\d+", _padded, p.name)):
        if path.is_dir() and "=" in path.name:
            yield from _walk(path)
        elif not path.name.startswith(("_", ".")):
            yield path


def _padded(number: re.Match[str]) -> str:
    return number[0].zfill(20)


def _is_part(path: Path) -> bool:
    """By its name too, so that a part that is empty or damaged is not passed over."""
    if not path.is_file():
        return False
    with path.open("rb") as stream:
        return path.suffix == ".parquet" or is_parquet(stream.read(4096))


@contextmanager
def _naming(part: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{part}: {error}") from error


def _keys(part: str, own: list[Field]) -> list[Field]:
    pairs = (map(unquote, step.split("=", 1)) for step in part.split("/")[:-1])
    return [
        Field(key, ["" if value == _NO_VALUE else value] * len(own[0].cells), "text")
        for key, value in pairs
        if all(field.name != key for field in own)
    ]


def _append(fields: list[Field], more: list[Field]) -> list[Field]:
    if not fields:
        return more
    ours, theirs = (sorted(each, key=lambda field: field.name) for each in (fields, more))
    names, new = ([field.name for field in each] for each in (ours, theirs))
    if names != new:
        odd = quote_some(sorted(set(names) ^ set(new)))
        raise ValueError(f"its columns differ from those before it in {odd}; name a single file")
    for field, same in zip(ours, theirs, strict=True):
        field.cells += same.cells
        field.stored, field.is_binary = (
            field.stored or same.stored,
            field.is_binary or same.is_binary,
        )
        field.order = field.order if field.order == same.order else []
    return fields
