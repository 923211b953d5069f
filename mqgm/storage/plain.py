"""Plain Python data as strict JSON, and back.

A value for which JSON has no type is an object with one key: {"float": "inf"}, {"tuple": [...]},
{"set": [...]}, {"dict": [[key, value], ...]}, {"interval": [left, right, closed]} or
{"array": [dtype, shape, values]}.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd


def encode(value: Any) -> Any:
    """Strict JSON that keeps the types of containers and keys, and infinities."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not np.isfinite(value):
        return {"float": repr(value)}
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, Mapping):
        return {"dict": [[encode(key), encode(item)] for key, item in value.items()]}
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        return {"array": [value.dtype.name, value.shape, encode(value.ravel().tolist())]}
    if isinstance(value, np.ndarray | pd.Index | pd.Series):
        return encode(value.tolist())
    if isinstance(value, list):
        return [encode(item) for item in value]
    if isinstance(value, tuple | frozenset):
        return {"tuple": [encode(item) for item in value]}
    if isinstance(value, set):
        return {"set": [encode(item) for item in sorted(value, key=repr)]}
    if isinstance(value, pd.Interval):
        return {"interval": encode([value.left, value.right, value.closed])}
    if isinstance(value, range):
        return list(value)
    raise TypeError(f"a {type(value).__name__} is not plain data")


def decode(value: Any) -> Any:
    if isinstance(value, list):
        return [decode(item) for item in value]
    if not isinstance(value, dict):
        return value
    ((tag, content),) = value.items()
    if tag == "array":
        dtype, shape, items = content
        return np.array(decode(items), dtype=dtype).reshape(shape)
    if tag == "interval":
        return pd.Interval(*decode(content))
    return {"float": float, "dict": dict, "tuple": tuple, "set": set}[tag](decode(content))
