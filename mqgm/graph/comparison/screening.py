"""A rough comparison of all pairs at once, so that a wide table need not test each by itself."""

import numpy as np
from scipy.special import chdtrc

from mqgm._utils.series import divided, unit_length
from mqgm._utils.types import Bools, Floats, Ints
from mqgm.graph.comparison.differences import Differences
from mqgm.graph.testing.neighbours import Neighbours
from mqgm.graph.testing.standardised import Standardised

_PROMISING = 0.05  # a rough p-value


def screen_differences(
    features: Standardised, found: Neighbours, members: list[Ints], pairs: Ints
) -> tuple[Differences, Bools]:
    """From each column's residual given its neighbours; and the pairs that need their own test.

    Those are the promising ones, and the neighbours, whose edge is not in their residuals.
    """
    owners = features.owner[found.units]
    columns, first = np.unique(owners, return_index=True)
    j, k = columns.searchsorted(pairs).T

    def largest(cells: Floats) -> Floats:
        """(units, units) to (pairs,)"""
        return np.maximum.reduceat(np.maximum.reduceat(cells, first), first, axis=1)[j, k]

    partial = np.empty((len(pairs), len(members)))
    total, sums, squares = np.zeros((3, 3, len(owners), len(owners)), np.float32)
    for number, rows in enumerate(members):
        used = found.rows[:, rows].astype(np.float32)
        root = unit_length(used * np.sqrt(features.weights[rows], dtype=np.float32))[:, None]
        scores = found.scores[:, :2][..., rows]
        scores = unit_length(scores - np.vecdot(scores, root)[..., None] * root)
        centre, size, both = scores[:, 0], scores[:, 1], used @ used.T
        counts = np.sqrt(both.diagonal())
        r = np.array([centre @ centre.T, size @ centre.T, size @ size.T])
        r = divided(r * np.outer(counts, counts), both).clip(-1, 1)
        total, sums, squares = total + both, sums + both * r, squares + both * r * r
        signed = ~features.unordered[pairs].any(axis=1)
        own = np.where(signed, r[0][first[j], first[k]], largest(np.abs(r[0])))
        partial[:, number] = np.where(largest(both * np.abs(r[0])) > 0, own, np.nan)
    q = np.maximum(squares - divided(sums**2, total), 0)
    of_centre, of_shape = largest(q[0]), largest(np.maximum(np.maximum(q[1], q[1].T), q[2]))
    cells = np.prod(np.bincount(owners)[pairs], axis=1)
    p = chdtrc(len(members) - 1, np.array([of_centre, of_shape], float)) * [[1], [3]]
    p_values = np.minimum(2 * cells * p.min(axis=0), 1)
    p_values[np.isfinite(partial).sum(axis=1) < 2] = np.nan

    linked = np.zeros((len(features.counts),) * 2, bool)
    for column, picks in found.of_centre.items():
        linked[column, features.owner[list(picks | found.of_shape[column])]] = True
    wanted = (linked | linked.T)[tuple(pairs.T)] | (p_values < _PROMISING)
    return Differences(partial, p_values, p[0] <= p[1]), wanted
