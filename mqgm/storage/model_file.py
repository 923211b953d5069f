"""A fitted model as one .npz file with no pickle. docs/model-file.md describes the format."""

import json
import os
import tokenize
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mqgm._utils.atomic import atomic_path
from mqgm.graph.edges import describe_edges
from mqgm.notes import Note
from mqgm.storage.adjustment import adjustment_from, adjustment_parts
from mqgm.storage.arrays import (
    Arrays,
    graph_from_arrays,
    interaction_arrays,
    joint_additions,
    model_from_arrays,
    named_under,
    require,
    to_arrays,
)
from mqgm.storage.fitted import Fitted, FittedGraph
from mqgm.storage.header import from_header, to_header
from mqgm.storage.plain import decode, encode
from mqgm.storage.relations import codes_in

FORMAT = "mqgm-model"
VERSION = 3
_ADJUSTED = "adjusted_"

# What zipfile, NumPy and the checks below raise on bytes that are not as they were written.
_DAMAGE = (
    ArithmeticError, AttributeError, EOFError, LookupError, MemoryError, OSError, RuntimeError,
    SyntaxError, TypeError, ValueError, tokenize.TokenError, zipfile.BadZipFile, zlib.error,
)  # fmt: skip


def write_model(
    file: str | os.PathLike[str], params: Mapping[str, Any], fitted: FittedGraph
) -> None:
    """Write ``fitted`` and its settings to exactly ``file``, whole or not at all.

    A setting that is not plain data, such as a splitter or a generator, is left out, and the
    stored notes say so.
    """
    settings, notes = {}, list(fitted.notes)
    for name, value in params.items():
        try:
            settings[name] = encode(value)
        except TypeError as reason:
            notes.append(Note("setting not saved", setting=name, reason=str(reason)))
    header = {"format": FORMAT, "version": VERSION, "params": settings}
    header |= to_header(replace(fitted, notes=tuple(notes)))
    arrays, header["adjusted"] = to_arrays(fitted), None
    if isinstance(fitted, Fitted) and fitted.adjustment and fitted.adjusted:
        words, numbers = adjustment_parts(fitted.adjustment)
        header["adjusted"] = to_header(fitted.adjusted) | {"adjustment": words, "adjusted": None}
        arrays |= numbers | {_ADJUSTED + k: v for k, v in to_arrays(fitted.adjusted).items()}
    arrays["header"] = np.frombuffer(json.dumps(header).encode(), dtype=np.uint8)
    # np.savez would append ".npz" to the name, and before NumPy 2.2 it cannot be denied pickle.
    with atomic_path(file) as scratch, zipfile.ZipFile(scratch, "w") as archive:
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asarray(array), allow_pickle=False)


def read_model(file: str | os.PathLike[str]) -> tuple[dict[str, Any], FittedGraph]:
    """Read the settings and the model that ``write_model`` wrote.

    Raises
    ------
    ValueError
        If the file is not a model, is damaged, or has a newer format.
    """
    foreign = f"{file} is not an MQGM model file: give one written by MQGM.save or `mqgm fit`."
    with Path(file).open("rb") as stream:
        if stream.read(2) != b"PK":
            raise ValueError(foreign)
        stream.seek(0)
        try:
            with zipfile.ZipFile(stream) as archive:
                header = _read_header(archive)
                if header is not None and header["version"] <= VERSION:
                    params = {name: decode(value) for name, value in header["params"].items()}
                    arrays = {name[:-4]: _read_array(archive, name) for name in archive.namelist()}
                    assemble = {1: _from_version_1, 2: _from_version_2, 3: _from_version_3}
                    return params, assemble[header["version"]](header, arrays)
        except _DAMAGE as error:
            cause = " ".join(str(error).split())[:200]
            raise ValueError(
                f"{file} is damaged ({cause}): restore it from a copy, or fit the model again."
            ) from error
    if header is None:
        raise ValueError(foreign)
    raise ValueError(
        f"{file} has model format {header['version']}, which is newer than this mqgm reads "
        f"({VERSION}): upgrade mqgm."
    )


def _read_array(archive: zipfile.ZipFile, name: str) -> NDArray[Any]:
    with archive.open(name) as member:
        array = np.lib.format.read_array(member, allow_pickle=False)
        # A member's checksum is tested only once it has been read to the end.
        require(not member.read(1), f"the length of {name}")
    return array


def _read_header(archive: zipfile.ZipFile) -> dict[str, Any] | None:
    """The header, or None if the archive is not a model."""
    if "header.npy" not in archive.namelist():
        return None
    text = _read_array(archive, "header.npy").tobytes()
    return json.loads(text) if FORMAT.encode() in text else None


def _graph(header: dict[str, Any], arrays: Arrays) -> FittedGraph:
    fields = from_header(header)
    graph = FittedGraph(**fields, **graph_from_arrays(arrays, len(fields["names"])))
    for k in graph.labels:
        for relation in graph.relations:
            _require_codes(graph, k, codes_in(relation, k))
    return graph


def _require_codes(graph: FittedGraph, k: int, codes: NDArray[Any]) -> None:
    require(not len(codes) or np.isin(codes, range(len(graph.labels[k].values))).all(), "labels")


def _assemble(header: dict[str, Any], arrays: Arrays) -> Fitted:
    graph = _graph(header, arrays)
    d, q = len(graph.names), len(graph.exog_names)
    model = model_from_arrays(arrays, d, d * (graph.lags + 1), q, graph.relations)
    fitted = Fitted(**vars(graph), **model)
    require(header["joint"] == (fitted.joint is not None), "the joint model")
    if joint := fitted.joint:
        layout = joint.d, joint.names, joint.product.dictionary.q
        require(layout == (d, fitted.column_names, q), "the layout of the joint model")
    for k in fitted.labels:
        codes = [fitted.conditionals.support[k], joint.categories(k) if joint else np.empty(0)]
        _require_codes(fitted, k, np.concatenate(codes))
    if (words := header["adjusted"]) is None:
        return fitted
    own = named_under(_ADJUSTED, arrays)
    adjusted, adjustment = _assemble(words, own), adjustment_from(words["adjustment"], arrays, d, q)
    same = adjusted.column_names == fitted.column_names and adjusted.joint and fitted.joint
    require(same and len(adjusted.exog_names) == q + adjustment.n_hidden, "the adjusted model")
    return replace(fitted, adjustment=adjustment, adjusted=adjusted)


def _from_version_3(header: dict[str, Any], arrays: Arrays) -> FittedGraph:
    require(header["whole"] is ("levels" in arrays), "whole")
    return _assemble(header, arrays) if header["whole"] else _graph(header, arrays)


def _from_version_2(header: dict[str, Any], arrays: Arrays) -> Fitted:
    """Whatever format 3 added gets the value that leaves the model as it was."""
    words: dict[str, Any] = {"adjusted": None, "relations": [], "times": {}}
    numbers: Arrays = interaction_arrays({}) | joint_additions(arrays)
    return _assemble(header | words, arrays | numbers)


def _from_version_1(header: dict[str, Any], arrays: Arrays) -> Fitted:
    """It has no joint model, lags, labels or tests. Signs come from its components."""
    words = {"warnings": [], "lagged_edges": {}, "labels": {}, "step": {}, "joint": False}
    numbers = {
        "start_exog": np.empty((0, len(header["exog_names"]))),
        "rounded": np.array(False),
        "p_values": np.empty(0),
    }
    fitted = _from_version_2(header | words | {"lags": 0, "n_subjects": 1}, arrays | numbers)
    anew = describe_edges(fitted.conditionals, fitted.starts, fitted.adjacency, fitted.names)
    effect = ["source", "target", "kind", "response"]
    signs = fitted.edges[effect].merge(anew, how="left", on=effect)["sign"].fillna(0)
    return replace(fitted, edges=fitted.edges.assign(sign=signs.astype(int)))
