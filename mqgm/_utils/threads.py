"""Threads over stages and responses. BLAS keeps to one each, since its products are small."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import closing, contextmanager
from functools import cached_property, partial
from threading import Condition, Event, Lock, local
from typing import Any, TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from mqgm._utils.types import Ints

Item = TypeVar("Item")
Result = TypeVar("Result")

_WORTH_SHARING = 2e7  # multiplications; below this, waking a thread costs more than it saves
_LONG_COLUMN = 4000  # rows; the work on fewer is mostly Python
# Shares of the work. Costs are estimates, so a thread that is early takes the small last pieces.
_ROUNDS = (0.65, 0.2, 0.1, 0.05)
_this_thread = local()


def _unless_closed(work: Callable[..., Result], *arguments: Any) -> Result:
    """Ctrl-C reaches only the caller. A pool's thread stops here, whichever `Workers` it uses."""
    if hasattr(_this_thread, "closed") and _this_thread.closed.is_set():
        raise CancelledError
    return work(*arguments)


class Workers:
    """The caller and ``n_threads`` - 1 others, which share all tasks, also those of other tasks.

    A thread that waits for a result runs tasks meanwhile, so none is idle or waits for itself.
    """

    def __init__(self, n_threads: int = 1) -> None:
        self.n_threads, self._closed, self._pool = n_threads, Event(), None
        if n_threads > 1:
            mark = partial(setattr, _this_thread, "closed", self._closed)
            self._pool = ThreadPoolExecutor(n_threads - 1, initializer=mark)
        self._waiting: dict[Future[Any], Callable[[], Any]] = {}  # the oldest first
        self._changed = Condition()

    def __call__(self, work: Callable[[Ints], None], items: Ints, cost: Ints) -> None:
        """``work`` on pieces of the items. Their results must not depend on how they are cut."""
        if self._pool is None or len(items) < 2 or cost.sum() < _WORTH_SHARING:
            return work(items)
        total = np.cumsum(cost)
        ends = np.cumsum(np.repeat(_ROUNDS, self.n_threads))[:-1] / self.n_threads
        pieces = np.split(items, np.searchsorted(total, total[-1] * ends, "right"))
        list(self.map(work, filter(len, pieces)))

    def each(self, work: Callable[[int], Result], count: int, n_rows: int) -> list[Result]:
        """``work`` for each of ``count`` columns. Short ones are mostly Python, and stay here."""
        if n_rows >= _LONG_COLUMN:
            return list(self.map(work, range(count)))
        return [_unless_closed(work, number) for number in range(count)]

    def map(self, work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        if self._pool is None or len(items := list(items)) < 2:
            return map(partial(_unless_closed, work), items)
        return self._results(deque(self._submit(partial(work, item)) for item in items))

    def start(self, work: Callable[[], Result], n_rows: int) -> Callable[[], Result]:
        """Begin ``work`` on a long table beside the caller's own, and give a way to wait for it."""
        if self._pool is None or n_rows < _LONG_COLUMN:
            result = work()
            return lambda: result
        return partial(self._result, self._submit(work), deque())

    def close(self) -> None:
        """After an error or Ctrl-C, work that has begun stops at its next task."""
        with self._changed:
            self._closed.set()
            self._waiting.clear()
            self._changed.notify_all()
        if self._pool is not None:
            self._pool.shutdown(cancel_futures=True)

    def _submit(self, work: Callable[[], Result]) -> Future[Result]:
        assert self._pool is not None
        future = Future[Result]()
        with self._changed:
            self._waiting[future] = work
            self._changed.notify_all()
        _unless_closed(self._pool.submit, self._run_one, deque())
        return future

    def _results(self, futures: deque[Future[Result]]) -> Iterator[Result]:
        own = futures.copy()
        while futures:
            yield self._result(futures.popleft(), own)

    def _result(self, future: Future[Result], own: deque[Future[Result]]) -> Result:
        while not future.done():
            _unless_closed(self._run_one, own)
            with self._changed:
                if not (future.done() or self._waiting or self._closed.is_set()):
                    self._changed.wait()
        return future.result()

    def _run_one(self, own: deque[Future[Any]]) -> None:
        """The first of its ``own`` tasks that nobody has taken, or else the oldest of all."""
        with self._changed:
            while own and own[0] not in self._waiting:
                own.popleft()
            if not self._waiting:
                return
            future = own[0] if own else next(iter(self._waiting))
            work = self._waiting.pop(future)
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)
            raise  # Ctrl-C must not wait until this task's result is wanted
        finally:
            with self._changed:
                self._changed.notify_all()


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
    with _single_blas as available, closing(Workers(n_threads or available)) as workers:
        yield workers
