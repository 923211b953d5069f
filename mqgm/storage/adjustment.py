"""A model's adjustment as plain data, and the checks that it passes on the way back."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from mqgm.storage.arrays import Arrays, require
from mqgm.storage.header import step_from
from mqgm.variables.adjustment import Adjustment
from mqgm.variables.seasons import MOST_HARMONICS, waves

_PREFIX = "adjustment_"


def adjustment_parts(adjustment: Adjustment) -> tuple[dict[str, Any], Arrays]:
    """For the header, and the arrays."""
    fields = asdict(adjustment)
    words = {name: fields.pop(name) for name in ("step", "subjects")}
    return words, {_PREFIX + name: array for name, array in fields.items()}


def adjustment_from(words: Mapping[str, Any], arrays: Arrays, d: int, q: int) -> Adjustment:
    step, subjects = step_from(words["step"]), tuple(map(str, words["subjects"]))
    cycles = arrays[_PREFIX + "cycles"]
    require(((cycles >= [2, 1]) & (cycles <= [1e15, MOST_HARMONICS])).all(), "cycles")
    layout = {
        "cycles": ("f", len(cycles), 2), "curves": ("f", waves(np.zeros(1), cycles).shape[1], d),
        "moved": ("b", d), "shifts": ("f", d), "limits": ("f", d, 3), "gains": ("f", d, 4),
        "prior": ("f", 4, d + q), "fixed": ("b", d), "moments": ("f", 3, len(subjects), d + q),
    }  # fmt: skip
    fields = {name: arrays[_PREFIX + name] for name in layout}
    for name, (kind, *shape) in layout.items():
        array = fields[name]
        require(array.dtype.kind == kind and list(array.shape) == shape, f"the layout of {name}")
        require(name in ("shifts", "limits") or np.isfinite(array).all(), name)
    require(not np.isinf(fields["shifts"]).any(), "shifts")
    require((fields["limits"][:, 0] <= fields["limits"][:, 1]).all(), "limits")
    require(((fields["gains"][:, :3] >= 0) & (fields["gains"][:, :3] <= 1)).all(), "gains")
    require((fields["prior"][1::2] >= 0).all() and (fields["moments"][::2] >= 0).all(), "levels")
    return Adjustment(step=step, subjects=subjects, **fields)
