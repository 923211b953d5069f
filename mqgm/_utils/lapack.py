"""Cholesky factors that let other threads run, which SciPy's wrappers of LAPACK do not."""

from collections.abc import Callable
from ctypes import CFUNCTYPE, byref, c_int, c_void_p
from functools import cache

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs, dtrtri

from mqgm._utils.types import Floats

_LEAST_TO_SHARE = 100  # rows; a smaller matrix is done before another thread could wake


def inverse_root(matrix: Floats) -> Floats:
    """Overwrite a definite matrix L @ L.T with the inverse of the triangle L."""
    if (size := len(matrix)) < _LEAST_TO_SHARE:
        dtrtri(dpotrf(matrix.T, overwrite_a=True)[0], overwrite_c=True)
    else:
        _call("dpotrf", b"U", size, matrix, size)
        _call("dtrtri", b"U", b"N", size, matrix, size)
        matrix *= np.tri(size, dtype=bool)
    return matrix


def solve_definite(matrix: Floats, targets: Floats) -> Floats:
    """Each row of ``targets`` times the inverse. The matrix's diagonal becomes its factor's."""
    if (size := len(matrix)) < _LEAST_TO_SHARE:
        factor = dpotrf(matrix.T, lower=True, clean=False, overwrite_a=True)[0]
        return np.transpose(dpotrs(factor, targets.T, lower=True)[0])
    solutions = np.array(targets.reshape(-1, size), float, order="C")
    _call("dpotrf", b"L", size, matrix, size)
    _call("dpotrs", b"L", size, len(solutions), matrix, size, solutions, size)
    return solutions


def _call(name: str, *arguments: bytes | int | Floats) -> None:
    """LAPACK takes pointers, and reads each matrix as its transpose."""

    def pointer(x: bytes | int | Floats) -> object:
        if isinstance(x, np.ndarray):
            assert x.dtype == float and x.flags.carray
            return x.ctypes.data
        return byref(c_int(x)) if isinstance(x, int) else x

    _routine(name, len(arguments) + 1)(*map(pointer, arguments), byref(c_int()))


@cache
def _routine(name: str, n_arguments: int) -> Callable[..., None]:
    from numba.extending import get_cython_function_address

    address = get_cython_function_address("scipy.linalg.cython_lapack", name)
    return CFUNCTYPE(None, *[c_void_p] * n_arguments)(address)
