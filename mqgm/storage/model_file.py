"""A fitted model as one .npz file with no pickle. docs/model-file.md describes the format."""

import json
import os
import tokenize
import zipfile
import zlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mqgm._utils.atomic import atomic_path
from mqgm._utils.types import Floats
from mqgm.basis.table import FeatureTable
from mqgm.conditionals.model import Conditionals
from mqgm.storage.fitted import Fitted

FORMAT = "mqgm-model"
VERSION = 1

_Arrays = dict[str, NDArray[Any]]
# What zipfile, NumPy and the checks below raise on bytes that are not as they were written.
_DAMAGE = (
    ArithmeticError, AttributeError, EOFError, LookupError, MemoryError, OSError, RuntimeError,
    SyntaxError, TypeError, ValueError, tokenize.TokenError, zipfile.BadZipFile, zlib.error,
)  # fmt: skip


def write_model(file: str | os.PathLike[str], params: Mapping[str, Any], fitted: Fitted) -> None:
    """Write ``fitted`` and its settings to exactly ``file``, whole or not at all.

    A setting that is not plain data, such as a splitter or a generator, is left out, and the
    stored notes say so.
    """
    settings, notes = {}, list(fitted.notes)
    for name, value in params.items():
        try:
            settings[name] = _encode(value)
        except TypeError as reason:
            notes.append(f"The setting {name} was not saved ({reason}); a refit uses its default.")
    header = {
        "format": FORMAT,
        "version": VERSION,
        "params": settings,
        "names": list(fitted.names),
        "named": bool(fitted.named),
        "exog_names": list(fitted.exog_names),
        "notes": notes,
        "edges": {name: _encode(column.to_numpy()) for name, column in fitted.edges.items()},
    }
    arrays = _flatten(fitted)
    arrays["header"] = np.frombuffer(json.dumps(header).encode(), dtype=np.uint8)
    # np.savez would append ".npz" to the name, and before NumPy 2.2 it cannot be denied pickle.
    with atomic_path(file) as scratch, zipfile.ZipFile(scratch, "w") as archive:
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asarray(array), allow_pickle=False)


def read_model(file: str | os.PathLike[str]) -> tuple[dict[str, Any], Fitted]:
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
                    params = {name: _decode(value) for name, value in header["params"].items()}
                    arrays = {name[:-4]: _read_array(archive, name) for name in archive.namelist()}
                    return params, _assemble(header, arrays)
        except _DAMAGE as error:
            raise ValueError(
                f"{file} is damaged ({error}): restore it from a copy, or fit the model again."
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
        _require(not member.read(1), f"the length of {name}")
    return array


def _read_header(archive: zipfile.ZipFile) -> dict[str, Any] | None:
    """The header, or None if the archive is not a model."""
    if "header.npy" not in archive.namelist():
        return None
    text = _read_array(archive, "header.npy").tobytes()
    return json.loads(text) if FORMAT.encode() in text else None


def _encode(value: Any) -> Any:
    """Strict JSON that keeps the types of containers and keys, and infinities."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not np.isfinite(value):
        return {"float": repr(value)}
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, Mapping):
        return {"dict": [[_encode(key), _encode(item)] for key, item in value.items()]}
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        return {"array": [value.dtype.name, value.shape, _encode(value.ravel().tolist())]}
    if isinstance(value, np.ndarray | pd.Index | pd.Series):
        return _encode(value.tolist())
    if isinstance(value, list):
        return [_encode(item) for item in value]
    if isinstance(value, tuple | frozenset):
        return {"tuple": [_encode(item) for item in value]}
    if isinstance(value, set):
        return {"set": [_encode(item) for item in sorted(value, key=repr)]}
    if isinstance(value, range):
        return list(value)
    raise TypeError(f"a {type(value).__name__} is not plain data")


def _decode(value: Any) -> Any:
    if isinstance(value, list):
        return [_decode(item) for item in value]
    if not isinstance(value, dict):
        return value
    ((tag, content),) = value.items()
    if tag == "array":
        dtype, shape, items = content
        return np.array(_decode(items), dtype=dtype).reshape(shape)
    return {"float": float, "dict": dict, "tuple": tuple, "set": set}[tag](_decode(content))


def _joined(blocks: Iterable[Floats]) -> Floats:
    return np.concatenate([np.empty(0), *(block.ravel() for block in blocks)])


def _flatten(fitted: Fitted) -> _Arrays:
    model, tables = fitted.conditionals, fitted.conditionals.features
    used = {pair: coef.any(axis=0) for pair, coef in model.components.items()}
    return {
        "levels": model.levels,
        "intercept": model.intercept,
        "table_shape": np.array([table.values.shape for table in tables]),
        "table_knots": _joined(table.knots for table in tables),
        "table_values": _joined(table.values for table in tables),
        "table_extrapolate": np.array([table.extrapolate for table in tables], dtype=bool),
        "component_pairs": np.array(list(used), dtype=np.int64).reshape(-1, 2),
        "component_levels": np.array(list(used.values()), bool).reshape(-1, len(model.levels)),
        "component_values": _joined(model.components[pair][:, used[pair]] for pair in used),
        "exog_coef": model.exog_coef,
        "exog_range": model.exog_range,
        "exog_mean": fitted.exog_mean,
        "bounds": model.bounds,
        "support_size": np.array([len(values) for values in model.support]),
        "support_values": _joined(model.support),
        "edge_pairs": np.argwhere(np.triu(fitted.adjacency, 1)),
        "lambda1": np.array(fitted.lambda1, dtype=float),
        "gap": fitted.gap,
        "converged": fitted.converged,
        "n_iter": fitted.n_iter,
        "starts": fitted.starts,
    }


def _require(holds: object, what: str) -> None:
    if not holds:
        raise ValueError(f"{what} is not valid")


def _check(arrays: _Arrays, d: int, q: int) -> None:
    """Check shapes, types and ranges, since the compiled sampler takes them on trust."""
    r, c = len(arrays["levels"]), len(arrays["component_pairs"])
    layout = {
        "levels": ("f", r), "intercept": ("f", d, r), "bounds": ("f", d, 2),
        "table_shape": ("i", d, 2), "table_knots": ("f", -1), "table_values": ("f", -1),
        "table_extrapolate": ("b", d), "component_pairs": ("i", c, 2),
        "component_levels": ("b", c, r), "component_values": ("f", -1),
        "exog_coef": ("f", d, q, r), "exog_range": ("f", q, 2), "exog_mean": ("f", q),
        "support_size": ("i", d), "support_values": ("f", -1), "edge_pairs": ("i", -1, 2),
        "gap": ("f", d), "converged": ("b", d), "n_iter": ("i", d), "starts": ("f", -1, d),
    }  # fmt: skip
    for name, (kind, *shape) in layout.items():
        array = arrays[name]
        expected = tuple(len(array) if size == -1 else size for size in shape)
        _require(array.dtype.kind == kind and array.shape == expected, f"the layout of {name}")
        if name in ("bounds", "exog_range"):
            _require((array[:, 0] <= array[:, 1]).all(), name)
        elif name.endswith("_pairs"):
            _require(((array >= 0) & (array < d)).all(), name)
        elif name != "gap":
            _require(np.isfinite(array).all(), name)
    _require(r and (np.diff([0, *arrays["levels"], 1]) > 0).all(), "levels")
    _require((arrays["table_shape"] >= [2, 0]).all(), "table_shape")


def _split(arrays: _Arrays, name: str, sizes: NDArray[Any]) -> list[Floats]:
    _require((sizes >= 0).all() and sizes.sum() == len(arrays[name]), f"the length of {name}")
    return np.split(arrays[name], np.cumsum(sizes))[:-1]


def _assemble(header: dict[str, Any], arrays: _Arrays) -> Fitted:
    d, r = len(header["names"]), len(arrays["levels"])
    _check(arrays, d, len(header["exog_names"]))
    shapes, pairs = arrays["table_shape"], arrays["component_pairs"]
    knots = _split(arrays, "table_knots", shapes[:, 0])
    _require(all((np.diff(grid) > 0).all() for grid in knots), "the order of table_knots")
    values = _split(arrays, "table_values", shapes.prod(axis=1))
    features = tuple(
        FeatureTable(knots[j], values[j].reshape(shapes[j]), bool(arrays["table_extrapolate"][j]))
        for j in range(d)
    )

    used = arrays["component_levels"]
    blocks = _split(arrays, "component_values", shapes[pairs[:, 1], 1] * used.sum(axis=1))
    components = {}
    for (response, predictor), levels, block in zip(pairs.tolist(), used, blocks, strict=True):
        coef = components[response, predictor] = np.zeros((features[predictor].width, r))
        coef[:, levels] = block.reshape(len(coef), levels.sum())

    adjacency = np.zeros((d, d), dtype=bool)
    adjacency[tuple(arrays["edge_pairs"].T)] = True
    columns = {name: _decode(column) for name, column in header["edges"].items()}
    text = {name: str for name, column in columns.items() if isinstance(column, list)}
    return Fitted(
        names=tuple(header["names"]),
        named=header["named"],
        exog_names=tuple(header["exog_names"]),
        exog_mean=arrays["exog_mean"],
        conditionals=Conditionals(
            levels=arrays["levels"],
            features=features,
            intercept=arrays["intercept"],
            components=components,
            exog_coef=arrays["exog_coef"],
            exog_range=arrays["exog_range"],
            bounds=arrays["bounds"],
            support=tuple(_split(arrays, "support_values", arrays["support_size"])),
        ),
        adjacency=adjacency | adjacency.T,
        edges=pd.DataFrame(columns).astype(text),
        lambda1=float(arrays["lambda1"]),
        gap=arrays["gap"],
        converged=arrays["converged"],
        n_iter=arrays["n_iter"],
        starts=arrays["starts"],
        notes=tuple(header["notes"]),
    )
