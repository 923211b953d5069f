"""Threads over responses. BLAS keeps to one thread each, since its products here are small."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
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


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def threads(n_threads: int | None) -> Iterator[Workers]:
    """A pool of ``n_threads``; by default as many as BLAS may use now."""
    if n_threads is None:
        limits = [library["num_threads"] for library in _blas().info()]
        n_threads = min(limits, default=os.cpu_count() or 1)
    pool = ThreadPoolExecutor(n_threads) if n_threads > 1 else None
    try:
        with _blas().limit(limits=1):
            yield Workers(pool, n_threads)
    finally:
        if pool is not None:
            pool.shutdown(cancel_futures=True)
