from threadpoolctl import threadpool_info, threadpool_limits

import mqgm.estimator  # noqa: F401  (loads BLAS)
from mqgm._utils.threads import threads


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
