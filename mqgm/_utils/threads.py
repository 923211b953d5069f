"""Threads over responses. BLAS keeps to one thread each, since its products here are small."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from threading import Lock
from typing import TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from mqgm._utils.types import Ints

Item = TypeVar("Item")
Result = TypeVar("Result")

_WORTH_SHARING = 2e7  # multiplications; below this, waking a thread costs more than it saves
_LONG_COLUMN = 4000  # rows
# Shares of the work. Costs are estimates, so a thread that is early takes the small last pieces.
_ROUNDS = (0.65, 0.2, 0.1, 0.05)


@dataclass(frozen=True)
class Workers:
    """Runs work on pieces of the items, side by side."""

    pool: ThreadPoolExecutor | None = None
    n_threads: int = 1

    def __call__(self, work: Callable[[Ints], None], items: Ints, cost: Ints) -> None:
        if self.pool is None or len(items) < 2 or cost.sum() < _WORTH_SHARING:
            return work(items)
        total = np.cumsum(cost)
        ends = np.cumsum(np.repeat(_ROUNDS, self.n_threads))[:-1] / self.n_threads
        pieces = iter(np.split(items, np.searchsorted(total, total[-1] * ends, "right")))

        def take_pieces() -> None:
            for piece in pieces:
                if len(piece):
                    work(piece)

        futures = [self.pool.submit(take_pieces) for _ in range(1, self.n_threads)]
        take_pieces()
        for future in futures:
            future.result()

    def each(self, work: Callable[[int], Result], count: int, n_rows: int) -> list[Result]:
        """``work`` for each of ``count`` columns. Short ones are mostly Python, and stay here."""
        return list((self.map if n_rows >= _LONG_COLUMN else map)(work, range(count)))

    def map(self, work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        return map(work, items) if self.pool is None else self.pool.map(work, items)


class _SingleBlas:
    """BLAS has one limit for the whole process, so only the last fit to end may restore it."""

    def __init__(self) -> None:
        self._lock, self._users = Lock(), 0

    @cached_property
    def _libraries(self) -> ThreadpoolController:
        return ThreadpoolController().select(user_api="blas")

    def __enter__(self) -> int:
        """The threads that BLAS had before."""
        with self._lock:
            if not self._users:
                limits = [library["num_threads"] for library in self._libraries.info()]
                self._before = min(limits, default=os.cpu_count() or 1)
                self._limit = self._libraries.limit(limits=1)
            self._users += 1
            return int(self._before)

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limit.restore_original_limits()


_single_blas = _SingleBlas()


@contextmanager
def threads(n_threads: int | None) -> Iterator[Workers]:
    """A pool of ``n_threads``; by default as many as BLAS may use outside a fit."""
    with _single_blas as available:
        n_threads = n_threads or available
        pool = ThreadPoolExecutor(n_threads) if n_threads > 1 else None
        try:
            yield Workers(pool, n_threads)
        finally:
            if pool is not None:
                pool.shutdown(cancel_futures=True)
