"""What the Gibbs sampler needs of a fit, and checks on what a caller hands to it."""

from collections.abc import Mapping
from typing import Protocol

import numpy as np

from mqgm._utils.caller import warn_caller
from mqgm._utils.types import Floats
from mqgm.conditionals.model import Conditionals
from mqgm.joint.inputs import given_column
from mqgm.notes import Note


class Drawable(Protocol):
    @property
    def names(self) -> tuple[str, ...]: ...
    @property
    def exog_names(self) -> tuple[str, ...]: ...
    @property
    def conditionals(self) -> Conditionals: ...
    @property
    def starts(self) -> Floats: ...


def check_given(fitted: Drawable, given: Mapping[int, float | Floats], n_rows: int) -> Floats:
    """The fixed values in the order of ``given``, with shape (1, g) or (n_rows, g)."""
    columns = []
    for k, value in given.items():
        name, (low, high) = fitted.names[k], fitted.conditionals.bounds[k]
        column = given_column(name, value, n_rows)
        if ((column < low) | (column > high)).any():
            limits = f"[{low:g}, {high:g}]"
            # A discrete column's bounds are only the range that was seen, and a count can pass it.
            if not len(fitted.conditionals.support[k]):
                raise ValueError(f"The given value of {name!r} must lie within {limits}.")
            warn_caller(Note("given out of range", [name], low=low, high=high))
        columns.append(column)
    return np.column_stack(np.broadcast_arrays(*columns)) if columns else np.empty((1, 0))
