"""Checks on what a caller hands to the sampler."""

import warnings
from collections.abc import Mapping

import numpy as np

from mqgm._utils.checks import check_seed
from mqgm._utils.types import Floats
from mqgm.storage.fitted import Fitted

Seed = int | np.random.Generator | np.random.RandomState | None


def seed_sequence(random_state: Seed) -> np.random.SeedSequence:
    """The root of all random streams. A generator is advanced, so its next use differs."""
    return np.random.SeedSequence(int.from_bytes(check_seed(random_state).bytes(16), "little"))


def check_exog(fitted: Fitted, exog: Floats | None, n_rows: int) -> Floats:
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


def check_given(fitted: Fitted, given: Mapping[int, float | Floats], n_rows: int) -> Floats:
    """The fixed values in the order of ``given``, with shape (1, g) or (n_rows, g)."""
    columns = []
    for k, value in given.items():
        name, (low, high) = fitted.names[k], fitted.conditionals.bounds[k]
        try:
            column = np.atleast_1d(np.asarray(value, dtype=float))
        except (TypeError, ValueError):
            raise ValueError(f"The given value of {name!r} must be a number.") from None
        if column.shape not in ((1,), (n_rows,)):
            raise ValueError(
                f"Give {name!r} one value, or one for each of the {n_rows} samples, "
                f"not shape {column.shape}."
            )
        if not np.isfinite(column).all():
            raise ValueError(f"The given value of {name!r} must be finite.")
        if ((column < low) | (column > high)).any():
            limits = f"[{low:g}, {high:g}]"
            # A discrete column's bounds are only the range that was seen, and a count can pass it.
            if not len(fitted.conditionals.support[k]):
                raise ValueError(f"The given value of {name!r} must lie within {limits}.")
            warnings.warn(
                f"The given value of {name!r} lies outside the {limits} that the fit saw.",
                stacklevel=4,
            )
        columns.append(column)
    return np.column_stack(np.broadcast_arrays(*columns)) if columns else np.empty((1, 0))
