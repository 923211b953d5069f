"""Checks on what a caller hands to either sampler."""

import numpy as np

from mqgm._utils.checks import check_seed
from mqgm._utils.types import Floats

Seed = int | np.random.Generator | np.random.RandomState | None
_MAX_VALUES = 2**30


def seed_sequence(random_state: Seed) -> np.random.SeedSequence:
    """The root of all random streams. A generator is advanced, so its next use differs."""
    return np.random.SeedSequence(int.from_bytes(check_seed(random_state).bytes(16), "little"))


def check_size(n_samples: int, d: int) -> None:
    if n_samples * d > _MAX_VALUES:
        raise ValueError(
            f"{n_samples:,} samples of {d} variables need {n_samples * d * 8e-9:,.0f} GB. "
            f"Draw at most {_MAX_VALUES // d:,} at a time, with a new seed for each batch."
        )


def exog_rows(exog: Floats | None, q: int, n_rows: int) -> Floats:
    """``exog`` with shape (1, q) or (n_rows, q)."""
    if exog is None and q:
        raise ValueError(f"The model was fitted with {q} exogenous columns: pass them as exog.")
    rows = np.empty((1, 0)) if exog is None else np.atleast_2d(np.asarray(exog, float))
    if rows.shape not in ((1, q), (n_rows, q)):
        raise ValueError(f"exog must have shape (1, {q}) or ({n_rows}, {q}), not {rows.shape}.")
    if not np.isfinite(rows).all():
        raise ValueError("exog has missing or infinite values: fill them in.")
    return rows if q else np.empty((1, 0))


def given_column(name: str, value: float | Floats, n_rows: int) -> Floats:
    """A variable's fixed values, with shape (1,) or (n_rows,)."""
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
    return column
