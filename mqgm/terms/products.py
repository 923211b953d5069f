"""Products of two terms, which let one column's effect depend on another."""

import numpy as np

from mqgm._utils.series import divided
from mqgm._utils.types import Floats, Ints
from mqgm.terms.matrix import TermMatrix

_MOST_WORK = 1e9  # multiplications, to try the products of all trends on the residual of each
_MOST_ROWS = 5000  # that are searched; the candidates are then judged on all
_CANDIDATES = 16
_LARGEST_FACTOR = 3.0  # a product of two trends would otherwise grow as a square past the data


def product_values(first: Floats, second: Floats) -> Floats:
    limits = -_LARGEST_FACTOR, _LARGEST_FACTOR
    return first.clip(*limits) * second.clip(*limits)


def searches_all(n_trends: int, n_rows: int) -> bool:
    """Whether every two trends can be tried. If not, one factor must have an effect of its own."""
    return n_trends**3 * min(n_rows, _MOST_ROWS) <= _MOST_WORK


def promising_products(
    matrix: TermMatrix,
    owner: Ints,
    leading: Ints,
    others: Ints,
    weighted: Floats,
    threshold: float,
) -> Ints:
    """Pairs (m, 2) of a ``leading`` term and one of ``others`` that explain a residual, best first.

    The residual comes times its weights, as e. A product x of two columns passes if the score
    (Σ e x)² / Σ e² x² does, which a change in the spread alone does not move (White, 1980).
    """
    if not len(leading) or not len(others):
        return np.empty((0, 2), int)
    rows = _searched(len(weighted))
    weighted = weighted.astype(np.float32)
    scores = (matrix.values[leading, rows] * weighted[rows]) @ matrix.values[others, rows].T
    scores = divided(scores * scores, np.outer(matrix.squares[leading], matrix.squares[others]))
    scores *= owner[leading, None] != owner[others]
    count = min(2 * _CANDIDATES, int(np.count_nonzero(scores)))
    first, second = np.divmod(np.argpartition(-scores, count - 1, axis=None)[:count], len(others))
    ends = np.sort([leading[first], others[second]], axis=0).tolist()
    pairs = np.array(sorted(set(zip(*ends, strict=True))), int).reshape(-1, 2)
    values = centred_products(matrix, pairs)[0] * weighted
    chi_squares = divided(values.sum(axis=1) ** 2, np.vecdot(values, values))
    best = np.argsort(-chi_squares, kind="stable")[:_CANDIDATES]
    return pairs[best[chi_squares[best] > threshold]]


def partner_scores(
    matrix: TermMatrix, leading: list[Ints], others: Ints, weighted: Floats
) -> Floats:
    """(B, others): for each residual, the best first score of a term with one of its leading ones.

    All the residuals share one pass over the ``others``.
    """
    rows, counts = _searched(weighted.shape[1]), np.array([len(own) for own in leading])
    terms, best = np.concatenate(leading), np.zeros((len(leading), len(others)), np.float32)
    scale = divided(np.ones(len(terms)), np.sqrt(matrix.squares[terms])).astype(np.float32)
    series = matrix.values[terms, rows] * weighted[:, rows].repeat(counts, axis=0) * scale[:, None]
    scores = np.square(series @ matrix.values[others, rows].T)
    for own, part in zip(best, np.split(scores, np.cumsum(counts)[:-1]), strict=True):
        part.max(axis=0, initial=0, out=own)
    return divided(best, matrix.squares[others].astype(np.float32))


def best_partners(owner: Ints, leading: Ints, others: Ints, scores: Floats) -> Ints:
    """The few ``others`` among which `promising_products` finds what it would among all."""
    # The score of a leading column's own term may be with that column, and then says nothing.
    related = (owner[leading, None] == owner[others]).any(axis=0)
    count = min(2 * _CANDIDATES + int(np.count_nonzero(related)), len(others))
    return others[np.argpartition(np.where(related, -np.inf, -scores), count - 1)[:count]]


def _searched(n_rows: int) -> slice:
    return slice(None, None, -(-n_rows // _MOST_ROWS))


def centred_products(matrix: TermMatrix, pairs: Ints) -> tuple[Floats, Floats]:
    """Their values (m, n), and the means that were taken off."""
    values = product_values(matrix.values[pairs[:, 0]], matrix.values[pairs[:, 1]])
    means = values @ (matrix.weights / matrix.weights.sum()).astype(values.dtype)
    return values - means[:, None], means
