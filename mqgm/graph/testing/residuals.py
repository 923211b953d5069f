"""The two ends of each pair, less what its test holds fixed."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mqgm._utils.lapack import solve_definite
from mqgm._utils.series import NEGLIGIBLE, divided, unit_length, whitening
from mqgm._utils.types import Bools, Floats, Ints
from mqgm.graph.testing.conditioning import Batch, width
from mqgm.graph.testing.projection import Projection
from mqgm.graph.testing.standardised import Standardised

_LEAST_PIVOT = 1e-5  # a series with less variance left repeats the earlier ones
_ROWS_PER_LINK_TERM = 40
_MOST_LINKS = 4  # categories of one end; among more, each is too rare for its link to matter


def hold_fixed(
    features: Standardised, batch: Batch, rows: Bools, n_responses: int
) -> tuple[Projection, list[Floats]]:
    """The residuals of both ends' tested series, and then those of the responses' outcomes.

    The coefficients come from the Gram matrix, so a pair costs n h and not n h² for h series. The
    projection takes out the few that matter to a residual's spread.
    """
    weights = (rows * features.weights).astype(np.float32)
    root = np.sqrt(divided(weights, weights.sum(axis=1, keepdims=True)))[:, None]
    own = [
        np.array([*range(j, j + of_j), *range(k, k + of_k)])
        for (j, k), (of_j, of_k) in zip(
            features.first[batch.ends].tolist(), features.counts[batch.ends].tolist(), strict=True
        )
    ]
    union = np.unique(np.concatenate([*batch.held, *own]))
    few, most = np.unique(np.concatenate(batch.for_shape)), max(map(len, batch.for_shape))
    places = np.full((len(rows), most), len(few))
    matrices = np.zeros((len(rows), most, most), np.float32)
    n_held, mixes = np.zeros(len(rows)), []
    for b, (held, shape) in enumerate(zip(batch.held, batch.for_shape, strict=True)):
        series, h = np.concatenate([held, own[b]]), len(held)
        if (shared := batch.covariances.get(batch.packed_rows[b])) is None:
            gram = features.covariance(series, rows[b])
        else:
            gram = shared.take(series, 0).take(series, 1)
        among = held.searchsorted(shape)
        places[b, : len(shape)] = few.searchsorted(shape)
        matrices[b, : len(shape), : len(shape)] = whitening(gram[among][:, among])
        wanted, sizes = _wanted(features, batch.ends[b], n_responses)
        mixes.append(np.zeros((len(wanted), len(union)), np.float32))
        mixes[b][:, union.searchsorted(own[b])] = wanted
        if h:
            system = gram[:h, :h].copy()
            system.flat[:: h + 1] += NEGLIGIBLE
            coef = solve_definite(system, (gram[:h, h:] @ wanted.T).T)
            n_held[b] = np.count_nonzero(system.diagonal() ** 2 > _LEAST_PIVOT)
            mixes[b][:, union.searchsorted(held)] = -coef
    values = features.matrix.values
    fixed = Projection(root, features.starts, values[few], places, matrices, root[:, :0], n_held)
    mix = np.vstack(mixes)
    if 2 * len(union) > len(values):  # to gather them would take longer than to pass over the rest
        mix, dense = np.zeros((len(mix), len(values)), np.float32), mix
        mix[:, union] = dense
    else:
        values = values[union]
    residuals: Floats = (mix @ values).reshape(len(rows), -1, rows.shape[1])
    residuals *= root
    residuals = residuals if rows.all() else fixed.centred(residuals)
    return fixed, np.split(residuals, np.cumsum(sizes)[:-1], axis=1)


def _wanted(features: Standardised, ends: Ints, n_responses: int) -> tuple[Floats, list[int]]:
    """The tested series and the outcomes, as sums of the two ends' series, and their numbers."""
    counts = features.counts[ends]
    blocks = [np.eye(width(features, end), count) for end, count in zip(ends, counts, strict=True)]
    blocks += [features.outcomes[end] for end in ends[:n_responses]]
    wanted, row = np.zeros((sum(map(len, blocks)), counts.sum())), 0
    for number, block in enumerate(blocks):
        wanted[row : row + len(block), counts[0] * (number % 2) :][:, : block.shape[1]] = block
        row += len(block)
    return wanted, [len(block) for block in blocks]


def with_links(additive: Projection, fits: Sequence[Floats], worth: Floats) -> Projection:
    """Hold the square and cube of each end's fit fixed too (Ramsey's RESET terms).

    Effects seldom add up on the scale of normal scores: a chance levels off at 0 and 1, and a
    count at 0. What the two ends' fits miss in that way would pass for dependence.
    """
    fit = np.hstack([one[:, : one.shape[1] * (one.shape[1] <= _MOST_LINKS)] for one in fits])
    fit = unit_length(fit)
    worth = worth[:, None] * (additive.root > 0).mean(axis=2)
    enough = worth >= _ROWS_PER_LINK_TERM * 2 * fit.shape[1]
    if not enough.any() or not fit.size:
        return additive
    fit *= enough[..., None]
    squares = fit * (x := additive.unweighted(fit))
    links = additive.extended(np.hstack([fit, unit_length(squares), unit_length(squares * x)]))
    return replace(links, n_held=links.n_held + 2 * fit.shape[1] * enough[:, 0])
