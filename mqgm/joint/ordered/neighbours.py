"""Choosing whose residuals a row may borrow, by the likelihood of each row without itself."""

import numpy as np

from mqgm._utils.types import Floats, Ints
from mqgm.joint.ordered.residuals import NO_NEIGHBOURS, Neighbours, bumps

_WIDTHS = (0.04, 0.1, 0.22)
_PRIORS = np.array([0.03, 0.3, 3.0], np.float32)[:, None, None]
_SHARES = np.array([0.5, 0.8, 0.97], np.float32)[:, None]
_FIRST_PRECISIONS = (4.0, 40.0)
_GROWTH = 4.0
_MOST_MOVES = 6
_LEAST_GAIN = 1.5  # in log likelihood, for one more move
_LEAST_TOTAL_GAIN = 5.0


def fit_neighbours(
    places: Floats,
    cells: Floats,
    residuals: Floats,
    common: Floats,
    weights: Floats,
    rows: Ints,
    n_judges: int,
    apart: int,
) -> Neighbours:
    """Search the kernel's precision in each coordinate of ``places``, of shape (c, m).

    All m rows are anchors, and the first ``n_judges`` are predicted from the anchors whose numbers
    in ``rows`` are more than ``apart`` away. ``common`` is the log likelihood without neighbours.
    """
    judges = slice(n_judges)
    single = places.astype(np.float32)
    distances = [-0.5 * (place[judges, None] - place) ** 2 for place in single]
    masses = weights / weights.mean()
    start = np.where(np.abs(rows[judges, None] - rows) > apart, np.log(masses), -40)
    exponent = start.astype(np.float32)
    relative = np.exp(-np.maximum(common[judges], -30)).astype(np.float32)[:, None]
    ratios = [bumps(*cells[:, judges], residuals, width) * relative for width in _WIDTHS]
    votes = (masses[judges] / np.mean(masses**2)).astype(np.float32)
    ones, closeness = np.ones(len(rows), np.float32), np.empty_like(exponent)

    def judge(j: int, added: float, widths: range) -> tuple[float, int, int, int]:
        np.multiply(distances[j], np.float32(added), out=closeness)
        np.add(closeness, exponent, out=closeness)
        np.exp(np.maximum(closeness, -40, out=closeness), out=closeness)
        total = closeness @ ones
        borrowed = np.array([np.einsum("ij,ij->i", closeness, ratios[w]) for w in widths])
        local = (borrowed[:, None, None] + _PRIORS) / (total + _PRIORS)
        gains = np.log(_SHARES * local + (1 - _SHARES)) @ votes
        width, prior, share = np.unravel_index(gains.argmax(), gains.shape)
        return float(gains.max()), widths[width], int(prior), int(share)

    precisions, best = np.zeros(len(places)), (0.0, len(_WIDTHS) - 1, 0, 0)
    hopeful = list(range(len(places)))
    for _ in range(_MOST_MOVES):
        widths = range(max(best[1] - 1, 0), best[1] + 1)
        trials = {
            (j, added): judge(j, added, widths)
            for j in hopeful
            for added in ([(_GROWTH - 1) * precisions[j]] if precisions[j] else _FIRST_PRECISIONS)
        }
        ranked = sorted(trials, key=trials.__getitem__, reverse=True)
        (j, added) = ranked[0]
        if trials[j, added][0] < best[0] + _LEAST_GAIN:
            break
        best = trials[j, added]
        precisions[j] += added
        exponent += distances[j] * np.float32(added)
        hopeful = list(dict.fromkeys(j for j, _ in ranked))[: max(len(hopeful) * 2 // 3, 3)]
    gain, width, prior, share = best
    if gain < _LEAST_TOTAL_GAIN:
        return NO_NEIGHBOURS
    return Neighbours(
        np.sqrt(precisions),
        places,
        residuals,
        masses,
        _WIDTHS[width],
        float(_PRIORS[prior, 0, 0]),
        float(_SHARES[share, 0]),
    )
