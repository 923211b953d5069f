"""Relations among columns as JSON, and the checks that they pass on the way back.

An entry has a ``type`` and the fields of its record in `mqgm.variables.relations.records`. These
include the number of the ``column`` that it fixes or limits, and those of its ``parts``. A column
is computed only from parts that are free, or that come earlier in the list.
"""

from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import Any, get_args

import numpy as np

from mqgm._utils.types import Floats
from mqgm.storage.arrays import require
from mqgm.variables.relations.records import (
    Derivation,
    Form,
    Formula,
    Nesting,
    Ordering,
    Relation,
    Skip,
)

_TYPES: dict[str, type[Relation]] = {
    "formula": Formula,
    "nesting": Nesting,
    "skip": Skip,
    "ordering": Ordering,
}


def to_entries(relations: Iterable[Relation]) -> list[dict[str, Any]]:
    names = {record: name for name, record in _TYPES.items()}
    return [{"type": names[type(one)]} | asdict(one) for one in relations]


def from_entries(entries: Iterable[Mapping[str, Any]], d: int) -> tuple[Relation, ...]:
    relations, used = [], set[int]()
    for entry in entries:
        fields: dict[str, Any] = {
            key: tuple(v) if isinstance(v, list) else v for key, v in entry.items()
        }
        one = _TYPES[fields.pop("type")](**fields)
        members = (one.column, *one.parts)
        require(all(type(j) is int and 0 <= j < d for j in members), "a relation's column")
        require(len(set(members)) == len(members) > 1 and _is_sound(one), "a relation")
        if isinstance(one, Derivation):
            require(one.column not in used, "the order of the relations")
            used.update(members)
        relations.append(one)
    return tuple(relations)


def codes_in(one: Relation, k: int) -> Floats:
    """The values of variable k that a relation lists."""
    listed: dict[int, Any] = {}
    if isinstance(one, Nesting):
        listed = {one.parts[0]: one.keys, one.column: one.results}
    elif isinstance(one, Skip):
        listed = {one.parts[0]: one.answers, one.column: [one.filler or 0]}
    return np.array(listed.get(k, ()), float)


def _is_sound(one: Relation) -> bool:
    def finite(*numbers: Any) -> bool:
        return all(type(x) in (int, float) and np.isfinite(x) for x in numbers)

    if isinstance(one, Formula):
        return (
            one.form in get_args(Form)
            and len(one.parts) == len(one.weights) == len(one.errors)
            and finite(*one.weights, one.constant, one.tolerance, *one.errors, one.share)
            and min(one.tolerance, *one.errors) >= 0 < one.share <= 1
            and (one.decimals is None or (type(one.decimals) is int and 0 <= one.decimals <= 15))
        )
    if len(one.parts) != 1:
        return False
    if isinstance(one, Nesting):
        paired = 0 < len(one.keys) == len(one.results)
        return paired and finite(*one.keys, *one.results) and bool((np.diff(one.keys) > 0).all())
    if isinstance(one, Skip):
        return len(one.answers) > 0 and finite(*one.answers, one.filler or 0)
    return type(one.strict) is bool
