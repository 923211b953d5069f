"""What the Gibbs sampler needs of a fit, and checks on what a caller hands to it."""

from collections.abc import Mapping
from typing import Protocol

import numpy as np

from mqgm._utils.caller import warn_caller
from mqgm._utils.types import Floats, Ints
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
    @property
    def n_categories(self) -> Ints: ...
    @property
    def lags(self) -> int: ...


def check_drawable(fitted: Drawable) -> None:
    if fitted.lags:
        raise ValueError(
            "Gibbs sampling cannot draw from a model with lags: use forecast, or method='ordered' "
            "with no Gibbs option."
        )
    if fitted.n_categories.any():
        raise ValueError(
            "Gibbs sampling cannot draw unordered categories, which have no quantiles: use "
            "method='ordered' with no Gibbs option."
        )


def check_exog(fitted: Drawable, exog: Floats | None, n_rows: int) -> Floats:
    """``exog`` with shape (1, q) or (n_rows, q)."""
    q = len(fitted.exog_names)
    if exog is None and q > 0:
        raise ValueError(f"The model was fitted with {q} exogenous columns: pass them as exog.")
    rows = np.empty((1, 0)) if exog is None else np.atleast_2d(np.asarray(exog, dtype=float))
    if rows.shape not in ((1, q), (n_rows, q)):
        raise ValueError(f"exog must have shape (1, {q}) or ({n_rows}, {q}), not {rows.shape}.")
    if not np.isfinite(rows).all():
        raise ValueError("exog has missing or infinite values: fill them in.")
    return rows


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
