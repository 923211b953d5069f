from threading import Barrier, Event, active_count

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import mqgm.estimator  # noqa: F401  (loads BLAS)
from mqgm._utils.threads import Workers, threads

LARGE = 10**6


def blas_threads():
    return {each["num_threads"] for each in threadpool_info() if "scipy" in each["prefix"]}


def test_fits_that_overlap_leave_blas_as_they_found_it():
    with threadpool_limits(2, "blas"):
        with threads(None) as alone:
            available = alone.n_threads
        before = blas_threads()
        first, second = threads(1), threads(None)
        first.__enter__()
        assert second.__enter__().n_threads == available
        first.__exit__(None, None, None)
        assert blas_threads() <= {1}
        second.__exit__(None, None, None)
        assert blas_threads() == before


@pytest.mark.parametrize("n_threads", [1, 2, 3])
def test_tasks_may_share_out_tasks_of_their_own(n_threads):
    with threads(n_threads) as workers:

        def row(i):
            return list(workers.map(lambda j: 10 * i + j, range(10)))

        beside = workers.start(lambda: list(workers.map(row, range(20))), LARGE)
        own = list(workers.map(row, range(20, 40)))
        assert [x for each in beside() + own for x in each] == list(range(400))


def test_a_caller_that_waits_helps_the_work_beside_it():
    begun, both = Event(), Barrier(2, timeout=30)
    with threads(2) as workers:
        beside = workers.start(
            lambda: (begun.set(), list(workers.map(both.wait, [30, 30])))[1], LARGE
        )
        assert begun.wait(30)
        assert sorted(beside()) == [0, 1]


@pytest.mark.parametrize("n_threads", [1, 2, 3])
def test_an_error_in_any_thread_reaches_the_caller(n_threads):
    with pytest.raises(ZeroDivisionError), threads(n_threads) as workers:
        workers.start(lambda: list(workers.map(lambda x: 1 / x, range(-20, 20))), LARGE)()


@pytest.mark.parametrize(("n_rows", "alone"), [(1, False), (LARGE, False), (LARGE, True)])
def test_an_interrupt_stops_the_work_beside_the_caller(n_rows, alone):
    begun, before = Event(), active_count()

    def endless():
        while True:
            (Workers() if alone else workers).each(lambda _: begun.set(), 5, n_rows)

    with pytest.raises(KeyboardInterrupt), threads(2) as workers:
        workers.start(endless, LARGE)
        assert begun.wait(30)
        raise KeyboardInterrupt
    assert active_count() <= before
