"""Whether the slope of one end of a pair on the other depends on a third column."""

from typing import NamedTuple

import numpy as np

from mqgm._utils.series import divided, inner, unit_length
from mqgm._utils.types import Floats, Ints
from mqgm.graph.testing.conditioning import Batch
from mqgm.graph.testing.p_values import two_sided
from mqgm.graph.testing.pairs import End, Side
from mqgm.graph.testing.projection import Projection
from mqgm.graph.testing.standardised import Standardised

_MOST_CATEGORIES = 4  # of an end; with more, a single one's slope tells too little


class Moderation(NamedTuple):
    p_values: Floats  # (B,); NaN where nothing could be tested
    series: Ints  # (B,): the likeliest moderator
    cell: Ints  # (B,): and the series of the predictor whose slope it moves


def _centres(side: Side) -> Floats:
    if side.unordered:
        return side.series[:, : side.series.shape[1] * (side.series.shape[1] <= _MOST_CATEGORIES)]
    return side.series[:, :1]


def moderation(
    features: Standardised, batch: Batch, fixed: Projection, ends: list[End], factor: Floats
) -> list[Moderation]:
    """For each end as the response, by Bonferroni's rule over the trends that are held fixed.

    With u and v the ends' residuals and e = u - r v, the slope's score for a trend t is Σ e v t.
    Its variance is taken as Σ e² v² t², times the serial ``factor`` (B,). This is the weighted
    generalised covariance measure (Scheidegger, Hörrmann and Bühlmann, 2022).
    """
    u, v = (_centres(end.as_response) for end in ends)
    held, pair = np.concatenate(batch.held), np.arange(len(u)).repeat([*map(len, batch.held)])
    tried = (features.slot[held] == 0) & ~features.is_exog[features.owner[held]]
    places, column = np.unique(held[tried], return_inverse=True)
    own = np.zeros((len(u), len(places)), bool)
    own[pair[tried], column] = True
    size, cells = len(u), (u.shape[1], v.shape[1])
    if not len(places) or not all(cells):
        return [Moderation(np.full(size, np.nan), np.zeros(size, int), np.zeros(size, int))] * 2
    u, v, r = u[:, :, None], v[:, None], inner(u, v)[..., None]
    scores = np.stack([(u - r * v) * v, (v - r * u) * u]).reshape(-1, u.shape[-1])
    trends = features.series[places]
    squares = divided((scores @ trends.T) ** 2, (scores * scores) @ (trends * trends).T)
    squares = squares.reshape(2, size, -1, len(places)) * own[:, None]
    cell, place = np.divmod(squares.reshape(2, size, -1).argmax(axis=2), len(places))
    # The fit uses up a share of the rows, which ties their scores together.
    left = 1 - np.minimum(
        divided(fixed.n_held + fixed.n_means, (fixed.root > 0).sum(axis=(1, 2)) * 1.0), 1
    )
    count = own.sum(axis=1) * np.prod(cells)
    p = np.minimum(two_sided(np.sqrt(squares.max(axis=(2, 3)) * left / factor)) * count, 1)
    p = np.where(count > 0, p, np.nan)
    of_predictor = cell[0] % cells[1], cell[1] // cells[1]
    return [Moderation(p[k], places[place[k]], of_predictor[k]) for k in (0, 1)]


def with_moderated_slope(
    features: Standardised, predictor: End, found: Moderation, clear: Floats, fixed: Projection
) -> tuple[Floats, Floats]:
    """The predictor's orthonormal residuals and their curves, and last, where ``clear``, a product.

    A curve is what a residual is before anything but the mean is taken out of it.
    """
    x, basis = predictor.features, predictor.basis
    curves = predictor.whitening @ x
    if not clear.any():
        return basis, curves
    own = x[np.arange(len(x)), found.cell] * features.series[found.series] * clear[:, None]
    product = fixed.centred(own[:, None])
    left = fixed.residual(product)
    overlap = inner(left, basis)
    left, product = left - overlap @ basis, product - overlap @ curves
    new = unit_length(left)
    return np.hstack([basis, new]), np.hstack([curves, divided(product, inner(new, left))])
