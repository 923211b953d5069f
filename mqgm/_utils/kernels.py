"""Compile inner loops with Numba, and keep them on disk where this version of Numba allows it."""

import sys
import warnings
from collections.abc import Callable
from functools import cache
from typing import Any

import numba
from tqdm import tqdm


def compiled(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """A decorator like ``numba.njit``, for code that is cached and releases the GIL."""
    # A private option, such as _nrt, only makes the code faster.
    options = {name: x for name, x in options.items() if name[0] != "_" or _has_option(name)}

    def decorate(function: Callable[..., Any]) -> Any:
        dispatcher: Any = numba.njit(**{"nogil": True, "no_cfunc_wrapper": True, **options})(
            function
        )
        if hasattr(dispatcher, "_cache"):  # NUMBA_DISABLE_JIT leaves a plain function
            dispatcher._cache = _CacheIfPossible(dispatcher)
        return dispatcher

    return decorate


def _has_option(name: str) -> bool:
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return False
    return hasattr(CPUTargetOptions, name)


# Reordered sums let loops vectorise; NaN and infinity keep their meaning.
_ARITHMETIC: dict[str, Any] = {"fastmath": {"reassoc", "contract", "nsz"}, "error_model": "numpy"}
kernel = compiled(**_ARITHMETIC)
# For what a first fit waits for. It cannot make arrays, and compiles sooner. Numba compiles min and
# max as functions of their own, so these kernels compare instead, unless a loop must vectorise.
plain_kernel = compiled(**_ARITHMETIC, _nrt=False)


class _CacheIfPossible:
    """What a dispatcher asks before it compiles, and tells after. A failure is a miss."""

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher, self._no_cache = dispatcher, dispatcher._cache

    def __getattr__(self, name: str) -> Any:
        return getattr(self._no_cache, name)

    def load_overload(self, *arguments: Any) -> Any:
        if (code := self._try("load", arguments)) is None:
            _announce_once()
        return code

    def save_overload(self, *arguments: Any) -> None:
        self._try("save", arguments)

    def _try(self, action: str, arguments: tuple[Any, ...]) -> Any:
        try:
            from mqgm._utils import kernel_cache

            return getattr(kernel_cache, action)(self._dispatcher, *arguments)
        except (AttributeError, ImportError, TypeError):  # a private name is gone, or has changed
            _warn_once()
            return None


@cache
def _announce_once() -> None:
    """Explain the wait to someone who is watching. Through tqdm, so that no bar is torn."""
    if sys.stderr is not None and sys.stderr.isatty():
        tqdm.write("mqgm: compiling code on its first use; later runs skip this...", sys.stderr)


@cache
def _warn_once() -> None:
    warnings.warn(
        f"mqgm cannot keep compiled code with Numba {numba.__version__}, so each run compiles it "
        "anew. Update mqgm, or install the Numba of its constraints.txt.",
        RuntimeWarning,
        stacklevel=1,
    )
