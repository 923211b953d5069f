"""Compile inner loops with Numba, and keep them on disk."""

from collections.abc import Callable
from typing import Any

from numba import njit


def compiled(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """A decorator like ``numba.njit``, for code that is cached and releases the GIL."""
    return njit(cache=True, nogil=True, **options)


# Reordered sums let loops vectorise; NaN and infinity keep their meaning.
kernel = compiled(fastmath={"reassoc", "contract", "nsz"}, error_model="numpy")
