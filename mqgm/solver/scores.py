"""How hard the loss pulls on each block, whichever solver gave its slopes."""

from functools import partial

import numpy as np

from mqgm._utils.kernels import kernel
from mqgm._utils.threads import Workers
from mqgm._utils.types import Floats, Ints
from mqgm.solver.penalty import Penalty
from mqgm.solver.problem import Design

_PRODUCT_ENTRIES = 2**22  # limits the memory of one product
_LEAST_ROWS, _LEAST_WORK = 128, 2e7  # of a product that a thread takes; work is multiplications


@kernel
def _reduce_products(products: Floats, starts: Ints, per_level: bool) -> Floats:
    """Squared scores (B, G) from products (B, r, p): of the largest level, or of all levels."""
    n_responses, r, p = products.shape
    squares = np.zeros((n_responses, len(starts) - 1))
    by_column = np.zeros(p)
    for k in range(n_responses):
        for level in range(r):
            row = products[k, level]
            for column in range(p):
                by_column[column] += row[column] * row[column]
            if per_level or level == r - 1:
                for block in range(len(starts) - 1):
                    total = 0.0
                    for column in range(starts[block], starts[block + 1]):
                        total += by_column[column]
                        by_column[column] = 0.0
                    squares[k, block] = max(squares[k, block], total)
    return squares


def shared_squared_scores(
    design: Design, penalty: Penalty, slopes: Floats, responses: Ints, workers: Workers
) -> Floats:
    """`squared_scores`, cut alike for any number of threads, since BLAS rounds by shape."""
    rows = len(responses) * slopes.shape[1]
    count = min(rows // _LEAST_ROWS, int(rows * design.columns.size / _LEAST_WORK), len(responses))
    pieces = np.array_split(responses, max(count, 1))
    return np.vstack(list(workers.map(partial(squared_scores, design, penalty, slopes), pieces)))


def squared_scores(design: Design, penalty: Penalty, slopes: Floats, responses: Ints) -> Floats:
    """|Phi_g' U_k|^2 for every block g and the given responses k, in shared matrix products.

    A zero group is optimal exactly when its score is at most its weight.
    """
    _, r, n = slopes.shape
    columns = design.as_type(slopes.dtype)
    squares = np.empty((len(responses), len(design.widths)))
    size = max(1, _PRODUCT_ENTRIES // (r * max(n, len(columns))))
    for begin in range(0, len(responses), size):
        some = responses[begin : begin + size]
        products = (slopes[some].reshape(-1, n) @ columns.T).reshape(len(some), r, -1)
        squares[begin : begin + size] = _reduce_products(products, design.starts, penalty.per_level)
        if pattern := penalty.pattern:
            along = pattern.direction.astype(products.dtype) @ products
            reduced = _reduce_products(along[:, None, :].copy(), design.starts, False)
            squares[begin : begin + size, pattern.blocks] = reduced[:, pattern.blocks]
        if not penalty.terms:
            continue
        for place, k in enumerate(some):
            for g in range(squares.shape[1]):
                if (term := penalty.terms.get((k, g))) is not None:
                    block = products[place, :, design.span(g)].T.astype(float, order="C")
                    by_level = (term.prox(block, np.ones(r)) ** 2).sum(axis=0)
                    total = by_level.max() if penalty.per_level else by_level.sum()
                    squares[begin + place, g] = total
    return squares
