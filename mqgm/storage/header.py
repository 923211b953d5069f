"""A fitted model's words and tables as JSON, and the checks that they pass on the way back."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict
from typing import Any, get_args

import numpy as np
import pandas as pd

from mqgm.graph.edges import COLUMNS, LAGGED_COLUMNS
from mqgm.notes import Note
from mqgm.storage.arrays import require
from mqgm.storage.fitted import Fitted, FittedGraph
from mqgm.storage.plain import decode, encode
from mqgm.storage.relations import from_entries, to_entries
from mqgm.tables.clock import TimeStep, Unit
from mqgm.variables.labels import Labels
from mqgm.variables.times import Times


def _label(value: Any) -> Any:
    """A label that is not plain data, such as a date, is kept as its text, which also finds it."""
    try:
        return encode(value)
    except TypeError:
        return str(value)


def _columns(table: pd.DataFrame) -> dict[str, Any]:
    return {str(name): encode(column.to_numpy()) for name, column in table.items()}


def to_header(fitted: FittedGraph) -> dict[str, Any]:
    return {
        "names": list(fitted.names),
        "named": bool(fitted.named),
        "exog_names": list(fitted.exog_names),
        "notes": list(fitted.notes),
        "warnings": list(fitted.warnings),
        "records": [encode([note.kind, note.columns, note.values]) for note in fitted.notes],
        "edges": _columns(fitted.edges),
        "lagged_edges": _columns(fitted.lagged_edges),
        "labels": {
            fitted.names[k]: vars(labels) | {"values": [_label(value) for value in labels.values]}
            for k, labels in fitted.labels.items()
        },
        "times": {fitted.names[k]: asdict(times) for k, times in fitted.times.items()},
        "lags": fitted.lags,
        "step": asdict(fitted.step),
        "n_subjects": fitted.n_subjects,
        "relations": to_entries(fitted.relations),
        "whole": isinstance(fitted, Fitted),
        "joint": isinstance(fitted, Fitted) and fitted.joint is not None,
    }


def _texts(header: Mapping[str, Any], key: str) -> tuple[str, ...]:
    items = header[key]
    require(isinstance(items, list) and all(isinstance(item, str) for item in items), key)
    return tuple(items)


def _notes(header: Mapping[str, Any]) -> tuple[Note, ...]:
    """A file keeps its sentences, even where a later release has dropped or reworded a kind."""
    known, warnings = {}, _texts(header, "warnings")
    for kind, columns, values in map(decode, header.get("records", [])):
        with suppress(LookupError):
            note = Note(kind, columns, **values)
            known[str(note)] = note
    return tuple(
        known.get(text) or Note("stored warning" if text in warnings else "stored note", text=text)
        for text in _texts(header, "notes")
    )


def _edges(
    columns: Mapping[str, Any], dtypes: Mapping[str, type], names: Sequence[str]
) -> pd.DataFrame:
    """A column that an earlier format lacks is missing, or 0 if it holds whole numbers."""
    table = pd.DataFrame({name: decode(column) for name, column in columns.items()})
    for name in dtypes.keys() - table.keys():
        require(dtypes[name] is not str or table.empty, "the table of edges")
        table[name] = {float: np.nan, int: 0}.get(dtypes[name])
    table = table[list(dtypes)].astype(dtypes)
    table["moderator"] = table["moderator"].where(table["moderator"].notna(), None)
    require(table["moderator"].dropna().map(type).eq(str).all(), "a moderator")
    ends = table[["source", "target", "response"]]
    require(ends.isin(names).all(axis=None), "a name in the table of edges")
    return table


def _labels(entry: Mapping[str, Any]) -> Labels:
    values = tuple(decode(entry["values"]))
    require(0 < len(values) == len(set(values)) and not any(map(pd.isna, values)), "labels")
    return Labels(values, bool(entry["ordered"]), bool(entry["categorical"]))


def _times(entry: Mapping[str, Any]) -> Times:
    times = Times(entry["dtype"], bool(entry["local"]))
    require(times.dtype == "date" or pd.Series(dtype=times.dtype).dtype.kind in "mM", "times")
    return times


def step_from(entry: Mapping[str, Any]) -> TimeStep:
    step = TimeStep(**entry)
    require(step.unit in get_args(Unit) and 0 < step.size < np.inf, "step")
    return step


def from_header(header: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of ``FittedGraph`` that `to_header` wrote."""
    texts = {key: _texts(header, key) for key in ("names", "exog_names")}
    names, step = texts["names"], step_from(header["step"])
    require(0 < len(names) == len(set(names)), "names")
    for key in ("lags", "n_subjects"):
        require(type(header[key]) is int and header[key] >= 0, key)
    return texts | {
        "named": bool(header["named"]),
        "notes": _notes(header),
        "edges": _edges(header["edges"], COLUMNS, names),
        "lagged_edges": _edges(header["lagged_edges"], LAGGED_COLUMNS, names),
        "labels": {names.index(name): _labels(own) for name, own in header["labels"].items()},
        "times": {names.index(name): _times(own) for name, own in header["times"].items()},
        "lags": header["lags"],
        "step": step,
        "relations": from_entries(header["relations"], len(names)),
        "n_subjects": header["n_subjects"],
    }
