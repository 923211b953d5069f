"""Linear algebra on stacks of series, which lie along the last axis."""

import numpy as np

from mqgm._utils.lapack import inverse_root
from mqgm._utils.types import Floats

# A series of unit size that keeps less variance than this is fixed by those taken out of it.
# Series are held in single precision, which resolves little less.
NEGLIGIBLE = 1e-8
_SMALL_MATRIX = 12  # up to this size, one call for all beats a triangular inverse of each


def inner(first: Floats, second: Floats) -> Floats:
    """(..., a, n) and (..., b, n) to (..., a, b)."""
    return first @ second.swapaxes(-1, -2)


def squared_norms(series: Floats) -> Floats:
    return np.vecdot(series, series)


def divided(top: Floats, bottom: Floats) -> Floats:
    """The ratio, or 0 where the divisor is not positive, or too small to have an inverse."""
    inverse = np.zeros_like(bottom)
    return top * np.divide(1, bottom, out=inverse, where=bottom >= np.finfo(inverse.dtype).tiny)


def unit_length(series: Floats) -> Floats:
    """Each series at length 1, or 0 if it is negligible."""
    size = squared_norms(series)[..., None]
    return divided(series, np.sqrt(size) * (size > NEGLIGIBLE))


def whitening(gram: Floats) -> Floats:
    """The matrix that does Gram-Schmidt in order. A series fixed by earlier ones becomes 0."""
    size = gram.shape[-1]
    inverse = np.add(gram, NEGLIGIBLE * np.eye(size), order="C")
    if size > _SMALL_MATRIX:
        for one in inverse.reshape(-1, size, size):
            inverse_root(one)
    else:
        inverse = np.linalg.inv(np.linalg.cholesky(inverse))
    kept = 1 - NEGLIGIBLE * squared_norms(inverse)  # the squared length of each result
    inverse *= ((kept > 0.5) / np.sqrt(np.maximum(kept, 0.5)))[..., None]
    return inverse


def whitening_of(series: Floats) -> Floats:
    """`whitening` for the series themselves, in their own precision."""
    exact = series.astype(float, copy=False)
    return whitening(inner(exact, exact)).astype(series.dtype)


def orthonormal(series: Floats) -> Floats:
    return whitening_of(series) @ series
