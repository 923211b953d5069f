"""A first test of every pair at once, from each column's residuals given its own neighbours."""

import numpy as np

from mqgm._utils.series import divided, squared_norms, unit_length
from mqgm._utils.threads import Workers
from mqgm._utils.types import Bools, Floats, Ints
from mqgm.graph.testing import p_values
from mqgm.graph.testing.neighbours import Neighbours
from mqgm.graph.testing.standardised import N_SCORES, N_TESTED, Standardised
from mqgm.variables.serial import bartlett, spectra

_BLOCK_PAIRS = 2**15


def screen(
    features: Standardised, found: Neighbours, d: int, serial: bool, workers: Workers
) -> Floats:
    """(1 or 2, families, d, columns): p-values for each variable as the response to each column.

    They say nothing of a pair in which one is a neighbour of the other. With ``serial`` rows, the
    second set is as if they were independent.
    """
    owners = features.owner[found.units]
    columns, first = np.unique(owners, return_index=True)
    first = np.append(first, len(owners))
    weights = (found.rows * features.weights).astype(np.float32)
    root = np.sqrt(divided(weights, weights.sum(axis=1, keepdims=True)))
    scores = found.scores.swapaxes(0, 1)
    predictors = [scores[0], *(_curves(features, found, root, k) for k in range(1, N_TESTED))]
    score_shapes = [p_values.shape_of(series, divided(series**2, root)) for series in scores]
    shapes = [p_values.shape_of(series, divided(series**2, root)) for series in predictors]
    exists = [squared_norms(series) > 0.5 for series in predictors]
    memories = [spectra(series) for series in predictors if serial]
    # Categories exclude one another, which makes their deviates overlap by about K / (K - 1).
    sizes = np.diff(first)
    overlap = sizes / np.maximum(sizes - 1, 1)
    lost = 1 - (len(features.starts) + len(features.always) + 1) / len(features.weights)
    families = np.full(
        (1 + serial, p_values.N_FAMILIES, d, len(features.counts)), np.nan, np.float32
    )

    def screen_block(block: Ints) -> None:
        units = slice(first[block[0]], first[block[-1] + 1])
        shared = root[units] @ root.T
        n_rows = divided(shared**2, root[units] ** 2 @ (root**2).T)

        own_memories = spectra(scores[:, units]) if serial else None

        def by_column(x: Floats | Bools) -> Floats:
            x = np.add.reduceat(x, first[block] - units.start, axis=-2, dtype=float)
            return np.add.reduceat(x, first[:-1], axis=-1)

        cells = np.full(
            (N_SCORES, N_TESTED, 1 + serial, len(block), len(columns)), np.nan, np.float32
        )
        for a, b in (cell for family in p_values.FAMILIES for cell in family):
            own, dof = scores[a, units], n_rows[None] * lost
            if own_memories is not None:
                dof = np.vstack([dof / bartlett(own_memories[a], memories[b]), dof])
            r = divided(own @ predictors[b].T, shared)
            skew, kurtosis = score_shapes[a]
            z = np.array(
                [
                    p_values.deviates(r, one, (skew[units], kurtosis[units]), shapes[b])
                    for one in dof
                ]
            )
            tested = np.outer(squared_norms(own) > 0.5, exists[b]) & (shared > 0)
            if len(columns) == len(owners):
                cells[a, b] = np.where(tested, p_values.two_sided(z), np.nan)
            else:
                count = by_column(tested)
                overlaps = count * np.outer(overlap[block], overlap)
                cells[a, b] = p_values.pooled(by_column(z * z), count, overlaps)
        families[..., columns[block, None], columns] = p_values.by_family(cells).swapaxes(0, 1)

    responses, step = np.flatnonzero(columns < d), max(_BLOCK_PAIRS // len(owners), 1)
    blocks = [responses[start : start + step] for start in range(0, len(responses), step)]
    list(workers.map(screen_block, blocks))
    return families


def _curves(features: Standardised, found: Neighbours, root: Floats, slot: int) -> Floats:
    """(U, n): one feature of each unit, weighted and of unit length; 0 if it has none."""
    owners = features.owner[found.units]
    exists = ~features.unordered[owners] & (slot < features.counts[owners])
    series = features.series[found.units + slot * exists] * root * exists[:, None]
    return unit_length(series - np.einsum("un,un->u", series, root)[:, None] * root)
