"""Checks of single arguments, shared by ``solve`` and ``MQGM``."""

from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np

from mqgm._utils.types import Floats


def check_levels(levels: Any) -> Floats:
    """A count r stands for l / (r + 1), l = 1..r."""
    if isinstance(levels, Integral) and not isinstance(levels, bool) and int(levels) >= 1:
        return np.arange(1, int(levels) + 1) / (int(levels) + 1)
    try:
        values = np.array(levels, dtype=float)
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.ndim != 1 or not len(values) or not (np.diff([0, *values, 1]) > 0).all():
        raise ValueError(
            "levels must be a count such as 20, or increasing numbers strictly between 0 and 1 "
            f"such as [0.1, 0.5, 0.9]; got {levels!r}."
        )
    return values


def check_number(name: str, value: Any, *, zero: bool = True, below: float = np.inf) -> float:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not (is_number and 0 <= float(value) < below and (zero or value != 0)):
        wanted = "at least 0" if zero else "above 0"
        limit = f" and below {below:g}" if below < np.inf else ""
        raise ValueError(f"{name} must be a finite number {wanted}{limit}; got {value!r}.")
    return float(value)


def check_count(name: str, value: Any, least: int = 1) -> int:
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < least:
        raise ValueError(f"{name} must be a whole number, at least {least}; got {value!r}.")
    return int(value)


def check_choice(name: str, value: Any, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}; got {value!r}.")
    return value


def check_seed(random_state: Any) -> np.random.Generator:
    if isinstance(random_state, np.random.RandomState):
        random_state = random_state.randint(2**31)
    try:
        return np.random.default_rng(random_state)
    except (TypeError, ValueError):
        raise ValueError(
            "random_state must be None, a whole number that is at least 0, or a NumPy generator; "
            f"got {random_state!r}."
        ) from None
